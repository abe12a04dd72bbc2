"""The deliberately wide start of a calibration."""

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.wording import argument
from rfrate.dynamics.linear import Regression
from rfrate.dynamics.sde import SDE
from rfrate.errors import SettingError
from rfrate.estimators.base import require_estimable
from rfrate.estimators.optimisation.regression import constrained_drift
from rfrate.estimators.optimisation.rough import fit_some
from rfrate.estimators.optimisation.sensitivity import Sensitivity, euler_moves


def require_equation(model: SDE) -> None:
    """Raise for a class in the thesis's style that declares no equation."""
    if not model._all_names:
        raise SettingError(
            f"{type(model).__name__} has no equation. Declare its parameters, drift and diffusion, "
            "or else write its own simulate and calibrate, and call estimateFutureRates."
        )


def require_calibratable(model: SDE) -> None:
    """Raise unless the loss, which knows only a drift and a diffusion, describes `model`."""
    require_equation(model)
    if model.parts:
        raise SettingError(
            "MSE calibration cannot estimate the volatility or the shocks or the trend of "
            f"{model.label}. Use {argument('Bayes()')} or {argument('MaximumLikelihood()')}, or "
            f"leave out {argument('trend')}, {argument('volatility')} and {argument('shocks')}."
        )


def root_mean_square(values: Values) -> float:
    """The typical size of `values`."""
    return float(np.sqrt(np.mean(np.square(values))))


def naive_drift(model: SDE) -> tuple[float, float]:
    """α and β from the regression of increments on levels, within their range."""
    require_estimable(model)
    sums = Regression.of_steps(model)
    a, b, _ = constrained_drift(model, sums, "shoji-ozaki")  # for its cap: b < 1 keeps paths stable
    return a / model.dt, b / model.dt


def naive_sigma(model: SDE, shape: Values = 1.0) -> float:
    """The σ that makes a typical step of σ·`shape` as wide as the levels' standard deviation."""
    require_calibratable(model)
    require_estimable(model)
    return float(np.std(model.sample.values)) / root_mean_square(shape * model.dt**0.5)


def scale_diffusion(model: SDE, theta: Array, factor: float) -> Array:
    """`theta` with the diffusion made `factor` times as wide, whichever parameters set its size."""
    roles = Sensitivity.at(model, theta)

    def shortfall(candidate: Array) -> Array:
        return np.log(np.abs(euler_moves(model, candidate)[1]) / (factor * roles.std))

    scaled = np.where(roles.in_scale, factor * theta, theta)
    with np.errstate(all="ignore"):
        if np.abs(shortfall(scaled)).max() < 1e-9:
            return scaled
    return fit_some(model, shortfall, theta, roles.in_scale)
