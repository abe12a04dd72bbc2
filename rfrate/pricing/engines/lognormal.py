"""A lognormal short rate fitted to a curve by forward induction.

The rate is exp(φ(t) + x), where dx = −βx dt + σ dW from zero. The induction carries the state price
of each level of x, on Gauss-Hermite nodes that widen with its standard deviation. In Hermite
polynomials a step of x only scales each coefficient, so many parameter sets move at once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.curves.interpolation import RateCurve
from rfrate.curves.terms import time_mesh
from rfrate.dynamics.gaussian.ornstein_uhlenbeck import OrnsteinUhlenbeck
from rfrate.dynamics.scheduled import Piecewise
from rfrate.pricing.engines.affine import Pricer, curve_itself
from rfrate.pricing.engines.lattices import LARGEST_PRODUCT, Lattice
from rfrate.pricing.engines.lognormal_lattice import MOST_ITERATIONS, LognormalLattice, cannot_fit

_STEPS_IN_FIRST_YEAR = 48  # they lengthen to 1/24 of a year, and stay so
_FEWEST_NODES, _MOST_NODES = 32, 256
_NODES_PER_VARIANCE = 16  # puts the nodes under a unit of ln r apart
_CHEBYSHEV_POINTS = 24


@dataclass(frozen=True)
class LognormalCurvePricer(Pricer):
    """d ln r = (θ(t) − β ln r) dt + σ dW, where θ(t) fits `curve`."""

    curve: RateCurve
    beta: Values
    sigma: Values

    def log_prices(self, rates: Array, terms: Array, start: float) -> Array:
        if (known := curve_itself(self.curve, rates, terms, start)) is not None:
            return known
        factor, ends = _as_columns(self.beta, self.sigma), start + terms
        times = time_mesh(np.r_[start, ends], np.r_[_regular_times(ends.max()), factor.knots])
        levels = _Induction(times, factor).fit(self.curve)
        levels, times = levels[:, times[:-1] >= start], times[times >= start]
        # A start away from φ adds to ln r a gap that decays; each step takes its average.
        gaps = np.log(rates) - np.ravel(median_log_rate(self.curve, start, self.beta, self.sigma))
        gaps, induction = np.maximum(gaps, -700), _Induction(times, factor)
        decay = np.diff(factor.loading(start, times - start)) / np.diff(times)

        def at_gaps(gaps: Array) -> Array:
            logs = induction.log_discounts(levels + gaps[:, None] * decay)
            return logs[:, np.searchsorted(times, ends)]

        count = _CHEBYSHEV_POINTS + 4 * math.ceil(np.ptp(gaps))
        if len(levels) > 1 or len(gaps) <= count or not np.ptp(gaps):
            return at_gaps(gaps)
        from scipy.interpolate import make_interp_spline

        # With one set of parameters, the logarithm of a yield is nearly linear in the gap.
        points = gaps.min() + np.ptp(gaps) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        if not ((known := -at_gaps(points)) > 1e-10).all():
            return at_gaps(gaps)
        return -np.exp(make_interp_spline(points, np.log(known), k=7, check_finite=False)(gaps))

    def lattice(self, rate: float, dates: Array, exercises: Array, refinements: int) -> Lattice:
        factor = OrnsteinUhlenbeck(self.beta, self.sigma)
        median = partial(median_log_rate, self.curve, beta=self.beta, sigma=self.sigma)
        return LognormalLattice(self.curve, factor, median, rate, dates, exercises, refinements)


def median_log_rate(curve: RateCurve, years: Values, beta: Values, sigma: Values) -> Values:
    """φ at `years`. All three arguments broadcast."""
    shape = np.broadcast_shapes(np.shape(beta), np.shape(sigma))
    keys = (
        each if isinstance(each, Piecewise) else (np.zeros(shape) + each).tobytes()
        for each in (beta, sigma)
    )
    horizon = 2.0 ** math.ceil(math.log2(max(np.max(years), 0.25)))
    times, adjustments = _adjustments(curve, horizon, *keys)
    position = np.interp(years, times, np.arange(len(times)))
    before = np.minimum(position.astype(int), len(times) - 2)
    sets = np.arange(len(adjustments)).reshape(shape)
    low, high = adjustments[sets, before], adjustments[sets, before + 1]
    variance = OrnsteinUhlenbeck(beta, sigma).variance(0.0, years)
    return np.log(curve.forward(years)) - variance / 2 + low + (high - low) * (position - before)


@lru_cache(maxsize=16)  # a simulation asks again at every step
def _adjustments(curve: RateCurve, horizon: float, *keys: bytes | Piecewise) -> tuple[Array, Array]:
    """Times, and for each parameter set how far φ lies above log(forward) − variance/2.

    That difference is small and smooth, whatever the curve, and so interpolates well.
    """
    factor = _as_columns(*(np.frombuffer(key) if isinstance(key, bytes) else key for key in keys))
    steps = _Induction(_regular_times(horizon + 0.1), factor)
    forwards = -np.diff(curve.log_discount(steps.times)) / steps.lengths
    adjustments = steps.fit(curve) - np.log(forwards) + steps.spreads**2 / 2
    return np.r_[0, steps.middles], np.pad(adjustments, ((0, 0), (1, 0)))


def _as_columns(*parameters: Values) -> OrnsteinUhlenbeck:
    """The factor with a row for each parameter set."""
    return OrnsteinUhlenbeck(
        *(each if isinstance(each, Piecewise) else np.reshape(each, (-1, 1)) for each in parameters)
    )


class _Induction:
    """Steps between `times`, each discounted at the rates of its middle, for each β and σ."""

    def __init__(self, times: Array, factor: OrnsteinUhlenbeck) -> None:
        self.times, self.lengths = times, np.diff(times)
        self.middles = times[:-1] + self.lengths / 2
        self.spreads = np.atleast_2d(np.sqrt(factor.variance(times[0], self.middles - times[0])))
        decay = factor.decay(self.middles[:-1], np.diff(self.middles))
        kept = decay * self.spreads[:, :-1] / self.spreads[:, 1:]
        self.correlations = np.pad(kept, ((0, 0), (1, 0)))
        wanted = _NODES_PER_VARIANCE * self.spreads.max() ** 2
        count = 16 * math.ceil(np.clip(wanted, _FEWEST_NODES, _MOST_NODES) / 16)
        self.nodes, self.basis = _hermite_basis(count)

    def fit(self, curve: RateCurve) -> Array:
        """Parameter sets by steps: the φ at which each step loses as much value as the curve."""
        losses = -np.expm1(np.diff(curve.log_discount(self.times)))
        levels, adjustment = np.empty(self.spreads.shape), 0.0
        for step, values in self._steps(len(levels)):
            guess = np.log(losses[step] / self.lengths[step]) - self.spreads[:, step] ** 2 / 2
            levels[:, step] = self._solve_level(step, values, guess + adjustment, losses[step])
            adjustment = levels[:, step] - guess
            values *= np.exp(-self._interest(step, levels[:, step]))
            # By their own total, not the curve's: rounding would grow as the discount factor falls.
            values /= np.vecdot(values, self.basis[0])[:, None]
        return levels

    def log_discounts(self, levels: Array) -> Array:
        """The log discount factor to each of `times`, for each row of φ by steps."""
        logs = np.zeros((len(levels), len(self.times)))
        for step, values in self._steps(len(levels)):
            values *= np.exp(-self._interest(step, levels[:, step]))
            left = np.vecdot(values, self.basis[0])
            values /= left[:, None]
            logs[:, step + 1] = logs[:, step] + np.log(left)
        return logs

    def _steps(self, rows: int) -> Iterator[tuple[int, Array]]:
        """Each step with the values on its nodes, which the caller discounts in place.

        A node's share of the total value is its value times the first row of the basis.
        """
        values, degrees = np.tile(self.basis[0], (rows, 1)), np.arange(len(self.nodes))
        for step, correlation in enumerate(self.correlations.T):
            coefficients = _product(values, self.basis.T) * correlation[:, None] ** degrees
            values = _product(coefficients, self.basis)
            yield step, values

    def _interest(self, step: int, level: Array) -> Array:
        exponents = level[:, None] + self.spreads[:, step, None] * self.nodes
        return self.lengths[step] * np.exp(np.minimum(exponents, 50))

    def _solve_level(self, step: int, values: Array, level: Array, loss: float) -> Array:
        """Newton's method on the logarithm of the loss, which is nearly linear in φ."""
        for _ in range(MOST_ITERATIONS):
            interest = self._interest(step, level)
            change = np.expm1(-interest)
            lost = -np.vecdot(values * change, self.basis[0])
            slope = np.vecdot(values * interest * (1 + change), self.basis[0])
            move = np.log(loss / np.abs(lost)) * np.abs(lost / slope)
            level = level + move.clip(-1, 1)
            if np.abs(move).max() < 1e-6:  # the error left is about its square
                return level
        raise cannot_fit(self.times[step + 1])


def _product(rows: Array, matrix: Array) -> Array:
    """rows @ matrix, in blocks small enough for one thread."""
    size = max(2, LARGEST_PRODUCT // matrix.size)
    if len(rows) <= size:
        return rows @ matrix
    whole = len(rows) // size * size
    blocks = rows[:whole].reshape(-1, size, len(matrix)) @ matrix
    return np.vstack([blocks.reshape(whole, -1), rows[whole:] @ matrix])


def _regular_times(horizon: float) -> Array:
    first_year = np.linspace(0, 1, _STEPS_IN_FIRST_YEAR + 1) ** 2
    later = 1 + np.arange(1, horizon * _STEPS_IN_FIRST_YEAR / 2) / (_STEPS_IN_FIRST_YEAR / 2)
    times = np.r_[first_year, later]
    return times[times <= horizon]


@cache
def _hermite_basis(count: int) -> tuple[Array, Array]:
    """The nodes, and the orthogonal matrix of the polynomials (rows) on them (Golub-Welsch)."""
    from scipy.linalg import eigh_tridiagonal

    return eigh_tridiagonal(np.zeros(count), np.sqrt(np.arange(1, count)), lapack_driver="stev")
