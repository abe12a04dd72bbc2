"""``rfrate risk``."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

import rfrate
from rfrate.cli.books import Holdings, Swaptions
from rfrate.cli.extrapolation import Ultimate
from rfrate.cli.horizon import JOBS, Horizon, horizon_steps
from rfrate.cli.inputs import Input
from rfrate.cli.market import par_note, settle_units, whole_table
from rfrate.cli.modelling import Modelling, is_of_whole_curve, refuse_idle_shift, takes_curve
from rfrate.cli.outputs import Output, reserve
from rfrate.cli.review import SHOCK_HELP, Review, parsed_shocks
from rfrate.errors import SettingError

if TYPE_CHECKING:
    import pandas as pd

_HOLDINGS = "A CSV or Excel file with a row for each holding."


def risk(
    holdings: Annotated[str, Argument(help=_HOLDINGS)],
    data: Input,
    modelling: Modelling,
    output: Output,
    reading: Holdings,
    swaptions: Swaptions,
    ultimate: Ultimate,
    params: Annotated[
        str | None,
        Option(
            metavar="NAME=VALUE,...",
            help="Hull-White parameters that revalue options, such as beta=0.05,sigma=1%.",
        ),
    ] = None,
    stress: Annotated[list[str] | None, Option(metavar="SHOCK", help=SHOCK_HELP)] = None,
    report: Annotated[
        list[Path] | None, Option(help="Write a report, as .html or .xlsx. It may be repeated.")
    ] = None,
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
        int | None,
        Option(min=1, help="The dates between the origins of --backtest; by default the horizon."),
    ] = None,
    jobs: Annotated[int, JOBS] = 1,
) -> None:
    """Measure a portfolio's value at risk on the yields in SOURCE, stress it, or backtest it.

    This rests on the recommended forecast of the whole curve, unless --model asks for another.
    """
    from rfrate.core.checks import check_level
    from rfrate.data.frequency import infer_frequency

    check_level(level)
    review = Review(parsed_shocks(stress), report or [], params, swaptions, output)
    origins: dict[str, Any] = {"start": start, "step": step, "n_jobs": jobs}
    _check_options(review, modelling, ultimate, backtest, window, origins)
    read_book = partial(review.read, reading, holdings, data=data)
    if modelling.load:
        fit = modelling.fit(data)
        book = read_book(fit.model._date)
        size = horizon_steps(horizon, fit.model._history.known_dt)
        return review.show(book, fit, None, size, level)

    has_one_factor = modelling.is_chosen and not is_of_whole_curve(modelling.one_class())
    # With one factor, --column names the rate to fit; otherwise the maturities to use.
    yields = whole_table(replace(data, column=None) if has_one_factor else data, "risk")
    if (len(yields) < 3 or ultimate) and (stress or report) and not modelling.is_chosen:
        settle_units(yields)
        curve = ultimate.curve(yields)
        review.note(
            f"The book is valued on one curve, and so has no value at risk.{par_note(yields)}"
        )
        return review.show(read_book(curve.date), curve, None, None, level)

    yields = _history(yields)
    size = horizon_steps(horizon, infer_frequency(yields.index).dt)
    book = read_book(yields.index[-1])
    column = _fitted_column(yields, data.column, book) if has_one_factor else None
    if has_one_factor and modelling.shift:
        with warnings.catch_warnings(action="ignore"):
            refuse_idle_shift(modelling.build(modelling.one_class(), yields[column].dropna()))
    source_of = _source(modelling, column)
    if backtest:
        options = {"level": level, "n_paths": modelling.paths, "seed": modelling.seed, **origins}
        record = rfrate.backtest_risk(book, yields, size, model=source_of, window=window, **options)
        echo(f"\n{record}")
        return output.save(record.to_frame(), record.plot)

    source = source_of(yields[-(window or 0) :], size, modelling.seed, modelling.paths)
    today = yields.index[-1]
    review.note(f"Forecast: {source_of.__name__}, on {today:%Y-%m-%d}, {size} steps ahead.")
    if has_one_factor and source.model.curve is None:
        review.note("This model does not reprice the curve: the prices are on its own yields.")
    return review.show(book, source, yields, size, level)


def _check_options(
    review: Review,
    modelling: Modelling,
    ultimate: Ultimate,
    backtest: bool,
    window: int | None,
    origins: dict[str, Any],
) -> None:
    """Refuse the options that would have no effect beside the others."""
    for path in review.reports:
        reserve(path, (".html", ".htm", ".xlsx"))
    has_shocks = review.shocks or review.reports
    if backtest and (has_shocks or review.params or review.swaptions.volatilities):
        raise SettingError(
            "--stress, --report, --params and --volatilities are for today's risk. Leave them out, "
            "or --backtest."
        )
    if ultimate and (modelling.is_chosen or not has_shocks):
        raise SettingError(
            "A value at risk rests on the quoted maturities. Give --ufr with --stress or --report, "
            "and without a model."
        )
    if not backtest and origins != {"start": None, "step": None, "n_jobs": 1}:
        raise SettingError(
            "--first-origin (--start), --step and --jobs are for --backtest. Add it."
        )
    if backtest or not modelling.is_chosen:
        modelling.refuse_files("A backtest, like the recommended forecast, has no one fit")
    if modelling.load and window is not None:
        raise SettingError("A saved fit has its dates already. Leave out --window.")
    if modelling.dt is not None and not modelling.load:
        raise SettingError("The dates of the yields say how long a step is. Leave out --dt.")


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
        keys = key_maturities(None, list(labels))
        times, amounts = portfolio._flows()
        return labels[key_rate_dv01(times, amounts, keys).abs().idxmax()]
    if len(columns) > 1 or maturity_in_years(columns[0]) not in labels:
        raise SettingError(
            f"A one-factor model is fitted to one --column, from {', '.join(labels.values())}."
        )
    return labels[maturity_in_years(columns[0])]
