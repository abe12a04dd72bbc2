"""The exact step of the square-root process: a scaled non-central χ² distribution."""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from rfrate.core.arrays import Array, Values
from rfrate.dynamics.transitions import LOG_2PI, Transition, growth

# From here up, the four-term expansion of the Bessel function is right to 3e-11.
_EXPAND_FROM = 100.0
_INTERPOLATION_ERROR = 1e-9
_LEAST_SHAPE = 1e-30  # stands for α = 0, at which the formulas divide by zero


class NoncentralChiSquare(Transition):
    """The step of dr = (α − βr) dt + σ√r dW.

    With c = 2β / (σ²(1 − e^(−βΔt))), the variable 2c·r' is non-central χ² with 4α/σ² degrees of
    freedom and non-centrality 2c·r·e^(−βΔt).
    """

    def __init__(self, alpha: Values, beta: Values, sigma: Values, dt: Values) -> None:
        self.decay = beta * dt
        self.c = 2 / (sigma**2 * dt * growth(-self.decay))
        self.decayed_c = self.c * np.exp(-self.decay)
        self.shape = np.maximum(2 * alpha / sigma**2, _LEAST_SHAPE)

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
        # SciPy gives up only at sizes where the distribution has become normal.
        return np.where(np.isfinite(exact), exact, ndtr(self.residuals(r, r_next, t)))

    def statistics(self, r: Array, r_next: Array) -> "ChiSquareStatistics | None":
        is_own = type(self).log_density is NoncentralChiSquare.log_density
        return ChiSquareStatistics(r, r_next) if is_own and (r * r_next).min() > 0 else None


class ChiSquareStatistics:
    """A few dozen sums that give the log-likelihood of any number of steps, to nine digits.

    With u = c·r·e^(−βΔt), v = c·r' and z = 2√(uv), the log-density is

        log c − (√v − √u)² + (q/2)·log(v/u) + log(e^(−z) I_q(z))

    The first three terms are linear in a few functions of r and r'. The last is smooth in log rr',
    so a Chebyshev interpolant makes it linear in its values at a few nodes.
    """

    def __init__(self, r: Array, r_next: Array) -> None:
        logs = np.log(r * r_next) / 2
        middle, reach = (logs.max() + logs.min()) / 2, max(np.ptp(logs) / 2, 1e-3)
        # I_q has its zeros on the imaginary axis, π/2 away in the logarithm. That sets the error.
        count = math.ceil(-math.log(_INTERPOLATION_ERROR) / math.asinh(math.pi / 2 / reach)) + 1
        places = chebpts1(count)
        self._nodes = np.exp(middle + reach * places)
        self._to_series = chebvander(places, count - 1) * np.r_[1, [2] * (count - 1)] / count
        root = np.sqrt(r)
        move = np.sqrt(r_next) - root
        polynomials = chebvander((logs - middle) / reach, count - 1).T
        self.terms = np.vstack([move**2, move * root, r, np.log(r_next / r), polynomials])

    def coefficients(self, law: NoncentralChiSquare) -> Array:
        """The statistics' multipliers under `law`, along a new last axis."""
        fields = np.broadcast_arrays(law.c, law.decay, law.shape)
        c, decay, shape = (np.asarray(field)[..., None] for field in fields)
        gap, half_order = -np.expm1(-decay / 2), (shape - 1) / 2
        half_z = c * (1 - gap) * self._nodes
        at_nodes = _log_poisson_gamma(shape, half_z, half_z) + (np.log(c) + half_order * decay)
        columns = [-c, -2 * c * gap, -c * gap**2, half_order, at_nodes @ self._to_series]
        return np.concatenate(columns, axis=-1)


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
