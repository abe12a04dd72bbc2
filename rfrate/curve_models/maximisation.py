"""The maximum of a curve model's likelihood, and the uncertainty about it.

The search is BFGS on the exact score, started from the outer product of the dates' scores. It is
written out because SciPy's line searches cannot step back from factors that do not revert, where
there is no likelihood. A maximum counts only if the Hessian there confirms it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.curve_models.coordinates import Coordinates
from rfrate.curve_models.smoothing import Smoothed
from rfrate.curve_models.starting import starts
from rfrate.errors import EstimationError

_MOST_STEPS = 300
_MOST_ROUNDS = 4
# The curvature far from the maximum misleads BFGS, and can take it to factors that do not revert.
_FRESH_STARTS = (3, 6, 10, 15, 22)
_NO_GAIN = 1e-7  # in log-likelihood, as are the next two
_CLOSE_ENOUGH = 1e-3
_PLATEAU = 0.1
_PATIENCE = 20  # steps, in which the search must gain more than is close enough
_STENCIL = 1e-3  # in standard errors
_LEAST_CURVATURE = 1e-3


class Point(NamedTuple):
    """Coordinates, the log-likelihood there, and its score by date."""

    at: Array
    value: float
    scores: Array

    @property
    def gradient(self) -> Array:
        return self.scores.sum(axis=0)


Objective = Callable[[Array], Point | None]


@dataclass(frozen=True)
class Maximum:
    """The estimates, their covariance, and how the search ended."""

    params: Array
    covariance: Array
    converged: bool
    on_bound: list[str]


def maximise(model: "rfrate.CurveModel", *, robust: bool = False) -> Maximum:
    """The highest maximum from the model's starts. `robust` allows for errors that persist."""
    by = _by_differences if model.has_own_likelihood else _by_smoother
    climbs = []
    for coordinates, start in starts(model):
        objective = partial(_guarded, by, coordinates)
        if (point := objective(start)) is not None:
            top = _climb(objective, point, _first_root(point), _FRESH_STARTS)
            climbs.append((*top, objective, coordinates))
    if not climbs:
        raise EstimationError(
            f"{type(model).__name__} has no finite likelihood on these yields. Check the table for "
            "wild values, or use fewer factors."
        )
    point, root, objective, coordinates = max(climbs, key=lambda climb: climb[0].value)
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        root, better = _inspect(objective, point, root)
        if better is None or not rounds_left:
            break
        point, root = _climb(objective, better, root)
    spread = coordinates.params_slopes(point.at) @ root
    middle = _long_run_covariance(point.scores @ root) if robust else np.eye(len(root))
    params, covariance = coordinates.params(point.at), spread @ middle @ spread.T
    return Maximum(params, covariance, better is None, coordinates.on_bound(point.at))


def _guarded(by: Callable[..., Point | None], coordinates: Coordinates, at: Array) -> Point | None:
    """The likelihood, or None where a trial step went too far to have one."""
    try:
        with np.errstate(all="ignore"):
            point = by(coordinates, at)
    except (np.linalg.LinAlgError, OverflowError):
        return None
    return point if point and np.isfinite(point.value + point.scores.sum()) else None


def _by_smoother(coordinates: Coordinates, at: Array) -> Point | None:
    if (found := coordinates.system_with_slopes(at)) is None:
        return None
    smoothed = Smoothed(coordinates.model.observations, found[0])
    return Point(at, smoothed.log_likelihood, smoothed.scores_along(found[1]))


def _by_differences(coordinates: Coordinates, at: Array) -> Point | None:
    """A subclass's own likelihood. The usual one still shares the score out among the dates."""
    if (usual := _by_smoother(coordinates, at)) is None:
        return None

    def value(point: Array) -> float:
        return coordinates.model.log_likelihood(coordinates.params(point))

    gradient = np.array([value(at + step) - value(at - step) for step in 1e-5 * np.eye(len(at))])
    return Point(
        at, value(at), usual.scores + (gradient / 2e-5 - usual.gradient) / len(usual.scores)
    )


def _first_root(point: Point) -> Array:
    """A root of the inverse information. Its columns are steps of about a standard error."""
    information = point.scores.T @ point.scores + np.eye(len(point.at))
    scale = np.sqrt(np.diag(information))
    curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
    return axes / np.sqrt(np.maximum(curvatures, 1e-12)) / scale[:, None]


def _climb(
    objective: Objective, point: Point, root: Array, fresh: tuple[int, ...] = ()
) -> tuple[Point, Array]:
    """BFGS, which updates a root of the inverse Hessian so that it stays positive definite.

    After the steps in `fresh`, the root is taken from the scores again.
    """
    values = [-np.inf] * _PATIENCE
    for count in track(range(1, _MOST_STEPS + 1), _MOST_STEPS, "Maximising the likelihood"):
        slope = point.gradient @ root
        if (gain := slope @ slope) < _NO_GAIN or point.value - values[-_PATIENCE] < _CLOSE_ENOUGH:
            break
        values.append(point.value)
        for length in 0.3 ** np.arange(15):
            trial = objective(point.at + length * root @ slope)
            if trial is not None and trial.value > point.value + 1e-4 * length * gain:
                break
        else:
            break
        step, change = length * slope, slope - trial.gradient @ root
        if (bend := step @ change) > 0:
            turn = np.sqrt(bend / (step @ step)) * step - change
            root = root + np.outer(root @ step, turn) / bend
        point = trial
        if count in fresh:
            root = _first_root(point)
    return point, root


def _inspect(objective: Objective, point: Point, root: Array) -> tuple[Array, Point | None]:
    """A root of the inverse of minus the Hessian, and a point to go on from: None at a maximum.

    Where the Hessian shows a slope or a saddle, a step along it must bear that out. On the plateau
    that a superfluous factor leaves, none does.
    """
    rows = []
    for step in track(_STENCIL * root.T, len(root), "Checking the maximum"):
        side, near = 1, objective(point.at + step)
        if near is None:
            side, near = -1, objective(point.at - step)
        if near is None:
            return root / 10, point
        rows.append((point.gradient - near.gradient) @ root / (side * _STENCIL))
    curvatures, axes = np.linalg.eigh((rows + np.transpose(rows)) / 2)
    root = root @ axes / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
    slope = point.gradient @ root
    steps = [root @ slope] if slope @ slope > _CLOSE_ENOUGH else []
    if curvatures[0] < -_LEAST_CURVATURE:
        steps += [root[:, 0], -root[:, 0]]
    for step, length in product(steps, 0.3 ** np.arange(8)):
        trial = objective(point.at + length * step)
        if trial is not None and trial.value > point.value + _CLOSE_ENOUGH:
            return root, trial
    return root, (None if slope @ slope < _PLATEAU else point)


def _long_run_covariance(scores: Array) -> Array:
    """Newey and West's covariance of the summed scores, never less than the information."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    variances, axes = np.linalg.eigh(S_hac_simple(scores, nlags=int(len(scores) ** 0.5)))
    return axes * np.maximum(variances, 1) @ axes.T
