"""The forecast for a user who does not want to choose a model."""

from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array
from rfrate.checks import check_count, check_level
from rfrate.data.sample import Sample
from rfrate.dynamics.memory import require_memory
from rfrate.dynamics.seeds import Seed, random_stream
from rfrate.errors import FitWarning, warn
from rfrate.forecasting.aligned_curve import AlignedCurve, align_curve
from rfrate.forecasting.centre import expected_changes, own_views
from rfrate.forecasting.forwards import curve_views
from rfrate.forecasting.history import doubling_horizons, running_volatility
from rfrate.forecasting.spread import error_quantiles, half_widths, join_into_paths
from rfrate.results.forecast import Forecast


def forecast(
    rates: Any,
    size: int,
    *,
    curve: pd.DataFrame | None = None,
    level: float = 0.95,
    seed: Seed = None,
    n_paths: int = 1000,
) -> Forecast:
    """Forecast a rate with no model to choose, and a band calibrated on its own past errors.

    The expected path adds up the moves that simple models propose (Vasicek's pull, Merton's drift
    and, given a curve, the Hull-White forward path), each weighted by its record on this series:

        E r[t + h] = r[t] + Σ weight[model, h] · move[model, t, h]

    Where none has a record, that is no change. The spread is today's volatility times quantiles of
    the past errors, each divided by the volatility of its own day.

    Parameters
    ----------
    rates : Series, array or list
        The whole history, in any units and at any frequency. Longer is better; three will do.
    size : int
        The number of steps to forecast.
    curve : DataFrame, optional
        Yields by date, with labels such as "3 Mo", "10 Yr" or "1Y" as columns. It needs dated
        rates. Rows after the last rate are never used.
    level : float
        The probability inside the band.
    seed : int or numpy.random.Generator, optional
        It decides how values are joined into paths. The mean and the band do not depend on it.
    n_paths : int
        The number of paths.

    Returns
    -------
    Forecast
    """
    size = check_count("size", size)
    n_paths = check_count("n_paths", n_paths)
    level = check_level(level)
    random = random_stream(seed, "recommended forecast")
    require_memory(n_paths, size)
    sample = Sample.of(rates)
    aligned = None if curve is None else align_curve(curve, sample)

    moves = np.diff(sample.values) * sample.is_step
    if moves.any():
        change, widths = _change_and_widths(moves, size, aligned, sample.dt)
        changes = change + join_into_paths(error_quantiles(widths, n_paths), random).T
    else:
        warn(
            f"The rate never moves in these {len(sample)} observations, so the forecast is flat "
            "and its band has no width. Give a history long enough to include a change.",
            FitWarning,
        )
        changes = np.zeros((n_paths, size))
    return Forecast(sample.values[-1] + changes, sample, level=level, name="Recommended")


def _change_and_widths(
    moves: Array, size: int, curve: AlignedCurve | None, dt: float
) -> tuple[Array, Array]:
    """At each step, the expected change from the last rate and the half-widths around it."""
    rates = np.concatenate([[0], moves.cumsum()])  # joined across any hole in the dates
    horizons = doubling_horizons(size)
    volatility = running_volatility(rates)
    views = own_views(rates, horizons)
    if curve is not None:
        views += curve_views(curve, len(rates), horizons, dt)
    changes = expected_changes(rates, volatility, horizons, views)
    widths = half_widths(rates, volatility, horizons, changes)

    steps = np.arange(1, size + 1)
    squares = [np.interp(steps, horizons, width**2) for width in widths.T]
    return np.interp(steps, horizons, changes[:, -1]), np.sqrt(np.column_stack(squares))
