"""Swaps and floating-rate notes by their dates, which may fall within a period."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from rfrate.bases.futures import Resets
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arguments import DateLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_number
from rfrate.data.slips import check_decimal
from rfrate.data.units import Rate
from rfrate.errors import DataWarning, PricingError, warn
from rfrate.pricing.instruments.bonds import DatedBond, check_issue
from rfrate.pricing.instruments.cash_flows import CashFlows, by_years
from rfrate.pricing.instruments.day_counts import check_date
from rfrate.pricing.instruments.portfolio import Portfolio
from rfrate.pricing.instruments.quoted_bond import QuotedBond

_FIXING_DAYS = 7  # a rate is fixed a few business days before its period


@dataclass(frozen=True)
class FloatingLeg:
    """Floating interest and the principal on a notional of 1, on the dates of `periods`.

    Once the present period's rate is paid, the leg is worth par. Until its `fixing` is known, that
    rate is taken as today's for the rest of the period. `clock` turns its dates into years, so that
    both legs of a swap discount one day alike; by default `periods` do.
    """

    periods: DatedBond
    fixing: float | None
    clock: DatedBond | None = None

    @classmethod
    def of(
        cls, periods: DatedBond, last_fixing: Rate | None, clock: DatedBond | None = None
    ) -> Self:
        """The leg, with a warning if it is running and lacks its fixing."""
        days_ahead = (periods.accrues_from - periods.settlement).days
        if last_fixing is None and days_ahead < 0:
            warn(
                f"The floating rate that was fixed on {periods.accrues_from} is not given, so it "
                f"is taken from today's curve. For an exact value give last_fixing, which in a "
                f"file of holdings is a column.",
                DataWarning,
            )
        if last_fixing is not None and days_ahead > _FIXING_DAYS:
            raise PricingError(
                f"Interest starts on {periods.accrues_from}, so no rate has been fixed yet. Leave "
                "out last_fixing."
            )
        fixing = None if last_fixing is None else check_decimal("last_fixing", last_fixing)
        return cls(periods, fixing, clock)

    @property
    def start(self) -> float:
        """The years until interest begins, which are 0 if it has."""
        periods = self.periods
        if periods.accrues_from <= periods.settlement:
            return 0.0
        return (self.clock or periods)._years_to("start", periods.accrues_from)

    @cached_property
    def times(self) -> Array:
        """The years to the end of each period."""
        periods = self.periods
        if self.clock is None or self.clock.frequency == periods.frequency:
            return periods._interest[0]
        years, days = self.clock._calendar
        return np.interp(periods._calendar[1][periods._next_coupon + 1 :], days, years)

    @property
    def earned(self) -> float:
        """The years of interest so far in the present period."""
        return self.periods._earned_today

    def flows(self, margin: float) -> tuple[Array, Array]:
        """Fixed payments of the same value, from `start` on, if `margin` is paid as well."""
        accruals = self.periods._interest[1]
        amounts = np.r_[0, margin * accruals]
        if self.fixing is None:
            amounts[:2] += self._stretch, 1 - self._stretch
        else:
            amounts[1] += 1 + self.fixing * accruals[0]
        return np.r_[self.start, self.times], amounts

    def resets(self, notional: float) -> Resets:
        """The periods whose rates are fixed after today."""
        first = 0 if self._is_ahead else 1
        payments = self.times[first:]
        fixings = np.r_[self.start, self.times][first:-1]
        return Resets(fixings, payments, np.full(len(payments), notional))

    def fixed_on(self, source: PriceSource) -> Self:
        """The leg with a `fixing`, which `source` gives if the leg has begun without one."""
        if self.fixing is not None or self._is_ahead:
            return self
        growth = 1 / source.discount(self.times[:1])[0] - 1
        accrual = self.periods._interest[1][0]  # 30/360 gives the 30th to the 31st none
        return replace(self, fixing=float(growth * self._stretch / accrual) if accrual else 0.0)

    @property
    def _is_ahead(self) -> bool:
        """Whether even the first rate is still to be fixed."""
        return self.fixing is None and self.start > 0

    @property
    def _stretch(self) -> float:
        """The present period over what is left of it, which is a day at least."""
        whole = self.periods._interest[1][0]
        return whole / max(whole - self.earned, 1 / 366) if self.earned else 1.0


@dataclass(frozen=True, repr=False)
class FloatingRateNote(CashFlows, QuotedBond):
    """A bond that pays the floating rate plus a margin. Make one with `from_dates`.

    One curve both forecasts and discounts. `cash_flows` are fixed payments of the same value.

    Parameters
    ----------
    leg : FloatingLeg
        The dates and the last fixing of the floating payments.
    margin : float
        Added to the floating rate, as a decimal.
    face : float, default 100.0
        The amount that is repaid at maturity.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> note = rfrate.FloatingRateNote.from_dates("2025-07-15", "2030-07-15")
    >>> round(note.price(curve), 6)
    100.0
    """

    leg: FloatingLeg
    margin: float
    face: float = 100.0

    @classmethod
    def from_dates(
        cls,
        settlement: DateLike,
        maturity: DateLike,
        margin: Rate = 0.0,
        last_fixing: Rate | None = None,
        *,
        day_count: str = "act/act",
        face: float = 100.0,
        frequency: int = 4,
        issue: DateLike | None = None,
    ) -> Self:
        """A note bought on `settlement`, which is today.

        Parameters
        ----------
        settlement, maturity : date or str
            Such as "2030-05-15". No date is moved for a holiday.
        margin : float or str
            Added to the floating rate: a decimal, or text such as "15bp".
        last_fixing : float or str, optional
            The floating rate of the present period, without the margin. By default it is today's
            rate until the period ends, with a warning if the period has begun.
        day_count : str
            As for `Bond.from_dates`.
        face : float
            The amount repaid.
        frequency : int
            Payments in a year.
        issue : date or str, optional
            The day from which interest runs. If it is no regular date, the first period is short.

        Returns
        -------
        FloatingRateNote
            The note.
        """
        today, face = (
            check_date("settlement", settlement),
            check_number("face", face, positive=True),
        )
        start = None if issue is None else check_issue(issue, today)
        periods = DatedBond.periods(today, maturity, start, frequency, day_count)
        return cls(FloatingLeg.of(periods, last_fixing), check_decimal("margin", margin), face)

    @property
    def maturity(self) -> float:
        """The years from today to the last payment."""
        return self.leg.periods.maturity

    @property
    def cash_flows(self) -> pd.Series:
        """Fixed payments of the same value, by the years until they are paid."""
        times, amounts = self.leg.flows(self.margin)
        return by_years(times, self.face * amounts)

    @property
    def accrued_interest(self) -> float:
        """The part of the next coupon earned before today. Without a fixing, the margin's alone."""
        return self.face * ((self.leg.fixing or 0.0) + self.margin) * self.leg.earned

    def discount_margin(self, source: Source, price: float, *, clean: bool = False) -> float:
        """The spread at which the forecast payments, discounted on `source`, give `price`.

        Parameters
        ----------
        source : PriceSource or callable
            The curve.
        price : float
            The market's, in the units of the face.
        clean : bool
            Whether `price` is without the accrued interest.

        Returns
        -------
        float
            A continuously compounded decimal.
        """
        prices = self._source(source, 0.0)
        price -= 0.0 if clean else self._on(prices).accrued_interest
        return float(Portfolio([self], prices=[price])._on(prices)._spreads[0])

    def __repr__(self) -> str:
        periods = self.leg.periods
        terms = f"'{periods.settlement}', '{periods.dates[-1]}', {self.margin:g}, {self.leg.fixing}"
        return f"FloatingRateNote.from_dates({terms}, face={self.face:g})"

    @property
    def _settles_on(self) -> date:
        return self.leg.periods.settlement

    @property
    def _face(self) -> float:
        return self.face

    @property
    def _resets(self) -> Resets:
        return self.leg.resets(self.face)

    @property
    def _note_coupons(self) -> Resets:
        return self._resets

    def _on(self, source: PriceSource) -> Self:
        return replace(self, leg=self.leg.fixed_on(source))

    def _terms(self) -> dict[str, float]:
        return {"maturity": self.maturity}
