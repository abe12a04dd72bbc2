"""Whether one forecast is better than another by more than chance."""

import numpy as np

from rfrate.core.arrays import Array


def diebold_mariano(differences: Array, overlap: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for a mean of zero in the loss `differences`.

    Forecasts from h = `overlap` origins in a row cover some of the same dates, so only the slow
    waves in the differences say how uncertain their mean is. Its variance is the mean square of the
    first ν = n/2h cosine coefficients, and the statistic follows Student's distribution on ν
    degrees of freedom: a fixed-smoothing test (Coroneo and Iacone, 2020). Without overlap all
    n − 1 count, which is Student's own test. Both results are NaN with fewer than 8h origins.
    """
    n = len(differences)
    if n < 8 * overlap:
        return np.nan, np.nan
    if not differences.any():
        return 0.0, 1.0

    from scipy.fft import dct
    from scipy.special import stdtr

    freedom = n - 1 if overlap == 1 else n // (2 * overlap)
    level, *waves = dct(differences / np.abs(differences).max(), norm="ortho")[: freedom + 1]
    statistic = level / max(np.sqrt(np.mean(np.square(waves))), np.finfo(float).eps)
    return float(statistic), float(2 * stdtr(freedom, -abs(statistic)))
