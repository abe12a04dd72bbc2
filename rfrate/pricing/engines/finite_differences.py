"""Prices for any equation: ∂P/∂τ = drift·∂P/∂r + ½·variance·∂²P/∂r² − r·P."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rfrate.core.arrays import Array
from rfrate.curves.terms import time_mesh
from rfrate.errors import ConvergenceWarning, PricingError, warn
from rfrate.pricing.engines.affine import Pricer
from rfrate.pricing.engines.lattices import Lattice
from rfrate.pricing.engines.rate_grid import (
    STENCIL,
    Coefficients,
    RateGrid,
    difference_weights,
    reach,
)

_STEPS = 12  # of the coarsest solution; each refinement halves them all
_REFINEMENTS = 4
_DOUBTFUL = 20  # times the tolerance
_SHORT_STEP = 0.1  # years; short enough for prices that have no kink
_FIRST_YEAR = np.linspace(0, 1, 7) ** 2

_BANDS = STENCIL - 1
# eᶻ ≈ Re Σ residue/(z − pole): the fifth-order Padé approximant that damps stiff modes. One pole
# of the conjugate pair stands for both.
_NUMERATOR, _DENOMINATOR = np.array([3, 24, 60]), np.array([-1, 9, -36, 60])
_POLES = np.array([pole for pole in np.roots(_DENOMINATOR) if pole.imag >= 0])
_RESIDUES = np.polyval(_NUMERATOR, _POLES) / np.polyval(np.polyder(_DENOMINATOR), _POLES)
_RESIDUES[_POLES.imag > 0] *= 2
# Two half steps that mix the coefficients at the Gauss points are of the fourth order in time.
_GAUSS_POINTS = 0.5 + np.array([[1], [-1]]) * math.sqrt(3) / 6
_GAUSS_MIXES = 0.5 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 3


@dataclass(frozen=True)
class FiniteDifferences(Pricer):
    """Five-point differences in the rate, refined until no price changes by `tolerance`.

    A refinement cuts the error severalfold, so the last solution errs by less than that change.
    No step spans one of the `kinks`: times at which the coefficients turn or jump.
    """

    coefficients: Coefficients
    positive: bool
    tolerance: float
    kinks: Array

    def log_prices(self, rates: Array, terms: Array, start: float) -> Array:
        def from_start(r: Array, t: Array) -> tuple[Array, Array]:
            return self.coefficients(r, start + t)

        with np.errstate(all="ignore"):
            grid = RateGrid.covering(from_start, rates, terms.max(), self.positive)
            is_homogeneous = _is_homogeneous(from_start, grid.nodes(), terms.max())
            prices = np.full((len(rates), len(terms)), np.nan)
            # Coefficients that move with time need short steps, above all at a curve's short end.
            count, grading = (_STEPS, 2) if is_homogeneous else (3 * _STEPS, 3)
            regular = terms.max() * np.linspace(0, 1, count) ** grading
            times = time_mesh(time_mesh(terms, self.kinks[self.kinks > start] - start), regular)
            for level in range(_REFINEMENTS + 1):
                solver = _Solver(from_start, grid.nodes(level))
                on_nodes = (solver.homogeneous if is_homogeneous else solver.inhomogeneous)(
                    times, terms
                )
                coarser, prices = prices, solver.interpolate(on_nodes, rates)
                # A price far below 1 needs more digits, for the sake of its yield.
                scale = np.minimum(np.maximum(prices, 1), 20 * prices)
                if (np.abs(prices - coarser) < self.tolerance * scale).all():
                    break
                times = _halved(times)
            else:
                _report_doubt(prices, coarser, terms, self.tolerance)
        return np.log(prices)

    def lattice(self, rate: float, dates: Array, exercises: Array, refinements: int) -> Lattice:
        grid = RateGrid.covering(self.coefficients, np.array([rate]), dates[-1], self.positive)
        if exercises.size:
            typical = math.sqrt(exercises[0] * exercises[-1])
            low, high = reach(self.coefficients, np.array([rate]), typical, 1.0)
            grid = replace(grid, focus=(rate, max(high - low, 1e-4)))
        regular = np.r_[_FIRST_YEAR, np.arange(1.5, dates[-1], 0.5)]
        times = time_mesh(time_mesh(dates, self.kinks[self.kinks > 0]), regular)
        for _ in range(refinements):
            times = _halved(times, 0.0 if exercises.size else _SHORT_STEP)
        return _GridLattice(_Solver(self.coefficients, grid.nodes(refinements)), rate, dates, times)


class _GridLattice(Lattice):
    """The same rates at every date, with steps at `times` between the dates."""

    def __init__(self, solver: "_Solver", rate: float, dates: Array, times: Array) -> None:
        self.solver, self.rate, self.times, self.size = solver, rate, times, len(solver.nodes)
        edge = self.size // 12
        self.interior = slice(edge if solver.nodes[0] else 0, -edge)  # zero is a true boundary
        self.places = np.searchsorted(times, dates)
        self.is_homogeneous = _is_homogeneous(solver.coefficients, solver.nodes, dates[-1])
        self.generator = solver.generator_at_start() if self.is_homogeneous else None

    def rates(self, date: int) -> Array:
        return self.solver.nodes

    def roll_back(self, values: Array, date: int) -> Array:
        times = self.times[self.places[date] : self.places[date + 1] + 1]
        for t, dt in zip(times[-2::-1], np.diff(times)[::-1], strict=True):
            if self.generator is None:
                values = self.solver.step_back(values, t, dt)
            else:
                values = self.solver.advance(values, self.generator, dt)
        return values

    def today(self, values: Array) -> Array:
        return self.solver.interpolate(values, np.array([self.rate]))[0]


class _Solver:
    """Steps of the pricing equation on one set of nodes."""

    def __init__(self, coefficients: Coefficients, nodes: Array) -> None:
        from scipy.linalg.lapack import zgbsv

        self.coefficients, self.nodes, self.solve_banded = coefficients, nodes, zgbsv
        self.columns, self.weights = difference_weights(nodes, nodes)
        self.diagonals = 2 * _BANDS + np.arange(len(nodes))[:, None] - self.columns
        self.spacing = np.gradient(nodes)

    def homogeneous(self, times: Array, terms: Array) -> Array:
        """Nodes by terms, where the price depends on the term alone: one bond serves for all."""
        generator = self.generator_at_start()
        prices = [np.ones(len(self.nodes))]
        for dt in np.diff(times):
            prices.append(self.advance(prices[-1], generator, dt))
        return np.column_stack([prices[i] for i in np.searchsorted(times, terms)])

    def inhomogeneous(self, times: Array, terms: Array) -> Array:
        """Nodes by terms, stepping back through the calendar with each bond from its maturity."""
        prices = np.ones((len(self.nodes), len(terms)))
        for t, dt in zip(times[-2::-1], np.diff(times)[::-1], strict=True):
            alive = terms > t
            prices[:, alive] = self.step_back(prices[:, alive], t, dt)
        return prices

    def step_back(self, prices: Array, t: float, dt: float) -> Array:
        """From the time `t + dt` to `t`, with coefficients that move with time."""
        drifts, variances = self.coefficients(self.nodes, t + dt * _GAUSS_POINTS)
        for mix in _GAUSS_MIXES:
            generator = self._generator(mix @ drifts, np.maximum(mix @ variances, 0))
            prices = self.advance(prices, generator, dt / 2)
        return prices

    def generator_at_start(self) -> Array:
        return self._generator(*self.coefficients(self.nodes, 0.0))

    def interpolate(self, on_nodes: Array, rates: Array) -> Array:
        neighbours, weights = difference_weights(self.nodes, rates)
        return np.einsum("ij,ijk->ik", weights[0], on_nodes[neighbours])

    def _generator(self, drift: Array, variance: Array) -> Array:
        """The right-hand side as a matrix, in LAPACK's banded layout.

        At each end only an inward drift acts. At a rate of zero that is the equation itself, so it
        holds whether or not paths get there, as they do in CIR without the Feller condition.
        """
        drift, variance = drift.copy(), variance.copy()
        drift[0], drift[-1], variance[[0, -1]] = max(drift[0], 0), min(drift[-1], 0), 0
        # Where the drift swamps the noise, this leans the differences upwind to stop oscillation.
        damping = np.maximum(np.abs(drift) * self.spacing - variance, 0) * self.spacing**2 / 12
        damping[[0, 1, -2, -1]] = 0
        rows = np.einsum("di,dij->ij", [drift, variance / 2, -damping], self.weights[[1, 2, 4]])
        bands = np.zeros((3 * _BANDS + 1, len(self.nodes)), dtype=complex, order="F")
        bands[self.diagonals, self.columns] = rows
        bands[2 * _BANDS] -= self.nodes
        return bands

    def advance(self, prices: Array, generator: Array, dt: float) -> Array:
        total = np.zeros(prices.shape)
        for pole, residue in zip(_POLES, _RESIDUES, strict=True):
            matrix = generator * dt
            matrix[2 * _BANDS] -= pole
            _, _, part, _ = self.solve_banded(_BANDS, _BANDS, matrix, prices, overwrite_ab=True)
            total += (residue * part).real
        return total


def _halved(times: Array, longer_than: float = 0.0) -> Array:
    return np.union1d(times, ((times[1:] + times[:-1]) / 2)[np.diff(times) > longer_than])


def _is_homogeneous(coefficients: Coefficients, rates: Array, years: float) -> bool:
    """Whether the coefficients ignore time, at probes too irregular for a season to hide in."""
    times = years * np.linspace(0, 1, 200)[:, None] ** math.sqrt(3)
    return all((values == values[0]).all() for values in coefficients(rates, times))


def _report_doubt(prices: Array, coarser: Array, terms: Array, tolerance: float) -> None:
    change = (np.abs(prices - coarser) / np.maximum(prices, 1)).max(axis=0)
    is_lost = ~((prices > 0).all(axis=0) & (change < 0.01))
    if is_lost.any():
        raise PricingError(
            f"The price at {terms[is_lost].min():g} years does not settle: under these parameters "
            "the rate runs away. Check their units and the risk premium, or shorten the maturity."
        )
    if change.max() > _DOUBTFUL * tolerance:
        warn(
            f"The finite-difference price at {terms[change.argmax()]:g} years is good to about "
            f"{change.max():.0e} only. Check it against monte_carlo_price.",
            ConvergenceWarning,
        )
