"""A chosen column as a pandas Series, with every row accounted for."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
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


class Calendar(NamedTuple):
    """The dates of a table, which all its columns share.

    Attributes
    ----------
    dates : what each spelling in the column of dates stands for.
    moments : every day, and every day with its time, in order.
    day_slots, time_slots : for each spelling, the place among those of its day; and of its day
        and time, unless the table has no times.
    """

    dates: Dates
    moments: Array
    day_slots: Array
    time_slots: Array | None

    @classmethod
    def of(cls, dates: Dates) -> Self:
        days = dates.days.astype("datetime64[s]")
        if not dates.seconds.any():
            return cls(dates, *_ranked(days), None)
        moments, slots = _ranked(np.r_[days, days + dates.seconds])
        return cls(dates, moments, slots[: len(days)], slots[len(days) :])

    def slots(self, spellings: Array) -> Array:
        """The places of a column's dates. Times are kept only where most days have several."""
        days = self.day_slots[spellings]
        if self.time_slots is None or np.count_nonzero(np.bincount(days)) > len(days) / 2:
            return days
        return self.time_slots[spellings]


class Observations(NamedTuple):
    """A column's `values`, their ascending `slots` among its table's moments, and its `attrs`."""

    slots: Array
    values: Array
    attrs: dict[str, Any]


class SeriesReader:
    """Reads columns with one set of options, and each table's dates only once."""

    def __init__(self, dayfirst: bool | None, decimal: str | None, span: Span) -> None:
        self._dayfirst, self._decimal, self._span = dayfirst, decimal, span
        self._calendars: dict[Table, Calendar] = {}

    def read(self, column: Column) -> pd.Series:
        """The column by ascending date. Its attrs count the values `skipped` and `repeated`."""
        slots, values, attrs = self._observations(column)
        series = pd.Series(values, _index(self._moments(column.table)[slots]), name=column.name)
        series.attrs = attrs
        return series

    def read_together(self, columns: list[Column]) -> pd.DataFrame:
        """The columns side by side, on the dates on which any has a value."""
        moments, places = _merged({column.table: self._moments(column.table) for column in columns})
        yields = np.full((len(columns), len(moments)), np.nan)
        is_used, all_attrs = np.zeros(len(moments), dtype=bool), []
        for column, row in zip(columns, yields, strict=True):
            slots, values, attrs = self._observations(column)
            filled = places[column.table][slots]
            row[filled], is_used[filled] = values, True
            all_attrs.append(attrs)
        names = [column.name for column in columns]
        curve = pd.DataFrame(
            _packed(yields, is_used).T, _index(moments[is_used]), names, copy=False
        )
        curve.attrs = _joint_attrs(all_attrs, columns[0].table.body.where)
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

    def _observations(self, column: Column) -> Observations:
        _warn_of_strays(column)
        table = column.table
        if table.date_column is None:
            values = self._values(column, column.rows)
            values = values[~np.isnan(values)]
            attrs = _attrs(column, values, len(column.rows) - len(values), 0)
            return Observations(np.arange(len(values)), values, attrs)
        calendar, labels = self._calendar(table), table.body.text(table.date_column)
        rows = _dated_rows(column, labels, calendar.dates)
        values, spellings = self._values(column, rows), labels.codes[rows].astype(np.intp)
        kept = _of_usual_period(column, calendar.dates.periods, spellings, ~np.isnan(values))
        skipped = self._count(calendar.dates.days[spellings[~kept]])
        if not kept.all():
            rows, values, spellings = rows[kept], values[kept], spellings[kept]
        slots = calendar.slots(spellings)
        if (slots[1:] > slots[:-1]).all():
            return Observations(slots, values, _attrs(column, values, skipped, 0))
        order = np.argsort(slots, kind="stable")
        slots, values = slots[order], values[order]
        is_repeat = np.r_[False, slots[1:] == slots[:-1]]
        if len(clashes := np.flatnonzero(is_repeat[1:] & (values[1:] != values[:-1]))):
            pair = slice(clashes[0], clashes[0] + 2)
            moment = calendar.moments[slots[clashes[0]]]
            raise _clash(column, moment, rows[order[pair]], values[pair])
        attrs = _attrs(column, values, skipped, self._count(calendar.moments[slots[is_repeat]]))
        return Observations(slots[~is_repeat], values[~is_repeat], attrs)

    def _moments(self, table: Table) -> Array:
        """Every moment that one of the table's columns may have; its rows, if it has no dates."""
        if table.date_column is None:
            return np.arange(len(table.body.row_numbers))
        return self._calendar(table).moments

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
                f"with {argument('column')}."
            )
        return values

    def _calendar(self, table: Table) -> Calendar:
        if table not in self._calendars:
            assert table.date_column is not None
            codes, spellings = table.body.text(table.date_column)
            dates = read_dates(
                spellings,
                self._dayfirst,
                lambda index: table.body.place(np.argmax(codes == index)),
                table.date_fields,
            )
            self._calendars[table] = Calendar.of(dates)
        return self._calendars[table]


def _merged(moments: dict[Table, Array]) -> tuple[Array, dict[Table, Array]]:
    """The moments of all tables in order, and by table the places of its own among them."""
    merged, places = _ranked(np.concatenate([*moments.values()]))
    ends = np.cumsum([len(own) for own in moments.values()])
    return merged, dict(zip(moments, np.split(places, ends[:-1]), strict=True))


def _packed(yields: Array, is_used: Array) -> Array:
    """`yields[:, is_used]`, made in place, as the yields may be most of the memory in use."""
    if is_used.all():
        return yields
    packed = yields.ravel()[: len(yields) * is_used.sum()].reshape(len(yields), -1)
    for source, target in zip(yields, packed, strict=True):
        target[:] = source[is_used]
    return packed


def _joint_attrs(all_attrs: list[dict[str, Any]], where: str) -> dict[str, Any]:
    counts = {name: sum(attrs[name] for attrs in all_attrs) for name in ("skipped", "repeated")}
    units = {attrs["units"] for attrs in all_attrs if "units" in attrs}
    if len(units) > 1:
        raise ReadError(f"{where} mixes percent and decimals. Convert one of them.")
    return counts | ({"units": units.pop()} if units else {})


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
            f"0.2. If its cells are formatted as percentages, pass {argument('units', 'decimal')}.",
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


def _of_usual_period(column: Column, periods: Array, spellings: Array, present: Array) -> Array:
    """The `present` rows, less the yearly and quarterly averages that some list among months."""
    if periods.min() == periods.max():
        return present
    kinds = periods[spellings]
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
