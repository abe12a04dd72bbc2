"""Metropolis-Hastings, plain or in the coordinates of a Cholesky factor."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from rfrate.core.checks import check_count
from rfrate.core.memory import require_draws
from rfrate.core.seeds import random_stream
from rfrate.dynamics.likelihood import check_density
from rfrate.dynamics.sde import SDE
from rfrate.estimators.base import ShortRateEstimator
from rfrate.estimators.problem import problem_of
from rfrate.estimators.sampling.laws import check_laws
from rfrate.results.chains import FEWEST_DRAWS, ChainFit


@dataclass(frozen=True, repr=False)
class Metropolis(ShortRateEstimator):
    """A Metropolis sampler for any model, which updates one coordinate at a time.

    With V = UᵀU the parameters' covariance, the Cholesky coordinates are those of (Uᵀ)⁻¹θ. They are
    nearly independent, where α and β, or κ and σ, are not.

    Parameters
    ----------
    draws : int, default 10000
        The number of draws kept from each chain.
    burn_in : int, default 2000
        The number dropped before them. Step sizes are tuned on these alone.
    cholesky : bool, default True
        Whether to move in the Cholesky coordinates, or else in the parameters themselves, with σ²
        for σ.
    chains : int, default 1
        The number of chains, each from a different start.
    prior : mapping, optional
        Frozen `scipy.stats` distributions by parameter, in the model's units. The parameters left
        out have vague priors.
    density : str, optional
        As for `MaximumLikelihood`.

    References
    ----------
    Al-Saadony, M., Hewson, P. and Stander, J. (2013). International Journal of Statistics and
    Probability 2(4), doi:10.5539/ijsp.v2n4p22.

    Examples
    --------
    >>> import rfrate
    >>> estimator = rfrate.Metropolis(draws=1000, burn_in=200)
    >>> list(rfrate.Vasicek(rfrate.load_tbill(), seed=1).fit(estimator).mixing.columns)
    ['ess', 'rhat', 'autocorrelation_time', 'acceptance']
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
        require_draws(self.chains * (self.draws + self.burn_in), "draws, burn_in or chains")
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
