"""A bond with a fixed coupon."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from rfrate.checks import check_number
from rfrate.errors import PricingError
from rfrate.pricing.cash_flows import CashFlows
from rfrate.pricing.terms import check_frequency, check_term, payment_times


@dataclass(frozen=True)
class Bond(CashFlows):
    """Coupons at even intervals counted back from `maturity`, and the face value with the last.

    Parameters
    ----------
    maturity : years from today, or a label such as "10 Yr".
    coupon : a year's coupons as a decimal fraction of the face: 0.04 for 4%, in any model's units.
    face : the amount repaid.
    frequency : coupons in a year.
    seasoned : whether it was issued before today, so that its next coupon is a full one and its
        price includes `accrued_interest`. A new bond's short first period pays in proportion.
    """

    maturity: float
    coupon: float = 0.0
    _: KW_ONLY
    face: float = 100.0
    frequency: int = 2
    seasoned: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "maturity", check_term("maturity", self.maturity))
        if self.maturity == 0:
            raise PricingError("A bond's maturity must be above zero: this one has been repaid.")
        if abs(check_number("coupon", self.coupon)) >= 1:
            raise PricingError(
                f"A coupon of {self.coupon:g} is {self.coupon:.0%} a year. Give it as a decimal: "
                f"{self.coupon / 100:g} for {self.coupon:g}%."
            )
        check_number("face", self.face, positive=True)
        check_frequency(self.frequency)

    @property
    def cash_flows(self) -> pd.Series:
        """The amounts, by the years until they are paid."""
        times = payment_times(self.maturity, self.frequency)
        periods = np.minimum(np.inf if self.seasoned else times, 1 / self.frequency)
        amounts = self.face * (self.coupon * periods + (times == self.maturity))
        return pd.Series(amounts, pd.Index(times, name="years"), name="amount")[amounts != 0]

    @property
    def accrued_interest(self) -> float:
        """The part of the next coupon earned before today. The clean price is `price` less this."""
        elapsed = 1 / self.frequency - payment_times(self.maturity, self.frequency)[0]
        return float(self.face * self.coupon * max(elapsed, 0.0)) if self.seasoned else 0.0

    def yield_to_maturity(self, price: float) -> float:
        """The decimal rate, compounded as often as coupons are paid, that gives this full price."""
        from scipy.optimize import brentq

        price = check_number("price", price, positive=True)
        times, amounts = self._payments

        def excess(rate: float) -> float:
            return float(amounts @ np.exp(-rate * times) - price)

        reach = min(100 / self.maturity, 100.0)
        if not excess(-reach) > 0 > excess(100.0):
            raise PricingError(
                f"No yield gives a price of {price:g} for a face of {self.face:g}. Give the price "
                "in the units of the face."
            )
        rate = brentq(excess, -reach, 100.0, xtol=1e-15, maxiter=500)
        return float(self.frequency * np.expm1(rate / self.frequency))
