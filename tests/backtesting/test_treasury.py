"""What the manual claims for the recommended forecast, on the Treasury's own yields."""

import numpy as np
import pytest

import rfrate

pytestmark = pytest.mark.filterwarnings("ignore:Missing values are left out")


def test_it_beats_no_change_and_ols_with_bands_that_hold(treasury):
    result = rfrate.backtest(treasury[["1 Mo", "3 Mo", "1 Yr", "10 Yr"]], rfrate.forecast, seed=1)
    ours, ols = (result.by_series.xs(name, level="contender") for name in ("Recommended", "OLS"))
    assert not ours["failed"].any()
    assert result.table.loc["Recommended", "rmse_ratio"] <= 0.98
    assert ours["rmse_ratio"].max() <= 1.02
    assert np.exp(np.log(ours["rmse"] / ols["rmse"]).mean()) <= 0.60
    assert result.table.loc["Recommended", "crps_ratio"] <= 0.95
    assert ours["coverage"].between(0.93, 0.97).all()
    assert ours["coverage_50"].between(0.45, 0.56).all()
