"""``rfrate risk``."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

import rfrate
from rfrate.cli.horizon import JOBS, Horizon, horizon_steps
from rfrate.cli.inputs import Input
from rfrate.cli.market import par_note, settle_units, whole_table
from rfrate.cli.modelling import Modelling, is_of_whole_curve, refuse_idle_shift, takes_curve
from rfrate.cli.outputs import Output
from rfrate.errors import DataWarning, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

_HOLDINGS = "A CSV or Excel file with the columns maturity, coupon and quantity."


def risk(
    holdings: Annotated[str, Argument(help=_HOLDINGS)],
    data: Input,
    modelling: Modelling,
    output: Output,
    horizon: Horizon = "10",
    level: Annotated[float, Option(help="The value at risk's probability.")] = 0.99,
    backtest: Annotated[
        bool, Option("--backtest", help="Count past losses beyond the value at risk.")
    ] = False,
    window: Annotated[
        int | None, Option(min=3, help="The latest dates that a forecast sees; by default all.")
    ] = None,
    start: Annotated[
        str | None,
        Option("--first-origin", "--start", metavar="DATE", help="The first origin of --backtest."),
    ] = None,
    step: Annotated[
        int | None, Option(min=1, help="Dates between its origins; by default the horizon.")
    ] = None,
    jobs: Annotated[int, JOBS] = 1,
) -> None:
    """Measure a portfolio's value at risk on the yields in SOURCE, or backtest it.

    This rests on the recommended forecast of the whole curve, unless --model asks for another.
    """
    from rfrate.core.checks import check_level
    from rfrate.data.frequency import infer_frequency

    check_level(level)
    if not backtest and (start is not None or step is not None or jobs != 1):
        raise SettingError(
            "--first-origin (--start), --step and --jobs are for --backtest. Add it."
        )
    if backtest or not modelling.is_chosen:
        modelling.refuse_files("A backtest, like the recommended forecast, has no one fit")
    if modelling.load:
        if window is not None:
            raise SettingError("A saved fit has its dates already. Leave out --window.")
        fit = modelling.fit(data)
        sample = fit.model._history
        portfolio = _portfolio(holdings, None if sample.dates is None else sample.dates[-1])
        _show(portfolio.risk(fit, horizon_steps(horizon, sample.known_dt), level=level), output)
        return
    if modelling.dt is not None:
        raise SettingError("The dates of the yields say how long a step is. Leave out --dt.")
    has_one_factor = modelling.is_chosen and not is_of_whole_curve(modelling.one_class())
    # With one factor, --column names the rate to fit; otherwise the maturities to use.
    yields = _history(whole_table(replace(data, column=None) if has_one_factor else data, "risk"))
    size = horizon_steps(horizon, infer_frequency(yields.index).dt)
    portfolio = _portfolio(holdings, yields.index[-1])
    column = _fitted_column(yields, data.column, portfolio) if has_one_factor else None
    if has_one_factor and modelling.shift:
        with warnings.catch_warnings(action="ignore"):
            refuse_idle_shift(modelling.build(modelling.one_class(), yields[column].dropna()))
    source_of = _source(modelling, column)
    if not backtest:
        source = source_of(yields[-(window or 0) :], size, modelling.seed, modelling.paths)
        echo(f"{source_of.__name__}, on {yields.index[-1]:%Y-%m-%d}, {size} steps ahead.")
        if has_one_factor and source.model.curve is None:
            echo("This model does not reprice the curve: the prices are on its own yields.")
        _show(portfolio.risk(source, size, level=level), output)
        return
    record = rfrate.backtest_risk(
        portfolio,
        yields,
        size,
        level=level,
        model=source_of,
        window=window,
        start=start,
        step=step,
        n_paths=modelling.paths,
        seed=modelling.seed,
        n_jobs=jobs,
    )
    echo(f"\n{record}")
    output.save(record.to_frame(), record.plot)


def _portfolio(source: str, today: "pd.Timestamp | None") -> Any:
    from rfrate.cli.price_files import read_instruments
    from rfrate.pricing.instruments.cash_flows import CashFlows

    holdings = read_instruments(source, today)
    for each in holdings:
        if not isinstance(each.instrument, CashFlows):
            raise SettingError(
                f"{each.place} has no fixed payments, so paths of yields cannot revalue it. Leave "
                "it out; rfrate price gives its price and dv01."
            )
    if any(each.market_price is not None for each in holdings):
        warn("The holdings are valued on the curve, so their prices play no part.", DataWarning)
    return rfrate.Portfolio((each.instrument, each.quantity) for each in holdings)


def _source(modelling: Modelling, column: str | None) -> Callable[..., Any]:
    """A function, named for the model, from a table to its forecast or to a fit to `column`."""
    cls: Any = modelling.one_class() if modelling.is_chosen else None

    def source_of(table: "pd.DataFrame", size: int, seed: int | None, n_paths: int) -> Any:
        if cls is None:
            return rfrate.forecast(table, size, seed=seed, n_paths=n_paths)
        seeded = replace(modelling, seed=seed, n_paths=n_paths)
        if column is None:
            return seeded.fitted(seeded.build(cls, table.dropna(axis=1, how="all")))
        curve, units = table if takes_curve(cls) else None, table.attrs["units"]
        return seeded.fitted(seeded.build(cls, table[column].dropna(), curve=curve, units=units))

    name = "Recommended" if cls is None else cls.__name__
    source_of.__name__ = name if column is None else f"{name} on {column}"
    return source_of


def _history(yields: "pd.DataFrame") -> "pd.DataFrame":
    """`yields`, which must be a history, with their units recorded."""
    if yields.index.inferred_type != "datetime64" or len(yields) < 3:
        raise SettingError("risk needs a history of yields, on three dates or more. Name one.")
    settle_units(yields)
    yields = yields.dropna(how="all")
    echo(f"Pricing on the file's curve.{par_note(yields)}")
    return yields


def _fitted_column(yields: "pd.DataFrame", columns: list[str] | None, portfolio: Any) -> str:
    """The --column, or else the maturity quoted today to which the holdings are most exposed."""
    from rfrate.data.maturities import maturity_in_years
    from rfrate.risk.key_rates import key_maturities, key_rate_dv01

    labels = {maturity_in_years(label): label for label in yields.iloc[-1].dropna().index}
    if not columns:
        flows, keys = portfolio.cash_flows, key_maturities(None, list(labels))
        return labels[key_rate_dv01(flows.index.to_numpy(), flows.to_numpy(), keys).abs().idxmax()]
    if len(columns) > 1 or maturity_in_years(columns[0]) not in labels:
        raise SettingError(
            f"A one-factor model is fitted to one --column, from {', '.join(labels.values())}."
        )
    return labels[maturity_in_years(columns[0])]


def _show(result: Any, output: Output) -> None:
    """Print a risk, with each key rate's DV01, and its duration unless the price is zero."""
    table = result.dv01.to_frame("DV01")
    if abs(result.price) > 1e-6 * table["DV01"].abs().sum():
        table["Duration"] = 1e4 * table["DV01"] / result.price
    table = table[table["DV01"] != 0].rename(index="{:.3g}".format)
    table.loc["All"] = table.sum()
    table = table.rename_axis(index=None, columns="Key rate (years)")
    echo(f"\n{result}\n\n{table.to_string(float_format='{:,.4f}'.format)}")
    output.save(result.to_frame(), result.plot)
