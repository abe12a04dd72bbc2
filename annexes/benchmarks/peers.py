"""The same work done by other libraries, called as their own examples call them."""

from typing import Any

import numpy as np
from pymle.core import TransitionDensity as densities
from pymle.fit.AnalyticalMLE import AnalyticalMLE
from pymle.models import CEV, CIR, OrnsteinUhlenbeck
from pymle.sim.Simulator1D import Simulator1D

from rfrate.arrays import Array

PYMLE_MODELS = {"Vasicek": OrnsteinUhlenbeck, "CIR": CIR, "CEV": CEV}
_DENSITIES = {
    "exact": densities.ExactDensity,
    "euler": densities.EulerDensity,
    "shoji-ozaki": densities.ShojiOzakiDensity,
}


def pymle_fit(name: str, density: str, rates: Array, dt: float) -> Any:
    """pymle's maximum likelihood fit of (κ, θ, σ[, γ]), from a guess that the data suggest."""
    power = {"Vasicek": 0.0, "CIR": 0.5, "CEV": 0.5}[name]
    sigma = np.diff(rates).std() / dt**0.5 / rates.mean() ** power
    guess, bounds = [0.5, rates.mean(), sigma], [(1e-4, 50), (1e-4, 20), (1e-4, 10)]
    if name == "CEV":
        guess, bounds = [*guess, power], [*bounds, (0, 3)]
    with np.errstate(all="ignore"):
        estimator = AnalyticalMLE(rates, bounds, dt, _DENSITIES[density](PYMLE_MODELS[name]()))
        return estimator.estimate_params(np.array(guess))


def pymle_paths(
    model: Any, params: Any, first: float, dt: float, shape: tuple[int, int], method: str
) -> Array:
    """pymle's paths, `shape` = (paths, steps), without sub-steps."""
    model.params = np.array(params)
    simulator = Simulator1D(first, shape[1], dt, model, sub_step=1, seed=1, method=method)
    return simulator.sim_path(shape[0])
