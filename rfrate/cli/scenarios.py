"""``rfrate scenarios``."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.books import Swaptions
from rfrate.cli.extrapolation import Ultimate
from rfrate.cli.horizon import HORIZON
from rfrate.cli.inputs import Input, by_maturity, number
from rfrate.cli.market import own_curve
from rfrate.cli.modelling import Modelling
from rfrate.cli.outputs import reserve, save_figure
from rfrate.cli.scenario_sources import Market, Origin
from rfrate.errors import RfRateError, RfRateWarning, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.scenario_sets.generator import Generator
    from rfrate.scenario_sets.result import Scenarios
    from rfrate.scenario_sets.sources import Source

_SHOWN_PATHS = 1000  # of a set that goes to a file, for the fans and the overview, in whole groups


def scenarios(
    data: Input,
    modelling: Modelling,
    market: Market,
    swaptions: Swaptions,
    ultimate: Ultimate,
    out: Annotated[Path | None, Option(help="Save the set, as .csv, .parquet or .xlsx.")] = None,
    plot: Annotated[Path | None, Option(help="Save the figure, as .png, .svg or .pdf.")] = None,
    years: Annotated[str | None, Option(help="How far to go, such as 6M; by default 30.")] = None,
    horizon: Annotated[str | None, HORIZON] = None,
    steps_per_year: Annotated[
        str, Option(help="The number of dates in a year, whatever the frequency of the data.")
    ] = "12",
    maturity: Annotated[
        list[str] | None,
        Option(
            "--maturity",
            "--maturities",
            help="The maturities of the yields, such as 3M,1,10; or none.",
        ),
    ] = None,
    measure: Annotated[
        str, Option(help="The measure: risk-neutral, to value payments, or real-world.")
    ] = "risk-neutral",
    sampling: Annotated[
        str | None,
        Option(help="How the draws are made: random; or sobol or antithetic, for less noise."),
    ] = None,
    floor: Annotated[
        str | None, Option(metavar="RATE", help="Keep real-world yields above this, such as -1%.")
    ] = None,
    long_run: Annotated[
        str | None,
        Option(
            metavar="YEARS:RATE,...",
            help="The medians that real-world yields tend to, such as 1:2.5%,20:4%.",
        ),
    ] = None,
    report: Annotated[
        list[Path] | None, Option(help="Write a report, as .html or .xlsx. It may be repeated.")
    ] = None,
    workers: Annotated[
        int,
        Option(
            "--jobs", "--n-jobs", "--workers", help="The processes that write --out; -1 for all."
        ),
    ] = 1,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="The address of a Dask scheduler to run on.")
    ] = None,
) -> None:
    """Draw scenarios of the short rate, the deflator and the yield curve.

    --paths counts the scenarios. A risk-neutral set has its martingale test printed, and reprices
    today's curve with hull-white, ho-lee, black-karasinski or multi-vasicek. With --volatilities
    the model, by default hull-white, is calibrated to those, and --save keeps that.
    """
    from rfrate.report.scenarios import scenario_document
    from rfrate.scenario_sets.formats import file_for
    from rfrate.scenario_sets.generator import Generator, Request
    from rfrate.scenario_sets.result import describe
    from rfrate.scenario_sets.writing import write_set

    _check_files(out, plot, report or [], is_shared=workers != 1 or bool(dask))
    wanted = (*_dates(years, horizon, steps_per_year), _maturities(maturity), measure)
    options = {
        "sampling": sampling,
        "floor": floor and by_maturity("--floor", floor),
        "long_run": long_run and by_maturity("--long-run", long_run),
    }
    request = Request.checked(*wanted, modelling.paths, modelling.seed, **options)
    if not modelling.load:  # so that the printed seed repeats the fit as well
        modelling = replace(modelling, seed=request.seed)
    if out is not None:
        file_for(out, request)  # which refuses a set that is too long, before the fit
    with _workers(workers, dask) as pool:
        source = Origin(data, modelling, market, ultimate, swaptions, measure).source()
        request = Request.of(source, *wanted, modelling.n_paths, modelling.seed, **options)
        generator = Generator.of(source, request)
        echo(f"\n{describe(request, generator.economy.name, generator.economy.units)}")
        test = write_set(generator, source, file_for(out, request), pool) if out else None

    drawn = _shown_set(generator, source, is_written=out is not None)
    if out is None and request.is_testable:
        test = drawn._martingale_table()
    _print_martingale_test(test, "today's curve" if source.curve else "the model's own prices")
    has_swaptions = test is not None and (source.market is not None or report)
    volatilities = _swaption_test(generator, source) if has_swaptions else None
    history = _print_statistics(drawn, _history(source, data)) if measure == "real-world" else None
    if out is not None:
        echo(f"Wrote {out}")
    for path in report or []:
        scenario_document(drawn, history, request, (test, volatilities)).write(path)
        echo(f"Wrote {path}")
    if plot is not None:
        save_figure(lambda: _draw(drawn, test), plot)


def _check_files(out: Path | None, plot: Path | None, reports: list[Path], is_shared: bool) -> None:
    from rfrate.scenario_sets.formats import FORMATS

    reserve(plot, (".png", ".svg", ".pdf"))
    reserve(out, tuple(FORMATS))
    for path in reports:
        reserve(path, (".html", ".htm", ".xlsx"))
    if out is None and is_shared:
        raise SettingError(
            "--jobs (--workers) and --dask share the writing of a file. Name one with --out."
        )


def _dates(years: str | None, horizon: str | None, steps_per_year: str) -> tuple[Any, float]:
    """How far the set goes, and its dates in a year."""
    from rfrate.scenario_sets.api import years_in

    per_year = number("--steps-per-year", steps_per_year)
    steps = int(horizon) if horizon and horizon.isdecimal() else horizon
    return years_in(years and _term(years), steps, per_year), per_year


def _shown_set(generator: "Generator", source: "Source", is_written: bool) -> "Scenarios":
    """The set, or the start of one that is in a file already, with its overview printed."""
    from rfrate.scenario_sets.result import draw_set, overview

    request, heading = generator.request, ""
    most = -(-_SHOWN_PATHS // request.group) * request.group
    if is_written and request.n_paths > most:
        generator = replace(generator, request=replace(request, n_paths=most))
        heading = f"The first {most:,} scenarios:\n"
    # Writing it gave the warnings.
    with warnings.catch_warnings(action="ignore") if is_written else nullcontext():
        drawn = draw_set(generator, source)
    echo(f"\n{heading}{overview(drawn)}\n")
    return drawn


def _swaption_test(generator: "Generator", source: "Source") -> "pd.DataFrame | None":
    from rfrate.scenario_sets.swaptions import swaption_table, verdict

    try:
        table = swaption_table(generator, source, None, None, 0.99)
    except RfRateError as error:
        warn(f"There is no swaption test. {error}", RfRateWarning)
        return None
    echo(verdict(table))
    return table


def _print_statistics(drawn: "Scenarios", history: Any) -> Any:
    """Return `history`, or None if it has none of the set's maturities."""
    from rfrate.scenario_sets.result import statistics_text

    try:
        tables = drawn.statistics(history)
    except RfRateError:
        tables, history = drawn.statistics(), None
    echo(statistics_text(tables))
    return history


def _history(source: "Source", data: Input) -> Any:
    """The table of yields that the model was fitted to, or else its rates, if they have dates."""
    import pandas as pd

    model = source.model
    if not model.has_data or model._history.dates is None:
        return None
    if isinstance(model, rfrate.CurveModel):
        return model.panel.table.to_frame()
    with warnings.catch_warnings(action="ignore"), redirect_stdout(None):  # it was read before
        table = None if data.source == "-" else own_curve(data)
    if table is not None and len(table) > 2:
        return table
    return pd.Series(model.sample.values, model.sample.dates, name=model.sample.name)


@contextmanager
def _workers(count: int, address: str | None) -> Iterator[Any]:
    from rfrate.core.workers import count_workers

    if address is None:
        count_workers(count, "--workers")
        yield count
        return
    if count != 1:
        raise SettingError("--dask uses all of the cluster's workers. Leave out --workers.")
    try:
        from distributed import Client
    except ImportError:
        raise SettingError(
            "--dask needs Dask, of rfrate's extra [dask]. Install it with pip install "
            "'dask[distributed]', or use --workers."
        ) from None
    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise SettingError(
            f"No Dask scheduler answers at {address}: {error}. Give its address as it prints it, "
            "such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        count_workers(client)
        yield client


def _term(text: str) -> float | str:
    """Years as a number, or a label such as 6M as it is."""
    try:
        return number("", text)
    except SettingError:
        return text


def _maturities(texts: list[str] | None) -> list[float | str] | None:
    if not texts:
        return None
    return [] if texts == ["none"] else [_term(each) for each in ",".join(texts).split(",")]


def _print_martingale_test(test: "pd.DataFrame | None", against: str) -> None:
    """Print the deflator's rows for some of the years, and the verdict on all the rows."""
    from rfrate.scenario_sets.martingale import verdict
    from rfrate.scenario_sets.result import some_of

    if test is None:
        echo("No martingale test: it takes two or more risk-neutral scenarios.")
        return
    deflators = test.xs(0, level="maturity")
    rows = deflators.loc[some_of(deflators.index.to_numpy())].reset_index()
    rows["passed"] = rows["passed"].map(str).where(rows.pop("conclusive"), "cannot tell")
    styles: dict[Any, Any] = {"year": "{:.4g}".format, "z": "{:+.2f}".format}
    text = rows.to_string(index=False, formatters=styles, float_format="{:.6f}".format)
    echo(f"The mean deflator against {against}:\n{text}\n{verdict(test)}")
    if not test["passed"].all():
        warn(
            "The scenarios fail the martingale test. A right set does so on one seed in 100 at "
            "most: if another seed fails too, the model's paths and its prices disagree.",
            RfRateWarning,
        )


def _draw(drawn: "Scenarios", test: "pd.DataFrame | None") -> None:
    from rfrate.plots.scenarios import martingale_chart
    from rfrate.plots.style import new_grid

    kinds = ["rate", "curve"] if len(drawn.maturities) else ["rate"]
    axes = new_grid(len(kinds) + (test is not None), 1, (8, 3.4))[:, 0]
    for kind, ax in zip(kinds, axes, strict=False):
        drawn.plot(kind, ax)
    if test is not None:
        martingale_chart(test, title="Martingale test", ax=axes[-1])
