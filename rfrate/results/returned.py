"""What a user's own code returns as a forecast, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.sample import Sample
from rfrate.errors import SettingError
from rfrate.results.forecast import Forecast


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StatedForecast(Forecast):
    """Paths that came with a 95% band of their own, which stands in place of their quantiles."""

    edges: Array

    def band(self, level: float) -> Array:
        return self.edges.copy() if level == 0.95 else super().band(level)


def as_paths(returned: Any, size: int, source: str) -> Array:
    """Paths of `size` steps, from a `Forecast`, paths, or a point forecast as one path."""
    try:
        paths = np.asarray(returned.paths if isinstance(returned, Forecast) else returned)
    except ValueError:  # rows of unequal length
        paths = np.array(None)
    is_numbers = paths.dtype.kind in "fiu"
    if is_numbers and paths.ndim == 0:
        paths = np.full(size, paths)
    if not is_numbers or paths.ndim > 2 or paths.shape[-1] != size or not paths.size:
        found = f"an array of shape {paths.shape}" if is_numbers else type(returned).__name__
        raise SettingError(
            f"{source} returned {found}. Return a Forecast, paths of shape (n_paths, {size}), or a "
            f"point forecast of {size} values."
        )
    return np.atleast_2d(paths).astype(float, copy=False)


def as_forecast(returned: Any, history: Sample, size: int, *, name: str, source: str) -> Forecast:
    """The same as a `Forecast`, also from the thesis's ``paths, upper, lower``."""
    if isinstance(returned, tuple | list) and len(returned) == 3 and np.ndim(returned[0]) == 2:
        paths, upper, lower = (as_paths(part, size, source) for part in returned)
        edges = np.sort([lower[0], upper[0]], axis=0)
        return StatedForecast(paths, history, name=name, edges=edges)
    paths = as_paths(returned, size, source)
    return returned if isinstance(returned, Forecast) else Forecast(paths, history, name=name)
