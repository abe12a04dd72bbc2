"""A scenario set's fans, and its martingale test."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from rfrate.core.arrays import Array
from rfrate.plots.style import ACCENT, DATA, MODEL, MUTED, new_axes, plain


def scenario_fan(
    x: Array,
    values: Array,
    lines: Mapping[str, Array],
    *,
    labels: tuple[str, str],
    title: str,
    ax: Axes | None = None,
) -> Axes:
    """Draw the median and the bands of `values`, scenarios by `x`, and some named `lines`."""
    ax = new_axes(ax)
    levels = np.array([0.99, 0.9, 0.5])
    median, *edges = np.quantile(values, np.r_[0.5, (1 - levels) / 2, (1 + levels) / 2], axis=0)
    ax.plot(x, median, color=MODEL, linewidth=1.6, label="Median")
    for rank, level in enumerate(levels):
        shade = {"color": MODEL, "alpha": 0.1 + 0.07 * rank, "linewidth": 0}
        lower, upper = edges[rank :: len(levels)]
        ax.fill_between(x, lower, upper, label=f"{level:.0%} band", **shade)  # type: ignore[arg-type]
    for label, line in lines.items():
        ax.plot(x, line, color=DATA, linewidth=1, label=label)
    ax.set(xlabel=labels[0], ylabel=labels[1], xlim=(x[0], x[-1]))
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small")
    return ax


def martingale_chart(table: pd.DataFrame, *, title: str, ax: Axes | None = None) -> Axes:
    """Draw each price's gap in standard errors, the band of the deflator's, and the failures."""
    ax = new_axes(ax)
    gaps, deflators = (
        table["z"].where(table["conclusive"]).unstack("maturity"),
        table.xs(0, level="maturity"),
    )
    years, marker = gaps.index.to_numpy(), "." if len(gaps) < 10 else None
    edges = deflators[["lower", "upper"]].sub(deflators["price"], axis=0)
    edges = edges.div(deflators["std_error"], axis=0).where(deflators["conclusive"])
    lower, upper = edges.to_numpy().T
    band = f"Deflator's joint {100 * table.attrs['level']:g}% band"
    ax.fill_between(years, lower, upper, color=MUTED, alpha=0.18, linewidth=0, label=band)
    ax.plot(years, gaps[0], color=DATA, linewidth=1.8, marker=marker, label="Deflator", zorder=3)
    bonds = gaps.columns[1:]
    shades = colormaps["Blues"](np.linspace(0.9, 0.4, len(bonds)))
    for maturity, shade in zip(bonds, shades, strict=True):
        label = f"{maturity:g}-year bond" if maturity in bonds[[0, -1]] else None
        ax.plot(years, gaps[maturity], color=shade, linewidth=1, marker=marker, label=label)
    if len(failed := table["z"][~table["passed"]]):
        at = failed.index.get_level_values("year")
        ax.plot(at, failed.to_numpy(), "x", color=ACCENT, markersize=4, label="Failed", zorder=4)
    if len(beyond := years[~deflators["conclusive"].to_numpy()]):
        ax.axvspan(
            beyond[0],
            years[-1],
            color=MUTED,
            alpha=0.3,
            fill=False,
            hatch="//",
            linewidth=0,
            label="Cannot tell",
        )
    ax.set(xlabel="Years", ylabel="Gap in standard errors")
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small", ncols=2)
    return ax
