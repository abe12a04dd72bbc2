"""Maximum likelihood on the whole history of a Treasury yield, beside pymle's."""

import contextlib
import io

import pytest

import rfrate
from rfrate import (
    CEV,
    MaximumLikelihood,
)
from tests.cases import DT
from tests.estimators.test_classical import quiet


@quiet
@pytest.mark.parametrize("density", ["exact", "euler", "shoji-ozaki"])
@pytest.mark.parametrize("name", ["Vasicek", "CIR", "CEV"])
def test_likelihood_is_no_lower_than_pymles_on_ten_year_yields(treasury, name, density):
    from annexes.benchmarks.peers import pymle_fit

    if (name, density) == ("CEV", "exact"):
        with pytest.raises(rfrate.SettingError, match="no exact"):
            CEV([1, 2, 3, 2, 4, 3]).fit(MaximumLikelihood("exact"))
        return
    rates = treasury["10 Yr"].dropna().to_numpy()
    with contextlib.redirect_stdout(io.StringIO()):
        theirs = pymle_fit(name, density, rates, DT).log_like
    ours = getattr(rfrate, name)(rates, dt=DT).fit(MaximumLikelihood(density)).log_likelihood
    assert theirs - 1e-6 <= ours < theirs + 1
