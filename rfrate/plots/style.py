"""What every figure shares: colours, axes, and text that stays text."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from rfrate.core.arrays import Array
from rfrate.data.amounts import scale_of

MODEL = "#1f5fa8"
DATA = "#222222"
ACCENT = "#d1602a"
MUTED = "#8a8a8a"


def plain(text: object) -> str:
    """`text` with nothing in it that Matplotlib would set as mathematics."""
    return str(text).replace("$", r"\$")


def new_axes(ax: Axes | None = None, size: tuple[float, float] = (8, 4.2)) -> Axes:
    """`ax`, or the axes of a new figure, in the house style."""
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def new_grid(rows: int, columns: int, each: tuple[float, float], **sharing: Any) -> Array:
    """The axes of a new figure in the house style, as an array of `rows` by `columns`."""
    size = (each[0] * columns, each[1] * rows + 0.3)
    axes = plt.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **sharing
    )[1]
    for ax in axes.flat:
        new_axes(ax)
    return axes


def label_dates(ax: Axes, most: int = 9) -> None:
    """Label the x axis with dates that do not collide."""
    locator = dates.AutoDateLocator(minticks=3, maxticks=most)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def label_amounts(ax: Axes) -> None:
    """Label the x axis with a few amounts of money, written out."""
    ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter(lambda amount, _: _tick(amount + 0.0))


def _tick(amount: float) -> str:
    word, size = scale_of(amount)
    return f"{amount / size:,.12g} {word}".strip().replace("-", "−")


def rate_label(units: str | None, noun: str = "Rate") -> str:
    """An axis label for rates."""
    return f"{noun} (%)" if units == "percent" else noun


def heading(axes: Any, text: str) -> None:
    """Put `text` above the whole figure of an Axes, or of an array of them."""
    figure = np.ravel(axes)[0].figure
    figure.suptitle(plain(text), x=0.01, horizontalalignment="left", wrap=True)
