"""Whether one forecast is better than another by more than chance."""

import numpy as np

from rfrate.core.arrays import Array


def diebold_mariano(differences: Array, overlap: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for a mean of zero in the loss `differences`.

    Forecasts from h = `overlap` origins in a row cover some of the same dates, so the variance adds
    up the autocovariances to lag h − 1. With the correction of Harvey, Leybourne and Newbold,

        t = mean / √(variance / n) · √((n − h)(n − h + 1)) / n

    is referred to Student's distribution on n − 1 degrees of freedom. Both results are NaN where
    there are fewer than 8h origins, which is too few for the test to hold its size.
    """
    n = len(differences)
    if n < 8 * overlap:
        return np.nan, np.nan
    if not differences.any():
        return 0.0, 1.0

    from scipy.special import stdtr
    from statsmodels.stats.sandwich_covariance import (
        S_hac_simple,
        weights_bartlett,
        weights_uniform,
    )

    differences = differences / np.abs(differences).max()
    centred = differences - differences.mean()
    even, tapered = (
        S_hac_simple(centred, overlap - 1, weights).item() / n
        for weights in (weights_uniform, weights_bartlett)
    )
    # Even weights are unbiased, but chance can take their sum to zero or below.
    variance = max(even, tapered, np.finfo(float).eps ** 2)
    correction = np.sqrt((n - overlap) * (n - overlap + 1)) / n
    statistic = correction * differences.mean() / np.sqrt(variance / n)
    return float(statistic), float(2 * stdtr(n - 1, -abs(statistic)))
