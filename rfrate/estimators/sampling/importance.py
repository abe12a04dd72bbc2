"""Independent draws from a posterior, in one pass over the data where that can be done."""

from functools import partial

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.estimators.optimisation.newton import Optimum
from rfrate.estimators.optimisation.sensitivity import Sensitivity
from rfrate.estimators.sampling.cloud import Cloud, relative_ess, systematic
from rfrate.estimators.sampling.johnson import JohnsonProposal
from rfrate.estimators.sampling.laplace import (
    LaplaceProposal,
    laplace_at_optimum,
    laplace_by_regression,
)
from rfrate.estimators.sampling.prior import Prior
from rfrate.estimators.sampling.sequential import learn

_TRIES = 4
_ENOUGH = 0.4  # the least effective sample size, as a share of the draws
_DEFENSIVE_DRAWS = 300


def draw_posterior(
    prior: Prior, likelihood: Likelihood, optimum: Optimum, count: int, rng: np.random.Generator
) -> tuple[Array, bool]:
    """`count` rows of parameters, and whether the sampler converged.

    They come by importance sampling where that is safe, and otherwise from particles.
    """
    if _is_unimodal(prior):
        draws = _by_importance(prior, likelihood, optimum, count, rng)
        if draws is not None:
            return draws, True
    cloud = first_cloud(prior, likelihood, optimum, count, rng)
    # In a random order the transitions hold no regimes, each of which would move the whole cloud.
    *_, cloud = learn(cloud, 0, prior, likelihood.shuffled(rng), rng).values()
    return cloud.theta, cloud.has_mixed


def first_cloud(
    prior: Prior, likelihood: Likelihood, optimum: Optimum, count: int, rng: np.random.Generator
) -> Cloud:
    """Particles from the prior.

    A user's prior may put them where they would never find the data's own peak, so the posteriors
    under the two default priors join their moves' proposal, as a defensive mixture. So does
    the likelihood's peak at a threshold, which is too narrow for them to come upon.
    """
    defensive = []
    for shrinks in (False, True) if prior.named else ():
        default = Prior(prior.model, optimum.theta, shrinks=shrinks)
        draws = _by_importance(default, likelihood, optimum, _DEFENSIVE_DRAWS, rng)
        if draws is not None:
            with np.errstate(all="ignore"):
                defensive.append(JohnsonProposal(prior.coordinates(draws).T))
    if optimum.intervals and len(near := _around(optimum, prior, rng)) > _DEFENSIVE_DRAWS / 4:
        defensive.append(JohnsonProposal(prior.coordinates(near).T))
    usable = tuple(each for each in defensive if np.isfinite(each.own_density).all())
    return Cloud(*prior.draw(count, rng), np.zeros(count), defensive=usable)


def _around(optimum: Optimum, prior: Prior, rng: np.random.Generator) -> Array:
    """Draws about a maximum, with each threshold anywhere in its interval."""
    root = Sensitivity.at(prior.model, optimum.theta).root
    draws = optimum.theta + rng.standard_normal((_DEFENSIVE_DRAWS, len(root))) @ root.T
    for name, ends in optimum.intervals.items():
        draws[:, prior.model.names.index(name)] = rng.uniform(*ends, len(draws))
    return draws[prior.allows(draws)]


def _is_unimodal(prior: Prior) -> bool:
    """Whether a Laplace approximation is safe. The weights cannot show a mode that it leaves out.

    A user's prior can add a second mode, and the likelihood may level off in a parameter that only
    the density uses, such as degrees of freedom.
    """
    return not prior.named and not prior.features.sensitivity.in_density_only.any()


def _by_importance(
    prior: Prior, likelihood: Likelihood, optimum: Optimum, count: int, rng: np.random.Generator
) -> Array | None:
    """Importance resampling. The proposal is refitted while the weights are uneven."""
    laplace = laplace_at_optimum(prior, likelihood, optimum)
    # Few proposals are in range beside a bound. Particles would cost far more under this density.
    rounds = 25 if likelihood.density == "lamperti" else 5
    for _ in range(_TRIES):
        if laplace is None:
            break
        proposal = LaplaceProposal(prior, laplace)
        found = prior.keep_allowed(partial(proposal.draw, rng=rng), count, rounds)
        if found is None:
            break
        z, theta = found
        log_likelihoods = likelihood(theta)
        log_weights = log_likelihoods + prior.log_density(z) - proposal.log_density(z)
        if relative_ess(log_weights) >= _ENOUGH:
            return theta[systematic(log_weights, rng)]
        laplace = laplace_by_regression(z, log_likelihoods, log_weights)
    return None
