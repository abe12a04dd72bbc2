"""How the maturities' errors go together: a skewed Student t copula, with today's correlations.

The covariances are full. A few factors would leave out each maturity's own moves, which are most
of the risk in a butterfly.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.sample import Sample
from rfrate.forecasting.history import clock_of, stretch
from rfrate.forecasting.spread import ERROR_HALF_LIFE, REMEMBERED_ERRORS, serial_correlations
from rfrate.risk.key_rates import usual_correlations

DEGREES_OF_FREEDOM = 6
# The half-lives of the three means in today's covariance of one step, and the share of each.
COVARIANCE_MIX = {10: 0.3, 60: 0.5, 500: 0.2}
_LONG_RUN = {ERROR_HALF_LIFE: 1.0}
# So many independent errors weigh as much as the covariance that one step's would imply.
PRIOR_ERRORS = 5
# And so many as the prior of no skew. The skew is doubled, since symmetric margins undo some of it.
PRIOR_SYMMETRIC_ERRORS = 30
SKEW_FACTOR = 2


def error_dependence(
    yields: Array, maturities: Array, sample: Sample, horizons: Array, changes: Array
) -> tuple[Array, Array]:
    """For each horizon, today's covariance of the standardised errors of `changes`, and their skew.

    Single moves show a change of regime soonest, but overstate the risk in a spread, because noise
    in the quotes reverts. So their covariance today, S, becomes A·S·A′, where A takes the long-run
    covariance of moves to that of errors at the horizon.
    """
    clock, moves = clock_of(sample), np.diff(yields, axis=0) * sample.is_step[:, None]
    levels = np.vstack([np.zeros(len(maturities)), moves.cumsum(axis=0)])

    def per_step(errors: Array, horizon: int) -> Array:
        elapsed = np.broadcast_to(horizon * stretch(clock, 0, horizon), len(levels))
        return (errors / np.sqrt(elapsed[: len(errors), None]))[-REMEMBERED_ERRORS:]

    moves = per_step(moves, 1)
    scale = np.sqrt(_weights(len(moves), _LONG_RUN) @ moves**2)
    scale[scale == 0] = 1
    usual = usual_correlations(maturities)
    moves = _damped(moves / scale, _covariance(moves / scale, _LONG_RUN, usual, 1))
    long_run = _covariance(moves, _LONG_RUN, usual, 1)
    whiten = _power(long_run, -0.5)
    today = whiten @ _covariance(moves, COVARIANCE_MIX, usual, 1) @ whiten

    covariances = np.zeros((len(horizons), *usual.shape))
    skews = np.zeros((len(horizons), len(usual)))
    for row, horizon in enumerate(horizons[1:], start=1):
        if horizon < len(levels):
            errors = levels[horizon:] - levels[:-horizon] - changes[row, :-horizon]
            errors = per_step(errors, horizon) / scale
            prior = long_run, PRIOR_ERRORS * horizon
            skews[row] = _skew(errors, horizon, prior)
            errors = _damped(errors, _covariance(errors, _LONG_RUN, *prior))
            long_run = _covariance(errors, _LONG_RUN, *prior)
        root = _power(long_run, 0.5)
        covariances[row] = horizon * root @ today @ root
    return covariances, skews


def joint_scores(
    covariances: Array,
    skews: Array,
    horizons: Array,
    times: Array,
    n_paths: int,
    random: np.random.Generator,
) -> Iterator[Array]:
    """At each of `times`, maturities by paths: noncentral t vectors, whose ranks are the copula.

    Each principal component is a Markov process with its own serial correlation. A path keeps one
    scale throughout, so a large move of the level comes with large moves of slope and curvature.
    """
    shares = np.array([np.interp(times, horizons, one) for one in np.eye(len(horizons))]).T
    components = np.linalg.eigh(covariances[1])[1]
    variances = shares @ np.einsum("ik,hij,jk->hk", components, covariances, components)
    scales = random.chisquare(DEGREES_OF_FREEDOM, n_paths) ** -0.5
    state = np.zeros((len(components), n_paths))
    for share, kept in zip(shares, serial_correlations(variances, times), strict=True):
        shocks = random.standard_normal(state.shape)
        state = (components * kept) @ components.T @ state
        state += (components * np.sqrt(1 - kept**2)) @ components.T @ shocks
        root = _power(np.tensordot(share, covariances, 1), 0.5)
        yield root @ (state + (share @ skews)[:, None]) * scales


def _weights(count: int, mix: Mapping[int, float]) -> Array:
    ages = np.arange(count)[::-1]
    weights = {life: np.exp2(-ages / life) for life in mix}
    return np.sum([mix[life] * each / each.sum() for life, each in weights.items()], axis=0)


def _covariance(errors: Array, mix: Mapping[int, float], prior: Array, prior_rows: float) -> Array:
    """The exponentially weighted mean product, drawn toward a `prior` that weighs so many rows."""
    observed = (errors.T * _weights(len(errors), mix)) @ errors
    return (len(errors) * observed + prior_rows * prior) / (len(errors) + prior_rows)


def _skew(errors: Array, overlap: int, prior: tuple[Array, float]) -> Array:
    """The way that large errors lean, as when a crisis steepens the curve.

    It is the slope of the whitened errors on their length.
    """
    errors = errors - errors.mean(axis=0)
    covariance = (errors.T @ errors + prior[1] * prior[0]) / (len(errors) + prior[1])
    whitened = errors @ _power(covariance, -0.5)
    lengths = np.sqrt(np.square(whitened).mean(axis=1))
    lengths -= lengths.mean()
    credence = len(errors) / (len(errors) + PRIOR_SYMMETRIC_ERRORS * overlap)
    return SKEW_FACTOR * credence * (lengths @ whitened) / (lengths @ lengths + 1)


def _damped(errors: Array, covariance: Array) -> Array:
    """Rows over the root of their Mahalanobis length, so that no crisis rules for years."""
    squares = np.square(errors @ _power(covariance, -0.5)).mean(axis=1, keepdims=True)
    return errors / (squares + 0.05) ** 0.25


def _power(covariance: Array, exponent: float) -> Array:
    """The symmetric power. Unlike Cholesky's factor, it does not depend on the columns' order."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * values.clip(min=1e-12 * values[-1]) ** exponent) @ vectors.T
