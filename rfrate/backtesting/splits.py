"""Where a series is cut into a past to learn from and a future to forecast."""

from dataclasses import dataclass
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.checks import check_count
from rfrate.data.sample import FEWEST_OBSERVATIONS, Sample
from rfrate.errors import DataError, DataWarning, SettingError, warn


class Schedule(NamedTuple):
    """The `window`, `horizon` and `step` of a rolling backtest, in observations."""

    window: int = 250
    horizon: int = 40
    step: int = 20


# For steps of up to so many years: weekly data look a quarter ahead, and slower data a year or two.
# A step of three quarters brings the origins round to every season.
_SCHEDULES = (
    (1 / 100, Schedule()),
    (1 / 20, Schedule(104, 13, 6)),
    (1 / 6, Schedule(120, 12, 6)),
    (1 / 3, Schedule(40, 4, 3)),
    (np.inf, Schedule(20, 2, 1)),
)
_ENOUGH_ORIGINS = 8
_SHORTEST_WINDOW = 6  # five transitions, for models of up to four parameters


@dataclass(frozen=True, eq=False)
class Splits:
    """The origins of one series.

    Attributes
    ----------
    starts, origins : a forecast learns from the observations from its start up to, but without,
        its origin.
    steps : the steps ahead that are scored, counted from 1.
    targets : for each origin and step, the position of the observation that it is scored against.
    """

    starts: Array
    origins: Array
    steps: Array
    targets: Array


def suitable_schedule(
    sample: Sample, window: int | None = None, horizon: int | None = None, step: int | None = None
) -> Schedule:
    """The values given, and for the rest those that suit the frequency and length of `sample`."""
    n = len(sample)
    usual = next(each for longest, each in _SCHEDULES if (sample.known_dt or 0) <= longest)
    needed = (window or usual.window) + (horizon or usual.horizon)
    if n < needed + (_ENOUGH_ORIGINS - 1) * (step or usual.step):
        window = window or min(usual.window, max((n - (horizon or 0)) // 2, _SHORTEST_WINDOW))
        horizon = horizon or min(usual.horizon, max((n - window) // 5, 1))
        step = step or min(usual.step, max(min(horizon // 2, (n - window - horizon) // 7), 1))
    horizon = horizon or usual.horizon
    return Schedule(window or usual.window, horizon, step or min(usual.step, horizon))


def rolling_splits(sample: Sample, schedule: Schedule, expanding: bool) -> Splits:
    """The origins window, window + step, ... while `horizon` observations follow without a hole."""
    window = check_count("window", schedule.window, least=FEWEST_OBSERVATIONS)
    horizon, step = check_count("horizon", schedule.horizon), check_count("step", schedule.step)
    if len(sample) < window + horizon:
        raise _too_short(sample, schedule)
    origins = np.arange(window, len(sample) - horizon + 1, step)
    holes = np.concatenate([[0], np.cumsum(~sample.is_step)])
    unbroken = holes[origins + horizon - 1] == holes[origins - 1]
    if not unbroken.any():
        raise DataError(
            f"Every forecast of {_name(sample)} would cross a hole in the dates. "
            f"Lower horizon (now {horizon}) or step, or fill the holes."
        )
    if not unbroken.all():
        warn(
            f"{np.sum(~unbroken)} of the {len(origins)} origins of {_name(sample)} are left out, "
            "because their forecasts would cross a hole in the dates.",
            DataWarning,
        )
    return _splits_at(origins[unbroken], window, horizon, expanding)


def chosen_splits(sample: Sample, schedule: Schedule, dates: list[Any], expanding: bool) -> Splits:
    """An origin after the last observation up to each of `dates`, or after each position."""
    window = check_count("window", schedule.window, least=FEWEST_OBSERVATIONS)
    horizon = check_count("horizon", schedule.horizon)
    if not dates:
        raise SettingError("origins is empty. Give it dates, such as ['2008-06-30'].")
    found: dict[int, Any] = {}
    for date in dates:
        origin = _position_after(sample, date)
        if origin < window or origin + horizon > len(sample):
            raise DataError(
                f"The origin {date} has {origin:,} observations of {_name(sample)} up to it and "
                f"{len(sample) - origin:,} after it, where it needs {window:,} and {horizon:,}. "
                "Move it, or lower window or horizon."
            )
        if not sample.is_step[origin - 1 : origin + horizon - 1].all():
            raise DataError(f"The forecast from {date} would cross a hole in the dates. Move it.")
        if origin in found:
            raise SettingError(
                f"The origins {found[origin]} and {date} both follow the observation of "
                f"{sample.place(origin - 1)}. Keep one."
            )
        found[origin] = date
    return _splits_at(np.array(sorted(found)), window, horizon, expanding)


def _splits_at(origins: Array, window: int, horizon: int, expanding: bool) -> Splits:
    starts = np.zeros_like(origins) if expanding else origins - window
    return Splits(starts, origins, np.arange(1, horizon + 1), origins[:, None] + np.arange(horizon))


def _position_after(sample: Sample, origin: Any) -> int:
    if sample.dates is None:
        return check_count("An origin of rates without dates", origin, least=0) + 1
    try:
        if isinstance(origin, Number):
            raise TypeError
        return int(sample.dates.slice_locs(None, _as_label(origin))[1])
    except (TypeError, ValueError, KeyError):
        raise SettingError(
            f"The origin {origin!r} is no date. Give one such as '2008-06-30'."
        ) from None


def dated_split(sample: Sample, train: Any, test: Any) -> Splits:
    """One origin, at the end of `train`. The forecast runs on through any gap before `test`.

    Where the two share their boundary date, that date is the first step, as in the thesis.
    """
    start, origin = _positions(sample, "train", train, FEWEST_OBSERVATIONS)
    first, stop = _positions(sample, "test", test, 1)
    if first < origin - 1 or stop <= origin:
        raise SettingError(
            f"The test period ({sample.place(first)} to {sample.place(stop - 1)}) must follow the "
            f"training period, which ends on {sample.place(origin - 1)}. Start it then or later."
        )
    if not (unbroken := sample.is_step[origin - 1 : stop - 1]).all():
        raise DataError(
            f"The forecast of {_name(sample)} would cross the hole in the dates after "
            f"{sample.place(origin - 1 + int(unbroken.argmin()))}. Choose periods that avoid it."
        )
    targets = np.arange(first, stop)
    steps = targets - min(first, origin) + 1
    return Splits(np.array([start]), np.array([origin]), steps, targets[None])


def _positions(sample: Sample, name: str, period: Any, least: int) -> tuple[int, int]:
    """The first position in `period`, and the one after its last."""
    if sample.dates is None:
        raise SettingError(
            "train and test are dates, and these rates have none. Pass a Series with a "
            "DatetimeIndex, or use window and horizon."
        )
    try:
        first, last = period
        start, stop = sample.dates.slice_locs(_as_label(first), _as_label(last))
    except (TypeError, ValueError, KeyError):
        raise SettingError(
            f"A dated split needs both train and test as (start, end), such as ('2019-06-11', "
            f"'2019-11-01'), and {name} is {period!r}."
        ) from None
    if stop - start < least:
        raise DataError(
            f"{name} runs from {first} to {last}, where {_name(sample)} has "
            f"{max(stop - start, 0)} observations; it needs at least {least}. "
            f"The data run from {sample.place(0)} to {sample.place(-1)}."
        )
    return int(start), int(stop)


def _as_label(date: Any) -> Any:
    """As text, "2019" is the whole year and a day is in the time zone of the rates."""
    return date if date is None or getattr(date, "tzinfo", None) else str(date)


def _too_short(sample: Sample, schedule: Schedule) -> DataError:
    window, horizon, step = suitable_schedule(sample)
    remedy = f"Try window={window}, horizon={horizon}, step={step}."
    if len(sample) < window + horizon:
        remedy = f"Give at least {window + horizon} rates."
    return DataError(
        f"A window of {schedule.window} and a horizon of {schedule.horizon} need "
        f"{schedule.window + schedule.horizon} observations, and {_name(sample)} has "
        f"{len(sample)}. {remedy}"
    )


def _name(sample: Sample) -> str:
    return "the series" if sample.name is None else repr(sample.name)
