"""A slow, sure climb of the Euler likelihood, for where Newton's method has stalled.

That happens on a ridge, and beside parameters for which the diffusion is undefined. Fisher's
scoring needs no likelihood around its point, and Marquardt's damping keeps it off a ridge.
"""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.estimators.optimisation.newton import Box
from rfrate.estimators.optimisation.sensitivity import Sensitivity, euler_moves

_MOST_ITERATIONS = 300
_DAMPINGS = 10.0 ** np.arange(-9, 3)
_LEAST_GAIN = 1e-4  # in log-likelihood


def climbed_by_scoring(euler: Likelihood, theta: Array) -> Array:
    """A point near the maximum above `theta`."""
    model, height = euler.model, euler(theta)
    moves = model.steps.r_to - model.steps.r_from
    for _ in range(_MOST_ITERATIONS):
        roles = Sensitivity.at(model, theta)
        box, errors = Box.of(model, roles), (moves - euler_moves(model, theta)[0]) / roles.std
        gradient = roles.of_mean @ (errors / roles.std) + roles.of_log_std @ (errors**2 - 1)
        if not np.isfinite(gradient.sum() + roles.information.sum()):
            break
        is_free = np.where(gradient < 0, theta > box.lower, theta < box.upper)
        information = roles.information[np.ix_(is_free, is_free)]
        # A parameter that hardly matters here would otherwise leap across its whole range.
        scale = np.fmax(np.sqrt(np.diag(information)), 10 / (box.upper - box.lower)[is_free])
        curvatures, axes = np.linalg.eigh(information / np.outer(scale, scale))
        lengths = gradient[is_free] / scale @ axes / (np.abs(curvatures) + _DAMPINGS[:, None])
        trials = np.tile(theta, (len(_DAMPINGS), 1))
        trials[:, is_free] += lengths @ axes.T / scale
        heights = euler(trials := np.clip(trials, box.lower, box.upper))
        if not heights.max() > height + _LEAST_GAIN:
            break
        theta, height = trials[heights.argmax()], heights.max()
    return theta
