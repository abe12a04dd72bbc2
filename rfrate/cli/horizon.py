"""The options that say how far ahead to look, and with how many workers."""

import re
from typing import Annotated

from typer import Option, echo

HORIZON = Option(metavar="STEPS", help="Steps ahead, or a span such as 10d, 2w, 6m or 1y.")
JOBS = Option("--jobs", "--n-jobs", help="The number of workers, or -1 for all.")
Horizon = Annotated[str, HORIZON]


def horizon_steps(text: str, dt: float | None) -> int:
    """The steps in `text`, where one takes `dt` years. It says how many a span has."""
    from rfrate.data.horizons import steps_in

    if text.isdecimal() and int(text) > 0:
        return int(text)
    steps = steps_in(text, dt, "--horizon")
    # Steps are trading days, and the dates shown are weekdays, since holidays are not foreseen.
    is_short = dt == 1 / 252 and not re.search("[dw]", text.lower())
    said = f"--horizon {text} is {steps:,} {'steps' if steps > 1 else 'step'}."
    if is_short and (short := int(365 * steps / 252 - 7 * steps / 5)) > 1:
        said += f" Its dates skip no holidays, so the last is about {short} days short of the span."
    echo(said)
    return steps
