"""Simulated paths."""

import numpy as np
from matplotlib.axes import Axes

from rfrate.arrays import Array
from rfrate.plots.style import DATA, MODEL, new_axes, plain, rate_label

_MOST_SHOWN = 60


def paths_chart(
    paths: Array, first: float, *, title: str = "", units: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw some of `paths` from their `first` value, and the mean of them all."""
    ax = new_axes(ax)
    shown = np.insert(paths[:_MOST_SHOWN], 0, first, axis=1)
    lines = ax.plot(shown.T, color=MODEL, alpha=0.3, linewidth=0.7)
    lines[0].set_label(f"{len(shown)} of {len(paths):,} paths")
    ax.plot(np.r_[first, paths.mean(axis=0)], color=DATA, linewidth=1.8, label="Mean")
    ax.set(xlabel="Step", ylabel=rate_label(units))
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    return ax
