"""Metropolis moves for a whole cloud of particles, scaled to the cloud itself."""

import math
from collections.abc import Callable

import numpy as np

from rfrate.arrays import Array
from rfrate.estimators.sampling.prior import Prior

_WIDENING = 1.5  # of the variance, so that leaps reach where the cloud has yet to go
_DRIFT = 2.3  # standard errors
_TOO_SELDOM = 0.15
_STEPS_AT_ONCE = 4
_MOST_ROUNDS = 10

Target = Callable[[Array], tuple[Array, Array]]


def moved(
    z: Array,
    prior: Prior,
    log_likelihood: Callable[[Array], Array],
    leaps: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The coordinates `z` after moves that keep prior times likelihood, with their parameters.

    A leap goes to a fresh point, from a law fitted to the cloud. Where most leaps are refused,
    steps follow, by the difference of two other particles, which suits a cloud of any shape.
    The moves end when they are worth `leaps` accepted leaps for each particle, and the cloud is
    at rest.
    """

    def target(points: Array) -> tuple[Array, Array]:
        theta, heights = prior.parameters(points), np.full(len(points), -np.inf)
        allowed = prior.allows(theta)
        heights[allowed] = log_likelihood(theta.T.compress(allowed, axis=1).T)
        return theta, heights + prior.log_density(points)

    progress, stride, at_once = 0.0, 2.38 / math.sqrt(2 * z.shape[1]), min(math.ceil(leaps), 4)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            before = z
            z, theta, heights, rate = _leap(z, target, at_once, rng)
            progress += rate * at_once
            for _ in range(_STEPS_AT_ONCE if rate < _TOO_SELDOM else 0):
                step_rate = _step(z, theta, heights, target, stride, rng)
                stride, progress = stride * (0.7 + step_rate), progress + step_rate / 3
            if progress >= leaps and not _has_drifted(before, z):
                break
    return z, theta


def _has_drifted(before: Array, after: Array) -> bool:
    """Whether the particles moved one way more than chance allows, as they do behind a target."""
    moves = np.sign(after - before)
    return bool((moves.sum(axis=0) ** 2 > _DRIFT**2 * np.count_nonzero(moves[:, 0])).any())


def _leap(
    z: Array, target: Target, times: int, rng: np.random.Generator
) -> tuple[Array, Array, Array, float]:
    """The particles, parameters and heights after some leaps, and the share accepted."""
    count = len(z)
    points, log_proposal = _with_fresh_points(z.T, times, rng)
    theta, heights = target(points.T)
    merits, here, accepted = heights - log_proposal, np.arange(count), 0
    for there in np.arange(count, len(merits)).reshape(times, count):
        is_taken = merits[there] - merits[here] > -rng.standard_exponential(count)
        here, accepted = np.where(is_taken, there, here), accepted + int(is_taken.sum())
    z, theta = points.take(here, axis=1).T, theta.T.take(here, axis=1).T
    return z, theta, heights[here], accepted / (times * count)


def _with_fresh_points(columns: Array, times: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """A cloud, a particle to a column, then `times` as many like it; and the log-density of each.

    The law is normal in the inverse hyperbolic sine of each coordinate, which leaves the middle of
    the cloud as it is and draws in tails as long as a prior's.
    """
    k, count = columns.shape
    ordered = np.sort(columns[:, :: 1 + count // 256])
    low, median, high = (ordered[:, ordered.shape[1] * n // 4, None] for n in (1, 2, 3))
    width = 1.5 * (high - low)
    # By way of exp and log, sinh and its inverse take a third of the time.
    sinh = (columns - median) / width
    cosh = np.sqrt(1 + sinh * sinh)
    tamed = np.copysign(np.log(np.abs(sinh) + cosh), sinh)
    mean = tamed.sum(axis=1, keepdims=True) / count
    tamed -= mean
    covariance = tamed @ tamed.T * (_WIDENING / count)
    if not math.isfinite(covariance.sum()):  # the cloud has collapsed, and no leap will be taken
        return np.tile(columns, 1 + times), np.full((1 + times) * count, np.nan)
    root = np.linalg.cholesky(covariance + 1e-12 * np.eye(k))
    fresh = rng.standard_normal((k, times * count))
    rising = np.exp(mean + root @ fresh) / 2
    falling = 0.25 / rising
    scores = np.concatenate([np.linalg.inv(root) @ tamed, fresh], axis=1)
    stretch = np.concatenate([cosh.prod(axis=0), (rising + falling).prod(axis=0)])
    points = np.concatenate([columns, median + width * (rising - falling)], axis=1)
    return points, -0.5 * (scores * scores).sum(axis=0) - np.log(stretch)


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
