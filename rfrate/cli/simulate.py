"""``rfrate simulate``."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.horizon import Horizon, horizon_steps
from rfrate.cli.inputs import CurveSource, Input, parsed_params, rate_option
from rfrate.cli.modelling import Modelling, is_of_whole_curve, takes_curve
from rfrate.cli.outputs import Output
from rfrate.errors import RfRateWarning, SettingError, warn

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    data: Input,
    modelling: Modelling,
    output: Output,
    params: Annotated[
        str | None,
        Option(
            metavar="NAME=VALUE,...",
            help="The model's parameters, such as kappa=0.5,theta=3,sigma=1.",
        ),
    ] = None,
    start: Annotated[
        Any, rate_option("The first rate; by default the last read.", "--r0", "--start")
    ] = None,
    horizon: Horizon = "40",
    scheme: Annotated[
        str | None, Option(help="The simulation scheme: exact, euler or milstein.")
    ] = None,
    substeps: Annotated[
        int | None, Option(help="The number of sub-steps within each step.")
    ] = None,
    curve: CurveSource = None,
) -> None:
    """Simulate paths of a model.

    The parameters are those of --params, or else those fitted to the rates. --out saves every path.
    """
    import pandas as pd

    from rfrate.data.units import as_rate
    from rfrate.plots.paths import paths_chart
    from rfrate.results.returned import as_paths

    if is_of_whole_curve(cls := modelling.one_class()):
        raise SettingError(
            f"simulate draws one rate, and {cls.__name__} moves the whole curve. Use rfrate "
            "scenarios, or rfrate forecast."
        )
    if params is not None and modelling.names_estimator:
        warn("--params leaves nothing to fit, so the estimator plays no part.", RfRateWarning)
    if params is not None:
        modelling.refuse_files("--params takes the place of a fit")
    fit = modelling.fit(data, curve) if modelling.load else None
    if fit is not None:
        model = fit.model
    elif params is None or data.source:
        model = modelling.model_on(data, curve)
    else:
        model = model_without_rates(data, modelling, curve)
    first = _first_rate(model) if start is None else as_rate("--r0", start, model.units)
    known_dt = model.sample.known_dt if model.has_data else modelling.step
    size = horizon_steps(horizon, known_dt)
    if params is not None:
        values = model._named_values(parsed_params(params))
    else:
        values = _fitted(model, modelling) if fit is None else fit.params
    options = {"scheme": scheme, "substeps": substeps}
    given = {name: value for name, value in options.items() if value is not None}
    paths = as_paths(model.simulate(values, first, size, **given), size, "simulate")
    table = pd.DataFrame(paths.T, pd.RangeIndex(1, size + 1, name="step"), copy=False)
    table.columns = [f"path_{n}" for n in range(1, len(paths) + 1)]
    named = values.items() if isinstance(values, dict | pd.Series) else enumerate(values)
    title = f"{model.label}, " + ", ".join(f"{name} = {value:.4g}" for name, value in named)
    echo(f"{title}\n{len(paths):,} paths of {size:,} steps of {model.dt:.4g}, from {first:g}\n")
    echo(_overview(table))
    times = _times(model, size, known_dt)
    units = model.units if model.has_data or curve else data.units
    output.save(table, lambda: paths_chart(paths, first, times=times, title=title, units=units))


def model_without_rates(data: Input, modelling: Modelling, curve: str | None) -> Any:
    """The one --model with no history, on the yields of --curve if it takes them."""
    cls = modelling.one_class()
    if curve is None:
        data.no_rates()
    yields = data.curve(curve)
    if takes_curve(cls):
        return modelling.build_on_curve(cls, None, yields, units=data.units)
    return modelling.build(cls, None, units=data.units, curve=yields)


def _first_rate(model: "rfrate.RfRate") -> float:
    if model.has_data:
        return model.sample.values[-1]
    if model.curve is None:
        raise SettingError("Give the first rate with --r0 (--start), or a file to take it from.")
    return model.curve.short_rate


def _fitted(model: "rfrate.RfRate", modelling: Modelling) -> Any:
    from rfrate.estimators.calibration.overrides import calibrated

    if model._all_names or modelling.save:
        return modelling.fitted(model).params
    return calibrated(model, 0.01, None, modelling.mode)  # a class in the thesis's style


def _times(model: "rfrate.RfRate", size: int, dt: float | None) -> "pd.Index | None":
    """The dates of the first rate and of each step, or else the years, where either is known."""
    import pandas as pd

    from rfrate.data.frequency import future_dates

    if model.has_data and (dates := model.sample.dates) is not None:
        return dates[-1:].append(future_dates(dates, size))
    return None if dt is None else pd.RangeIndex(size + 1) * dt


def _overview(table: "pd.DataFrame") -> str:
    """The spread of the paths at ten steps along the way."""
    shown = table.iloc[:: -max(1, len(table) // 10)].iloc[::-1].T
    summary = shown.describe([0.025, 0.5, 0.975]).drop("count").T
    return summary.to_string(float_format="{:.5g}".format)
