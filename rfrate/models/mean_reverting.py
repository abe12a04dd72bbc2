"""What the models with the drift α − βr share."""

import math
from typing import Any, ClassVar

import numpy as np

from rfrate.core.arrays import Values
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.dynamics.linear import Regression
from rfrate.errors import ParameterError
from rfrate.models.base import RfRate
from rfrate.results.fit import Fit

_NO_REVERSION = 0.01  # β times the span of the data


@built_in
class MeanReverting(RfRate):
    """A model with the drift α − βr = κ(θ − r): speed κ = β, and long-run mean θ = α/β.

    With a shift, θ is the long-run mean of the rate itself: α/β less the shift.
    """

    aliases: ClassVar = {"kappa": "beta", "theta": "alpha"}

    def derived(self, p: Params) -> dict[str, Values]:
        if self._fixed.get("beta") == 0:
            return {}
        return {"kappa": p.beta, "theta": self._long_run_mean(p), "half_life": math.log(2) / p.beta}

    def _long_run_mean(self, p: Params) -> Values:
        return p.alpha / p.beta - self.shift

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
        doubts, sample = super().doubts(fit), self.sample
        if "beta" in self._fixed or "alpha" in self._fixed or fit._is_applied:
            return doubts
        sums = Regression.of_steps(self)
        p, draws = self.unpack(fit._theta), fit.draws
        beta, theta = p.beta, self._long_run_mean(p)
        if draws is not None:  # as the summary has it
            theta = np.median(self._long_run_mean(fit._all_params))
        # The share of the gap to theta that one step closes: in this fit, and by plain regression.
        pull, plain = -math.expm1(-beta * self.dt), sums.pull
        noise = sums.squares(sums.intercept(plain), plain) / sums.count
        error = math.sqrt(noise / sums.level_squares)
        is_weighted = not self._shape.is_linear
        has_trend = "trend" in self._parts  # which hides reversion from a plain regression
        low, high = sample.values.min(), sample.values.max()
        if plain >= 1:
            doubts["beta"] = (
                f"The rates have negative autocorrelation ({1 - plain:.2f} at lag 1), which no "
                "diffusion has, so beta says only that they revert within a step. Check for noise "
                "or for two series mixed together."
            )
        elif "beta" in fit.on_bound and beta * self.now < _NO_REVERSION:
            doubts["beta"] = (
                "This fit finds no mean reversion: beta is at its bound, and the long-run mean "
                "theta is not identified. Its forecast carries the trend on. For theta, use a "
                "longer history."
            )
        elif (
            is_weighted and not has_trend and pull - max(plain, 0) > 3 * max(error, 1 / sums.count)
        ):
            doubts["beta"] = (
                f"This fit pulls the rate from {sample.values[-1]:.3g} to {theta:.3g} with a "
                f"half-life of {math.log(2) / beta / self.dt:.3g} steps, far faster than a plain "
                "regression finds, so a part of the history decides it. Compare LeastSquares() "
                "before you rely on its forecast."
            )
        elif plain <= 0:
            doubts["beta"] = (
                f"A plain regression finds no mean reversion in these rates, so beta ({beta:.3g}) "
                "and the long-run mean theta rest on little evidence. Use a longer history."
            )
        elif abs(theta - (low + high) / 2) > high - low:
            doubts["theta"] = (
                f"The long-run mean theta is poorly identified: at {theta:.3g} it lies far outside "
                f"the data, which run from {low:.3g} to {high:.3g}. Use a longer history."
            )
        elif abs(sums.mean_move / plain) > high - low:
            doubts["theta"] = (
                f"The long-run mean theta is poorly identified: this fit has {theta:.3g}, and a "
                f"plain regression {sums.intercept(plain) / plain - self.shift:.3g}. Use a longer "
                "history."
            )
        return doubts
