"""Metropolis-Hastings, plain or in the coordinates of a Cholesky factor."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from rfrate.core.checks import check_count
from rfrate.core.seeds import random_stream
from rfrate.dynamics.likelihood import check_density
from rfrate.dynamics.sde import SDE
from rfrate.estimators.base import ShortRateEstimator
from rfrate.estimators.problem import problem_of
from rfrate.estimators.sampling.laws import check_laws
from rfrate.results.chains import FEWEST_DRAWS, ChainFit


@dataclass(frozen=True, repr=False)
class Metropolis(ShortRateEstimator):
    """A Markov chain for any model, which updates one coordinate at a time.

    With V = UᵀU the parameters' covariance, the Cholesky coordinates are those of (Uᵀ)⁻¹θ. They are
    nearly independent, where α and β, or κ and σ, are not (Al-Saadony, Hewson and Stander, 2013).

    Parameters
    ----------
    draws : the number kept from each chain.
    burn_in : the number dropped before them. Step sizes are tuned on these alone.
    cholesky : if False, the coordinates are the parameters themselves, with σ² for σ.
    chains : the number of chains, each from its own start.
    prior : frozen `scipy.stats` laws by name. The parameters left out have vague ones.
    density : as for `MaximumLikelihood`.
    """

    draws: int = 10_000
    burn_in: int = 2000
    cholesky: bool = True
    _: KW_ONLY
    chains: int = 1
    prior: Mapping[str, Any] | None = None
    density: str | None = None

    def __post_init__(self) -> None:
        check_count("draws", self.draws, least=FEWEST_DRAWS)
        check_count("burn_in", self.burn_in, least=0)
        check_count("chains", self.chains)
        check_laws(self.prior)
        check_density(self.density)

    def estimate(self, model: SDE) -> ChainFit:
        problem = problem_of(model, self, self.density)
        prior, rng = problem.prior(self.prior, shrinks=False), random_stream(model.seed, "fit")
        lengths = {"chains": self.chains, "draws": self.draws, "burn_in": self.burn_in}
        draws, acceptance = problem.chains(prior, rng, self.cholesky, **lengths)
        fit = ChainFit(model, draws, acceptance, estimator=self, density=self.density)
        problem.check(fit._theta)
        return fit
