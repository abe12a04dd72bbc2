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
    """Base class of what a model takes as `trend`: a changing drift that is added to the model's.

    The trend starts at zero. A subclass declares `parameters` and writes `update`.
    """

    @abstractmethod
    def update(self, trend: Values, move: Values, years: Values, p: Params) -> Values:
        """The trend of the next step. A subclass writes this, for arrays.

        Parameters
        ----------
        trend : float or ndarray
            This step's trend, in the rate's units per unit of time.
        move : float or ndarray
            This step's change of the rate beyond the plain model's mean, divided by the step's
            length, and so in the units of `trend`.
        years : float or ndarray
            The step's length. Without dates or `dt`, it is that of a business day.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            The next trend.
        """

    @closed_form("update")
    def trends(self, moves: Array, years: Values, p: Params) -> Array:
        """The trend of every step. A subclass may override this for speed.

        Parameters
        ----------
        moves : ndarray
            The moves that `update` takes, along the last axis.
        years : float or ndarray
            The length of each step, or one for all.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        ndarray
            The trend of each step, and then that of the next one.
        """
        trends = [np.zeros((*moves.shape[:-1], 1))]
        for step, length in enumerate(np.broadcast_to(years, moves.shape[-1])):
            trends.append(self.update(trends[-1], moves[..., step, None], length, p))
        return np.concatenate(trends, axis=-1)


@dataclass(frozen=True)
class DampedTrend(Trend):
    """A damped trend: a share of the rate's recent pace goes on, and fades.

    The pace is an exponentially weighted mean of the moves. A shock is thus followed, in all, by a
    further move of share/(1 − share) times its size, as in a cycle of policy rates. The parameters
    are:

    - ``trend_share``, from 0 to 0.75: the share of the pace that is added to the drift.
    - ``trend_memory``, from 0.05 to 5: the years in which the weight of a move halves.

    References
    ----------
    Gardner, E. S. and McKenzie, E. (1985). Forecasting trends in time series. Management Science
    31(10), 1237-1246.

    Examples
    --------
    >>> import rfrate
    >>> fit = rfrate.Vasicek(rfrate.load_tbill(), trend=rfrate.DampedTrend(), seed=1).fit()
    >>> list(fit.params.index)
    ['alpha', 'beta', 'sigma', 'trend_share', 'trend_memory']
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
