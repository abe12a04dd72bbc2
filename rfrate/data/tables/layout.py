"""The tables in a grid: which rows are header, body and footer."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rfrate.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.date_columns import (
    find_date_columns,
    find_date_row,
    heading,
    join_split_dates,
)
from rfrate.data.tables.grid import Grid, mostly, where_true
from rfrate.data.tables.headers import Heading, read_headings
from rfrate.data.tables.numbers import is_missing, is_number
from rfrate.data.tables.ragged import align_header, check_cell_counts, merge_sections
from rfrate.data.tables.spellings import any_date


@dataclass(frozen=True, eq=False)
class Table:
    """A body of observations, a row each, with what is written around it.

    `date_column` is None where the rows have no dates. `side_columns` hold other dates.
    """

    body: Grid
    headings: list[Heading]
    notes: list[str]
    footer: Grid
    date_column: int | None = None
    side_columns: tuple[int, ...] = ()


def find_tables(grid: Grid) -> list[Table]:
    """The tables in a grid: none, one, or several side by side with dates of their own."""
    if not (grid.cells != "").any():
        return []
    notes: list[str] = []
    if (date_row := find_date_row(grid)) is not None:
        notes = [cell for cell in grid.cells[:date_row].ravel() if cell]
        grid = _turned(grid.take(slice(date_row, None)))
    else:
        grid = join_split_dates(grid)
    date_columns = [0] if grid.turned else find_date_columns(grid)
    if not date_columns:
        return _undated_table(grid)
    tables = (_dated_table(*block) for block in _blocks(grid, date_columns))
    return [replace(table, notes=[*notes, *table.notes]) for table in tables if table]


def _turned(grid: Grid) -> Grid:
    """A grid with dates across its first row, as one with dates down its first column."""
    dated = where_true(any_date, grid.cells[0])
    first, last = np.flatnonzero(dated)[[0, -1]]
    # Names may also follow the dates; they belong in the header.
    order = np.r_[:first, last + 1 : len(dated), first : last + 1]
    return grid.take(columns=order).turn()


def _blocks(grid: Grid, date_columns: list[int]) -> list[tuple[Grid, int, tuple[int, ...]]]:
    """Each block of columns with its own date column and its other dates."""
    main = date_columns[0]

    def title(column: int) -> str:
        return re.sub(r"[\W\d_]", "", heading(grid.cells[:, column])).lower()

    starts = [main]
    for column in sorted(date_columns):
        apart = column > starts[-1] + 1 and column - 1 not in date_columns
        followed = column + 1 < grid.cells.shape[1] and column + 1 not in date_columns
        if apart and followed and not words.names_side_dates(title(column)):
            starts.append(column)
    edges = [0, *starts[1:], grid.cells.shape[1]]
    return [
        (
            grid.take(columns=slice(left, right)),
            start - left,
            tuple(c - left for c in date_columns if left <= c < right and c != start),
        )
        for start, left, right in zip(starts, edges, edges[1:], strict=False)
    ]


def _dated_table(grid: Grid, date_column: int, side_columns: tuple[int, ...]) -> Table | None:
    span = _body_span(grid, date_column)
    if span is None:
        return None
    first, end = span
    grid = align_header(grid, first, end, date_column)
    check_cell_counts(grid, first, end)
    grid, end = merge_sections(grid, first, end, date_column)
    return _table(grid, first, end, date_column, side_columns)


def _table(
    grid: Grid, first: int, end: int, date_column: int | None, side_columns: tuple[int, ...] = ()
) -> Table:
    body = grid.take(slice(first, end))
    filled = body.cells != ""
    width = int(np.flatnonzero(filled.any(axis=0))[-1]) + 1
    headings, notes = read_headings(grid.cells[:first], date_column, width)
    footer = grid.take(slice(end, None))
    notes += [cell for cell in footer.cells[:50, 0] if words.names_unit(cell)]
    # A blank line in a bare column is a missing value; between dated rows it is nothing.
    kept = filled.any(axis=1) | (date_column is None)
    return Table(body.take(kept), headings, notes, footer, date_column, side_columns)


def _body_span(grid: Grid, date_column: int) -> tuple[int, int] | None:
    """The first row of the body and the one after its last."""
    dates = grid.cells[:, date_column]
    others = np.delete(grid.cells, date_column, axis=1)

    def is_dated(row: int) -> bool:
        return any_date(dates[row]) is not None

    def is_observation(row: int) -> bool:
        # A mistyped date must land in the body, where it is reported.
        return (is_dated(row) or _is_mostly_digits(dates[row])) and any(map(is_number, others[row]))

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


def _is_mostly_digits(cell: str) -> bool:
    return sum(map(str.isdigit, cell)) >= max(4, len(cell) / 2)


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
    while first > 1 and _is_bad_value(grid.cells[first - 1, numeric[-1]]):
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
    return bool(cell) and (is_missing(cell) or bool(re.match(r"[-+]?\d*[.,]\d|#[A-Z]", cell)))
