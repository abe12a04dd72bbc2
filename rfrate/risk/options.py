"""The value of options at a horizon, on each path's curve.

Where no formula prices an option on every path at once, an engine prices it on some of them, which
include the most extreme. Its values on the others follow from a regression on the curves.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

import rfrate
from rfrate.bases.futures import Futures
from rfrate.core.arrays import Array
from rfrate.core.progress import track

_REVALUED = 48  # paths of each of three kinds: extreme, ordinary, and spread over the moneyness
_COMPONENTS = 10
_LEADING_BY_DEGREE = {2: 4, 3: 2, 4: 1, 5: 1}  # the components that enter each power
_SPLINE_KNOTS = 16
_NOISE = 1e-3  # of the largest value: a lattice's error may have the wrong sign


def optional_values(
    holder: "rfrate.Instrument", engine: "rfrate.Engine", futures: Futures
) -> Array:
    """On each path, the value at the horizon of all that is no fixed payment."""
    total, parts = np.zeros(1), holder._optional_parts
    for option, quantity, spread in track(parts, len(parts), "Revaluing options"):
        total = total + quantity * option._optional_values(engine, futures, spread)
    return total


def by_proxy(
    revalue: Callable[[Array], Array], curves: Array, moneyness: Array | None = None
) -> Array:
    """A value for each row of `curves`, from what `revalue` gives for some rows' numbers.

    Near its expiry an option has a kink in its `moneyness`, which a spline follows where a
    polynomial cannot. Values of one sign are fitted by their roots, and so keep that sign.
    """
    if len(curves) <= 4 * _REVALUED:
        return revalue(np.arange(len(curves)))
    design = _polynomial(curves)
    by_leverage = np.square(np.linalg.qr(design)[0]).sum(axis=1).argsort()
    chosen = np.r_[by_leverage[-_REVALUED:], _evenly(by_leverage[:-_REVALUED])]
    if moneyness is not None and np.ptp(moneyness) > 0:
        # Halfway between even steps and quantiles, so that the tails and the middle both count.
        ranks = moneyness.argsort().argsort() / (len(moneyness) - 1)
        places = (ranks + (moneyness - moneyness.min()) / np.ptp(moneyness)) / 2
        order, wanted = places.argsort(), np.linspace(0, 1, _REVALUED)
        chosen = np.r_[chosen, order[places[order].searchsorted(wanted).clip(max=len(order) - 1)]]
        knots = np.interp(np.linspace(0, 1, _SPLINE_KNOTS)[1:-1], places[order], moneyness[order])
        beyond = (moneyness[:, None] - knots).clip(0) / moneyness.std()
        design = np.hstack([design, beyond**2])
    exact = revalue(chosen := np.unique(chosen))

    def fitted(targets: Array) -> Array:
        return design @ np.linalg.lstsq(design[chosen], targets)[0]

    sign = np.sign(exact.sum())
    if (sign * exact).min() < -_NOISE * np.abs(exact).max():
        values = fitted(exact)
        values[chosen] = exact
        return values
    roots = fitted(known := np.sqrt((sign * exact).clip(0))).clip(0)
    roots[chosen] = known
    return sign * roots**2


def _polynomial(curves: Array) -> Array:
    """Powers of the curves' principal components, as columns."""
    scores = np.linalg.svd(curves - curves.mean(axis=0), full_matrices=False)[0][:, :_COMPONENTS]
    scores *= np.sqrt(len(curves))
    powers = [
        scores[:, list(each)].prod(axis=1)
        for degree, leading in _LEADING_BY_DEGREE.items()
        for each in combinations_with_replacement(range(min(leading, scores.shape[1])), degree)
    ]
    return np.column_stack([np.ones(len(curves)), scores, *powers])


def _evenly(paths: Array) -> Array:
    return paths[np.linspace(0, len(paths) - 1, _REVALUED).astype(int)]
