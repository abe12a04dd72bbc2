"""Options on bonds, and bonds that may be called or put."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from rfrate.bases.source import PriceSource
from rfrate.core.arguments import DateLike, Maturity, Term
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_number
from rfrate.curves.terms import check_term
from rfrate.data.slips import (
    HIGHEST_USUAL_RATE,
    doubt_of_price,
    warn_of_price_per_100,
)
from rfrate.data.units import as_rate
from rfrate.errors import DataWarning, PricingError, warn
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.engines.options import SAME_TIME, Options
from rfrate.pricing.instruments.base import Option, Spread
from rfrate.pricing.instruments.bonds import Bond
from rfrate.pricing.instruments.exercise import AlongPaths, Exercise
from rfrate.pricing.instruments.quoted_bond import QuotedBond

_KINDS = ("call", "put")


@dataclass(frozen=True)
class BondOption(Option):
    """A European option on a bond, by default on the zero-coupon bond that pays 1.

    Parameters
    ----------
    expiry : float or str
        The years until the option expires, or a label such as "1 Yr".
    maturity : float or str
        The years until the bond is repaid, or a label.
    strike : float
        A clean price, in the units of the face.
    kind : {"call", "put"}, default "call"
        The right to buy the bond, or to sell it.
    coupon, face, frequency
        The bond's terms, as for `Bond`.
    """

    expiry: Term
    maturity: Term
    strike: float
    kind: str = "call"
    _: KW_ONLY
    coupon: Term = 0.0
    face: float = 1.0
    frequency: int = 2

    def __post_init__(self) -> None:
        expiry, maturity = _check_option(self.expiry, self.maturity, self.strike, self.kind)
        vars(self).update(expiry=expiry, maturity=maturity, coupon=as_rate("coupon", self.coupon))
        _check_exercise_price(self._bond, "The strike", expiry, self.strike)

    @staticmethod
    def price_on_zero(
        engine: Engine, expiry: Maturity, maturity: Maturity, strike: float, kind: str
    ) -> float:
        """Price an option on the bond that pays 1, and warn only of a strike far from its price.

        Parameters
        ----------
        engine : Engine
            The model with its parameters.
        expiry, maturity, strike, kind
            As for the class.

        Returns
        -------
        float
            The price today.
        """
        expiry, maturity = _check_option(expiry, maturity, strike, kind)
        engine._warn_if_beyond(maturity)
        if doubt := doubt_of_price("The strike", strike, 1.0, least=0.0):
            warn(doubt, DataWarning)
        options = _european([maturity], [1.0], expiry, strike, kind)
        return float(np.abs(engine.option_values(options))[0])

    @property
    def _bond(self) -> Bond:
        terms = {"face": self.face, "frequency": self.frequency, "seasoned": True}
        return Bond(self.maturity, self.coupon, **terms)  # type: ignore[arg-type]

    def _options(self, engine: Engine) -> Options:
        bond = self._bond
        times, amounts = bond._payments
        if self.maturity - self.expiry <= SAME_TIME:
            times, amounts = times[-1:], np.array([self.face])
        strike = self.strike + float(bond._accrued_at(self.expiry))
        return _european(times, amounts, self.expiry, strike, self.kind)


@dataclass(frozen=True, init=False, repr=False)
class CallableBond(QuotedBond, Option):
    """A bond that its issuer may repay early, or that its holder may hand back.

    Exercise pays the accrued interest as well, and a coupon due on that day in any case.

    Parameters
    ----------
    bond : Bond
        The bond without those rights.
    calls : mapping, optional
        The issuer's rights: clean prices, in the units of the face, by years from today. For a bond
        made by `Bond.from_dates`, a key may be a date.
    puts : mapping, optional
        The holder's rights, in the same form.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": "1%"})
    >>> bond = rfrate.CallableBond(rfrate.Bond(10, "5%"), calls={3: 101, 5: 100})
    >>> round(bond.price(engine), 2), round(bond.bond.price(engine), 2)
    (101.1, 105.6)
    """

    bond: Bond
    _calls: tuple[tuple[float, float], ...]
    _puts: tuple[tuple[float, float], ...]

    def __init__(
        self,
        bond: Bond,
        calls: Mapping[Any, float] | None = None,
        puts: Mapping[Any, float] | None = None,
    ) -> None:
        if not isinstance(bond, Bond):
            raise PricingError(f"bond must be a Bond, such as Bond(10, 0.04), not {bond!r}.")
        schedules = {
            "_calls": _schedule(bond, "call", calls),
            "_puts": _schedule(bond, "put", puts),
        }
        vars(self).update(bond=bond, **schedules)
        for years, price in self._puts:
            if price > (call := self.calls.get(years, math.inf)):
                raise PricingError(
                    f"At {years:g} years the bond may be put at {price:g} and called at {call:g}, "
                    "so its value depends on who acts first. Give a put price up to the call's."
                )

    @property
    def calls(self) -> dict[float, float]:
        """The issuer's prices, by years from today."""
        return dict(self._calls)

    @property
    def puts(self) -> dict[float, float]:
        """The holder's prices, by years from today."""
        return dict(self._puts)

    @property
    def maturity(self) -> float:
        """The years from today to the last payment, if no right is used."""
        return self.bond.maturity

    @property
    def coupon(self) -> float:
        """The yearly coupon, as a decimal fraction of the face."""
        return self.bond.coupon

    @property
    def _face(self) -> float:
        return self.bond.face

    @property
    def accrued_interest(self) -> float:
        """The part of the next coupon earned before today."""
        return self.bond.accrued_interest

    @property
    def face(self) -> float:
        """The amount that is repaid at maturity."""
        return self.bond.face

    def yield_to_call(
        self, price: float, when: DateLike | float | None = None, *, clean: bool = False
    ) -> float:
        """The yield at a price, if the bond is called.

        Parameters
        ----------
        price : float
            The market's price, in the units of the face.
        when : date, str or float, optional
            The date or the years of one of the calls. By default the first.
        clean : bool, default False
            Whether `price` is without the accrued interest.

        Returns
        -------
        float
            A decimal, compounded as often as coupons are paid.
        """
        calls = {years: paid for years, paid in self._calls if years > SAME_TIME}
        years = min(calls, default=None) if when is None else self.bond._years_to("when", when)
        if years not in calls:
            raise PricingError(
                f"This bond has no call {'after today' if when is None else f'at {when}'}. Give "
                "one of its calls, or use yield_to_worst."
            )
        return self.bond._yield_to(years, calls[years], price, clean)

    def yield_to_worst(self, price: float, *, clean: bool = False) -> float:
        """The lowest of the yield to maturity and the yields to each call after today.

        Parameters
        ----------
        price : float
            The market's price, in the units of the face.
        clean : bool, default False
            Whether `price` is without the accrued interest.

        Returns
        -------
        float
            A decimal, compounded as often as coupons are paid.
        """
        calls = (call for call in self._calls if call[0] > SAME_TIME)
        to_calls = (self.bond._yield_to(*call, price, clean) for call in calls)
        return min([self.bond.yield_to_maturity(price, clean=clean), *to_calls])

    def _terms(self) -> dict[str, float]:
        return self.bond._terms()

    def __repr__(self) -> str:
        rights = {"calls": self._calls, "puts": self._puts}
        listed = (
            f", {name}={{{', '.join(f'{years:.6g}: {price:g}' for years, price in pairs)}}}"
            for name, pairs in rights.items()
            if pairs
        )
        return f"CallableBond({self.bond!r}{''.join(listed)})"

    @property
    def _settles_on(self) -> date | None:
        return self.bond._settles_on

    @property
    def _fixed_part(self) -> Bond:
        return self.bond

    def _value(self, source: PriceSource, spread: Spread) -> float:
        return self._optional_value(source, spread) + self.bond._value(source, spread)

    def _options(self, engine: Engine) -> Options | None:
        calls, puts = self.calls, self.puts
        if not (exercises := sorted(calls | puts)):
            return None
        accrued = self.bond._accrued_at(np.array(exercises))
        return Options.on(
            *self.bond._payments,
            exercises,
            puts=accrued + [puts.get(years, -math.inf) for years in exercises],
            calls=accrued + [calls.get(years, math.inf) for years in exercises],
        )

    def _of_rights(self, values: Array) -> Array:
        return values

    def _proceeds(self, paths: AlongPaths, exercise: Exercise) -> Array:
        """The lump sum, in place of the later payments."""
        amounts = np.c_[exercise.strikes, -exercise.amounts * exercise.is_used[:, None]]
        return paths.worth(np.r_[exercise.time, exercise.times], amounts)


def _european(times: Any, amounts: Any, expiry: float, strike: float, kind: str) -> Options:
    if times[-1] - expiry <= SAME_TIME:  # the payoff is known: the right to demand it, for nothing
        gain = max((amounts[-1] - strike) * (1 if kind == "call" else -1), 0.0)
        return Options.on(expiry, 0.0, expiry, puts=gain)
    return Options.on(times, amounts, expiry, **{f"{kind}s": strike})


def _check_option(expiry: Any, maturity: Any, strike: float, kind: str) -> tuple[float, float]:
    first, last = check_term("expiry", expiry), check_term("maturity", maturity)
    if last < first:
        raise PricingError(
            f"The bond matures at {last:g} years, before the option expires at {first:g}. "
            "Count both from today."
        )
    check_number("strike", strike, positive=True)
    check_choice("kind", kind, _KINDS)
    return first, last


def _check_exercise_price(bond: Bond, name: str, years: float, price: float) -> None:
    # A low coupon leaves the bond well below its face, the more so the longer it has to run.
    least = math.exp(-HIGHEST_USUAL_RATE * (bond.maturity - years)) / 2
    least = max(least, min(bond.coupon / HIGHEST_USUAL_RATE, 0.5), 0.015)
    if doubt := doubt_of_price(name, price, bond.face, least):
        raise PricingError(doubt)
    warn_of_price_per_100(name, price, bond.face)
    if price > 1.5 * bond.face:
        warn(f"{name} is {price:g}, far above the face of {bond.face:g}. Check it.", DataWarning)


def _schedule(bond: Bond, kind: str, given: Any) -> tuple[tuple[float, float], ...]:
    """The rights before maturity, as ascending pairs of years and price."""
    if given is None:
        return ()
    if not isinstance(given, Mapping | pd.Series):
        raise PricingError(
            f"{kind}s must map years to prices, such as {{3: 100, 4: 100}}, not {given!r}."
        )
    rights: dict[float, float] = {}
    for when, quoted in given.items():
        years = bond._years_to(f"A {kind}'s time", when)
        price = check_number(f"The {kind} price at {when}", quoted, positive=True)
        is_last = abs(years - bond.maturity) <= SAME_TIME
        if years > bond.maturity + SAME_TIME or (is_last and price != bond.face):
            raise PricingError(
                f"The {kind} at {when} comes {'as' if is_last else 'after'} the bond matures, "
                f"{bond.maturity:g} years from today. Give times before that, counted from today."
            )
        _check_exercise_price(bond, f"The {kind} price at {when}", years, price)
        if rights.setdefault(years, price) != price:
            raise PricingError(f"There are two {kind} prices at {years:g} years. Keep one.")
    return tuple(sorted(pair for pair in rights.items() if pair[0] < bond.maturity - SAME_TIME))
