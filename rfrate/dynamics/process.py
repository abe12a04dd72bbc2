"""A one-factor model's equation under one measure, and the known distributions that it may have.

The distributions are recognised from the values of the drift and the diffusion, never from the
model's class. So they serve a user's model too, and a subclass that changes the equation keeps none
by mistake.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import rfrate
from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.curves.terms import time_mesh
from rfrate.dynamics.gaussian.factors import FactorDynamics
from rfrate.dynamics.gaussian.steps import GaussianSteps
from rfrate.dynamics.transitions import decay_time

# Decimal rates at which the equation is read: a floor, a cap or a kink shows at one of them.
_PROBES = np.array([0, 1, 1e-4, 0.003, 0.011, 0.023, 0.037, 0.052, 0.079, 0.13, 0.31, 3.1])
_PIECES_PER_YEAR = 48
_GAUSS_POINTS = 0.5 + np.array([[-1], [0], [1]]) * math.sqrt(0.15)
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18


class AffineCoefficients(NamedTuple):
    """The drift α − βr, and the variance `variance` + `variance_slope`·r."""

    alpha: Array
    beta: Array
    variance: Array
    variance_slope: Array

    def as_factor(self) -> FactorDynamics:
        """The dynamics of one Gaussian factor."""
        alpha, beta, variance = (each[..., None] for each in self[:3])
        return FactorDynamics(alpha, beta[..., None], variance[..., None])


@dataclass
class Process:
    """The equation of `model` under pricing at `risk_premium`, or in the real world for None.

    Its variable is the rate plus the model's shift, and its time the model's own. The real-world
    drift of a model that is fitted to prices is its own plus `added_premium` times the diffusion.
    """

    model: "rfrate.RfRate"
    risk_premium: float | None
    added_premium: float = 0.0

    def __post_init__(self) -> None:
        self.positive_rates: bool = self.model.positive_rates

    def drift(self, r: Values, t: Values, p: Params) -> Values:
        if self.added_premium:
            return self.model.drift(r, t, p) + self.added_premium * self.diffusion(r, t, p)
        if self.risk_premium is None:
            return self.model.drift(r, t, p)
        return self.model.pricing_drift(r, t, p, self.risk_premium)

    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        return self.model.diffusion(r, t, p)

    def has_own_drift(self, p: Params, years: float) -> bool:
        """Whether the drift is that of `model.drift`, so that the model's own steps serve."""
        r, t = self._rates(2), self._times(years)
        return np.array_equal(self.drift(r, t, p), self.model.drift(r, t, p), equal_nan=True)

    def has_exact_steps(self, p: Params, years: float) -> bool:
        """Whether the model's exact transition is also the one under this measure."""
        return self.has_own_drift(p, years) and self.model.best_density() == "exact"

    def steady_coefficients(self, p: Params, years: float) -> AffineCoefficients | None:
        """The coefficients of each parameter set, if they are affine and constant for `years`."""
        found = self._coefficients(p, self._times(years))
        if found is None or any((each != each[0]).any() for each in found):
            return None
        return AffineCoefficients(*(each[0] for each in found))

    def steady_gaussian_steps(self, p: Params, times: Array) -> GaussianSteps | None:
        """For each parameter set, the exact step between any two of `times`, if there is one."""
        found = None if self.positive_rates else self.steady_coefficients(p, times[-1])
        if found is None or found.variance_slope.any():
            return None
        return GaussianSteps.solving(found.as_factor(), np.ones(1), times[1])

    def gaussian_steps(self, p: Params, times: Array, kinks: Array) -> GaussianSteps | None:
        """The exact steps between `times`, if the rate is normal. Coefficients may move with time.

        Each step is joined from short pieces, none of which spans one of the `kinks`. A piece
        takes the means of β and σ² over it, so it is exact where they are piecewise constant.
        """
        if self.positive_rates:
            return None
        per_step = math.ceil(times[1] * _PIECES_PER_YEAR - 1e-9)
        regular = np.linspace(0, times[-1], per_step * (len(times) - 1) + 1)
        mesh = time_mesh(time_mesh(times, kinks[kinks > 0]), regular)
        lengths = np.diff(mesh)
        found = self._coefficients(p, self.model.now + mesh[:-1] + _GAUSS_POINTS * lengths)
        if found is None or found.variance_slope.any():
            return None
        mean = AffineCoefficients(*(_GAUSS_WEIGHTS @ each for each in found))
        pieces = GaussianSteps.solving(mean.as_factor(), np.ones(1), lengths)
        # A curve's α moves fast at the short end. What it adds to its mean goes in by quadrature.
        pushes, left = (found.alpha - mean.alpha) * lengths, (1 - _GAUSS_POINTS) * lengths
        effects = pushes * np.array([np.exp(-mean.beta * left), decay_time(mean.beta, left)])
        pieces.intercept[..., 0] += (_GAUSS_WEIGHTS @ effects).T
        return pieces.joined(np.searchsorted(mesh, times))

    def _coefficients(self, p: Params, t: Array) -> AffineCoefficients | None:
        r = self._rates(t.ndim)
        _, drift, variance = np.broadcast_arrays(
            r + t, self.drift(r, t, p), np.square(self.diffusion(r, t, p))
        )
        lines = []
        for values in (drift, variance):
            level, slope = values[0], (values[1] - values[0]) / r[1]
            scale = np.abs(level) + np.abs(values[1])
            if not (np.abs(level + slope * r - values) <= 1e-12 * scale).all():
                return None
            lines += [level, slope]
        return AffineCoefficients(lines[0], -lines[1], lines[2], lines[3])

    def _rates(self, later_axes: int) -> Array:
        rates = _PROBES if self.positive_rates else np.r_[_PROBES, -_PROBES[1:]]
        return rates.reshape(-1, *[1] * later_axes) / self.model.unit

    def _times(self, years: float) -> Array:
        """A column of times, too irregular for a season to hide between them."""
        return self.model.now + years * np.linspace(0, 1, 40)[:, None] ** math.sqrt(3)
