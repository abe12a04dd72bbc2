"""Lattices: levels of the short rate at each of some dates, and discounted expectations."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.gaussian.ornstein_uhlenbeck import OrnsteinUhlenbeck

_STANDARD_DEVIATIONS = 7.0
# Of the coarsest lattice: nodes in a standard deviation of the shortest move between two exercise
# dates, and the most that there may be in one of the whole horizon.
_NODES_PER_MOVE, _MOST_NODES_PER_DEVIATION = 2.5, 25
_REFINEMENT = 1.6

# BLAS shares a product of more multiplications among threads, which wait on a busy machine.
LARGEST_PRODUCT = 2**17

_BRANCHES = np.arange(-5, 6)
_FROM_MOMENTS = np.linalg.inv(np.vander(_BRANCHES, increasing=True))


class Lattice(ABC):
    """Values are arrays of nodes by claims. Dates are counted from 0, which is today.

    The nodes are evenly spaced in some smooth function of the rate.
    """

    size: int  # the number of nodes
    interior: slice  # the nodes that the edges do not disturb
    is_homogeneous = False  # whether a price depends on the time to maturity alone

    @abstractmethod
    def rates(self, date: int) -> Array:
        """The rate at each node, ascending, as a decimal."""

    @abstractmethod
    def roll_back(self, values: Array, date: int) -> Array:
        """The values at `date` of claims that have `values` at the next."""

    @abstractmethod
    def today(self, values: Array) -> Array:
        """The values at today's rate, from those at today's nodes."""


class Move:
    """The transition matrix with the `weights` of each node's `neighbours`, by nodes and branches.

    It is dense for a small product, where that is quicker, and otherwise sparse.
    """

    def __init__(self, neighbours: Array, weights: Array) -> None:
        self.neighbours, self.weights, self.size = neighbours, weights, len(weights)

    def expectation(self, values: Array) -> Array:
        """From values after the move, by nodes and claims, to those before it."""
        return self._matrix(values) @ values

    def forward(self, state_prices: Array) -> Array:
        """From each node's state price before the move to those after it."""
        return state_prices @ self._matrix(state_prices)

    def _matrix(self, values: Array) -> Any:
        return self._dense if self.size * values.size <= LARGEST_PRODUCT else self._sparse

    @cached_property
    def _dense(self) -> Array:
        cells = self.neighbours + self.size * np.arange(self.size)[:, None]
        return np.bincount(cells.ravel(), self.weights.ravel(), self.size**2).reshape(self.size, -1)

    @cached_property
    def _sparse(self) -> Any:
        from scipy.sparse import csr_array

        starts = self.weights.shape[1] * np.arange(self.size + 1)
        return csr_array((self.weights.ravel(), self.neighbours.ravel(), starts), (self.size,) * 2)


class FactorLattice(Lattice):
    """A multinomial tree on evenly spaced levels of an Ornstein-Uhlenbeck factor.

    Parameters
    ----------
    start : the factor today.
    margin : how far the nodes go on beyond the factor's own range.
    steepness : the most by which a value's logarithm changes with the factor.
    widest : the largest spacing of the coarsest lattice.
    """

    def __init__(
        self,
        factor: OrnsteinUhlenbeck,
        dates: Array,
        exercises: Array,
        refinements: int,
        *,
        start: float = 0.0,
        margin: float = 0.0,
        steepness: float = 0.0,
        widest: float = math.inf,
    ) -> None:
        spread = math.sqrt(factor.variance(0.0, np.linspace(0, dates[-1], 50)).max())
        gaps = np.diff(exercises, prepend=0.0)
        shortest = math.sqrt(factor.variance(exercises - gaps, gaps).min(initial=spread**2))
        extent = _STANDARD_DEVIATIONS * spread + margin + abs(start)
        finest = extent / _STANDARD_DEVIATIONS / _MOST_NODES_PER_DEVIATION
        spacing = max(min(shortest / _NODES_PER_MOVE, widest), finest)
        self.spacing, self.start = spacing / _REFINEMENT**refinements, start
        self.steepness = steepness * self.spacing
        self.centre = math.ceil(extent / self.spacing)
        self.nodes = self.spacing * np.arange(-self.centre, self.centre + 1)
        self.size = len(self.nodes)
        self.interior = slice(self.size // 12, -(self.size // 12))
        self._known: dict[tuple[float, ...], Move] = {}

    def today(self, values: Array) -> Array:
        neighbours, weights = self._branches(np.array([self.start / self.spacing]), 0.0)
        return weights[0] @ values[neighbours[0]]

    def move(self, decay: float, variance: float, drift: float = 0.0) -> Move:
        """A normal move from each node x to decay·x + drift, on average."""
        drift, variance = drift / self.spacing, variance / self.spacing**2
        key = (round(1e11 * decay), round(1e9 * variance), round(1e9 * drift))
        if key not in self._known:
            means = decay * (np.arange(self.size) - self.centre) + drift
            self._known[key] = Move(*self._branches(means, variance))
        return self._known[key]

    def _branches(self, means: Array, variance: float) -> tuple[Array, Array]:
        """The nodes that each move reaches, and their weights. Distances are in spacings."""
        nearest = np.rint(means)
        offsets = means - nearest
        if variance >= 1:  # the trapezoidal rule is then exact to eight digits and more
            farthest = math.ceil(
                _STANDARD_DEVIATIONS * math.sqrt(variance) + self.steepness * variance
            )
            branches = np.arange(-farthest, farthest + 1)
            weights = np.exp((branches - offsets[:, None]) ** 2 * (-0.5 / variance))
            weights /= weights.sum(axis=1, keepdims=True)
        else:  # a narrower distribution falls between the nodes, so match its first ten moments
            branches, moments = _BRANCHES, [np.ones(len(means)), offsets]
            for order in range(1, len(branches) - 1):
                moments.append(offsets * moments[-1] + order * variance * moments[-2])
            weights = np.einsum("ki,kj->ij", moments, _FROM_MOMENTS)
        neighbours = nearest.astype(int)[:, None] + (self.centre + branches)
        return neighbours.clip(0, 2 * self.centre), weights


class NormalLattice(FactorLattice):
    """A normal short rate, which steps from date to date exactly.

    A value is the price of the bond that matures at the next date, times an expectation with that
    bond as numeraire. `means` are the rate's at each date, and `loadings` those bonds' a and b.
    """

    def __init__(
        self,
        factor: OrnsteinUhlenbeck,
        dates: Array,
        exercises: Array,
        refinements: int,
        means: Array,
        loadings: tuple[Array, Array],
    ) -> None:
        # Discounting gives more weight to low rates, the more so the longer the claim.
        longest = factor.loading(dates, dates[-1] - dates)
        tilt = factor.covariance(0.0, dates) + longest * factor.variance(0.0, dates)
        super().__init__(
            factor, dates, exercises, refinements, margin=tilt.max(), steepness=longest.max()
        )
        steps = dates[:-1], np.diff(dates)
        moves = factor.decay(*steps), factor.variance(*steps), -factor.covariance(*steps)
        self.means, self.loadings, self.moves = means, loadings, np.transpose(moves).tolist()

    def rates(self, date: int) -> Array:
        return self.means[date] + self.nodes

    def roll_back(self, values: Array, date: int) -> Array:
        a, b = self.loadings
        bond = np.exp(a[date] - b[date] * self.rates(date))
        return bond[:, None] * self.move(*self.moves[date]).expectation(values)
