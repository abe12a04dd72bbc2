"""Independent draws from a posterior, in one pass over the data where that can be done."""

from functools import partial

import numpy as np

from rfrate.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.estimators.numerics.newton import Optimum
from rfrate.estimators.sampling.cloud import effective_share, systematic
from rfrate.estimators.sampling.prior import Prior
from rfrate.estimators.sampling.proposal import Proposal, first_bell, refitted_bell
from rfrate.estimators.sampling.sequential import from_prior, learn

_TRIES = 4
_ENOUGH = 0.4  # the share of the draws that must be in effect


def draw_posterior(
    prior: Prior, likelihood: Likelihood, optimum: Optimum, count: int, rng: np.random.Generator
) -> Array:
    """`count` rows of parameters, by importance sampling and resampling.

    The proposal is the default prior times a normal curve in place of the likelihood, which is
    refitted if the weights are uneven. If that fails too, particles learn the posterior.
    """
    guide = Prior(prior.model, optimum.theta, shrinks=prior.shrinks) if prior.named else prior
    bell = first_bell(guide, likelihood, optimum)
    for _ in range(_TRIES):
        if bell is None:
            break
        proposal = Proposal(guide, bell)
        found = guide.keep_allowed(partial(proposal.draw, rng=rng), count, rounds=5)
        if found is None:
            break
        z, theta = found
        heights = likelihood(theta)
        if guide is not prior:
            with np.errstate(invalid="ignore"):
                heights += prior.log_density_of(theta) - guide.log_density_of(theta)
        log_weights = heights + guide.log_density(z) - proposal.log_density(z)
        if effective_share(log_weights) >= _ENOUGH:
            return theta[systematic(log_weights, rng)]
        bell = refitted_bell(z, heights, log_weights)
    # In a random order the transitions hold no regimes, each of which would move the whole cloud.
    *_, (_, cloud) = learn(from_prior(prior, count, rng), 0, prior, likelihood.shuffled(rng), rng)
    return cloud.theta
