"""A scenario set's percentiles, negative rates, inversions and volatility, beside a history's."""

from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.curves.yield_table import YieldTable
from rfrate.data.frequency import infer_frequency
from rfrate.data.maturities import maturity_or_none
from rfrate.data.units import DECIMALS_PER_UNIT, resolve_units
from rfrate.errors import DataError

_PERCENTILES = (0, 0.5, 5, 50, 95, 99.5, 100)
_LEVELS = (0.03, 0.08)  # between low, middle and high rates, as decimals
_FEWEST_MOVES = 12


def statistics(
    times: Array, terms: Array, rates: Array, units: str, steps: Array, history: Any
) -> dict[str, pd.DataFrame]:
    """By title, the tables. `rates` are scenarios by dates by `terms`, and `steps` are shown."""
    pair = np.unique([np.abs(terms - years).argmin() for years in (1, 20)])
    names = [f"{terms[at]:g}-year yield" if terms[at] else "short rate" for at in pair]
    rates, late = rates[..., pair], times > 2 * times[-1] / 3
    samples = {"Scenarios": rates[:, 1:], f"After year {2 * times[-1] / 3:.3g}": rates[:, late]}
    moves = {"Scenarios": (rates, times[1])}
    if history is not None:
        past, dt = _past(history, terms[pair], units, times[1])
        samples["History"], moves["History"] = past[None], (past[None], dt)
    tables = {}
    for at, name in enumerate(names):
        rows = {f"Year {times[step]:.3g}": rates[:, step, at] for step in steps}
        rows |= {} if history is None else {"History": samples["History"][0, :, at]}
        table = {label: _percentiles(values) for label, values in rows.items()}
        tables[f"Percentiles of the {name}"] = pd.DataFrame(
            table, [f"{x:g}%" for x in _PERCENTILES]
        ).T
    shares = {label: _shares(names, values) for label, values in samples.items()}
    tables["Shares of dates"] = pd.DataFrame(shares)
    unit = DECIMALS_PER_UNIT[units]
    by_level = {label: _volatilities(names, unit * x, dt) for label, (x, dt) in moves.items()}
    tables["Volatility by level"] = pd.DataFrame(by_level).dropna(how="all")
    return tables


def _percentiles(values: Array) -> Array:
    values = values[np.isfinite(values)]
    return (
        np.percentile(values, _PERCENTILES) if len(values) else np.full(len(_PERCENTILES), np.nan)
    )


def _shares(names: list[str], rates: Array) -> dict[str, float]:
    tested = {f"Negative {name}": rates[..., at] for at, name in enumerate(names)}
    if len(names) > 1:
        tested[f"Inverted: {names[0]} above {names[1]}"] = rates[..., 1] - rates[..., 0]
    return {name: np.sum(x < 0) / (np.isfinite(x).sum() or np.nan) for name, x in tested.items()}


def _volatilities(names: list[str], rates: Array, dt: float) -> dict[str, float]:
    """In basis points for the root of a year, by the rate at the start of each step."""
    labels = (
        f"below {_LEVELS[0]:.0%}",
        f"{_LEVELS[0]:.0%} to {_LEVELS[1]:.0%}",
        f"above {_LEVELS[1]:.0%}",
    )
    found = {}
    for at, name in enumerate(names):
        moves, levels = np.diff(rates[..., at]), np.digitize(rates[:, :-1, at], _LEVELS)
        for level, label in enumerate(labels):
            some = moves[(levels == level) & np.isfinite(moves)]
            is_enough = len(some) >= _FEWEST_MOVES
            found[f"{name.capitalize()} {label}"] = (
                1e4 * some.std() / dt**0.5 if is_enough else np.nan
            )
    return found


def _past(history: Any, terms: Array, units: str, step: float) -> tuple[Array, float]:
    """Dates by `terms`: zero yields in `units`, about `step` apart; and the years between them.

    A maturity beyond a date's quotes is NaN. The shortest quote within a year is the short rate.
    """
    if is_one_rate := isinstance(history, pd.Series):
        history = history.to_frame(maturity_or_none(history.name) or max(terms[0], 0.25))
    table = YieldTable.of(history, units=resolve_units(None, history) or units)
    if table.dates is None or len(table) < 3:
        raise DataError(
            "history must be yields by date, as read_curve gives them, on three dates or more."
        )
    dt = infer_frequency(table.dates).dt
    stride = max(1, round(step / dt))
    table = table[np.arange((len(table) - 1) % stride, len(table), stride)]
    zeros = table.zero_yields * table.quotes.unit / DECIMALS_PER_UNIT[units]
    past = np.full((len(table), len(terms)), np.nan)
    for row, quotes in zip(past, zeros, strict=True):
        if (is_quoted := np.isfinite(quotes)).any():
            years = table.maturities[is_quoted]
            left = quotes[is_quoted][0] if years[0] <= 1 else np.nan
            row[:] = np.interp(terms, years, quotes[is_quoted], left, np.nan)
    if np.isnan(past).all():
        noun = "rate" if is_one_rate else "table"
        raise DataError(
            f"This {noun} of history does not reach the maturities {terms.tolist()} of the set. "
            f"Give a table of yields that does, or ask the set for its maturities."
        )
    return past, stride * dt
