"""What every source of scenarios comes down to: a state that moves, and rates read off it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rfrate.core.arrays import Array


class States(Protocol):
    """The distribution of the state on a set's dates."""

    def draw(self, n_paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The state, dates by factors by paths; and its part in ∫r dt, dates by paths."""


class Yields(Protocol):
    """Zero yields as a function of the date and the state."""

    def fill(self, states: Array, out: Array) -> None:
        """Write them to `out`: dates by maturities by paths."""


@dataclass(frozen=True)
class AffineYields:
    """Yields of the form level + loadings·state.

    Attributes
    ----------
    levels : dates by maturities.
    loadings : dates by maturities by factors.
    """

    levels: Array
    loadings: Array

    def fill(self, states: Array, out: Array) -> None:
        # With a factor that is always 1, one product writes the large array in a single pass.
        weights = np.concatenate([self.levels[..., None], self.loadings], axis=2)
        np.matmul(weights, np.concatenate([np.ones_like(states[:, :1]), states], axis=1), out=out)


@dataclass(frozen=True)
class Economy:
    """A source under one measure, on a set's dates. It holds all that a worker needs.

    Attributes
    ----------
    name : the model's.
    units : those of the rates and the yields.
    process : the distribution of the state.
    short_rate : the yield of maturity zero.
    yields : those of the set's maturities.
    known_interest : by date, the part of ∫r dt that is the same on every path.
    history : the lowest and the highest rate that a real-world set's model was fitted to.
    lower_limit : the rate below which the model itself never goes, if it has one.
    """

    name: str
    units: str
    process: States
    short_rate: Yields
    yields: Yields
    known_interest: Array
    history: tuple[float, float] | None = None
    lower_limit: float | None = None
