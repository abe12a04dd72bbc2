"""The value of fixed payments at a horizon, on each simulated path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.futures import SAME_TIME, Futures
from rfrate.core.arrays import Array
from rfrate.core.memory import require_memory
from rfrate.core.parameters import Params
from rfrate.core.wording import argument
from rfrate.errors import RfRateWarning, warn
from rfrate.risk.key_rates import (
    BASIS_POINT,
    key_maturities,
    key_rate_changes,
    key_rate_dv01,
    usual_correlations,
)
from rfrate.risk.options import optional_values
from rfrate.risk.result import Risk

_MOST_SOLVED_DRAWS = 100
_PRICED_RATES = 17  # evenly spaced, and as many again at quantiles
_PRICES_PER_BLOCK = 2**17
# One factor is no measure of holdings whose yields move by less than this share of its own move.
_LEAST_RESPONSE = 0.2


class CurveFutures(Futures):
    """Paths of the whole curve. An early payment is lent on, at the last curve before it is due.

    `discount_at` takes terms and a step, and `times` are the years to each step from the first.
    """

    def __init__(
        self,
        source: "rfrate.PriceSource",
        discount_at: Callable[[Array, int], Array],
        times: Array,
        n_paths: int,
    ) -> None:
        self.source, self._discount_at, self._n_paths = source, discount_at, n_paths
        self.clock = np.r_[0, times]

    def discount(self, terms: Array, step: int) -> Array:
        return self._discount_at(terms, step)

    def worth(self, times: Array, amounts: Array) -> Array:
        require_memory(self._n_paths, 2 * len(times))
        values = np.zeros(self._n_paths)
        for step, is_due in self._by_step(times):
            terms = np.maximum(np.r_[times[is_due], self.clock[-1]] - self.clock[step], 0)
            factors = self.discount(terms, step)
            values += np.vecdot(factors[..., :-1], amounts[..., is_due]) / factors[..., -1]
        return values


class ShortRateFutures(Futures):
    """Paths of one rate, each with its `params`. A payment before the horizon earns that rate."""

    source: "rfrate.Engine"

    def __init__(self, engine: "rfrate.Engine", params: Any, horizon: int) -> None:
        model, self.source = engine.model, engine
        require_memory(model.n_paths, horizon + 1, copies=4)
        model._warn_of_unused_forecast("Risk")
        self.clock = np.r_[0, model.sample.lengths_ahead(horizon).cumsum()]
        if isinstance(params, pd.DataFrame) and not model.is_affine(engine.params):
            params = _thinned(params)
        paths = model.simulate(params, engine.r0, horizon)
        self._params, self._paths = params, np.insert(paths, 0, engine.r0, axis=1)
        self._last: tuple[bytes, Array] = b"", np.empty(0)

    def discount(self, terms: Array, step: int) -> Array:
        return np.vstack(list(self._unpaid(terms, step).prices()))

    def worth(self, times: Array, amounts: Array) -> Array:
        is_paid, values = times <= self.clock[-1] + SAME_TIME, np.zeros(len(self._paths))
        if is_paid.any():
            model = self.source.model
            growth = _growth(
                model.unit * (self._paths - model.basis(self.clock)), self.clock, times[is_paid]
            )
            values += np.vecdot(growth, amounts[..., is_paid])
        if not is_paid.all():
            values += self._unpaid_values(times[~is_paid], amounts[..., ~is_paid])
        return values

    def check(self, times: Array, amounts: Array) -> None:
        if (is_later := times > self.clock[-1] + SAME_TIME).any():
            times, amounts = times[is_later], amounts[is_later]
            present = amounts * self.source.discount(times)
            exposure = key_rate_dv01(times - self.clock[-1], present, key_maturities(None))
            rates = self.source.model.unit * self._paths[:, -1]
            _warn_of_other_factors(exposure, rates, self._unpaid_values(times, amounts))

    def _unpaid_values(self, times: Array, amounts: Array) -> Array:
        """The last are kept, since `check` asks for them again."""
        if (key := times.tobytes() + amounts.tobytes()) != self._last[0]:
            self._last = key, self._unpaid(times - self.clock[-1], -1).values(amounts)
        return self._last[1]

    def _unpaid(self, terms: Array, step: int) -> "_Unpaid":
        return _Unpaid(self.source, terms, self.clock[step], self._params, self._paths[:, step])


def measure_risk(
    holder: "rfrate.Instrument", source: "rfrate.PriceSource", futures: Futures, level: float
) -> Risk:
    """The risk of `holder` on `futures`. `source` prices today, and its engine any options."""
    price, keys, years = holder.price(source), key_maturities(source), float(futures.clock[-1])
    times, amounts = holder._flows()
    values = np.zeros(1)
    if len(times):
        futures.check(times, amounts)
        values = futures.values(*holder._flows(years), holder._resets)
    if holder._optional_parts:
        values = values + optional_values(holder, source.engine(), futures)
        dv01 = key_rate_changes(holder, source, keys) * BASIS_POINT
        return Risk(price, values, years, level, dv01.rename("dv01"))
    return Risk(
        price, values, years, level, key_rate_dv01(times, amounts * source.discount(times), keys)
    )


def _warn_of_other_factors(dv01: pd.Series, rates: Array, values: Array) -> None:
    """Warn where the risk lies in the curve's shape, or in yields that the factor hardly moves."""
    exposure = dv01.to_numpy() / BASIS_POINT
    variance, net = exposure @ usual_correlations(dv01.index.to_numpy()) @ exposure, exposure.sum()
    moves = rates - rates.mean()
    if net**2 < variance / 2:
        cause = (
            f"About {1 - net**2 / variance:.0%} of the variance of these holdings comes from "
            "changes in the curve's shape, which one factor cannot make"
        )
    elif (response := abs(moves @ values)) < _LEAST_RESPONSE * (full := abs(net) * moves @ moves):
        cause = (
            f"This one-factor fit reverts so fast that the yields of these holdings make only "
            f"{response / full:.0%} of the rate's move"
        )
    else:
        return
    warn(
        f"{cause}, so their risk is likely to be far understated. Measure it on the whole curve: "
        f"{argument('portfolio.risk(rfrate.forecast(yields, horizon), horizon)')}.",
        RfRateWarning,
    )


def _thinned(draws: pd.DataFrame) -> pd.DataFrame:
    """As many rows, in runs that share a draw, since each draw needs a solution of its own."""
    run = -(-len(draws) // _MOST_SOLVED_DRAWS)
    return draws.iloc[np.arange(len(draws)) // run * run]


def _growth(short_rates: Array, clock: Array, times: Array) -> Array:
    """Paths by `times`: 1 paid then, grown at the path's short rate until the last step."""
    lengths = np.diff(clock)
    interest = (short_rates[:, 1:] + short_rates[:, :-1]) * (lengths / 2)
    shares_held = np.clip((clock[1:, None] - times) / lengths[:, None], 0, 1)
    return np.exp(interest @ shares_held)


@dataclass(frozen=True)
class _Unpaid:
    """Payments due `terms` after a date that lies `years` ahead, when the paths have `rates`.

    At the median rate, the engine gives the prices; a path's own `params` say how they respond
    to its distance from there. Draws also disagree on the level of prices, today as much as then,
    and that is no profit or loss.
    """

    engine: "rfrate.Engine"
    terms: Array
    years: float
    params: Any
    rates: Array

    def values(self, amounts: Array) -> Array:
        """The value on each path of `amounts`, which are one row or have a row for each."""
        if amounts.ndim > 1:
            return np.vecdot(np.vstack(list(self.prices())), amounts)
        return np.concatenate([block @ amounts for block in self.prices()])

    def prices(self) -> Iterator[Array]:
        """Paths by terms, a block of paths at a time."""
        estimates, params, rates = self.engine.params, self.params, self.rates
        median, p = np.median(rates), self.engine.model.as_params(params)
        at_median = self._prices(estimates, median)[0]
        if self.engine.model.is_affine(estimates):
            count = -(-len(rates) // max(1, _PRICES_PER_BLOCK // len(self.terms)))
            groups, response = np.array_split(np.arange(len(rates)), count), self._exact_response
        else:
            table = np.column_stack(np.broadcast_arrays(*p, rates)[:-1])
            changes = np.flatnonzero(np.diff(table, axis=0).any(axis=1)) + 1
            groups, response = np.split(np.arange(len(rates)), changes), self._spline_response
        return (response(p.take(rows), rates[rows], median) * at_median for rows in groups)

    def _prices(self, params: Any, rates: Any) -> Array:
        prices = self.engine.model.future_bond_prices(
            params, rates, self.terms, self.engine.risk_premium, after=self.years
        )
        return np.maximum(prices, np.finfo(float).tiny)

    def _exact_response(self, p: Params, rates: Array, median: float) -> Array:
        """The prices at `rates` over those at `median`."""
        return self._prices(p, rates) / self._prices(p, np.full(len(rates), median))

    def _spline_response(self, p: Params, rates: Array, median: float) -> Array:
        """The same for paths that share `p`. Log prices are nearly linear, so a few rates do."""
        from scipy.interpolate import CubicSpline

        wanted, ranks = np.r_[rates, median], np.linspace(0, 1, _PRICED_RATES)
        lowest, spread = wanted.min(), max(np.ptp(wanted), 1e-6)
        # Rounding keeps two nodes from falling so close that a grid's error would bend the spline.
        places = np.r_[ranks, (np.quantile(wanted, ranks) - lowest) / spread].round(4)
        nodes = lowest + spread * np.unique(places)
        spline = CubicSpline(nodes, np.log(self._prices(p.take(np.zeros(len(nodes), int)), nodes)))
        return np.exp(spline(rates) - spline(median))
