"""Metropolis chains that update one coordinate at a time."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from rfrate.bases.intervals import sample_covariance
from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.dynamics.likelihood import Likelihood
from rfrate.estimators.optimisation.newton import Optimum
from rfrate.estimators.optimisation.sensitivity import root_of_inverse
from rfrate.estimators.sampling.importance import draw_posterior
from rfrate.estimators.sampling.prior import Prior

_PILOT_DRAWS = 500
_SWEEPS_PER_TUNING = 50
_MOST_KURTOSIS = 10
_ARCSINH_SCALE = 0.8  # standard deviations
# A Bactrian step is near ±1 times its size, and seldom tiny. It wastes fewer proposals than a
# normal one, and is best at this size and rate of acceptance (Yang and Rodríguez, 2013).
_MODE, _FIRST_SIZE, _BEST_RATE = 0.95, 2.3, 0.3

# The pilot's points, the parameters for any points, and the posterior's log-density at them.
Space = tuple[Array, Callable[[Array], Array], Callable[[Array], Array]]


def run_chains(
    prior: Prior,
    likelihood: Likelihood,
    optimum: Optimum,
    rng: np.random.Generator,
    *,
    chains: int,
    draws: int,
    burn_in: int,
    cholesky: bool = True,
) -> tuple[Array, Array]:
    """The draws, by chain, draw and parameter; and each coordinate's rate of acceptance.

    A pilot sample gives the chains their starts and the covariance. Where the data outweigh the
    prior that is the likelihood's own, and it still exists where the maximum lies on a bound.
    """
    pilot, _ = draw_posterior(prior, likelihood, optimum, _PILOT_DRAWS, rng)
    space = _straightened(prior, likelihood, pilot)
    if cholesky:
        has_funnel = not prior.model.linear_form() and _kurtosis(space[0]).max() > _MOST_KURTOSIS
        space = whitened(*(_on_features(prior, likelihood, pilot) if has_funnel else space))
    return chains_in(space, likelihood.n_terms, rng, chains=chains, draws=draws, burn_in=burn_in)


def chains_in(
    space: Space, terms: int, rng: np.random.Generator, *, chains: int, draws: int, burn_in: int
) -> tuple[Array, Array]:
    """The same in any `space`, whose target costs as much as `terms` densities."""
    starts, parameters, log_target = space
    # Each coordinate's spread with the others held.
    spreads = 1 / np.linalg.norm(root_of_inverse(sample_covariance(starts)), axis=1)
    depth = int(np.clip(math.log2(5000 / terms), 1, 7))
    samplers = [
        _Chain(log_target, start, spreads, depth, rng) for start in rng.choice(starts, chains)
    ]
    marks = [*range(-burn_in, 0, _SWEEPS_PER_TUNING), *range(0, draws, 250), draws]
    points, accepted = np.empty((chains, draws, len(spreads))), np.zeros(len(spreads))
    for first, last in track(pairwise(marks), len(marks) - 1, "Sampling"):
        for chain, sampler in enumerate(samplers):
            visited, counts = sampler.sweep(last - first)
            if first < 0:
                sampler.tune(counts / (last - first))
            else:
                points[chain, first:last], accepted = visited, accepted + counts
    kept = parameters(points.reshape(-1, len(spreads))).reshape(points.shape)
    return kept, accepted / (chains * draws)


def _straightened(prior: Prior, likelihood: Likelihood, pilot: Array) -> Space:
    """The parameters, with a ridge made straight: by σ² against β, or by log σ against γ."""
    scales = np.flatnonzero(prior.features.is_scale)
    has_shape = np.count_nonzero(prior.features.sensitivity.in_diffusion) > len(scales)
    straighten, restore = (np.log, np.exp) if has_shape else (np.square, np.sqrt)

    def with_scales(change: Callable[[Array], Array], rows: Array) -> Array:
        rows = rows.copy()
        rows[:, scales] = change(rows[:, scales])
        return rows

    def log_target(points: Array) -> Array:
        with np.errstate(all="ignore"):
            theta = with_scales(restore, points)
            stretch = np.log(theta[:, scales]).sum(axis=1) * (1 if has_shape else -1)
            return prior.log_density_of(theta) + likelihood(theta) + stretch

    return with_scales(straighten, pilot), partial(with_scales, restore), log_target


def _on_features(prior: Prior, likelihood: Likelihood, pilot: Array) -> Space:
    """The prior's coordinates, which take longer to leave but have no funnel, as θ has with κ."""

    def log_target(z: Array) -> Array:
        return likelihood(prior.parameters(z)) + prior.log_density(z)

    return prior.coordinates(pilot), prior.parameters, log_target


def whitened(
    pilot: Array, parameters: Callable[[Array], Array], log_target: Callable[[Array], Array]
) -> Space:
    """The Cholesky coordinates, drawn in by arcsinh so that a chain crosses a long tail quickly."""
    # From the last parameter back, so that a change of units, which adds a multiple of γ to log σ,
    # leaves the coordinates as they were.
    root = _ARCSINH_SCALE * np.linalg.cholesky(sample_covariance(pilot[:, ::-1]))[::-1, ::-1]
    centre = pilot.mean(axis=0)

    def restored(points: Array) -> Array:
        return centre + np.sinh(points) @ root.T

    return (
        np.arcsinh(np.linalg.solve(root, (pilot - centre).T).T),
        lambda points: parameters(restored(points)),
        lambda points: log_target(restored(points)) + np.log(np.cosh(points)).sum(axis=1),
    )


def _kurtosis(points: Array) -> Array:
    return (((points - points.mean(axis=0)) / points.std(axis=0)) ** 4).mean(axis=0)


class _Chain:
    """One chain. It steps each coordinate in turn, at first by a multiple of its spread."""

    def __init__(
        self,
        log_target: Callable[[Array], Array],
        start: Array,
        spreads: Array,
        depth: int,
        rng: np.random.Generator,
    ) -> None:
        self._log_target, self._sizes, self._rng = log_target, _FIRST_SIZE * spreads, rng
        self._point, self._log_density = start, float(log_target(start[None])[0])
        self._subsets = (np.arange(2**depth)[:, None] >> np.arange(depth)) & 1
        self._tunings = 0

    def tune(self, rates: Array) -> None:
        """Lengthen the steps that are accepted too often, by less each time."""
        self._tunings += 1
        self._sizes *= np.exp(3 * (rates - _BEST_RATE) / self._tunings**0.7)

    def sweep(self, count: int) -> tuple[Array, Array]:
        """The point after each of `count` rounds of updates, and the acceptances of each move."""
        rng, k, depth = self._rng, len(self._point), self._subsets.shape[1]
        jumps = rng.normal(rng.choice([-_MODE, _MODE], (count, k)), math.sqrt(1 - _MODE**2))
        steps = (jumps[..., None] * np.diag(self._sizes)).reshape(-1, k)
        allowances = rng.standard_exponential(len(steps)).tolist()
        visited, accepted = np.empty_like(steps), np.zeros(len(steps))
        for first in range(0, len(steps), depth):
            # One call covers every point that the next few updates could reach, and costs little
            # more than a call for one point. The chain is the same as if it went step by step.
            ahead = steps[first : first + depth]
            points = self._point + self._subsets[: 2 ** len(ahead), : len(ahead)] @ ahead
            log_densities, here = [self._log_density, *self._log_target(points[1:]).tolist()], 0
            for bit in range(len(ahead)):
                if log_densities[here + 2**bit] > log_densities[here] - allowances[first + bit]:
                    here, accepted[first + bit] = here + 2**bit, 1
                visited[first + bit] = points[here]
            self._point, self._log_density = points[here], log_densities[here]
        return visited[k - 1 :: k], accepted.reshape(count, k).sum(axis=0)
