"""Tests of restrictions on a model: Wald's, and the likelihood ratio of two nested fits."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import Params, as_declared, bounds
from rfrate.data.units import as_rate
from rfrate.dynamics.exogenous import declared_series
from rfrate.errors import FitWarning, ParameterError, SettingError, warn

_PROBED_STEPS = 60
_SAME_EQUATION = 0.01  # the log-likelihood that the gap between two equations is worth
_LEVELS = np.geomspace(1e-3, 1e3, 49)  # times the size of the rates

ON_BOUND = "a parameter is held on an end of its range, which makes the p-value too large"
NO_REVERSION = (
    "the rate does not revert under the restriction, which makes the p-value too small; "
    "for a linear drift, mean_reversion() has the test of a unit root"
)
UNIDENTIFIED = "the restriction leaves a parameter without effect, or holds a threshold"


class Nesting(NamedTuple):
    """Why one model is no special case of another, if it is not; and why χ² fails, if it does."""

    fault: str | None = None
    irregularities: tuple[str, ...] = ()


def wald_test(fit: "rfrate.Fit", values: Mapping[str, Any]) -> pd.Series:
    """Wald's test that the parameters, or the quantities derived from them, have these `values`."""
    from scipy.special import chdtrc

    model, theta = fit.model, fit._theta
    if not isinstance(values, Mapping | pd.Series) or not len(values):
        raise SettingError(f"test takes values by name, such as {{'gamma': 0.5}}, not {values!r}.")
    derived = {name for name in model.derived(model.unpack(theta)) if name not in model.names}
    own = model._some_values("test", {k: x for k, x in values.items() if k not in derived})
    wanted = own | {
        name: as_rate(name, x, model.units) for name, x in values.items() if name in derived
    }
    if held := [name for name in own if name in model._shape.thresholds]:
        raise ParameterError(
            f"The threshold {held[0]} has no standard error to test it by. See whether the value "
            "lies in its interval, in fit.table."
        )

    def quantities(rows: Array) -> Array:
        p = model.unpack(rows)
        known = model.derived(p) | vars(p)
        return np.array([known[name] + np.zeros(rows.shape[:-1]) for name in wanted])

    steps = 1e-6 * np.where(theta == 0, np.sqrt(np.diag(fit._covariance)), np.abs(theta))
    slopes = (quantities(theta + np.diag(steps)) - quantities(theta - np.diag(steps))) / (2 * steps)
    covariance = slopes @ fit._covariance @ slopes.T
    stds = np.sqrt(np.diag(covariance))
    if not stds.all() or np.linalg.cond(covariance / np.outer(stds, stds)) > 1e10:
        raise ParameterError(
            f"The restrictions on {', '.join(wanted)} repeat one another, or what is fixed. Leave "
            "one out."
        )
    gaps = (quantities(theta) - list(wanted.values())) / stds
    weights = np.linalg.solve(covariance / np.outer(stds, stds), gaps)
    statistic = float(gaps @ weights)
    # Where the other estimates would move to under the restriction, to first order.
    restricted = np.clip(
        theta - fit._covariance @ slopes.T @ (weights / stds), *bounds(model.parameters)
    )
    null = own | {model.aliases[name]: wanted[name] for name in wanted.keys() & {"kappa"}}
    reasons = list(_irregularities(model, model.unpack(restricted), null))
    if set(fit.on_bound) & null.keys():
        reasons.append("the estimate lies on an end of its range")
    warn_of_irregular("this test", reasons)
    test = {"statistic": statistic, "df": len(gaps), "p_value": chdtrc(len(gaps), statistic)}
    return pd.Series(test, name="Wald", dtype=float)


def warn_of_irregular(subject: str, reasons: list[str]) -> None:
    """Say why the χ² distribution does not hold, if there are `reasons`."""
    if reasons:
        because = "; and ".join(dict.fromkeys(reasons))
        warn(f"The chi-square distribution does not hold for {subject}: {because}.", FitWarning)


def nesting(restricted: "rfrate.Fit", full: "rfrate.Fit") -> Nesting:
    """Whether `full` can have the drift, the diffusion and the components of `restricted`."""
    small, large = restricted.model, full.model
    for name, value in large._fixed.items():
        is_shared = type(small) is type(large) or name not in large.plain._all_names
        if is_shared and name in small._all_names and small._fixed.get(name) != value:
            return Nesting(f"the larger model holds {name} at {value:g}, and this one does not")
    if odd := [
        x for name, x in small._parts.items() if type(large._parts.get(name)) is not type(x)
    ]:
        return Nesting(f"the larger model has no {type(odd[0]).__name__}")
    own, free = large.plain.names, restricted.params
    null = {name: small._fixed[name] for name in large.names if name in small._fixed}
    if type(small) is not type(large) or small.shift != large.shift or declared_series(large):
        if (found := _reproducing(full, restricted)) is None:
            return Nesting("no parameters of the larger model give its drift and diffusion")
        null = {name: x for name, x in null.items() if name not in own}
        null |= dict(zip(own, found.tolist(), strict=True))
        free = pd.Series(dtype=float)
    p = Params(full.params.to_dict() | free.to_dict())
    # An estimate on a bound that both models share is no part of the restriction.
    reasons = _irregularities(large, p, null, n_shared_bounds=len(restricted.on_bound) * free.empty)
    if len(large._parts) > len(small._parts) or large._shape.thresholds.keys() - small.names:
        reasons += (UNIDENTIFIED,)
    return Nesting(None, reasons)


def _irregularities(
    model: "rfrate.RfRate", p: Params, null: Mapping[str, float], n_shared_bounds: int = 0
) -> tuple[str, ...]:
    """Why χ² fails for the restriction of `p` to the values in `null`."""
    declared = {each.name: each for each in as_declared(model.parameters)}
    ends = [name for name, x in null.items() if x in (declared[name].lower, declared[name].upper)]
    plain, under_null = model.plain, Params(vars(p) | dict(null))
    r = plain.steps.r_from
    levels = np.abs(r).mean() * (
        _LEVELS if plain.positive_rates else np.r_[-_LEVELS[::-1], _LEVELS]
    )

    def drift(values: Params) -> Array:
        with np.errstate(all="ignore"):
            return plain.drift(levels, plain.now, model._own(values)) + 0 * levels

    nudged = drift(
        Params(vars(under_null) | {name: x + 1e-3 * (abs(x) + 1) for name, x in null.items()})
    )
    held = drift(under_null)
    held = np.where(np.abs(held) > 1e-7 * np.abs(nudged), held, 0.0)  # or it is zero to rounding
    reverts = (np.maximum.accumulate(held > 0) & (held < 0)).any()
    is_of_reversion = np.nanmax(np.abs(np.diff(nudged - held))) > 1e-9 * np.nanmax(
        np.abs(nudged - held)
    )
    is_of_inflow = plain.positive_rates and not np.allclose(
        nudged, held, rtol=1e-9, atol=0, equal_nan=True
    )
    reasons = [ON_BOUND] if len(ends) > n_shared_bounds else []
    if not reverts and (is_of_reversion or is_of_inflow):
        reasons = [NO_REVERSION]
    return tuple(reasons)


def _reproducing(full: "rfrate.Fit", restricted: "rfrate.Fit") -> Array | None:
    """Any parameters with which the equation of `full` is that of `restricted`."""
    from scipy.optimize import least_squares

    large, small = full.model.plain, restricted.model.plain
    r, _, t = large.steps
    places = np.argsort(r)[np.linspace(0, len(r) - 1, _PROBED_STEPS).astype(int)]
    rates, root = r[places] - large.shift, np.sqrt(np.mean(large.sample.step_lengths))

    def coefficients(model: "rfrate.RfRate", theta: Array) -> tuple[Array, Array]:
        given = rates + model.shift, model.steps.t[places], model.unpack(theta)
        return model.drift(*given) + 0 * rates, np.abs(model.diffusion(*given)) + 0 * rates

    drift, diffusion = coefficients(small, restricted._theta[: len(small.names)])
    start, (lower, upper) = full._theta[: len(large.names)], bounds(large.parameters)
    scale = np.sqrt(np.diag(full._covariance))[: len(start)]
    scale = np.where(scale > 0, scale, np.abs(start) + 1e-3)

    def gaps(x: Array) -> Array:
        other_drift, other_diffusion = coefficients(large, x * scale)
        both = (
            (other_drift - drift) * root / diffusion,
            2**0.5 * np.log(other_diffusion / diffusion),
        )
        return np.nan_to_num(np.concatenate(both), nan=1e6) * np.sqrt(len(t) / len(places))

    alike = [restricted.params.get(name, x) for name, x in zip(large.names, start, strict=True)]
    for first in np.clip([alike, start], lower, upper) / scale:
        with np.errstate(all="ignore"):
            if not len(first):
                return first if gaps(first) @ gaps(first) < 2 * _SAME_EQUATION else None
            found = least_squares(gaps, first, bounds=(lower / scale, upper / scale), gtol=1e-14)
        if found.cost < _SAME_EQUATION:
            theta = found.x * scale
            for value in (0.0, lower, upper):  # the search stops just short of these
                theta = np.where(
                    np.abs(theta - value) < 1e-4 * np.minimum(scale, np.abs(start) + 1e-300),
                    value,
                    theta,
                )
            return theta
    return None
