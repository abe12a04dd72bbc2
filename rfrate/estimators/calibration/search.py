"""The two searches for the least loss among parameters whose band holds the data."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_count, check_number
from rfrate.core.overrides import is_user_defined
from rfrate.core.parameters import bounds, in_range
from rfrate.dynamics.likelihood import in_blocks
from rfrate.dynamics.sde import SDE
from rfrate.errors import ConvergenceWarning, FitWarning, RfRateWarning, SettingError, warn
from rfrate.estimators.base import require_estimable
from rfrate.estimators.calibration.band import Band
from rfrate.estimators.calibration.descent import Descent
from rfrate.estimators.calibration.naive import (
    require_calibratable,
    root_mean_square,
    scale_diffusion,
)
from rfrate.estimators.calibration.overrides import THESIS_SETTINGS
from rfrate.estimators.optimisation.newton import Box
from rfrate.estimators.optimisation.sensitivity import Sensitivity

MODES = ("G", "M")

# Factors to try on the diffusion of a start whose band misses the data.
WIDER = tuple(1.5 ** np.arange(1, 9))
NARROWER = tuple(1.5 ** -np.arange(1.0, 13))

_VALUES_PER_PARAMETER = 20
_MOST_GRID_POINTS = 8000
_STEPS_AT_ONCE = 100
# Each step takes 2·learning_rate off the diffusion, so this much descent leaves e⁻²⁰ of it.
_LONGEST_DESCENT = 10.0
_MOST_STEPS = 20_000
_COARSEST_RATE = 0.1

_stopped_short: ContextVar[list[str] | None] = ContextVar("stopped_short", default=None)


@contextmanager
def searches_stopped_short() -> Iterator[list[str]]:
    """A list of the reasons why searches in this block ended before the band rule stopped them."""
    reasons: list[str] = []
    token = _stopped_short.set(reasons)
    try:
        yield reasons
    finally:
        _stopped_short.reset(token)


class Calibration:
    """A start whose band holds the data, and the searches from it.

    If no diffusion makes the band hold every observation, the start is the one that misses fewest,
    with a warning, and parameters are admissible while they miss no more.

    Parameters
    ----------
    model : an `RfRate` with training data.
    band : how the training period is simulated; by default the quickest way that is right.
    rescalings : the factors to try on the diffusion of the naive estimates, in order.
    held : the parameters that gradient descent leaves at their start.
    """

    def __init__(
        self,
        model: "rfrate.RfRate",
        band: Callable[[SDE, Array], Band] = Band.of,
        *,
        rescalings: Sequence[float] = WIDER + NARROWER,
        held: Collection[str] = (),
    ) -> None:
        require_calibratable(model)
        require_estimable(model)
        self.model, self.rescalings, self.held = model, rescalings, held
        self.band = band(model, model.train_random_vars)

    def run(self, learning_rate: float, n_calibrations: int | None, mode: str | None) -> pd.Series:
        """The result of the search that `mode` names. The arguments are those of `calibrate`."""
        mode = check_choice("mode", default_mode(self.model) if mode is None else mode, MODES)
        rate = check_number("learning_rate", learning_rate, positive=True)
        if n_calibrations is not None:
            check_count("n_calibrations", n_calibrations, least=0)
        start, allowed = self._admissible_start()
        if mode == "G":
            return self.model.named(self._descend(start, allowed, rate, n_calibrations))
        if rate != THESIS_SETTINGS["learning_rate"] or n_calibrations not in (None, 100):
            warn(
                "Mode 'M' searches a grid, so learning_rate and n_calibrations play no part. Leave "
                "them out, or choose mode='G'.",
                RfRateWarning,
            )
        return self.model.named(self._search_grid(start, allowed))

    def _admissible_start(self) -> tuple[Array, int]:
        """The start, and the number of observations that its band misses."""
        model = self.model
        estimates = model.naive_estimates()
        if model._fixed:  # a closed form has estimated those too
            estimates = model._named_values(estimates) | dict(model._fixed)
        start = naive = model._vector(estimates)
        allowed = int(self.band.misses(naive[None], len(model.sample))[0])
        for factor in self.rescalings:
            if not allowed:
                break
            candidate = scale_diffusion(model, naive, factor)
            misses = int(self.band.misses(candidate[None], allowed)[0])
            if misses < allowed and in_range(model.parameters, candidate):
                start, allowed = candidate, misses
        if allowed:
            warn(
                f"No band of {type(model).__name__} holds all the training data: the best misses "
                f"{allowed} of {len(model.sample)} observations, and calibration allows that "
                "many. Try a shorter history, more paths or another model.",
                FitWarning,
            )
        return start, allowed

    def _descend(self, start: Array, allowed: int, rate: float, limit: int | None) -> Array:
        """Mode 'G': gradient descent, up to the last admissible parameters."""
        model, point = self.model, start
        is_free = np.isin(model._all_names, model.names)

        def gradient(theta: Array) -> Array:
            slopes = np.asarray(model.mse_gradient(model.unpack(theta)))
            return slopes[is_free] if len(slopes) == len(is_free) else slopes

        descent = Descent(model, start, gradient, self.held)
        most = min(math.ceil(_LONGEST_DESCENT / rate), _MOST_STEPS) if limit is None else limit
        for done in range(0, most, _STEPS_AT_ONCE):
            path = descent.path(point, rate, min(_STEPS_AT_ONCE, most - done))
            stop = self.band.first(path[1:], allowed, admissible=False)
            point = path[-1 if stop is None else stop]
            if stop == done == 0 and rate > _COARSEST_RATE:
                stop_short(model, f"its first step of {rate:g} overshot", "Lower learning_rate.")
            if stop is not None or descent.is_stationary(path[-2], path[-1], rate):
                return point
        remedy = "Raise learning_rate." if limit is None else "Leave out n_calibrations."
        stop_short(model, f"it reached its limit of {most:,} steps", remedy)
        return point

    def _search_grid(self, start: Array, allowed: int) -> Array:
        """Mode 'M': the admissible point of least loss on a grid over the model's search box."""
        model = self.model
        box: Mapping[str, tuple[float, float]] = model.search_box(model.named(start))
        if unknown := [name for name in box if name not in model._all_names]:
            raise SettingError(
                f"The search box names {unknown[0]!r}. Choose from {', '.join(model.names)}."
            )
        count = min(_VALUES_PER_PARAMETER, int(_MOST_GRID_POINTS ** (1 / max(len(box), 1)) + 1e-9))
        is_scale = Sensitivity.at(model, start).in_scale
        axes = []
        for name, value, by_ratio in zip(model.names, start, is_scale, strict=True):
            spacing = np.geomspace if by_ratio and min(box.get(name, [0])) > 0 else np.linspace
            axes.append(spacing(*box[name], count) if name in box else [value])
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        grid = grid[in_range(model.parameters, grid)]
        if not len(grid):
            raise SettingError(f"The search box {dict(box)} lies outside the parameters' range.")
        grid = grid[np.argsort(losses(model, grid), kind="stable")]
        best = self.band.first(grid, allowed, admissible=True)
        remedy = "Widen search_box, or choose mode='G'."
        if best is None:
            stop_short(model, "no point of its grid is admissible, so it keeps its start", remedy)
            return start
        at_edge = is_scale & (grid[best] == grid.min(axis=0)) & (np.ptp(grid, axis=0) > 0)
        if at_edge.any():
            stop_short(
                model, f"{model.names[at_edge.argmax()]} reached the end of its grid", remedy
            )
        return grid[best]


def stop_short(model: SDE, reason: str, remedy: str) -> None:
    """Warn that a limit, and not the band rule, has ended a search."""
    if (reasons := _stopped_short.get()) is not None:
        reasons.append(reason)
    warn(
        f"The calibration of {type(model).__name__} has not converged: {reason}, and the band may "
        f"be wider than the data need. {remedy}",
        ConvergenceWarning,
    )


def default_mode(model: "rfrate.RfRate | type[rfrate.RfRate]") -> str:
    """The model's `default_mode`, unless only the other mode would call a subclass's override."""
    has_gradient, has_box = (
        is_user_defined(model, "mse_gradient"),
        is_user_defined(model, "search_box"),
    )
    if is_user_defined(model, "default_mode") or has_gradient == has_box:
        return model.default_mode
    return "G" if has_gradient else "M"


def losses(model: "rfrate.RfRate", rows: Array) -> Array:
    """`model.mse` at each of `rows`."""
    if is_user_defined(model, "mse"):  # a subclass's own loss takes one set at a time
        return np.array([model.mse(model.unpack(row)) for row in rows])
    return in_blocks(lambda block: model.mse(model.unpack(block[:, None])), rows, len(model.sample))


def box_around(model: SDE, start: Array) -> dict[str, tuple[float, float]]:
    """A search box scaled to the data.

    A drift parameter may move the mean path by about the band's width either way. The diffusion
    runs from its start down to a quarter of the observed increments. Its shape is left out.
    """
    roles = Sensitivity.at(model, start)
    narrowing = root_mean_square(model.steps.r_to - model.steps.r_from) / root_mean_square(
        roles.std
    )
    narrowest = scale_diffusion(model, start, min(narrowing, 1) / 4)
    reach = 2 * min(narrowing, 1) / np.sqrt(np.diag(roles.information))
    lower, upper = Box.of(model, roles).lower, bounds(model.parameters)[1]
    # Ten steps down and nine up, so that the start is one of the twenty values.
    low = np.where(roles.in_scale, narrowest, np.maximum(start - reach, np.minimum(lower, start)))
    high = np.where(roles.in_scale, start, np.minimum(start + 0.9 * reach, upper))
    searched = np.flatnonzero(roles.in_drift | roles.in_scale)
    return {model.names[j]: (float(low[j]), float(high[j])) for j in searched}
