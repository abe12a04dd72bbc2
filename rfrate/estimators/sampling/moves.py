"""Metropolis moves for a whole cloud of particles, scaled to the cloud itself."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rfrate.arrays import Array
from rfrate.estimators.sampling.outline import Outline
from rfrate.estimators.sampling.prior import Prior

_LANDMARK_SHARE = 0.12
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
    landmarks: Sequence[Outline],
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The coordinates `z` after moves that keep prior times likelihood, with their parameters.

    A leap goes to a fresh point, from the cloud's outline or now and then from one of `landmarks`.
    Where most leaps are refused, steps follow, by the difference of two other particles, which
    suits a cloud of any shape. The moves end when they are worth `leaps` accepted leaps for each
    particle, and the cloud is at rest.
    """

    def target(points: Array) -> tuple[Array, Array]:
        theta, heights = prior.parameters(points), np.full(len(points), -np.inf)
        allowed = prior.allows(theta)
        heights[allowed] = log_likelihood(theta.T.compress(allowed, axis=1).T)
        return theta, heights + prior.log_density(points)

    progress, stride, at_once = (
        0.0,
        2.38 / math.sqrt(2 * z.shape[1]),
        min(math.ceil(1.5 * leaps), 4),
    )
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            before = z
            z, theta, heights, rate = _leap(z, target, at_once, landmarks, rng)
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
    z: Array, target: Target, times: int, landmarks: Sequence[Outline], rng: np.random.Generator
) -> tuple[Array, Array, Array, float]:
    """The particles, parameters and heights after some leaps, and the share accepted."""
    count = len(z)
    points, log_proposal = _with_fresh_points(z.T, times * count, landmarks, rng)
    theta, heights = target(points.T)
    merits, here, accepted = heights - log_proposal, np.arange(count), 0
    for there in np.arange(count, len(merits)).reshape(times, count):
        is_taken = merits[there] - merits[here] > -rng.standard_exponential(count)
        here, accepted = np.where(is_taken, there, here), accepted + int(is_taken.sum())
    z, theta = points.take(here, axis=1).T, theta.T.take(here, axis=1).T
    return z, theta, heights[here], accepted / (times * count)


def _with_fresh_points(
    cloud: Array, extra: int, landmarks: Sequence[Outline], rng: np.random.Generator
) -> tuple[Array, Array]:
    """The columns of `cloud`, then `extra` proposals; and the proposal's log-density at each."""
    own = Outline(cloud)
    if not landmarks:
        fresh, density = own.draw(extra, rng)
        return np.concatenate([cloud, fresh], axis=1), np.concatenate([own.own_density, density])
    outlines = [own, *landmarks]
    shares = np.array([1 - _LANDMARK_SHARE * len(landmarks), *[_LANDMARK_SHARE] * len(landmarks)])
    counts = rng.multinomial(extra, shares)
    fresh = np.hstack([each.draw(n, rng)[0] for each, n in zip(outlines, counts, strict=True)])
    points = np.hstack([cloud, fresh.take(rng.permutation(extra), axis=1)])
    parts = np.fmax([each.log_density(points) for each in outlines], -np.inf)
    top = parts.max(axis=0)
    return points, top + np.log(shares @ np.exp(parts - top))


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
