"""Where a grid keeps its dates: down a column or across a row."""

from collections.abc import Callable

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.grid import Grid, mostly, spread
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.spellings import any_date, numeric_date, written_date

# How many rows are searched for a header.
HEAD = 300


def find_date_columns(grid: Grid) -> list[int]:
    """The columns that hold dates, the one that dates the observations first."""
    counts = {}
    filled = np.flatnonzero((grid.cells != "").any(axis=0))
    for column in filled if len(filled) > 1 else ():
        cells = grid.cells[:, column]
        cells = cells[cells != ""]
        dates = [*filter(any_date, sample := spread(cells, 20))]
        # Now and then a rate spells a month, as 5.2019 does.
        if 4 * len(dates) < len(sample) and not any(map(_is_no_rate, dates)):
            continue
        if _holds_written_dates(cells) or _holds_numeric_dates(cells, column == filled[0]):
            counts[int(column)] = _distinct(any_date, cells)
    most = max(counts.values(), default=0)

    def rank(column: int) -> tuple[bool, bool, bool, int]:
        is_coarse = 2 * counts[column] < most
        return counts[column] <= 1 < most, holds_side_dates(grid, column), is_coarse, column

    return sorted(counts, key=rank)


def holds_side_dates(grid: Grid, column: int) -> bool:
    """Whether the column's dates are those of publication, revision or the like."""
    return words.names_side_dates(heading(grid.cells[:, column]))


def _holds_written_dates(cells: Array) -> bool:
    # Years, which are numbers, may be listed before or among quarters and months.
    periods = spread(_below_heading(cells, any_date))
    is_mixed = any(map(written_date, periods)) and all(map(_is_clear_date, periods))
    if is_mixed and words.heads_dates(heading(cells)):
        return True
    below = spread(_below_heading(cells, written_date))
    # Dates in the header above a column of rates do not make it a column of dates.
    rates = sum(
        is_number(cell) and not (numeric_date(cell) and _is_no_rate(cell)) for cell in below
    )
    return mostly(written_date, below) and 5 * rates < len(below)


def _is_no_rate(date: str) -> bool:
    return not numeric_date(date) or float(date) > 13


def heading(cells: Array, test: Callable[[str], object] = any_date) -> str:
    """The last filled cell above the run of cells that pass `test`."""
    above = cells[: len(cells) - len(_below_heading(cells, test))]
    return next((cell for cell in above[::-1] if cell), "")


def _below_heading(cells: Array, test: Callable[[str], object]) -> Array:
    """The cells from the first that passes `test` and is not followed by text."""
    filled = np.flatnonzero(cells != "")[:HEAD]
    for row, following in zip(filled, [*filled[1:], None], strict=False):
        if test(cells[row]) and (following is None or test(cells[following])):
            return cells[row:]
    passing = [row for row in filled if test(cells[row])]
    return cells[passing[-1] if passing else len(cells) :]


def _distinct(test: Callable[[str], object], cells: Array) -> int:
    """Roughly how many different cells pass `test`."""
    spellings = list(dict.fromkeys(cells))
    sample = spread(spellings)
    return sum(bool(test(cell)) for cell in sample) * len(spellings) // len(sample)


def _holds_numeric_dates(cells: Array, leftmost: bool) -> bool:
    """Numbers such as 20240131 or 45322 are dates under a date's heading, or in order in front."""
    below = _below_heading(cells, numeric_date)
    if not mostly(numeric_date, below):
        return False
    above = cells[: len(cells) - len(below)]
    numbers = [cell for cell in spread(above) if is_number(cell)]
    if len(numbers) > 10:
        return False
    title = heading(cells, numeric_date)
    sample = [cell for cell in spread(below) if numeric_date(cell)]
    # 5.2019 is a month only on firmer evidence, as it may well be a rate.
    if not any(map(_is_no_rate, sample)):
        is_padded = any(cell.startswith("0") for cell in sample)
        return len(set(sample)) > 1 and (is_padded or words.heads_dates(title))
    if words.heads_dates(title) or words.names_side_dates(title):
        return True
    steps = np.diff([float(cell) for cell in sample])
    against_the_run = min((steps < 0).sum(), (steps > 0).sum())
    return leftmost and len(steps) > 0 and bool(against_the_run <= 1)


def find_date_row(grid: Grid) -> int | None:
    """The row of dates, if they run across the grid and not down it."""
    counts = [_dates_across(row) for row in grid.cells[:HEAD]]
    most = max(counts)
    if most < 2:
        return None
    row = next(row for row, count in enumerate(counts) if 2 * count > most)
    down = max(_distinct(_is_clear_date, cells) for cells in grid.cells[row:, :HEAD].T)
    return row if most > down else None


def _dates_across(row: Array) -> int:
    """How many dates a row has, if they are all different and no rates stand among them."""
    filled = row[row != ""]
    for cells in (spread(filled, 6), filled):  # a few cells rule out most rows
        dates = set(filter(_is_clear_date, cells))
        if not dates or any(map(is_number, set(cells) - dates)):
            return 0
    return len(dates) if len(filled) > 1 else 0


def _is_clear_date(cell: str) -> bool:
    """A written date, a year, 202401 or 20240131; not a serial, which any count could be."""
    is_compact = len(cell) in (4, 6, 8) and cell.isdigit()
    return (numeric_date(cell) if is_compact else written_date(cell)) is not None
