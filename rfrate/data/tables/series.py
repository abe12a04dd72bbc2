"""A chosen column as a pandas Series, with every row accounted for."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.data.maturities import maturity_in_years
from rfrate.data.tables import words
from rfrate.data.tables.columns import Column
from rfrate.data.tables.dates import Dates, read_dates
from rfrate.data.tables.grid import Cells, where_true
from rfrate.data.tables.layout import Table
from rfrate.data.tables.numbers import has_percent_sign, is_missing, is_number, read_numbers
from rfrate.data.tables.spellings import PERIODS, any_date
from rfrate.data.tables.terms import stated_date, term_rows
from rfrate.data.units import may_be_decimals
from rfrate.errors import DataWarning, ReadError, warn

# The first and the last moment, where there is a bound.
Span = tuple[pd.Timestamp | None, pd.Timestamp | None]


class SeriesReader:
    """Reads columns with one set of options, and each table's dates only once."""

    def __init__(self, dayfirst: bool | None, decimal: str | None, span: Span) -> None:
        self._dayfirst, self._decimal, self._span = dayfirst, decimal, span
        self._dates: dict[Table, Dates] = {}
        self._slots: dict[Table, tuple[Array, ...]] = {}

    def read(self, column: Column) -> pd.Series:
        """The column by ascending date. Its attrs count the values `skipped` and `repeated`."""
        slots, values, attrs = self._observations(column)
        series = pd.Series(values, _index(self._calendar(column.table)[slots]), name=column.name)
        series.attrs = attrs
        return series

    def read_together(self, columns: list[Column]) -> pd.DataFrame:
        """The columns side by side, on the dates on which any has a value."""
        calendars = {column.table: self._calendar(column.table) for column in columns}
        calendar, places = _ranked(np.concatenate([*calendars.values()]))
        ends = np.cumsum([len(own) for own in calendars.values()])
        shared = dict(zip(calendars, np.split(places, ends), strict=False))
        yields = np.full((len(columns), len(calendar)), np.nan)
        used = np.zeros(len(calendar), dtype=bool)
        found = []
        for column, row in zip(columns, yields, strict=True):
            slots, values, attrs = self._observations(column)
            places = shared[column.table][slots]
            row[places], used[places] = values, True
            found.append(attrs)
        # In place, as the yields may be most of the memory in use.
        packed = yields.ravel()[: len(columns) * used.sum()].reshape(len(columns), -1)
        for source, target in zip(yields, packed, strict=True) if not used.all() else ():
            target[:] = source[used]
        names = [column.name for column in columns]
        curve = pd.DataFrame(packed.T, _index(calendar[used]), names, copy=False)
        curve.attrs = {name: sum(one[name] for one in found) for name in ("skipped", "repeated")}
        units = {one["units"] for one in found if "units" in one}
        if len(units) > 1:
            where = columns[0].table.body.where
            raise ReadError(f"{where} mixes percent and decimals. Convert one of them.")
        if units:
            curve.attrs["units"] = units.pop()
        return curve

    def read_terms(self, column: Column, wanted: Sequence[str] | None) -> pd.DataFrame:
        """A column beside maturities, as a curve of one row."""
        _warn_of_strays(column)
        table = column.table
        assert table.term_column is not None
        corner = table.headings[table.term_column].labels
        rows, labels = term_rows(table.body, table.term_column, " ".join(corner), wanted)
        values = self._values(column, rows)
        dated = [
            c
            for c in table.side_columns
            if not words.names_side_dates(table.headings[c].name)
            and len({*filter(any_date, table.body.cells[rows, c])}) == 1
        ]
        texts = (
            (*column.labels, *corner),
            *(table.body.cells[rows[:1], c] for c in dated),
            table.notes,
        )
        day = stated_date(texts, self._dayfirst)
        curve = pd.DataFrame([values], None if day is None else _index(day), labels).dropna(axis=1)
        curve.attrs = _attrs(column, values, int(np.isnan(values).sum()), 0)
        return curve

    def by_maturity(self, column: Column) -> tuple[Array, Array]:
        """The years of a column's maturities, and its values as they stand."""
        assert column.table.term_column is not None
        rows, labels = term_rows(column.table.body, column.table.term_column, "", None)
        return np.array([maturity_in_years(label) for label in labels]), self._values(column, rows)

    def _observations(self, column: Column) -> tuple[Array, Array, dict[str, Any]]:
        """The column's ascending places in its table's calendar, its values and its attrs."""
        _warn_of_strays(column)
        table = column.table
        if table.date_column is None:
            values = self._values(column, column.rows)
            values = values[~np.isnan(values)]
            attrs = _attrs(column, values, len(column.rows) - len(values), 0)
            return np.arange(len(values)), values, attrs
        dates, labels = self._dates_of(table), table.body.text(table.date_column)
        rows = _dated_rows(column, labels, dates)
        values, at = self._values(column, rows), labels.codes[rows].astype(np.intp)
        kept = _of_usual_period(column, dates.periods, at, ~np.isnan(values))
        skipped = self._count(dates.days[at[~kept]])
        calendar, days, moments = self._slots[table]
        if not kept.all():
            rows, values, at = rows[kept], values[kept], at[kept]
        slots = days[at]
        # Times are kept only where most days have several.
        if moments is not days and np.count_nonzero(np.bincount(slots)) <= len(slots) / 2:
            slots = moments[at]
        if (slots[1:] > slots[:-1]).all():
            return slots, values, _attrs(column, values, skipped, 0)
        order = np.argsort(slots, kind="stable")
        slots, values = slots[order], values[order]
        again = np.r_[False, slots[1:] == slots[:-1]]
        if len(clashes := np.flatnonzero(again[1:] & (values[1:] != values[:-1]))):
            pair = slice(clashes[0], clashes[0] + 2)
            raise _clash(column, calendar[slots[pair][0]], rows[order[pair]], values[pair])
        attrs = _attrs(column, values, skipped, self._count(calendar[slots[again]]))
        return slots[~again], values[~again], attrs

    def _calendar(self, table: Table) -> Array:
        """Every moment that one of the table's columns may have; its rows, if it has no dates."""
        if table.date_column is None:
            return np.arange(len(table.body.row_numbers))
        self._dates_of(table)
        return self._slots[table][0]

    def _count(self, moments: Array) -> int:
        """How many of `moments` lie within the span."""
        if self._span == (None, None):
            return len(moments)
        return len(pd.Series(0, np.sort(moments)).loc[self._span[0] : self._span[1]])

    def _values(self, column: Column, rows: Array) -> Array:
        body = column.table.body
        if (numbers := body.numbers(column.position)) is not None:
            values = numbers[rows]
        else:
            values = read_numbers(
                body.text(column.position).take(rows),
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
            assert table.date_column is not None
            codes, spellings = table.body.text(table.date_column)
            self._dates[table] = dates = read_dates(
                spellings,
                self._dayfirst,
                lambda index: table.body.place(np.argmax(codes == index)),
                table.date_fields,
            )
            # Where each spelling's day stands in the calendar, and where its day and time do.
            days = dates.days.astype("datetime64[s]")
            has_times = dates.seconds.any()
            calendar, slots = _ranked(np.r_[days, days + dates.seconds] if has_times else days)
            self._slots[table] = calendar, *(np.split(slots, 2) if has_times else (slots, slots))
        return self._dates[table]


def _ranked(moments: Array) -> tuple[Array, Array]:
    """The different moments in order, and the place of each among them."""
    order = np.argsort(moments.view(np.int64), kind="stable")
    ordered = moments[order]
    is_new = np.r_[True, ordered[1:] != ordered[:-1]]
    places = np.empty(len(moments), dtype=np.intp)
    places[order] = np.cumsum(is_new) - 1
    return ordered[is_new], places


def _index(moments: Array) -> pd.Index:
    """Dates in the resolution in which this version of pandas parses them, so that they align."""
    if moments.dtype.kind != "M":
        return pd.RangeIndex(len(moments))
    return pd.DatetimeIndex(moments, name="date").as_unit(pd.DatetimeIndex(["2000-01-01"]).unit)


def _attrs(column: Column, values: Array, skipped: int, repeated: int) -> dict[str, Any]:
    units = _stated_units(column, values)
    return {"skipped": skipped, "repeated": repeated} | ({"units": units} if units else {})


def _stated_units(column: Column, values: Array) -> str | None:
    """What the cells say, or else the column's labels, or else the notes on the table."""
    if has_percent_sign("".join(column.spellings)):
        return "percent"
    stated = partial(words.stated, words.UNITS)
    units = stated(column.labels) or stated(column.table.notes)
    if units == "basis points":
        warn(
            f"{words.shorten(column.name)} is in basis points and was read as it stands. "
            "Divide it by 100 for percent.",
            DataWarning,
        )
        return None
    if units == "percent" and column.table.body.hides_percent and may_be_decimals(values):
        warn(
            f"{words.shorten(column.name)} is said to be in percent, but all its values are below "
            "0.2. If its cells are formatted as percentages, pass units='decimal' (--units).",
            DataWarning,
        )
    return units


def _dated_rows(column: Column, labels: Cells, dates: Dates) -> Array:
    """The column's rows that have a date. Any other may be a note or a total, but not a rate."""
    body = column.table.body
    if dates.periods.all():
        return column.rows
    undated = np.isnat(dates.days)[labels.codes[column.rows]]
    for row in column.rows[undated]:
        label, cell = labels.at(row), body.text(column.position).at(row)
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
    if not strays.cells[:, column.position].any():
        return
    numeric = np.flatnonzero(where_true(is_number, strays.cells[:, column.position]))
    rows = [row for row in numeric if not any(map(words.names_summary, strays.cells[row]))]
    if rows:
        more = f", with {len(rows) - 1:,} more" if len(rows) > 1 else ""
        warn(
            f"{strays.place(rows[0])}: {words.shorten(strays.cells[rows[0], column.position])} "
            f"has no {'date' if column.table.term_column is None else 'maturity'} and was left "
            f"out{more}.",
            DataWarning,
        )


def _of_usual_period(column: Column, periods: Array, at: Array, present: Array) -> Array:
    """The `present` rows, less the yearly and quarterly averages that some list among months."""
    if periods.min() == periods.max():
        return present
    kinds = periods[at]
    counts = np.bincount(kinds[present])
    if others := counts.sum() - counts.max():
        warn(
            f"{column.table.body.where}: {words.shorten(column.name)} has a value for each "
            f"{PERIODS[counts.argmax()]}; {others} for other periods were left out.",
            DataWarning,
        )
    return present & (kinds == counts.argmax())


def _clash(column: Column, moment: np.datetime64, rows: Array, values: Array) -> ReadError:
    body = column.table.body
    return ReadError(
        f"{body.where}: duplicate date {str(moment).removesuffix('T00:00:00')} has two values of "
        f"{words.shorten(column.name)}, {values[0]} in {body.line(rows[0])} and {values[1]} in "
        f"{body.line(rows[1])}. Remove one of them."
    )
