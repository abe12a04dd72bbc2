"""`read_holdings`: it chooses among the fair readings of a list, and asks or says the rest."""

import inspect
import os
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rfrate.books.attempt import Attempt
from rfrate.books.figures import stated_value
from rfrate.books.kinds import BONDS, checked_types, exported_instruments
from rfrate.books.sheet import Sheet
from rfrate.books.terms import RATES, rate_units
from rfrate.books.vocabulary import HEADS
from rfrate.core.arguments import DateLike
from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.data.tables.heads import Heads, choice
from rfrate.data.tables.listing import Listing
from rfrate.data.tables.sources import Source
from rfrate.errors import DataWarning, ReadError, once_of_each_kind, warn
from rfrate.pricing.instruments.day_counts import check_date, is_another_day
from rfrate.pricing.instruments.portfolio import Portfolio

Columns = dict[str, str | None]

_SIZE_READINGS = {
    "quantity": "a count of bonds of face 100",
    "par": "a par amount",
    "par (thousands)": "a par amount in thousands",
}
_UNIT_NAMES = {"%": "rates in percent", "decimal": "decimals", "bp": "basis points"}
_LARGE_COUNT = 10_000  # of bonds, from which a quantity is as likely to be a par amount


class _Doubt(NamedTuple):
    """A column that can be read in several ways.

    Attributes
    ----------
    readings : each as `columns=` states it, with its words in a message. The default is first.
    is_likely : whether the cells alone make a second reading fair.
    """

    head: str
    readings: dict[str, str]
    is_likely: bool


def read_holdings(
    source: Source,
    settlement: DateLike | None = None,
    *,
    columns: dict[str, str | None] | None = None,
    types: dict[str, str] | None = None,
    skip_unsupported: bool = False,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Portfolio:
    """Read bonds, floating-rate notes, swaps, options and cash from a text file or a workbook.

    A par amount becomes so many bonds of face 100, and their prices are per 100. What the file
    states overrules what a name or a size suggests. Its market values, dirty prices, accrued
    interest and yields are compared with ours, and a gap draws a warning.

    Parameters
    ----------
    source : path or file
        As for `read_rates`.
    settlement : date or str, optional
        The day that counts as today. By default the file's own date.
    columns : dict, optional
        From a head in the file to the term that it holds, such as ``{"tmatdt": "maturity"}``, or to
        None to leave it out. The usual heads are known. A term may carry the column's unit, as in
        ``"coupon (%)"`` or ``"par (thousands)"``.
    types : dict, optional
        From a type in the file to the kind that it means, such as ``{"Pfandbrief": "bond"}``.
    skip_unsupported : bool
        Whether to leave out, with a warning, the rows that cannot be valued, such as index-linked
        or matured bonds. By default they are refused.
    sheet : str or int, optional
        A sheet's name, or its number from 1. By default the one that has such a list.
    dayfirst : bool, optional
        Whether 01/02/2030 is in February. By default the file's other dates settle it.
    decimal, encoding : str, optional
        As for `read_rates`.

    Returns
    -------
    Portfolio
        The holdings, with their `names` and any market `prices`.

    Examples
    --------
    >>> import io
    >>> import rfrate
    >>> file = io.StringIO("Name,Maturity,Coupon (%),Par amount\\nUST 34,2034-05-15,4.375,250000")
    >>> book = rfrate.read_holdings(file, settlement="2025-07-11")
    >>> bond, quantity = book.holdings[0]
    >>> bond.coupon, quantity * bond.face
    (0.04375, 250000.0)
    """
    own = (inspect.signature(cls).parameters for cls in exported_instruments().values())
    usual = {name: name.replace("_", "") for each in own for name in each if name not in HEADS}
    heads, kinds = Heads(HEADS | usual, columns), checked_types(types)

    def has_enough(row: Array) -> bool:
        return not {"maturity", "tenor", "expiry"}.isdisjoint(map(heads.term, row))

    options: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    listing = Listing(source, heads.term, has_enough, _needed(), dayfirst=dayfirst, **options)
    first = Sheet(listing, heads, kinds, is_dated=settlement is not None)
    today = first.own_date() if settlement is None else check_date("settlement", settlement)

    def attempt(answers: Columns) -> Attempt:
        answered = Heads(HEADS | usual, {**(columns or {}), **answers})
        return Attempt(Sheet(listing, answered, kinds, is_dated=today is not None), today)

    chosen, remarks = _best(attempt)
    stale = _staleness(first, today)
    questions, remarks = list(chosen.questions), [*filter(None, [stale]), *remarks]
    if chosen.left and skip_unsupported and (chosen.holdings or questions):
        remarks.append(f"{listing.where}: left out {_describe_left(chosen)}")
    elif chosen.left:
        remedy = f"To leave such rows out, give {argument('skip_unsupported', True)}."
        questions.append(
            f"{listing.where}: rfrate cannot value {_describe_left(chosen)} "
            f"{remedy if chosen.holdings or questions else ''} {stale}".rstrip()
        )
    if questions or not chosen.holdings:
        raise ReadError(
            "\n".join(questions) or f"{listing.where} has no holdings: give at least one row."
        )
    for remark in remarks:
        warn(remark, DataWarning)
    if isinstance(source, str | os.PathLike):  # a report goes to people without these folders
        remarks = [each.replace(str(source), Path(source).name) for each in remarks]
    with once_of_each_kind():
        return _portfolio(chosen, today, remarks)


def _best(attempt: Callable[[Columns], Attempt]) -> tuple[Attempt, list[str]]:
    """The reading that the file's figures favour, or else the default; and what to say of it."""
    answers: Columns = {}
    best, remarks = attempt(answers), []
    for head, readings, is_likely in [] if best.questions else list(_doubts(best)):
        if not is_likely and 2 * len(best.gaps) < len(best.holdings):
            continue
        default, *others = readings
        tried = {other: attempt(answers | {head: other}) for other in others}
        misfits = {name: each.misfit for name, each in tried.items() if not each.questions}
        if not misfits:
            continue
        rival = min(misfits, key=misfits.__getitem__)
        if misfits[rival] < best.misfit / 2:
            best, taken = tried[rival], rival
            answers[head], reason = rival, ", which agrees best with the file's own figures"
        elif is_likely and misfits[rival] <= 2 * best.misfit:
            taken, reason = default, ""
        else:
            continue
        choices = (f"{choice({head: name})} for {readings[name]}" for name in (default, *misfits))
        remarks.append(
            f"{best.where}: {head!r} is read as {readings[taken]}{reason}, but it has more than "
            f"one fair reading. To say which, give {'; or '.join(choices)}."
        )
    return best, [*remarks, *best.remarks]


def _doubts(found: Attempt) -> Iterator[_Doubt]:
    """The columns of counts and of rates whose units the user has not given."""
    sheet = found.sheet
    bonds = [found.terms[row] for row in found.holdings if found.kinds[row] in BONDS]
    counts = [
        abs(x["quantity"])
        for x in bonds
        if "quantity" in x and not x.keys() & {"par", "face", "notional"}
    ]
    if counts and not sheet.heads.is_given(head := sheet.head("quantity")):
        yield _Doubt(head, _SIZE_READINGS, bool(np.median(counts) >= _LARGE_COUNT))
    for term in (term for term in RATES if term in sheet.at):
        rows = sheet.filled(term, found.rows_for(term))
        units, is_likely = rate_units(found.listing, term, sheet.at[term], rows)
        if units[1:] and not sheet.heads.given_unit(head := sheet.head(term)):
            yield _Doubt(head, {f"{term} ({x})": _UNIT_NAMES[x] for x in units}, is_likely)


def _needed() -> str:
    return (
        "a row of heads with a maturity, such as: maturity, coupon, quantity. Name other heads "
        f"with {argument('columns')}."
    )


def _staleness(sheet: Sheet, today: date | None) -> str:
    """Holdings of long ago would lose their matured bonds, and keep their old prices."""
    try:
        own = sheet.own_date()
    except ReadError as error:  # a column that is only called "Date" may be of trades
        return str(error) if "as_of" in sheet.at and sheet.head("as_of").lower() != "date" else ""
    if not is_another_day(own, today):
        return ""
    return (
        f"{sheet.listing.where} is dated {own}, but is valued on {today}. To value it on its own "
        f"day, give that as the settlement, with the yields up to {own}."
    )


def _describe_left(found: Attempt) -> str:
    """The rows that cannot be valued, with their kinds and amounts."""
    by_kind: dict[str, dict[int, float]] = {}
    for row, kind in sorted(found.left.items()):
        by_kind.setdefault(kind, {})[row] = found.sheet.amount(row)
    parts, total = [], 0.0
    for kind, amounts in by_kind.items():
        total += (amount := sum(amounts.values()))
        count = f"{len(amounts):,} {'rows' if len(amounts) > 1 else 'row'}"
        size = f", amount {amount:,.0f}" if amount else ""
        parts.append(f"{kind}: {count}{size}, in {found.rows(amounts)}")
    whole = f", with an amount of {total:,.0f}" if total else ""
    text = f"{len(found.left):,} of {len(found.sheet.kinds):,} rows{whole} ({'; '.join(parts)})."
    unknown = {cell: kind.name for kind in found.sheet.kinds.values() for cell in kind.unknown}
    if unknown:
        text += (
            f" If such a type is a plain one, give its kind: {argument('types', dict(unknown))}."
        )
    return text


def _portfolio(found: Attempt, today: date | None, notes: list[str]) -> Portfolio:
    holdings = found.holdings
    names = (
        next(iter(found.sheet.cells(row, "name")), str(count)).strip("'")
        for count, row in enumerate(holdings, 1)
    )
    prices = [each.price for each in holdings.values()]
    values = [stated_value(each, found.terms[row]) for row, each in holdings.items()]
    is_dated = any(isinstance(x, date) for row in holdings for x in found.terms[row].values())
    return Portfolio(
        [(each.instrument, each.quantity) for each in holdings.values()],
        names=[" ".join(name.splitlines()) for name in names],
        prices=prices if any(prices) else None,
        market_values=values if any(values) else None,
        settlement=today if is_dated else None,
        places=[found.listing.body.place(row) for row in holdings],
        notes=notes,
    )
