"""What straight and callable bonds share: a clean price, and a spread to the market's."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rfrate.bases.source import Source
from rfrate.core.arrays import Array
from rfrate.core.checks import check_number
from rfrate.data.slips import warn_of_price_per_100, warn_of_spread
from rfrate.data.units import Rate
from rfrate.errors import PricingError
from rfrate.pricing.instruments.base import Instrument, check_flag
from rfrate.risk.key_rates import BASIS_POINT

_WIDEST_SPREAD = 0.99


class QuotedBond(Instrument):
    """A bond whose full `price` holds some accrued interest."""

    @property
    @abstractmethod
    def accrued_interest(self) -> float:
        """The part of the next coupon earned before today."""

    @property
    @abstractmethod
    def _face(self) -> float:
        """The amount that is repaid at maturity."""

    def clean_price(
        self,
        source: Source,
        *,
        risk_premium: float = 0.0,
        spread: Rate | Callable[[Array], Any] = 0.0,
    ) -> float:
        """The bond's `price` less its `accrued_interest`.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        spread : float, str or callable, default 0.0
            Added to the continuously compounded zero rates: a decimal, text such as "25bp", or a
            function from years to decimals.

        Returns
        -------
        float
            The clean price, in the units of the face.
        """
        prices = self._source(source, risk_premium)
        return self.price(prices, spread=spread) - self._on(prices).accrued_interest

    def option_adjusted_spread(
        self, source: Source, price: float, *, clean: bool = False, risk_premium: float = 0.0
    ) -> float:
        """The spread over the source's zero rates that gives the market's price.

        For a bond without calls or puts it is the Z-spread, and for a floating-rate note the
        discount margin.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        price : float
            The market's price, in the units of the face.
        clean : bool, default False
            Whether `price` is without the accrued interest.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            A continuously compounded decimal.
        """
        from scipy.optimize import brentq

        at = partial(self.price, source, risk_premium=risk_premium)
        full = check_number("price", price, positive=True)
        if check_flag("clean", clean):
            full += self._on(self._source(source, risk_premium)).accrued_interest

        def excess(spread: float) -> float:
            return math.log(max(at(spread=spread), 1e-300) / full)

        near, side = 0.0, math.copysign(1, excess(0.0))
        for far in side * np.array([0.01, 0.05, 0.2, _WIDEST_SPREAD]):
            if side * excess(far) < 0:
                spread = float(brentq(excess, near, far, xtol=1e-11))
                warn_of_price_per_100("The price", price, self._face)
                warn_of_spread(spread, price)
                return spread
            near = far
        raise PricingError(
            f"No spread gives a price of {price:g}. Give the price in the units of the face, "
            "and within what a call or a put today allows."
        )

    def effective_duration(
        self,
        source: Source,
        price: float | None = None,
        *,
        clean: bool = False,
        risk_premium: float = 0.0,
    ) -> float:
        """The duration with any calls and puts allowed for, at the spread that gives a price.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        price : float, optional
            The market's price, whose option-adjusted spread is held. Without it the spread is zero.
        clean : bool, default False
            Whether `price` is without the accrued interest.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            The duration, in years.
        """
        prices, spread = self._source_to_shock(source, risk_premium), 0.0
        if price is not None:
            spread = self.option_adjusted_spread(prices, price, clean=clean)
        down, level, up = (self._shocked(prices, x, spread) for x in (-BASIS_POINT, 0, BASIS_POINT))
        return (down - up) / (2 * BASIS_POINT * level)
