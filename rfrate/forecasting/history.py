"""What the forecast remembers of a series. Memory is counted in observations."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.data.sample import Sample

# The half-lives of the three means in the volatility, and the share of each.
VOLATILITY_MIX = {5: 0.40, 60: 0.45, 500: 0.15}
# Of the mean move over the whole history: a rate that has long stood still can move again.
VOLATILITY_FLOOR = 0.03


@dataclass(frozen=True)
class RateHistory:
    """A rate that has moved, with time counted in the sample's usual steps.

    Attributes
    ----------
    rates : the change since the first date, without any move across a hole in the dates.
    volatility : at each date, the typical absolute move in a usual step.
    clock : the time of each date; None where the dates are even.
    """

    rates: Array
    volatility: Array
    clock: Array | None

    @classmethod
    def of(cls, sample: Sample) -> Self | None:
        """The history in `sample`, or None if its rate never moves."""
        moves = np.diff(sample.values) * sample.is_step
        if not moves.any():
            return None
        rates, clock = np.r_[0, moves.cumsum()], clock_of(sample)
        return cls(rates, running_volatility(rates, clock), clock)

    def __len__(self) -> int:
        return len(self.rates)

    def stretch(self, start: int, end: int) -> Values:
        """At each date, the time from `start` to `end` steps later, over what is usual."""
        return stretch(self.clock, start, end)

    def stretched(self, moves: Array, horizons: Array) -> Array:
        """Legs by dates: `moves` that accrue with time, over the time that each leg took."""
        if self.clock is None:
            return moves
        return moves * np.array([self.stretch(*leg) for leg in pairwise(horizons)])


def clock_of(sample: Sample) -> Array | None:
    """The time of each uneven date in usual steps, where a hole counts as one; None if even."""
    return None if sample.is_even else np.r_[0, (sample.gaps("one step") / sample.dt).cumsum()]


def stretch(clock: Array | None, start: int, end: int) -> Values:
    """As `RateHistory.stretch`. Steps after the last date count as usual ones."""
    if clock is None:
        return 1.0
    onward = np.r_[clock, clock[-1] + np.arange(1, end + 1)]
    return (onward[end:] - onward[start : start + len(clock)]) / (end - start)


def ewma(values: Array, half_life: float) -> Array:
    """At each date, the exponentially weighted mean of the values so far."""
    from scipy.linalg.blas import dtbsv

    # The recursion is a bidiagonal system, which BLAS solves in a fifth of the time of pandas' ewm.
    decay = np.log(0.5) / half_life
    means = dtbsv(1, np.full((2, len(values)), -np.exp(decay), order="F"), values, lower=1, diag=1)
    means *= -np.expm1(decay)
    early = means[: int(54 * half_life)]  # after which the weights add up to one
    early /= -np.expm1(decay * np.arange(1, len(early) + 1))
    return means


def running_volatility(rates: Array, clock: Array | None = None) -> Array:
    """At each date, the typical absolute move in one unit of the `clock`, or in one step.

    Absolute moves, because one policy step or spike would rule a mean of squares for months.
    """
    moves = np.abs(np.diff(rates))
    if clock is not None:
        moves /= np.sqrt(np.diff(clock))
    recent = sum(share * ewma(moves, life) for life, share in VOLATILITY_MIX.items())
    volatility = recent + VOLATILITY_FLOOR * moves.mean()
    return np.concatenate([[moves.mean()], volatility])


def doubling_horizons(size: float) -> Array:
    """0, 1, 2, 4, 8, ... up to the first that reaches `size`: the steps that are estimated."""
    steps = max(1, int(np.ceil(size - 1e-9)))
    return np.concatenate([[0], 2 ** np.arange((steps - 1).bit_length() + 1)])
