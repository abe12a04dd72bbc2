"""Rates from FRED and from the U.S. Treasury."""

import io
import os
import re
from datetime import date, datetime
from typing import Any

import pandas as pd

from rfrate.core.checks import check_number
from rfrate.data.tables.document import Document
from rfrate.data.tables.series import Span
from rfrate.data.units import note_scale
from rfrate.data.web import Download, fetch
from rfrate.errors import DownloadError, SettingError

FRED_URL = "https://fred.stlouisfed.org/graph/fredgraph.csv"
TREASURY_URL = (
    "https://home.treasury.gov/resource-center/data-chart-center/interest-rates/"
    "daily-treasury-rates.csv"
)
_FIRST_TREASURY_YEAR = 1990
_TIMEOUT = 30.0
# FRED's file states no units. These families of series are all in percent.
_FRED_PERCENT = re.compile(
    r"(?:[DW]?GS|[DW]?TB|DFII|FII)\d+(?:MO?|MS|WK|YR)?|DFF|FF|FEDFUNDS|EFFR|OBFR|SOFR|IORB|DPRIME|"
    r"SOFR\d+DAYAVG|DFEDTAR[UL]?|IUDSOIA|ECB(?:DFR|MRRFR|ESTRVOLWGTTRMDMNRT)|"
    r"IR(?:3TIB|STCI|LTLT)01[A-Z]{2}[MQA]156N"
)

Day = str | int | date


def fetch_fred(series: str, *, refresh: bool = False, timeout: float = _TIMEOUT) -> pd.Series:
    """Download the whole history of a series from FRED. No key is needed.

    Parameters
    ----------
    series : str
        The series' id, such as "DGS3MO".
    refresh : bool, default False
        Whether to download again even if the cached copy is recent.
    timeout : float, default 30.0
        The seconds allowed for each attempt.

    Returns
    -------
    Series
        The series, as `read_rates` gives it.
    """
    return note_scale(_open_fred(series, refresh, timeout).rates(None))


def fetch_treasury(
    start: Day, end: Day | None = None, *, refresh: bool = False, timeout: float = _TIMEOUT
) -> pd.DataFrame:
    """Download the US Treasury's daily par yield curve, in percent.

    Parameters
    ----------
    start : str, int or date
        The first year, month or date, from 1990 on.
    end : str, int or date, optional
        The last one, which is included. By default today.
    refresh : bool, default False
        Whether to download again even if the cached copy is recent.
    timeout : float, default 30.0
        The seconds allowed for each attempt.

    Returns
    -------
    DataFrame
        The yields, as `read_curve` gives them.
    """
    first = _period("start", start).start_time
    last = pd.Timestamp(date.today()) if end is None else _period("end", end).end_time
    if last < first:
        raise SettingError(f"start ({start}) must not come after end ({end or 'today'}).")
    curve = _open_treasury(first.year, last.year, refresh, timeout).curve(None)
    curve = curve.loc[first:last].dropna(axis=1, how="all")
    if curve.empty:
        raise DownloadError(
            f"The Treasury has no yields from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Widen the span."
        )
    curve.attrs["skipped"] = int(curve.isna().to_numpy().sum())
    return note_scale(curve)


def is_download(source: str) -> bool:
    """Whether `source` names a service, and not a file."""
    return source.lower().startswith(("fred:", "treasury:")) and not os.path.exists(source)


def open_download(source: str, span: Span = (None, None)) -> Document:
    """The document behind "fred:DGS3MO", "treasury:2019" or "treasury:2019-2021"."""
    service, _, request = source.partition(":")
    if service.lower() == "fred":
        return _open_fred(request, False, _TIMEOUT, span)
    years = re.fullmatch(r"(\d{4})(?:-(\d{4}))?", request.strip())
    if years is None or years[1] > (years[2] or years[1]):
        raise SettingError(
            f"{source!r} names no years. Write treasury:2019, or treasury:2019-2021 for several."
        )
    return _open_treasury(int(years[1]), int(years[2] or years[1]), False, _TIMEOUT, span)


def _open_fred(series: str, refresh: bool, timeout: float, span: Span = (None, None)) -> Document:
    if not isinstance(series, str) or not re.fullmatch(r"[A-Za-z0-9_]{1,60}", series.strip()):
        raise SettingError(f"{series!r} is not a FRED series id. Give one such as 'DGS3MO'.")
    series = series.strip().upper()
    download = Download("FRED", f"series {series}", f"{FRED_URL}?id={series}", f"fred-{series}.csv")
    content = fetch(download, refresh, check_number("timeout", timeout, positive=True))
    title = b"Units: percent" if _FRED_PERCENT.fullmatch(series) else b""
    return _document(f"fred:{series}", title, [content], span)


def _open_treasury(
    first: int, last: int, refresh: bool, timeout: float, span: Span = (None, None)
) -> Document:
    this_year = date.today().year
    if not _FIRST_TREASURY_YEAR <= first <= this_year:
        raise SettingError(
            f"The Treasury's daily yields run from {_FIRST_TREASURY_YEAR} to {this_year}. "
            f"Start in one of those years, not in {first}."
        )
    check_number("timeout", timeout, positive=True)
    years = range(first, min(last, this_year) + 1)
    contents = [fetch(_treasury_year(year), refresh, timeout) for year in years]
    if not any(contents):
        raise DownloadError(f"The Treasury has no yields for {first} yet. Start a year earlier.")
    name = f"treasury:{first}-{last}" if last > first else f"treasury:{first}"
    return _document(name, b"Par yields in percent", contents, span)


def _treasury_year(year: int) -> Download:
    query = f"type=daily_treasury_yield_curve&field_tdr_date_value={year}&page&_format=csv"
    return Download(
        "the U.S. Treasury",
        f"yields for {year}",
        f"{TREASURY_URL}/{year}/all?{query}",
        f"treasury-{year}.csv",
        final_after=datetime(year + 1, 1, 15),
        # The new year's file is empty until its first trading day has closed.
        due=datetime(year, 1, 6) if year == date.today().year else None,
        only_grows=True,
    )


def _document(name: str, title: bytes, contents: list[bytes], span: Span) -> Document:
    """The files end to end, under a title that states what the service leaves out."""
    file: Any = io.BytesIO(b"\n".join([title + b"\n", *contents] if title else contents))
    file.name = name
    return Document(file, dayfirst=False, span=span)


def _period(name: str, day: Day) -> pd.Period:
    """A year, a month or a day, so that an `end` of 2021 includes its December."""
    text = f"{day:%Y-%m-%d}" if isinstance(day, date) and day is not pd.NaT else str(day)
    try:
        if re.fullmatch(r"(?:1[7-9]|2[01])\d\d(?:-\d\d){0,2}", text):
            return pd.Period(text)
    except ValueError:
        pass
    raise SettingError(f"{name} must be a year or a date such as '2019-06-30', not {day!r}.")
