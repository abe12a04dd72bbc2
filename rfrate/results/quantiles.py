"""Quantiles of simulated paths. One sort serves them all, and is quicker than `numpy.quantile`."""

from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.checks import check_level


def sorted_by_step(paths: Array) -> Array:
    """A copy of `paths` with a row for each step, in ascending order."""
    ordered = np.array(paths.T, order="C")
    ordered.sort()
    return ordered


def quantiles(ordered: Array, probabilities: Any) -> Array:
    """A row for each probability and a column for each step, interpolated as NumPy's are."""
    last = ordered.shape[1] - 1
    below, weight = np.divmod(np.asarray(probabilities) * last, 1)
    left = ordered[:, below.astype(int)]
    right = ordered[:, np.minimum(below.astype(int) + 1, last)]
    return (left + weight * (right - left)).T


def central_band(paths: Array, level: float) -> Array:
    """Two rows, the lower and the upper edge, that hold `level` of `paths` at each step."""
    tail = (1 - check_level(level)) / 2
    return quantiles(sorted_by_step(paths), [tail, 1 - tail])
