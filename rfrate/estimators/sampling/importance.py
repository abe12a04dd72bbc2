"""Independent draws from a posterior, in one pass over the data where that can be done."""

from functools import partial

import numpy as np

from rfrate.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.estimators.numerics.newton import Optimum
from rfrate.estimators.sampling.cloud import Cloud, effective_share, systematic
from rfrate.estimators.sampling.outline import Outline
from rfrate.estimators.sampling.prior import Prior
from rfrate.estimators.sampling.proposal import Proposal, first_bell, refitted_bell
from rfrate.estimators.sampling.sequential import learn

_TRIES = 4
_ENOUGH = 0.4  # the share of the draws that must be in effect
_LANDMARK_DRAWS = 300


def draw_posterior(
    prior: Prior, likelihood: Likelihood, optimum: Optimum, count: int, rng: np.random.Generator
) -> Array:
    """`count` rows of parameters: by importance sampling where that is safe, else by particles."""
    if _has_one_hump(prior):
        draws = _by_importance(prior, likelihood, optimum, count, rng)
        if draws is not None:
            return draws
    cloud = first_cloud(prior, likelihood, optimum, count, rng)
    # In a random order the transitions hold no regimes, each of which would move the whole cloud.
    *_, (_, cloud) = learn(cloud, 0, prior, likelihood.shuffled(rng), rng)
    return cloud.theta


def first_cloud(
    prior: Prior, likelihood: Likelihood, optimum: Optimum, count: int, rng: np.random.Generator
) -> Cloud:
    """Particles from the prior.

    A user's prior may put them where they would never find the data's own peak, so the posteriors
    under the two default priors serve as landmarks for their moves.
    """
    landmarks = []
    for shrinks in (False, True) if prior.named else ():
        default = Prior(prior.model, optimum.theta, shrinks=shrinks)
        draws = _by_importance(default, likelihood, optimum, _LANDMARK_DRAWS, rng)
        if draws is not None:
            with np.errstate(all="ignore"):
                landmarks.append(Outline(prior.coordinates(draws).T))
    usable = tuple(each for each in landmarks if np.isfinite(each.own_density).all())
    return Cloud(*prior.draw(count, rng), np.zeros(count), landmarks=usable)


def _has_one_hump(prior: Prior) -> bool:
    """Whether a bell can stand for the likelihood. The weights cannot show what a bell leaves out.

    A user's prior can add a second hump, and the likelihood may level off in a parameter that only
    the density uses, such as degrees of freedom.
    """
    roles = prior.chart.sensitivity
    return not prior.named and bool((roles.in_drift | roles.in_diffusion).all())


def _by_importance(
    prior: Prior, likelihood: Likelihood, optimum: Optimum, count: int, rng: np.random.Generator
) -> Array | None:
    """Resampled draws from a default prior times a bell, refitted while the weights are uneven."""
    bell = first_bell(prior, likelihood, optimum)
    for _ in range(_TRIES):
        if bell is None:
            break
        proposal = Proposal(prior, bell)
        found = prior.keep_allowed(partial(proposal.draw, rng=rng), count, rounds=5)
        if found is None:
            break
        z, theta = found
        heights = likelihood(theta)
        log_weights = heights + prior.log_density(z) - proposal.log_density(z)
        if effective_share(log_weights) >= _ENOUGH:
            return theta[systematic(log_weights, rng)]
        bell = refitted_bell(z, heights, log_weights)
    return None
