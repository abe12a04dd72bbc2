"""The exact step of the square-root process: a scaled non-central χ² law."""

import numpy as np

from rfrate.arrays import Array, Values
from rfrate.dynamics.transitions import LOG_2PI, Transition, growth

# From here up, the four-term expansion of the Bessel function is right to 3e-11.
_EXPAND_FROM = 100.0


class NoncentralChiSquare(Transition):
    """The step of dr = (α − βr) dt + σ√r dW.

    With c = 2β / (σ²(1 − e^(−βΔt))), the variable 2c·r' is non-central χ² with 4α/σ² degrees of
    freedom and non-centrality 2c·r·e^(−βΔt).
    """

    def __init__(self, alpha: Values, beta: Values, sigma: Values, dt: float) -> None:
        self.c = 2 / (sigma**2 * dt * growth(-beta * dt))
        self.decayed_c = self.c * np.exp(-beta * dt)
        self.shape = 2 * alpha / sigma**2

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        u = self.decayed_c * r
        return (self.shape + u) / self.c, np.sqrt(self.shape + 2 * u) / self.c

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return rng.noncentral_chisquare(2 * self.shape, 2 * self.decayed_c * r) / (2 * self.c)

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        u, v = self.decayed_c * r, self.c * np.maximum(r_next, 0)
        density = np.log(self.c) + _log_poisson_gamma(self.shape, u, v)
        return np.where(r_next < 0, -np.inf, density)

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        from scipy.special import chndtr, ndtr

        u, v = self.decayed_c * r, self.c * np.maximum(r_next, 0)
        exact = chndtr(2 * v, 2 * self.shape, 2 * u)
        # SciPy gives up only at sizes where the law has become normal.
        return np.where(np.isfinite(exact), exact, ndtr(self.residuals(r, r_next, t)))


def _log_poisson_gamma(shape: Values, u: Values, v: Values) -> Array:
    """log(e^(−u−v) (v/u)^(q/2) I_q(2√(uv))) with q = shape − 1, without forming I_q itself."""
    from scipy.special import gammaln, hyp0f1, xlogy

    q = shape - 1
    z_squared = 4 * u * v
    s = np.sqrt(q * q + z_squared)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Debye's uniform expansion (DLMF 10.41.3), grouped so that the large terms cancel exactly.
        result = np.asarray(
            q * q / (s + np.sqrt(z_squared))
            - (np.sqrt(u) - np.sqrt(v)) ** 2
            + q * np.log(2 * v / (q + s))
            + 0.5 * (np.log(_debye_series(q, s) ** 2 / s) - LOG_2PI)
        )
    small = s < _EXPAND_FROM
    if np.any(small):
        shape, u, v = (np.broadcast_to(x, result.shape)[small] for x in (shape, u, v))
        result[small] = xlogy(shape - 1, v) - u - v - gammaln(shape) + np.log(hyp0f1(shape, u * v))
    return result


def _debye_series(q: Values, s: Values) -> Values:
    w = 1 / s
    x = (q * w) ** 2
    first = 1 / 8 - 5 / 24 * x
    second = 9 / 128 + x * (-77 / 192 + 385 / 1152 * x)
    third = 75 / 1024 + x * (-4563 / 5120 + x * (17017 / 9216 - 85085 / 82944 * x))
    fourth = 3675 / 32768 + x * (
        -96833 / 40960 + x * (144001 / 16384 + x * (-7436429 / 663552 + 37182145 / 7962624 * x))
    )
    return 1 + w * (first + w * (second + w * (third + w * fourth)))
