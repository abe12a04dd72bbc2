"""Coordinates for a model with components, in which its log-likelihood is close to a quadratic."""

import math

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Logit, bounds
from rfrate.dynamics.sde import SDE
from rfrate.estimators.optimisation.newton import Box
from rfrate.estimators.optimisation.sensitivity import Sensitivity

_LEAST_LOG_SCALE = -12.0  # below the plain model's: a diffusion that no data can tell from none
_MARGIN = 1e-3  # of a range: how far beyond its ends a search's logit becomes infinite


def typical_values(model: SDE) -> Array:
    """A likely value for each parameter of the model's components."""
    typical = {
        each.name: value
        for part in model.parts
        for each, value in zip(part.parameters, part.typical_values(), strict=True)
    }
    return np.array([typical[name] for name in model.names if name in typical])


def log_calm_scale(model: SDE, values: Array) -> Values:
    """For rows of the parts' `values`: the log of an ordinary move in a calm spell, over σ.

    The data pin that move down, whereas σ itself trades off against the persistence and the tails
    along a curved ridge. Adding this to log σ straightens it.
    """
    own = np.zeros((*values.shape[:-1], len(model.plain.names)))
    noise = model.noise(model.unpack(np.concatenate([own, values], axis=-1)))
    with np.errstate(all="ignore"):
        logs = np.zeros(values.shape[:-1]) - np.log(noise.peak)
        if volatility := noise.volatility:
            logs += np.log(volatility.update(0.0, 0.0, noise.of_volatility)) / 2
    return np.where(np.isfinite(logs), logs, 0.0)


class SearchCoordinates:
    """The parameters, with a `Logit` for each of the parts', and the log of the calm scale for σ.

    Parameters
    ----------
    own : estimates for the plain model, which set the scales.

    Attributes
    ----------
    lower, upper : the limits of each coordinate.
    is_vague : which coordinates the plain model's Euler step gives no standard error.
    sizes : that standard error, or else a change that matters to the model.
    scale : the position of the parameter that multiplies the diffusion, if there is one.
    """

    def __init__(self, model: SDE, own: Array) -> None:
        self.model, self._n_own = model, len(own)
        roles = Sensitivity.at(model.plain, own)
        box, (lower, upper) = Box.of(model.plain, roles), bounds(model.parameters)
        is_free = ((lower <= 0) & (upper == np.inf))[: len(own)]
        self.scale = np.flatnonzero(roles.in_scale & is_free & (own > 0))[:1]
        self._own, self._is_shape = own, roles.in_diffusion & ~roles.in_scale
        self._maps = {int(j): Logit(0.0, math.inf) for j in self.scale}
        for j, typical in enumerate(typical_values(model), len(own)):
            gaps = [gap for gap in (typical - lower[j], upper[j] - typical) if gap < math.inf]
            margin = _MARGIN * sum(gaps)
            self._maps[j] = Logit(lower[j] - margin, upper[j] + margin)
            lower[j] += 1e-6 * margin * model.parameters[j].positive  # which may not touch zero
        lower[: len(own)], upper[: len(own)] = box.lower, box.upper
        lower[self.scale] = 0.0
        self._limits = lower, upper
        self.lower, self.upper = self._mapped(lower), self._mapped(upper)
        self.lower[self.scale] = np.log(own[self.scale]) + _LEAST_LOG_SCALE
        self.is_vague = np.array([j in self._maps for j in range(len(lower))])
        self.sizes = np.ones(len(lower))
        self.sizes[~self.is_vague] = np.diag(roles.information)[~self.is_vague[: len(own)]] ** -0.5

    def of(self, theta: Array) -> Array:
        """The coordinates of parameter vectors, along the last axis."""
        x = self._mapped(theta)
        x[..., self.scale] += self._shear(theta)
        return x

    def parameters(self, x: Array) -> Array:
        """The inverse of `of`."""
        theta = x.copy()
        for j, each in self._maps.items():
            theta[..., j] = each.value(x[..., j])
        theta[..., self.scale] /= np.exp(self._shear(theta))
        return theta

    def within_limits(self, x: Array) -> Array:
        """The parameters at `x`, put back in range where rounding took them out."""
        return np.clip(self.parameters(x), *self._limits)

    def _shear(self, theta: Array) -> Array:
        """What the other parameters, a power of the rate among them, add to the log calm scale."""
        logs = log_calm_scale(self.model, theta[..., self._n_own :])
        if self._is_shape.any():
            plain = self.model.plain
            shaped = np.where(self._is_shape, theta[..., : self._n_own], self._own)
            here, there = (
                plain.diffusion(plain.steps.r_from.mean(), plain.now, plain.unpack(each))
                for each in (shaped, self._own)
            )
            logs = logs + np.log(np.abs(here / there))
        return logs[..., None]

    def _mapped(self, theta: Array) -> Array:
        x = theta.copy()
        for j, each in self._maps.items():
            x[..., j] = each.of(theta[..., j])
        return x
