"""What a bond and a portfolio share: fixed payments, and their price and risk."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array
from rfrate.checks import check_level
from rfrate.errors import PricingError
from rfrate.pricing.curve import YieldCurve
from rfrate.pricing.revaluation import Fitted, simulate_values
from rfrate.pricing.risk import Risk


class CashFlows(ABC):
    """Fixed payments. Each method discounts them by a `source`, which is one of:

    - a `YieldCurve`;
    - a `Fit`, at its last observation and under `risk_premium`;
    - a function from years to discount factors, such as ``partial(model.bond_price, params, r0)``.
    """

    @property
    @abstractmethod
    def cash_flows(self) -> pd.Series:
        """The amounts, by the years until they are paid."""

    def price(self, source: Any, *, risk_premium: float = 0.0) -> float:
        """The present value of all the payments."""
        return float(self._present_values(source, risk_premium).sum())

    def duration(self, source: Any, *, risk_premium: float = 0.0) -> float:
        """−P′/P, in years, for a parallel shift of continuously compounded zero rates."""
        return self._mean_time(source, risk_premium, power=1)

    def convexity(self, source: Any, *, risk_premium: float = 0.0) -> float:
        """P″/P, in years squared, for the same shift."""
        return self._mean_time(source, risk_premium, power=2)

    def risk(
        self, fit: Fitted, horizon: int, *, level: float = 0.95, risk_premium: float = 0.0
    ) -> Risk:
        """The distribution of value after `horizon` steps, with its value at risk and shortfall.

        The rate follows the fitted model. On each path, the payments still to come are priced by it
        under `risk_premium`, and those received have earned the short rate. With a Bayesian fit,
        a path's own draw drives its rate and sets how far prices respond to that rate.
        """
        check_level(level)
        if not _is_fit(fit):
            raise PricingError(
                "Risk needs a fitted model to simulate, such as HullWhite(rates, curve=curve)"
                f".fit(), not a {type(fit).__name__}."
            )
        price = self.price(fit, risk_premium=risk_premium)
        values = simulate_values(fit, *self._payments, horizon, risk_premium)
        return Risk(price, values, horizon * fit.model.dt, level)

    @property
    def _payments(self) -> tuple[Array, Array]:
        flows = self.cash_flows
        return flows.index.to_numpy(), flows.to_numpy()

    def _present_values(self, source: Any, risk_premium: float) -> Array:
        times, amounts = self._payments
        if _is_fit(source):
            model, today = source.model, source.model.sample.values[-1:]
            prices = model.future_bond_prices(source.params, today, times, risk_premium, after=0)
            return amounts * prices[0]
        discount = source.discount if isinstance(source, YieldCurve) else source
        if not callable(discount):
            raise PricingError(
                "Payments are discounted by a YieldCurve, a fit (model.fit()) or a function of the "
                f"maturity, not a {type(source).__name__}. For par yields, use "
                "YieldCurve.from_par_yields."
            )
        if risk_premium:
            raise PricingError("risk_premium is for a fit: a curve's prices hold theirs already.")
        factors = np.asarray(discount(times), dtype=float)
        if factors.shape != times.shape or not np.isfinite(factors).all():
            raise PricingError("The function must give a finite discount factor for each maturity.")
        return amounts * factors

    def _mean_time(self, source: Any, risk_premium: float, power: int) -> float:
        values = self._present_values(source, risk_premium)
        if abs(values.sum()) <= 1e-12 * np.abs(values).sum():
            raise PricingError(
                "Duration and convexity are relative to the price, which is zero. Measure the long "
                "and the short side apart, or use risk()."
            )
        return float(values @ self._payments[0] ** power / values.sum())


def _is_fit(source: Any) -> bool:
    return hasattr(source, "model") and hasattr(source, "params_for_paths")
