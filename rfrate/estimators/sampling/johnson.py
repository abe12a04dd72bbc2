"""A proposal distribution fitted to a cloud of particles."""

import math

import numpy as np

from rfrate.core.arrays import Array

_WIDENING = 1.5  # of the variance, so that proposals reach where the cloud has yet to go


class JohnsonProposal:
    """Johnson's S_U distribution: normal in the inverse hyperbolic sine of each coordinate.

    That leaves the middle of a cloud as it is, and draws in tails as long as a prior's. Points are
    columns here, which keeps each coordinate together in memory.

    Attributes
    ----------
    own_density : the log-density of the points that it was fitted to. It is NaN if they have
        collapsed in some coordinate.
    """

    def __init__(self, points: Array) -> None:
        k, count = points.shape
        ordered = np.sort(points[:, :: 1 + count // 256])
        low, self._median, high = (ordered[:, len(ordered.T) * n // 4, None] for n in (1, 2, 3))
        self._width = 1.5 * (high - low)
        normal, cosh = self._arcsinh(points)
        self._mean = normal.sum(axis=1, keepdims=True) / count
        normal -= self._mean
        covariance = normal @ normal.T * (_WIDENING / count) + 1e-12 * np.eye(k)
        self._root = np.linalg.cholesky(
            covariance if math.isfinite(covariance.sum()) else np.eye(k)
        )
        self._inverse = np.linalg.inv(self._root)
        self._log_size = np.log(self._width[:, 0] * self._root.diagonal()).sum()
        self.own_density = self._density(self._inverse @ normal, cosh)

    @property
    def state(self) -> dict[str, Array]:
        """What a saved filter keeps of it."""
        names = ("median", "width", "mean", "root", "inverse", "log_size")
        return {name: vars(self)[f"_{name}"] for name in names}

    @classmethod
    def from_state(cls, state: dict[str, Array]) -> "JohnsonProposal":
        """The proposal that has this `state`."""
        proposal = object.__new__(cls)
        vars(proposal).update({f"_{name}": value for name, value in state.items()})
        return proposal

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """New points, and their log-densities."""
        scores = rng.standard_normal((len(self._root), count))
        rising = np.exp(self._mean + self._root @ scores) / 2
        falling = 0.25 / rising
        points = self._median + self._width * (rising - falling)
        return points, self._density(scores, rising + falling)

    def log_density(self, points: Array) -> Array:
        """The log-density, less a constant that all such proposals share."""
        normal, cosh = self._arcsinh(points)
        return self._density(self._inverse @ (normal - self._mean), cosh)

    def _arcsinh(self, points: Array) -> tuple[Array, Array]:
        # By way of a logarithm, the inverse of sinh takes a third of the time.
        sinh = (points - self._median) / self._width
        cosh = np.sqrt(1 + sinh * sinh)
        return np.copysign(np.log(np.abs(sinh) + cosh), sinh), cosh

    def _density(self, scores: Array, cosh: Array) -> Array:
        return -0.5 * (scores * scores).sum(axis=0) - np.log(cosh.prod(axis=0)) - self._log_size
