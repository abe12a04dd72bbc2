"""The tables of yields that the commands write, which their headers tell apart from any other."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.tables.columns import Column
from rfrate.data.units import DECIMALS_PER_UNIT, OTHER_COLUMNS, YIELD_COLUMNS, ZERO_YIELDS

_HEADS = {
    "",
    "date",
    "maturity",
    "lower",
    "upper",
    "units",
    "quotes",
    *YIELD_COLUMNS,
    *OTHER_COLUMNS,
}
# A forecast of the curve; a model's zero yields; the market's alone, from a command or `to_frame`.
_MARKS = ({"maturity", "mean", "upper"}, {"model"}, {"forward", "discount"})


def written_series(columns: list[Column]) -> str | None:
    """If `columns` are those of such a table, the one that stands for its curve."""
    heads = {each.name for column in columns[:1] for each in column.table.headings}
    is_ours = heads <= _HEADS and any(mark <= heads for mark in _MARKS)
    return next((name for name in YIELD_COLUMNS if is_ours and name in heads), None)


def written_conventions(
    columns: list[Column], chosen: Column, read: Callable[[Column], tuple[Array, Array]]
) -> dict[str, Any]:
    """What such a table by maturity holds in `chosen`. `read` gives maturities and values.

    The units follow from the discount factors, or from the gaps in basis points.
    """
    if written_series(columns) is None or chosen.name in OTHER_COLUMNS:
        return {}
    found = {column.name: read(column) for column in columns}
    years, yields = found[str(written_series(columns))]
    decimals = np.zeros(1)
    if "discount" in found:
        decimals = np.log(found["discount"][1]) / years
    elif {"gap_bp", "market", "model"} <= found.keys():
        decimals, yields = 1e-4 * found["gap_bp"][1], found["model"][1] - yields
    size, quoted = np.abs(decimals).sum(), np.abs(yields).sum()
    units = [
        name for name, unit in DECIMALS_PER_UNIT.items() if abs(size - unit * quoted) < size / 9
    ]
    return ZERO_YIELDS | ({"units": units[0]} if units else {})
