"""Build, fit and forecast with whatever class a user enters in a backtest or names in a command."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from rfrate.dynamics.closed_forms import is_own, overrides
from rfrate.dynamics.seeds import random_stream
from rfrate.estimators.base import Estimator
from rfrate.estimators.calibration.overrides import FORECAST, own_members
from rfrate.estimators.calibration.search import default_mode
from rfrate.estimators.mse_calibration import CalibratedFit, MSECalibration
from rfrate.results.fit import Fit
from rfrate.results.forecast import Forecast


def build_model(
    maker: Callable[..., Any], rates: Any, options: Mapping[str, Any], seed: int | None
) -> Any:
    """`maker` on `rates`, with the fixed normal draws too if its constructor insists on them."""
    options = dict(options)
    if _needs_normals(maker):
        shape = (options.get("n_paths", 1000), len(rates))
        options["train_random_vars"] = random_stream(seed, "calibrate").standard_normal(shape)
    model = maker(rates, **options)
    if getattr(model, "seed", None) is None:  # a subclass whose constructor takes none
        model.seed = seed
    return model


@lru_cache(maxsize=32)  # a backtest asks at every origin
def _needs_normals(maker: Callable[..., Any]) -> bool:
    declared = inspect.signature(maker).parameters.get("train_random_vars")
    return declared is not None and declared.default is declared.empty


def estimator_for(model: Any, chosen: Estimator | None) -> Estimator | None:
    """`chosen`; or else the estimator that calls a subclass's overrides, if `fit()` would not."""
    if chosen is not None or not (own := own_members(model)):
        return chosen
    return None if is_own(model, "fit") and FORECAST not in own else MSECalibration()


def forecast_by(
    model: Any, chosen: Estimator | None, size: int, level: float = 0.95
) -> tuple[Forecast, Fit | None]:
    """The forecast of `model` under `estimator_for`, and the fit whose paths it holds, if any."""
    estimator = estimator_for(model, chosen)
    # Such a forecast calibrates by itself, and its class need have no equation to fit.
    if isinstance(estimator, MSECalibration) and (is_own(model, FORECAST) or not model.names):
        return estimator.forecast(model, size, level), None
    fit = model.fit(estimator)
    is_plain = isinstance(fit, Fit) and not overrides(fit, Fit, "forecast")
    return fit.forecast(size, level), fit if is_plain or type(fit) is CalibratedFit else None


def describe_method(cls: type, chosen: Estimator | None) -> str:
    """How `forecast_by` fits the class `cls`, and which of its overrides that calls."""
    estimator, own = estimator_for(cls, chosen), own_members(cls)
    if estimator is None:
        return "its own fit" if is_own(cls, "fit") else "Bayes()"
    if not isinstance(estimator, MSECalibration):
        return f"{estimator!r}" + (f", not by its own {', '.join(own)}" if own else "")
    method = f"{estimator!r}"
    if {FORECAST, "calibrate"}.isdisjoint(own):
        mode = estimator.mode or default_mode(cls)
        method += "" if estimator.mode else f" in mode {mode}"
        own = [each for each in own if each != {"G": "search_box", "M": "mse_gradient"}.get(mode)]
    return method + (f", with its own {', '.join(own)}" if own else "")


def keywords_taken(maker: Any, names: tuple[str, ...]) -> set[str]:
    """Those of `names` that `maker` takes. A class is taken to hand `**keywords` to its base."""
    is_class = isinstance(maker, type)
    named: set[str] = set()
    for function in [each.__init__ for each in maker.__mro__] if is_class else [maker]:
        parameters = inspect.signature(function).parameters
        named.update(parameters)
        if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
            return named.intersection(names)
    return set(names)
