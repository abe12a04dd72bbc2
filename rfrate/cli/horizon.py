"""The option that says how far ahead to look, in steps or as a span of time."""

import re
from typing import Annotated

from typer import Option, echo

from rfrate.errors import SettingError

HORIZON = Option(metavar="STEPS", help="Steps ahead, or a span such as 2w, 6m or 1y.")
Horizon = Annotated[str, HORIZON]

_PER_YEAR = {"w": 52, "m": 12, "y": 1}
_SPAN = re.compile(r"(\d+\.?\d*|\.\d+) ?(w|wk|weeks?|m|mo|months?|y|yr|years?)", re.IGNORECASE)


def horizon_steps(text: str, dt: float | None) -> int:
    """The steps in `text`, where one takes `dt` years, if that is known."""
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if not (span := _SPAN.fullmatch(text.strip())):
        raise SettingError(
            f"--horizon must be a number of steps from 1 up, or a span such as 1y, 6m or 2w, not "
            f"{text!r}."
        )
    if dt is None:
        raise SettingError(f"--horizon {text} needs dates or --dt. Give a number of steps instead.")
    count, unit = float(span[1]), span[2][0].lower()
    exact = count / _PER_YEAR[unit] / dt
    if unit == "w" and dt < 1 / 200:  # a week has whole days, whatever the year's holidays
        exact = count * round(1 / 52 / dt)
    if (steps := round(exact)) < 1:
        raise SettingError(
            f"--horizon {text} is less than one step of these rates, {dt:.3g} years. Lengthen it."
        )
    # Steps are trading days, and the dates shown are weekdays, since holidays are not foreseen.
    short = int(365 * steps / 252 - 7 * steps / 5) if dt == 1 / 252 and unit != "w" else 0
    note = f" Its dates skip no holidays, so the last is about {short} days short of the span."
    echo(f"--horizon {text} is {steps:,} step{'s' * (steps > 1)}.{note * (short > 1)}")
    return steps
