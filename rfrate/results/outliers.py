"""Moves that a fit takes for outliers, such as changes of a policy rate, put back in its paths."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.seeds import random_stream
from rfrate.dynamics.sde import SDE

_MOST_EXPLAINED = 1.5  # the residuals' root mean square, which should be 1
_LARGE = 4.0  # in the median step's standard deviations
_STRETCHES = 16  # in the history


def with_outliers(model: SDE, residuals: Array, stds: Array, paths: Array) -> Array:
    """`paths`, each with the large errors of some stretch of the history, if the fit misses those.

    A stretch keeps their runs and reversals. Half of the paths take it with the opposite sign, so
    the mean stays.
    """
    if not np.sqrt(np.mean(residuals**2)) > _MOST_EXPLAINED:
        return paths
    errors = residuals * stds
    large = np.where(np.abs(errors) > _LARGE * np.median(stds), errors, 0.0)
    rng, (count, size) = random_stream(model.seed, "outliers"), paths.shape
    half, length, added = count // 2, -(-len(large) // _STRETCHES), np.zeros(paths.shape)
    for first in range(0, size, length):
        steps = np.arange(min(length, size - first))
        stretches = large.take(rng.integers(len(large), size=(half, 1)) + steps, mode="wrap")
        stretches *= rng.choice([-1, 1], (half, 1))
        added[: 2 * half, first + steps] = np.vstack([stretches, -stretches])
    paths = paths + added.cumsum(axis=1)
    return np.abs(paths + model.shift) - model.shift if model.positive_rates else paths
