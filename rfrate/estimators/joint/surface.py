"""The log-likelihood of a model with components, and its derivatives by finite differences."""

from collections.abc import Callable

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.estimators.joint.coordinates import SearchCoordinates
from rfrate.estimators.optimisation.newton import differences, stencil

Function = Callable[[Array], Array]

DIFFERENCE = 1e-5  # in standard errors
# Parameter vectors times observations in one pass. A pass has a high fixed cost, so this is large.
_BLOCK = 2**16


def log_totals(likelihood: Likelihood, rows: Array) -> Array:
    """The log-likelihood of each row, whether it is in range or not; −inf where it is undefined."""
    with np.errstate(all="ignore"):
        totals = [likelihood.terms(block).sum(axis=-1) for block in _blocks(likelihood, rows)]
    return np.fmax(np.concatenate(totals), -np.inf)


def derivatives(function: Function, x: Array, steps: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian of a `function` of rows, by central differences."""
    slopes, hessian = differences(function(x + stencil(len(x)) * steps), len(x))
    return slopes / steps, hessian / np.outer(steps, steps)


class Surface:
    """The log-likelihood, plus any `log_prior` of rows of parameters, over `SearchCoordinates`.

    Attributes
    ----------
    errors : each coordinate's standard error with the others held, as last measured.
    least_information : what keeps a coordinate that the data leave free within about its range.
    """

    def __init__(
        self, likelihood: Likelihood, own: Array, log_prior: Function | None = None
    ) -> None:
        self._likelihood, self._log_prior = likelihood, log_prior
        self.space = space = SearchCoordinates(likelihood.model, own)
        self.errors = space.sizes / np.where(space.is_vague, np.sqrt(len(likelihood.steps.t)), 1)
        self.least_information = np.diag(np.where(space.is_vague, 0.01, 1e-8) / space.sizes**2)

    def totals(self, rows: Array) -> Array:
        """The value at each row of coordinates."""
        with np.errstate(all="ignore"):
            theta = self.space.parameters(rows)
            return np.fmax(log_totals(self._likelihood, theta) + self._prior_at(theta), -np.inf)

    def inward(self, x: Array) -> Array:
        """Small steps in each coordinate, away from the nearer limit."""
        signs = np.where(self.space.upper - x < x - self.space.lower, -1, 1)
        return DIFFERENCE * signs * self.errors

    def at(self, x: Array) -> tuple[float, Array, Array]:
        """The value, the gradient and the outer product of the transitions' scores."""
        steps = self.inward(x)
        with np.errstate(all="ignore"):
            theta = self.space.parameters(np.vstack([x, x + np.diag(steps)]))
            blocks = [self._likelihood.terms(block) for block in _blocks(self._likelihood, theta)]
            terms = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
            prior, rises = self._prior_at(theta), terms[1:] - terms[0]
            value = terms[0].sum() + prior[0]
            gradient = (rises.sum(axis=1) + prior[1:] - prior[0]) / steps
            products = rises @ rises.T / np.outer(steps, steps)
        is_sound = np.isfinite(value + gradient.sum() + products.sum())
        return float(value if is_sound else -np.inf), gradient, products

    def _prior_at(self, theta: Array) -> Array:
        return self._log_prior(theta) if self._log_prior else np.zeros(len(theta))


def _blocks(likelihood: Likelihood, rows: Array) -> list[Array]:
    return np.array_split(rows, min(len(rows), 1 + len(rows) * len(likelihood.steps.t) // _BLOCK))
