"""A model's drift and diffusion over the data's moves, and charts of estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rfrate.core.arrays import Array
from rfrate.plots.style import (
    DATA,
    MODEL,
    MUTED,
    label_dates,
    new_axes,
    new_grid,
    plain,
    rate_label,
)


def coefficients_chart(
    panels: Sequence[tuple[pd.DataFrame, pd.DataFrame]], units: str | None, time: str
) -> Array:
    """The drift and the diffusion, each from the model's table and the data's, by rate."""
    axes = new_grid(1, 2, (5, 3.9))[0]
    names = {"Drift": f"Mean move per {time}", "Diffusion": f"Volatility per √{time}"}
    for ax, (model, data), (title, label) in zip(axes, panels, names.items(), strict=True):
        ax.axhline(0, color=MUTED, linewidth=0.6)
        ax.fill_between(model.index, model["lower"], model["upper"], color=MODEL, alpha=0.2, lw=0)
        ax.plot(model["estimate"], color=MODEL, label="Model, with its 95% band")
        reach = [data["estimate"] - data["lower"], data["upper"] - data["estimate"]]
        look = {"fmt": "o", "color": DATA, "markersize": 3.5, "elinewidth": 0.8}
        ax.errorbar(data.index, data["estimate"], reach, label="Moves, in bins of the rate", **look)
        ax.set(xlabel=rate_label(units), ylabel=rate_label(units, label))
        ax.set_title(title, loc="left")
    axes[1].set_ylim(top=1.18 * axes[1].get_ylim()[1])  # room for the legend
    axes[1].legend(frameon=False, fontsize="small", loc="upper left")
    return axes


def criteria_chart(aic: pd.Series, ax: Axes | None = None) -> Axes:
    """Each fit's distance from the lowest AIC."""
    ax = new_axes(ax, (7, 1.4 + 0.32 * len(aic)))
    gaps = (aic - aic.min()).sort_values(kind="stable")
    bars = ax.barh(np.arange(len(gaps)), gaps, color=MODEL, height=0.6)
    ax.bar_label(bars, fmt="{:.1f}", padding=3, fontsize="small")
    ax.set_yticks(np.arange(len(gaps)), [plain(name) for name in gaps.index])
    ax.set(ylim=(len(gaps) - 0.5, -0.5), xlabel="AIC above the lowest")
    ax.margins(x=0.1)
    ax.set_title("Fit to the data (lower is better)", loc="left")
    return ax


def estimates_by_origin_chart(estimates: pd.DataFrame) -> Array:
    """A panel for each parameter, with its estimate at each origin of a backtest."""
    axes = new_grid(estimates.shape[1], 1, (8, 1.5), sharex=True)[:, 0]
    for ax, (name, values) in zip(axes, estimates.items(), strict=True):
        ax.plot(values, color=MODEL, linewidth=1, marker="." if len(values) <= 60 else "")
        ax.set_ylabel(plain(name))
    if isinstance(estimates.index, pd.DatetimeIndex):
        label_dates(axes[-1])
    axes[-1].set_xlabel("Origin")
    axes[0].figure.align_ylabels(axes)
    return axes
