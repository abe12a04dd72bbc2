"""A column of dates, with its day and month order and its century settled from all of it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.data.tables.spellings import PERIODS, date_fields
from rfrate.data.tables.words import shorten
from rfrate.errors import DataWarning, ReadError, ReadingUndecided, warn

_EARLIEST_YEAR = 1678  # where pandas' nanosecond dates begin


@dataclass(frozen=True)
class Dates:
    """The day (NaT for no date), time of day and place in PERIODS of each cell."""

    days: Array
    seconds: Array
    periods: Array


def read_dates(
    cells: Array,
    dayfirst: bool | None,
    place: Callable[[int], str],
    fields: Array | None = None,
    *,
    is_history: bool = True,
) -> Dates:
    """Read a column of dates, whose `fields` may be known. `place` names the cell at an index.

    Only in a history does even spacing settle the order of day and month.
    """
    fields = date_fields(cells) if fields is None else fields
    dated = np.flatnonzero(fields["period"])
    known = slice(None) if len(dated) == len(cells) else dated
    parts = (fields[name][known] for name in ("year", "month", "day", "open_order"))
    column = _Column(lambda index: place(dated[index]), cells[known], *parts)
    monthly = fields["period"][known] == PERIODS.index("month")
    _check_months(column, monthly)
    days = np.full(len(cells), "NaT", dtype="datetime64[D]")
    days[dated] = _settle(column, dayfirst, is_history)
    _check_not_half_converted(column, days[dated])
    return Dates(days, fields["seconds"], fields["period"])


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
        if not self.open_order.any():
            return _calendar(*fields["day"])
        return _calendar(*np.where(self.open_order, fields[order], fields["day"]))

    def cell(self, marked: Array) -> str:
        """The place and text of the first marked cell."""
        index = int(np.argmax(marked))
        return f"{self.place(index)}: {shorten(self.cells[index])}"


def _settle(column: _Column, dayfirst: bool | None, is_history: bool) -> Array:
    readings = {"day": column.reading("day")}
    readings["month"] = column.reading("month") if column.open_order.any() else readings["day"]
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
    even = [order for order, days in possible.items() if is_history and _is_even(days)]
    differs = first != others[0]
    choices = f"{argument('dayfirst', True)} or {argument('dayfirst', False)}"
    if len(even) != 1:
        one, other = first[differs][0].item(), others[0][differs][0].item()
        raise ReadingUndecided(
            f"{column.cell(differs)} is ambiguous: it may be {one:%d %B %Y} or {other:%d %B %Y}, "
            "and no other date settles the order of day and month.",
            f"Pass {choices}.",
            "dayfirst",
        )
    warn(
        f"{column.cell(differs)} is ambiguous. The dates were read {even[0]} first, the only order "
        f"that spaces them evenly. To choose yourself, pass {choices}.",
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
    gaps = np.diff(np.sort(days)).astype(int)
    gaps = gaps[gaps > 0]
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
    order = "day" if dayfirst else "month"
    return ReadingUndecided(
        f"{column.cell(not_day_first | not_month_first)} cannot be read {order} first.",
        f"Leave out {argument('dayfirst', dayfirst)}.",
        "dayfirst",
    )


def _calendar(year: Array, month: Array, day: Array) -> Array:
    year = _with_century(year)
    months = 12 * (year - 1970) + month - 1
    first = months.min(initial=0)
    starts = (
        np.arange(first, months.max(initial=0) + 2).astype("datetime64[M]").astype("datetime64[D]")
    )
    days = starts[months - first] + (day - 1)
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[months - first + 1])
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


def _check_months(column: _Column, monthly: Array) -> None:
    """Refuse what only looks like a run of months."""
    # Jan-24 is a month, but Jan-24, Jan-25, Jan-26 ... Feb-01 are days without a year.
    short = monthly & (column.year < 100)
    months, numbers = column.month[short], column.year[short]
    runs_within_month = (np.diff(months) == 0) & (np.diff(numbers) != 0)
    if len(set(months)) > 1 and runs_within_month.mean() > 0.5:
        raise ReadError(f"{column.cell(short)} has no year. Save the dates with their years.")
    # 202401 to 202404, then 202501: some offices number their quarters like months.
    if set(column.month[monthly]) == {1, 2, 3, 4} and len(set(column.year[monthly])) > 1:
        raise ReadError(
            f"{column.cell(monthly)} may be a quarter, as no year has a month after the fourth. "
            "Write quarters like 2024-Q1, or months like 2024-01-01."
        )
    # 1990.1 is October beside 1990.09 or 1991.01, but alone it may be January or a first quarter.
    clipped = monthly.copy()
    clipped[monthly] = [cell.endswith(".1") and len(cell) == 6 for cell in column.cells[monthly]]
    others = monthly & ~clipped
    is_padded = (column.month[others] < 10).any()
    unclear = clipped & ~np.isin(column.year, column.year[others])
    if unclear.any() and not is_padded:
        raise ReadError(
            f"{column.cell(unclear)} may be January, October or a quarter. Write months like "
            "2024-10, or quarters like 2024-Q1."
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
