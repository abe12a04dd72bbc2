"""A table of yields, as it was known on each date of a series of rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array
from rfrate.data.frequency import infer_frequency
from rfrate.data.maturities import maturity_or_none
from rfrate.data.sample import Sample
from rfrate.errors import DataError, DataWarning, warn

# From the curve's units to the rates': the same, or between decimals, percent and basis points.
UNIT_FACTORS = (1.0, 1e-2, 1e2, 1e-4, 1e4)
# The latest dates, on which the rate is compared with each maturity.
COMPARED_DATES = 500


@dataclass(frozen=True)
class AlignedCurve:
    """Complete curves in the units of the rates.

    Attributes
    ----------
    rows : the positions of the rates that have a curve. The last rate is among them.
    rates : the rates in those positions.
    maturities : ascending, in years.
    yields : rows by maturities.
    twin : the position of the maturity that lies closest to the rate.
    """

    rows: Array
    rates: Array
    maturities: Array
    yields: Array
    twin: int


def align_curve(curve: Any, sample: Sample) -> AlignedCurve | None:
    """Give each rate the latest curve not dated after it. Warn if the last rate has none."""
    curve = dated_curve(curve, sample)
    assert sample.dates is not None
    dates = curve.index.to_numpy()
    maturities, yields = _read_yields(curve)
    wanted = sample.dates.tz_localize(None).to_numpy()
    usable = np.flatnonzero((dates <= wanted[-1]) & (np.isfinite(yields).sum(axis=1) >= 2))
    if (repeated := np.diff(dates[usable]) == np.timedelta64(0, "D")).any():
        day = pd.Timestamp(dates[usable[repeated.argmax()]])
        raise DataError(f"The curve has the date {day:%Y-%m-%d} more than once. Keep one row.")

    latest = dates[usable].searchsorted(wanted, side="right") - 1
    rows = np.flatnonzero(latest >= 0)
    age = (wanted[rows] - dates[usable[latest[rows]]]) / np.timedelta64(1, "D")
    oldest = infer_frequency(sample.dates).longest_step
    if not len(rows) or age[-1] > oldest:
        warn(
            f"The curve has no row with two or more yields in the {oldest:g} days up to "
            f"{sample.place(-1)}, the last rate, so the forecast is made without it.",
            DataWarning,
        )
        return None

    rows = rows[age <= oldest]
    yields = yields[usable[latest[rows]]]
    quoted = np.isfinite(yields).any(axis=0)
    maturities, yields = maturities[quoted], _fill_gaps(yields[:, quoted], maturities[quoted])
    recent_rates = sample.values[rows[-COMPARED_DATES:]]
    yields *= _unit_factor(recent_rates, yields[-COMPARED_DATES:])
    distances = np.abs(yields[-COMPARED_DATES:] - recent_rates[:, None]).mean(axis=0)
    # Rounded, so that a tie goes to the shorter maturity in any units.
    twin = int(np.round(distances / (distances.max() or 1), 9).argmin())
    return AlignedCurve(rows, sample.values[rows], maturities, yields, twin)


def dated_curve(curve: Any, sample: Sample) -> pd.DataFrame:
    """`curve` in date order, its dates as the clock of the rates shows them and without a zone."""
    if sample.dates is None:
        raise DataError(
            "A curve is matched to the rates by date, and these rates have none. "
            "Pass a Series with a DatetimeIndex, or leave the curve out."
        )
    if not isinstance(curve, pd.DataFrame):
        raise DataError(
            f"curve must be a DataFrame of yields by date, not a {type(curve).__name__}. "
            "To read a file, use rfrate.read_curve."
        )
    index = curve.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime", "string"):
        index = pd.to_datetime(index, format="ISO8601", errors="coerce")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise DataError(
            "Every row of the curve needs a date as its index. Set one, as with "
            "curve.set_index(pandas.to_datetime(curve['Date'])), or use rfrate.read_curve."
        )
    if index.tz is not None and sample.dates.tz is not None:
        index = index.tz_convert(sample.dates.tz)
    return curve.set_axis(index.tz_localize(None)).sort_index(kind="stable")


def _read_yields(curve: pd.DataFrame) -> tuple[Array, Array]:
    """The ascending maturities of the user's table, and its yields in that order."""
    columns = _maturity_columns(curve.columns)
    try:
        yields = curve.iloc[:, list(columns.values())].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The curve holds something other than numbers ({error}). Convert it first, or read "
            "the file with rfrate.read_curve."
        ) from None
    return np.array(list(columns)), yields


def _maturity_columns(labels: pd.Index) -> dict[float, int]:
    """The position of each maturity's column, from the shortest maturity up."""
    columns: dict[float, int] = {}
    ignored = []
    for position, label in enumerate(labels):
        years = maturity_or_none(label)
        if years is None or years in columns:
            ignored.append(repr(label))
        else:
            columns[years] = position
    if len(columns) < 2:
        raise DataError(
            f"A curve needs two or more maturities, and its columns are {list(labels)}. "
            "Label them as '3 Mo', '10 Yr' or '1Y'."
        )
    if ignored:
        warn(
            f"Left out of the curve, as naming no new maturity: {', '.join(ignored)}.", DataWarning
        )
    return dict(sorted(columns.items()))


def _fill_gaps(yields: Array, maturities: Array) -> Array:
    """Interpolate each row's missing yields in maturity, and hold its first and last."""
    missing = ~np.isfinite(yields)
    if not missing.any():
        return yields
    # All rows are laid end to end on one axis, so that one call interpolates them all.
    row_starts = np.arange(len(yields))[:, None] * 2 * maturities[-1]
    shortest = maturities[missing.argmin(axis=1), None]
    longest = maturities[::-1][missing[:, ::-1].argmin(axis=1), None]
    places = row_starts + np.clip(maturities, shortest, longest)
    yields[missing] = np.interp(places[missing], places[~missing], yields[~missing])
    return yields


def _unit_factor(rates: Array, yields: Array) -> float:
    """The factor that brings some maturity closest to the rates, in size and in size of moves.

    Stated units are no guide: pandas keeps a table's `attrs` when it is divided by 100.
    """
    table = np.column_stack([rates, yields])
    sizes = np.stack([np.abs(table).sum(axis=0), np.abs(np.diff(table, axis=0)).sum(axis=0)])
    sizes = sizes[sizes[:, 0] > 0]
    sizes = sizes[:, (sizes > 0).all(axis=0)]
    if sizes.shape[1] < 2:
        return 1.0
    ratios = sizes[:, 1:] / sizes[:, :1]
    return min(UNIT_FACTORS, key=lambda f: np.abs(np.log(f * ratios)).sum(axis=0).min())
