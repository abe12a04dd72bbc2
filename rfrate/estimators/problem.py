"""A model's likelihood, with the search, the prior and the samplers that suit it.

An estimator asks `problem_of` for these, and so takes one path for any model. Components make each
step depend on those before it, which leaves no sufficient statistics and calls for other numerics.
"""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import FitWarning, warn
from rfrate.estimators.base import require_estimable
from rfrate.estimators.joint.maximum import joint_covariance, joint_maximum
from rfrate.estimators.joint.posterior import joint_draws
from rfrate.estimators.joint.prior import JointPrior
from rfrate.estimators.optimisation.newton import Optimum, inverse_curvature
from rfrate.estimators.optimisation.point_fit import point_fit
from rfrate.estimators.optimisation.sandwich import QUASI_LIKELIHOOD, sandwich
from rfrate.estimators.optimisation.starting import maximum_of, optimum_for
from rfrate.estimators.sampling.chains import Space, chains_in, run_chains, whitened
from rfrate.estimators.sampling.importance import draw_posterior
from rfrate.estimators.sampling.prior import Prior
from rfrate.results.fit import Fit

Laws = Mapping[str, Any] | None

_PILOT_DRAWS = 500
_MOST_UNEXPLAINED = 2.5  # the residuals' root mean square, which should be 1


class Problem:
    """The estimation of `model` under `density`. `estimator` is named in errors and in the fit."""

    def __init__(self, model: SDE, estimator: Estimator | None, density: str | None) -> None:
        self.model, self.estimator, self.density = model, estimator, density
        self.likelihood = Likelihood(model, density)

    @cached_property
    def optimum(self) -> Optimum:
        """The maximum of the likelihood."""
        if self.estimator is None:
            return maximum_of(self.likelihood)
        return optimum_for(self.estimator, self.likelihood)

    def covariance(self, theta: Array, robust: bool) -> "partial[Array]":
        """A function that gives the covariance of that maximum. `robust` allows for any errors."""
        if robust:
            return partial(sandwich, self.model, theta, QUASI_LIKELIHOOD, "euler")
        return partial(inverse_curvature, self.likelihood, self.model, theta)

    def prior(self, named: Laws, *, shrinks: bool) -> Any:
        """The user's `named` distributions, and the default ones for the other parameters."""
        return Prior(self.model, self.optimum.theta, named, shrinks=shrinks)

    def draws(self, prior: Any, count: int | None, rng: np.random.Generator) -> tuple[Array, bool]:
        """Independent draws from the posterior, and whether the sampler converged."""
        count = count or (4000 if self.likelihood.form and self.likelihood.has_sums else 1000)
        return draw_posterior(prior, self.likelihood, self.optimum, count, rng)

    def chains(
        self, prior: Any, rng: np.random.Generator, cholesky: bool, **lengths: int
    ) -> tuple[Array, Array]:
        """Draws by chain, draw and parameter; and each coordinate's rate of acceptance."""
        return run_chains(prior, self.likelihood, self.optimum, rng, cholesky=cholesky, **lengths)

    def check(self, theta: Array) -> None:
        """Warn of what only this kind of model can get wrong."""

    def at_maximum(self, robust: bool) -> Fit:
        """The fit of greatest likelihood."""
        self.check(theta := self.optimum.theta)
        covariance = self.covariance(theta, robust)
        estimator = self.estimator or rfrate.MaximumLikelihood(self.density)
        return point_fit(estimator, self.model, self.optimum, covariance, self.density)


class JointProblem(Problem):
    """The same for a model with components, whose parameters are estimated with its own."""

    @cached_property
    def optimum(self) -> Optimum:
        require_estimable(self.model)
        own = maximum_of(Likelihood(self.model.plain, "euler")).theta
        return joint_maximum(self.likelihood, own)

    def covariance(self, theta: Array, robust: bool) -> "partial[Array]":
        return partial(joint_covariance, self.likelihood, theta, robust=robust)

    def prior(self, named: Laws, *, shrinks: bool) -> JointPrior:
        centre = maximum_of(Likelihood(self.model.plain, self.density)).theta
        return JointPrior(self.model, centre, named, shrinks=shrinks)

    def draws(self, prior: Any, count: int | None, rng: np.random.Generator) -> tuple[Array, bool]:
        return joint_draws(prior, self.likelihood, count or 1000, rng)

    def chains(
        self, prior: Any, rng: np.random.Generator, cholesky: bool, **lengths: int
    ) -> tuple[Array, Array]:
        def log_target(z: Array) -> Array:
            return self.likelihood(prior.parameters(z)) + prior.log_density(z)

        pilot = prior.coordinates(self.draws(prior, _PILOT_DRAWS, rng)[0])
        space: Space = pilot, prior.parameters, log_target
        cost = self.likelihood.n_terms // 4  # a call's fixed cost is high, so looking ahead pays
        return chains_in(whitened(*space) if cholesky else space, cost, rng, **lengths)

    def check(self, theta: Array) -> None:
        """Heavy tails can pass a rare, large move off as an outlier, and forecast none like it."""
        residuals = self.likelihood.transition(theta).residuals(*self.model.steps)
        if (ratio := np.sqrt(np.mean(residuals**2))) > _MOST_UNEXPLAINED:
            warn(
                f"The moves of these rates are {ratio:.1f} times as large, in root mean square, as "
                f"{self.model.label} expects: it takes a few large ones, such as changes of a "
                "policy rate, for outliers. A Bayesian forecast adds such moves back; other "
                "paths are too narrow over many steps. Try shocks=Jumps(), or rfrate.forecast.",
                FitWarning,
            )


def problem_of(model: SDE, estimator: Estimator | None, density: str | None) -> Problem:
    """The problem that `model` poses."""
    return (JointProblem if model.parts else Problem)(model, estimator, density)


def error_about(model: SDE, theta: Array) -> Array:
    """The mean squared error of an estimate that has no sampling theory of its own.

    It is the covariance of the quasi-likelihood estimate plus the square of the distance to it.
    """
    problem = problem_of(model, None, "euler")
    reference = problem.optimum.theta
    return problem.covariance(reference, robust=True)() + np.outer(*[theta - reference] * 2)
