"""A table of yields as the curve models see it: zero yields, and the time between dates."""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.curves.yield_table import YieldTable
from rfrate.data.date_index import with_dates
from rfrate.data.sample import Sample
from rfrate.errors import DataError, DataWarning, HoleWarning, warn


class Panel:
    """A history of curves. The arguments are those of `CurveModel`.

    Attributes
    ----------
    table : the quotes, without maturities that have none or empty rows at either end.
    zero_yields : the same as continuous zero yields, dates by ascending maturities.
    columns : the labels, in the user's order.
    sample : the dates and the usual step.
    given_dt : the step, if the user stated one.
    gaps : the years from each date to the next. A hole in the dates is one long step.
    """

    def __init__(self, yields: Any, *, dt: float | None, **meaning: Any) -> None:
        if isinstance(yields, pd.Series) and isinstance(with_dates(yields).index, pd.DatetimeIndex):
            raise DataError(
                "These rates are one series, and a curve model needs a table by date and maturity. "
                "Give more maturities, or fit a short-rate model such as Vasicek to this one."
            )
        table = YieldTable.of(yields, **meaning)
        if len(table) < 3:
            raise DataError(
                f"A curve model needs a history, and the table has {len(table)} row(s). Give "
                "yields by date and maturity, or use YieldCurve.nelson_siegel for one date."
            )
        self.table = table = _without_empty_edges(table)
        given = getattr(yields, "columns", table.labels)
        self.columns = pd.Index([label for label in given if label in table.labels])
        if len(self.columns) != len(table.labels):  # the labels were not kept as they came
            self.columns = table.labels
        self.order = table.labels.get_indexer(self.columns)
        quotes = table.quotes
        # Continuous zero yields need no conversion, and so no units until a bond is priced.
        self._is_plain = (quotes.kind, quotes.compounding, quotes.bills) == (
            "zero",
            "continuous",
            (),
        )
        self.zero_yields = table.values if self._is_plain else table.zero_yields
        with warnings.catch_warnings():  # the filter crosses a hole, and leaves nothing out
            warnings.simplefilter("ignore", HoleWarning)
            self.sample = Sample.of(pd.Series(np.zeros(len(table)), table.dates), dt=dt)
        self.gaps, self.given_dt = self.sample.gaps("whole steps"), dt

    @cached_property
    def volatility(self) -> float:
        """The root mean square move of a yield, for the square root of a year."""
        filled = pd.DataFrame(self.zero_yields).ffill().to_numpy()
        moves = np.diff(filled, axis=0) / np.sqrt(self.gaps)[:, None]
        moves = moves[~np.isnan(moves + self.zero_yields[1:])]
        return float(np.sqrt(np.mean(moves**2))) if moves.size else 0.0

    @cached_property
    def largest(self) -> float:
        """The largest size of a zero yield."""
        return float(np.nanmax(np.abs(self.zero_yields)))

    @property
    def suffixes(self) -> list[str]:
        """For parameters' names: such as _3m and _10y, or numbers if two share a day."""
        suffixes = []
        for years in self.table.maturities:
            months = round(12 * years, 9)
            per_year, letter = (365, "d") if months % 1 else (12, "m") if months % 12 else (1, "y")
            suffixes.append(f"_{round(years * per_year)}{letter}")
        is_distinct = len(set(suffixes)) == len(suffixes)
        return suffixes if is_distinct else [f"_{n + 1}" for n in range(len(suffixes))]

    def quoted(self, zero_yields: Array) -> Array:
        """Zero yields at the table's maturities, quoted as it is."""
        if self._is_plain:
            return zero_yields
        return self.table.quotes.from_zero(self.table.maturities, zero_yields)

    def frame(self, values: Array, index: pd.Index | None = None) -> pd.DataFrame:
        """Values by date and ascending maturity, labelled and ordered as the user's table."""
        index = self.table.index if index is None else index
        return pd.DataFrame(values[:, self.order], index, self.columns)


def _without_empty_edges(table: YieldTable) -> YieldTable:
    is_quoted = ~np.isnan(table.values)
    if not (kept := is_quoted.any(axis=0)).all():
        empty = ", ".join(map(str, table.labels[~kept]))
        warn(f"The table has no yield for {empty}, which the model leaves out.", DataWarning)
        table = replace(
            table,
            values=table.values[:, kept],
            labels=table.labels[kept],
            maturities=table.maturities[kept],
        )
    first, last = np.flatnonzero(is_quoted.any(axis=1))[[0, -1]]
    if count := len(table) - 1 - last:
        warn(
            f"The table ends in {count} empty row(s). Prices and forecasts start from the last "
            "row that has a yield.",
            DataWarning,
        )
    return table[first : last + 1]
