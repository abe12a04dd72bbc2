"""The units in which rates are quoted."""

from typing import Any

from rfrate.checks import check_choice

# What one unit of a quoted rate is as a decimal.
DECIMALS_PER_UNIT = {"percent": 0.01, "decimal": 1.0}


def resolve_units(units: str | None, data: Any = None) -> str | None:
    """The units given, or else those that the reader recorded in `data.attrs`."""
    if units is None:
        units = getattr(data, "attrs", {}).get("units")
    return None if units is None else check_choice("units", units, DECIMALS_PER_UNIT)
