"""``rfrate backtest``."""

import warnings
from dataclasses import dataclass, replace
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
from rfrate.errors import FitWarning, MissingValuesWarning, SettingError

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


@dataclass(frozen=True)
class Origins:
    """Where the series is cut."""

    window: Annotated[
        int | None, Option(help="The number of observations that each model learns from.")
    ] = None
    horizon: Annotated[str | None, HORIZON] = None
    step: Annotated[int | None, Option(help="The number of observations between origins.")] = None
    origin: Annotated[
        list[str] | None,
        Option(metavar="DATE", help="A date to forecast from, in place of --step."),
    ] = None
    expanding: Annotated[
        bool, Option("--expanding", help="Let every window start at the first observation.")
    ] = False
    train: _Period = None
    test: _Period = None

    def arguments(self, rates: Any, dt: float | None) -> dict[str, Any]:
        """Those of `rfrate.backtest`, for `rates` whose step is `dt`."""
        ahead = None if self.horizon is None else horizon_steps(self.horizon, dt)
        asked = {"window": self.window, "horizon": ahead, "step": self.step}
        if self.train is not None or self.test is not None:
            if self.expanding or self.origin or any(x is not None for x in asked.values()):
                raise SettingError(
                    "--train and --test replace --window, --horizon, --step, --origin and "
                    "--expanding."
                )
            return {"train": _period("--train", self.train), "test": _period("--test", self.test)}
        if self.origin and asked.pop("step") is not None:
            raise SettingError("--origin replaces --step. Leave one out.")
        return _schedule(rates, asked) | {"expanding": self.expanding, "origins": self.origin}


def backtest(
    data: Input,
    modelling: Modelling,
    output: Output,
    origins: Origins,
    level: Annotated[float, Option(help="The scored band's probability.")] = 0.95,
    curve: CurveSource = None,
    against: Annotated[str | None, Option(help="Also measure all against this one.")] = None,
    jobs: Annotated[int, JOBS] = 1,
    report: Annotated[Path | None, Option(help="Save a self-contained .html page.")] = None,
    forecasts: Annotated[Path | None, Option(help="Save every forecast, as .csv or .json.")] = None,
) -> None:
    """Score forecasts of the past against OLS and no change.

    --column and --model may be repeated, and --model also takes "recommended". By default, that
    and the five classical models compete, with a window, horizon and step that suit the series.
    --mode G or --mode M is the thesis's test: the five models, each calibrated in that mode.
    """
    from rfrate.core.checks import check_choice

    reserve(report, (".html", ".htm"))
    reserve(forecasts)
    modelling.refuse_files("A backtest fits afresh at each origin")
    contenders, given = _contenders(data, modelling, curve)
    names = [*contenders, "OLS", "No change"]
    against = against and check_choice("contender", modelling.name_of(against, names), names)
    columns = data.columns()
    rates = columns[0] if len(columns) == 1 else _side_by_side(columns)
    given |= origins.arguments(rates, _step_of(columns[0], modelling))
    given |= {"seed": modelling.seed, "n_jobs": jobs, "level": level, "n_paths": modelling.paths}
    with warnings.catch_warnings():
        # The summary lists the failures, and the reader has reported the gaps in each column.
        warnings.simplefilter("ignore", FitWarning)
        warnings.simplefilter("ignore", MissingValuesWarning)
        result = rfrate.backtest(rates, contenders, **given)
    echo(f"\n{result}")
    if against:
        table = result.against(against).to_string(float_format="{:.3f}".format, na_rep="")
        echo(f"\nAgainst {against}:\n{table}")
    output.save(result.table if len(columns) == 1 else result.by_series, result.plot)
    if forecasts is not None:
        save_table(result.forecasts.set_index("series"), forecasts)
    if report is not None:
        rfrate.write_report(result, report)
        echo(f"Wrote {report}")


def _contenders(
    data: Input, modelling: Modelling, curve: str | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The contenders by name, and the `curve` and the `exog` that they read."""
    from rfrate.core.makers import Maker

    names = modelling.model or (_FIVE_MODELS if modelling.mode else ["recommended", *_FIVE_MODELS])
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
    return contenders, {"curve": yields, "exog": modelling.series(data, *classes.values())}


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

    suitable = rfrate.backtest_schedule(rates, **asked)._asdict()
    schedule = {name: suitable[name] for name in asked}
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
