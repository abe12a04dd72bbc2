"""Over many samples, the standard errors of a model with components are right."""

import numpy as np
import pytest

from rfrate import (
    GARCH,
    MaximumLikelihood,
    Merton,
    QuasiMaximumLikelihood,
    StudentT,
)
from tests.estimators.test_joint import model_of, truth_of

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


@pytest.mark.parametrize("estimator", [MaximumLikelihood(), QuasiMaximumLikelihood()], ids=repr)
def test_stated_errors_are_the_spread_of_the_estimates(estimator):
    kinds = (GARCH, StudentT)
    tables = [model_of(Merton, kinds, seed=seed).fit(estimator).table for seed in range(30)]
    scores = [(each["estimate"] - truth_of(Merton, kinds)) / each["std"] for each in tables]
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=0.4)
