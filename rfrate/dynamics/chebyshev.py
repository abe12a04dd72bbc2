"""Chebyshev nodes across a range of rates. A smooth function's values there stand for all of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from rfrate.core.arrays import Array

_MOST_NODES = 130
_LEAST_REACH = 0.02  # of the rates' size


class _Operators(NamedTuple):
    """Matrices that act on a function's values at the nodes `places` of [−1, 1]."""

    places: Array
    series: Array
    derivative: Array
    integral: Array  # to the series of the antiderivative, which has one term more


@cache
def _operators(count: int) -> _Operators:
    places = chebyshev.chebpts1(count)
    series = chebyshev.chebvander(places, count - 1).T * np.c_[[1, *[2] * (count - 1)]] / count
    derivative = chebyshev.chebvander(places, count - 2) @ chebyshev.chebder(series)
    return _Operators(places, series, derivative, chebyshev.chebint(series))


@dataclass(frozen=True)
class Grid:
    """`count` nodes within `reach` of `middle`, in the variable u: the rate, or its logarithm.

    Each method takes a function's values with the nodes on the first axis, and sets of parameters
    on the second.
    """

    middle: float
    reach: float
    count: int
    is_log: bool

    @classmethod
    def across(cls, low: float, high: float, *, is_log: bool) -> "Grid":
        """The coarsest grid that is worth a try. A power of the rate needs more nodes in logs."""
        if is_log:
            reach = max(math.log(high / low) / 2, _LEAST_REACH)
            return cls(math.log(high * low) / 2, reach, math.ceil(7 + 8 * reach**0.75), True)
        middle = (low + high) / 2
        return cls(middle, max((high - low) / 2, _LEAST_REACH * abs(middle), 1e-6), 6, False)

    @cached_property
    def rates(self) -> Array:
        """The nodes, as a column."""
        places = self.middle + self.reach * _operators(self.count).places[:, None]
        return np.exp(places) if self.is_log else places

    def polynomials(self, rates: Array) -> Array:
        """The Chebyshev polynomials at `rates`, to the degree `count`, along a new first axis."""
        places = ((np.log(rates) if self.is_log else rates) - self.middle) / self.reach
        found = np.empty((self.count + 1, *np.shape(places)))
        found[0], found[1], doubled = 1.0, places, 2 * places
        for degree in range(2, self.count + 1):
            row = np.multiply(doubled, found[degree - 1], out=found[degree, ...])
            row -= found[degree - 2]
        return found

    def counts(self, rates: Array) -> Array:
        """How many of `rates` lie nearest to each node."""
        nodes = self.rates[:, 0]
        edges = np.concatenate([[-np.inf], (nodes[1:] + nodes[:-1]) / 2, [np.inf]])
        return np.diff(np.sort(rates).searchsorted(edges))

    def series(self, values: Array) -> Array:
        """The coefficients of the function in `polynomials`, without the last."""
        return _operators(self.count).series @ values

    def derivative(self, values: Array) -> Array:
        """The values of the derivative in u."""
        return (_operators(self.count).derivative / self.reach) @ values

    def integral(self, values: Array) -> Array:
        """The coefficients in `polynomials` of an antiderivative in u."""
        return (_operators(self.count).integral * self.reach) @ values

    def error(self, values: Array) -> Array:
        """The size of the last two coefficients, which bounds the error between the nodes."""
        return np.abs(_operators(self.count).series[-2:] @ values).sum(axis=0)


def grids_across(low: float, high: float, positive_rates: bool) -> Iterator[Grid]:
    """Ever finer grids for the rates from `low` to `high`, in the order in which to try them."""
    if not (math.isfinite(high - low) and (low > 0 or not positive_rates)):
        return
    grid = Grid.across(low, high, is_log=positive_rates)
    if not positive_rates:
        yield grid
        if low > 0:
            yield Grid.across(low, high, is_log=True)
        grid = Grid(grid.middle, grid.reach, 24, False)
    while grid.count <= _MOST_NODES:
        yield grid
        grid = Grid(grid.middle, grid.reach, math.ceil(1.7 * grid.count), grid.is_log)
