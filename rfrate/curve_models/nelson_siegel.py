"""Nelson and Siegel's curve, with factors that move."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.curve_models.base import CurveModel
from rfrate.dynamics.transitions import growth


@built_in
class DynamicNelsonSiegel(CurveModel):
    """The dynamic Nelson-Siegel model: a level, a slope and a curvature in a vector autoregression.

    It describes and forecasts curves, but is not free of arbitrage. With f(x) = (1 − e^(−x))/x::

        yield(τ) = level + slope·f(λτ) + curvature·(f(λτ) − e^(−λτ))

    Beside those of the factors, which `CurveModel` lists, the parameters are:

    - ``decay``: λ, per year. Divide by 12 for the monthly figure of the papers.
    - ``error_3m``, ``error_10y`` and so on: each maturity's standard error, in the table's units.

    Parameters
    ----------
    yields : mapping, Series or DataFrame, optional
        Yields by date and maturity, with NaN where there is no quote.
    n_paths, dt, units, quotes, compounding, seed
        As for `CurveModel`.

    References
    ----------
    Diebold, F. X., Rudebusch, G. D. and Aruoba, S. B. (2006). The macroeconomy and the yield curve:
    a dynamic latent factor approach. Journal of Econometrics 131(1-2), 309-338.

    Examples
    --------
    >>> import rfrate
    >>> yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent")
    >>> list(rfrate.DynamicNelsonSiegel(yields).fit(rfrate.DieboldLi()).factors.columns)
    ['level', 'slope', 'curvature']
    """

    factor_names = ("level", "slope", "curvature")
    curve_parameters = (Parameter("decay", lower=0.03, upper=20),)

    def loadings(self, maturities: Array, p: Params) -> Array:
        x = p.decay * maturities
        return np.column_stack([np.ones_like(x), growth(-x), growth(-x) - np.exp(-x)])
