"""The report's charts, as images that live inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfrate.backtesting.baselines import NO_CHANGE
from rfrate.backtesting.result import Backtest

# Inches. A chart that spans the page is drawn again at the narrow width, to be legible on a phone.
_WIDE, _NARROW, _FAN_HEIGHT = 9.0, 5.2, 3.3

_Draw = Callable[[Axes], Axes]


class Chart(NamedTuple):
    """The words that go with an image, and the image as a data URL for each width."""

    caption: str
    narrow: str
    wide: str | None = None


def wide_chart(draw: _Draw, height: float, caption: str) -> Chart:
    """A chart that spans the page, and is so many inches high."""
    return Chart(caption, _image(draw, _NARROW, height), _image(draw, _WIDE, height))


def narrow_chart(draw: _Draw, caption: str) -> Chart:
    """A chart that stands beside another."""
    return Chart(caption, _image(draw))


def overview_charts(result: Backtest) -> list[Chart]:
    """Error by horizon, and coverage."""

    rows = len(result.table)
    return [
        wide_chart(
            result.plot,
            max(4, 1 + 0.21 * rows),
            "A contender below the black line beats no change at that step."
            if result.forecasts["origin"].nunique() > 1 or len(result.series) > 1
            else "The black line is what happened.",
        ),
        wide_chart(
            result.plot_coverage,
            1.4 + 0.3 * rows,
            "A dot to the left of its dashed line is a band that was too narrow.",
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
    draws = [partial(result.plot_fan, name, origin) for name, origin, _ in fans]
    ranges = [draw(Figure().subplots()).get_ylim() for draw in draws]
    # The latest forecasts share their limits. The others, of other days, share the same height.
    latest = [limits for limits, fan in zip(ranges, fans, strict=True) if fan[1] is None]
    if latest:
        ranges[-len(latest) :] = [(np.min(latest), np.max(latest))] * len(latest)
    height = np.ptp(ranges, axis=1).max()
    return [
        Chart(f"{name}: {remark}.", _image(partial(_scaled, draw, sum(limits) / 2, height)))
        for (name, _, remark), draw, limits in zip(fans, draws, ranges, strict=True)
    ]


def _scaled(draw: _Draw, middle: float, height: float, ax: Axes) -> Axes:
    draw(ax).set_ylim(middle - height / 2, middle + height / 2)
    return ax


def _image(draw: _Draw, width: float = _NARROW, height: float = _FAN_HEIGHT) -> str:
    figure = Figure((width, height), layout="constrained")  # not pyplot's, so no window opens
    draw(figure.subplots())
    image = io.BytesIO()
    # The browser sets the text, with fonts for scripts that Matplotlib lacks. A fixed salt and no
    # date make the same result give the same file.
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "rfrate"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
