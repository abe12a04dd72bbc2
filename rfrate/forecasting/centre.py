"""The expected path: the moves that simple models propose, each weighted by its record."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rfrate.arrays import Array
from rfrate.forecasting.history import fading_mean

LEVEL_HALF_LIFE = 3
PULL_DOUBT = 0.7
# The half-lives of the two trends, and the prior standard deviation of each one's weight.
TREND_DOUBTS = {10: 0.2, 60: 0.35}


@dataclass(frozen=True)
class View:
    """What one model expects, and how far it is trusted before its record is known.

    Attributes
    ----------
    moves : legs by dates; the move over each leg that the model expected at each date. A leg
        runs from one estimated horizon to the next.
    doubt : the prior standard deviation of the view's weight.
    trust : the prior mean of its weight.
    """

    moves: Array
    doubt: float
    trust: float = 0.0


def own_views(rates: Array, horizons: Array) -> list[View]:
    """Vasicek's pull back to the level of the last few steps, and Merton's drift of that level."""
    level = fading_mean(rates, LEVEL_HALF_LIFE)
    pull = View(closing_moves(level - rates, horizons), PULL_DOUBT)
    slope = np.diff(level, prepend=level[0])
    return [pull] + [
        View(np.outer(np.diff(horizons), fading_mean(slope, life)), doubt)
        for life, doubt in TREND_DOUBTS.items()
    ]


def closing_moves(gaps: Array, horizons: Array) -> Array:
    """Legs by dates: a gap closes mostly at first, so a later leg is offered less of it."""
    return np.outer(horizons[1:] ** -0.5, gaps)


def expected_changes(
    rates: Array, volatility: Array, horizons: Array, views: Sequence[View]
) -> Array:
    """Horizons by dates: the change from each date that the weighted views expect."""
    trust = np.array([view.trust for view in views])
    doubt = np.array([view.doubt for view in views])
    changes = np.zeros((len(horizons), len(rates)))
    for leg, (start, end) in enumerate(pairwise(horizons)):
        proposed = np.stack([view.moves[leg] for view in views])
        weights = trust
        if (known := len(rates) - end) > 0:
            happened = rates[end:] - rates[start : start + known]
            weights = _posterior_weights(
                proposed[:, :known], happened, volatility[:known], end - start, trust, doubt
            )
        changes[leg + 1] = changes[leg] + weights @ proposed
    return changes


def _posterior_weights(
    proposed: Array, happened: Array, volatility: Array, overlap: int, trust: Array, doubt: Array
) -> Array:
    """Bayesian regression of the moves that happened on those proposed.

    Dates count in inverse proportion to their volatility. Neighbouring legs share their moves, so
    `overlap` dates count as one. The noise includes one typical move, and so is never zero.
    """
    weighted = proposed / volatility
    noise = (happened**2 / volatility).sum() + overlap * volatility.mean()
    precision = noise / len(happened) * overlap / doubt**2
    return np.linalg.solve(
        weighted @ proposed.T + np.diag(precision), weighted @ happened + precision * trust
    )
