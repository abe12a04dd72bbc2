"""One parameter vector to stand for a posterior, however the equation is written.

In κ(θ − r) the parameter θ has no posterior mean, since it is a ratio of α and β. The drift itself
has one. So the estimates are those that give the mean drift and the mean diffusion, which are
simply the means where the equation is linear in its parameters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds
from rfrate.dynamics.sde import SDE

_POINTS = 16
_QUARTILES = (0.25, 0.5, 0.75)
# Beyond this posterior standard deviation of γ, or of any diffusion's elasticity in the rate, the
# scale that goes with it is too skewed for a mean to be typical.
_MOST_ELASTICITY_SPREAD = 0.2
# How near the plain means must come to the mean function, in its posterior standard deviations.
_DRIFT_TOLERANCE, _DIFFUSION_TOLERANCE = 1e-6, 0.1


class Centre(NamedTuple):
    """The estimates; what they are of the draws, in words; and which may have no mean."""

    theta: Array
    kind: str
    is_heavy_tailed: Array


def posterior_centre(model: SDE, draws: Array) -> Centre:
    """The estimates for the rows of `draws`.

    Where further parameters shape the noise, as of jumps or GARCH, they and the diffusion's take
    their medians. Where the diffusion's shape is very uncertain, all do.
    """
    means, form, none = draws.mean(axis=0), model.linear_form(), np.zeros(len(draws.T), dtype=bool)
    if form and form.exponent is not None:
        return Centre(means, "means", none)
    coefficients, (low, medians, high) = Coefficients(model), np.quantile(draws, _QUARTILES, axis=0)
    if model._shape.thresholds:
        return Centre(medians, "medians", none)
    nudged = medians + np.vstack([none, np.diag(high - medians)])
    with np.errstate(all="ignore"):
        in_drift, in_diffusion = (
            (values[1:] != values[0]).any(axis=1)
            for values in (coefficients.drift(nudged), coefficients.diffusion(nudged))
        )
        drifts, diffusions = coefficients.drift(draws), coefficients.diffusion(draws)
        takes_medians = coefficients.elasticity(draws).std() > _MOST_ELASTICITY_SPREAD
    if not np.isfinite(drifts.sum() + diffusions.sum()):
        return Centre(medians, "medians", none)

    def matched(
        function: Callable[[Array], Array], values: Array, theta: Array, free: Array, within: float
    ) -> Array:
        """`theta`, with its `free` parameters moved to where `function` is the mean of `values`."""
        wanted, spread = values.mean(axis=0), values.std(axis=0).mean()
        if not free.any() or np.abs(function(theta) - wanted).mean() <= within * spread:
            return theta
        start = np.where(free, medians, theta)
        return _solved(model, lambda x: (function(x) - wanted) / spread, start, (high - low) * free)

    is_further, drift_only = ~(in_drift | in_diffusion) & (high > low), in_drift & ~in_diffusion
    if takes_medians:  # of the drift's intercept and slope too, which are α and −β
        theta, kind, lines = medians, "medians", coefficients.line(drifts)
        drifts = drifts + coefficients.design @ (np.median(lines, axis=0) - lines.mean(axis=0))
    elif is_further.any():
        theta, kind = np.where(drift_only, means, medians), "mean drift and the median noise"
    else:
        theta = matched(
            coefficients.diffusion, diffusions, means, in_diffusion, _DIFFUSION_TOLERANCE
        )
        kind = "means"
    found = matched(coefficients.drift, drifts, theta, drift_only, _DRIFT_TOLERANCE)
    if kind == "means" and found is not means:
        kind = "mean drift and diffusion"
    elif kind == "medians" and found is not medians:
        kind = "median drift and diffusion"
    return Centre(found, kind, is_further | (np.abs(found - theta) > 1e-4 * (high - low)))


class Coefficients:
    """A model's drift and diffusion at a few of its observations, for any rows of parameters."""

    def __init__(self, model: SDE) -> None:
        self._model, (r, _, t) = model.plain, model.steps
        places = [r.argmin(), r.argmax(), *np.linspace(0, len(r) - 1, _POINTS).astype(int)]
        self._r, self._t = r[places], t[places]
        self.design = np.column_stack([np.ones(len(places)), self._r])

    def drift(self, theta: Array) -> Array:
        """The drift at each of the observations, along the last axis."""
        return self._evaluate(self._model.drift, theta, self._t)

    def diffusion(self, theta: Array) -> Array:
        """The size of the diffusion, likewise."""
        return np.abs(self._evaluate(self._model.diffusion, theta, self._t))

    def line(self, drifts: Array) -> Array:
        """The intercept and the slope of the least-squares line through each row of `drifts`."""
        return drifts @ np.linalg.pinv(self.design).T

    def speed(self, theta: Array) -> Array:
        """Minus the drift's slope in the rate, on the last date: κ, for the drift κ(θ − r)."""
        drifts = self._evaluate(self._model.drift, theta, self._t[-1])
        return -self.line(drifts - drifts[..., :1])[..., 1]

    def elasticity(self, theta: Array) -> Array:
        """The diffusion's elasticity across the rates' range: γ, for σr^γ. It is 0 across zero."""
        ends = np.abs(self._evaluate(self._model.diffusion, theta, self._t[-1])[..., :2])
        low, high = self._r[:2]
        return np.log(ends[..., 1] / ends[..., 0]) / (np.log(high / low) if low > 0 else np.inf)

    def _evaluate(self, function: Callable[..., Array], theta: Array, t: Array) -> Array:
        values = function(self._r, t, self._model.unpack(theta[..., None, :]))
        return np.broadcast_to(values, (*theta.shape[:-1], len(self._r)))


def _solved(model: SDE, errors: Callable[[Array], Array], start: Array, scales: Array) -> Array:
    """The least squares of `errors`, over the parameters whose scale is not zero."""
    from scipy.optimize import least_squares

    steps = np.diag(scales)[scales > 0]
    lower, upper = (
        (limit - start)[scales > 0] / scales[scales > 0] for limit in bounds(model.parameters)
    )
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda x: errors(start + x @ steps),
            np.zeros(len(steps)),
            bounds=(lower, upper),
            gtol=1e-12,
        )
    return start + found.x @ steps
