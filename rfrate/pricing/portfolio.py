"""Long and short holdings of bonds."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from rfrate.checks import check_number
from rfrate.errors import PricingError
from rfrate.pricing.bonds import Bond
from rfrate.pricing.cash_flows import CashFlows


class Portfolio(CashFlows):
    """Bonds, each held in some quantity. A negative quantity is a short position.

    Parameters
    ----------
    holdings : a mapping from `Bond` to quantity, or a list of (bond, quantity) pairs, in which a
        bond by itself counts once.
    """

    def __init__(
        self, holdings: Mapping[Bond, float] | Iterable[Bond | tuple[Bond, float]]
    ) -> None:
        given: Any = holdings.items() if isinstance(holdings, Mapping) else holdings
        self.holdings = tuple(map(_holding, given if isinstance(given, Iterable) else [given]))
        if not self.holdings:
            raise PricingError("The portfolio is empty. Give it at least one Bond.")

    @property
    def cash_flows(self) -> pd.Series:
        """The net amounts, by the years until they are paid."""
        flows = pd.concat([quantity * bond.cash_flows for bond, quantity in self.holdings])
        return flows.groupby(flows.index.to_numpy().round(12)).sum().rename_axis("years")

    def table(self, source: Any, *, risk_premium: float = 0.0) -> pd.DataFrame:
        """A row for each holding: its terms, price, value, duration and convexity."""
        rows = []
        for bond, quantity in self.holdings:
            price = bond.price(source, risk_premium=risk_premium)
            terms = {"maturity": bond.maturity, "coupon": bond.coupon, "quantity": quantity}
            measures = {
                "duration": bond.duration(source, risk_premium=risk_premium),
                "convexity": bond.convexity(source, risk_premium=risk_premium),
            }
            rows.append({**terms, "price": price, "value": quantity * price, **measures})
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        return f"Portfolio({list(self.holdings)})"


def _holding(item: Any) -> tuple[Bond, float]:
    match item:
        case Bond():
            return item, 1.0
        case (Bond() as bond, quantity):
            return bond, check_number("quantity", quantity)
    raise PricingError(f"A holding is a Bond or a (Bond, quantity) pair, not {item!r}.")
