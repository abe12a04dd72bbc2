"""Warn of a forecast that its history does not bear out, and of a density not to be trusted."""

from typing import Any

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.overrides import is_user_defined
from rfrate.core.wording import argument
from rfrate.dynamics.lamperti import Lamperti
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
_MOST_ERROR = 1.0  # in a log-likelihood
_PROBED_STEPS = 24  # from each end


def warn_if_implausible(forecast: Forecast, is_what_if: bool = False) -> None:
    """Warn if the mean or the 95% band goes far beyond any move of as many steps in the data."""
    values, size = forecast.history.values, forecast.paths.shape[1]
    remedy = "The model does not suit these rates. Try another, or rfrate.forecast."
    if is_what_if:
        remedy = "Check the units of the path that you gave, or read this as an extrapolation."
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
                    f"{remedy}",
                    FitWarning,
                )
                return


def warn_if_density_is_unused(model: SDE, params: Any) -> None:
    """Warn if the paths do not follow the density that the model's own `log_density` gives."""
    simulates_itself = is_user_defined(model, "simulate")
    if simulates_itself or not (model.names and is_user_defined(model, "log_density")):
        return
    theta = np.array([np.median(values) for values in model.as_params(params).only(model.names)])
    with np.errstate(all="ignore"):
        own = Likelihood(model).terms(theta)
        laws = [Likelihood(model, density).transition(theta) for density in (None, "euler")]
        gap = min(np.abs(own - law.log_density(*model.steps)).mean() for law in laws)
    if not gap <= _SAME_LAW:
        warn(
            f"{type(model).__name__} has a log_density of its own, but its paths follow another "
            "distribution, so this band does not reflect that density. Give the distribution as "
            f"exact_transition, or use {argument('shocks=StudentT()')} or Jumps().",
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


def doubts_of_density(fit: "rfrate.Fit") -> dict[str, str]:
    """Where a fit's density, or a threshold in its equation, deserves a warning."""
    model, doubts = fit.model, {}
    for name, column in model._shape.thresholds.items():
        value, parameter = fit.params[name], model.parameters[model.names.index(name)]
        span = f"{column.min():.4g} to {column.max():.4g}"
        if not column.min() < value < column.max():
            doubts[name] = (
                f"The equation jumps at {name} = {value:.4g}, outside the data, which run from "
                f"{span} and so cannot see it. Give it limits within them."
            )
        elif fit.draws is not None and np.isinf(parameter.upper - parameter.lower):
            doubts[name] = (
                f"The equation jumps at {name}, which has no limits, and the data cannot see a "
                f"value outside {span}. Its default prior is uniform over that range. Declare its "
                "lower and upper limits."
            )
    if fit.density in ("shoji-ozaki", "kessler", "lamperti") and model._shape.smoothness == 0:
        doubts["(density)"] = (
            f"The equation of {model.label} has a jump, and the density {fit.density!r} takes "
            "slopes, which mean nothing there. Its maximum may be an artefact: leave density= out."
        )
    elif fit.density == "lamperti" and (error := fit._density_error) > _MOST_ERROR:
        doubts["(density)"] = (
            f"The log-likelihood may be off by {error:.2g} or more: at some of these rates, as "
            f"near zero, the equation of {model.label} changes too much within a step. Use more "
            f"frequent rates or a larger {argument('shift')}, or give the model an "
            "exact_transition."
        )
    return doubts


def density_error(model: SDE, theta: Array) -> float:
    """About how far the accurate density's log-likelihood is off, from a sample of the steps.

    The error lies at the ends of the rates' range, so the sample is dense there.
    """
    if model._shape.is_linear:
        return 0.0
    r, _, t = model.steps
    from_end = np.geomspace(1, len(r) / 2, _PROBED_STEPS).astype(int) - 1
    ranks = np.unique(np.r_[from_end, len(r) - 1 - from_end])
    steps = np.argsort(r)[ranks]
    lengths = np.broadcast_to(model.sample.step_lengths, len(r))[steps]
    errors = Lamperti(model, model.unpack(theta), lengths).error(r[steps], t[steps])
    return float(np.trapezoid(errors, ranks) + (errors[0] + errors[-1]) / 2)
