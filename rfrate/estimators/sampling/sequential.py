"""Iterated batch importance sampling (Chopin, 2002): a cloud that learns from each transition."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.dynamics.likelihood import Likelihood
from rfrate.errors import EstimationError
from rfrate.estimators.sampling.cloud import Cloud, relative_ess, tempering_step
from rfrate.estimators.sampling.prior import Prior

_CHECKS = 4  # of the effective sample size, in one look ahead
_RESAMPLE_BELOW = 0.5
_TEMPER_BELOW = 0.2
_MOST_TEMPERINGS = 500
_EARLY = 16


def learn(
    cloud: Cloud, seen: int, prior: Prior, likelihood: Likelihood, rng: np.random.Generator
) -> dict[int, Cloud]:
    """Take `cloud`, which has `seen` transitions behind it, through the rest.

    The result has each rejuvenated cloud, by the number of transitions that it has seen.
    """
    stages, total = _stages(cloud, seen, prior, likelihood, rng), len(likelihood.steps.t)
    clouds, reached = {seen: cloud}, seen
    for count in track(range(seen, total), total - seen, "Filtering"):
        if count == reached:
            reached, cloud = next(stages)
            clouds[reached] = cloud
    return clouds


def _stages(
    cloud: Cloud, seen: int, prior: Prior, likelihood: Likelihood, rng: np.random.Generator
) -> Iterator[tuple[int, Cloud]]:
    total, reach = len(likelihood.steps.t), seen
    while seen < total:
        ahead = min(total - seen, max(reach, 1), likelihood.memory)
        stops = np.array(
            sorted({seen + math.ceil(ahead * (i + 1) / _CHECKS) for i in range(_CHECKS)})
        )
        increments = likelihood.running(cloud.theta, stops, seen)
        shares = relative_ess(cloud.log_weights + increments)
        first_low = [*(shares < _RESAMPLE_BELOW), True].index(True)
        taken = first_low + int(first_low < len(stops) and shares[first_low] >= _TEMPER_BELOW)
        if taken:
            cloud, seen = cloud.reweighted(increments[taken - 1]), int(stops[taken - 1])
        if taken > first_low or seen == total:
            n_moves = _n_moves(prior, seen, total)
            cloud = cloud.rejuvenated(
                prior, partial(_tempered, likelihood, seen, 0.0), n_moves, rng
            )
        elif taken == len(stops):
            reach = seen
            continue
        elif stops[taken] > seen + 1:  # a shock lies before that stop, so look more closely
            reach = stops[taken] - seen
            continue
        else:
            cloud, seen = _temper_in(cloud, seen, prior, likelihood, rng), seen + 1
        reach = seen
        yield seen, cloud


def _temper_in(
    cloud: Cloud, seen: int, prior: Prior, likelihood: Likelihood, rng: np.random.Generator
) -> Cloud:
    """Take in the next transition by fractions, as the whole of it would empty the cloud."""
    left = 1.0
    for _ in range(_MOST_TEMPERINGS):
        increment = likelihood.running(cloud.theta, np.array([seen + 1]), seen)[0]
        if not np.isfinite(cloud.log_weights + increment).any():
            break
        fraction = tempering_step(cloud.log_weights, increment, left)
        left -= fraction
        target = partial(_tempered, likelihood, seen, 1 - left)
        n_moves = _n_moves(prior, seen + (not left), len(likelihood.steps.t))
        cloud = cloud.reweighted(fraction * increment).rejuvenated(prior, target, n_moves, rng)
        if not left:
            return cloud
    sample = likelihood.model.sample
    place = sample.place(int(np.searchsorted(sample.times, likelihood.steps.t[seen])) + 1)
    raise EstimationError(
        f"No particle can explain the observation at {place}: its density is zero or undefined "
        "under all of them. Check that rate and the prior's units, or widen the prior."
    )


def _n_moves(prior: Prior, seen: int, total: int) -> float:
    """How thoroughly to move a cloud. Most need only stay diverse.

    The last is the sample, and should hold no copies. Under a user's prior it may have two modes
    to balance, and the first clouds may have to travel far into that prior's tail.
    """
    if prior.may_hide_modes:
        return 10.0 if seen == total else 4.0 if seen < _EARLY else 1.0
    return 1.8 if seen == total else 0.5


def _tempered(likelihood: Likelihood, seen: int, fraction: float, theta: Array) -> Array:
    """The log-likelihood of `seen` transitions and a fraction of the next."""
    if not fraction:
        return likelihood.running(theta, np.array([seen]))[0]
    before, after = likelihood.running(theta, np.array([seen, seen + 1]))
    return after if fraction == 1 else (1 - fraction) * before + fraction * after
