"""The fixed payments of many holdings, in arrays that one call discounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from rfrate.bases.source import PriceSource
from rfrate.core.arrays import Array
from rfrate.pricing.instruments.base import Instrument

_MOST_ITERATIONS = 60
_LONGEST_STEP = 0.1


@dataclass(frozen=True)
class Payments:
    """Every payment of one unit of each of `count` holdings.

    Attributes
    ----------
    owners, times, amounts : each payment's holding, its years from today and its size.
    spread_times : the years over which a credit spread discounts it. For a floating coupon, which
        stands at its fixing, those are the years to its payment.
    """

    count: int
    owners: Array
    times: Array
    amounts: Array
    spread_times: Array

    @classmethod
    def of(cls, instruments: Sequence[Instrument]) -> Self:
        """The payments of each instrument's fixed part."""
        flows = []
        for each in instruments:
            times, amounts = each._flows()
            fixings, ends, notionals = each._resets
            if len(fixings):
                both = np.r_[times, fixings, fixings], np.r_[amounts, notionals, -notionals]
                flows.append((*both, np.r_[times, ends, fixings]))
            else:
                flows.append((times, amounts, times))
        owners = np.repeat(np.arange(len(flows)), [len(each[0]) for each in flows])
        return cls(len(flows), owners, *map(np.concatenate, zip(*flows, strict=True)))

    def netted(self, quantities: Array, spreads: Array, elapsed: float) -> tuple[Array, Array]:
        """The distinct times, and the total due at each, at the spreads left after `elapsed`."""
        times, places = self._distinct
        amounts = self._at(spreads, elapsed) * quantities[self.owners]
        return times, np.bincount(places, amounts, len(times))

    def derivatives(self, source: PriceSource, spreads: Array) -> Array:
        """Three rows by the holdings: the price, and its derivatives in a parallel shift."""
        values = self._at(spreads) * self._factors(source)
        return np.array([self._by_owner(values * (-self.times) ** order) for order in range(3)])

    def spreads_for(self, source: PriceSource, prices: Array) -> Array:
        """The spreads that give the full `prices`, by Newton's method. NaN where none does."""
        factors, spreads = self._factors(source), np.zeros(self.count)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ITERATIONS):
                values = self._at(spreads) * factors
                totals = self._by_owner(values)
                gaps = np.log(totals / prices)
                if not (is_off := np.abs(gaps) > 1e-13).any():
                    break
                steps = gaps * totals / self._by_owner(values * self.spread_times)
                spreads += np.where(is_off, steps.clip(-_LONGEST_STEP, _LONGEST_STEP), 0.0)
        return np.where(np.abs(gaps) < 1e-9, spreads, np.nan)

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        places, times = pd.factorize(self.times.round(12), sort=True)  # linear, unlike a sort
        return times, places

    def _factors(self, source: PriceSource) -> Array:
        times, places = self._distinct
        return np.asarray(source.discount(times))[places] if len(times) else times

    def _at(self, spreads: Array, elapsed: float = 0.0) -> Array:
        if not spreads.any():
            return self.amounts
        left = np.maximum(self.spread_times - elapsed, 0)
        return self.amounts * np.exp(-spreads[self.owners] * left)

    def _by_owner(self, values: Array) -> Array:
        return np.bincount(self.owners, values, self.count).astype(float)
