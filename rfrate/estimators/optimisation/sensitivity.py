"""How each parameter moves an Euler step: its role, and its natural scale.

Working in these scales is what spares the user guesses and bounds, and what makes results the same
in percent or decimals and for any `dt`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE


def euler_moves(model: SDE, theta: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of each observed move, along a new last axis."""
    r, _, t = model.steps
    p = model.unpack(theta[..., None, :])
    dt, (mean, std) = model.sample.step_lengths, np.empty((2, *theta.shape[:-1], len(r)))
    np.multiply(model.drift(r, t, p), dt, out=mean)
    np.multiply(model.diffusion(r, t, p), np.sqrt(dt), out=std)
    return mean, std


def _finite(values: Array) -> Array:
    return values if np.isfinite(values).all() else np.nan_to_num(values)


def root_of_inverse(information: Array) -> Array:
    """A matrix R with R·Rᵀ the inverse of `information`, however unequal the scales."""
    scale = np.sqrt(np.diag(information))
    correlation = information / np.outer(scale, scale) + 1e-12 * np.eye(len(scale))
    return np.linalg.inv(np.linalg.cholesky(correlation)).T / scale[:, None]


@dataclass(frozen=True)
class Sensitivity:
    """Derivatives at one parameter vector: a row for each parameter, a column for each transition.

    Attributes
    ----------
    steps : a sound finite-difference step for each parameter.
    std : the standard deviation of each move.
    of_mean, of_log_std : the derivatives of a move's mean and of the log of its standard deviation.
    """

    steps: Array
    std: Array
    of_mean: Array
    of_log_std: Array

    @classmethod
    def at(cls, model: SDE, theta: Array) -> "Sensitivity":
        """Differentiate the Euler step of `model` at `theta`."""
        steps = usual = 1e-5 * np.where(theta == 0, 1.0, np.maximum(np.abs(theta), 1e-25))
        # A difference across a threshold would be a jump, and no slope.
        is_smooth = np.array([name not in model._shape.thresholds for name in model.names], bool)
        with np.errstate(all="ignore"):
            std = np.abs(euler_moves(model, theta)[1])
            for tries_left in range(7, -1, -1):
                mean_up, std_up = euler_moves(model, theta + np.diag(steps * is_smooth))
                mean_down, std_down = euler_moves(model, theta - np.diag(steps * is_smooth))
                rise, log_rise = mean_up - mean_down, np.log(np.abs(std_up / std_down))
                # A parameter near zero needs a step far larger than its own size suggests.
                faint = (np.abs(rise) / std + np.abs(log_rise)).max(axis=1) < 1e-8
                if not (tries_left and (faint & is_smooth).any()):
                    break
                steps = np.where(faint, 1e4 * steps, steps)
        steps = np.where(faint, usual, steps)  # those that the Euler step does not use at all
        width = 2 * steps[:, None]
        return cls(steps, std, _finite(rise / width), _finite(log_rise / width))

    @cached_property
    def in_drift(self) -> Array:
        """Which parameters the drift depends on."""
        return np.count_nonzero(self.of_mean, axis=1) > 0

    @cached_property
    def in_diffusion(self) -> Array:
        """Which parameters the diffusion depends on."""
        return np.count_nonzero(self.of_log_std, axis=1) > 0

    @cached_property
    def in_density_only(self) -> Array:
        """Which parameters neither of them depends on, such as the rate of jumps."""
        return ~(self.in_drift | self.in_diffusion)

    @cached_property
    def in_scale(self) -> Array:
        """Which parameters set the diffusion's size, as σ does, and not its shape, as γ does."""
        own = self.in_diffusion & ~self.in_drift
        uniform = np.ptp(self.of_log_std, axis=1) < 1e-6 * np.abs(self.of_log_std).max(axis=1)
        return next((mask for mask in (own & uniform, own) if mask.any()), self.in_diffusion)

    @cached_property
    def information(self) -> Array:
        """Fisher's information under the Euler density."""
        standardised = self.of_mean / self.std
        information = standardised @ standardised.T + 2 * self.of_log_std @ self.of_log_std.T
        # A parameter that only a custom density uses still needs some scale.
        return information + np.diag(np.diag(information) == 0)

    @cached_property
    def root(self) -> Array:
        """Columns that each lead about one standard error, in independent directions."""
        return root_of_inverse(self.information)


@dataclass(frozen=True)
class Scores:
    """The derivatives of each transition's log-density: a row for each parameter.

    They give a scale even to a parameter that the Euler step does not use.
    """

    terms: Array
    theta: Array

    @classmethod
    def at(cls, likelihood: Likelihood, theta: Array) -> "Scores":
        """Differentiate `likelihood` at `theta`, within the parameters' range."""
        lower, upper = bounds(likelihood.model.parameters)
        steps = 1e-5 * np.where(theta == 0, 1e-5, np.abs(theta))
        with np.errstate(all="ignore"):
            for _ in range(4):
                # A step down stops halfway to a limit, which may be open.
                down, up = np.minimum(steps, (theta - lower) / 2), np.minimum(steps, upper - theta)
                rows = theta + np.vstack([np.diag(up), -np.diag(down)])
                rise = np.nan_to_num(
                    np.subtract(*np.split(likelihood.terms(rows), 2)), posinf=0, neginf=0
                )
                if not (faint := np.abs(rise).max(axis=1) < 1e-9).any():
                    break
                steps = np.where(faint, 1e3 * steps, steps)
        return cls(rise / (up + down)[:, None], theta)

    @property
    def information(self) -> Array:
        """The outer product of the scores. A parameter without effect is scaled by its size."""
        information = self.terms @ self.terms.T
        sizes = np.where(self.theta == 0, 1.0, self.theta)
        return information + np.diag((np.diag(information) < 1e-200) / np.maximum(sizes**2, 1e-200))


def scale_of(likelihood: Likelihood, theta: Array) -> Sensitivity | Scores:
    """What gives every parameter its standard error, roughly: Euler's step wherever that can."""
    roles = Sensitivity.at(likelihood.model, theta)
    return Scores.at(likelihood, theta) if roles.in_density_only.any() else roles
