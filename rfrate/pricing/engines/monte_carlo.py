"""Zero-coupon prices as the mean discount factor of simulated paths."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import rfrate
from rfrate.bases.futures import SAME_TIME
from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.core.seeds import Seed
from rfrate.curves.terms import time_mesh
from rfrate.dynamics.process import Process
from rfrate.dynamics.schemes import heun, substeps_needed
from rfrate.dynamics.stepping import model_clock, simulated_levels, walk

_STEPS_PER_YEAR = 100
_FEWEST_STEPS = 50


class MonteCarloPrice(NamedTuple):
    """A simulated price and its standard error: floats, or arrays for several maturities."""

    price: Values
    std_error: Values


def on_paths(
    process: Process, p: Params, start: float, terms: Array, n_paths: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The mean discount factor at each of `terms` from the level `start`, with its error."""
    model, years = process.model, terms.max()
    per_year = max(_STEPS_PER_YEAR, substeps_needed(model, p, start, model.now, 1.0))
    times = time_mesh(
        terms, np.linspace(0, years, max(_FEWEST_STEPS, math.ceil(years * per_year)) + 1)
    )

    def exact(r: Array, t: float, dt: float, rng: np.random.Generator) -> Array:
        return model.transition(p, "exact", dt).sample(r, t, rng)

    step = exact if process.has_exact_steps(p, years) else partial(heun, process, p)
    lengths, state = np.diff(times), np.full(n_paths, start)
    levels = walk(process, step, state, zip(model.now + times[:-1], lengths, strict=True), rng)
    rate, integral, factors = model.unit * state, np.zeros(n_paths), np.ones((len(terms), n_paths))
    for level, after, dt in zip(levels, times[1:], lengths, strict=True):
        earlier, rate = rate, model.unit * level
        integral += (earlier + rate) * (dt / 2)
        if (due := terms == after).any():
            factors[due] = np.exp(-integral)
    return _mean_and_error(factors)


def on_own_paths(
    model: "rfrate.RfRate", params: Any, r0: float, terms: Array, n_paths: int, seed: Seed
) -> tuple[Array, Array]:
    """The same from `model.simulate`, at the model's own steps, for paths that are no diffusion."""
    from scipy.integrate import cumulative_trapezoid

    clock = model_clock(model, terms.max())
    clock = clock[: max(1, int(clock.searchsorted(terms.max() - SAME_TIME))) + 1]
    rates = model.unit * simulated_levels(model, params, r0, len(clock) - 1, n_paths, seed)
    steps = np.minimum(clock.searchsorted(terms, side="right"), len(clock) - 1) - 1
    rest, first = (terms - clock[steps])[:, None], rates[steps]
    slopes = (rates[steps + 1] - first) / np.diff(clock)[steps, None]
    whole = cumulative_trapezoid(rates, clock, axis=0, initial=0)[steps]
    return _mean_and_error(np.exp(-whole - rest * (first + rest * slopes / 2)))


def _mean_and_error(factors: Array) -> tuple[Array, Array]:
    return factors.mean(axis=1), factors.std(axis=1, ddof=1) / math.sqrt(factors.shape[1])
