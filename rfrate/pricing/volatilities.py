"""The market's two ways to quote a swaption: Bachelier's normal volatility, and Black's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.data.slips import check_decimal
from rfrate.data.units import Rate
from rfrate.errors import DataWarning, PricingError, SettingError, warn

VOLATILITIES = ("normal", "black")
_ROOT_2PI = np.sqrt(2 * np.pi)
_MOST_ITERATIONS = 100


def black_shift_for(model: "rfrate.RfRate", kind: str, given: Rate | None) -> float:
    """The decimal shift of Black quotes: as `given`, or else that of a model of any rate.

    A shift changes nothing else in such a model. One of positive rates needs its shift for itself,
    so there it says nothing of the quotes.
    """
    if given is not None:
        if kind != "black":
            raise SettingError(
                f"{argument('black_shift')} describes Black quotes: pass "
                f"{argument('volatility', 'black')}."
            )
        return check_decimal("black_shift", given)
    if kind != "black" or not model.shift:
        return 0.0
    shift = model.unit * model.shift
    if not model.positive_rates:
        return shift
    warn(
        f"The model has a shift of {shift:.2%}, and the Black volatilities are taken as "
        f"unshifted. Say which they are, with {argument('black_shift', 0)} or "
        f"{argument('black_shift', shift)}.",
        DataWarning,
    )
    return 0.0


@dataclass(frozen=True, eq=False)
class SwaptionMarket:
    """Between volatilities of one `kind` and the prices of swaptions that are out of the money.

    The other fields have a decimal value for each swaption, on a notional of 1. Black's formula
    applies to the rates plus `shift`.
    """

    kind: str
    expiries: Array
    forwards: Array
    strikes: Array
    annuities: Array
    shift: float = 0.0

    def require_quotable(self, name: Callable[[int], str]) -> None:
        """Raise if Black's formula is asked of a rate that is not above zero."""
        if self.kind == "black" and (is_bad := self._rates[0] <= 0).any():
            first = int(is_bad.argmax())
            raise PricingError(
                f"{name(first)} has a forward rate of {self.forwards[first]:.3%} and a strike of "
                f"{self.strikes[first]:.3%}. No price has a Black volatility unless both are "
                f"above {f'{-self.shift:.2%}' if self.shift else 'zero'}. Use "
                f"{argument('volatility', 'normal')}, or give the shift of shifted quotes as "
                f"{argument('black_shift')}."
            )

    def prices(self, volatilities: Array) -> Array:
        """The prices at these volatilities."""
        return self.annuities * self._value_and_slope(volatilities * np.sqrt(self.expiries))[0]

    def volatilities(self, prices: Array) -> Array:
        """The volatilities of these prices: 0 for no price, and infinity for more than Black's."""
        from scipy.special import ndtri

        wanted, is_normal = prices / self.annuities, self.kind == "normal"
        most = np.inf if is_normal else self._rates[0]
        is_inside = (wanted > 1e-300) & (wanted < most * (1 - 1e-12))
        value = np.where(is_inside, wanted, 0.1 * np.minimum(most, 1))
        # These are exact at the money. Away from it, the log price is concave in the deviation.
        start = value * _ROOT_2PI if is_normal else 2 * ndtri((1 + value / most) / 2)
        deviations = np.maximum(start, self._distances / np.sqrt(-2 * np.log(value * 1e-2)))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ITERATIONS if self._distances.any() else 0):
                found, slope = self._value_and_slope(deviations)
                move = np.nan_to_num(np.log(value / found) * found / slope / deviations, nan=1.0)
                deviations = deviations * (1 + move.clip(-0.5, 1))
                if np.abs(move).max() < 1e-9:
                    break
        outside = np.where(wanted > 1e-300, np.inf, 0.0)
        return np.where(is_inside, deviations / np.sqrt(self.expiries), outside)

    @property
    def _rates(self) -> Array:
        """The lesser and the greater of each forward rate and its strike, shifted."""
        return np.sort([self.forwards, self.strikes], axis=0) + self.shift

    @property
    def _distances(self) -> Array:
        if self.kind == "normal":
            return np.abs(self.forwards - self.strikes)
        return np.abs(np.log((self.forwards + self.shift) / (self.strikes + self.shift)))

    def _value_and_slope(self, deviations: Array) -> tuple[Array, Array]:
        """For an annuity of 1, by the standard deviation at expiry."""
        from scipy.special import ndtr

        d = -self._distances / deviations
        if self.kind == "normal":
            density = np.exp(-(d**2) / 2) / _ROOT_2PI
            return deviations * (density + d * ndtr(d)), density
        low, high = self._rates
        d = d + deviations / 2
        return low * ndtr(d) - high * ndtr(d - deviations), low * np.exp(-(d**2) / 2) / _ROOT_2PI
