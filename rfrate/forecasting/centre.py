"""The expected path: a Bayesian regression of the rate's moves on those that simple models expect.

A leg is the span from one estimated horizon to the next, and has a regression of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rfrate.core.arrays import Array
from rfrate.forecasting.history import RateHistory, ewma

LEVEL_HALF_LIFE = 3
REVERSION_PRIOR_STD = 0.7
# A gap to the recent level of so many typical moves is wholly a spike.
SPIKE_SIZE = 40
SPIKE_PRIOR_STD = 0.3
LEAST_SPIKE_WEIGHT = 0.001
# The half-lives of the two trends, and the prior standard deviation of each one's weight.
TREND_PRIOR_STDS = {10: 0.2, 60: 0.35}
# The prior probability that a curve says anything about the rate.
CURVE_PRIOR_PROBABILITY = 0.7


@dataclass(frozen=True)
class Predictor:
    """The moves that one model expects, and the normal prior of their weight.

    Attributes
    ----------
    moves : legs by dates; the move over each leg that the model expected at each date.
    prior_mean, prior_std : of the weight.
    least : the lowest weight that makes sense (Campbell and Thompson, 2008). With a negative one,
        a gap that once went on widening would have the next extrapolated.
    """

    moves: Array
    prior_mean: float
    prior_std: float
    least: float = -np.inf


def own_predictors(history: RateHistory, horizons: Array) -> list[Predictor]:
    """Vasicek's reversion to the level of the last few steps, and Merton's drift of that level.

    A small gap to the level may as well be the beginning of a move. What such gaps teach is not
    applied to a spike, which Tukey's biweight sets apart, and which is never expected to grow.
    """
    level = ewma(history.rates, LEVEL_HALF_LIFE)
    gap = level - history.rates
    volatility_before = np.r_[history.volatility[0], history.volatility[:-1]]
    ordinary = np.maximum(1 - (gap / (SPIKE_SIZE * volatility_before)) ** 2, 0) ** 2
    spike = closing_moves((1 - ordinary) * gap, horizons)
    reversions = [
        Predictor(closing_moves(ordinary * gap, horizons), 0.0, REVERSION_PRIOR_STD),
        Predictor(spike, 0.0, SPIKE_PRIOR_STD, LEAST_SPIKE_WEIGHT),
    ]
    rises, clock = np.diff(level, prepend=level[0]), history.clock
    trends = []
    for life, prior_std in TREND_PRIOR_STDS.items():
        pace = 1.0 if clock is None else ewma(np.diff(clock, prepend=-clock[1]), life)
        drift = ordinary * ewma(rises, life) / pace
        moves = history.stretched(np.outer(np.diff(horizons), drift), horizons)
        trends.append(Predictor(moves, 0.0, prior_std))
    return reversions + trends


def closing_moves(gaps: Array, horizons: Array) -> Array:
    """Legs by dates: a gap closes mostly at first, so a later leg is offered less of it."""
    return np.outer(horizons[1:] ** -0.5, gaps)


def expected_changes(
    history: RateHistory,
    horizons: Array,
    own: Sequence[Predictor],
    from_curve: Sequence[Predictor] = (),
) -> Array:
    """Horizons by dates: the change from each date that the weighted predictors expect.

    The regressions with and without the curve are averaged by their posterior probabilities, so a
    curve with a poor record loses its say altogether.
    """
    predictors = [*own, *from_curve]
    prior = np.array([(each.prior_mean, each.prior_std, each.least) for each in predictors])
    changes = np.zeros((len(horizons), len(history)))
    for leg, (start, end) in enumerate(pairwise(horizons)):
        proposed = np.stack([each.moves[leg] for each in predictors])
        squares, products = _normal_equations(history, proposed, start, end)
        weights, evidence = _posterior(squares, products, prior)
        if from_curve:
            few = slice(len(own))
            fewer, less_evidence = _posterior(squares[few, few], products[few], prior[few])
            odds = CURVE_PRIOR_PROBABILITY / (1 - CURVE_PRIOR_PROBABILITY)
            without = np.exp(-np.logaddexp(0, np.log(odds) + evidence - less_evidence))
            weights *= 1 - without
            weights[few] += without * fewer
        changes[leg + 1] = changes[leg] + weights @ proposed
    return changes


def _normal_equations(
    history: RateHistory, proposed: Array, start: int, end: int
) -> tuple[Array, Array]:
    """X′X and X′y over the noise's variance, for the legs that have ended.

    Dates count in inverse proportion to their volatility. Neighbouring legs share their moves, so
    as many dates as a leg has steps count as one. The noise includes one typical move, and so is
    never zero.
    """
    known, overlap = max(len(history) - end, 0), end - start
    happened = history.rates[end:] - history.rates[start : start + known]
    scale = (history.volatility * history.stretch(start, end))[:known]
    weighted = proposed[:, :known] / scale
    noise = (happened**2 / scale).sum() + overlap * history.volatility[: known or 1].mean()
    precision = known / (noise * overlap)
    return precision * (weighted @ proposed[:, :known].T), precision * (weighted @ happened)


def _posterior(squares: Array, products: Array, prior: Array) -> tuple[Array, float]:
    """The most probable weights, and the log marginal likelihood up to a shared constant."""
    mean, std, least = prior.T
    precision, shifted = squares + np.diag(std**-2), products + mean / std**2
    weights = best = np.linalg.solve(precision, shifted)
    free = np.ones(len(mean), dtype=bool)
    while (is_too_low := weights < least).any():
        free &= ~is_too_low
        weights = np.where(free, 0, least)
        weights[free] = np.linalg.solve(
            precision[free][:, free], (shifted - precision @ weights)[free]
        )
    fit = weights @ precision @ (2 * best - weights) - (mean / std) @ (mean / std)
    return weights, (fit - np.linalg.slogdet(precision)[1]) / 2 - np.log(std).sum()
