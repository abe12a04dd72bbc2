"""``rfrate scenarios``."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.horizon import HORIZON
from rfrate.cli.inputs import Input, number, parsed_params, rate_option
from rfrate.cli.modelling import Modelling, is_of_whole_curve
from rfrate.cli.outputs import reserve, save_figure
from rfrate.cli.simulate import model_without_rates
from rfrate.errors import RfRateWarning, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.scenario_sets.result import Scenarios
    from rfrate.scenario_sets.sources import Source

_SHOWN_PATHS = 1000  # of a set that goes to a file, for the fans and the overview


@dataclass(frozen=True)
class Market:
    """What the set takes from today's market, beside the fit."""

    curve: Annotated[
        str | None,
        Option(metavar="SOURCE", help="The yield curve to reprice. By default the file's last."),
    ] = None
    no_curve: Annotated[
        bool, Option("--no-curve", help="Keep the model's own curve, and not the market's.")
    ] = False
    risk_premium: Annotated[
        float | None, Option(help="The market price of risk, for a model of one factor.")
    ] = None
    params: Annotated[
        str | None,
        Option(metavar="NAME=VALUE,...", help="In place of a fit, such as beta=0.05,sigma=1%."),
    ] = None
    start: Annotated[Any, rate_option("With --params: today's rate.", "--r0", "--start")] = None

    def __post_init__(self) -> None:
        if self.no_curve and self.curve is not None:
            raise SettingError("--curve and --no-curve contradict each other. Leave one out.")
        if self.start is not None and self.params is None:
            raise SettingError(
                "--r0 (--start) goes with --params. A fit starts from its last rate."
            )


def scenarios(
    data: Input,
    modelling: Modelling,
    market: Market,
    out: Annotated[Path | None, Option(help="Save the set, as .csv, .parquet or .xlsx.")] = None,
    plot: Annotated[Path | None, Option(help="Save the figure, as .png, .svg or .pdf.")] = None,
    years: Annotated[str | None, Option(help="How far to go, such as 6M; by default 30.")] = None,
    horizon: Annotated[str | None, HORIZON] = None,
    steps_per_year: Annotated[str, Option(help="Whatever the frequency of the data.")] = "12",
    maturity: Annotated[
        list[str] | None,
        Option("--maturity", "--maturities", help="Of the yields, such as 3M,1,10; or none."),
    ] = None,
    measure: Annotated[str, Option(help="risk-neutral or real-world.")] = "risk-neutral",
    workers: Annotated[
        int,
        Option(
            "--jobs", "--n-jobs", "--workers", help="The processes that write --out; -1 for all."
        ),
    ] = 1,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do instead.")
    ] = None,
) -> None:
    """Draw scenarios of the short rate, the deflator and the yield curve.

    --paths counts the scenarios. A risk-neutral set has its martingale test printed, and reprices
    today's curve with hull-white, ho-lee, black-karasinski or multi-vasicek.
    """
    from rfrate.scenario_sets.api import years_in
    from rfrate.scenario_sets.formats import FORMATS, file_for
    from rfrate.scenario_sets.generator import Generator, Request
    from rfrate.scenario_sets.result import describe, draw_set, overview
    from rfrate.scenario_sets.writing import write_set

    reserve(plot, (".png", ".svg", ".pdf"))
    reserve(out, tuple(FORMATS))
    if out is None and (workers != 1 or dask):
        raise SettingError(
            "--jobs (--workers) and --dask share the writing of a file. Name one with --out."
        )
    per_year, steps = number("--steps-per-year", steps_per_year), horizon
    dates = (
        years_in(
            years and _term(years), int(steps) if steps and steps.isdecimal() else steps, per_year
        ),
        per_year,
    )
    wanted = (*dates, _maturities(maturity), measure)
    request = Request.checked(*wanted, modelling.paths, modelling.seed)
    if not modelling.load:  # so that the printed seed repeats the fit as well
        modelling = replace(modelling, seed=request.seed)
    if out is not None:
        file_for(out, request)  # which refuses a set that is too long, before the fit
    with _workers(workers, dask) as pool:
        source = _source(data, modelling, market, measure)
        request = Request.of(source, *wanted, modelling.n_paths, modelling.seed)
        generator = Generator.of(source, request)
        echo(f"\n{describe(request, generator.economy.name, generator.economy.units)}")
        if out is not None:
            test = write_set(generator, file_for(out, request), pool)
    is_cut = out is not None and request.n_paths > _SHOWN_PATHS
    shown = replace(request, n_paths=_SHOWN_PATHS) if is_cut else request
    with (
        warnings.catch_warnings(action="ignore") if out else nullcontext()
    ):  # as written, it warned
        drawn = draw_set(replace(generator, request=shown))
    if out is None:
        test = drawn._martingale_table() if request.is_testable else None
    first = f"The first {_SHOWN_PATHS:,} scenarios:\n" if is_cut else ""
    echo(f"\n{first}{overview(drawn)}\n")
    if test is None:
        echo("No martingale test: it takes two or more risk-neutral scenarios.")
    else:
        _report(test, "today's curve" if source.curve else "the model's own prices")
    if out is not None:
        echo(f"Wrote {out}")
    if plot is not None:
        save_figure(lambda: _draw(drawn, test), plot)


def _source(data: Input, modelling: Modelling, market: Market, measure: str) -> "Source":
    """The fit or the engine. It follows the market's curve wherever the measure lets it."""
    from rfrate.data.slips import warn_of_slips
    from rfrate.scenario_sets.sources import as_source

    curve, premium = market.curve, market.risk_premium
    follows = not market.no_curve and bool(
        measure == "risk-neutral" or curve or premium is not None
    )
    is_whole = is_of_whole_curve(modelling.one_class())
    if market.params is None:
        # Beside a saved fit, the options for reading describe the curve alone.
        own = Input(data.source, data.column) if modelling.load and curve else data
        found = modelling.fit(
            own, None if is_whole else curve, takes_market=True, with_curve=follows, short_rate=True
        )
    elif is_whole or modelling.names_estimator:
        raise SettingError(
            "--params takes the place of a fit, for a model of one factor. Leave it out, or choose "
            "such a model and no estimator."
        )
    else:
        modelling.refuse_files("--params takes the place of a fit")
        if data.source:
            model = modelling.model_on(data, curve, with_curve=follows, short_rate=True)
        else:
            model = model_without_rates(data, modelling, curve)
        found = model.engine(parsed_params(market.params), market.start, premium or 0.0)
        premium = None if premium is None else 0.0  # the engine holds it
        if market.start is not None:
            warn_of_slips(model, model.as_params(found.params), found.r0)
    if not modelling.load:
        echo(repr(found))
    shifted_to = None
    if isinstance(found, rfrate.CurveFit) and (curve or (follows and found.model.arbitrage_free)):
        shifted_to = found.market_curve if curve in (None, data.source) else data.curve(curve)
    source = as_source(found, premium, shifted_to)
    if shifted_to is not None and source.curve:
        day = "" if source.curve.date is None else f" of {source.curve.date:%Y-%m-%d}"
        echo(f"The set is shifted to the curve{day}.")
    if market.no_curve and source.curve:
        raise SettingError("The saved fit follows a curve. Leave out --no-curve, or fit again.")
    return source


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


def _report(test: "pd.DataFrame", against: str) -> None:
    """Print the deflator's rows for some of the years, and the verdict on all the rows."""
    from rfrate.scenario_sets.martingale import verdict
    from rfrate.scenario_sets.result import some_of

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

    kinds = ["rate", *["curve"] * bool(len(drawn.maturities))]
    axes = new_grid(len(kinds) + (test is not None), 1, (8, 3.4))[:, 0]
    for kind, ax in zip(kinds, axes, strict=False):
        drawn.plot(kind, ax)
    if test is not None:
        martingale_chart(test, title="Martingale test", ax=axes[-1])
