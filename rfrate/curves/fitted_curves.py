"""A Nelson-Siegel or Svensson curve for each date of a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from rfrate.bases.result import TableResult
from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.curves.nelson_siegel import INSTANT, fit_curves
from rfrate.curves.yield_table import YieldTable, as_table, numbers_of
from rfrate.data.date_index import as_date
from rfrate.data.maturities import maturity_or_none
from rfrate.errors import DataWarning, PricingError, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curve = TypeVar("Curve")

PARAMETERS = {
    "Nelson-Siegel": ("beta0", "beta1", "beta2", "tau1"),
    "Svensson": ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2"),
}
# Dates are fitted in blocks of about this many quotes, which bounds the memory.
_BLOCK_SIZE = 3000


@dataclass(frozen=True, eq=False, repr=False)
class FittedCurves(TableResult, Generic[Curve]):
    """A Nelson-Siegel or Svensson curve for each date of a table. Index it by date or by position.

    `YieldCurve.nelson_siegel` and `YieldCurve.svensson` make it. The arguments listed are also
    attributes.

    Parameters
    ----------
    method : {"Nelson-Siegel", "Svensson"}
        The formula of the curves.
    skipped : Index
        The dates that had fewer quotes than the curve has parameters.
    """

    method: str
    skipped: pd.Index
    _table: YieldTable
    _params: Array
    _fitted: Array
    _build: Callable[[YieldTable, str, Array, Array], Curve]

    @classmethod
    def of(
        cls,
        table: YieldTable,
        method: str,
        build: Callable[[YieldTable, str, Array, Array], Curve],
        weights: Array | None = None,
    ) -> "FittedCurves[Curve]":
        """Fit a curve to each date of a checked table.

        Parameters
        ----------
        table : YieldTable
            The quotes.
        method : {"Nelson-Siegel", "Svensson"}
            The formula of the curves.
        build : callable
            Makes one curve from a row, the method, its parameters and its errors.
        weights : ndarray, optional
            The weight of each quote's squared error. By default they are equal.

        Returns
        -------
        FittedCurves
            The curves.
        """
        weights = np.ones(table.values.shape) if weights is None else weights
        needed = len(PARAMETERS[method])
        counts = (~np.isnan(table.values)).sum(axis=1)
        if counts.max() < needed:
            raise PricingError(
                f"A {method} curve has {needed} parameters, and there are only {counts.max()} "
                f"quoted maturities. Give at least {needed}, or use YieldCurve.from_quotes."
            )
        skipped = table.index[counts < needed]
        if len(skipped):
            warn(
                f"{len(skipped):,} of {len(table):,} rows have fewer than {needed} quotes, the "
                f"first being {skipped[:1].astype(str)[0]}. They get no curve, and are listed in "
                "`skipped`.",
                DataWarning,
            )
        table, weights = table[counts >= needed], weights[counts >= needed]
        size = max(1, _BLOCK_SIZE // len(table.maturities))
        blocks = [slice(first, first + size) for first in range(0, len(table), size)]
        fits = [
            fit_curves(
                table.quotes,
                table.maturities,
                table.zero_yields[block],
                needed // 2 - 1,
                weights[block],
            )
            for block in track(blocks, len(blocks), method)
        ]
        betas, taus, fitted = map(np.concatenate, zip(*fits, strict=True))
        return cls(method, skipped, table, np.c_[betas / table.quotes.unit, taus], fitted, build)

    @property
    def params(self) -> pd.DataFrame:
        """By date: the βs in the table's units, and the τs in years."""
        return pd.DataFrame(self._params, self._table.index, PARAMETERS[self.method], copy=True)

    @property
    def errors(self) -> pd.DataFrame:
        """The quotes less the fitted ones, by date and maturity."""
        table = self._table
        return pd.DataFrame(table.values - self._fitted, table.index, table.labels)

    @property
    def rmse(self) -> pd.Series:
        """Each date's root mean square error, in the table's units."""
        return ((self.errors**2).mean(axis=1) ** 0.5).rename("rmse")

    def to_frame(self) -> pd.DataFrame:
        """The parameters and the error of each curve.

        Returns
        -------
        DataFrame
            A row for each date: `params` and `rmse`.
        """
        return self.params.assign(rmse=self.rmse.to_numpy())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the fitted yields of the shortest, a middle and the longest maturity, by date.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.curves import history_chart

        table = self._table
        shown = np.flatnonzero(np.isfinite(table.values).mean(axis=0) >= 0.5)
        shown = shown if len(shown) else np.arange(len(table.labels))
        shown = np.unique(shown[[0, len(shown) // 2, -1]])
        fitted = np.where(np.isnan(table.values), np.nan, self._fitted)
        lines = pd.DataFrame(fitted[:, shown], table.index, table.labels[shown])
        return history_chart(lines, title=self._heading, units=table.quotes.units, ax=ax)

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, day: Any) -> Curve:
        row = day if isinstance(day, int | np.integer) else self._position(day)
        errors = self._table.values[row] - self._fitted[row]
        return self._build(self._table[np.array([row])], self.method, self._params[row], errors)

    @property
    def _heading(self) -> str:
        error = 1e4 * self._table.quotes.unit * float((self.rmse**2).mean() ** 0.5)
        units = self._table.quotes.units
        return f"{self.method} curves of {len(self):,} dates, {units}, RMSE {error:.1f} bp"

    def _position(self, day: Any) -> int:
        dates, wanted = self._table.dates, as_date(day)
        if dates is None or wanted is None:
            raise PricingError(f"{day!r} names no curve. Give a date of the table, or a position.")
        rows = np.flatnonzero(dates.tz_localize(None) == wanted.tz_localize(None))
        rows = rows if len(rows) else np.flatnonzero(dates.date == wanted.date())
        if not len(rows):
            raise PricingError(
                f"There is no curve on {wanted:%Y-%m-%d}. Choose a date from params.index."
            )
        return int(rows[-1])


def _with_distinct_maturities(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The mean of the quotes at each maturity, and their counts if any maturity is repeated.

    Least squares on those means, weighted by the counts, is least squares on the quotes.
    """
    is_zero = [label in (0, "0") for label in table.columns]
    table = table.set_axis(
        [INSTANT if z else c for z, c in zip(is_zero, table, strict=True)], axis=1
    )
    years = pd.Index([maturity_or_none(label) for label in table.columns])
    if not years.dropna().has_duplicates or years.hasnans:
        return table, None
    groups = pd.DataFrame(numbers_of(table), table.index).T.groupby(years, sort=False)
    labels = table.columns[~years.duplicated()]
    means, counts = (each.T.set_axis(labels, axis=1) for each in (groups.mean(), groups.count()))
    means.attrs = table.attrs
    return means, counts


def weighted_table(yields: Any, **meaning: str | None) -> tuple[YieldTable, Array | None]:
    """The table with one quote for each maturity, and the number of quotes that each stands for."""
    merged, repeats = _with_distinct_maturities(as_table(yields))
    weights = None if repeats is None else YieldTable.of(repeats, units="percent").values
    return YieldTable.of(merged, **meaning), weights
