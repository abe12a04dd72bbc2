import pickle

import numpy as np
import pandas as pd
import pytest

from rfrate import DataWarning, SettingError, backtest
from tests.backtesting.made_up import SHORT, VASICEK, daily_rates, rows_of


@pytest.fixture(scope="module")
def result():
    return backtest(daily_rates(400), {"Vasicek": VASICEK}, seed=1, **SHORT)


@pytest.fixture(scope="module")
def columns():
    table = pd.DataFrame({"a": daily_rates(), "b": 100 * daily_rates(seed=1)})
    table.iloc[[*range(30), 77], 1] = np.nan
    return table


def test_it_prints_a_table_and_a_verdict_that_fit_a_terminal(result):
    text = str(result)
    assert max(map(len, text.splitlines())) < 80
    assert result.verdict in " ".join(text.split())
    ols = next(line for line in text.splitlines() if line.startswith("OLS")).split()
    assert float(ols[1]) == pytest.approx(result.table.loc["OLS", "rmse"], rel=0.005)


def test_the_verdict_names_a_clear_winner_and_a_clear_loser():
    walk = daily_rates(1500).to_numpy()
    assert backtest(walk + np.arange(1500), [], **SHORT).verdict.startswith("OLS forecasts best")
    losing = backtest(walk, [], **SHORT).verdict
    assert losing.startswith("Nothing beats no change")
    assert "unlikely to be chance" in losing


def test_a_lead_that_could_be_chance_is_no_win():
    walk = np.random.default_rng(0).normal(size=400).cumsum()
    verdicts = [
        backtest(walk, {"Nudged": lambda history, _, by=by: history[-1] + by}, **SHORT).verdict
        for by in (-0.01, 0.01)
    ]
    leads = {verdict.partition(":")[0] for verdict in verdicts}
    assert leads == {"Nothing beats no change", "Nothing clearly beats no change"}
    assert all("below that of OLS" in verdict for verdict in verdicts)


def test_it_is_immutable_and_pickles(result):
    del result.table["rmse"]
    assert "rmse" in result.table
    with pytest.raises(AttributeError):
        result.level = 0.5
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_each_column_is_backtested_as_if_alone(columns):
    with pytest.warns(DataWarning, match="31 in 'b'"):
        both = backtest(columns, {"V": VASICEK}, seed=1, **SHORT)
    tables = []
    for name in both.series:
        alone = backtest(columns[name].dropna(), {"V": VASICEK}, seed=1, **SHORT)
        assert both[name].forecasts.equals(alone.forecasts)
        assert both.by_series.loc[name].equals(alone.table)
        tables.append(alone.table["rmse_ratio"])
    assert sorted(both.table.index) == ["No change", "OLS", "V"]
    assert both.table.loc["V", "rmse_ratio"] == pytest.approx((tables[0] * tables[1])["V"] ** 0.5)
    assert "Ratio by series" in str(both)
    with pytest.raises(SettingError, match="Choose a series"):
        both.plot_fan("V")
    with pytest.raises(SettingError, match="'a', 'b'"):
        both["c"]


@pytest.mark.filterwarnings("ignore::rfrate.DataWarning")
def test_columns_with_different_calendars_share_a_dated_split(columns):
    result = backtest(columns, [], train=(None, "2020-04-15"), test=("2020-04-21", "2020-04-24"))
    expected = rows_of(result, "OLS").groupby("step")["crps"].mean()
    assert list(expected.index) == [3, 4, 5, 6, 7]
    np.testing.assert_allclose(result.by_horizon.loc["OLS", "crps"], expected)


def test_the_plots_draw_the_tables(result):
    drawn = [list(line.get_ydata()) for line in result.plot().lines]
    assert list(result.by_horizon.loc["OLS", "rmse_ratio"]) in drawn
    drawn = [list(line.get_xdata()) for line in result.plot_coverage().lines]
    assert list(result.table["coverage"]) in drawn

    _, mean, actual = result.plot_fan("Vasicek", "2020-03-30").lines
    first = rows_of(result, "Vasicek")[:10]
    assert list(mean.get_ydata()[1:]) == list(first["mean"])
    assert list(actual.get_ydata()[1:]) == list(first["actual"])
    with pytest.raises(SettingError, match="no forecast at or before"):
        result.plot_fan("Vasicek", "2019-01-01")
