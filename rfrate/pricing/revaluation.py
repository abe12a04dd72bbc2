"""The value of fixed payments at a horizon, on each simulated path."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from rfrate.arrays import Array
from rfrate.checks import check_count
from rfrate.dynamics.parameters import Params
from rfrate.pricing.priced_sde import PricedSDE

_MOST_SOLVED_DRAWS = 100
_PRICED_RATES = 17  # evenly spaced, and as many again at quantiles
_PRICES_PER_BLOCK = 2**17


class Fitted(Protocol):
    """What pricing needs of a `Fit`."""

    @property
    def model(self) -> PricedSDE: ...

    @property
    def params(self) -> pd.Series: ...

    def params_for_paths(self) -> Any: ...


def simulate_values(
    fit: Fitted, times: Array, amounts: Array, horizon: int, risk_premium: float
) -> Array:
    """On each path, the value after `horizon` steps of the `amounts` paid at `times`."""
    model, today = fit.model, fit.model.sample.values[-1]
    years = check_count("horizon", horizon) * model.dt
    params = fit.params_for_paths()
    if isinstance(params, pd.DataFrame) and not model.is_affine(fit.params):
        params = _thinned(params)
    paths = np.insert(model.simulate(params, today, horizon), 0, today, axis=1)
    is_paid = times <= years + 1e-9
    values = np.zeros(len(paths))
    if is_paid.any():
        short_rates = model.unit * (paths - model.basis(np.arange(horizon + 1) * model.dt))
        values += _reinvested(short_rates, model.dt, times[is_paid], amounts[is_paid])
    if not is_paid.all():
        unpaid = _Unpaid(model, times[~is_paid] - years, years, risk_premium)
        values += unpaid.values(amounts[~is_paid], fit.params, params, paths[:, -1])
    return values


def _thinned(draws: pd.DataFrame) -> pd.DataFrame:
    """As many rows, in runs that share a draw, since each draw needs a solution of its own."""
    run = -(-len(draws) // _MOST_SOLVED_DRAWS)
    return draws.iloc[np.arange(len(draws)) // run * run]


def _reinvested(short_rates: Array, dt: float, times: Array, amounts: Array) -> Array:
    """The payments at `times`, each grown at its path's short rate until the last step."""
    interest = (short_rates[:, 1:] + short_rates[:, :-1]) * (dt / 2)
    shares_held = np.clip(np.arange(1, short_rates.shape[1])[:, None] - times / dt, 0, 1)
    return np.exp(interest @ shares_held) @ amounts


@dataclass(frozen=True)
class _Unpaid:
    """Payments due `terms` after a horizon that lies `years` ahead."""

    model: PricedSDE
    terms: Array
    years: float
    risk_premium: float

    def values(self, amounts: Array, estimates: pd.Series, params: Any, rates: Array) -> Array:
        """Their value at each of `rates`, where `params` is one set or has a row for each.

        At the median rate, the `estimates` give the prices; a path's own parameters say how they
        respond to its distance from there. Draws also disagree on the level of prices, today as
        much as then, and that is no profit or loss.
        """
        median, p = np.median(rates), self.model.as_params(params)
        at_median = amounts * self._prices(estimates, median)[0]
        if self.model.is_affine(estimates):
            count = -(-len(rates) // max(1, _PRICES_PER_BLOCK // len(self.terms)))
            groups, response = np.array_split(np.arange(len(rates)), count), self._exact_response
        else:
            table = np.column_stack(np.broadcast_arrays(*p, rates)[:-1])
            changes = np.flatnonzero(np.diff(table, axis=0).any(axis=1)) + 1
            groups, response = np.split(np.arange(len(rates)), changes), self._spline_response
        return np.concatenate(
            [response(p.take(rows), rates[rows], median) @ at_median for rows in groups]
        )

    def _prices(self, params: Any, rates: Any) -> Array:
        prices = self.model.future_bond_prices(
            params, rates, self.terms, self.risk_premium, after=self.years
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
