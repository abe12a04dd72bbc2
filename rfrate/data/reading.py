"""Rates and yield curves from files as their publishers export them."""

from collections.abc import Sequence
from typing import Any, TypeVar

import pandas as pd

from rfrate.data.downloads import is_download, open_download
from rfrate.data.frequency import infer_frequency
from rfrate.data.tables.document import Document
from rfrate.data.tables.sources import Source
from rfrate.data.units import note_scale, resolve_units
from rfrate.errors import DataWarning, warn

Rates = TypeVar("Rates", pd.Series, pd.DataFrame)


def read_rates(
    source: Source,
    column: str | None = None,
    *,
    units: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.Series:
    """Read one series of rates from a text file, a workbook or a publisher's service.

    Parameters
    ----------
    source : a path, an open file, "-" for standard input, "fred:DGS3MO" or "treasury:2019-2021".
    column : a name in any header row, or a series' name in a long table. Case and spacing do not
        matter. Not needed where the file has one series of rates.
    units : "percent" or "decimal", for a file that does not say. Values are never rescaled.
    dayfirst : whether 01/02/2024 is in February. By default the whole column settles it.
    decimal : "." or ",", for a column in which 1,234 could be read two ways.
    encoding : of a text file. By default it is detected.
    sheet : a sheet's name, or its number from 1. By default every visible sheet is searched.

    Returns
    -------
    Floats on ascending dates, or on a RangeIndex if the file has no dates, with none missing.
    `attrs` holds `units` where they are known, with the `largest` value in them, and the counts
    of values `skipped` as missing and of rows dropped as `repeated`.
    """
    options = {"dayfirst": dayfirst, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    return read_columns(source, [column], units=units, **options)[0]


def read_columns(
    source: Source, columns: Sequence[str | None], *, units: str | None = None, **options: Any
) -> list[pd.Series]:
    """A series for each of `columns`, from one pass over the source. Options as in `read_rates`."""
    units = resolve_units(units)
    document = _open(source, options)
    return [_with_units(document.rates(column), units) for column in columns]


def read_curve(
    source: Source,
    *,
    columns: Sequence[str] | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read yields by date and maturity.

    Parameters
    ----------
    columns : the columns to take. By default, all whose header states a maturity.
    source, units, dayfirst, decimal, encoding, sheet : as in `read_rates`.

    Returns
    -------
    A row for each date, ascending, and a column for each maturity, shortest first, under the
    file's own label. NaN marks a maturity that was not quoted that day. `attrs` as in `read_rates`.
    """
    options = {"dayfirst": dayfirst, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    units = resolve_units(units)
    document = _open(source, options)
    return _with_units(document.curve([columns] if isinstance(columns, str) else columns), units)


def describe(rates: pd.Series | pd.DataFrame) -> str:
    """One line on what was read: column, span, count, frequency, units and values skipped."""
    if isinstance(rates, pd.DataFrame):
        labels = list(map(str, rates.columns))
        name = ", ".join(labels) if len(labels) < 3 else f"{labels[0]} to {labels[-1]}"
        facts = [_count(len(labels), "maturity", "maturities"), _count(len(rates), "date")]
    else:
        name = "rates" if rates.name is None else str(rates.name)
        facts = [_count(len(rates), "value")]
    if isinstance(rates.index, pd.DatetimeIndex) and len(rates):
        dates = rates.index.unique().sort_values()
        facts[-1] += f" from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
        if len(dates) > 1:
            facts.append(infer_frequency(dates).name)
    else:
        facts.append("no dates")
    facts.append(rates.attrs.get("units") or "units not stated")
    if "skipped" in rates.attrs:
        facts.append(f"{_count(rates.attrs['skipped'], 'missing value')} skipped")
    if rates.attrs.get("repeated"):
        facts.append(f"{_count(rates.attrs['repeated'], 'repeated value')} dropped")
    # A name comes from a file, and must not steer the terminal.
    return "".join(c if c.isprintable() else " " for c in f"{name}: {', '.join(facts)}")


def _count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def _open(source: Source, options: dict[str, Any]) -> Document:
    if isinstance(source, str) and is_download(source):
        return open_download(source)
    return Document(source, **options)


def _with_units(rates: Rates, units: str | None) -> Rates:
    if units is not None:
        if (stated := rates.attrs.get("units", units)) != units:
            warn(
                f"The source states its rates in {stated}, but they are taken as {units} because "
                "of units= (--units). The values are not rescaled.",
                DataWarning,
            )
        rates.attrs["units"] = units
    return note_scale(rates)
