"""The data of a backtest, and what was known of them at each origin."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.data.date_index import with_dates
from rfrate.data.sample import Sample
from rfrate.dynamics.exogenous import Exog, checked_series
from rfrate.errors import DataError, MissingValuesWarning, warn


@dataclass(frozen=True, eq=False)
class History:
    """One series of rates.

    Attributes
    ----------
    sample : the checked rates.
    index : the labels of a Series, or None for a list or an array.
    """

    sample: Sample
    index: pd.Index | None

    @classmethod
    def of(cls, rates: Any) -> "History":
        """Check a list, an array or a Series."""
        sample = Sample.of(rates)
        labels = pd.RangeIndex(len(sample)) if isinstance(rates, pd.Series) else None
        return cls(sample, labels if sample.dates is None else sample.dates)

    @cached_property
    def times(self) -> Array:
        """Each observation's time in steps. A hole in the dates counts for its length."""
        return np.r_[0, (self.sample.gaps("calendar") / self.sample.dt).cumsum()]

    def between(self, start: int, stop: int) -> Any:
        """These rates as the user gave them, a Series or not. A copy, with no way to the rest."""
        values = self.sample.values[start:stop].copy()
        if self.index is None:
            return values
        rates = pd.Series(values, self.index[start:stop], name=self.sample.name, copy=False)
        if self.sample.units:
            rates.attrs["units"] = self.sample.units
        return rates

    def beside(self, exog: Exog, names: Collection[str]) -> dict[str, pd.Series]:
        """These exogenous series, checked. One without dates has a value for each rate."""
        table = with_dates(exog) if isinstance(exog, pd.DataFrame) else exog
        given = {name: table[name] for name in names}
        return checked_series(given, list(names), self.between(0, len(self.sample)), "The backtest")

    def cut(self, exog: Mapping[str, pd.Series], start: int, stop: int) -> dict[str, Any]:
        """What was known of those series at the last of the rates from `start` to `stop`."""
        if self.sample.dates is None:
            return {name: series.to_numpy()[start:stop].copy() for name, series in exog.items()}
        last = self.sample.dates[stop - 1].tz_localize(None)
        return {name: series.loc[:last].copy() for name, series in exog.items()}


def histories_of(rates: Any) -> list[History]:
    """A history for each column of a table, or for the one series."""
    rates = with_dates(rates)
    if not isinstance(rates, pd.DataFrame):
        return [History.of(rates)]
    names = [str(label) for label in rates.columns]
    if not names or len(set(names)) < len(names):
        raise DataError(f"The table needs columns with distinct names, and has {names}.")
    histories = []
    for name, (_, column) in zip(names, rates.items(), strict=True):
        try:
            histories.append(History.of(column.dropna().rename(name)))
        except DataError as error:
            raise DataError(f"In the column {name!r}: {error}") from None
    missing = [f"{n:,} in {name!r}" for name, n in zip(names, rates.isna().sum(), strict=True) if n]
    if missing:
        warn(
            f"Missing values are left out, and each column has its own origins: "
            f"{', '.join(missing)}.",
            MissingValuesWarning,
        )
    return histories
