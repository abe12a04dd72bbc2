"""Whatever a user enters in a backtest, behind one interface."""

import inspect
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, cast

import pandas as pd

from rfrate.backtesting.curve_entry import CurveEntry
from rfrate.backtesting.scores import score_paths
from rfrate.backtesting.task import Contender, Scored, Task
from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.core.makers import Maker
from rfrate.curve_models.base import CurveModel
from rfrate.dynamics.components.base import Part
from rfrate.dynamics.exogenous import declared_series, names_in
from rfrate.dynamics.specification import COMPONENTS, label_of
from rfrate.errors import SettingError
from rfrate.estimators.default import describe_method, forecast_by
from rfrate.estimators.mse_calibration import MSECalibration
from rfrate.forecasting.aligned_curve import dated_curve
from rfrate.forecasting.recommended import forecast
from rfrate.models.base import RfRate
from rfrate.models.cev import CEV
from rfrate.models.cir import CIR
from rfrate.models.merton import Merton
from rfrate.models.mou import MOU
from rfrate.models.vasicek import Vasicek
from rfrate.results.returned import StatedForecast, as_paths

# A `Forecast`, paths or a point forecast; and its mean, where the paths give it less well; and any
# estimates.
Made = tuple[Any, Array | None, pd.Series | None]


class Entry(Contender):
    """A user's class or function. Its `maker` is given those of the `offers` that it takes."""

    offers: tuple[str, ...]

    def __init__(self, name: str, maker: Maker):
        self.name, self.maker = name, maker
        self.takes_curve, self.takes_whole_past = maker.takes("curve"), maker.inner is forecast

    @abstractmethod
    def forecast(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Made:
        """The forecast of `size` steps from `rates`."""

    def score(self, task: Task, start: int, origin: int, actual: Array) -> Scored:
        sample, seed = task.history.sample, task.seed(origin)
        offered = {
            "seed": seed,
            "n_paths": task.n_paths,
            "level": task.level,
            "dt": sample.known_dt if sample.is_even else None,  # else each window has its own
            "units": sample.units,
        }
        options = self.maker.taken({name: offered[name] for name in self.offers})
        rates = task.history.between(0 if self.takes_whole_past else start, origin)
        curve = task.curve if self.takes_curve else None
        if isinstance(own_curve := self.maker.fixed.get("curve"), pd.DataFrame):
            curve = dated_curve(own_curve, sample)
        if curve is not None:
            options["curve"] = curve.loc[: rates.index[-1].tz_localize(None)].copy()
        if exog := self._exog(task):
            options["exog"] = task.history.cut(exog, 0 if self.takes_whole_past else start, origin)
        made, mean, params = self.forecast(rates, task.size, options, seed)
        scored = slice(task.steps[0] - 1, None)
        paths = as_paths(made, task.size, f"The contender {self.name!r}")
        scores = score_paths(paths[:, scored], actual, task.level)
        if mean is not None:
            scores[0] = mean[scored]
        if isinstance(made, StatedForecast):
            scores[1:3] = made.band(task.level)[:, scored]
        return Scored(scores, params)

    def _exog(self, task: Task) -> dict[str, pd.Series]:
        """The whole of each series that it reads: its own, or else the backtest's."""
        if (own := self.maker.fixed.get("exog")) is not None and self.series_among(names_in(own)):
            return task.history.beside(own, self.series_among(names_in(own)))
        return {name: task.exog[name] for name in self.series_among(list(task.exog))}


class ModelEntry(Entry):
    """A model, fitted afresh to each window."""

    offers = ("seed", "n_paths", "dt", "units")

    def __init__(self, name: str, maker: Maker, estimator: Estimator | None):
        super().__init__(name, maker)
        self.estimator = estimator
        self.method = describe_method(cast(type, maker.inner), estimator)
        if parts := _parts(maker):
            self.method += f", with {' and '.join(type(part).__name__ for part in parts)}"

    def forecast(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Made:
        model = self.maker.build(rates, options, seed)
        made, fit = forecast_by(model, self.estimator, size)
        return (made, None, None) if fit is None else (made, fit._expected_rates(made), fit.params)

    def series_among(self, names: Collection[str]) -> Collection[str]:
        return [name for name in declared_series(self.maker.inner) if name in names]


class FunctionEntry(Entry):
    """A function of (history, size)."""

    offers = ("seed", "n_paths", "level")

    def forecast(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Made:
        return self.maker.call(rates, size, **options), None, None

    def series_among(self, names: Collection[str]) -> Collection[str]:
        return names if "exog" in inspect.signature(self.maker.inner).parameters else ()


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
    if usual and not any(each.estimator is usual for each in found):
        raise SettingError(
            f"mode={mode!r} is for models that come without an estimator, and none does. Enter a "
            "class such as Vasicek, or leave mode out."
        )
    return found


def _contender(entry: Any, name: str | None, usual: Estimator | None) -> Contender:
    call, estimator = entry if _is_pair(entry) else (entry, None)
    maker, suffix = Maker(call), "" if estimator is None else f" {type(estimator).__name__}"
    if maker.makes(CurveModel):
        return CurveEntry(name or maker.name + suffix, maker, estimator)
    if maker.makes(RfRate):
        held = maker.fixed.get("fixed")
        label = (
            label_of(maker.name, _parts(maker), held if isinstance(held, Mapping) else {}) + suffix
        )
        return ModelEntry(name or label, maker, estimator or usual)
    if estimator is None and not maker.makes(object) and _takes_two(call):
        return FunctionEntry(
            name or ("Recommended" if maker.inner is forecast else maker.name), maker
        )
    raise SettingError(
        f"{entry!r} cannot enter a backtest. Give a model class such as Vasicek, a pair such as "
        "(CIR, MaximumLikelihood()), or a function of (history, size)."
    )


def _parts(maker: Maker) -> list[Part]:
    return [part for name in COMPONENTS if isinstance(part := maker.fixed.get(name), Part)]


def _is_pair(entry: Any) -> bool:
    is_two = isinstance(entry, list | tuple) and len(entry) == 2
    return is_two and isinstance(entry[1], Estimator | None)


def _takes_two(function: Any) -> bool:
    try:
        inspect.signature(function).bind_partial("history", "size")
    except (TypeError, ValueError):
        return False
    return True
