"""How the other series of an equation go on after the last observation.

One that the user gives a path follows it. One that has only stepped is held. Any other is a random
walk, or an autoregression where the sample leaves no doubt of that. Its moves are regressed on the
rate's errors, so that the two go together as they did.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import Params
from rfrate.data.units import as_rate
from rfrate.dynamics.exogenous import Exog, as_numbers, chosen_series, declared_series, in_order
from rfrate.errors import DataError, SettingError

_MOST_STEPS_IF_HELD = 3
_SURELY_REVERTS = 5.0  # a t statistic; Dickey and Fuller's 0.1% point is about 4


@dataclass(frozen=True)
class Walk:
    """x′ = x − pull·(x − mean) + loading·error + noise, for a step of the model's `dt`.

    Each array has a row for each of `names`. A series that `is_positive` is reflected at zero.
    """

    names: list[str]
    last: Array
    mean: Array
    pull: Array
    loading: Array
    root: Array  # of the noise's covariance
    is_positive: Array

    @classmethod
    def of(cls, model: "rfrate.RfRate", p: Params, names: list[str]) -> "Walk":
        """The walk that the sample shows, beside the errors of the parameters `p`."""
        plain, starts = model.plain, model.sample.steps
        levels = np.reshape([model._known.values[name] for name in names], (-1, len(model.sample)))
        before, moves = levels[:, starts], levels[:, starts + 1] - levels[:, starts]
        centre = plain.unpack(np.array([np.median(p[name]) for name in plain.names]))
        r, r_next, t = model.steps
        errors = r_next - plain._step_mean(centre, r, t, model.sample.step_lengths)
        spans = np.sqrt(model.sample.step_lengths / model.dt)
        mean = before.mean(axis=1, keepdims=True)
        gaps, moves, errors = (before - mean) * spans, moves / spans, errors / spans
        squares = np.vecdot(gaps, gaps)
        pull = -np.vecdot(gaps, moves) / squares
        std = np.linalg.norm(gaps * (moves + pull[:, None] * gaps), axis=1) / squares
        pull = np.where(pull > _SURELY_REVERTS * std, np.minimum(pull, 1.0), 0.0)[:, None]
        moves = moves + pull * gaps
        loading = (moves @ errors / (errors @ errors))[:, None]
        noise = moves - loading * errors
        sizes, axes = np.linalg.eigh(noise @ noise.T / len(errors))
        is_positive = np.array([_needs_positive(plain, centre, name) for name in names], bool)
        root = axes * np.sqrt(sizes.clip(0))
        return cls(names, levels[:, -1:], mean, pull, loading, root, is_positive)

    def expected(self, spans: Array) -> Array:
        """Series by steps: the mean through each step, for steps of so many `spans` of dt."""
        return self.mean + (self.last - self.mean) * (1 - self.pull) ** (spans.cumsum() - spans)

    def step(self, x: Array, errors: Array, span: float, rng: np.random.Generator) -> None:
        """Move `x`, which is series by paths, in place."""
        x -= (1 - (1 - self.pull) ** span) * (x - self.mean)
        x += self.loading * errors + np.sqrt(span) * self.root @ rng.standard_normal(x.shape)
        x[self.is_positive] = np.abs(x[self.is_positive])


class SeriesAhead:
    """The series through the next steps, whose `lengths` are given, on each of the model's paths.

    Attributes
    ----------
    p : the parameters, with the series as arrays that `advancing` changes in place.
    """

    def __init__(self, model: "rfrate.RfRate", p: Params, lengths: Array, exog: Exog | None):
        names, self._model, self._lengths = declared_series(model), model, lengths
        given = {} if exog is None else chosen_series(exog, names, model.label)
        if exog is not None and not given:
            raise SettingError(f"exog has none of the series of {model.label}: {', '.join(names)}.")
        if not model.has_data and (missing := [name for name in names if name not in given]):
            raise SettingError(
                f"This {model.label} has no history of {missing[0]!r} to go on from. Give its "
                f"path, as exog={{{missing[0]!r}: value}}."
            )
        self._paths = {name: _path(model, name, x, len(lengths)) for name, x in given.items()}
        for name in names:
            if name not in given and _only_steps(values := model._known.values[name]):
                self._paths[name] = np.full(len(lengths), values[-1])
        moving = [name for name in names if name not in self._paths]
        self._walk = Walk.of(model, p, moving) if moving else None
        first = [path[0] for path in self._paths.values()]
        first += [model._known.values[name][-1] for name in moving]
        self._values = np.repeat(np.c_[first], model.n_paths, axis=1)
        self.p = p._with(dict(zip([*self._paths, *moving], self._values, strict=True)))

    def expected(self) -> dict[str, Array]:
        """By name, each series' mean through each step."""
        if self._walk is None:
            return self._paths
        means = self._walk.expected(self._lengths / self._model.dt)
        return self._paths | dict(zip(self._walk.names, means, strict=True))

    def advancing(self, block: slice, rng: np.random.Generator) -> Callable[[Array, Array], None]:
        """For some paths, a function to call with their rates before and after each step."""
        plain, values, count = self._model.plain, self._values[:, block], len(self._paths)
        p = plain._own(self.p.take(block))
        starts = self._model.now + self._lengths.cumsum() - self._lengths
        steps: Iterator[Any] = enumerate(zip(starts, self._lengths, strict=True), 1)

        def advance(before: Array, after: Array) -> None:
            done, (t, dt) = next(steps)
            if done == len(self._lengths):
                return
            if self._walk is not None:
                level = np.maximum(before, 0.0) if plain.positive_rates else before
                errors = after - before + level - plain._step_mean(p, level, t, dt)
                self._walk.step(values[count:], errors, dt / plain.dt, rng)
            values[:count] = np.reshape([path[done] for path in self._paths.values()], (-1, 1))

        return advance


def _only_steps(values: Array) -> bool:
    changes = int(np.count_nonzero(np.diff(values)))
    return changes <= _MOST_STEPS_IF_HELD or len(np.unique(values)) == 2


def _needs_positive(model: "rfrate.RfRate", p: Params, name: str) -> bool:
    """Whether the equation is undefined where the series is below zero, as under a root."""
    series = model._known.at(model.now) | {name: -np.abs(model._known.values[name]).max()}
    given = model.steps.r_to[-1], model.now, p._with(series)
    with np.errstate(all="ignore"):
        return not np.isfinite(model.drift(*given) + model.diffusion(*given)).all()


def _path(model: "rfrate.RfRate", name: str, given: Any, size: int) -> Array:
    """The value through each step: from a number, a value for each step, or a Series by date."""
    if isinstance(given, str):
        given = as_rate(name, given, model.units)
    series = in_order(name, as_numbers(name, given))
    if np.ndim(given) == 0:
        return np.full(size, series.iloc[0])
    if not isinstance(series.index, pd.DatetimeIndex):
        if len(series) != size:
            raise DataError(
                f"The path of {name!r} has {len(series):,} values, for {size:,} steps. Give one "
                "for each step, one number, or a Series by date."
            )
        return series.to_numpy()
    if not model.has_data or model.sample.dates is None:
        raise DataError(f"The path of {name!r} has dates, and the rates have none. Give a list.")
    starts = model.sample.dates[-1:].append(model.sample.index_ahead(size))[:-1].tz_localize(None)
    if series.index[-1] < starts[0] or series.index[0] > starts[-1]:
        raise DataError(
            f"The path of {name!r} runs from {series.index[0]:%Y-%m-%d} to "
            f"{series.index[-1]:%Y-%m-%d}, and the steps start from {starts[0]:%Y-%m-%d} to "
            f"{starts[-1]:%Y-%m-%d}. Give it dates among those, or one number."
        )
    values = np.r_[model._known.values[name][-1], series.to_numpy()]
    return values[series.index.searchsorted(starts, "right")]
