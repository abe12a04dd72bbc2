"""Moment conditions on a step's mean and variance, and the sandwich covariance that they imply."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError
from rfrate.estimators.optimisation.newton import Box, stencil_centre
from rfrate.estimators.optimisation.sensitivity import Sensitivity

# The power of a step's standard deviation that weights the errors in its mean and in its variance.
MOMENTS = (0, 0)
LEAST_SQUARES = (0, 2)
QUASI_LIKELIHOOD = (-2, -2)
_MOST_NARROWINGS = 8


def step_errors(likelihood: Likelihood, theta: Array) -> tuple[Array, Array]:
    """Each transition's error e, and e² less its variance, along a new last axis."""
    r_from, r_to, t = likelihood.steps
    mean, std = likelihood.transition(theta).moments(r_from, t)
    return r_to - mean, (r_to - mean) ** 2 - std**2


class MomentConditions:
    """For each parameter, a sum over the transitions whose expectation is zero.

    It is Σ e·∂drift + (e² − variance)·∂log diffusion, weighted as `powers` says, with the
    derivatives taken at `theta`. For a linear drift, they amount to the instruments 1 and r.
    """

    def __init__(
        self, model: SDE, theta: Array, powers: tuple[int, int], density: str | None = None
    ) -> None:
        self.likelihood, self.theta = Likelihood(model, density), theta
        sensitivity = Sensitivity.at(model, theta)
        self.box, self.root = Box.of(model, sensitivity), sensitivity.root
        typical = np.sqrt(np.mean(sensitivity.std**2))
        on_mean, on_variance = ((sensitivity.std / typical) ** n / typical**2 for n in powers)
        self.on_mean = sensitivity.of_mean * on_mean
        self.on_variance = sensitivity.of_log_std * on_variance

    def sums(self, theta: Array) -> Array:
        """The conditions at each parameter vector. One that is positive asks for a larger value."""
        errors, excess = step_errors(self.likelihood, theta)
        return errors @ self.on_mean.T + excess @ self.on_variance.T

    def terms(self) -> Array:
        """A column for each transition. They are uncorrelated, so no lags enter a covariance."""
        errors, excess = step_errors(self.likelihood, self.theta)
        return self.on_mean * errors + self.on_variance * excess

    def covariance(self) -> Array:
        """The covariance of the estimate that solves the conditions, whatever the errors' shape."""
        centre, h = stencil_centre(self.theta, self.root, self.box)
        for _ in range(_MOST_NARROWINGS):  # along a ridge, a step may leave the equation's domain
            with np.errstate(all="ignore"):
                rise = self.sums(centre + h * self.root.T) - self.sums(centre - h * self.root.T)
            if np.isfinite(rise).all():
                break
            centre, h = stencil_centre(self.theta, self.root, self.box, h / 10)
        else:
            raise EstimationError(
                f"{self.likelihood.model.label} is undefined just beside its estimates, so they "
                "have no standard errors. Narrow its parameters' limits, or hold one with fixed=."
            )
        bread = self.root @ np.linalg.pinv((rise @ self.root).T / (2 * h))
        influences = bread @ (self.root.T @ self.terms())
        return influences @ influences.T


def sandwich(
    model: SDE, theta: Array, powers: tuple[int, int], density: str | None = None
) -> Array:
    """The covariance of `theta`, which solves the conditions weighted by `powers`."""
    return MomentConditions(model, theta, powers, density).covariance()
