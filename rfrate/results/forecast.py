"""Simulated futures of a rate, and the band that they make."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
import pandas as pd

from rfrate.bases.result import TableResult
from rfrate.core.arguments import RatesLike
from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_level
from rfrate.data.date_index import with_dates
from rfrate.data.sample import Sample
from rfrate.data.units import Rate, as_rate
from rfrate.errors import SettingError, SimulationError
from rfrate.results.quantiles import central_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes


T = TypeVar("T")


class BaseForecast(TableResult, Generic[T]):
    """Simulated paths with their mean and their band, of one rate or of a curve."""

    paths: Array
    level: float
    name: str

    @property
    def mean(self) -> T:
        """The point forecast."""
        return self._labelled(self.paths.mean(axis=0), "mean")

    @property
    def lower(self) -> T:
        """The band's lower edge."""
        return self._labelled(self._band[0].copy(), "lower")

    @property
    def upper(self) -> T:
        """The band's upper edge."""
        return self._labelled(self._band[1].copy(), "upper")

    @abstractmethod
    def band(self, level: float) -> Array:
        """The central band of the forecast at any probability.

        Parameters
        ----------
        level : float
            The probability inside the band.

        Returns
        -------
        ndarray
            The lower and the upper edge on the first axis, and the steps on the second.
        """

    @abstractmethod
    def _labelled(self, values: Array, name: str) -> T: ...

    @cached_property
    def _band(self) -> Array:
        return self.band(self.level)

    @property
    def _fan_levels(self) -> list[float]:
        return [level for level in {0.5, 0.8, self.level} if level <= self.level]

    @property
    def _heading(self) -> str:
        n_paths, size = self.paths.shape[:2]
        return f"{self.name}: {size:,} steps, {n_paths:,} paths, {100 * self.level:g}% band"


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(BaseForecast[Values]):
    """Simulated paths of one rate, with their mean and their band.

    `mean`, `lower` and `upper` have a value for each step: Series where the history has dates, and
    arrays where it has none. A forecast unpacks as ``paths, upper, lower``. The arguments are also
    attributes.

    Parameters
    ----------
    paths : ndarray
        `n_paths` by the steps ahead, in the history's units. The attribute is read-only.
    history : Sample
        The rates that the paths continue.
    level : float, default 0.95
        The probability between `lower` and `upper`.
    name : str, default "Forecast"
        What made the forecast.
    """

    _why_no_prices = (
        "A Forecast has no prices. It follows one rate: forecast a table of two or more "
        "maturities, or give a fit."
    )

    paths: Array
    history: Sample
    _: KW_ONLY
    level: float = 0.95
    name: str = "Forecast"

    def __post_init__(self) -> None:
        check_level(self.level)
        paths = np.asarray(self.paths, dtype=float).view()
        if paths.ndim != 2 or not np.isfinite(paths.sum()):
            raise SimulationError("A forecast needs finite paths, as an array of n_paths by size.")
        paths.flags.writeable = False
        object.__setattr__(self, "paths", paths)

    @cached_property
    def index(self) -> pd.Index:
        """The dates ahead, or the steps from 1 where the history has no dates."""
        return self.history.index_ahead(self.paths.shape[1])

    def band(self, level: float) -> Array:
        return central_band(self.paths, level)

    def probability(self, below: Rate | None = None, above: Rate | None = None) -> pd.Series:
        """The probability, at each step, that the rate is below one level or above another.

        With both, it is the probability that both hold: a rate between `above` and `below`.

        Parameters
        ----------
        below, above : float or str, optional
            Levels in the history's units, or text such as "3%". Give at least one.

        Returns
        -------
        Series
            The share of the paths, by date or by step.

        Examples
        --------
        >>> import rfrate
        >>> forecast = rfrate.Vasicek(rfrate.load_tbill(), seed=1).fit().forecast(4)
        >>> bool(forecast.probability(below=3.0).iloc[-1] > 0.9)
        True
        """
        if below is None and above is None:
            raise SettingError("Give the level whose probability you want, as below= or above=.")
        units = self.history.units
        high = np.inf if below is None else as_rate("below", below, units)
        low = -np.inf if above is None else as_rate("above", above, units)
        if low >= high:
            raise SettingError(
                f"No rate is both below {high:g} and above {low:g}. For either of the two, add "
                "their probabilities."
            )
        shares = ((low < self.paths) & (self.paths < high)).mean(axis=0)
        return pd.Series(shares, self.index, name="probability")

    def to_frame(self) -> pd.DataFrame:
        """The forecast as a table.

        Returns
        -------
        DataFrame
            A row for each step: `mean`, `lower` and `upper`.
        """
        return pd.DataFrame(
            {"mean": self.mean, "lower": self.lower, "upper": self.upper}, self.index
        )

    def plot(self, ax: "Axes | None" = None, *, actual: RatesLike | None = None) -> "Axes":
        """Draw the fan chart of the forecast, after the recent history.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.
        actual : Series or array_like, optional
            The rates that followed, to draw over the fan.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.fan import fan_chart

        history, size = self.history, self.paths.shape[1]
        times = np.arange(1 - len(history), 1) if history.dates is None else history.dates
        recent = slice(-max(3 * size, 30), None)
        # Holidays put the observed dates later than those foreseen; the steps are what match.
        ahead, actual = self.index, with_dates(actual)
        if isinstance(getattr(actual, "index", None), pd.DatetimeIndex) and len(actual) >= size:
            ahead = ahead if history.dates is None else actual.index[:size]
        return fan_chart(
            pd.Series(history.values[recent], times[recent]),
            pd.Series(np.asarray(self.mean), ahead),
            {level: self.band(level) for level in self._fan_levels},
            actual=None if actual is None else np.asarray(actual, dtype=float).ravel()[:size],
            title=f"{self.name}: {history.name}" if history.name else self.name,
            units=history.units,
            ax=ax,
        )

    def __iter__(self) -> Iterator[Values]:
        return iter((self.paths, self.upper, self.lower))

    def _labelled(self, values: Array, name: str) -> Values:
        if self.history.dates is None:
            return values
        rates = pd.Series(values, self.index, name=name)
        rates.attrs = {"units": self.history.units} if self.history.units else {}
        return rates
