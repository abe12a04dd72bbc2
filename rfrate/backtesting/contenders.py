"""Whatever a user enters in a backtest, behind one interface."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from rfrate.arrays import Array
from rfrate.backtesting.curve_entry import CurveEntry
from rfrate.backtesting.scores import score_paths
from rfrate.backtesting.task import Contender, Task
from rfrate.curve_models.base import CurveModel
from rfrate.errors import SettingError
from rfrate.estimators.base import Estimator
from rfrate.estimators.mse_calibration import MSECalibration
from rfrate.forecasting.aligned_curve import dated_curve
from rfrate.forecasting.recommended import forecast
from rfrate.models.any_model import build_model, describe_method, forecast_by, keywords_taken
from rfrate.models.base import RfRate
from rfrate.models.cev import CEV
from rfrate.models.cir import CIR
from rfrate.models.merton import Merton
from rfrate.models.mou import MOU
from rfrate.models.vasicek import Vasicek
from rfrate.results.returned import StatedForecast, as_paths

# A `Forecast`, paths or a point forecast; and its mean, where the paths give it less well.
Made = tuple[Any, Array | None]


class Entry(Contender):
    """A user's class or function. Its `maker` is given those of the `offers` that it takes."""

    offers: tuple[str, ...]

    def __init__(self, name: str, maker: Callable[..., Any]):
        self.name, self.maker = name, maker
        fixed = _fixed(maker)
        self.wanted = keywords_taken(_unwrapped(maker), self.offers) - fixed.keys()
        self.takes_curve = "curve" in self.wanted
        self.takes_whole_past = _unwrapped(maker) is forecast
        self.own_curve = fixed.get("curve")

    @abstractmethod
    def forecast(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Made:
        """The forecast of `size` steps from `rates`."""

    def score(self, task: Task, start: int, origin: int, actual: Array) -> Array:
        sample, seed = task.history.sample, task.seed(origin)
        offered = {
            "seed": seed,
            "n_paths": task.n_paths,
            "level": task.level,
            "dt": sample.known_dt if sample.is_even else None,  # else each window has its own
            "units": sample.units,
        }
        options: dict[str, Any] = {name: offered[name] for name in self.wanted - {"curve"}}
        rates = task.history.between(0 if self.takes_whole_past else start, origin)
        curve = task.curve if self.takes_curve else None
        if isinstance(self.own_curve, pd.DataFrame):
            curve = dated_curve(self.own_curve, sample)
        if curve is not None:
            options["curve"] = curve.loc[: rates.index[-1].tz_localize(None)].copy()
        made, mean = self.forecast(rates, task.size, options, seed)
        scored = slice(task.steps[0] - 1, None)
        paths = as_paths(made, task.size, f"The contender {self.name!r}")
        scores = score_paths(paths[:, scored], actual, task.level)
        if mean is not None:
            scores[0] = mean[scored]
        if isinstance(made, StatedForecast):
            scores[1:3] = made.band(task.level)[:, scored]
        return scores


class ModelEntry(Entry):
    """A model, fitted afresh to each window."""

    offers = ("seed", "n_paths", "dt", "units", "curve")

    def __init__(self, name: str, maker: Callable[..., RfRate], estimator: Estimator | None):
        super().__init__(name, maker)
        self.estimator = estimator
        parts = " and ".join(_part_names(maker))
        self.method = describe_method(_unwrapped(maker), estimator) + f", with {parts}" * bool(
            parts
        )

    def forecast(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Made:
        model = build_model(self.maker, rates, options, seed)
        made, fit = forecast_by(model, self.estimator, size)
        return made, None if fit is None else fit._expected_rates(made)


class FunctionEntry(Entry):
    """A function of (history, size)."""

    offers = ("seed", "n_paths", "level", "curve")

    def forecast(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Made:
        return self.maker(rates, size, **options), None


def contenders_from(models: Any, mode: str | None = None) -> list[Contender]:
    """The contenders in a mapping from names to entries, a list of entries, or one entry.

    With a `mode`, each model that comes without an estimator is calibrated in it.
    """
    usual = None if mode is None else MSECalibration(mode)
    if models is None:
        five = [Merton, Vasicek, CIR, MOU, CEV]
        models = five if usual else [forecast, *five]
    if isinstance(models, Mapping):
        found = [_contender(entry, str(name), usual) for name, entry in models.items()]
    else:
        is_list = isinstance(models, list | tuple) and not _is_pair(models)
        found = [_contender(entry, None, usual) for entry in (models if is_list else [models])]
    if usual and not any(getattr(each, "estimator", None) is usual for each in found):
        raise SettingError(
            f"mode={mode!r} is for models that come without an estimator, and none does. Enter a "
            "class such as Vasicek, or leave mode out."
        )
    return found


def _contender(entry: Any, name: str | None, usual: Estimator | None) -> Contender:
    maker, estimator = entry if _is_pair(entry) else (entry, None)
    inner = _unwrapped(maker)
    own_name = getattr(inner, "__name__", type(inner).__name__)
    suffix = "" if estimator is None else f" {type(estimator).__name__}"
    if isinstance(inner, type) and issubclass(inner, CurveModel):
        return CurveEntry(name or own_name + suffix, inner, _fixed(maker), estimator)
    if isinstance(inner, type) and issubclass(inner, RfRate):
        return ModelEntry(
            name or " + ".join([own_name, *_part_names(maker)]) + suffix, maker, estimator or usual
        )
    if estimator is None and not isinstance(inner, type) and _takes_two(maker):
        return FunctionEntry(name or ("Recommended" if inner is forecast else own_name), maker)
    raise SettingError(
        f"{entry!r} cannot enter a backtest. Give a model class such as Vasicek, a pair such as "
        "(CIR, MaximumLikelihood()), or a function of (history, size)."
    )


def _fixed(maker: Any) -> dict[str, Any]:
    return maker.keywords if isinstance(maker, partial) else {}


def _part_names(maker: Any) -> list[str]:
    fixed = _fixed(maker)
    return [type(fixed[key]).__name__ for key in ("volatility", "shocks") if fixed.get(key)]


def _is_pair(entry: Any) -> bool:
    is_two = isinstance(entry, list | tuple) and len(entry) == 2
    return is_two and isinstance(entry[1], Estimator | None)


def _unwrapped(maker: Any) -> Any:
    return _unwrapped(maker.func) if isinstance(maker, partial) else maker


def _takes_two(function: Any) -> bool:
    try:
        inspect.signature(function).bind_partial("history", "size")
    except (TypeError, ValueError):
        return False
    return True
