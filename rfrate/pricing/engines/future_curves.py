"""Zero-coupon prices at many future dates, as functions of the rate."""

from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.overrides import is_user_defined
from rfrate.pricing.engines.affine import AffinePricer
from rfrate.pricing.engines.equation import PricingEquation, require_finite
from rfrate.pricing.engines.lattices import Lattice
from rfrate.pricing.engines.options import distinct_times, place_among
from rfrate.pricing.engines.rate_grid import reach
from rfrate.pricing.engines.zero_bonds import as_series

_REFINEMENTS = 1
_LEAST_PRICE = 1e-9  # below it a lattice's logarithm is not to be trusted
_OWN_PRICE_RATES, _OWN_PRICE_DEVIATIONS = 65, 6.0
_NO_EXERCISE = np.empty(0)

# Ascending rates, and the log prices there, by maturities.
Table = tuple[Array, Array]


class FutureCurves:
    """Log prices at each of `dates` for each of `maturities`, both in years.

    Without a formula, one backward induction prices every bond on a lattice, and a spline serves
    between its rates. A rate beyond them is priced apart.

    Attributes
    ----------
    loadings : where log price = a − b·rate, the arrays a and b, of dates by maturities; else None.
    """

    def __init__(self, equation: PricingEquation, dates: Array, maturities: Array) -> None:
        self.dates, self.maturities, self._equation = dates, maturities, equation
        self.loadings: tuple[Array, Array] | None = None
        self._tables: list[Table] = []
        model = equation.model
        if is_user_defined(model, "future_bond_prices"):
            return
        if not (has_own_price := is_user_defined(model, "bond_price")):
            equation.require_diffusion()
        starts = np.r_[dates, 0.0][:, None]  # today comes last, for an own price to be set against
        excess = equation.excess_interest(starts + maturities) - equation.excess_interest(starts)
        with np.errstate(all="ignore"):
            if isinstance(equation.formula, AffinePricer):
                a, b = equation.formula.loadings(maturities, starts)
                b = model.unit * b + np.zeros(excess.shape)
                self.loadings = require_finite(a + excess - b * model.shift, maturities), b
            else:
                tables = zip(_solved(equation, starts[:, 0], maturities), excess, strict=True)
                self._tables = [(r / model.unit - model.shift, y + e) for (r, y), e in tables]
            if has_own_price:
                self._tables, self.loadings = self._with_own_price(), None
        if self.loadings is not None:
            self.loadings = self.loadings[0][:-1], self.loadings[1][:-1]

    def log_prices(self, date: int, rates: Any) -> Array:
        """`rates`, in the model's units, by maturities, at `dates[date]`."""
        from scipy.interpolate import CubicSpline

        rates, date = np.ravel(rates), range(len(self.dates))[date]
        if self.loadings is not None:
            return self.loadings[0][date] - rates[:, None] * self.loadings[1][date]
        logs, is_beyond = np.empty((len(rates), len(self.maturities))), np.ones(len(rates), bool)
        if self._tables and len((table := self._tables[date])[0]) > 3:
            logs = CubicSpline(*table)(rates)
            is_beyond = ~((table[0][0] <= rates) & (rates <= table[0][-1]))
        if is_beyond.any():
            logs[is_beyond] = self._priced_apart(rates[is_beyond], self.dates[date])
        return logs

    def _priced_apart(self, rates: Array, after: float) -> Array:
        equation = self._equation
        given = (as_series(equation.p), rates, self.maturities, equation.risk_premium)
        prices = equation.model.future_bond_prices(*given, after=after)
        return np.log(np.maximum(prices, np.finfo(float).tiny))

    def _with_own_price(self) -> list[Table]:
        """The model's `bond_price` is as of today; the equation says what waiting does to that."""
        from scipy.interpolate import CubicSpline

        equation, model = self._equation, self._equation.model
        start = np.array([model.unit * equation.level])
        low, high = reach(equation.coefficients, start, self.dates.max(), _OWN_PRICE_DEVIATIONS)
        low, high = max(low - 0.01, 0 if model.positive_rates else -np.inf), high + 0.01
        rates = np.linspace(low, high, _OWN_PRICE_RATES) / model.unit - model.shift
        if self.loadings is None:
            for known, _ in self._tables:
                rates = rates[(known[0] <= rates) & (rates <= known[-1])]
            logs = np.array([CubicSpline(*table)(rates) for table in self._tables])
        else:
            logs = self.loadings[0][:, None] - rates[:, None] * self.loadings[1][:, None]
        own = self._priced_apart(rates, 0.0)
        return [(rates, own + later - logs[-1]) for later in logs[:-1]]


def _solved(equation: PricingEquation, dates: Array, terms: Array) -> list[Table]:
    """For each date, decimal levels and the log prices there, before the shift and the basis."""
    span = np.array([0, max(dates.max() + terms.max(), 1e-3)])
    if equation.lattice(span, _NO_EXERCISE, 0).is_homogeneous:
        return _swept(equation, np.zeros(1), terms, span, _REFINEMENTS + 1) * len(dates)
    months = np.arange(12 * span[1]) / 12  # coefficients that move with time need short steps
    return _swept(equation, dates, terms, np.r_[span, months], _REFINEMENTS)


def _swept(
    equation: PricingEquation, dates: Array, terms: Array, stops: Array, refinements: int
) -> list[Table]:
    """Roll each bond back from its maturity to the first date that needs it, by way of `stops`."""
    times = distinct_times(np.r_[dates, np.add.outer(dates, terms).ravel(), stops])
    starts, ends = place_among(times, dates), place_among(times, np.add.outer(dates, terms))
    needed_from = np.full(len(times), len(times))
    np.minimum.at(needed_from, ends, starts[:, None])
    lattice = equation.lattice(times, _NO_EXERCISE, refinements)
    bonds, prices, tables = np.empty(0, int), np.empty((lattice.size, 0)), {}
    for now in range(len(times) - 1, -1, -1):
        if (is_needed := needed_from[bonds] <= now).any():
            bonds, prices = bonds[is_needed], lattice.roll_back(prices[:, is_needed], now)
        else:
            bonds, prices = bonds[:0], prices[:, :0]
        if needed_from[now] <= now:
            bonds, prices = np.r_[now, bonds], np.c_[np.ones(lattice.size), prices]
        for date in np.flatnonzero(starts == now).tolist():
            tables[date] = _trusted(lattice, now, prices[:, np.searchsorted(bonds, ends[date])])
    return [tables[date] for date in range(len(dates))]


def _trusted(lattice: Lattice, date: int, prices: Array) -> Table:
    rates, prices = lattice.rates(date)[lattice.interior], prices[lattice.interior]
    is_kept = np.minimum.accumulate((prices > _LEAST_PRICE).all(axis=1))
    return rates[is_kept], np.log(prices[is_kept])
