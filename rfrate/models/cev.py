"""The constant elasticity of variance model of Chan, Karolyi, Longstaff and Sanders (1992)."""

import numpy as np
import pandas as pd

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in, for_own_equation
from rfrate.core.parameters import Parameter, Params
from rfrate.data.horizons import Horizon
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.linear import LinearForm
from rfrate.estimators.calibration.band import Band
from rfrate.estimators.calibration.naive import naive_drift, naive_sigma
from rfrate.estimators.calibration.overrides import calibrated
from rfrate.estimators.calibration.search import NARROWER, WIDER, Calibration
from rfrate.estimators.optimisation.starting import maximum_of
from rfrate.models.mean_reverting import MeanReverting
from rfrate.results.forecast import Forecast


@built_in
class CEV(MeanReverting):
    """The model with a constant elasticity of variance: dr = (α − βr) dt + σr^γ dW.

    γ = 0, ½ and 1 give the equations of `Vasicek`, `CIR` and `MOU`. The rate must be positive. The
    parameters are:

    - ``alpha``: the drift at a rate of zero, in the rate's units per year.
    - ``beta``: the speed of mean reversion, per year.
    - ``sigma``: in the rate's units to the power 1 − γ, per √year.
    - ``gamma``: the elasticity of the volatility, from 0 to 3, without units.

    ``kappa`` = β and the long-run mean ``theta`` = α/β may stand for the first two.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths, train_random_vars, dt, units, shift, seed, volatility, shocks, trend, fixed, exog
        As for `RfRate`.

    References
    ----------
    Chan, K. C., Karolyi, G. A., Longstaff, F. A. and Sanders, A. B. (1992). An empirical comparison
    of alternative models of the short-term interest rate. Journal of Finance 47(3), 1209-1227.

    Examples
    --------
    >>> import rfrate
    >>> fit = rfrate.CEV(rfrate.load_tbill()).fit(rfrate.MaximumLikelihood())
    >>> round(float(fit.params["gamma"]), 1)
    0.5
    """

    parameters = (
        Parameter("alpha", positive=True),
        Parameter("beta", positive=True),
        Parameter("sigma", positive=True),
        Parameter("gamma", lower=0.0, upper=3.0),
    )
    positive_rates = True

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return p.alpha - p.beta * r

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return p.sigma * r**p.gamma

    def linear_form(self) -> LinearForm:
        return LinearForm(exponent=None)

    def naive_estimates(self) -> pd.Series:
        """The start of `calibrate`, with γ from the quasi-likelihood: the loss cannot tell it.

        Returns
        -------
        Series
            The parameters.
        """
        gamma = self.unpack(maximum_of(Likelihood(self, "euler")).theta).gamma
        return self.named([*naive_drift(self), naive_sigma(self, self.steps.r_from**gamma), gamma])

    def mse_gradient(self, params: ParamsLike) -> Array:
        p, r = self.as_params(params), self.steps.r_from
        diffusion = {"sigma": r**p.gamma, "gamma": p.sigma * r**p.gamma * np.log(r)}
        return self.loss.gradient(p, drift={"alpha": 1, "beta": -r}, diffusion=diffusion)

    @for_own_equation
    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        """Calibrate by gradient descent by default, with α, β > 0 and γ held at its start.

        The loss sees only the average size of the noise, which σ alone can set. As in CIR and MOU,
        a start that misses the data may need a narrower diffusion as well as a wider one.

        Parameters
        ----------
        learning_rate, n_calibrations, mode
            As for the same method of `RfRate`.

        Returns
        -------
        Series
            The parameters.
        """
        search = Calibration(self, Band, rescalings=WIDER + NARROWER, held=["gamma"])
        return search.run(learning_rate, n_calibrations, mode)

    @for_own_equation
    def estimate_future_rates(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        size: Horizon = 40,
        mode: str | None = None,
    ) -> Forecast:
        """Calibrate, and forecast by Euler sub-steps, which are capped where γ > 1.

        Parameters
        ----------
        learning_rate, n_calibrations, size, mode
            As for the same method of `RfRate`.

        Returns
        -------
        Forecast
            The paths with their band.
        """
        params = calibrated(self, learning_rate, n_calibrations, mode)
        return self._forecast(params, size, scheme="euler")
