"""Backward induction: the value of any rights to exercise, on any lattice."""

from collections.abc import Callable

import numpy as np

from rfrate.core.arrays import Array
from rfrate.errors import ConvergenceWarning, PricingError, warn
from rfrate.pricing.engines.lattices import Lattice
from rfrate.pricing.engines.options import SAME_TIME, Options, distinct_times, place_among

# A lattice from its dates, those of them that are for exercise, and a number of refinements.
LatticeMaker = Callable[[Array, Array, int], Lattice]

_TOLERANCE = 1e-6  # of the notional
_REFINEMENTS = 4
_DOUBTFUL, _LOST = 2e-5, 1e-2

_STENCIL = np.arange(-3, 5)
_POWERS = np.arange(len(_STENCIL))
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL, increasing=True))
_ZETA = np.array([-1 / 2, -1 / 12, 0, 1 / 120, 0, -1 / 252, 0, 1 / 240])  # at 0, −1, −2, ...


def backward_induction(lattice_for: LatticeMaker, options: Options) -> Array:
    """The value of each stream's rights, on lattices refined until it no longer changes."""
    schedule = _Schedule(options)
    sums = np.abs(np.hstack([options.amounts, options.puts, options.calls]))
    notionals = sums.max(axis=1, where=np.isfinite(sums), initial=1e-300)
    exercises = schedule.dates[1:][schedule.is_exercise[1:]]
    values = np.full(len(notionals), np.nan)
    for refinements in range(_REFINEMENTS + 1):
        lattice = lattice_for(schedule.dates, exercises, refinements)
        coarser, values = values, schedule.value_on(lattice)
        if (change := np.max(np.abs(values - coarser) / notionals)) < _TOLERANCE:
            return values
    if not change < _LOST:
        raise PricingError(
            "The option's price does not settle: under these parameters the rate runs away. Check "
            "their units and the risk premium, or shorten the maturity."
        )
    if change > _DOUBTFUL:
        warn(
            f"The option's price is good to about {change:.0e} of its notional only: its exercise "
            "dates are too close together, or the rate too volatile, for the finest lattice.",
            ConvergenceWarning,
        )
    return values


class _Schedule:
    """The payments and the rights, as tables of dates by streams."""

    def __init__(self, options: Options) -> None:
        self.first = options.exercises[:, 0]
        matters = options.times > self.first[:, None] + SAME_TIME
        self.dates = distinct_times(np.r_[options.times[matters], options.exercises.ravel()])
        shape, streams = (len(self.dates), len(self.first)), np.arange(len(self.first))[:, None]
        paid = place_among(self.dates, options.times), streams
        exercised = place_among(self.dates, options.exercises), streams
        self.amounts = np.zeros(shape)
        self.puts, self.calls = np.full(shape, -np.inf), np.full(shape, np.inf)
        np.add.at(self.amounts, paid, options.amounts * matters)
        np.maximum.at(self.puts, exercised, options.puts)
        np.minimum.at(self.calls, exercised, options.calls)
        self.is_exercise = (np.isfinite(self.puts) | np.isfinite(self.calls)).any(axis=1)

    def value_on(self, lattice: Lattice) -> Array:
        """Roll back each stream's payments, and its rights beside them."""
        values = np.zeros((lattice.size, 2 * len(self.first)))
        payments, rights = np.hsplit(values, 2)
        for date in range(len(self.dates) - 1, 0, -1):
            if self.is_exercise[date]:
                held = payments + rights
                for sign, sums in ((1, self.puts[date]), (-1, self.calls[date])):
                    if (has := np.isfinite(sums)).any():
                        rights[:, has] += sign * positive_part(sign * (sums[has] - held[:, has]))
                payments[:, self.first > self.dates[date] - SAME_TIME] = 0  # no longer needed
            payments += self.amounts[date]
            if (live := values.any(axis=0)).any():
                values[:, live] = lattice.roll_back(values[:, live], date - 1)
        payments, rights = np.split(lattice.today(values), 2)
        return np.clip(rights, self.puts[0] - payments, self.calls[0] - payments)


def positive_part(gains: Array) -> Array:
    """max(gains, 0) by nodes and claims, corrected for where each kink falls between two nodes.

    Rolling back sums the values with smooth weights, which is the trapezoidal rule. Across a kink
    that rule is of the second order only. The Euler-Maclaurin formula gives its error, and a change
    to the eight nearest values takes that away.
    """
    result, is_positive = np.maximum(gains, 0), gains > 0
    nodes, claims = np.nonzero(is_positive[3:-4] != is_positive[4:-3])
    nearby = nodes[:, None] + 3 + _STENCIL, claims[:, None]
    samples = gains[nearby]
    polynomial = samples @ _TO_POLYNOMIAL.T
    rise = samples[:, 4] - samples[:, 3]
    root = -samples[:, 3] / rise
    for _ in range(3):
        root = (root - np.vecdot(polynomial, root[:, None] ** _POWERS) / rise).clip(0, 1)
    missed = -(root[:, None] ** (_POWERS + 1)) / (_POWERS + 1) - _ZETA
    np.add.at(result, nearby, np.sign(rise)[:, None] * (missed @ _TO_POLYNOMIAL) * samples)
    return result
