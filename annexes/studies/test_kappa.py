"""Over many samples, the default prior lowers the error of a slow mean reversion."""

import numpy as np
import pytest

from rfrate import (
    Bayes,
    MaximumLikelihood,
    Vasicek,
)
from tests.cases import DT
from tests.estimators.test_posteriors import slow_series

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


def test_bayes_tames_the_error_in_a_slow_kappa():
    models = [Vasicek(rates, dt=DT, seed=1) for rates in slow_series(200)]
    bayes, likelihood = (
        np.sqrt(np.mean([(model.fit(estimator).params["beta"] - 0.15) ** 2 for model in models]))
        for estimator in (Bayes(1000), MaximumLikelihood())
    )
    assert bayes < 0.5
    assert likelihood > 1.1
