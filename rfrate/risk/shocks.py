"""Shocks to the continuously compounded zero rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.curves.terms import check_years
from rfrate.data.slips import check_usual_rate
from rfrate.data.units import Rate
from rfrate.errors import RfRateWarning, SettingError, warn

Shock = Callable[[Array], Any]

_DECAY_YEARS = 4
_SUPERSEDED = (
    "The default sizes, the U.S. dollar's of 2016, are superseded: the Committee revised its sizes "
    "with effect from January 2026."
)


class _Default(float):
    """A size that the caller has not chosen."""


_PARALLEL, _SHORT, _LONG = map(_Default, (0.02, 0.03, 0.015))


@dataclass(frozen=True)
class BaselShock:
    """A shock that fades from `first` to `last`, with a `note` on the sizes that it is made of."""

    first: float
    last: float
    note: str

    def __call__(self, years: Array) -> Array:
        return _fading(self.first, self.last, years)


def basel_shocks(
    parallel: Rate = _PARALLEL, short: Rate = _SHORT, long: Rate = _LONG
) -> dict[str, Shock]:
    """The Basel Committee's six shocks for interest-rate risk in the banking book.

    At t years the short shock is S·e^(−t/4), and the long one L·(1 − e^(−t/4)). The steepener is
    0.9·long − 0.65·short, and the flattener 0.8·short − 0.6·long. No floor is applied.

    Parameters
    ----------
    parallel, short, long : float or str
        The supervisor's sizes for the currency, as decimals or text such as "200bp". The defaults
        are those of 2016 for the U.S. dollar. They are superseded from January 2026, and warn.

    Returns
    -------
    dict
        By name, functions from years to the decimal shock, for `Instrument.stress`.

    Examples
    --------
    >>> import rfrate
    >>> shocks = rfrate.basel_shocks("100bp", "100bp", "100bp")
    >>> round(1e4 * float(shocks["steepener"](3.5)), 1)
    25.4
    """
    level, near, far = (
        check_usual_rate("parallel", parallel),
        check_usual_rate("short", short),
        check_usual_rate("long", long),
    )
    if min(level, near, far) < 0:
        raise SettingError("The sizes of the shocks cannot be negative: each is applied both ways.")
    ends = {
        "parallel up": (level, level),
        "parallel down": (-level, -level),
        "steepener": (-0.65 * near, 0.9 * far),
        "flattener": (0.8 * near, -0.6 * far),
        "short up": (near, 0.0),
        "short down": (-near, 0.0),
    }
    note = (
        f"Basel shocks of {1e4 * level:g} bp parallel, {1e4 * near:g} bp short and {1e4 * far:g} "
        "bp long."
    )
    if any(isinstance(size, _Default) for size in (parallel, short, long)):
        note += f" {_SUPERSEDED}"
        warn(
            f"{note} Give your supervisor's to {argument('basel_shocks()')}.",
            RfRateWarning,
        )
    return {name: BaselShock(*pair, note) for name, pair in ends.items()}


def sizes_of(shocks: Mapping[Any, Any]) -> str:
    """What to say of the sizes of any Basel shocks among `shocks`."""
    notes = (shock.note for shock in shocks.values() if isinstance(shock, BaselShock))
    return " ".join(dict.fromkeys(notes))


def checked_shocks(shocks: Any) -> dict[Any, Shock | float]:
    """Each named shock as a decimal, or as a function from years to decimals."""
    if not (isinstance(shocks, Mapping) and shocks):
        raise SettingError(
            "shocks must map names to shocks, such as {'up': 0.01, 'twist': {2: 0.005, 10: "
            f"-0.005}}}}, or be rfrate.basel_shocks(), not {shocks!r}."
        )
    return {name: _checked(f"The shock {name!r}", shock) for name, shock in shocks.items()}


def _checked(name: str, shock: Any) -> Shock | float:
    if not isinstance(shock, Mapping | pd.Series):
        return shock if callable(shock) else check_usual_rate(name, shock)
    pairs = dict(shock.items())
    years, sizes = (
        check_years(name, list(pairs)),
        [check_usual_rate(name, each) for each in pairs.values()],
    )
    if len(np.unique(years)) < len(years):
        raise SettingError(f"{name} has one maturity twice. Keep one.")
    return partial(np.interp, xp=np.sort(years), fp=np.take(sizes, years.argsort()))


def _fading(first: float, last: float, years: Array) -> Array:
    return last + (first - last) * np.exp(-np.asarray(years) / _DECAY_YEARS)
