"""A model's equation under the pricing measure, solved by its formula or by finite differences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import rfrate
from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.core.wording import argument
from rfrate.curves.interpolation import RateCurve
from rfrate.dynamics.exogenous import declared_series
from rfrate.dynamics.probes import formula_knows_paths, other_process
from rfrate.dynamics.process import Process
from rfrate.dynamics.scheduled import knots_of
from rfrate.errors import PricingError
from rfrate.pricing.engines.affine import Pricer
from rfrate.pricing.engines.finite_differences import FiniteDifferences
from rfrate.pricing.engines.lattices import Lattice


@dataclass(frozen=True, eq=False)
class PricingEquation:
    """Prices from `pricing_drift` and `diffusion`, whatever `bond_price` a subclass may have.

    A level is a rate as the equation sees it, shift included, and `level` is a typical one. Where
    there is a formula, `p` may have a column of values, one for each level.
    """

    model: "rfrate.RfRate"
    p: Params
    risk_premium: float
    level: float
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        require_no_series(self.model)

    @cached_property
    def process(self) -> Process:
        """The model under the pricing measure."""
        return Process(self.model, self.risk_premium)

    @cached_property
    def formula(self) -> Pricer | None:
        """The model's own pricer, if it has one."""
        return self.model.exact_pricer(self.p, self.risk_premium)

    @cached_property
    def difference(self) -> str | None:
        """What sets the model's paths apart from this equation's, if anything does."""
        return other_process(self.model, self.p.take((0,) * max(map(np.ndim, self.p))), self.level)

    @property
    def pricer(self) -> Pricer:
        """The formula, or else finite differences."""
        return self.formula or self._finite_differences

    @property
    def kinks(self) -> Array:
        """The years from today at which the drift or the diffusion is known not to be smooth."""
        if self._target is None or self.model.curve is None:
            return knots_of(*self.p)
        quoted = self.model.curve._kinks
        kinks = np.unique(np.r_[quoted, quoted - self._target.tenor, knots_of(*self.p)])
        return kinks[kinks > 0]

    def require_diffusion(self, *, unless_formula: bool = True) -> None:
        """Raise if the model's paths are not this equation's, and no formula allows for that."""
        if unless_formula and self.formula and formula_knows_paths(self.model):
            return
        if self.difference:
            plain = (
                f"without {argument('trend')}, {argument('volatility')} and {argument('shocks')}"
                if self.model.parts
                else "that follows them"
            )
            raise PricingError(
                f"Prices rest on the drift and the diffusion, and this {type(self.model).__name__}"
                f"'s paths do not: {self.difference}. Price with a model {plain}, or take "
                "monte_carlo_price, which discounts along its own paths."
            )

    def basis_integral(self, years: Values) -> Values:
        """The integral of `model.basis`, as a decimal."""
        return self.excess_interest(years) - self.model.unit * self.model.shift * years

    @property
    def has_excess_interest(self) -> bool:
        """Whether the level differs at all from the rate that discounts."""
        target = self._target
        return bool(self.model.shift if target is None else target.tenor or target.offset)

    def excess_interest(self, years: Values) -> Values:
        """The integral of the shift and the basis, by which discounting at the level overstates."""
        if not self.has_excess_interest:
            return 0.0 * years
        if self._target is None:
            return self.model.unit * self.model.shift * years
        return self._target.spline.log_discount(years) - self._target.log_discount(years)

    def prices(self, levels: Array, terms: Array, start: float) -> Array:
        """`levels` by `terms`: the price, `start` years on, of 1 paid a term after that."""
        prices, rates = np.ones((len(levels), len(terms))), self.model.unit * levels
        if (is_ahead := terms > 0).any():
            with np.errstate(all="ignore"):
                logs = self.pricer.log_prices(rates, terms[is_ahead], start)
                logs += self.excess_interest(start + terms[is_ahead])
                prices[:, is_ahead] = np.exp(logs - self.excess_interest(start))
        return require_finite(prices, terms)

    def lattice(self, dates: Array, exercises: Array, refinements: int) -> Lattice:
        """The formula's own lattice from `level`, or else one of finite differences."""
        given = (self.model.unit * self.level, dates, exercises, refinements)
        if self.formula and (lattice := self.formula.lattice(*given)):
            return lattice
        self.require_diffusion(unless_formula=False)
        return self._finite_differences.lattice(*given)

    def coefficients(self, r: Values, t: Values) -> tuple[Array, Array]:
        """The drift and the variance, at decimal levels and years from today."""
        model, unit = self.model, self.model.unit
        level, time = r / unit, model.now + t
        everywhere = np.zeros(np.broadcast_shapes(np.shape(r), np.shape(t)))
        drift = everywhere + unit * self.process.drift(level, time, self.p)
        return drift, everywhere + (unit * model.diffusion(level, time, self.p)) ** 2

    @property
    def _finite_differences(self) -> FiniteDifferences:
        positive = self.model.positive_rates
        return FiniteDifferences(self.coefficients, positive, self.tolerance, self.kinks)

    @property
    def _target(self) -> RateCurve | None:
        return self.model.target_curve


def require_finite(values: Array, terms: Array) -> Array:
    """Return `values`, whose last axis runs over `terms`, if none has overflowed."""
    if not (is_finite := np.isfinite(values)).all():
        raise PricingError(
            f"The price at {np.broadcast_to(terms, values.shape)[~is_finite].min():g} years is "
            "beyond the range of a float: under these parameters the rate runs away. Check their "
            "units and the risk premium, or shorten the maturity."
        )
    return values


def require_no_series(model: "rfrate.RfRate") -> None:
    """Raise for a model whose equation reads other series."""
    if names := declared_series(model):
        raise PricingError(
            f"{model.label} has no prices or scenario sets: it reads {', '.join(names)}, and says "
            "nothing of how the market expects that to move, or prices its risk. Use forecast, or "
            "a model without exogenous series."
        )
