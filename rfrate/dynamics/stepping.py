"""One-factor paths whose integral cannot be drawn exactly: short steps and the trapezoid rule."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import Params
from rfrate.core.seeds import Seed
from rfrate.core.wording import argument
from rfrate.dynamics.chi_square import NoncentralChiSquare
from rfrate.dynamics.process import Process
from rfrate.dynamics.schemes import Platen, ceiling, substeps_needed
from rfrate.errors import SettingError, SimulationError

# From rates, a time and a length, to the next rates.
Step: TypeAlias = Callable[[Array, float, float, np.random.Generator], Array]

_FEWEST_STEPS_PER_YEAR = 48


def walk(
    process: Process, step: Step, start: Array, spans: Iterable[Any], rng: np.random.Generator
) -> Iterator[Array]:
    """The rates after each of `spans`, which are pairs of a model's time and a length."""
    for t, dt in spans:
        start = step(start, t, dt, rng)
        yield np.maximum(start, 0.0) if process.positive_rates else start


def simulated_levels(
    model: "rfrate.RfRate", params: Any, r0: float, size: int, n_paths: int, seed: Seed
) -> Array:
    """Steps from today by paths: the model's own `simulate`, with the shift added."""
    simulator = copy.copy(model)
    simulator.n_paths, simulator.seed = n_paths, seed
    paths = np.asarray(simulator.simulate(params, r0, size), dtype=float)
    return np.insert(paths.T, 0, r0, axis=0) + model.shift


def model_clock(model: "rfrate.RfRate", years: float) -> Array:
    """The times from today of the steps that `simulate` takes, to well beyond `years`."""
    most = 2 * math.ceil(years / model.dt) + 1
    is_uneven = model.has_data and np.ndim(model.sample.future_step_lengths(most))
    return np.r_[
        0, (model.sample.lengths_ahead(most) if is_uneven else np.full(most, model.dt)).cumsum()
    ]


@dataclass(frozen=True)
class SteppedProcess:
    """Paths of `equation` from `start`, with the parameters `p`: one set, or draws to pick from.

    With `own_law` a short step is the model's exact transition. Otherwise it is the square-root
    distribution where the equation has that form, and else Platen's scheme.
    """

    equation: Process
    p: Params
    start: float
    times: Array
    own_law: bool

    def draw(self, n_paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
        step, substeps = self._step(_for_paths(self.p, n_paths, rng))
        now, dt = self.equation.model.now, self.times[1] / substeps
        levels, sums = np.empty((2, len(self.times), n_paths))
        state, total = np.full(n_paths, self.start), np.full(n_paths, self.start / 2)
        levels[0], sums[0] = state, total
        spans = ((now + time + n * dt, dt) for time in self.times[:-1] for n in range(substeps))
        for count, rates in enumerate(walk(self.equation, step, state, spans, rng), start=1):
            total += rates
            if count % substeps == 0:
                levels[count // substeps], sums[count // substeps] = rates, total
        return levels[:, None], (sums - levels / 2) * dt

    def _step(self, p: Params) -> tuple[Step, int]:
        """A short step for the parameters of these paths, and how many make one of the set's."""
        equation, model = self.equation, self.equation.model
        square_root = None if self.own_law else self._square_root(p)
        needed = substeps_needed(equation, self.p, self.start, model.now, 1.0)
        # So many are for Euler's scheme. Platen's needs fewer, and the integral alone fewer still.
        per_year = max(_FEWEST_STEPS_PER_YEAR, needed / (5 if self.own_law or square_root else 2))
        substeps = math.ceil(per_year * self.times[1] - 1e-9)
        dt = self.times[1] / substeps
        if self.own_law or square_root:
            law = (
                NoncentralChiSquare(*square_root, dt)
                if square_root
                else model.transition(p, "exact", dt)
            )
            return lambda r, t, _, rng: law.sample(r, t, rng), substeps
        top = ceiling(equation, p, self.start, model.now, dt) if model.positive_rates else None
        return Platen(equation, p, top), substeps

    def _square_root(self, p: Params) -> tuple[Array, Array, Array] | None:
        found = self.equation.steady_coefficients(p, self.times[-1])
        if found is None or found.variance.any() or not self.equation.positive_rates:
            return None
        is_proper = (found.alpha > 0).all() and (found.variance_slope > 0).all()
        return (found.alpha, found.beta, np.sqrt(found.variance_slope)) if is_proper else None


@dataclass(frozen=True)
class SimulatedProcess:
    """Paths by the model's `simulate`, whose steps are its data's. A date takes the nearest one."""

    model: "rfrate.RfRate"
    p: Params
    r0: float
    times: Array

    def __post_init__(self) -> None:
        name, dt = self.model.label, self.model.dt
        if dt > 1.01 * self.times[1]:
            raise SettingError(
                f"This {name} is defined for steps of {dt:.4g} years only, and cannot take "
                f"shorter ones. Ask for {argument('steps_per_year', round(1 / dt, 4))}, or fit it "
                "to more frequent rates."
            )
        first, second = (self._paths(5, 2, np.random.default_rng(seed)) for seed in (0, 1))
        if np.array_equal(first, second) and np.ptp(first, axis=1).any():
            raise SimulationError(
                f"{name}.simulate ignores the model's seed, so every batch of scenarios would be "
                "the same. Draw from numpy.random.default_rng(self.seed) there."
            )

    def draw(self, n_paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
        from scipy.integrate import cumulative_trapezoid

        clock = model_clock(self.model, self.times[-1])
        nearest = np.rint(np.interp(self.times, clock, np.arange(len(clock)))).astype(int)
        size = max(1, int(nearest[-1]))
        levels = self._paths(n_paths, size, rng)
        areas = cumulative_trapezoid(levels, clock[: size + 1], axis=0, initial=0)[nearest]
        rest = (self.times - clock[nearest])[:, None] * levels[nearest]
        return levels[nearest, None], areas + rest

    def _paths(self, n_paths: int, size: int, rng: np.random.Generator) -> Array:
        p = vars(_for_paths(self.p, n_paths, rng))
        params = pd.DataFrame(p) if any(map(np.ndim, p.values())) else pd.Series(p)
        return simulated_levels(self.model, params, self.r0, size, n_paths, rng)


def _for_paths(p: Params, n_paths: int, rng: np.random.Generator) -> Params:
    """`p` if it is one set; otherwise one of its draws, at random, for each path."""
    counts = [len(values) for values in p if np.ndim(values)]
    return p.take(rng.integers(counts[0], size=n_paths)) if counts else p
