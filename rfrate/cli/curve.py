"""``rfrate curve``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.extrapolation import Ultimate
from rfrate.cli.inputs import Input
from rfrate.cli.market import NO_UNITS, column_of, own_curve, par_note, settle_units
from rfrate.cli.modelling import Modelling, is_of_whole_curve, takes_curve
from rfrate.cli.outputs import Output
from rfrate.cli.price import read_market
from rfrate.errors import (
    CurveNotHistory,
    DataError,
    DataWarning,
    EstimationError,
    PricingError,
    SettingError,
    warn,
)

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.curves.yield_curve import YieldCurve
    from rfrate.curves.yield_table import YieldTable

_MATURITIES = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
_METHODS = {"spline": "from_quotes", "nelson-siegel": "nelson_siegel", "svensson": "svensson"}
_FORMATS = {"maturity": "{:.3g}", "discount": "{:.6f}", "gap_bp": "{:.1f}", "error_bp": "{:.1f}"}
_SHORTEST_HISTORY = 20
_STALE_DAYS = 100


def curve(
    data: Input,
    modelling: Modelling,
    output: Output,
    ultimate: Ultimate,
    curve: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Yields by date and maturity, if SOURCE has none."),
    ] = None,
    risk_premium: Annotated[
        float | None, Option(help="The market price of risk. By default it is fitted to the curve.")
    ] = None,
    maturity: Annotated[
        list[str] | None,
        Option(
            help="A maturity to show, such as 5 or 6M. By default those that the market quotes."
        ),
    ] = None,
    method: Annotated[
        str | None, Option(help=f"How the market's curve is drawn: {', '.join(_METHODS)}.")
    ] = None,
) -> None:
    """Show the market's yield curve, and compare a fitted model's with it.

    The market's curve is that of the last date. The model is fitted to --column, by default the
    maturity nearest to three months. A Bayesian fit adds a 95% band. The market's curve stands
    alone if there is no history to fit, or if --method is given and no model is.
    """
    from rfrate.core.checks import check_choice
    from rfrate.curves.terms import check_years

    cls = modelling.one_class()
    years = check_years("--maturity", list(map(_as_years, maturity))) if maturity else None
    build = _METHODS[check_choice("--method", method or "spline", _METHODS)]
    if ultimate:
        if method or modelling.is_chosen or modelling.save or risk_premium is not None:
            raise SettingError(
                "--ufr shows the market's curve alone. Leave out --method and the model."
            )
        return _show_extrapolated(read_market(data, curve, ultimate), years, output)
    if is_of_whole_curve(cls):
        fit = modelling.fit(data, curve)
        latest = _curve_of(fit.model.panel.table.latest(), build)
        return _show_model(fit, latest, years, risk_premium or 0.0, None, output)

    is_own = curve in (None, data.source)
    yields = own_curve(data, is_required=bool(curve or method)) if is_own else data.curve(curve)
    if method and yields is None:
        raise SettingError("--method needs yields by maturity. Name a file of them.")
    if modelling.load:
        return _show_priced(
            *_load(data, modelling, yields, is_own, build), years, risk_premium, output
        )
    model_options = modelling.is_chosen, modelling.save, modelling.dt, data.column
    wants_model = any(model_options) or risk_premium is not None or not is_own
    if yields is not None and not wants_model and (method or len(yields) == 1):
        return _show_market(yields, build, years, output)
    rates = _rates(data, yields, is_own, modelling)
    if is_own and yields is not None and yields.shape[1] == 1:
        yields = None
    if yields is not None and not wants_model and len(rates) < _SHORTEST_HISTORY:
        echo(f"No model is shown, as {len(rates)} dates say little. To see one, add --model.")
        return _show_market(yields, build, years, output)
    try:
        _show_priced(*_fit(modelling, rates, yields, build), years, risk_premium, output)
    except (DataError, EstimationError, PricingError) as error:
        if wants_model or yields is None:
            raise
        echo(f"No model is shown. {error}")
        _show_market(yields, build, years, output)
    return None


def _show_priced(
    fit: "rfrate.Fit",
    market: "YieldCurve | None",
    takes_curve: bool,
    years: Any,
    risk_premium: float | None,
    output: Output,
) -> None:
    """Show a short-rate model's curve, under the given premium or the one the market implies."""
    premium, origin = risk_premium or 0.0, "as given"
    if takes_curve:
        origin = "no effect: the model is fitted to the curve"
    elif risk_premium is None and market is None:
        origin = "there is no market curve to fit it to"
    elif risk_premium is None:
        premium, origin = fit.implied_risk_premium(market), "fitted to the market"
    # A model that is fitted to the curve has it in every draw.
    with_band = fit.draws is not None and not takes_curve
    _show_model(fit, market, years, premium, origin, output, with_band=with_band)


def _as_years(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _rates(
    data: Input, yields: "pd.DataFrame | None", is_own: bool, modelling: Modelling
) -> "pd.Series":
    """The history to fit, with its units."""
    if yields is not None and is_own:
        if len(yields) == 1:
            raise SettingError(
                "The file holds the curve of one date, to which no model can be fitted. Leave out "
                "the model's options to see it, or name a history and give this file as --curve."
            )
        rates = column_of(data, yields)
        settle_units(yields)
        rates.attrs.setdefault("units", yields.attrs["units"])
    else:
        try:
            rates = data.rates()
        except CurveNotHistory:
            own_curve(data, is_required=True)  # whose error says more
            raise
        if yields is None:
            data.curve(None)
    if "units" not in rates.attrs:
        raise PricingError(NO_UNITS)
    if rates.index.inferred_type != "datetime64" and modelling.dt is None:
        raise PricingError("The file has no dates. Give the years in a step, such as --dt 1/252.")
    return rates


def _market(
    yields: "pd.DataFrame", build: str, day: "pd.Timestamp | None" = None, units: str | None = None
) -> "YieldCurve":
    """The curve of the last row up to `day`, by the constructor that `build` names."""
    from rfrate.curves.yield_table import YieldTable

    row = YieldTable.of(yields, units=yields.attrs.get("units", units)).latest(day)
    echo(f"The market's curve is from {row.quotes}.{par_note(yields)}")
    return _curve_of(row, build)


def _curve_of(row: "YieldTable", build: str) -> "YieldCurve":
    from rfrate.curves.yield_curve import YieldCurve

    market: YieldCurve = getattr(YieldCurve, build)(row.to_frame())
    if market.params is not None:
        echo("\n".join(repr(market).splitlines()[:2]))
    return market


def _fit(
    modelling: Modelling, rates: "pd.Series", yields: "pd.DataFrame | None", build: str
) -> "tuple[Any, YieldCurve | None, bool]":
    """The fit, the market's curve on its last date, and whether the model takes that curve."""
    cls = modelling.one_class()
    day = rates.index[-1] if len(rates) and rates.index.inferred_type == "datetime64" else None
    if yields is None or not takes_curve(cls):
        fit = modelling.fitted(modelling.build(cls, rates))
        market = None if yields is None else _market(yields, build, day, rates.attrs["units"])
        return fit, market, False
    market = _market(yields, build, day, rates.attrs["units"])
    return modelling.fitted(modelling.build(cls, rates, curve=market)), market, True


def _load(
    data: Input, modelling: Modelling, yields: "pd.DataFrame | None", is_own: bool, build: str
) -> "tuple[Any, YieldCurve | None, bool]":
    """The same for a saved fit."""
    # A file of yields is the market's, and any other is rates for a filter to go on with.
    has_rates = data.source is not None and not (is_own and yields is not None)
    rest = replace(data, series=None, quotes=None, compounding=None, as_of=None, curve_sheet=None)
    fit = modelling.fit(data if yields is None else rest if has_rates else Input(units=data.units))
    own, dates = fit.model.curve, fit.model.sample.dates
    day = None if dates is None else dates[-1]
    market = own if yields is None else _market(yields, build, day, fit.model.units)
    if market and market.date and day and (day.date() - market.date.date()).days > _STALE_DAYS:
        warn(
            f"The curve is of {market.date:%Y-%m-%d}, long before the fit's last rate.", DataWarning
        )
    return fit, market, own is not None


def _show_extrapolated(market: "YieldCurve", years: Any, output: Output) -> None:
    table = market.to_frame(years).rename(columns={"zero": "market"})[
        ["market", "forward", "discount"]
    ]
    echo(f"\nZero yields{_day(market)}, {market.units}, continuously compounded\n{_as_text(table)}")
    output.save(table, market.plot)


def _show_market(yields: "pd.DataFrame", build: str, years: Any, output: Output) -> None:
    from rfrate.curves.yield_table import YieldTable

    settle_units(yields)
    market = _market(yields, build)
    table = market.to_frame(years).rename(columns={"zero": "market"})
    table = table[["market", "forward", "discount"]]
    if years is None:
        row = YieldTable.of(yields).latest()
        table.insert(0, "quote", row.to_frame().iloc[0].dropna().to_numpy())
        if market.errors is not None:
            table["error_bp"] = 1e4 * row.quotes.unit * market.errors.to_numpy()
    echo(f"\nZero yields{_day(market)}, {market.units}, continuously compounded\n{_as_text(table)}")
    output.save(table, market.plot)


def _show_model(
    fit: "rfrate.BaseFit",
    market: "YieldCurve | None",
    years: Any,
    premium: float,
    origin: str | None,
    output: Output,
    *,
    with_band: bool = False,
) -> None:
    """`origin` says where the risk premium is from, if the model has one."""
    if years is None:
        years = _MATURITIES if market is None else market.maturities
    table = _compare(fit, market, years, premium, with_band)
    title = f"{type(fit.model).__name__}{_day(market)}"
    echo(f"\n{fit!r}")
    if origin is not None:
        echo(f"Risk premium {premium:.4g} ({origin})")
        title += f", risk premium {premium:.3g}"
    heading = f"Zero yields{_day(market)}, {fit.model.units}, continuously compounded"
    echo(f"\n{heading}\n{_as_text(table)}")
    output.save(table, lambda: _draw(fit, table, premium, title))


def _day(market: "YieldCurve | None") -> str:
    return f" on {market.date:%Y-%m-%d}" if market and market.date else ""


def _compare(
    fit: "rfrate.BaseFit", market: "YieldCurve | None", years: Any, premium: float, with_band: bool
) -> "pd.DataFrame":
    from rfrate.data.units import DECIMALS_PER_UNIT

    if with_band and isinstance(fit, rfrate.Fit):
        table = fit.yield_band(years, premium).rename(columns={"yield": "model"})
    else:
        table = fit.yield_curve(years, premium).to_frame("model")
    if market is not None:
        unit = fit.model.unit
        table.insert(0, "market", market.zero_rate(years) * DECIMALS_PER_UNIT[market.units] / unit)
        table["gap_bp"] = (1e4 * unit * (table["model"] - table["market"])).round(6) + 0.0
    return table


def _as_text(table: "pd.DataFrame") -> str:
    text = table.reset_index().to_string(
        index=False,
        formatters={name: spec.format for name, spec in _FORMATS.items()},
        float_format="{:#.4g}".format,
    )
    if "gap_bp" in table:
        text += f"\nRoot mean square gap: {(table['gap_bp'] ** 2).mean() ** 0.5:.1f} bp"
    return text


def _draw(fit: "rfrate.BaseFit", table: "pd.DataFrame", premium: float, title: str) -> None:
    from rfrate.plots.curves import curve_chart, plotted_maturities

    years = plotted_maturities(table.index.max() or 1.0)
    line = fit.yield_curve(years, premium)
    band = (
        fit.yield_band(years[::5], premium)
        if "lower" in table and isinstance(fit, rfrate.Fit)
        else None
    )
    quotes = table["market"].rename("Market") if "market" in table else None
    curve_chart({"Model": line}, quotes=quotes, band=band, title=title, units=fit.model.units)
