"""`read_holdings`."""

import inspect
import re
from collections import Counter
from datetime import date
from typing import Any

import numpy as np

from rfrate.books.rows import Holding, Terms, Unsupported, holding_of
from rfrate.books.terms import read_term
from rfrate.books.vocabulary import (
    HEADS,
    VALUED,
    exported_instruments,
    is_description,
    is_gilt,
    kind_of,
)
from rfrate.core.arguments import DateLike
from rfrate.core.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.heads import Heads
from rfrate.data.tables.listing import Listing
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.sources import Source
from rfrate.data.tables.terms import stated_date
from rfrate.errors import DataWarning, ReadError, RfRateError, once_of_each_kind, warn
from rfrate.pricing.instruments.day_counts import check_date, is_another_day
from rfrate.pricing.instruments.portfolio import Portfolio
from rfrate.pricing.instruments.quoted_bond import QuotedBond

_NEEDED = (
    "a row of heads with a maturity, such as: maturity, coupon, quantity. Name other heads with "
    "columns= (--map)."
)
_CONTEXT = ("name", "type", "as_of", "index_ratio")  # of a row, and no terms of its instrument
_SIZES = ("par", "face", "notional", "quantity")
_GILT_EX_DIVIDEND_DAYS = 6
_AS_OF = re.compile(r"(?i)as (?:of|at)").search
_TOTAL = re.compile(r"(?i)(?:grand |sub.?)?totals?:?").fullmatch
_CASH = re.compile(r"(?i)\bcash\b").search


def read_holdings(
    source: Source,
    settlement: DateLike | None = None,
    *,
    columns: dict[str, str | None] | None = None,
    skip_unsupported: bool = False,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Portfolio:
    """Read bonds, floating-rate notes, swaps, options and cash from a text file or a workbook.

    A par amount becomes so many bonds of face 100, and their prices are per 100.

    Parameters
    ----------
    source : path or file
        As for `read_rates`.
    settlement : date or str, optional
        The day that counts as today. By default the file's own date.
    columns : dict, optional
        From a head in the file to the term that it holds, such as ``{"tmatdt": "maturity"}``, or to
        None to leave it out. The usual heads are known.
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
    heads = Heads(HEADS | usual, columns)

    def has_enough(row: Array) -> bool:
        return not {"maturity", "tenor", "expiry"}.isdisjoint(map(heads.term, row))

    options: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    listing = Listing(source, heads.term, has_enough, _NEEDED, dayfirst=dayfirst, **options)
    with once_of_each_kind():
        book = _Book(listing, heads)
        today = book.own_date() if settlement is None else check_date("settlement", settlement)
        return book.portfolio(today, skip_unsupported)


class _Book:
    """The rows of a list of holdings, each with its kind."""

    def __init__(self, listing: Listing, heads: Heads) -> None:
        self.listing, self.heads = listing, heads
        self.at = heads.find(listing, several=("name", "type", "as_of", "currency", "market_value"))
        self.names = self._joined("name")
        self.kinds = self._kinds()
        used = [at for at, head in enumerate(listing.heads) if heads.term(head) in _CONTEXT]
        self.others = heads.others(listing, [*self.at.values(), *used])
        heads.warn_of_others(listing, [*self.at.values(), *used], "an instrument")

    def own_date(self) -> date | None:
        """The one date in a column such as "As of", or else in the title."""
        if "as_of" in self.at and len(rows := self._filled("as_of", list(self.kinds))):
            days = set(self.listing.dates(self.at["as_of"], rows, is_ahead=False))
            if len(days) > 1:
                raise ReadError(
                    f"{self.listing.where} lists holdings of {len(days)} dates. Keep those of one."
                )
            return days.pop()
        notes = self.listing.notes
        after = [
            note for before, note in zip(["", *notes], notes, strict=False) if _AS_OF(before + note)
        ]
        day = stated_date([after[:2], notes], self.listing.dayfirst)
        return None if day is None else day[0].item()

    def _staleness(self, today: date | None) -> str:
        """Holdings of long ago would lose their matured bonds, and keep their old prices."""
        try:
            own = self.own_date()
        except ReadError:  # no one date, which is no fault beside a settlement
            return ""
        return is_another_day(own, today) * (
            f"{self.listing.where} is dated {own}, but is valued on {today}. To value it on its "
            f"own day, give that as the settlement, with the yields up to it (--until {own})."
        )

    def portfolio(self, today: date | None, skips: bool) -> Portfolio:
        """The holdings on `today`."""
        is_valued = {*VALUED, *exported_instruments()}.__contains__
        left = {row: kind for row, kind in self.kinds.items() if not is_valued(kind)}
        terms, found = self._terms([row for row in self.kinds if row not in left]), {}
        checks = {
            row: {n: each.pop(n, None) for n in ("accrued", "currency")}
            for row, each in terms.items()
        }
        self._settle_sizes(terms)
        for row, each in terms.items():
            self._check_absent(row, each)
            if isinstance(each.get("maturity"), date) and self._is_gilt(row):
                each.setdefault("ex_dividend_days", _GILT_EX_DIVIDEND_DAYS)
            try:
                found[row] = holding_of(self.kinds[row], dict(each), today)
            except Unsupported as kind:
                left[row] = str(kind)
            except RfRateError as error:
                raise ReadError(f"{self.listing.body.place(row)}: {error}") from None
        if stale := self._staleness(today):
            warn(stale, DataWarning)
        self._report(dict(sorted(left.items())), skips and bool(found), stale)
        if not found:
            raise ReadError(f"{self.listing.where} has no holdings: give at least one row.")
        self._compare(found, terms, checks)
        names = [self._cell(row, "name").strip("'") or str(n) for n, row in enumerate(found, 1)]
        prices = [each.price for each in found.values()]
        holdings = [each[:2] for each in found.values()]
        book = Portfolio(holdings, names=names, prices=prices if any(prices) else None)
        book._places = [self.listing.body.place(row) for row in found]
        if any(isinstance(terms[row].get("maturity"), date) for row in found):
            book._settlement = today
        return book

    def _cell(self, row: int, term: str) -> str:
        return self.listing.body.cells[row, self.at[term]] if term in self.at else ""

    def _filled(self, term: str, rows: list[int]) -> Array:
        return np.array([row for row in rows if self._cell(row, term)], dtype=int)

    def _joined(self, term: str) -> Array:
        """The cells of every column of `term`."""
        columns = [
            at for at, head in enumerate(self.listing.heads) if self.heads.term(head) == term
        ]
        return self.listing.body.cells[:, columns]

    def _is_gilt(self, row: int) -> bool:
        head = self.listing.heads[self.at["name"]] if "name" in self.at else ""
        return self.kinds[row] == "bond" and bool(is_gilt(" ".join([head, *self.names[row]])))

    def _kinds(self) -> dict[int, str]:
        """By row, the kind of each holding. Totals, notes and the titles of sections are none."""
        kinds, section, types = {}, "", self._joined("type")
        for row, cells in enumerate(self.listing.body.cells):
            filled = [cell for cell in cells if cell]
            is_timed = any(
                re.search(r"\d", self._cell(row, x)) for x in ("maturity", "tenor", "expiry")
            )
            if len(filled) == 1 < len(cells) and not (is_timed and len(filled[0]) < 12):
                section = filled[0]
            elif not (
                any(map(words.names_summary, filled[:2])) and (not is_timed or _TOTAL(filled[0]))
            ):
                kinds[row] = kind_of(types[row], " ".join([*self.names[row], section]))
                if re.search("[1-9]", self._cell(row, "index_ratio").removeprefix("1")):
                    kinds[row] = "index-linked"
                elif not (is_timed or types[row].any()) and _CASH(" ".join(self.names[row])):
                    kinds[row] = "cash"
        return kinds

    def _terms(self, rows: list[int]) -> dict[int, Terms]:
        terms: dict[int, Terms] = {row: {} for row in rows}
        priced = [row for row in rows if self.kinds[row] != "cash"]
        floating = [row for row in rows if self.kinds[row] in ("frn", "swap")]
        swaps = [row for row in rows if self.kinds[row] not in ("bond", "zero", "callable", "frn")]
        for term in (term for term in self.at if term not in _CONTEXT):
            chosen = rows if term in (*_SIZES, "market_value", "currency") else priced
            filled = self._filled(term, floating if term == "margin" else chosen)
            if term == "payer" and not set(filled).issubset(swaps):
                self._check_no_side(sorted(set(filled) - set(swaps)))
                filled = self._filled(term, swaps)
            values = read_term(self.listing, term, self.at[term], filled)
            for row, value in zip(filled.tolist(), values, strict=True):
                terms[row][term] = value
        return terms

    def _check_no_side(self, bonds: list[int]) -> None:
        for row in bonds:
            if self._cell(row, "payer").lower() not in ("long", "buy"):
                raise ReadError(
                    f"{self.listing.place(row, self.at['payer'])}: a bond has no payer. Leave that "
                    "cell empty, and give a short position a minus sign."
                )

    def _settle_sizes(self, terms: dict[int, Terms]) -> None:
        """Tell a count of bonds from a par amount, by the par amount or market value beside it."""
        counted = [each for each in terms.values() if each.get("quantity")]
        both = [each for each in counted if "par" in each]
        ratios = [
            each["market_value"] / each["quantity"] / each["price"]
            for each in counted
            if each.get("price") and "market_value" in each and not each.keys() & set(_SIZES[:3])
        ]
        if ratios and 0.005 < np.median(ratios) < 0.02:
            for each in counted:
                each["par"] = each.pop("quantity")
        elif all(each["quantity"] == each["par"] for each in both):
            for each in both:
                del each["quantity"]
        elif any(each["par"] not in (1, 25, 100, 1000, 5000, 10_000) for each in both):
            count, par = (self.listing.heads[self.at[name]] for name in ("quantity", "par"))
            raise ReadError(
                f"{self.listing.where} has both {count!r} and {par!r}, and they differ. If {par!r} "
                f"is each bond's, give columns={{{par!r}: 'face'}}; if it is the whole amount, "
                f"columns={{{count!r}: None}}."
            )

    def _check_absent(self, row: int, terms: Terms) -> None:
        """A term takes its default only if no unknown column could be holding it."""
        kind, cells, place = (
            self.kinds[row],
            self.listing.body.cells[row],
            self.listing.body.place(row),
        )
        has_coupon = kind not in ("bond", "callable") or "coupon" in self.at
        absent = {
            "coupon": not has_coupon,
            "par": kind != "cash" and not self.at.keys() & set(_SIZES),
            "payer": kind in ("swap", "swaption") and "payer" not in self.at,
        }
        for term in (term for term in absent if absent[term]):
            for at in self.others:
                head = self.listing.heads[at]
                could_be = bool(cells[at]) and is_number(cells[at]) != (term == "payer")
                if could_be and not is_description(words.squeeze(re.sub(r"\(.*", "", head))):
                    noun = "quantity or par amount" if term == "par" else term
                    raise ReadError(
                        f"{place} has no {noun}, and the column {head!r} is unknown. If that holds "
                        f"it, give columns={{{head!r}: {term!r}}} (--map); if not, map it to None."
                    )
        if kind in ("bond", "callable") and "coupon" not in terms and "maturity" in terms:
            warn(
                f"{place} has no coupon, and is taken as a zero-coupon bond. If it is one, write "
                f"0, or 'bill' as its type.",
                DataWarning,
            )
        if kind in ("swap", "swaption") and "payer" in self.at and "payer" not in terms:
            warn(f"{place} does not say who pays, and is taken to pay fixed.", DataWarning)
        if self.at.keys() & {"par"} and not terms.keys() & {*_SIZES, "market_value"}:
            raise ReadError(
                f"{place} has no par amount under {self.listing.heads[self.at['par']]!r}. Give it "
                f"one, map another column to 'par', or remove the row."
            )

    def _report(self, left: dict[int, str], skips: bool, remark: str) -> None:
        """Refuse the rows that cannot be valued, or say what is left out."""
        if not left:
            return
        sized = [
            at for at, head in enumerate(self.listing.heads) if self.heads.term(head) in _SIZES
        ]
        amounts: Counter[str] = Counter()
        for row, kind in left.items():
            cells = self.listing.body.cells[row]
            for at in [at for at in sized if is_number(cells[at])][:1]:
                term = str(self.heads.term(self.listing.heads[at]))
                amounts[kind] += read_term(self.listing, term, at, np.array([row]))[0]
        kinds = "; ".join(
            f"{'Unknown type ' * kind.startswith(chr(39))}{kind}: {count:,} row{'s' * (count > 1)}"
            + f", amount {amounts[kind]:,.0f}" * bool(amounts[kind])
            for kind, count in Counter(left.values()).items()
        )
        total = f", with an amount of {amounts.total():,.0f}" * bool(amounts.total())
        first = self.listing.body.line(next(iter(left)))
        text = f"{len(left):,} of {len(self.kinds):,} rows{total}, the first in {first} ({kinds})."
        if not skips:
            raise ReadError(
                f"{self.listing.where}: rfrate cannot value {text} To leave such rows out, give "
                f"skip_unsupported=True (--skip-unsupported). {remark}".rstrip()
            )
        warn(f"{self.listing.where}: left out {text}", DataWarning)

    def _compare(
        self, found: dict[int, Holding], terms: dict[int, Terms], checks: dict[int, Terms]
    ) -> None:
        """Warn where the file's own figures show that it is misread."""
        where, values, accrued = self.listing.where, [], []
        if len(currencies := {checks[row]["currency"] for row in found} - {None}) > 1:
            names = ", ".join(sorted(currencies)).upper()
            warn(f"{where} has holdings in {names}, and all are valued on one curve.", DataWarning)
        bonds = [row for row in found if isinstance(found[row].instrument, QuotedBond)]
        if 0 < len(unpriced := [row for row in bonds if found[row].price is None]) < len(bonds) / 2:
            warn(
                f"{where}: {len(unpriced):,} of {len(bonds):,} bonds, the first in "
                f"{self.listing.body.line(unpriced[0])}, have no price and are valued on the "
                f"curve.",
                DataWarning,
            )
        for row, (bond, quantity, price) in found.items():
            if price and quantity and terms[row].get("market_value"):
                values.append(terms[row]["market_value"] / (quantity * price))
            if isinstance(bond, QuotedBond) and (stated := checks[row]["accrued"]) is not None:
                ours = bond.accrued_interest * np.array([100 / bond._face, quantity])
                days = (
                    5
                    / 365
                    * bond._terms().get("coupon", 0)
                    * np.array([100, quantity * bond._face])
                )
                accrued.append((np.abs(ours - stated) <= np.abs(days) + 0.01).any())
        if values and not 0.5 < (ratio := float(np.median(values))) < 2:
            warn(
                f"{where} states market values of {ratio:.3g} times amount by price. Check the "
                "currency, and whether the amounts are in thousands.",
                DataWarning,
            )
        if accrued and np.mean(accrued) < 0.75:
            warn(
                f"{where} states other accrued interest than {len(accrued) - sum(accrued):,} of "
                f"its bonds have as read. Check the settlement, and add a column for the "
                f"frequency: by default they pay twice a year.",
                DataWarning,
            )
