"""A first estimate for any model, with no guess from the user."""

from itertools import compress

import numpy as np

from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import CUSTOM, Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import SettingError
from rfrate.estimators.base import require_estimable
from rfrate.estimators.optimisation.multistart import maximum_from_many_starts
from rfrate.estimators.optimisation.newton import Optimum, maximise
from rfrate.estimators.optimisation.regression import regression_estimate
from rfrate.estimators.optimisation.rough import rough_estimate
from rfrate.estimators.optimisation.sensitivity import Sensitivity
from rfrate.estimators.optimisation.thresholds import across_thresholds


def maximum_of(likelihood: Likelihood) -> Optimum:
    """A plain model's parameters of greatest likelihood: in closed form, or by Newton's method."""
    model = likelihood.model
    require_estimable(model)
    if not model.names:
        return Optimum(np.empty(0), np.empty(0, bool))
    if form := model.linear_form():
        nearest_density = "euler" if likelihood.density in ("euler", "kessler") else "shoji-ozaki"
        start = regression_estimate(model, form, nearest_density)
        is_final = likelihood.form and (likelihood.density == "euler" or model.sample.is_even)
        return start if is_final else maximise(likelihood, model, start.theta)
    if model._shape.thresholds:
        return across_thresholds(likelihood, maximum_near)
    euler = Likelihood(model, "euler")
    rough = rough_estimate(model, euler)
    roles = Sensitivity.at(model, rough)
    is_unseen = roles.in_density_only
    start = maximise(euler, model, rough, scale=roles, held=is_unseen)
    if likelihood.density == "euler":
        return start
    if is_unseen.any() and likelihood.density in ("exact", CUSTOM):
        return maximum_from_many_starts(likelihood, start.theta)
    return maximise(likelihood, model, start.theta, held=is_unseen)


def maximum_near(likelihood: Likelihood, start: Array | None) -> Optimum:
    """The same from `start`, if there is one and the search from there ends."""
    if start is not None and (found := maximise(likelihood, likelihood.model, start)).converged:
        return found
    return maximum_of(likelihood)


def unseen_parameters(model: SDE, theta: Array) -> list[str]:
    """The parameters of a plain model that neither its drift nor its diffusion depends on."""
    if model.linear_form():
        return []
    unseen = compress(model.names, Sensitivity.at(model, theta).in_density_only)
    return [name for name in unseen if name not in model._shape.thresholds]


def require_seen(estimator: Estimator, model: SDE, theta: Array) -> None:
    """Raise, for an estimator that uses only the drift and the diffusion, if those are not all."""
    if unseen := unseen_parameters(model, theta):
        raise SettingError(
            f"{estimator!r} uses only the drift and the diffusion, and those of {model.label} do "
            f"not depend on {', '.join(unseen)}. If its own distribution does, use "
            f"MaximumLikelihood() or Bayes(), with no density=."
        )


def optimum_for(estimator: Estimator, likelihood: Likelihood) -> Optimum:
    """The maximum of `likelihood`, unless its density is one that leaves out some parameter."""
    optimum = maximum_of(likelihood)
    if likelihood.density not in ("exact", CUSTOM):
        require_seen(estimator, likelihood.model, optimum.theta)
    return optimum
