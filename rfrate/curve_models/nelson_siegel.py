"""Nelson and Siegel's curve, with factors that move."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.curve_models.base import CurveModel
from rfrate.dynamics.transitions import growth


@built_in
class DynamicNelsonSiegel(CurveModel):
    """A level, a slope and a curvature that follow a vector autoregression:

        yield(τ) = level + slope·f(λτ) + curvature·(f(λτ) − e^(−λτ)),   f(x) = (1 − e^(−x))/x

    The decay λ is a year's, and each maturity's error has its own variance (Diebold, Rudebusch
    and Aruoba, 2006). The model describes and forecasts curves, but is not free of arbitrage.
    `CurveModel` documents the arguments.
    """

    factor_names = ("level", "slope", "curvature")
    curve_parameters = (Parameter("decay", lower=0.03, upper=20),)

    def loadings(self, maturities: Array, p: Params) -> Array:
        x = p.decay * maturities
        return np.column_stack([np.ones_like(x), growth(-x), growth(-x) - np.exp(-x)])
