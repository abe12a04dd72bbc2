"""Reduce a forecast to the few numbers that are kept of it, so that its paths can be freed."""

import importlib
import sys
import threading
from functools import cache
from typing import Any

import numpy as np

from rfrate.arrays import Array

# The rows of a scored forecast. Its columns are the steps.
FIELDS = ("mean", "lower", "upper", "lower_50", "upper_50", "crps")

_importing = threading.Lock()


def score_paths(paths: Array, actual: Array, level: float) -> Array:
    """Score paths. One path is a point forecast: its CRPS is its absolute error."""
    ordered = np.array(paths.T, order="C")
    ordered.sort()  # once, for both the bands and the CRPS
    n_paths = ordered.shape[1]
    below, weight = np.divmod(_probabilities(level) * (n_paths - 1), 1)
    left = ordered[:, below.astype(int)]
    right = ordered[:, np.minimum(below.astype(int) + 1, n_paths - 1)]
    # The rounding in a sum must not move a flat forecast off its value.
    mean = ordered.mean(axis=1).clip(ordered[:, 0], ordered[:, -1])
    if n_paths == 1:
        crps = np.abs(mean - actual)
    else:
        # This estimator is unbiased, so a contender is not marked down for having few paths.
        ordered -= actual[:, None]
        crps = _rules().crps_ensemble(
            np.zeros_like(actual), ordered, estimator="pwm", sorted_ensemble=True, backend="numpy"
        )
    return np.vstack([mean, (left + weight * (right - left)).T, np.maximum(crps, 0)])


def score_law(
    mean: Array, scale: Array, actual: Array, level: float, degrees: int | None = None
) -> Array:
    """Score a normal law at each step, or Student's law with so many `degrees` of freedom."""
    from scipy.special import ndtri, stdtrit

    if not scale.all():
        return score_paths(mean[None], actual, level)
    if degrees is None:
        edges = ndtri(_probabilities(level))
        crps = _rules().crps_normal(actual, mean, scale, backend="numpy")
    else:
        edges = stdtrit(degrees, _probabilities(level))
        crps = _rules().crps_t(actual, degrees, mean, scale, backend="numpy")
    return np.vstack([mean, mean + edges[:, None] * scale, crps])


def _probabilities(level: float) -> Array:
    return np.array([(1 - level) / 2, (1 + level) / 2, 0.25, 0.75])


@cache
def _rules() -> Any:
    """scoringrules, loaded without its Numba kernels.

    Wherever Numba is installed, importing scoringrules compiles them, which takes seconds in every
    worker. This copy is kept out of `sys.modules`, so a user's own import gets the whole library.
    """
    modules: dict[str, Any] = sys.modules
    with _importing:
        if "scoringrules" in modules:
            return importlib.import_module("scoringrules")
        numba, modules["numba"] = modules.get("numba"), None
        try:
            return importlib.import_module("scoringrules")
        finally:
            for name in [name for name in list(modules) if name.split(".")[0] == "scoringrules"]:
                del modules[name]
            if numba is None:
                del modules["numba"]
            else:
                modules["numba"] = numba
