"""Closed-form estimates for dr = (α − βr) dt + σ r^γ dW, within the parameters' range."""

from typing import Any

import numpy as np

from rfrate.core.parameters import as_declared
from rfrate.dynamics.linear import LinearForm, Regression
from rfrate.dynamics.sde import SDE
from rfrate.estimators.base import noiseless_data
from rfrate.estimators.optimisation.newton import Optimum

# "Above zero" in a closed form: this much reversion over the whole sample, which no data can see.
_FLOOR = 1e-6
# A diffusion's autocorrelation is positive, so one step closes less than the whole gap to the mean.
_MOST_PULL = 0.999


def constrained_drift(model: SDE, sums: Regression, density: str) -> tuple[Any, Any, Any]:
    """The least-squares a and b of Δr = a − b·r in range, and which of the two are on a bound."""
    if "beta" not in model._all_names:
        return sums.mean_move, 0.0, [False]
    least, most = _FLOOR / sums.count, np.inf if density == "euler" else _MOST_PULL
    b = np.clip(sums.pull, least, most)
    least_a = least * sums.mean_level if as_declared(model.parameters)[0].positive else -np.inf
    a_is_held = sums.intercept(b) < least_a
    a = np.maximum(sums.intercept(b), least_a)
    through_a = sums.weight * sums.mean_level * (a - sums.mean_move) - sums.cross_products
    through_a /= sums.level_squares + sums.weight * sums.mean_level**2
    b = np.where(a_is_held, np.clip(through_a, least, most), b)[()]
    return a, b, [a_is_held, (b == least) | (b == most)]


def regression_estimate(
    model: SDE, form: LinearForm, density: str, *, weighted: bool = True, roughly: bool = False
) -> Optimum:
    """The maximum of the regression's likelihood, with γ, if it is free, found on its profile.

    Unless `weighted`, the drift is that of ordinary least squares. Where the steps are uneven, it
    is the maximum under Euler's density, and a close start under the others. A start needs γ only
    `roughly`.
    """
    gamma = form.exponent
    if gamma is None:
        gamma = _best_exponent(model, density, 1e-3 if roughly else 1e-7)
    sums = Regression.of_steps(model, gamma)
    noise = sums.squares(sums.intercept(sums.pull), sums.pull)
    if noise <= 1e-13 * sums.squares(0.0, 0.0):
        raise noiseless_data()
    for_drift = sums if weighted else Regression.of_steps(model)
    a, b, on_bound = constrained_drift(model, for_drift, density)
    on_bound.append(False)
    if form.exponent is None:
        on_bound.append(gamma in (model.parameters[-1].lower, model.parameters[-1].upper))
    theta = form.from_steps(a, b, sums.squares(a, b) / sums.count, gamma, model.dt, density)
    return Optimum(theta, np.array(on_bound))


def _best_exponent(model: SDE, density: str, tolerance: float) -> float:
    from scipy.optimize import minimize_scalar

    def loss(gamma: float) -> float:
        sums = Regression.of_steps(model, gamma)
        a, b, _ = constrained_drift(model, sums, density)
        variance = max(sums.squares(a, b) / sums.count, np.finfo(float).tiny)
        return -float(sums.log_likelihood(a, b, variance))

    limits = (model.parameters[-1].lower, model.parameters[-1].upper)
    found = minimize_scalar(loss, bounds=limits, method="bounded", options={"xatol": tolerance})
    limit = min(limits, key=lambda limit: abs(limit - found.x))
    return limit if abs(limit - found.x) < max(1e-5, 2 * tolerance) else float(found.x)
