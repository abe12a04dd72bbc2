"""A bond with a fixed coupon, by its years to maturity or by its dates."""

from bisect import bisect_right
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arguments import DateLike, Term
from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_count, check_number
from rfrate.core.overrides import overrides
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
    check_date,
    check_day_count,
    coupon_dates,
    is_date,
    is_last_day,
    months_before,
    year_fraction,
)
from rfrate.pricing.instruments.quoted_bond import QuotedBond

_WHEN_ISSUED_DAYS = 28
_HOLIDAY_DAYS = 4  # by which a stated coupon date may have been moved to a business day


@dataclass(frozen=True)
class Bond(CashFlows, QuotedBond):
    """A bond with a fixed coupon, paid at even intervals that count back from its maturity.

    For a bond with calendar dates, use `from_dates`.

    Parameters
    ----------
    maturity : float or str
        Years from today, or a label such as "10 Yr".
    coupon : float or str, default 0.0
        The yearly coupon as a decimal fraction of the face, or text such as "4%", whatever a
        model's units.
    face : float, default 100.0
        The amount that is repaid at maturity.
    frequency : int, default 2
        The number of payments in a year.
    seasoned : bool, default False
        Whether it was issued before today, so that its next coupon is a full one and its price
        includes `accrued_interest`. A new bond's short first period pays in proportion.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve.from_par_yields({2: 4.2, 10: 4.5}, units="percent")
    >>> round(rfrate.Bond(10, "4.5%").price(curve), 6)
    100.0
    """

    maturity: Term
    coupon: Term = 0.0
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
        settlement: DateLike,
        maturity: DateLike,
        coupon: Rate = 0.0,
        day_count: str = "act/act",
        *,
        face: float = 100.0,
        frequency: int = 2,
        issue: DateLike | None = None,
        end_of_month: bool = True,
        first_coupon: DateLike | None = None,
        ex_dividend_days: int = 0,
    ) -> "DatedBond":
        """Make a bond from its calendar dates. No date is moved for a holiday.

        Parameters
        ----------
        settlement : date or str
            The day on which it is bought, which counts as today, such as "2025-07-11".
        maturity : date or str
            The day on which it is repaid.
        coupon : float or str, default 0.0
            The yearly coupon as a decimal fraction of the face, or text such as "4%".
        day_count : str, default "act/act"
            "act/act" (ICMA), "30/360" (bond basis), "30/360 US", "30E/360", "act/360" or "act/365".
            It sets the coupons, the accrued interest and the yield.
        face : float, default 100.0
            The amount that is repaid at maturity.
        frequency : int, default 2
            The number of payments in a year.
        issue : date or str, optional
            The day from which interest runs. It matters until the first coupon is paid. A bond
            that is traded before its issue may have it up to four weeks after `settlement`.
        end_of_month : bool, default True
            Whether a bond that matures on a month's last day always pays on one.
        first_coupon : date or str, optional
            The date of the first coupon, if it is not the first regular date after `issue`.
        ex_dividend_days : int, default 0
            The business days before a coupon on which a settlement no longer earns it: 6 for gilts.
            The accrued interest is then negative.

        Returns
        -------
        Bond
            The bond.

        Examples
        --------
        >>> import rfrate
        >>> note = rfrate.Bond.from_dates("2024-02-15", "2033-11-15", "4.5%")
        >>> round(note.accrued_interest, 4)  # 92 of 182 days
        1.1374
        """
        today = check_date("settlement", settlement)
        start = None if issue is None else check_issue(issue, today)
        periods = DatedBond.periods(today, maturity, start, frequency, day_count, end_of_month)
        dates, months = periods.dates, 12 // frequency
        odd_dates: tuple[date, ...] = ()
        if first_coupon is not None:
            odd_dates = _long_first_period(first_coupon, start, dates, months, end_of_month)
        elif start is not None and start < dates[0]:
            since_issue = coupon_dates(dates[-1], start, months, end_of_month)
            _warn_of_first_coupon(start, since_issue, dates[0])
        next_coupon = odd_dates[-1] if odd_dates else dates[periods._next_coupon + 1]
        days = check_count("ex_dividend_days", ex_dividend_days, least=0)
        return replace(
            periods,
            coupon=coupon,
            face=face,
            accrues_from=start if start and odd_dates else periods.accrues_from,
            long_first_period=odd_dates,
            is_ex_dividend=days > 0 and np.busday_count(today, next_coupon).item() <= days,
        )

    @property
    def cash_flows(self) -> pd.Series:
        """The amounts, by the years until they are paid."""
        return by_years(*self._scheduled)

    @property
    def accrued_interest(self) -> float:
        """The part of the next coupon earned before today."""
        return float(self._accrued_at(0.0))

    def yield_to_maturity(
        self, price: float, *, clean: bool = False, simple_last_period: bool = False
    ) -> float:
        """The yield that discounts the bond's payments to a price.

        Parameters
        ----------
        price : float
            The market's price, in the units of the face.
        clean : bool, default False
            Whether `price` is without the accrued interest.
        simple_last_period : bool, default False
            Whether a bond with one payment left earns simple interest, as markets quote it.

        Returns
        -------
        float
            A decimal, compounded as often as coupons are paid.
        """
        amounts = self.cash_flows.to_numpy()
        times = self._yield_times[-len(amounts) :]
        rate = self._yield(times, amounts, price, clean)
        if check_flag("simple_last_period", simple_last_period) and len(self._accruals) == 1:
            return float(
                ((1 + rate / self.frequency) ** (self.frequency * times[0]) - 1) / times[0]
            )
        return rate

    def _yield_to(self, years: float, redemption: float, price: float, clean: bool) -> float:
        """The yield if the bond is repaid at a clean `redemption` price after so many `years`."""
        paid = payment_times(self.maturity, self.frequency).searchsorted(years + SAME_TIME)
        earned, times = float(self._earned_at(years)), self._yield_times
        end = times[paid] - self._paid_accruals[paid:].take(0) + earned
        amounts = self.face * self.coupon * np.r_[self._paid_accruals[:paid], earned]
        amounts[-1] += redemption
        return self._yield(np.r_[times[:paid], end], amounts, price, clean)

    def _yield(self, times: Array, amounts: Array, price: float, clean: bool) -> float:
        from scipy.optimize import brentq

        price = check_number("price", price, positive=True)
        full = price + (self.accrued_interest if check_flag("clean", clean) else 0.0)
        if times[-1] <= 0:
            raise PricingError(
                "By its day count this bond has no day left to run, so every yield gives the same "
                "price. Use day_count='act/act' for its yield."
            )
        warn_of_price_per_100("The price", price, self.face)

        def excess(rate: float) -> float:
            return float(amounts @ np.exp(-rate * times) - full)

        reach = min(100 / times[-1], 100.0)
        if not excess(-reach) > 0 > excess(100.0):
            raise PricingError(
                f"No yield gives a price of {price:g} for a face of {self.face:g}. Give the price "
                "in the units of the face."
            )
        rate = brentq(excess, -reach, 100.0, xtol=1e-15, maxiter=500)
        return float(self.frequency * np.expm1(rate / self.frequency))

    @property
    def _payments(self) -> tuple[Array, Array]:
        return super()._payments if overrides(self, Bond, "cash_flows") else self._scheduled

    @property
    def _scheduled(self) -> tuple[Array, Array]:
        """The times and amounts of `cash_flows`, without the cost of a Series."""
        times = payment_times(self.maturity, self.frequency)
        amounts = self.coupon * self._paid_accruals
        amounts[-1] += 1
        if np.count_nonzero(amounts) < len(amounts):
            times, amounts = times[amounts != 0], amounts[amounts != 0]
        return times, self.face * amounts

    @property
    def _paid_accruals(self) -> Array:
        """`_accruals`, less those that go to the seller."""
        return self._accruals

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
        return self.face * self.coupon * self._earned_at(years)

    def _earned_at(self, years: Values) -> Values:
        """The same in years of interest."""
        times = payment_times(self.maturity, self.frequency)
        starts = np.r_[times[0] - self._accruals[0], times]
        start = starts[np.searchsorted(times, years + SAME_TIME)]
        return np.maximum(years - start, 0.0)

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
    long_first_period : the regular dates from before the issue to a long first coupon, if that is
        still to be paid.
    is_ex_dividend : whether the next coupon goes to the seller.
    """

    settlement: date
    day_count: str
    dates: tuple[date, ...]
    accrues_from: date
    notional_start: date | None = None
    long_first_period: tuple[date, ...] = ()
    is_ex_dividend: bool = False

    @classmethod
    def periods(
        cls,
        today: date,
        maturity: DateLike,
        start: date | None,
        frequency: int,
        day_count: str,
        end_of_month: bool = True,
    ) -> "DatedBond":
        """Periods of interest that count back from `maturity` to `start`, which may lie ahead."""
        if (last := check_date("maturity", maturity)) <= today:
            raise PricingError(f"The bond matures on {last}, not after the settlement on {today}.")
        if start is not None and start >= last:
            raise PricingError(f"Interest starts on {start}, not before the maturity on {last}.")
        if 12 % check_frequency(frequency):
            raise PricingError(f"Coupons fall whole months apart, so not {frequency} in a year.")
        months, is_month_end = 12 // frequency, check_flag("end_of_month", end_of_month)
        dates = tuple(coupon_dates(last, today, months, is_month_end))
        accrues_from = max(start or dates[0], dates[0])
        first_paid = dates[bisect_right(dates, accrues_from)]
        left = year_fraction("act/act", today, dates[1], (dates[0], dates[1]), frequency)
        return cls(
            left + (len(dates) - 2) / frequency,
            frequency=frequency,
            seasoned=True,
            settlement=today,
            day_count=check_day_count(day_count),
            dates=dates,
            accrues_from=accrues_from,
            notional_start=months_before(first_paid, months, is_month_end and is_last_day(last)),
        )

    def __repr__(self) -> str:
        terms = f"'{self.settlement}', '{self.dates[-1]}', {self.coupon:g}, '{self.day_count}'"
        return f"Bond.from_dates({terms}, face={self.face:g}, frequency={self.frequency})"

    @cached_property
    def _accruals(self) -> Array:
        periods, count = pairwise(self.dates), len(self.dates) - 1
        accruals = np.full(count, 1 / self.frequency)
        is_regular = self.accrues_from == self.dates[0] and not self.long_first_period
        if is_regular and self.day_count == "act/act":
            return accruals
        irregular = self._next_coupon + 1 if self.day_count == "act/act" else count
        accruals[:irregular] = [self._earned(each, each[1]) for each in islice(periods, irregular)]
        accruals[: self._next_coupon] = 0.0
        return accruals

    @property
    def accrued_interest(self) -> float:
        """The part of the next coupon earned before today; negative if the bond is ex-dividend."""
        earned = self._earned_today
        if self.is_ex_dividend:
            earned -= self._accruals[self._next_coupon]
        return float(self.face * self.coupon * earned)

    @property
    def _settles_on(self) -> date:
        return self.settlement

    @property
    def _next_coupon(self) -> int:
        """The period at whose end the next coupon is paid."""
        if self.long_first_period:
            return self.dates.index(self.long_first_period[-1]) - 1
        return bisect_right(self.dates, self.accrues_from) - 1

    @property
    def _interest(self) -> tuple[Array, Array]:
        """The years to each payment of interest, and the years of interest in it."""
        times, first = payment_times(self.maturity, self.frequency), self._next_coupon
        return times[first:], self._accruals[first:]

    @property
    def _paid_accruals(self) -> Array:
        if not self.is_ex_dividend:
            return self._accruals
        return self._accruals * (np.arange(len(self._accruals)) != self._next_coupon)

    @property
    def _yield_times(self) -> Array:
        return self._accruals.cumsum() - self._earned_today

    @property
    def _earned_today(self) -> float:
        return self._earned((self.dates[0], self.dates[1]), self.settlement)

    def _earned(self, period: tuple[date, date], until: date) -> float:
        if until <= self.accrues_from:
            return 0.0
        if self.long_first_period and period[1] <= self.long_first_period[-1]:
            if self.day_count != "act/act":
                return year_fraction(self.day_count, self.accrues_from, until, period, 1)
            return (
                sum(
                    year_fraction("act/act", max(a, self.accrues_from), min(b, until), (a, b), 1)
                    for a, b in pairwise(self.long_first_period)
                    if a < until
                )
                / self.frequency
            )
        start = max(period[0], self.accrues_from)
        if start > period[0] and self.notional_start is not None:
            period = self.notional_start, period[1]
        return year_fraction(self.day_count, start, until, period, self.frequency)

    @property
    def _calendar(self) -> tuple[Array, Array]:
        """The years from today to each of `dates`, and their day numbers."""
        years = self.maturity - np.arange(len(self.dates))[::-1] / self.frequency
        return years, np.array([day.toordinal() for day in self.dates])

    def _earned_at(self, years: Values) -> Values:
        times, numbers = self._calendar
        days = np.rint(np.interp(np.ravel(years), times, numbers)).astype(int).tolist()
        periods = [*pairwise(self.dates)]
        earned = [
            self._earned(periods[place], date.fromordinal(day)) if place < len(periods) else 0.0
            for day, place in zip(days, numbers.searchsorted(days, "right") - 1, strict=True)
        ]
        if self.is_ex_dividend:
            is_before = np.less(days, numbers[self._next_coupon + 1])
            earned = (earned - is_before * self._accruals[self._next_coupon]).tolist()
        return np.reshape(earned, np.shape(years))

    def _years_to(self, name: str, when: Any) -> float:
        if not is_date(when):
            return check_term(name, when)
        if (day := check_date(name, when)) < self.settlement:
            raise PricingError(f"{name}, {day}, is before the settlement. Leave it out.")
        times, numbers = self._calendar
        beyond = max((day - self.dates[-1]).days, 0) / 365
        return max(float(np.interp(day.toordinal(), numbers, times)), 0.0) + beyond


def check_issue(issue: DateLike, today: date) -> date:
    """The day of issue, if a bond can be held by `today`."""
    if ((day := check_date("issue", issue)) - today).days > _WHEN_ISSUED_DAYS:
        raise PricingError(f"The bond is issued on {day}, long after the settlement on {today}.")
    return day


def _long_first_period(
    given: Any, issue: date | None, dates: tuple[date, ...], months: int, is_month_end: bool
) -> tuple[date, ...]:
    """The regular dates that span the first period, if it is a long one that has not ended."""
    first_coupon = check_date("first_coupon", given)
    around = coupon_dates(dates[-1], first_coupon, months, is_month_end)[:2]
    nearest = min(around, key=lambda day: abs(day - first_coupon))
    if first_coupon <= dates[0] and abs(nearest - first_coupon).days <= _HOLIDAY_DAYS:
        return ()
    if first_coupon not in dates:
        raise PricingError(
            f"first_coupon, {first_coupon}, is no whole number of periods before the maturity, "
            f"{dates[-1]}. Check it and frequency=. An odd last period is not supported."
        )
    if issue is None:
        raise PricingError("The first coupon is still to come. Give issue=, from which it accrues.")
    regular = coupon_dates(dates[-1], issue, months, is_month_end)
    if regular[1] >= first_coupon:
        return ()
    return tuple(regular[: regular.index(first_coupon) + 1])


def _warn_of_first_coupon(issue: date, dates: list[date], last_coupon: date) -> None:
    """A bond that was issued within the period before this one may not have paid at its end."""
    if dates[0] < issue and dates[1] == last_coupon:
        warn(
            f"The bond was issued on {issue}, and is taken to have paid a short first coupon on "
            f"{last_coupon}, so issue= plays no part. If its first coupon is a long one, still to "
            "come, give first_coupon=.",
            DataWarning,
        )
