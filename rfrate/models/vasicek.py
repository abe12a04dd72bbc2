"""Vasicek (1977)."""

from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.dynamics.linear import LinearForm
from rfrate.dynamics.parameters import Parameter, Params
from rfrate.dynamics.transitions import LinearGaussian
from rfrate.estimators.calibration.naive import naive_drift, naive_sigma
from rfrate.models.mean_reverting import MeanReverting
from rfrate.pricing.affine import GaussianPricer


class Vasicek(MeanReverting):
    """The Ornstein-Uhlenbeck process: dr = (α − βr) dt + σ dW. Rates may be negative."""

    parameters = (
        Parameter("alpha"),
        Parameter("beta", positive=True),
        Parameter("sigma", positive=True),
    )
    default_mode = "M"

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return p.alpha - p.beta * r

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return p.sigma + np.zeros(np.shape(r))

    def exact_transition(self, p: Params, dt: float) -> LinearGaussian:
        return LinearGaussian.solving(p.alpha, p.beta, p.sigma, dt)

    def exact_pricer(self, p: Params, risk_premium: float) -> GaussianPricer:
        alpha = p.alpha - risk_premium * p.sigma
        return GaussianPricer(self.unit * alpha, p.beta, self.unit * p.sigma)

    def linear_form(self) -> LinearForm:
        return LinearForm(exponent=0)

    def naive_estimates(self) -> pd.Series:
        return self.named([*naive_drift(self), naive_sigma(self)])

    def mse_gradient(self, params: Any) -> Array:
        p, r = self.as_params(params), self.steps.r_from
        return self.loss.gradient(p, drift={"alpha": 1, "beta": -r}, diffusion={"sigma": 1})
