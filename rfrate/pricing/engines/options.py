"""Rights to exercise, as an engine sees them, and the formula for those with a single date."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfrate.bases.futures import SAME_TIME
from rfrate.core.arrays import Array, Values
from rfrate.pricing.engines.affine import AffinePricer

_MOST_ITERATIONS = 100
_LARGEST_EXPONENT = 300


@dataclass(frozen=True, eq=False)
class Options:
    """Rights to end a stream of payments for a lump sum. Each array has a row for each stream.

    A right's value is what it adds to that of the payments for their holder: above zero for a put,
    and below zero for a call. A payment due at the time of an exercise is made in any case.

    Attributes
    ----------
    times, amounts : the payments.
    exercises : the years at which rights may be used, ascending.
    puts : the sum that the holder may then demand, or −inf.
    calls : the sum that the issuer may then pay, or +inf.
    """

    times: Array
    amounts: Array
    exercises: Array
    puts: Array
    calls: Array

    @classmethod
    def on(
        cls,
        times: Values,
        amounts: Values,
        exercises: Values,
        *,
        puts: Values = -np.inf,
        calls: Values = np.inf,
    ) -> "Options":
        """The rights on one stream, or on a column of them."""
        times, amounts = np.broadcast_arrays(*np.atleast_2d(times, amounts))
        exercises, puts, calls = np.broadcast_arrays(*np.atleast_2d(exercises, puts, calls))
        return cls(times, amounts, exercises, puts, calls)

    @cached_property
    def is_european(self) -> bool:
        """Whether each stream has a single right, on which Jamshidian's formula holds.

        That needs all that is given up for the later payments to fall due before them.
        """
        has_one = self.puts.shape[1] == 1 and (np.isinf(self.puts) != np.isinf(self.calls)).all()
        is_later_negative = np.maximum.accumulate(self.amounts > 0, axis=1) & (self.amounts < 0)
        return bool(has_one and not is_later_negative.any() and (self.strikes >= 0).all())

    @property
    def strikes(self) -> Array:
        """The lump sums, where each date has either a put or a call."""
        return np.where(np.isinf(self.puts), self.calls, self.puts)

    @cached_property
    def exchange(self) -> tuple[Array, Array, Array]:
        """What a European call would exchange: times, amounts, and whether the outcome is open.

        The strike comes first, and then the payments, of which those until the expiry count as 0.
        """
        times = np.maximum(np.hstack([self.exercises, self.times]), self.exercises)
        is_ahead = self.times > self.exercises + SAME_TIME
        amounts = np.hstack([-self.strikes, self.amounts * is_ahead])
        return times, amounts, (times[:, 0] > 0) & (amounts > 0).any(axis=1)

    def aged(self, years: float) -> "Options":
        """The same rights so many years later, which is not after the first exercise."""
        times, amounts = np.maximum(self.times - years, 0), self.amounts * (self.times > years)
        return Options(times, amounts, self.exercises - years, self.puts, self.calls)

    def scaled(self, factor: Callable[[Array], Array]) -> "Options":
        """With every sum multiplied by a `factor` that depends on its time."""
        return self.on_curves(factor(np.hstack([self.times, self.exercises]))[None])

    def on_curves(self, factors: Array) -> "Options":
        """A copy of the streams for each curve, with its sums multiplied by that curve's factors.

        `factors` are curves by streams by times: those of the payments, then of the exercises.
        """
        late, early = np.split(factors, [self.times.shape[1]], axis=-1)
        payments = np.broadcast_arrays(self.times, self.amounts * late)
        rights = np.broadcast_arrays(self.exercises, self.puts * early, self.calls * early)
        return Options(*(each.reshape(-1, each.shape[-1]) for each in (*payments, *rights)))

    def streams(self, rows: Array | list[int]) -> "Options":
        """Some of the streams."""
        rights = self.exercises[rows], self.puts[rows], self.calls[rows]
        return Options(self.times[rows], self.amounts[rows], *rights)

    def without_first_date(self) -> "Options":
        """The rights that remain once the first date of exercise has passed."""
        rights = self.exercises[:, 1:], self.puts[:, 1:], self.calls[:, 1:]
        return Options(self.times, self.amounts, *rights)


def distinct_times(times: Array) -> Array:
    """Today and `times`, ascending, without those that differ by rounding alone."""
    times = np.unique(np.r_[0.0, times])
    return times[np.diff(times, prepend=-1) > SAME_TIME]


def place_among(dates: Array, times: Array) -> Array:
    """The place of each of `times` among the `distinct_times` made of them."""
    return np.searchsorted(dates, times + SAME_TIME) - 1


def jamshidian(pricer: AffinePricer, rate: float, options: Options) -> Array:
    """European rights: a call is exercised if the rate at expiry is below a critical level.

    call = Σ amount·P(time)·Pr(exercise) − strike·P(expiry)·Pr(exercise), each probability with its
    own bond as numeraire.
    """
    times, amounts, is_open = options.exchange
    logs = pricer.log_prices(np.array([rate]), times.ravel(), 0.0).reshape(times.shape)
    present = amounts * np.exp(logs)
    forward = present.sum(axis=1)
    call = np.maximum(forward, 0)
    if is_open.any():
        rows = slice(None) if is_open.all() else is_open
        times, logs = times[rows], logs[rows]
        a, b, cdf = pricer.at_expiry(rate, times[:, :1], times - times[:, :1], logs - logs[:, :1])
        probabilities = cdf(_critical_levels(amounts[rows], a, b))
        call[rows] = np.maximum(np.vecdot(present[rows], probabilities), call[rows])
    return np.where(np.isinf(options.puts[:, 0]), -call, call - forward)


def _critical_levels(amounts: Array, a: Array, b: Array) -> Array:
    """The x at which each row's amounts, at log prices a − b·x, are worth nothing in all.

    Newton's method works on the log ratio of what is received to what is paid, which is nearly
    linear. Where no x will do, it ends so far out that exercise is certain or impossible.
    """
    weights, levels = np.empty((4, *amounts.shape)), np.zeros(len(a))
    np.subtract(np.maximum(amounts, 0, out=weights[0]), amounts, out=weights[1])
    np.multiply(weights[:2], b, out=weights[2:])
    limit = _LARGEST_EXPONENT / b[:, -1]
    for _ in range(_MOST_ITERATIONS):
        received, paid, slope_in, slope_out = np.vecdot(weights, np.exp(a - b * levels[:, None]))
        move = np.log(received / paid) / np.maximum(slope_in / received - slope_out / paid, 1e-300)
        before, levels = levels, np.minimum(np.maximum(levels + move, -limit), limit)
        if (np.abs(levels - before) * b[:, -1]).max() < 1e-5:  # the price errs by its fourth power
            break
    return levels[:, None]
