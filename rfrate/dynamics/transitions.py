"""The distribution of the next rate given this one, which both samples and gives its density."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rfrate.core.arrays import Array, Values

LOG_2PI = math.log(2 * math.pi)
# Each length of step has sums of its own. With more lengths than this, they save nothing.
MOST_LENGTHS = 24


def growth(x: Values) -> Values:
    """(eˣ − 1)/x, which is 1 at zero and loses no digits near it."""
    x = np.where(x == 0, 1e-300, x)
    return np.expm1(x) / x


def decay_time(beta: Values, years: Values) -> Values:
    """(1 − e^(−βt))/β, the integral of e^(−βt)."""
    return years * growth(-beta * years)


def normal_log_density(x: Values, mean: Values, std: Values) -> Values:
    """That of a normal distribution, whatever the sign of `std`."""
    return -0.5 * (((x - mean) / std) ** 2 + LOG_2PI) - np.log(np.abs(std))


class Statistics(Protocol):
    """Sufficient statistics of some transitions, for a family of distributions.

    The log-likelihood of any of the transitions is the sum of their `terms` times `coefficients`.
    """

    terms: Array  # a row for each statistic, a column for each transition

    def coefficients(self, law: Any) -> Array:
        """The statistics' multipliers under `law`, along a new last axis."""


class Transition(ABC):
    """Base class of the distributions of one step of the rate.

    `RfRate.exact_transition` returns one. All arguments of its methods broadcast.
    """

    @abstractmethod
    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        """The mean and the standard deviation of the rate after one step.

        Parameters
        ----------
        r : float or ndarray
            The rate, in the model's units and with any `shift` added.
        t : float or ndarray
            The time since the first observation, in the units of `dt`.

        Returns
        -------
        tuple
            The two, in the rate's units.
        """

    @abstractmethod
    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        """Draw the rate after one step.

        Parameters
        ----------
        r : ndarray
            The rate, in the model's units and with any `shift` added.
        t : float
            The time since the first observation, in the units of `dt`.
        rng : Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            One draw for each of `r`.
        """

    @abstractmethod
    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        """The log-density of the rate after one step.

        Parameters
        ----------
        r : float or ndarray
            The rate, in the model's units and with any `shift` added.
        r_next : float or ndarray
            The rate at the end of the step.
        t : float or ndarray
            The time since the first observation, in the units of `dt`.

        Returns
        -------
        float or ndarray
            The log-density at `r_next`.
        """

    @abstractmethod
    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        """The distribution function of the rate after one step.

        Parameters
        ----------
        r : float or ndarray
            The rate, in the model's units and with any `shift` added.
        r_next : float or ndarray
            The rate at the end of the step.
        t : float or ndarray
            The time since the first observation, in the units of `dt`.

        Returns
        -------
        float or ndarray
            The probability of a rate of at most `r_next`.
        """

    def residuals(self, r: Values, r_next: Values, t: Values) -> Values:
        """The standardised errors of observed steps.

        Parameters
        ----------
        r : float or ndarray
            The rate, in the model's units and with any `shift` added.
        r_next : float or ndarray
            The rate at the end of the step.
        t : float or ndarray
            The time since the first observation, in the units of `dt`.

        Returns
        -------
        float or ndarray
            How many standard deviations `r_next` lies above its mean.
        """
        mean, std = self.moments(r, t)
        return (r_next - mean) / std

    def statistics(self, r: Array, r_next: Array) -> Statistics | None:
        """Sufficient statistics: a few sums that stand for these steps under any parameters.

        Parameters
        ----------
        r : ndarray
            The rate, in the model's units and with any `shift` added.
        r_next : ndarray
            The rate at the end of the step.

        Returns
        -------
        Statistics or None
            The sums, or None if the distribution has none.
        """
        return None


class GaussianTransition(Transition):
    """A normal distribution, of which a subclass gives the moments."""

    def move(self, r: Array, t: float, normals: Array) -> Array:
        """Turn standard normal draws, in place, into the next rates that they lead to."""
        mean, std = self.moments(r, t)
        normals *= std
        normals += mean
        return normals

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return self.move(r, t, rng.standard_normal(r.shape))

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        return normal_log_density(r_next, *self.moments(r, t))

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        from scipy.special import ndtr

        return ndtr(self.residuals(r, r_next, t))


@dataclass(frozen=True)
class LinearGaussian(GaussianTransition):
    """r' = intercept + slope·r + std·ξ, with ξ standard normal."""

    intercept: Values
    slope: Values
    std: Values

    @classmethod
    def solving(cls, alpha: Values, beta: Values, sigma: Values, dt: Values) -> "LinearGaussian":
        """The exact step of dr = (α − βr) dt + σ dW, for any β, zero included."""
        return cls(
            intercept=alpha * decay_time(beta, dt),
            slope=np.exp(-beta * dt),
            std=sigma * np.sqrt(decay_time(2 * beta, dt)),
        )

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        return self.intercept + self.slope * r, self.std


def by_length(function: Callable[..., Any], lengths: Array, *columns: Values) -> Array:
    """`function(dt, *columns)` for each distinct length in turn, joined along the last axis."""
    distinct, group = np.unique(lengths, return_inverse=True)
    joined = np.empty(0)
    for index, dt in enumerate(distinct.tolist()):
        places = np.flatnonzero(group == index)
        part = np.asarray(function(dt, *(x[..., places] if np.ndim(x) else x for x in columns)))
        if index == 0:
            joined = np.empty((*part.shape[:-1], len(lengths)))
        joined[..., places] = part
    return joined


@dataclass(frozen=True)
class UnevenSteps(Transition):
    """Steps of several `lengths`, along the last axis, from a transition that takes only one."""

    law_for: Callable[[float], Transition]
    lengths: Array

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        def both(dt: float, r: Values, t: Values) -> Values:
            return np.broadcast_arrays(*self.law_for(dt).moments(r, t))

        mean, std = by_length(both, self.lengths, r, t)
        return mean, std

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return self._each("sample", r, t, rng)

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        return self._each("log_density", r, r_next, t)

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        return self._each("cdf", r, r_next, t)

    def residuals(self, r: Values, r_next: Values, t: Values) -> Values:
        return self._each("residuals", r, r_next, t)

    def _each(self, method: str, *columns: Values) -> Array:
        return by_length(
            lambda dt, *some: getattr(self.law_for(dt), method)(*some), self.lengths, *columns
        )
