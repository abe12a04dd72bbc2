"""Find a subclass's own calibration and forecast, and call them however they are declared."""

import inspect
from collections.abc import Mapping
from typing import Any

import rfrate
from rfrate.core.overrides import is_user_defined, watched
from rfrate.errors import SettingError
from rfrate.results.forecast import Forecast
from rfrate.results.returned import as_forecast

FORECAST = "estimate_future_rates"
CALIBRATION = ("calibrate", "naive_estimates", "mse", "mse_gradient", "search_box", "default_mode")
THESIS_SETTINGS = {"learning_rate": 0.01, "n_calibrations": 100, "size": 40, "mode": None}


def own_members(model: "rfrate.RfRate | type[rfrate.RfRate]") -> list[str]:
    """The members of calibration and of its forecast that a subclass has written for itself."""
    return [member for member in (FORECAST, *CALIBRATION) if is_user_defined(model, member)]


def calibrated(
    model: "rfrate.RfRate", learning_rate: float, n_calibrations: int | None, mode: str | None
) -> Any:
    """The parameters from `model.calibrate`."""
    settings = {"learning_rate": learning_rate, "n_calibrations": n_calibrations, "mode": mode}
    return call_member(model, "calibrate", settings)


def own_forecast(
    model: "rfrate.RfRate",
    learning_rate: float,
    n_calibrations: int | None,
    size: int,
    mode: str | None,
    *,
    member: str = FORECAST,
) -> Forecast:
    """What `model.estimate_future_rates` returns, as a `Forecast`."""
    settings = dict(zip(THESIS_SETTINGS, (learning_rate, n_calibrations, size, mode), strict=True))
    name = type(model).__name__
    returned = call_member(model, member, settings)
    return as_forecast(returned, model.sample, size, name=name, source=f"{name}.{member}")


def call_member(model: "rfrate.RfRate", member: str, settings: Mapping[str, Any]) -> Any:
    """Call a member that may take fewer `settings` than the base class does, or rename them.

    A setting of None is left to the member's own default, or else takes the thesis's value.
    """
    method = getattr(model, member)
    arguments, keywords = _arranged(method, settings, f"{type(model).__name__}.{member}")
    return watched(method, member)(*arguments, **keywords)


def _arranged(method: Any, settings: Mapping[str, Any], name: str) -> tuple[list, dict]:
    declared = list(inspect.signature(method).parameters.values())
    slots = [each for each in declared if each.kind <= each.POSITIONAL_OR_KEYWORD]
    kinds, names = {each.kind for each in declared}, {each.name for each in declared}
    # A slot under another name stands for the setting that the base class has at its place.
    renamed = {
        slot.name: setting
        for slot, setting in zip(slots, settings, strict=False)
        if slot.name not in settings and setting not in names
    }
    left, arguments = dict(settings), []
    for slot in slots:
        setting = renamed.get(slot.name, slot.name)
        value = left.pop(setting, None)
        if value is None and slot.default is slot.empty and setting not in settings:
            raise SettingError(f"{name} needs {slot.name}, which nothing gives. Add a default.")
        if value is None:
            value = THESIS_SETTINGS[setting] if slot.default is slot.empty else slot.default
        arguments.append(value)
    if inspect.Parameter.VAR_POSITIONAL in kinds and not names & left.keys():
        return [*arguments, *left.values()], {}
    takes_any = inspect.Parameter.VAR_KEYWORD in kinds
    given = {setting: value for setting, value in left.items() if value is not None}
    for setting, value in given.items():
        if not (takes_any or setting in names or value == THESIS_SETTINGS[setting]):
            raise SettingError(
                f"{name} takes no {setting}, so {setting}={value!r} cannot reach it. Add that "
                "argument, or leave the setting out."
            )
    return arguments, {key: value for key, value in given.items() if takes_any or key in names}
