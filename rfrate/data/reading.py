"""Rates and yield curves from files as their publishers export them."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rfrate.core.arguments import DateLike
from rfrate.core.checks import check_choice
from rfrate.core.wording import argument
from rfrate.data.downloads import is_download, open_download
from rfrate.data.frequency import infer_frequency
from rfrate.data.maturities import maturity_or_none
from rfrate.data.tables.document import Document
from rfrate.data.tables.sources import Source
from rfrate.data.units import COMPOUNDINGS, FACTORS, QUOTES, note_scale, resolve_units
from rfrate.errors import DataWarning, warn

Rates = TypeVar("Rates", pd.Series, pd.DataFrame)
_QUOTED = {
    "par": "par yields",
    "zero": "zero rates",
    "discount": "bill discounts",
    FACTORS: "discount factors",
}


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

    The file may be as its publisher exports it, with titles, notes and marks for missing values.

    Parameters
    ----------
    source : str, path or file
        A path, an open file, "-" for standard input, or a download such as "fred:DGS3MO" or
        "treasury:2019-2021".
    column : str, optional
        A name in any header row, or a series' name in a long table. Case and spacing do not matter.
        It is not needed where the file has one series of rates.
    units : {"percent", "decimal"}, optional
        For a file that does not say. Values are never rescaled.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. By default the whole column settles it.
    decimal : {".", ","}, optional
        The decimal mark, for a column in which 1,234 could be read two ways.
    encoding : str, optional
        The encoding of a text file. By default it is detected.
    sheet : str or int, optional
        A sheet's name, or its number from 1. By default every visible sheet is searched.

    Returns
    -------
    Series
        Floats on ascending dates, or on a RangeIndex if the file has no dates, with none missing.
        `attrs` holds `units` where they are known, and the counts of values `skipped` as missing
        and of rows dropped as `repeated`.

    Examples
    --------
    >>> import rfrate
    >>> import io
    >>> file = io.StringIO("Date;Rate (%)\\n16.01.2024;3,903\\n15.01.2024;3,901")
    >>> rates = rfrate.read_rates(file)
    >>> rates.tolist(), rates.attrs["units"]
    ([3.901, 3.903], 'percent')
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
    series: str | None = None,
    units: str | None = None,
    quotes: str | None = None,
    compounding: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    as_of: DateLike | None = None,
) -> pd.DataFrame:
    """Read yields by date and maturity from a text file, a workbook or a publisher's service.

    Parameters
    ----------
    source : str, path or file
        As for `read_rates`.
    columns : sequence, optional
        The columns to take. By default all whose header states a maturity.
    series : str, optional
        The curve to take of several, such as "Euro" or "SVENY".
    units, dayfirst, decimal, encoding, sheet
        As for `read_rates`.
    quotes : {"par", "zero", "discount", "discount-factor"}, optional
        For a file that does not say, or that has several kinds. "discount" is the rate of a bill.
    compounding : str, optional
        "continuous", "simple", "annual", "semiannual", "quarterly" or "monthly", for a file that
        does not say.
    as_of : date or str, optional
        The day of a curve that is listed by maturity date, or that states no date.

    Returns
    -------
    DataFrame
        A row for each date, ascending, and a column for each maturity, shortest first, under the
        file's label. NaN marks a maturity that was not quoted that day. A file with maturities down
        its rows gives one row, on a RangeIndex if it states no date. `attrs` is as for
        `read_rates`, with `quotes` and `compounding` where they are known.

    Examples
    --------
    >>> import rfrate
    >>> import io
    >>> file = io.StringIO("Date,10 Yr,3 Mo\\n2024-12-30,4.55,4.37\\n2024-12-31,4.58,4.37")
    >>> list(rfrate.read_curve(file, units="percent").columns)
    ['3 Mo', '10 Yr']
    """
    options = {"dayfirst": dayfirst, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    return read_yields(source, columns, series, units, quotes, compounding, as_of, **options)


def read_yields(
    source: Source,
    columns: Sequence[str] | None = None,
    series: str | None = None,
    units: str | None = None,
    quotes: str | None = None,
    compounding: str | None = None,
    as_of: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """`read_curve`, with any of the options of a `Document`."""
    units = resolve_units(units)
    if quotes is not None:
        check_choice("quotes", quotes, QUOTES)
    if compounding is not None:
        check_choice("compounding", compounding, COMPOUNDINGS)
    columns = [columns] if isinstance(columns, str) else columns
    is_curve = (series, quotes, compounding) != (None, None, None)
    curve = _open(source, options, is_curve=is_curve, by_date=as_of is not None).curve(
        columns, None if series is None else str(series), quotes, as_of
    )
    if quotes is not None:
        if curve.attrs.get("quotes", quotes) != quotes:
            curve.attrs.pop("compounding", None)
        curve.attrs.pop("column_quotes", None)
    _override(curve, "quotes", quotes)
    _override(curve, "compounding", compounding)
    if curve.attrs.get("quotes") == FACTORS:  # which have no units: these are for their rates
        curve.attrs["units"] = units = units or "decimal"
    elif "quotes" not in curve.attrs:
        _warn_of_factors(curve)
    return _with_units(curve, units)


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
    elif rates.ndim == 2:
        facts[-1] = f"{_count(len(rates), 'row')} with no date"
    else:
        facts.append("no dates")
    facts.append(rates.attrs.get("units") or "units not stated")
    if quotes := rates.attrs.get("quotes"):
        facts.append(_QUOTED[quotes])
    if compounding := rates.attrs.get("compounding"):
        facts.append(f"{compounding} compounding")
    if "skipped" in rates.attrs:
        facts.append(f"{_count(rates.attrs['skipped'], 'missing value')} skipped")
    if rates.attrs.get("repeated"):
        facts.append(f"{_count(rates.attrs['repeated'], 'repeated value')} dropped")
    # A name comes from a file, and must not steer the terminal.
    return "".join(c if c.isprintable() else " " for c in f"{name}: {', '.join(facts)}")


def _warn_of_factors(curve: pd.DataFrame) -> None:
    """Discount factors fall from 1, at much the same rate a year throughout."""
    last = curve.iloc[-1].dropna()
    if len(last) > 2 and ((last > 0) & (last < 1)).all() and last.iloc[0] > 0.85:
        rates = -np.log(last.to_numpy()) / [
            maturity_or_none(label) or np.nan for label in last.index
        ]
        if last.is_monotonic_decreasing and rates.max() < min(5 * rates.min(), 0.2):
            warn(
                "These yields look like discount factors. If they are, give "
                f"{argument('quotes', 'discount-factor')}.",
                DataWarning,
            )


def _count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def _open(source: Source, options: dict[str, Any], **layout: Any) -> Document:
    if not (isinstance(source, str) and is_download(source)):
        return Document(source, **layout | options)
    span = options.pop("span", (None, None))
    if unused := [argument(name) for name, value in options.items() if value is not None]:
        warn(f"{source} has one known format. Leave out {' and '.join(unused)}.", DataWarning)
    return open_download(source, span)


def _with_units(rates: Rates, units: str | None) -> Rates:
    _override(rates, "units", units)
    return note_scale(rates)


def _override(rates: Rates, name: str, given: str | None) -> None:
    """Record what the caller says of the rates, with a warning if the source says otherwise."""
    if given is None:
        return
    if (stated := rates.attrs.get(name, given)) != given:
        subject = "rates in" if name == "units" else f"{name} as"
        warn(
            f"The source states its {subject} {stated}, but {given} is taken because of "
            f"{argument(name)}. The values are not changed.",
            DataWarning,
        )
    rates.attrs[name] = given
