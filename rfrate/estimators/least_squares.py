"""Conditional least squares."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.estimators.base import ShortRateEstimator, require_plain
from rfrate.estimators.optimisation.newton import Optimum, maximise
from rfrate.estimators.optimisation.point_fit import point_fit, refined
from rfrate.estimators.optimisation.sandwich import LEAST_SQUARES, sandwich, step_errors
from rfrate.estimators.optimisation.sensitivity import Sensitivity
from rfrate.estimators.optimisation.starting import require_seen
from rfrate.estimators.optimisation.unweighted import unweighted_start
from rfrate.results.fit import Fit

_PASSES = 3


@dataclass(frozen=True, repr=False)
class LeastSquares(ShortRateEstimator):
    """Conditional least squares: one regression for the drift, and one for the diffusion.

    Each rate is regressed on its one-step mean, and then the squared errors on their variance. For
    a linear drift the first is the ordinary regression of a rate on the one before it.
    """

    def estimate(self, model: SDE) -> Fit:
        require_plain(self, model)
        optimum, is_final = unweighted_start(model, power=1)
        if not is_final:
            require_seen(self, model, optimum.theta)
            optimum = refined(model, optimum, _two_regressions)
        covariance = partial(sandwich, powers=LEAST_SQUARES)
        return point_fit(self, model, optimum, covariance)


def _two_regressions(model: SDE, theta: Array) -> Optimum:
    roles = Sensitivity.at(model, theta)
    by_mean = roles.in_drift & ~roles.in_scale
    # A σ that is in the drift too, as in Itô's term, is the second regression's, and sends it back.
    for _ in range(_PASSES if (roles.in_drift & roles.in_scale).any() else 1):
        drift = _least_squares(model, theta, 0, held=~by_mean)
        both = _least_squares(model, drift.theta, 1, held=by_mean)
        theta = both.theta
    return Optimum(theta, drift.on_bound | both.on_bound, drift.converged and both.converged)


def _least_squares(model: SDE, start: Array, moment: int, held: Array) -> Optimum:
    """The least squares of the errors in a step's mean (`moment` 0) or in its variance (1)."""
    likelihood = Likelihood(model)
    variance = np.mean(step_errors(likelihood, start)[moment] ** 2)

    def objective(theta: Array) -> Values:
        with np.errstate(all="ignore"):
            errors = step_errors(likelihood, theta)[moment]
            return -0.5 * np.vecdot(errors, errors) / variance

    return maximise(objective, model, start, held=held)
