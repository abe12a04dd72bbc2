"""A list with a row for each item and a head for each term, as holdings and quotes come."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice
from rfrate.core.wording import argument
from rfrate.data.tables import words
from rfrate.data.tables.dates import read_dates
from rfrate.data.tables.delimited import HEADER_ROWS, IsHead, split_text
from rfrate.data.tables.grid import Cells, Grid, where_true
from rfrate.data.tables.numbers import (
    has_percent_sign,
    is_missing,
    is_number,
    is_two_ways,
    read_numbers,
    stated_marks,
)
from rfrate.data.tables.sources import Source, load_grids, opened
from rfrate.data.tables.spellings import PERIODS, date_fields, written_date
from rfrate.data.tables.terms import DATE_IN_TEXT
from rfrate.errors import ReadError, SettingError

_CURRENCY = re.compile(r"(?:US|[AC])?[$€£¥] ?|^[A-Z]{3} | [A-Z]{3}$")
_BASIS_POINTS = re.compile(r"(?i) ?bps?$")
_FRACTION = re.compile(r"(\d+)(?:[ -](\d\d?)/(\d\d?)| ?([¼½¾⅛⅜⅝⅞])|-([0-3]\d)([+0-7]?))( ?%)?")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|%|(?:in )?(?:bps?|percent|years|usd|eur|gbp)")


class Listing:
    """The list in a source: on the one sheet, and below the row, that have the most heads.

    `is_head` knows a head, and `has_enough` whether a row of them is that of such a list.

    Attributes
    ----------
    body : the rows, without blank ones or repeats of the header. A missing value is "".
    heads : the text above each column.
    notes : the titles above them, and the sheet's name.
    """

    def __init__(
        self,
        source: Source,
        is_head: IsHead,
        has_enough: Callable[[Array], bool],
        needed: str,
        *,
        sheet: str | int | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        dayfirst: bool | None = None,
    ) -> None:
        if dayfirst not in (None, True, False):
            raise SettingError(f"dayfirst must be True, False or None, not {dayfirst!r}.")
        self._decimal = decimal and check_choice("decimal mark", decimal, (".", ","))
        self._dayfirst = dayfirst
        with opened(source, encoding) as (file, where, encoding):
            grids = [_split(x, is_head) for x in load_grids(file, where, encoding, sheet, is_head)]
        tops = [_header(grid, is_head, has_enough) for grid in grids]
        found = [(grid, top) for grid, top in zip(grids, tops, strict=True) if top is not None]
        if not found:
            rows = (row.tolist() for grid in grids for row in grid.cells if (row != "").sum() > 1)
            first: list[str] = next(rows, [])
            shown = words.shorten(", ".join(filter(None, first)), 300)
            beginning = f" It begins {shown}." if first else ""
            raise ReadError(f"{where} needs {needed}{beginning}")
        if len(found) > 1:
            sheets = ", ".join(repr(grid.sheet) for grid, _ in found)
            raise ReadError(
                f"{where} has such a list on {sheets}. Choose one with {argument('sheet')}."
            )
        self._take(*found[0])

    @property
    def where(self) -> str:
        """The file, and the sheet if it has several."""
        return self.body.where

    def place(self, row: int, column: int) -> str:
        """A cell, to open a message."""
        return f"{self.body.place(row)} of {words.shorten(self.heads[column])}"

    def numbers(self, column: int, rows: Array, *, is_amount: bool = False) -> Array:
        """The cells in `rows` as floats, NaN where empty. Prices may be in 32nds, as 99-16+.

        No rate or price runs to thousands, but in an amount the file's other numbers say what
        4.300 is.
        """
        codes, spellings = self.body.text(column).take(rows)
        cells = Cells(codes, np.array([_plain(cell, is_amount) for cell in spellings], object))
        decimal = self._decimal
        if is_amount and decimal is None and (doubtful := cells.passing(is_two_ways)).any():
            decimal = self._usual_mark
            cell = cells.at(first := int(doubtful.argmax()))
            if decimal is None and ("," in cell or self.body.separator == ";"):
                raise ReadError(
                    f"{self.place(rows[first], column)}: the mark in {cell!r} may be of decimals "
                    f"or thousands. Name the decimal mark with {argument('decimal')}."
                )
        return read_numbers(cells, decimal, lambda at: self.place(rows[at], column))

    def rates(self, column: int, rows: Array, head: str | None = None) -> tuple[Array, Array]:
        """The cells as numbers, and each one's unit as a decimal: NaN if nothing states it.

        A `head` that is given states the unit in place of the column's own.
        """
        cells, head = self.body.text(column).take(rows), head or self.heads[column]
        units = np.full(len(rows), UNIT_SIZES.get(words.stated(words.UNITS, [head]), np.nan))
        units[cells.passing(has_percent_sign)] = 0.01
        units[cells.passing(_BASIS_POINTS.search)] = 1e-4
        values = np.empty(len(rows))
        for is_alike in (is_signed := cells.passing(has_percent_sign), ~is_signed):
            values[is_alike] = self.numbers(column, rows[is_alike])
        return values, units

    def dates(self, column: int, rows: Array, *, is_ahead: bool) -> list[date]:
        """The cells as days. A year of two digits lies in this century if it `is_ahead`."""
        cells = self.body.cells[rows, column]
        fields = date_fields(cells)
        if (is_vague := fields["period"] != PERIODS.index("day")).any():
            at = int(is_vague.argmax())
            raise ReadError(
                f"{self.place(rows[at], column)}: {words.shorten(cells[at])} is not a day. Write "
                f"it like 2030-05-15, or say what the column holds with {argument('columns')}."
            )
        years, latest = fields["year"], 99 if is_ahead else date.today().year % 100 + 1
        years[years < 100] += np.where(years[years < 100] <= latest, 2000, 1900)
        if not len(rows):
            return []

        def place(at: int) -> str:
            return self.place(rows[at], column)

        return read_dates(cells, self.dayfirst, place, fields, is_history=False).days.tolist()

    @cached_property
    def dayfirst(self) -> bool | None:
        """The order of day and month that was given, or that any date in the list shows."""
        if self._dayfirst is not None:
            return self._dayfirst
        cells = {cell for cell in self.body.cells.flat if 5 < len(cell) < 24 and cell[0].isdigit()}
        cells.update(DATE_IN_TEXT.findall(" | ".join(self.notes)))
        days = [day for day in map(written_date, filter(_is_no_number, cells)) if day]
        orders = {day.day > 12 for day in days if day.open_order and max(day.day, day.month) > 12}
        return orders.pop() if len(orders) == 1 else None

    @cached_property
    def _usual_mark(self) -> str | None:
        marks = stated_marks(_plain(cell, True) for cell in set(self.body.cells.flat))
        return marks.pop() if len(marks) == 1 else None

    def _take(self, grid: Grid, top: int) -> None:
        heads, first = grid.cells[top], top + 1
        self.notes = [*filter(None, [*grid.cells[:top].flat, grid.sheet])]
        is_filled = (grid.cells != "").any(axis=1)
        below = grid.cells[first : first + 1].ravel()
        if any(map(_UNIT.fullmatch, below)) and not re.search("[1-9]", "".join(below)):
            heads, first = heads + " " + grid.cells[first], first + 1
        self.heads = [" ".join(head.split()) for head in heads]
        is_item = is_filled & (grid.cells != grid.cells[top]).any(axis=1)
        body = grid.take(first + np.flatnonzero(is_item[first:]))
        is_blank = where_true(is_missing, body.cells.ravel()).reshape(body.cells.shape)
        self.body = body = replace(body, cells=np.where(is_blank, "", body.cells))
        if not len(body.cells):
            raise ReadError(
                f"{self.where} needs a row of column names, and at least one row below."
            )
        beyond = body.cells[:, np.flatnonzero(heads != "")[-1] + 1 :] != ""
        if body.ragged and (is_long := beyond.any(axis=1)).any():
            raise ReadError(
                f"{body.place(is_long.argmax())} has more cells than there are heads. Put "
                f"quotation marks around any cell that holds {body.separator!r}."
            )


UNIT_SIZES: dict[str | None, float] = {"percent": 0.01, "decimal": 1.0, "basis points": 1e-4}


def _split(grid: Grid, is_head: IsHead) -> Grid:
    """A sheet that has whole lines in its one column, split."""
    if grid.separator or grid.cells.shape[1] != 1:
        return grid
    return replace(split_text("\n".join(grid.cells[:, 0]), grid.where, is_head), sheet=grid.sheet)


def _header(grid: Grid, is_head: IsHead, has_enough: Callable[[Array], bool]) -> int | None:
    rows = grid.cells[:HEADER_ROWS]
    counts = [sum(bool(is_head(cell)) for cell in row) if has_enough(row) else 0 for row in rows]
    return int(np.argmax(counts)) if any(counts) else None


def is_figure(cell: str) -> bool:
    """Whether `Listing.numbers` can read `cell`."""
    return is_number(_plain(cell, False))


def figure_in(cell: str) -> float:
    """The number in a cell that `is_figure`."""
    cells = Cells(np.zeros(1, int), np.array([_plain(cell, False)], object))
    return float(read_numbers(cells, None, lambda _: "A cell")[0])


def _is_no_number(cell: str) -> bool:
    return not is_number(cell)


def _plain(cell: str, is_amount: bool) -> str:
    """A number without its currency or "bp", and with any fraction as decimals."""
    cell = _BASIS_POINTS.sub("", _CURRENCY.sub("", cell))
    if is_amount or not (found := _FRACTION.fullmatch(cell)):
        return cell
    whole, top, bottom, glyph, ticks, eighths, sign = found.groups("")
    if ticks:
        part = (int(ticks) + int(eighths.replace("+", "4") or 0) / 8) / 32
    else:
        part = unicodedata.numeric(glyph) if glyph else int(top) / (int(bottom) or np.nan)
    return f"{int(whole) + part:.10f}{sign}"
