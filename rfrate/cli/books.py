"""The options that read a file of holdings, and one of swaption volatilities."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.inputs import Input, assignments, rate_option
from rfrate.cli.remedies import as_options
from rfrate.errors import ReadError, SettingError

if TYPE_CHECKING:
    import pandas as pd

_HOLDINGS_OPTIONS = {
    "dayfirst=True": "--holdings-dayfirst",
    "dayfirst=False": "--holdings-monthfirst",
    **{name: f"--holdings-{name}" for name in ("decimal", "encoding", "sheet")},
}


@dataclass(frozen=True)
class Holdings:
    """How to read the file of holdings."""

    settlement: Annotated[
        str | None,
        Option(metavar="DATE", help="The day that counts as today; by default the curve's."),
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            "--map",
            metavar="HEAD=TERM",
            help="The term that a column holds, such as tmatdt=maturity. HEAD= leaves the column "
            "out.",
        ),
    ] = None
    types: Annotated[
        list[str] | None,
        Option(
            "--type",
            metavar="TYPE=KIND",
            help="The kind that a type in the file means, such as Pfandbrief=bond.",
        ),
    ] = None
    skip_unsupported: Annotated[
        bool, Option("--skip-unsupported", help="Leave out the rows that cannot be valued.")
    ] = False
    holdings_sheet: Annotated[str | None, Option(help="The sheet that has the holdings.")] = None
    holdings_dayfirst: Annotated[
        bool | None,
        Option(
            "--holdings-dayfirst/--holdings-monthfirst",
            help="Whether the day or the month comes first in the holdings' dates.",
        ),
    ] = None
    holdings_decimal: Annotated[
        str | None, Option(help="The decimal mark in the file of holdings.")
    ] = None
    holdings_encoding: Annotated[
        str | None, Option(help="The text encoding of the file of holdings.")
    ] = None

    def read(self, source: str, today: "pd.Timestamp | None", data: Input) -> "rfrate.Portfolio":
        """The holdings. How `data` is spelled serves only if they are unclear without it."""
        columns = {head: term or None for head, term in assignments("--map", self.columns).items()}
        options: dict[str, Any] = {"columns": columns, "skip_unsupported": self.skip_unsupported}
        options["types"] = assignments("--type", self.types)
        options |= {"settlement": self.settlement or today, "sheet": self.holdings_sheet}
        own: dict[str, Any] = {
            "dayfirst": self.holdings_dayfirst,
            "decimal": self.holdings_decimal,
            "encoding": self.holdings_encoding,
        }
        shared = {name: getattr(data, name) for name in own if own[name] is None}
        with as_options(**_HOLDINGS_OPTIONS):
            try:
                return rfrate.read_holdings(source, **options | own)
            except ReadError:
                if all(value is None for value in shared.values()):
                    raise
            return rfrate.read_holdings(source, **options | own | shared)


@dataclass(frozen=True)
class Swaptions:
    """The swaption volatilities that a model is calibrated to."""

    volatilities: Annotated[
        str | None,
        Option(metavar="FILE", help="Swaption volatilities to calibrate to; --params stay fixed."),
    ] = None
    volatility_units: Annotated[
        str | None,
        Option(
            help="The units of the volatilities, bp, percent or decimal, if their file does not "
            "say."
        ),
    ] = None
    volatility_sheet: Annotated[str | None, Option(help="The sheet that has the volatilities.")] = (
        None
    )
    black: Annotated[bool, Option("--black", help="The volatilities are Black's, not normal.")] = (
        False
    )
    black_shift: Annotated[Any, rate_option("The shift of --black volatilities, such as 2%.")] = (
        None
    )
    bootstrap: Annotated[
        bool, Option("--bootstrap", help="Calibrate a different sigma up to each expiry.")
    ] = False

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if name != "black_shift"}
        refuse_unless(self.volatilities, "--volatilities", **given)
        refuse_unless(self.black, "--black", black_shift=self.black_shift)

    def calibrated(self, model: "rfrate.RfRate", **options: Any) -> "rfrate.MarketCalibration":
        """`model` calibrated to them, with these `options` of `calibrate_to_market`."""
        with as_options(units="--volatility-units", sheet="--volatility-sheet"):
            quotes = rfrate.read_volatilities(
                str(self.volatilities),
                units=self.volatility_units,
                sheet=self.volatility_sheet,
                volatility="black" if self.black else None,
            )
        options |= {"bootstrap": self.bootstrap, "black_shift": self.black_shift}
        kind = quotes.attrs.get("volatility", "normal")
        market = rfrate.calibrate_to_market(model, quotes, kind, **options)
        echo(f"\n{market!r}")
        return market


def refuse_unless(is_used: Any, needed: str, **options: Any) -> None:
    """Refuse any of `options` that is given without the option that it `needed`."""
    for name, value in options.items():
        if value and not is_used:
            flag = f"--{name.replace('_', '-')}"
            raise SettingError(f"{flag} has no effect without {needed}. Leave it out, or add that.")


def options_in(book: "rfrate.Portfolio") -> list[tuple[str, "rfrate.Instrument"]]:
    """The place and the instrument of each holding whose price needs a volatility."""
    holdings = zip(book.places, book.holdings, strict=True)
    return [(place, each) for place, (each, _) in holdings if each._optional_parts]
