"""Which column of a list holds each term, which rows are holdings, and of what kind."""

import math
import re
from datetime import date

import numpy as np

from rfrate.books.kinds import Kind, stated_kind, suggested_kind
from rfrate.books.terms import SIZES, VALUES, could_be, read_term
from rfrate.books.vocabulary import is_vague
from rfrate.core.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.heads import Heads
from rfrate.data.tables.listing import Listing
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.spellings import written_date
from rfrate.data.tables.terms import stated_date
from rfrate.errors import ReadError

CONTEXT = ("name", "type", "sector", "as_of", "index_ratio")  # of a row, and not of its instrument
_SEVERAL = (*CONTEXT, "currency", "market_value", "yield")  # of which a list may have two
_AS_OF = re.compile(r"(?i)as (?:of|at)").search
_TOTAL = re.compile(r"(?i)(?:grand |sub.?)?totals?:?").fullmatch
_CASH = re.compile(r"(?i)\bcash\b").search


class Sheet:
    """A list of holdings, before its cells are read as terms.

    Attributes
    ----------
    at : by term, its column.
    used : the columns that play a part.
    ties : a question for each term that two columns may hold.
    kinds : by row, the kind of each holding. Totals, notes and the titles of sections are none.
    suggested : by row, the kind that a bond's name suggests, against its type.
    totals, called_totals : the rows with a maturity that are called totals: those that add up the
        rows above, and those that do not.
    """

    def __init__(
        self, listing: Listing, heads: Heads, types: dict[str, str], is_dated: bool
    ) -> None:
        self.listing, self.heads, self._types = listing, heads, types
        self._columns = {
            term: kept
            for term, columns in heads.candidates(listing).items()
            if (kept := [at for at in columns if self._can_hold(term, at)])
        }
        maturities = self._columns.get("maturity", [])
        dated = [at for at in maturities if self._has_dates(at)]
        if is_dated and dated and not heads.is_given(listing.heads[maturities[0]]):
            self._columns["maturity"] = dated  # the years beside them are rounded, and of one day
        self.at = {term: columns[0] for term, columns in self._columns.items()}
        self.used = [*self.at.values()]
        self.used += [at for term in CONTEXT for at in self._columns.get(term, [])]
        single = {term: columns for term, columns in self._columns.items() if term not in _SEVERAL}
        self.ties = list(heads.ties(listing, single))
        self.kinds: dict[int, Kind] = {}
        self.suggested: dict[int, str] = {}
        self.totals: list[int] = []
        self.called_totals: list[int] = []
        self._sort_rows()

    def head(self, term: str) -> str:
        """The text above the column of `term`."""
        return self.listing.heads[self.at[term]]

    def cell(self, row: int, term: str) -> str:
        """The text of a term, which is empty if the list has no column for it."""
        return self.listing.body.cells[row, self.at[term]] if term in self.at else ""

    def cells(self, row: int, term: str) -> list[str]:
        """The filled cells of every column of `term`, the closest head first."""
        return [*filter(None, self.listing.body.cells[row, self._columns.get(term, [])])]

    def filled(self, term: str, rows: list[int]) -> Array:
        """Those of `rows` that have a cell for `term`."""
        return np.array([row for row in rows if self.cell(row, term)], dtype=int)

    def read(self, term: str, rows: Array) -> list:
        """The values of `term`, in the unit that the user or the head states."""
        head = self.heads.given_unit(self.head(term)) or self.head(term)
        return read_term(self.listing, term, self.at[term], rows, head)

    def amount(self, row: int, terms: tuple[str, ...] = SIZES) -> float:
        """The first of a row's amounts, or 0, for a row that is not read otherwise."""
        term = next((term for term in terms if is_number(self.cell(row, term))), None)
        try:
            return self.read(term, np.array([row]))[0] if term else 0.0
        except ReadError:  # a mark that may be of decimals or of thousands
            return 0.0

    def own_date(self) -> date | None:
        """The one date in a column such as "As of", or else in the title."""
        if len(rows := self.filled("as_of", list(self.kinds))):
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

    def _can_hold(self, term: str, at: int) -> bool:
        head, cells = self.listing.heads[at], set(self.listing.body.cells[:, at]) - {""}
        if self.heads.is_given(head) or not is_vague(re.sub(r"\W", "", words.squeeze(head))):
            return True
        return not cells or any(could_be(term, cell) for cell in cells)

    def _has_dates(self, at: int) -> bool:
        return any(len(cell) > 5 and written_date(cell) for cell in self.listing.body.cells[:, at])

    def _sort_rows(self) -> None:
        section, since_total = "", 0
        for row, cells in enumerate(self.listing.body.cells):
            filled = [cell for cell in cells if cell]
            times = [self.cell(row, term) for term in ("maturity", "tenor", "expiry")]
            is_timed = any(re.search(r"\d", cell) for cell in times)
            if len(filled) == 1 < len(cells) and not (is_timed and could_be("tenor", filled[0])):
                section = filled[0]
            elif filled and not self._is_total(row, filled, is_timed, since_total):
                self.kinds[row] = self._kind(row, section, is_timed)
                continue
            since_total = len(self.kinds)

    def _is_total(self, row: int, filled: list[str], is_timed: bool, since_total: int) -> bool:
        """A row with a maturity is a total only if it is called one, and adds up those above."""
        if not is_timed:
            types = tuple(cell for cell in self.cells(row, "type") if not words.names_summary(cell))
            if stated_kind(types).name == "cash" and Kind("cash") not in self.kinds.values():
                return False  # there is no cash above for it to add up
            is_called = any(map(words.names_summary, filled[:2]))
            return is_called and (not types or any(map(_TOTAL, filled[:2])))
        if not _TOTAL(filled[0]) or len(self.kinds) < 2 or written_date(self.cell(row, "maturity")):
            return False
        above = list(self.kinds)
        groups = [rows for rows in (above, above[since_total:]) if len(rows) > 1]
        is_total = any(
            math.isclose(own, sum(self.amount(each, (term,)) for each in rows), rel_tol=1e-3)
            for term in (*SIZES, *VALUES)
            if (own := self.amount(row, (term,)))
            for rows in groups
        )
        (self.totals if is_total else self.called_totals).append(row)
        return is_total

    def _kind(self, row: int, section: str, is_timed: bool) -> Kind:
        """The kind that the type states. A name counts only where the type leaves it open."""
        types = tuple(self._types.get(words.squeeze(x), x) for x in self.cells(row, "type"))
        kind, names = stated_kind(types), self.cells(row, "name")
        if re.search("[1-9]", self.cell(row, "index_ratio").removeprefix("1")):
            return Kind("index-linked")
        if not (is_timed or types) and _CASH(" ".join(names)):
            return Kind("cash")
        if kind.name not in ("bond", "callable") or kind.unknown:
            return kind
        texts = (*names, *self.cells(row, "sector"), section)
        suggested = next(filter(None, map(suggested_kind, texts)), None)
        if suggested == "zero" and not kind.is_open:
            return kind if self.cell(row, "coupon") or kind.name != "bond" else Kind("zero")
        if suggested and kind.is_open:
            return Kind(suggested)
        if suggested:
            self.suggested[row] = suggested
        return kind
