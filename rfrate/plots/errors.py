"""A fit's residuals, PITs and moves, beside what the model expects of them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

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

_BAND = {"color": MUTED, "alpha": 0.25, "linewidth": 0, "label": "95% band"}


def errors_chart(residuals: pd.Series, pit: Array) -> Array:
    """The three charts below, side by side."""
    axes = new_grid(1, 3, (4, 3.6))[0]
    residuals_chart(residuals, axes[0])
    qq_chart(residuals.to_numpy(), axes[1])
    pit_chart(pit, axes[2])
    return axes


def residuals_chart(residuals: pd.Series, ax: Axes | None = None) -> Axes:
    """The standardised residuals through time."""
    ax = new_axes(ax)
    ax.axhspan(-1.96, 1.96, **_BAND)  # type: ignore[arg-type]
    ax.plot(residuals.index, residuals.to_numpy(), color=MODEL, linewidth=0.7)
    ax.margins(y=0.15)  # room for the legend
    _label_steps(ax, residuals.index, most=6)
    return _finish(ax, "Residuals", ylabel="Standard deviations")


def qq_chart(residuals: Array, ax: Axes | None = None) -> Axes:
    """The residuals' quantiles against the normal distribution's."""
    ax = new_axes(ax, (4.6, 4.4))
    expected = stats.norm.ppf((np.arange(len(residuals)) + 0.5) / len(residuals))
    ax.axline((0, 0), slope=1, color=DATA, linewidth=0.8, label="Normal")
    ax.plot(expected, np.sort(residuals), ".", color=MODEL, markersize=4)
    return _finish(ax, "QQ plot", xlabel="Normal quantile", ylabel="Residual")


def pit_chart(pit: Array, ax: Axes | None = None) -> Axes:
    """The PITs' distribution function, in the band that holds a uniform one 19 times in 20."""
    ax = new_axes(ax, (4.6, 4.4))
    ends, reach = np.array([0.0, 1.0]), stats.kstwo.ppf(0.95, len(pit))
    ax.fill_between(ends, ends - reach, ends + reach, **_BAND)  # type: ignore[arg-type]
    ax.plot(ends, ends, color=DATA, linewidth=0.8, label="Uniform")
    ax.ecdf(pit, color=MODEL)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return _finish(ax, "PIT distribution", xlabel="PIT", ylabel="Share at or below")


def volatility_chart(
    volatility: pd.Series, moves: Array, title: str, units: str | None, ax: Axes | None = None
) -> Axes:
    """The conditional volatility through time, over the size of each of `moves` on its scale."""
    ax = new_axes(ax)
    ax.vlines(
        volatility.index, 0, np.abs(moves), color=MUTED, linewidth=0.4, label="Size of each move"
    )
    ax.plot(volatility.index, volatility.to_numpy(), color=MODEL, linewidth=1, label="Volatility")
    ax.set_ylim(0, 1.3 * max(volatility.max(), np.quantile(np.abs(moves), 0.99)))
    _label_steps(ax, volatility.index, most=9)
    return _finish(ax, plain(title), ylabel=rate_label(units, "Volatility"))


def trend_chart(trend: pd.Series, title: str, units: str | None, ax: Axes | None = None) -> Axes:
    """The drift that a trend adds, through time."""
    ax = new_axes(ax)
    ax.axhline(0, color=MUTED, linewidth=0.6)
    ax.plot(trend.index, trend.to_numpy(), color=MODEL, linewidth=1, label="Trend")
    _label_steps(ax, trend.index, most=9)
    per = " a year" if isinstance(trend.index, pd.DatetimeIndex) else ""
    return _finish(ax, plain(title), ylabel=rate_label(units, f"Added drift{per}"))


def _label_steps(ax: Axes, index: pd.Index, most: int) -> None:
    if isinstance(index, pd.DatetimeIndex):
        label_dates(ax, most)
    else:
        ax.set_xlabel("Observation")


def _finish(ax: Axes, title: str, **labels: str) -> Axes:
    ax.set(**labels)
    ax.set_title(title, loc="left")
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    return ax
