"""A fit that is a sample from the posterior."""

from functools import cached_property, partial
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import Charts
from rfrate.bases.intervals import posterior_intervals, robust_intervals, sample_covariance
from rfrate.core.arrays import Array
from rfrate.core.overrides import built_in, is_user_defined
from rfrate.core.parameters import Params
from rfrate.dynamics.sde import SDE
from rfrate.errors import ConvergenceWarning, RfRateError, SettingError, warn
from rfrate.results.fit import Fit
from rfrate.results.outliers import with_outliers
from rfrate.results.posterior_centre import posterior_centre
from rfrate.results.prior_conflict import conflicts


@built_in
class PosteriorFit(Fit):
    """The fit that a Bayesian estimator returns. Each path of a forecast has a different draw.

    `params` are those that give the posterior's mean drift and mean diffusion, so that no price
    depends on how the equation is written. For most models they are the posterior means.

    Parameters
    ----------
    model : RfRate
        The model, with its training data.
    draws : ndarray
        A row of parameters for each posterior draw.
    estimator : Estimator
        The estimator that made the estimates.
    density : str, optional
        The name of the transition density behind the likelihood. By default the model's best.
    converged : bool, default True
        Whether the search for the estimates ended at an optimum.
    """

    _kind, _explains_itself = "posterior", True
    _draws: Array
    _centre: str
    _heavy_tailed: tuple[str, ...] = ()  # the parameters that may have no mean or variance

    def __init__(
        self,
        model: SDE,
        draws: Array,
        *,
        estimator: Estimator,
        density: str | None = None,
        converged: bool = True,
    ) -> None:
        draws = np.asfortranarray(draws, dtype=float)
        centre = posterior_centre(model, draws)
        super().__init__(
            model,
            centre.theta,
            estimator=estimator,
            covariance=partial(sample_covariance, draws),
            density=density,
            converged=converged,
        )
        heavy_tailed = tuple(compress(model.names, centre.is_heavy_tailed))
        vars(self).update(_draws=draws, _centre=centre.kind, _heavy_tailed=heavy_tailed)
        if not converged:
            warn(
                f"{estimator!r} has not converged: its moves were refused until their limit, so "
                "many draws are copies. The data may not identify every parameter. Narrow the "
                "prior, or compare Metropolis().",
                ConvergenceWarning,
            )

    @property
    def draws(self) -> pd.DataFrame:
        """A row for each draw."""
        return self._labelled(self._draws)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter: `estimate`, `std`, and its 95% highest-density interval.

        For one that may have no variance, `std` is half the width of the central 68%.
        """
        table = posterior_intervals(self.model.names, self._theta, self._draws)
        for name in self._heavy_tailed:
            table.loc[name, "std"] = robust_intervals({name: self.draws[name].to_numpy()}).loc[
                name, "std"
            ]
        return self._with_fixed_rows(table)

    @property
    def derived(self) -> pd.DataFrame:
        """As `table`, for kappa, theta and the like.

        A ratio such as theta has no finite mean, so its row holds the median, and half the width of
        the central 68% as `std`.
        """
        derived = self.model.derived(self.model.unpack(self._draws))
        values = {name: each + np.zeros(len(self._draws)) for name, each in derived.items()}
        table, own = robust_intervals(values), self.table.loc[self.model.names]
        for name, draws in values.items():
            if (same := np.flatnonzero((self._draws == draws[:, None]).all(axis=0))).size:
                table.loc[name] = own.iloc[same[0]][table.columns]
        return table

    def params_for_paths(self) -> pd.DataFrame:
        """A posterior draw for each of the model's paths, taken evenly from all the draws.

        Returns
        -------
        DataFrame
            A row of parameters for each path.
        """
        n_paths = self.model.n_paths
        rows = (2 * np.arange(n_paths) + 1) * len(self._draws) // (2 * n_paths)
        return self._labelled(self._draws[rows])

    def to_arviz(self) -> Any:
        """Hand the posterior to ArviZ, which the ``arviz`` extra installs.

        Returns
        -------
        DataTree or InferenceData
            The draws of the parameters, and of the quantities derived from them.
        """
        try:
            import arviz
        except ImportError:
            raise SettingError("to_arviz needs ArviZ. Install it: pip install arviz") from None
        p = self.model.unpack(self._by_chain)
        values = {**vars(p), **self.model.derived(p)}
        posterior = {name: each for name, each in values.items() if np.ndim(each)}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def notes(self) -> list[str]:
        verb = "are" if self._centre in ("means", "medians") else "give"
        return [
            f"Estimates {verb} the {self._centre} of {len(self._draws):,} posterior draws.",
            *self._against_likelihood,
        ]

    @cached_property
    def _against_likelihood(self) -> list[str]:
        """The criteria at the likelihood's maximum, and where the prior overrules that."""
        if self._is_applied:
            return []
        try:
            maximum = self._at_maximum
        except RfRateError:  # a user's sampler may serve where the likelihood alone cannot
            return []
        if not maximum.converged:
            return []
        criteria = (
            f"At the likelihood's maximum, which compare uses: AIC {maximum.aic:.2f}, "
            f"BIC {maximum.bic:.2f}."
        )
        return [criteria, *self._conflicts(maximum)]

    def _amended(self, paths: Array) -> Array:
        if not self.model.parts or is_user_defined(self.model, "simulate"):
            return paths
        stds = self.volatility.to_numpy() * np.sqrt(self.model.sample.step_lengths)
        return with_outliers(self.model, self.residuals.to_numpy(), stds, paths)

    def _conflicts(self, maximum: Fit) -> list[str]:
        return list(conflicts(self, maximum, self.estimator._named_priors))

    def _charts(self) -> Charts:
        from rfrate.plots.draws import pairs_chart

        return super()._charts() | {
            "pairs": lambda _: pairs_chart(self._draws, self.model.names, self._title)
        }

    def _results(self) -> dict[str, Any]:
        own = {"draws": self._draws, "centre": self._centre, "heavy_tailed": [*self._heavy_tailed]}
        return super()._results() | own

    @classmethod
    def _restored(
        cls, model: "rfrate.RfRate", estimator: Estimator, results: dict[str, Any]
    ) -> Self:
        model.as_params(pd.DataFrame(results["draws"], columns=model.names))
        fit = super()._restored(model, estimator, results)
        vars(fit).update(_draws=results["draws"], _centre=results["centre"])
        vars(fit).update(_heavy_tailed=tuple(results["heavy_tailed"]))
        return fit

    def _labelled(self, draws: Array) -> pd.DataFrame:
        table = pd.DataFrame(draws, columns=self.model.names, copy=True)
        return (
            table.assign(**self.model._fixed)[self.model._all_names] if self.model._fixed else table
        )

    @property
    def _all_params(self) -> Params:
        return self.model.unpack(self._draws)

    @property
    def _by_chain(self) -> Array:
        return self._draws[None]
