"""The particle filter over a model's parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import Charts
from rfrate.bases.intervals import CENTRAL_68
from rfrate.core.arguments import RatesLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_count, check_number
from rfrate.core.memory import require_draws
from rfrate.core.overrides import built_in
from rfrate.core.seeds import random_stream
from rfrate.data.sample import Sample
from rfrate.dynamics.exogenous import Exog
from rfrate.dynamics.likelihood import Likelihood, check_density
from rfrate.dynamics.sde import SDE
from rfrate.errors import FitWarning, SettingError, warn
from rfrate.estimators.base import ShortRateEstimator, require_plain
from rfrate.estimators.optimisation.starting import maximum_of, optimum_for, unseen_parameters
from rfrate.estimators.sampling.cloud import Cloud, normalised
from rfrate.estimators.sampling.discounting import DiscountedLikelihood
from rfrate.estimators.sampling.importance import first_cloud
from rfrate.estimators.sampling.johnson import JohnsonProposal
from rfrate.estimators.sampling.laws import check_laws
from rfrate.estimators.sampling.prior import Prior
from rfrate.estimators.sampling.sequential import learn
from rfrate.results.fit import Fit
from rfrate.results.posterior import PosteriorFit

_STEPS_AT_ONCE = 64
_SHORTEST_MEMORY = 5  # transitions in a half-life
_LONGEST_MEMORY = 4  # times the history's length


@dataclass(frozen=True, repr=False)
class ParticleFilter(ShortRateEstimator):
    """A particle filter over the parameters, whose fit can be updated as new rates arrive.

    Parameter vectors are drawn from the prior, and weighted by each transition in turn. When the
    effective sample size falls below half they are resampled systematically, and moved by
    Metropolis steps against the prior times the likelihood of all the data so far.

    Parameters
    ----------
    n_particles : int, default 1000
        The number of parameter vectors.
    prior : mapping, optional
        Frozen `scipy.stats` distributions by parameter, in the model's units. The parameters left
        out have vague priors.
    density : str, optional
        As for `MaximumLikelihood`.
    half_life : float, optional
        In years, or in steps for rates without dates or `dt`. A transition's log-density counts for
        half as much after each half-life, so that the estimates follow a change of regime.

    References
    ----------
    Chopin, N. (2002). A sequential particle filter method for static models. Biometrika 89(3),
    539-552.

    Examples
    --------
    >>> import rfrate
    >>> rates = rfrate.load_tbill()
    >>> early = rfrate.Vasicek(rates[:"1999"], seed=1).fit(rfrate.ParticleFilter())
    >>> early.update(rates["2000":]).n_transitions
    202
    """

    n_particles: int = 1000
    _: KW_ONLY
    prior: Mapping[str, Any] | None = None
    density: str | None = None
    half_life: float | None = None

    def __post_init__(self) -> None:
        require_draws(check_count("n_particles", self.n_particles, least=50), "n_particles")
        check_laws(self.prior)
        check_density(self.density)
        if self.half_life is not None:
            check_number("half_life", self.half_life, positive=True)

    def estimate(self, model: SDE) -> "FilterFit":
        require_plain(self, model)
        if self.half_life is not None:
            _check_half_life(self.half_life, model)
        likelihood = Likelihood(model, "euler")
        optimum = maximum_of(likelihood)
        if unseen_parameters(model, optimum.theta):
            likelihood = Likelihood(model, self.density)
            optimum = optimum_for(self, likelihood)
        prior, rng = Prior(model, optimum.theta, self.prior), random_stream(model.seed, "particles")
        cloud = first_cloud(prior, likelihood, optimum, self.n_particles, rng)
        return FilterFit(model, self, prior, {0: cloud})

    def _likelihood(self, model: SDE) -> Likelihood:
        """What the particles are weighted by."""
        if self.half_life is None:
            return Likelihood(model, self.density)
        return DiscountedLikelihood(model, self.density, self.half_life)


def _check_half_life(half_life: float, model: SDE) -> None:
    step, unit = np.mean(model.sample.step_lengths), "years" if model.sample.known_dt else "steps"
    if half_life < _SHORTEST_MEMORY * step * (1 - 1e-9):
        raise SettingError(
            f"half_life={half_life:g} is in {unit}, and remembers under {_SHORTEST_MEMORY} "
            f"transitions. Give at least {_SHORTEST_MEMORY * step:.3g}."
        )
    if model.sample.known_dt and half_life > _LONGEST_MEMORY * model.now:
        warn(
            f"half_life={half_life:g} is in years and the history spans {model.now:.3g}, so little "
            f"is forgotten. For {half_life:g} observations, give {half_life * step:.3g}.",
            FitWarning,
        )


@built_in
class FilterFit(PosteriorFit):
    """The fit that `ParticleFilter` returns: a posterior through time, which can take more data.

    Parameters
    ----------
    model : RfRate
        The model, with its training data.
    estimator : ParticleFilter
        The estimator that made the estimates.
    prior : Prior
        The prior, which `update` keeps.
    clouds : dict
        The particles after each resampling, by the number of transitions seen.
    """

    estimator: ParticleFilter
    _kind = "filter"
    _prior: Prior
    _clouds: dict[int, Cloud]  # each rejuvenated cloud, by the number of transitions it has seen

    def __init__(
        self, model: SDE, estimator: ParticleFilter, prior: Prior, clouds: dict[int, Cloud]
    ) -> None:
        seen = max(clouds)
        rng = random_stream(model.seed, f"filter from {seen}")
        clouds = clouds | learn(clouds[seen], seen, prior, estimator._likelihood(model), rng)
        last = clouds[len(model.steps.t)]
        super().__init__(
            model,
            last.theta,
            estimator=estimator,
            density=estimator.density,
            converged=last.has_mixed,
        )
        vars(self).update(_prior=prior, _clouds=clouds)

    @cached_property
    def log_evidence(self) -> float:
        """The log of the likelihood averaged over the prior. Higher is better.

        That is the sum of the one-step predictive log-densities, which is what it is with a
        `half_life` too.
        """
        from scipy.special import logsumexp

        if self.estimator.half_life is None:
            return self._clouds[self.n_transitions].log_evidence
        total = 0.0
        for cloud, stops, weights in self._weighted_clouds():
            with np.errstate(all="ignore"):
                terms = self._likelihood.terms(cloud.theta, slice(stops[0], stops[-1] + 1)).T
                terms = np.fmax(terms + np.log(weights[: len(terms)]), -np.inf)
            total += logsumexp(terms, axis=1).sum()
        return float(total)

    @property
    def path(self) -> pd.DataFrame:
        """Each parameter's posterior mean after each observation, or median if it has no mean."""
        return pd.DataFrame(self._history[0].copy(), self.step_index, self.model.names)

    @property
    def path_std(self) -> pd.DataFrame:
        """Each parameter's posterior standard deviation after each observation."""
        return pd.DataFrame(self._history[1].copy(), self.step_index, self.model.names)

    def update(self, rates: RatesLike, *, exog: Exog | None = None) -> "FilterFit":
        """Go on filtering from these particles, under the same prior.

        Parameters
        ----------
        rates : Series or array_like
            The later rates. Without dates, they take the next ones in the calendar.
        exog : mapping or DataFrame, optional
            The model's exogenous series at those, if its own do not reach so far.

        Returns
        -------
        FilterFit
            A new fit, to the old and the new rates together.
        """
        model = self.model.extended(rates, **({} if exog is None else {"exog": exog}))
        return FilterFit(model, self._filter, self._prior, self._clouds)

    def notes(self) -> list[str]:
        notes = [*super().notes(), f"Log evidence {self.log_evidence:.2f}"]
        if self.estimator.half_life is not None:
            notes.append("The estimates are today's. The log-likelihood is that of all the data.")
        return notes

    def _conflicts(self, maximum: Fit) -> list[str]:
        return super()._conflicts(maximum) if self.estimator.half_life is None else []

    def _charts(self) -> Charts:
        from rfrate.plots.draws import parameter_paths_chart

        return {
            **super()._charts(),
            "path": lambda _: parameter_paths_chart(self.path, self.path_std, self._title),
        }

    def _results(self) -> dict[str, Any]:
        """The earlier clouds give the filter's path, and the last one goes on."""
        self.estimator._require_saveable()
        first, last = self._prior.model.sample, self._clouds[max(self._clouds)]
        return super()._results() | {
            "prior": {
                "n_rates": len(first),
                "dt": first.known_dt,
                "centre": self._prior.features.centre,
            },
            "clouds": [{"transitions": seen, **each.state} for seen, each in self._clouds.items()],
            "coordinates": last.z,  # only the last cloud's are used again
            "proposals": [each.state for each in last.defensive],
        }

    @classmethod
    def _restored(
        cls, model: "rfrate.RfRate", estimator: Estimator, results: dict[str, Any]
    ) -> Self:
        fit, prior = super()._restored(model, estimator, results), results["prior"]
        first, sample = model._copy(), model.sample
        rates = pd.Series(sample.values, sample.dates, name=sample.name).iloc[: prior["n_rates"]]
        first._take(Sample.of(rates, dt=prior["dt"], units=sample.units))
        proposals = tuple(map(JohnsonProposal.from_state, results["proposals"]))
        clouds = {
            each["transitions"]: Cloud.from_state(each, results["coordinates"], proposals)
            for each in results["clouds"]
        }
        vars(fit).update(
            _prior=Prior(first, prior["centre"], estimator._named_priors), _clouds=clouds
        )
        return fit

    @property
    def _applied_class(self) -> type[Fit]:
        return PosteriorFit

    @property
    def _filter(self) -> ParticleFilter:
        """The estimator, with the density of these particles if its default is now another."""
        if self.estimator._likelihood(self.model).density == self.density:
            return self.estimator
        return replace(self.estimator, density=self.density)

    def _weighted_clouds(self) -> Iterator[tuple[Cloud, Array, Array]]:
        """Each cloud, some counts of transitions before the next one's, and its weights then."""
        likelihood = self._filter._likelihood(self.model)
        ends = [*list(self._clouds)[1:], self.n_transitions + 1]
        for (seen, cloud), end in zip(self._clouds.items(), ends, strict=True):
            log_weights = np.zeros((1, len(cloud.theta)))
            for first in range(seen, end, _STEPS_AT_ONCE):
                stops = np.arange(first, min(end, first + _STEPS_AT_ONCE))
                start = max(first - 1, seen)
                log_weights = log_weights[-1] + likelihood.running(cloud.theta, stops, start)
                yield cloud, stops, normalised(log_weights)

    @cached_property
    def _history(self) -> Array:
        """Means and standard deviations; or for a parameter that may have none, from quantiles."""
        moments = np.empty((2, self.n_transitions + 1, len(self.model.names)))
        for cloud, stops, weights in self._weighted_clouds():
            centre = np.median(cloud.theta, axis=0)
            with np.errstate(over="ignore", invalid="ignore"):  # in a diffuse prior's own cloud
                mean = weights @ (cloud.theta - centre)
                variance = weights @ (cloud.theta - centre) ** 2 - mean**2
                moments[:, stops] = centre + mean, np.sqrt(np.maximum(variance, 0))
            for j in map(self.model.names.index, self._heavy_tailed):
                low, median, high = _quantiles(cloud.theta[:, j], weights, CENTRAL_68)
                moments[:, stops, j] = median, (high - low) / 2
        return moments[:, 1:]


def _quantiles(values: Array, weights: Array, levels: Sequence[float]) -> list[Array]:
    """For each of `levels`, the quantile of `values` under each row of `weights`."""
    order = np.argsort(values)
    below = weights[:, order].cumsum(axis=1)
    return [values[order[(below >= level).argmax(axis=1)]] for level in levels]
