"""Whatever a user enters in a backtest, behind one interface."""

import inspect
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array
from rfrate.backtesting.history import History
from rfrate.backtesting.scores import score_paths
from rfrate.errors import SettingError
from rfrate.estimators.base import Estimator
from rfrate.forecasting.aligned_curve import dated_curve
from rfrate.forecasting.recommended import forecast
from rfrate.models.base import RfRate
from rfrate.results.forecast import Forecast


@dataclass(frozen=True, eq=False)
class Task:
    """What all forecasts of one series share. `steps` are those scored, counted from 1."""

    history: History
    curve: pd.DataFrame | None
    steps: Array
    level: float
    n_paths: int
    entropy: int

    @property
    def size(self) -> int:
        """The number of steps to forecast."""
        return int(self.steps[-1])

    def seed(self, name: str, origin: int) -> int:
        """A seed that neither rivals nor workers can change, and that any library accepts."""
        key = (origin, zlib.crc32(name.encode()))
        return int(np.random.SeedSequence(self.entropy, spawn_key=key).generate_state(1)[0])


class Contender(ABC):
    """A named way to forecast."""

    name: str
    takes_curve: bool = False
    takes_whole_past: bool = False

    @abstractmethod
    def score(self, task: Task, start: int, origin: int, actual: Array) -> Array:
        """Forecast from the observations `start` to `origin`, and score that against `actual`."""


class Entry(Contender):
    """A user's class or function. Its `maker` is given those of the `offers` that it takes."""

    offers: tuple[str, ...]

    def __init__(self, name: str, maker: Callable[..., Any]):
        self.name, self.maker = name, maker
        fixed = maker.keywords if isinstance(maker, partial) else {}
        self.wanted = _keywords_taken(_unwrapped(maker), self.offers) - fixed.keys()
        self.takes_curve = "curve" in self.wanted
        self.takes_whole_past = _unwrapped(maker) is forecast
        self.own_curve = fixed.get("curve")

    @abstractmethod
    def paths(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Array:
        """The forecast from `rates`, as paths of `size` steps."""

    def score(self, task: Task, start: int, origin: int, actual: Array) -> Array:
        sample, seed = task.history.sample, task.seed(self.name, origin)
        offered = {
            "seed": seed,
            "n_paths": task.n_paths,
            "level": task.level,
            "dt": sample.known_dt,
            "units": sample.units,
        }
        options: dict[str, Any] = {name: offered[name] for name in self.wanted - {"curve"}}
        rates = task.history.between(0 if self.takes_whole_past else start, origin)
        curve = task.curve if self.takes_curve else None
        if isinstance(self.own_curve, pd.DataFrame):
            curve = dated_curve(self.own_curve, sample)
        if curve is not None:
            options["curve"] = curve.loc[: rates.index[-1].tz_localize(None)].copy()
        paths = self.paths(rates, task.size, options, seed)
        return score_paths(paths[:, task.steps[0] - 1 :], actual, task.level)


class ModelEntry(Entry):
    """A model, fitted afresh to each window."""

    offers = ("seed", "n_paths", "dt", "units", "curve")

    def __init__(self, name: str, maker: Callable[..., RfRate], estimator: Estimator | None):
        super().__init__(name, maker)
        self.estimator = estimator

    def paths(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Array:
        model = self.maker(rates, **options)
        if model.seed is None:  # a subclass whose constructor takes none
            model.seed = seed
        return model.fit(self.estimator).forecast(size).paths


class FunctionEntry(Entry):
    """A function of (history, size) that returns a `Forecast`, paths or a point forecast."""

    offers = ("seed", "n_paths", "level", "curve")

    def paths(self, rates: Any, size: int, options: dict[str, Any], seed: int) -> Array:
        result = self.maker(rates, size, **options)
        if isinstance(result, Forecast):
            result = result.paths
        try:
            paths = np.asarray(result)
        except ValueError:  # rows of unequal length
            paths = np.array(None)
        is_numbers = paths.dtype.kind in "fiu"
        if is_numbers and paths.ndim == 0:
            paths = np.full(size, paths)
        if not is_numbers or paths.ndim > 2 or paths.shape[-1] != size or not paths.size:
            found = f"an array of shape {paths.shape}" if is_numbers else type(result).__name__
            raise SettingError(
                f"The contender {self.name!r} returned {found}. Return a Forecast, paths of shape "
                f"(n_paths, {size}), or a point forecast of {size} values."
            )
        return np.atleast_2d(paths).astype(float, copy=False)


def contenders_from(models: Any) -> list[Contender]:
    """The contenders in a mapping from names to entries, a list of entries, or one entry."""
    if models is None:
        from rfrate.models.cev import CEV
        from rfrate.models.cir import CIR
        from rfrate.models.merton import Merton
        from rfrate.models.mou import MOU
        from rfrate.models.vasicek import Vasicek

        models = [forecast, Merton, Vasicek, CIR, MOU, CEV]
    if isinstance(models, Mapping):
        return [_contender(entry, str(name)) for name, entry in models.items()]
    is_list = isinstance(models, list | tuple) and not _is_pair(models)
    return [_contender(entry, None) for entry in (models if is_list else [models])]


def _contender(entry: Any, name: str | None) -> Contender:
    maker, estimator = entry if _is_pair(entry) else (entry, None)
    inner = _unwrapped(maker)
    own_name = getattr(inner, "__name__", type(inner).__name__)
    if isinstance(inner, type) and issubclass(inner, RfRate):
        suffix = "" if estimator is None else f" {type(estimator).__name__}"
        return ModelEntry(name or own_name + suffix, maker, estimator)
    if estimator is None and not isinstance(inner, type) and _takes_two(maker):
        return FunctionEntry(name or ("Recommended" if inner is forecast else own_name), maker)
    raise SettingError(
        f"{entry!r} cannot enter a backtest. Give a model class such as Vasicek, a pair such as "
        "(CIR, MaximumLikelihood()), or a function of (history, size)."
    )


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


def _keywords_taken(maker: Any, names: tuple[str, ...]) -> set[str]:
    """Those of `names` that `maker` takes. A class is taken to hand `**keywords` to its base."""
    is_class = isinstance(maker, type)
    named: set[str] = set()
    for function in [each.__init__ for each in maker.__mro__] if is_class else [maker]:
        parameters = inspect.signature(function).parameters
        named.update(parameters)
        if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
            return named.intersection(names)
    return set(names)
