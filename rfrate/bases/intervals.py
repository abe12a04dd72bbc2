"""Tables of estimates with their uncertainty."""

from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds

LEVEL = 0.95
CENTRAL_68 = [NormalDist().cdf(z) for z in (-1, 0, 1)]  # its ends, with the median between
NORMAL_REACH = NormalDist().inv_cdf((1 + LEVEL) / 2)


def interval_table(names: Sequence[str], rows: Array) -> pd.DataFrame:
    """A row for each name, from rows of estimate, standard deviation and the interval's ends."""
    columns = ["estimate", "std", "lower", "upper"]
    return pd.DataFrame(np.reshape(rows, (len(names), 4)), list(names), columns)


def normal_intervals(model: "rfrate.BaseModel", theta: Array, covariance: Array) -> pd.DataFrame:
    """The parameters with normal intervals, cut at the ends of their range."""
    std = np.sqrt(np.maximum(np.diag(covariance), 0))
    ends = (
        np.clip(theta + side * NORMAL_REACH * std, *bounds(model.parameters)) for side in (-1, 1)
    )
    return interval_table(model.names, np.column_stack([theta, std, *ends]))


def derived_intervals(model: "rfrate.RfRate", theta: Array, covariance: Array) -> pd.DataFrame:
    """The model's derived quantities, by the delta method.

    One that depends on a single parameter, as the half-life does, takes that parameter's interval.
    """

    def derive(vectors: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            values = model.derived(model.unpack(vectors)).values()
            return np.array([each + np.zeros(vectors.shape[:-1]) for each in values])

    names = list(model.derived(model.unpack(theta)))
    if not names:
        return interval_table(names, np.empty(0))
    table = normal_intervals(model, theta, covariance)
    steps = 1e-6 * np.where(theta == 0, 1.0, np.abs(theta))
    slopes = (derive(theta + np.diag(steps)) - derive(theta - np.diag(steps))) / (2 * steps)
    at_ends = derive(table[["lower", "upper"]].to_numpy().T)
    rows = []
    for value, slope, ends in zip(derive(theta), slopes, at_ends, strict=True):
        std = np.sqrt(np.maximum(slope @ covariance @ slope, 0))
        interval = (
            np.sort(ends)
            if np.count_nonzero(slope) == 1
            else value + NORMAL_REACH * std * np.array([-1, 1])
        )
        rows.append([value, std, *interval])
    return interval_table(names, np.array(rows))


def sample_covariance(draws: Array) -> Array:
    """The covariance of the columns of `draws`: a matrix, even for one column."""
    return np.atleast_2d(np.cov(draws.T))


def posterior_intervals(names: Sequence[str], estimates: Array, draws: Array) -> pd.DataFrame:
    """The `estimates`, with the spread and the shortest interval of each column of `draws`."""
    rows = [estimates, draws.std(axis=0, ddof=1), *_highest_density(draws.T).T]
    return interval_table(names, np.column_stack(rows))


def robust_intervals(draws: Mapping[str, Array]) -> pd.DataFrame:
    """The same from quantiles alone, for quantities that may have no mean or variance."""
    rows = []
    for values in draws.values():
        low, median, high = np.quantile(values, CENTRAL_68)
        rows.append([median, (high - low) / 2, *_highest_density(values)])
    return interval_table(list(draws), np.array(rows))


def _highest_density(draws: Array) -> Array:
    from arviz_stats.base import array_stats

    return np.reshape(array_stats.hdi(draws, LEVEL), (*draws.shape[:-1], 2))
