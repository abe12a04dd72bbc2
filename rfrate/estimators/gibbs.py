"""Gibbs sampling for the models dr = (α − βr) dt + σ r^γ dW."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.checks import check_count
from rfrate.core.memory import require_draws
from rfrate.core.seeds import random_stream
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError, SettingError
from rfrate.estimators.base import ShortRateEstimator, require_plain
from rfrate.estimators.optimisation.starting import maximum_of
from rfrate.estimators.sampling.chains import run_chains
from rfrate.estimators.sampling.laws import check_laws
from rfrate.estimators.sampling.prior import Prior
from rfrate.results.chains import FEWEST_DRAWS, ChainFit


@dataclass(frozen=True, repr=False)
class Gibbs(ShortRateEstimator):
    """A Gibbs sampler for Merton, Vasicek, CIR, MOU or CEV, under the Euler likelihood.

    Under the default flat priors on α, β, σ² and γ, each parameter is drawn with the later ones
    integrated out, so the draws are independent. A `prior`, or a model with `fixed` parameters, has
    no such conditionals, and each update is then a Metropolis step.

    Parameters
    ----------
    draws : int, default 10000
        The number of draws kept from each chain.
    burn_in : int, default 5000
        The number dropped before them. Independent draws need none, and none are made.
    chains : int, default 1
        The number of chains.
    prior : mapping, optional
        Frozen `scipy.stats` distributions by parameter, in the model's units. The parameters left
        out have vague priors.
    feller : bool, default True
        Whether every draw for CIR must meet the Feller condition, 2α > σ².

    Examples
    --------
    >>> import rfrate
    >>> rfrate.CIR(rfrate.load_tbill(), seed=1).fit(rfrate.Gibbs(draws=2000)).converged
    True
    """

    draws: int = 10_000
    burn_in: int = 5000
    _: KW_ONLY
    chains: int = 1
    prior: Mapping[str, Any] | None = None
    feller: bool = True

    def __post_init__(self) -> None:
        check_count("draws", self.draws, least=FEWEST_DRAWS)
        check_count("burn_in", self.burn_in, least=0)
        check_count("chains", self.chains)
        require_draws(self.chains * (self.draws + self.burn_in), "draws, burn_in or chains")
        check_laws(self.prior)

    def estimate(self, model: SDE) -> ChainFit:
        from rfrate.estimators.sampling.collapsed import draw_regression

        require_plain(self, model)
        if (form := model._unfixed.linear_form()) is None:
            raise SettingError(
                "Gibbs needs the equation dr = (α − βr) dt + σ r^γ dW as Merton, Vasicek, CIR, MOU "
                f"or CEV has it, and {type(model).__name__} has another. Use Metropolis or Bayes."
            )
        likelihood = Likelihood(model, "euler")
        optimum, rng = maximum_of(likelihood), random_stream(model.seed, "fit")
        feller = self.feller and form.exponent == 0.5 and model._fixed.get("alpha") != 0
        if self.prior or model._fixed:
            constraint = partial(_meets_feller, model) if feller else None
            prior = Prior(model, optimum.theta, self.prior, constraint=constraint)
            lengths = {"chains": self.chains, "draws": self.draws, "burn_in": self.burn_in}
            draws, acceptance = run_chains(prior, likelihood, optimum, rng, **lengths)  # type: ignore[arg-type]
        else:
            _require_proper(model, fewest=4 + form.reverts)
            draws = draw_regression(model, form, feller, self.chains * self.draws, rng)
            draws, acceptance = draws.reshape(self.chains, self.draws, -1), np.ones(len(draws.T))
        return ChainFit(model, draws, acceptance, estimator=self, density="euler")


def _meets_feller(model: SDE, theta: Array) -> Array:
    p = model.unpack(theta)
    return np.broadcast_to(2 * p.alpha > p.sigma**2, len(theta))


def _require_proper(model: SDE, fewest: int) -> None:
    if len(model.steps.t) < fewest:
        raise EstimationError(
            f"Too few observations: flat priors leave no posterior with under {fewest + 1} rates. "
            "Give more of them, or use Bayes()."
        )
