"""Where a prior, and not the data, decides an estimate."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from rfrate.bases.intervals import LEVEL, posterior_intervals
from rfrate.core.arrays import Array
from rfrate.results.fit import Fit
from rfrate.results.posterior_centre import Coefficients

# In the likelihood's standard errors. A bound alone can move a posterior mean by 0.8 of one, but it
# never lowers κ.
_APART, _SLOWER = 1.0, 0.5
_IF_SLOWER = (
    "Over few half-lives the likelihood overstates it, and the posterior may understate it. If "
    "you know it roughly, say so with prior=."
)
_OTHERWISE = "Check the prior, and its units."


def conflicts(posterior: Fit, maximum: Fit, named: Collection[str]) -> Iterator[str]:
    """A sentence for κ, and each of the `named` priors, that the two fits put far apart."""
    pairs = {"kappa, the speed of mean reversion": _speeds(posterior, maximum)}
    for name in named:
        if name not in ("kappa", "beta"):
            pairs[name] = _row(posterior, name), _row(maximum, name)
    for name, (own, other) in pairs.items():
        is_speed = name not in named
        if is_speed and max(own["estimate"], other["estimate"]) <= 0:
            continue
        is_slower = is_speed and own["estimate"] < other["estimate"]
        allowed = (_SLOWER if is_slower else _APART) * other["std"]
        if abs(own["estimate"] - other["estimate"]) > allowed:
            yield (
                f"The prior and the likelihood disagree about {name}: the posterior has "
                f"{own['estimate']:.3g} ({LEVEL:.0%} interval {own['lower']:.3g} to "
                f"{own['upper']:.3g}), and maximum likelihood {other['estimate']:.3g} (standard "
                f"error {other['std']:.2g}). {_IF_SLOWER if is_slower else _OTHERWISE}"
            )


def _row(fit: Fit, name: str) -> pd.Series:
    return (fit.table if name in fit.model._all_names else fit.derived).loc[name]


def _speeds(posterior: Fit, maximum: Fit) -> tuple[pd.Series, pd.Series]:
    """κ with its uncertainty under each fit, for any way of writing the drift."""
    model = posterior.model
    speed, is_free = Coefficients(model).speed, np.isin(model._all_names, model.names)
    draws, theta = speed(np.asarray(posterior.draws)[:, is_free]), maximum._theta
    own = posterior_intervals(["kappa"], speed(posterior._theta[None]), draws[:, None])
    covariance: Array = maximum._covariance
    steps = 1e-4 * np.sqrt(np.diag(covariance))
    slopes = np.nan_to_num((speed(theta + np.diag(steps)) - speed(theta)) / steps)
    std = np.sqrt(max(slopes @ covariance @ slopes, 0))
    return own.iloc[0], pd.Series({"estimate": float(speed(theta)), "std": std})
