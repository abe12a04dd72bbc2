"""A fit whose draws come from Markov chains, and how well those have mixed."""

from typing import Any, Self

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.estimator import Estimator
from rfrate.bases.fit import Charts
from rfrate.core.arrays import Array
from rfrate.core.overrides import built_in
from rfrate.dynamics.sde import SDE
from rfrate.errors import ConvergenceWarning, warn
from rfrate.results.posterior import PosteriorFit

FEWEST_DRAWS = 10
_LEAST_ESS = 100
_MOST_RHAT = 1.05


@built_in
class ChainFit(PosteriorFit):
    """The fit that `Gibbs` and `Metropolis` return. It warns if the chains have not converged.

    Parameters
    ----------
    model : RfRate
        The model, with its training data.
    draws : ndarray
        The draws by chain, draw and parameter. In the attribute `draws`, the chains follow one
        another.
    acceptance : ndarray
        The share of the proposals that was accepted, for each parameter's coordinate.
    estimator : Estimator
        The estimator that made the estimates.
    density : str, optional
        The name of the transition density behind the likelihood. By default the model's best.
    """

    _kind = "chains"
    n_chains: int
    _mixing: pd.DataFrame

    def __init__(
        self,
        model: SDE,
        draws: Array,
        acceptance: Array,
        *,
        estimator: Estimator,
        density: str | None = None,
    ) -> None:
        super().__init__(model, np.vstack(list(draws)), estimator=estimator, density=density)
        ess, rhat = _ess_and_rhat(np.moveaxis(draws, -1, 0))
        figures = {"ess": ess, "rhat": rhat, "autocorrelation_time": len(self._draws) / ess}
        mixing = pd.DataFrame({**figures, "acceptance": acceptance}, model.names)
        is_stuck = ~((ess >= _LEAST_ESS) & (rhat <= _MOST_RHAT))
        vars(self).update(n_chains=len(draws), _mixing=mixing, converged=not is_stuck.any())
        if is_stuck.any():
            worst = int(np.argmin(np.where(is_stuck, ess, np.inf)))
            warn(
                f"{estimator!r} has not converged: {model.names[worst]} has an effective sample "
                f"size of {ess[worst]:.0f} and an R-hat of {rhat[worst]:.2f}, where at least "
                f"{_LEAST_ESS} and at most {_MOST_RHAT} are needed. Raise draws, or use Bayes().",
                ConvergenceWarning,
            )

    @property
    def mixing(self) -> pd.DataFrame:
        """A row for each parameter: `ess`, `rhat`, `autocorrelation_time` and `acceptance`."""
        return self._mixing.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The estimates and their intervals, with each parameter's `ess` and `rhat`."""
        return super().table.join(self._mixing[["ess", "rhat"]])

    def _charts(self) -> Charts:
        from rfrate.plots.draws import pacf_chart, trace_chart

        return {
            **super()._charts(),
            "trace": lambda _: trace_chart(self._by_chain, self.model.names, self._title),
            "pacf": lambda _: pacf_chart(self._by_chain[0], self.model.names, self._title),
        }

    def _results(self) -> dict[str, Any]:
        return super()._results() | {"n_chains": self.n_chains, "mixing": self.mixing}

    @classmethod
    def _restored(
        cls, model: "rfrate.RfRate", estimator: Estimator, results: dict[str, Any]
    ) -> Self:
        fit = super()._restored(model, estimator, results)
        vars(fit).update(n_chains=results["n_chains"], _mixing=results["mixing"])
        return fit

    @property
    def _by_chain(self) -> Array:
        return self._draws.reshape(self.n_chains, -1, self._draws.shape[1])


def _ess_and_rhat(draws: Array) -> tuple[Array, Array]:
    """The bulk ESS and the rank-normalised R-hat, from draws by parameter, chain and draw."""
    from arviz_stats.base import array_stats

    half = draws.shape[-1] // 2
    # R-hat compares chains, so a single one is compared with itself, half against half.
    compared = draws if draws.shape[1] > 1 else draws[..., : 2 * half].reshape(-1, 2, half)
    has_moved = np.ptp(draws, axis=(1, 2)) > 0
    with np.errstate(all="ignore"):
        ess, rhat = array_stats.ess(draws), array_stats.rhat(compared)
    return np.where(has_moved, ess, 1.0), np.where(np.isnan(rhat), np.inf, rhat)
