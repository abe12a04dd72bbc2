"""A first estimate for any model, with no guess from the user."""

from collections.abc import Callable
from itertools import compress

import numpy as np

from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds
from rfrate.dynamics.likelihood import CUSTOM, Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError, SettingError
from rfrate.estimators.base import noiseless_data, require_estimable
from rfrate.estimators.optimisation.multistart import maximum_from_many_starts
from rfrate.estimators.optimisation.newton import Optimum, maximise
from rfrate.estimators.optimisation.regression import regression_estimate
from rfrate.estimators.optimisation.sensitivity import Sensitivity, euler_moves

_ROUGHLY = 1e-6  # Newton's method takes over from there


def maximum_of(likelihood: Likelihood) -> Optimum:
    """A plain model's parameters of greatest likelihood: in closed form, or by Newton's method."""
    model = likelihood.model
    require_estimable(model)
    if form := model.linear_form():
        nearest_density = "euler" if likelihood.density in ("euler", "kessler") else "shoji-ozaki"
        start = regression_estimate(model, form, nearest_density)
        is_final = likelihood.form and (likelihood.density == "euler" or model.sample.is_even)
        return start if is_final else maximise(likelihood, model, start.theta)
    euler = Likelihood(model, "euler")
    rough = _rough_estimate(model, euler)
    is_unseen = Sensitivity.at(model, rough).in_density_only
    start = maximise(euler, model, rough, held=is_unseen)
    if likelihood.density == "euler":
        return start
    if is_unseen.any() and likelihood.density in ("exact", CUSTOM):
        return maximum_from_many_starts(likelihood, start.theta)
    return maximise(likelihood, model, start.theta, held=is_unseen)


def unseen_parameters(model: SDE, theta: Array) -> list[str]:
    """The parameters of a plain model that neither its drift nor its diffusion depends on."""
    if model.linear_form():
        return []
    return list(compress(model.names, Sensitivity.at(model, theta).in_density_only))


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


def fit_some(
    model: SDE,
    residuals: Callable[[Array], Array],
    theta: Array,
    free: Array,
    tolerance: float = 1e-12,
) -> Array:
    """`theta` with its `free` coordinates moved, in range, to the least squares of `residuals`."""
    from scipy.optimize import least_squares

    if not free.any():
        return theta
    lower, upper = (limit[free] for limit in bounds(model.parameters))
    # SciPy's differences and tolerances assume unknowns of about unit size.
    size = 1e5 * Sensitivity.at(model, theta).steps[free]

    def moved(x: Array) -> Array:
        vector = theta.copy()
        vector[free] = x * size
        return vector

    with np.errstate(all="ignore"):
        found = least_squares(
            lambda x: residuals(moved(x)),
            theta[free] / size,
            bounds=(lower / size, upper / size),
            x_scale="jac",
            ftol=tolerance,
            xtol=1e-12,
            gtol=1e-12,
            max_nfev=100,
        )
    return moved(found.x)


def _rough_estimate(model: SDE, euler: Likelihood) -> Array:
    """The best of a few regressions, each begun with all parameters at one of the data's scales."""
    lower, upper = bounds(model.parameters)
    margin = np.minimum((upper - lower) / 4, 1e-3)
    scales = (1.0, np.abs(model.steps.r_from).mean(), 1 / model.now)
    estimates = []
    for scale in scales:
        guess = np.clip(scale, lower + margin, upper - margin)
        with np.errstate(all="ignore"):
            if np.isfinite(euler.terms(guess)).all():
                estimates.append(_regress(model, guess))
                if _has_one_optimum(model, guess, estimates[-1]):
                    break
    if not estimates:
        raise EstimationError(
            f"The drift or diffusion of {type(model).__name__} is undefined, or the diffusion is "
            "zero, at some of these rates. If it needs rates above zero, set positive_rates = True "
            "on the model and give it a shift=; if a parameter has limits, declare them."
        )
    return max(estimates, key=euler)


def _has_one_optimum(model: SDE, first: Array, second: Array) -> bool:
    """Whether two points show a drift that is linear in its parameters, and one σ beside it."""
    here, there = Sensitivity.at(model, first), Sensitivity.at(model, second)
    has_only_scale = here.in_diffusion.sum() == 1 and not (here.in_diffusion & here.in_drift).any()
    return has_only_scale and np.allclose(here.of_mean, there.of_mean, rtol=1e-4, atol=0)


def _regress(model: SDE, guess: Array) -> Array:
    moves = model.steps.r_to - model.steps.r_from
    typical = np.sqrt(np.mean(moves**2))
    roles = Sensitivity.at(model, guess)

    def errors(theta: Array) -> Array:
        return (moves - euler_moves(model, theta)[0]) / typical

    theta = fit_some(model, errors, guess, roles.in_drift, _ROUGHLY)
    sizes = np.abs(errors(theta))
    if sizes.max() < 1e-7:
        raise noiseless_data()
    # The offset keeps the logarithm finite on days without a move, and near that of the mean size.
    log_sizes = np.log(typical * (sizes + sizes.mean() / 2))

    def log_size_errors(theta: Array) -> Array:
        return log_sizes - np.log(np.abs(euler_moves(model, theta)[1]))

    free = roles.in_scale | (roles.in_diffusion & ~roles.in_drift)
    return fit_some(model, log_size_errors, theta, free, _ROUGHLY)
