"""The rule of the calendar that a series keeps to: its weekdays, or its day of the month."""

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array

_RECENT_DAYS = 60
_RECENT_MONTHS = 24


def local_moments(dates: pd.DatetimeIndex) -> Array:
    """The dates as the local clock shows them."""
    return (dates if dates.tz is None else dates.tz_localize(None)).values


def nearest_days(dates: pd.DatetimeIndex) -> Array:
    """The calendar days of the dates, unmoved by an hour's drift across midnight."""
    moments = local_moments(dates)
    days = moments.astype("datetime64[D]")
    if not np.ptp(times := moments - days):
        return days
    usual = np.partition(times, len(times) // 2)[len(times) // 2]
    return (moments - usual + np.timedelta64(12, "h")).astype("datetime64[D]")


def weekday_counts(days: Array) -> Array:
    """How many of the days are Mondays, Tuesdays and so on."""
    return np.bincount((days.astype("datetime64[D]").astype(int) + 3) % 7, minlength=7)


def next_working_days(dates: pd.DatetimeIndex, steps: Array) -> Array:
    """The days that are `steps` working days after the last of a daily series."""
    days = dates.values[-_RECENT_DAYS:].astype("datetime64[D]")
    counts = weekday_counts(days)
    open_days = counts > counts.max() / 2
    if len(days) < 20:  # too few to tell a holiday from a closed weekday
        open_days = (counts > 0) | (np.arange(7) < 5)
    return np.busday_offset(days[-1], steps, roll="backward", weekmask=open_days.tolist())


def usual_weekday(dates: pd.DatetimeIndex) -> pd.Timestamp:
    """The last date of a weekly series, or where it would have been but for a holiday."""
    counts = weekday_counts(dates.values[-12:])
    if counts.max() < 0.7 * counts.sum():
        return dates[-1]
    shift = (int(counts.argmax()) - dates[-1].day_of_week + 3) % 7 - 3
    return dates[-1] + pd.Timedelta(days=shift)


def days_in_later_months(dates: pd.DatetimeIndex, months: Array) -> Array:
    """The series' day in each month that is so many `months` after its last."""
    recent = dates[-_RECENT_MONTHS:]
    day, days_left = recent.day.to_numpy(), (recent.days_in_month - recent.day).to_numpy()
    later = recent.values[-1].astype("datetime64[M]") + months.astype("timedelta64[M]")
    firsts = later.astype("datetime64[D]")
    lasts = (later + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    by_day = np.bincount(day)
    usual = int(by_day.argmax() if 3 * by_day.max() > len(day) else day[-1])
    on_usual_day = np.minimum(firsts + np.timedelta64(usual - 1, "D"), lasts)
    counts = weekday_counts(recent.values)
    # A last date that is out of line is a month that had not ended.
    settled = slice(-1) if len(recent) > 6 else slice(None)

    if not days_left[settled].any():
        return lasts
    if (day == np.minimum(usual, recent.days_in_month))[settled].all():
        return on_usual_day
    if len(recent) > 3 and counts.max() == len(recent):  # such as every third Wednesday
        if (days_left < 7).all():
            return np.busday_offset(lasts, 0, "backward", (counts > 0).tolist())
        if np.ptp(weeks := (day - 1) // 7) == 0:
            return np.busday_offset(firsts, weeks[0], "forward", (counts > 0).tolist())
    week = next(
        (w for w in ("1111100", "1111001") if np.is_busday(nearest_days(recent), w).all()),
        "1111111",
    )
    if np.median(days_left) < 3 and (days_left[settled] < 10).all():
        return np.busday_offset(lasts, 0, "backward", week)
    if np.median(day) < 4 and (day < 12).all():
        return np.busday_offset(firsts, 0, "forward", week)
    return np.busday_offset(on_usual_day, 0, "forward" if day.mean() >= usual else "backward", week)
