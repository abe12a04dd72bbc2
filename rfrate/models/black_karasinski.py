"""Black and Karasinski (1991)."""

import math
from typing import Any

import numpy as np

from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Parameter, Params
from rfrate.core.wording import argument
from rfrate.curves.yield_curve import YieldCurve
from rfrate.dynamics.lognormal import Lognormal
from rfrate.dynamics.transitions import Transition
from rfrate.errors import ParameterError, PricingError
from rfrate.models.curve_fitted import CurveFitted
from rfrate.pricing.engines.lognormal import LognormalCurvePricer, median_log_rate


@built_in
class BlackKarasinski(CurveFitted):
    """The Black-Karasinski model, which reverts in logarithms: d ln r = (θ(t) − β ln r) dt + σ dW.

    For the rate itself that is dr = r(α − β ln r) dt + σr dW, with α = θ + σ²/2. With a `curve`,
    θ(t) is fitted to it numerically, and needs positive forward rates or a `shift`. Over the
    training data, and without a curve, θ is a constant. The parameters are:

    - ``alpha``, or ``theta`` in its place: per year. It depends on the rate's units through ln r.
      With a curve it may be left out.
    - ``beta``: the speed of mean reversion, per year.
    - ``sigma``: the volatility as a fraction of the rate, per √year.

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
    Black, F. and Karasinski, P. (1991). Bond and option pricing when short rates are lognormal.
    Financial Analysts Journal 47(4), 52-59.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> engine = rfrate.BlackKarasinski(curve=curve).engine({"beta": 0.05, "sigma": 0.25})
    >>> round(rfrate.Cap(5, "5%").price(engine), 3)
    0.011
    """

    parameters = (
        Parameter("alpha"),
        Parameter("beta", positive=True),
        Parameter("sigma", positive=True),
    )
    positive_rates = True

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        pull = self._at(p.beta, t) * np.log(np.where(r > 0, r, 1.0))
        return r * (self._alpha_at(t, p) - pull)

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return self._at(p.sigma, t) * r

    def exact_transition(self, p: Params, dt: float) -> Transition:
        return self._exact_step(Lognormal.solving, p, dt)

    def exact_pricer(self, p: Params, risk_premium: float) -> LognormalCurvePricer | None:
        return None if self.curve is None else LognormalCurvePricer(self._target, p.beta, p.sigma)

    def derived(self, p: Params) -> dict[str, Values]:
        return {"theta": p.alpha - p.sigma**2 / 2, "half_life": math.log(2) / p.beta}

    def resolve_aliases(self, values: dict[str, Any]) -> dict[str, Any]:
        if "theta" not in values or "sigma" not in values:
            return values
        if "alpha" in values:
            raise ParameterError("Give either alpha or theta, which is alpha − sigma²/2, not both.")
        others = dict(values)
        theta = Parameter("theta").check(others.pop("theta"))
        return {"alpha": theta + Parameter("sigma").check(values["sigma"]) ** 2 / 2, **others}

    def mse_gradient(self, params: ParamsLike) -> Array:
        r = self.steps.r_from
        drift = {"alpha": r, "beta": -r * np.log(r)}
        return self.loss.gradient(self.as_params(params), drift, {"sigma": r})

    def search_box(self, start: ParamsLike) -> dict[str, tuple[float, float]]:
        """The range that mode "M" searches, which is for σ alone.

        A change of units adds a multiple of β to α, so no grid of those two suits all data.

        Parameters
        ----------
        start : mapping, Series or sequence
            The parameters that the search starts from.

        Returns
        -------
        dict
            The lowest and the highest σ.
        """
        box = super().search_box(start)
        return {name: box[name] for name in box if name not in ("alpha", "beta")}

    def _mean_path(self, years: Array, p: Params) -> Array:
        return median_log_rate(self._target, years, p.beta, p.sigma) - math.log(self.unit)

    def _curve_alpha(self, years: Values, p: Params, dt: float) -> Values:
        _, sigma = self._factor(p).constants(years, dt)
        return super()._curve_alpha(years, p, dt) + sigma**2 / 2

    def _check_curve(self, curve: YieldCurve, quoted: float, gap: float) -> None:
        ends = curve._shown_maturities
        probes = np.linspace(np.r_[0, ends[:-1]], ends, 200).ravel()
        forwards = self._target.forward(probes)
        years, level = probes[forwards.argmin()], forwards.min() / self.unit - self.shift
        if level + self.shift <= 0:
            raise PricingError(
                f"{type(self).__name__} needs rates above {0 - self.shift:g}, but the curve's "
                f"forward rates lead to {level:.3g} at {years:.3g} years. Give it a "
                f"{argument('shift')} above {0 - level:.3g}, or use HullWhite, which allows any "
                "rate."
            )
        super()._check_curve(curve, quoted, gap)
