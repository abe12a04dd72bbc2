"""The exact step of a rate whose logarithm is an Ornstein-Uhlenbeck process."""

from dataclasses import dataclass

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.dynamics.transitions import LinearGaussian, Transition


@dataclass(frozen=True)
class Lognormal(Transition):
    """ln r takes the step `in_logs`. Residuals are those of ln r, and so are normal."""

    in_logs: LinearGaussian

    @classmethod
    def solving(cls, alpha: Values, beta: Values, sigma: Values, dt: Values) -> "Lognormal":
        """The exact step of dr = r(α − β ln r) dt + σr dW, for any β, zero included."""
        return cls(LinearGaussian.solving(alpha - sigma**2 / 2, beta, sigma, dt))

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        centre, spread = self.in_logs.moments(_log(r), t)
        mean = np.exp(centre + spread**2 / 2)
        return mean, mean * np.sqrt(np.expm1(spread**2))

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return np.exp(self.in_logs.sample(_log(r), t, rng))

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        end = _log(np.where(r_next > 0, r_next, 1.0))
        return np.where(r_next > 0, self.in_logs.log_density(_log(r), end, t) - end, -np.inf)

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.in_logs.cdf(_log(r), _log(r_next), t)

    def residuals(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.in_logs.residuals(_log(r), _log(r_next), t)


def _log(r: Values) -> Values:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(r, 0.0))
