import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

from rfrate import MSECalibration, Vasicek, backtest
from rfrate.backtesting.scores import score_law, score_paths
from tests.backtesting.made_up import SHORT, VASICEK, daily_rates, rows_of


def crps_by_quadrature(law, actual):
    below = integrate.quad(lambda x: law.cdf(x) ** 2, -np.inf, actual)[0]
    return below + integrate.quad(lambda x: law.sf(x) ** 2, actual, np.inf)[0]


def test_paths_are_scored_by_their_quantiles_and_pairwise_distances():
    rng = np.random.default_rng(0)
    paths, actual = rng.lognormal(size=(57, 4)), rng.lognormal(size=4)
    untouched = paths.copy()
    mean, *edges, crps = score_paths(paths, actual, 0.9)
    pairs = np.abs(paths[:, None] - paths).sum(axis=(0, 1)) / (57 * 56)
    np.testing.assert_allclose(mean, paths.mean(axis=0))
    np.testing.assert_allclose(edges, np.quantile(paths, [0.05, 0.95, 0.25, 0.75], axis=0))
    np.testing.assert_allclose(crps, np.abs(paths - actual).mean(axis=0) - pairs / 2)
    np.testing.assert_array_equal(paths, untouched)


def test_ols_is_statsmodels_prediction():
    rates = daily_rates(70)
    ours = rows_of(backtest(rates, [], **SHORT), "OLS")
    time = sm.add_constant(np.arange(70))
    theirs = sm.OLS(rates.to_numpy()[:60], time[:60]).fit().get_prediction(time[60:])
    np.testing.assert_allclose(ours["mean"], theirs.predicted_mean)
    np.testing.assert_allclose(ours[["lower", "upper"]], theirs.conf_int(obs=True))
    law = stats.t(58, theirs.predicted_mean[-1], theirs.se_obs[-1])
    assert ours["crps"].iloc[-1] == pytest.approx(crps_by_quadrature(law, rates.iloc[-1]))


def test_no_change_is_a_random_walk():
    rates = daily_rates(70)
    last = rows_of(backtest(rates, [], level=0.8, **SHORT), "No change").iloc[-1]
    law = stats.norm(rates.iloc[59], np.sqrt(10 * (rates[:60].diff() ** 2).mean()))
    edges = last[["lower", "upper", "lower_50", "upper_50"]].to_numpy(float)
    np.testing.assert_allclose(edges, law.ppf([0.1, 0.9, 0.25, 0.75]))
    assert last["crps"] == pytest.approx(crps_by_quadrature(law, rates.iloc[-1]))


def test_the_band_of_no_change_holds_on_a_random_walk():
    walk = np.random.default_rng(1).normal(size=10_000).cumsum()
    row = backtest(walk, [], horizon=5, step=5).table.loc["No change"]
    assert row["coverage"] == pytest.approx(0.95, abs=0.012)
    assert row["coverage_50"] == pytest.approx(0.5, abs=0.025)
    assert row["rmse"] == pytest.approx(np.sqrt(3), rel=0.04)


def test_the_tables_pool_the_long_forecasts():
    result = backtest(daily_rates(), {"V": VASICEK}, seed=1, **SHORT)
    long = result.forecasts.eval(
        """
        mae = abs(mean - actual)
        rmse = mae ** 2
        coverage = lower <= actual <= upper
        width = upper - lower
        """
    )
    scores = ["rmse", "mae", "crps", "coverage", "width"]
    for table, keys in ((result.table, "contender"), (result.by_horizon, ["contender", "step"])):
        expected = long.groupby(keys)[scores].mean().loc[table.index]
        expected["rmse"] **= 0.5
        np.testing.assert_allclose(table[scores], expected)
    table = result.table
    assert list(table.columns[:6]) == [*scores, "failed"]
    assert table["rmse"].is_monotonic_increasing
    for score in ("rmse", "crps"):
        np.testing.assert_allclose(
            table[f"{score}_ratio"], table[score] / table[score]["No change"]
        )


def test_scores_follow_the_units_and_ignore_the_dates():
    rates = daily_rates()
    percent, decimal = (
        backtest(each, {"V": VASICEK}, seed=1, **SHORT).table for each in (rates, list(rates / 100))
    )
    decimal[["rmse", "mae", "crps", "width"]] *= 100
    pd.testing.assert_frame_equal(percent, decimal, rtol=1e-6)


def test_the_thesis_split_gives_the_measured_errors(treasury):
    result = backtest(
        treasury["1 Mo"].dropna(),
        {"Vasicek M": (Vasicek, MSECalibration("M"))},
        train=("2019-06-11", "2019-11-01"),
        test=("2019-11-01", "2019-12-31"),
        seed=1,
    )
    squared = result.table["rmse"] ** 2
    assert squared["OLS"] == pytest.approx(0.005801, abs=5e-7)
    assert squared["No change"] == pytest.approx(0.001158, abs=5e-7)
    assert squared["Vasicek M"] < squared["OLS"] / 2
    assert result.table.loc["Vasicek M", "coverage"] == 1


def test_crps_is_that_of_scoringrules(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)  # or the import spends seconds compiling
    rules = pytest.importorskip("scoringrules")
    rng = np.random.default_rng(3)
    paths, actual = rng.standard_t(3, (200, 30)), 4 * rng.standard_t(3, 30)
    theirs = rules.crps_ensemble(actual, paths.T, estimator="fair", backend="numpy")
    np.testing.assert_allclose(score_paths(paths, actual, 0.95)[-1], theirs, rtol=1e-11)
    mean, scale = rng.normal(size=30), rng.lognormal(size=30)
    theirs = rules.crps_normal(actual, mean, scale, backend="numpy")
    np.testing.assert_allclose(score_law(mean, scale, actual, 0.95)[-1], theirs, rtol=1e-11)
    for degrees in (2, 7, 248):
        theirs = rules.crps_t(actual, degrees, mean, scale, backend="numpy")
        ours = score_law(mean, scale, actual, 0.95, degrees)[-1]
        np.testing.assert_allclose(ours, theirs, rtol=1e-10)
