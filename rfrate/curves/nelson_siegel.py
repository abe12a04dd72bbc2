"""The curves of Nelson and Siegel (1987) and Svensson (1994), fitted by least squares.

    z(t) = β₀ + β₁·s(t/τ₁) + β₂·c(t/τ₁) + β₃·c(t/τ₂),   s(x) = (1 − e⁻ˣ)/x,   c(x) = s(x) − e⁻ˣ

is the continuously compounded zero rate; Nelson and Siegel's has no β₃. Given the τs, the βs are a
regression, so only the τs are searched for (variable projection). Their sum of squares has several
local minima: a grid finds them, and the Levenberg-Marquardt method refines the best.
"""

from dataclasses import dataclass, replace

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.curves.interpolation import DiscountFunction
from rfrate.curves.quotes import Quotes
from rfrate.curves.terms import coupon_schedule

INSTANT = 1e-7  # years: the maturity that stands for zero, the short rate's
_GRID_SIZE = 64
_STARTS = 8
_TRIAL_STEPS = 6
_FINALISTS = 2
_MOST_STEPS = 60
# Where τ₁ nears τ₂ the βs are not identified. With this, a β of 100% costs as a miss of 0.3 bp.
_RIDGE = 1e-9
_LONGEST_STEP = 0.5  # in log τ
# A τ may lie this many times outside the quoted maturities, if that leaves so much less of the sum
# of squares. Noise in the quotes does not; a curve that has such a τ does.
FARTHEST_TAU, _DECISIVE = 8.0, 0.1
_SHORT_END = 0.26  # years: a curve that is quoted from here has room for any usual τ


class NelsonSiegel(DiscountFunction):
    """The discount function of `betas`, as decimals, and one or two `taus`, in years, to `end`.

    The formula is not followed further: βs that cancel within the data need not do so beyond it.
    """

    def __init__(self, betas: Array, taus: Array, end: float) -> None:
        self.betas, self.taus, self._end = betas, taus, end

    def _forward(self, years: Values) -> Array:
        x = self._scaled(years)
        decay = np.exp(-x)
        return self._combine(1.0, decay, x * decay)

    def _log_discount(self, years: Values) -> Array:
        x = self._scaled(years)
        rise = -np.expm1(-x)
        return -self._combine(years, self.taus * rise, self.taus * (rise - x * np.exp(-x)))

    def _log_discount_area(self, years: Values) -> Array:
        x = self._scaled(years)
        slope = x + np.expm1(-x)
        hump = slope + np.expm1(-x) + x * np.exp(-x)
        return -self._combine(np.square(years) / 2, self.taus**2 * slope, self.taus**2 * hump)

    def _scaled(self, years: Values) -> Array:
        return np.asarray(years)[..., None] / self.taus

    def _combine(self, level: Values, slopes: Array, humps: Array) -> Array:
        return self.betas[0] * level + self.betas[1] * slopes[..., 0] + humps @ self.betas[2:]


def fit_curves(
    quotes: Quotes, maturities: Array, zero_yields: Array, n_taus: int, weights: Values = 1.0
) -> tuple[Array, Array, Array]:
    """The βs as decimals, the τs, and the fitted quotes, for each row of bootstrapped yields.

    Par yields are fitted as such, and other quotes as continuous zero yields. Each τ lies between
    the shortest quoted maturity and the longest, where a hump is identified, unless the quotes are
    decisively closer to one outside them. `weights` multiply the squares.
    """
    yields = _Yields(quotes, maturities)
    spline = Quotes("zero", "continuous", quotes.units)
    rates = -np.log(spline.discount(maturities, zero_yields, yields.times)) / yields.times
    is_quoted = ~np.isnan(zero_yields)
    observed = yields.of(rates)[0]
    roots = is_quoted * np.sqrt(weights)
    shortest = np.where(is_quoted & (maturities > INSTANT), maturities, np.inf).min(
        axis=1, keepdims=True
    )
    longest = np.where(is_quoted, maturities, 0).max(axis=1, keepdims=True)

    lower, upper = np.log(shortest), np.log(longest)

    def regression_near(rates: Array) -> _Regression:
        values, slopes = yields.of(rates)
        slopes = slopes * roots[..., None]
        targets = (observed - values) * roots + _times(slopes, rates)
        return _Regression(yields.times, slopes, targets, lower, upper)

    # A par yield is all but linear in the zero rates near the bootstrapped curve, which serves the
    # search. Making it linear again near the fitted curve then removes what is left.
    regression = regression_near(rates)
    log_taus = regression.search(n_taus)
    may_bind = (shortest[:, 0] > _SHORT_END) | ((log_taus <= lower) | (log_taus >= upper)).any(1)
    may_bind &= is_quoted.sum(axis=1) > 2 + 2 * n_taus  # or any τ that fits proves nothing
    if len(rows := np.flatnonzero(may_bind)):
        near, reach = regression[rows], np.log(FARTHEST_TAU)
        far = replace(near, lower=near.lower - reach, upper=near.upper + reach)
        found = far.search(n_taus)
        is_better = far.solve(found).squares < _DECISIVE * near.solve(log_taus[rows]).squares
        rows = rows[is_better]
        log_taus[rows], lower[rows], upper[rows] = (
            x[is_better] for x in (found, far.lower, far.upper)
        )
    for is_last in (False, False, True) if yields.is_par.any() else (True,):
        betas = regression.solve(log_taus).betas
        rates = _times(_loadings(yields.times, log_taus)[..., : 2 + n_taus], betas)
        if not is_last:
            regression = regression_near(rates)
            log_taus = regression.refine(log_taus, _MOST_STEPS)[0]
    fitted = yields.of(rates)[0] / quotes.unit
    others = quotes.from_zero(maturities, fitted) if not yields.is_par.all() else fitted
    return betas, np.exp(log_taus), np.where(yields.is_par, fitted, others)


class _Yields:
    """The yields that are fitted, as functions of the zero rates at `times`."""

    def __init__(self, quotes: Quotes, maturities: Array) -> None:
        self.is_par = ~quotes.is_bill(maturities) & (quotes.kind == "par")
        paid, accruals = np.empty(0), np.empty((len(maturities), 0))
        if self.is_par.any():
            paid, accruals = coupon_schedule(maturities, quotes.frequency)
        self.times = np.union1d(paid, maturities)
        self._accruals = accruals @ (paid[:, None] == self.times)
        self._ends = self.times.searchsorted(maturities)

    def of(self, rates: Array) -> tuple[Array, Array]:
        """Curves by maturities; and their derivatives, as curves by maturities by times."""
        at_the_end = np.eye(len(self.times))[self._ends]
        if not self.is_par.any():
            return rates, at_the_end
        discounts = np.exp(-rates * self.times)
        annuities = discounts @ self._accruals.T
        par = (1 - discounts[:, self._ends]) / annuities
        payments = at_the_end + par[..., None] * self._accruals
        slopes = payments * (self.times * discounts)[:, None] / annuities[..., None]
        slopes[:, ~self.is_par] = at_the_end[~self.is_par]
        return np.where(self.is_par, par, rates[:, self._ends]), slopes


@dataclass(frozen=True)
class _Solution:
    """For each curve: the best βs at given τs, and the sum of squares as a quadratic in log τ."""

    betas: Array
    squares: Array
    descent: Array
    curvature: Array


@dataclass(frozen=True)
class _Regression:
    """For each curve, `targets` ≈ `weights` @ z(`times`), with log τ from `lower` to `upper`."""

    times: Array
    weights: Array
    targets: Array
    lower: Array
    upper: Array

    def __getitem__(self, rows: Array) -> "_Regression":
        fields = ("weights", "targets", "lower", "upper")
        return replace(self, **{name: getattr(self, name)[rows] for name in fields})

    def search(self, n_taus: int) -> Array:
        """Each curve's best log τs."""
        grid = self.lower + (self.upper - self.lower) * np.linspace(0, 1, _GRID_SIZE)
        best = self._best_of(self._grid_minima([grid] * n_taus, _STARTS))
        if n_taus == 1:
            return best
        # A valley that is narrower than the grid may hide a second minimum, so look along both.
        along = [
            self._grid_minima(grids, 3) for grids in ([grid, best[:, 1:]], [best[:, :1], grid])
        ]
        return self._best_of(np.concatenate([best[:, None], *along], axis=1))

    def _best_of(self, log_taus: Array) -> Array:
        """Take a few steps from each of a curve's starts, and the rest from the best."""
        for steps, kept in ((_TRIAL_STEPS, _FINALISTS), (_MOST_STEPS, 1)):
            rows, starts = np.nonzero(~np.isnan(log_taus[..., 0]))
            squares = np.full(log_taus.shape[:2], np.inf)
            log_taus[rows, starts], squares[rows, starts] = self[rows].refine(
                log_taus[rows, starts], steps
            )
            best = squares.argsort(axis=1, kind="stable")[:, :kept, None]
            log_taus = np.take_along_axis(log_taus, best, axis=1)
        return log_taus[:, 0]

    def refine(self, log_taus: Array, most_steps: int) -> tuple[Array, Array]:
        """The log τs at the nearest minimum, and the sums of squares there."""
        log_taus, best = log_taus.copy(), self.solve(log_taus)
        identity = np.eye(log_taus.shape[1])
        damping, at = np.full(len(log_taus), 1e-3), np.arange(len(log_taus))
        for _ in range(most_steps):
            here, lower, upper = log_taus[at], self.lower[at], self.upper[at]
            descent = best.descent[at]
            is_free = np.where(descent > 0, here < upper, here > lower)
            curvature = best.curvature[at] * is_free[:, None] * is_free[..., None]
            curvature += identity * (damping[at, None, None] * curvature + 1e-30)
            steps = np.linalg.solve(curvature, (descent * is_free)[..., None])[..., 0]
            goes_on = (steps * descent).sum(axis=1) > 1e-7 * best.squares[at] + 1e-24
            if not goes_on.any():
                break
            steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            at, moved = at[goes_on], (here + steps).clip(lower, upper)[goes_on]
            trial = self[at].solve(moved)
            is_better = trial.squares < best.squares[at]
            log_taus[at[is_better]] = moved[is_better]
            for name, values in vars(trial).items():
                getattr(best, name)[at[is_better]] = values[is_better]
            damping[at] = np.where(is_better, damping[at] / 5, np.maximum(10 * damping[at], 1e-3))
        return log_taus, best.squares

    def solve(self, log_taus: Array) -> _Solution:
        """The regressions at these τs."""
        size = 2 + log_taus.shape[1]
        columns = self.weights @ _loadings(self.times, log_taus)
        design = columns[..., :size]
        ridge = _RIDGE * (np.arange(size) > 0)
        inverse = np.linalg.inv(design.mT @ design + np.diag(ridge))
        betas = _times(inverse, _times(design.mT, self.targets))
        misses = self.targets - _times(design, betas)
        # How the fit moves with each log τ, and the part of it that the βs cannot make up.
        moves = (design[..., 2:] - columns[..., size:]) * betas[:, None, 2:]
        moves[..., 0] += design[..., 2] * betas[:, None, 1]
        shifts = inverse @ (design.mT @ moves)
        left = moves - design @ shifts
        return _Solution(
            betas,
            (misses**2).sum(axis=1) + betas**2 @ ridge,
            _times(left.mT, misses) + _times(shifts.mT, ridge * betas),
            left.mT @ left + shifts.mT @ (ridge[:, None] * shifts),
        )

    def _grid_minima(self, grids: list[Array], count: int) -> Array:
        """Curves by `count` by τs: the lowest local minima on a grid for each log τ, or NaN."""
        from scipy.ndimage import minimum_filter

        slopes, humps = self._columns(grids[0])
        # Gram-Schmidt over the maturities, for every τ₁ at once.
        basis: list[Array] = []
        misses = self.targets[..., None]
        for column in (self.weights.sum(axis=2, keepdims=True), slopes, humps):
            for unit in basis:
                column = column - unit * _dot(unit, column)
            basis.append(column / np.sqrt(_dot(column, column) + _RIDGE))
            misses = misses - basis[-1] * _dot(basis[-1], misses)
        squares = _dot(misses, misses).mT
        if len(grids) == 2:
            humps = humps if grids[1] is grids[0] else self._columns(grids[1])[1]
            left = _dot(humps, humps) - sum((unit.mT @ humps) ** 2 for unit in basis)
            squares = squares - (misses.mT @ humps) ** 2 / (np.abs(left) + _RIDGE)
        is_minimum = squares <= minimum_filter(squares, (1, 3, 3), mode="nearest")
        minima = np.where(is_minimum, squares, np.inf).reshape(len(squares), -1)
        best = minima.argpartition(count, axis=1)[:, :count]
        places = zip(grids, np.divmod(best, squares.shape[2]), strict=False)
        log_taus = np.stack([np.take_along_axis(grid, at, axis=1) for grid, at in places], axis=-1)
        log_taus[np.isinf(np.take_along_axis(minima, best, axis=1))] = np.nan
        return log_taus

    def _columns(self, grid: Array) -> tuple[Array, Array]:
        """Curves by maturities by the log τs in `grid`: the regressors of s and of c."""
        distinct, which = np.unique(grid, axis=0, return_inverse=True)
        x = self.times[:, None] / np.exp(distinct)[:, None]
        slopes = -np.expm1(-x) / x
        humps = slopes - np.exp(-x)
        return self.weights @ slopes[which.ravel()], self.weights @ humps[which.ravel()]


def _loadings(times: Array, log_taus: Array) -> Array:
    """Curves by times by: 1, s at τ₁, c at each τ, and x·e⁻ˣ at each τ, for c's derivative."""
    x = np.exp(-log_taus)[..., None] * times
    fall = np.expm1(-x)
    slopes, decay = -fall / x, fall + 1
    rows = [np.ones_like(x[:, :1]), slopes[:, :1], slopes - decay, x * decay]
    return np.concatenate(rows, axis=1).mT


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=1, keepdims=True)
