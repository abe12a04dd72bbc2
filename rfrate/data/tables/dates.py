"""A column of dates, with its day and month order and its century settled from all of it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from rfrate.arrays import Array
from rfrate.data.tables.spellings import Fields, any_date
from rfrate.data.tables.words import shorten
from rfrate.errors import DataWarning, ReadError, warn

_REMEDY = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"
_NO_DATE = Fields(2000, period="")
_EARLIEST_YEAR = 1678  # where pandas' nanosecond dates begin


@dataclass(frozen=True)
class Dates:
    """Each row's day (NaT where the cell is no date), time of day and kind of period."""

    days: Array
    seconds: Array
    periods: Array


def read_dates(cells: Array, dayfirst: bool | None, place: Callable[[int], str]) -> Dates:
    """Read a column of dates. `place` names the cell at an index."""
    spellings = {cell: any_date(cell) or _NO_DATE for cell in set(cells)}
    columns = zip(*(spellings[cell] for cell in cells), strict=True)
    year, month, day, periods, open_order, seconds = map(np.array, columns)
    dated = np.flatnonzero(periods != "")
    fields = (field[dated] for field in (cells, year, month, day, open_order))
    column = _Column(lambda index: place(dated[index]), *fields)
    _check_years_are_given(column, periods[dated])
    _check_months_are_not_quarters(column, periods[dated])
    days = np.full(len(cells), "NaT", dtype="datetime64[D]")
    days[dated] = _settle(column, dayfirst)
    _check_not_half_converted(column, days[dated])
    return Dates(days, seconds, periods)


@dataclass(frozen=True)
class _Column:
    place: Callable[[int], str]
    cells: Array
    year: Array
    month: Array
    day: Array
    open_order: Array

    def reading(self, order: str) -> Array:
        """The dates if those left open are in `order`; NaT where there is no such date."""
        first, second, third = self.day, self.month, self.year
        fields = {
            "day": (third, second, first),
            "month": (third, first, second),
            "year": (first, second, third),
        }
        return _calendar(*np.where(self.open_order, fields[order], fields["day"]))

    def cell(self, marked: Array) -> str:
        """The place and text of the first marked cell."""
        index = int(np.argmax(marked))
        return f"{self.place(index)}: {shorten(self.cells[index])}"


def _settle(column: _Column, dayfirst: bool | None) -> Array:
    readings = {order: column.reading(order) for order in ("day", "month")}
    possible = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not dayfirst and (days := _year_first(column, list(possible.values()))) is not None:
        possible = {order: rival for order, rival in possible.items() if _is_sorted(rival)}
        possible["year"] = days
    if dayfirst is not None:
        possible.pop("month" if dayfirst else "day", None)
    if not possible:
        raise _impossible(column, readings, dayfirst)
    first, *others = possible.values()
    if dayfirst is not None or all((days == first).all() for days in others):
        return first
    even = [order for order, days in possible.items() if _is_even(days)]
    differs = first != others[0]
    if len(even) != 1:
        one, other = first[differs][0].item(), others[0][differs][0].item()
        raise ReadError(
            f"{column.cell(differs)} is ambiguous: it may be {one:%d %B %Y} or {other:%d %B %Y}, "
            f"and no other date settles the order of day and month. Pass {_REMEDY}."
        )
    warn(
        f"{column.cell(differs)} is ambiguous. The dates were read {even[0]} first, the only order "
        f"that spaces them evenly. To choose yourself, pass {_REMEDY}.",
        DataWarning,
    )
    return possible[even[0]]


def _year_first(column: _Column, rivals: list[Array]) -> Array | None:
    """The reading of 24-01-31, where it is even and tighter than any with the year last."""
    if not column.open_order.all() or not 0 < column.year.max(initial=0) <= 31:
        return None
    days = column.reading("year")
    if np.isnat(days).any() or not _is_even(days) or np.ptp(days) == np.timedelta64(0, "D"):
        return None
    return days if all(np.ptp(days) < np.ptp(rival) for rival in rivals) else None


def _is_sorted(days: Array) -> bool:
    steps = np.diff(days).astype(int)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_even(days: Array) -> bool:
    gaps = np.diff(np.unique(days)).astype(int)
    return len(gaps) == 0 or bool(gaps.max() <= max(3 * np.median(gaps), 14))


def _impossible(column: _Column, readings: dict[str, Array], dayfirst: bool | None) -> ReadError:
    not_day_first, not_month_first = np.isnat(readings["day"]), np.isnat(readings["month"])
    if (never := not_day_first & not_month_first).any():
        return ReadError(f"{column.cell(never)} is not a date in the calendar. Correct the cell.")
    if not_day_first.any() and not_month_first.any():
        rare, usual = sorted((not_day_first, not_month_first), key=np.sum)
        return ReadError(
            f"{column.cell(rare)} has day and month in the opposite order to "
            f"{shorten(column.cells[np.argmax(usual)])}. Write all dates one way."
        )
    return ReadError(
        f"{column.cell(not_day_first | not_month_first)} cannot be read "
        f"{'day' if dayfirst else 'month'} first. Leave out dayfirst= (--dayfirst, --monthfirst)."
    )


def _calendar(year: Array, month: Array, day: Array) -> Array:
    year = _with_century(year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    days[~exists | (year < _EARLIEST_YEAR)] = np.datetime64("NaT", "D")
    return days


def _with_century(year: Array) -> Array:
    """Two-digit years as one unbroken run that starts as late as it can without being ahead."""
    short = np.unique(year[year < 100])
    if len(short) == 0:
        return year
    first = short[np.argmax(np.diff(short, prepend=short[-1] - 100))]
    this_year = date.today().year
    start = this_year + 1 - (this_year + 1 - first) % 100
    if start + ((short - first) % 100).max() > this_year + 30:
        start -= 100
    return np.where(year < 100, start + (year - first) % 100, year)


def _check_years_are_given(column: _Column, periods: Array) -> None:
    """Jan-24 is a month, but Jan-24, Jan-25, Jan-26 ... Feb-01 are days without a year."""
    short = (periods == "month") & (column.year < 100)
    months, numbers = column.month[short], column.year[short]
    runs_within_month = (np.diff(months) == 0) & (np.diff(numbers) != 0)
    if len(set(months)) > 1 and runs_within_month.mean() > 0.5:
        raise ReadError(f"{column.cell(short)} has no year. Save the dates with their years.")


def _check_months_are_not_quarters(column: _Column, periods: Array) -> None:
    """202401 to 202404, then 202501: some offices number their quarters like months."""
    monthly = periods == "month"
    if set(column.month[monthly]) == {1, 2, 3, 4} and len(set(column.year[monthly])) > 1:
        raise ReadError(
            f"{column.cell(monthly)} may be a quarter, as no year has a month after the fourth. "
            "Write quarters like 2024-Q1, or months like 2024-01-01."
        )


def _check_not_half_converted(column: _Column, days: Array) -> None:
    """A spreadsheet set to the other order converts days up to 12 wrongly, and leaves the rest."""
    fixed = ~column.open_order
    if fixed.all() or not fixed.any() or column.day[fixed].max() > 12:
        return
    if not _is_sorted(days):
        raise ReadError(
            f"{column.cell(fixed)} is out of order among dates spelled like "
            f"{shorten(column.cells[np.argmin(fixed)])}. A spreadsheet has probably swapped its "
            "day and month: read the original file."
        )
