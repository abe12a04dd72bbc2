"""Where the search starts, for a model of whose parameters nothing is known."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfrate.arrays import Array
from rfrate.dynamics.parameters import Parameter
from rfrate.pricing.calibration.swaption_quotes import SwaptionQuotes
from rfrate.pricing.curve import YieldCurve
from rfrate.pricing.terms import warn_of_extrapolation

_SPEED = 0.05  # of mean reversion, a year
_LOWEST_RATE = 0.005  # at which to start, where rates must be above zero
_PULL_TO_GUESS = 1e-3


def starting_values(
    model: Any, quotes: SwaptionQuotes, curve: YieldCurve | None, r0: float
) -> dict[str, float]:
    """Parameters under which the short rate is about as volatile as the quoted swap rates."""
    unit, normal, rate = model.unit, quotes.volatilities, model.unit * r0
    if curve is not None:
        warn_of_extrapolation((quotes.expiries + quotes.tenors).max(), curve.maturities[-1])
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


def _matching(model: Any, level: float, volatility: float) -> dict[str, float]:
    """Parameters under which the rate has this normal `volatility`, and reverts slowly to `level`.

    Both are in the model's units, and `level` includes the shift.
    """
    from scipy.optimize import least_squares

    guess = {each.name: each.middle for each in model.parameters}
    if getattr(model, "target_curve", None) is not None:  # the curve sets the rest of the drift
        guess |= {"beta": _SPEED} if "beta" in guess else {}
        diffusion = model.diffusion(level, model.now, model.as_params(guess))
        return guess | {"sigma": guess["sigma"] * volatility / float(diffusion)}
    levels = level + np.array([0, 0.1 * volatility])
    centre = np.array([_to_line(each, guess[each.name]) for each in model.parameters])

    def values(x: Array) -> Array:
        return np.array([_from_line(*pair) for pair in zip(model.parameters, x, strict=True)])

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


def _to_line(parameter: Parameter, value: float) -> float:
    return value if np.isinf([parameter.lower, parameter.upper]).all() else 0.0


def _from_line(parameter: Parameter, x: float) -> float:
    """A value in the parameter's range, which is its `middle` at zero if the range has an end."""
    lower, upper = parameter.lower, parameter.upper
    if np.isfinite(upper - lower):
        return lower + (upper - lower) * (1 + np.tanh(x)) / 2
    if np.isfinite(lower):
        return lower + np.exp(x)
    return upper - (upper - parameter.middle) * np.exp(x) if np.isfinite(upper) else x
