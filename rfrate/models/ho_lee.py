"""Ho and Lee (1986)."""

import numpy as np

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.models.normal_curve_fitted import NormalCurveFitted


@built_in
class HoLee(NormalCurveFitted):
    """A random walk whose trend fits today's curve: dr = θ(t) dt + σ dW.

    With `curve=`, θ(t) = f′(t) + σ²t for the forward rate f, t years from today. Over the training
    data, and without a curve, θ is the constant `alpha`, as in Merton. See `CurveFitted`.
    """

    parameters = (Parameter("alpha"), Parameter("sigma", positive=True))

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return self._alpha_at(t, p) + np.zeros(np.shape(r))

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return self._at(p.sigma, t) + np.zeros(np.shape(r))

    def mse_gradient(self, params: ParamsLike) -> Array:
        return self.loss.gradient(self.as_params(params), {"alpha": 1}, {"sigma": 1})
