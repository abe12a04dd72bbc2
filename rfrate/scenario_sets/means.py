"""Whether means over the scenarios are what they should be, from sums that batches add to."""

from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_level
from rfrate.core.wording import argument
from rfrate.errors import SettingError

# A few groups can agree by chance. So a band trusts them to beat independent draws by this at most.
_MOST_GAIN = 8
FEWEST_GROUPS = 4
FEW_GROUPS = 30


class Means(NamedTuple):
    """Mean gaps with their standard errors, and the joint band in which a true zero leaves them."""

    size: float
    mean: Array
    error: Array
    skewness: Array
    lower: Array
    upper: Array


def power_sums(gaps: Array, group: int) -> Array:
    """The sums down `gaps` to the powers 0 to 3; and then those of the means of each `group`."""
    if group == 1:
        return np.tile(_powers(gaps), (2, *[1] * (gaps.ndim - 1)))
    firsts = np.arange(0, len(gaps), group)
    sizes = np.diff(firsts, append=len(gaps))
    means = (np.add.reduceat(gaps, firsts).T / sizes).T
    return np.concatenate([_powers(gaps), _powers(means[2 * sizes > group])])


def means_of(sums: Array, level: float, slack: Values) -> Means:
    """The test, from the `power_sums` of all scenarios. A gap within `slack` always passes."""
    if (count := sums[0].flat[0]) < 2:
        raise SettingError(
            f"The martingale test needs two scenarios or more. Raise {argument('n_paths')}."
        )
    # Šidák's bound: whatever the rows' correlation, all pass with at least the chance `level`.
    tail = -np.expm1(np.log(check_level(level)) / sums[0].size) / 2
    error, skewness, lower, upper = _band(sums[:4], tail, 0.0)
    if FEWEST_GROUPS <= sums[4].flat[0] < count:
        error, _, *band = _band(sums[4:], tail, error / _MOST_GAIN)
        # Those of single scenarios are too wide for any of these samplings, unless groups are few.
        is_narrower = (band[1] - band[0] < upper - lower) | (sums[4] > FEW_GROUPS)
        lower, upper = np.where(is_narrower, band, [lower, upper])
    return Means(count, sums[1] / count, error, skewness, lower - slack, upper + slack)


def _powers(gaps: Array) -> Array:
    squares = gaps * gaps
    return np.array(
        [each.sum(axis=0) for each in (np.ones_like(gaps), gaps, squares, squares * gaps)]
    )


def _band(sums: Array, tail: float, least_error: Values) -> tuple[Array, Array, Array, Array]:
    from scipy.special import stdtrit

    count, (mean, second, third) = sums[0].flat[0], sums[1:] / sums[0]
    variance = np.maximum(second - mean**2, 0)
    error = np.maximum(np.sqrt(variance / (count - 1)), np.finfo(float).eps)
    # Where rounding is all that is left of the third moment, the skewness counts as zero.
    cubed_spread = np.where(variance > 1e-8 * second, variance**1.5, np.inf)
    skewness = (third - 3 * mean * variance - mean**3) / np.maximum(cubed_spread, 1e-300)
    limit, width = -stdtrit(count - 1, tail), np.maximum(error, least_error)
    # The skewness of a few groups is mostly noise, which would narrow one side of the band.
    lean = skewness / count**0.5 * (count > FEW_GROUPS or not np.any(least_error))
    lower, upper = (width * _skewed_quantile(side * limit, lean) for side in (-1, 1))
    return error, skewness, lower, upper


def _skewed_quantile(quantile: float, skewness: Array) -> Array:
    """The quantile of a studentised mean of that skewness, by Hall's cubic transformation.

    Deflators are skewed: most samples lack the rare large ones, and so have both too low a mean and
    too small a standard error.
    """
    shifted = quantile - skewness / 6
    root = np.cbrt(1 + skewness * shifted)
    return 3 * shifted / (root * root + root + 1)
