"""Weighted particles, and what keeps them alive: tempering, resampling and Metropolis moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rfrate.arrays import Array
from rfrate.estimators.sampling.prior import Prior

_FREEDOM = 8  # of the Student t law that proposes fresh particles
_REFRESHMENT = 1.2  # accepted fresh proposals for each particle, after which a move ends
_MOST_STEPS = 30


def normalised(log_weights: Array) -> Array:
    """Weights that sum to 1 along the last axis. NaN counts as no weight, as does none at all."""
    log_weights = np.fmax(log_weights, -np.inf)
    top = np.maximum(log_weights.max(axis=-1, keepdims=True), -1e300)
    weights = np.exp(log_weights - top)
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1)


def effective_share(log_weights: Array) -> Array:
    """The effective sample size, 1/Σw², as a share of the particles: 0 if none has weight."""
    weights = normalised(log_weights)
    squares = np.vecdot(weights, weights) * weights.shape[-1]
    return (squares > 0) / np.maximum(squares, 1)


def systematic(log_weights: Array, rng: np.random.Generator) -> Array:
    """The particles that survive systematic resampling, with repeats, in order."""
    total = np.cumsum(normalised(log_weights))
    return np.searchsorted(total, (np.arange(len(total)) + rng.random()) / len(total) * total[-1])


def affordable_fraction(log_weights: Array, gain: Array, most: float) -> float:
    """The fraction of `gain`, up to `most`, that leaves half the particles in effect."""
    wanted = min(0.5, 0.8 * float(effective_share(log_weights + 1e-300 * gain)))
    if effective_share(log_weights + most * gain) >= wanted:
        return most
    low, high = math.log(most) - 40, math.log(most)
    for _ in range(8):
        middle = (low + high) / 2
        is_enough = effective_share(log_weights + math.exp(middle) * gain) >= wanted
        low, high = (middle, high) if is_enough else (low, middle)
    return math.exp(low)


@dataclass(frozen=True)
class Cloud:
    """Particles: their coordinates, their parameters, their weights, and the evidence so far."""

    z: Array
    theta: Array
    log_weights: Array
    log_evidence: float = 0.0

    def weighed(self, gain: Array) -> "Cloud":
        """The cloud with each particle's weight multiplied by e^gain."""
        log_weights = np.fmax(self.log_weights + gain, -np.inf)
        rise = _log_sum(log_weights) - _log_sum(self.log_weights)
        return replace(self, log_weights=log_weights - rise, log_evidence=self.log_evidence + rise)

    def renewed(
        self, prior: Prior, log_likelihood: Callable[[Array], Array], rng: np.random.Generator
    ) -> "Cloud":
        """Resample, then part the copies by Metropolis steps that keep prior times likelihood.

        A step proposes a fresh point from a law fitted to the cloud. Where that is mostly refused,
        it adds the difference of two other particles, which suits a cloud of any shape.
        """

        def log_target(z: Array, theta: Array) -> Array:
            density = np.full(len(z), -np.inf)
            allowed = prior.allows(theta)
            density[allowed] = log_likelihood(theta[allowed])
            return density + prior.log_density(z)

        survivors = systematic(self.log_weights, rng)
        z, theta = np.asfortranarray(self.z[survivors]), np.asfortranarray(self.theta[survivors])
        progress, fresh_rate, stride = 0.0, 1.0, 2.38 / math.sqrt(2 * z.shape[1])
        with np.errstate(all="ignore"):
            current = log_target(z, theta)
            for step in range(_MOST_STEPS):
                is_fresh = fresh_rate > 0.3 or step % 4 == 0
                proposed, bias = _fresh(z, rng) if is_fresh else _stepped(z, stride, rng)
                parameters = prior.parameters(proposed)
                density = log_target(proposed, parameters)
                accepted = density - current + bias > -rng.standard_exponential(len(z))
                np.copyto(z, proposed, where=accepted[:, None])
                np.copyto(theta, parameters, where=accepted[:, None])
                np.copyto(current, density, where=accepted)
                rate = np.count_nonzero(accepted) / len(z)
                if is_fresh:
                    fresh_rate, progress = rate, progress + rate
                else:
                    stride, progress = stride * (0.7 + rate), progress + rate / 2
                if progress >= _REFRESHMENT:
                    break
        return replace(self, z=z, theta=theta, log_weights=np.zeros(len(z)))


def _log_sum(values: Array) -> float:
    top = values.max()
    return float(top + np.log(np.exp(values - top).sum()))


def _fresh(z: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draws from a t law with the cloud's mean and covariance, and the Hastings correction."""
    count, k = z.shape
    mean = z.mean(axis=0)
    centred = (z - mean).T
    covariance = centred @ centred.T / count
    covariance.flat[:: k + 1] *= 1 + 1e-9
    try:
        root = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:  # the cloud has collapsed in some direction
        return z, np.full(count, -np.inf)
    old = np.linalg.inv(root) @ centred
    new = rng.standard_normal((k, count)) / np.sqrt(rng.chisquare(_FREEDOM, count) / _FREEDOM)
    ratio = (_FREEDOM + (new * new).sum(axis=0)) / (_FREEDOM + (old * old).sum(axis=0))
    return (root @ new).T + mean, (_FREEDOM + k) / 2 * np.log(ratio)


def _stepped(z: Array, stride: float, rng: np.random.Generator) -> tuple[Array, Array]:
    first, second = rng.integers(len(z), size=(2, len(z)))
    return z + stride * (z[first] - z[second]), np.zeros(len(z))
