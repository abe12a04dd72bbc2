"""What the estimators of short-rate models require of a model and its data."""

import numpy as np

from rfrate.bases.estimator import Estimator
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError, RfRateError, SettingError


class ShortRateEstimator(Estimator):
    """An estimator that works on the transitions of one rate."""

    fits_curve_models = False


def require_estimable(model: SDE) -> None:
    """Raise unless the training data can say something about every parameter."""
    r_from, name = model.steps.r_from, type(model).__name__
    if len(r_from) <= len(model.names):
        raise EstimationError(
            f"Too few observations: {name} has {len(model.names)} parameters, and the data have "
            f"{len(r_from)} transitions. Give at least {len(model.names) + 2} rates in a row."
        )
    if np.ptp(r_from) == 0:
        sample = model.sample
        raise EstimationError(
            f"The rate does not move: it is constant at {r_from[0] - model.shift:g} from "
            f"{sample.place(sample.steps[0])} to {sample.place(sample.steps[-1])}. "
            "Use a longer history, or rfrate.forecast, which accepts a flat one."
        )
    if model.plain.linear_form() is None:
        _require_arrays(model.plain)


def require_plain(estimator: Estimator, model: SDE) -> None:
    """Raise if `model` has components, for an estimator that cannot estimate them."""
    if model.parts:
        raise SettingError(
            f"{type(estimator).__name__} cannot estimate the volatility or the shocks or the trend "
            "of "
            f"{model.label}. Use Bayes(), MaximumLikelihood(), QuasiMaximumLikelihood() or "
            "Metropolis()."
        )


def _require_arrays(model: SDE) -> None:
    """Raise unless the drift and the diffusion work on arrays, as every estimator needs."""
    r, _, t = (column[:3] for column in model.steps)
    p = model.unpack(np.tile(model.any_parameters(), (2, 1, 1)))
    for name in ("drift", "diffusion"):
        try:
            with np.errstate(all="ignore"):
                np.zeros((2, len(r))) + getattr(model, name)(r, t, p)
        except (TypeError, ValueError) as error:
            if isinstance(error, RfRateError):
                raise
            raise SettingError(
                f"{type(model).__name__}.{name}(r, t, p) must take arrays and return numbers, but "
                f"it fails ({error}). Check its return, and write np.sqrt and np.where in place of "
                "math.sqrt and if."
            ) from error


def noiseless_data() -> EstimationError:
    """The error for rates that the drift explains exactly."""
    return EstimationError(
        "The drift explains every move exactly, which leaves no noise to estimate the diffusion "
        "from. Use a longer history."
    )
