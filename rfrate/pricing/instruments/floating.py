"""Swaps and floating-rate notes by their dates, which may fall within a period."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rfrate.bases.futures import Resets
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arguments import DateLike
from rfrate.core.arrays import Array
from rfrate.curves.terms import payment_times
from rfrate.data.slips import check_decimal
from rfrate.data.units import Rate
from rfrate.errors import DataWarning, warn
from rfrate.pricing.instruments.bonds import Bond, DatedBond
from rfrate.pricing.instruments.cash_flows import CashFlows, by_years
from rfrate.pricing.instruments.portfolio import Portfolio
from rfrate.pricing.instruments.quoted_bond import QuotedBond


@dataclass(frozen=True)
class FloatingLeg:
    """Floating interest and the principal on a notional of 1, on the dates of `periods`.

    Once the present period's rate is paid, the leg is worth par. Until its `fixing` is known, that
    rate is taken as today's for the rest of the period.
    """

    periods: DatedBond
    fixing: float | None

    @classmethod
    def of(cls, periods: DatedBond, last_fixing: Rate | None) -> Self:
        """The leg, with a warning if it is running and lacks its fixing."""
        if last_fixing is None and periods.accrues_from < periods.settlement:
            warn(
                f"The floating rate that was fixed on {periods.accrues_from} is not given, so it "
                f"is taken from today's curve. For an exact value give last_fixing, which in a "
                f"file of holdings is a column.",
                DataWarning,
            )
        fixing = None if last_fixing is None else check_decimal("last_fixing", last_fixing)
        return cls(periods, fixing)

    @property
    def times(self) -> Array:
        """The years to the end of each period."""
        return payment_times(self.periods.maturity, self.periods.frequency)

    @property
    def earned(self) -> float:
        """The years of interest so far in the present period."""
        return float(self.periods._earned_at(0.0))

    def flows(self, added_rate: float) -> tuple[Array, Array]:
        """Fixed payments of the same value, from today, if `added_rate` is paid as well."""
        accruals, amounts = self.periods._accruals, np.zeros(len(self.times) + 1)
        amounts[1:] = added_rate * accruals
        if self.fixing is None:
            amounts[:2] += self._stretch, 1 - self._stretch
        else:
            amounts[1] += 1 + self.fixing * accruals[0]
        return np.r_[0, self.times], amounts

    def resets(self, notional: float) -> Resets:
        """The periods after the present one."""
        return Resets(self.times[:-1], self.times[1:], np.full(len(self.times) - 1, notional))

    def fixed_on(self, source: PriceSource) -> Self:
        """The leg with a `fixing`, which `source` gives if it has none."""
        if self.fixing is not None:
            return self
        growth = 1 / source.discount(self.times[:1])[0] - 1
        return replace(self, fixing=float(growth * self._stretch / self.periods._accruals[0]))

    @property
    def _stretch(self) -> float:
        """The present period over what is left of it, which is a day at least."""
        whole = self.periods._accruals[0]
        return whole / max(whole - self.earned, 1 / 366)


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

        Returns
        -------
        FloatingRateNote
            The note.
        """
        periods = Bond.from_dates(
            settlement, maturity, 0, day_count, face=face, frequency=frequency
        )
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
    def _face(self) -> float:
        return self.face

    @property
    def _resets(self) -> Resets:
        return self.leg.resets(self.face)

    def _on(self, source: PriceSource) -> Self:
        return replace(self, leg=self.leg.fixed_on(source))

    def _terms(self) -> dict[str, float]:
        return {"maturity": self.maturity}
