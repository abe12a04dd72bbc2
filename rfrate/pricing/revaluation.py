"""The value of fixed payments at a horizon, on each simulated path."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.checks import check_count, check_level
from rfrate.dynamics.memory import require_memory
from rfrate.dynamics.parameters import Params
from rfrate.errors import PricingError, RfRateWarning, SettingError, warn
from rfrate.pricing.engines.process import is_overridden
from rfrate.pricing.key_rates import BASIS_POINT, key_maturities, key_rate_dv01, usual_correlations
from rfrate.pricing.payments import SAME_TIME, Resets, last_steps, value_at_horizon
from rfrate.pricing.risk import Risk
from rfrate.pricing.terms import warn_of_extrapolation

_MOST_SOLVED_DRAWS = 100
_PRICED_RATES = 17  # evenly spaced, and as many again at quantiles
_PRICES_PER_BLOCK = 2**17
# One factor is no measure of holdings whose yields move by less than this share of its own move.
_LEAST_RESPONSE = 0.2


class Fitted(Protocol):
    """What pricing needs of a one-factor `Fit`."""

    @property
    def model(self) -> Any: ...

    @property
    def params(self) -> pd.Series: ...

    def params_for_paths(self) -> Any: ...


class FutureCurves(Protocol):
    """What pricing needs of a `CurveForecast`."""

    @property
    def paths(self) -> Array: ...

    @property
    def maturities(self) -> Array: ...

    @property
    def times(self) -> Array: ...

    def discount(self, maturity: Any, step: int = 0) -> Values: ...


def measure_risk(holder: Any, source: Any, horizon: int, level: float, premium: float) -> Risk:
    """The risk of `holder.cash_flows` under a curve forecast, or under a fit of any kind."""
    horizon, level = check_count("horizon", horizon), check_level(level)
    flows = holder.cash_flows
    times, amounts = flows.index.to_numpy(dtype=float), flows.to_numpy(dtype=float)
    model = getattr(source, "model", None)
    if hasattr(model, "future_bond_prices") and hasattr(source, "params_for_paths"):
        price = holder.price(source, risk_premium=premium)
        source.model._warn_of_unused_forecast("Risk")
        return _one_factor_risk(
            source, price, times, amounts, holder._resets, horizon, level, premium
        )
    is_fit = model is not None and hasattr(source, "forecast")
    future = source.forecast(horizon) if is_fit else source
    if is_fit and any(is_overridden(model, name) for name in ("bond_price", "yield_curve")):
        warn(
            f"Risk revalues on the forecast's curves, and does not call the prices that "
            f"{type(model).__name__} has of its own. Put the change in its intercepts or loadings.",
            RfRateWarning,
        )
    if not (hasattr(future, "paths") and hasattr(future, "discount")):
        remedy = (
            "It follows one rate: forecast a table of two or more maturities."
            if hasattr(future, "paths")
            else "Give rfrate.forecast(yields, size), or a fit such as HoLee(rates).fit()."
        )
        raise PricingError(
            "Risk needs a fitted model to simulate, or a forecast of the whole curve, not a "
            f"{type(source).__name__}. {remedy}"
        )
    if premium:
        raise PricingError(
            "risk_premium is for a one-factor fit: a forecast's curves hold theirs already."
        )
    return _curve_risk(future, times, amounts, holder._resets, horizon, level)


def values_on_curves(
    future: FutureCurves, times: Array, amounts: Array, resets: Resets, horizon: int
) -> Array:
    """On each path of curves, the value after `horizon` steps of the `amounts` paid at `times`.

    A payment before the horizon is lent until then, on the last curve before it falls due.
    """
    clock = np.r_[0, future.times][: horizon + 1]
    require_memory(len(future.paths), 2 * len(times))

    def worth(times: Array, amounts: Array) -> Array:
        steps, values = last_steps(clock, times), np.zeros(len(future.paths))
        for step in np.unique(steps).tolist():
            is_due = steps == step
            terms = np.maximum(np.r_[times[is_due], clock[-1]] - clock[step], 0)
            factors = future.discount(terms, step)
            values += np.vecdot(factors[..., :-1], amounts[..., is_due]) / factors[..., -1]
        return values

    return value_at_horizon(times, amounts, resets, clock, future.discount, worth)


def _curve_risk(
    future: FutureCurves, times: Array, amounts: Array, resets: Resets, horizon: int, level: float
) -> Risk:
    if horizon > (size := future.paths.shape[1]):
        raise SettingError(
            f"The forecast has {size} steps, so it does not reach a horizon of {horizon}. "
            "Forecast further, or shorten the horizon."
        )
    warn_of_extrapolation(times.max(), future.maturities[-1])
    present_values = amounts * future.discount(times)
    return Risk(
        float(present_values.sum()),
        values_on_curves(future, times, amounts, resets, horizon),
        float(future.times[horizon - 1]),
        level,
        key_rate_dv01(times, present_values, key_maturities(future)),
    )


def _one_factor_risk(
    fit: Fitted,
    price: float,
    times: Array,
    amounts: Array,
    resets: Resets,
    horizon: int,
    level: float,
    premium: float,
) -> Risk:
    model, today = fit.model, fit.model.sample.values[-1]
    require_memory(model.n_paths, horizon + 1, copies=2)
    lengths = np.broadcast_to(model.sample.future_step_lengths(horizon), horizon)
    clock, params = np.r_[0, lengths.cumsum()], fit.params_for_paths()
    years = float(clock[-1])
    if (is_paid := times <= years + SAME_TIME).any():
        require_memory(model.n_paths, horizon + 1, copies=4)
    factors = model.future_bond_prices(fit.params, [today], times, premium, after=0)[0]
    if isinstance(params, pd.DataFrame) and not model.is_affine(fit.params):
        params = _thinned(params)
    paths = np.insert(model.simulate(params, today, horizon), 0, today, axis=1)
    short_rates = model.unit * (paths - model.basis(clock))

    def unpaid(terms: Array, step: int) -> _Unpaid:
        return _Unpaid(
            model, terms, float(clock[step]), premium, fit.params, params, paths[:, step]
        )

    def worth(times: Array, amounts: Array) -> Array:
        is_paid, values = times <= years + SAME_TIME, np.zeros(len(paths))
        if is_paid.any():
            values += np.vecdot(_growth(short_rates, clock, times[is_paid]), amounts[..., is_paid])
        if not is_paid.all():
            values += unpaid(times[~is_paid] - years, horizon).values(amounts[..., ~is_paid])
        return values

    def discount(terms: Array, step: int) -> Array:
        return np.vstack(list(unpaid(terms, step).prices()))

    values = value_at_horizon(times, amounts, resets, clock, discount, worth)
    if not is_paid.all():
        later, exposed = times[~is_paid], amounts[~is_paid]
        exposure = key_rate_dv01(later - years, exposed * factors[~is_paid], key_maturities(None))
        is_all = not (is_paid.any() or len(resets.fixings))
        moved = values if is_all else worth(later, exposed)
        _warn_of_other_factors(exposure, model.unit * paths[:, -1], moved)
    dv01 = key_rate_dv01(times, amounts * factors, key_maturities(None))
    return Risk(price, values, years, level, dv01)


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
        "portfolio.risk(rfrate.forecast(yields, horizon), horizon).",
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

    At the median rate, the `estimates` give the prices; a path's own `params` say how they respond
    to its distance from there. Draws also disagree on the level of prices, today as much as then,
    and that is no profit or loss.
    """

    model: Any
    terms: Array
    years: float
    risk_premium: float
    estimates: pd.Series
    params: Any
    rates: Array

    def values(self, amounts: Array) -> Array:
        """The value on each path of `amounts`, which are one row or have a row for each."""
        if amounts.ndim > 1:
            return np.vecdot(np.vstack(list(self.prices())), amounts)
        return np.concatenate([block @ amounts for block in self.prices()])

    def prices(self) -> Iterator[Array]:
        """Paths by terms, a block of paths at a time."""
        estimates, params, rates = self.estimates, self.params, self.rates
        median, p = np.median(rates), self.model.as_params(params)
        at_median = self._prices(estimates, median)[0]
        if self.model.is_affine(estimates):
            count = -(-len(rates) // max(1, _PRICES_PER_BLOCK // len(self.terms)))
            groups, response = np.array_split(np.arange(len(rates)), count), self._exact_response
        else:
            table = np.column_stack(np.broadcast_arrays(*p, rates)[:-1])
            changes = np.flatnonzero(np.diff(table, axis=0).any(axis=1)) + 1
            groups, response = np.split(np.arange(len(rates)), changes), self._spline_response
        return (response(p.take(rows), rates[rows], median) * at_median for rows in groups)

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
