"""Merton (1973)."""

import numpy as np
import pandas as pd

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in, for_own_equation
from rfrate.core.parameters import Parameter, Params
from rfrate.data.horizons import Horizon
from rfrate.dynamics.linear import LinearForm
from rfrate.dynamics.transitions import LinearGaussian
from rfrate.estimators.calibration.band import AdditiveBand
from rfrate.estimators.calibration.naive import naive_sigma
from rfrate.estimators.calibration.overrides import calibrated
from rfrate.estimators.calibration.search import WIDER, Calibration
from rfrate.models.base import RfRate
from rfrate.pricing.engines.affine import GaussianPricer
from rfrate.results.forecast import Forecast


@built_in
class Merton(RfRate):
    """Merton's model, a random walk with a constant drift: dr = α dt + σ dW.

    Rates may be negative. Steps are exactly normal, and prices have a closed form. The parameters
    are:

    - ``alpha``: the drift, in the rate's units per year.
    - ``sigma``: the volatility, in the rate's units per √year.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths, train_random_vars, dt, units, shift, seed, volatility, shocks, trend, fixed, exog
        As for `RfRate`.

    References
    ----------
    Merton, R. C. (1973). Theory of rational option pricing. Bell Journal of Economics and
    Management Science 4(1), 141-183.

    Examples
    --------
    >>> import rfrate
    >>> model = rfrate.Merton(units="percent")
    >>> round(float(model.bond_price({"alpha": 0.0, "sigma": 1.0}, r0=4, maturity=5)), 4)
    0.8204
    """

    parameters = (Parameter("alpha"), Parameter("sigma", positive=True))
    default_mode = "G"

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return p.alpha + np.zeros(np.shape(r))

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return p.sigma + np.zeros(np.shape(r))

    def exact_transition(self, p: Params, dt: float) -> LinearGaussian:
        return LinearGaussian.solving(p.alpha, 0.0, p.sigma, dt)

    def exact_pricer(self, p: Params, risk_premium: float) -> GaussianPricer:
        alpha = p.alpha - risk_premium * p.sigma
        return GaussianPricer(self.unit * alpha, 0.0, self.unit * p.sigma)

    def linear_form(self) -> LinearForm:
        return LinearForm(exponent=0, reverts=False)

    def naive_estimates(self) -> pd.Series:
        """The start of `calibrate`: the rates' slope in time, and steps as wide as their spread.

        Returns
        -------
        Series
            The parameters.
        """
        sigma = naive_sigma(self)
        slope = np.polyfit(self.sample.times, self.sample.values, 1)[0]
        return self.named([slope, sigma])

    def mse_gradient(self, params: ParamsLike) -> Array:
        return self.loss.gradient(self.as_params(params), {"alpha": 1}, {"sigma": 1})

    @for_own_equation
    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        """Calibrate by gradient descent by default, since the loss is a quadratic in α and σ.

        Every path is a line plus σ times one fixed random walk, so one simulation gives every band,
        and a larger σ can only hold more of the data.

        Parameters
        ----------
        learning_rate, n_calibrations, mode
            As for the same method of `RfRate`.

        Returns
        -------
        Series
            The parameters.
        """
        search = Calibration(self, AdditiveBand, rescalings=WIDER)
        return search.run(learning_rate, n_calibrations, mode)

    @for_own_equation
    def estimate_future_rates(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        size: Horizon = 40,
        mode: str | None = None,
    ) -> Forecast:
        """Calibrate, and forecast by exact normal steps.

        Parameters
        ----------
        learning_rate, n_calibrations, size, mode
            As for the same method of `RfRate`.

        Returns
        -------
        Forecast
            The paths. Their mean is a straight line, and their band widens as √t.
        """
        params = calibrated(self, learning_rate, n_calibrations, mode)
        return self._forecast(params, size, scheme="exact")
