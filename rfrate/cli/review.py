"""Today's risk of a book, as ``rfrate risk`` prints it and reports it."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import echo

import rfrate
from rfrate.cli.books import Holdings, Swaptions, options_in, refuse_unless
from rfrate.cli.inputs import Input, by_maturity, parsed_params, rate
from rfrate.cli.outputs import Output
from rfrate.data.amounts import in_words
from rfrate.errors import DataWarning, SettingError, once_of_each_kind, warn

if TYPE_CHECKING:
    import pandas as pd

SHOCK_HELP = (
    "Shock the curve: basel=2%,3%,1.5% (parallel, short, long), basel (those sizes, of 2016 and "
    "superseded), up=1%, or twist=2:50bp,10:-50bp. It may be repeated."
)
_USUAL_REVERSION, _USUAL_VOLATILITY = 0.05, 0.01
_KEYS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)


@dataclass
class Review:
    """The options for shocks, reports and options' volatility, and the notes for a report."""

    shocks: dict[str, Any] | None
    reports: list[Path]
    params: str | None
    swaptions: Swaptions
    output: Output
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Print `text`, and keep it for the report."""
        echo(text)
        self.notes.append(text)

    def read(
        self, reading: Holdings, source: str, today: "pd.Timestamp | None", data: Input
    ) -> "rfrate.Portfolio":
        """The holdings, whose warnings a report repeats."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            book = reading.read(source, today, data)
        day = reading.settlement or (today and f"{today:%Y-%m-%d}")
        dated = f", on {day}" if day else ""
        self.notes.append(f"The holdings are those of {Path(source).name}{dated}.")
        for each in caught:
            warnings.warn(each.message, stacklevel=1)
            self.notes.append(str(each.message).replace(source, Path(source).name))
        options = options_in(book)
        refuse_unless(
            options, "an option", params=self.params, volatilities=self.swaptions.volatilities
        )
        for place, option in options:
            if option._fixed_part is None and not self._has_model:
                raise SettingError(
                    f"{place} has no fixed payments, so its value rests on a volatility. Add "
                    "--params, such as beta=0.05,sigma=1%, or --volatilities."
                )
        return book

    def show(
        self,
        book: "rfrate.Portfolio",
        source: "rfrate.PriceSource",
        yields: "pd.DataFrame | None",
        horizon: int | None,
        level: float,
    ) -> None:
        """Print the risk of `book` on `source`, and write the files that are asked for."""
        engine = self._engine(source, yields) if options_in(book) else None
        if not (self.shocks or self.reports):
            with once_of_each_kind():
                risk = book.risk(source, horizon or 1, level=level, engine=engine)
            echo(f"\n{risk}\n\n{_key_rates(risk.dv01, risk.price)}")
            self.output.save(risk.to_frame(), risk.plot)
            return
        with once_of_each_kind():
            found = book.report(source, self.shocks, horizon=horizon, level=level, engine=engine)
        echo(f"\n{found}\n\n{_key_rates(found.dv01, found.value)}")
        table = found.risk.to_frame() if found.risk else found.stress.assign(**found.stress.attrs)
        self.output.save(table, (found.risk or found).plot)
        for path in self.reports:
            rfrate.write_report(replace(found, notes=tuple(self.notes)), path)
            echo(f"Wrote {path}")

    @property
    def _has_model(self) -> bool:
        return self.params is not None or self.swaptions.volatilities is not None

    def _engine(self, source: "rfrate.PriceSource", yields: "pd.DataFrame | None") -> Any:
        """Hull-White on today's curve."""
        import numpy as np

        years = np.array(_KEYS if source._quoted is None else source._quoted)
        zero_rates = dict(zip(years, -np.log(source.discount(years)) / years, strict=True))
        model = rfrate.HullWhite(curve=rfrate.YieldCurve(zero_rates, units="decimal"))
        given = {} if self.params is None else parsed_params(self.params)
        if self.swaptions.volatilities is not None:
            self.notes.append(
                f"Options are priced by Hull-White, calibrated to "
                f"{Path(self.swaptions.volatilities).name}."
            )
            return self.swaptions.calibrated(model, fixed=given)
        if given:
            self.notes.append(f"Options are priced by Hull-White, with {self.params}.")
            return model.engine(given)
        sigma, origin = _USUAL_VOLATILITY, "a usual value"
        if yields is not None and (recent := _recent_volatility(yields)):
            sigma, origin = recent, "the volatility of yields in the last year"
        self.notes.append(
            f"Calls and puts are priced by Hull-White with beta {_USUAL_REVERSION:g} and sigma "
            f"{1e4 * sigma:.0f} bp, which is {origin} and not the market's."
        )
        warn(f"{self.notes[-1]} For that, add --volatilities or --params.", DataWarning)
        return model.engine({"beta": _USUAL_REVERSION, "sigma": sigma})


def parsed_shocks(texts: list[str] | None) -> dict[str, Any] | None:
    """The shocks of --stress, by name."""
    shocks: dict[str, Any] = {}
    for text in texts or []:
        name, _, sizes = text.partition("=")
        try:
            three = sizes.split(",") if sizes else []
            if name.lower() == "basel" and len(three) in (0, 3):
                found: dict[str, Any] = rfrate.basel_shocks(*map(rate, three))
            else:
                found = {name: by_maturity("--stress", sizes or name)}
        except (ValueError, ZeroDivisionError):
            raise SettingError(f"--stress {text} is no shock. {SHOCK_HELP}") from None
        if name.lower() in found and name.lower() == "basel":
            raise SettingError("--stress basel takes three sizes, as in basel=2%,3%,1.5%, or none.")
        if repeated := found.keys() & shocks.keys():
            raise SettingError(f"--stress has {min(repeated)!r} twice. Rename or remove one.")
        shocks |= found
    return shocks or None


def _recent_volatility(yields: "pd.DataFrame") -> float:
    """The median among the maturities from two years on, as a decimal for the root of a year."""
    import numpy as np

    from rfrate.curves.yield_table import YieldTable
    from rfrate.data.frequency import infer_frequency

    table, dt = YieldTable.of(yields), infer_frequency(yields.index).dt
    is_long = table.maturities >= min(2, table.maturities[-1])
    rows = table[-max(round(1 / dt), 24) :].zero_yields[:, is_long]
    moves = np.diff(rows[:, np.isfinite(rows).all(axis=0)], axis=0)
    return float(np.median(moves.std(axis=0)) * table.quotes.unit / dt**0.5) if moves.size else 0.0


def _key_rates(dv01: Any, price: float) -> str:
    """Each key rate's DV01, and its duration unless the price is zero."""
    from rfrate.data.maturities import maturity_label

    table = dv01.to_frame("DV01")
    if abs(price) > 1e-6 * table["DV01"].abs().sum():
        table["Duration"] = 1e4 * table["DV01"] / price
    table = table[table["DV01"] != 0].rename(index=maturity_label)
    table.loc["All"] = table.sum()
    table = table.rename_axis(index=None, columns="Key rate")
    return table.to_string(float_format=lambda amount: in_words(amount, "{:,.4f}"))
