"""The units and conventions in which rates are quoted."""

import math
import re
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_number
from rfrate.core.wording import argument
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
# What the size of a number says of its units.
HIGHEST_USUAL_RATE, _HIGHEST_DECIMAL_RATE, _HIGHEST_DECIMAL_VOLATILITY = 0.2, 1.0, 5.0
_SHRUNK, _GROWN = 99, 20  # the factors by which rates that were rescaled differ from those read
_MOST_NOTED = 256  # small values, which pandas copies with `attrs` at every operation


def resolve_units(units: str | None, data: Any = None) -> str | None:
    """The units given, or else those that the reader recorded in `data.attrs`.

    pandas keeps `attrs` through a division by 100, so they count only while the scale is as it was,
    or the data are a slice of the smallest values that were read.
    """
    if units is None:
        attrs = getattr(data, "attrs", {})
        units = attrs.get("units")
        then = attrs.get("largest", {}).get(units)
        is_in_scale = not then or then / _SHRUNK < _largest(data) < _GROWN * then
        if not (is_in_scale or _is_among(data, attrs.get("smallest", ()))):
            return None
    return None if units is None else check_choice("units", units, DECIMALS_PER_UNIT)


def decimals_per_unit(units: str | None, subject: str = "The curve's") -> float:
    """One of `units` as a decimal. It raises if they are unknown."""
    if units is None:
        raise PricingError(
            f"{subject} units are unknown. Say whether 4.5 or 0.045 means 4.5%: "
            f"{argument('units', 'percent')} or {argument('units', 'decimal')}."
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
    """`data`, with its largest value recorded beside its units, and those a hundred times less."""
    if units := data.attrs.get("units"):
        largest, values = _largest(data), _floats(data)
        data.attrs["largest"] = {units: largest}
        data.attrs.pop("smallest", None)
        small = values[(values <= largest / _SHRUNK) & (values >= -largest / _SHRUNK)]
        if 0 < len(sizes := np.unique(np.abs(small[small != 0]))) <= _MOST_NOTED:
            data.attrs["smallest"] = sizes.tolist()
    return data


def guessed_rate_units(*tables: pd.Series | pd.DataFrame) -> str | None:
    """Percent, if any rate is too large for a decimal. Small rates may be either."""
    return "percent" if max(map(_largest, tables)) > _HIGHEST_DECIMAL_RATE else None


def guessed_volatility_units(values: pd.Series, kind: str | None) -> str | None:
    """Those of volatilities too large for decimals: percent if they are Black's, or else bp."""
    if values.empty or values.median() <= _HIGHEST_DECIMAL_VOLATILITY:
        return None
    return "percent" if kind == "black" else "bp"


def may_be_decimals(rates: Array) -> bool:
    """Whether rates that are said to be in percent are all as small as decimals would be."""
    return _largest(rates) < HIGHEST_USUAL_RATE


def _largest(data: Any) -> float:
    return float(np.fmax.reduce(np.abs(_floats(data)), None, initial=0))


def _is_among(data: Any, sizes: Any) -> bool:
    values = np.abs(_floats(data))
    return bool(np.isin(values[values > 0], sizes).all())


def _floats(data: Any) -> Array:
    return values if (values := np.asarray(data)).dtype == float else np.empty(0)
