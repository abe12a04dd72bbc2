"""The step of a model with components: r′ = m(r) + g·dt + s(r)·√h·z.

The mean m and the standard deviation s are those of the plain model. The drift g is its trend's,
the factor h is its volatility's, and z is one of its shocks.

A quote has a probability of at most 1, so no density may exceed one over the tick. That sets a
floor under each step's variance. Without it, unchanged quotes would make the likelihood grow
without bound as h falls.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.dynamics.components.shocks import Shocks
from rfrate.dynamics.components.trend import Trend
from rfrate.dynamics.components.volatility import Volatility
from rfrate.dynamics.transitions import Transition


class Memory(NamedTuple):
    """What a step inherits from those before it: the volatility's factor, and the trend."""

    factor: Values = 1.0
    trend: Values = 0.0

    def take(self, paths: slice) -> "Memory":
        """The memory of some of the paths."""
        return Memory(*(each[paths] if np.ndim(each) else each for each in self))


@dataclass(frozen=True)
class Noise:
    """A model's components with the values `p` of their parameters, for quotes with this `tick`.

    A unit of the model's time is so many `years`.
    """

    volatility: Volatility | None
    shocks: Shocks
    p: Params
    tick: float
    trend: Trend | None = None
    years: float = 1.0

    @cached_property
    def of_volatility(self) -> Params:
        """The values of the volatility's parameters."""
        return self.volatility.own(self.p) if self.volatility else Params({})

    @cached_property
    def of_shocks(self) -> Params:
        """The values of the shocks' parameters."""
        return self.shocks.own(self.p)

    @cached_property
    def of_trend(self) -> Params:
        """The values of the trend's parameters."""
        return self.trend.own(self.p) if self.trend else Params({})

    def next_trend(self, trend: Values, excess: Values, dt: Values) -> Values:
        """The trend after a step of length `dt` that ended `excess` above the plain mean."""
        if self.trend is None:
            return trend
        return self.trend.update(trend, excess / dt, self.years * dt, self.of_trend)

    @cached_property
    def peak(self) -> Values:
        """The highest density of an ordinary shock."""
        return self.shocks.peak(self.of_shocks)

    def usual_std(self, own_std: Values) -> Values:
        """The standard deviation of a step whose factor is 1."""
        return self._floored_root(np.square(own_std)) if self.tick else np.abs(own_std)

    def std(self, usual_std: Values, factor: Values) -> Values:
        """The standard deviation of a step with this `factor`."""
        if self.volatility is None:
            return usual_std
        variance = factor * np.square(usual_std)
        return self._floored_root(variance) if self.tick else np.sqrt(variance)

    @cached_property
    def least_std(self) -> Values:
        """The standard deviation at which the highest density is one over the tick."""
        return self.tick * self.peak

    def _floored_root(self, variance: Values) -> Values:
        """The root of a smooth maximum with the floor, which leaves a much larger variance be."""
        powers = np.asarray(np.square(variance) + self.least_std**4)
        return np.sqrt(np.sqrt(powers, out=powers), out=powers)


@dataclass(frozen=True)
class ModulatedStep(Transition):
    """One step of length `dt`, with this `memory`, of a model whose plain step is `plain`.

    If rates are `positive`, a draw that falls below zero is reflected.
    """

    plain: Transition
    noise: Noise
    memory: Memory
    dt: Values
    positive: bool

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        mean, std = self.plain.moments(r, t)
        factor, trend = self.memory
        return mean + trend * self.dt, self.noise.std(self.noise.usual_std(std), factor)

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return self.advance(r, t, self.memory, rng)[0]

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        mean, std = self.moments(r, t)
        density = self.noise.shocks.log_density((r_next - mean) / std, self.noise.of_shocks)
        return density - np.log(std)

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.noise.shocks.cdf(self.residuals(r, r_next, t), self.noise.of_shocks)

    def advance(
        self, r: Array, t: float, memory: Memory, rng: np.random.Generator
    ) -> tuple[Array, Memory]:
        """Draw the next rates of paths that each have a `memory`, and update that."""
        noise, (factor, trend) = self.noise, memory
        own_mean, std = self.plain.moments(r, t)
        mean = own_mean if noise.trend is None else own_mean + trend * self.dt
        usual = noise.usual_std(std)
        shocks = noise.shocks.sample(r.size, noise.of_shocks, rng).reshape(r.shape)
        r_next = mean + noise.std(usual, factor) * shocks
        r_next = np.abs(r_next) if self.positive else r_next
        if noise.volatility is not None:
            errors = (r_next - mean) / np.maximum(usual, np.finfo(float).tiny)
            factor = noise.volatility.update(factor, errors, noise.of_volatility)
        return r_next, Memory(factor, noise.next_trend(trend, r_next - own_mean, self.dt))


class ObservedSteps(Transition):
    """The distribution of each step of a history, given the steps before it.

    It is tied to that history: the methods take all of its steps, along the last axis.

    Attributes
    ----------
    trends : the trend of each step.
    next_memory : that of the step which follows the history.
    """

    def __init__(
        self, plain: Transition, noise: Noise, dt: Values, r: Array, r_next: Array, t: Array
    ) -> None:
        self.noise, (self._mean, std) = noise, plain.moments(r, t)
        usual, factors, trends = noise.usual_std(std), np.ones(2), np.zeros(2)
        shape = np.broadcast_shapes(np.shape(self._mean), r.shape, *map(np.shape, noise.p))
        if noise.trend is not None:
            moves = np.broadcast_to((r_next - self._mean) / dt, shape)
            trends = noise.trend.trends(moves, noise.years * dt, noise.of_trend)
            self._mean = self._mean + trends[..., :-1] * dt
        if noise.volatility is not None:
            errors = np.broadcast_to((r_next - self._mean) / usual, shape)
            factors = noise.volatility.factors(errors, noise.of_volatility)
        self._std, self.trends = noise.std(usual, factors[..., :-1]), trends[..., :-1]
        self.next_memory = Memory(factors[..., -1], trends[..., -1])

    def last(self, count: int) -> "ObservedSteps":
        """The same for the last `count` steps alone."""
        steps, shape = copy.copy(self), self._mean.shape
        for name in ("_mean", "_std", "trends"):
            values = vars(self)[name]
            vars(steps)[name] = (
                values[..., -count:] if np.shape(values)[-1:] == shape[-1:] else values
            )
        return steps

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        return self._mean, self._std

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return self._mean + self._std * self.noise.shocks.sample(len(r), self.noise.of_shocks, rng)

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        z = self.residuals(r, r_next, t)
        return self.noise.shocks.log_density(z, self.noise.of_shocks) - np.log(self._std)

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        """The randomised PITs: each rate is placed anywhere in its tick, by fixed random numbers.

        Otherwise all unchanged quotes would have about the same PIT, even under a true model.
        """
        within = np.random.default_rng(0).uniform(-0.5, 0.5, np.shape(r_next)[-1])
        z = self.residuals(r, r_next + self.noise.tick * within, t)
        return self.noise.shocks.cdf(z, self.noise.of_shocks)
