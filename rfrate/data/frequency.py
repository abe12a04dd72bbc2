"""How often a series is observed, and which dates come next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfrate.arrays import Array

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Frequency:
    """The spacing of a dated series.

    Attributes
    ----------
    name : such as "daily", "monthly" or "every 14 days".
    dt : one step, in years.
    longest_step : days; a longer gap between two dates is a hole, not a transition.
    months : calendar months in a step, or 0 where steps are counted in days.
    """

    name: str
    dt: float
    longest_step: float
    months: int = 0


# Markets close for up to eleven days (Golden Week, the Russian New Year): still one step.
DAILY = Frequency("daily", 1 / 252, 14)
CALENDAR_DAILY = Frequency("every calendar day", 1 / 365, 14)
_BY_TYPICAL_GAP = (
    (0.9, 4.5, DAILY),
    (6, 8, Frequency("weekly", 1 / 52, 22)),
    (27, 35, Frequency("monthly", 1 / 12, 70, months=1)),
    (85, 97, Frequency("quarterly", 1 / 4, 200, months=3)),
    (175, 190, Frequency("half-yearly", 1 / 2, 400, months=6)),
    (355, 375, Frequency("yearly", 1.0, 800, months=12)),
)


def gaps_in_days(dates: pd.DatetimeIndex) -> Array:
    """The days from each date to the next."""
    return np.diff(dates.tz_localize(None).values) / np.timedelta64(1, "D")


def infer_frequency(dates: pd.DatetimeIndex) -> Frequency:
    """The frequency of two or more ascending dates, from their median gap."""
    gaps = gaps_in_days(dates)
    typical = float(np.median(gaps))
    if typical == 1 and len(gaps) > 20 and np.mean(gaps > 1.5) < 0.05:  # weekends are filled in
        return CALENDAR_DAILY
    for shortest, longest, frequency in _BY_TYPICAL_GAP:
        if shortest <= typical <= longest:
            return frequency
    return Frequency(f"every {typical:.3g} days", typical / DAYS_PER_YEAR, max(3 * typical, 5))


def future_dates(dates: pd.DatetimeIndex, size: int) -> pd.DatetimeIndex:
    """The `size` dates that follow, on the series' own weekdays. Holidays are not foreseen."""
    frequency = infer_frequency(dates)
    last, steps = dates[-1], np.arange(1, size + 1)
    if frequency in (DAILY, CALENDAR_DAILY):
        return _next_working_days(dates, steps)
    if not frequency.months:
        return last + pd.to_timedelta(steps * np.median(gaps_in_days(dates)), unit="D")
    recent = dates[-12:]
    if (recent.days_in_month - recent.day < 4).all():
        last += pd.offsets.MonthEnd(0)
        return pd.date_range(last, periods=size + 1, freq=f"{frequency.months}ME")[1:]
    return pd.DatetimeIndex([last + pd.DateOffset(months=frequency.months * n) for n in steps])


def _next_working_days(dates: pd.DatetimeIndex, steps: Array) -> pd.DatetimeIndex:
    recent = dates[-60:].tz_localize(None)
    counts = np.bincount(recent.day_of_week, minlength=7)
    open_days = counts > counts.max() / 2
    if len(recent) < 20:  # too few to tell a holiday from a closed weekday
        open_days = (counts > 0) | (np.arange(7) < 5)
    last = recent.values[-1]
    day = last.astype("datetime64[D]")
    days = np.busday_offset(day, steps, roll="backward", weekmask=open_days)
    return pd.DatetimeIndex(days + (last - day)).tz_localize(dates.tz)
