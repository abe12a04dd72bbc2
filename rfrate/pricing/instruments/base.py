"""What every instrument has: a price, and its response to the level and the shape of the curve."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from rfrate.bases.futures import Futures, Resets
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arguments import Maturities
from rfrate.core.arrays import Array
from rfrate.core.checks import check_level
from rfrate.data.horizons import Horizon
from rfrate.data.units import Rate, as_rate
from rfrate.errors import PricingError
from rfrate.pricing.engines.engine import Engine
from rfrate.pricing.engines.options import Options
from rfrate.pricing.engines.sources import as_source, futures_of, with_engine
from rfrate.pricing.instruments.exercise import AlongPaths, Exercise
from rfrate.risk.key_rates import key_rate_durations
from rfrate.risk.options import by_proxy
from rfrate.risk.result import Risk
from rfrate.risk.revaluation import measure_risk
from rfrate.risk.shocks import checked_shocks, sizes_of

# From years to the factor by which a spread changes the value of a payment due then.
Spread = Callable[[Array], Array]

_KNOTS = 65
_NO_RESETS = Resets()
_SHIFTS = {1: 1e-4, 2: 1e-3}  # for the first derivative and the second


class Instrument(ABC):
    """Base class of bonds, swaps, options and portfolios.

    An instrument knows its terms, and nothing of models. Each method takes its prices from a
    source: an engine, a market calibration, or a fit at its last observation. Fixed payments also
    take a `YieldCurve`, a fit or forecast of the whole curve, or a function from years to discount
    factors.
    """

    # Shared in the package. Terms: _terms, _settles_on, _on. Payments: _flows, _resets,
    # _fixed_part, _require_fixed_payments. Values: _source, _shocked, _optional_parts,
    # _optional_values.

    @property
    def cash_flows(self) -> pd.Series:
        """The amounts, by the years until they are paid. Only fixed payments have them."""
        raise PricingError(
            f"{self!r} has no fixed payments, so paths of yields cannot revalue it: they say "
            "nothing of its volatility then. Give risk() an engine=, or measure it with an engine, "
            "by duration, convexity and key_rate_durations."
        )

    @property
    def _last_payment(self) -> float:
        """The years to it."""
        return self._terms().get("maturity", 0.0)

    @property
    def _settles_on(self) -> date | None:
        """The day that counts as today, if the instrument has dates."""
        return None

    @property
    def _resets(self) -> Resets:
        """The floating periods whose rates are still to be fixed."""
        return _NO_RESETS

    @property
    def _note_coupons(self) -> Resets:
        """Those of `_resets` that a floating-rate note pays, which a spread only discounts."""
        return _NO_RESETS

    def price(
        self,
        source: Source,
        *,
        risk_premium: float = 0.0,
        spread: Rate | Callable[[Array], Any] = 0.0,
    ) -> float:
        """The present value of the instrument, with any accrued interest.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        spread : float, str or callable, default 0.0
            Added to the continuously compounded zero rates: a decimal, text such as "25bp", or a
            function from years to decimals. It discounts a floating-rate note's coupons and does
            not raise them; `stress` moves those too.

        Returns
        -------
        float
            The value, in the units of the face or the notional.
        """
        prices = self._source(source, risk_premium)
        value = self._on(prices)._value(prices, _as_factor(spread))
        return float(value - self._raised_coupons(prices, spread))

    def duration(self, source: Source, *, risk_premium: float = 0.0) -> float:
        """The duration, −P′/P, for a parallel shift of the continuously compounded zero rates.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            The duration, in years.
        """
        return -self._relative_derivative(source, risk_premium, order=1)

    def convexity(self, source: Source, *, risk_premium: float = 0.0) -> float:
        """The convexity, P″/P, for a parallel shift of the continuously compounded zero rates.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        float
            The convexity, in years squared.
        """
        return self._relative_derivative(source, risk_premium, order=2)

    def key_rate_durations(
        self, source: Source, keys: Maturities | None = None, *, risk_premium: float = 0.0
    ) -> pd.Series:
        """Split the `duration` among key maturities.

        A key's shift is whole at its maturity, and falls linearly to nothing at its neighbours'.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        keys : sequence, optional
            The key maturities. By default those that the source quotes, or ten from 3 months to 30
            years.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        Series
            The durations by key, in years. They add up to `duration`.
        """
        return key_rate_durations(self, self._source_to_shock(source, risk_premium), keys)

    def stress(
        self,
        source: Source,
        shocks: Mapping[str, Any],
        *,
        risk_premium: float = 0.0,
        engine: PriceSource | None = None,
    ) -> pd.DataFrame:
        """Revalue the instrument after each of several shocks to the zero rates.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        shocks : mapping
            The shocks by name, such as the six of `basel_shocks`. Each is a decimal or text such as
            "25bp"; a mapping from maturities to those, which is linear between them and flat
            beyond; or a function from years to decimals.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        engine : PriceSource, optional
            The one-factor model that revalues options, if the source is a curve.

        Returns
        -------
        DataFrame
            A row for each shock, with the `value` after it and its `change` from today's.
            `attrs["sizes"]` names the sizes of any Basel shocks.

        Examples
        --------
        >>> import rfrate
        >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 10: 4.3}, units="percent")
        >>> shocks = {"up": "100bp", "twist": {2: 0.005, 10: -0.005}}
        >>> rfrate.Bond(10, "4%").stress(curve, shocks)["change"].round(2).to_dict()
        {'up': -7.73, 'twist': 3.46}
        """
        prices = with_engine(self._source_to_shock(source, risk_premium), engine)
        moves, today = checked_shocks(shocks), self.price(prices)
        values = np.array([self._shocked(prices, each) for each in moves.values()])
        columns = {"value": values, "change": values - today}
        table = pd.DataFrame(columns, pd.Index(list(moves), name="shock"))
        table.attrs = {"sizes": sizes} if (sizes := sizes_of(moves)) else {}
        return table

    def risk(
        self,
        fit: PriceSource,
        horizon: Horizon,
        *,
        level: float = 0.95,
        risk_premium: float = 0.0,
        engine: PriceSource | None = None,
    ) -> Risk:
        """Simulate the value at a horizon, for the value at risk and the expected shortfall.

        Parameters
        ----------
        fit : PriceSource
            A forecast of the whole curve, or any fit.
        horizon : int or str
            The number of steps ahead, or a span such as "10d".
        level : float, default 0.95
            The probability of a loss no greater than the value at risk.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.
        engine : PriceSource, optional
            The one-factor model that revalues options on each path's curve.

        Returns
        -------
        Risk
            The value on each path, and the measures of risk. Losses are positive.

        Examples
        --------
        >>> import rfrate
        >>> yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent")
        >>> future = rfrate.forecast(yields, horizon="10d", seed=1)
        >>> risk = rfrate.Bond(10, "4%").risk(future, "10d", level=0.99)
        >>> 0 < risk.value_at_risk < risk.expected_shortfall
        True
        """
        if engine is None:
            self._require_fixed_payments()
        futures, level = futures_of(fit, horizon, risk_premium), check_level(level)
        prices = with_engine(futures.source, engine)
        prices._warn_if_illiquid(self._last_payment)
        return measure_risk(self._on(prices), prices, futures, level)

    def _shocked(self, source: PriceSource, shift: Any, held: float = 0.0) -> float:
        """The price once the curve has moved by `shift`. Beside a spread `held`, it is a number."""
        price = self.price(source, spread=held + shift if held else shift)
        return price + self._raised_coupons(source, shift, held)

    def _raised_coupons(self, source: PriceSource, shift: Any, held: float = 0.0) -> float:
        """What notes gain if `shift` raises their coupons, as well as discounting them."""
        if not (callable(shift) or shift):
            return 0.0
        fixings, payments, notionals = self._on(source)._note_coupons
        if not len(fixings):
            return 0.0
        factor, values = _as_factor(shift), notionals * source.discount(fixings)
        return float(values * np.exp(-held * payments) @ (factor(fixings) - factor(payments)))

    def _on(self, source: PriceSource) -> Self:
        """The instrument with what `source` settles, such as a missing fixing, held from now on."""
        return self

    def _require_fixed_payments(self) -> None:
        self.cash_flows  # noqa: B018  # an option refuses

    @property
    def _fixed_part(self) -> "Instrument | None":
        """What it pays whatever the rates do, in the form of `cash_flows`."""
        return None if type(self).cash_flows is Instrument.cash_flows else self

    def _flows(self, elapsed: float = 0.0) -> tuple[Array, Array]:
        """The times and amounts of `_fixed_part`, with any spread that remains after `elapsed`."""
        if (fixed := self._fixed_part) is None:
            return np.empty(0), np.empty(0)
        flows = fixed.cash_flows
        return flows.index.to_numpy(dtype=float), flows.to_numpy(dtype=float)

    def _optional_value(self, source: PriceSource, spread: Spread) -> float:
        """The value today of all but `_fixed_part`."""
        return 0.0 if self._fixed_part is self else self._value(source, spread)

    def _optional_values(self, engine: Engine, futures: Futures, spread: float) -> Array:
        """The same at the horizon on each path. Only an `Option` can say what falls due sooner."""
        from scipy.interpolate import CubicSpline

        years = float(futures.clock[-1])
        terms = np.linspace(0, 1, _KNOTS) ** 1.5 * max(self._last_payment or 30, years)
        logs = np.log(futures.discount(terms, len(futures.clock) - 1)) - spread * terms

        def value(path: int) -> float:
            def factor(times: Array) -> Array:
                # An earlier payment grows at the horizon's rate for as long a term.
                left = times - years
                later = np.exp(np.sign(left) * CubicSpline(terms, logs[path])(np.abs(left)))
                return later / engine.discount(times)

            return self._optional_value(engine, factor)

        return by_proxy(np.vectorize(value), logs)

    @property
    def _optional_parts(self) -> "list[tuple[Instrument, float, float]]":
        """The holdings that have more than fixed payments, with their quantities and spreads."""
        return [] if self._fixed_part is self else [(self, 1.0, 0.0)]

    def _source(self, given: Source, risk_premium: float) -> PriceSource:
        return as_source(given, risk_premium, until=self._last_payment)

    def _source_to_shock(self, given: Source, risk_premium: float) -> PriceSource:
        source = self._source(given, risk_premium)
        source._warn_if_illiquid(self._last_payment)
        return source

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

    def _derivative(self, source: PriceSource, order: int, spread: float = 0.0) -> Array:
        """The price, its derivative in a parallel shift, and the size of its parts, at `spread`."""
        shift = _SHIFTS[order]
        down, level, up = (self._shocked(source, each, spread) for each in (-shift, 0.0, shift))
        change = (up - down) / 2 if order == 1 else up + down - 2 * level
        return np.array([level, change / shift**order, abs(level)])

    def _relative_derivative(self, source: Source, risk_premium: float, order: int) -> float:
        prices = self._source_to_shock(source, risk_premium)
        price, derivative, gross = self._on(prices)._derivative(prices, order)
        if abs(price) <= 1e-12 * gross:
            raise PricingError(
                "Duration and convexity are relative to the price, which is zero. Measure the long "
                "and the short side apart, or use risk(), or stress()."
            )
        return float(derivative / price)


class Option(Instrument):
    """An instrument with rights to exercise, whichever side holds them."""

    @abstractmethod
    def _options(self, engine: Engine) -> Options | None:
        """The rights. The `engine` serves only to check the strike's units."""

    def _of_rights(self, values: Array) -> Array:
        """What rights are worth to the holder, from their `values` as `Options` has them."""
        return np.abs(values)

    def _proceeds(self, paths: AlongPaths, exercise: Exercise) -> Array:
        """On each path, what an exercise has come to at the horizon. It is settled in cash."""
        return paths.worth(np.array([exercise.time]), exercise.gains[:, None])

    def _value(self, source: PriceSource, spread: Spread) -> float:
        return self._optional_value(source, spread)

    def _optional_value(self, source: PriceSource, spread: Spread) -> float:
        if (options := self._options(engine := source.engine())) is None:
            return 0.0
        values = engine.option_values(options.scaled(source._for_engine(spread)))
        return float(self._of_rights(values).sum())

    def _optional_values(self, engine: Engine, futures: Futures, spread: float) -> Array:
        if (options := self._options(engine)) is None:
            return np.zeros(1)
        settled, remaining = AlongPaths(engine, futures, spread).values(options, self._proceeds)
        return settled + self._of_rights(remaining)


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
