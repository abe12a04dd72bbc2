"""A lattice for the rate exp(φ(t) + x), on which φ is fitted to a curve by forward induction."""

import math
from collections.abc import Callable

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.wording import argument
from rfrate.curves.interpolation import RateCurve
from rfrate.dynamics.gaussian.ornstein_uhlenbeck import OrnsteinUhlenbeck
from rfrate.errors import PricingError
from rfrate.pricing.engines.lattices import FactorLattice

_STEPS_PER_YEAR = 4  # of the coarsest lattice
_WIDEST_SPACING = 0.3  # in ln r
MOST_ITERATIONS = 50


class LognormalLattice(FactorLattice):
    """Each step is discounted at the rates of its middle. `median` gives φ at any time."""

    def __init__(
        self,
        curve: RateCurve,
        factor: OrnsteinUhlenbeck,
        median: Callable[[Values], Values],
        rate: float,
        dates: Array,
        exercises: Array,
        refinements: int,
    ) -> None:
        start = math.log(max(rate, 1e-12) / curve.forward(0.0))
        super().__init__(factor, dates, exercises, refinements, start=start, widest=_WIDEST_SPACING)
        self.dates, self.median = dates, median
        counts = np.ceil(np.diff(dates) * _STEPS_PER_YEAR - 1e-9).clip(1).astype(int) << refinements
        self.firsts = np.r_[0, counts.cumsum()]
        times = np.interp(np.arange(self.firsts[-1] + 1), self.firsts, dates)
        # Moves lead from each date to the middles of its steps, and on to the next date.
        stops = np.insert((times[1:] + times[:-1]) / 2, self.firsts, dates)
        spans = stops[:-1], np.diff(stops)
        moves = zip(factor.decay(*spans).tolist(), factor.variance(*spans).tolist(), strict=True)
        self.moves = [self.move(*move) for move in moves]
        self.discounts = self._fit(-np.expm1(np.diff(curve.log_discount(times))), times)

    def rates(self, date: int) -> Array:
        return np.exp(self.median(self.dates[date]) + self.nodes)

    def roll_back(self, values: Array, date: int) -> Array:
        first, last = self.firsts[date : date + 2]
        values = self.moves[last + date].expectation(values)
        for step in range(last - 1, first - 1, -1):
            values = self.moves[step + date].expectation(self.discounts[step] * values)
        return values

    def _fit(self, losses: Array, times: Array) -> list[Array]:
        """Each step's discount factors, under which it loses as much value as the curve does."""
        growth, values = np.exp(np.minimum(self.nodes, 50)), (self.nodes == 0) * 1.0
        moves, date_steps = iter(self.moves), set(self.firsts[1:].tolist())
        discounts, ratio = [], 1.0
        for step, loss in enumerate(losses.tolist()):
            if step in date_steps:
                values = next(moves).forward(values)
            values = next(moves).forward(values)
            # Their own total, not the curve's: an error would grow as the discount factor falls.
            weighted, total = values * growth, float(values.sum())
            mean = float(weighted.sum())
            linear = loss * total / mean  # which would do, were interest simple
            scale = ratio * abs(linear)
            for _ in range(MOST_ITERATIONS):  # Newton's method on the logarithm of the loss
                change = np.expm1(-scale * growth)
                lost, slope = -float(values @ change), scale * (mean + float(weighted @ change))
                move = math.log(abs(loss * total / lost)) * abs(lost / slope)
                scale *= math.exp(max(-1.0, min(move, 1.0)))
                if abs(move) < 3e-4:  # the error left is far below its square
                    break
            else:
                raise cannot_fit(times[step + 1])
            discounts.append(np.exp(-scale * growth)[:, None])
            values, ratio = values * discounts[-1][:, 0], scale / abs(linear)
        return discounts


def cannot_fit(years: float) -> PricingError:
    """The error of a lognormal rate too volatile for any φ to meet the curve."""
    return PricingError(
        f"The model cannot be fitted to the curve at {years:.3g} years: the logarithm of the rate "
        f"varies too widely by then. Give the model a {argument('shift')}, which lowers sigma, or "
        "use HullWhite."
    )
