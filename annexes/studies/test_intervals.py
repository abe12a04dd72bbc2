"""Over many samples, the classical estimators' intervals have their stated coverage."""

import numpy as np
import pytest

from rfrate import QuasiMaximumLikelihood
from tests.cases import BY_NAME, DT
from tests.estimators.test_classical import every_estimator, quiet


@quiet
@every_estimator
@pytest.mark.parametrize("name", ["Vasicek", "CIR", "CEV"])
def test_intervals_cover_the_truth_about_as_often_as_they_say(name, estimator):
    case = BY_NAME[name]
    # The quasi-likelihood's Euler step is biased by κ·dt/2, which weekly data would show.
    dt = DT if isinstance(estimator, QuasiMaximumLikelihood) else 1 / 52
    paths = case.model(n_paths=80, dt=dt, seed=4).simulate(case.truth, 0.05, 1500)
    tables = [case.model(path, dt=dt).fit(estimator).table for path in paths]
    covered = np.mean(
        [t["lower"].le(list(case.truth)) & t["upper"].ge(list(case.truth)) for t in tables]
    )
    assert 0.88 < covered < 0.995
