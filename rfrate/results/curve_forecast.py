"""Simulated futures of a whole yield curve."""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfrate.bases.futures import Futures
from rfrate.bases.source import PriceSource
from rfrate.core.arguments import Maturities, Maturity
from rfrate.core.arrays import Array
from rfrate.core.checks import check_count, check_level, check_number
from rfrate.curves.quotes import Quotes
from rfrate.data.horizons import Horizon, steps_in
from rfrate.data.maturities import maturity_or_none
from rfrate.data.sample import Sample
from rfrate.errors import DataError, DataWarning, PricingError, SettingError, SimulationError
from rfrate.results.forecast import BaseForecast, Forecast
from rfrate.results.quantiles import central_band
from rfrate.risk.revaluation import CurveFutures

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class CurveForecast(BaseForecast[pd.DataFrame], PriceSource):
    """Joint simulated paths of all the maturities in a table of yields, quoted as the table is.

    `mean`, `lower` and `upper` have a row for each step and a column for each maturity. ``future["2
    Yr"]`` is one maturity's `Forecast`, and `Portfolio.risk` revalues holdings on every path. The
    arguments are also attributes.

    Parameters
    ----------
    paths : ndarray
        `n_paths` by the steps ahead by the columns. The attribute is read-only.
    history : DataFrame
        The table that the paths continue, with its gaps filled. Its last row is today.
    units, quotes, compounding
        What the numbers mean, as for `YieldCurve.from_quotes`.
    dt : float, optional
        The length of one step, in years. By default it follows from the dates.
    imputed : tuple, optional
        The columns that have no quote today. Prices rest on the others.
    level : float, default 0.95
        The probability between `lower` and `upper`.
    name : str, default "Forecast"
        What made the forecast.
    """

    paths: Array
    history: pd.DataFrame
    _: KW_ONLY
    units: str | None = None
    quotes: str | Quotes | None = None
    compounding: str | None = None
    dt: float | None = None
    imputed: tuple[Hashable, ...] = ()
    level: float = 0.95
    name: str = "Forecast"
    _quoting: Quotes = field(init=False)
    _most_rows = None

    def __post_init__(self) -> None:
        check_level(self.level)
        paths, history = np.asarray(self.paths, dtype=float).view(), self.history
        if paths.ndim != 3 or paths.shape[2] != history.shape[1] or not np.isfinite(paths.sum()):
            raise SimulationError(
                "A curve forecast needs finite paths, as an array of n_paths by size by the "
                f"history's {history.shape[1]} columns."
            )
        yields = history.to_numpy(dtype=float, copy=True)
        if not np.isfinite(yields).all():
            raise DataError("A curve forecast needs a history without gaps. Fill them first.")
        paths.flags.writeable = yields.flags.writeable = False
        quoting = self.quotes
        if not isinstance(quoting, Quotes):
            quoting = Quotes.of(
                history, quotes=quoting, compounding=self.compounding, units=self.units
            )
        table = pd.DataFrame(yields, history.index, history.columns, copy=False)
        vars(self).update(
            paths=paths,
            history=quoting.marked(table, history.columns),
            units=quoting.units,
            quotes=quoting.kind,
            compounding=quoting.compounding,
            imputed=tuple(self.imputed),
            _quoting=quoting,
        )

    @property
    def columns(self) -> pd.Index:
        """The table's labels, in the order of the paths' last axis."""
        return self.history.columns

    @cached_property
    def index(self) -> pd.Index:
        """The dates ahead, or the steps from 1 where the history has no dates."""
        return self._sample.index_ahead(self.paths.shape[1])

    def band(self, level: float) -> Array:
        """The central band of every maturity, at any probability.

        Parameters
        ----------
        level : float
            The probability inside the band.

        Returns
        -------
        ndarray
            The lower and the upper edge, each with a row for each step and a column for each
            maturity.
        """
        return np.dstack([central_band(paths, level) for paths in np.moveaxis(self.paths, 2, 0)])

    def __getitem__(self, maturity: Hashable) -> Forecast:
        """One column's forecast, by its label or by any other spelling of its maturity."""
        column = self._position(maturity)
        past = self.history.to_numpy()[:, column]
        return self._forecast(self.paths[..., column], past, str(self.columns[column]))

    def __iter__(self) -> Iterator[Hashable]:
        """The labels, as a table gives its own."""
        return iter(self.columns)

    def spread(
        self, long: Hashable | Mapping[Any, float], short: Hashable | None = None
    ) -> Forecast:
        """Forecast one yield less another, or a weighted sum of yields.

        ``spread("10 Yr", "2 Yr")`` is a slope, and ``spread({"5 Yr": 2, "2 Yr": -1, "10 Yr": -1})``
        a butterfly.

        Parameters
        ----------
        long : label or mapping
            The first maturity; or the weight of each maturity.
        short : label, optional
            The maturity to subtract.

        Returns
        -------
        Forecast
            The paths of the spread, in the table's units.
        """
        legs = dict(long) if isinstance(long, Mapping | pd.Series) else None
        if legs == {} or (legs is None) == (short is None):
            raise SettingError(
                "A spread is of two maturities, as in spread('10 Yr', '2 Yr'), or of one mapping "
                "from maturities to weights."
            )
        weights, name = np.zeros(len(self.columns)), ""
        for maturity, weight in legs.items() if legs else [(long, 1), (short, -1)]:
            column = self._position(maturity)
            weights[column] += check_number(f"The weight of {maturity}", weight)
            multiple = "" if abs(weight) == 1 else f"{abs(weight):g} × "
            name += f" {'−' if weight < 0 else '+'} {multiple}{self.columns[column]}"
        past = self.history.to_numpy() @ weights
        return self._forecast(self.paths @ weights, past, name.removeprefix(" +").strip())

    @cached_property
    def maturities(self) -> Array:
        """The maturities quoted today, in years and ascending."""
        return self._quoting.maturities(self.columns[self._priced_columns])

    @property
    def times(self) -> Array:
        """The years from today to each step."""
        if self._sample.known_dt is None:
            raise DataError(
                "The table has no dates, so the length of a step is unknown. Index it by date."
            )
        return self._sample.lengths_ahead(self.paths.shape[1]).cumsum()

    def discount(self, maturity: Maturity | Maturities, step: int = 0) -> Any:
        """The price of a zero-coupon bond that pays 1, today or on each path.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from that step, a label such as "3 Mo", or several of either.
        step : int, default 0
            The step at which to price it. 0 is today.

        Returns
        -------
        float or ndarray
            A price for each maturity; after step 0, with a row for each path.
        """
        is_kept = check_count("step", step, least=0) in (0, self.paths.shape[1])
        if (zero_yields := self._zero_yields.get(step)) is None:
            zero_yields = self._to_zero(step)
            if is_kept:
                self._zero_yields[step] = zero_yields
        quoting = Quotes("zero", "continuous", self.units)
        return quoting.discount(self.maturities, zero_yields, maturity)[()]

    def to_frame(self) -> pd.DataFrame:
        """The forecast as a table.

        Returns
        -------
        DataFrame
            A row for each step and maturity: `mean`, `lower` and `upper`.
        """
        rows = pd.MultiIndex.from_product([self.index, self.columns.rename("maturity")])
        tables = {"mean": self.mean, "lower": self.lower, "upper": self.upper}
        table = pd.DataFrame({name: np.ravel(table) for name, table in tables.items()}, rows)
        return self._quoting.marked(table, self.columns)

    def plot(self, ax: "Axes | None" = None, *, step: int | None = None) -> "Axes":
        """Draw today's curve, and the fan of curves at one step ahead.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.
        step : int, optional
            Which step. By default the last.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.fan import curve_fan_chart

        row = self._checked(len(self.index) if step is None else step) - 1
        paths = self.paths[:, row, self._priced_columns]
        return curve_fan_chart(
            pd.Series(self.history.to_numpy()[-1, self._priced_columns], self.maturities),
            paths.mean(axis=0),
            {level: central_band(paths, level) for level in self._fan_levels},
            title=f"{self.name}: the curve {self._when(row)}",
            units=self.units,
            ax=ax,
        )

    def _futures(self, horizon: Horizon, risk_premium: float) -> Futures:
        self._at_premium(risk_premium)
        if (steps := steps_in(horizon, self._sample.known_dt)) > self.paths.shape[1]:
            raise SettingError(
                f"The forecast has {self.paths.shape[1]} steps, so it does not reach a horizon of "
                f"{horizon}. Forecast further, or shorten the horizon."
            )
        return CurveFutures(self, self.discount, self.times[:steps], len(self.paths))

    @property
    def _date(self) -> pd.Timestamp | None:
        return self.history.index[-1] if isinstance(self.history.index, pd.DatetimeIndex) else None

    @property
    def _quoted(self) -> Array:
        return self.maturities

    @property
    def _heading(self) -> str:
        heading = f"{super()._heading}; the curve {self._when(self.paths.shape[1] - 1)}"
        labels = ", ".join(map(str, self.imputed))
        return f"{heading}\nNot quoted today, and imputed: {labels}" if labels else heading

    @property
    def _shown(self) -> pd.DataFrame:
        tables = {"today": self.history, "mean": self.mean, "lower": self.lower}
        tables["upper"] = self.upper
        return pd.DataFrame({name: table.iloc[-1] for name, table in tables.items()})

    @cached_property
    def _priced_columns(self) -> Array:
        """The positions of the columns quoted today, from the shortest maturity up."""
        quoted = np.flatnonzero(~self.columns.isin(self.imputed))
        return quoted[self._quoting.maturities(self.columns[quoted]).argsort()]

    @cached_property
    def _sample(self) -> Sample:
        """The first column, whose dates serve for all."""
        with warnings.catch_warnings():  # whatever made the forecast has spoken of the dates
            warnings.simplefilter("ignore", DataWarning)
            return Sample.of(self.history.iloc[:, 0], dt=self.dt, units=self.units)

    @cached_property
    def _zero_yields(self) -> dict[int, Array]:
        """Those of today and of the last step, kept so that many portfolios share one bootstrap."""
        return {}

    def _to_zero(self, step: int) -> Array:
        yields = self.paths[:, self._checked(step) - 1] if step else self.history.to_numpy()[-1]
        try:
            return self._quoting.to_zero(self.maturities, yields[..., self._priced_columns])
        except PricingError as error:
            if not step or self.units is None:
                raise
            raise PricingError(
                f"By step {step} a path's yields have drifted so far apart that no discount "
                "factors give them. Shorten the horizon, leave out the longest maturities, or "
                "forecast a table of zero yields."
            ) from error

    def _forecast(self, paths: Array, past: Array, name: str) -> Forecast:
        history = replace(self._sample, values=past, name=name)
        return Forecast(paths, history, level=self.level, name=self.name)

    def _position(self, maturity: Hashable) -> int:
        labels = list(self.columns)
        if maturity in labels:
            return labels.index(maturity)
        years = [maturity_or_none(label) for label in labels]
        if (wanted := maturity_or_none(maturity)) is None or wanted not in years:
            raise SettingError(
                f"The forecast has no maturity {maturity!r}. Choose from "
                f"{', '.join(map(str, labels))}."
            )
        return years.index(wanted)

    def _checked(self, step: int) -> int:
        if check_count("step", step) > self.paths.shape[1]:
            raise SettingError(
                f"The forecast has {self.paths.shape[1]} steps, so it does not reach step {step}. "
                "Forecast further, or ask for an earlier step."
            )
        return step

    def _when(self, row: int) -> str:
        is_dated = isinstance(self.index, pd.DatetimeIndex)
        return f"on {self.index[row]:%Y-%m-%d}" if is_dated else f"at step {row + 1}"

    def _labelled(self, values: Array, name: str) -> pd.DataFrame:
        return self._quoting.marked(pd.DataFrame(values, self.index, self.columns), self.columns)
