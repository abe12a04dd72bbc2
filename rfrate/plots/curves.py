"""Yield curves, and the distribution of a portfolio's profit."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rfrate.core.arrays import Array
from rfrate.plots.style import (
    ACCENT,
    DATA,
    MODEL,
    MUTED,
    label_amounts,
    label_dates,
    new_axes,
    plain,
    rate_label,
)

_TICKS = np.array([0, 0.25, 1, 2, 3, 5, 7, 10, 20, 30, 50, 100])


def plotted_maturities(longest: float) -> Array:
    """Maturities that make a smooth line on the axis of `curve_chart`."""
    return longest * np.linspace(0, 1, 121) ** 2


def curve_chart(
    lines: Mapping[str, pd.Series],
    *,
    quotes: pd.Series | None = None,
    band: pd.DataFrame | None = None,
    title: str = "",
    units: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw `lines` of rates by maturity, `quotes` as dots, and a 95% `band` (`lower`, `upper`).

    The axis widens the short end.
    """
    ax = new_axes(ax)
    styles = cycle([(MODEL, "-"), (ACCENT, "--"), (MUTED, ":")])
    for label, line in lines.items():
        color, dashes = next(styles)
        ax.plot(line.index, line.to_numpy(), dashes, color=color, linewidth=1.6, label=plain(label))
    if band is not None:
        edges = band["lower"], band["upper"]
        ax.fill_between(band.index, *edges, color=MODEL, alpha=0.18, linewidth=0, label="95% band")
    if quotes is not None:
        label = plain(quotes.name)
        ax.plot(quotes.index, quotes.to_numpy(), "o", color=DATA, markersize=4, label=label)
    longest = ax.dataLim.x1
    ax.set_xscale(
        "function", functions=(lambda x: np.sign(x) * np.abs(x) ** 0.5, lambda x: x * np.abs(x))
    )
    ticks = (
        _TICKS[longest >= _TICKS] if longest >= 2 else longest * np.array([0, 0.1, 0.25, 0.5, 1])
    )
    ax.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    ax.set(xlim=(0, 1.04 * longest), xlabel="Maturity (years)", ylabel=rate_label(units))
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small")
    return ax


def history_chart(
    yields: pd.DataFrame, *, title: str = "", units: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a line for each of a few columns of `yields`, by date."""
    ax = new_axes(ax)
    for (label, line), color in zip(yields.items(), cycle([MUTED, ACCENT, MODEL])):
        ax.plot(line.index, line.to_numpy(), color=color, linewidth=1.1, label=plain(label))
    if isinstance(yields.index, pd.DatetimeIndex):
        label_dates(ax)
    ax.set(ylabel=rate_label(units, "Yield"))
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small")
    return ax


def profit_chart(
    profits: Array, losses: Mapping[str, float], *, title: str = "", ax: Axes | None = None
) -> Axes:
    """Draw a histogram of `profits`, with a line at each of the named `losses`."""
    ax = new_axes(ax)
    ax.hist(profits, bins=int(np.clip(len(profits) ** 0.5, 10, 80)), color=MODEL, alpha=0.55)
    for (label, loss), dashes in zip(losses.items(), cycle(["-", "--"])):
        ax.axvline(-loss, color=ACCENT, linestyle=dashes, label=plain(label))
    label_amounts(ax)
    ax.set(xlabel="Profit", ylabel="Paths")
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small", loc="upper right")
    return ax


def bar_chart(amounts: pd.Series, *, title: str = "", ax: Axes | None = None) -> Axes:
    """Draw a horizontal bar for each of `amounts`, with the negative ones in the accent colour."""
    ax = new_axes(ax)
    colors = np.where(amounts < 0, ACCENT, MODEL).tolist()
    ax.barh(range(len(amounts)), amounts, color=colors, tick_label=list(map(plain, amounts.index)))
    ax.axvline(0, color=MUTED, linewidth=0.8)
    ax.invert_yaxis()
    label_amounts(ax)
    ax.set_title(plain(title), loc="left")
    return ax
