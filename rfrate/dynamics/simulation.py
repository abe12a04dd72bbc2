"""Run a transition forward, in blocks of paths and batches of steps.

Each block, and each batch of normal draws, has a random stream of its own. They depend on the size
of the work alone, so one seed gives one result for any number of threads.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.memory import require_memory, require_time
from rfrate.core.progress import track
from rfrate.core.threads import AHEAD_PER_HELPER, done_ahead, thread_count
from rfrate.dynamics.components.modulated import Memory, ModulatedStep
from rfrate.dynamics.exogenous_paths import SeriesAhead
from rfrate.dynamics.transitions import GaussianTransition, Transition
from rfrate.errors import SimulationError

_PATHS_PER_BLOCK = 5000
# Two threads that both take short steps fight over the interpreter's lock. So one thread steps a
# wider block, while another draws its normals, which takes the lock once in a batch.
_PATHS_PER_GAUSSIAN_BLOCK = 12_500
_NUMBERS_PER_BATCH = (40_000, 200_000)
_ARRAYS_PER_STEP = 24  # the most that working out one step holds at once
_NUMBERS_PER_THREAD = 2**20  # its stack, which ulimit -v counts
_SHIFT_STEPS = 10
_NEEDS_POSITIVE = (
    "If the diffusion needs rates above zero, set positive_rates = True on the model; if it has "
    "another limit, clip it there, as in np.sqrt(np.maximum(x, 0)). "
)


@dataclass(frozen=True)
class Simulation:
    """Paths from `start` at `start_time`, recorded every `dt` after `substeps` transitions.

    `dt` is one length, or one for each step. `transition_for` gives the transition for a slice of
    the paths, which may have parameters of their own, and for a length. With `positive`, a state
    below zero is reported as zero. A state above `ceiling`, if there is one, is held there. For a
    model with a volatility, `shifts` are added to each path's log h over the first steps. Any
    exogenous `series` move on after each whole step.
    """

    transition_for: Callable[[slice, float], Transition]
    start: float
    start_time: float
    dt: Values
    substeps: int
    positive: bool
    ceiling: Values = None
    shifts: Array | None = None
    series: SeriesAhead | None = None

    def run(self, n_paths: int, size: int, rng: np.random.Generator) -> Array:
        """An array of `n_paths` by `size`, without the start."""
        require_time(n_paths, size, self.substeps)
        threads, stop = thread_count(), Event()
        if n_paths <= _PATHS_PER_BLOCK:
            helpers = min(threads - 1, 1)
            by_step = _room_for(n_paths, size, 1, helpers)
            self._fill(by_step, slice(None), rng, helpers, stop)
            return by_step.T
        is_gaussian = isinstance(next(self._steps(slice(1)))[1], GaussianTransition)
        n_blocks = -(-n_paths // (_PATHS_PER_GAUSSIAN_BLOCK if is_gaussian else _PATHS_PER_BLOCK))
        at_once = min(n_blocks, max(1, threads // (2 if is_gaussian else 1)))
        helpers = min(threads // at_once - 1, 3)
        by_step = _room_for(n_paths, size, at_once, helpers)
        edges = [n_paths * block // n_blocks for block in range(n_blocks + 1)]
        jobs = (
            partial(self._fill, by_step[:, block], block, rng.spawn(1)[0], helpers, stop)
            for block in map(slice, edges, edges[1:])
        )
        list(track(done_ahead(jobs, at_once - 1, stop), n_blocks, "Simulating"))
        return by_step.T

    def _fill(
        self, rows: Array, block: slice, rng: np.random.Generator, helpers: int, stop: Event
    ) -> None:
        steps, done = self._steps(block), 0
        t, transition = next(steps)
        ceiling = self.ceiling[block] if np.ndim(self.ceiling) else self.ceiling
        state = np.full(rows.shape[1], self.start)
        memory = transition.memory if isinstance(transition, ModulatedStep) else Memory()
        is_gaussian = isinstance(transition, GaussianTransition)
        move_series = self.series and self.series.advancing(block, rng.spawn(1)[0])
        before = state
        with np.errstate(all="ignore"):
            for batch in self._batches(rows, rng if is_gaussian else None, helpers):
                if stop.is_set():
                    return
                for count, row in enumerate(batch, done):
                    if count:
                        t, transition = next(steps)
                    if isinstance(transition, GaussianTransition):
                        state = transition.move(state, t, row)
                    elif isinstance(transition, ModulatedStep):
                        state, memory = transition.advance(state, t, memory, rng)
                        row[:] = state
                        if self.shifts is not None and count < _SHIFT_STEPS:
                            growth = np.exp(self.shifts[block] / _SHIFT_STEPS)
                            memory = Memory(memory.factor * growth, memory.trend)
                    else:
                        state = row[:] = transition.sample(state, t, rng)
                    if ceiling is not None:
                        np.minimum(state, ceiling, out=state)
                    if move_series and (count + 1) % self.substeps == 0:
                        move_series(before, state)
                        before = state.copy()
                state = state.copy()
                self._record(batch, done, rows)
                done += len(batch)
        # An overflow or a NaN never heals, so the last state shows any that arose.
        if not np.isfinite(state).all():
            raise SimulationError(
                f"{np.mean(~np.isfinite(state)):.1%} of the paths became infinite or undefined. "
                + ("" if self.positive else _NEEDS_POSITIVE)
                + "If the drift can push a far rate further, limit the signs of its parameters. "
                f"Otherwise check their scale against dt = {np.max(self.dt):.4g}"
                + (
                    "."
                    if isinstance(transition, ModulatedStep)
                    else f", or give simulate more substeps than {self.substeps}."
                )
            )

    def _steps(self, block: slice) -> Iterator[tuple[float, Transition]]:
        """The time at which each sub-step starts, and its transition."""
        if np.ndim(self.dt) == 0:
            length = float(self.dt) / self.substeps
            transition = self.transition_for(block, length)
            return ((self.start_time + count * length, transition) for count in itertools.count())
        lengths = np.repeat(self.dt / self.substeps, self.substeps)
        laws = {length: self.transition_for(block, length) for length in set(lengths.tolist())}
        times = self.start_time + lengths.cumsum() - lengths
        return zip(times.tolist(), map(laws.__getitem__, lengths.tolist()), strict=True)

    def _batches(
        self, rows: Array, rng: np.random.Generator | None, helpers: int
    ) -> Iterator[Array]:
        """Room for the sub-steps, a few at a time, full of normal draws if there is an `rng`."""
        (size, width), total = rows.shape, len(rows) * self.substeps
        fewest, most = _NUMBERS_PER_BATCH
        length = max(1, min(max(fewest, size * width // 32), most) // width)
        is_in_place = self.substeps == 1 and rows.flags.c_contiguous

        def batch(first: int, stream: np.random.Generator | None) -> Array:
            shape = (min(length, total - first), width)
            room = rows[first : first + length] if is_in_place else np.empty(shape)
            return room if stream is None else stream.standard_normal(out=room)

        firsts = range(0, total, length)
        jobs = (partial(batch, first, rng and rng.spawn(1)[0]) for first in firsts)
        return done_ahead(jobs, helpers if rng and total * width > 2 * most else 0)

    def _record(self, batch: Array, done: int, rows: Array) -> None:
        """Keep the states of `batch`, which follows `done` sub-steps, that end a whole step."""
        states = batch[(-done - 1) % self.substeps :: self.substeps]
        kept = rows[done // self.substeps :][: len(states)]
        kept[:] = states  # NumPy skips this where the batch was worked in place
        if self.positive and kept.min(initial=0.0) < 0:
            np.maximum(kept, 0.0, out=kept)


def _room_for(n_paths: int, size: int, blocks_at_once: int, helpers: int) -> Array:
    """An empty array of steps by paths, if it fits in memory beside the work on each block."""
    batches = (3 + AHEAD_PER_HELPER * helpers) * _NUMBERS_PER_BATCH[1]
    step = _ARRAYS_PER_STEP * min(n_paths, _PATHS_PER_GAUSSIAN_BLOCK)
    work = blocks_at_once * (batches + step + (1 + helpers) * _NUMBERS_PER_THREAD)
    require_memory(n_paths, size, extra=work)
    return np.empty((size, n_paths))  # a step's rates lie side by side in memory
