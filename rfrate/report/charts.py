"""The report's charts, as images that live inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfrate.backtesting.baselines import NO_CHANGE
from rfrate.backtesting.result import Backtest

_FAN_SIZE = (5.2, 3.3)


class Chart(NamedTuple):
    """An image as a data URL, and the words that go with it."""

    url: str
    caption: str


def overview_charts(result: Backtest) -> list[Chart]:
    """Error by horizon, and coverage."""
    height = 1.4 + 0.3 * len(result.table)
    return [
        _chart(
            result.plot,
            (9, max(4, 0.7 * height)),
            "Error by horizon. A contender below the black line beats no change at that step.",
        ),
        _chart(
            result.plot_coverage,
            (9, height),
            "Coverage. A dot to the left of its dashed line is a band that was too narrow.",
        ),
    ]


def fan_charts(result: Backtest, every_contender: bool) -> list[Chart]:
    """The typical and the worst forecast of one series' leader, then the latest forecasts."""
    names = list(result.table.dropna(subset="rmse").index)
    leader = next(name for name in names if name != NO_CHANGE)
    own = result.forecasts.query("contender == @leader")
    errors = ((own["mean"] - own["actual"]) ** 2).groupby(own["origin"]).mean().sort_values()
    fans = []
    if len(errors) > 1:
        fans += [
            (leader, errors.index[(len(errors) - 1) // 2], "a forecast with its median error"),
            (leader, errors.index[-1], "its worst forecast"),
        ]
    if every_contender or not fans:
        fans += [(name, None, "its latest forecast") for name in names]
    return [
        _chart(partial(result.plot_fan, name, origin), _FAN_SIZE, f"{name}: {remark}.")
        for name, origin, remark in fans
    ]


def _chart(draw: Callable[[Axes], Axes], size: tuple[float, float], caption: str) -> Chart:
    figure = Figure(size, layout="constrained")  # apart from pyplot, so that no window opens
    draw(figure.subplots())
    image = io.BytesIO()
    # The browser sets the text, with fonts for scripts that Matplotlib lacks. A fixed salt and no
    # date make the same result give the same file.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "rfrate"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="svg", metadata={"Date": None})
    return Chart(
        f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}", caption
    )
