"""The stopping rule: does the 95% band of the simulated training period hold the data?"""

from itertools import pairwise

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.dynamics.schemes import Euler
from rfrate.dynamics.sde import SDE
from rfrate.results.quantiles import sorted_by_step


def band_ranks(n_paths: int) -> tuple[int, int]:
    """The order statistics ⌊0.025n⌋ and ⌊0.975n⌋, counted from zero."""
    return 25 * n_paths // 1000, 975 * n_paths // 1000


def band_edges(paths: Array) -> Array:
    """The lower and the upper edge of `paths`, as two rows."""
    return sorted_by_step(paths)[:, list(band_ranks(len(paths)))].T


class Band:
    """Euler paths from the first observation, driven by the fixed normal draws.

    After a hole in the dates, the paths start again from the next observation.
    """

    def __init__(self, model: SDE, normals: Array) -> None:
        self.model = model
        by_step = normals.T[1:]  # a row for each transition
        self.normals = by_step if model.sample.is_step.all() else by_step[model.sample.is_step]
        self.restarts = np.diff(model.sample.steps, prepend=-2) > 1
        self.batch = max(1, 2**14 // model.n_paths)

    @staticmethod
    def of(model: SDE, normals: Array) -> "Band":
        """The quickest band that is right for `model`."""
        form = model.linear_form()
        return (AdditiveBand if form and form.exponent == 0 else Band)(model, normals)

    def first(self, candidates: Array, allowed: int, *, admissible: bool) -> int | None:
        """The first row of `candidates` that is admissible, or the first that is not."""
        starts = range(0, len(candidates), self.batch)
        for start in track(starts, len(starts), "Calibrating"):
            misses = self.misses(candidates[start : start + self.batch], allowed)
            if (found := (misses <= allowed) == admissible).any():
                return start + int(found.argmax())
        return None

    def misses(self, candidates: Array, allowed: int) -> Array:
        """For each candidate, the observations outside its band, counted to past `allowed`."""
        model = self.model
        low, high = band_ranks(model.n_paths)
        counts, running = np.zeros(len(candidates), dtype=int), np.arange(len(candidates))
        p = model.unpack(candidates[:, None])
        lengths = np.broadcast_to(model.sample.step_lengths, len(self.normals)).tolist()
        steps = zip(*model.steps, lengths, self.normals, self.restarts, strict=True)
        with np.errstate(all="ignore"):
            for r_from, r_to, t, dt, normals, restart in steps:
                if restart:
                    paths = np.full((len(running), model.n_paths), r_from)
                mean, std = Euler(model, p, dt).moments(paths, t)
                paths = mean + std * normals
                # Counting the paths below an observation places it in the band without a sort.
                below = np.count_nonzero(paths < r_to, axis=1)
                counts[running] += (below <= low) | (below > high)
                going = counts[running] <= allowed
                if not going.any():
                    break
                if not going.all():
                    running, paths, p = running[going], paths[going], p.take(going)
        return counts


class AdditiveBand(Band):
    """The band of dr = (α − βr) dt + σ dW, whose paths are linear in α and σ.

    Where the steps are even, one simulation for each β then serves every α and σ.
    """

    def __init__(self, model: SDE, normals: Array) -> None:
        super().__init__(model, normals)
        self.is_even = np.ndim(model.sample.step_lengths) == 0
        if self.is_even:
            self.batch = max(1, 2**17 // len(self.normals))
        self._parts: dict[float, Array] = {}

    def misses(self, candidates: Array, allowed: int) -> Array:
        if not self.is_even:
            return super().misses(candidates, allowed)
        p, dt = self.model.unpack(candidates), self.model.dt
        a, b, variance = p.alpha * dt, vars(p).get("beta", 0.0) * dt, p.sigma**2 * dt
        a, b, variance = (np.broadcast_to(each, len(candidates)) for each in (a, b, variance))
        counts = np.empty(len(candidates), dtype=int)
        for pull in np.unique(b):
            rows = b == pull
            if pull not in self._parts:
                self._parts[pull] = self._simulate_parts(pull)
            gap, per_intercept, lower, upper = self._parts[pull]
            needed = (gap - a[rows, None] * per_intercept) / np.sqrt(variance[rows, None])
            counts[rows] = np.count_nonzero(~((lower <= needed) & (needed <= upper)), axis=1)
        return counts

    def _simulate_parts(self, pull: float) -> Array:
        """The data's gap from the decayed start, the response to a = 1, and the noise's band."""
        r_from, r_to, _ = self.model.steps
        slope, noise = 1 - pull, self.normals.copy()
        order = np.arange(len(noise))
        began = np.maximum.accumulate(np.where(self.restarts, order, 0))
        powers = slope**order
        for (before, row), restart in zip(pairwise(noise), self.restarts[1:], strict=True):
            if not restart:
                row += slope * before if pull else before
        gap = r_to - r_from[began] * slope * powers[order - began]
        noise.sort()  # in place, which spares the copy that band_edges makes
        edges = noise[:, list(band_ranks(self.model.n_paths))].T
        return np.vstack([gap, np.cumsum(powers)[order - began], edges])
