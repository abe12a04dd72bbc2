"""The recommended forecast of every maturity in a table at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.memory import require_memory
from rfrate.curves.gaps import fill_across_maturities, impute
from rfrate.curves.yield_table import YieldTable
from rfrate.data.sample import Sample
from rfrate.errors import DataError, DataWarning, FitWarning, warn
from rfrate.forecasting.aligned_curve import (
    AlignedCurve,
    as_zero_yields,
    column_sample,
    learns_from_neighbours,
    needs_conversion,
)
from rfrate.forecasting.dependence import error_dependence, joint_scores
from rfrate.forecasting.forwards import on_all_dates
from rfrate.forecasting.history import doubling_horizons
from rfrate.forecasting.marginal import Marginal, times_ahead
from rfrate.results.curve_forecast import CurveForecast

# A maturity that is not quoted today, or on half of so many of the latest dates, is forecast as if
# its imputed yields on those dates had been quoted.
RECENT_DATES = 250
# Floats for each maturity and path that one step's draws and ranks take.
_WORKING_FLOATS = 8


def forecast_curve(
    table: YieldTable,
    columns: pd.Index,
    steps_of: Callable[[float | None], int],
    n_paths: int,
    level: float,
    random: np.random.Generator,
) -> CurveForecast:
    """Each maturity's own forecast given the curve, joined by a copula, ordered as `columns`."""
    table = quoted_rows(table)
    filled = impute(table.values, table.maturities)
    sample = Sample.of(pd.Series(filled[:, 0], table.dates))
    size = steps_of(sample.known_dt)
    working = _WORKING_FLOATS * len(columns) * (n_paths + size)
    require_memory(n_paths, size, copies=len(columns) + 1, extra=working)
    _warn_of_a_partial_row(table, sample)
    times = times_ahead(sample, size)
    horizons = doubling_horizons(times[-1])

    paths = np.empty((size, len(columns), n_paths))
    changes = np.zeros((len(horizons), *filled.shape))
    places, still = columns.get_indexer(table.labels), []
    curves, is_known = _curves(table), np.isfinite(table.values)
    for column, place in enumerate(places):
        rows = _rows_used(is_known, column)
        own = _column_sample(sample, filled[rows, column], rows)
        curve = _aligned(curves, own, rows, table.maturities[column])
        if law := Marginal.of(own, curve, times * (sample.dt / own.dt)):
            np.add(law.errors(n_paths), law.mean[:, None], out=paths[:, place])
            if own.dt == sample.dt:
                changes[..., column] = on_all_dates(law.changes, rows, len(filled))
        else:
            paths[:, place] = own.values[-1]
            still.append(str(table.labels[column]))
    if still:
        warn(
            f"The yield never moves at {', '.join(still)}, so its forecast is flat and its band "
            "has no width. Give a history long enough to include a change.",
            FitWarning,
        )

    dependence = error_dependence(filled, table.maturities, sample, horizons, changes)
    all_scores = joint_scores(*dependence, horizons, times, n_paths, random)
    for quantiles, scores in zip(paths, all_scores, strict=True):
        quantiles[places[:, None], scores.argsort(axis=1)] = quantiles[places]
    return CurveForecast(
        paths.transpose(2, 0, 1),
        pd.DataFrame(filled[:, places.argsort()], table.index, columns),
        quotes=table.quotes,
        imputed=tuple(table.labels[np.isnan(table.values[-1])]),
        level=level,
        name="Recommended",
    )


def quoted_rows(table: YieldTable) -> YieldTable:
    """`table` without its empty rows, which are holidays. Two maturities must have quotes."""
    is_quoted = np.isfinite(table.values)
    if len(quoted := table.labels[is_quoted.any(axis=0)]) < 2:
        raise DataError(
            f"A curve needs two or more maturities, and only {quoted[0]} has quotes. Add another, "
            "or forecast that column alone."
        )
    rows = np.flatnonzero(is_quoted.any(axis=1))
    return table if len(rows) == len(table) else table[rows]


def _warn_of_a_partial_row(table: YieldTable, sample: Sample) -> None:
    before, last = np.isfinite(table.values[-2:]).sum(axis=1)
    if 2 * last < before:
        warn(
            f"The last row, at {sample.place(-1)}, has {last} of the {before} quotes of the one "
            "before. The others are imputed, and prices rest on those few. If the row is "
            "incomplete, drop it.",
            DataWarning,
        )


def _rows_used(is_known: Array, column: int) -> Array:
    """The positions of the dates on which one maturity's forecast rests."""
    is_quoted = is_known[:, column].copy()
    if learns_from_neighbours(is_known, column):
        is_quoted[: is_quoted.argmax()] = True
    recent = is_quoted[-RECENT_DATES:]
    if not recent[-1] or recent.mean() < 0.5 or recent.sum() < 3:
        recent[:] = True
    return np.flatnonzero(is_quoted)


def _column_sample(sample: Sample, values: Array, rows: Array) -> Sample:
    """One maturity on some of the dates of `sample`."""
    if len(rows) == len(sample):
        return replace(sample, values=values)
    return Sample.of(values) if sample.dates is None else column_sample(values, sample.dates[rows])


def _curves(table: YieldTable) -> tuple[Array, Array, Array] | None:
    """The maturities, yields and zero yields to read forwards off. Forwards need dates."""
    if table.dates is None:
        return None
    is_quoted = np.isfinite(table.values).any(axis=0)
    maturities, yields = table.maturities[is_quoted], table.values[:, is_quoted]
    filled = fill_across_maturities(yields, maturities)
    if needs_conversion(table.quotes):
        return maturities, filled, as_zero_yields(yields, maturities, table.quotes)
    return maturities, filled, filled


def _aligned(
    curves: tuple[Array, Array, Array] | None, own: Sample, rows: Array, maturity: float
) -> AlignedCurve | None:
    if curves is None:
        return None
    maturities, yields, zero_yields = curves
    if len(rows) < len(yields):
        yields, zero_yields = yields[rows], zero_yields[rows]
    nearest = int(np.abs(maturities - maturity).argmin())
    return AlignedCurve(np.arange(len(rows)), own.values, maturities, yields, zero_yields, nearest)
