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
    """Mean reversion with noise that grows as a power of the rate: dr = (α − βr) dt + σr^γ dW.

    γ = 0, ½ and 1 give Vasicek, CIR and MOU.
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
        """The loss cannot identify γ, so it is the quasi-likelihood's, and calibration holds it."""
        gamma = maximum_of(Likelihood(self, "euler")).theta[-1]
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
        """Gradient descent by default, with α, β > 0, and γ held at its naive estimate.

        The loss sees only the average size of the noise, which σ alone can set. As in CIR and MOU,
        a start that misses the data may need a narrower diffusion as well as a wider one.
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
        """Euler sub-steps. With γ > 1 they are capped where the true process would fall back."""
        params = calibrated(self, learning_rate, n_calibrations, mode)
        return self._forecast(params, size, scheme="euler")
