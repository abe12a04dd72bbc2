"""Run a transition forward, in blocks of paths that threads can share."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from rfrate.arrays import Array
from rfrate.dynamics.memory import require_memory
from rfrate.dynamics.transitions import Transition
from rfrate.errors import SimulationError

# Each block has its own random stream. The blocks depend on the number of paths alone, so one seed
# gives one result for any number of threads.
_PATHS_PER_BLOCK = 5000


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
        transition = self.transition_for(block)
        state = np.full(rows.shape[1], self.start)
        with np.errstate(all="ignore"):
            for step, row in enumerate(rows):
                for substep in range(self.substeps):
                    t = self.start_time + (step + substep / self.substeps) * self.dt
                    state = transition.sample(state, t, rng)
                if self.positive:
                    np.maximum(state, 0.0, out=row)
                else:
                    row[:] = state
        # An overflow or a NaN never heals, so the last state shows any that arose.
        if not np.isfinite(state).all():
            raise SimulationError(
                "Some paths became infinite or undefined. If the diffusion needs rates above zero, "
                "set positive_rates = True on the model; otherwise check the parameters' scale "
                f"against dt = {self.dt:.4g}, or raise substeps (now {self.substeps})."
            )
