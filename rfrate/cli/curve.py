"""``rfrate curve``."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

from rfrate.cli.inputs import Input
from rfrate.cli.modelling import Modelling
from rfrate.cli.outputs import Output
from rfrate.errors import PricingError, ReadError

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.pricing.curve import YieldCurve
    from rfrate.results.fit import Fit

_MATURITIES = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
_SHORT_RATE_YEARS = 0.25


def curve(
    data: Input,
    modelling: Modelling,
    output: Output,
    curve: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Par yields by date and maturity, if SOURCE has none."),
    ] = None,
    risk_premium: Annotated[
        float | None, Option(help="The market price of risk. By default it is fitted to the curve.")
    ] = None,
    maturity: Annotated[
        list[str] | None, Option(help="Such as 5 or 6M. By default those that the market quotes.")
    ] = None,
) -> None:
    """Compare a fitted model's yield curve with the market's.

    The market's curve is bootstrapped from the par yields of the last date. The model is fitted to
    --column, by default the maturity nearest to three months. A Bayesian fit adds a 95% band.
    """
    import numpy as np

    from rfrate.models.curve_fitted import CurveFitted
    from rfrate.pricing.curve import as_curve
    from rfrate.pricing.terms import check_years

    cls, estimator = modelling.one_class(), modelling.chosen_estimator()
    years = check_years("--maturity", list(map(_as_years, maturity))) if maturity else None
    rates, yields = _read(data, curve)
    units = rates.attrs.get("units")
    if units is None:
        raise PricingError("The file does not state its units. Add --units percent or decimal.")
    dates = rates.index if rates.index.inferred_type == "datetime64" else None
    if dates is None and modelling.dt is None:
        raise PricingError("The file has no dates. Give the years in a step, such as --dt 1/252.")
    market = (
        None if yields is None else as_curve(yields, units, None if dates is None else dates[-1])
    )
    takes_curve = market is not None and issubclass(cls, CurveFitted)
    fit = modelling.build(cls, rates, **({"curve": market} if takes_curve else {})).fit(estimator)

    premium, origin = risk_premium or 0.0, "as given"
    if takes_curve:
        origin = "no effect: the model is fitted to the curve"
    elif risk_premium is None and market is None:
        origin = "there is no market curve to fit it to"
    elif risk_premium is None:
        premium = fit.implied_risk_premium(market)
        origin = "fitted to the market"
    if years is None:
        years = np.array(_MATURITIES) if market is None else market.maturities
    # A model that is fitted to the curve has it in every draw.
    table = _compare(fit, market, years, premium, fit.draws is not None and not takes_curve)

    day = f" on {market.date:%Y-%m-%d}" if market and market.date else ""
    echo(f"\n{fit!r}\nRisk premium {premium:.4g} ({origin})")
    echo(f"\nZero yields{day}, {units}, continuously compounded\n{_as_text(table)}")
    title = f"{cls.__name__}{day}, risk premium {premium:.3g}"
    output.save(table, lambda: _draw(fit, table, premium, title))


def _as_years(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _read(data: Input, source: str | None) -> "tuple[pd.Series, pd.DataFrame | None]":
    """The rates to fit and the market's yields, reading a source that has both only once."""
    from rfrate.data.maturities import maturity_in_years, maturity_or_none

    if source not in (None, data.source):
        return data.rates(), data.curve(source)
    try:
        yields = data.curve(data.source)
    except ReadError:
        if source is not None or data.source == "-":
            raise
        yields = None
    if yields is None:
        return data.rates(), None
    labels = {maturity_in_years(label): label for label in yields if maturity_or_none(label)}
    wanted = [maturity_or_none(column) for column in data.column or []]
    if not wanted:
        wanted = [min(labels, key=lambda years: abs(years - _SHORT_RATE_YEARS))]
    if len(wanted) == 1 and wanted[0] in labels and len(labels) == yields.shape[1]:
        rates = yields[labels[wanted[0]]].dropna()
        echo(f"Fitting {rates.name}")
    else:
        rates = data.rates()
    return rates, yields if len(labels) > 1 else None


def _compare(
    fit: "Fit", market: "YieldCurve | None", years: Any, premium: float, with_band: bool
) -> "pd.DataFrame":
    from rfrate.data.units import DECIMALS_PER_UNIT

    if with_band:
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
        formatters={"maturity": "{:.3g}".format, "gap_bp": "{:.1f}".format},
        float_format="{:#.4g}".format,
    )
    if "gap_bp" in table:
        text += f"\nRoot mean square gap: {(table['gap_bp'] ** 2).mean() ** 0.5:.1f} bp"
    return text


def _draw(fit: "Fit", table: "pd.DataFrame", premium: float, title: str) -> None:
    from rfrate.plots.curves import curve_chart, plotted_maturities

    years = plotted_maturities(table.index.max() or 1.0)
    line = fit.yield_curve(years, premium)
    band = fit.yield_band(years[::5], premium) if "lower" in table else None
    quotes = table["market"].rename("Market") if "market" in table else None
    curve_chart({"Model": line}, quotes=quotes, band=band, title=title, units=fit.model.units)
