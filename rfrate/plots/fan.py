"""Fan charts: of one rate through time, and of the curve on one date."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rfrate.core.arrays import Array
from rfrate.plots.curves import curve_chart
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
    _shade(ax, times, {level: np.insert(band, 0, last, axis=1) for level, band in bands.items()})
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


def curve_fan_chart(
    today: pd.Series,
    mean: Array,
    bands: Mapping[float, Array],
    *,
    title: str = "",
    units: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the yields of `today` by maturity, and a later date's `mean` inside its `bands`."""
    lines = {"Mean": pd.Series(mean, today.index)}
    ax = curve_chart(lines, quotes=today.rename("Today"), title=title, units=units, ax=ax)
    _shade(ax, today.index, bands)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _shade(ax: Axes, places: pd.Index, bands: Mapping[float, Array]) -> None:
    for rank, level in enumerate(sorted(bands, reverse=True)):
        shade = {"color": MODEL, "alpha": 0.12 + 0.07 * rank, "linewidth": 0}
        ax.fill_between(places, *bands[level], label=f"{100 * level:g}% band", **shade)  # type: ignore[arg-type]
