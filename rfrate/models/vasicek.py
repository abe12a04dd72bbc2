"""Vasicek (1977)."""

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
from rfrate.estimators.calibration.naive import naive_drift, naive_sigma
from rfrate.estimators.calibration.overrides import calibrated
from rfrate.estimators.calibration.search import WIDER, Calibration
from rfrate.models.mean_reverting import MeanReverting
from rfrate.pricing.engines.affine import GaussianPricer
from rfrate.results.forecast import Forecast


@built_in
class Vasicek(MeanReverting):
    """Vasicek's model, the Ornstein-Uhlenbeck process: dr = (α − βr) dt + σ dW.

    Rates may be negative. Steps are exactly normal, and prices have a closed form. The parameters
    are:

    - ``alpha``: the drift at a rate of zero, in the rate's units per year.
    - ``beta``: the speed of mean reversion, per year.
    - ``sigma``: the volatility, in the rate's units per √year.

    They may also be given as ``kappa`` = β, the long-run mean ``theta`` = α/β, and ``sigma``.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths, train_random_vars, dt, units, shift, seed, volatility, shocks, trend, fixed, exog
        As for `RfRate`.

    References
    ----------
    Vasicek, O. (1977). An equilibrium characterization of the term structure. Journal of Financial
    Economics 5(2), 177-188.

    Examples
    --------
    >>> import rfrate
    >>> fit = rfrate.Vasicek(rfrate.load_tbill()).fit(rfrate.MaximumLikelihood())
    >>> fit.params.round(2).to_dict()
    {'alpha': 0.87, 'beta': 0.17, 'sigma': 1.76}
    """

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

    def mse_gradient(self, params: ParamsLike) -> Array:
        p, r = self.as_params(params), self.steps.r_from
        return self.loss.gradient(p, drift={"alpha": 1, "beta": -r}, diffusion={"sigma": 1})

    @for_own_equation
    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        """Calibrate on a grid by default, over α, β > 0 and σ.

        The paths are linear in α and σ, so 20 simulations, one for each β, give the bands of all
        8,000 points. A larger σ can only hold more of the data.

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
            The paths. Their mean decays to α/β, and their band levels off.
        """
        params = calibrated(self, learning_rate, n_calibrations, mode)
        return self._forecast(params, size, scheme="exact")
