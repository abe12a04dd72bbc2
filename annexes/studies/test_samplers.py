"""Each sampler's posterior is calibrated, and the Cholesky transform speeds up mixing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rfrate import Bayes, Metropolis, ParticleFilter, Vasicek
from tests.estimators.posteriors import with_aliases

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

FIRM = {
    "kappa": stats.gamma(4, scale=0.5),
    "theta": stats.norm(0.04, 0.01),
    "sigma": stats.lognorm(0.05, scale=0.018),
}


@pytest.mark.parametrize(
    "estimator",
    [Bayes(200, prior=FIRM), ParticleFilter(200, prior=FIRM), Metropolis(40, 0, prior=FIRM)],
    ids=repr,
)
def test_simulation_based_calibration_gives_uniform_ranks(estimator):
    rng, ranks = np.random.default_rng(5), []
    for seed in range(100):
        truth = pd.Series({name: law.rvs(random_state=rng) for name, law in FIRM.items()})
        path = Vasicek(n_paths=1, dt=1 / 12, seed=seed).simulate(truth, 0.05, 40)[0]
        fit = Vasicek(np.append(0.05, path), dt=1 / 12, seed=seed).fit(estimator)
        draws = with_aliases(fit)[truth.index]
        ranks.append(((draws < truth).sum() + rng.random(3)) / (len(draws) + 1))
    assert (stats.kstest(ranks, "uniform").pvalue > 0.005).all()


def test_the_cholesky_study():
    rates = Vasicek(n_paths=1, seed=1).simulate((3, 3, 2), 1, 10_000)[0]
    plain, transformed = (
        with_ess(Vasicek(rates, seed=1).fit(Metropolis(cholesky=flag))) for flag in (False, True)
    )
    assert transformed >= max(1600, 4 * plain)


def with_ess(fit):
    assert fit.mixing["acceptance"].between(0.2, 0.4).all()
    return fit.table["ess"].min()
