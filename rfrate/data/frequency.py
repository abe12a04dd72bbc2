"""How often a series is observed, how long each step is, and which dates come next."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.data.calendars import (
    days_in_later_months,
    local_moments,
    nearest_days,
    next_working_days,
    usual_weekday,
    weekday_counts,
)

DAYS_PER_YEAR = 365.25
_ONE_DAY = np.timedelta64(1, "D")
_EVERY_DAY = "1111111"


@dataclass(frozen=True)
class Frequency:
    """The spacing of a dated series.

    Attributes
    ----------
    name : such as "daily", "monthly" or "every 14 days".
    dt : one step, in years.
    longest_step : days; a longer gap between two dates is a hole, not a transition.
    months : calendar months in a step, or 0 where steps are counted in days.
    week : the weekdays, Monday first, on which the next dates fall, such as "1111100".
    stride : how many of those days make a step; 0 where the dates go on by their usual gap.
    """

    name: str
    dt: float
    longest_step: float
    months: int = 0
    week: str = _EVERY_DAY
    stride: int = 0


# Markets close for up to eleven days (Golden Week, the Russian New Year): still one step.
DAILY = Frequency("daily", 1 / 252, 14)
CALENDAR_DAILY = Frequency("every calendar day", 1 / 365, 14)
WEEKLY = Frequency("weekly", 1 / 52, 22)
_BY_TYPICAL_GAP = (
    (6, 8, WEEKLY),
    (27, 35, Frequency("monthly", 1 / 12, 70, months=1)),
    (85, 97, Frequency("quarterly", 1 / 4, 200, months=3)),
    (175, 190, Frequency("half-yearly", 1 / 2, 400, months=6)),
    (355, 375, Frequency("yearly", 1.0, 800, months=12)),
)
_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
# Monday to Friday, Sunday to Thursday, and the two that a clock in another zone makes of those.
_WORKING_WEEKS = ("1111100", "1111001", "0111110", "1110011")
# The share of a market's steps that span a holiday is below this in all but a few countries.
_HOLIDAY_SHARE = 0.08
# The latest dates, which show how an uneven series is now observed.
_RECENT_DATES = 25
# Among uneven dates, a gap of this many times those around it is a hole.
_HOLE_RATIO = 8
_SHORT_STEP = 5e-4  # days: under a minute, dates are not rounded to the second


@dataclass(frozen=True, eq=False)
class Spacing:
    """The steps between ascending dates.

    Attributes
    ----------
    frequency : that of the series, or of its latest dates if they are uneven.
    is_step : for each pair of neighbours, whether it is a transition and not a hole.
    lengths : the years between each pair, or None where every transition takes `frequency.dt`.
    """

    frequency: Frequency
    is_step: Array
    lengths: Array | None = None


def gaps_in_days(dates: pd.DatetimeIndex) -> Array:
    """The days from each date to the next, on the local clock."""
    gaps = np.diff(local_moments(dates)) / _ONE_DAY
    if dates.tz is None:
        return gaps
    elapsed = np.diff(dates.tz_convert(None).values) / _ONE_DAY
    return np.where(elapsed < 0.5, elapsed, gaps)  # within a night, the clock may run backwards


def infer_frequency(dates: pd.DatetimeIndex) -> Frequency:
    """The frequency of two or more ascending dates."""
    return infer_spacing(dates).frequency


def infer_spacing(dates: pd.DatetimeIndex) -> Spacing:
    """Tell even dates from uneven ones, and measure the steps of the latter.

    Weekends, holidays and the lengths of months leave dates even.
    """
    gaps, days = gaps_in_days(dates), nearest_days(dates)
    if frequency := _even_frequency(gaps, days):
        return Spacing(frequency, gaps <= frequency.longest_step)
    around = pd.Series(gaps).rolling(9, center=True, min_periods=1).median().to_numpy()
    longest = np.maximum(DAILY.longest_step, _HOLE_RATIO * around)
    is_step = gaps <= longest
    lengths, clock = _lengths(gaps, days)
    steps = lengths[is_step]
    recent = _even_frequency(gaps[1 - _RECENT_DATES :], days[-_RECENT_DATES:]) or _mean_frequency(
        steps[1 - _RECENT_DATES :], days[-_RECENT_DATES:], clock, float(longest[-1])
    )
    if np.ptp(steps) < 1e-12:  # such as every second business day
        return Spacing(replace(recent, dt=float(steps[0])), is_step)
    return Spacing(replace(recent, name=f"uneven, lately {recent.name}"), is_step, lengths)


def describe_span(years: float) -> str:
    """A time in the largest unit that it has a whole number of, as in "10 business days"."""
    for unit, per_year in {"year": 1, "month": 12, "week": 52, "business day": 252}.items():
        if (count := round(years * per_year)) and abs(years * per_year - count) < 1e-6:
            return f"{count:,} {unit}{'s' if count > 1 else ''}"
    return f"{years:.3g} years" if years > 1 else f"{years * DAYS_PER_YEAR:.3g} days"


def future_lengths(dates: pd.DatetimeIndex, size: int) -> Array | None:
    """The years in each step to the `future_dates`, or None where all take the frequency's `dt`."""
    frequency = infer_frequency(dates)
    if frequency.stride != 1 or frequency.week.count("1") > 4:
        return None
    onward = dates.append(future_dates(dates, size))
    return _lengths(gaps_in_days(onward), nearest_days(onward))[0][-size:]


def future_dates(dates: pd.DatetimeIndex, size: int) -> pd.DatetimeIndex:
    """The `size` dates that follow by the series' own rule. Holidays are not foreseen."""
    frequency, steps = infer_frequency(dates), np.arange(1, size + 1)
    local = dates.tz_localize(None)
    last = local.values[-1]
    if frequency.months:
        days = days_in_later_months(local, frequency.months * steps)
    elif frequency.stride:
        days = np.busday_offset(
            last.astype("datetime64[D]"), frequency.stride * steps, "backward", frequency.week
        )
    elif frequency.dt in (DAILY.dt, CALENDAR_DAILY.dt):
        days = next_working_days(local, steps)
    else:
        usual = 7 if frequency.dt == WEEKLY.dt else round(frequency.dt * DAYS_PER_YEAR, 9)
        start = usual_weekday(local) if usual % 7 == 0 else local[-1]
        if usual < _SHORT_STEP:
            step = pd.Timedelta(np.median(np.diff(local.values[-_RECENT_DATES:])))
            return _on_the_clock(pd.date_range(start + step, periods=size, freq=step), dates)
        ahead = pd.to_timedelta(steps * usual, unit="D").round("s")
        return _on_the_clock(start + ahead, dates)
    # The time of day is the usual one, as a midnight that the clocks skip is stamped an hour late.
    times = np.sort((local[-5:] - local[-5:].normalize()).values)
    return _on_the_clock(pd.DatetimeIndex(days + times[(len(times) - 1) // 2]), dates)


def _on_the_clock(local: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    is_summer_time = np.ones(len(local), dtype=bool)
    return local.tz_localize(dates.tz, ambiguous=is_summer_time, nonexistent="shift_forward")


def _even_frequency(gaps: Array, days: Array) -> Frequency | None:
    """The frequency of dates that keep to one, holidays and holes apart."""
    typical = float(np.median(gaps))
    if typical >= 0.9 and (daily := _daily_frequency(gaps, days, typical)):
        return daily
    if 0.9 <= typical <= 1.1:
        return None
    frequency = _by_typical_gap(typical)
    ratios = gaps / (frequency.dt * DAYS_PER_YEAR)
    is_off = np.abs(ratios - 1) > 0.2
    if typical < 0.9:  # as with a weekend, a night for which the market closes is one step
        return frequency if _are_exceptions(is_off, 0.3) else None
    steps = ratios[gaps <= frequency.longest_step]
    is_even = (
        _are_exceptions(is_off, 0.2)
        and steps.max() < 1.75
        and abs(steps.mean() - 1) < 0.08 + 1 / len(steps)
        and (typical >= 6 or np.ptp(steps) < 0.1)
    )
    return frequency if is_even else None


def _by_typical_gap(typical: float) -> Frequency:
    for shortest, longest, frequency in _BY_TYPICAL_GAP:
        if shortest <= typical <= longest:
            return frequency
    return Frequency(f"every {typical:.3g} days", typical / DAYS_PER_YEAR, max(3 * typical, 5))


def _daily_frequency(gaps: Array, days: Array, typical: float) -> Frequency | None:
    if len(gaps) > 20:
        if typical == 1 and np.mean(gaps > 1.5) < 0.05:  # weekends are filled in
            return CALENDAR_DAILY if _are_exceptions(gaps > 1.5, 0.05) else None
        if (counts := weekday_counts(days)).min() > 0.7 * counts.max():
            return None
    odd, skips_a_day = np.flatnonzero(gaps != 1), np.zeros(len(gaps), dtype=bool)
    for week in _WORKING_WEEKS:
        skips_a_day[odd] = np.busday_count(days[odd] + _ONE_DAY, days[odd + 1], week) != 0
        if _are_exceptions(skips_a_day, _HOLIDAY_SHARE):
            return DAILY
    return None


def _are_exceptions(is_off: Array, share: float) -> bool:
    """Whether the marked gaps are few, and nowhere the rule for a while."""
    count = int(is_off.sum())
    if count > min(share * len(is_off) + 3, len(is_off) / 2):
        return False
    return count < 7 or bool(np.convolve(is_off, np.ones(8)).max() < 7)


def _lengths(gaps: Array, days: Array) -> tuple[Array, Frequency]:
    """The years in each gap, and the frequency that counts them.

    That is the usual gap, if the others are multiples of it; or else the business day, if no date
    is on a weekend; or else the calendar.
    """
    typical = float(np.quantile(gaps, 0.25, method="lower"))
    if (usual := _by_typical_gap(typical)).months or usual == WEEKLY:
        ratios = gaps / (usual.dt * DAYS_PER_YEAR)
        excess = ratios - ratios.round()
        if (
            ratios.min() > 0.5
            and np.mean(np.abs(excess) < 0.2) > 0.85
            and abs(excess.mean()) < 0.05
        ):
            return ratios.round() * usual.dt, usual
    years = gaps / DAYS_PER_YEAR
    for week in _WORKING_WEEKS[:2]:
        if (
            np.is_busday(days, week).all()
            and (counts := np.busday_count(days[:-1], days[1:], week)).all()
        ):
            # A long gap holds holidays, which 252 days to the year leave out.
            is_short = gaps <= DAILY.longest_step
            return np.where(is_short, counts * DAILY.dt, years), replace(DAILY, week=week, stride=1)
    return years, Frequency("every day", 1 / DAYS_PER_YEAR, DAILY.longest_step, stride=1)


def _mean_frequency(steps: Array, days: Array, clock: Frequency, longest: float) -> Frequency:
    """How uneven dates go on: on their own weekdays if they have any, or at their mean pace."""
    mean = float(steps.mean())
    if not clock.stride:
        return clock
    if mean < 0.9 * clock.dt:
        return Frequency(f"every {mean * DAYS_PER_YEAR:.3g} days", mean, longest)
    counts = weekday_counts(days)
    is_usual = counts >= 0.75 * max(2, np.ptp(days) / np.timedelta64(7, "D"))
    if 0 < is_usual.sum() < 5 and counts[is_usual].sum() >= 0.9 * len(days):
        name = " and ".join(np.array(_WEEKDAYS)[is_usual])
        dt = clock.dt * clock.week.count("1") / int(is_usual.sum())
        return Frequency(name, dt, longest, week="".join(map(str, 1 * is_usual)), stride=1)
    stride = round(mean / clock.dt)
    noun = "day" if clock.week == _EVERY_DAY else "business day"
    name = f"every {noun}" if stride == 1 else f"every {stride} {noun}s"
    return Frequency(name, stride * clock.dt, longest, week=clock.week, stride=stride)
