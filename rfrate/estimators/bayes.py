"""The default estimator: a posterior under a prior that shrinks the drift."""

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
from rfrate.results.posterior import PosteriorFit


@dataclass(frozen=True, repr=False)
class Bayes(ShortRateEstimator):
    """The default estimator: independent posterior draws, under a prior made for forecasting.

    It serves any model, and is quick enough to refit at every origin of a backtest. With S the time
    that the data span, the default prior is free of units::

        βS ~ half-Cauchy with scale 0.4
        √S·drift/diffusion, at the last observation ~ Student's t₄ with scale √((1 + βS)/2)

    For another drift, β is minus its slope in the rate. The other parameters have vague priors. A
    model with components has a tighter prior on the drift.

    Parameters
    ----------
    draws : int, optional
        The number of posterior draws. By default 4,000 where a step is a regression with a fixed γ,
        and otherwise 1,000.
    prior : mapping, optional
        Frozen `scipy.stats` distributions, in the model's units, for any of the parameters or for
        ``kappa`` and ``theta``.
    density : str, optional
        As for `MaximumLikelihood`.

    Examples
    --------
    >>> import rfrate
    >>> from scipy import stats
    >>> estimator = rfrate.Bayes(draws=500, prior={"theta": stats.norm(5, 2)})
    >>> rfrate.Vasicek(rfrate.load_tbill(), seed=1).fit(estimator).draws.shape
    (500, 3)
    """

    draws: int | None = None
    _: KW_ONLY
    prior: Mapping[str, Any] | None = None
    density: str | None = None

    def __post_init__(self) -> None:
        if self.draws is not None:
            require_draws(check_count("draws", self.draws, least=100), "draws")
        check_laws(self.prior)
        check_density(self.density)

    def estimate(self, model: SDE) -> PosteriorFit:
        problem = problem_of(model, self, self.density)
        prior, rng = problem.prior(self.prior, shrinks=True), random_stream(model.seed, "fit")
        draws, converged = problem.draws(prior, self.draws, rng)
        fit = PosteriorFit(model, draws, estimator=self, density=self.density, converged=converged)
        problem.check(fit._theta)
        return fit
