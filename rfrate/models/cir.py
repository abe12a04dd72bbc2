"""Cox, Ingersoll and Ross (1985)."""

import numpy as np
import pandas as pd

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in, for_own_equation
from rfrate.core.parameters import Parameter, Params
from rfrate.data.horizons import Horizon
from rfrate.dynamics.chi_square import NoncentralChiSquare
from rfrate.dynamics.linear import LinearForm
from rfrate.estimators.calibration.band import Band
from rfrate.estimators.calibration.naive import naive_drift, naive_sigma
from rfrate.estimators.calibration.overrides import calibrated
from rfrate.estimators.calibration.search import NARROWER, WIDER, Calibration
from rfrate.models.mean_reverting import MeanReverting
from rfrate.pricing.engines.affine import SquareRootPricer
from rfrate.results.forecast import Forecast


@built_in
class CIR(MeanReverting):
    """The Cox-Ingersoll-Ross model, a square-root process: dr = (α − βr) dt + σ√r dW.

    The rate never reaches zero if 2α > σ², the Feller condition. Simulation, likelihood and prices
    are right whether it holds or not. The parameters are:

    - ``alpha``: the drift at a rate of zero, in the rate's units per year.
    - ``beta``: the speed of mean reversion, per year.
    - ``sigma``: in the square root of the rate's units per √year, so ten times as large for
      percent as for decimals.

    They may also be given as ``kappa`` = β, the long-run mean ``theta`` = α/β, and ``sigma``.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths, train_random_vars, dt, units, shift, seed, volatility, shocks, trend, fixed, exog
        As for `RfRate`.

    References
    ----------
    Cox, J. C., Ingersoll, J. E. and Ross, S. A. (1985). A theory of the term structure of interest
    rates. Econometrica 53(2), 385-407.

    Examples
    --------
    >>> import rfrate
    >>> model = rfrate.CIR(n_paths=500, dt=1 / 12, seed=1)
    >>> paths = model.simulate({"kappa": 0.5, "theta": 0.04, "sigma": 0.1}, 0.03, horizon="2y")
    >>> paths.shape, bool(paths.min() > 0)
    ((500, 24), True)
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
        return p.sigma * np.sqrt(r)

    def exact_transition(self, p: Params, dt: float) -> NoncentralChiSquare:
        return NoncentralChiSquare(p.alpha, p.beta, p.sigma, dt)

    def pricing_drift(self, r: Values, t: Values, p: Params, risk_premium: float) -> Values:
        """The drift when the price of risk is λ√r, with r as a decimal, which moves β to β + λσ.

        Parameters
        ----------
        r, t, p, risk_premium
            As for `RfRate.pricing_drift`.

        Returns
        -------
        float or ndarray
            The drift, in the rate's units per year.
        """
        price_of_risk = risk_premium * np.sqrt(self.unit * r)
        return self.drift(r, t, p) - price_of_risk * self.diffusion(r, t, p)

    def exact_pricer(self, p: Params, risk_premium: float) -> SquareRootPricer:
        sigma = self.unit**0.5 * p.sigma
        return SquareRootPricer(self.unit * p.alpha, p.beta + risk_premium * sigma, sigma)

    def linear_form(self) -> LinearForm:
        return LinearForm(exponent=0.5)

    def naive_estimates(self) -> pd.Series:
        return self.named([*naive_drift(self), naive_sigma(self, np.sqrt(self.steps.r_from))])

    def mse_gradient(self, params: ParamsLike) -> Array:
        p, r = self.as_params(params), self.steps.r_from
        return self.loss.gradient(
            p, drift={"alpha": 1, "beta": -r}, diffusion={"sigma": np.sqrt(r)}
        )

    @for_own_equation
    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        """Calibrate by gradient descent by default, with α, β > 0 and no Feller condition.

        The band is of Euler paths, truncated at zero. With too large a σ most of them stay there,
        so a start that misses the data may need a narrower diffusion as well as a wider one.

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
        """Calibrate, and forecast by exact non-central χ² steps, which never go below zero.

        Parameters
        ----------
        learning_rate, n_calibrations, size, mode
            As for the same method of `RfRate`.

        Returns
        -------
        Forecast
            The paths with their band, which is skewed upward.
        """
        params = calibrated(self, learning_rate, n_calibrations, mode)
        return self._forecast(params, size, scheme="exact")
