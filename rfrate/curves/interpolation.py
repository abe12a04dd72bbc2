"""A smooth discount function through given points, for one curve or for many at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.curves.terms import payment_times

Maturities = tuple[float, ...]

# Curves are taken in blocks of this many entries of their Jacobians, which bounds the memory.
_BLOCK_SIZE = 2**17
# A cubic rises throughout if its end slopes are between 0 and 3 times its mean slope.
_SLOPE_LIMITS = (0.1, 2.8)


class SplineBasis:
    """The splines of any number of curves that share their maturities, as matrix products.

    Each is a natural cubic spline through −log(discount factor), straight after the last maturity.
    Where no zero rate is negative, its slopes are limited (Hyman's filter) so that the spline
    brings in no negative forward rate, nor a negative zero rate. That binds only where neighbouring
    forwards differ severalfold.
    """

    def __init__(self, maturities: Array) -> None:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline

        self.knots = np.r_[0.0, maturities]
        ones = np.eye(len(self.knots))
        self._natural_slopes = CubicSpline(self.knots, ones, bc_type="natural")(self.knots, 1)
        self._hermite = CubicHermiteSpline(self.knots, np.c_[ones, 0 * ones], np.c_[0 * ones, ones])

    def coefficients(self, zero_rates: Array, keep_positive: Values = None) -> Array:
        """Heights at the knots and then slopes, by curves, from maturities by curves."""
        if keep_positive is None:
            keep_positive = (zero_rates >= 0).all(axis=0)
        widths = np.diff(self.knots)[:, None]
        heights = np.vstack([np.zeros(zero_rates.shape[1]), self.knots[1:, None] * zero_rates])
        slopes = self._natural_slopes @ heights
        forwards = np.diff(heights, axis=0) / widths
        lesser = np.vstack([forwards[0], np.minimum(forwards[:-1], forwards[1:]), forwards[-1]])
        gentle, steep = (limit * lesser for limit in _SLOPE_LIMITS)
        limited = np.minimum(
            np.maximum(slopes, np.minimum(gentle, steep)), np.maximum(gentle, steep)
        )
        # A cubic that falls no faster than this from a knot stays above zero up to the next.
        steepest_fall = -3 * np.maximum(heights, 0) / np.vstack([widths, widths[-1]])
        limited = np.maximum(limited, steepest_fall)
        return np.vstack([heights, np.where(keep_positive, limited, slopes)])

    def weights(self, years: Array) -> Array:
        """The matrix that takes `coefficients` to the log discount factors at `years`."""
        within = np.minimum(years, self.knots[-1])
        weights = -self._hermite(within)
        weights[:, -1] -= years - within
        return weights


@lru_cache(maxsize=64)
def spline_basis(maturities: Maturities) -> SplineBasis:
    """The basis for these ascending maturities, built once."""
    return SplineBasis(np.array(maturities))


def by_quoted_maturities(
    maturities: Array,
    rates: Array,
    convert: Callable[[Maturities, Array], Array],
    width: int | None = None,
) -> Array:
    """Apply `convert` to blocks of curves that quote the same maturities, a curve to a column.

    It gives `width` values for each curve, or by default one for each of its quotes.
    """
    curves = rates.reshape(-1, len(maturities))
    result = np.full((len(curves), width or len(maturities)), np.nan)
    is_quoted = ~np.isnan(curves)
    packed = np.ascontiguousarray(np.packbits(is_quoted, axis=1))
    patterns = packed.view(f"S{packed.shape[1]}").ravel()
    order = patterns.argsort(kind="stable")
    starts = np.flatnonzero(patterns[order][1:] != patterns[order][:-1]) + 1
    for group in np.split(order, starts):
        if not len(columns := np.flatnonzero(is_quoted[group[:1]])):
            continue
        filled = np.arange(width) if width else columns
        size = max(1, _BLOCK_SIZE // len(columns) ** 2)
        for rows in np.split(group, range(size, len(group), size)):
            block = np.ascontiguousarray(curves[rows][:, columns].T)
            result[rows[:, None], filled] = convert(tuple(maturities[columns]), block).T
    return result.reshape(*rates.shape[:-1], result.shape[1])


class DiscountFunction(ABC):
    """Discount factors at any maturity, in years. The forward rate is constant after `_end`."""

    _end: float

    def forward(self, years: Values) -> Array:
        """The instantaneous forward rate, as a decimal."""
        return self._forward(np.minimum(years, self._end))

    def log_discount(self, years: Values) -> Array:
        """The logarithm of the discount factor."""
        within = np.minimum(years, self._end)
        return self._log_discount(within) - self._forward(self._end) * (years - within)

    def log_discount_area(self, years: Values) -> Array:
        """The integral of `log_discount` from zero."""
        within = np.minimum(years, self._end)
        beyond = (self.log_discount(within) + self.log_discount(years)) / 2 * (years - within)
        return beyond + self._log_discount_area(within)

    def par_yields(self, maturities: Array, frequency: int) -> Array:
        """The coupons at which new bonds of these maturities, all above zero, are worth par."""
        schedules = [payment_times(maturity, frequency) for maturity in maturities]
        times = np.concatenate(schedules)
        firsts = np.cumsum([0, *map(len, schedules[:-1])])
        accrued = np.minimum(times, 1 / frequency) * np.exp(self.log_discount(times))
        return -np.expm1(self.log_discount(maturities)) / np.add.reduceat(accrued, firsts)

    @abstractmethod
    def _forward(self, years: Values) -> Array: ...

    @abstractmethod
    def _log_discount(self, years: Values) -> Array: ...

    @abstractmethod
    def _log_discount_area(self, years: Values) -> Array: ...


class DiscountSpline(DiscountFunction):
    """The spline of `SplineBasis` for one curve, from continuous zero rates as decimals."""

    _highest_log_discount = np.inf

    def __init__(self, maturities: Array, zero_rates: Array) -> None:
        from scipy.interpolate import CubicHermiteSpline

        basis = spline_basis(tuple(maturities))
        heights, slopes = basis.coefficients(zero_rates[:, None]).reshape(2, -1)
        self._spline, self._end = CubicHermiteSpline(basis.knots, heights, slopes), maturities[-1]
        self._area = self._spline.antiderivative()
        if (zero_rates >= 0).all():
            self._highest_log_discount = 0.0  # rounding must not take a quote of zero below it

    def _forward(self, years: Values) -> Array:
        return self._spline(years, 1)

    def _log_discount(self, years: Values) -> Array:
        return np.minimum(-self._spline(years), self._highest_log_discount)

    def _log_discount_area(self, years: Values) -> Array:
        return -self._area(years)


@dataclass(frozen=True)
class RateCurve:
    """The curve to which a modelled rate is fitted: forwards for its `tenor`, plus `offset`."""

    spline: DiscountFunction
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
