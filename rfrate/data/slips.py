"""Catch a rate in percent where a decimal is meant, or the reverse, and a price on another face."""

from typing import Any

import numpy as np

import rfrate
from rfrate.core.parameters import Params
from rfrate.core.wording import argument
from rfrate.data.units import HIGHEST_USUAL_RATE, Rate, as_rate
from rfrate.errors import DataWarning, PricingError, SettingError, warn

LOWEST_USUAL_SPREAD = -0.01
_HIGHEST_USUAL_VOLATILITY = 0.2
# A hundredth of the usual volatilities. Anything lower is a deliberate limit, and no slip.
_SLIPPED_VOLATILITIES = (1e-5, 5e-4)


def check_decimal(name: str, given: Rate) -> float:
    """`given` as a decimal, if it can be one or carries its unit."""
    if abs(rate := as_rate(name, given)) >= 1 and not isinstance(given, str):
        raise PricingError(
            f"A {name} of {rate:g} is {rate:.0%} a year. Give it as a decimal: {rate / 100:g} for "
            f"{rate:g}%."
        )
    return rate


def check_usual_rate(name: str, given: Rate) -> float:
    """A setting as a decimal. A bare number above any usual rate is refused as a slip of units."""
    if abs(rate := as_rate(name, given)) > HIGHEST_USUAL_RATE and not isinstance(given, str):
        raise SettingError(
            f"{name} is {rate:g}, which is {rate:.0%} a year. Give a decimal, whatever the data's "
            f"units, or write its unit: '{rate:g}%' or '{rate:g}bp'."
        )
    return rate


def warn_of_strike(strike: float, market: float, unit: float = 1.0) -> None:
    """Warn if the decimal `strike` is about a hundredfold off the `market`'s rate.

    The user gave the strike in units of `unit`.
    """
    given, units = strike / unit, "as a decimal" if unit == 1 else "in percent, like the rates"
    if abs(strike) > max(HIGHEST_USUAL_RATE, 4 * abs(market)):
        meant = given / 100
    elif 0.005 < market < 0.3 and 1 / 3 < 100 * strike / market < 3:
        meant = given * 100
    else:
        return
    warn(
        f"A strike of {given:g} is {100 * strike:.4g}% a year, and rates are near {market:.2%}. "
        f"Give it {units}: {meant:g} for {100 * unit * meant:.4g}%.",
        DataWarning,
    )


def doubt_of_price(name: str, price: float, face: float, least: float) -> str | None:
    """What to say of a bond's price that is under `least` times its face, or severalfold over."""
    if least * face <= price <= 5 * face:
        return None
    meant = price * face / 100 if face != 100 else price * 100 if price < face else price / 10
    return (
        f"{name} is {price:g}, on a bond that repays {face:g}. Give it in the units of the face: "
        f"{meant:g} for {100 * meant / face:g}% of it."
    )


def warn_of_price_per_100(name: str, price: float, face: float) -> None:
    """Warn of a price that suits a face of 100, and is far from the bond's own."""
    if 20 <= price <= 200 and face >= 400 and price < face / 4:
        warn(
            f"{name} is {price:g}, on a bond that repays {face:g}. If it is quoted per 100, give "
            f"it in the units of the face: {price * face / 100:g}.",
            DataWarning,
        )


def warn_of_spread(spread: float, price: float, more: str = "") -> None:
    """Warn of a spread to the curve that no market has."""
    if not LOWEST_USUAL_SPREAD < spread < HIGHEST_USUAL_RATE:
        warn(
            f"A price of {price:g} is a spread of {spread:.2%} to the curve, which hardly any "
            "bond has. Check that the price is of the curve's day, and in the units of the face. "
            f"To shock the curve, use {argument('stress()')}: a spread to prices undoes a "
            f"shift.{more}",
            DataWarning,
        )


def warn_of_slips(model: "rfrate.RfRate", p: Params, r0: float) -> None:
    """For parameters that a user has typed: a volatility or a mean a hundredfold off."""
    volatility = model.unit * abs(float(model.diffusion(r0 + model.shift, model.now, p)))
    is_decimal, has_curve = model.units == "decimal", model.curve is not None
    theta = 0.0 if has_curve else model.derived(p).get("theta", 0.0)
    low, high = _SLIPPED_VOLATILITIES
    if is_decimal and volatility >= _HIGHEST_USUAL_VOLATILITY:
        message = (
            f"The rate's volatility is {volatility:.0%} a year, because this model's rates are "
            "decimals. If sigma is in percent, divide it by 100."
        )
    elif is_decimal and theta >= 1:
        message = (
            f"The long-run mean is {theta:.0%}, because this model's rates are decimals. If it is "
            "in percent, divide it by 100."
        )
    elif low < volatility < high and abs(model.unit * r0) > 10 * volatility:
        message = (
            f"With these parameters the rate moves by {1e4 * volatility:.2g} bp in a year. Check "
            f"sigma against the equation of {type(model).__name__}, whose rates are "
            + ("decimals." if is_decimal else "in percent: there, 100 bp is 1.")
        )
    else:
        return
    warn(message, DataWarning)


def warn_of_percent(subject: str, rates: Any, units: str | None) -> None:
    """Warn of rates that are said to be decimals, and can only be in percent."""
    highest, lowest = np.nanmax(rates), np.nanmin(rates)
    if units == "decimal" and (highest > 1 or lowest < -0.1):
        warn(
            f"{subject} {highest if highest > 1 else lowest:.0%}, as a decimal. If it is in "
            f"percent, pass {argument('units', 'percent')}.",
            DataWarning,
        )
