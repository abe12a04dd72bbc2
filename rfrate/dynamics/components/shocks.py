"""The distribution of a step's standardised error z, which has mean 0 and variance 1."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.overrides import closed_form
from rfrate.core.parameters import Parameter, Params
from rfrate.dynamics.components.base import Part
from rfrate.dynamics.transitions import LOG_2PI


class Shocks(Part, ABC):
    """Base class of what a model takes as `shocks`: a distribution with mean 0 and variance 1.

    A subclass declares `parameters`, and writes `log_density`, `cdf` and `sample`. The values in
    `p` may be arrays, which broadcast against `z`, or have one entry for each draw.
    """

    @abstractmethod
    def log_density(self, z: Values, p: Params) -> Values:
        """The log-density of the shocks.

        Parameters
        ----------
        z : float or ndarray
            The shock, in standard deviations.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            Its value at `z`.
        """

    @abstractmethod
    def cdf(self, z: Values, p: Params) -> Values:
        """The distribution function of the shocks.

        Parameters
        ----------
        z : float or ndarray
            The shock, in standard deviations.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            The probability of a shock of at most `z`.
        """

    @abstractmethod
    def sample(self, size: int, p: Params, rng: np.random.Generator) -> Array:
        """Draw independent shocks.

        Parameters
        ----------
        size : int
            How many.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.
        rng : Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            The shocks.
        """

    @closed_form("log_density")
    def peak(self, p: Params) -> Values:
        """The highest density of an ordinary shock, which limits how low a fitted volatility goes.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            The density. By default it is that at zero.
        """
        return np.exp(self.log_density(0.0, p))


@dataclass(frozen=True)
class NormalShocks(Shocks):
    """The standard normal distribution, which a model has unless it is given another."""

    def log_density(self, z: Values, p: Params) -> Values:
        return -0.5 * (z**2 + LOG_2PI)

    def cdf(self, z: Values, p: Params) -> Values:
        from scipy.special import ndtr

        return ndtr(z)

    def sample(self, size: int, p: Params, rng: np.random.Generator) -> Array:
        return rng.standard_normal(size)


@dataclass(frozen=True)
class StudentT(Shocks):
    """Shocks with heavy tails: Student's t distribution, times √((ν − 2)/ν) for a variance of 1.

    Its parameter ν is ``degrees_of_freedom``, from 2.1 to 500. Fewer give heavier tails, and at the
    upper limit the distribution is as good as normal.

    References
    ----------
    Bollerslev, T. (1987). A conditionally heteroskedastic time series model for speculative prices
    and rates of return. Review of Economics and Statistics 69(3), 542-547.

    Examples
    --------
    >>> import rfrate
    >>> rfrate.Merton(shocks=rfrate.StudentT()).names
    ['alpha', 'sigma', 'degrees_of_freedom']
    """

    parameters = (Parameter("degrees_of_freedom", lower=2.1, upper=500.0),)
    typical: ClassVar = {"degrees_of_freedom": 6.0}

    def log_density(self, z: Values, p: Params) -> Values:
        from scipy.special import betaln

        nu = p.degrees_of_freedom
        peak = -betaln(0.5, nu / 2) - 0.5 * np.log(nu - 2)
        return peak - (nu + 1) / 2 * np.log1p(z**2 * (1 / (nu - 2)))

    def cdf(self, z: Values, p: Params) -> Values:
        from scipy.special import stdtr

        nu = p.degrees_of_freedom
        return stdtr(nu, z * np.sqrt(nu / (nu - 2)))

    def sample(self, size: int, p: Params, rng: np.random.Generator) -> Array:
        nu = p.degrees_of_freedom
        return rng.standard_t(nu, size) * np.sqrt((nu - 2) / nu)


@dataclass(frozen=True)
class Jumps(Shocks):
    """Shocks with jumps: a normal move, to which some steps add a normal jump.

    The sum is centred and scaled, so the model's drift and diffusion are those of moves and jumps
    together. The parameters are:

    - ``jump_probability``, from 0.001 to 0.5: the share of steps that have a jump.
    - ``jump_mean``, within ±20, and ``jump_std``, from 1 to 200: the jump's mean and standard
      deviation, in standard deviations of an ordinary move.

    References
    ----------
    Ball, C. A. and Torous, W. N. (1983). A simplified jump process for common stock returns.
    Journal of Financial and Quantitative Analysis 18(1), 53-65.

    Examples
    --------
    >>> import rfrate
    >>> rfrate.Merton(shocks=rfrate.Jumps()).names[2:]
    ['jump_probability', 'jump_mean', 'jump_std']
    """

    parameters = (
        Parameter("jump_probability", lower=0.001, upper=0.5),
        Parameter("jump_mean", lower=-20.0, upper=20.0),
        Parameter("jump_std", lower=1.0, upper=200.0),
    )
    typical: ClassVar = {"jump_probability": 0.05, "jump_mean": 0.0, "jump_std": 4.0}
    prior_std: ClassVar = {"jump_mean": 0.4}

    def log_density(self, z: Values, p: Params) -> Values:
        mean, std = self._moments(p)
        move, spread = mean + std * z, np.hypot(1, p.jump_std)
        without = np.log(std * (1 - p.jump_probability)) - 0.5 * move**2
        jumped = np.log(std * p.jump_probability / spread) - 0.5 * (
            ((move - p.jump_mean) / spread) ** 2
        )
        # np.logaddexp, which takes five times as long.
        larger = np.maximum(without, jumped)
        return larger + np.log1p(np.exp(-np.minimum(np.abs(without - jumped), 50))) - LOG_2PI / 2

    def cdf(self, z: Values, p: Params) -> Values:
        from scipy.special import ndtr

        mean, std = self._moments(p)
        move = mean + std * z
        jumped = ndtr((move - p.jump_mean) / np.hypot(1, p.jump_std))
        return (1 - p.jump_probability) * ndtr(move) + p.jump_probability * jumped

    def sample(self, size: int, p: Params, rng: np.random.Generator) -> Array:
        mean, std = self._moments(p)
        normals, has_jumped = rng.standard_normal(size), rng.random(size) < p.jump_probability
        move = np.where(has_jumped, p.jump_mean + np.hypot(1, p.jump_std) * normals, normals)
        return (move - mean) / std

    def peak(self, p: Params) -> Values:
        return self._moments(p)[1] / np.sqrt(2 * np.pi)

    def _moments(self, p: Params) -> tuple[Values, Values]:
        """The mean and the standard deviation of move and jump together."""
        mean = p.jump_probability * p.jump_mean
        squares = 1 + p.jump_probability * (p.jump_std**2 + p.jump_mean**2)
        return mean, np.sqrt(squares - mean**2)
