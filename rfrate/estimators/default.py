"""The estimator that a backtest or a command chooses for a short-rate model, if none is named."""

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.core.overrides import is_user_defined
from rfrate.estimators.calibration.overrides import FORECAST, own_members
from rfrate.estimators.calibration.search import default_mode
from rfrate.estimators.mse_calibration import MSECalibration
from rfrate.results.fit import Fit
from rfrate.results.forecast import Forecast


def estimator_for(
    model: "rfrate.RfRate | type[rfrate.RfRate]", chosen: Estimator | None
) -> Estimator | None:
    """`chosen`; or else the estimator that calls a subclass's overrides, if `fit()` would not."""
    if chosen is not None or not (own := own_members(model)):
        return chosen
    return None if is_user_defined(model, "fit") and FORECAST not in own else MSECalibration()


def forecast_by(
    model: "rfrate.RfRate", chosen: Estimator | None, size: int, level: float = 0.95
) -> tuple[Forecast, Fit | None]:
    """The forecast of `model` under `estimator_for`, and the fit whose paths it holds, if any."""
    estimator = estimator_for(model, chosen)
    # Such a forecast calibrates by itself, and its class need have no equation to fit.
    if isinstance(estimator, MSECalibration) and (
        is_user_defined(model, FORECAST) or not model._all_names
    ):
        return estimator.forecast(model, size, level), None
    fit = model.fit(estimator)
    return fit.forecast(size, level), fit if isinstance(fit, Fit) else None


def describe_method(cls: "type[rfrate.RfRate]", chosen: Estimator | None) -> str:
    """How `forecast_by` fits the class `cls`, and which of its overrides that calls."""
    estimator, own = estimator_for(cls, chosen), own_members(cls)
    if estimator is None:
        return "its own fit" if is_user_defined(cls, "fit") else "Bayes()"
    if not isinstance(estimator, MSECalibration):
        return f"{estimator!r}" + (f", not by its own {', '.join(own)}" if own else "")
    method = f"{estimator!r}"
    if {FORECAST, "calibrate"}.isdisjoint(own):
        mode = estimator.mode or default_mode(cls)
        method += "" if estimator.mode else f" in mode {mode}"
        own = [each for each in own if each != {"G": "search_box", "M": "mse_gradient"}.get(mode)]
    return method + (f", with its own {', '.join(own)}" if own else "")
