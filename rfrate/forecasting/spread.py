"""How far the rate may stray from the expected path, learnt from that path's own past errors."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.forecasting.history import RateHistory

# The central probabilities whose half-widths are estimated.
COVERAGES = np.array([0.5, 0.8, 0.95])
ERROR_HALF_LIFE = 350
REMEMBERED_ERRORS = 8 * ERROR_HALF_LIFE
# The prior is a Student t random walk. At each coverage it weighs as much as so many independent
# errors: a median is learnt sooner than a tail.
PRIOR_ERRORS = np.array([1.5, 3, 5])
PRIOR_DEGREES_OF_FREEDOM = 4
PRIOR_SCALE = 1.1
# The share of an expected change that adds to the scale of its error.
CHANGE_SHARE = 0.25
# The horizon at which today's volatility and the usual one count equally.
VOLATILITY_REACH = 250


def half_widths(history: RateHistory, horizons: Array, changes: Array) -> Array:
    """Horizons by `COVERAGES`: the half-width of each central band, from the last date.

    Each past error of `changes` is rescaled from the volatility of its own day to today's.
    """
    from scipy.special import stdtrit

    rates, volatility = history.rates, history.volatility
    freedom = min(PRIOR_DEGREES_OF_FREEDOM, len(rates) - 1)
    prior = PRIOR_SCALE * stdtrit(freedom, (1 + COVERAGES) / 2)
    usual = volatility.cumsum() / np.arange(1, len(rates) + 1)
    widths = np.zeros((len(horizons), len(COVERAGES)))
    for row, horizon in enumerate(horizons[1:], start=1):
        today = 1 / (1 + (horizon / VOLATILITY_REACH) ** 2)
        lasting = today * volatility + (1 - today) * usual
        elapsed = horizon * history.stretch(0, horizon)
        scale = lasting * np.sqrt(elapsed) + CHANGE_SHARE * np.abs(changes[row])
        errors = rates[horizon:] - rates[:-horizon] - changes[row, :-horizon]
        rescaled = np.abs(errors) * scale[-1] / scale[:-horizon]
        # A step that ends a flat spell is huge beside its own day's scale, but not beside today's.
        ceiling = np.abs(errors).max(initial=scale[-1] * prior[-1])
        widths[row] = _quantiles(rescaled.clip(max=ceiling), horizon, scale[-1] * prior)
        # Longer horizons have fewer errors to learn from, so they inherit any wider finding.
        prior = np.maximum(prior, widths[row] / scale[-1])
    return np.maximum.accumulate(np.maximum.accumulate(widths, axis=0), axis=1)


def _quantiles(errors: Array, overlap: int, prior: Array) -> Array:
    """Quantiles of `errors` with exponential weights, drawn toward the prior where they are few."""
    if not len(errors):
        return prior
    errors = errors[-REMEMBERED_ERRORS:]
    order = errors.argsort()
    weights = np.exp2((order - len(errors) + 1) / ERROR_HALF_LIFE)
    below = weights.cumsum()
    observed = errors[order[below.searchsorted(COVERAGES * below[-1])]]
    independent = below[-1] / overlap
    return (independent * observed + PRIOR_ERRORS * prior) / (independent + PRIOR_ERRORS)


def error_quantiles(widths: Array, n_paths: int) -> Array:
    """Steps by `n_paths`: evenly spaced quantiles of the error, ascending and symmetric.

    The distribution passes through the half-widths, and decays exponentially between and beyond
    them.
    """
    signed_coverage = (2 * np.arange(n_paths) + 1 - n_paths) / n_paths
    depth = -np.log1p(-np.abs(signed_coverage))
    corners = -np.log1p(-np.concatenate([[0], COVERAGES]))
    lengths = np.diff(corners)
    # How much of each piece lies inside each quantile. The last piece has no end.
    inside = np.clip(depth - corners[:-1, None], 0, np.append(lengths[:-1], np.inf)[:, None])
    slopes = np.diff(widths, axis=1, prepend=0) / lengths
    return slopes @ (inside * np.sign(signed_coverage))


def join_into_paths(quantiles: Array, times: Array, random: np.random.Generator) -> Array:
    """Deal each step's quantiles to the paths, in the order of a Gaussian Markov process."""
    if quantiles.shape[1] == 1:
        return quantiles
    variances = np.einsum("ij,ij->i", quantiles, quantiles)
    scores = np.zeros(quantiles.shape[1])
    for row, correlation in zip(quantiles, serial_correlations(variances, times), strict=True):
        scores = correlation * scores + np.sqrt(1 - correlation**2) * random.standard_normal(
            len(row)
        )
        row[scores.argsort()] = row.copy()
    return quantiles


def serial_correlations(variances: Array, times: Array) -> Array:
    """Each step's correlation with the one before, from the `variances` along the first axis.

    With v the variance at each step, it is (v[h] + v[h−1] − v[1]) / (2·√(v[h]·v[h−1])), so that
    every move is about as large as the first, for its length. That is Brownian motion where v grows
    as time does, a smoother path where the rate trends, and a rougher one where its spikes revert.
    """
    before, after = variances[:-1], variances[1:]
    moves = np.multiply.outer(np.diff(times) / times[0], variances[0])
    correlations = (before + after - moves) / (2 * np.sqrt(before * after))
    return np.concatenate([np.zeros_like(variances[:1]), correlations.clip(0, 1)])
