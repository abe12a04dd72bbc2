"""What bonds and swaps share: fixed payments, which discount factors alone can price."""

from abc import abstractmethod

import numpy as np
import pandas as pd

from rfrate.bases.source import PriceSource
from rfrate.core.arrays import Array
from rfrate.pricing.instruments.base import Instrument, Spread


class CashFlows(Instrument):
    """Fixed payments. `Instrument` says what may discount them."""

    @property
    @abstractmethod
    def cash_flows(self) -> pd.Series:
        """The amounts, by the years until they are paid."""

    @property
    def _payments(self) -> tuple[Array, Array]:
        flows = self.cash_flows
        return flows.index.to_numpy(dtype=float), flows.to_numpy(dtype=float)

    def _flows(self, elapsed: float = 0.0) -> tuple[Array, Array]:
        return self._payments

    def _value(self, source: PriceSource, spread: Spread) -> float:
        times, amounts = self._payments
        return (amounts * source.discount(times) * spread(times)).sum()

    def _derivative(self, source: PriceSource, order: int, spread: float = 0.0) -> Array:
        times, amounts = self._payments
        values = amounts * source.discount(times) * np.exp(-spread * times)
        return np.array([values.sum(), values @ (-times) ** order, np.abs(values).sum()])


def by_years(times: Array, amounts: Array) -> pd.Series:
    """Payments as `cash_flows` gives them, without those of nothing."""
    return pd.Series(amounts, pd.Index(times, name="years"), name="amount")[amounts != 0]


class Cash(CashFlows):
    """One unit of money, today."""

    @property
    def cash_flows(self) -> pd.Series:
        """The amount, at no years from today."""
        return by_years(np.zeros(1), np.ones(1))

    def __repr__(self) -> str:
        return "Cash()"
