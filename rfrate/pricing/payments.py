"""What a holding will pay, in the form that revaluation on a path takes."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rfrate.arrays import Array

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
    def joined(cls, holdings: Iterable[tuple["Resets", float]]) -> "Resets":
        """The periods of several holdings, each in some quantity. Like periods are netted."""
        rows = np.hstack([[*each[:2], quantity * each.notionals] for each, quantity in holdings])
        dates, which = np.unique(rows[:2].round(12), axis=1, return_inverse=True)
        return cls(*dates, np.bincount(which.ravel(), rows[2], dates.shape[1]))


def value_at_horizon(
    times: Array,
    amounts: Array,
    resets: Resets,
    clock: Array,
    discount: Callable[[Array, int], Array],
    worth: Callable[[Array, Array], Array],
) -> Array:
    """On each path, the value at the end of `clock` of the payments and of the rates fixed by then.

    A rate is fixed at its forward on the path's last curve up to its fixing date.

    Parameters
    ----------
    clock : the years from today to each step, from 0.
    discount : from terms and a step, to paths by terms: the discount factors at that step.
    worth : from times and their amounts, to the value of those on each path at the horizon. The
        amounts are one row, or a row for each path.
    """
    fixings, payments, notionals = (each[resets.fixings < clock[-1] - SAME_TIME] for each in resets)
    values = worth(np.r_[times, fixings], np.r_[amounts, -notionals])
    steps = last_steps(clock, fixings)
    for step in np.unique(steps).tolist():
        is_fixed = steps == step
        terms = np.r_[fixings[is_fixed], payments[is_fixed]] - clock[step]
        start, end = np.split(discount(np.maximum(terms, 0), step), 2, axis=-1)
        values = values + worth(payments[is_fixed], notionals[is_fixed] * start / end)
    return values


def last_steps(clock: Array, times: Array) -> Array:
    """For each of `times`, the last step of `clock` that does not come after it."""
    return clock.searchsorted(times + SAME_TIME) - 1
