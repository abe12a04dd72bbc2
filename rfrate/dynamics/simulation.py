"""Run a transition forward, in blocks of paths that threads can share."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from time import thread_time

import numpy as np

from rfrate.arrays import Array
from rfrate.dynamics.memory import require_memory
from rfrate.dynamics.transitions import GaussianTransition, Transition
from rfrate.errors import SimulationError

# Each block has its own random stream. The blocks depend on the number of paths alone, so one seed
# gives one result for any number of threads.
_PATHS_PER_BLOCK = 5000
_CACHED_NUMBERS = 80_000


def thread_count() -> int:
    """The threads that a simulation may use: RFRATE_THREADS, or one for each processor."""
    setting = os.environ.get("RFRATE_THREADS", "")
    if setting.isdigit():
        return max(1, int(setting))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Simulation:
    """Paths from `start` at `start_time`, recorded every `dt` after `substeps` transitions.

    `transition_for` gives the transition for a slice of the paths, because each path may have
    parameters of its own. With `positive`, a state below zero is reported as zero.
    """

    transition_for: Callable[[slice], Transition]
    start: float
    start_time: float
    dt: float
    substeps: int
    positive: bool
    _turn: AbstractContextManager = field(default_factory=threading.Lock, init=False)

    def run(self, n_paths: int, size: int, rng: np.random.Generator) -> Array:
        """An array of `n_paths` by `size`, without the start."""
        require_memory(n_paths, size)
        by_step = np.empty((size, n_paths))  # a step's rates lie side by side in memory
        n_blocks = -(-n_paths // _PATHS_PER_BLOCK)
        edges = [n_paths * block // n_blocks for block in range(n_blocks + 1)]
        blocks = list(map(slice, edges, edges[1:]))
        work = ([by_step[:, block] for block in blocks], blocks, rng.spawn(n_blocks))
        if n_blocks == 1:
            list(map(self._fill, *work))
        else:
            with ThreadPoolExecutor(min(n_blocks, thread_count())) as pool:
                list(pool.map(self._fill, *work))
        return by_step.T

    def _fill(self, rows: Array, block: slice, rng: np.random.Generator) -> None:
        size, width = rows.shape
        done, floor = 0, 0.0 if self.positive else -np.inf
        with np.errstate(all="ignore"):
            for states in self._batches(self.transition_for(block), size, width, rng):
                recorded = states[(-done - 1) % self.substeps :: self.substeps]
                np.maximum(recorded, floor, out=rows[done // self.substeps :][: len(recorded)])
                done += len(states)
        # An overflow or a NaN never heals, so the last state shows any that arose.
        if not np.isfinite(states[-1]).all():
            raise SimulationError(
                "Some paths became infinite or undefined. If the diffusion needs rates above zero, "
                "set positive_rates = True on the model; otherwise check the parameters' scale "
                f"against dt = {self.dt:.4g}, or raise substeps (now {self.substeps})."
            )

    def _batches(
        self, transition: Transition, size: int, width: int, rng: np.random.Generator
    ) -> Iterator[Array]:
        """The state after each sub-step, a few rows at a time, in a buffer that is reused."""
        total, step = size * self.substeps, self.dt / self.substeps
        buffer = np.empty((max(1, min(_CACHED_NUMBERS // width, size // 8)), width))
        state, take_turns = np.full(width, self.start), False
        for first in range(0, total, len(buffer)):
            states = buffer[: total - first]
            times = [self.start_time + (first + row) * step for row in range(len(states))]
            if isinstance(transition, GaussianTransition):
                began = thread_time()
                rng.standard_normal(out=states)
                drawn = thread_time()
                # Short array operations in two threads fight over the interpreter's lock. Where
                # stepping is quicker than drawing, one thread steps while the others draw.
                with self._turn if take_turns else nullcontext():
                    for t, row in zip(times, states, strict=True):
                        state = transition.move(state, t, row)
                take_turns = thread_time() - drawn < drawn - began
            else:
                for t, row in zip(times, states, strict=True):
                    state = row[:] = transition.sample(state, t, rng)
            state = state.copy()
            yield states
