"""A likelihood that forgets: each transition counts for half as much after each half-life."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.node_sums import Span
from rfrate.dynamics.sde import SDE

_FORGOTTEN = 30  # half-lives


class DiscountedLikelihood(Likelihood):
    """Its `running` log-likelihood at each stop weights a transition by its age at that stop."""

    def __init__(self, model: SDE, density: str | None, half_life: float) -> None:
        super().__init__(model, density)
        self.half_life = half_life

    @property
    def memory(self) -> int:
        return max(1, round(self.half_life / np.mean(self.lengths)))

    @cached_property
    def _clock(self) -> Array:
        """The time, in half-lives, at which 0, 1, 2, ... transitions have been seen."""
        return np.append(self.steps.t[0], self.steps.t + self.lengths) / self.half_life

    def _accumulate(self, terms: Array) -> Array:
        # Each pass doubles the number of terms in every sum, with no factor that could overflow.
        sums, reach = np.insert(terms, 0, 0, axis=1), 1
        while reach < sums.shape[1]:
            sums[:, reach:] += sums[:, :-reach] * 2 ** (self._clock[:-reach] - self._clock[reach:])
            reach *= 2
        return sums

    def _running_totals(self, rows: Array, stops: Array, start: int) -> Array:
        clock, totals, total = self._clock, [], np.zeros(len(rows))
        ends = [start, *stops] if start else list(stops)
        oldest = max(int(np.searchsorted(clock, clock[ends[0]] - _FORGOTTEN)) - 1, 0)
        edges = list(pairwise([oldest, *ends]))
        weights = [2 ** (clock[first : end + 1] - clock[end]) for first, end in edges]
        spans = [Span(slice(*each), own[1:]) for each, own in zip(edges, weights, strict=True)]
        for own, added in zip(weights, self._by_span(rows, spans), strict=True):
            totals.append(total := own[0] * total + added)
        return np.subtract(totals[1:], totals[0]) if start else np.array(totals)
