"""Whether a model's paths come from its drift and diffusion, as the pricing equation assumes."""

import copy
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.overrides import is_user_defined, overrides
from rfrate.core.parameters import Params
from rfrate.data.frequency import DAILY
from rfrate.dynamics.schemes import substeps_needed
from rfrate.dynamics.sde import SDE
from rfrate.dynamics.transitions import Transition
from rfrate.errors import SimulationError

_SHORT_STEPS = (1e-3, 1e-5)  # years
_TOLERANCE = 0.02
_DRAWS = 50_000
_OUTLIER = 8.0  # standard deviations


def formula_knows_paths(model: "rfrate.RfRate") -> bool:
    """Whether the model simulates as it did in the class that wrote its `exact_pricer`."""
    author = next(cls for cls in type(model).__mro__ if "exact_pricer" in vars(cls))
    members = ("exact_transition", "transition", "simulate")
    return not (model.parts or any(overrides(model, author, name) for name in members))


def other_process(model: "rfrate.RfRate", p: Params, level: float) -> str | None:
    """What sets the model's paths from `level` apart from its equation's, or None if nothing.

    A diffusion's short steps are normal, with the drift for their mean and the diffusion for their
    spread. A distribution may be written for the model's own step alone, so that one is tried as
    well.
    """
    if model.parts:
        return f"it has {' and '.join(map(repr, model.parts))}"
    levels = level + np.array([0.0, 0.01]) / model.unit
    scheme = "exact" if model.best_density() == "exact" else "euler"  # as `simulate` chooses
    with np.errstate(all="ignore"):
        if scheme == "exact" or is_user_defined(model, "transition"):
            law, steps = partial(model.transition, p, scheme), (*_SHORT_STEPS, model.dt)
            with suppress(
                NotImplementedError
            ):  # by a distribution that was written for its density alone
                if all(_has_other_moments(model, p, law(dt), levels, dt) for dt in steps):
                    return "its transition has another mean or variance than they imply"
            with suppress(NotImplementedError):
                dt = DAILY.dt / substeps_needed(model, p, levels[1], model.now, 4 * DAILY.dt)
                if _has_jumps(law(dt), levels[1], model.now):
                    return "its transition has jumps or heavy tails"
        if is_user_defined(model, "simulate"):
            lengths = sorted({model.dt, min(model.dt, DAILY.dt)})
            for start in (levels[1], *_far_levels(model, p, level)):
                if all(_simulates_otherwise(model, p, start, dt) for dt in lengths):
                    return "its own simulate gives another mean or variance than they imply"
    return None


def _has_other_moments(
    model: "rfrate.RfRate", p: Params, law: Transition, levels: Array, dt: float
) -> bool:
    mean, std = law.moments(levels, model.now)
    drift, diffusion = model.drift(levels, model.now, p), model.diffusion(levels, model.now, p)
    drift_size, noise_size = np.abs(drift).max(), np.abs(diffusion).max()
    drift_gap = np.abs((mean - levels) / dt - drift).max()
    noise_gap = np.abs(np.abs(std) / np.sqrt(dt) - np.abs(diffusion)).max()
    rounding = 1e-12 * np.abs(levels).max() / dt
    return bool(
        drift_gap > _TOLERANCE * (drift_size + noise_size) + rounding
        or noise_gap > _TOLERANCE * noise_size
    )


def _has_jumps(law: Transition, level: float, t: float) -> bool:
    ends = law.sample(np.full(_DRAWS, level), t, np.random.default_rng(0))
    low, middle, high = np.quantile(ends, [0.1587, 0.5, 0.8413])
    return bool(np.abs(ends - middle).max() > _OUTLIER * (high - low) / 2 + 1e-12 * abs(level))


def _far_levels(model: "rfrate.RfRate", p: Params, level: float) -> Array:
    """The ends of the range that the equation covers in ten years, where a floor or a cap shows."""
    probe = copy.copy(model)
    vars(probe).update(n_paths=500, dt=1.0, seed=0, has_data=False)
    try:
        paths = SDE.simulate(probe, p, level - model.shift, 10) + model.shift
    except SimulationError:
        return np.empty(0)
    ends = np.quantile(paths, [0.01, 0.99])
    return np.maximum(ends, level / 4) if model.positive_rates else ends  # schemes part near zero


def _simulates_otherwise(model: "rfrate.RfRate", p: Params, level: float, dt: float) -> bool:
    probe = copy.copy(model)
    vars(probe).update(n_paths=_DRAWS // 2, dt=dt, seed=0)
    given = (pd.Series(vars(p)), level - model.shift, 1)
    try:
        own = np.asarray(probe.simulate(*given), dtype=float)[:, -1]
    except (
        TypeError,
        ValueError,
        IndexError,
        NotImplementedError,
    ):  # written for its own paths and steps alone
        return False
    general = SDE.simulate(probe, p, *given[1:])[:, -1]
    allowed = (_TOLERANCE + _OUTLIER / np.sqrt(len(own))) * general.std() + 1e-12 * abs(level)
    return bool(max(abs(own.mean() - general.mean()), abs(own.std() - general.std())) > allowed)
