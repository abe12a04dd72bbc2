"""The factor dx = −β(t)·x dt + σ(t) dW, which drives the normal and the lognormal short rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.dynamics.scheduled import knots_of, value_at
from rfrate.dynamics.transitions import decay_time, growth


def squared_decay_area(beta: Values, years: Values) -> Values:
    """The integral of the square of `decay_time`."""
    x = -beta * years
    return years**3 * (4 * exp_remainder(3, 2 * x) - 2 * exp_remainder(3, x))


def exp_remainder(order: int, x: Values) -> Values:
    """eˣ less its first `order` Taylor terms, over x to that power."""
    near = np.abs(x) < 1
    small, large = np.where(near, x, 0.0), np.where(near, 1.0, x)
    series = np.polyval([1 / math.factorial(order + n) for n in range(18, -1, -1)], small)
    direct = growth(large)
    for n in range(1, order):
        direct = (direct - 1 / math.factorial(n)) / large
    return np.where(near, series, direct)


@dataclass(frozen=True)
class OrnsteinUhlenbeck:
    """The moments of x and of its integral, over the `years` that follow `start`.

    β and σ are each a number, an array of them that broadcasts with the times, or a `Piecewise`.
    """

    beta: Values
    sigma: Values

    @property
    def knots(self) -> Array:
        """The years at which β or σ changes."""
        return knots_of(self.beta, self.sigma)

    def decay(self, start: Values, years: Values) -> Values:
        """The share of x that is left."""
        return np.exp(-sum(beta * length for beta, _, length in self._pieces(start, years)))

    def loading(self, start: Values, years: Values) -> Values:
        """The integral of `decay`, by which a bond's log price falls with a normal rate."""
        if not knots_of(self.beta).size:
            return decay_time(self.beta, years)
        total: Values = 0.0
        left = 1.0
        for beta, _, length in self._pieces(start, years):
            total, left = total + left * decay_time(beta, length), left * np.exp(-beta * length)
        return total

    def variance(self, start: Values, years: Values) -> Values:
        """The variance of x."""
        total = 0.0
        for beta, sigma, length in self._pieces(start, years):
            total = total * np.exp(-2 * beta * length) + sigma**2 * decay_time(2 * beta, length)
        return total

    def covariance(self, start: Values, years: Values) -> Values:
        """The covariance of x with its integral."""
        total: Values = 0.0
        done: Values = 0.0
        for beta, sigma, length in self._pieces(start, years):
            b, before = decay_time(beta, length), self.variance(start, done)
            total = (total + b * before) * np.exp(-beta * length) + (sigma * b) ** 2 / 2
            done = done + length
        return total

    def constants(self, start: Values, years: Values) -> tuple[Values, Values]:
        """The constant β and σ under which x would make the same move."""
        if not self.knots.size:
            return self.beta, self.sigma
        beta = sum(beta * length for beta, _, length in self._pieces(start, years)) / years
        return beta, np.sqrt(self.variance(start, years) / decay_time(2 * beta, years))

    def _pieces(self, start: Values, years: Values) -> Iterator[tuple[Values, Values, Values]]:
        """β, σ and the time spent, in each period over which both are constant."""
        spent, opening = 0.0, 0.0
        for knot in self.knots:
            until = np.clip(knot - start, 0, years)
            yield value_at(self.beta, opening), value_at(self.sigma, opening), until - spent
            spent, opening = until, knot
        yield value_at(self.beta, opening), value_at(self.sigma, opening), years - spent
