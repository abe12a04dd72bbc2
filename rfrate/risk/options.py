"""The value of options at a horizon, on each path's curve.

An engine prices an option on a hundred or so of the paths, which include the most extreme. Its
values on the others follow from a polynomial in the principal components of the curves.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

import rfrate
from rfrate.bases.futures import Futures
from rfrate.core.arrays import Array
from rfrate.core.progress import track

_REVALUED = 96
_COMPONENTS = 10
_LEADING_BY_DEGREE = {2: 4, 3: 2, 4: 1, 5: 1}  # the components that enter each power
_KNOTS = 65


def optional_values(
    holder: "rfrate.Instrument", engine: "rfrate.Engine", futures: Futures
) -> Array:
    """On each path, the value at the horizon of all that is no fixed payment."""
    total, years, parts = np.zeros(1), float(futures.clock[-1]), holder._optional_parts
    for option, quantity, spread in track(parts, len(parts), "Revaluing options"):
        terms = np.linspace(0, 1, _KNOTS) ** 1.5 * max(option._last_payment or 30, years)
        factors = futures.discount(terms, len(futures.clock) - 1) / engine.discount(terms)
        logs = np.log(factors) - spread * terms
        values = _by_proxy(lambda row, o=option, t=terms: _value(o, engine, t, row, years), logs)
        total = total + quantity * values
    return total


def _value(
    option: "rfrate.Instrument", engine: "rfrate.Engine", terms: Array, logs: Array, years: float
) -> float:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(terms, logs)
    return option._value_later(engine, lambda times: np.exp(spline(times)), years)


def _by_proxy(value: Callable[..., float], curves: Array) -> Array:
    """`value` of each row of `curves`."""
    if len(curves) <= 2 * _REVALUED:
        return np.array([value(row) for row in curves])
    scores = np.linalg.svd(curves - curves.mean(axis=0), full_matrices=False)[0][:, :_COMPONENTS]
    scores *= np.sqrt(len(curves))
    powers = [
        scores[:, list(each)].prod(axis=1)
        for degree, leading in _LEADING_BY_DEGREE.items()
        for each in combinations_with_replacement(range(leading), degree)
    ]
    design = np.column_stack([np.ones(len(curves)), scores, *powers])
    by_leverage = np.square(np.linalg.qr(design)[0]).sum(axis=1).argsort()
    extreme, others = by_leverage[-_REVALUED // 2 :], by_leverage[: -_REVALUED // 2]
    chosen = np.r_[extreme, others[np.linspace(0, len(others) - 1, _REVALUED // 2).astype(int)]]
    exact = np.array([value(row) for row in curves[chosen]])
    values = design @ np.linalg.lstsq(design[chosen], exact)[0]
    values[chosen] = exact
    return values
