"""Where on the curve a position's risk lies: the key rates of Ho (1992).

A key rate's shift moves the continuously compounded zero curve fully at its own maturity, and
falls linearly to nothing at its neighbours'. Beyond the first and last it is flat, so the shifts
add up to a parallel one.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.source import PriceSource
from rfrate.core.arrays import Array
from rfrate.curves.terms import check_years
from rfrate.errors import PricingError

USUAL_KEYS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
BASIS_POINT = 1e-4
_SHIFT = 1e-5


def key_rate_durations(holder: "rfrate.Instrument", source: PriceSource, keys: Any) -> pd.Series:
    """−P′/P for each key rate's shift."""
    changes = key_rate_changes(holder, source, key_maturities(source, keys))
    if abs(today := holder.price(source)) <= 2e-7 * _SHIFT * changes.abs().sum():
        raise PricingError(
            "Key-rate durations are relative to the price, which is zero. Measure the long and "
            "the short side apart, or take the dv01 of risk()."
        )
    return (changes / today).rename("duration")


def key_rate_changes(holder: "rfrate.Instrument", source: PriceSource, keys: pd.Index) -> pd.Series:
    """−P′ for each key rate's shift, by central differences of `holder.price`."""
    changes = [
        holder._shocked(source, partial(np.interp, xp=keys, fp=-shift))
        - holder._shocked(source, partial(np.interp, xp=keys, fp=shift))
        for shift in _SHIFT * np.eye(len(keys))
    ]
    return pd.Series(changes, keys) / (2 * _SHIFT)


def key_rate_dv01(times: Array, present_values: Array, keys: pd.Index) -> pd.Series:
    """The loss on fixed payments if each key rate rises by one basis point."""
    shares = np.array([np.interp(times, keys, shift) for shift in np.eye(len(keys))])
    return pd.Series(shares @ (times * present_values) * BASIS_POINT, keys, name="dv01")


def key_maturities(source: PriceSource | None, keys: Any = None) -> pd.Index:
    """`keys` in years and ascending; by default the maturities that `source` quotes, if any."""
    if keys is None and (source is None or (keys := source._key_maturities) is None):
        keys = USUAL_KEYS
    years = np.sort(check_years("key", keys), axis=None)
    if (is_repeat := np.diff(years) < 1e-9).any():
        raise PricingError(f"The key at {years[is_repeat.argmax()]:g} years is given twice.")
    return pd.Index(years, name="maturity")


def usual_correlations(maturities: Array) -> Array:
    """Roughly those of the daily moves of Treasury yields: 0.77 between 2 and 10 years."""
    logs = np.log(maturities)
    return np.exp(-0.11 * np.abs(logs[:, None] - logs) ** 1.8)
