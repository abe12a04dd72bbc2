"""A chosen column as a pandas Series, with every row accounted for."""

import numpy as np
import pandas as pd

from rfrate.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.columns import Column
from rfrate.data.tables.dates import Dates, read_dates
from rfrate.data.tables.grid import where_true
from rfrate.data.tables.layout import Table
from rfrate.data.tables.numbers import has_percent_sign, is_missing, is_number, read_numbers
from rfrate.errors import DataWarning, ReadError, warn


class SeriesReader:
    """Reads columns with one set of options, and each table's dates only once."""

    def __init__(self, dayfirst: bool | None, decimal: str | None) -> None:
        self._dayfirst, self._decimal = dayfirst, decimal
        self._dates: dict[Table, Dates] = {}

    def read(self, column: Column) -> pd.Series:
        """The column by ascending date. Its attrs count the values `skipped` and `repeated`."""
        _warn_of_strays(column)
        if column.table.date_column is None:
            values = self._values(column, column.rows)
            return _series(column, values[~np.isnan(values)], None, int(np.isnan(values).sum()), 0)
        dates = self._dates_of(column.table)
        rows = _dated_rows(column, dates)
        values = self._values(column, rows)
        present = ~np.isnan(values)
        kept = present & _has_usual_period(column, dates.periods[rows], present)
        rows, values, skipped = rows[kept], values[kept], int((~kept).sum())
        moments = _moments(dates.days[rows], dates.seconds[rows])
        order = np.argsort(moments, kind="stable")
        rows, values, moments = rows[order], values[order], moments[order]
        first = _first_of_each_date(column, rows, values, moments)
        index = pd.DatetimeIndex(moments[first], name="date").as_unit(_default_time_unit())
        return _series(column, values[first], index, skipped, int((~first).sum()))

    def _values(self, column: Column, rows: Array) -> Array:
        body = column.table.body
        values = read_numbers(
            body.cells[rows, column.position],
            self._decimal,
            lambda index: f"{body.place(rows[index])} of {words.shorten(column.name)}",
        )
        if np.isnan(values).all():
            raise ReadError(
                f"{body.where}: {words.shorten(column.name)} has no values. Choose another column "
                "with column= (--column)."
            )
        return values

    def _dates_of(self, table: Table) -> Dates:
        if table not in self._dates:
            cells = table.body.cells[:, table.date_column]
            self._dates[table] = read_dates(cells, self._dayfirst, table.body.place)
        return self._dates[table]


def _default_time_unit() -> str:
    """The resolution in which this version of pandas parses dates, so that indexes align."""
    return pd.DatetimeIndex(["2000-01-01"]).unit


def _series(
    column: Column, values: Array, index: pd.Index | None, skipped: int, repeated: int
) -> pd.Series:
    series = pd.Series(values, index=index, name=column.name)
    series.attrs = {"skipped": skipped, "repeated": repeated}
    if units := _stated_units(column, values):
        series.attrs["units"] = units
    return series


def _stated_units(column: Column, values: Array) -> str | None:
    """What the cells say, or else the column's labels, or else the notes on the table."""
    if has_percent_sign("".join(column.cells)):
        return "percent"
    units = words.stated_units(column.labels) or words.stated_units(column.table.notes)
    if units == "basis points":
        warn(
            f"{words.shorten(column.name)} is in basis points and was read as it stands. "
            "Divide it by 100 for percent.",
            DataWarning,
        )
        return None
    if units == "percent" and column.table.body.hides_percent and np.abs(values).max() < 0.2:
        warn(
            f"{words.shorten(column.name)} is said to be in percent, but all its values are below "
            "0.2. If its cells are formatted as percentages, pass units='decimal' (--units).",
            DataWarning,
        )
    return units


def _dated_rows(column: Column, dates: Dates) -> Array:
    """The column's rows that have a date. Any other may be a note or a total, but not a rate."""
    body = column.table.body
    undated = np.isnat(dates.days[column.rows])
    for row in column.rows[undated]:
        label, cell = body.cells[row][column.table.date_column], body.cells[row, column.position]
        is_flag = body.turned and not label and not is_number(cell)
        if not (is_missing(cell) or is_flag or cell in column.labels or words.names_summary(label)):
            problem = f"{words.shorten(label)} is not a date" if label else "the date is missing"
            raise ReadError(
                f"{body.place(row)}: {problem}, beside {words.shorten(cell)}. "
                "Write the date like 2024-01-31, or remove the row."
            )
    return column.rows[~undated]


def _warn_of_strays(column: Column) -> None:
    strays = column.table.strays
    numeric = np.flatnonzero(where_true(is_number, strays.cells[:, column.position]))
    rows = [row for row in numeric if not any(map(words.names_summary, strays.cells[row]))]
    if rows:
        more = f", with {len(rows) - 1:,} more" if len(rows) > 1 else ""
        warn(
            f"{strays.place(rows[0])}: {words.shorten(strays.cells[rows[0], column.position])} "
            f"has no date and was left out{more}.",
            DataWarning,
        )


def _has_usual_period(column: Column, periods: Array, present: Array) -> Array:
    """Some offices list yearly and quarterly averages among the months."""
    kinds, counts = np.unique(periods[present], return_counts=True)
    usual = kinds[np.argmax(counts)]
    if len(kinds) > 1:
        warn(
            f"{column.table.body.where}: {words.shorten(column.name)} has a value for each "
            f"{usual}; {counts.sum() - counts.max()} for other periods were left out.",
            DataWarning,
        )
    return periods == usual


def _moments(days: Array, seconds: Array) -> Array:
    """The days, with their times only where most days have several."""
    moments = days.astype("datetime64[s]")
    if seconds.any() and len(np.unique(days)) <= len(days) / 2:
        return moments + seconds.astype("timedelta64[s]")
    return moments


def _first_of_each_date(column: Column, rows: Array, values: Array, moments: Array) -> Array:
    """Which rows to keep of sorted ones, where a date may come again with the same value."""
    again = moments[1:] == moments[:-1]
    clashes = np.flatnonzero(again & (values[1:] != values[:-1]))
    if len(clashes):
        body, at = column.table.body, clashes[0]
        raise ReadError(
            f"{body.where}: duplicate date {str(moments[at]).removesuffix('T00:00:00')} has two "
            f"values of {words.shorten(column.name)}, {values[at]} in {body.line(rows[at])} and "
            f"{values[at + 1]} in {body.line(rows[at + 1])}. Remove one of them."
        )
    return np.r_[True, ~again]
