"""``rfrate price``."""

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option, echo

import rfrate
from rfrate.cli.choices import MODELS, find_class
from rfrate.cli.inputs import Input, parsed_params, rate_option
from rfrate.cli.market import par_note, settle_units
from rfrate.cli.modelling import refuse_idle_shift, takes_curve
from rfrate.cli.outputs import Output, echo_params, reserve
from rfrate.errors import DataWarning, PricingError, RfRateError, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.cli.price_files import Holding
    from rfrate.curves.yield_curve import YieldCurve

_FORMATS = {"quantity": "{:,.10g}", "value": "{:,.2f}", "dv01": "{:,.2f}", "duration": "{:.2f}"}


def price(
    instruments: Annotated[str, Argument(help="A CSV or Excel file with a row for each.")],
    data: Input,
    output: Output,
    curve: Annotated[
        str | None, Option(metavar="SOURCE", help="The yields, if they are not given as SOURCE.")
    ] = None,
    model: Annotated[
        str | None, Option(help="By default hull-white; any one-factor model, or module:Class.")
    ] = None,
    params: Annotated[
        str | None,
        Option(metavar="NAME=VALUE,...", help="Such as beta=0.05,sigma=1%. Rates are decimal."),
    ] = None,
    volatilities: Annotated[
        str | None,
        Option(metavar="FILE", help="Swaption volatilities to calibrate to; --params stay fixed."),
    ] = None,
    black: Annotated[bool, Option("--black", help="They are Black's, not normal.")] = False,
    bootstrap: Annotated[bool, Option("--bootstrap", help="Find sigma for each expiry.")] = False,
    shift: Annotated[Any, rate_option("Model the decimal rate plus this. It is no shock.")] = 0.0,
    black_shift: Annotated[
        Any, rate_option("The shift of --black volatilities, such as 2%.")
    ] = None,
    save: Annotated[Path | None, Option(help="Save the calibration, as .json.")] = None,
    load: Annotated[Path | None, Option(help="Price with a saved calibration or fit.")] = None,
) -> None:
    """Price bonds, swaps and options on the last yield curve of SOURCE.

    The file's column `type` is bond, swap, swaption, cap, floor or bond-option, and the others are
    named as the terms are in Python. Options need --params or --volatilities.
    """
    from rfrate.cli.price_files import read_instruments, read_volatilities
    from rfrate.data.slips import warn_of_slips
    from rfrate.pricing.instruments.cash_flows import CashFlows

    has_model = params is not None or volatilities is not None
    _refuse_unless(has_model, "--params or --volatilities", model=model and not load, shift=shift)
    _refuse_unless(
        volatilities, "--volatilities", black=black, bootstrap=bootstrap, plot=output.plot
    )
    _refuse_unless(black, "--black", black_shift=black_shift)
    _refuse_unless(volatilities, "--volatilities", save=save)
    reserve(save, (".json",))
    if load is not None:
        if has_model or data.source or curve:
            raise SettingError(
                "A saved calibration has its curve and parameters. Give only --load."
            )
        return _price_on_saved(instruments, load, model, output)
    given = {} if params is None else parsed_params(params)
    market = _read_curve(data, curve)
    holdings = read_instruments(instruments, market.date)
    market._warn_if_beyond(max(each.instrument._last_payment for each in holdings))
    has_options = not all(isinstance(each.instrument, CashFlows) for each in holdings)
    source: Any = market
    if has_model:
        built, others = _build(model or "hull-white", market, shift)
        if shift and not (black and black_shift is None):
            refuse_idle_shift(built, has_options=has_options or bool(others or volatilities))
        if volatilities is None:
            r0 = market.short_rate / (100 if market.units == "percent" else 1) if others else None
            source = built.engine(given, r0)
            if r0 is not None:
                warn_of_slips(built, built.as_params(given), r0)
        else:
            from rfrate.pricing.market_calibration.market import calibrate_to_market

            quotes, kind = read_volatilities(volatilities), "black" if black else "normal"
            options = {"fixed": given, "bootstrap": bootstrap, "black_shift": black_shift, **others}
            source = calibrate_to_market(built, quotes, kind, **options)
            if save is not None:
                source.save(save)
                echo(f"Wrote {save}")
        if volatilities is not None:
            echo(f"\n{source!r}")
        else:
            echo(f"\n{built.label} engine")
        echo_params(built, source.params.drop([] if others else "alpha", errors="ignore"))
        if others:
            echo("This model does not reprice the curve: the prices are on its own yields.")
    return _show(holdings, source, has_model, output)


def _price_on_saved(instruments: str, path: Path, model: str | None, output: Output) -> None:
    from rfrate.cli.price_files import read_instruments

    source = rfrate.load(path, model and find_class("model", model, MODELS, rfrate.RfRate))
    echo(f"Loaded {source!r}")
    curve, dates = (
        source.model.curve,
        source.model._history.dates if source.model.has_data else None,
    )
    holdings = read_instruments(
        instruments, curve.date if curve else None if dates is None else dates[-1]
    )
    source._at_premium(0.0)._warn_if_beyond(max(each.instrument._last_payment for each in holdings))
    _show(holdings, source, True, output)


def _show(
    holdings: "list[Holding]", source: "rfrate.PriceSource", has_model: bool, output: Output
) -> None:
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = _priced(holdings, source, has_model)
    _warn_once_of_each_kind(caught)
    echo(f"\n{_as_text(table)}")
    output.save(table, lambda: cast(rfrate.MarketCalibration, source).plot())


def _refuse_unless(is_used: Any, needed: str, **options: Any) -> None:
    for name, value in options.items():
        if value and not is_used:
            flag = f"--{name.replace('_', '-')}"
            raise SettingError(f"{flag} has no effect without {needed}. Leave it out, or add that.")


def _read_curve(data: Input, source: str | None) -> "YieldCurve":
    if data.column:
        raise SettingError("--column has no effect, as the whole curve is read. Leave it out.")
    if len(named := {source, data.source} - {None}) != 1:
        raise SettingError("Name one file of yields: rfrate price instruments.csv yields.csv.")
    yields: Any = data.curve(named.pop())
    settle_units(yields)
    curve = rfrate.YieldCurve.from_quotes(yields, units=yields.attrs["units"])
    day = "" if curve.date is None else f" of {curve.date:%Y-%m-%d}"
    echo(f"Pricing on the curve{day}.{par_note(yields)}")
    return curve


def _build(name: str, curve: "YieldCurve", shift: Any) -> tuple[Any, dict[str, Any]]:
    """The model in decimals; and, if it does not take the curve itself, that as an argument."""
    cls = find_class("model", name, MODELS, rfrate.RfRate)
    if not issubclass(cls, rfrate.RfRate):
        raise SettingError(f"Options need a one-factor model, such as hull-white, not {name}.")
    options = {"shift": shift} if shift else {}
    if takes_curve(cls):
        return cls(curve=curve, **options), {}
    return cls(**options), {"curve": curve}


def _priced(
    holdings: "list[Holding]", source: "rfrate.PriceSource", has_model: bool
) -> "pd.DataFrame":
    import pandas as pd

    from rfrate.core.progress import track
    from rfrate.pricing.instruments.cash_flows import CashFlows

    rows = []
    for holding in track(holdings, len(holdings), "Pricing"):
        if not (has_model or isinstance(holding.instrument, CashFlows)):
            raise SettingError(
                f"{holding.place} holds an option, whose price needs a volatility. Add --params, "
                "such as beta=0.05,sigma=0.01, or --volatilities."
            )
        try:
            rows.append(_measures(holding, source))
        except RfRateError as error:
            raise PricingError(f"{holding.place}: {error}") from None
    order = ["type", "quantity", "price", "clean_price", "value", "dv01", "duration", "spread"]
    table = pd.DataFrame(rows, pd.Index([each.name for each in holdings], name="name"), order)
    return table.dropna(axis=1, how="all")


def _warn_once_of_each_kind(caught: list[warnings.WarningMessage]) -> None:
    """A book's rows draw the same warning with other figures. Its reach has had one already."""
    kinds: dict[str, list[str]] = {}
    for text in dict.fromkeys(str(each.message) for each in caught):
        if "extrapolated" not in text:
            kinds.setdefault(re.sub(r"[-\d.,]+", "", text), []).append(text)
    for first, *others in kinds.values():
        warn(first + f" There are {len(others):,} more like it." * bool(others), DataWarning)


def _measures(holding: "Holding", source: "rfrate.PriceSource") -> dict[str, Any]:
    """A bond with a market price is measured at the spread that gives that price."""
    from rfrate.pricing.instruments.quoted_bond import QuotedBond
    from rfrate.risk.key_rates import BASIS_POINT

    instrument = holding.instrument
    row: dict[str, Any] = {"type": holding.kind, "quantity": holding.quantity}
    if holding.market_price is not None:
        row["spread"] = instrument.option_adjusted_spread(source, holding.market_price, clean=True)
    shifts = (row.get("spread", 0.0) + BASIS_POINT * side for side in (-1, 0, 1))
    down, level, up = (instrument.price(source, spread=shift) for shift in shifts)
    row |= {"price": level, "value": holding.quantity * level}
    row["dv01"] = holding.quantity * (down - up) / 2
    if isinstance(instrument, QuotedBond):
        row["clean_price"] = level - instrument.accrued_interest
        row["duration"] = (down - up) / (2 * BASIS_POINT * level)
    return row


def _as_text(table: "pd.DataFrame") -> str:
    formats = dict.fromkeys(("price", "clean_price"), "{:,.7g}") | _FORMATS | {"spread": "{:.3%}"}
    if table["value"].abs().max() < 1000:
        formats |= dict.fromkeys(("value", "dv01"), "{:.6f}")
    formatters = {name: style.format for name, style in formats.items()}
    text = table.reset_index().to_string(index=False, formatters=formatters, na_rep="")
    totals = (f"{name} {formats[name].format(table[name].sum())}" for name in ("value", "dv01"))
    return f"{text}\nTotal {', '.join(totals)}"
