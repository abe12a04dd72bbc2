"""A first estimate from two regressions: of the moves on the drift, and of their sizes."""

from collections.abc import Callable

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds, in_range
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError
from rfrate.estimators.base import noiseless_data
from rfrate.estimators.optimisation.newton import Box
from rfrate.estimators.optimisation.sensitivity import Sensitivity, euler_moves, root_of_inverse

_ROUGHLY = 1e-6  # Newton's method takes over from there
_MOST_PASSES = 5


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


def rough_estimate(model: SDE, euler: Likelihood) -> Array:
    """The best of a few regressions, each begun with all parameters at one of the data's scales."""
    lower, upper = bounds(model.parameters)
    margin = np.minimum((upper - lower) / 4, 1e-3)
    scales = (1.0, np.abs(model.steps.r_from).mean(), 1 / model.now)
    estimates = []
    for scale in scales:
        guess = np.clip(scale, lower + margin, upper - margin)
        with np.errstate(all="ignore"):
            if np.isfinite(euler.terms(guess)).all():
                roles = Sensitivity.at(model, guess)
                estimates.append(_regress(model, guess, roles))
                if _has_one_optimum(roles, Sensitivity.at(model, estimates[-1])):
                    break
    if not estimates:
        raise EstimationError(
            f"The drift or diffusion of {type(model).__name__} is undefined, or the diffusion is "
            "zero, at some of these rates. If it needs rates above zero, set positive_rates = True "
            "on the model and give it a shift=; if a parameter has limits, declare them."
        )
    return max(estimates, key=euler) if len(estimates) > 1 else estimates[0]


def _has_one_optimum(here: Sensitivity, there: Sensitivity) -> bool:
    """Whether at two points each regression has the same regressors, however it is written."""
    if (here.in_diffusion & here.in_drift).any():
        return False
    is_same_drift = _span_alike(here.of_mean[here.in_drift], there.of_mean[here.in_drift])
    noise = here.in_diffusion
    return is_same_drift and _span_alike(here.of_log_std[noise], there.of_log_std[noise])


def _span_alike(first: Array, second: Array) -> bool:
    """Whether the rows of `first` are combinations of those of `second`."""
    sizes = np.linalg.norm(second, axis=1, keepdims=True)
    if not (len(first) and np.isfinite(sizes).all() and sizes.all()):
        return not len(first)
    basis = root_of_inverse((second / sizes) @ (second / sizes).T).T @ (second / sizes)
    left = first - (first @ basis.T) @ basis
    return bool((np.linalg.norm(left, axis=1) < 1e-3 * np.linalg.norm(first, axis=1)).all())


def _regress(model: SDE, guess: Array, roles: Sensitivity) -> Array:
    moves = model.steps.r_to - model.steps.r_from
    typical = np.sqrt(np.mean(moves**2))

    def errors(theta: Array) -> Array:
        return (moves - euler_moves(model, theta)[0]) / typical

    theta = _least_squares(model, errors, guess, roles.in_drift, np.zeros(len(guess), bool))
    sizes = np.abs(errors(theta))
    if sizes.max() < 1e-7:
        raise noiseless_data()
    # The offset keeps the logarithm finite on days without a move, and near that of the mean size.
    log_sizes = np.log(typical * (sizes + sizes.mean() / 2))

    def log_size_errors(theta: Array) -> Array:
        return log_sizes - np.log(np.abs(euler_moves(model, theta)[1]))

    free = roles.in_scale | (roles.in_diffusion & ~roles.in_drift)
    is_factor = np.isclose(roles.of_log_std.mean(axis=1) * guess, 1) & roles.in_scale
    return _least_squares(model, log_size_errors, theta, free, is_factor)


def _least_squares(
    model: SDE, residuals: Callable[[Array], Array], start: Array, free: Array, is_logged: Array
) -> Array:
    """`fit_some`; but a regression that is nearly linear takes only a few Gauss-Newton steps.

    The parameters marked `is_logged` move in logarithms.
    """
    theta, (lower, upper), count = start.copy(), bounds(model.parameters), int(free.sum())
    logged, first_slopes = is_logged[free], None
    for _ in range(_MOST_PASSES if count else 0):
        steps = 1e-6 * np.maximum(np.abs(theta), np.abs(start))[free]
        steps = np.where(logged, 1e-6 * theta[free], steps)
        rows = np.tile(theta, (count + 1, 1))
        rows[1:, free] += np.diag(steps)
        here, *nudged = residuals(rows)
        slopes = (here - np.array(nudged)) / np.where(logged, 1e-6, steps)[:, None]
        information = slopes @ slopes.T
        if not (np.isfinite(information).all() and np.diag(information).all()):
            break
        first_slopes = slopes if first_slopes is None else first_slopes
        root, x = root_of_inverse(information), np.where(logged, 0.0, theta[free])
        margin = 1e-6 / np.sqrt(np.diag(information)) * here.std()
        box = Box(np.where(logged, -np.inf, lower[free] + margin), upper[free] - margin)
        target = box.nearest(x + root @ (root.T @ (slopes @ here)), root)
        is_settled = np.square((target - x) @ slopes).sum() < 1e-3 * here.var()
        theta[free] = np.where(logged, theta[free] * np.exp(target * logged), target)
        if is_settled and in_range(model.parameters, theta):
            is_linear = np.allclose(
                slopes, first_slopes, 0, 1e-3 * np.abs(slopes).max(axis=1)[:, None]
            )
            if is_linear or not box.touched(target).any():
                return theta
            break
    return fit_some(model, residuals, start, free, _ROUGHLY)
