"""The options that say which rates to read, and how."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

import rfrate
from rfrate.errors import SettingError

if TYPE_CHECKING:
    import pandas as pd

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
    since: Annotated[str | None, Option(metavar="DATE", help="Leave out earlier rates.")] = None
    until: Annotated[str | None, Option(metavar="DATE", help="Leave out later rates.")] = None
    units: Annotated[str | None, Option(help="percent or decimal, if the file does not say.")] = (
        None
    )
    dayfirst: Annotated[
        bool | None, Option("--dayfirst/--monthfirst", help="The order in a date like 01/02/2024.")
    ] = None
    decimal: Annotated[str | None, Option(help="The decimal mark, if it is unclear.")] = None
    encoding: Annotated[str | None, Option(help="The text encoding, if it is unclear.")] = None
    sheet: Annotated[str | None, Option(help="A workbook's sheet, by name or number.")] = None

    def rates(self) -> "pd.Series":
        """The one series that the options name."""
        if self.column and len(self.column) > 1:
            raise SettingError("This command takes one --column. Only backtest takes several.")
        return self.columns()[0]

    def columns(self) -> "list[pd.Series]":
        """A series for each --column."""
        from rfrate.data.reading import read_columns

        if self.source is not None:
            found = read_columns(self.source, self.column or [None], **self._reading)
        elif self.column or self.units == "decimal":
            raise SettingError(
                "The built-in series is one column, in percent. Name a file to read."
            )
        else:
            found = [rfrate.load_tbill()]
        return [self._reported(series) for series in found]

    def curve(self, source: str | None) -> "pd.DataFrame | None":
        """The yields by date and maturity in `source`, if there is one."""
        if source is None:
            return None
        options = self._reading if source == self.source else {"units": self.units}
        return self._reported(rfrate.read_curve(source, **options))

    @property
    def _reading(self) -> dict[str, Any]:
        names = ("units", "dayfirst", "decimal", "encoding", "sheet")
        return {name: getattr(self, name) for name in names}

    def _reported(self, rates: Any) -> Any:
        from rfrate.data.reading import describe

        if self.since or self.until:
            rates = self._within_dates(rates)
        echo(f"Read {describe(rates)}")
        return rates

    def _within_dates(self, rates: Any) -> Any:
        if rates.index.inferred_type != "datetime64":
            raise SettingError("--since and --until need dates, and this file has none.")
        try:
            kept = rates.loc[self.since : self.until]
        except (TypeError, ValueError, KeyError):
            raise SettingError("--since and --until take a date such as 2019-06-11.") from None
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
