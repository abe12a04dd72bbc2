"""Hull and White (1990)."""

import numpy as np

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.models.mean_reverting import MeanReverting
from rfrate.models.normal_curve_fitted import NormalCurveFitted


@built_in
class HullWhite(NormalCurveFitted, MeanReverting):
    """Mean reversion to a level that fits today's curve: dr = (θ(t) − βr) dt + σ dW.

    With `curve=`, θ(t) = f′(t) + βf(t) + σ²(1 − e^(−2βt))/(2β) for the forward rate f, t years from
    today. Over the training data, and without a curve, θ is the constant `alpha`, as in Vasicek.
    With a curve, β and σ may also be piecewise constant in time. See `CurveFitted`.
    """

    parameters = (
        Parameter("alpha"),
        Parameter("beta", positive=True),
        Parameter("sigma", positive=True),
    )
    default_mode = "M"

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return self._alpha_at(t, p) - self._at(p.beta, t) * r

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return self._at(p.sigma, t) + np.zeros(np.shape(r))

    def mse_gradient(self, params: ParamsLike) -> Array:
        drift = {"alpha": 1, "beta": -self.steps.r_from}
        return self.loss.gradient(self.as_params(params), drift, {"sigma": 1})
