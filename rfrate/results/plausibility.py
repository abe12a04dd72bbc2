"""Warn of a model's forecast that its history, or its own likelihood, does not bear out."""

from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.overrides import is_user_defined
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import FitWarning, warn
from rfrate.results.forecast import Forecast

# In units of the largest move. A normal walk's 95% band reaches about 1; the rest leaves room for
# chance, for an uncertain drift, and for a calibrated band, which is meant to be wide.
_MOST_REACH = {"mean": 1.5, "95% band": 3.0}
# In log-density for each step, from the model's own distribution or from Euler's approximation to
# it.
_SAME_LAW = 0.03


def warn_if_implausible(forecast: Forecast) -> None:
    """Warn if the mean or the 95% band goes far beyond any move of as many steps in the data."""
    values, size = forecast.history.values, forecast.paths.shape[1]
    # A band can be absurd on the way, and be pulled back by the end.
    for step in filter(None, (size, size // 4, size // 16)):
        rates = np.sort(forecast.paths[:, step - 1])
        tail = len(rates) // 40
        ends = [("mean", rates.mean()), ("95% band", rates[-1 - tail]), ("95% band", rates[tail])]
        # Beyond the history's own length, its range might be covered again and again.
        largest = _largest_move(values, step) * max(1, step / (len(values) - 1))
        for part, end in ends:
            if abs(end - values[-1]) > _MOST_REACH[part] * largest:
                warn(
                    f"The {part} of {forecast.name} reaches {end:.3g} in {step:,} steps, from "
                    f"{values[-1]:.3g}, where the data suggest a move of at most {largest:.3g}. "
                    "The model does not suit these rates. Try another, or rfrate.forecast.",
                    FitWarning,
                )
                return


def warn_if_density_is_unused(model: SDE, params: Any) -> None:
    """Warn if the paths do not follow the density that the model's own `log_density` gives."""
    simulates_itself = is_user_defined(model, "simulate")
    if simulates_itself or not (model.names and is_user_defined(model, "log_density")):
        return
    theta = np.array([np.median(values) for values in model.as_params(params)])
    with np.errstate(all="ignore"):
        own = Likelihood(model).terms(theta)
        laws = [Likelihood(model, density).transition(theta) for density in (None, "euler")]
        gap = min(np.abs(own - law.log_density(*model.steps)).mean() for law in laws)
    if not gap <= _SAME_LAW:
        warn(
            f"{type(model).__name__} has a log_density of its own, but its paths follow another "
            "distribution, so this band does not reflect that density. Give the distribution as "
            "exact_transition, or use shocks=StudentT() or Jumps().",
            FitWarning,
        )


def _largest_move(values: Array, size: int) -> float:
    """The widest range within `size` steps, found by doubling the window."""
    highest, lowest, span, size = values, values, 0, min(size, len(values) - 1)
    while span < size:
        shift = min(span + 1, size - span)
        highest = np.maximum(highest[shift:], highest[:-shift])
        lowest = np.minimum(lowest[shift:], lowest[:-shift])
        span += shift
    return float(np.max(highest - lowest))
