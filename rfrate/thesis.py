"""The classes of the original thesis program, so that scripts written for it run.

As there, dates play no part and time is counted in steps.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array
from rfrate.checks import check_count, check_number
from rfrate.data.sample import Sample
from rfrate.data.units import resolve_units
from rfrate.dynamics.memory import require_memory
from rfrate.estimators.calibration.band import band_edges
from rfrate.models.base import RfRate
from rfrate.models.merton import Merton
from rfrate.models.vasicek import Vasicek

__all__ = ["rfRate", "rfRateMerton", "rfRateVasicek"]


class _Parameters(pd.Series):
    """Named parameters that also answer to their position, as in ``params[0]``."""

    def __getitem__(self, key: Any) -> Any:
        return self.iloc[key] if isinstance(key, int) else super().__getitem__(key)


class rfRate(RfRate):
    """`RfRate` under the original spellings, with mode "E" for "M"."""

    def __init__(
        self,
        train_sample: Any = None,
        n_paths: int = 1000,
        train_random_vars: Any = None,
        **options: Any,
    ) -> None:
        if isinstance(train_sample, pd.Series | pd.DataFrame):
            options["units"] = resolve_units(options.get("units"), train_sample)
            train_sample = Sample.of(train_sample).values
        super().__init__(train_sample, n_paths, train_random_vars, **options)

    def named(self, theta: Any) -> pd.Series:
        return _Parameters(super().named(theta))

    def naiveEstimates(self) -> pd.Series:
        """The start of a calibration. A script may override it under this name."""
        return super().naive_estimates()

    def naive_estimates(self) -> pd.Series:
        return self.naiveEstimates()

    def calibrate(
        self, learning_rate: float = 0.01, n_calibrations: int = 100, mode: str | None = None
    ) -> pd.Series:
        return super().calibrate(learning_rate, n_calibrations, "M" if mode == "E" else mode)

    def estimateFutureRates(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int = 100,
        size: int = 40,
        mode: str | None = None,
    ) -> tuple[Array, Array, Array]:
        """The paths, and the upper and the lower order statistic of their 95% band."""
        paths = self.estimate_future_rates(learning_rate, n_calibrations, size, mode).paths
        lower, upper = band_edges(paths)
        return paths.copy(), upper, lower


class rfRateVasicek(rfRate, Vasicek):
    """`Vasicek` under the original spellings. The original's fixed grid is not reproduced."""


class rfRateMerton(rfRate, Merton):
    """The original Merton program, to the digit. It departs from `Merton` in three ways.

    Its error is that of the whole path, not of one step, and its descent direction is not that
    error's exact gradient. Path i always draws from ``RandomState(i)``, whatever the seed. Its
    stopping rule compares each observation with the band one step later.
    """

    def simulate(
        self, params: Any, first_value: float, size: int, scheme: str | None = None, **options: Any
    ) -> Array:
        p = self.as_params(params)
        if scheme is not None or options or np.ndim(p.alpha):
            return super().simulate(p, first_value, size, scheme, **options)
        walks = _walks(self.n_paths, check_count("size", size))
        trend = p.alpha * self.dt * np.arange(1, size + 1)
        return check_number("first_value", first_value) + trend + p.sigma * self.dt**0.5 * walks

    def calibrate(
        self, learning_rate: float = 0.01, n_calibrations: int = 100, mode: str | None = None
    ) -> pd.Series:
        if mode not in (None, "G"):
            return super().calibrate(learning_rate, n_calibrations, mode)
        rate = check_number("learning_rate", learning_rate, positive=True)
        per_step = np.array([self.dt, self.dt**0.5])
        theta = self._vector(self.naive_estimates()) * per_step
        rises = self.sample.values - self.sample.values[0]
        slopes, offsets = self._descent_direction(rises)
        steps_ahead = np.arange(1, len(rises) + 1)
        lower, upper = band_edges(_walks(self.n_paths, len(rises)))
        for _ in range(check_count("n_calibrations", n_calibrations, least=0) - 1):
            alpha, sigma = proposal = theta - rate * (slopes @ theta - offsets)
            noise = rises - alpha * steps_ahead
            if not ((sigma * lower <= noise) & (noise <= sigma * upper)).all():
                break
            theta = proposal
        return self.named(theta / per_step)

    def _descent_direction(self, rises: Array) -> tuple[Array, Array]:
        """(2·mean(e), 2·mean(e·ξ)) as slopes @ (α, σ) − offsets: the error e is linear in both."""
        normals = self.train_random_vars
        walks = normals.cumsum(axis=1) - normals[:, :1]
        steps, shocks = np.arange(len(rises)), normals.mean(axis=0)
        slopes = [[steps.mean(), walks.mean()], [(steps * shocks).mean(), (walks * normals).mean()]]
        return 2 * np.array(slopes), 2 * np.array([rises.mean(), (rises * shocks).mean()])


@lru_cache(maxsize=2)  # the training period and the forecast
def _walks(n_paths: int, size: int) -> Array:
    """The running sums of the original program's normal draws."""
    require_memory(n_paths, size)
    walks, state = np.empty((n_paths, size)), np.random.RandomState()
    for path, walk in enumerate(walks):
        state.seed(path)  # far quicker than a new RandomState, and the same stream
        np.cumsum(state.standard_normal(size), out=walk)
    return walks
