"""Draws from the posterior of a model with components."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.errors import EstimationError
from rfrate.estimators.joint.maximum import joint_maximum
from rfrate.estimators.joint.prior import JointPrior
from rfrate.estimators.joint.surface import derivatives, log_totals
from rfrate.estimators.sampling.cloud import (
    Cloud,
    normalised,
    relative_ess,
    systematic,
    tempering_step,
)
from rfrate.estimators.sampling.johnson import JohnsonProposal
from rfrate.estimators.sampling.laplace import LaplaceApproximation, LaplaceProposal
from rfrate.estimators.sampling.laws import Student

_NEAR_THE_MODE = 0.02  # of log-density
_PROBE = 0.01  # in the prior's coordinates, which have no units
_STENCIL = 0.7  # standard deviations
_BATCH = 0.6  # as a share of the draws, as is the next
_ENOUGH = 0.2  # the least effective sample size
_MOST_BATCHES = 12
_FEWEST_PARTICLES = 500
_MOST_TEMPERINGS = 200


def joint_draws(
    prior: JointPrior, likelihood: Likelihood, count: int, rng: np.random.Generator
) -> tuple[Array, bool]:
    """`count` rows of parameters, and whether they have mixed.

    They come by importance sampling; under a user's prior, or where that fails, by particles.
    """
    size, has_mixed = max(count, _FEWEST_PARTICLES), True
    with np.errstate(all="ignore"):
        draws = _by_importance(prior, likelihood, size, rng) if prior.is_default else None
        if draws is None:
            cloud = _by_tempering(prior, likelihood, size, rng)
            draws, has_mixed = cloud.theta, cloud.has_mixed
    return draws[np.arange(count) * size // count], has_mixed


class _Batch(NamedTuple):
    """Proposals, as coordinates and as parameters, with their importance weights."""

    z: Array
    theta: Array
    log_weights: Array


def _by_importance(
    prior: JointPrior, likelihood: Likelihood, count: int, rng: np.random.Generator
) -> Array | None:
    """Importance resampling from batches, each of which counts by its effective sample size.

    The first comes from a Laplace approximation, and the others from a distribution fitted to those
    before.
    """
    if (laplace := _laplace_at_mode(prior, likelihood)) is None:
        return None
    proposal: LaplaceProposal | _Refitted = LaplaceProposal(prior, laplace)
    batches, size = [], round(_BATCH * count)
    for _ in range(_MOST_BATCHES):
        if not (found := prior.keep_allowed(partial(proposal.draw, rng=rng), size, rounds=5)):
            break
        z, theta = found
        log_posterior = log_totals(likelihood, theta) + prior.log_density(z)
        batches.append(_Batch(z, theta, np.fmax(log_posterior - proposal.log_density(z), -np.inf)))
        if not np.isfinite(batches[-1].log_weights.max()):
            break
        pool = _pooled(batches)
        if relative_ess(pool.log_weights) * len(pool.z) >= _ENOUGH * count:
            return pool.theta[_resampled(pool.log_weights, count, rng)]
        # Flatter weights keep a few lucky points from narrowing the next proposal.
        pool = _pooled(
            [each._replace(log_weights=_flattened(each.log_weights)) for each in batches[-2:]]
        )
        proposal = _Refitted(prior, pool.z[systematic(pool.log_weights, rng)])
    return None


def _pooled(batches: list[_Batch]) -> _Batch:
    weights = [normalised(each.log_weights) * relative_ess(each.log_weights) for each in batches]
    log_weights = np.log(np.concatenate(weights))
    return _Batch(
        np.vstack([x.z for x in batches]), np.vstack([x.theta for x in batches]), log_weights
    )


def _flattened(log_weights: Array) -> Array:
    return log_weights * tempering_step(np.zeros(len(log_weights)), log_weights, 1.0)


def _resampled(log_weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic resampling to any `count`."""
    total = normalised(log_weights).cumsum()
    return total.searchsorted((np.arange(count) + rng.random()) / count * total[-1])


class _Refitted:
    """A `JohnsonProposal` for rows of coordinates, with a positive reversion in logarithms."""

    def __init__(self, prior: JointPrior, z: Array) -> None:
        self._logged = [
            j for j, law in enumerate(prior.laws) if isinstance(law, Student) and law.folded
        ]
        self._law = JohnsonProposal(self._columns(z))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        columns = self._law.draw(count, rng)[0]
        columns[self._logged] = np.exp(columns[self._logged].clip(-300, 300))
        return columns.T

    def log_density(self, z: Array) -> Array:
        columns = self._columns(z)
        return self._law.log_density(columns) - columns[self._logged].sum(axis=0)

    def _columns(self, z: Array) -> Array:
        columns = z.T.copy()
        columns[self._logged] = np.log(columns[self._logged])
        return columns


def _laplace_at_mode(prior: JointPrior, likelihood: Likelihood) -> LaplaceApproximation | None:
    """A quadratic for the log-posterior less the plain prior, which the proposal adds again."""

    def log_values(z: Array) -> Array:
        rest = prior.log_density(z) - prior.log_density_of_plain(z)
        return log_totals(likelihood, prior.parameters(z)) + rest

    centre = prior.features.centre
    mode = joint_maximum(likelihood, centre, prior.log_density_of_noise, _NEAR_THE_MODE).theta
    origin, probes = prior.coordinates(mode[None])[0], _PROBE * np.eye(len(mode))
    values = log_values(np.vstack([origin, origin + probes, origin - probes]))
    bends = np.abs((values[1:] - values[0]).reshape(2, -1).sum(axis=0)) / _PROBE**2
    slope, hessian = derivatives(log_values, origin, _STENCIL / np.sqrt(bends + 0.5))
    if not np.isfinite(hessian).all():
        return None
    scale = np.sqrt(np.abs(np.diag(hessian)) + 0.01)
    curvatures, axes = np.linalg.eigh(-hessian / np.outer(scale, scale))
    root = scale[:, None] * axes * np.sqrt(np.maximum(np.abs(curvatures), 1e-4))
    return LaplaceApproximation(origin, slope, root @ root.T)


def _by_tempering(
    prior: JointPrior, likelihood: Likelihood, count: int, rng: np.random.Generator
) -> Cloud:
    """Sequential Monte Carlo from the prior, through rising powers of the likelihood."""
    cloud, left = Cloud(*prior.draw(count, rng), np.zeros(count)), 1.0
    for _ in range(_MOST_TEMPERINGS):
        increment = log_totals(likelihood, cloud.theta)
        if not np.isfinite(increment).any():
            break
        fraction = tempering_step(cloud.log_weights, increment, left)
        left -= fraction
        target = partial(_tempered, likelihood, 1 - left)
        cloud = cloud.reweighted(fraction * increment)
        cloud = cloud.rejuvenated(prior, target, 1.0 if left else 2.0, rng)
        if not left:
            return cloud
    raise EstimationError(
        f"No draw from the prior of {prior.whole.label} comes near to explaining these rates. "
        "Check the prior's units, or widen it."
    )


def _tempered(likelihood: Likelihood, power: float, theta: Array) -> Array:
    return power * log_totals(likelihood, theta) if len(theta) else np.empty(0)
