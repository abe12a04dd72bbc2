"""``rfrate backtest``."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.horizon import HORIZON, JOBS, horizon_steps
from rfrate.cli.inputs import CurveSource, Input
from rfrate.cli.market import par_note, units_of, whole_table
from rfrate.cli.modelling import Modelling, is_of_whole_curve, takes_curve
from rfrate.cli.outputs import Output, reserve, save_table
from rfrate.errors import FitWarning, SettingError

if TYPE_CHECKING:
    import pandas as pd

_FIVE_MODELS = ["merton", "vasicek", "cir", "mou", "cev"]
_Period = Annotated[
    str | None,
    Option(
        metavar="START:END",
        help="The dates of this period, for one split in place of many origins.",
    ),
]


def backtest(
    data: Input,
    modelling: Modelling,
    output: Output,
    window: Annotated[
        int | None, Option(help="The number of observations that each model learns from.")
    ] = None,
    horizon: Annotated[str | None, HORIZON] = None,
    step: Annotated[int | None, Option(help="The number of observations between origins.")] = None,
    expanding: Annotated[
        bool, Option("--expanding", help="Let every window start at the first observation.")
    ] = False,
    train: _Period = None,
    test: _Period = None,
    level: Annotated[float, Option(help="The scored band's probability.")] = 0.95,
    curve: CurveSource = None,
    jobs: Annotated[int, JOBS] = 1,
    report: Annotated[Path | None, Option(help="Save a self-contained .html page.")] = None,
    forecasts: Annotated[Path | None, Option(help="Save every forecast, as .csv or .json.")] = None,
) -> None:
    """Score forecasts of the past against OLS and no change.

    --column and --model may be repeated, and --model also takes "recommended". By default, that
    and the five classical models compete, with a window, horizon and step that suit the series.
    --mode G or --mode M is the thesis's test: the five models, each calibrated in that mode.
    """
    reserve(report, (".html", ".htm"))
    reserve(forecasts)
    modelling.refuse_files("A backtest fits afresh at each origin")
    contenders, yields = _contenders(data, modelling, curve)
    columns = data.columns()
    rates = columns[0] if len(columns) == 1 else _side_by_side(columns)
    ahead = None if horizon is None else horizon_steps(horizon, _step_of(columns[0], modelling))
    asked = {"window": window, "horizon": ahead, "step": step}
    if train is None and test is None:
        splits = _schedule(rates, asked)
    elif expanding or any(value is not None for value in asked.values()):
        raise SettingError(
            "--train and --test replace --window, --horizon, --step and --expanding."
        )
    else:
        splits = {"train": _period("--train", train), "test": _period("--test", test)}
    with warnings.catch_warnings():
        # The summary lists the failures, and the reader has reported the gaps in each column.
        warnings.simplefilter("ignore", FitWarning)
        warnings.filterwarnings("ignore", "Missing values are left out")
        result = rfrate.backtest(
            rates,
            contenders,
            seed=modelling.seed,
            n_jobs=jobs,
            expanding=expanding,
            curve=yields,
            level=level,
            n_paths=modelling.paths,
            **splits,
        )
    echo(f"\n{result}")
    output.save(result.table if len(columns) == 1 else result.by_series, result.plot)
    if forecasts is not None:
        save_table(result.forecasts.set_index("series"), forecasts)
    if report is not None:
        rfrate.write_report(result, report)
        echo(f"Wrote {report}")


def _contenders(data: Input, modelling: Modelling, curve: str | None) -> tuple[dict[str, Any], Any]:
    """The contenders by name, and the yields of --curve."""
    from rfrate.core.makers import Maker

    names = modelling.model or ["recommended"] * (not modelling.mode) + _FIVE_MODELS
    models = [name for name in names if name.lower() != "recommended"]
    contenders: dict[str, Any] = {"Recommended": rfrate.forecast} if models != names else {}
    estimator = modelling.chosen_estimator() if modelling.names_estimator else None
    given = modelling.equation | ({} if modelling.dt is None else {"dt": modelling.step})
    if not models and (estimator or given):
        echo("The options for a model play no part in the recommended forecast.")
    classes = replace(modelling, model=models).named_classes()
    whole = [name for name, cls in classes.items() if is_of_whole_curve(cls)]
    yields = None if whole and curve is None else data.curve(curve)
    if whole:
        own = whole_table(replace(data, column=None), whole[0]) if yields is None else yields
        table = {"yields": own, "units": units_of(own)}
        echo(f"Fitting the whole curve for {', '.join(whole)}.{par_note(own)}")
    # An option goes to the models that take it, and is refused if none does.
    shared = {key for cls in classes.values() for key in Maker(cls).taken(given)}
    for name, cls in classes.items():
        unknown = {key: value for key, value in given.items() if key not in shared}
        options = modelling.options_for(cls, unknown, given) | (table if name in whole else {})
        contenders[name] = (partial(cls, **options), estimator)
        if curve is None and takes_curve(cls):
            echo(
                f"{name} has no yield curve, so its drift does not follow the market. See --curve."
            )
    return contenders, yields


def _step_of(rates: "pd.Series", modelling: Modelling) -> float | None:
    from rfrate.data.sample import Sample

    with warnings.catch_warnings(action="ignore"):  # the backtest itself will give them
        return Sample.of(rates, dt=modelling.step).known_dt


def _side_by_side(columns: "list[pd.Series]") -> "pd.DataFrame":
    import pandas as pd

    table = pd.concat(columns, axis=1, sort=True)
    units, *others = {column.attrs.get("units") for column in columns}
    table.attrs = {"units": None if others else units}
    return table


def _schedule(rates: Any, asked: dict[str, int | None]) -> dict[str, Any]:
    from rfrate.backtesting.splits import Schedule

    schedule = rfrate.backtest_schedule(rates, **asked)._asdict()
    usual = Schedule()._asdict()
    picked = [f"--{k} {v}" for k, v in schedule.items() if asked[k] is None and v != usual[k]]
    if picked:
        echo(f"Using {' '.join(picked)}, to suit this series' frequency and length.")
    return schedule


def _period(flag: str, text: str | None) -> tuple[str, str]:
    start, colon, end = (text or "").partition(":")
    if not (start and colon and end):
        raise SettingError(f"A dated split needs {flag} START:END, such as 2019-06-11:2019-11-01.")
    return start, end
