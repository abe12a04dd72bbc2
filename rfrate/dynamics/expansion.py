"""A step's log-density as functions of its two ends, for an equation without time in it.

In y = ∫dr/σ the diffusion is 1 and the drift is m = μ/σ − σ′/2 (Lamperti). By Girsanov's theorem,
a step's density is the normal one, times exp ∫m dy, times the mean of exp ∫λ dt over Brownian
bridges, where λ = −(m² + m′)/2. Aït-Sahalia (2002) expands that mean in powers of the step Δ. Here
λ is taken as a parabola at each end, for which the mean is Mehler's kernel. With x² = −λ″Δ²:

    log p = −(y₁ − y₀)(z₁ − z₀)/2Δ + ∫m dy + e₀ + e₁ − log σ₁ − ½ log 2πΔ
    z = ∫(x/sinh x) dy
    2e = λΔ + λ′²Δ³·(x/2 − tanh x/2)/x³ − ½ log(sinh x/x)

That is exact where m is linear in y, however long the step. Otherwise its error is of the order Δ³.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.dynamics.chebyshev import Grid
from rfrate.dynamics.schemes import Equation
from rfrate.dynamics.transitions import LOG_2PI

_RESOLVED, _ROUGHLY_RESOLVED = 1e-9, 1e-7
_LEAST_X_SQUARED, _MOST_X_SQUARED = -3.0, 400.0


class Expansion(NamedTuple):
    """The functions above, as Chebyshev series with a column for each set of parameters.

    Attributes
    ----------
    y, z : those two, over √(2Δ).
    start, end : all that depends on the first rate alone, and on the second alone.
    is_resolved : whether the grid is fine enough for that column.
    errors : the `step_error` at each node, which is infinite where the series do not hold.
    """

    y: Array
    z: Array
    start: Array
    end: Array
    is_resolved: Array
    errors: Array

    def log_density(self, before: Array, after: Array) -> Array:
        """Sets of parameters by steps, from the grid's polynomials at the ends of those."""
        moves = after - before
        return self.start.T @ before + self.end.T @ after - (self.y.T @ moves) * (self.z.T @ moves)

    def total(self, before: Array, after: Array, products: Array) -> Array:
        """Its sum over steps, from the sums of those polynomials and of their moves' products."""
        return before @ self.start + after @ self.end - (products @ self.y * self.z).sum(axis=0)


def expand(equation: Equation, p: Params, dt: Values, grid: Grid) -> Expansion | None:
    """The expansion for the sets of parameters in `p`, or None if `grid` is too coarse for all.

    Time is counted in steps, so that y is in a step's standard deviations.
    """
    r = grid.rates
    everywhere = np.zeros((grid.count, max(map(np.size, p))))
    spread = np.abs(equation.diffusion(r, 0.0, p)) * math.sqrt(dt) + everywhere
    per_rate = 1 / spread
    s, dy = (spread / r, per_rate * r) if grid.is_log else (spread, per_rate)  # du/dy and dy/du
    is_resolved = grid.error(dy) <= _RESOLVED * dy.mean(axis=0)
    if not is_resolved.any():
        return None
    log_spread = np.log(spread)
    elasticity = grid.derivative(log_spread)
    m = equation.drift(r, 0.0, p) * dt * per_rate - s * elasticity / 2
    slope = s * grid.derivative(m)
    bend = s * grid.derivative(slope)
    x_squared = slope * slope + m * bend + s * grid.derivative(bend) / 2
    m_squared, is_held = m * m, (x_squared > _LEAST_X_SQUARED) & (x_squared < _MOST_X_SQUARED)
    nearness = s * (1 - elasticity) if equation.positive_rates else 0.0
    errors = np.where(is_held, step_error(m, bend, nearness), np.inf)

    sinh_ratio, tanh_gap = _mehler(x_squared, np.abs(x_squared).max(where=is_held, initial=0.0))
    force = m * slope + bend / 2
    e = force * force * tanh_gap / 2 - (m_squared + slope + np.log(sinh_ratio)) / 4
    pull = m * dy
    sizes = 1 + m_squared.max(axis=0)
    is_resolved &= grid.error(e) + grid.error(log_spread) <= _ROUGHLY_RESOLVED * sizes
    is_resolved &= grid.error(pull) * grid.reach <= _ROUGHLY_RESOLVED * sizes

    end = grid.integral(pull)
    start, shared = -end, grid.series(e)
    start[:-1] += shared
    end[:-1] += shared - grid.series(log_spread)
    end[0] -= LOG_2PI / 2
    dy *= math.sqrt(0.5)
    y, z = grid.integral(dy), grid.integral(dy / sinh_ratio)
    return Expansion(y, z, start, end, is_resolved, errors)


def step_error(m: Values, bend: Values, nearness: Values) -> Array:
    """About how far a step's log-density is off, for the first terms that are left out.

    Those are in m″, which is `bend`, and in the paths that a boundary reflects. `nearness` is a
    step's standard deviation over the distance to that boundary, both in y.
    """
    error = bend * bend * (1 + m * m) / 60
    if np.abs(nearness).max() < 0.3:
        return error
    return error + np.exp(-2 / np.maximum(nearness * nearness, 0.01))


def _mehler(x_squared: Array, largest: float) -> tuple[Array, Array]:
    """sinh x/x and (x/2 − tanh x/2)/x³, by series in x², which may be negative.

    The series are as long as the `largest` x² needs.
    """
    sinh_terms, gap_terms = _series()
    count = 1 + int(np.sum(sinh_terms * largest ** np.arange(len(sinh_terms)) > 1e-14))
    half_sinh, gap = sinh_terms[count - 1], gap_terms[count - 1]
    for power in range(count - 2, -1, -1):
        half_sinh = half_sinh * x_squared + sinh_terms[power]
        gap = gap * x_squared + gap_terms[power]
    half_cosh = half_sinh + x_squared * gap
    return half_sinh * half_cosh, gap / (2 * half_cosh)


@cache
def _series() -> tuple[Array, Array]:
    """With h = x/2, the coefficients in x² of sinh h/h, and of (cosh h − sinh h/h)/x²."""
    sinh = np.array([1 / (4**n * math.factorial(2 * n + 1)) for n in range(31)])
    return sinh[:-1], (2 * np.arange(31) * sinh)[1:]
