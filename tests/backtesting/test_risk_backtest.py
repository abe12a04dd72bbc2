"""The backtest of value at risk, and its tests of coverage."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rfrate
from rfrate import Bond, Portfolio, RfRateWarning, SettingError, YieldCurve, backtest_risk
from rfrate.backtesting.coverage import coverage_tests
from tests.forecasting.made_up import random_curves

FLY = Portfolio({Bond(2, 0.04): 120, Bond(5, 0.04): -100, Bond(10, 0.04): 28})
TABLE = random_curves(300)
run = partial(backtest_risk, units="percent", seed=1, level=0.9, n_paths=200)


@pytest.mark.parametrize(("count", "is_rejected"), [(4, True), (5, False), (16, False), (17, True)])
def test_kupiec_accepts_from_5_to_16_breaches_in_1000(count, is_rejected):
    assert (coverage_tests(np.arange(1000) < count, 0.01)["kupiec"] < 0.05) == is_rejected


def test_independence_is_the_g_test_of_the_pairs():
    breaches = np.random.default_rng(0).random(400) < np.repeat([0.02, 0.4, 0.02, 0.02], 100)
    pairs = pd.crosstab(breaches[:-1], breaches[1:])
    runs = stats.chi2_contingency(pairs, correction=False, lambda_="log-likelihood")
    number = stats.power_divergence(np.bincount(breaches), [360, 40], lambda_="log-likelihood")
    expected = [number.pvalue, runs.pvalue, stats.chi2.sf(number.statistic + runs.statistic, 2)]
    assert_allclose(list(coverage_tests(breaches, 0.1).values()), expected)


@pytest.mark.parametrize("breaches", [[0] * 50, [1] * 50, [1]])
def test_a_record_without_both_outcomes_has_p_values(breaches):
    assert all(0 <= p <= 1 for p in coverage_tests(np.array(breaches), 0.01).values())


@pytest.mark.parametrize(
    ("horizon", "step", "apart"), [(10, 10, 1), (10, 5, 2), (10, 3, 4), (2, 5, 1)]
)
def test_overlapping_losses_are_all_counted_but_tested_a_horizon_apart(horizon, step, apart):
    losses = np.repeat(np.random.default_rng(0).random(50), 4)
    rows = [
        ("Book", day, 100, 0.8, 0.9, loss)
        for day, loss in zip(TABLE.index[:200], losses, strict=True)
    ]
    record = rfrate.RiskBacktest(rows, {}, name="It", horizon=horizon, step=step, level=0.9)
    summary, tested = record.summary().loc["Book"], losses[::apart] > 0.8
    expected = len(tested) * np.array([0.9, 0.1])
    number = stats.power_divergence(np.bincount(tested), expected, lambda_="log-likelihood")
    assert summary["kupiec"] == pytest.approx(number.pvalue)
    assert summary["breaches"] == (losses > 0.8).sum()
    assert summary[["origins", "expected"]].tolist() == pytest.approx([200, 20])
    assert summary["loss / shortfall"] == pytest.approx(losses[losses > 0.8].mean() / 0.9)


def test_a_loss_is_that_of_the_aged_holdings_on_the_later_curve():
    record = run(FLY, TABLE, start=TABLE.index[270]).to_frame().droplevel("portfolio")
    assert list(record.index) == list(TABLE.index[[270, 280]])
    flows = FLY.cash_flows
    then, later = (YieldCurve.from_quotes(TABLE.iloc[n], units="percent") for n in (280, 290))
    loss = FLY.price(then) - later.discount(flows.index - 10 / 252) @ flows
    assert record["loss"].iloc[1] == pytest.approx(loss)


def test_no_origin_sees_the_future_or_beyond_its_window():
    seen = []

    def model(table, size, seed):
        seen.append((table.index[0], table.index[-1], size))
        return rfrate.forecast(table, size, seed=seed)

    shocked = TABLE + 3.0 * (np.arange(300) > 199)[:, None]
    calm, shaken = (run(Bond(5), t, 5, model=model, window=100, step=100) for t in (TABLE, shocked))
    assert seen[:2] == [(*TABLE.index[[0, 99]], 5), (*TABLE.index[[100, 199]], 5)]
    assert_allclose(*(each.to_frame()["value_at_risk"] for each in (calm, shaken)))
    assert shaken.breaches.index[-1] == (TABLE.index[199], "Portfolio")


def test_the_chart_and_the_text_show_each_portfolios_breaches():
    short = Portfolio([(bond, -size) for bond, size in FLY.holdings])
    holdings = {"bond": Bond(5, 0.04), "long": FLY, "short": short}
    record = run(holdings, TABLE[:224][["2 Yr", "5 Yr", "10 Yr"]], 2, level=0.8, window=200)
    summary = record.summary()
    assert (summary["origins"] == 12).all()
    assert summary["breaches"].nunique() == 3
    assert [len(ax.lines[2].get_xdata()) for ax in record.plot()] == list(summary["breaches"])
    assert "80% value at risk over 2 steps" in repr(record)
    assert "kupiec" in record._repr_html_()


def test_one_factor_fails_a_butterfly_and_says_so_once():
    def ho_lee(table, size):
        return rfrate.HoLee(table["5 Yr"], 200, curve=table, seed=1).fit(rfrate.LeastSquares())

    with pytest.warns(RfRateWarning, match="15 of 15 origins drew a warning.*shape") as caught:
        summary = run(FLY, TABLE, model=ho_lee, level=0.95).summary()
    assert len(caught) == 1
    assert summary["kupiec"].item() < 0.01


@pytest.mark.filterwarnings("ignore:.*no mean reversion")
def test_a_curve_model_enters_with_its_estimator():
    model, estimator = partial(rfrate.DynamicNelsonSiegel, seed=3), rfrate.DieboldLi()
    record = run(FLY, TABLE, model=model, estimator=estimator, start=TABLE.index[285])
    fit = model(TABLE[:286], n_paths=200, units="percent").fit(estimator)
    assert record.name == "DynamicNelsonSiegel"
    assert record.to_frame()["value_at_risk"].item() == FLY.risk(fit, 10, level=0.9).value_at_risk


def test_a_failed_origin_is_reported_and_the_rest_go_on():
    def model(table, size):
        return rfrate.forecast(table[: 2 if len(table) == 150 else None], size)

    with pytest.warns(RfRateWarning, match="1 of 3 origins failed"):
        record = run(FLY, TABLE, model=model, step=50)
    assert "Too few" in record.failures[TABLE.index[149]]
    assert len(record.to_frame()) == 2


def test_a_maturity_that_stops_is_no_loss_and_a_hole_is_no_horizon():
    table = TABLE.drop(TABLE.index[165:185])
    table.loc[TABLE.index[205] :, "10 Yr"] = np.nan
    with pytest.warns(rfrate.DataWarning, match="hole"):
        losses = run(Bond(10), table[:195], window=160).to_frame()["loss"].droplevel("portfolio")
    assert list(losses.index) == list(TABLE.index[[189, 199]])
    whole = run(Bond(10), TABLE[:215], window=200).to_frame()["loss"].item()
    assert losses.iloc[1] == pytest.approx(whole, abs=0.4)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"portfolio": {Bond(5): 100}}, SettingError, "Portfolio\\("),
        ({"portfolio": rfrate.Cap(5, 0.04)}, rfrate.PricingError, "no fixed payments"),
        ({"yields": TABLE["5 Yr"]}, rfrate.DataError, "table of yields"),
        ({"yields": TABLE[["5 Yr"]]}, rfrate.DataError, "two or more"),
        ({"units": None}, rfrate.PricingError, "units"),
        ({"start": "2030"}, SettingError, "no origin"),
        ({"start": "soon"}, SettingError, "start must be a date"),
        ({"model": rfrate.Vasicek}, SettingError, "one rate"),
        ({"estimator": rfrate.DieboldLi()}, SettingError, "model class"),
        ({"model": lambda table, size: 1.0}, rfrate.DataError, "No origin.*not a float"),
    ],
)
def test_bad_arguments_are_explained(change, error, message):
    with pytest.raises(error, match=message):
        run(**{"portfolio": FLY, "yields": TABLE} | change)
