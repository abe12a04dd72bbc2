"""Scenarios from a one-factor engine: the most exact distribution that its model allows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.overrides import is_user_defined
from rfrate.core.parameters import Params
from rfrate.core.wording import argument
from rfrate.curves.yield_curve import YieldCurve
from rfrate.dynamics.gaussian.steps import GaussianMixture, GaussianProcess, GaussianSteps
from rfrate.dynamics.process import Process
from rfrate.dynamics.scheduled import Piecewise
from rfrate.dynamics.stepping import SimulatedProcess, SteppedProcess
from rfrate.errors import FitWarning, PricingError, RfRateWarning, SettingError, warn
from rfrate.models.base import RfRate
from rfrate.pricing.engines.engine import Engine, rate_today
from rfrate.pricing.engines.future_curves import FutureCurves
from rfrate.pricing.market_calibration.result import MarketCalibration
from rfrate.pricing.market_calibration.swaption_quotes import SwaptionQuotes
from rfrate.pricing.volatilities import SwaptionMarket
from rfrate.scenario_sets.economy import AffineYields, Economy, States, Yields

_SAME_PRICE = 1e-3


@dataclass(frozen=True)
class OneFactorSource:
    """An engine, and the posterior `draws` of the fit that it came from, if any.

    The draws move real-world paths. The engine's own parameters price the yields on all of them,
    so that every scenario begins on one curve.

    A drift that comes from market prices is the risk-neutral one. Only such a source has an
    `added_premium`, which takes that drift to the real world's.
    Without one it `lacks_premium`. A fit that is given none `is_unanchored`: nothing ties its
    yields to the market's. A real-world set may be moved to begin on a `start_curve`.
    """

    engine: Engine
    draws: pd.DataFrame | None
    added_premium: float | None = None
    lacks_premium: bool = False
    is_unanchored: bool = False
    start_curve: YieldCurve | None = None
    market: MarketCalibration | None = None

    @property
    def model(self) -> RfRate:
        return self.engine.model

    @property
    def has_prices(self) -> bool:
        return self._no_prices is None

    @property
    def has_yields(self) -> bool:
        """From a given curve, even a model with components has yields: those of its equation."""
        return self.has_prices or bool(self.start_curve and self.model.parts)

    @property
    def settings(self) -> dict[str, Any]:
        """What the set rests on."""
        params = self.engine.params.items()
        return {
            "parameters": {k: v.to_dict() if isinstance(v, Piecewise) else v for k, v in params},
            "r0": self.engine.r0,
            "shift": self.model.shift,
            "risk_premium": self.added_premium or self.engine.risk_premium,
            "posterior_draws": 0 if self.draws is None else len(self.draws),
        }

    def log_prices(self, years: float, terms: Array, states: Array) -> Array:
        """Terms by paths: log prices after `years`, at `states`."""
        return (
            self.engine.future_curves([years], terms).log_prices(0, states[0] - self.model.shift).T
        )

    def swaption_prices(self, quotes: SwaptionQuotes, market: SwaptionMarket) -> Array:
        """The engine's, from the side that is out of the money."""
        return np.abs(self.engine.option_values(quotes.options(market)))

    def prices_today(self, terms: Array) -> Array:
        """The prices that a risk-neutral set must give back: the curve's, if it starts there."""
        if self.curve and np.isclose(self.engine.r0, rate_today(self.model, None)):
            return self.curve.discount(terms)
        return self.engine.discount(terms)

    def economy(self, measure: str, times: Array, maturities: Array) -> Economy:
        """The distribution on `times` of the model's variable, the rate plus the shift."""
        model = self.model
        self._require(measure, maturities)
        self._warn_of_overrides(measure, times[-1])
        history = None
        if measure == "real-world" and model.has_data:
            history = float(model.sample.values.min()), float(model.sample.values.max())
            self._warn_if_unanchored(maturities)
        excess = model.shift + model.basis(times)[:, None]
        with np.errstate(all="ignore"):
            process = self._process(measure, times)
        return Economy(
            name=model.label,
            units=str(model.units),
            process=process,
            short_rate=AffineYields(-excess, np.ones((len(times), 1, 1))),
            yields=self._yields(times, maturities),
            known_interest=-self.engine.basis_integral(times) - model.unit * model.shift * times,
            history=history,
            lower_limit=0.0 - float(excess.max()) if model.positive_rates else None,
        )

    @property
    def curve(self) -> YieldCurve | None:
        return None if self.engine._quoted is None else self.model.curve

    @cached_property
    def _is_diffusion(self) -> bool:
        return _refusal(self.engine.require_diffusion) is None

    @cached_property
    def _no_prices(self) -> str | None:
        """Why the engine does not price. What is no diffusion does only by its own formula."""
        return None if self._is_diffusion else _refusal(partial(self.engine.discount, 1.0))

    def _require(self, measure: str, maturities: Array) -> None:
        name = self.model.label
        if measure == "real-world" and self.lacks_premium:
            raise SettingError(
                f"This {name} takes its drift from market prices, which do not tell the real "
                f"world's. Use {argument('measure', 'risk-neutral')}; or give a "
                f"{argument('risk_premium')}, such as -0.1; or fit a history of rates without a "
                "curve."
            )
        if measure == "risk-neutral" and self.start_curve is not None:
            raise SettingError(
                "curve= shifts a fit of several factors, or a real-world set. For one factor, give "
                "the curve to a model that fits it: HullWhite(curve=...), HoLee or BlackKarasinski."
            )
        if not self.has_yields and (measure == "risk-neutral" or len(maturities)):
            raise SettingError(
                f"This {name} has neither risk-neutral scenarios nor yields. {self._no_prices} "
                f"For paths of the rate alone, use {argument('measure', 'real-world')} and no "
                f"maturities. For yields too, add {argument('curve')}."
            )

    def _warn_if_unanchored(self, maturities: Array) -> None:
        if self.is_unanchored and self.start_curve is None and maturities.max(initial=0) > 1:
            today = self.model.unit * self.engine.yield_curve(maturities.max()).iloc[0]
            warn(
                f"These scenarios start on the curve of {self.model.label} with no risk premium, "
                f"not on the market's: its {maturities.max():g}-year yield today is {today:.2%}. "
                f"Give {argument('curve')}, or a {argument('risk_premium')}, which "
                "fit.implied_risk_premium(curve) or the command rfrate curve finds.",
                FitWarning,
            )

    def _warn_of_overrides(self, measure: str, years: float) -> None:
        engine = self.engine
        if measure == "real-world":
            self.model._warn_of_unused_forecast("A scenario set")
        elif self._is_diffusion and engine._has_own_prices:
            own, implied = engine.discount(years), engine.equation_discount(years)
            if abs(own / implied - 1) > _SAME_PRICE:
                warn(
                    f"{self.model.label}'s own price for {years:g} years is {own:.4g}, but its "
                    f"drift and diffusion, which the deflators follow, give {implied:.4g}. The set "
                    "does not reprice its bonds. Put the change in pricing_drift instead.",
                    RfRateWarning,
                )

    def _process(self, measure: str, times: Array) -> States:
        engine, model, is_real = self.engine, self.model, measure == "real-world"
        is_drawn = is_real and self.draws is not None
        p = model.as_params(self.draws if is_drawn else engine.params)
        equation = Process(model, engine.risk_premium)
        if is_real:
            equation = Process(model, None, self.added_premium or 0.0)
        has_own_drift = equation.has_own_drift(p, times[-1])
        if self._needs_simulate(p, times[1]):
            if not has_own_drift:
                raise SettingError(
                    f"{model.label} has its own simulate or transition, which knows no risk "
                    "premium or pricing_drift. Leave those out, or use "
                    f"{argument('measure', 'real-world')}."
                )
            return SimulatedProcess(model, p, engine.r0, times)
        start, own_law = engine.r0 + model.shift, has_own_drift and model.best_density() == "exact"
        if is_drawn:
            steps, starts = equation.steady_gaussian_steps(p, times), np.zeros(1)
        else:
            steps, starts = equation.gaussian_steps(p, times, engine.kinks), times[:-1]
        if steps is None or (own_law and not self._follows(steps, p, starts, times[1])):
            return SteppedProcess(equation, p, start, times, own_law)
        if is_drawn:
            return GaussianMixture(np.array([start]), steps, len(times) - 1)
        return GaussianProcess(np.array([start]), steps)

    def _needs_simulate(self, p: Params, step: float) -> bool:
        """Whether only `simulate`, at the model's own step, gives the model's paths."""
        model = self.model
        if model.parts or is_user_defined(model, "simulate"):
            return True
        if model.best_density() != "exact":
            return not self._is_diffusion
        level = self.engine.r0 + model.shift + 0.01 / model.unit
        whole, half = (model.transition(p, "exact", dt) for dt in (model.dt, model.dt / 2))
        ignores_step = np.array_equal(
            whole.moments(level, model.now), half.moments(level, model.now)
        )
        return ignores_step or (not self._is_diffusion and model.dt <= step)

    def _follows(self, steps: GaussianSteps, p: Params, starts: Array, dt: float) -> bool:
        """Whether the model's exact transition, which a subclass may write, is that of `steps`."""
        from scipy.special import ndtr

        model, scores = self.model, np.array([[-2.5], [0.4], [1.3]])
        law, r, t = model.transition(p, "exact", dt), scores / 20 / model.unit, model.now + starts
        mean, std = law.moments(r, t)
        wanted = steps.slope[:, 0, 0] * r + steps.intercept[:, 0, 0]
        return (
            np.allclose(mean, wanted, rtol=0, atol=1e-6 * dt / model.unit)
            and np.allclose(std**2, steps.covariance[:, 0, 0], rtol=1e-4, atol=0)
            and np.allclose(law.cdf(r, mean + scores * std, t), ndtr(scores), rtol=1e-4)
        )

    def _yields(self, times: Array, maturities: Array) -> Yields:
        if not len(maturities):
            return AffineYields(np.empty((len(times), 0)), np.empty((len(times), 0, 1)))
        engine, plain = self.engine, self.model.plain
        if not self.has_prices:
            engine = plain.engine(engine.params[plain._all_names], engine.r0, engine.risk_premium)
        curves, shift = engine.future_curves(times, maturities), self.model.shift
        per_log = -1 / (maturities * self.model.unit)
        if curves.loadings is None:
            return _SolvedYields(curves, per_log, shift)
        a, b = curves.loadings
        return AffineYields((a + b * shift) * per_log, (-b * per_log)[..., None])


@dataclass(frozen=True)
class _SolvedYields:
    """Yields from an engine's future curves, where their prices have no formula."""

    curves: FutureCurves
    per_log: Array
    shift: float

    def fill(self, states: Array, out: Array) -> None:
        for date, levels in enumerate(states[:, 0]):
            out[date] = (self.curves.log_prices(date, levels - self.shift) * self.per_log).T


def _refusal(attempt: Callable[[], Any]) -> str | None:
    try:
        attempt()
    except PricingError as error:
        return str(error)
    return None
