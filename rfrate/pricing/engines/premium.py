"""The market price of risk that brings a model's yields closest to the market's."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.curves.yield_curve import as_curve
from rfrate.data.units import DECIMALS_PER_UNIT, Rate
from rfrate.errors import ConvergenceWarning, FitWarning, PricingError, warn

_WIDEST = 1000.0
_PENALTY = 1e3  # the residual, as a decimal yield, of a premium under which nothing can be priced


def premium_for_curve(
    model: "rfrate.RfRate", params: Any, r0: Rate, curve: Any, **reading: Any
) -> float:
    """What `RfRate.implied_risk_premium` gives."""
    unit, dates = model.unit, model.sample.dates if model.has_data else None
    today = None if dates is None else dates[-1]
    market = as_curve(curve, model.units if model.has_data else None, today, **reading)
    years = market.maturities
    wanted = market.zero_rate(years) * DECIMALS_PER_UNIT[market.units]
    return closest_premium(
        lambda premium: unit * model.yield_curve(params, r0, years, premium).to_numpy() - wanted
    )


def closest_premium(residuals: Callable[[float], Array]) -> float:
    """The λ of least squares, where `residuals` gives the model's yields less the market's."""
    from scipy.optimize import least_squares

    at_zero = residuals(0.0)
    if np.array_equal(at_zero, residuals(0.01)):
        raise PricingError(
            "The risk premium does not move this model's yields, so a curve cannot tell it. A "
            "model that was given curve= matches that curve already, whatever the premium."
        )

    def guarded(x: Array) -> Array:
        try:
            return 1e4 * residuals(x[0] - 1)
        except PricingError:
            return np.full(len(at_zero), 1e4 * _PENALTY)

    # The offset of 1 gives the solver's relative steps a size; they must dwarf a grid's error.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        found = least_squares(
            guarded, [1.0], bounds=(-_WIDEST, _WIDEST), diff_step=1e-4, xtol=1e-10, ftol=1e-12
        )
    premium = float(found.x[0] - 1)
    if abs(premium) > 0.99 * _WIDEST or not found.success:
        warn(
            f"No risk premium brings the model near the curve: the search ended at {premium:.3g}. "
            "Check that the curve and the rates are of one market and day.",
            FitWarning,
        )
    return premium
