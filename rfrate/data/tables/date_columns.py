"""Where a grid keeps its dates: down a column, across a row, or split over several columns."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rfrate.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.grid import Grid, mostly, spread, where_true
from rfrate.data.tables.numbers import is_missing, is_number
from rfrate.data.tables.spellings import any_date, month_number, numeric_date, written_date

# Rows that are searched for a header, and columns for a date.
_HEAD = 300
_QUARTER = re.compile(r"[QT]?([1-4])(?:\.0)?", re.IGNORECASE)


def find_date_columns(grid: Grid) -> list[int]:
    """The columns that hold dates, the one that dates the observations first."""
    ranks = {}
    filled = np.flatnonzero((grid.cells[:, :_HEAD] != "").any(axis=0))
    for column in filled:
        cells = grid.cells[:, column]
        dates = _distinct(written_date, cells)
        if not mostly(written_date, _below_heading(cells, written_date)):
            dates = 0
        if not dates and len(filled) > 1 and _holds_numeric_dates(cells, column == filled[0]):
            dates = _distinct(numeric_date, cells)
        if dates:
            ranks[int(column)] = dates
    most = max(ranks.values(), default=0)

    def rank(column: int) -> tuple[bool, bool, int]:
        aside = words.names_side_dates(heading(grid.cells[:, column]))
        return 10 * ranks[column] < most or ranks[column] == 1, aside, column

    # A date in the preamble above a column of rates does not make it a column of dates.
    return sorted(ranks, key=rank)


def heading(cells: Array, test: Callable[[str], object] = any_date) -> str:
    """The last filled cell above the run of cells that pass `test`."""
    above = cells[: len(cells) - len(_below_heading(cells, test))]
    return next((cell for cell in above[::-1] if cell), "")


def _below_heading(cells: Array, test: Callable[[str], object]) -> Array:
    """The cells from the first that passes `test` and is not followed by text."""
    filled = np.flatnonzero(cells != "")[:_HEAD]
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
    if words.names_dates(title) or words.is_year(title) or words.is_month(title):
        return True
    steps = np.diff([float(cell) for cell in spread(below) if numeric_date(cell)])
    return leftmost and len(steps) > 0 and bool((steps >= 0).all() or (steps <= 0).all())


def find_date_row(grid: Grid) -> int | None:
    """The row of dates, if they run across the grid and not down it."""
    counts = [_dates_across(row) for row in grid.cells[:_HEAD]]
    most = max(counts)
    if most < 3:
        return None
    row = next(row for row, count in enumerate(counts) if 2 * count > most)
    down = max(_distinct(written_date, cells) for cells in grid.cells[row:, :_HEAD].T)
    return row if most > down else None


def _dates_across(row: Array) -> int:
    """How many dates a row has, if they are all different and no rates stand among them."""
    filled = row[row != ""]
    if len(filled) < 3 or not any(map(any_date, spread(filled, 6))):
        return 0
    dates = [cell for cell in filled if written_date(cell) or _is_year_or_compact(cell)]
    rates = sum(map(is_number, set(filled) - set(dates)))
    return len(set(dates)) if rates == 0 else 0


def _is_year_or_compact(cell: str) -> bool:
    return len(cell) in (4, 6, 8) and cell.isdigit() and numeric_date(cell) is not None


def join_split_dates(grid: Grid) -> Grid:
    """The grid with columns of years, months or quarters, and days made into one of dates."""
    columns = list(grid.cells[:, :_HEAD].T)
    year = _first(columns, _holds_years)
    if year is None:
        return grid
    quarter = _first(columns, _holds_quarters)
    month = _first(columns, _holds_months)
    part = quarter if month is None else month
    if part is None:
        return grid
    day = _first(columns, lambda cells: words.is_day(heading(cells, _is_day)))
    if day is None and month is not None:
        beside = [c for c in (month + 1, month - 1) if 0 <= c < len(columns) and c != year]
        day = next((c for c in beside if _holds_unnamed_days(columns[c])), None)
    cells = grid.cells.copy()
    used = [year, part] if day is None or month is None else [year, part, day]
    cells[:, year] = _joined(cells[:, used], by_quarter=month is None)
    cells[:, used[1:]] = ""
    return replace(grid, cells=cells)


def _first(columns: list[Array], test: Callable[[Array], bool]) -> int | None:
    return next((index for index, cells in enumerate(columns) if test(cells)), None)


def _is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(?:1[6-9]|2[01])\d\d(?:\.0)?", cell))


def _is_day(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-3]?\d(?:\.0)?", cell))


def _month(cell: str) -> int | None:
    return int(float(cell)) if _is_day(cell) else month_number(cell)


def _holds_years(cells: Array) -> bool:
    return mostly(_is_year, cells[cells != ""][-_HEAD:]) or (
        words.names_dates(heading(cells, _is_year)) and where_true(_is_year, cells[:_HEAD]).any()
    )


def _holds_months(cells: Array) -> bool:
    return mostly(month_number, cells) or (
        mostly(_month, cells) and words.is_month(heading(cells, _month))
    )


def _holds_quarters(cells: Array) -> bool:
    return mostly(_QUARTER.fullmatch, cells) and (
        not mostly(is_number, cells) or words.is_quarter(heading(cells, _QUARTER.fullmatch))
    )


def _holds_unnamed_days(cells: Array) -> bool:
    return mostly(_is_day, cells) and is_missing(heading(cells, _is_day))


def _joined(parts: Array, by_quarter: bool) -> list[str]:
    """One date a row. A year or month that is written once holds until the next."""
    dates, year, part = [], "", ""
    for row in parts:
        year = row[0][:4] if _is_year(row[0]) else "" if is_number(row[0]) else year
        part = row[1] or part
        number = _QUARTER.fullmatch(part) if by_quarter else _month(part)
        if not (year and number and row[-1]) or (len(row) == 3 and not _is_day(row[2])):
            dates.append("date" if words.is_year(row[0]) else " ".join(row).strip())
        elif isinstance(number, re.Match):
            dates.append(f"{year}-Q{number[1]}")
        else:
            dates.append("-".join([year, str(number), *(d.removesuffix(".0") for d in row[2:])]))
    return dates
