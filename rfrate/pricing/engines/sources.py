"""What may serve to price: an engine, a fit, a market calibration, a curve or a function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rfrate.arrays import Array
from rfrate.errors import PricingError
from rfrate.pricing.curve import YieldCurve
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.terms import warn_of_extrapolation


def as_engine(source: Any, risk_premium: float = 0.0) -> Engine:
    """An engine as it is, or that of a one-factor fit or a market calibration."""
    if not _has_engine(source):
        raise PricingError(
            "An option's price needs a one-factor model's volatility, which a "
            f"{type(source).__name__} does not have. Give an engine, such as "
            "HullWhite(curve=curve).engine({'beta': 0.05, 'sigma': 0.01}), a fit of such a model, "
            "or the result of calibrate_to_market."
        )
    if isinstance(source, Engine):
        _refuse_premium(risk_premium, "an engine's")
        return source
    if not hasattr(source, "engine"):
        return source.model.engine(source.model.as_params(source.params), None, risk_premium)
    return source.engine(risk_premium=risk_premium)


def discount_factors(source: Any, times: Array, risk_premium: float = 0.0) -> Array:
    """The price today of 1 paid at each of `times`."""
    if _has_engine(source):
        return as_engine(source, risk_premium).discount(times)
    discount: Callable[[Array], Array] | Any = next(
        (getattr(source, name) for name in ("discount", "bond_price") if hasattr(source, name)),
        source,
    )
    if not callable(discount):
        raise PricingError(
            "Payments are discounted by a YieldCurve, an engine, a fit (model.fit()) or a function "
            f"of the maturity, not a {type(source).__name__}. For par yields, use "
            "YieldCurve.from_par_yields."
        )
    _refuse_premium(risk_premium, "a curve's")
    factors = np.asarray(discount(times), dtype=float)
    if factors.shape != times.shape or not np.isfinite(factors).all():
        raise PricingError("The function must give a finite discount factor for each maturity.")
    return factors


def warn_if_extrapolated(source: Any, years: float) -> None:
    """Warn if `source` follows a curve that ends well before `years`."""
    curve = getattr(getattr(source, "model", None), "curve", source)
    if isinstance(curve, YieldCurve) or (hasattr(curve, "paths") and hasattr(curve, "discount")):
        warn_of_extrapolation(years, curve.maturities[-1])


def _has_engine(source: Any) -> bool:
    if hasattr(source, "pricing_drift"):
        name = source.__name__ if isinstance(source, type) else type(source).__name__
        raise PricingError(
            f"A {name} has no parameters to price with. Give model.engine(params), or model.fit()."
        )
    return hasattr(getattr(source, "model", None), "engine")


def _refuse_premium(risk_premium: float, whose: str) -> None:
    if risk_premium:
        raise PricingError(f"risk_premium is for a fit: {whose} prices hold theirs already.")
