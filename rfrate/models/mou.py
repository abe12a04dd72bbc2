"""The modified Ornstein-Uhlenbeck model, also known as Brennan and Schwartz (1980)."""

import pandas as pd

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in, for_own_equation
from rfrate.core.parameters import Parameter, Params
from rfrate.data.horizons import Horizon
from rfrate.dynamics.linear import LinearForm
from rfrate.estimators.calibration.band import Band
from rfrate.estimators.calibration.naive import naive_drift, naive_sigma
from rfrate.estimators.calibration.overrides import calibrated
from rfrate.estimators.calibration.search import NARROWER, WIDER, Calibration
from rfrate.models.mean_reverting import MeanReverting
from rfrate.results.forecast import Forecast


@built_in
class MOU(MeanReverting):
    """The modified Ornstein-Uhlenbeck model of Brennan and Schwartz: dr = (α − βr) dt + σr dW.

    The noise is in proportion to the rate, which must be positive. The parameters are:

    - ``alpha``: the drift at a rate of zero, in the rate's units per year.
    - ``beta``: the speed of mean reversion, per year.
    - ``sigma``: the volatility as a fraction of the rate, per √year.

    They may also be given as ``kappa`` = β, the long-run mean ``theta`` = α/β, and ``sigma``.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths, train_random_vars, dt, units, shift, seed, volatility, shocks, trend, fixed, exog
        As for `RfRate`.

    References
    ----------
    Brennan, M. J. and Schwartz, E. S. (1980). Analyzing convertible bonds. Journal of Financial and
    Quantitative Analysis 15(4), 907-929.

    Examples
    --------
    >>> import rfrate
    >>> model, params = rfrate.MOU(units="percent"), {"kappa": 0.4, "theta": 5, "sigma": 0.2}
    >>> round(float(model.bond_price(params, r0=3, maturity=5)), 3)
    0.814
    """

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

    def mse_gradient(self, params: ParamsLike) -> Array:
        p, r = self.as_params(params), self.steps.r_from
        return self.loss.gradient(p, drift={"alpha": 1, "beta": -r}, diffusion={"sigma": r})

    @for_own_equation
    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        """Calibrate by gradient descent by default, with α, β > 0.

        The noise multiplies the rate, so too large a σ makes the typical path sink toward zero. A
        start that misses the data may need a narrower diffusion as well as a wider one.

        Parameters
        ----------
        learning_rate, n_calibrations, mode
            As for the same method of `RfRate`.

        Returns
        -------
        Series
            The parameters.
        """
        search = Calibration(self, Band, rescalings=WIDER + NARROWER)
        return search.run(learning_rate, n_calibrations, mode)

    @for_own_equation
    def estimate_future_rates(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        size: Horizon = 40,
        mode: str | None = None,
    ) -> Forecast:
        """Calibrate, and forecast by Euler sub-steps, since no exact distribution is known.

        Parameters
        ----------
        learning_rate, n_calibrations, size, mode
            As for the same method of `RfRate`.

        Returns
        -------
        Forecast
            The paths with their band, which is close to lognormal.
        """
        params = calibrated(self, learning_rate, n_calibrations, mode)
        return self._forecast(params, size, scheme="euler")
