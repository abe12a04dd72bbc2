"""A true distribution for a step near a boundary: that of a power of a square-root process.

Where the diffusion is σr^γ, the square of Lamperti's y is x ∝ r^(2 − 2γ), whose diffusion is 2√x.
With its drift taken as linear, x is a square-root process. That is exact for CIR and for the 3/2
model, and otherwise right to the slope of y's drift.
"""

from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.chi_square import NoncentralChiSquare
from rfrate.dynamics.linearised import Local

_LEAST_POWER = 0.04  # nearer to γ = 1, this power serves as well as a logarithm
_ROUNDING = 1e-6
_LEAST_INFLOW = 0.01  # of x at zero, in a step


class BesselStep(NamedTuple):
    """x = `scale`·(r/`level`)^`power` takes one step of dx = (α − βx) dt + 2√x dW."""

    level: Array
    scale: Array
    power: Array
    alpha: Array
    beta: Array

    @classmethod
    def matching(cls, here: Local, level: Array) -> "BesselStep":
        """The process with the drift, the diffusion and their slopes that hold at `level`."""
        power = 2 * here.nearness / here.s
        # At γ = 1 the power is zero but for rounding, which must not choose its sign.
        power = np.copysign(np.maximum(np.abs(power), _LEAST_POWER), power + _ROUNDING)
        n = power * here.s / 2  # 1/y
        alpha = np.maximum((here.m * n - here.slope) / n**2 + 1, _LEAST_INFLOW)
        return cls(level, n**-2, power, alpha, n * ((alpha - 1) * n - 2 * here.m))

    def log_density(self, r: Array, r_next: Array) -> Array:
        """The log-density of `r_next`."""
        x_next = self._x(r_next)
        slope = np.abs(self.power) * x_next / r_next
        density = self._law.log_density(self._x(r), x_next, 0.0) + np.log(slope)
        return np.where(r_next > 0, density, -np.inf)

    def cdf(self, r: Array, r_next: Array) -> Array:
        """The probability of a rate of at most `r_next`."""
        below = self._law.cdf(self._x(r), self._x(np.maximum(r_next, 0)), 0.0)
        return np.where(self.power > 0, below, 1 - below)

    @property
    def _law(self) -> NoncentralChiSquare:
        return NoncentralChiSquare(self.alpha, self.beta, 2.0, 1.0)

    def _x(self, r: Array) -> Array:
        return self.scale * (r / self.level) ** self.power
