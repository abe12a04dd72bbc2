"""A model of the whole curve as a contender for one of its maturities."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.backtesting.scores import score_paths
from rfrate.backtesting.task import Contender, Scored, Task
from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.core.makers import Maker
from rfrate.core.overrides import is_built_in, is_user_defined
from rfrate.curve_models.base import CurveModel
from rfrate.curve_models.fit import CurveFit
from rfrate.data.maturities import maturity_or_none
from rfrate.data.sample import Sample
from rfrate.errors import DataError, SettingError
from rfrate.estimators.maximum_likelihood import MaximumLikelihood
from rfrate.forecasting.aligned_curve import dated_curve


class CurveEntry(Contender):
    """It is fitted to all the yields on the window's dates, and scored on the series' maturity."""

    takes_curve = takes_table = True

    def __init__(self, name: str, maker: Maker, estimator: Estimator | None):
        self.name, self.estimator, fixed = name, estimator, dict(maker.fixed)
        self.own_table, self.maker = fixed.pop("yields", None), Maker(partial(maker.inner, **fixed))
        has_own_fit = is_user_defined(maker.inner, "fit")
        usual = "its own fit" if has_own_fit else repr(MaximumLikelihood())
        self.method = f"{estimator or usual}, on the whole curve"
        if not has_own_fit:
            self.estimator = _Remembered(estimator or MaximumLikelihood(), {})

    def score(self, task: Task, start: int, origin: int, actual: Array) -> Scored:
        sample = task.history.sample
        table = task.table if self.own_table is None else dated_curve(self.own_table, sample)
        if table is None or sample.dates is None:
            raise SettingError(
                f"{self.name} models the whole curve. Backtest a table of yields by date and "
                "maturity, or give one as curve=."
            )
        window = table[table.index.isin(sample.dates[start:origin].tz_localize(None))]
        label = self._label(window, sample, origin)
        seed, units = task.seed(origin), table.attrs.get("units") or sample.units
        offered = {"seed": seed, "n_paths": task.n_paths, "units": units}
        model = self.maker.build(window.dropna(axis=1, how="all"), self.maker.taken(offered), seed)
        fit, scored = model.fit(self.estimator), slice(task.steps[0] - 1, None)
        scores = score_paths(fit.forecast(task.size)[label].paths[:, scored], actual, task.level)
        if isinstance(fit, CurveFit) and (mean := fit._expected_quotes(task.size)) is not None:
            scores[0] = mean[label].to_numpy()[scored]
        return Scored(scores, fit.params if isinstance(fit, CurveFit) else None)

    def _label(self, window: pd.DataFrame, sample: Sample, origin: int) -> Hashable:
        """The column that holds the series."""
        years = maturity_or_none(sample.name)
        labels = [label for label in window if years and maturity_or_none(label) == years]
        if not labels:
            raise SettingError(
                f"{self.name} forecasts the curve's maturities, and the series {sample.name!r} is "
                f"none of them. Name it after one of {', '.join(map(str, window))}."
            )
        last, day = sample.values[origin - 1], sample.place(origin - 1)
        is_today = len(window) and f"{window.index[-1]:%Y-%m-%d}" == day
        if not (is_today and np.isclose(window[labels[0]].iloc[-1], last)):
            raise DataError(
                f"The curve's {labels[0]} on {day} is not the series' {last:g}. Give the series "
                "and the curve from one table, in the same units."
            )
        return labels[0]


@dataclass(frozen=True, repr=False)
class _Remembered(Estimator):
    """An estimator that fits each window once, for all the maturities that are scored on it."""

    estimator: Estimator
    states: dict[Hashable, Any]

    def estimate(self, model: CurveModel) -> Any:
        key = hash(model.panel.table.index.to_numpy().tobytes())
        if key in self.states:
            return model.restore(self.estimator, self.states[key])
        fit = self.estimator.estimate(model)
        if is_built_in(type(fit)):
            self.states[key] = fit.state
        return fit

    def __repr__(self) -> str:
        return repr(self.estimator)
