"""Gibbs draws for the regression Δr = a − b·r + s·r^γ·ξ, under flat priors on a, b, s² and γ.

Each draw is of γ and s² with a and b integrated out, and then of a and b as a block. No conditional
depends on the draw before, so the draws are independent.

The constraints are half-planes in (a, b): b > 0, a > 0, and Feller's a > s²/2. The one that the
data press against hardest is integrated exactly, however deep in the tail it lies. A draw that
breaks the other is made again; the data cannot press hard against both at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import in_range
from rfrate.dynamics.linear import LinearForm, Regression
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError

_NEGLIGIBLE = 18.0  # a cell this far below the peak, in logarithms, holds no draw
_ZOOMS = 4
_MOST_ROUNDS = 100


def truncated_normal(lowest: Array, rng: np.random.Generator) -> Array:
    """Standard normal draws above `lowest`, by inversion in logarithms, which suits any tail."""
    return -ndtri_exp(log_ndtr(-lowest) - rng.standard_exponential(lowest.shape))


def draw_regression(
    model: SDE, form: LinearForm, feller: bool, count: int, rng: np.random.Generator
) -> Array:
    """`count` independent rows of parameters. With `feller`, each has 2α > σ²."""
    # Against the levels' geometric mean, s does not change with γ or with the units.
    unit = 1.0 if form.exponent == 0 else float(np.exp(np.log(model.steps.r_from).mean()))
    faces = [_Face(0, 1, 0) if form.reverts else None]
    if model.parameters[0].positive:
        faces.append(_Face(1, 0, feller / 2))
    grids = [_Grid(model, form, unit, face) for face in faces]
    grid = min(grids, key=lambda grid: grid.log_mass)
    kept, total = [], 0
    for _ in range(_MOST_ROUNDS):
        a, b, variance, gamma = grid.draw(max(count - total, count // 4, 100), rng)
        in_units = variance * unit ** (2 - 2 * gamma)
        theta = form.from_steps(a * unit, b, in_units, gamma, model.dt, "euler")
        kept.append(
            theta[in_range(model.parameters, theta) & (2 * a > variance if feller else True)]
        )
        if (total := total + len(kept[-1])) >= count:
            return np.vstack(kept)[:count]
    raise EstimationError(
        f"These rates leave {type(model).__name__} almost no room within its constraints. "
        "Try Gibbs(feller=False), or Vasicek."
    )


@dataclass(frozen=True)
class _Face:
    """The half-plane on_a·a + on_b·b > on_variance·s²."""

    on_a: float
    on_b: float
    on_variance: float

    def gap(self, sums: Regression, variance: Array) -> tuple[Array, Array]:
        """How far the edge lies above the unconstrained mean in deviations, and one deviation."""
        mean = self.on_a * sums.intercept(sums.pull) + self.on_b * sums.pull
        lever = self.on_a * sums.mean_level + self.on_b
        std = np.sqrt(variance * (self.on_a**2 / sums.weight + lever**2 / sums.level_squares))
        return (self.on_variance * variance - mean) / std, std


class _Grid:
    """The joint distribution of γ and log s², on cells far narrower than a standard deviation."""

    def __init__(self, model: SDE, form: LinearForm, unit: float, face: _Face | None) -> None:
        self._model, self._unit, self._face, self._reverts = model, unit, face, form.reverts
        is_free, last = form.exponent is None, model.parameters[-1]
        box = np.array([(last.lower, last.upper) if is_free else [form.exponent] * 2, (-8.0, 48.0)])
        for _ in range(_ZOOMS):
            heights = self._survey(box, (24 if is_free else 1, 48))
            is_live = heights > heights.max() - _NEGLIGIBLE
            for axis, edges in enumerate(self._edges):
                live = np.flatnonzero(is_live.any(axis=1 - axis))
                box[axis] = edges[max(live[0] - 1, 0)], edges[min(live[-1] + 2, len(edges) - 1)]
        heights = self._survey(box, (128, 256) if is_free else (1, 2048))
        self._shape, self._below = heights.shape, np.cumsum(np.exp(heights - heights.max()))
        cell = [np.ptp(edges[:2]) or 1.0 for edges in self._edges]
        self.log_mass = float(logsumexp(heights) + np.log(np.prod(cell)))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Values, Array, Array]:
        """Draws of a, b, s² and γ that lie on the right side of the face."""
        cells = np.searchsorted(self._below, rng.random(count) * self._below[-1])
        places = np.unravel_index(cells, self._shape)
        gamma, log_ratio = (
            edges[place] + (edges[1] - edges[0]) * rng.random(count)
            for edges, place in zip(self._edges, places, strict=True)
        )
        sums = self._sums.take((places[0], 0))
        variance = self._squares[places[0], 0] / sums.count * np.exp(log_ratio)
        # Before the constraints, the drift at the mean level and the pull are independent.
        drift_variance = variance / sums.weight
        drift = sums.mean_move + np.sqrt(drift_variance) * rng.standard_normal(count)
        if self._face is None:
            return drift, 0.0, variance, gamma
        pull_variance = variance / sums.level_squares
        b = sums.pull + np.sqrt(pull_variance) * rng.standard_normal(count)
        face, (gap, std) = self._face, self._face.gap(sums, variance)
        lever = face.on_a * sums.mean_level + face.on_b
        score = (face.on_a * (drift - sums.mean_move) + lever * (b - sums.pull)) / std
        push = (truncated_normal(gap, rng) - score) / std
        drift, b = drift + push * face.on_a * drift_variance, b + push * lever * pull_variance
        return drift + b * sums.mean_level, b, variance, gamma

    def _survey(self, box: Array, shape: tuple[int, int]) -> Array:
        """The log-density at the middle of each cell. s² is measured against least squares'."""
        self._edges = [
            np.linspace(low, high, n + 1) for (low, high), n in zip(box, shape, strict=True)
        ]
        gamma, log_ratio = ((edges[1:] + edges[:-1]) / 2 for edges in self._edges)
        exponents = gamma[:, None] if gamma.any() else 0.0
        self._sums = sums = Regression.of_steps(self._model, exponents, self._unit)
        pull = sums.pull * self._reverts
        self._squares = np.reshape(sums.squares(sums.intercept(pull), pull), (-1, 1))
        variance = self._squares / sums.count * np.exp(log_ratio)
        # The prior is flat in s², not in its logarithm, and each drift term integrates to a root.
        power = 1 + (1 + self._reverts - sums.count) / 2
        volume = sums.weight * (sums.level_squares if self._reverts else 1)
        heights = power * np.log(variance) - 0.5 * (self._squares / variance + np.log(volume))
        return heights + (log_ndtr(-self._face.gap(sums, variance)[0]) if self._face else 0)
