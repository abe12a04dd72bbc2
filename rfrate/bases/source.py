"""Whatever can price: a curve, an engine, a fit, a market calibration or a curve forecast."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import date
from typing import Any, TypeAlias, overload

import rfrate
from rfrate.bases.futures import Futures
from rfrate.core.arguments import Maturities, Maturity
from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.data.horizons import Horizon
from rfrate.errors import DataWarning, PricingError, warn

# A payment this many times as far off as the longest quote rests on extrapolation alone.
_FARTHEST_EXTRAPOLATION = 1.25


class PriceSource(ABC):
    """Base class of what instruments are priced on: curves, engines, fits and calibrations.

    Each has `discount`. A source that cannot price options or simulate says so, with the remedy.
    """

    # Shared in the package: _quoted, _key_maturities, _for_engine, _warn_if_beyond,
    # _warn_if_illiquid.

    @overload
    def discount(self, maturity: Maturity) -> float: ...
    @overload
    def discount(self, maturity: Maturities) -> Array: ...
    @abstractmethod
    def discount(self, maturity: Maturity | Maturities) -> float | Array:
        """The discount factor: the price today of 1 paid at a maturity.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.

        Returns
        -------
        float or ndarray
            A factor for each maturity.
        """

    def engine(self, risk_premium: float = 0.0) -> "rfrate.Engine":
        """The one-factor model that prices options, where the source has one.

        Parameters
        ----------
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        Engine
            The model with its parameters and today's rate.
        """
        raise PricingError(
            f"An option's price needs a one-factor model's volatility, which a {self._noun} does "
            "not have. Give an engine, such as HullWhite(curve=curve).engine({'beta': 0.05, "
            "'sigma': 0.01}), a fit of such a model, or the result of calibrate_to_market."
        )

    def _for_engine(self, spread: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """The factor on `engine()`'s prices that gives this source's times `spread`."""
        return spread

    def _at_premium(self, risk_premium: float) -> "PriceSource":
        """The source under this market price of risk. Only a one-factor fit lacks one so far."""
        if risk_premium:
            raise PricingError(
                f"risk_premium is for a fit of one rate: the prices of a {self._noun} already "
                "include a risk premium. Leave it out."
            )
        return self

    def _futures(self, horizon: Horizon, risk_premium: float) -> Futures:
        """The simulated paths on which `risk` revalues."""
        raise PricingError(
            "Risk needs a fitted model to simulate, or a forecast of the whole curve, not a "
            f"{self._noun}. Give rfrate.forecast(yields, horizon), or a fit such as "
            "HoLee(rates).fit()."
        )

    def _warn_if_beyond(self, years: float, subject: str = "Payments run") -> None:
        """Warn if prices that far out rest on the extrapolation of a curve."""
        if years > _FARTHEST_EXTRAPOLATION * self._reach:
            warn(
                f"{subject} until year {years:.4g}, but the longest maturity quoted today is "
                f"{self._reach:.3g} years. Beyond it the last forward rate is held, so these "
                "figures are extrapolated. Add longer maturities to the curve, or give it an "
                f"ultimate forward rate with {argument('extrapolate()')}.",
                DataWarning,
            )

    def _warn_if_illiquid(self, years: float) -> None:
        """Warn if a shock moves rates that far out which an ultimate forward rate would hold."""
        if years > self._last_liquid + 1e-6:
            warn(
                f"Payments run until year {years:.4g}, beyond the curve's last liquid point of "
                f"{self._last_liquid:.3g} years. Shocks, durations and DV01 move every zero rate, "
                "and do not rebuild the curve towards its ultimate forward rate. For the risk to "
                "the liquid quotes, shock those and build the curve again.",
                DataWarning,
            )

    @property
    def _last_liquid(self) -> float:
        """The years from which its forward rate tends to an ultimate one."""
        return math.inf

    @property
    def _date(self) -> date | None:
        """The day of the prices, where it is known."""
        return None

    @property
    def _quoted(self) -> Array | None:
        """The maturities of the market's quotes, if the prices are drawn through them."""
        return None

    @property
    def _reach(self) -> float:
        """The years beyond which its prices rest on nothing but a flat forward rate."""
        return math.inf if self._quoted is None else float(self._quoted[-1])

    @property
    def _key_maturities(self) -> Array | None:
        """The default key rates, if not the usual ones."""
        return self._quoted

    @property
    def _noun(self) -> str:
        return type(self).__name__


# What instruments are priced on: one of the above, or a function from years to discount factors.
Source: TypeAlias = PriceSource | Callable[[Array], Any]
