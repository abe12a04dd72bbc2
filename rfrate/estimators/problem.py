"""A model's likelihood, with the search, the prior and the samplers that suit it.

An estimator asks `problem_of` for these, and so takes one path for any model. Components make each
step depend on those before it, which leaves no sufficient statistics and calls for other numerics.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError, FitWarning, SettingError, warn
from rfrate.estimators.base import require_estimable
from rfrate.estimators.joint.maximum import joint_covariance, joint_maximum
from rfrate.estimators.joint.posterior import joint_draws
from rfrate.estimators.joint.prior import JointPrior
from rfrate.estimators.maximum_likelihood import MaximumLikelihood
from rfrate.estimators.optimisation.newton import Optimum, inverse_curvature, maximise
from rfrate.estimators.optimisation.point_fit import (
    Covariance,
    covariance_beside,
    point_fit,
    refined,
)
from rfrate.estimators.optimisation.sandwich import QUASI_LIKELIHOOD, sandwich
from rfrate.estimators.optimisation.sensitivity import scale_of
from rfrate.estimators.optimisation.starting import maximum_of, near_maximum, optimum_for
from rfrate.estimators.optimisation.thresholds import across_thresholds
from rfrate.estimators.sampling.chains import Space, chains_in, run_chains, whitened
from rfrate.estimators.sampling.importance import draw_posterior
from rfrate.estimators.sampling.prior import Prior
from rfrate.results.fit import Fit

Laws = Mapping[str, Any] | None

_PILOT_DRAWS = 500
_LEAST_GAIN = 0.1  # in log-likelihood
_MOST_UNEXPLAINED = 2.5  # the residuals' root mean square, which should be 1


class Problem:
    """The estimation of `model` under `density`. `estimator` is named in errors and in the fit."""

    def __init__(self, model: SDE, estimator: Estimator | None, density: str | None) -> None:
        self.model, self.estimator, self.density = model, estimator, density
        self.likelihood = Likelihood(model, density)

    @cached_property
    def optimum(self) -> Optimum:
        """The maximum of the likelihood: the nearest one, if the estimator has a `start`."""
        if self.estimator is None or not self.estimator._start:
            return self._search()
        start = self.model._some_values("start", self.estimator._start)
        found = refined(self.model, self._completed(start), self._climb)
        with suppress(EstimationError):  # which may be the very reason for a start
            gain = self.likelihood(self._search().theta) - self.likelihood(found.theta)
            if gain > _LEAST_GAIN:
                warn(
                    f"The search from start= ended {gain:.3g} below the log-likelihood that it "
                    "reaches without one, so this is a local maximum. Leave out start= for that.",
                    FitWarning,
                )
        return found

    @cached_property
    def centre(self) -> Optimum:
        """A point near that maximum, which sets the scale of a prior and of a proposal."""
        if self.estimator is None:
            return self.optimum
        return near_maximum(self.estimator, self.likelihood)

    def covariance(self, robust: bool) -> Covariance:
        """What gives the covariance of a maximum. `robust` allows for any errors."""
        if robust:
            return partial(sandwich, powers=QUASI_LIKELIHOOD, density="euler")
        return partial(_by_curvature, density=self.likelihood.density)

    def prior(self, named: Laws, *, shrinks: bool) -> Any:
        """The user's `named` distributions, and the default ones for the other parameters."""
        return Prior(self.model, self.centre.theta, named, shrinks=shrinks)

    def draws(self, prior: Any, count: int | None, rng: np.random.Generator) -> tuple[Array, bool]:
        """Independent draws from the posterior, and whether the sampler converged."""
        count = count or (4000 if self.likelihood.form and self.likelihood.has_sums else 1000)
        return draw_posterior(prior, self.likelihood._for_weights(), self.centre, count, rng)

    def chains(
        self, prior: Any, rng: np.random.Generator, cholesky: bool, **lengths: int
    ) -> tuple[Array, Array]:
        """Draws by chain, draw and parameter; and each coordinate's rate of acceptance."""
        return run_chains(prior, self.likelihood, self.centre, rng, cholesky=cholesky, **lengths)

    def check(self, theta: Array) -> None:
        """Warn of what only this kind of model can get wrong."""

    def at_maximum(self, robust: bool) -> Fit:
        """The fit of greatest likelihood."""
        self.check(self.optimum.theta)
        estimator = self.estimator or MaximumLikelihood(self.density)
        return point_fit(estimator, self.model, self.optimum, self.covariance(robust), self.density)

    def _search(self) -> Optimum:
        if self.estimator is None:
            return maximum_of(self.likelihood)
        return optimum_for(self.estimator, self.likelihood)

    def _completed(self, start: dict[str, float]) -> Optimum:
        """`start`, with the other parameters at their maximum there."""
        if held := [name for name in start if name in self.model._shape.thresholds]:
            raise SettingError(
                f"start names the threshold {held[0]!r}, all of whose values are tried. Leave it "
                "out, narrow its limits, or hold it with fixed=."
            )
        others = problem_of(self.model._holding(start), None, self.density)
        found = others.optimum
        theta = np.array(list(others.model.unpack(found.theta).only(self.model.names)))
        return Optimum(theta, np.zeros(len(theta), bool), intervals=found.intervals)

    def _climb(self, model: SDE, theta: Array) -> Optimum:
        likelihood = Likelihood(model, self.likelihood.density)
        return maximise(likelihood, model, theta, scale=scale_of(likelihood, theta))


class JointProblem(Problem):
    """The same for a model with components, whose parameters are estimated with its own."""

    def covariance(self, robust: bool) -> Covariance:
        return partial(_by_joint_curvature, density=self.likelihood.density, robust=robust)

    def _search(self) -> Optimum:
        require_estimable(self.model)
        if self.model._shape.thresholds:
            return across_thresholds(self.likelihood, _joint_maximum_near)
        return _joint_maximum_near(self.likelihood, None)

    def _climb(self, model: SDE, theta: Array) -> Optimum:
        return _joint_maximum_near(Likelihood(model, self.likelihood.density), theta)

    def prior(self, named: Laws, *, shrinks: bool) -> JointPrior:
        centre = maximum_of(Likelihood(self.model.plain, self.likelihood._method)).theta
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
                f"The moves of these rates are {ratio:.1f} times as large, in root mean square, "
                f"as {self.model.label} expects: it takes a few large ones, such as changes of a "
                "policy rate, for outliers. A Bayesian forecast adds such moves back; other "
                f"paths are too narrow over many steps. Try {argument('shocks=Jumps()')}, or "
                "rfrate.forecast.",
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
    covariance = covariance_beside(model, problem.optimum, problem.covariance(robust=True))
    return covariance + np.outer(*[theta - problem.optimum.theta] * 2)


def _by_curvature(model: SDE, theta: Array, density: str) -> Array:
    return inverse_curvature(Likelihood(model, density), model, theta)


def _by_joint_curvature(model: SDE, theta: Array, density: str, robust: bool) -> Array:
    return joint_covariance(Likelihood(model, density), theta, robust=robust)


def _joint_maximum_near(likelihood: Likelihood, start: Array | None) -> Optimum:
    if not likelihood.model.names:
        return Optimum(np.empty(0), np.empty(0, bool))
    own = maximum_of(Likelihood(likelihood.model.plain, "euler")).theta
    return joint_maximum(likelihood, own, start=start)
