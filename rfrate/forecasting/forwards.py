"""What the yield curve expects of a rate: the Hull-White forward path, less a term premium."""

import numpy as np

from rfrate.arrays import Array
from rfrate.forecasting.aligned_curve import AlignedCurve
from rfrate.forecasting.centre import View, closing_moves
from rfrate.forecasting.history import fading_mean, running_volatility

FORWARD_TRUST = 0.8
FORWARD_DOUBT = 0.2
# The premium starts from zero, with the weight of this many years of curves.
PREMIUM_PRIOR_YEARS = 0.1
BASIS_HALF_LIFE = 60
BASIS_DOUBT = 0.5


def curve_views(curve: AlignedCurve, n_dates: int, horizons: Array, dt: float) -> list[View]:
    """The forward path of the rate's twin on the curve, and the closing of the gap between them.

    The premium is the twin's volatility times a constant price of risk, which is set so that the
    forwards have, on average, expected no change.
    """
    twin = curve.yields[:, curve.twin]
    tenor = curve.maturities[curve.twin]
    legs = np.diff(forward_weights(curve.maturities, tenor, horizons * dt), axis=0) @ curve.yields.T
    volatility = running_volatility(twin) if np.ptp(twin) else np.ones(len(twin))
    exposure = volatility.cumsum() + volatility * PREMIUM_PRIOR_YEARS / dt
    forward = legs - volatility * legs.cumsum(axis=1) / exposure

    basis = twin - curve.rates
    closing = closing_moves(basis - fading_mean(basis, BASIS_HALF_LIFE), horizons)

    moves = np.zeros((2, len(legs), n_dates))  # without a curve, a date expects no change
    moves[:, :, curve.rows] = forward, closing
    return [View(moves[0], FORWARD_DOUBT, FORWARD_TRUST), View(moves[1], BASIS_DOUBT)]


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
