"""Ho and Lee (1986)."""

import numpy as np

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.models.normal_curve_fitted import NormalCurveFitted


@built_in
class HoLee(NormalCurveFitted):
    """The Ho-Lee model, a random walk whose drift fits today's curve: dr = θ(t) dt + σ dW.

    With a `curve`, θ(t) = f′(t) + σ²t, where f is the forward rate t years from today. Over the
    training data, and without a curve, θ is a constant, as in `Merton`. The parameters are:

    - ``alpha``: that constant, in the rate's units per year. With a curve it may be left out.
    - ``sigma``: the volatility, in the rate's units per √year. With a curve it may be a mapping
      from years to the value that holds until then.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Without it, the model still simulates and prices.
    n_paths, train_random_vars, dt, units, shift, seed, volatility, shocks, trend, fixed, exog
        As for `RfRate`.
    curve : YieldCurve, Series or DataFrame, optional
        Today's curve, which the model then reprices. A table is read no later than the last
        observation.
    tenor : float or str, optional
        The maturity of the observed rate. By default the one in the series' name, such as "3 Mo",
        or else 0.
    quotes, compounding
        What a row or a table given as `curve` holds, as for `YieldCurve.from_quotes`.

    References
    ----------
    Ho, T. S. Y. and Lee, S.-B. (1986). Term structure movements and pricing interest rate
    contingent claims. Journal of Finance 41(5), 1011-1029.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> engine = rfrate.HoLee(curve=curve).engine({"sigma": "1%"})
    >>> bool(abs(engine.discount(10) - curve.discount(10)) < 1e-10)
    True
    """

    parameters = (Parameter("alpha"), Parameter("sigma", positive=True))

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        return self._alpha_at(t, p) + np.zeros(np.shape(r))

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return self._at(p.sigma, t) + np.zeros(np.shape(r))

    def mse_gradient(self, params: ParamsLike) -> Array:
        return self.loss.gradient(self.as_params(params), {"alpha": 1}, {"sigma": 1})
