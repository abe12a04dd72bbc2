"""The fan chart."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rfrate.arrays import Array
from rfrate.plots.style import ACCENT, DATA, MODEL, label_dates, new_axes, plain, rate_label


def fan_chart(
    history: pd.Series,
    mean: pd.Series,
    bands: Mapping[float, Array],
    *,
    actual: Array | None = None,
    title: str = "",
    units: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw `history`, then the forecast `mean` inside `bands`: two rows of edges for each level."""
    ax = new_axes(ax)
    times, last = history.index[-1:].append(mean.index), history.iloc[-1]
    ax.plot(history.index, history.to_numpy(), color=DATA, linewidth=1.2, label="History")
    ax.plot(times, np.r_[last, mean], color=MODEL, linewidth=1.6, label="Mean")
    for rank, level in enumerate(sorted(bands, reverse=True)):
        lower, upper = (np.r_[last, edge] for edge in bands[level])
        shade = {"color": MODEL, "alpha": 0.12 + 0.07 * rank, "linewidth": 0}
        ax.fill_between(times, lower, upper, label=f"{100 * level:g}% band", **shade)  # type: ignore[arg-type]
    if actual is not None:
        ax.plot(times[: len(actual) + 1], np.r_[last, actual], color=ACCENT, label="Actual")
    if isinstance(times, pd.DatetimeIndex):
        label_dates(ax)
    else:
        ax.set_xlabel("Steps from the last observation")
    ax.set_ylabel(rate_label(units))
    ax.set_title(plain(title), loc="left")
    ax.legend(frameon=False, fontsize="small", loc="best")
    return ax
