"""How far ahead to look: a number of steps, or a span of time such as "6m"."""

import re
from typing import Any, TypeAlias

from rfrate.core.checks import check_count
from rfrate.core.wording import argument
from rfrate.errors import SettingError

Horizon: TypeAlias = int | str

_PER_YEAR = {"d": 365, "w": 52, "m": 12, "y": 1}
_MOST_YEARS = 10_000
_SPAN = re.compile(
    r"(\d+\.?\d*|\.\d+) ?(d|days?|w|wk|weeks?|m|mo|months?|y|yr|years?)", re.IGNORECASE
)


def steps_in(horizon: Horizon, dt: float | None, name: str = "horizon") -> int:
    """The steps in `horizon`, where one takes `dt` years, if that is known.

    In daily rates a day is one observation, and a week has whole days.
    """
    if not isinstance(horizon, str):
        return check_count(name, horizon)
    if not (span := _SPAN.fullmatch(horizon.strip())):
        raise SettingError(
            f"{name} must be a whole number of steps from 1 up, or a span such as 1y, 6m, 2w or "
            f"10d, not {horizon!r}."
        )
    if dt is None:
        raise SettingError(
            f"{name} {horizon} needs dates or {argument('dt')}. Give a number of steps."
        )
    count, unit = float(span[1]), span[2][0].lower()
    if count / _PER_YEAR[unit] > _MOST_YEARS:
        raise SettingError(f"{name} {horizon} is over {_MOST_YEARS:,} years. Shorten it.")
    exact = count / _PER_YEAR[unit] / dt
    if unit in "dw" and dt < 1 / 200:
        exact = count * round(1 / _PER_YEAR[unit] / dt)
    if (steps := round(exact)) < 1:
        raise SettingError(
            f"{name} {horizon} is less than one step of these rates, {dt:.3g} years. Lengthen it."
        )
    return steps


def steps_ahead(size: Any, horizon: Any, dt: float | None) -> int:
    """The same for a function that takes the horizon as `horizon` or, by position, as `size`."""
    if size is not None and horizon is not None:
        raise SettingError("size and horizon are two names for the steps ahead. Give one of them.")
    return steps_in(horizon, dt) if size is None else steps_in(size, dt, "size")
