"""Metropolis moves for a whole cloud of particles, scaled to the cloud itself."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rfrate.core.arrays import Array
from rfrate.estimators.sampling.johnson import JohnsonProposal
from rfrate.estimators.sampling.prior import Prior

_DEFENSIVE_SHARE = 0.12
_DRIFT = 2.3  # standard errors
_TOO_SELDOM = 0.15
_STEPS_AT_ONCE = 4
_MOST_ROUNDS = 10
_LEAST_MOVES = 1.5  # with fewer when the rounds run out, many particles are still copies

Target = Callable[[Array], tuple[Array, Array]]


def moved(
    z: Array,
    prior: Prior,
    log_likelihood: Callable[[Array], Array],
    n_moves: float,
    defensive: Sequence[JohnsonProposal],
    rng: np.random.Generator,
) -> tuple[Array, Array, bool]:
    """`z` after moves that keep prior times likelihood, its parameters, and whether it has mixed.

    Independence moves propose from a distribution fitted to the cloud, in a defensive mixture with
    the proposals `defensive`. Where most are rejected, differential evolution follows: a step by
    the difference of two other particles, which suits a cloud of any shape. The moves end when they
    are worth `n_moves` accepted independence moves for each particle, and the particles have mixed.
    """

    def target(points: Array) -> tuple[Array, Array]:
        theta, log_densities = prior.parameters(points), np.full(len(points), -np.inf)
        allowed = prior.allows(theta)
        log_densities[allowed] = log_likelihood(theta.T.compress(allowed, axis=1).T)
        return theta, log_densities + prior.log_density(points)

    progress, stride, at_once = (
        0.0,
        2.38 / math.sqrt(2 * z.shape[1]),
        min(math.ceil(1.5 * n_moves), 4),
    )
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            before = z
            z, theta, log_densities, rate = _independence_moves(z, target, at_once, defensive, rng)
            progress += rate * at_once
            for _ in range(_STEPS_AT_ONCE if rate < _TOO_SELDOM else 0):
                step_rate = _differential_move(z, theta, log_densities, target, stride, rng)
                stride, progress = stride * (0.7 + step_rate), progress + step_rate / 3
            if progress >= n_moves and not _has_drifted(before, z):
                break
    return z, theta, progress >= min(n_moves, _LEAST_MOVES)


def _has_drifted(before: Array, after: Array) -> bool:
    """Whether the particles moved one way more than chance allows, as they do behind a target."""
    moves = np.sign(after - before)
    return bool((moves.sum(axis=0) ** 2 > _DRIFT**2 * np.count_nonzero(moves[:, 0])).any())


def _independence_moves(
    z: Array,
    target: Target,
    times: int,
    defensive: Sequence[JohnsonProposal],
    rng: np.random.Generator,
) -> tuple[Array, Array, Array, float]:
    """The particles, parameters and log-densities after some such moves, and the share accepted."""
    count = len(z)
    points, log_proposal = _with_fresh_points(z.T, times * count, defensive, rng)
    theta, log_densities = target(points.T)
    log_ratios, here, accepted = log_densities - log_proposal, np.arange(count), 0
    for there in np.arange(count, len(log_ratios)).reshape(times, count):
        is_taken = log_ratios[there] - log_ratios[here] > -rng.standard_exponential(count)
        here, accepted = np.where(is_taken, there, here), accepted + int(is_taken.sum())
    z, theta = points.take(here, axis=1).T, theta.T.take(here, axis=1).T
    return z, theta, log_densities[here], accepted / (times * count)


def _with_fresh_points(
    cloud: Array, extra: int, defensive: Sequence[JohnsonProposal], rng: np.random.Generator
) -> tuple[Array, Array]:
    """The columns of `cloud`, then `extra` proposals; and the proposal's log-density at each."""
    own = JohnsonProposal(cloud)
    if not defensive:
        fresh, density = own.draw(extra, rng)
        return np.concatenate([cloud, fresh], axis=1), np.concatenate([own.own_density, density])
    proposals = [own, *defensive]
    shares = np.array([1 - _DEFENSIVE_SHARE * len(defensive), *[_DEFENSIVE_SHARE] * len(defensive)])
    counts = rng.multinomial(extra, shares)
    fresh = np.hstack([each.draw(n, rng)[0] for each, n in zip(proposals, counts, strict=True)])
    points = np.hstack([cloud, fresh.take(rng.permutation(extra), axis=1)])
    parts = np.fmax([each.log_density(points) for each in proposals], -np.inf)
    top = parts.max(axis=0)
    return points, top + np.log(shares @ np.exp(parts - top))


def _differential_move(
    z: Array,
    theta: Array,
    log_densities: Array,
    target: Target,
    stride: float,
    rng: np.random.Generator,
) -> float:
    """Move the particles in place by one step, and return the share accepted."""
    first, second = rng.integers(len(z), size=(2, len(z)))
    points = z + stride * (z[first] - z[second])
    parameters, new_densities = target(points)
    is_taken = new_densities - log_densities > -rng.standard_exponential(len(z))
    for old, new in ((z, points), (theta, parameters), (log_densities, new_densities)):
        old[is_taken] = new[is_taken]
    return float(is_taken.mean())
