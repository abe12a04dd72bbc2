"""A transition whose law changes with the calendar."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rfrate.arrays import Array, Values
from rfrate.dynamics.transitions import Transition


@dataclass(frozen=True)
class Scheduled(Transition):
    """The step from the time `t` follows `law_at(t)`."""

    law_at: Callable[[Values], Transition]

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        return self.law_at(t).moments(r, t)

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return self.law_at(t).sample(r, t, rng)

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.law_at(t).log_density(r, r_next, t)

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.law_at(t).cdf(r, r_next, t)

    def residuals(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.law_at(t).residuals(r, r_next, t)
