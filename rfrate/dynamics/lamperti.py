"""The accurate density of a step, for an equation that has no exact one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.dynamics.bessel import BesselStep
from rfrate.dynamics.chebyshev import Grid, grids_across
from rfrate.dynamics.expansion import Expansion, expand, step_error
from rfrate.dynamics.linearised import fading, linearise, local
from rfrate.dynamics.schemes import ProbedEquation, ShojiOzaki, heun, substeps_needed
from rfrate.dynamics.transitions import (
    MOST_LENGTHS,
    LinearGaussian,
    Transition,
    by_length,
    normal_log_density,
)

# The expansion gives way between these errors of a log-likelihood, so that it has no jumps.
_EXPANSION_FADES = 0.05, 0.3


@dataclass(frozen=True)
class Lamperti(Transition):
    """A step of length `dt` of `equation`, worked out in the variable whose diffusion is 1.

    Three formulas serve, each where those before it cannot:

    1. `expansion`, where the drift and the diffusion depend on the rate alone.
    2. `linearised`, for any equation.
    3. Where the equation changes too much within a step for either, a true distribution with its
       local drift and diffusion: `bessel` for positive rates, and else a normal one.

    The moments are Shoji and Ozaki's.
    """

    equation: ProbedEquation
    p: Params
    dt: Values
    leeway: float = 1.0  # times the usual error that the expansion may make

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        shape = self.equation._shape
        if not shape.is_drift_linear or shape.has_time:
            return self._normal.moments(r, t)
        p = self.equation._with_series(self.p, t)
        step = self._linear_step(p, t) if p._series else self._steady_step
        spread = np.abs(self.equation.diffusion(r, t, p))
        return step.intercept + step.slope * r, spread * step.std

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        count = 8 * substeps_needed(self.equation, self.p, r, t, np.max(self.dt))
        for done in range(count):
            r = heun(self.equation, self.p, r, t + done * self.dt / count, self.dt / count, rng)
        return np.maximum(r, 0.0) if self.equation.positive_rates else r

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        shape = self.equation._shape
        with np.errstate(all="ignore"):
            if shape.is_linear and not shape.has_time:
                return normal_log_density(r_next, *self.moments(r, t))
            if not shape.is_autonomous or len(np.unique(self.dt)) > MOST_LENGTHS:
                return self.by_path(r, r_next, t)
            if np.ndim(self.dt) == 0:
                return self._by_expansion(r, r_next)
            columns = np.broadcast_arrays(r, r_next, self.dt)[:2]
            return by_length(
                lambda dt, *ends: replace(self, dt=dt)._by_expansion(*ends), self.dt, *columns
            )

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        from scipy.special import ndtr

        with np.errstate(all="ignore"):
            step = linearise(self.equation, self.p, self.dt, r, r_next, t)
            return _blend(step.trust, ndtr(step.score), partial(self._rough, "cdf", r, r_next, t))

    def by_path(self, r: Values, r_next: Values, t: Values) -> Values:
        """The log-density by the last two of the three formulas."""
        step = linearise(self.equation, self.p, self.dt, r, r_next, t)
        otherwise = partial(self._rough, "log_density", r, r_next, t)
        return _blend(step.trust, step.log_density, otherwise)

    def error(self, r: Array, t: Array) -> Array:
        """About how far the log-density of a step from each of `r` may be off."""
        with np.errstate(all="ignore"):
            here = local(self.equation, self.p, self.dt, r, t)
            error = np.fmin(step_error(here.m, here.bend, 0.0), here.bend_beyond_bessel**2 / 3)
            # The third formula reflects at the boundary, which the equation itself may not do.
            reaches_boundary = here.m * here.nearness - here.slope < 2 * here.nearness**2
            return np.fmin(error + reaches_boundary * step_error(0.0, 0.0, here.nearness), 1.0)

    @property
    def _normal(self) -> ShojiOzaki:
        return ShojiOzaki(self.equation, self.p, self.dt)

    def _linear_step(self, p: Params, t: Values) -> LinearGaussian:
        """The exact step for a linear drift and a diffusion of 1."""
        shape, (low, high) = self.equation._shape, self.equation._shape.rates
        at_low = self.equation.drift(low, t, p)
        beta = (at_low - self.equation.drift(high, t, p)) / (high - low)
        if p._series and np.ndim(t) and shape.has_one_speed:
            beta = beta[..., :1]  # which spares its exponential at each step
        return LinearGaussian.solving(at_low + beta * low, beta, 1.0, self.dt)

    @cached_property
    def _steady_step(self) -> LinearGaussian:
        return self._linear_step(self.p, 0.0)

    def _rough(self, method: str, r: Values, r_next: Values, t: Values, chosen: Array) -> Array:
        """The `method` of the third formula, for the steps that `chosen` marks."""

        def some(values: Values) -> Array:
            return np.broadcast_to(values, chosen.shape)[chosen]

        p = self.p._mapped(some)
        r, r_next, t, dt = map(some, (r, r_next, t, self.dt))
        normal = ShojiOzaki(self.equation, p, dt)
        if not self.equation.positive_rates or self.equation._shape.is_linear:
            return getattr(normal, method)(r, r_next, t)
        level = (r + np.maximum(normal.moments(r, t)[0], r / 2)) / 2
        step = BesselStep.matching(local(self.equation, p, dt, level, t + dt / 2), level)
        return np.where(r > 0, getattr(step, method)(r, r_next), np.nan)

    def _by_expansion(self, r: Values, r_next: Values) -> Values:
        sets = np.broadcast_shapes(*map(np.shape, self.p))
        r, r_next = np.broadcast_arrays(np.asarray(r, float), np.asarray(r_next, float))
        whole = np.broadcast_shapes(sets, r.shape)
        ends = np.stack([r.ravel(), r_next.ravel()])
        if not ends.size or np.prod(whole) != np.prod(sets) * r.size:  # a set for each step
            return self.by_path(r, r_next, 0.0)
        p = Params({name: np.broadcast_to(x, sets).ravel() for name, x in vars(self.p).items()})
        grids = list(grids_across(ends.min(), ends.max(), self.equation.positive_rates))

        def on(grid: Grid, expansion: Expansion) -> Array:
            return expansion.log_density(*grid.polynomials(ends).swapaxes(0, 1))

        def by_path(rows: Array) -> Array:
            return replace(self, p=p.take((rows, None))).by_path(ends[0], ends[1], 0.0)

        counts = (grid.counts(ends[0]) for grid in grids)
        table = expanded(replace(self, p=p), zip(grids, counts, strict=True), on, by_path, r.size)
        places = np.arange(len(table)).reshape(sets), np.arange(r.size).reshape(r.shape)
        return table.reshape(whole) if sets[-1:] in ((), (1,)) and r.ndim < 2 else table[places]


def expanded(
    law: Lamperti,
    grids: Iterable[tuple[Grid, Array]],
    on: Callable[[Grid, Expansion], Array],
    otherwise: Callable[[Array], Array],
    width: int,
) -> Array:
    """A row of `width` figures for each set of parameters in `law`.

    They come from `on` with the first of `grids` that resolves that set; and where none does or the
    expansion errs too much, from `otherwise` with the positions of those sets. With each grid comes
    the number of steps that start near each of its nodes.
    """
    equation, p, dt = law.equation, law.p, law.dt
    count = max(map(np.size, p))
    found, trust, left = np.zeros((count, width)), np.zeros(count), np.arange(count)
    for grid, counts in grids:
        expansion = expand(equation, p if len(left) == count else p.take(left), dt, grid)
        if expansion is None:
            continue
        # An end of the range counts too, since some step ends there.
        shares = fading(np.maximum(counts, 0.1) @ expansion.errors / law.leeway, *_EXPANSION_FADES)
        if (is_done := expansion.is_resolved & (shares > 0)).all() and len(left) == count:
            found, trust = on(grid, expansion), shares
        elif is_done.any():
            found[left[is_done]], trust[left[is_done]] = (
                on(grid, expansion)[is_done],
                shares[is_done],
            )
        if not len(left := left[~is_done & (shares > 0)]):
            break
    if len(rough := np.flatnonzero(trust < 1)):
        shares = trust[rough, None]
        found[rough] = shares * found[rough] + (1 - shares) * otherwise(rough)
    return found


def _blend(trust: Array, values: Array, otherwise: Callable[[Array], Array]) -> Array:
    """`values`, giving way where they are not trusted to what `otherwise` has for those places."""
    if not (is_rough := np.asarray(trust < 1)).any():
        return values
    values, share = np.array(values), np.asarray(trust)[is_rough]
    kept = np.where(share > 0, share * values[is_rough], 0.0)
    values[is_rough] = kept + (1 - share) * otherwise(is_rough)
    return values
