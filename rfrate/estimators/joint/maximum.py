"""The maximum of the likelihood of a model with components, and the covariance of that estimate.

The search takes its curvature from the outer product of the scores (Berndt, Hall, Hall and
Hausman, 1974), which comes free with the gradient. That is the Hessian only for a true model, so
BFGS updates from the latest steps correct it. SciPy's bounded optimisers cannot be given that
product.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.errors import EstimationError
from rfrate.estimators.joint.coordinates import typical_values
from rfrate.estimators.joint.surface import Function, Surface, derivatives
from rfrate.estimators.optimisation.newton import Box, Optimum
from rfrate.estimators.optimisation.sensitivity import root_of_inverse

_SCALES = 2.0 ** np.array([0, -1, -3])  # of the plain diffusion, as starts
_OTHER_STARTS = (2.5, -2.5)  # from the parts' typical values, in logits
_MOST_ITERATIONS = 300
_MEMORY = 6  # the steps that correct the curvature
_DAMPING = 0.2  # the most that one update may flatten the curvature to
_LONGEST_STEP = 2.0  # in a logarithm or a logit
_STALLED = 1e-3  # a gain in log-likelihood that is not worth having
_PATIENCE = 15  # the iterations in which more than that must be gained
_STENCIL = 0.05  # standard errors
_UNSEEN = 1 / 3  # of the floor that the tick sets: a diffusion below it changes nothing


def joint_maximum(
    likelihood: Likelihood,
    own: Array,
    log_prior: Function | None = None,
    tolerance: float = 1e-6,
    start: Array | None = None,
) -> Optimum:
    """The parameters of greatest likelihood, from the plain model's estimates `own`.

    `log_prior`, of rows of parameters, is added to the log-likelihood. The search ends where it
    foresees a gain below `tolerance`. With a `start`, it climbs from there alone.
    """
    surface = Surface(likelihood, own, log_prior)
    space = surface.space
    starts = np.tile(np.append(own, typical_values(likelihood.model)), (len(_SCALES), 1))
    starts[:, space.scale] *= _SCALES[:, None]
    is_given = start is not None
    starts = np.clip(space.of(starts if start is None else start[None]), space.lower, space.upper)
    start, box = starts[surface.totals(starts).argmax()], Box(space.lower, space.upper)
    value, x, converged = _climb(surface, start, tolerance)
    if not np.isfinite(value):
        raise EstimationError(
            f"{space.model.label} gives these rates no likelihood at the typical values of its "
            "components. Check that their methods take arrays, and return finite numbers there."
        )
    # Rates that push a part to its limit, as overnight rates do, often have a second maximum.
    is_part = np.arange(len(x)) >= len(own)
    if log_prior is None and not is_given and (not converged or box.touched(x)[is_part].any()):
        for offset in _OTHER_STARTS:
            start_there = np.clip(start + offset * is_part, box.lower, box.upper)
            other = _climb(surface, start_there, tolerance)
            value, x, converged = other if other[0] > value + _STALLED else (value, x, converged)
    theta, on_bound = space.within_limits(x), box.touched(x)
    if 0 < (seen := _share_of_floor(likelihood, theta)) < _UNSEEN:
        theta[space.scale] *= _UNSEEN / seen
        on_bound[space.scale] = True
    return Optimum(theta, on_bound, converged)


def joint_covariance(likelihood: Likelihood, theta: Array, *, robust: bool = False) -> Array:
    """The inverse of minus the Hessian at `theta`; if `robust`, its sandwich around the scores."""
    surface = Surface(likelihood, theta[: len(likelihood.model.plain.names)])
    space = surface.space
    x = space.of(theta)
    products = surface.at(x)[2] + surface.least_information
    root, errors = root_of_inverse(products), 1 / np.sqrt(np.diag(products))
    steps = np.minimum(_STENCIL * errors, (space.upper - space.lower) / 8)
    centre = np.clip(x, space.lower + steps, space.upper - steps)
    information = surface.least_information - derivatives(surface.totals, centre, steps)[1]
    if np.isfinite(information).all():
        # On a bound the surface need not curve downward.
        curvatures, axes = np.linalg.eigh(root.T @ information @ root)
        root = root @ axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-6))
    covariance = root @ root.T
    if robust:
        covariance = covariance @ products @ covariance
    steps = surface.inward(x)
    slopes = (space.parameters(x + np.diag(steps)) - space.parameters(x)) / steps[:, None]
    return slopes.T @ covariance @ slopes


def _climb(surface: Surface, x: Array, tolerance: float) -> tuple[float, Array, bool]:
    """The maximum near `x`, its place, and whether the search for it ended."""
    space = surface.space
    box, reach = Box(space.lower, space.upper), np.where(space.is_vague, 1.0, np.inf)
    value, gradient, products = surface.at(x)
    if not np.isfinite(value):
        return value, x, False
    secants: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    recent: deque[float] = deque(maxlen=_PATIENCE)
    for _ in range(_MOST_ITERATIONS):
        recent.append(value)
        if len(recent) == _PATIENCE and value - recent[0] < _STALLED:  # on a flat ridge or a kink
            return value, x, True
        products += surface.least_information
        surface.errors = 1 / np.sqrt(np.diag(products))
        root = _corrected(root_of_inverse(products), secants)
        target = box.nearest(x + root @ (gradient @ root), root)
        foreseen = gradient @ (target - x) / 2
        if abs(foreseen) < tolerance:
            return value, target, True
        length = _LONGEST_STEP / max(np.max(np.abs(target - x) / reach), _LONGEST_STEP)
        for _ in range(12):
            trial = target if length == 1 else x + length * (target - x)
            if (found := surface.at(trial))[0] > value:
                secants.append((trial - x, gradient - found[1]))
                x, (value, gradient, products) = trial, found
                break
            length /= 3
        else:
            if not secants:
                return value, x, bool(abs(foreseen) < _STALLED)
            secants.clear()
    return value, x, False


def _corrected(root: Array, secants: Iterable[tuple[Array, Array]]) -> Array:
    """A root of the inverse curvature, after a BFGS update for each step and fall in gradient."""
    size = np.abs(root).max(axis=1)
    inverse, curvature = np.linalg.inv(root / size[:, None]), np.eye(len(root))
    for step, fall in secants:
        s, y = inverse @ (step / size), fall @ root
        expected = curvature @ s
        if s @ y < _DAMPING * s @ expected:  # Powell's damping, which keeps the curvature positive
            share = (1 - _DAMPING) * (s @ expected) / (s @ expected - s @ y)
            y = share * y + (1 - share) * expected
        curvature += np.outer(y, y) / (s @ y) - np.outer(expected, expected) / (s @ expected)
    curvatures, axes = np.linalg.eigh(curvature)
    return root @ axes / np.sqrt(curvatures.clip(1e-3, 1e3))


def _share_of_floor(likelihood: Likelihood, theta: Array) -> float:
    """The plain model's largest standard deviation of a step, over the floor that the tick sets."""
    model, (r, _, t) = likelihood.model, likelihood.steps
    if not model.tick:
        return np.inf
    p = model.unpack(theta)
    diffusion = model.plain.diffusion(r, t, model._own(p))
    return float(np.max(np.abs(diffusion) * np.sqrt(likelihood.lengths)) / model.noise(p).least_std)
