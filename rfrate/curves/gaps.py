"""Yields that are not quoted, imputed from those that are. Tables are dates by maturities."""

import numpy as np

from rfrate.core.arrays import Array


def fill_across_maturities(values: Array, maturities: Array) -> Array:
    """A copy in which each row's gaps are interpolated in maturity, and its ends are held flat.

    An empty row becomes zeros.
    """
    filled, is_known = values.copy(), np.isfinite(values)
    for column in np.flatnonzero(~is_known.all(axis=0)):
        rows = np.flatnonzero(~is_known[:, column])
        # The known columns in order of preference: the nearest on one side, or else on the other.
        shorter, longer = np.arange(column, -1, -1), np.arange(column, len(maturities))
        left, right = (
            order[is_known[rows][:, order].argmax(axis=1)]
            for order in (np.r_[shorter, longer], np.r_[longer, shorter])
        )
        span = np.where(left == right, np.inf, maturities[right] - maturities[left])
        share = (maturities[column] - maturities[left]) / span
        low, high = (np.where(is_known[rows, at], values[rows, at], 0) for at in (left, right))
        filled[rows, column] = low + share * (high - low)
    return filled


def impute(yields: Array, maturities: Array) -> Array:
    """A copy without gaps, in which a maturity moves with its neighbours while it is not quoted.

    It so keeps its distance from them, and does not jump when its quotes stop or start.
    """
    if (is_known := np.isfinite(yields)).all():
        return yields.copy()
    moves = fill_across_maturities(np.diff(yields, axis=0, prepend=yields[:1]), maturities)
    filled, dates = yields.copy(), np.arange(len(yields))
    for column in np.flatnonzero(is_known.any(axis=0) & ~is_known.all(axis=0)):
        known, path = is_known[:, column], moves[:, column].cumsum()
        offsets = np.interp(dates, dates[known], yields[known, column] - path[known])
        filled[~known, column] = (path + offsets)[~known]
    return fill_across_maturities(filled, maturities)
