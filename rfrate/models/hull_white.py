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
    """The Hull-White model, which reverts to a level set by the curve: dr = (θ(t) − βr) dt + σ dW.

    With a `curve`, θ(t) = f′(t) + βf(t) + σ²(1 − e^(−2βt))/(2β), where f is the forward rate t
    years from today. Over the training data, and without a curve, θ is a constant, as in `Vasicek`.
    The parameters are:

    - ``alpha``: that constant, in the rate's units per year. With a curve it may be left out.
    - ``beta``: the speed of mean reversion, per year.
    - ``sigma``: the volatility, in the rate's units per √year.

    With a curve, β and σ may be mappings from years to the value that holds until then.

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
    Hull, J. and White, A. (1990). Pricing interest-rate-derivative securities. Review of Financial
    Studies 3(4), 573-592.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": "1%"})
    >>> round(rfrate.Swaption(1, 9, "4.3%").price(engine), 4)
    0.0261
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
