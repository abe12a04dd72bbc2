"""From an optimum to the result that the user sees."""

from collections.abc import Callable
from itertools import compress

from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array
from rfrate.dynamics.sde import SDE
from rfrate.estimators.optimisation.newton import Optimum
from rfrate.results.fit import Fit


def point_fit(
    estimator: Estimator,
    model: SDE,
    optimum: Optimum,
    covariance: Callable[[], Array],
    density: str | None = None,
) -> Fit:
    """The `Fit` at `optimum`, whose covariance is worked out only if it is asked for."""
    return Fit(
        model,
        optimum.theta,
        estimator=estimator,
        covariance=covariance,
        density=density,
        converged=optimum.converged,
        on_bound=list(compress(model.names, optimum.on_bound)),
    )
