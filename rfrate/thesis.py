"""The classes of the original thesis program, so that scripts written for it run.

As there, dates play no part and time is counted in steps.
"""

from abc import ABCMeta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfrate.core.arguments import ParamsLike, RatesLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_count, check_number
from rfrate.core.memory import require_memory
from rfrate.core.parameters import Params
from rfrate.core.seeds import Seed
from rfrate.data.horizons import Horizon
from rfrate.data.sample import Sample
from rfrate.data.units import Rate, as_rate, resolve_units
from rfrate.estimators.calibration.band import band_edges
from rfrate.estimators.calibration.loss import check_normals
from rfrate.estimators.calibration.naive import require_equation
from rfrate.estimators.calibration.overrides import own_forecast
from rfrate.estimators.calibration.search import stop_short
from rfrate.models.base import RfRate
from rfrate.models.merton import Merton
from rfrate.models.vasicek import Vasicek
from rfrate.results.forecast import Forecast

__all__ = ["rfRate", "rfRateMerton", "rfRateVasicek"]


class _Parameters(pd.Series):
    """Named parameters that also answer to their position, as in ``params[0]``."""

    def __getitem__(self, key: Any) -> Any:
        return self.iloc[key] if isinstance(key, int) else super().__getitem__(key)


class _Concrete(ABCMeta):
    """The thesis's classes need no drift or diffusion: one may simulate and calibrate by itself."""

    def __init__(cls, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        cls.__abstractmethods__ = frozenset()


class rfRate(RfRate, metaclass=_Concrete):
    """`RfRate` under the spellings of the original thesis program, with mode "E" for "M".

    A subclass either declares an equation, or writes `simulate`, `calibrate` and
    `estimateFutureRates`. As in the original, a script repeats without a seed.

    Parameters
    ----------
    train_sample : Series or array_like, optional
        The history of the rate. Any dates are ignored, and time is counted in steps.
    n_paths : int, default 1000
        The number of simulated paths.
    train_random_vars : array_like, optional
        The fixed standard normal draws. Of a larger matrix, the first rows and columns serve.
    **options : dict
        The keyword arguments of `RfRate`.
    """

    seed: Seed = 0

    def __init__(
        self,
        train_sample: RatesLike | None = None,
        n_paths: int = 1000,
        train_random_vars: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        if isinstance(train_sample, pd.Series | pd.DataFrame):
            options["units"] = resolve_units(options.get("units"), train_sample)
            train_sample = Sample.of(train_sample).values
        if options.get("seed") is None:
            options["seed"] = self.seed
        if self.parameters:
            super().__init__(train_sample, n_paths, **options)
        else:  # a class with no equation still holds its data as any model does
            vars(self).update(vars(Merton(train_sample, n_paths, **options)), names=[])
        if train_random_vars is not None:
            shape = (self.n_paths, len(self.sample))
            self.train_random_vars = check_normals(_corner(train_random_vars, shape), *shape)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for old, adapter in _ADAPTERS.items():
            if old in vars(cls) and adapter.__name__ not in vars(cls):
                setattr(cls, adapter.__name__, adapter)

    @property
    def train_sample(self) -> Array | None:
        """The training rates. A script's own constructor may assign them."""
        return super().train_sample

    @train_sample.setter
    def train_sample(self, rates: Any) -> None:
        fresh = rfRateMerton(rates, dt=vars(self).get("dt"))
        fresh.names = [each.name for each in self.parameters]
        vars(self).update({**vars(fresh), **vars(self)}, has_data=True)
        for derived in ("steps", "loss"):
            vars(self).pop(derived, None)
        self._take(Sample.of(fresh.sample.values, dt=self.dt))

    def named(self, theta: ArrayLike) -> pd.Series:
        return _Parameters(super().named(theta))

    def naiveEstimates(self) -> pd.Series:
        """The start of a calibration. A script may override it under this name.

        Returns
        -------
        Series
            The parameters.
        """
        return self._unadapted("naive_estimates")()

    def calibrate(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        mode: str | None = None,
    ) -> pd.Series:
        return super().calibrate(learning_rate, n_calibrations, "M" if mode == "E" else mode)

    def estimateFutureRates(
        self,
        learning_rate: float = 0.01,
        n_calibrations: int | None = None,
        size: int = 40,
        mode: str | None = None,
    ) -> tuple[Array, Array, Array]:
        """Calibrate the model, and then simulate on from the last observation.

        Parameters
        ----------
        learning_rate : float, default 0.01
            The length of a step of gradient descent, in standardised units.
        n_calibrations : int, optional
            The most steps of gradient descent. By default 10 / `learning_rate`.
        size : int, default 40
            The number of steps ahead.
        mode : {"G", "M", "E"}, optional
            Gradient descent, or under either of the other letters a search on a grid.

        Returns
        -------
        tuple
            The paths, and the upper and the lower order statistic of their 95% band.
        """
        forecast = self._unadapted("estimate_future_rates")
        paths = forecast(learning_rate, n_calibrations, size, mode).paths
        lower, upper = band_edges(paths)
        return paths.copy(), upper, lower

    def _unadapted(self, name: str) -> Any:
        """The member under its new name, past any adapter that would lead back to the old one."""
        found = (vars(cls)[name] for cls in type(self).__mro__ if name in vars(cls))
        return next(each for each in found if each not in _ADAPTERS.values()).__get__(self)

    def as_params(self, params: ParamsLike) -> Params:
        require_equation(self)
        return super().as_params(params)


def naive_estimates(self: rfRate) -> pd.Series:
    """A script's `naiveEstimates`, under the name that the library calls."""
    return self.naiveEstimates()


def estimate_future_rates(
    self: rfRate,
    learning_rate: float = 0.01,
    n_calibrations: int | None = None,
    size: Horizon = 40,
    mode: str | None = None,
) -> Forecast:
    """A script's `estimateFutureRates`, likewise."""
    settings = (learning_rate, n_calibrations, self._steps_in(size), mode)
    return own_forecast(self, *settings, member="estimateFutureRates")


_ADAPTERS = {"naiveEstimates": naive_estimates, "estimateFutureRates": estimate_future_rates}


class rfRateVasicek(rfRate, Vasicek):
    """`Vasicek` under the thesis's spellings: dr = (α − βr) dt + σ dW, with time in steps.

    The original program's fixed grid is not reproduced.

    Parameters
    ----------
    train_sample, n_paths, train_random_vars
        As for `rfRate`.
    **options : dict
        The keyword arguments of `RfRate`.
    """


class rfRateMerton(rfRate, Merton):
    """The thesis's Merton program, to the digit: dr = α dt + σ dW, with time in steps.

    It departs from `Merton` in three ways. Its error is that of the whole path, not of one step,
    and its descent direction is not that error's exact gradient. Path i always draws from
    ``RandomState(i)``, whatever the seed. Its stopping rule compares each observation with the band
    one step later.

    Parameters
    ----------
    train_sample, n_paths, train_random_vars
        As for `rfRate`.
    **options : dict
        The keyword arguments of `RfRate`.
    """

    def simulate(
        self,
        params: ParamsLike,
        first_value: Rate,
        size: Horizon | None = None,
        scheme: str | None = None,
        **options: Any,
    ) -> Array:
        """Simulate paths of the rate, by default on the original program's random walks.

        Parameters
        ----------
        params, first_value, size, scheme
            As for `RfRate.simulate`.
        **options : dict
            The keyword arguments of that method.

        Returns
        -------
        ndarray
            `n_paths` by `size`, without the first value.
        """
        p = self.as_params(params)
        if scheme is not None or options or np.ndim(p.alpha):
            return super().simulate(p, first_value, size, scheme, **options)
        walks = _walks(self.n_paths, size := self._steps_in(size))
        trend = p.alpha * self.dt * np.arange(1, size + 1)
        return (
            as_rate("first_value", first_value, self.units) + trend + p.sigma * self.dt**0.5 * walks
        )

    def calibrate(
        self, learning_rate: float = 0.01, n_calibrations: int | None = 100, mode: str | None = None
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
        limit = check_count("n_calibrations", 100 if n_calibrations is None else n_calibrations, 0)
        for _ in range(limit - 1):
            alpha, sigma = proposal = theta - rate * (slopes @ theta - offsets)
            noise = rises - alpha * steps_ahead
            if not ((sigma * lower <= noise) & (noise <= sigma * upper)).all():
                break
            theta = proposal
        else:
            stop_short(self, f"it reached its limit of {limit:,} passes", "Raise n_calibrations.")
        return self.named(theta / per_step)

    def _descent_direction(self, rises: Array) -> tuple[Array, Array]:
        """(2·mean(e), 2·mean(e·ξ)) as slopes @ (α, σ) − offsets: the error e is linear in both."""
        normals = self.train_random_vars
        walks = normals.cumsum(axis=1) - normals[:, :1]
        steps, shocks = np.arange(len(rises)), normals.mean(axis=0)
        slopes = [[steps.mean(), walks.mean()], [(steps * shocks).mean(), (walks * normals).mean()]]
        return 2 * np.array(slopes), 2 * np.array([rises.mean(), (rises * shocks).mean()])


def _corner(matrix: Any, shape: tuple[int, int]) -> Any:
    """The first rows and columns of `matrix`, or of its transpose, if it has enough."""
    draws = np.asarray(matrix, dtype=None if hasattr(matrix, "shape") else object)
    if draws.ndim != 2 or draws.shape in (shape, shape[::-1]):
        return draws
    # The side that matches the number of paths is theirs.
    if draws.shape[0] != shape[0] and (draws.shape[1] == shape[0] or len(draws) < shape[0]):
        draws = draws.T
    return draws[: shape[0], : shape[1]] if np.less_equal(shape, draws.shape).all() else matrix


@lru_cache(maxsize=2)  # the training period and the forecast
def _walks(n_paths: int, size: int) -> Array:
    """The running sums of the original program's normal draws."""
    require_memory(n_paths, size)
    walks, state = np.empty((n_paths, size)), np.random.RandomState()
    for path, walk in enumerate(walks):
        state.seed(path)  # far quicker than a new RandomState, and the same stream
        np.cumsum(state.standard_normal(size), out=walk)
    return walks
