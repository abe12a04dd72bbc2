"""Rows whose cells do not stand under the header's: mended where that is safe, else refused."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.delimited import SPACES
from rfrate.data.tables.grid import Grid, mostly
from rfrate.data.tables.limits import check_shape
from rfrate.data.tables.numbers import is_missing, is_number
from rfrate.data.tables.spellings import any_date, written_date
from rfrate.errors import ReadError


def _widths(cells: Array) -> Array:
    """The number of each row's last filled cell."""
    return ((cells != "") * np.arange(1, cells.shape[1] + 1, dtype=np.int32)).max(axis=1, initial=0)


def _header_row(grid: Grid, first: int | np.integer) -> int | None:
    """The last filled row above `first`."""
    return next((row for row in range(first - 1, -1, -1) if grid.cells[row].any()), None)


def align_header(grid: Grid, first: int, end: int, date_column: int | None) -> Grid:
    """The grid with a header that has no cell above the row names, as R writes it, moved right."""
    if not grid.ragged or (first != 1 and grid.separator != SPACES):
        return grid
    cells = grid.cells.copy()
    widths = _widths(cells[first:end])
    width = np.bincount(widths[widths > 0]).argmax()
    # Unquoted decimal commas also give each row one cell more, of digits alone.
    ends_in_rates = mostly(
        lambda cell: is_number(cell) and not cell.isdigit(), cells[first:end, width - 1]
    )
    for row, count in enumerate(_widths(cells[:first])):
        is_short = count == width - 1 and not words.heads_dates(cells[row, date_column or 0])
        is_title = count == 1 and grid.separator != SPACES
        if is_short and ends_in_rates and cells[row, 0] and not is_title:
            cells[row] = np.roll(cells[row], 1)
        elif grid.separator == SPACES and count not in (0, width):
            # A title's words do not stand above columns.
            cells[row] = [" ".join(cells[row]).strip(), *[""] * (cells.shape[1] - 1)]
    return replace(grid, cells=cells)


def check_cell_counts(grid: Grid, first: int, end: int) -> None:
    """Refuse rows whose numbers may have slipped into the wrong column."""
    if not grid.ragged:
        return
    widths = _widths(grid.cells[first:end])
    usual = int(np.bincount(widths[widths > 0]).argmax())
    if grid.separator == SPACES:
        odd = (widths > 1) & (widths != usual)
        cause = f"has not the usual {usual} cells, and spaces do not show which are meant"
        remedy = "Mark each missing value with NA, or save the file as CSV"
    else:
        named = int(_widths(grid.cells[:first]).max(initial=0))
        usual = named if named > 1 else usual
        odd = (widths > usual) & (np.cumsum(_repeats_header(grid, first, end)) == 0)
        cause = f"has more cells than the table's {usual}"
        remedy = "Remove the extra cell, or put a number with a decimal comma in quotes"
    for row in first + np.flatnonzero(odd):
        extra = grid.cells[row, 0 if grid.separator == SPACES else usual :]
        if any(map(is_number, extra)):
            raise ReadError(f"{grid.place(row)} {cause}. {remedy}.")


def check_rows_are_split(grid: Grid) -> None:
    """Refuse a row typed with another separator, which would pass for a title or a note."""
    for row in np.flatnonzero(_widths(grid.cells) == 1):
        pieces = re.split(r"[;,|\s]+", grid.cells[row, 0][:200])
        dated = [piece for piece in pieces if not is_number(piece) and not is_missing(piece)]
        if len(dated) == 1 < len(pieces) and written_date(dated[0]) and any(map(is_number, pieces)):
            raise ReadError(
                f"{grid.place(row)}: {words.shorten(grid.cells[row, 0])} is not split into cells "
                "like the other rows. Use one separator throughout."
            )


def split_stacked(grid: Grid, first: int, end: int, date_column: int) -> list[Grid]:
    """Tables one below the other, where each repeats the header under a title of its own."""
    header = _header_row(grid, first)
    starts = first + np.flatnonzero(_repeats_header(grid, first, end, date_column))
    if header is None or len(starts) == 0:
        return [grid]
    rows = [_header_row(grid, start) for start in (header, *starts)]
    titled = [row for row in rows if row is not None and _is_title(grid.cells[row])]
    # Titles that differ only in their year head parts of one series.
    titles = {re.sub(r"\d{4}", "", "".join(grid.cells[row])) for row in titled}
    if len(titled) < len(rows) or len(titles) == 1:
        return [grid]
    edges = [0, *titled[1:], len(grid.cells)]
    return [grid.take(slice(top, bottom)) for top, bottom in pairwise(edges)]


def _is_title(row: Array) -> bool:
    filled = row[row != ""]
    return len(filled) == 1 and not any_date(filled[0])


def _repeats_header(grid: Grid, first: int, end: int, column: int = 0) -> Array:
    header = _header_row(grid, first)
    corner = "" if header is None else grid.cells[header, column]
    return (grid.cells[first:end, column] == corner) & bool(corner)


def merge_sections(grid: Grid, first: int, end: int, date_column: int) -> Grid:
    """Files joined end to end, as one table.

    The header comes again in each part, perhaps with other columns, as the Treasury's years do.
    """
    starts = first + np.flatnonzero(_repeats_header(grid, first, end, date_column))
    header = _header_row(grid, first)
    if header is None or len(starts) == 0:
        return grid
    names = list(grid.cells[header])
    moved = [row for row in starts if list(grid.cells[row]) != names]
    known = set(names)
    names += [name for name in dict.fromkeys(grid.cells[moved].ravel()) if name not in known]
    check_shape(grid.where, len(grid.cells), len(names))
    cells = np.full((len(grid.cells), len(names)), "", dtype=object)
    cells[:, : grid.cells.shape[1]] = grid.cells
    cells[header] = names
    position = {name: column for column, name in enumerate(names)}
    for start, stop in zip(starts, [*starts[1:], end], strict=True):
        if (grid.cells[start] != grid.cells[header]).any():
            named = np.flatnonzero(grid.cells[start] != "")
            cells[start:stop] = ""
            targets = [position[name] for name in grid.cells[start, named]]
            cells[start:stop, targets] = grid.cells[start:stop, named]
    cells[starts] = ""
    return replace(grid, cells=cells, column_numbers=np.arange(1, len(names) + 1))
