"""Dates whose year, month and day stand in cells of their own."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.date_columns import HEAD, heading
from rfrate.data.tables.grid import Grid, mostly, where_true
from rfrate.data.tables.numbers import is_missing, is_number
from rfrate.data.tables.spellings import month_number

_QUARTER = re.compile(r"[QT]?([1-4])(?:\.0)?", re.IGNORECASE)


def unstack_months(grid: Grid) -> Grid:
    """A calendar, with a row for each year and a column for each month, as one series."""
    header = next((row for row, cells in enumerate(grid.cells[:HEAD]) if _is_calendar(cells)), None)
    if header is None:
        return grid
    months = np.flatnonzero(where_true(month_number, grid.cells[header]))
    years = header + np.flatnonzero(where_true(_is_year, grid.cells[header:, months[0] - 1]))
    if len(years) == 0:
        return grid
    rows = [[" ".join(cells).strip(), ""] for cells in grid.cells[:header]]
    rows += [
        [
            f"{grid.cells[header, month]} {grid.cells[year, months[0] - 1][:4]}",
            grid.cells[year, month],
        ]
        for year in years
        for month in months
    ]
    numbers = grid.row_numbers[np.r_[:header, np.repeat(years, 12)]]
    return Grid(
        grid.where, np.array(rows, dtype=object), numbers, np.arange(1, 3), sheet=grid.sheet
    )


def _is_calendar(row: Array) -> bool:
    return 12 < len(row) < 40 and [*filter(None, map(month_number, row))] == [*range(1, 13)]


def join_split_dates(grid: Grid) -> Grid:
    """The grid with columns of years, months or quarters, and days made into one of dates."""
    columns = list(grid.cells[:, :HEAD].T)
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
    if mostly(_is_year, cells):
        return True
    title = heading(cells, _is_year)
    is_titled = words.names_dates(title) or words.is_year(title)
    return is_titled and bool(where_true(_is_year, cells[:HEAD]).any())


def _holds_months(cells: Array) -> bool:
    if not mostly(_month, cells):
        return False
    # One name throughout may be a country's code, such as MAR.
    named = mostly(month_number, cells) and len(set(map(month_number, set(cells))) - {None}) > 1
    return named or words.is_month(heading(cells, _month))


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
