"""The method of moments."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.dynamics.sde import SDE
from rfrate.estimators.base import ShortRateEstimator, require_plain
from rfrate.estimators.optimisation.newton import Objective, Optimum, maximise
from rfrate.estimators.optimisation.point_fit import point_fit, refined
from rfrate.estimators.optimisation.sandwich import MOMENTS, MomentConditions, sandwich
from rfrate.estimators.optimisation.sensitivity import root_of_inverse
from rfrate.estimators.optimisation.starting import require_seen
from rfrate.estimators.optimisation.unweighted import unweighted_start
from rfrate.results.fit import Fit

_MOST_PASSES = 8
_SOLVED = 1e-4


@dataclass(frozen=True, repr=False)
class MethodOfMoments(ShortRateEstimator):
    """The method of moments, on the error e of a step: E[e] = E[e·r] = E[e² − variance] = 0.

    These are conditional moments, so the series need not have settled at its long-run distribution.
    Other drifts and diffusions bring other instruments, and are solved by the generalised method.
    """

    def estimate(self, model: SDE) -> Fit:
        require_plain(self, model)
        optimum, is_final = unweighted_start(model, power=0)
        if not is_final:
            require_seen(self, model, optimum.theta)
            optimum = refined(model, optimum, _solution)
        return point_fit(self, model, optimum, partial(sandwich, powers=MOMENTS))


def _solution(model: SDE, theta: Array) -> Optimum:
    """The parameters that solve their conditions, but for those whose root is out of range.

    Such a one stays on its bound and its condition is dropped, so that it does not bend the others.
    """
    held = np.zeros(len(theta), dtype=bool)
    for passes in range(1, _MOST_PASSES):
        conditions = MomentConditions(model, theta, MOMENTS)
        objective = _generalised(conditions, ~held)
        optimum = maximise(objective, model, theta, held=held)
        theta, box = optimum.theta, conditions.box
        is_pulled_in = (conditions.sums(theta) > 0) == (theta - box.lower < box.upper - theta)
        if optimum.on_bound.any():
            held = held | optimum.on_bound
        elif (held & is_pulled_in).any():
            held = held & ~is_pulled_in
        elif passes > 1:  # the second takes its instruments at the first one's estimate
            return Optimum(theta, held, bool(objective(theta) > -_SOLVED))
    return Optimum(theta, held, converged=False)


def _generalised(conditions: MomentConditions, chosen: Array) -> Objective:
    """Minus half the weighted squares of the `chosen` conditions: 0 where they all hold."""
    terms = conditions.terms()[chosen]
    weights = root_of_inverse(terms @ terms.T)

    def objective(theta: Array) -> Values:
        with np.errstate(all="ignore"):
            weighted = conditions.sums(theta)[..., chosen] @ weights
            return -0.5 * np.vecdot(weighted, weighted)

    return objective
