"""Newton's method within bounds, in coordinates where every standard error is about 1.

SciPy's bounded optimisers work in the parameters' own coordinates, where α and β can be correlated
to five nines. Here a fit takes two or three iterations, each of them one vectorised call.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import bounds
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.estimators.optimisation.sensitivity import (
    Scores,
    Sensitivity,
    root_of_inverse,
    scale_of,
)

Objective = Callable[[Array], Values]

_STENCIL = 0.01  # in standard errors, as are the next three
_NEAR, _FINE_STENCIL = 0.5, 0.002  # a difference is biased by the square of its step
_CLOSE_ENOUGH = 1e-3
_MOST_ITERATIONS = 100
_LEAST_CURVATURE = 0.01
_LEAST_FALL = 0.01  # a standard error from a maximum, where a parabola falls by a half


@dataclass(frozen=True)
class Box:
    """Closed limits on a parameter vector."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, model: SDE, sensitivity: Sensitivity | Scores) -> "Box":
        """The parameters' range, with "above zero" made a floor too low for the data to see."""
        lower, upper = bounds(model.parameters)
        floor = 1e-6 / np.sqrt(np.diag(sensitivity.information))
        is_open = np.array([each.positive and each.lower == 0 for each in model.parameters])
        return cls(np.where(is_open, np.minimum(floor, upper / 2), lower), upper)

    def nearest(self, theta: Array, root: Array) -> Array:
        """The point of the box nearest to `theta`, where the columns of `root` are unit steps."""
        if not np.count_nonzero((theta < self.lower) | (theta > self.upper)):
            return theta
        from scipy.optimize import lsq_linear

        scale = np.linalg.norm(root, axis=1)
        limits = ((self.lower - theta) / scale, (self.upper - theta) / scale)
        metric = np.linalg.inv(root / scale[:, None])
        found = lsq_linear(metric, np.zeros(len(theta)), limits, method="bvls")
        inside = np.clip(theta + found.x * scale, self.lower, self.upper)
        return np.select(
            [found.active_mask < 0, found.active_mask > 0], [self.lower, self.upper], inside
        )

    def touched(self, theta: Array) -> Array:
        """Which coordinates of `theta` lie on a limit."""
        return (theta <= self.lower) | (theta >= self.upper)


@dataclass(frozen=True)
class Optimum:
    """An estimate, which of its coordinates lie on a bound, and whether the search for it ended.

    `intervals` are those of any thresholds, by name.
    """

    theta: Array
    on_bound: Array
    converged: bool = True
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def maximise(
    objective: Objective,
    model: SDE,
    start: Array,
    *,
    scale: Sensitivity | Scores | None = None,
    held: Array | None = None,
    roughly: bool = False,
) -> Optimum:
    """The maximum, near `start`, of a log-likelihood or of anything on its scale.

    The parameters marked in `held` stay at `start`. A search that need only come near, `roughly`,
    stops early and does not count as converged.
    """
    if not len(start):
        return Optimum(start, np.zeros(0, bool))
    scale = scale or Sensitivity.at(model, start)
    box, is_free = Box.of(model, scale), np.ones(len(start), bool) if held is None else ~held
    theta = np.where(is_free, np.clip(start, box.lower, box.upper), start)
    if not is_free.any():
        return Optimum(theta, is_free)

    def of_free(values: Array) -> Values:
        rows = np.tile(theta, (*values.shape[:-1], 1))
        rows[..., is_free] = values
        return objective(rows)

    root = root_of_inverse(scale.information[np.ix_(is_free, is_free)])
    inner = Box(box.lower[is_free], box.upper[is_free])
    theta[is_free], converged = _newton(of_free, theta[is_free], root, inner, roughly)
    return Optimum(theta, box.touched(theta) & is_free, converged)


def _newton(
    objective: Objective, theta: Array, root: Array, box: Box, roughly: bool = False
) -> tuple[Array, bool]:
    """The last point of the search, and whether it is a maximum."""
    value, distance = objective(theta), np.inf
    for _ in range(_MOST_ITERATIONS):
        step = _STENCIL if distance > _NEAR else _FINE_STENCIL
        peak, root = _quadratic_peak(objective, theta, root, box, step)
        try:
            target = box.nearest(peak, root)
            distance = float(np.linalg.norm(np.linalg.solve(root, target - theta)))
        except np.linalg.LinAlgError:  # two parameters have come to do the same
            return theta, False
        if distance < _CLOSE_ENOUGH:
            if (last := objective(target)) > value - _CLOSE_ENOUGH:
                theta, value = target, last
            break
        for length in 0.5 ** np.arange(30):
            trial = target if length == 1 else theta + length * (target - theta)
            if (trial_value := objective(trial)) > value:
                theta, value = trial, trial_value
                break
        else:
            break
        if roughly and distance < _NEAR:
            break
    if roughly:
        return theta, False
    # Rounding in the objective can stall the last steps, well inside a standard error.
    return theta, bool(distance < 0.05 and _is_peak(objective, theta, value, root, box))


def _is_peak(objective: Objective, theta: Array, value: Values, root: Array, box: Box) -> bool:
    """Whether the objective falls a standard error away on every side, as on no plateau."""
    is_free = ~box.touched(theta)
    if not (np.isfinite(value) and is_free.any()):
        return bool(np.isfinite(value))
    inverse = np.linalg.inv(root)[:, is_free]
    steps = root_of_inverse(inverse.T @ inverse).T @ np.eye(len(theta))[is_free]
    around = theta + np.vstack([steps, -steps])
    around = around[~box.touched(around)[:, is_free].any(axis=1)]
    return not len(around) or not (objective(around) > value - _LEAST_FALL).any()


def inverse_curvature(objective: Likelihood, model: SDE, theta: Array) -> Array:
    """The inverse of minus the log-likelihood's Hessian: the estimate's covariance."""
    scale = scale_of(objective, theta)
    box, root = Box.of(model, scale), root_of_inverse(scale.information)
    for _ in range(2):  # the second pass takes differences on the scale that the first one found
        _, root = _quadratic_peak(objective, theta, root, box)
    return root @ root.T


def stencil_centre(
    theta: Array, root: Array, box: Box, most: float = _STENCIL
) -> tuple[Array, float]:
    """A centre near `theta` and a step, such that two steps along `root` stay in the box."""
    reach = 1.5 * np.linalg.norm(root, axis=1)
    step = min(most, float(np.min((box.upper - box.lower) / (4 * reach))))
    return Box(box.lower + step * reach, box.upper - step * reach).nearest(theta, root), step


@cache
def stencil(k: int) -> Array:
    """The points, in steps from a centre, that give a gradient and a Hessian in `k` dimensions."""
    first, second = _pairs(k)
    directions = np.vstack([np.eye(k), np.eye(k)[first] + np.eye(k)[second]])
    return np.vstack([np.zeros(k), directions, -directions])


@cache
def _pairs(k: int) -> tuple[Array, ...]:
    return np.triu_indices(k, 1)


def differences(values: Array, k: int, step: float = 1.0) -> tuple[Array, Array]:
    """That gradient and Hessian, from the `values` at those points."""
    first, second = _pairs(k)
    with np.errstate(invalid="ignore"):
        ahead, behind = np.split(values[1:] - values[0], 2)
        bends = (ahead + behind) / step**2
        hessian = np.diag(bends[:k])
        hessian[first, second] = hessian[second, first] = (
            bends[k:] - bends[first] - bends[second]
        ) / 2
        return (ahead - behind)[:k] / (2 * step), hessian


def _quadratic_peak(
    objective: Objective, theta: Array, root: Array, box: Box, step: float = _STENCIL
) -> tuple[Array, Array]:
    """The peak of the objective's quadratic model near `theta`, and that model's own root."""
    centre, h = stencil_centre(theta, root, box, step)
    values = objective(centre + h * stencil(len(theta)) @ root.T)
    if not np.isfinite(values).all():
        return theta + root[:, 0], root / 10  # far from converged, and to be probed more narrowly
    gradient, hessian = differences(values, len(theta), h)
    curvatures, axes = np.linalg.eigh(-hessian)
    rescale = axes / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE)) @ axes.T
    return centre + root @ rescale @ rescale @ gradient, root @ rescale
