"""Reduce a forecast to the few numbers that are kept of it, so that its paths can be freed.

The CRPS of a forecast X against the outcome y is E|X − y| − E|X − X′|/2, for an independent X′.
"""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.results.quantiles import quantiles, sorted_by_step

# The rows of a scored forecast. Its columns are the steps.
FIELDS = ("mean", "lower", "upper", "lower_50", "upper_50", "crps")


def score_paths(paths: Array, actual: Array, level: float) -> Array:
    """Score paths. One path is a point forecast: its CRPS is its absolute error."""
    ordered = sorted_by_step(paths)
    # The rounding in a sum must not move a flat forecast off its value.
    mean = ordered.mean(axis=1).clip(ordered[:, 0], ordered[:, -1])
    edges = quantiles(ordered, _probabilities(level))
    ordered -= actual[:, None]
    return np.vstack([mean, edges, _sample_crps(ordered)])


def score_law(
    mean: Array, scale: Array, actual: Array, level: float, degrees: int | None = None
) -> Array:
    """Score a normal distribution at each step, or Student's t with these `degrees` of freedom."""
    from scipy.special import ndtri, stdtrit

    if not scale.all():
        return score_paths(mean[None], actual, level)
    z = (actual - mean) / scale
    if degrees is None:
        edges, crps = ndtri(_probabilities(level)), _normal_crps(z)
    else:
        edges, crps = stdtrit(degrees, _probabilities(level)), _student_crps(z, degrees)
    return np.vstack([mean, mean + edges[:, None] * scale, scale * crps])


def _probabilities(level: float) -> Array:
    return np.array([(1 - level) / 2, (1 + level) / 2, 0.25, 0.75])


def _sample_crps(errors: Array) -> Array:
    """From ascending rows. It pairs distinct paths only, so having few of them costs nothing."""
    n = errors.shape[1]
    below_less_above = np.arange(1.0 - n, n, 2)
    half_distance = np.einsum("ij,j->i", errors, below_less_above) / (n * max(n - 1, 1))
    return np.maximum(np.abs(errors).mean(axis=1) - half_distance, 0)


def _normal_crps(z: Array) -> Array:
    from scipy.special import erf

    return z * erf(z / 2**0.5) + (2**0.5 * np.exp(-(z**2) / 2) - 1) / np.pi**0.5


def _student_crps(z: Array, degrees: int) -> Array:
    from scipy.special import beta, stdtr

    norm = beta(0.5, degrees / 2)
    tail = (1 + z**2 / degrees) ** ((1 - degrees) / 2) - beta(0.5, degrees - 0.5) / norm
    return z * (2 * stdtr(degrees, z) - 1) + 2 * degrees**0.5 / ((degrees - 1) * norm) * tail
