"""The dates in whatever a user passes, for rates and curves alike."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.data.frequency import DAYS_PER_YEAR
from rfrate.data.maturities import maturity_or_none
from rfrate.data.tables.dates import read_dates
from rfrate.errors import DataError, ReadError, ReadingUndecided

_DATE_TYPES = (date, np.datetime64, pd.Period)
_DATE_NAME = re.compile(r"(?<![a-z])(?:dat(?:es?|um|etime)|years?|months?|period|timestamp)$")
_LIKE_A_DATE = re.compile(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)|\d[-/.]\d\d?[-/.]\d")
_YEARS = (1800, 2200)
_REMEDY = "Convert the dates with pandas.to_datetime, or drop them to count in steps."


def with_dates(data: Any) -> Any:
    """A Series or a table on a DatetimeIndex if it has dates, and anything else as it is.

    The dates may be the index, a level of it, or one of the columns. A table of polars or pyarrow
    becomes one of pandas. The rows keep their order, and the user's object is not changed.
    """
    data = as_pandas(data)
    if not isinstance(data, pd.Series | pd.DataFrame):
        return data
    dates = as_dates(data.index)
    if dates is None and isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        found = {
            at: each for at in range(data.shape[1]) if (each := _in_column(data, at)) is not None
        }
        if len(found) > 1:
            names = ", ".join(str(data.columns[at]) for at in found)
            raise DataError(f"The table has several columns of dates ({names}). Keep one.")
        for at, dates in found.items():
            data = data.iloc[:, np.arange(data.shape[1]) != at].set_axis(dates)
    return data if dates is None or dates is data.index else data.set_axis(dates)


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates that `index` holds, in its order, or None if it only counts or names the rows.

    An index that looks like dates and is not understood is an error, as is a missing date.
    """
    dates = _dates_in(index)
    if dates is not None and dates.hasnans:
        row = int(dates.isna().argmax())
        if isinstance(index, pd.MultiIndex) or pd.isna(index[row]):
            raise DataError(f"The date at index {row} is missing. Drop that row.")
        raise DataError(
            f"The rows seem to be dated, but {index[row]!r} at index {row} is no date that is "
            f"understood. {_REMEDY}"
        )
    return dates if dates is None or dates.name == index.name else dates.rename(index.name)


def as_date(label: Any) -> pd.Timestamp | None:
    """The day by which a row is named, or None if its name is anything else."""
    try:
        dates = as_dates(pd.Index([label]))
    except DataError:
        return None
    return None if dates is None else dates[0]


def date_order(dates: pd.DatetimeIndex, noun: str = "rate") -> Array | slice:
    """What sorts rows by their `dates`, none of which may be repeated."""
    if not dates.is_unique:
        raise DataError(
            f"The date {dates[dates.duplicated()].min():%Y-%m-%d} appears more than once. "
            f"Keep one {noun} for each date."
        )
    return slice(None) if dates.is_monotonic_increasing else dates.argsort()


def as_pandas(data: Any) -> Any:
    """A table of polars or pyarrow as one of pandas, and anything else as it is."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "to_dict"):
        return pd.DataFrame(data.to_dict(as_series=False))
    if library == "pyarrow" and hasattr(data, "to_pydict"):
        return pd.DataFrame(data.to_pydict())
    return data


def _in_column(table: pd.DataFrame, position: int) -> pd.DatetimeIndex | None:
    label, column = table.columns[position], table.iloc[:, position]
    is_named = _DATE_NAME.search(str(label).lower()) and not maturity_or_none(label)
    if column.dtype.kind == "f" and not is_named:
        return None
    return as_dates(pd.Index(column, name=label))


def _dates_in(index: pd.Index) -> pd.DatetimeIndex | None:
    """As `as_dates`, with NaT for a label that is missing or not understood."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index)
    if index.isna().all() or index.dtype.kind in "bcm":
        return None
    if isinstance(index, pd.IntervalIndex):
        if index.left.dtype.kind == "M":
            raise DataError("The index holds spans of dates. Choose a day, as with index.right.")
        return None
    if index.dtype.kind in "fiu" or index.inferred_type in ("integer", "floating"):
        return _from_numbers(index)
    labels = np.where(index.isna(), None, index.to_numpy(dtype=object))  # type: ignore[call-overload]
    kinds = set(map(type, labels))
    if kinds == {tuple}:
        return _from_levels(pd.MultiIndex.from_tuples(labels))
    if any(issubclass(kind, _DATE_TYPES) for kind in kinds):
        return _from_objects([x.start_time if isinstance(x, pd.Period) else x for x in labels])
    return _from_text(["" if label is None else str(label).strip() for label in labels])


def _from_objects(labels: list[Any]) -> pd.DatetimeIndex:
    """Dates, moments and ISO 8601 text. Where their time zones differ, each keeps its own clock."""
    labels = [label if isinstance(label, (*_DATE_TYPES, str)) else None for label in labels]
    stamps = [_stamp(label) for label in labels]
    if len({str(stamp.tz) for stamp in stamps if stamp is not pd.NaT}) > 1:
        stamps = [stamp.tz_localize(None) for stamp in stamps]
    return pd.DatetimeIndex(stamps)


def _stamp(label: Any) -> Any:
    try:
        is_iso = not isinstance(label, str) or re.match(r"\d{4}-\d\d", label)
        return pd.Timestamp(label) if is_iso else pd.NaT
    except ValueError:
        return pd.NaT


def _from_text(labels: list[str]) -> pd.DatetimeIndex | None:
    if all(re.match(r"\d{4}-\d\d(?:-\d\d|$)", label) for label in labels):
        return _from_objects(labels)
    numbers = pd.Index(pd.to_numeric(labels, errors="coerce"))
    if not numbers.hasnans and not _is_within(numbers, *_YEARS):
        return _from_numbers(numbers)
    dates = _as_the_reader_would(labels)
    looks_dated = dates.notna() | np.array([bool(_LIKE_A_DATE.search(x)) for x in labels])
    return dates if looks_dated.mean() >= 0.5 else None


def _from_numbers(index: pd.Index) -> pd.DatetimeIndex | None:
    """20240131, 202401, 2024.25 and Unix times; and years or serials if the name says dates.

    Unnamed, those two could as well be the positions that are left of a longer series.
    """
    numbers = index.to_numpy(dtype=float, na_value=np.nan)
    is_named = bool(_DATE_NAME.search(str(index.name).lower()))
    is_whole = not (numbers % 1 > 0).any()
    if isinstance(index, pd.RangeIndex) and not is_named and index.step == 1 and index.start < 1e7:
        return None
    if _is_within(numbers, *_YEARS) and (is_named or not is_whole):
        return _from_years(numbers)
    for unit, per_second in {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}.items():
        seconds = numbers / per_second
        if _is_within(seconds, 1e8, 5e9, share=0.5):
            return (
                pd.DatetimeIndex(pd.to_datetime(numbers, unit=unit))
                if is_named or _is_sparse(seconds)
                else None
            )
    is_day = _is_within(numbers / 1e4, *_YEARS, share=0.5)
    is_month = _is_within(numbers / 100, *_YEARS) and _is_within(numbers % 100, 1, 12, share=0.9)
    if (is_whole and (is_day or is_month)) or (is_named and np.nanmin(numbers) >= 1e4):
        return _as_the_reader_would([f"{number:.15g}" for number in numbers])
    return None


def _from_years(years: Array) -> pd.DatetimeIndex:
    """Years with a fraction, or with the month after the point, as in 2024.01 to 2024.12."""
    whole, fraction = np.divmod(years, 1)
    hundredths = (100 * fraction).round(6)
    if np.isin(hundredths, range(1, 13)).all():
        months = 12 * whole + hundredths - 1
    elif np.abs(12 * years - (months := (12 * years).round())).max() > 0.07:
        seconds = ((years - 1970) * DAYS_PER_YEAR * 86400).round()
        return pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    return pd.DatetimeIndex((months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]"))


def _from_levels(index: pd.MultiIndex) -> pd.DatetimeIndex | None:
    """The level of dates; or levels of year, month or quarter, and day, as `groupby` leaves."""
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    is_whole = [level.dtype.kind in "iu" for level in levels]
    for at in range(len(levels) - 1):
        if is_whole[at] and is_whole[at + 1] and _is_within(levels[at], *_YEARS):
            year, part, *rest = levels[at:]
            is_quarter = "quarter" in str(part.name).lower() or (
                set(part) == {1, 2, 3, 4} and year.nunique() > 1
            )
            day = rest[0] if rest and is_whole[at + 2] else 1
            fields = {"year": year, "month": 3 * part - 2 if is_quarter else part, "day": day}
            dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(fields), errors="coerce"))
            if dates.hasnans or "week" in str(part.name).lower():
                raise DataError(f"The index has years, but not months or quarters. {_REMEDY}")
            return dates
    found = [dates for level in levels if (dates := as_dates(level)) is not None]
    if len(found) > 1 and len(found := [dates for dates in found if dates.is_unique]) != 1:
        raise DataError("Several levels of the index hold dates. Keep one, as with droplevel.")
    return found[0] if found else None


def _as_the_reader_would(labels: list[str]) -> pd.DatetimeIndex:
    try:
        dates = read_dates(np.array(labels, dtype=object), None, "At index {}".format)
    except ReadingUndecided as error:  # a model has no argument that would decide it
        raise DataError(f"{error.cause} {_REMEDY}") from None
    except ReadError as error:
        raise DataError(f"{error} {_REMEDY}") from None
    return pd.DatetimeIndex(dates.days + dates.seconds.astype("timedelta64[s]"))


def _is_sparse(seconds: Array) -> bool:
    """Whether these are a minute or more apart, unlike the serial numbers of records."""
    return bool(np.median(np.abs(np.diff(seconds, prepend=0))) >= 60)


def _is_within(numbers: Any, least: float, most: float, share: float = 1.0) -> bool:
    return bool(np.mean((numbers >= least) & (numbers <= most)) >= share)
