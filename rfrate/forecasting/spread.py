"""How far the rate may stray from the expected path, learnt from that path's own past errors."""

import numpy as np

from rfrate.arrays import Array

# The central probabilities whose half-widths are estimated.
COVERAGES = np.array([0.5, 0.8, 0.95])
ERROR_HALF_LIFE = 350
# The prior is a Student t random walk. At each coverage it weighs as much as so many independent
# errors: a median is learnt sooner than a tail.
PRIOR_ERRORS = np.array([1.5, 3, 5])
PRIOR_DEGREES_OF_FREEDOM = 4
PRIOR_SCALE = 1.1
# The share of an expected change that adds to the scale of its error.
CHANGE_DOUBT = 0.25
# The horizon at which today's volatility and the usual one count equally.
VOLATILITY_REACH = 250


def half_widths(rates: Array, volatility: Array, horizons: Array, changes: Array) -> Array:
    """Horizons by `COVERAGES`: the half-width of each central band, from the last date.

    Each past error of `changes` is rescaled from the volatility of its own day to today's.
    """
    from scipy.special import stdtrit

    freedom = min(PRIOR_DEGREES_OF_FREEDOM, len(rates) - 1)
    prior = PRIOR_SCALE * stdtrit(freedom, (1 + COVERAGES) / 2)
    usual = volatility.cumsum() / np.arange(1, len(rates) + 1)
    widths = np.zeros((len(horizons), len(COVERAGES)))
    for row, horizon in enumerate(horizons[1:], start=1):
        today = 1 / (1 + (horizon / VOLATILITY_REACH) ** 2)
        lasting = today * volatility + (1 - today) * usual
        scale = lasting * np.sqrt(horizon) + CHANGE_DOUBT * np.abs(changes[row])
        errors = rates[horizon:] - rates[:-horizon] - changes[row, :-horizon]
        rescaled = np.abs(errors) * scale[-1] / scale[:-horizon]
        # A step that ends a flat spell is huge beside its own day's scale, but not beside today's.
        ceiling = np.abs(errors).max(initial=scale[-1] * prior[-1])
        widths[row] = _quantiles(rescaled.clip(max=ceiling), horizon, scale[-1] * prior)
        # Longer horizons have fewer errors to learn from, so they inherit any wider finding.
        prior = np.maximum(prior, widths[row] / scale[-1])
    return np.maximum.accumulate(np.maximum.accumulate(widths, axis=0), axis=1)


def _quantiles(errors: Array, overlap: int, prior: Array) -> Array:
    """Quantiles of `errors` with fading weights, drawn toward the prior where they are few."""
    if not len(errors):
        return prior
    errors = errors[-8 * ERROR_HALF_LIFE :]
    order = errors.argsort()
    weights = np.exp2((order - len(errors) + 1) / ERROR_HALF_LIFE)
    below = weights.cumsum()
    observed = errors[order[below.searchsorted(COVERAGES * below[-1])]]
    independent = below[-1] / overlap
    return (independent * observed + PRIOR_ERRORS * prior) / (independent + PRIOR_ERRORS)


def error_quantiles(widths: Array, n_paths: int) -> Array:
    """Steps by `n_paths`: evenly spaced quantiles of the error, ascending and symmetric.

    The law passes through the half-widths, and decays exponentially between and beyond them.
    """
    signed_coverage = (2 * np.arange(n_paths) + 1 - n_paths) / n_paths
    depth = -np.log1p(-np.abs(signed_coverage))
    corners = -np.log1p(-np.concatenate([[0], COVERAGES]))
    lengths = np.diff(corners)
    # How much of each piece lies inside each quantile. The last piece has no end.
    inside = np.clip(depth - corners[:-1, None], 0, np.append(lengths[:-1], np.inf)[:, None])
    slopes = np.diff(widths, axis=1, prepend=0) / lengths
    return slopes @ (inside * np.sign(signed_coverage))


def join_into_paths(quantiles: Array, random: np.random.Generator) -> Array:
    """Deal each step's quantiles to the paths, in the order of a Gaussian Markov process.

    With s the standard deviation at each step, the correlation of neighbouring steps is
    (s[h]² + s[h−1]² − s[1]²) / (2·s[h]·s[h−1]), so that every move is about as large as the first.
    That is Brownian motion where s grows as √h, a smoother path where the rate trends, and a
    rougher one where its spikes revert.
    """
    if quantiles.shape[1] == 1:
        return quantiles
    spread = quantiles.std(axis=1)
    before, after = spread[:-1], spread[1:]
    correlations = np.minimum((before**2 + after**2 - spread[0] ** 2) / (2 * before * after), 1)
    scores = random.standard_normal(quantiles.shape)
    for step, correlation in enumerate(correlations, start=1):
        scores[step] = correlation * scores[step - 1] + np.sqrt(1 - correlation**2) * scores[step]
    np.put_along_axis(scores, scores.argsort(axis=1), quantiles, axis=1)
    return scores
