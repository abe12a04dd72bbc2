"""A smooth discount function through given points, and the points that par yields imply."""

from dataclasses import dataclass

import numpy as np

from rfrate.arrays import Array, Values
from rfrate.errors import PricingError
from rfrate.pricing.terms import payment_times

# A cubic rises throughout if its end slopes are between 0 and 3 times its mean slope.
_SLOPE_LIMITS = (0.1, 2.8)


class DiscountSpline:
    """A natural cubic spline through −log(discount factor), straight after the last maturity.

    With `keep_positive`, slopes are limited (Hyman's filter) so that the spline itself brings in no
    negative forward rate. That binds only where neighbouring forwards differ severalfold.
    """

    def __init__(self, maturities: Array, zero_rates: Array, keep_positive: bool) -> None:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        knots, heights = np.r_[0.0, maturities], np.r_[0.0, maturities * zero_rates]
        slopes = CubicSpline(knots, heights, bc_type="natural")(knots, 1)
        if keep_positive:
            forwards = np.pad(np.diff(heights) / np.diff(knots), 1, mode="edge")
            lesser = np.minimum(forwards[:-1], forwards[1:])
            limits = np.sort(np.outer(_SLOPE_LIMITS, lesser), axis=0)
            slopes = slopes.clip(*limits)
        self._spline, self._end = CubicHermiteSpline(knots, heights, slopes), knots[-1]
        self._area = self._spline.antiderivative()

    def forward(self, years: Values) -> Array:
        """The instantaneous forward rate, as a decimal."""
        return self._spline(np.minimum(years, self._end), 1)

    def log_discount(self, years: Values) -> Array:
        """The logarithm of the discount factor."""
        within = np.minimum(years, self._end)
        return -self._spline(within) - self.forward(self._end) * (years - within)

    def log_discount_area(self, years: Values) -> Array:
        """The integral of `log_discount` from zero."""
        within = np.minimum(years, self._end)
        beyond = (self.log_discount(within) + self.log_discount(years)) / 2 * (years - within)
        return beyond - self._area(within)

    def par_yields(self, maturities: Array, frequency: int) -> Array:
        """The coupons at which new bonds of these maturities, all above zero, are worth par."""
        schedules = [payment_times(maturity, frequency) for maturity in maturities]
        times = np.concatenate(schedules)
        firsts = np.cumsum([0, *map(len, schedules[:-1])])
        accrued = np.minimum(times, 1 / frequency) * np.exp(self.log_discount(times))
        return -np.expm1(self.log_discount(maturities)) / np.add.reduceat(accrued, firsts)


@dataclass(frozen=True)
class RateCurve:
    """The curve to which a modelled rate is fitted: forwards for its `tenor`, plus `offset`."""

    spline: DiscountSpline
    tenor: float
    offset: float = 0.0

    def forward(self, years: Values) -> Array:
        """The rate that the market agrees today for `years` on, as a decimal."""
        if not self.tenor:
            return self.spline.forward(years) + self.offset
        log_discount = self.spline.log_discount
        return (log_discount(years) - log_discount(years + self.tenor)) / self.tenor + self.offset

    def log_discount(self, years: Values) -> Array:
        """Minus the integral of `forward` from zero."""
        if not self.tenor:
            return self.spline.log_discount(years) - self.offset * years
        area = self.spline.log_discount_area
        window = area(years + self.tenor) - area(years) - area(self.tenor)
        return window / self.tenor - self.offset * years


def bootstrap(maturities: Array, par_yields: Array, frequency: int) -> DiscountSpline:
    """The spline on which each par bond is worth par.

    A coupon between two maturities is discounted on the spline, which depends on every point, so
    the points are solved for together.
    """
    if spline := _solve(maturities, par_yields, frequency):
        return spline
    counts = range(1, len(maturities) + 1)
    last = next(n for n in counts if not _solve(maturities[:n], par_yields[:n], frequency)) - 1
    raise PricingError(
        f"The curve is impossible: no positive discount factor at {maturities[last]:g} years "
        f"prices a coupon of {par_yields[last]:.2%} at par, given the shorter yields. Check that "
        "yield, and the units."
    )


def _solve(maturities: Array, par_yields: Array, frequency: int) -> DiscountSpline | None:
    from scipy.optimize import root

    def spline_at(zero_rates: Array) -> DiscountSpline:
        finite = np.nan_to_num(zero_rates).clip(-100, 100)
        return DiscountSpline(maturities, finite, bool((par_yields > 0).all()))

    def misses(offset_rates: Array) -> Array:
        return spline_at(offset_rates - 1).par_yields(maturities, frequency) - par_yields

    # The solver scales its steps by the unknowns, which rates near zero would make too small.
    with np.errstate(all="ignore"):
        found = root(misses, 1 + np.log1p(par_yields / frequency) * frequency, tol=1e-14)
    return spline_at(found.x - 1) if np.abs(found.fun).max() < 1e-12 else None
