"""Scenarios from a fit of the whole curve, which a known shift can bring onto today's."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.overrides import is_user_defined
from rfrate.core.wording import argument
from rfrate.curve_models.fit import CurveFit
from rfrate.curves.quotes import Quotes
from rfrate.curves.yield_curve import YieldCurve, as_curve
from rfrate.data.units import DECIMALS_PER_UNIT
from rfrate.dynamics.gaussian.steps import GaussianProcess, GaussianSteps
from rfrate.errors import FitWarning, SettingError, warn
from rfrate.pricing.market_calibration.swaption_quotes import SwaptionQuotes
from rfrate.pricing.volatilities import SwaptionMarket
from rfrate.scenario_sets.economy import AffineYields, Economy
from rfrate.scenario_sets.views import GAP_SPEED

_WIDEST_GAP = 0.001  # to the market's yield today, which a fit's usual errors stay within


class FactorSource:
    """The factors of `fit`, from their values on the last date.

    With a `curve`, a risk-neutral short rate gains the market's forward rate less the model's. For
    two Vasicek factors that is G2++. A real-world set starts on the curve too, but there the gap is
    the model's error of one day, and halves each year.
    """

    has_prices = has_yields = True
    start_curve = market = None

    def __init__(self, fit: CurveFit, curve: Any) -> None:
        self.fit, self.model = fit, fit.model
        self.start = fit.factors.iloc[-1].to_numpy()
        self.curve: YieldCurve | None = None
        for member in ("simulate", "yield_curve", "bond_price"):
            if is_user_defined(self.model, member):
                raise SettingError(
                    "Scenarios rest on the model's dynamics and loadings, and cannot follow "
                    f"{type(self.model).__name__}'s own {member}. Put the change in those."
                )
        if curve is not None:
            self.curve = self._as_curve(curve)

    def prices_today(self, terms: Array) -> Array:
        """The prices that a risk-neutral set must give back."""
        return self.fit.bond_price(terms) if self.curve is None else self.curve.discount(terms)

    def log_prices(self, years: float, terms: Array, states: Array) -> Array:
        """Terms by paths: log prices after `years` in a risk-neutral set, at `states`."""
        levels, loadings = self.fit.loadings(terms)
        logs = -self.model.unit * terms[:, None] * (levels[:, None] + loadings @ states)
        added = self._added_interest(years + np.r_[0, terms])
        return logs - (added[1:] - added[0])[:, None]

    def swaption_prices(self, quotes: SwaptionQuotes, market: SwaptionMarket) -> Array:
        """Bachelier's, for swap rates that are linear in the factors: good to about 1%."""
        dynamics, deviations = self.fit.dynamics("risk-neutral"), []
        for expiry, times, accruals, rate in zip(
            quotes.expiries, *quotes._periods, market.forwards, strict=True
        ):
            factors, flows = self.prices_today(times), rate * accruals
            flows[-1] += 1
            exposure = (flows * factors * (times - expiry)) @ self.fit.loadings(times - expiry)[1]
            variance = exposure @ dynamics.step(expiry)[2] @ exposure / expiry
            deviations.append(self.model.unit * variance**0.5 / (accruals @ factors))
        return replace(market, kind="normal").prices(np.array(deviations))

    @property
    def settings(self) -> dict[str, Any]:
        """What the set rests on."""
        return {"parameters": self.fit.params.to_dict(), "factors": self.start.tolist()}

    def economy(self, measure: str, times: Array, maturities: Array) -> Economy:
        """The factors' exact distribution on `times`, and the yields as functions of them."""
        if measure == "risk-neutral":
            self._require_pricing_measure(
                "has no risk-neutral measure", f"Use {argument('measure', 'real-world')}"
            )
        unit, terms = self.model.unit, np.r_[0.0, maturities]
        levels, loadings = self.fit.loadings(terms)
        dynamics = self.fit.dynamics(measure)
        if (growth := -np.linalg.eigvals(dynamics.reversion).real.min()) * times[-1] > 1:
            warn(
                f"The {measure} factors do not revert: one grows by a factor of e every "
                f"{1 / growth:.2g} years, and the scenarios with it. Fit a longer history, or ask "
                "for fewer years.",
                FitWarning,
            )
        step = GaussianSteps.solving(dynamics, loadings[0], times[1])
        steps = GaussianSteps(*(np.tile(each, (len(times) - 1, 1, 1)) for each in step))
        known_interest, by_date = unit * levels[0] * times, np.tile(levels, (len(times), 1))
        history = None
        if measure == "real-world":
            history = float(np.nanmin(self.model.observed)), float(np.nanmax(self.model.observed))
            if self.curve is None:
                self._warn_if_unanchored(maturities, unit * (levels + loadings @ self.start)[1:])
        if self.curve is not None and measure == "real-world":
            market = self.curve.zero_rate(terms) * DECIMALS_PER_UNIT[self.curve.units] / unit
            gaps = market - levels - loadings @ self.start
            by_date += np.outer(np.exp(-GAP_SPEED * times), gaps)
            known_interest += unit * gaps[0] * -np.expm1(-GAP_SPEED * times) / GAP_SPEED
        elif self.curve is not None:
            added = self._added_interest(times[:, None] + terms)
            known_interest += added[:, 0]
            by_date[:, 1:] += (added[:, 1:] - added[:, :1]) / maturities / unit
            by_date[:, 0] = self.curve.spline.forward(times) / unit
            by_date[:, 0] -= self._forward_of_factors(loadings[0], times)
        loadings = np.tile(loadings, (len(times), 1, 1))
        return Economy(
            name=type(self.model).__name__,
            units=str(self.model.units),
            process=GaussianProcess(self.start, steps),
            short_rate=AffineYields(by_date[:, :1], loadings[:, :1]),
            yields=AffineYields(by_date[:, 1:], loadings[:, 1:]),
            known_interest=known_interest,
            history=history,
        )

    def _warn_if_unanchored(self, maturities: Array, today: Array) -> None:
        """`today` has the set's first yields, as decimals. Only quoted maturities are compared."""
        curve = self.fit.market_curve
        if not (is_quoted := maturities <= curve.maturities[-1]).any():
            return
        years, today = maturities[is_quoted], today[is_quoted]
        market = curve.zero_rate(years) * DECIMALS_PER_UNIT[curve.units]
        if (gaps := np.abs(today - market)).max() > _WIDEST_GAP:
            at = gaps.argmax()
            warn(
                f"These scenarios start on the curve of {type(self.model).__name__}, not on the "
                f"market's: its {years[at]:g}-year yield today is {today[at]:.2%}, for "
                f"{market[at]:.2%}. Give {argument('curve')}, such as fit.market_curve.",
                FitWarning,
            )

    def _as_curve(self, curve: Any) -> YieldCurve:
        """Yields that do not say how they are quoted are taken to be quoted as the model's are."""
        own, quoting = self.model.panel.table.quotes, {}
        if not (isinstance(curve, YieldCurve) or own.assumed) and Quotes.of(curve).assumed:
            quoting = {"quotes": own.kind, "compounding": own.compounding}
        return as_curve(curve, self.model.units, self.fit.market_curve.date, **quoting)

    def _added_interest(self, years: Array) -> Array:
        """The integral of the shift."""
        terms, places = np.unique(years, return_inverse=True)
        added = np.log(self.fit.bond_price(terms) / self.prices_today(terms))
        return added[places].reshape(years.shape)

    def _forward_of_factors(self, weights: Array, times: Array) -> Array:
        """The model's forward rate: the rate's mean, less its covariance with its integral."""
        whole = GaussianSteps.solving(self.fit.dynamics("risk-neutral"), weights, times)
        means = whole.slope @ np.append(self.start, 0.0) + whole.intercept[..., 0]
        return (means - self.model.unit * whole.covariance[..., -1])[:, :-1] @ weights

    def _require_pricing_measure(self, fault: str, remedy: str) -> None:
        if not self.model.arbitrage_free:
            raise SettingError(
                f"{type(self.model).__name__} is not free of arbitrage, and so {fault}. {remedy}, "
                "or fit MultiVasicek."
            )
