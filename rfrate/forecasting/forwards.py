"""What the yield curve expects of a rate: the Hull-White forward path, less a term premium."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.forecasting.aligned_curve import AlignedCurve
from rfrate.forecasting.centre import Predictor, closing_moves
from rfrate.forecasting.history import RateHistory, ewma, running_volatility

# The prior mean of the forwards' weight falls from this by a factor e with each year of maturity:
# the longer the yield, the more of its slope is a premium that varies (Campbell and Shiller, 1991).
FORWARD_PRIOR_MEAN = 0.9
FORWARD_PRIOR_STD = 0.2
# The premium starts from zero, with the weight of this many years of curves.
PREMIUM_PRIOR_YEARS = 0.1
# The widest gap between maturities that resolves a forward, over its tenor or its start.
RESOLVED_GAP = 2.05
BASIS_HALF_LIFE = 60
BASIS_PRIOR_STD = 0.5


def curve_predictors(
    curve: AlignedCurve, history: RateHistory, horizons: Array, dt: float
) -> list[Predictor]:
    """The forward path of the nearest maturity, and the closing of the rate's gap to that yield.

    The premium is that yield's volatility times a constant price of risk, which is set so that the
    forwards have, on average, expected no change.
    """
    nearest, tenor = curve.yields[:, curve.nearest], curve.maturities[curve.nearest]
    weights = np.diff(forward_weights(curve.maturities, tenor, horizons * dt), axis=0)
    weights *= resolution(curve.maturities, tenor, horizons[1:] * dt)[:, None]
    legs, basis = weights @ curve.zero_yields.T, nearest - curve.rates
    if len(basis) == len(history) and not basis.any():  # the rate is a column of the curve
        volatility = history.volatility
    elif np.ptp(nearest):
        clock = None if history.clock is None else history.clock[curve.rows]
        volatility = running_volatility(nearest, clock)
    else:
        volatility = np.ones(len(nearest))
    exposure = volatility.cumsum() + volatility * PREMIUM_PRIOR_YEARS / dt
    forward = legs - volatility / exposure * legs.cumsum(axis=1)
    forward = history.stretched(on_all_dates(forward, curve.rows, len(history)), horizons)
    predictors = [Predictor(forward, FORWARD_PRIOR_MEAN * np.exp(-tenor), FORWARD_PRIOR_STD, 0.0)]
    if basis.any():
        closing = closing_moves(basis - ewma(basis, BASIS_HALF_LIFE), horizons)
        closing = on_all_dates(closing, curve.rows, len(history))
        predictors.append(Predictor(closing, 0.0, BASIS_PRIOR_STD, 0.0))
    return predictors


def resolution(maturities: Array, tenor: float, starts: Array) -> Array:
    """From 0 to 1: how far quotes, and not interpolation, tell the forward from each of `starts`.

    Across a wide gap the forward is the mean over that gap, which lies much further ahead.
    """
    gaps = np.diff(maturities, prepend=0)
    gap = gaps[np.minimum(maturities.searchsorted(starts + tenor), len(gaps) - 1)]
    return np.minimum(RESOLVED_GAP * np.maximum(tenor, starts) / gap, 1) ** 2


def on_all_dates(moves: Array, rows: Array, n_dates: int) -> Array:
    """`moves`, which have a column for each of `rows`, with no change expected on other dates."""
    if len(rows) == n_dates:
        return moves
    padded = np.zeros((len(moves), n_dates))
    padded[:, rows] = moves
    return padded


def forward_weights(maturities: Array, tenor: float, starts: Array) -> Array:
    """Starts by maturities: the weights on a curve's yields that give each forward yield.

    The forward for `tenor` years from t is ((t + tenor)·y(t + tenor) − t·y(t)) / tenor, with
    t·y(t) linear between maturities, and the last forward rate held beyond them.
    """
    knots = np.concatenate([[0], maturities])
    growth = np.diff(knots[:, None] * np.eye(len(knots), len(maturities), k=-1), axis=0)
    piece_ends = np.append(maturities[:-1], np.inf)
    overlap = np.minimum(starts[:, None] + tenor, piece_ends) - np.maximum(
        starts[:, None], knots[:-1]
    )
    return overlap.clip(min=0) / np.diff(knots) @ growth / tenor
