"""Approximate transitions that need only a model's drift and diffusion."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.dynamics.powers import QuickPowers
from rfrate.dynamics.shape import Shape
from rfrate.dynamics.transitions import GaussianTransition, growth

# The largest relative change of the drift's pull, or of the variance, in one sub-step.
_TOLERANCE = 0.01
_MOST_FOR_PULL = 1000
_MOST_FOR_NOISE = 32
_TIME_TOLERANCE, _MOST_FOR_TIME = 0.006, 200
_MOST_NOISE = 0.4


class Equation(Protocol):
    """What a scheme needs of a model."""

    positive_rates: bool

    def drift(self, r: Values, t: Values, p: Params) -> Values: ...

    def diffusion(self, r: Values, t: Values, p: Params) -> Values: ...


class ProbedEquation(Equation, Protocol):
    """An equation that knows its `Shape`."""

    @property
    def _shape(self) -> Shape: ...

    def _with_series(self, p: Params, t: Values) -> Params: ...


@dataclass(frozen=True)
class Scheme(GaussianTransition):
    """An approximation to a step of length `dt` of `equation`, with the parameters `p`.

    `dt` may be an array, with a length for each of the rates.
    """

    equation: Equation
    p: Params
    dt: Values

    def _drift(self, r: Values, t: Values) -> Values:
        return self.equation.drift(r, t, self.p)

    def _variance(self, r: Values, t: Values) -> Values:
        return self.equation.diffusion(r, t, self.p) ** 2

    def _expand(
        self, function: Callable[[Values, Values], Values], r: Values, t: Values
    ) -> tuple[Values, Values, Values, Values]:
        """A function's value, its first two derivatives in r, and its derivative in t."""
        h = 1e-3 * np.abs(r)
        if not self.equation.positive_rates:
            h = h + 1e-3 * np.sqrt(self._variance(r, t) * self.dt)
        h = np.maximum(h, 1e-12)
        low = np.maximum(r - h, 0) if self.equation.positive_rates else r - h
        value, below, above = function(r, t), function(low, t), function(low + 2 * h, t)
        moment = 1e-3 * self.dt
        ageing = (function(r, t + moment) - value) / moment
        curvature = np.where(low == r - h, above - 2 * value + below, 0) / h**2
        return value, (above - below) / (2 * h), curvature, ageing


class Euler(Scheme):
    """r' = r + drift·Δt + diffusion·√Δt·ξ.

    Where rates are positive, a path may dip below zero: its coefficients are then read at zero,
    and it is reported as zero (full truncation). Resetting it to zero would bias it upward.
    """

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        level = _floored(self.equation, r)
        mean = r + self._drift(level, t) * self.dt
        return mean, self.equation.diffusion(level, t, self.p) * np.sqrt(self.dt)

    def move(self, r: Array, t: float, normals: Array) -> Array:
        level = r if self.equation.positive_rates and r.min() >= 0 else _floored(self.equation, r)
        root = np.sqrt(self.dt)
        normals *= self.equation.diffusion(level.view(QuickPowers), t, self.p)
        normals += self._drift(level, t) * root
        normals *= root
        normals += r
        return normals


@dataclass(frozen=True)
class PowerEuler(Euler):
    """Euler's step for dr = (α − βr) dt + σr^γ dW, in fewer passes over the paths."""

    exponent: Values

    def move(self, r: Array, t: float, normals: Array) -> Array:
        if not r.min() > 0:
            return super().move(r, t, normals)
        p, work = self.p, np.asarray(r.view(QuickPowers) ** self.exponent)
        normals *= work
        normals *= p.sigma * np.sqrt(self.dt)
        normals += np.multiply(r, 1 - p.beta * self.dt, out=work)
        normals += p.alpha * self.dt
        return normals


class Milstein(Euler):
    """Euler's step plus ½·diffusion·diffusion′·Δt·(ξ² − 1), which lifts the strong order to 1."""

    def move(self, r: Array, t: float, normals: Array) -> Array:
        level = _floored(self.equation, r)
        h = 1e-7 * np.abs(level) + 1e-300
        # The variance, unlike a square root, has a finite slope at zero.
        slope = (self._variance(level + h, t) - self._variance(level, t)) / h
        correction = (r == level) * slope * self.dt / 4 * (normals**2 - 1)
        return np.add(super().move(r, t, normals), correction, out=normals)


class ShojiOzaki(Scheme):
    """The exact step of the drift made linear around (r, t), with the diffusion held there."""

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        drift, slope, curvature, ageing = self._expand(self._drift, r, t)
        variance = self._variance(r, t)
        x = slope * self.dt
        near_zero = np.abs(x) < 1e-4
        second_growth = np.where(near_zero, 0.5 + x / 6, (growth(x) - 1) / (x + near_zero))
        bend = (variance * curvature / 2 + ageing) * self.dt**2 * second_growth
        return r + drift * self.dt * growth(x) + bend, np.sqrt(variance * self.dt * growth(2 * x))


class Kessler(Scheme):
    """A normal distribution whose mean and variance are right to the second order in Δt."""

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        a, a_r, a_rr, a_t = self._expand(self._drift, r, t)
        v, v_r, v_rr, v_t = self._expand(self._variance, r, t)
        mean = r + a * self.dt + (a * a_r + v * a_rr / 2 + a_t) * self.dt**2 / 2
        correction = (2 * v * a_r + a * v_r + v * v_rr / 2 + v_t) * self.dt**2 / 2
        # On a coarse step the expansion can turn negative, which no variance may.
        return mean, np.sqrt(np.maximum(v * self.dt + correction, v * self.dt / 100))


def substeps_needed(equation: Equation, p: Params, r: Values, t: float, dt: float) -> int:
    """How many Euler steps a step of `dt` needs for the coefficients to change little in each."""
    scheme = Euler(equation, p, dt)
    with np.errstate(all="ignore"):
        # A path that starts at zero is soon elsewhere, so look a step ahead as well.
        r = np.maximum(r, scheme.moments(r, t)[0]) if equation.positive_rates else r
        pull = np.abs(scheme._expand(scheme._drift, r, t)[1]) * dt
        variance, slope, _, _ = scheme._expand(scheme._variance, r, t)
        roughness = np.divide(slope**2 * dt, 4 * variance)
    most_pull, most_roughness = (float(np.max(np.nan_to_num(x))) for x in (pull, roughness))
    for_pull = min(most_pull, _MOST_FOR_PULL * _TOLERANCE) / _TOLERANCE
    for_noise = min(most_roughness, _MOST_FOR_NOISE * _TOLERANCE) / _TOLERANCE
    # The slack keeps rounding from changing the count between percent and decimals.
    return max(1, math.ceil(max(for_pull, for_noise) - 1e-4))


def substeps_for_time(equation: Equation, p: Params, r: float, t: float, lengths: Array) -> int:
    """The same for how the coefficients change with time, over the steps ahead."""
    times = t + lengths.cumsum() - lengths * np.c_[[0.999, 0.75, 0.5, 0.25, 0.001]]
    with np.errstate(all="ignore"):
        means, stds = np.broadcast_arrays(*Euler(equation, p, lengths).moments(r, times), times)[:2]
        changes = np.abs(np.diff([means, stds], axis=1)).sum(axis=(0, 1))
        share = np.nan_to_num(changes.max() / (np.abs(means - r).max() + np.abs(stds).max()))
    return max(1, math.ceil(min(share / _TIME_TOLERANCE, _MOST_FOR_TIME) - 1e-4))


def ceiling(equation: Equation, p: Params, r: float, t: float, dt: float) -> Values | None:
    """The level at which to hold a positive rate whose diffusion grows faster than the rate does.

    Above it one step's noise is nearly half the rate. The true process falls back from there within
    a step, whereas Euler's would run away. It is None if no path has such a diffusion.
    """
    low, high = 10 * (r or 1.0), 1000 * (r or 1.0)
    with np.errstate(all="ignore"):
        at_low, at_high = (np.abs(equation.diffusion(np.float64(x), t, p)) / x for x in (low, high))
        excess = np.log(at_high / at_low) / math.log(high / low)
        level = low * (_MOST_NOISE / (at_low * math.sqrt(dt))) ** (1 / excess)
    is_wild = excess > 0.01
    return np.where(is_wild, np.maximum(level, 4 * r), np.inf) if is_wild.any() else None


@dataclass(frozen=True)
class Platen:
    """Platen's explicit scheme of weak order 2. At zero only the drift moves a positive rate.

    With Euler's noise, a model of large volatility has a bias that the martingale test finds.
    """

    equation: Equation
    p: Params
    ceiling: Values

    def __call__(self, r: Array, t: float, dt: float, rng: np.random.Generator) -> Array:
        normals, later = rng.standard_normal(len(r)), t + dt
        move, spread = self._move(r, t, dt), self._spread(r, t, dt)
        centre = r + move
        above, below = (
            self._spread(centre + spread, later, dt),
            self._spread(centre - spread, later, dt),
        )
        noise = (above + below + 2 * spread) * normals + (above - below) * (normals * normals - 1)
        if self.equation.positive_rates:
            noise *= r > 0
        after = r + (move + self._move(centre + spread * normals, later, dt)) / 2 + noise / 4
        return after if self.ceiling is None else np.minimum(after, self.ceiling)

    def _move(self, r: Array, t: float, dt: float) -> Values:
        return self.equation.drift(_floored(self.equation, r), t, self.p) * dt

    def _spread(self, r: Array, t: float, dt: float) -> Values:
        diffusion = self.equation.diffusion(_floored(self.equation, r).view(QuickPowers), t, self.p)
        return np.asarray(diffusion) * math.sqrt(dt)


def heun(
    equation: Equation, p: Params, r: Array, t: Values, dt: Values, rng: np.random.Generator
) -> Array:
    """Euler's noise with the drift averaged over the step, so that a quiet rate has no bias."""
    level = _floored(equation, r)
    noise = equation.diffusion(level, t, p) * np.sqrt(dt) * rng.standard_normal(r.shape)
    if equation.positive_rates:
        noise *= r > 0  # at zero only the drift acts, as in the pricing equation
    drift = equation.drift(level, t, p)
    drift_after = equation.drift(_floored(equation, r + drift * dt + noise), t + dt, p)
    return r + (drift + drift_after) * (dt / 2) + noise


def _floored(equation: Equation, r: Values) -> Values:
    return np.maximum(r, 0.0) if equation.positive_rates else r
