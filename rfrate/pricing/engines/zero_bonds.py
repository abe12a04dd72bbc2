"""Zero-coupon prices at many rates and parameter sets, following a subclass's own `bond_price`."""

from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.checks import check_number
from rfrate.core.overrides import is_user_defined
from rfrate.core.parameters import Params
from rfrate.curves.terms import check_term, check_years
from rfrate.errors import ParameterError
from rfrate.pricing.engines.affine import AffinePricer
from rfrate.pricing.engines.equation import PricingEquation, require_finite

_INSTANT = 1e-7  # years; a shorter bond's price is too near 1 to give its yield
_TOLERANCE = 1e-6
_TOLERANCE_OF_DRAWS = 1e-3  # they are many, and differ by far more than the error this leaves


def as_series(p: Params) -> pd.Series:
    """One set of parameters by name, of which some may change with time."""
    return pd.Series(vars(p))


def has_affine_prices(model: "rfrate.RfRate", params: Any) -> bool:
    """Whether log prices are a formula linear in the rate."""
    pricer = model.exact_pricer(model.as_params(params), 0.0)
    return isinstance(pricer, AffinePricer) and not is_user_defined(model, "bond_price")


def future_prices(
    model: "rfrate.RfRate",
    params: Any,
    rates: Any,
    maturities: Any,
    risk_premium: float,
    after: float,
) -> Array:
    """`rates` by `maturities`, `after` years on. `params` may have a row for each rate."""
    terms, start = check_years("maturity", maturities).ravel(), check_term("after", after)
    p, levels = model.as_params(params), model.shifted("rates", rates).ravel()
    premium, has_own_price = check_number("risk_premium", risk_premium), _has_own_price(model)
    if any(np.shape(value) not in ((), levels.shape) for value in p):
        raise ParameterError(
            f"Give one set of parameters, or one for each of the {len(levels)} rates."
        )
    prices, is_table = np.empty((len(levels), len(terms))), any(map(np.ndim, p))
    if not len(levels):
        return prices
    together = PricingEquation(model, p.take(np.s_[:, None]), premium, levels[0])
    if not has_own_price:
        together.require_diffusion()
        if together.formula:
            return together.prices(levels, terms, start)
    table = np.column_stack([np.zeros(len(levels)), *(value for value in p if np.ndim(value))])
    _, firsts, labels = np.unique(table, axis=0, return_index=True, return_inverse=True)
    tolerance = _TOLERANCE_OF_DRAWS if is_table and not has_own_price else _TOLERANCE
    for label, first in enumerate(firsts):
        rows = labels.ravel() == label
        equation = PricingEquation(model, p.take(first), premium, levels[first], tolerance)
        if has_own_price:
            prices[rows] = _own_future_prices(equation, levels[rows], terms, start)
        else:
            prices[rows] = equation.prices(levels[rows], terms, start)
    return prices


def own_prices(
    model: "rfrate.RfRate", params: Any, r0: float, years: Array, risk_premium: float
) -> Array:
    """`model.bond_price` at each of `years`, however a subclass wrote it."""
    try:
        return np.broadcast_to(model.bond_price(params, r0, years, risk_premium), years.shape)
    except (TypeError, ValueError):  # perhaps written for one maturity at a time
        if not _has_own_price(model):
            raise
    return np.array([model.bond_price(params, r0, term, risk_premium) for term in years])


def zero_yields(model: "rfrate.RfRate", prices: Array, r0: float, years: Array) -> Array:
    """Continuously compounded, in the model's units."""
    with np.errstate(all="ignore"):
        yields = -np.log(prices) / years / model.unit
    return require_finite(np.where(years < _INSTANT, r0 - model.basis(0), yields), years)


def _has_own_price(model: "rfrate.RfRate") -> bool:
    return is_user_defined(model, "bond_price")


def _own_future_prices(
    equation: PricingEquation, levels: Array, terms: Array, start: float
) -> Array:
    """`bond_price` is as of today; the equation says what waiting does to that."""
    model, premium = equation.model, equation.risk_premium
    params = as_series(equation.p)
    prices = np.array([own_prices(model, params, r, terms, premium) for r in levels - model.shift])
    if start:
        prices *= equation.prices(levels, terms, start) / equation.prices(levels, terms, 0.0)
    return prices
