"""What every instrument has: a price, and its response to the level and the shape of the curve."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.bases.futures import Resets
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arrays import Array
from rfrate.core.checks import check_level
from rfrate.data.horizons import Horizon
from rfrate.data.units import as_rate
from rfrate.errors import PricingError
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.engines.options import Options
from rfrate.pricing.engines.sources import as_source, futures_of
from rfrate.risk.key_rates import key_rate_durations
from rfrate.risk.result import Risk
from rfrate.risk.revaluation import measure_risk

# From years to the factor by which a spread changes the value of a payment due then.
Spread = Callable[[Array], Array]

_SHIFTS = {1: 1e-4, 2: 1e-3}  # for the first derivative and the second


class Instrument(ABC):
    """Terms, and nothing of models. Each method takes its prices from a `source`.

    That is an engine, a market calibration, or a fit at its last observation and under
    `risk_premium`. Fixed payments also take a `YieldCurve`, a fit or forecast of the whole curve,
    or a function from years to discount factors.
    """

    @property
    def cash_flows(self) -> pd.Series:
        """The amounts, by the years until they are paid. Only fixed payments have them."""
        raise PricingError(
            f"{self!r} has no fixed payments, so paths of yields cannot revalue it: they say "
            "nothing of its volatility then. Leave it out of risk(), or measure it with an engine, "
            "by duration, convexity and key_rate_durations."
        )

    @property
    def _last_payment(self) -> float:
        """The years to it."""
        return self._terms().get("maturity", 0.0)

    @property
    def _resets(self) -> Resets:
        """The floating periods whose rates are still to be fixed."""
        return Resets()

    def price(self, source: Source, *, risk_premium: float = 0.0, spread: Any = 0.0) -> float:
        """The present value, with `spread` added to the continuously compounded zero rates.

        `spread` is a decimal, text such as "25bp", or a function from years to decimals.
        """
        return float(self._value(self._source(source, risk_premium), _as_factor(spread)))

    def duration(self, source: Source, *, risk_premium: float = 0.0) -> float:
        """−P′/P, in years, for a parallel shift of continuously compounded zero rates."""
        return -self._relative_derivative(source, risk_premium, order=1)

    def convexity(self, source: Source, *, risk_premium: float = 0.0) -> float:
        """P″/P, in years squared, for the same shift."""
        return self._relative_derivative(source, risk_premium, order=2)

    def key_rate_durations(
        self, source: Source, keys: Any = None, *, risk_premium: float = 0.0
    ) -> pd.Series:
        """`duration`, split among the `keys`: maturities, by default those that `source` quotes."""
        return key_rate_durations(self, self._source(source, risk_premium), keys)

    def risk(
        self, fit: PriceSource, horizon: Horizon, *, level: float = 0.95, risk_premium: float = 0.0
    ) -> Risk:
        """The distribution of value at `horizon`, with its value at risk and expected shortfall.

        `fit` is a forecast of the whole curve, or any fit. `horizon` is a number of steps, or a
        span such as "10d". Options are refused.
        """
        return measure_risk(
            self, self.cash_flows, futures_of(fit, horizon, risk_premium), check_level(level)
        )

    def _source(self, given: Source, risk_premium: float) -> PriceSource:
        return as_source(given, risk_premium, until=self._last_payment)

    def _terms(self) -> dict[str, float]:
        """Those of `maturity`, `coupon` and `strike` that a portfolio's table shows for it."""
        return {
            name: vars(self)[name]
            for name in ("maturity", "coupon", "strike")
            if name in vars(self)
        }

    @abstractmethod
    def _value(self, source: PriceSource, spread: Spread) -> float:
        """The present value."""

    def _derivative(self, source: PriceSource, order: int) -> Array:
        """The price, its derivative in a parallel shift, and the size of its parts."""
        shift, price = _SHIFTS[order], partial(self.price, source)
        down, level, up = (price(spread=each) for each in (-shift, 0.0, shift))
        change = (up - down) / 2 if order == 1 else up + down - 2 * level
        return np.array([level, change / shift**order, abs(level)])

    def _relative_derivative(self, source: Source, risk_premium: float, order: int) -> float:
        price, derivative, gross = self._derivative(self._source(source, risk_premium), order)
        if abs(price) <= 1e-12 * gross:
            raise PricingError(
                "Duration and convexity are relative to the price, which is zero. Measure the long "
                "and the short side apart, or use risk(), or price(source, spread=0.0001)."
            )
        return float(derivative / price)


class Option(Instrument):
    """An instrument that is worth just its rights to exercise, whichever side holds them."""

    @abstractmethod
    def _options(self, engine: Engine) -> Options:
        """The rights. The `engine` serves only to check the strike's units."""

    def _value(self, source: PriceSource, spread: Spread) -> float:
        engine = source.engine()
        return float(np.abs(engine.option_values(self._options(engine).scaled(spread))).sum())


def check_flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise PricingError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _as_factor(spread: Any) -> Spread:
    if not callable(spread) and abs(spread := as_rate("spread", spread)) >= 1:
        raise PricingError(
            f"A spread of {spread:g} is {spread:.0%} a year. Give it as a decimal: "
            f"{spread / 1e4:g} for {spread:g} basis points."
        )

    def factor(years: Array) -> Array:
        flat = years.ravel()
        rates = (spread(flat) if callable(spread) else spread) + np.zeros(flat.shape)
        if not np.isfinite(rates).all():
            raise PricingError("The function must give a finite spread for each maturity.")
        return np.exp(-rates * flat).reshape(years.shape)

    return factor
