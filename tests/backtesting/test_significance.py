import numpy as np
import pytest
from scipy import stats

from rfrate import backtest
from rfrate.backtesting.significance import diebold_mariano
from tests.backtesting.made_up import daily_rates


def overlapping(rng, n, overlap):
    return np.convolve(rng.normal(size=n + overlap - 1), np.ones(overlap), "valid")


def test_without_overlap_it_is_students_test():
    differences = np.random.default_rng(0).normal(0.3, 1, 25)
    expected = stats.ttest_1samp(differences, 0)
    assert diebold_mariano(differences, 1) == pytest.approx((expected.statistic, expected.pvalue))


def test_it_is_the_mean_over_the_slow_cosine_waves():
    n, h = 60, 3
    d = overlapping(np.random.default_rng(1), n, h) + 0.5
    waves = np.sqrt(2 / n) * np.cos(np.pi * np.outer(range(1, 11), np.arange(n) + 0.5) / n) @ d
    expected = d.mean() / np.sqrt(np.mean(waves**2) / n)
    assert diebold_mariano(d, h) == pytest.approx((expected, 2 * stats.t.sf(expected, 10)))


def test_it_holds_its_size_on_few_origins_that_overlap_much():
    """Two forecasts of a random walk that lean as far up as down: 40 steps, 5 apart."""
    walks = np.random.default_rng(3).normal(size=(4000, 360)).cumsum(axis=1)
    origins, steps = 5 * np.arange(64)[:, None], np.arange(1, 41)
    moves = walks[:, origins + steps] - walks[:, origins]
    losses = ((moves - steps / 10) ** 2 - (moves + steps / 10) ** 2).mean(axis=2)
    assert 0.035 < np.mean([diebold_mariano(each, 8)[1] < 0.05 for each in losses]) < 0.065


@pytest.mark.parametrize(("n", "overlap"), [(40, 2), (400, 2), (200, 8)])
def test_it_holds_its_size_where_ignoring_the_overlap_does_not(n, overlap):
    rng = np.random.default_rng(2)
    losses = [
        overlapping(rng, n, overlap) ** 2 - overlapping(rng, n, overlap) ** 2 for _ in range(2000)
    ]
    allowing, ignoring = (
        np.mean([diebold_mariano(each, h)[1] < 0.05 for each in losses]) for h in (overlap, 1)
    )
    assert 0.035 < allowing < 0.065
    assert ignoring > 0.08


def test_degenerate_differences():
    assert diebold_mariano(np.zeros(30), 2) == (0, 1)
    assert diebold_mariano(np.ones(30), 2)[1] < 1e-9
    assert np.isfinite(diebold_mariano(np.resize([1.0, -0.9], 30), 2)).all()
    assert np.isnan(diebold_mariano(np.arange(5.0), 2)).all()


def test_a_backtest_tests_mean_losses_by_origin_at_its_own_overlap():
    result = backtest(daily_rates(600), [], window=60, horizon=10, step=4)
    losses = result.forecasts.eval("rmse = (mean - actual) ** 2")
    tests = result.diebold_mariano.set_index(["contender", "baseline", "score"])
    for score in ("rmse", "crps"):
        by_origin = losses.pivot_table(score, "origin", "contender")
        expected = diebold_mariano((by_origin["OLS"] - by_origin["No change"]).to_numpy(), 3)
        row = tests.loc["OLS", "No change", score]
        assert (row["statistic"], row["p_value"]) == pytest.approx(expected)
        assert row["statistic"] > 2
