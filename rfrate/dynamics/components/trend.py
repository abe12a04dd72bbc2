"""A drift that the rate's own moves set, as they do in a policy cycle."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import closed_form
from rfrate.core.parameters import Parameter, Params
from rfrate.dynamics.components.base import Part
from rfrate.dynamics.components.recursion import accumulated


class Trend(Part, ABC):
    """The `trend=` of a model: a drift that is added to the model's own, and starts at zero.

    A subclass declares `parameters` and writes `update`.
    """

    @abstractmethod
    def update(self, trend: Values, move: Values, years: Values, p: Params) -> Values:
        """The next step's trend, from this step's `trend` and `move`.

        `move` is the change of the rate beyond the model's own mean, per unit of time as `trend`
        is. `years` is the step's length; without dates or `dt`, that of a business day.
        """

    @closed_form("update")
    def trends(self, moves: Array, years: Values, p: Params) -> Array:
        """The trend of each step, along the last axis of `moves`, and then of the next one."""
        trends = [np.zeros((*moves.shape[:-1], 1))]
        for step, length in enumerate(np.broadcast_to(years, moves.shape[-1])):
            trends.append(self.update(trends[-1], moves[..., step, None], length, p))
        return np.concatenate(trends, axis=-1)


@dataclass(frozen=True)
class DampedTrend(Trend):
    """Holt's damped trend: a share of the recent pace of the rate goes on, and fades.

    The pace is an exponentially weighted mean of the moves, whose weights halve in `trend_memory`
    years. The trend is `trend_share` of it. A shock is thus followed, in all, by a further move of
    share/(1 − share) times its size.
    """

    # Faster or stronger trends fit single steps of a sluggish fixing better, and forecast worse.
    parameters = (
        Parameter("trend_share", lower=0.0, upper=0.75),
        Parameter("trend_memory", lower=0.05, upper=5.0),
    )
    typical: ClassVar = {"trend_share": 0.25, "trend_memory": 0.3}
    prior_std: ClassVar = {"trend_memory": 0.6}

    def update(self, trend: Values, move: Values, years: Values, p: Params) -> Values:
        kept = 0.5 ** (years / p.trend_memory)
        return kept * trend + (1 - kept) * p.trend_share * move

    def trends(self, moves: Array, years: Values, p: Params) -> Array:
        kept, terms = (
            0.5 ** (years / p.trend_memory),
            np.zeros((*moves.shape[:-1], moves.shape[-1] + 1)),
        )
        np.multiply(moves, (1 - kept) * p.trend_share, out=terms[..., 1:])
        return accumulated(terms, kept)
