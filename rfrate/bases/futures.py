"""Simulated paths of prices, on which payments are revalued at a horizon."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

import rfrate
from rfrate.core.arrays import Array

SAME_TIME = 1e-9  # years


class Resets(NamedTuple):
    """Floating periods: the years at which each rate is fixed and paid, and the notional received.

    Until its rate is fixed, a period is worth its notional at the fixing less the same at the
    payment. `cash_flows` hold it in that form.
    """

    fixings: Array = np.empty(0)
    payments: Array = np.empty(0)
    notionals: Array = np.empty(0)

    @classmethod
    def joined(cls, holdings: Iterable[tuple["Resets", Any]]) -> "Resets":
        """The periods of several holdings, each in some quantity. Like periods are netted."""
        held = [[*each[:2], quantity * each.notionals] for each, quantity in holdings]
        if not held:
            return cls()
        rows = np.hstack(held)
        dates, which = np.unique(rows[:2].round(12), axis=1, return_inverse=True)
        return cls(dates[0], dates[1], np.bincount(which.ravel(), rows[2], dates.shape[1]))


class Futures(ABC):
    """What a source gives `risk`: its prices today, and on each of its paths.

    Attributes
    ----------
    clock : the years from today to each step up to the horizon, from 0.
    source : what prices today.
    """

    clock: Array
    source: "rfrate.PriceSource"

    @abstractmethod
    def discount(self, terms: Array, step: int) -> Array:
        """Paths by `terms`: the discount factors at that step. Today's may be one row."""

    @abstractmethod
    def worth(self, times: Array, amounts: Array) -> Array:
        """On each path, the value at the horizon of `amounts`: one row, or a row for each path."""

    def values(self, times: Array, amounts: Array, resets: Resets) -> Array:
        """The same, with each floating rate fixed at its forward on the last curve up to then."""
        is_fixed = resets.fixings < self.clock[-1] - SAME_TIME
        fixings, payments, notionals = (each[is_fixed] for each in resets)
        values = self.worth(np.r_[times, fixings], np.r_[amounts, -notionals])
        for step, now in self._by_step(fixings):
            terms = np.maximum(np.r_[fixings[now], payments[now]] - self.clock[step], 0)
            start, end = np.split(self.discount(terms, step), 2, axis=-1)
            values = values + self.worth(payments[now], notionals[now] * start / end)
        return values

    def check(self, times: Array, amounts: Array) -> None:
        """Warn if the paths are no measure of the risk in these payments."""
        return

    def _by_step(self, times: Array) -> Iterator[tuple[int, Array]]:
        """Each step that is the last up to some of `times`, and which those are."""
        steps = self.clock.searchsorted(times + SAME_TIME) - 1
        return ((step, steps == step) for step in np.unique(steps).tolist())
