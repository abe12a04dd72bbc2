"""The same work done by other libraries, called as their own examples call them."""

from typing import Any

import numpy as np
from pymle.core import TransitionDensity as densities
from pymle.fit.AnalyticalMLE import AnalyticalMLE
from pymle.models import CEV, CIR, OrnsteinUhlenbeck
from pymle.sim.Simulator1D import Simulator1D

from rfrate.core.arrays import Array

PYMLE_MODELS = {"Vasicek": OrnsteinUhlenbeck, "CIR": CIR, "CEV": CEV}
_DENSITIES = {
    "exact": densities.ExactDensity,
    "ait-sahalia": densities.AitSahaliaDensity,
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


def pyesg_paths(params: Any, first: float, dt: float, shape: tuple[int, int]) -> Array:
    """pyesg's Vasicek paths for (κ, θ, σ)."""
    import pyesg

    kappa, theta, sigma = params
    process = pyesg.OrnsteinUhlenbeckProcess(mu=theta, sigma=sigma, theta=kappa)
    return process.scenarios(first, dt, *shape, random_state=1)


def quantlib_paths(params: Any, first: float, dt: float, shape: tuple[int, int]) -> None:
    """QuantLib's Vasicek paths for (κ, θ, σ). To its credit, they are not even copied out."""
    import QuantLib as ql

    (kappa, theta, sigma), (n_paths, size) = params, shape
    uniforms = ql.UniformRandomSequenceGenerator(size, ql.UniformRandomGenerator(1))
    process = ql.OrnsteinUhlenbeckProcess(kappa, sigma, first, theta)
    normals = ql.GaussianRandomSequenceGenerator(uniforms)
    generator = ql.GaussianPathGenerator(process, size * dt, size, normals, False)
    for _ in range(n_paths):
        generator.next()


def emcee_chain(rates: Array, start: Array, spread: Array) -> Any:
    """emcee on Gibbs' posterior: the Euler likelihood with flat priors on α, β, σ² and any γ."""
    import emcee

    levels, moves = rates[:-1], np.diff(rates)

    def log_posterior(walkers: Array) -> Array:
        alpha, beta, sigma, *gamma = walkers.T[:, :, None]
        std = np.abs(sigma) * (levels ** gamma[0] if gamma else np.ones(1))
        terms = -0.5 * ((moves - alpha + beta * levels) / std) ** 2 - np.log(std)
        is_inside = (walkers[:, 1:] > 0).all(axis=1)
        return np.where(is_inside, terms.sum(axis=1) + np.log(np.abs(sigma[:, 0])), -np.inf)

    sampler = emcee.EnsembleSampler(32, len(start), log_posterior, vectorize=True)
    sampler.random_state = np.random.RandomState(1).get_state()
    sampler.run_mcmc(np.random.default_rng(1).normal(start, spread, (32, len(start))), 3000)
    return sampler
