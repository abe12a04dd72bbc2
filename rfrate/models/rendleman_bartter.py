"""Rendleman and Bartter (1980)."""

import pandas as pd

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.dynamics.lognormal import Lognormal
from rfrate.estimators.calibration.naive import naive_sigma
from rfrate.models.base import RfRate


@built_in
class RendlemanBartter(RfRate):
    """Geometric Brownian motion: dr = αr dt + σr dW."""

    parameters = (Parameter("alpha"), Parameter("sigma", positive=True))
    positive_rates = True

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return p.alpha * r

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return p.sigma * r

    def exact_transition(self, p: Params, dt: float) -> Lognormal:
        return Lognormal.solving(p.alpha, 0.0, p.sigma, dt)

    def naive_estimates(self) -> pd.Series:
        """The regression of increments on levels through the origin, and a wide diffusion."""
        r_from, r_to, _ = self.steps
        sigma = naive_sigma(self, r_from)
        exposure = r_from * self.sample.step_lengths
        return self.named([r_from @ (r_to - r_from) / (r_from @ exposure), sigma])

    def mse_gradient(self, params: ParamsLike) -> Array:
        r = self.steps.r_from
        return self.loss.gradient(self.as_params(params), {"alpha": r}, {"sigma": r})
