"""Maturities as users give them, and the dates on which a bond pays."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.checks import check_count
from rfrate.data.maturities import maturity_or_none
from rfrate.errors import PricingError, SettingError

# A larger number is a count of days or a calendar year.
_LONGEST_YEARS = 1000


def check_years(name: str, maturities: Any) -> Array:
    """Numbers of years, or labels such as "3 Mo", as an array of the same shape."""
    years = np.asarray(maturities) if hasattr(maturities, "dtype") else None
    if years is None or years.dtype.kind not in "fiu":
        cells = np.array(maturities, dtype=object)
        years = np.reshape([_years_in(name, cell) for cell in cells.flat], cells.shape)
    if not years.size:
        raise PricingError(f"{name} is empty. Give a number of years, or several.")
    allowed = (years >= 0) & (years <= _LONGEST_YEARS)
    if not allowed.all():
        bad = years[~allowed][0]
        fault = "negative" if bad < 0 else "not a number" if np.isnan(bad) else "too long"
        raise PricingError(
            f"{name} {bad:g} is {fault}. Give the years from today, from 0 to {_LONGEST_YEARS}."
        )
    return years.astype(float)


def check_term(name: str, maturity: Any) -> float:
    """One number of years, or one label."""
    years = check_years(name, maturity)
    if years.ndim:
        raise PricingError(f"{name} must be one number of years, not {maturity!r}.")
    return float(years)


def check_frequency(frequency: Any) -> int:
    """Return `frequency` if it can be a number of payments in a year."""
    if check_count("frequency", frequency) > 365:
        raise SettingError(f"frequency counts the payments in a year: {frequency} is too many.")
    return int(frequency)


def payment_times(maturity: float, frequency: int) -> Array:
    """Times counted back from `maturity`, `frequency` to a year. The first period may be short."""
    count = max(1, math.ceil(maturity * frequency - 1e-9))
    return maturity - _years_before_maturity(count, frequency)


@lru_cache(1024)  # a book has thousands of bonds, and few lengths of schedule
def _years_before_maturity(count: int, frequency: int) -> Array:
    return np.arange(count)[::-1] / frequency


def coupon_schedule(maturities: Array, frequency: int | None) -> tuple[Array, Array]:
    """The times of all coupons, and bonds by times: the years for which each coupon is paid.

    The bonds are new, and their `maturities` ascend. Without a `frequency` they pay continuously.
    """
    if frequency is None:  # Gauss-Legendre quadrature between the maturities
        nodes, weights = np.polynomial.legendre.leggauss(12)
        halves = np.diff(maturities, prepend=0)[:, None] / 2
        times = (maturities[:, None] + halves * (nodes - 1)).ravel()
        return times, (times < maturities[:, None]) * (halves * weights).ravel()
    schedules = [payment_times(maturity, frequency) for maturity in maturities]
    times = np.unique(np.concatenate(schedules))
    is_paid = np.array([np.isin(times, schedule) for schedule in schedules])
    return times, is_paid * np.minimum(times, 1 / frequency)


def time_mesh(maturities: Array, regular: Array) -> Array:
    """Zero, the `maturities`, and those of the `regular` times that lie well between them."""
    fixed = np.union1d(maturities, 0.0)
    regular = regular[regular < fixed[-1]]
    after = np.searchsorted(fixed, regular)
    clearance = np.minimum(fixed[after] - regular, np.abs(regular - fixed[after - 1]))
    return np.union1d(fixed, regular[clearance > 1e-9 * fixed[-1]])


def _years_in(name: str, cell: Any) -> float:
    if isinstance(cell, str):
        if years := maturity_or_none(cell):
            return years
    elif np.ndim(cell) == 0 and np.asarray(cell).dtype.kind in "fiu":
        return float(cell)
    raise PricingError(
        f"{name} {cell!r} is not a maturity. Give years, such as 0.25, or a label such as '3 Mo'."
    )
