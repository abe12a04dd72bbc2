"""Par yields from zero rates, and back, for many curves at once."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.curves.interpolation import Maturities, by_quoted_maturities, spline_basis
from rfrate.curves.terms import coupon_schedule
from rfrate.errors import PricingError

_TOLERANCE = 2e-15  # of a par yield, as a decimal
_LARGEST_MISS = 1e-12
_MOST_STEPS = 60
# A Jacobian is kept for as long as each step leaves no more than this share of the miss.
_CONTRACTION = 0.25
_BUMP = 1e-8


def bootstrap(
    maturities: Array,
    par_yields: Array,
    frequency: int | None,
    bills: Maturities = (),
    place: Callable[[int], str] = lambda row: "",
) -> Array:
    """The continuous zero rates at which the `ParBonds` are worth par, for curves by maturities.

    NaN is "not quoted". `place` names a curve in an error.
    """

    def solve(quoted: Maturities, block: Array) -> Array:
        return par_bonds(quoted, frequency, bills).zero_rates(block)

    zeros = by_quoted_maturities(maturities, par_yields, solve)
    if not (has_failed := np.isnan(zeros) & ~np.isnan(par_yields)).any():
        return zeros
    row = int(has_failed.argmax()) // len(maturities)
    curve = par_yields.reshape(-1, len(maturities))[row]
    years, curve = maturities[~np.isnan(curve)], curve[~np.isnan(curve)]
    failing = (
        n
        for n in range(len(years))
        if np.isnan(solve(tuple(years[: n + 1]), curve[: n + 1, None])).any()
    )
    last = next(failing, -1)
    raise PricingError(
        f"The curve{place(row)} is impossible: no positive discount factor at {years[last]:g} "
        f"years prices a coupon of {curve[last]:.2%} at par, given the shorter yields. Check that "
        "yield, and the units."
    )


class ParBonds:
    """New bonds of ascending maturities, priced on the spline through those maturities.

    Rates are decimals, in arrays of maturities by curves. `frequency` is the number of coupons in
    a year, or None for a coupon that is paid continuously. The maturities among `bills` pay simple
    interest at the end.
    """

    def __init__(self, maturities: Array, frequency: int | None, bills: Maturities) -> None:
        self.maturities, self.frequency = maturities, frequency
        self._basis = spline_basis(tuple(maturities))
        times, self._accruals = coupon_schedule(maturities, frequency)
        if (is_bill := np.isin(maturities, bills)).any():
            times = np.append(times, maturities[is_bill])
            at_the_end = np.diag(maturities)[:, is_bill]
            self._accruals = np.hstack([self._accruals * ~is_bill[:, None], at_the_end])
        self._weights = self._basis.weights(times)

    def par_yields(self, zero_rates: Array, keep_positive: Values = None) -> Array:
        """The coupons at which the bonds are worth par."""
        discounts = np.exp(self._weights @ self._basis.coefficients(zero_rates, keep_positive))
        return -np.expm1(-self.maturities[:, None] * zero_rates) / (self._accruals @ discounts)

    def zero_rates(self, par_yields: Array) -> Array:
        """The continuous zero rates at which each bond is worth par; NaN for an impossible curve.

        A coupon between two maturities is discounted on the spline, which depends on every point,
        so the points are solved for together, by Newton's method. Curves that are alike share one
        Jacobian, and a curve gets its own only once the shared one serves it badly.
        """
        positive = par_yields.min(axis=0) >= 0
        with np.errstate(all="ignore"):
            rates = par_yields
            if self.frequency:
                rates = self.frequency * np.log1p(par_yields / self.frequency)
            rates, misses = self._refine(rates.copy(), par_yields, positive)
        rates = np.where(positive, np.maximum(rates, 0), rates)
        rates[par_yields == 0] = 0
        return np.where(misses < _LARGEST_MISS, rates, np.nan)

    def _refine(self, rates: Array, wanted: Array, positive: Array) -> tuple[Array, Array]:
        """The improved `rates`, and each curve's largest miss."""
        misses = self.par_yields(rates, positive) - wanted
        sizes = np.abs(misses).max(axis=0)
        middle = np.argsort(rates[-1])[[rates.shape[1] // 2]]
        shared = self._inverse_jacobians(rates[:, middle], positive[middle])[0]
        has_own = np.zeros(len(sizes), dtype=bool)
        own = np.empty((len(sizes), *shared.shape))
        damping = np.ones(len(sizes))
        for _ in range(_MOST_STEPS):
            if not len(at := np.flatnonzero(sizes > _TOLERANCE)):
                break
            steps, mine = shared @ misses[:, at], at[has_own[at]]
            steps[:, has_own[at]] = np.einsum("cij,jc->ic", own[mine], misses[:, mine])
            trial = rates[:, at] - damping[at] * steps
            trial_misses = self.par_yields(trial, positive[at]) - wanted[:, at]
            shares = np.abs(trial_misses).max(axis=0) / sizes[at]
            is_better, is_slow = shares < 1, ~(shares < _CONTRACTION)
            better = at[is_better]
            rates[:, better], misses[:, better] = trial[:, is_better], trial_misses[:, is_better]
            sizes[better] *= shares[is_better]
            damping[at] = np.where(is_better | ~has_own[at], 1, damping[at] / 2)
            sizes[at[is_slow & (sizes[at] < _LARGEST_MISS / 10)]] = 0  # only rounding is left
            if len(slow := at[is_slow & (sizes[at] > _TOLERANCE)]):
                own[slow] = self._inverse_jacobians(rates[:, slow], positive[slow])
                has_own[slow] = True
        return rates, sizes

    def _inverse_jacobians(self, rates: Array, positive: Array) -> Array:
        """For each curve, how its zero rates move with its par yields."""
        size, n_curves = rates.shape
        bumped = rates[:, :, None] + _BUMP * np.eye(size, size + 1)[:, None, :]
        yields = self.par_yields(bumped.reshape(size, -1), positive.repeat(size + 1))
        yields = yields.reshape(size, n_curves, size + 1).transpose(1, 0, 2)
        jacobians = (yields[..., :-1] - yields[..., -1:]) / _BUMP
        is_regular = np.isfinite(np.linalg.slogdet(jacobians)[1])
        return np.linalg.inv(np.where(is_regular[:, None, None], jacobians, np.eye(size)))


@lru_cache(maxsize=64)
def par_bonds(maturities: Maturities, frequency: int | None, bills: Maturities = ()) -> ParBonds:
    """The bonds of these maturities, built once."""
    return ParBonds(np.array(maturities), frequency, bills)
