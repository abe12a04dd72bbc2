"""Long and short holdings of bonds, swaps and options."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rfrate.bases.futures import Resets
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arrays import Array
from rfrate.core.checks import check_number
from rfrate.errors import PricingError
from rfrate.pricing.instruments.base import Instrument, Spread
from rfrate.pricing.instruments.cash_flows import CashFlows
from rfrate.risk.key_rates import BASIS_POINT

_BOND_COLUMNS = ["maturity", "coupon", "quantity", "price", "value", "duration", "convexity"]
_COLUMNS = ["instrument", *_BOND_COLUMNS[:2], "strike", *_BOND_COLUMNS[2:], "dv01"]


class Portfolio(CashFlows):
    """Instruments, each held in some quantity. A negative quantity is a short position.

    Parameters
    ----------
    holdings : a mapping from instrument to quantity, or a list of (instrument, quantity) pairs, in
        which an instrument by itself counts once.
    """

    def __init__(self, holdings: Mapping[Any, float] | Iterable[Any]) -> None:
        given: Any = holdings.items() if isinstance(holdings, Mapping) else holdings
        self.holdings = tuple(map(_holding, given if isinstance(given, Iterable) else [given]))
        if not self.holdings:
            raise PricingError("The portfolio is empty. Give it at least one instrument.")

    @property
    def cash_flows(self) -> pd.Series:
        """The net amounts, by the years until they are paid. An option has none, and is refused."""
        flows = pd.concat([quantity * each.cash_flows for each, quantity in self.holdings])
        return flows.groupby(flows.index.to_numpy().round(12)).sum().rename_axis("years")

    @property
    def _last_payment(self) -> float:
        return max(each._last_payment for each, _ in self.holdings)

    @property
    def _resets(self) -> Resets:
        return Resets.joined((each._resets, quantity) for each, quantity in self.holdings)

    def table(self, source: Source, *, risk_premium: float = 0.0) -> pd.DataFrame:
        """A row for each holding: its terms, price, value, duration and convexity.

        A swap or an option may be worth nothing, so it has no duration. With one in the table,
        every holding has a `dv01`: its loss if all rates rise by one basis point.
        """
        rows, source = [], self._source(source, risk_premium)
        is_mixed = any("strike" in each._terms() for each, _ in self.holdings)
        for each, quantity in self.holdings:
            price, row = each.price(source), each._terms()
            row |= {"quantity": quantity, "price": price, "value": quantity * price}
            if "strike" not in row:
                row |= {"duration": each.duration(source), "convexity": each.convexity(source)}
            if is_mixed:
                row["dv01"] = -BASIS_POINT * quantity * each._derivative(source, 1)[1]
            rows.append({"instrument": type(each).__name__.removeprefix("Dated"), **row})
        return pd.DataFrame(rows, columns=_COLUMNS if is_mixed else _BOND_COLUMNS)

    def __repr__(self) -> str:
        return f"Portfolio({list(self.holdings)})"

    def _value(self, source: PriceSource, spread: Spread) -> float:
        bonds, others = self._split()
        total = sum(size * each._value(source, spread) for each, size in others)
        return total + (CashFlows._value(bonds, source, spread) if bonds else 0.0)

    def _derivative(self, source: PriceSource, order: int) -> Array:
        bonds, others = self._split()
        total = CashFlows._derivative(bonds, source, order) if bonds else np.zeros(3)
        for each, size in others:
            total += each._derivative(source, order) * [size, size, abs(size)]
        return total

    def _split(self) -> tuple["Portfolio | None", list[tuple[Instrument, float]]]:
        """The holdings whose payments are discounted together, and those priced one by one."""
        plain = [type(each)._value is CashFlows._value for each, _ in self.holdings]
        if all(plain):
            return self, []
        bonds = [pair for pair, is_plain in zip(self.holdings, plain, strict=True) if is_plain]
        others = [pair for pair, is_plain in zip(self.holdings, plain, strict=True) if not is_plain]
        return Portfolio(bonds) if bonds else None, others


def _holding(item: Any) -> tuple[Instrument, float]:
    match item:
        case Portfolio() | (Portfolio(), _):
            raise PricingError("A portfolio cannot hold another. Join their holdings.")
        case Instrument():
            return item, 1.0
        case (Instrument() as instrument, quantity):
            return instrument, check_number("quantity", quantity)
    raise PricingError(
        f"A holding is an instrument, such as a Bond, or a (Bond, quantity) pair, not {item!r}."
    )
