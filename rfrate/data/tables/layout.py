"""The tables in a grid: which rows are header, body and footer."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.maturities import maturity_or_none
from rfrate.data.tables import words
from rfrate.data.tables.date_columns import (
    find_date_columns,
    find_date_row,
    heading,
    holds_side_dates,
)
from rfrate.data.tables.delimited import split_text
from rfrate.data.tables.grid import Grid, mostly, spread, where_true
from rfrate.data.tables.headers import PART_SEPARATOR, Heading, read_headings
from rfrate.data.tables.numbers import is_missing, is_number
from rfrate.data.tables.ragged import (
    align_header,
    check_cell_counts,
    check_rows_are_split,
    merge_sections,
    split_stacked,
)
from rfrate.data.tables.spellings import PERIODS, any_date, date_fields, written_date
from rfrate.data.tables.split_dates import join_split_dates, unstack_months
from rfrate.data.tables.terms import find_terms


@dataclass(frozen=True, eq=False)
class Table:
    """A body of observations, a row each, with what is written around it.

    Attributes
    ----------
    body : the observations.
    headings : one for each column.
    notes : titles and other text on the whole table.
    strays : undated rows just outside the body, which may hold a rate.
    date_column : None where the rows have no dates.
    side_columns : columns of other dates.
    term_column : the column of maturities, where the rows are those of one date's curve.
    """

    body: Grid
    headings: list[Heading]
    notes: list[str]
    strays: Grid
    date_column: int | None = None
    side_columns: tuple[int, ...] = ()
    term_column: int | None = None

    @cached_property
    def date_fields(self) -> Array:
        """The fields of each spelling in the column of dates."""
        assert self.date_column is not None
        return date_fields(self.body.text(self.date_column).spellings)


def find_tables(grid: Grid, is_curve: bool = False, by_date: bool = False) -> list[Table]:
    """The tables in a grid: none, one, or several with dates of their own.

    `is_curve` is whether the user has said so, as a title otherwise may. `by_date` is whether a
    curve that has both tenors and maturity dates is to be read by the dates.
    """
    if not (grid.cells != "").any():
        return []
    grid = unstack_months(_unwrapped(grid))
    if (date_row := find_date_row(grid)) is not None:
        notes = [cell for cell in grid.cells[:date_row].ravel() if cell]
        tables = _dated_tables(_turned(grid.take(slice(date_row, None))), 0, ())
        return [replace(table, notes=[*notes, *table.notes]) for table in tables]
    date_columns = find_date_columns(grid)
    is_dated = any(_dates_the_rows(grid, column) for column in date_columns)
    if not is_dated and (joined := join_split_dates(grid)) is not grid:
        grid, date_columns = joined, find_date_columns(joined)
    elif terms := find_terms(grid, date_columns, is_curve, by_date):
        return [_curve_table(grid, *terms, tuple(date_columns))]
    if not date_columns:
        return _undated_table(grid)
    check_rows_are_split(grid)
    tables = [table for block in _blocks(grid, date_columns) for table in _dated_tables(*block)]
    return tables if len(tables) == 1 else [_named_by_title(table) for table in tables]


def _unwrapped(grid: Grid) -> Grid:
    """Whole lines in one column, as a spreadsheet keeps a CSV file it failed to split, split."""
    if grid.cells.shape[1] > 1 or mostly(is_number, _present(grid.cells[:, 0])):
        return grid
    return replace(split_text("\n".join(grid.cells[:, 0]), grid.where), sheet=grid.sheet)


def _dates_the_rows(grid: Grid, column: int) -> bool:
    """Whether the column gives whole dates, so that those of years and months are not needed."""
    whole = set(filter(written_date, spread(grid.cells[:, column])))
    return len(whole) > 1 and not holds_side_dates(grid, column)


def _named_by_title(table: Table) -> Table:
    """Tables in one grid share their column names, and differ in their titles."""
    title = table.notes[-1:]
    headings = [
        Heading(PART_SEPARATOR.join([*title, own.name]), (*title, *own.labels), own.groups)
        if own.name
        else own
        for own in table.headings
    ]
    return replace(table, headings=headings)


def _turned(grid: Grid) -> Grid:
    """A grid with dates across its first row, as one with dates down its first column."""
    dated = where_true(any_date, grid.cells[0])
    first, last = np.flatnonzero(dated)[[0, -1]]
    # Names may also follow the dates; they belong in the header.
    order = np.r_[:first, last + 1 : len(dated), first : last + 1]
    return grid.take(columns=order).turn()


def _blocks(grid: Grid, date_columns: list[int]) -> list[tuple[Grid, int, tuple[int, ...]]]:
    """Each block of columns with its own date column and its other dates."""
    main, dated = date_columns[0], set(date_columns)
    title = heading(grid.cells[:, main])

    def starts_block(column: int) -> bool:
        own = heading(grid.cells[:, column])
        stands_alone = not {column - 1, column + 1} & dated and column + 1 < grid.cells.shape[1]
        return stands_alone and (own == title or words.is_plain_date(own))

    starts = sorted({main, *filter(starts_block, date_columns)})
    edges = [0, *starts[1:], grid.cells.shape[1]]
    return [
        (
            grid.take(columns=slice(left, right)),
            start - left,
            tuple(c - left for c in date_columns if left <= c < right and c != start),
        )
        for start, left, right in zip(starts, edges, edges[1:], strict=False)
    ]


def _dated_tables(grid: Grid, date_column: int, side_columns: tuple[int, ...]) -> list[Table]:
    span = _body_span(grid, date_column)
    if span is None:
        return []
    first, end = span
    if len(parts := split_stacked(grid, first, end, date_column)) > 1:
        return [table for part in parts for table in _dated_tables(part, date_column, side_columns)]
    grid = align_header(grid, first, end, date_column)
    check_cell_counts(grid, first, end)
    grid = merge_sections(grid, first, end, date_column)
    return [_table(grid, first, end, date_column, side_columns)]


def _table(
    grid: Grid, first: int, end: int, date_column: int | None, side_columns: tuple[int, ...] = ()
) -> Table:
    body = grid.take(slice(first, end))
    top = first if date_column is None else _end_of_header(grid.cells[:first], date_column)
    headings, notes = read_headings(grid.cells[:top], date_column, _width(body))
    notes = [*filter(words.names_unit, grid.cells[end : end + 50, 0]), *notes]
    strays = grid.take(np.r_[top:first, end : len(grid.cells)])
    # A blank line in a bare column is a missing value; between dated rows it is nothing.
    kept = slice(None) if date_column is None else _observations(body, date_column)
    return Table(body.take(kept), headings, notes, strays, date_column, side_columns)


def _width(body: Grid) -> int:
    return int(np.flatnonzero((body.cells != "").any(axis=0))[-1]) + 1


def _observations(body: Grid, date_column: int) -> Array:
    """The rows that are neither blank nor a mere label, as "2024-25" is among days."""
    codes, spellings = body.text(date_column)
    fields = date_fields(spellings)
    periods = fields["period"]
    is_dated = (periods > 0) & ((periods != PERIODS.index("month")) | (fields["month"] <= 12))
    usual = np.bincount(periods[codes], is_dated[codes]).argmax()
    kept = (is_dated & (periods == usual))[codes]
    for row in np.flatnonzero(~kept):
        kept[row] = not all(map(is_missing, set(body.cells[row]) - {spellings[codes[row]]}))
    return kept


def _curve_table(grid: Grid, column: int, first: int, end: int, dates: tuple[int, ...]) -> Table:
    """One date's curve. A row of numbers above it holds parameters, and names no column."""
    check_cell_counts(grid, first, end)
    above = grid.cells[:first]
    is_parameter = [
        not words.names_term(row[column])
        and all(is_number(cell) or is_missing(cell) for cell in np.delete(row, column))
        for row in above
    ]
    body = grid.take(slice(first, end))
    headings, notes = read_headings(above[~np.array(is_parameter, bool)], column, _width(body))
    notes += filter(None, above[:, column])
    return Table(body, headings, notes, grid.take(slice(end, None)), None, dates, column)


def _end_of_header(above: Array, date_column: int) -> int:
    """The row after the header: numbers between its "Date" and the body are undated rates."""
    for row in range(len(above) - 1, -1, -1):
        corner = above[row, date_column]
        if words.heads_dates(corner) or words.is_term(corner):
            return row + 1
        if above[row].any() and not any(is_number(c) and not c.isdigit() for c in above[row]):
            break
    return len(above)


def _body_span(grid: Grid, date_column: int) -> tuple[int, int] | None:
    """The first row of the body and the one after its last."""
    dates = grid.cells[:, date_column]
    others = np.delete(grid.cells, date_column, axis=1)

    def is_dated(row: int) -> bool:
        return any_date(dates[row]) is not None

    def is_observation(row: int) -> bool:
        # A mistyped date must land in the body, where it is reported.
        return (is_dated(row) or _resembles_date(dates[row])) and any(map(is_number, others[row]))

    def reach(row: int, step: int) -> int:
        """The furthest dated row from `row`, across blank ones."""
        furthest = row
        while 0 <= (row := row + step) < len(dates):
            if is_dated(row) and (grid.cells[row - step].any() or others[row].any()):
                furthest = row
            elif grid.cells[row].any() and not is_dated(row):
                break
        return furthest

    rows = range(len(dates))
    first = next(filter(is_observation, rows), None)
    if first is None:
        return None
    return reach(first, -1), reach(next(filter(is_observation, rows[::-1])), 1) + 1


def _resembles_date(cell: str) -> bool:
    return sum(map(str.isdigit, cell)) >= max(4, len(cell) / 4)


def _undated_table(grid: Grid) -> list[Table]:
    if grid.separator and (grid.cells != "").any(axis=1).sum() == 1:
        row = grid.take((grid.cells != "").any(axis=1))
        grid = row.turn() if sum(map(is_number, row.cells[0])) > 2 else grid
    numeric = [c for c, cells in enumerate(grid.cells.T) if mostly(is_number, _present(cells))]
    if not numeric:
        return []
    rows = np.flatnonzero(np.any([where_true(is_number, grid.cells[:, c]) for c in numeric], 0))
    first, end = int(rows[0]), int(rows[-1]) + 1
    if _is_default_header(grid.cells[first]):
        first += 1
    # A bad first or last value is no title or footnote, and must be reported.
    while first > 0 and _is_bad_value(grid.cells[first - 1, numeric[-1]]):
        first -= 1
    while end < len(grid.cells) and _is_bad_value(grid.cells[end, numeric[-1]]):
        end += 1
    if first == end:
        return []
    grid = align_header(grid, first, end, None)
    check_cell_counts(grid, first, end)
    return [_table(grid, first, end, None)]


def _present(cells: Array) -> Array:
    return cells[~where_true(is_missing, cells)]


def _is_default_header(row: Array) -> bool:
    """The ",0" that a data frame writes above an unnamed column."""
    return len(row) > 1 and list(row) == ["", *map(str, range(len(row) - 1))]


def _is_bad_value(cell: str) -> bool:
    is_garbled = re.match(r"[-+]?\d*[.,]\d|#[A-Z]|-?(?i:inf)(?:inity)?$", cell)
    return bool(cell and (is_missing(cell) or is_garbled)) and maturity_or_none(cell) is None
