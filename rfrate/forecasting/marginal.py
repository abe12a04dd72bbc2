"""The distribution of one rate at each step ahead."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.sample import Sample
from rfrate.forecasting.aligned_curve import AlignedCurve
from rfrate.forecasting.centre import expected_changes, own_predictors
from rfrate.forecasting.forwards import curve_predictors
from rfrate.forecasting.history import RateHistory, doubling_horizons
from rfrate.forecasting.spread import error_quantiles, half_widths


@dataclass(frozen=True)
class Marginal:
    """The expected path of a rate, and the spread around it.

    Attributes
    ----------
    mean : the expected rate at each step.
    widths : steps by coverages; the half-widths of the central bands.
    changes : estimated horizons by dates; the change that was expected from each date.
    """

    mean: Array
    widths: Array
    changes: Array

    @classmethod
    def of(cls, sample: Sample, curve: AlignedCurve | None, times: Array) -> Self | None:
        """The distribution at `times`, in usual steps ahead. None if the rate never moves."""
        if (history := RateHistory.of(sample)) is None:
            return None
        horizons = doubling_horizons(times[-1])
        from_curve = [] if curve is None else curve_predictors(curve, history, horizons, sample.dt)
        changes = expected_changes(history, horizons, own_predictors(history, horizons), from_curve)
        widths = half_widths(history, horizons, changes)
        squares = np.column_stack([np.interp(times, horizons, width**2) for width in widths.T])
        mean = sample.values[-1] + np.interp(times, horizons, changes[:, -1])
        return cls(mean, np.sqrt(squares), changes)

    def errors(self, n_paths: int) -> Array:
        """Steps by `n_paths`: evenly spaced quantiles of the rate less its mean, ascending."""
        return error_quantiles(self.widths, n_paths)


def times_ahead(sample: Sample, size: int) -> Array:
    """The time to each of the next `size` dates, in usual steps."""
    return (sample.lengths_ahead(size) / sample.dt).cumsum()
