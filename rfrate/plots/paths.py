"""Simulated paths."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rfrate.core.arrays import Array
from rfrate.plots.style import DATA, MODEL, label_dates, new_axes, plain, rate_label

_MOST_SHOWN = 60


def paths_chart(
    paths: Array,
    first: float,
    *,
    times: pd.Index | None = None,
    title: str = "",
    units: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw some of `paths` from their `first` value, and the mean of them all.

    `times` are the dates, or the years, of the first value and of each step.
    """
    ax = new_axes(ax)
    x = np.arange(paths.shape[1] + 1) if times is None else times
    shown = np.insert(paths[:_MOST_SHOWN], 0, first, axis=1)
    lines = ax.plot(x, shown.T, color=MODEL, alpha=0.3, linewidth=0.7)
    lines[0].set_label(f"{len(shown)} of {len(paths):,} paths")
    ax.plot(x, np.r_[first, paths.mean(axis=0)], color=DATA, linewidth=1.8, label="Mean")
    if isinstance(times, pd.DatetimeIndex):
        label_dates(ax)
    else:
        ax.set_xlabel("Step" if times is None else "Years")
    ax.set_ylabel(rate_label(units))
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    return ax
