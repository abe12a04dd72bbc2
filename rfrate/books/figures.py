"""The figures that a file states of a bond, beside those that we work out from its terms."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from rfrate.books.rows import Holding, Terms, rough_price
from rfrate.data.units import as_rate
from rfrate.pricing.instruments.bond_options import CallableBond
from rfrate.pricing.instruments.bonds import Bond
from rfrate.pricing.instruments.quoted_bond import QuotedBond

_PERIOD = (
    "Check the settlement. The likely cause is an odd first coupon, or another frequency or day "
    "count than the default, twice a year and act/act: add a column for the issue, the "
    "first_coupon, the frequency or the day_count."
)
# By figure, what a message calls it, and the likely cause of a gap.
CAUSES = {
    "accrued": ("other accrued interest", _PERIOD),
    "dirty_price": ("another dirty price", _PERIOD),
    "yield": (
        "another yield",
        "Check the coupon's unit and the price. Such a bond may also be callable, index-linked, "
        "floating or repaid in parts.",
    ),
    "market_value": (
        "another market value",
        "Check the currency, whether the amounts are in thousands, and whether the bond is "
        "index-linked or repaid in parts. A column can be mapped to 'par (thousands)'.",
    ),
}
_DAYS_OF_INTEREST = 5 / 365  # between a trade and its settlement, or two day counts
_HIGH_FLOATING_RATE = 0.08
_UNPRICED_FACTOR = 3  # by which a value may differ from the rough one, if there is no price


class Gap(NamedTuple):
    """A figure of the file that does not agree with ours."""

    figure: str
    stated: float
    ours: float

    @property
    def size(self) -> float:
        """The logarithm of the ratio between the two, without its sign."""
        return abs(math.log(abs(self.stated / self.ours))) if self.stated and self.ours else 1.0


def gaps_of(holding: Holding, stated: Terms) -> Iterator[Gap]:
    """Each figure among a row's `stated` terms that its holding does not give."""
    bond, quantity, price, dirty, _ = holding
    if not isinstance(bond, QuotedBond) or not (dirty or stated.keys() & CAUSES.keys()):
        return
    terms, face, accrued = bond._terms(), bond._face, bond.accrued_interest
    slack = face * (_DAYS_OF_INTEREST * abs(terms.get("coupon", _HIGH_FLOATING_RATE)) + 1e-4)
    if (figure := stated.get("accrued")) is not None:
        # Per 100, for one bond or for the position, whichever is nearest.
        sizes = [100 / face, 1, *([quantity, -quantity] if quantity else [])]
        if all(abs(figure / size - accrued) > slack for size in sizes):
            gaps = (Gap("accrued", figure, size * accrued) for size in sizes)
            yield min(gaps, key=lambda gap: gap.size)
    if price and dirty and abs(dirty - price - accrued) > slack:
        yield Gap("dirty_price", dirty, price + accrued)
    if quantity and (value := stated.get("market_value")):
        each = abs(value / quantity) if quantity < 0 else value / quantity
        if not price:
            rough = rough_price(terms["maturity"], terms["coupon"]) if "coupon" in terms else 100
            if not 1 / _UNPRICED_FACTOR < each / (rough * face / 100) < _UNPRICED_FACTOR:
                yield Gap("market_value", value, quantity * rough * face / 100)
        elif min(abs(each - price), abs(each - price - accrued)) > slack + 5e-4 * price:
            yield Gap("market_value", value, quantity * price)
    if price and isinstance(bond, Bond | CallableBond):
        yield from _yield_gap(bond, price, as_rate("yield", stated.get("yield", 0.0)))


def stated_value(holding: Holding, stated: Terms) -> float | None:
    """What the file says that a holding without a price is worth, if only through its yield."""
    if holding.price is not None:
        return None
    rate = as_rate("yield", stated.get("yield", 0.0))
    if "market_value" not in stated and rate > -1 and rate and isinstance(holding.instrument, Bond):
        return holding.quantity * _price_at(holding.instrument, rate)
    return stated.get("market_value") or None


def _yield_gap(held: Any, price: float, rate: float) -> Iterator[Gap]:
    """Yields compound in several ways and are rounded, so a small gap in price is none."""
    bond = held.bond if isinstance(held, CallableBond) else held
    if not rate or rate <= -1:
        return
    room, full = 1e-3 + rate**2 / 2, price + bond.accrued_interest
    low, high = (_price_at(bond, max(rate + x, -0.99)) for x in (room, -room))
    if low - 1e-3 * bond.face <= full <= high + 1e-3 * bond.face:
        return
    ours = bond.yield_to_maturity(full)
    if held is bond or abs(held.yield_to_worst(full) - rate) > room:
        yield Gap("yield", 100 * rate, 100 * ours)


def _price_at(bond: Bond, rate: float) -> float:
    years, amounts = bond._payments
    return float(amounts @ (1 + rate / bond.frequency) ** (-bond.frequency * years))
