"""A first estimate for any model, with no guess from the user."""

from dataclasses import replace
from itertools import compress

import numpy as np

from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.core.parameters import in_range
from rfrate.dynamics.likelihood import CUSTOM, Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import SettingError
from rfrate.estimators.base import require_estimable
from rfrate.estimators.optimisation.multistart import maximum_from_many_starts
from rfrate.estimators.optimisation.newton import Optimum, maximise
from rfrate.estimators.optimisation.regression import regression_estimate
from rfrate.estimators.optimisation.rough import rough_estimate
from rfrate.estimators.optimisation.scoring import climbed_by_scoring
from rfrate.estimators.optimisation.sensitivity import Sensitivity, root_of_inverse
from rfrate.estimators.optimisation.thresholds import across_thresholds

_NEAR_ENOUGH = 1.0  # standard errors
_STALLED = 0.01  # in log-likelihood


def maximum_of(likelihood: Likelihood) -> Optimum:
    """A plain model's parameters of greatest likelihood: in closed form, or by Newton's method."""
    model = likelihood.model
    require_estimable(model)
    if not model.names:
        return Optimum(np.empty(0), np.empty(0, bool))
    if model._shape.thresholds:
        return across_thresholds(likelihood, maximum_near)
    start, roles = _normal_maximum(likelihood)
    if likelihood.density == "euler" or (likelihood.form and model.sample.is_even):
        return start
    is_unseen = None if roles is None else roles.in_density_only
    if is_unseen is not None and is_unseen.any() and likelihood.density in ("exact", CUSTOM):
        return maximum_from_many_starts(likelihood, start.theta)
    return maximise(likelihood, model, start.theta, held=is_unseen)


def near_maximum(estimator: Estimator, likelihood: Likelihood) -> Optimum:
    """`optimum_for`; but the quicker maximum of a normal density, where that is close enough."""
    model = likelihood.model
    if likelihood.density != "lamperti" or model._shape.thresholds:
        return optimum_for(estimator, likelihood)
    require_estimable(model)
    optimum, roles = _normal_maximum(likelihood)
    roles = roles or Sensitivity.at(model, optimum.theta)
    is_free = ~optimum.on_bound
    root = root_of_inverse(roles.information[np.ix_(is_free, is_free)])
    axes = root.T @ np.eye(len(is_free))[is_free]  # each a standard error long

    def slope_at(theta: Array) -> Array:
        ahead, behind = np.split(likelihood(theta + 0.01 * np.vstack([axes, -axes])), 2)
        with np.errstate(invalid="ignore"):
            return (ahead - behind) / 0.02

    if not np.linalg.norm(slope := slope_at(optimum.theta)) < _NEAR_ENOUGH:
        scored = optimum.theta + np.nan_to_num(slope, posinf=0, neginf=0) @ axes  # Fisher's step
        if in_range(model.parameters, scored) and np.linalg.norm(slope_at(scored)) < _NEAR_ENOUGH:
            optimum = replace(optimum, theta=scored)
        else:
            held = roles.in_density_only
            optimum = maximise(
                likelihood, model, optimum.theta, scale=roles, held=held, roughly=True
            )
    require_seen(estimator, model, optimum.theta)
    return replace(optimum, converged=False)


def _normal_maximum(likelihood: Likelihood) -> tuple[Optimum, Sensitivity | None]:
    """The maximum under the nearest density that is quick, with any roles found on the way."""
    model = likelihood.model
    if form := model.linear_form():
        nearest = "euler" if likelihood.density in ("euler", "kessler") else "shoji-ozaki"
        return regression_estimate(model, form, nearest, roughly=likelihood.form is None), None
    euler = Likelihood(model, "euler")
    rough = rough_estimate(model, euler)
    roles = Sensitivity.at(model, rough)
    is_start, held = likelihood.density == "lamperti", roles.in_density_only
    found = maximise(euler, model, rough, scale=roles, held=held, roughly=is_start)
    if not found.converged:
        further = climbed_by_scoring(euler, found.theta)
        if euler(further) > euler(found.theta) + _STALLED:
            roles = Sensitivity.at(model, further)
            found = maximise(euler, model, further, scale=roles, held=held, roughly=is_start)
    return found, roles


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
