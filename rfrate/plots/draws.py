"""Posterior draws, and the path of a posterior through time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.plots.style import ACCENT, MODEL, MUTED, heading, label_dates, new_grid

_MOST_POINTS = 2000
_LAGS = 20


def trace_chart(chains: Array, names: Sequence[str], title: str = "") -> Array:
    """Each parameter's draws in order, a line for each chain, and their histogram."""
    axes = new_grid(len(names), 2, (4.5, 1.8), width_ratios=(4, 1), sharey="row", sharex="col")
    for (line, bars), name, draws in zip(axes, names, np.moveaxis(chains, -1, 0), strict=True):
        line.set_prop_cycle(color=[MODEL, ACCENT, MUTED, "#3a8f5c"])
        line.plot(draws.T, linewidth=0.4, alpha=0.85)
        line.set_ylabel(name)
        bars.hist(draws.ravel(), 40, orientation="horizontal", color=MODEL, alpha=0.7)
        bars.set_xticks([])
    axes[-1, 0].set_xlabel("Draw")
    return _titled(axes, title)


def pacf_chart(chain: Array, names: Sequence[str], title: str = "") -> Array:
    """The partial autocorrelations of one chain, with the 95% band of independent draws."""
    from statsmodels.tsa.stattools import pacf

    axes = new_grid(1, len(names), (3, 3), sharey=True)[0]
    lags, reach = np.arange(1, min(_LAGS + 1, len(chain) // 2)), 1.96 / len(chain) ** 0.5
    for ax, name, draws in zip(axes, names, chain.T, strict=True):
        ax.axhspan(-reach, reach, color=MUTED, alpha=0.25, linewidth=0)
        ax.bar(lags, pacf(draws, lags[-1], method="ywm")[1:], width=0.6, color=MODEL)
        ax.set(xlabel="Lag", ylim=(-0.3, 1), xticks=lags[4::5])
        ax.set_title(name, loc="left")
    axes[0].set_ylabel("Partial autocorrelation")
    return _titled(axes, title)


def pairs_chart(draws: Array, names: Sequence[str], title: str = "") -> Array:
    """Each parameter against each other, with its histogram on the diagonal."""
    axes = new_grid(len(names), len(names), (2.3, 2.1), sharex="col")
    shown = draws[:: -(-len(draws) // _MOST_POINTS)]
    for (row, column), ax in np.ndenumerate(axes):
        ax.locator_params(nbins=3)
        if column > row:
            ax.set_visible(False)
        elif column == row:
            ax.hist(draws[:, row], 40, color=MODEL, alpha=0.7)
            ax.set_yticks([])
        else:
            ax.plot(shown[:, column], shown[:, row], ".", color=MODEL, markersize=2, alpha=0.3)
            ax.set_ylabel(names[row] if column == 0 else "")
        ax.set_xlabel(names[column] if row == len(names) - 1 else "")
    return _titled(axes, title)


def parameter_paths_chart(mean: pd.DataFrame, std: pd.DataFrame, title: str = "") -> Array:
    """Each parameter's estimate through time, within two standard deviations."""
    axes = new_grid(mean.shape[1], 1, (8, 1.9), sharex=True)[:, 0]
    for ax, name in zip(axes, mean, strict=True):
        lower, upper = mean[name] - 2 * std[name], mean[name] + 2 * std[name]
        band = {"color": MODEL, "alpha": 0.2, "linewidth": 0, "label": "± 2 standard deviations"}
        ax.fill_between(mean.index, lower, upper, **band)
        ax.plot(mean.index, mean[name].to_numpy(), color=MODEL, label="Estimate")
        # The first steps still show the prior, whose width would flatten all that follows.
        settled = slice(len(mean) // 8, None)
        low, high = lower.iloc[settled].min(), upper.iloc[settled].max()
        ax.set(ylabel=name, ylim=(low - (high - low) / 10, high + (high - low) / 10))
    axes[0].legend(frameon=False, fontsize="small", ncols=2, loc=(0, 1))
    if isinstance(mean.index, pd.DatetimeIndex):
        label_dates(axes[-1])
    else:
        axes[-1].set_xlabel("Observation")
    return _titled(axes, title)


def _titled(axes: Array, title: str) -> Array:
    if title:
        heading(axes, title)
    return axes
