"""What the models with the drift α − βr share."""

import math
from typing import Any, ClassVar

import numpy as np

from rfrate.arrays import Values
from rfrate.dynamics.linear import Regression
from rfrate.dynamics.parameters import Parameter, Params
from rfrate.errors import ParameterError
from rfrate.models.base import RfRate
from rfrate.results.fit import Fit


class MeanReverting(RfRate):
    """A model with the drift α − βr = κ(θ − r): speed κ = β, and long-run mean θ = α/β.

    With a shift, θ is the long-run mean of the rate itself: α/β less the shift.
    """

    aliases: ClassVar = {"kappa": "beta", "theta": "alpha"}

    def derived(self, p: Params) -> dict[str, Values]:
        theta = p.alpha / p.beta - self.shift
        return {"kappa": p.beta, "theta": theta, "half_life": math.log(2) / p.beta}

    def resolve_aliases(self, values: dict[str, Any]) -> dict[str, Any]:
        if "kappa" not in values and "theta" not in values:
            return values
        if {"kappa", "theta", "alpha", "beta"} & values.keys() != {"kappa", "theta"}:
            raise ParameterError("Give the drift either as alpha and beta or as kappa and theta.")
        others = dict(values)
        kappa = Parameter("kappa", positive=True).check(others.pop("kappa"))
        theta = Parameter("theta").check(others.pop("theta"))
        return {"alpha": kappa * (theta + self.shift), "beta": kappa, **others}

    def doubts(self, fit: Fit) -> dict[str, str]:
        doubts = super().doubts(fit)
        levels = self.steps.r_from
        sums = Regression.of(levels, self.steps.r_to)
        if sums.pull >= 1:
            doubts["beta"] = (
                f"The rates have negative autocorrelation ({1 - sums.pull:.2f} at lag 1), which no "
                "diffusion has, so beta says only that they revert within a step. Check for noise "
                "or for two series mixed together."
            )
        elif sums.pull <= 0:
            support = "is at its bound" if "beta" in fit.on_bound else "rests on little evidence"
            doubts["beta"] = (
                f"These rates show no mean reversion: beta {support}, and the long-run mean theta "
                "is not identified. Short forecasts are usable; for theta, use a longer history."
            )
        elif abs(sums.mean_move / sums.pull) > np.ptp(levels):
            theta = sums.intercept(sums.pull) / sums.pull - self.shift
            doubts["theta"] = (
                f"The long-run mean theta is poorly identified: the data point to {theta:.3g}, far "
                "outside their own range. Short forecasts are usable; for theta, use a longer "
                "history."
            )
        return doubts
