"""A model's swaption volatilities beside the market's."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rfrate.plots.style import DATA, MODEL, new_axes

_AXES = {"expiry": "Expiry (years)", "tenor": "Tenor (years)", "strike": "Strike (%)"}


def volatility_chart(table: pd.DataFrame, *, title: str, label: str, ax: Axes | None) -> Axes:
    """Dots for `market` and lines for `model`: a smile's by strike, a matrix's by expiry."""
    ax, table = new_axes(ax), table.assign(strike=100 * table["strike"])
    if table.duplicated(["expiry", "tenor"]).any():
        along, names = (
            "strike",
            [f"{e:.3g} into {t:.3g}" for e, t in table[["expiry", "tenor"]].values],
        )
    elif table["expiry"].nunique() == 1 or table["expiry"].is_unique:
        along, names = "expiry" if table["expiry"].is_unique else "tenor", [""] * len(table)
    else:
        table = table.sort_values("tenor")
        along, names = "expiry", [f"{tenor:.3g}-year tenor" for tenor in table["tenor"]]
    groups = table.groupby(np.array(names), sort=False)
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(groups))) if names[0] else [MODEL]
    keys = [
        Line2D([], [], color=DATA, marker="o", linestyle="", label="Market"),
        Line2D([], [], color=DATA if names[0] else MODEL, marker="_", label="Model"),
    ]
    for (name, rows), colour in zip(groups, shades, strict=True):
        rows = rows.sort_values(along)
        (line,) = ax.plot(rows[along], rows["model"], color=colour, marker="_", label=name)
        ax.plot(rows[along], rows["market"], "o", color=colour if name else DATA, markersize=4)
        if name:
            keys.append(line)
    ax.set(title=title, xlabel=_AXES[along], ylabel=label)
    ax.legend(handles=keys[:16], frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
