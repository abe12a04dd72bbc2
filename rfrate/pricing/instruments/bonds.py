"""A bond with a fixed coupon, by its years to maturity or by its dates."""

from dataclasses import KW_ONLY, dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_choice, check_number
from rfrate.curves.terms import check_frequency, check_term, payment_times
from rfrate.data.slips import (
    HIGHEST_USUAL_RATE,
    check_decimal,
    warn_of_price_per_100,
)
from rfrate.data.units import Rate
from rfrate.errors import DataWarning, PricingError, warn
from rfrate.pricing.engines.options import SAME_TIME
from rfrate.pricing.instruments.base import check_flag
from rfrate.pricing.instruments.cash_flows import CashFlows, by_years
from rfrate.pricing.instruments.day_counts import (
    DAY_COUNTS,
    check_date,
    coupon_dates,
    is_date,
    is_last_day,
    months_before,
    year_fraction,
)
from rfrate.pricing.instruments.quoted_bond import QuotedBond


@dataclass(frozen=True)
class Bond(CashFlows, QuotedBond):
    """Coupons at even intervals counted back from `maturity`, and the face value with the last.

    Parameters
    ----------
    maturity : years from today, or a label such as "10 Yr".
    coupon : a year's coupons as a decimal fraction of the face: 0.04 or "4%", in any model's units.
    face : the amount repaid.
    frequency : coupons in a year.
    seasoned : whether it was issued before today, so that its next coupon is a full one and its
        price includes `accrued_interest`. A new bond's short first period pays in proportion.
    """

    maturity: float
    coupon: Any = 0.0
    _: KW_ONLY
    face: float = 100.0
    frequency: int = 2
    seasoned: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "maturity", check_term("maturity", self.maturity))
        if self.maturity == 0:
            raise PricingError("A bond's maturity must be above zero: this one has been repaid.")
        given = self.coupon
        vars(self).update(coupon=check_decimal("coupon", given))
        if abs(self.coupon) > HIGHEST_USUAL_RATE and not isinstance(given, str):
            warn(
                f"A coupon of {self.coupon:g} is {100 * self.coupon:g}% a year. If it is in "
                f"percent, give it as a decimal: {self.coupon / 100:g} for {self.coupon:g}%.",
                DataWarning,
            )
        check_number("face", self.face, positive=True)
        check_frequency(self.frequency)

    @staticmethod
    def from_dates(
        settlement: Any,
        maturity: Any,
        coupon: Rate = 0.0,
        day_count: str = "act/act",
        *,
        face: float = 100.0,
        frequency: int = 2,
        issue: Any = None,
        end_of_month: bool = True,
    ) -> "DatedBond":
        """A bond bought on `settlement`, which is today. No date is moved for a holiday.

        Parameters
        ----------
        settlement, maturity : dates, or text such as "2030-05-15".
        day_count : "act/act" (ICMA), "30/360" (bond basis), "act/360" or "act/365". It sets the
            coupons, the accrued interest and the yield.
        issue : the day from which interest runs, if that is within the present period.
        end_of_month : whether a bond that matures on a month's last day always pays on one.
        """
        today, last = check_date("settlement", settlement), check_date("maturity", maturity)
        first = None if issue is None else check_date("issue", issue)
        if last <= today:
            raise PricingError(f"The bond matures on {last}, not after the settlement on {today}.")
        if first is not None and first > today:
            raise PricingError(f"The bond is issued on {first}, after the settlement on {today}.")
        if 12 % check_frequency(frequency):
            raise PricingError(f"Coupons fall whole months apart, so not {frequency} in a year.")
        months, is_month_end = 12 // frequency, check_flag("end_of_month", end_of_month)
        dates = tuple(coupon_dates(last, today, months, is_month_end))
        if first is not None and first < dates[0]:
            _warn_of_first_coupon(first, coupon_dates(last, first, months, is_month_end), dates[0])
        left = year_fraction("act/act", today, dates[1], (dates[0], dates[1]), frequency)
        return DatedBond(
            left + (len(dates) - 2) / frequency,
            coupon,
            face=face,
            frequency=frequency,
            seasoned=True,
            settlement=today,
            day_count=check_choice("day_count", day_count, DAY_COUNTS),
            dates=dates,
            accrues_from=max(dates[0], first or dates[0]),
            notional_start=months_before(dates[1], months, is_month_end and is_last_day(last)),
        )

    @property
    def cash_flows(self) -> pd.Series:
        """The amounts, by the years until they are paid."""
        times = payment_times(self.maturity, self.frequency)
        return by_years(
            times, self.face * (self.coupon * self._accruals + (times == self.maturity))
        )

    @property
    def accrued_interest(self) -> float:
        """The part of the next coupon earned before today."""
        return float(self._accrued_at(0.0))

    def yield_to_maturity(self, price: float, *, clean: bool = False) -> float:
        """The decimal rate, compounded as coupons are paid, that gives this full or clean price."""
        from scipy.optimize import brentq

        price = check_number("price", price, positive=True)
        full = price + (self.accrued_interest if check_flag("clean", clean) else 0.0)
        amounts = self.cash_flows.to_numpy()
        times = self._yield_times[-len(amounts) :]
        if times[-1] <= 0:
            raise PricingError(
                "By its day count this bond has no day left to run, so every yield gives the same "
                "price. Use day_count='act/act' for its yield."
            )
        warn_of_price_per_100("The price", price, self.face)

        def excess(rate: float) -> float:
            return float(amounts @ np.exp(-rate * times) - full)

        reach = min(100 / self.maturity, 100.0)
        if not excess(-reach) > 0 > excess(100.0):
            raise PricingError(
                f"No yield gives a price of {price:g} for a face of {self.face:g}. Give the price "
                "in the units of the face."
            )
        rate = brentq(excess, -reach, 100.0, xtol=1e-15, maxiter=500)
        return float(self.frequency * np.expm1(rate / self.frequency))

    @property
    def _face(self) -> float:
        return self.face

    @property
    def _accruals(self) -> Array:
        """The years of interest in each coupon."""
        times = payment_times(self.maturity, self.frequency)
        return np.minimum(times + (np.inf if self.seasoned else 0), 1 / self.frequency)

    @property
    def _yield_times(self) -> Array:
        return payment_times(self.maturity, self.frequency)

    def _accrued_at(self, years: Values) -> Values:
        """The interest earned and not yet paid, so many years from today."""
        times = payment_times(self.maturity, self.frequency)
        starts = np.r_[times[0] - self._accruals[0], times]
        start = starts[np.searchsorted(times, years + SAME_TIME)]
        return self.face * self.coupon * np.maximum(years - start, 0.0)

    def _years_to(self, name: str, when: Any) -> float:
        if is_date(when):
            raise PricingError(
                f"{name} is a date, {when}, and this bond has none. Give years from today, or "
                "make the bond with Bond.from_dates."
            )
        return check_term(name, when)


@dataclass(frozen=True, kw_only=True, repr=False)
class DatedBond(Bond):
    """What `Bond.from_dates` gives.

    For discounting, each coupon period is the same fraction of a year, whatever the day count, as
    it is for the par bonds that make a curve.

    Attributes
    ----------
    dates : the regular coupon dates, from the last on or before `settlement` to the maturity.
    accrues_from : the first of those, or the day of issue if that is later.
    notional_start : a regular period before the next coupon, which measures a short first one.
    """

    settlement: date
    day_count: str
    dates: tuple[date, ...]
    accrues_from: date
    notional_start: date | None = None

    def __repr__(self) -> str:
        terms = f"'{self.settlement}', '{self.dates[-1]}', {self.coupon:g}, '{self.day_count}'"
        return f"Bond.from_dates({terms}, face={self.face:g}, frequency={self.frequency})"

    @cached_property
    def _accruals(self) -> Array:
        return np.array([self._earned(period, period[1]) for period in pairwise(self.dates)])

    @property
    def _yield_times(self) -> Array:
        return self._accruals.cumsum() - self._earned(
            (self.dates[0], self.dates[1]), self.settlement
        )

    def _earned(self, period: tuple[date, date], until: date) -> float:
        start = max(period[0], self.accrues_from)
        if start > period[0] and self.notional_start is not None:
            period = self.notional_start, period[1]
        return year_fraction(self.day_count, start, until, period, self.frequency)

    @property
    def _calendar(self) -> tuple[Array, Array]:
        """The years from today to each of `dates`, and their day numbers."""
        years = self.maturity - np.arange(len(self.dates))[::-1] / self.frequency
        return years, np.array([day.toordinal() for day in self.dates])

    def _accrued_at(self, years: Values) -> Values:
        times, numbers = self._calendar
        days = np.rint(np.interp(np.ravel(years), times, numbers)).astype(int).tolist()
        periods = [*pairwise(self.dates)]
        earned = [
            self._earned(periods[place], date.fromordinal(day)) if place < len(periods) else 0.0
            for day, place in zip(days, numbers.searchsorted(days, "right") - 1, strict=True)
        ]
        return self.face * self.coupon * np.reshape(earned, np.shape(years))

    def _years_to(self, name: str, when: Any) -> float:
        if not is_date(when):
            return check_term(name, when)
        if (day := check_date(name, when)) < self.settlement:
            raise PricingError(f"{name}, {day}, is before the settlement. Leave it out.")
        times, numbers = self._calendar
        beyond = max((day - self.dates[-1]).days, 0) / 365
        return max(float(np.interp(day.toordinal(), numbers, times)), 0.0) + beyond


def _warn_of_first_coupon(issue: date, dates: list[date], last_coupon: date) -> None:
    """A bond that was issued within the period before this one may not have paid at its end."""
    if dates[0] < issue and dates[1] == last_coupon:
        warn(
            f"The bond was issued on {issue}, and is taken to have paid a short first coupon on "
            f"{last_coupon}, so issue= plays no part. If its first coupon is a long one, still to "
            "come, its price and accrued interest are too low.",
            DataWarning,
        )
