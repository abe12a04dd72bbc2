"""Sufficient statistics for the family dr = (α − βr) dt + σ r^γ dW.

One step of it is the regression Δr = a − b·r + s·r^γ·ξ. Given γ, a handful of weighted sums hold
all that the data say about a, b and s.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate, chebval

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.dynamics.specification import Specification
from rfrate.dynamics.transitions import LOG_2PI, decay_time

_NODES = 20
_WEIGHTED = ("weight", "level_squares", "cross_products", "move_squares")


@dataclass(frozen=True)
class LinearForm:
    """A model's statement that it belongs to the family, with parameters of those names.

    Attributes
    ----------
    exponent : the fixed γ, or None where it is the parameter `gamma`.
    reverts : whether there is a parameter `beta`; without one, β is zero.
    """

    exponent: float | None
    reverts: bool = True

    def is_regression(self, density: str) -> bool:
        """Whether one step, under this density, is exactly the regression."""
        if self.exponent == 0 and (density in ("exact", "lamperti") or not self.reverts):
            return True
        return density in ("euler", "shoji-ozaki")

    def per_step(self, p: Params, dt: float, density: str) -> tuple[Values, Values, Values]:
        """The regression's a, b and s² for the parameters `p`."""
        beta = p.beta if self.reverts else 0.0
        drift_time, noise_time = _effective_times(beta, dt, density)
        return p.alpha * drift_time, beta * drift_time, p.sigma**2 * noise_time

    def from_steps(
        self, a: Values, b: Values, variance: Values, gamma: Values, dt: float, density: str
    ) -> Array:
        """The parameter vectors for a, b, s² and γ: the inverse of `per_step`."""
        beta = b / dt if density == "euler" else -np.log1p(-b) / dt
        drift_time, noise_time = _effective_times(beta, dt, density)
        columns = [
            a / drift_time,
            *([beta] if self.reverts else []),
            np.sqrt(variance / noise_time),
        ]
        if self.exponent is None:
            columns.append(gamma)
        return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _effective_times(beta: Values, dt: float, density: str) -> tuple[Values, Values]:
    if density == "euler":
        return dt, dt
    drift_time = decay_time(beta, dt)
    return drift_time, drift_time * (1 - beta * drift_time / 2)


@dataclass(frozen=True)
class Regression:
    """Sums over the transitions, weighted by r^(−2γ) and centred so that no digits are lost.

    For an array of γ, each field is an array of that shape.
    """

    count: Values
    weight: Values
    mean_level: Values
    mean_move: Values
    level_squares: Values
    cross_products: Values
    move_squares: Values
    log_scale: Values  # the sum of γ·log r

    @classmethod
    def of(
        cls, r_from: Array, r_to: Array, gamma: Values = 0.0, counts: Array | None = None
    ) -> "Regression":
        """The sums for the transitions from `r_from` to `r_to`, each taken `counts` times."""
        moves = r_to - r_from
        if np.ndim(gamma) == 0 and gamma == 0:
            weights, log_scale = np.ones(len(moves)), 0.0
        else:
            logs = np.log(r_from)
            weights = np.exp(np.multiply.outer(-2 * gamma, logs))
            log_scale = gamma * (logs.sum() if counts is None else logs @ counts)
        if counts is not None:
            weights *= counts
        weight = weights.sum(axis=-1)
        mean_level, mean_move = (
            np.vecdot(weights, r_from) / weight,
            np.vecdot(weights, moves) / weight,
        )
        level, move = r_from - mean_level[..., None], moves - mean_move[..., None]
        weighted_level = weights * level
        return cls(
            count=len(moves) if counts is None else counts.sum(),
            weight=weight,
            mean_level=mean_level,
            mean_move=mean_move,
            level_squares=np.vecdot(weighted_level, level),
            cross_products=np.vecdot(weighted_level, move),
            move_squares=np.vecdot(weights * move, move),
            log_scale=log_scale,
        )

    @classmethod
    def of_steps(cls, model: Specification, gamma: Values = 0.0, unit: float = 1.0) -> "Regression":
        """The sums for a model's training data, with the rates in multiples of `unit`.

        Where the steps are uneven, they are those of Euler's step, and a, b and s² are per `dt`.
        """
        r_from, r_to, _ = model.steps
        if unit != 1:
            r_from, r_to = r_from / unit, r_to / unit
        spans = model.sample.step_lengths / model.dt
        if np.ndim(spans) == 0:
            return cls.of(r_from, r_to, gamma)
        sums = cls.of(r_from, r_from + (r_to - r_from) / spans, gamma, spans)
        log_scale = gamma * np.log(r_from).sum() if np.any(gamma) else 0.0
        return replace(sums, count=len(spans), log_scale=log_scale + np.log(spans).sum() / 2)

    @classmethod
    def interpolated(
        cls, r_from: Array, r_to: Array, gamma: Array, counts: Array | None = None
    ) -> "Regression | None":
        """The sums for many γ, from those for a few. None if that would not give ten digits."""
        if len(gamma) < 2 * _NODES:
            return None
        middle, reach, logs = (gamma.max() + gamma.min()) / 2, np.ptp(gamma) / 2, np.log(r_from)
        if not 0 < reach * np.ptp(logs) <= 1:
            return None
        # Without the weights' common factor, each sum is close to a polynomial in γ.
        rates = -2 * logs.mean() * np.array([each.name in _WEIGHTED for each in fields(cls)])

        def at_nodes(places: Array) -> Any:
            each = [vars(cls.of(r_from, r_to, middle + reach * x, counts)).values() for x in places]
            return np.array(list(map(list, each))) / np.exp(np.outer(reach * places, rates))

        fitted = chebval((gamma - middle) / reach, chebinterpolate(at_nodes, _NODES - 1))
        return cls(*fitted * np.exp(np.outer(rates, gamma - middle)))

    @classmethod
    def running(
        cls, r_from: Array, r_to: Array, gamma: float, accumulate: Callable[[Array], Array]
    ) -> "Regression":
        """The sums for the first 0, 1, 2, ... transitions, as `accumulate` takes them of terms."""
        moves = r_to - r_from
        logs = gamma * np.log(r_from) if gamma else np.zeros(len(moves))
        level, move, weights = r_from - r_from[0], moves - moves[0], np.exp(-2 * logs)
        products = [level, move, level * level, level * move, move * move]
        terms = [np.ones(len(moves)), weights, *(weights * product for product in products), logs]
        count, weight, x, y, xx, xy, yy, log_scale = accumulate(np.array(terms))
        mean_x, mean_y = (total / np.where(weight > 0, weight, 1) for total in (x, y))
        return cls(
            count=count,
            weight=weight,
            mean_level=r_from[0] + mean_x,
            mean_move=moves[0] + mean_y,
            level_squares=xx - x * mean_x,
            cross_products=xy - x * mean_y,
            move_squares=yy - y * mean_y,
            log_scale=log_scale,
        )

    def take(self, index: Any) -> "Regression":
        """Some of many sets of sums. A field that all of them share stays as it is."""
        return Regression(*(v[index] if getattr(v, "ndim", 0) else v for v in vars(self).values()))

    @property
    def pull(self) -> Values:
        """The least-squares b, without constraints; 0 if the level never varies."""
        return -self.cross_products / np.maximum(self.level_squares, np.finfo(float).tiny)

    def intercept(self, b: Values) -> Values:
        """The least-squares a for a given b."""
        return self.mean_move + b * self.mean_level

    def squares(self, a: Values, b: Values) -> Values:
        """The weighted sum of squared residuals."""
        about_mean = self.move_squares + b * (2 * self.cross_products + b * self.level_squares)
        return np.maximum(about_mean, 0) + self.weight * (a - self.intercept(b)) ** 2

    def log_likelihood(self, a: Values, b: Values, variance: Values) -> Values:
        """The log-likelihood at a, b and s²."""
        spread = self.count * (LOG_2PI + np.log(variance))
        return -0.5 * (spread + self.squares(a, b) / variance) - self.log_scale
