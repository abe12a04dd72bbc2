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
    """The Rendleman-Bartter model, a geometric Brownian motion: dr = αr dt + σr dW.

    The rate must be positive, and steps are exactly lognormal. The parameters are:

    - ``alpha``: the rate's expected growth as a fraction of itself, per year.
    - ``sigma``: the volatility as a fraction of the rate, per √year.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths, train_random_vars, dt, units, shift, seed, volatility, shocks, trend, fixed, exog
        As for `RfRate`.

    References
    ----------
    Rendleman, R. J. and Bartter, B. J. (1980). The pricing of options on debt securities. Journal
    of Financial and Quantitative Analysis 15(1), 11-24.

    Examples
    --------
    >>> import rfrate
    >>> model = rfrate.RendlemanBartter(n_paths=100, dt=1 / 4, seed=1)
    >>> model.simulate({"alpha": 0.0, "sigma": 0.2}, first_value=4, size=8).shape
    (100, 8)
    """

    parameters = (Parameter("alpha"), Parameter("sigma", positive=True))
    positive_rates = True

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return p.alpha * r

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return p.sigma * r

    def exact_transition(self, p: Params, dt: float) -> Lognormal:
        return Lognormal.solving(p.alpha, 0.0, p.sigma, dt)

    def naive_estimates(self) -> pd.Series:
        """The start of `calibrate`: a regression of moves on levels, and a wide diffusion.

        Returns
        -------
        Series
            The parameters.
        """
        r_from, r_to, _ = self.steps
        sigma = naive_sigma(self, r_from)
        exposure = r_from * self.sample.step_lengths
        return self.named([r_from @ (r_to - r_from) / (r_from @ exposure), sigma])

    def mse_gradient(self, params: ParamsLike) -> Array:
        r = self.steps.r_from
        return self.loss.gradient(self.as_params(params), {"alpha": r}, {"sigma": r})
