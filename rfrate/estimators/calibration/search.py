"""The two searches for the least loss among parameters whose band holds the data."""

from collections.abc import Callable, Mapping

import numpy as np

from rfrate.arrays import Array
from rfrate.dynamics.parameters import bounds, in_range
from rfrate.dynamics.sde import SDE
from rfrate.errors import FitWarning, SettingError, warn
from rfrate.estimators.calibration.band import Band
from rfrate.estimators.calibration.descent import Descent
from rfrate.estimators.calibration.naive import root_mean_square, scale_diffusion
from rfrate.estimators.numerics.newton import Box
from rfrate.estimators.numerics.sensitivity import Sensitivity

MODES = ("G", "M")

_VALUES_PER_PARAMETER = 20
_MOST_GRID_POINTS = 8000
# Wider first. Where the noise grows with the rate, a wide band sinks to zero, so narrower next.
_WIDENINGS = [*1.5 ** np.arange(1, 9), *1.5 ** -np.arange(1.0, 13)]


class Calibration:
    """A start whose band holds the data, and the searches from it.

    If no diffusion makes the band hold every observation, the start is the one that misses fewest,
    with a warning, and parameters are admissible while they miss no more.
    """

    def __init__(self, model: SDE, normals: Array, naive: Array) -> None:
        self.model, self.band = model, Band.of(model, normals)
        self.start = naive
        self.allowed = int(self.band.misses(naive[None], len(model.sample))[0])
        for factor in _WIDENINGS:
            if not self.allowed:
                return
            candidate = scale_diffusion(model, naive, factor)
            misses = int(self.band.misses(candidate[None], self.allowed)[0])
            if misses < self.allowed and in_range(model.parameters, candidate):
                self.start, self.allowed = candidate, misses
        if self.allowed:
            warn(
                f"No band of {type(model).__name__} holds all the training data: the best misses "
                f"{self.allowed} of {len(model.sample)} observations, and calibration allows that "
                "many. Try a shorter history, more paths or another model.",
                FitWarning,
            )

    def descend(self, gradient: Callable[[Array], Array], rate: float, n_steps: int) -> Array:
        """Mode 'G': gradient descent, up to the last admissible parameters."""
        path = Descent(self.model, self.start, gradient).path(rate, n_steps)
        stop = self.band.first(path[1:], self.allowed, admissible=False)
        return path[-1 if stop is None else stop]

    def search_grid(
        self, losses: Callable[[Array], Array], box: Mapping[str, tuple[float, float]]
    ) -> Array:
        """Mode 'M': the admissible point of least loss on a grid over `box`, or else the start."""
        count = min(_VALUES_PER_PARAMETER, int(_MOST_GRID_POINTS ** (1 / max(len(box), 1)) + 1e-9))
        is_scale = Sensitivity.at(self.model, self.start).in_scale
        axes = []
        for name, value, by_ratio in zip(self.model.names, self.start, is_scale, strict=True):
            spacing = np.geomspace if by_ratio and min(box.get(name, [0])) > 0 else np.linspace
            axes.append(spacing(*box[name], count) if name in box else [value])
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        grid = grid[in_range(self.model.parameters, grid)]
        if not len(grid):
            raise SettingError(f"The search box {dict(box)} lies outside the parameters' range.")
        grid = grid[np.argsort(losses(grid), kind="stable")]
        best = self.band.first(grid, self.allowed, admissible=True)
        return self.start if best is None else grid[best]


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
