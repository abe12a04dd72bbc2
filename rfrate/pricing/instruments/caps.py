"""Caps and floors."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from rfrate.core.arguments import Maturity, Term
from rfrate.core.arrays import Array
from rfrate.core.checks import check_number
from rfrate.curves.terms import check_frequency, check_term, payment_times
from rfrate.data.slips import check_decimal, warn_of_strike
from rfrate.data.units import Rate, as_rate
from rfrate.errors import PricingError
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.engines.options import Options
from rfrate.pricing.instruments.base import Option
from rfrate.pricing.instruments.exercise import AlongPaths, Exercise


@dataclass(frozen=True)
class _Strip(Option):
    """A caplet is a put, and a floorlet a call, on the bond that repays a loan at the strike."""

    maturity: Term
    strike: Term
    _: KW_ONLY
    frequency: int = 4
    start: Term | None = None
    notional: float = 1.0

    _right: ClassVar[str]

    def __post_init__(self) -> None:
        _periods(self.start, self.maturity, self.frequency)
        vars(self).update(maturity=check_term("maturity", self.maturity))
        vars(self).update(strike=check_decimal("strike", self.strike))
        check_number("notional", self.notional, positive=True)

    @classmethod
    def price_in_units(
        cls, engine: Engine, maturity: Maturity, strike: Rate, frequency: int, start: float | None
    ) -> float:
        """Price a notional of 1, for a strike that is in the model's units.

        Parameters
        ----------
        engine : Engine
            The model with its parameters.
        maturity, strike, frequency, start
            As for the class, but for the units of the strike.

        Returns
        -------
        float
            The price today.
        """
        unit, periods = engine.model.unit, _periods(start, maturity, frequency)
        engine._warn_if_beyond(periods[1][-1])
        options = cls._strip(
            engine, unit * as_rate("strike", strike, engine.model.units), unit, *periods
        )
        return float(np.abs(engine.option_values(options)).sum())

    def _options(self, engine: Engine) -> Options:
        periods = _periods(self.start, self.maturity, self.frequency)
        strip = self._strip(engine, self.strike, 1.0, *periods)
        return strip.scaled(lambda years: np.full(years.shape, self.notional))

    def _proceeds(self, paths: AlongPaths, exercise: Exercise) -> Array:
        """The interest, which is paid at the end of its period."""
        return paths.worth(exercise.times, exercise.gains[:, None] / exercise.factors)

    @classmethod
    def _strip(
        cls, engine: Engine, strike: float, unit: float, fixings: Array, payments: Array
    ) -> Options:
        if (owed := 1 + strike * (payments - fixings)).min() <= 0:
            raise PricingError(
                f"A strike of {strike / unit:g} loses more than everything. Check its units."
            )
        warn_of_strike(strike, engine.model.unit * engine.r0, unit)
        return Options.on(payments[:, None], owed[:, None], fixings[:, None], **{cls._right: 1.0})


class Cap(_Strip):
    """An interest-rate cap, which pays in each period any simple interest above that at its strike.

    Parameters
    ----------
    maturity : float or str
        The years until the last payment, or a label such as "5 Yr".
    strike : float or str
        A decimal or text such as "4%", whatever a model's units.
    frequency : int, default 4
        The number of payments in a year.
    start : float or str, optional
        The years until the first rate is fixed. By default one period, since today's rate is known.
    notional : float, default 1.0
        The amount on which interest is paid.
    """

    _right = "puts"


class Floor(_Strip):
    """An interest-rate floor, which pays in each period any shortfall of interest below its strike.

    Parameters
    ----------
    maturity : float or str
        The years until the last payment, or a label such as "5 Yr".
    strike : float or str
        A decimal or text such as "4%", whatever a model's units.
    frequency : int, default 4
        The number of payments in a year.
    start : float or str, optional
        The years until the first rate is fixed. By default one period, since today's rate is known.
    notional : float, default 1.0
        The amount on which interest is paid.
    """

    _right = "calls"


def _periods(start: Any, maturity: Any, frequency: int) -> tuple[Array, Array]:
    """The times at which each period's rate is fixed, and those at which it is paid."""
    maturity, frequency = check_term("maturity", maturity), check_frequency(frequency)
    first = payment_times(maturity, frequency)[0] if start is None else check_term("start", start)
    if maturity - first < 1e-9:
        raise PricingError(
            f"There is no period between the first fixing, at {first:g} years, and the maturity, "
            f"{maturity:g}. Give a longer maturity or an earlier start=."
        )
    payments = first + payment_times(maturity - first, frequency)
    return np.r_[first, payments[:-1]], payments
