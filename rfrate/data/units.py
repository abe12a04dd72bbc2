"""The units and conventions in which rates are quoted."""

import math
import re
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from rfrate.core.checks import check_choice, check_number
from rfrate.errors import PricingError

# A number in the units that its argument states, or text with its unit: "4%" or "98.7bp".
Rate: TypeAlias = float | str
Table = TypeVar("Table", pd.Series, pd.DataFrame)

# What one unit of a quoted rate is as a decimal.
DECIMALS_PER_UNIT = {"percent": 0.01, "decimal": 1.0}
# What a table of yields may hold, and how its interest is added.
FACTORS = "discount-factor"
QUOTES = ("par", "zero", "discount", FACTORS)
COMPOUNDINGS = ("continuous", "simple", "annual", "semiannual", "quarterly", "monthly")
_WRITTEN_RATE = re.compile(r"(?i)([-+−]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(%|bps?)")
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


def decimals_per_unit(units: str | None, subject: str = "The curve's") -> float:
    """One of `units` as a decimal. It raises if they are unknown."""
    if units is None:
        raise PricingError(
            f"{subject} units are unknown. Say whether 4.5 or 0.045 means 4.5%: "
            "units='percent' or units='decimal'."
        )
    return DECIMALS_PER_UNIT[units]


def written_rate(text: Any, units: str | None = "decimal") -> float | None:
    """A rate that carries its unit, as "4%" and "98.7bp" do, in `units`. Anything else is None."""
    if not (isinstance(text, str) and (found := _WRITTEN_RATE.fullmatch(text.strip()))):
        return None
    # Moving the decimal point in the text gives just the number that a user would have typed.
    places = (2 if found[2] == "%" else 4) + round(
        math.log10(decimals_per_unit(units, "The rates'"))
    )
    return float(Decimal(found[1].replace("−", "-")).scaleb(-places))


def as_rate(name: str, value: Any, units: str | None = "decimal") -> float:
    """The argument `name`: a finite number in `units`, or text with a unit of its own."""
    return check_number(name, value) if (rate := written_rate(value, units)) is None else rate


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
