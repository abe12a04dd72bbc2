"""Starting values for a likelihood with parameters that the drift and the diffusion do not use.

No regression says anything of a rate of jumps or of degrees of freedom, and such a likelihood has
plateaus and several maxima. So the search begins at many of the data's own scales, and climbs from
the best of them by the method of Berndt, Hall, Hall and Hausman (1974).
"""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds
from rfrate.core.progress import track
from rfrate.core.wording import argument
from rfrate.dynamics.likelihood import Likelihood
from rfrate.errors import EstimationError
from rfrate.estimators.optimisation.newton import Box, Optimum, maximise
from rfrate.estimators.optimisation.sensitivity import Scores, Sensitivity, root_of_inverse

_GUESSES = 150
_STARTS = 4
_MOST_ITERATIONS = 40
_CLOSE_ENOUGH = 0.01  # in log-likelihood
_MOST_DENSITY = 20.0  # per tick
_LENGTHS = 3.0 ** np.arange(-5, 3)[:, None]


def maximum_from_many_starts(likelihood: Likelihood, euler: Array) -> Optimum:
    """The highest of several local maxima. `euler` is the estimate under Euler's density."""
    guesses = _guesses(likelihood, euler)
    best = np.argsort(-likelihood(guesses), kind="stable")[:_STARTS]
    ends = np.array(
        [_climbed(likelihood, guess) for guess in track(guesses[best], _STARTS, "Searching")]
    )
    heights = likelihood(ends)
    for rank in np.argsort(-heights, kind="stable"):
        if not _is_degenerate(likelihood, ends[rank]):
            scale = Scores.at(likelihood, ends[rank])
            optimum = maximise(likelihood, likelihood.model, ends[rank], scale=scale)
            if not _is_degenerate(likelihood, optimum.theta):
                return optimum
    steps = likelihood.steps
    raise EstimationError(
        f"The likelihood of {likelihood.model.label} has no maximum: "
        f"{np.mean(steps.r_to == steps.r_from):.0%} of these rates are unchanged, and its density "
        f"there can grow without bound. Use a model with {argument('shocks=StudentT()')} or "
        f"{argument('shocks=Jumps()')}, which allow for rounded quotes, or take the rates weekly."
    )


def _is_degenerate(likelihood: Likelihood, theta: Array) -> bool:
    """Whether the density has become a spike on the unchanged quotes, far narrower than a tick."""
    steps, tick = likelihood.steps, likelihood.model.tick
    if not tick:
        return False
    with np.errstate(all="ignore"):
        unchanged = likelihood.terms(theta)[np.abs(steps.r_to - steps.r_from) < tick / 2]
    return bool(np.median(unchanged) > np.log(_MOST_DENSITY / tick))


def _guesses(likelihood: Likelihood, euler: Array) -> Array:
    """Rows in which each such parameter is a pure number, the size of a move, or a frequency."""
    model, rng = likelihood.model, np.random.default_rng(0)
    roles, (lower, upper) = Sensitivity.at(model, euler), bounds(model.parameters)
    move = np.sqrt(np.mean(roles.std**2))
    scales = np.array(
        [0.1, 0.5, 1, 4, 10, move / 3, move, 3 * move, 0.02 / model.dt, 0.2 / model.dt]
    )
    guesses = np.tile(euler, (_GUESSES, 1))
    for j in np.flatnonzero(roles.in_density_only):
        if np.isfinite(upper[j] - lower[j]):
            choices = lower[j] + (upper[j] - lower[j]) * np.array([0.01, 0.05, 0.2, 0.5, 0.8, 0.95])
        elif np.isfinite(lower[j]) or np.isfinite(upper[j]):
            choices = lower[j] + scales if np.isfinite(lower[j]) else upper[j] - scales
        else:
            choices = np.r_[np.zeros(4), 1, -1, np.log(scales[5:]), move, -move]
        guesses[1:, j] = rng.choice(choices, _GUESSES - 1)
    # Whatever else explains the large moves leaves the diffusion less to do.
    guesses[1:, roles.in_scale & (euler > 0)] *= rng.choice([1, 0.6, 0.3], (_GUESSES - 1, 1))
    return np.clip(guesses, lower, upper)


def _climbed(likelihood: Likelihood, theta: Array) -> Array:
    """A point near the maximum above `theta`. Positive scales move in logarithms."""
    model = likelihood.model
    roles = Sensitivity.at(model, theta)
    is_logged = np.array([each.lower == 0 for each in model.parameters]) & ~roles.in_drift
    box, height = Box.of(model, roles), likelihood(theta)
    lower = np.where(is_logged & roles.in_density_only, np.finfo(float).tiny, box.lower)
    for _ in range(_MOST_ITERATIONS):
        scores = Scores.at(likelihood, theta)
        gradient, step = scores.terms.sum(axis=1), np.zeros(len(theta))
        is_free = np.where(gradient < 0, theta > lower, theta < box.upper)
        root = root_of_inverse(scores.information[np.ix_(is_free, is_free)])
        step[is_free] = root @ root.T @ gradient[is_free]
        with np.errstate(all="ignore"):
            factors = np.exp(np.clip(_LENGTHS * step / theta, -1.5, 1.5))
        trials = np.where(is_logged & (theta > 0), theta * factors, theta + _LENGTHS * step)
        trials = np.clip(trials, lower, box.upper)
        heights = likelihood(trials)
        if not heights.max() > height + _CLOSE_ENOUGH:
            break
        theta, height = trials[heights.argmax()], heights.max()
    return theta
