"""Whatever a user hands over to price with, as a `PriceSource`."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.futures import Futures
from rfrate.bases.model import BaseModel
from rfrate.bases.result import Result
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arguments import Maturities, Maturity
from rfrate.core.arrays import Array
from rfrate.data.horizons import Horizon
from rfrate.errors import PricingError
from rfrate.pricing.engines.engine import Engine
from rfrate.risk.revaluation import ShortRateFutures


def as_source(given: Source, risk_premium: float = 0.0, until: float = 0.0) -> PriceSource:
    """`given` under `risk_premium`, with a warning if its quotes end well before year `until`."""
    source = (given if isinstance(given, PriceSource) else _adapted(given))._at_premium(
        risk_premium
    )
    source._warn_if_beyond(until)
    return source


class ShortRateEstimates(PriceSource):
    """A short-rate model with estimates, which prices at its last observation."""

    model: "rfrate.RfRate"
    params: pd.Series

    def params_for_paths(self) -> Any:
        """The parameters with which the fit simulates.

        Returns
        -------
        Series or DataFrame
            What `RfRate.simulate` takes as `params`.
        """
        return self.params

    def engine(self, risk_premium: float = 0.0) -> Engine:
        """The model with these estimates and the last observation, ready to price instruments.

        Parameters
        ----------
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        Engine
            What any instrument's `price` takes.
        """
        return self.model.engine(self.params, self.model.sample.values[-1], risk_premium)

    def discount(self, maturity: Maturity | Maturities) -> Any:
        return self.engine().discount(maturity)

    def _at_premium(self, risk_premium: float) -> Engine:
        return self.engine(risk_premium=risk_premium)

    def _futures(self, horizon: Horizon, risk_premium: float) -> Futures:
        steps = self.model._steps_in(None, horizon)
        return ShortRateFutures(self._at_premium(risk_premium), self.params_for_paths(), steps)


class _ForeignFit(ShortRateEstimates):
    """A user's own object with a `model`, `params` and `params_for_paths`."""

    def __init__(self, given: Any) -> None:
        self.model, self.params, self._given = given.model, given.params, given

    def params_for_paths(self) -> Any:
        return self._given.params_for_paths()


@dataclass(frozen=True)
class _Function(PriceSource):
    """A user's function from years to discount factors."""

    function: Callable[[Array], Any]

    def discount(self, maturity: Any) -> Any:
        factors = np.asarray(self.function(maturity), dtype=float)
        if factors.shape != np.shape(maturity) or not np.isfinite(factors).all():
            raise PricingError("The function must give a finite discount factor for each maturity.")
        return factors

    @property
    def _noun(self) -> str:
        return "function"


def _adapted(given: Any) -> PriceSource:
    """What is none of rfrate's sources is known by its members, as release 1.0.0 knew all."""
    kind = given if isinstance(given, type) else type(given)
    if issubclass(kind, BaseModel):
        raise PricingError(
            f"A {kind.__name__} has no parameters to price with. Give model.engine(params), or "
            "model.fit()."
        )
    if isinstance(given, Result) and given._why_no_prices:
        raise PricingError(given._why_no_prices)
    if isinstance(getattr(given, "model", None), BaseModel) and hasattr(given, "params"):
        return _ForeignFit(given)
    if callable(function := getattr(given, "discount", getattr(given, "bond_price", given))):
        return _Function(function)
    raise PricingError(
        "Payments are discounted by a YieldCurve, an engine, a fit (model.fit()) or a function of "
        f"the maturity, not a {kind.__name__}. For par yields, use YieldCurve.from_par_yields."
    )


def futures_of(given: PriceSource, horizon: Horizon, risk_premium: float) -> Futures:
    """The paths of `given`."""
    if isinstance(given, pd.DataFrame | pd.Series):
        raise PricingError(
            "Risk needs a fitted model or a forecast, not a table of yields. Give "
            "rfrate.forecast(yields, horizon)."
        )
    source = given if isinstance(given, PriceSource) else _adapted(given)
    return source._futures(horizon, risk_premium)


@dataclass(frozen=True, eq=False)
class _CurveWithEngine(PriceSource):
    """The prices of `curve`, with the volatility of `model` for options."""

    curve: PriceSource
    model: Engine

    def discount(self, maturity: Any) -> Any:
        return self.curve.discount(maturity)

    def engine(self, risk_premium: float = 0.0) -> Engine:
        return self.model

    def _for_engine(self, spread: Callable[[Array], Array]) -> Callable[[Array], Array]:
        return lambda years: spread(years) * self.discount(years) / self.model.discount(years)

    @property
    def _date(self) -> date | None:
        return self.curve._date

    @property
    def _quoted(self) -> Array | None:
        return self.curve._quoted

    @property
    def _reach(self) -> float:
        return self.curve._reach

    @property
    def _last_liquid(self) -> float:
        return self.curve._last_liquid

    @property
    def _key_maturities(self) -> Array | None:
        return self.curve._key_maturities


def with_engine(source: PriceSource, engine: PriceSource | None) -> PriceSource:
    """`source`, on which `engine`, if there is one, prices options."""
    return source if engine is None else _CurveWithEngine(source, as_source(engine).engine())
