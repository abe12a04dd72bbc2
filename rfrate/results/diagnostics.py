"""Tests of whether a fit's errors look as its model says that they should."""

import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.checks import check_count
from rfrate.errors import SettingError

_LEAST_TAIL = 1e-15  # a PIT nearer to 1 is lost to rounding


def check_errors(residuals: Array, pit: Array, lags: int | None = None) -> pd.DataFrame:
    """Kolmogorov-Smirnov and Ljung-Box tests: a row for each, with `statistic` and `p_value`."""
    from scipy.stats import kstest
    from statsmodels.stats.diagnostic import acorr_ljungbox

    lags = max(1, min(10, len(pit) // 5)) if lags is None else check_count("lags", lags)
    if lags >= len(pit):
        raise SettingError(f"lags must be below the {len(pit)} transitions, not {lags}.")
    rows = {
        "Residuals are normal (K-S)": kstest(residuals, "norm")[:2],
        "PITs are uniform (K-S)": kstest(pit, "uniform")[:2],
        "Residuals are uncorrelated (Ljung-Box)": acorr_ljungbox(residuals, [lags]).iloc[0],
        "Their squares are too (Ljung-Box)": acorr_ljungbox(residuals**2, [lags]).iloc[0],
    }
    index = pd.Index(rows, name="hypothesis")
    return pd.DataFrame(map(tuple, rows.values()), index, ["statistic", "p_value"])


def normal_scores(pit: Array) -> Array:
    """The normal quantiles of PITs: residuals that are normal whatever the shocks' shape."""
    from scipy.special import ndtri

    return ndtri(pit.clip(_LEAST_TAIL, 1 - _LEAST_TAIL))
