"""Exact joint steps of Gaussian factors and of the short rate's integral, for one factor or many.

The factors follow dx = (c − Kx) dt + dW, and the integral grows by w·x dt. So the integral is one
more factor, with no noise of its own, and the exact step of the factors serves for both.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.dynamics.gaussian.factors import FactorDynamics, matrix_root


class GaussianSteps(NamedTuple):
    """z' = slope·z + intercept + noise, where z is the factors and then the integral.

    Leading axes run over steps or parameter sets. `intercept` is a column.
    """

    slope: Array
    intercept: Array
    covariance: Array

    @classmethod
    def solving(cls, dynamics: FactorDynamics, weights: Array, dt: Values) -> "GaussianSteps":
        """The steps of length `dt`, which may differ along the leading axes of `dynamics`."""
        leading = [(0, 0)] * (dynamics.intercept.ndim - 1)
        intercept = np.pad(dynamics.intercept, [*leading, (0, 1)])[..., None]
        reversion, covariance = (np.pad(each, [*leading, (0, 1), (0, 1)]) for each in dynamics[1:])
        reversion[..., -1, :-1] = -weights
        dt = np.asarray(dt)[..., None, None]
        per_step = FactorDynamics((intercept * dt)[..., 0], reversion * dt, covariance * dt)
        shift, slope, noise = per_step.step(1.0)
        return cls(slope, shift[..., None], noise)

    def then(self, later: "GaussianSteps") -> "GaussianSteps":
        """These steps followed by the `later` ones."""
        return GaussianSteps(
            later.slope @ self.slope,
            later.slope @ self.intercept + later.intercept,
            later.slope @ self.covariance @ later.slope.mT + later.covariance,
        )

    def take(self, index: Values) -> "GaussianSteps":
        """Some of the steps."""
        return GaussianSteps(*(each[index] for each in self))

    def joined(self, edges: Array) -> "GaussianSteps":
        """One step for each run of consecutive steps, from one of `edges` up to the next."""
        firsts, counts = edges[:-1], np.diff(edges)
        whole = self.take(firsts)
        for place in range(1, counts.max()):
            longer = counts > place
            further = whole.take(longer).then(self.take(firsts[longer] + place))
            for array, values in zip(whole, further, strict=True):
                array[longer] = values
        return whole


@dataclass(frozen=True)
class GaussianProcess:
    """The factors from `start`, by one of `steps` to each later date."""

    start: Array
    steps: GaussianSteps

    def draw(self, n_paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
        slopes, intercepts, covariances = self.steps
        normals = rng.standard_normal((len(slopes), len(self.start) + 1, n_paths))
        paths = np.empty((len(slopes) + 1, *normals.shape[1:]))
        paths[0] = np.append(self.start, 0.0)[:, None]
        np.matmul(matrix_root(covariances), normals, out=paths[1:])
        paths[1:] += intercepts
        for slope, before, after in zip(slopes, paths, paths[1:], strict=False):
            after += slope @ before
        return paths[:, :-1], paths[:, -1]


@dataclass(frozen=True)
class GaussianMixture:
    """The factors from `start`, where each path repeats one of `steps`, drawn at random."""

    start: Array
    steps: GaussianSteps
    n_steps: int

    def draw(self, n_paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
        steps = self.steps.take(rng.integers(len(self.steps.slope), size=n_paths))
        matrices = np.stack([steps.slope, matrix_root(steps.covariance)])
        slope, root = np.moveaxis(matrices, 1, -1).copy()  # the paths run along the last axis
        normals = rng.standard_normal((self.n_steps, len(self.start) + 1, n_paths))
        paths = np.empty((self.n_steps + 1, *normals.shape[1:]))
        paths[0] = np.append(self.start, 0.0)[:, None]
        paths[1:] = np.einsum("ijp,tjp->tip", root, normals) + steps.intercept[..., 0].T
        for before, after in pairwise(paths):
            after += np.einsum("ijp,jp->ip", slope, before)
        return paths[:, :-1], paths[:, -1]
