"""Least squares within bounds, for residuals that may be slow to work out or fail to exist."""

import itertools
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.errors import ConvergenceWarning, PricingError

_MOST_STEPS = 60
# Shares of the unknowns and of the sum of squares, for a last step that leaves far less.
_LEAST_MOVE, _LEAST_GAIN = 1e-5, 1e-4
_LARGEST_RESIDUAL = 1e3  # also the residual where nothing can be priced


class Solution(NamedTuple):
    """The unknowns' values, and the derivatives of the residuals in each, in units of its size."""

    values: Array
    jacobian: Array
    is_on_bound: Array
    converged: bool


class _OutOfBounds(Exception):
    pass


def solve_least_squares(
    residuals: Callable[[Array], Array], start: Array, lower: Array, upper: Array, is_exact: bool
) -> Solution:
    """The unknowns are of the order of 1. Unless `is_exact`, the residuals hold a lattice's error.

    MINPACK's Levenberg-Marquardt is the quicker, and serves until it steps out of bounds.
    """
    from scipy.optimize import least_squares, leastsq

    step = 1e-7 if is_exact else 1e-4
    known = {start.tobytes(): np.minimum(residuals(start), _LARGEST_RESIDUAL)}
    penalty, jacobians = np.full(len(known[start.tobytes()]), _LARGEST_RESIDUAL), {}
    progress: Any = track(itertools.count(), 10 * (len(start) + 1), "Calibrating")

    def at(x: Array) -> Array:
        if (key := x.tobytes()) not in known:
            if ((x < lower) | (x > upper)).any():
                raise _OutOfBounds
            next(progress)
            known[key] = penalty
            with suppress(PricingError):
                known[key] = np.minimum(residuals(x), _LARGEST_RESIDUAL)
        return known[key].copy()

    def slopes(x: Array) -> Array:
        steps = step * np.maximum(np.abs(x), 1)
        steps[x + steps > upper] *= -1
        jacobians["last"] = (np.array([at(y) for y in x + np.diag(steps)]) - at(x)).T / steps
        return jacobians["last"].copy()

    options = {"xtol": _LEAST_MOVE, "ftol": _LEAST_GAIN}
    with closing(progress), warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        with suppress(_OutOfBounds):
            if len(penalty) >= len(start):
                found, *_, status = leastsq(
                    at, start, Dfun=slopes, full_output=True, maxfev=_MOST_STEPS, **options
                )
                return Solution(found, jacobians["last"], np.zeros(len(start), bool), status != 5)
        best = np.frombuffer(min(known, key=lambda key: known[key] @ known[key]))
        bounded = least_squares(
            lambda x: at(x.clip(lower, upper)),
            best,
            slopes,
            bounds=(lower, upper),
            method="dogbox",
            gtol=1e-12,
            max_nfev=_MOST_STEPS,
            **options,
        )
    return Solution(bounded.x, bounded.jac, bounded.active_mask != 0, bool(bounded.success))
