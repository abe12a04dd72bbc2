"""The law of a step's standardised error z, which has mean 0 and variance 1."""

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
    """The `shocks=` of a model: a law with mean 0 and variance 1.

    A subclass declares `parameters`, and writes `log_density`, `cdf` and `sample`. The values in
    `p` may be arrays, which broadcast against `z`, or have one entry for each draw.
    """

    @abstractmethod
    def log_density(self, z: Values, p: Params) -> Values:
        """The log-density at `z`."""

    @abstractmethod
    def cdf(self, z: Values, p: Params) -> Values:
        """The probability of a shock of at most `z`."""

    @abstractmethod
    def sample(self, size: int, p: Params, rng: np.random.Generator) -> Array:
        """`size` independent shocks."""

    @closed_form("log_density")
    def peak(self, p: Params) -> Values:
        """The highest density of an ordinary shock, which sets the floor for rounded quotes."""
        return np.exp(self.log_density(0.0, p))


@dataclass(frozen=True)
class NormalShocks(Shocks):
    """The standard normal law, which a model has unless it is given another."""

    def log_density(self, z: Values, p: Params) -> Values:
        return -0.5 * (z**2 + LOG_2PI)

    def cdf(self, z: Values, p: Params) -> Values:
        from scipy.special import ndtr

        return ndtr(z)

    def sample(self, size: int, p: Params, rng: np.random.Generator) -> Array:
        return rng.standard_normal(size)


@dataclass(frozen=True)
class StudentT(Shocks):
    """Heavy tails: Student's t with ν `degrees_of_freedom`, times √((ν − 2)/ν).

    The variance exists only above ν = 2. At the upper limit the law is as good as normal.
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
    """A normal move, plus a normal jump on the share `jump_probability` of the steps.

    `jump_mean` and `jump_std` are in standard deviations of the ordinary move. The sum is centred
    and scaled, so the model's own drift and diffusion are those of moves and jumps together.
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
