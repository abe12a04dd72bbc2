"""Checks of the arguments that many functions share."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from rfrate.errors import SettingError


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return `value` if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SettingError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_number(name: str, value: Any, *, positive: bool = False) -> float:
    """Return `value` if it is a finite number, and above zero where that is asked."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SettingError(f"{name} must be a finite number, not {value!r}.")
    if positive and value <= 0:
        raise SettingError(f"{name} must be above zero, not {value}.")
    return float(value)


def check_level(level: Any) -> float:
    """Return `level` if it is a probability strictly between 0 and 1."""
    if not 0 < check_number("level", level) < 1:
        raise SettingError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
    return float(level)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise SettingError(f"Unknown {name} {value!r}. Choose from {listed}.")
    return value
