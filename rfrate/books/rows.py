"""The instrument, quantity and price that one row of holdings states.

Each step takes the terms that it uses out of the row. One that is left over is refused, unless it
is of a sort that often stands beside this kind and cannot change it: then it is reported.
"""

import inspect
import math
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from rfrate.books.kinds import BONDS, exported_instruments
from rfrate.books.terms import SIZES, USUAL_MARGIN, VALUES
from rfrate.core.checks import check_number
from rfrate.core.wording import argument
from rfrate.curves.terms import payment_times
from rfrate.data.units import as_rate
from rfrate.errors import DataWarning, PricingError, ReadError, ReadingUndecided, warn
from rfrate.pricing.instruments.base import Instrument
from rfrate.pricing.instruments.bond_options import CallableBond
from rfrate.pricing.instruments.bonds import Bond, check_issue
from rfrate.pricing.instruments.cash_flows import Cash
from rfrate.pricing.instruments.day_counts import months_before
from rfrate.pricing.instruments.floating import FloatingRateNote
from rfrate.pricing.instruments.swaps import Swap

Terms = dict[str, Any]

FIGURES = ("market_value", "accrued", "yield")  # which check a reading, and are no terms
_FIXED_LEG = {"fixed_frequency": "frequency", "fixed_day_count": "day_count"}
_FLOATING_LEG = {"float_frequency": "frequency", "float_day_count": "day_count"}
_HARMLESS = {*SIZES, *_FIXED_LEG, *_FLOATING_LEG, "fixed_rate", "side", "margin", "last_fixing"}
_HARMLESS |= {"price", "dirty_price", *VALUES}
_HARMLESS_BESIDE = {
    "bond": {"tenor", "start", "issue"},
    "floating-rate note": {"tenor", "start", "coupon", "first_coupon", "ex_dividend_days"},
    "swap": {"tenor", "issue"},
}
_LARGEST_DENOMINATION = 10_000
_TYPICAL_YIELD = 0.04


class Holding(NamedTuple):
    """What a row comes to.

    Attributes
    ----------
    price, dirty_price : a bond's, in the units of its face. The second is as the file states it.
    unused : the terms that play no part.
    """

    instrument: Instrument
    quantity: float
    price: float | None = None
    dirty_price: float | None = None
    unused: tuple[str, ...] = ()


class Unsupported(Exception):
    """A row that cannot be valued. Its text is the kind of row."""


def holding_of(kind: str, stated: Terms, today: date | None) -> Holding:
    """The holding of this `kind` with the `stated` terms."""
    terms = {name: x for name, x in stated.items() if name != "currency"}
    if kind == "cash":
        holding = Holding(Cash(), _cash(terms))
    else:
        terms = {name: x for name, x in terms.items() if name not in FIGURES}
        if isinstance(terms.get("side"), bool):
            _rename(terms, {"side": "payer"})
        _check_dates(terms, today)
        holding = _bond(kind, terms, today) if kind in BONDS else _derivative(kind, terms, today)
    quantity = holding.quantity
    if terms.get("side") == "short" or (terms.get("side") == "long" and quantity >= 0):
        quantity = -abs(quantity) if terms.pop("side") == "short" else quantity
    unused = (name for name, x in terms.items() if x != 0 or isinstance(x, bool))
    return holding._replace(quantity=quantity, unused=tuple(unused))


def rough_price(maturity: float, coupon: float) -> float:
    """A bond's price per 100 at a typical yield, which is enough to tell a price's scale."""
    discount = math.exp(-_TYPICAL_YIELD * maturity)
    return 100 * (discount + max(coupon, 0) * (1 - discount) / _TYPICAL_YIELD)


def _rename(terms: Terms, names: dict[str, str]) -> None:
    """Give terms their other `names`. One that differs from the term of that name stays."""
    for old, new in names.items():
        if old in terms and terms.setdefault(new, terms[old]) == terms[old]:
            del terms[old]


def _check_dates(terms: Terms, today: date | None) -> None:
    for name in ("maturity", "start", "expiry"):
        if today is None and isinstance(terms.get(name), date):
            raise ReadingUndecided(
                f"The {name} is a date, and nothing says which day is today.",
                f"Give {argument('settlement')}.",
                "settlement",
            )
    if today and isinstance(terms.get("maturity"), date) and terms["maturity"] <= today:
        raise Unsupported("matured")


def _cash(terms: Terms) -> float:
    """The first amount that is not zero. Others that repeat it are used with it."""
    if not (amounts := {name: terms[name] for name in (*VALUES, *SIZES) if name in terms}):
        raise ReadError("This cash has no amount. Give it one, or remove the row.")
    amount = next(filter(None, amounts.values()), 0.0)
    for name in (name for name, x in amounts.items() if math.isclose(x, amount, rel_tol=0.01)):
        del terms[name]
    return amount


def _bond(kind: str, terms: Terms, today: Any) -> Holding:
    if "maturity" not in terms and not terms.keys() & {"expiry", "tenor", "strike"}:
        raise Unsupported("without a maturity")
    if kind == "frn":
        _rename(terms, _FLOATING_LEG | {"start": "issue"})
    else:
        _rename(terms, _FIXED_LEG | {"fixed_rate": "coupon"})
    if isinstance(terms.get("maturity"), date) and isinstance(terms.get("issue"), date):
        try:
            check_issue(terms["issue"], today)
        except PricingError:
            raise Unsupported("not yet issued") from None
    price, dirty = (_price(terms, name) for name in ("price", "dirty_price"))
    quantity, scale = _size(terms, price or dirty, today)
    calls, puts = (_rights(name, terms, scale) for name in ("call", "put"))
    if kind == "callable" and not (calls or puts):
        raise Unsupported("callable, without a call date")
    if kind == "frn" and (calls or puts):
        raise Unsupported("callable floating-rate note")
    bond = _floater(terms, today) if kind == "frn" else _fixed_bond(kind, terms, today)
    if calls or puts:
        bond = CallableBond(bond, _ahead(calls, bond, today), _ahead(puts, bond, today))
    price, dirty = price and scale * price, dirty and scale * dirty
    if "clean_value" in terms and quantity and not price:
        price = abs(terms.pop("clean_value") / quantity) or None
    if "dirty_value" in terms and quantity and not dirty:
        dirty = abs(terms.pop("dirty_value") / quantity) or None
    if dirty and not price:
        price = dirty - bond.accrued_interest
    return Holding(bond, quantity, price, dirty)


def _price(terms: Terms, name: str) -> float | None:
    """A price of 0 stands for no quote."""
    price = terms.pop(name, None)
    return check_number(name, price, positive=True) if price else None


def _size(terms: Terms, price: float | None, today: Any) -> tuple[float, float]:
    """The quantity, and the factor from the row's prices to the units of the face.

    A par amount is so many bonds of 100. Under "face" it is one bond's, whose prices may be too.
    """
    _rename(terms, {"notional": "par"})
    quantity, face = terms.pop("quantity", 1.0), terms.get("face", 100)
    if "par" in terms:
        return quantity * terms.pop("par") / (face or 100), face / 100
    if face <= 0:
        return quantity * terms.pop("face") / 100, 1.0
    if face == 100:
        return quantity, 1.0
    if price is None:
        prices = [terms.get("call_price"), *terms.get("calls", {}).values()]
        price, usual = next(filter(None, prices), face), 100.0
    else:
        end, coupon = terms.get("maturity", 0.0), as_rate("coupon", terms.get("coupon", 0.0))
        years = (end - today).days / 365.25 if isinstance(end, date) else end
        usual = 100.0 if "margin" in terms else rough_price(min(years, 100), coupon)
    if abs(math.log(abs(price) / usual * 100 / face)) <= abs(math.log(abs(price) / usual)):
        return quantity, 1.0
    if face <= _LARGEST_DENOMINATION:
        warn(
            f"A price of {price:g} on a face of {face:g} is taken as per 100, and not per bond. "
            f"To say so, map the face to 'par' with {argument('columns')}.",
            DataWarning,
        )
    return quantity, face / 100


def _rights(name: str, terms: Terms, scale: float) -> dict[Any, float]:
    """The calls or puts. A date without a price is at par, which at maturity is no right."""
    rights = {when: scale * price for when, price in terms.pop(f"{name}s", {}).items()}
    when, price = terms.pop(f"{name}_date", None), terms.pop(f"{name}_price", None)
    if when is None and price:
        raise ReadError(f"There is a {name} price and no {name} date. Give both.")
    face = terms.get("face", 100.0)
    price = face if price is None else scale * price
    if when is not None and not (when == terms.get("maturity") and math.isclose(price, face)):
        rights[when] = price
    return rights


def _ahead(rights: dict[Any, float], bond: Any, today: date | None) -> dict[Any, float]:
    """A right whose date has passed is open on each coupon date, until the next that is listed."""
    past = [when for when in rights if isinstance(when, date) and today and when < today]
    if not past:
        return rights
    warn("A call or put date has passed, so the right is taken at each coupon date.", DataWarning)
    listed = {when: price for when, price in rights.items() if when not in past}
    until = min((bond._years_to("A right's time", when) for when in listed), default=math.inf)
    coupon_times = payment_times(bond.maturity, bond.frequency)[:-1]
    return (
        dict.fromkeys(coupon_times[coupon_times < until - 1e-6].tolist(), rights[max(past)])
        | listed
    )


def _fixed_bond(kind: str, terms: Terms, today: date | None) -> Any:
    if isinstance(terms.get("start"), float) and terms["start"]:
        raise Unsupported("not yet issued")
    has_coupon = bool(as_rate("coupon", terms.get("coupon", 0.0)))
    if terms.get("frequency") == 0:
        if has_coupon:
            raise Unsupported("interest paid at maturity")
        del terms["frequency"]
    if kind == "zero" and has_coupon:
        warn(
            "This bill or zero-coupon bond has a coupon, which is taken as paid. If that figure is "
            "its yield, write 0 in its place.",
            DataWarning,
        )
    return _made("bond", Bond, terms, today)


def _floater(terms: Terms, today: date | None) -> Any:
    """Beside a margin, a coupon is the present one. Alone and low, it is the margin."""
    if not isinstance(terms.get("maturity"), date):
        raise ReadError("A floating-rate note needs its maturity as a date.")
    coupon = as_rate("coupon", terms.get("coupon", 0.0))
    if "margin" not in terms:
        if "coupon" not in terms or coupon > USUAL_MARGIN:
            raise Unsupported("floating-rate note without a margin")
        terms["margin"] = terms.pop("coupon")
        warn(
            f"This floating-rate note's coupon of {coupon:.3%} is taken as its margin. If it is "
            "the whole present coupon, add a column for the margin.",
            DataWarning,
        )
    elif "coupon" in terms:
        fixing = coupon - as_rate("margin", terms["margin"])
        if (
            not coupon
            or abs(as_rate("fixing", terms.setdefault("last_fixing", fixing)) - fixing) < 5e-5
        ):
            del terms["coupon"]
    return _made("floating-rate note", FloatingRateNote, terms, today)


def _derivative(kind: str, terms: Terms, today: Any) -> Holding:
    cls = exported_instruments()[kind]
    _rename(terms, _FIXED_LEG | {"fixed_rate": "strike"})
    if kind == "swap":
        _settle_swap(terms, today)
    for name in ("expiry",) if isinstance(terms.get("maturity"), date) else ("start", "expiry"):
        if isinstance(terms.get(name), date):
            terms[name] = (terms[name] - today).days / 365.25
    quantity = terms.pop("quantity", 1.0)
    size = "face" if "face" in _arguments(cls) else "notional"
    _rename(terms, dict.fromkeys({"par", "face", "notional"} - {size}, size))
    if size in terms:
        amount, terms[size] = terms[size], abs(terms[size]) or 1.0
        quantity *= amount / terms[size]
    return Holding(_made(kind, cls, terms, today), quantity)


def _settle_swap(terms: Terms, today: Any) -> None:
    """Give the swap a maturity and a start that are both dates, or a tenor and a start in years."""
    _rename(terms, {"coupon": "strike", "issue": "start"})
    if as_rate("margin", terms.pop("margin", 0.0)):
        raise Unsupported("swap with a margin")
    start = terms.get("start", 0.0)
    if isinstance(start, date) and "maturity" not in terms and "tenor" in terms:
        months = 12 * terms["tenor"]
        if abs(months - round(months)) < 1e-6:
            terms["maturity"] = months_before(start, -round(12 * terms.pop("tenor")), False)
            _check_dates(terms, today)
    if isinstance(terms.get("maturity"), date):
        if start == 0:
            terms.pop("start", None)  # it starts today, or has begun
        if isinstance(start, date) or not start:
            return
        periods = Bond.from_dates(today, terms["maturity"], frequency=terms.get("frequency", 1))
        terms["maturity"] = periods.maturity
    terms["start"] = (start - today).days / 365.25 if isinstance(start, date) else start
    if "maturity" in terms and "tenor" not in terms:
        terms["tenor"] = terms.pop("maturity") - terms["start"]


@cache
def _arguments(maker: Callable[..., Any]) -> dict[str, bool]:
    """By name, whether each is required."""
    return {name: x.default is x.empty for name, x in inspect.signature(maker).parameters.items()}


def _made(noun: str, cls: Any, terms: Terms, today: date | None) -> Any:
    """The instrument, by its dates if it has them. What it does not take stays in `terms`."""
    maker = cls
    if isinstance(terms.get("maturity"), date) and cls in (Bond, FloatingRateNote, Swap):
        maker, terms["settlement"] = cls.from_dates, today
    taken = _arguments(maker)
    harmless = _HARMLESS | _HARMLESS_BESIDE.get(noun, set())
    if extra := [name for name in terms if name not in taken and name not in harmless]:
        if maker is cls and extra[0] in _arguments(getattr(cls, "from_dates", cls)):
            raise ReadError(f"This {noun}'s {extra[0]} needs its maturity as a date. Give that.")
        raise ReadError(f"This {noun} has no {' and no '.join(extra)}. Leave that cell empty.")
    if missing := [name for name in taken if taken[name] and name not in terms]:
        raise ReadError(f"A {noun} needs its {' and '.join(missing)}.")
    return maker(**{name: terms.pop(name) for name in taken if name in terms})
