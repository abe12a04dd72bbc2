"""Interest-rate swaps, and options to enter them."""

from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from rfrate.bases.futures import Resets
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arguments import DateLike, Term
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_number
from rfrate.core.wording import argument
from rfrate.curves.terms import check_frequency, check_term, payment_times
from rfrate.data.slips import check_decimal, warn_of_strike
from rfrate.data.units import Rate
from rfrate.errors import PricingError
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.engines.options import Options
from rfrate.pricing.instruments.base import Option, Spread, check_flag
from rfrate.pricing.instruments.bonds import DatedBond
from rfrate.pricing.instruments.cash_flows import CashFlows, by_years
from rfrate.pricing.instruments.day_counts import check_date
from rfrate.pricing.instruments.floating import FloatingLeg
from rfrate.pricing.volatilities import VOLATILITIES, SwaptionMarket, black_shift_for


@dataclass(frozen=True)
class Swap(CashFlows):
    """An interest-rate swap of a fixed rate against a floating one.

    One curve both forecasts and discounts. The floating leg is then worth the notional at the start
    less the notional at the end, and `cash_flows` shows it so. In `risk`, each period's rate is
    fixed on the path's curve. For a swap as it is traded, use `from_dates`.

    Parameters
    ----------
    start : float or str
        The years until interest begins, or a label such as "6 Mo".
    tenor : float or str
        The years from then to the last payment. A short period comes first.
    strike : float or str
        The fixed rate: a decimal or text such as "4%", whatever a model's units.
    payer : bool, default True
        Whether the holder pays the fixed rate.
    frequency : int, default 1
        The number of payments in a year, on both legs.
    notional : float, default 1.0
        The amount on which interest is paid.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> round(rfrate.Swap(0, 10, 0.0).par_rate(curve), 4)
    0.0436
    """

    start: Term
    tenor: Term
    strike: Term
    payer: bool = True
    frequency: int = 1
    _: KW_ONLY
    notional: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(start=check_term("start", self.start), tenor=_check_tenor(self.tenor))
        vars(self).update(strike=check_decimal("strike", self.strike))
        check_flag("payer", self.payer)
        check_frequency(self.frequency)
        check_number("notional", self.notional, positive=True)

    @staticmethod
    def from_dates(
        settlement: DateLike,
        maturity: DateLike,
        strike: Rate,
        payer: bool = True,
        last_fixing: Rate | None = None,
        *,
        day_count: str = "act/act",
        frequency: int = 1,
        notional: float = 1.0,
        start: DateLike | None = None,
        float_frequency: int | None = None,
        float_day_count: str | None = None,
    ) -> "RunningSwap":
        """A swap by its dates, valued on `settlement`, which is today. Its price includes accruals.

        Parameters
        ----------
        settlement, maturity : date or str
            Such as "2030-05-15". The periods count back from `maturity`.
        strike : float or str
            The fixed rate: a decimal, or text such as "4%".
        payer : bool
            Whether the holder pays the fixed rate.
        last_fixing : float or str, optional
            The floating rate of the present period. By default it is today's rate until the period
            ends, with a warning if the period has begun.
        day_count : str
            Of the fixed leg, as for `Bond.from_dates`.
        frequency : int
            Fixed payments in a year.
        notional : float
            The amount on which interest is paid.
        start : date or str, optional
            The day from which interest runs, before or after `settlement`. If it is no regular
            date of a leg, that leg's first period is short. By default the swap began long ago.
        float_frequency, float_day_count : optional
            Those of the floating leg. By default the fixed leg's.

        Returns
        -------
        Swap
            The swap.
        """
        today = check_date("settlement", settlement)
        first = None if start is None else check_date("start", start)
        fixed = DatedBond.periods(today, maturity, first, frequency, day_count)
        floating = DatedBond.periods(
            today,
            maturity,
            first,
            frequency if float_frequency is None else float_frequency,
            day_count if float_day_count is None else float_day_count,
        )
        leg = FloatingLeg.of(floating, last_fixing, clock=fixed)
        tenor = fixed.maturity - leg.start
        return RunningSwap(leg.start, tenor, strike, payer, frequency, notional=notional, leg=leg)

    @property
    def maturity(self) -> float:
        """The years from today to the last payment."""
        return self.start + self.tenor

    @property
    def cash_flows(self) -> pd.Series:
        """Fixed payments of the same value, by the years until they are paid."""
        times, amounts = fixed_leg(self.start, self.tenor, self.frequency, self.strike)
        size = self.notional if self.payer else -self.notional
        return by_years(np.r_[self.start, times], size * np.r_[1, -amounts])

    @property
    def _resets(self) -> Resets:
        payments, _ = fixed_periods(self.start, self.tenor, self.frequency)
        size = self.notional if self.payer else -self.notional
        return Resets(np.r_[self.start, payments[:-1]], payments, np.full(len(payments), size))

    def par_rate(self, source: Source, *, risk_premium: float = 0.0) -> float:
        """The fixed rate at which the swap is worth nothing.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            A decimal.
        """
        return self._market(self._source(source, risk_premium))[0]

    def _terms(self) -> dict[str, float]:
        return {"maturity": self.maturity, "strike": self.strike}

    def _market(self, source: PriceSource) -> tuple[float, float]:
        """The par rate, and the annuity: the value of a fixed rate of 1 on a notional of 1."""
        times, accruals = fixed_periods(self.start, self.tenor, self.frequency)
        factors = source.discount(np.append(self.start, times))
        annuity = float(accruals @ factors[1:])
        return float(factors[0] - factors[-1]) / annuity, annuity

    def _value(self, source: PriceSource, spread: Spread) -> float:
        warn_of_strike(self.strike, self._market(source)[0])
        return super()._value(source, spread)


@dataclass(frozen=True, kw_only=True, repr=False)
class RunningSwap(Swap):
    """What `Swap.from_dates` gives."""

    leg: FloatingLeg

    @property
    def cash_flows(self) -> pd.Series:
        """Fixed payments of the same value, by the years until they are paid."""
        (times, amounts), (paid, accruals) = self.leg.flows(0.0), self._fixed_leg._interest
        amounts[-1] -= 1
        years, places = np.unique(np.r_[times, paid], return_inverse=True)
        net = np.bincount(places, np.r_[amounts, -self.strike * accruals])
        return by_years(years, (self.notional if self.payer else -self.notional) * net)

    def __repr__(self) -> str:
        fixed, floating = self._fixed_leg, self.leg.periods
        terms = f"'{fixed.settlement}', '{fixed.dates[-1]}', {self.strike:g}, {self.payer}"
        terms += f", {self.leg.fixing}, notional={self.notional:g}"
        if fixed.accrues_from > fixed.dates[0]:
            terms += f", start='{fixed.accrues_from}'"
        if floating.frequency != fixed.frequency:
            terms += f", frequency={fixed.frequency}, float_frequency={floating.frequency}"
        return f"Swap.from_dates({terms})"

    @property
    def _settles_on(self) -> date:
        return self.leg.periods.settlement

    @property
    def _fixed_leg(self) -> DatedBond:
        return self.leg.clock or self.leg.periods

    @property
    def _resets(self) -> Resets:
        return self.leg.resets(self.notional if self.payer else -self.notional)

    def _on(self, source: PriceSource) -> Self:
        return replace(self, leg=self.leg.fixed_on(source))

    def _market(self, source: PriceSource) -> tuple[float, float]:
        (times, amounts), (paid, accruals) = self.leg.flows(0.0), self._fixed_leg._interest
        factors, annuity = source.discount(times), float(accruals @ source.discount(paid))
        return float(amounts @ factors - factors[-1]) / annuity, annuity


@dataclass(frozen=True)
class Swaption(Option):
    """The right to enter a `Swap` on a later date.

    Parameters
    ----------
    expiry : float or str
        The years until the option expires and the swap starts, or a label such as "1 Yr".
    tenor : float or str
        The years from then to the swap's last payment.
    strike : float or str
        The fixed rate: a decimal or text such as "4%", whatever a model's units.
    payer : bool, default True
        Whether the holder would pay the fixed rate.
    frequency : int, default 1
        The number of payments in a year.
    bermudan : bool, default False
        Whether it may also be exercised at each later payment date but the last, into what is left
        of the swap.
    notional : float, default 1.0
        The amount on which interest is paid.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
    >>> engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": "1%"})
    >>> round(rfrate.Swaption(1, 9, "4.3%", bermudan=True).price(engine), 4)
    0.0495
    """

    expiry: Term
    tenor: Term
    strike: Term
    payer: bool = True
    frequency: int = 1
    bermudan: bool = False
    _: KW_ONLY
    notional: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(expiry=check_term("expiry", self.expiry))
        vars(self).update(tenor=self.swap.tenor, strike=self.swap.strike)
        check_flag("bermudan", self.bermudan)

    @property
    def maturity(self) -> float:
        """The years from today to the swap's last payment."""
        return self.expiry + self.tenor

    @property
    def swap(self) -> Swap:
        """The swap that exercise at `expiry` starts."""
        terms = self.expiry, self.tenor, self.strike, self.payer, self.frequency
        return Swap(*terms, notional=self.notional)

    def implied_volatility(
        self,
        source: Source,
        volatility: str = "normal",
        *,
        risk_premium: float = 0.0,
        black_shift: Rate | None = None,
    ) -> float:
        """The volatility at which the market would quote the source's price of a European swaption.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        volatility : {"normal", "black"}, default "normal"
            Bachelier's volatility, or Black's.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        black_shift : float or str, optional
            The decimal by which Black quotes are shifted, as for `calibrate_to_market`.

        Returns
        -------
        float
            A decimal, per √year.
        """
        kind = check_choice("volatility", volatility, VOLATILITIES)
        if self.bermudan or not self.expiry:
            raise PricingError("Only a European swaption that has yet to expire has a volatility.")
        engine = self._source(source, risk_premium).engine()
        forward, annuity = self.swap._market(engine)
        shift = black_shift_for(engine.model, kind, black_shift)
        quote = np.c_[[self.expiry, forward, self.strike, annuity]]
        market = SwaptionMarket(kind, quote[0], quote[1], quote[2], quote[3], shift)
        market.require_quotable(lambda _: "This swaption")
        # Out of the money, the whole price is time value, and no digits are lost.
        terms = self.expiry, self.tenor, self.strike, self.strike >= forward, self.frequency
        (found,) = market.volatilities(np.array([Swaption(*terms).price(engine)]))
        if not np.isfinite(found):
            raise PricingError(
                "No Black volatility gives this price, because the model lets the swap rate fall "
                f"well below zero. Use {argument('volatility', 'normal')}."
            )
        return float(found)

    def _terms(self) -> dict[str, float]:
        return self.swap._terms()

    def _options(self, engine: Engine) -> Options:
        warn_of_strike(self.strike, engine.model.unit * engine.r0)
        return self._rights

    @property
    def _rights(self) -> Options:
        """A payer's is a put, and a receiver's a call, at par on the fixed leg as a bond."""
        times, amounts = fixed_leg(self.expiry, self.tenor, self.frequency, self.strike)
        exercises = np.r_[self.expiry, times[:-1]] if self.bermudan else self.expiry
        right = {"puts" if self.payer else "calls": self.notional}
        return Options.on(times, self.notional * amounts, exercises, **right)


def fixed_periods(start: float, tenor: float, frequency: int) -> tuple[Array, Array]:
    """The years at which a fixed leg pays, and the length of each period."""
    elapsed = payment_times(tenor, frequency)
    return start + elapsed, np.minimum(elapsed, 1 / frequency)


def fixed_leg(start: float, tenor: float, frequency: int, rate: float) -> tuple[Array, Array]:
    """The years and the amounts of its payments, with a notional of 1 added to the last."""
    times, accruals = fixed_periods(start, tenor, frequency)
    amounts = rate * accruals
    amounts[-1] += 1
    return times, amounts


def _check_tenor(tenor: Any) -> float:
    if (years := check_term("tenor", tenor)) < 1e-6:
        raise PricingError("A swap's tenor must be above zero. It counts from the swap's start.")
    return years
