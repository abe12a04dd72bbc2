"""What the manual claims for the recommended forecast, on the Treasury's own yields."""

import numpy as np
import pytest

import rfrate
from rfrate import forecast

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


@pytest.mark.parametrize(("with_curve", "target"), [(False, 0.98), (True, 0.90)])
def test_the_three_month_bill_beats_no_change_and_its_band_holds(treasury, with_curve, target):
    rates, errors, changes, inside = treasury["3 Mo"].dropna(), [], [], []
    for end in range(250, len(rates) - 39, 20):
        made = forecast(rates[:end], 40, curve=treasury if with_curve else None, n_paths=400)
        actual = rates.to_numpy()[end : end + 40]
        errors.append(actual - made.mean)
        changes.append(actual - rates.iloc[end - 1])
        inside.append((made.lower <= actual) & (actual <= made.upper))
    assert np.linalg.norm(errors) / np.linalg.norm(changes) < target
    assert 0.93 <= np.mean(inside) <= 0.97
