"""Antithetic and Sobol sampling, as generators that deal a process its normal draws.

Each scenario keeps its exact distribution. Only the scenarios of one group depend on each other,
so the groups' means give an honest standard error.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.dynamics.stepping import SimulatedProcess
from rfrate.errors import SettingError
from rfrate.scenario_sets.economy import States

GROUP_SIZES = {"random": 1, "antithetic": 2, "sobol": 128}
_SOBOL_DIMENSIONS = 16
_WAVES = 24  # for each source of noise
_LAST_DATE_WEIGHT = 30
_MOST_DATES = 60  # about, at which the effect of a wave is measured
_TRIAL_PATHS = 7  # an odd count, by which a draw for every path is told from other draws


class NormalDraws(NamedTuple):
    """How many normal draws a process asks for."""

    per_path: int
    per_step: int


class _Dealer(np.random.Generator):
    """Deals the rows of `normals`, which has a column for each path. Other draws are `rng`'s.

    Attributes
    ----------
    dealt, widths : the rows that were asked for, and how many of them make one step.
    """

    def __init__(self, rng: np.random.Generator, normals: Array) -> None:
        super().__init__(rng.bit_generator)
        self._normals, self.dealt, self.widths = normals, 0, {1}

    def standard_normal(self, size: Any = None, *more: Any, **options: Any) -> Any:  # type: ignore[override]
        shape = np.atleast_1d(() if size is None else size).astype(int).tolist()
        if more or options or shape[-1:] != [self._normals.shape[1]]:
            return super().standard_normal(size, *more, **options)
        first, self.dealt = self.dealt, self.dealt + math.prod(shape[:-1])
        self.widths.add(math.prod(shape[1:-1]))
        if self.dealt > len(self._normals):
            return super().standard_normal(size)
        return self._normals[first : self.dealt].reshape(shape)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:  # type: ignore[override]
        return loc + scale * self.standard_normal(size or np.broadcast(loc, scale).shape)

    def noncentral_chisquare(self, df: Any, nonc: Any, size: Any = None) -> Any:  # type: ignore[override]
        if np.min(df) <= 1:
            return super().noncentral_chisquare(df, nonc, size)
        shape = size or np.broadcast(df, nonc).shape
        return (self.standard_normal(shape) + np.sqrt(nonc)) ** 2 + self.chisquare(df - 1, shape)


@dataclass(frozen=True)
class Sampler:
    """Draws the batches of a process.

    Attributes
    ----------
    count : the normal draws of one path.
    directions : for Sobol sampling, `count` by its dimensions: orthonormal combinations of those
        draws, in the order of their effect on the deflators.
    """

    kind: str
    count: int = 0
    directions: Array | None = None

    @classmethod
    def of(cls, kind: str, process: States, name: str) -> Self:
        """The sampler, if the process of the model `name` is driven by normal draws."""
        if kind == "random":
            return cls(kind)
        draws = normal_draws(process)
        if not draws.per_path:
            raise SettingError(
                f"The paths of this {name} are not made from normal draws that "
                f"{argument('sampling', kind)} could arrange. Leave out {argument('sampling')}."
            )
        return cls(kind, draws.per_path, _directions(process, draws) if kind == "sobol" else None)

    def draw(self, process: States, n_paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """What `process.draw` gives, for whole groups of paths."""
        if self.kind == "random":
            return process.draw(n_paths, rng)
        if self.directions is None:
            half = rng.standard_normal((self.count, n_paths // 2))
            normals = np.stack([half, -half], axis=-1).reshape(self.count, -1)
        else:
            normals = rng.standard_normal((self.count, n_paths))
            # Along each direction, a Sobol point takes the place of the random one.
            random_scores = self.directions.T @ normals
            sobol_scores = _sobol_normals(self.directions.shape[1], n_paths, rng)
            normals += self.directions @ (sobol_scores - random_scores)
        return process.draw(n_paths, _Dealer(rng, normals))


def normal_draws(process: States) -> NormalDraws:
    """The draws that a `Sampler` can arrange, counted in a trial run with none to deal."""
    if isinstance(process, SimulatedProcess):
        return NormalDraws(per_path=0, per_step=1)
    counter = _Dealer(np.random.default_rng(0), np.empty((0, _TRIAL_PATHS)))
    with np.errstate(all="ignore"):
        process.draw(_TRIAL_PATHS, counter)
    return NormalDraws(per_path=counter.dealt, per_step=max(counter.widths))


def _directions(process: States, draws: NormalDraws) -> Array:
    """The principal components of ∫r dt, among slow waves of the draws. The last date leads."""
    waves = _slow_waves(draws)
    effects = np.nan_to_num(_integrals(process, waves / 2) - _integrals(process, -waves / 2))
    effects = effects[:: -max(1, len(effects) // _MOST_DATES)]
    # Late dates, whose integrals vary most, would otherwise leave nothing for the early ones.
    effects /= np.sqrt(np.linalg.norm(effects, axis=1, keepdims=True)) + 1e-300
    effects[0] *= _LAST_DATE_WEIGHT
    components = np.linalg.svd(effects, full_matrices=False).Vh
    return waves @ components[:_SOBOL_DIMENSIONS].T


def _slow_waves(draws: NormalDraws) -> Array:
    """Draws by waves: orthonormal cosines over the steps, for each source of noise."""
    steps = draws.per_path // draws.per_step
    waves = np.cos(np.pi * np.outer(np.arange(steps) + 0.5, np.arange(min(_WAVES, steps))) / steps)
    return np.kron(waves / np.linalg.norm(waves, axis=0), np.eye(draws.per_step))


def _integrals(process: States, normals: Array) -> Array:
    """Dates by paths: ∫r dt on the paths that the columns of `normals` drive."""
    with np.errstate(all="ignore"):
        _, integrals = process.draw(normals.shape[1], _Dealer(np.random.default_rng(0), normals))
    return integrals


def _sobol_normals(dimensions: int, n_paths: int, rng: np.random.Generator) -> Array:
    """Dimensions by paths. Each group is one scrambled net, under a digital shift of its own."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    size, bits = GROUP_SIZES["sobol"], 30
    net = qmc.Sobol(dimensions, seed=int(rng.integers(2**63)), bits=bits).random(size)
    shifts = rng.integers(2**bits, size=(n_paths // size, 1, dimensions))
    points = (net * 2**bits).astype(np.int64) ^ shifts
    return ndtri((points.reshape(n_paths, dimensions).T + 0.5) / 2**bits)
