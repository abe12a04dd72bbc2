"""``rfrate price``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option, echo

import rfrate
from rfrate.cli.books import Holdings, Swaptions, options_in, refuse_unless
from rfrate.cli.choices import MODELS, find_class
from rfrate.cli.extrapolation import Ultimate
from rfrate.cli.inputs import Input, parsed_params, rate_option
from rfrate.cli.market import par_note, settle_units
from rfrate.cli.modelling import refuse_idle_shift, takes_curve
from rfrate.cli.outputs import Output, echo_params, reserve
from rfrate.errors import (
    SettingError,
    once_of_each_kind,
)

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.curves.yield_curve import YieldCurve

_FORMATS = {"quantity": "{:,.10g}", "value": "{:,.2f}", "dv01": "{:,.2f}", "duration": "{:.2f}"}


def price(
    instruments: Annotated[
        str, Argument(help="A CSV or Excel file with a row for each instrument.")
    ],
    data: Input,
    output: Output,
    holdings: Holdings,
    swaptions: Swaptions,
    ultimate: Ultimate,
    curve: Annotated[
        str | None, Option(metavar="SOURCE", help="The yields, if they are not given as SOURCE.")
    ] = None,
    model: Annotated[
        str | None,
        Option(
            help="The one-factor model that prices options, or module:Class. By default hull-white."
        ),
    ] = None,
    params: Annotated[
        str | None,
        Option(
            metavar="NAME=VALUE,...",
            help="The model's parameters, such as beta=0.05,sigma=1%. A bare rate is a decimal.",
        ),
    ] = None,
    shift: Annotated[
        Any,
        rate_option(
            "Model the decimal rate plus this, to allow rates at zero. It does not shock the curve."
        ),
    ] = 0.0,
    save: Annotated[Path | None, Option(help="Save the calibration, as .json.")] = None,
    load: Annotated[Path | None, Option(help="Price with a saved calibration or fit.")] = None,
) -> None:
    """Price bonds, swaps and options on the last yield curve of SOURCE.

    The file is a list of holdings, as rfrate.read_holdings takes it. Options need --params or
    --volatilities.
    """
    volatilities = swaptions.volatilities
    has_model = params is not None or volatilities is not None
    refuse_unless(has_model, "--params or --volatilities", model=model and not load, shift=shift)
    refuse_unless(volatilities, "--volatilities", plot=output.plot, save=save)
    reserve(save, (".json",))
    if load is not None:
        if has_model or data.source or curve or ultimate:
            raise SettingError(
                "A saved calibration has its curve and parameters. Beside --load, leave out the "
                "file of yields and the options for a curve or a model."
            )
        saved = rfrate.load(
            load, find_class("model", model, MODELS, rfrate.RfRate) if model else None
        )
        echo(f"Loaded {saved!r}")
        return _show(holdings.read(instruments, saved.model._date, data), saved, output)
    given = {} if params is None else parsed_params(params)
    market = read_market(data, curve, ultimate)
    book = holdings.read(instruments, market.date, data)
    if has_model:
        source = _option_pricer(book, market, model or "hull-white", given, shift, swaptions, save)
        return _show(book, source, output)
    for place, _ in options_in(book):
        raise SettingError(
            f"{place} holds an option, whose price needs a volatility. Add --params, such as "
            "beta=0.05,sigma=1%, or --volatilities."
        )
    return _show(book, market, output)


def _option_pricer(
    book: "rfrate.Portfolio",
    market: "YieldCurve",
    name: str,
    params: dict[str, Any],
    shift: Any,
    swaptions: Swaptions,
    save: Path | None,
) -> "rfrate.PriceSource":
    """The model `name` with these `params`, and the rest calibrated to any volatilities."""
    from rfrate.data.slips import warn_of_slips

    model, others = build_for_options(name, market, shift)
    if shift and not (swaptions.black and swaptions.black_shift is None):
        has_options = bool(options_in(book) or others or swaptions.volatilities)
        refuse_idle_shift(model, has_options=has_options)
    if swaptions.volatilities is None:
        r0 = market.short_rate / (100 if market.units == "percent" else 1) if others else None
        source = model.engine(params, r0)
        if r0 is not None:
            warn_of_slips(model, model.as_params(params), r0)
        echo(f"\n{model.label} engine")
    else:
        source = swaptions.calibrated(model, fixed=params, **others)
        if save is not None:
            source.save(save)
            echo(f"Wrote {save}")
    echo_params(model, source.params.drop([] if others else "alpha", errors="ignore"))
    if others:
        echo("This model does not reprice the curve: the prices are on its own yields.")
    return source


def _show(book: "rfrate.Portfolio", source: "rfrate.PriceSource", output: Output) -> None:
    with once_of_each_kind():
        table = book._table(book._source(source, 0.0))
    kinds = (
        table["instrument"]
        .str.replace("Callable", "")
        .str.replace("(?<=.)(?=[A-Z])", "-", regex=True)
    )
    order = ["type", "quantity", "price", "clean_price", "value", "dv01", "duration", "spread"]
    table = table.assign(
        type=kinds.str.lower(), duration=table["duration"].where(table["clean_price"].notna())
    )
    table = table[order].dropna(axis=1, how="all")
    echo(f"\n{_as_text(table)}")
    output.save(table, lambda: cast(rfrate.MarketCalibration, source).plot())


def read_market(data: Input, source: str | None, ultimate: Ultimate) -> "YieldCurve":
    """The last curve of `source`, or of SOURCE."""
    if data.column:
        raise SettingError("--column has no effect, as the whole curve is read. Leave it out.")
    if len(named := {source, data.source} - {None}) != 1:
        raise SettingError("Name one file of yields, as SOURCE or as --curve.")
    yields: Any = data.curve(named.pop())
    settle_units(yields)
    curve = ultimate.curve(yields)
    day = "" if curve.date is None else f" of {curve.date:%Y-%m-%d}"
    echo(f"Pricing on the curve{day}.{par_note(yields)}")
    return curve


def build_for_options(name: str, curve: "YieldCurve", shift: Any) -> tuple[Any, dict[str, Any]]:
    """The model in decimals; and, if it does not take the curve itself, that as an argument."""
    cls = find_class("model", name, MODELS, rfrate.RfRate)
    if not issubclass(cls, rfrate.RfRate):
        raise SettingError(f"Options need a one-factor model, such as hull-white, not {name}.")
    options = {"shift": shift} if shift else {}
    if takes_curve(cls):
        return cls(curve=curve, **options), {}
    return cls(**options), {"curve": curve}


def _as_text(table: "pd.DataFrame") -> str:
    formats = dict.fromkeys(("price", "clean_price"), "{:,.7g}") | _FORMATS | {"spread": "{:.3%}"}
    if table["value"].abs().max() < 1000:
        formats |= dict.fromkeys(("value", "dv01"), "{:.6f}")
    formatters = {name: style.format for name, style in formats.items()}
    text = table.reset_index().to_string(index=False, formatters=formatters, na_rep="")
    totals = (f"{name} {formats[name].format(table[name].sum())}" for name in ("value", "dv01"))
    return f"{text}\nTotal {', '.join(totals)}"
