"""Where the search starts, for a model of whose parameters nothing is known."""

from dataclasses import replace

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import Logit
from rfrate.curves.yield_curve import YieldCurve
from rfrate.pricing.market_calibration.swaption_quotes import SwaptionQuotes

_SPEED = 0.05  # of mean reversion, a year
_LOWEST_RATE = 0.005  # at which to start, where rates must be above zero
_PULL_TO_GUESS = 1e-3


def starting_values(
    model: "rfrate.RfRate", quotes: SwaptionQuotes, curve: YieldCurve | None, r0: float
) -> dict[str, float]:
    """Parameters under which the short rate is about as volatile as the quoted swap rates."""
    unit, normal, rate = model.unit, quotes.volatilities, model.unit * r0
    if curve is not None:
        curve._warn_if_beyond((quotes.expiries + quotes.tenors).max())
        quotes.check_against(market := quotes.market(curve))
        if quotes.kind != "normal":
            normal = replace(market, kind="normal").volatilities(market.prices(normal))
        rate = float(np.mean(market.forwards))
    elif quotes.kind == "black":
        rate = max(rate, _LOWEST_RATE)
        normal = normal * (rate + quotes.shift)
    quotes.warn_of_kind(rate)
    level = rate / unit + model.shift
    if model.positive_rates:
        level = max(level, _LOWEST_RATE / unit)
    return _matching(model, level, float(normal.mean()) / unit)


def _matching(model: "rfrate.RfRate", level: float, volatility: float) -> dict[str, float]:
    """Parameters under which the rate has this normal `volatility`, and reverts slowly to `level`.

    Both are in the model's units, and `level` includes the shift.
    """
    from scipy.optimize import least_squares

    guess = {each.name: each.middle for each in model.parameters}
    if model.target_curve is not None:  # the curve sets the rest of the drift
        guess |= {"beta": _SPEED} if "beta" in guess else {}
        diffusion = model.diffusion(level, model.now, model.as_params(guess))
        return guess | {"sigma": guess["sigma"] * volatility / float(diffusion)}
    levels = level + np.array([0, 0.1 * volatility])
    maps = [Logit(each.lower, each.upper) for each in model.parameters]
    centre = np.array([line.of(value) for line, value in zip(maps, guess.values(), strict=True)])

    stretch = np.array([1 + np.isfinite(each.upper - each.lower) for each in maps])  # as a tanh

    def values(x: Array) -> Array:
        return np.array([line.value(each) for line, each in zip(maps, stretch * x, strict=True)])

    def residuals(x: Array) -> Array:
        p = model.unpack(values(x))
        drift = model.pricing_drift(levels, model.now, p, 0.0) + np.zeros(2)
        diffusion = np.abs(model.diffusion(levels, model.now, p) + np.zeros(2))[0]
        speed = -np.diff(drift)[0] / np.diff(levels)[0]
        wanted = np.log(diffusion / volatility), 10 * drift[0] / volatility, speed / _SPEED - 1
        return np.nan_to_num(np.r_[np.arcsinh(wanted), _PULL_TO_GUESS * (x - centre)], nan=1e3)

    with np.errstate(all="ignore"):
        found = least_squares(residuals, centre, xtol=1e-4, ftol=1e-4).x
    return dict(zip(model.names, values(found).tolist(), strict=True))
