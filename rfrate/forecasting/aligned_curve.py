"""A table of yields, as it was known on each date of a series of rates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.curves.gaps import fill_across_maturities, impute
from rfrate.curves.quotes import Quotes
from rfrate.data.date_index import with_dates
from rfrate.data.frequency import infer_frequency, infer_spacing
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
    yields : rows by maturities, as quoted.
    zero_yields : the same as zero yields, or as quoted where those serve to read forwards off.
    nearest : the position of the maturity whose yield lies closest to the rate.
    """

    rows: Array
    rates: Array
    maturities: Array
    yields: Array
    zero_yields: Array
    nearest: int

    @property
    def twin(self) -> int:
        """Another name for `nearest`."""
        return self.nearest


def align_curve(
    curve: Any, sample: Sample, quotes: str | None = None, compounding: str | None = None
) -> AlignedCurve | None:
    """Give each rate the latest curve not dated after it. Warn if the last rate has none."""
    curve = maturity_columns(dated_curve(curve, sample))
    assert sample.dates is not None
    dates = curve.index.to_numpy()
    quoting = Quotes.of(curve, quotes=quotes, compounding=compounding)
    maturities, yields = _read_yields(curve, quoting)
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
    maturities, yields = maturities[quoted], yields[:, quoted]
    filled = fill_across_maturities(yields, maturities)
    recent_rates = sample.values[rows[-COMPARED_DATES:]]
    factor = _unit_factor(recent_rates, filled[-COMPARED_DATES:])
    filled *= factor
    zero_yields = filled
    if needs_conversion(quoting):
        if quoting.units is None:  # so they are learnt from those of the rates
            quoting, yields, factor = replace(quoting, units=sample.units), factor * yields, 1.0
        zero_yields = factor * as_zero_yields(yields, maturities, quoting)
    distances = np.abs(filled[-COMPARED_DATES:] - recent_rates[:, None]).mean(axis=0)
    # Rounded, so that a tie goes to the shorter maturity in any units.
    nearest = int(np.round(distances / (distances.max() or 1), 9).argmin())
    return AlignedCurve(rows, sample.values[rows], maturities, filled, zero_yields, nearest)


def learns_from_neighbours(is_quoted: Array, column: int) -> bool:
    """Whether a maturity starts in the later half of a table, between two that start earlier.

    At an end of the curve, an imputed past would only teach that its forwards say nothing.
    """
    first = int(is_quoted[:, column].argmax())
    if first <= is_quoted[:, column].sum():
        return False
    earlier = is_quoted[: first // 2].sum(axis=0)
    return bool(earlier[:column].any() and earlier[column:].any())


def with_earlier_dates(sample: Sample, curve: pd.DataFrame) -> Sample:
    """`sample`, after its imputed past if it is a maturity of `curve` that learns from others."""
    assert sample.dates is not None
    dates = sample.dates.tz_localize(None)
    if curve.empty or curve.index[0] >= dates[0]:
        return sample
    curve = curve[curve.index <= dates[-1]].dropna(how="all")
    maturities, yields = _read_yields(curve, Quotes.of(curve))
    is_known = np.isfinite(yields)
    for column, is_quoted in enumerate(is_known.T):
        first, quoted = int(is_quoted.argmax()), yields[is_quoted, column]
        if np.array_equal(quoted, sample.values) and learns_from_neighbours(is_known, column):
            past = impute(yields[: first + 1], maturities)[:first, column]
            whole = curve.index[:first].append(dates).tz_localize(sample.dates.tz)
            return replace(column_sample(np.r_[past, quoted], whole), units=sample.units)
    return sample


def column_sample(values: Array, dates: pd.DatetimeIndex) -> Sample:
    """One maturity. A hole in its dates is no fault of the table, and draws no warning."""
    spacing = infer_spacing(dates)
    return Sample(values, dates, spacing.frequency.dt, None, None, spacing.is_step, spacing.lengths)


def needs_conversion(quoting: Quotes) -> bool:
    """Whether forwards are not to be read off the yields as they stand, which needs no units.

    Par yields do stand for zero yields: they differ little at the maturities whose forwards count.
    """
    return bool(quoting.bills) or (quoting.kind != "par" and quoting.compounding != "continuous")


def as_zero_yields(yields: Array, maturities: Array, quoting: Quotes) -> Array:
    """Continuously compounded zero yields, without gaps."""
    if quoting.units is None:
        warn(
            f"The curve holds {quoting}, but its units are unknown, so forward rates are read off "
            f"the quotes as they stand. Pass {argument('units', 'percent')} or "
            f"{argument('units', 'decimal')}.",
            DataWarning,
        )
    else:
        yields = quoting.to_zero(maturities, np.where(np.isfinite(yields), yields, np.nan))
    return fill_across_maturities(yields, maturities)


def dated_curve(curve: Any, sample: Sample) -> pd.DataFrame:
    """`curve` in date order, its dates as the clock of the rates shows them and without a zone."""
    if sample.dates is None:
        raise DataError(
            "A curve is matched to the rates by date, and these rates have none. "
            "Pass a Series with a DatetimeIndex, or leave the curve out."
        )
    if not isinstance(curve := with_dates(curve), pd.DataFrame):
        raise DataError(
            f"curve must be a DataFrame of yields by date, not a {type(curve).__name__}. "
            "To read a file, use rfrate.read_curve."
        )
    if not isinstance(index := curve.index, pd.DatetimeIndex):
        raise DataError(
            "Every row of the curve needs a date as its index. Set one, as with "
            "curve.set_index(pandas.to_datetime(curve['Date'])), or use rfrate.read_curve."
        )
    if index.tz is not None and sample.dates.tz is not None:
        index = index.tz_convert(sample.dates.tz)
    return curve.set_axis(index.tz_localize(None)).sort_index(kind="stable")


def maturity_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The two or more columns that name distinct maturities. Warn of any others."""
    columns: dict[float, int] = {}
    ignored = []
    for position, label in enumerate(table.columns):
        years = maturity_or_none(label)
        if years is None or years in columns:
            ignored.append(repr(label))
        else:
            columns[years] = position
    if len(columns) < 2:
        raise DataError(
            f"A curve needs two or more maturities, and its columns are {list(table.columns)}. "
            "Label them as '3 Mo', '10 Yr' or '1Y'. To forecast one rate, pass one column."
        )
    if not ignored:
        return table
    warn(f"Left out of the curve, as naming no new maturity: {', '.join(ignored)}.", DataWarning)
    return table.iloc[:, list(columns.values())]


def _read_yields(curve: pd.DataFrame, quoting: Quotes) -> tuple[Array, Array]:
    """The table's maturities, ascending, and its yields in that order."""
    try:
        yields = curve.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The curve holds something other than numbers ({error}). Convert it first, or read "
            "the file with rfrate.read_curve."
        ) from None
    maturities = quoting.maturities(curve.columns)
    return np.sort(maturities), yields[:, maturities.argsort()]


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
