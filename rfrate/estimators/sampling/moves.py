"""Metropolis moves for a whole cloud of particles, scaled to the cloud itself."""

import math
from collections.abc import Callable

import numpy as np

from rfrate.arrays import Array
from rfrate.estimators.sampling.prior import Prior

_REFRESHMENT = 1.0  # accepted leaps for each particle, after which the moves end
_LEAPS_AT_ONCE = 2
_STEPS_AT_ONCE = 4
_MOST_ROUNDS = 8

Target = Callable[[Array], tuple[Array, Array]]


def moved(
    z: Array, prior: Prior, log_likelihood: Callable[[Array], Array], rng: np.random.Generator
) -> tuple[Array, Array]:
    """The coordinates `z` after moves that keep prior times likelihood, with their parameters.

    A leap goes to a fresh point, from a law fitted to the cloud. Where most leaps are refused,
    steps follow, by the difference of two other particles, which suits a cloud of any shape.
    """

    def target(points: Array) -> tuple[Array, Array]:
        theta, heights = prior.parameters(points), np.full(len(points), -np.inf)
        allowed = prior.allows(theta)
        heights[allowed] = log_likelihood(theta.T.compress(allowed, axis=1).T)
        return theta, heights + prior.log_density(points)

    progress, stride = 0.0, 2.38 / math.sqrt(2 * z.shape[1])
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            z, theta, heights, accepted = _leap(z, target, rng)
            progress += accepted
            for _ in range(_STEPS_AT_ONCE if accepted < _REFRESHMENT / 3 else 0):
                rate = _step(z, theta, heights, target, stride, rng)
                stride, progress = stride * (0.7 + rate), progress + rate / 3
            if progress >= _REFRESHMENT:
                break
    return z, theta


def _leap(z: Array, target: Target, rng: np.random.Generator) -> tuple[Array, Array, Array, float]:
    """The particles, parameters and heights after some leaps, and the mean number accepted."""
    count = len(z)
    points, log_proposal = _with_fresh_points(z.T, _LEAPS_AT_ONCE * count, rng)
    theta, heights = target(points.T)
    merits, here, accepted = heights - log_proposal, np.arange(count), 0
    for there in np.arange(count, len(merits)).reshape(-1, count):
        is_taken = merits[there] - merits[here] > -rng.standard_exponential(count)
        here, accepted = np.where(is_taken, there, here), accepted + np.count_nonzero(is_taken)
    return (
        points.take(here, axis=1).T,
        theta.T.take(here, axis=1).T,
        heights[here],
        accepted / count,
    )


def _with_fresh_points(columns: Array, extra: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """A cloud, a particle to a column, then `extra` points like it; and the log-density of each.

    The law is normal in the inverse hyperbolic sine of each coordinate, which leaves the middle of
    the cloud as it is and draws in tails as long as a prior's.
    """
    k, count = columns.shape
    ordered = np.sort(columns)
    low, median, high = (ordered[:, count * quarter // 4, None] for quarter in (1, 2, 3))
    width = 1.5 * (high - low)
    tamed = np.arcsinh((columns - median) / width)
    mean = tamed.mean(axis=1, keepdims=True)
    covariance = (tamed - mean) @ (tamed - mean).T / count
    if not np.isfinite(covariance).all():  # the cloud has collapsed, and no leap will be taken
        return np.tile(columns, 1 + extra // count), np.full(count + extra, np.nan)
    root = np.linalg.cholesky(1.1 * covariance + 1e-12 * np.eye(k))
    scores = np.hstack([np.linalg.inv(root) @ (tamed - mean), rng.standard_normal((k, extra))])
    points = np.hstack([columns, median + width * np.sinh(mean + root @ scores[:, count:])])
    stretch = np.prod(1 + ((points - median) / width) ** 2, axis=0)
    return points, -0.5 * ((scores * scores).sum(axis=0) + np.log(stretch))


def _step(
    z: Array, theta: Array, heights: Array, target: Target, stride: float, rng: np.random.Generator
) -> float:
    """Move the particles in place by one step, and return the share accepted."""
    first, second = rng.integers(len(z), size=(2, len(z)))
    points = z + stride * (z[first] - z[second])
    parameters, new_heights = target(points)
    is_taken = new_heights - heights > -rng.standard_exponential(len(z))
    for old, new in ((z, points), (theta, parameters), (heights, new_heights)):
        old[is_taken] = new[is_taken]
    return float(is_taken.mean())
