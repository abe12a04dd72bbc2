"""The options that say which rates to read, and how."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

import rfrate
from rfrate.cli.remedies import as_options
from rfrate.errors import DataWarning, ReadError, RfRateError, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.data.tables.series import Span

_SPELLING = ("dayfirst", "decimal", "encoding")
CURVE_OPTIONS = ("series", "quotes", "compounding", "as_of", "curve_sheet")
_SOURCE = (
    "A CSV, text or Excel file; - for standard input; fred:DGS3MO; or treasury:2019. "
    "By default the built-in Treasury bill series."
)

CurveSource = Annotated[
    str | None,
    Option(
        "--curve",
        metavar="SOURCE",
        help="Yields by date and maturity, for a forecast that can use them. It may be SOURCE.",
    ),
]


@dataclass(frozen=True)
class Input:
    """Where the rates are, and what the file may leave unsaid."""

    source: Annotated[str | None, Argument(help=_SOURCE)] = None
    column: Annotated[list[str] | None, Option(help="The column or series to read.")] = None
    since: Annotated[
        str | None, Option(metavar="DATE", help="The first date to keep: a year, a month or a day.")
    ] = None
    until: Annotated[
        str | None, Option(metavar="DATE", help="The last date to keep: a year, a month or a day.")
    ] = None
    units: Annotated[
        str | None,
        Option(help="The units of the rates, percent or decimal, if the file does not say."),
    ] = None
    dayfirst: Annotated[
        bool | None,
        Option(
            "--dayfirst/--monthfirst",
            help="Whether the day or the month comes first in a date like 01/02/2024.",
        ),
    ] = None
    decimal: Annotated[str | None, Option(help="The decimal mark, if it is unclear.")] = None
    encoding: Annotated[str | None, Option(help="The text encoding, if it is unclear.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet, by name or number.")] = None
    series: Annotated[
        str | None, Option(help="The curve to read, if the file of yields has several.")
    ] = None
    quotes: Annotated[
        str | None, Option(help="What the curve holds: par, zero, discount or discount-factor.")
    ] = None
    compounding: Annotated[
        str | None,
        Option(help="How the curve's rates are compounded, such as annual or continuous."),
    ] = None
    as_of: Annotated[
        str | None,
        Option(metavar="DATE", help="The day of a curve that is listed by maturity date."),
    ] = None
    curve_sheet: Annotated[
        str | None, Option(help="The sheet of the workbook that --curve names.")
    ] = None

    def rates(self) -> "pd.Series":
        """The one series that the options name."""
        if self.column and len(self.column) > 1:
            raise SettingError("This command takes one --column. Only backtest takes several.")
        return self.columns()[0]

    def columns(self) -> "list[pd.Series]":
        """A series for each --column."""
        from rfrate.data.reading import read_columns

        if self.source is not None:
            found = read_columns(self.source, self.column or [None], **self._reading(self.source))
        elif self.column or self.units not in (None, "percent"):
            raise SettingError(
                "The built-in series is one column, in percent. Name a file to read."
            )
        else:
            unused = ["decimal", "encoding", "sheet", *([] if self._has_span else ["dayfirst"])]
            self._refuse(unused, "the built-in series is no file. Name a file of rates")
            found = [rfrate.load_tbill()]
        return [self._reported(series) for series in found]

    def curve(self, source: str | None) -> "pd.DataFrame | None":
        """The yields by date and maturity in `source`.

        A command that reads no curve passes None, and the options for one are then refused.
        """
        from rfrate.data.reading import read_yields

        if source is None:
            self._refuse(CURVE_OPTIONS, "no yield curve is read. Name one with --curve")
            return None
        options = self._reading(source) | {name: getattr(self, name) for name in CURVE_OPTIONS}
        is_second = self.source not in (None, source)
        if (sheet := options.pop("curve_sheet")) is not None or is_second:
            options["sheet"] = sheet
        if not is_second:
            return self._reported(read_yields(source, **options), source != self.source)
        # How SOURCE is spelled says nothing of another file, unless that is unclear too.
        own = {name: options[name] for name in options if name not in _SPELLING}
        with as_options(sheet="--curve-sheet"):
            try:
                return self._reported(read_yields(source, **own), True)
            except ReadError:
                if source == "-" or all(options[name] is None for name in _SPELLING):
                    raise
            return self._reported(read_yields(source, **options), True)

    def longer_maturities(self) -> int:
        """How many maturities the source holds beyond that of --column."""
        from rfrate.data.maturities import maturity_or_none
        from rfrate.data.reading import read_yields

        own = maturity_or_none(self.column[0]) if self.column else None
        if own is None or self.source in (None, "-"):  # standard input cannot be read again
            return 0
        with warnings.catch_warnings(action="ignore"):
            try:
                table = read_yields(str(self.source), **self._reading(str(self.source)))
            except RfRateError:
                return 0
        return sum((maturity_or_none(label) or 0) > own for label in table)

    def no_rates(self) -> None:
        """Refuse the options for reading rates, in a command that reads none."""
        self._refuse(
            ["column", "since", "until", "sheet", *_SPELLING], "no rates are read. Name a file"
        )

    def _refuse(self, names: Sequence[str], cause: str) -> None:
        for name in names:
            if (value := getattr(self, name)) not in (None, []):
                flag = "--monthfirst" if value is False else f"--{name.replace('_', '-')}"
                raise SettingError(f"{flag} has no effect, as {cause}, or leave it out.")

    def _reading(self, source: str) -> dict[str, Any]:
        from rfrate.data.downloads import is_download

        options = {name: getattr(self, name) for name in ("units", "sheet", *_SPELLING)}
        if self._has_span and is_download(source):
            options["dayfirst"] = None  # it serves --since and --until alone
        return options | {"span": self._span}

    @property
    def _has_span(self) -> bool:
        return self.since is not None or self.until is not None

    @cached_property
    def _span(self) -> "Span":
        """The first moment of --since and the last of --until."""
        return self._bound("--since", self.since), self._bound("--until", self.until)

    def _bound(self, flag: str, text: str | None) -> "pd.Timestamp | None":
        """The start or the end of a year, a month or a day, in the order of --dayfirst."""
        import pandas as pd

        from rfrate.data.tables.spellings import written_date

        if text is None:
            return None
        month_first, fields = text, written_date(text)
        first, second = (fields.day, fields.month) if fields and fields.open_order else (0, 0)
        dayfirst = first > 12 if self.dayfirst is None else self.dayfirst
        if first and dayfirst:
            month_first = re.sub(r"(\d+)(\D+)(\d+)", r"\3\2\1", text, count=1)
        try:
            period = pd.Period(month_first)
            bound = period.start_time if flag == "--since" else period.end_time
        except (ValueError, AttributeError):
            bound = None
        if bound is None or bound is pd.NaT or (second if dayfirst else first) > 12:
            order = f" {'day' if dayfirst else 'month'} first" if first else ""
            raise SettingError(
                f"Cannot read {flag} {text!r}{order}. Give a date such as 2019-06-11."
            )
        if self.dayfirst is None and first != second and max(first, second) <= 12:
            warn(
                f"{flag} {text} is taken as {bound.day} {bound:%B %Y}. Add --dayfirst if the day "
                "comes first.",
                DataWarning,
            )
        return bound

    def _reported(self, rates: Any, is_second: bool = False) -> Any:
        from rfrate.data.reading import describe
        from rfrate.data.units import note_scale

        # An undated curve beside the rates stands for any day.
        if self._has_span and (rates.index.inferred_type == "datetime64" or not is_second):
            rates = note_scale(self._within_dates(rates))
        echo(f"Read {describe(rates)}")
        return rates

    def _within_dates(self, rates: Any) -> Any:
        if rates.index.inferred_type != "datetime64":
            raise SettingError("--since and --until need dates, and this file has none.")
        kept = rates.loc[self._span[0] : self._span[1]]
        if kept.empty:
            span = f"{rates.index[0]:%Y-%m-%d} to {rates.index[-1]:%Y-%m-%d}"
            raise SettingError(f"No rate lies within --since and --until. The data run {span}.")
        return kept


def number(flag: str, text: str) -> float:
    """A number as typed after `flag`, such as 0.25 or 1/252."""
    try:
        return float(Fraction(text))
    except (ValueError, ZeroDivisionError):
        raise SettingError(f"{flag} takes a number, such as 0.25 or 1/252, not {text!r}.") from None


def assignments(flag: str, texts: list[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs given with `flag`."""
    pairs = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise SettingError(f"{flag} takes NAME=VALUE, not {text!r}.")
        pairs[name.strip()] = value.strip()
    return pairs


def rate(text: Any) -> float | str:
    """A number as typed, or a rate with its unit, such as 4% or 25bp, as text."""
    is_written = str(text).strip().lower().endswith(("%", "bp", "bps"))
    return text if is_written else float(Fraction(text))


def by_maturity(flag: str, text: str) -> Any:
    """One rate as `rate` takes it, or a mapping from text such as 1:2.5%,20:4%."""
    try:
        if not re.search("[:=]", text):
            return rate(text)
        pairs = [re.split("[:=]", each) for each in text.split(",")]
        if len(found := {years.strip(): rate(value) for years, value in pairs}) == len(pairs):
            return found
    except (ValueError, ZeroDivisionError):
        pass
    raise SettingError(
        f"{flag} takes one value for each maturity, as in 1:2.5%,20:4%, not {text!r}."
    )


def rate_option(help: str, *names: str) -> Any:
    """An option that takes a rate."""
    return Option(*names, parser=rate, metavar="RATE", help=help)


def parsed_params(params: str, flag: str = "--params") -> dict[str, Any]:
    """--params by name: numbers, rates with their unit, or {years: value, ...} as printed."""

    def value(text: str) -> Any:
        if text.startswith("{"):
            pairs = (each.split(":") for each in text.strip("{}").split(","))
            return {float(end): value(each.strip()) for end, each in pairs}
        return rate(text)

    pairs = assignments(flag, re.split(r",(?![^{]*})", params))
    try:
        return {name: value(text) for name, text in pairs.items()}
    except (ValueError, ZeroDivisionError):
        raise SettingError(
            f"{flag} takes numbers by name, such as beta=0.05,sigma=98.7bp, not {params!r}."
        ) from None
