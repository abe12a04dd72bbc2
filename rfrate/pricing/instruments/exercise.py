"""Rights along simulated curves: used when they fall due, and revalued at the horizon."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rfrate.bases.futures import SAME_TIME, Futures
from rfrate.core.arrays import Array
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.engines.options import Options
from rfrate.risk.options import by_proxy

_PAYMENTS_PER_BLOCK = 2**17
_NEAR_EXPIRY = 2  # times the years elapsed, within which a right has a kink among the paths


class Exercise(NamedTuple):
    """A stream's right that falls due by the horizon, as each path then sees it.

    Attributes
    ----------
    time : the years from today to it.
    times, amounts : the payments after that.
    factors : paths by those payments, their discount factors then.
    strikes : the lump sum on each path that uses the right, and else 0.
    is_used : whether each path does.
    """

    time: float
    times: Array
    amounts: Array
    factors: Array
    strikes: Array
    is_used: Array

    @property
    def gains(self) -> Array:
        """What each path's exercise is then worth to whoever had the right."""
        return np.abs(self.strikes - self.factors @ self.amounts) * self.is_used


@dataclass(frozen=True)
class AlongPaths:
    """Rights on `futures`, with the volatility of `engine` and a credit `spread` that is held."""

    engine: Engine
    futures: Futures
    spread: float

    @property
    def years(self) -> float:
        """From today to the horizon."""
        return float(self.futures.clock[-1])

    def values(
        self, options: Options, proceeds: Callable[["AlongPaths", Exercise], Array]
    ) -> tuple[Array, Array]:
        """On each path, what has come of exercise by the horizon, and what the open rights add.

        A right is weighed on the last curve up to its date, so no later move has a say.
        """
        is_early = options.exercises[:, 0] <= self.years + SAME_TIME
        settled, remaining = np.zeros(1), np.zeros(1)
        if not is_early.all():
            remaining = self._held(options.streams(~is_early), self.years)
        for row in np.flatnonzero(is_early).tolist():
            stream, is_open = options.streams([row]), np.ones(1, bool)
            while stream.exercises.size and stream.exercises[0, 0] <= self.years + SAME_TIME:
                exercise = self._first_exercise(stream, is_open)
                settled = settled + proceeds(self, exercise)
                stream, is_open = stream.without_first_date(), is_open & ~exercise.is_used
            if stream.exercises.size and is_open.any():
                remaining = remaining + is_open * self._held(stream, self.years)
        return settled, remaining

    def worth(self, times: Array, amounts: Array) -> Array:
        """On each path, the value at the horizon of `amounts`, which are paths by `times`."""
        spreads = np.exp(-self.spread * np.maximum(times - self.years, 0))
        return self.futures.worth(times, amounts * spreads)

    def _first_exercise(self, stream: Options, is_open: Array) -> Exercise:
        time, put, call = float(stream.exercises[0, 0]), stream.puts[0, 0], stream.calls[0, 0]
        is_later = stream.times[0] > time + SAME_TIME
        times, amounts = stream.times[0, is_later], stream.amounts[0, is_later]
        factors = self._discount(times - time, time)
        kept = factors @ amounts
        if stream.exercises.size > 1 and is_open.any():
            kept = kept + self._held(stream.without_first_date(), time)
        is_put, is_called = is_open & (put > kept), is_open & (call < kept)
        strikes = np.select([is_put, is_called], [put, call], 0.0)
        return Exercise(time, times, amounts, factors, strikes, is_put | is_called)

    def _discount(self, terms: Array, time: float) -> Array:
        """Paths by `terms`: the factors at `time`, which are forwards on the last curve."""
        step = int(self.futures.clock.searchsorted(time + SAME_TIME)) - 1
        waited = max(time - self.futures.clock[step], 0.0)
        factors = np.atleast_2d(self.futures.discount(waited + np.r_[0.0, terms], step))
        return factors[:, 1:] / factors[:, :1] * np.exp(-self.spread * terms)

    def _held(self, options: Options, time: float) -> Array:
        """On each path, the value at `time` of rights that fall due after it, all streams'."""
        options, engine = options.aged(time), self.engine
        terms, places = np.unique(
            np.hstack([options.times, options.exercises]), return_inverse=True
        )
        places = places.reshape(len(options.times), -1)
        factors = self._discount(terms, time)
        over_engine = factors / engine.discount(terms)

        def revalue(rights: Options, columns: Array, paths: Array) -> Array:
            blocks = np.array_split(paths, -(-len(paths) * columns.size // _PAYMENTS_PER_BLOCK))
            each = (rights.on_curves(over_engine[rows][:, columns]) for rows in blocks if len(rows))
            values = np.concatenate([engine.option_values(block) for block in each])
            return values.reshape(len(paths), -1).sum(axis=1)

        whole, curves = partial(revalue, options, places), np.log(factors)
        if engine._has_formula_for(options):
            return whole(np.arange(len(factors)))
        first = options.streams([0]).on_curves(factors[:, places[:1]])
        is_later = first.times > first.exercises[:, :1] + SAME_TIME
        moneyness = (first.amounts * is_later).sum(axis=1) - first.strikes[:, 0]
        if options.exercises.shape[1] == 1 or options.exercises.min() > _NEAR_EXPIRY * time:
            return by_proxy(whole, curves, moneyness)
        # The kink lies where the first right just makes up for the loss of the later ones.
        columns = np.delete(places, options.times.shape[1], axis=1)
        later = partial(revalue, options.without_first_date(), columns)
        kept = by_proxy(later, curves, moneyness)
        return kept + by_proxy(lambda paths: whole(paths) - later(paths), curves, moneyness + kept)
