"""The instrument, quantity and price that one row of holdings states."""

import inspect
import math
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from rfrate.books.vocabulary import exported_instruments
from rfrate.data.units import as_rate
from rfrate.errors import DataWarning, ReadError, warn
from rfrate.pricing.instruments.base import Instrument
from rfrate.pricing.instruments.bond_options import CallableBond
from rfrate.pricing.instruments.bonds import Bond
from rfrate.pricing.instruments.cash_flows import Cash
from rfrate.pricing.instruments.floating import FloatingRateNote
from rfrate.pricing.instruments.swaps import Swap

Terms = dict[str, Any]

_HIGHEST_MARGIN = 0.02
_LARGEST_DENOMINATION = 10_000


class Holding(NamedTuple):
    """An instrument, how many are held, and a bond's clean price in the units of its face."""

    instrument: Instrument
    quantity: float
    price: float | None = None


class Unsupported(Exception):
    """A row that cannot be valued. Its text is the kind of row."""


def holding_of(kind: str, terms: Terms, today: date | None) -> Holding:
    """The holding of this `kind`. It takes from `terms` all that it uses."""
    if kind == "cash":
        amounts = (
            terms[name] for name in ("market_value", "par", "face", "notional") if name in terms
        )
        return Holding(Cash(), next(amounts, None) or terms.get("quantity") or _no_amount(terms))
    if isinstance(terms.get("maturity"), date):
        if today is None:
            raise ReadError(
                "The maturity is a date, and nothing says which day is today. Give settlement= "
                "(--settlement)."
            )
        if terms["maturity"] <= today:
            raise Unsupported("matured")
    for name in ("start", "expiry"):
        if isinstance(day := terms.get(name), date) and today is not None:
            terms[name] = (day - today).days / 365.25
    if kind in ("bond", "zero", "callable", "frn"):
        return _bond(kind, terms, today)
    quantity = terms.pop("quantity", 1.0)
    cls = _swap(terms, today) if kind == "swap" else exported_instruments()[kind]
    size = "face" if "face" in _arguments(cls) else "notional"
    if sizes := [terms.pop(name) for name in (size, "par") if name in terms]:
        terms[size] = abs(sizes[0]) or 1.0
        quantity *= sizes[0] / terms[size]
    return Holding(_made(kind, cls, terms), quantity)


def _no_amount(terms: Terms) -> float:
    if not terms.keys() & {"market_value", "par", "face", "notional", "quantity"}:
        raise ReadError("This cash has no amount. Give it one, or remove the row.")
    return 0.0


def _bond(kind: str, terms: Terms, today: date | None) -> Holding:
    quantity, price, dirty = (
        terms.pop(name, None) for name in ("quantity", "price", "dirty_price")
    )
    price, dirty = price or None, dirty or None  # 0 stands for no quote
    quantity, scale = _size(terms, 1.0 if quantity is None else quantity, price or dirty)
    rights = {name: _rights(name, terms, scale) for name in ("call", "put")}
    if kind == "callable" and not any(rights.values()):
        raise Unsupported("callable, without a call date")
    if "maturity" not in terms and not terms.keys() & {"expiry", "tenor", "strike"}:
        raise Unsupported("without a maturity")
    if isinstance(terms.get("maturity"), date):
        terms.pop("tenor", None)  # its life when it was issued
    if "start" in terms and terms["start"] <= 0:
        del terms["start"]
    if kind == "frn":
        if any(rights.values()):
            raise Unsupported("callable floating-rate note")
        bond = _floater(terms, today)
    else:
        for name in ("margin", "last_fixing"):
            terms.pop(name, None)
        if not isinstance(terms.get("maturity"), date):
            bond = _made("bond", Bond, terms)
        elif today is not None and terms.get("issue", today) > today:
            raise Unsupported("not yet issued")
        else:
            bond = _made("bond", Bond.from_dates, {"settlement": today, **terms})
    if any(rights.values()):
        bond = CallableBond(bond, *(_ahead(each, bond, today) for each in rights.values()))
    if price is None and dirty is not None:
        return Holding(bond, quantity, scale * dirty - bond.accrued_interest)
    return Holding(bond, quantity, price and scale * price)


def _size(terms: Terms, quantity: float, price: float | None) -> tuple[float, float]:
    """The quantity, and the factor from the row's prices to the units of the face.

    A par amount is so many bonds of 100. Under "face" it is one bond's, whose prices may be too.
    """
    amounts = [terms.pop(name) for name in ("par", "notional") if name in terms]
    if amounts:
        return quantity * amounts[0] / terms.get("face", 100), terms.get("face", 100) / 100
    if (face := terms.get("face", 100)) <= 0:
        del terms["face"]
        return quantity * face / 100, 1.0
    if price is None:
        prices = [terms.get("call_price"), *terms.get("calls", {}).values()]
        price = next(filter(None, prices), face)
    if abs(math.log(abs(price) / face)) <= abs(math.log(abs(price) / 100)):
        return quantity, 1.0
    if face <= _LARGEST_DENOMINATION:
        warn(f"A price of {price:g} on a face of {face:g} is taken as per 100.", DataWarning)
    return quantity, face / 100


def _rights(name: str, terms: Terms, scale: float) -> dict[Any, float]:
    """The calls or puts. A date without a price is at par."""
    rights = {when: scale * price for when, price in terms.pop(f"{name}s", {}).items()}
    when, price = terms.pop(f"{name}_date", None), terms.pop(f"{name}_price", None)
    if when is None and price:
        raise ReadError(f"There is a {name} price and no {name} date. Give both.")
    if when is not None and when != terms.get("maturity"):
        rights[when] = terms.get("face", 100.0) if price is None else scale * price
    return rights


def _ahead(rights: dict[Any, float], bond: Any, today: date | None) -> dict[Any, float]:
    """A right whose first date has passed is open on each coupon date to come."""
    past = [when for when in rights if isinstance(when, date) and today and when < today]
    if not past:
        return rights
    warn("A call or put date has passed, so the right is taken at each coupon date.", DataWarning)
    return dict.fromkeys(bond._payments[0][:-1].tolist(), rights[past[0]])


def _floater(terms: Terms, today: date | None) -> Any:
    """Beside a margin, a coupon is the present one. Alone and low, it is the margin."""
    if not isinstance(terms.get("maturity"), date):
        raise ReadError("A floating-rate note needs its maturity as a date.")
    for name in ("issue", "first_coupon", "ex_dividend_days"):
        terms.pop(name, None)
    coupon = as_rate("coupon", terms.pop("coupon")) if "coupon" in terms else None
    if "margin" in terms and coupon is not None:
        terms.setdefault("last_fixing", coupon - as_rate("margin", terms["margin"]))
    elif "margin" not in terms:
        if coupon is None or coupon > _HIGHEST_MARGIN:
            raise Unsupported("floating-rate note without a margin")
        terms["margin"] = coupon
    return _made("floating-rate note", FloatingRateNote.from_dates, {"settlement": today, **terms})


def _swap(terms: Terms, today: Any) -> Callable[..., Any]:
    """What makes the swap, once `terms` have the names that it takes."""
    if "coupon" in terms and "strike" not in terms:
        terms["strike"] = terms.pop("coupon")
    if as_rate("margin", terms.pop("margin", 0.0)):
        raise Unsupported("swap with a margin")
    start, is_dated = terms.pop("start", 0.0), isinstance(terms.get("maturity"), date)
    if is_dated and start <= 0:
        terms.pop("issue", None)
        terms["settlement"] = today
        return Swap.from_dates
    if is_dated:
        periods = Bond.from_dates(today, terms["maturity"], frequency=terms.get("frequency", 1))
        terms["maturity"] = periods.maturity
    if "maturity" in terms and "tenor" not in terms:
        terms["tenor"] = terms.pop("maturity") - start
    terms["start"] = start
    return Swap


@cache
def _arguments(maker: Callable[..., Any]) -> dict[str, bool]:
    """By name, whether each is required."""
    return {name: x.default is x.empty for name, x in inspect.signature(maker).parameters.items()}


def _made(noun: str, maker: Callable[..., Any], terms: Terms) -> Any:
    taken = _arguments(maker)
    terms = {name: x for name, x in terms.items() if name != "market_value" and x is not None}
    if extra := [name for name in terms if name not in taken]:
        raise ReadError(f"This {noun} has no {extra[0]}. Leave that cell empty.")
    if missing := [name for name in taken if taken[name] and name not in terms]:
        raise ReadError(f"A {noun} needs its {' and '.join(missing)}.")
    return maker(**terms)
