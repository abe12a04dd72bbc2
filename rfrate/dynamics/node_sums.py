"""Log-likelihoods that cost as little for a long history as for a short one.

Where the drift and the diffusion depend on the rate alone, so does each part of a step's
log-density. Those parts are series in Chebyshev polynomials, and so the likelihood needs only the
sums of the polynomials over the data.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import Params
from rfrate.dynamics.chebyshev import Grid, grids_across
from rfrate.dynamics.expansion import Expansion
from rfrate.dynamics.lamperti import Lamperti, expanded
from rfrate.dynamics.schemes import Equation
from rfrate.dynamics.transitions import LOG_2PI, Transition

_RESOLVED = 1e-9
_STEPS_AT_ONCE = 2048  # few enough to stay in the cache
_SPANS_KEPT = 16


class Span(NamedTuple):
    """Some transitions in a row, each taken `counts` times, or once."""

    steps: slice
    counts: Array | None = None


WHOLE = Span(slice(None))
# From the positions of some sets of parameters, to their log-likelihood in each span, step by step.
StepByStep = Callable[[Array], Array]
Sums = Callable[[Grid, Array, Array, Array | None], list[Array]]


class NodeSums:
    """The transitions from `r_from` to `r_to` that have one length, which `is_member` marks."""

    def __init__(self, equation: Equation, r_from: Array, r_to: Array, is_member: Array) -> None:
        self._places, self._total = np.flatnonzero(is_member), len(is_member)
        self._r_from, self._r_to = r_from[self._places], r_to[self._places]
        low = min(self._r_from.min(), self._r_to.min())
        high = max(self._r_from.max(), self._r_to.max())
        self._grids = list(grids_across(low, high, equation.positive_rates))
        self._counted = cache(lambda grid: (grid, grid.counts(self._r_from)))
        self._unweighted = lru_cache(_SPANS_KEPT)(self._add_up)

    def of_expansion(self, law: Lamperti, spans: Sequence[Span], slowly: StepByStep) -> Array:
        """Sets of parameters by `spans`: the log-likelihood under the accurate density."""

        def on(grid: Grid, expansion: Expansion) -> Array:
            return np.array([expansion.total(*self._sums(_of_ends, grid, x)) for x in spans]).T

        return expanded(law, map(self._counted, self._grids), on, slowly, len(spans))

    def of_scheme(
        self,
        law_for: Callable[[Params], Transition],
        p: Params,
        spans: Sequence[Span],
        slowly: StepByStep,
    ) -> Array:
        """The same under a normal density, whose log is a quadratic in the step's move."""

        count = max(map(np.size, p))
        found, left = np.empty((count, len(spans))), np.arange(count)
        for grid in self._grids:
            mean, std = law_for(p.take(left)).moments(grid.rates, 0.0)
            precision = np.broadcast_to(std**-2.0, (grid.count, len(left)))
            linear = (mean - grid.rates) * precision
            constant = np.log(precision) - LOG_2PI - (mean - grid.rates) * linear
            is_done = grid.error(precision) <= _RESOLVED * precision.min(axis=0)
            is_done &= grid.error(constant) <= _RESOLVED * (1 + np.abs(constant).max(axis=0))
            is_done &= grid.error(linear) <= _RESOLVED * np.sqrt(precision.min(axis=0))
            if is_done.any():
                series = [
                    grid.series(each[:, is_done]) for each in (constant, 2 * linear, -precision)
                ]
                totals = [
                    sum(map(np.dot, self._sums(_of_moves, grid, each), series)) for each in spans
                ]
                found[left[is_done]] = np.transpose(totals) / 2
            if not len(left := left[~is_done]):
                return found
        found[left] = slowly(left)
        return found

    def _sums(self, kind: Sums, grid: Grid, span: Span) -> list[Array]:
        first, stop, _ = span.steps.indices(self._total)
        if span.counts is None:
            return self._unweighted(kind, grid, first, stop)
        return self._add_up(kind, grid, first, stop, span.counts)

    def _add_up(
        self, kind: Sums, grid: Grid, first: int, stop: int, counts: Array | None = None
    ) -> list[Array]:
        start, end = self._places.searchsorted([first, stop])
        parts = []
        for begin in range(start, max(end, start + 1), _STEPS_AT_ONCE):
            own = slice(begin, min(end, begin + _STEPS_AT_ONCE))
            weights = None if counts is None else counts[self._places[own] - first]
            parts.append(kind(grid, self._r_from[own], self._r_to[own], weights))
        return [reduce(np.add, each) for each in zip(*parts, strict=True)]


def _of_ends(grid: Grid, r_from: Array, r_to: Array, counts: Array | None) -> list[Array]:
    """What `Expansion.total` takes."""
    if len(r_from) and np.array_equal(r_from[1:], r_to[:-1]):
        chain = grid.polynomials(np.append(r_from, r_to[-1]))
        before, after = chain[:, :-1], chain[:, 1:]
    else:
        before, after = grid.polynomials(r_from), grid.polynomials(r_to)
    moves = after - before
    weighted = moves if counts is None else moves * counts
    counts = np.ones(len(r_from)) if counts is None else counts
    return [before @ counts, after @ counts, weighted @ moves.T]


def _of_moves(grid: Grid, r_from: Array, r_to: Array, counts: Array | None) -> list[Array]:
    """The polynomials at the start, summed with 1, the move and its square."""
    before, moves = grid.polynomials(r_from)[:-1], r_to - r_from
    counts = np.ones(len(moves)) if counts is None else counts
    return [before @ counts, before @ (counts * moves), before @ (counts * moves * moves)]
