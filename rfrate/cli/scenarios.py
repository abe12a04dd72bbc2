"""``rfrate scenarios``."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.books import Swaptions
from rfrate.cli.extrapolation import Ultimate
from rfrate.cli.horizon import HORIZON
from rfrate.cli.inputs import CURVE_OPTIONS, Input, by_maturity, number, parsed_params, rate_option
from rfrate.cli.market import own_curve, settle_units
from rfrate.cli.modelling import Modelling, is_of_whole_curve, takes_curve
from rfrate.cli.outputs import reserve, save_figure
from rfrate.cli.price import build_for_options, read_market
from rfrate.cli.simulate import model_without_rates
from rfrate.errors import RfRateError, RfRateWarning, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd

    from rfrate.scenario_sets.result import Scenarios
    from rfrate.scenario_sets.sources import Source

_SHOWN_PATHS = 1000  # of a set that goes to a file, for the fans and the overview, in whole groups


@dataclass(frozen=True)
class Market:
    """What the set takes from today's market, beside the fit."""

    curve: Annotated[
        str | None,
        Option(metavar="SOURCE", help="The yield curve to start on. By default the file's last."),
    ] = None
    no_curve: Annotated[
        bool, Option("--no-curve", help="Keep the model's own curve, and not the market's.")
    ] = False
    risk_premium: Annotated[
        float | None, Option(help="The market price of risk, for a model of one factor.")
    ] = None
    params: Annotated[
        str | None,
        Option(
            metavar="NAME=VALUE,...",
            help="Parameters in place of a fit, such as beta=0.05,sigma=1%.",
        ),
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
    from rfrate.scenario_sets import swaptions as swaption_test
    from rfrate.scenario_sets.api import years_in
    from rfrate.scenario_sets.formats import FORMATS, file_for
    from rfrate.scenario_sets.generator import Generator, Request
    from rfrate.scenario_sets.result import describe, draw_set, overview, statistics_text
    from rfrate.scenario_sets.writing import write_set

    reserve(plot, (".png", ".svg", ".pdf"))
    reserve(out, tuple(FORMATS))
    for path in report or []:
        reserve(path, (".html", ".htm", ".xlsx"))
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
        if swaptions.volatilities is None:
            source = _source(data, modelling, market, ultimate, measure)
        else:
            source = _calibrated(data, modelling, market, ultimate, swaptions)
        request = Request.of(source, *wanted, modelling.n_paths, modelling.seed, **options)
        generator = Generator.of(source, request)
        echo(f"\n{describe(request, generator.economy.name, generator.economy.units)}")
        if out is not None:
            test = write_set(generator, source, file_for(out, request), pool)
    most = -(-_SHOWN_PATHS // request.group) * request.group
    is_cut = out is not None and request.n_paths > most
    shown = replace(request, n_paths=most) if is_cut else request
    with (
        warnings.catch_warnings(action="ignore") if out else nullcontext()
    ):  # as written, it warned
        drawn = draw_set(replace(generator, request=shown), source)
    if out is None:
        test = drawn._martingale_table() if request.is_testable else None
    first = f"The first {most:,} scenarios:\n" if is_cut else ""
    echo(f"\n{first}{overview(drawn)}\n")
    if test is None:
        echo("No martingale test: it takes two or more risk-neutral scenarios.")
    else:
        _report(test, "today's curve" if source.curve else "the model's own prices")
    volatilities, history = None, _history(source, data) if measure == "real-world" else None
    if test is not None and (source.market is not None or report):
        try:
            volatilities = swaption_test.swaption_table(generator, source, None, None, 0.99)
            echo(swaption_test.verdict(volatilities))
        except RfRateError as error:
            warn(f"There is no swaption test. {error}", RfRateWarning)
    if measure == "real-world":
        try:
            echo(statistics_text(drawn.statistics(history)))
        except RfRateError:  # the fit's history has none of the set's maturities
            echo(statistics_text(drawn.statistics(history := None)))
    if out is not None:
        echo(f"Wrote {out}")
    for path in report or []:
        scenario_document(drawn, history, request, (test, volatilities)).write(path)
        echo(f"Wrote {path}")
    if plot is not None:
        save_figure(lambda: _draw(drawn, test), plot)


def _calibrated(
    data: Input, modelling: Modelling, market: Market, ultimate: Ultimate, swaptions: Swaptions
) -> "Source":
    """The model on today's curve, calibrated to the volatilities."""
    from rfrate.scenario_sets.sources import as_source

    unused = modelling.equation.keys() - {"shift"}
    if unused or modelling.load or modelling.names_estimator or modelling.dt or market.no_curve:
        raise SettingError(
            "--volatilities takes the place of a fit to history. Beside it, choose the model only "
            "with --model, --shift and --params."
        )
    if len(modelling.model or []) > 1:
        modelling.one_class()
    curve = read_market(data, market.curve, ultimate)
    model, others = build_for_options(
        (modelling.model or ["hull-white"])[0], curve, modelling.shift
    )
    fixed = {} if market.params is None else parsed_params(market.params)
    found = swaptions.calibrated(model, fixed=fixed, r0=market.start, **others)
    if modelling.save is not None:
        found.save(modelling.save)
        echo(f"Wrote {modelling.save}")
    return as_source(found, market.risk_premium, None)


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


def _source(
    data: Input, modelling: Modelling, market: Market, ultimate: Ultimate, measure: str
) -> "Source":
    """The fit or the engine. It follows the market's curve wherever the measure lets it."""
    from rfrate.data.slips import warn_of_slips
    from rfrate.scenario_sets.sources import as_source

    curve, premium = market.curve, market.risk_premium
    follows = not market.no_curve and bool(
        measure == "risk-neutral" or curve or premium is not None
    )
    cls = modelling.one_class()
    is_whole, start_curve = is_of_whole_curve(cls), None
    if (ultimate or curve) and not is_whole:
        starts_on = measure == "real-world" and bool(modelling.load or not takes_curve(cls))
        if ultimate and not (starts_on or (follows and takes_curve(cls) and not modelling.load)):
            raise SettingError(
                "--ufr has no effect, as this set follows no curve from a file. Leave it out, or "
                "choose a model such as hull-white."
            )
        if starts_on:
            start_curve = _read_curve(data, curve, ultimate)
            curve, data = None, replace(data, **dict.fromkeys(CURVE_OPTIONS))
            data = Input(data.source, data.column) if modelling.load else data
        elif ultimate:
            modelling = Extrapolating(
                ultimate=ultimate, **{x.name: vars(modelling)[x.name] for x in fields(modelling)}
            )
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
    shifted_to: Any = start_curve
    if isinstance(found, rfrate.CurveFit) and ultimate:
        is_own = curve in (None, data.source)
        table = found.model.panel.table
        shifted_to = (
            ultimate.curve(table.to_frame()) if is_own else _read_curve(data, curve, ultimate)
        )
    elif isinstance(found, rfrate.CurveFit) and (curve or (follows and found.model.arbitrage_free)):
        shifted_to = found.market_curve if curve in (None, data.source) else data.curve(curve)
    source = as_source(found, premium, shifted_to)
    if shifted_to is not None and (start := source.start_curve or source.curve):
        day = "" if start.date is None else f" of {start.date:%Y-%m-%d}"
        echo(f"The set is shifted to the curve{day}.")
    if market.no_curve and source.curve:
        raise SettingError("The saved fit follows a curve. Leave out --no-curve, or fit again.")
    return source


def _read_curve(data: Input, curve: str | None, ultimate: Ultimate) -> "rfrate.YieldCurve":
    if (yields := data.curve(curve or data.source)) is None:
        raise SettingError("--ufr needs a curve. Name a file of yields with --curve.")
    settle_units(yields)
    return ultimate.curve(yields)


@dataclass(frozen=True)
class Extrapolating(Modelling):
    """Gives a model its curve with the ultimate forward rate."""

    ultimate: Ultimate = field(default_factory=Ultimate)

    def build_on_curve(self, cls: Any, rates: Any, yields: Any, units: str | None = None) -> Any:
        if yields is None:
            raise SettingError("--ufr needs a curve. Name a file of yields with --curve.")
        settle_units(yields)
        curve = self.ultimate.curve(yields)
        return self.build(cls, rates, curve=curve, units=units or curve.units)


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
