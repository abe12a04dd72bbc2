"""A lognormal short rate fitted to a curve by forward induction.

The rate is exp(φ(t) + x), where dx = −βx dt + σ dW from zero. The lattice carries the value today
of each level of x, on Gauss-Hermite nodes that widen with its standard deviation. In Hermite
polynomials a step of x only scales each coefficient, so many parameter sets move at once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from rfrate.arrays import Array, Values
from rfrate.errors import PricingError
from rfrate.pricing.affine import Pricer, decay_time
from rfrate.pricing.interpolation import RateCurve
from rfrate.pricing.terms import time_mesh

_STEPS_IN_FIRST_YEAR = 48  # they lengthen to 1/24 of a year, and stay so
_FEWEST_NODES, _MOST_NODES = 32, 256
_NODES_PER_VARIANCE = 16  # puts the nodes under a unit of ln r apart
_MOST_ITERATIONS = 50


@dataclass(frozen=True)
class LognormalCurvePricer(Pricer):
    """d ln r = (θ(t) − β ln r) dt + σ dW, where θ(t) fits `curve`."""

    curve: RateCurve
    beta: Values
    sigma: Values

    def log_prices(self, rates: Array, terms: Array, start: float) -> Array:
        ends = start + terms
        times = time_mesh(np.r_[start, ends], _regular_times(ends.max()))
        beta, sigma = map(np.ravel, np.broadcast_arrays(self.beta, self.sigma))
        levels = _Lattice(times, beta, sigma).fit(self.curve)
        levels, times = levels[:, times[:-1] >= start], times[times >= start]
        # A start away from φ adds to ln r a gap that decays; each step takes its average.
        gaps = np.log(rates) - median_log_rate(self.curve, start, beta, sigma)
        decay = np.diff(decay_time(beta[:, None], times - start)) / np.diff(times)
        lattice = _Lattice(times - start, beta, sigma)
        logs = lattice.log_discounts(levels + np.maximum(gaps, -700)[:, None] * decay)
        return logs[:, np.searchsorted(times, ends)]


def median_log_rate(curve: RateCurve, years: Values, beta: Values, sigma: Values) -> Values:
    """φ at `years`. All three arguments broadcast."""
    beta, sigma = (np.array(each, dtype=float) for each in np.broadcast_arrays(beta, sigma))
    horizon = 2.0 ** math.ceil(math.log2(max(np.max(years), 0.25)))
    times, lifts = _lifts(curve, beta.tobytes(), sigma.tobytes(), horizon)
    position = np.interp(years, times, np.arange(len(times)))
    before = np.minimum(position.astype(int), len(times) - 2)
    sets = np.arange(beta.size).reshape(beta.shape)
    low, high = lifts[sets, before], lifts[sets, before + 1]
    undiscounted = np.log(curve.forward(years)) - sigma**2 * decay_time(2 * beta, years) / 2
    return undiscounted + low + (high - low) * (position - before)


@lru_cache(maxsize=16)  # a simulation asks again at every step
def _lifts(curve: RateCurve, betas: bytes, sigmas: bytes, horizon: float) -> tuple[Array, Array]:
    """Times, and for each parameter set how far φ lies above log(forward) − variance/2.

    That difference is small and smooth, whatever the curve, and so interpolates well.
    """
    lattice = _Lattice(_regular_times(horizon + 0.1), np.frombuffer(betas), np.frombuffer(sigmas))
    forwards = -np.diff(curve.log_discount(lattice.times)) / lattice.lengths
    lifts = lattice.fit(curve) - np.log(forwards) + lattice.spreads**2 / 2
    return np.r_[0, lattice.middles], np.pad(lifts, ((0, 0), (1, 0)))


class _Lattice:
    """Steps between `times`, each discounted at the rates of its middle, for each β and σ."""

    def __init__(self, times: Array, beta: Array, sigma: Array) -> None:
        self.times, self.lengths = times, np.diff(times)
        self.middles = times[:-1] + self.lengths / 2
        beta = beta[:, None]
        self.spreads = sigma[:, None] * np.sqrt(decay_time(2 * beta, self.middles))
        kept = np.exp(-beta * np.diff(self.middles)) * self.spreads[:, :-1] / self.spreads[:, 1:]
        self.correlations = np.pad(kept, ((0, 0), (1, 0)))
        wanted = _NODES_PER_VARIANCE * self.spreads.max() ** 2
        count = 16 * math.ceil(np.clip(wanted, _FEWEST_NODES, _MOST_NODES) / 16)
        self.nodes, self.basis = _hermite_basis(count)

    def fit(self, curve: RateCurve) -> Array:
        """Parameter sets by steps: the φ at which each step loses as much value as the curve."""
        losses = -np.expm1(np.diff(curve.log_discount(self.times)))
        levels, lift = np.empty(self.spreads.shape), 0.0
        for step, values in self._steps(len(levels)):
            guess = np.log(losses[step] / self.lengths[step]) - self.spreads[:, step] ** 2 / 2
            levels[:, step] = self._solve_level(step, values, guess + lift, losses[step])
            lift = levels[:, step] - guess
            values *= np.exp(-self._interest(step, levels[:, step])) / (1 - losses[step])
        return levels

    def log_discounts(self, levels: Array) -> Array:
        """The log discount factor to each of `times`, for each row of φ by steps."""
        logs = np.zeros((len(levels), len(self.times)))
        for step, values in self._steps(len(levels)):
            values *= np.exp(-self._interest(step, levels[:, step]))
            left = values @ self.basis[0]
            values /= left[:, None]
            logs[:, step + 1] = logs[:, step] + np.log(left)
        return logs

    def _steps(self, rows: int) -> Iterator[tuple[int, Array]]:
        """Each step with the values on its nodes, which the caller discounts in place.

        A node's share of the total value is its value times the first row of the basis.
        """
        values, degrees = np.tile(self.basis[0], (rows, 1)), np.arange(len(self.nodes))
        for step, correlation in enumerate(self.correlations.T):
            values = (values @ self.basis.T * correlation[:, None] ** degrees) @ self.basis
            yield step, values

    def _interest(self, step: int, level: Array) -> Array:
        exponents = level[:, None] + self.spreads[:, step, None] * self.nodes
        return self.lengths[step] * np.exp(np.minimum(exponents, 50))

    def _solve_level(self, step: int, values: Array, level: Array, loss: float) -> Array:
        """Newton's method on the logarithm of the loss, which is nearly linear in φ."""
        for _ in range(_MOST_ITERATIONS):
            interest = self._interest(step, level)
            change = np.expm1(-interest)
            lost = -(values * change) @ self.basis[0]
            slope = (values * interest * (1 + change)) @ self.basis[0]
            move = np.log(loss / np.abs(lost)) * np.abs(lost / slope)
            level = level + move.clip(-1, 1)
            if np.abs(move).max() < 1e-6:  # the error left is about its square
                return level
        raise PricingError(
            f"The model cannot be fitted to the curve at {self.times[step + 1]:.3g} years: the "
            f"logarithm of the rate has a standard deviation of {self.spreads[:, step].max():.3g} "
            "by then. Give the model a shift=, which lowers sigma, or use HullWhite."
        )


def _regular_times(horizon: float) -> Array:
    first_year = np.linspace(0, 1, _STEPS_IN_FIRST_YEAR + 1) ** 2
    later = 1 + np.arange(1, horizon * _STEPS_IN_FIRST_YEAR / 2) / (_STEPS_IN_FIRST_YEAR / 2)
    times = np.r_[first_year, later]
    return times[times <= horizon]


@cache
def _hermite_basis(count: int) -> tuple[Array, Array]:
    """The nodes, and the orthogonal matrix of the polynomials (rows) on them (Golub-Welsch)."""
    return np.linalg.eigh(np.diag(np.sqrt(np.arange(1, count)), k=-1))
