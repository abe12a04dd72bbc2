"""The units and conventions in which rates are quoted."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rfrate.checks import check_choice

Table = TypeVar("Table", pd.Series, pd.DataFrame)

# What one unit of a quoted rate is as a decimal.
DECIMALS_PER_UNIT = {"percent": 0.01, "decimal": 1.0}
# What a table of yields may hold, and how its interest is added.
QUOTES = ("par", "zero", "discount")
COMPOUNDINGS = ("continuous", "simple", "annual", "semiannual", "quarterly", "monthly")
ZERO_YIELDS = {"quotes": "zero", "compounding": "continuous"}
# In a result's table by maturity: the columns that stand for its curve, best first, and those that
# are no such yields.
YIELD_COLUMNS = ("zero", "market", "yield", "model", "mean")
OTHER_COLUMNS = ("discount", "forward", "quote", "gap_bp", "error_bp")


def resolve_units(units: str | None, data: Any = None) -> str | None:
    """The units given, or else those that the reader recorded in `data.attrs`.

    pandas keeps `attrs` through a division by 100, so they count only while the scale is as it was.
    """
    if units is None:
        attrs = getattr(data, "attrs", {})
        units = attrs.get("units")
        then = attrs.get("largest", {}).get(units)
        if then and (now := _largest(data)) > 0 and not then / 99 < now < 20 * then:
            return None
    return None if units is None else check_choice("units", units, DECIMALS_PER_UNIT)


def mark_zero_yields(table: Table, units: str | None) -> Table:
    """`table`, recorded as continuously compounded zero yields, so that it is read back as such."""
    table.attrs = ZERO_YIELDS | ({"units": units} if units else {})
    return table


def note_scale(data: Any) -> Any:
    """`data`, with its largest value recorded beside its units, if it has them."""
    if units := data.attrs.get("units"):
        data.attrs["largest"] = {units: _largest(data)}
    return data


def _largest(data: Any) -> float:
    values = np.asarray(data)
    return float(np.fmax.reduce(np.abs(values), None, initial=0)) if values.dtype == float else 0.0
