"""The least-squares problem of a market calibration."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import Parameter, Params
from rfrate.curves.yield_curve import YieldCurve, as_curve
from rfrate.data.units import DECIMALS_PER_UNIT, Rate
from rfrate.dynamics.scheduled import Piecewise
from rfrate.errors import ParameterError, SettingError
from rfrate.pricing.engines.engine import Engine, rate_today
from rfrate.pricing.engines.options import Options
from rfrate.pricing.market_calibration.search import Solution, solve_least_squares
from rfrate.pricing.market_calibration.starting import starting_values
from rfrate.pricing.market_calibration.swaption_quotes import SwaptionQuotes
from rfrate.pricing.volatilities import SwaptionMarket

_LEAST_SHARE = 1e-5  # of its size, for a parameter that must be above zero
_LEAST_SIZE = 0.002  # as a decimal rate, of a parameter that may be zero


@dataclass(frozen=True, eq=False)
class Problem:
    """The search for the `unknowns`, from `start`, in units of their `sizes`.

    With `ends`, the last unknowns are the values of σ up to each of them.
    """

    model: "rfrate.RfRate"
    quotes: SwaptionQuotes
    fixed: dict[str, Any]
    curve: YieldCurve | None
    r0: float
    unknowns: list[Parameter]
    start: Array
    sizes: Array
    ends: tuple[float, ...] = ()
    held: tuple[str, ...] = ()  # those in `fixed` only because the quotes cannot tell them

    @classmethod
    def of(
        cls, model: "rfrate.RfRate", quotes: SwaptionQuotes, fixed: Any, curve: Any, r0: Rate | None
    ) -> "Problem":
        """Check the arguments of `calibrate_to_market`, and find a start."""
        has_curve, unit = model.curve is not None, model.unit
        if has_curve and (curve is not None or r0 is not None):
            raise SettingError("The model has its curve already. Leave out curve= and r0=.")
        if curve is not None:
            curve = as_curve(curve, model.units if model.has_data else None, None)
            if r0 is None and not model.has_data:
                r0 = curve.short_rate * DECIMALS_PER_UNIT[curve.units] / unit
        r0, names = rate_today(model, r0), [n for n in model.names if n != "alpha" or not has_curve]
        if not isinstance(fixed, Mapping | pd.Series) or not set(fixed.keys()) < set(names):
            raise ParameterError(
                f"fixed must map some of {', '.join(names)} to values, and leave one to be found, "
                f"not {fixed!r}."
            )
        start = starting_values(model, quotes, model.curve if has_curve else curve, r0)
        unknowns = [each for each in model.parameters if each.name in names - fixed.keys()]
        values = np.array([start[each.name] for each in unknowns])
        may_be_zero = np.array([each.lower < 0 for each in unknowns]) | (values == 0)
        sizes = np.maximum(np.abs(values), may_be_zero * _LEAST_SIZE / unit)
        return cls(model, quotes, dict(fixed), curve, r0, unknowns, values, sizes)

    def require_bootstrap(self) -> None:
        """Raise unless σ can change with time."""
        if self.model.curve is None or "sigma" in self.fixed:
            raise SettingError(
                "bootstrap=True finds sigma for each expiry. It needs a model with a curve, such "
                "as HullWhite(curve=curve), and a sigma that is not fixed."
            )

    def by_expiry(self, constant: Array) -> "Problem":
        """The same with a σ for each expiry, from the values found for a `constant` one.

        With one quote for each expiry, nothing is left to tell the others, and they are held.
        """
        ends, found = np.unique(self.quotes.expiries), self.params(constant)
        names = self._names
        others = [place for place, name in enumerate(names) if name != "sigma"]
        is_strip = len(ends) == len(self.quotes.expiries)
        held = tuple(names[place] for place in others if is_strip)
        places = [*others * (not is_strip), *[names.index("sigma")] * len(ends)]
        return replace(
            self,
            fixed=self.fixed | {name: found[name] for name in held},
            unknowns=[self.unknowns[place] for place in places],
            start=constant[places],
            sizes=np.maximum(self.sizes, constant)[places],
            ends=tuple(ends.tolist()),
            held=held,
        )

    def params(self, values: Array) -> dict[str, Any]:
        """All the parameters by name, in the model's order."""
        found = vars(self._checked) | self._found(values)
        return {name: found[name] for name in found if name in self.fixed or name in self._names}

    def engine(self, values: Array) -> Engine:
        """The model at these values of the unknowns."""
        return self.model.engine(Params(vars(self._checked) | self._found(values)), self.r0)

    def implied(self, engine: Engine) -> tuple[SwaptionMarket, Array]:
        """The swaptions at the engine's own forward rates, and its volatilities for them."""
        market, options = self._on_curve or self._at(engine)
        return market, market.volatilities(np.abs(engine.option_values(options)))

    def residuals(self, values: Array) -> Array:
        """The model's volatilities, and any zero yields, less the market's, in typical quotes."""
        engine, quotes = self.engine(values), self.quotes
        market, implied = self.implied(engine)
        residuals = (implied - quotes.volatilities) * self._scales
        if self.curve is not None:
            years = self.curve.maturities
            gaps = np.log(self.curve.discount(years) / engine.discount(years)) / years
            scale = np.median(market.forwards) + quotes.shift if quotes.kind == "black" else 1.0
            residuals = np.r_[residuals, gaps / scale / quotes.typical]
        return residuals

    def solve(self) -> Solution:
        """Search within the parameters' ranges."""
        lower, upper = np.array([(each.lower, each.upper) for each in self.unknowns]).T / self.sizes
        lower[[each.positive and not each.lower for each in self.unknowns]] = _LEAST_SHARE
        start = np.clip(self.start / self.sizes, lower, upper)
        is_exact = self.model.is_affine(self._checked)
        found = solve_least_squares(
            lambda x: self.residuals(x * self.sizes), start, lower, upper, is_exact
        )
        return found._replace(values=found.values * self.sizes)

    def _found(self, values: Array) -> dict[str, Any]:
        found: dict[str, Any] = dict(zip(self._names, values.tolist(), strict=True))
        if self.ends:
            found["sigma"] = Piecewise(self.ends, tuple(values[-len(self.ends) :].tolist()))
        return found

    @cached_property
    def _names(self) -> list[str]:
        return [each.name for each in self.unknowns]

    @cached_property
    def _checked(self) -> Params:
        return self.model.as_params(self._found(self.start) | self.fixed)

    def _at(self, engine: Engine) -> tuple[SwaptionMarket, Options]:
        market = self.quotes.market(engine)
        return market, self.quotes.options(market)

    @cached_property
    def _on_curve(self) -> tuple[SwaptionMarket, Options] | None:
        """The swaptions once and for all, if the model gives back its curve at any parameters."""
        has_curve = self.model.curve is not None
        is_fitted = has_curve and self.model.exact_pricer(self._checked, 0.0) is not None
        return self._at(self.engine(self.start)) if is_fitted else None

    @cached_property
    def _scales(self) -> Array:
        return np.sqrt(self.quotes.weights / self.quotes.weights.mean()) / self.quotes.typical
