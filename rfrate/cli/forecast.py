"""``rfrate forecast``."""

import shlex
import warnings
from typing import Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.cli.horizon import Horizon, horizon_steps
from rfrate.cli.inputs import CurveSource, Input, parsed_params, rate_option
from rfrate.cli.market import own_curve, whole_table
from rfrate.cli.modelling import Modelling, is_of_whole_curve
from rfrate.cli.outputs import Output
from rfrate.errors import ReadError, RfRateWarning, SettingError, warn


def forecast(
    data: Input,
    modelling: Modelling,
    output: Output,
    horizon: Horizon = "40",
    level: Annotated[float, Option(help="The band's probability.")] = 0.95,
    curve: CurveSource = None,
    below: Annotated[Any, rate_option("Also show the probability of a rate below this.")] = None,
    above: Annotated[Any, rate_option("Also show the probability of a rate above this.")] = None,
    what_if: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold an exogenous series at this value from now on."),
    ] = None,
) -> None:
    """Forecast a rate, or a whole curve, with a band.

    This is the recommended forecast, unless --model or --estimator asks for another. A file of
    yields without --column, or with several, gives the joint forecast of its maturities.
    """
    from rfrate.core.checks import check_level

    check_level(level)
    if what_if:
        paths = parsed_params(",".join(what_if), "--what-if")
        if not isinstance(fit := modelling.fit(data, curve), rfrate.Fit):
            raise SettingError("--what-if is for a model of one rate that reads other series.")
        steps = horizon_steps(horizon, fit.model.sample.known_dt)
        result = fit.forecast(steps, level, exog=paths)
    else:
        make = _by_model if modelling.is_chosen else _recommended
        result = make(data, modelling, horizon, level, curve)
    table, has_level = result.to_frame(), below is not None or above is not None
    if has_level and not isinstance(result, rfrate.Forecast):
        raise SettingError("--below and --above are for one rate. Choose it with --column.")
    echo(f"\n{result}")
    if has_level:
        table["probability"] = result.probability(below, above)
        echo(f"Probability at the last step: {table['probability'].iloc[-1]:.1%}")
    output.save(table, result.plot)


def _by_model(
    data: Input, modelling: Modelling, horizon: str, level: float, curve: str | None
) -> Any:
    from rfrate.estimators.default import describe_method, forecast_by

    if modelling.load or modelling.save or is_of_whole_curve(modelling.one_class()):
        fit = modelling.fit(data, curve)
        sample = fit.model._history
        return fit.forecast(horizon_steps(horizon, sample.known_dt), level)
    model = modelling.model_on(data, curve)
    size, estimator = horizon_steps(horizon, model.sample.known_dt), modelling.estimator_for(model)
    echo(f"{type(model).__name__}: fitted by {describe_method(type(model), estimator)}.")
    return forecast_by(model, estimator, size, level)[0]


def _recommended(
    data: Input, modelling: Modelling, horizon: str, level: float, curve: str | None
) -> Any:
    from rfrate.data.sample import Sample

    modelling.refuse_files("The recommended forecast has no fit to save; --model names one")
    rates = _rates_or_table(data, curve)
    is_table = rates.ndim == 2
    with warnings.catch_warnings(action="ignore"):  # the forecast itself will give them
        dt = Sample.of(rates.count(axis=1) if is_table else rates, dt=modelling.step).known_dt
    size = horizon_steps(horizon, dt)
    if modelling.dt is not None and horizon.isdecimal():
        warn(
            "--dt does not change the recommended forecast, whose steps are the data's. For "
            "monthly steps, give it monthly rates, or use rfrate scenarios.",
            RfRateWarning,
        )
    if curve is None and not is_table and data.longer_maturities():
        echo(
            "The file holds longer maturities too, whose forward rates improve the forecast of "
            f"a short rate. To use them, add --curve {shlex.quote(str(data.source))}"
        )
    options: dict[str, Any] = {"level": level, "seed": modelling.seed, "n_paths": modelling.paths}
    return rfrate.forecast(rates, size, curve=None if is_table else data.curve(curve), **options)


def _rates_or_table(data: Input, curve: str | None) -> Any:
    """The one series that the options name, or else several maturities of a table of yields."""
    may_be_table = curve in (None, data.source)
    if may_be_table and len(data.column or []) > 1:
        return whole_table(data, "A joint forecast")
    try:
        return data.rates()
    except ReadError:
        table = own_curve(data) if may_be_table and not data.column and data.source != "-" else None
        if table is None or len(table) < 2:
            raise
        return table
