"""A table of yields, checked once so that forecasts, risk and the curve models can trust it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array, Values
from rfrate.curves.quotes import Quotes
from rfrate.data.date_index import as_date, date_order, with_dates
from rfrate.data.maturities import maturity_or_none
from rfrate.data.slips import warn_of_percent
from rfrate.data.units import FACTORS, OTHER_COLUMNS, YIELD_COLUMNS, resolve_units, written_rate
from rfrate.errors import PricingError


@dataclass(frozen=True, eq=False)
class YieldTable:
    """Yields by date and maturity, both ascending. Build one with `YieldTable.of`.

    Attributes
    ----------
    values : rows by maturities, as quoted and read-only. NaN is "not quoted".
    index : the rows' dates, or the table's own labels if it has none.
    labels : the maturities as the table names them.
    maturities : in years.
    quotes : what the values mean.
    """

    values: Array
    index: pd.Index
    labels: pd.Index
    maturities: Array
    quotes: Quotes

    @classmethod
    def of(
        cls,
        yields: Any,
        *,
        quotes: str | None = None,
        compounding: str | None = None,
        units: str | None = None,
    ) -> "YieldTable":
        """Check a table of yields, or one curve: a mapping or a Series by maturity.

        No date or maturity is dropped, not even an empty one.
        """
        table = _without_blank_columns(as_table(yields))
        table, units = _with_written_rates(table, units)
        meaning = Quotes.of(table, quotes=quotes, compounding=compounding, units=units)
        values = numbers_of(table)
        years = meaning.maturities(table.columns)
        columns = years.argsort()
        is_dated = isinstance(table.index, pd.DatetimeIndex)
        rows = date_order(pd.DatetimeIndex(table.index), "row") if is_dated else slice(None)
        values, years = values[rows][:, columns], years[columns]
        values.flags.writeable = years.flags.writeable = False
        if meaning.kind != FACTORS:
            warn_of_percent("The curve has a rate of", values, meaning.units)
        return cls(values, table.index[rows], table.columns[columns], years, meaning)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Array) -> "YieldTable":
        """The rows in these positions, with no way to the rest."""
        values = self.values[rows].copy()
        values.flags.writeable = False
        return replace(self, values=values, index=self.index[rows].copy(deep=True))

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The rows' dates, if they have any."""
        return self.index if isinstance(self.index, pd.DatetimeIndex) else None

    @cached_property
    def zero_yields(self) -> Array:
        """`values` as continuously compounded zero yields, in the same units."""
        zeros = self.quotes.to_zero(self.maturities, self.values, self.dates)
        zeros.flags.writeable = False
        return zeros

    def latest(self, day: pd.Timestamp | None = None) -> "YieldTable":
        """The last row that has a quote; with `day`, the last that is not dated after it."""
        if self.dates is None and len(self) > 1:
            raise PricingError(
                f"The table has {len(self)} rows and no dates, so the latest curve is unknown. "
                "Give one row, or set the dates as the index."
            )
        if self.dates is None:
            return self
        return self[_latest(self.dates, ~np.isnan(self.values).all(axis=1), day)]

    def to_frame(self) -> pd.DataFrame:
        """A copy as a DataFrame, whose `attrs` say how it is quoted."""
        table = pd.DataFrame(self.values, self.index, self.labels, copy=True)
        return self.quotes.marked(table, self.labels)


def latest_row(table: Any, day: pd.Timestamp | None) -> Any:
    """As `YieldTable.latest`, before any check, so that a fault in another row does not matter."""
    if not isinstance(table, pd.DataFrame) or not isinstance(table.index, pd.DatetimeIndex):
        return table
    return table.iloc[_latest(table.index, table.notna().to_numpy().any(axis=1), day)]


def _latest(dates: pd.DatetimeIndex, has_quotes: Values, day: pd.Timestamp | None) -> Array:
    if day is not None:
        has_quotes = has_quotes & (dates.tz_localize(None).normalize() <= pd.Timestamp(day.date()))
    if not has_quotes.any():
        until = "" if day is None else f" on or before {day:%Y-%m-%d}, the last observation"
        raise PricingError(f"The table has no curve{until}. Give one that covers that day.")
    return np.flatnonzero(has_quotes & (dates == dates[has_quotes].max()))[-1:]


def _without_blank_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the empty columns that name no maturity of their own, as after a trailing comma."""
    is_kept = table.notna().to_numpy().any(axis=0)
    if is_kept.all() or not is_kept.any():
        return table
    years = [maturity_or_none(label) for label in table.columns]
    taken = {None, *compress(years, is_kept)}
    for at in np.flatnonzero(~is_kept):
        is_kept[at] = years[at] not in taken
        taken.add(years[at])
    return table.iloc[:, is_kept]


def as_table(yields: Any) -> pd.DataFrame:
    """Any form of one curve or of many, as dates by maturities. Nothing is checked yet."""
    yields = _from_result(yields)
    if isinstance(yields, Mapping):
        yields = pd.Series(dict(yields), dtype=object)
    if isinstance(yields, pd.Series):
        day = as_date(yields.name)
        table = pd.DataFrame([yields.to_numpy()], None if day is None else [day], yields.index)
        table.attrs.update(yields.attrs)
        return table
    if not isinstance(table := with_dates(yields), pd.DataFrame):
        raise PricingError(
            "A curve is a mapping or a Series from maturity to rate, such as {'3 Mo': 5.4}, or a "
            f"table by date and maturity, not a {type(yields).__name__}. To read a file, use "
            "rfrate.read_curve."
        )
    return table


def _with_written_rates(table: pd.DataFrame, units: str | None) -> tuple[pd.DataFrame, str | None]:
    """Cells such as "4%" as numbers. A table of only such cells is by default in percent."""
    if all(dtype.kind in "fiu" for dtype in table.dtypes):
        return table, units
    is_written = table.map(written_rate).notna()
    units = resolve_units(units, table) or ("percent" if is_written.equals(table.notna()) else None)
    converted = table.mask(is_written, table.map(partial(written_rate, units=units)))
    converted.attrs = table.attrs
    return converted, units


def _from_result(yields: Any) -> Any:
    """The yields in a result's table, which has maturities down its rows and figures across."""
    is_pandas = isinstance(yields, pd.Series | pd.DataFrame)
    if not is_pandas or yields.index.names[-1] != "maturity":
        return yields
    if isinstance(yields, pd.DataFrame):
        if not (names := [name for name in YIELD_COLUMNS if name in yields.columns]):
            return yields
        yields = yields[names[0]]
    if yields.attrs.get("quotes") and yields.name in OTHER_COLUMNS:
        raise PricingError(
            f"The column {yields.name!r} of this table holds no yields. Give the whole table."
        )
    if yields.index.nlevels == 1:
        return yields
    table = yields.unstack(sort=False)
    table.attrs = dict(yields.attrs)
    return table


def numbers_of(table: pd.DataFrame) -> Array:
    """The cells as floats, with NaN where there is no quote."""
    numbers = table
    if not all(dtype.kind in "fiu" for dtype in table.dtypes):
        numbers = table.astype(object).apply(pd.to_numeric, errors="coerce")
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    is_bad = (
        np.isinf(values) if numbers is table else table.notna().to_numpy() & ~np.isfinite(values)
    )
    if is_bad.any():
        row, column = np.argwhere(is_bad)[0]
        cell, name = table.to_numpy(dtype=object)[row, column], table.index[row]
        place = f" on {name:%Y-%m-%d}" if isinstance(name, pd.Timestamp) else f" in row {name}"
        raise PricingError(
            f"The curve's rate at {table.columns[column]}{place if len(table) > 1 else ''} is "
            f"{cell!r}. Give a finite number, or NaN where there is no quote."
        )
    if np.isnan(values).all():
        raise PricingError("The curve has no rates. Give at least one maturity and its rate.")
    return values
