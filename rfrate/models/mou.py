"""The modified Ornstein-Uhlenbeck model, also known as Brennan and Schwartz (1980)."""

from typing import Any

import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.dynamics.linear import LinearForm
from rfrate.dynamics.parameters import Parameter, Params
from rfrate.estimators.calibration.naive import naive_drift, naive_sigma
from rfrate.models.mean_reverting import MeanReverting


class MOU(MeanReverting):
    """Mean reversion with noise in proportion to the rate: dr = (α − βr) dt + σr dW."""

    parameters = (
        Parameter("alpha", positive=True),
        Parameter("beta", positive=True),
        Parameter("sigma", positive=True),
    )
    positive_rates = True

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return p.alpha - p.beta * r

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return p.sigma * r

    def linear_form(self) -> LinearForm:
        return LinearForm(exponent=1)

    def naive_estimates(self) -> pd.Series:
        return self.named([*naive_drift(self), naive_sigma(self, self.steps.r_from)])

    def mse_gradient(self, params: Any) -> Array:
        p, r = self.as_params(params), self.steps.r_from
        return self.loss.gradient(p, drift={"alpha": 1, "beta": -r}, diffusion={"sigma": r})
