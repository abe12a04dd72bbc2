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
    """The `volatility=` of a model. A subclass declares `parameters` and writes `update`."""

    @abstractmethod
    def update(self, factor: Values, error: Values, p: Params) -> Values:
        """The next step's factor, from this step's `factor` and `error`.

        The error is in the model's own standard deviations, so its variance is `factor`.
        """

    @closed_form("update")
    def factors(self, errors: Array, p: Params) -> Array:
        """The factor of each step, along the last axis of `errors`, and then of the next one."""
        factors = [backcast(errors)]
        for step in range(errors.shape[-1]):
            factors.append(self.update(factors[-1], errors[..., step, None], p))
        return np.concatenate(factors, axis=-1)

    def shift_std(self, p: Params) -> Values:
        """The standard deviation of a shift in log h that a Bayesian forecast allows for.

        Each path draws its own shift, which sets in over the ten steps after the first.
        """
        return 0.0


@dataclass(frozen=True)
class GARCH(Volatility):
    """Bollerslev's GARCH(1,1): h′ = 1 − persistence + persistence·(h + reaction·(e² − h)).

    The factor h moves toward the latest squared error e² by the share `reaction`, and keeps the
    share `persistence` of its distance from 1. The model's own diffusion is thus the long-run
    volatility. That exists only while the persistence is below 1, so it is held to 0.999.

    In the usual letters, h′ = ω + a·e² + b·h with a = persistence·reaction and a + b = persistence.

    Parameters
    ----------
    model_error : real volatility strays further than this recursion foresees, so a Bayesian
        forecast shifts each path's log h, with a standard deviation of `model_error`·reaction^¼.
        The default makes bands hold on daily Treasury yields before 2012. With 0 there is no shift.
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
