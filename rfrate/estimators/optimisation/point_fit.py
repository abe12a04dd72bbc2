"""From an optimum to the result that the user sees."""

from collections.abc import Callable
from functools import partial
from itertools import compress

import numpy as np

from rfrate.bases.estimator import Estimator
from rfrate.bases.intervals import NORMAL_REACH
from rfrate.core.arrays import Array
from rfrate.dynamics.sde import SDE
from rfrate.estimators.optimisation.newton import Optimum
from rfrate.results.fit import Fit

Covariance = Callable[[SDE, Array], Array]


def point_fit(
    estimator: Estimator,
    model: SDE,
    optimum: Optimum,
    covariance: Covariance,
    density: str | None = None,
) -> Fit:
    """The `Fit` at `optimum`. `covariance` takes a model and its estimates, and is called late."""
    fit = Fit(
        model,
        optimum.theta,
        estimator=estimator,
        covariance=partial(covariance_beside, model, optimum, covariance),
        density=density,
        converged=optimum.converged,
        on_bound=list(compress(model.names, optimum.on_bound)),
    )
    vars(fit).update(_intervals=optimum.intervals)
    return fit


def holding_thresholds(model: SDE, optimum: Optimum) -> tuple[SDE, Array]:
    """The model with its thresholds held at `optimum`, and which of its parameters are left."""
    values = model.named(optimum.theta)[list(optimum.intervals)].to_dict()
    return model._holding(values), ~np.isin(model.names, list(values))


def covariance_beside(model: SDE, optimum: Optimum, covariance: Covariance) -> Array:
    """The `covariance` of the estimates, beside thresholds with the spread of their intervals.

    A threshold is found so much faster than the others that its error leaves theirs alone.
    """
    if not optimum.intervals:
        return covariance(model, optimum.theta)
    held, is_left = holding_thresholds(model, optimum)
    widths = [np.ptp(optimum.intervals.get(name, 0.0)) for name in model.names]
    matrix = np.diag(np.square(widths) / (2 * NORMAL_REACH) ** 2)
    if is_left.any():
        matrix[np.ix_(is_left, is_left)] = covariance(held, optimum.theta[is_left])
    return matrix


def refined(model: SDE, start: Optimum, solve: Callable[[SDE, Array], Optimum]) -> Optimum:
    """What `solve` makes of `start`, with any thresholds held there."""
    if not start.intervals:
        return solve(model, start.theta)
    held, is_left = holding_thresholds(model, start)
    found, theta, on_bound = solve(held, start.theta[is_left]), start.theta.copy(), ~is_left & False
    theta[is_left], on_bound[is_left] = found.theta, found.on_bound
    return Optimum(theta, on_bound, found.converged, start.intervals)
