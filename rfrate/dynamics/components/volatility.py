"""Volatility that clusters: a factor h on the variance of each step, set by the errors so far."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_number
from rfrate.core.overrides import closed_form
from rfrate.core.parameters import Parameter, Params
from rfrate.dynamics.components.base import Part
from rfrate.dynamics.components.recursion import accumulated
from rfrate.errors import SettingError

# The first factor is the mean of the first squared errors, with these weights.
_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)


class Volatility(Part, ABC):
    """Base class of what a model takes as `volatility`: a factor h on the variance of each step.

    A subclass declares `parameters` and writes `update`. It may give `typical` values of the
    parameters, at which searches start and priors are centred.
    """

    @abstractmethod
    def update(self, factor: Values, error: Values, p: Params) -> Values:
        """The variance factor of the next step. A subclass writes this, for arrays.

        Parameters
        ----------
        factor : float or ndarray
            This step's factor h, whose long-run mean should be 1.
        error : float or ndarray
            This step's error, in standard deviations of the plain model, so its variance is
            `factor`.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            The next factor.
        """

    @closed_form("update")
    def factors(self, errors: Array, p: Params) -> Array:
        """The variance factor of every step. A subclass may override this for speed.

        Parameters
        ----------
        errors : ndarray
            The errors of the steps, along the last axis.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        ndarray
            The factor of each step, and then that of the next one.
        """
        factors = [backcast(errors)]
        for step in range(errors.shape[-1]):
            factors.append(self.update(factors[-1], errors[..., step, None], p))
        return np.concatenate(factors, axis=-1)

    def shift_std(self, p: Params) -> Values:
        """How far a Bayesian forecast lets the volatility stray from what `update` foresees.

        Each path draws a shift of log h, which sets in over the ten steps after the first.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            The standard deviation of that shift.
        """
        return 0.0


@dataclass(frozen=True)
class GARCH(Volatility):
    """Volatility that clusters: the GARCH(1,1) model of a factor h on the variance of each step.

    With e the latest error, in standard deviations of the plain model::

        h′ = 1 − persistence + persistence·(h + reaction·(e² − h))

    The model's diffusion is thus the long-run volatility. The parameters are per observation, and
    have no units:

    - ``reaction``, from 0 to 1: the share by which h moves toward the latest squared error.
    - ``persistence``, from 0 to 0.999: the share of its distance from 1 that h keeps.

    In the usual letters, h′ = ω + a·e² + b·h with a = persistence·reaction and a + b = persistence.

    Parameters
    ----------
    model_error : float, default 2.4
        Real volatility strays further than GARCH foresees, so a Bayesian forecast shifts each
        path's log h, with a standard deviation of `model_error`·reaction^¼. The default makes bands
        hold on daily Treasury yields before 2012. With 0 there is no shift.

    References
    ----------
    Bollerslev, T. (1986). Generalized autoregressive conditional heteroskedasticity. Journal of
    Econometrics 31(3), 307-327.

    Examples
    --------
    >>> import rfrate
    >>> rfrate.Vasicek(volatility=rfrate.GARCH()).names
    ['alpha', 'beta', 'sigma', 'reaction', 'persistence']
    """

    model_error: float = field(default=2.4, kw_only=True)

    parameters = (
        Parameter("reaction", lower=0.0, upper=1.0),
        Parameter("persistence", lower=0.0, upper=0.999),
    )
    typical: ClassVar = {"reaction": 0.1, "persistence": 0.98}

    def __post_init__(self) -> None:
        if check_number("model_error", self.model_error) < 0:
            raise SettingError(f"model_error must be 0 or more, not {self.model_error}.")

    def update(self, factor: Values, error: Values, p: Params) -> Values:
        return 1 - p.persistence + p.persistence * (factor + p.reaction * (error**2 - factor))

    def factors(self, errors: Array, p: Params) -> Array:
        terms = np.empty((*errors.shape[:-1], errors.shape[-1] + 1))
        terms[..., :1], later = backcast(errors), terms[..., 1:]
        np.square(errors, out=later)
        later *= p.persistence * p.reaction
        later += 1 - p.persistence
        return accumulated(terms, p.persistence * (1 - p.reaction))

    def shift_std(self, p: Params) -> Values:
        return self.model_error * p.reaction**0.25


def backcast(errors: Array) -> Array:
    """The factor of the first step, which has no past to be read from."""
    weights = _BACKCAST_WEIGHTS[: errors.shape[-1]]
    return np.vecdot(errors[..., : len(weights)] ** 2, weights / weights.sum())[..., None]
