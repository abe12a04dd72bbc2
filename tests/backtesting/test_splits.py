import datetime

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import DataError, DataWarning, SettingError, backtest
from rfrate.backtesting.backtest import backtest_schedule
from tests.backtesting.made_up import SHORT, VASICEK, daily_rates, rows_of


@pytest.mark.parametrize(
    ("n", "origins"), [(290, [249]), (329, [249, 269]), (330, [249, 269, 289])]
)
def test_origins_run_while_a_horizon_follows(n, origins):
    rows = rows_of(backtest(list(range(n)), []), "No change")
    assert list(rows["origin"].unique()) == origins
    assert (rows["mean"] == rows["origin"]).all()
    assert (rows["actual"] == rows["origin"] + rows["step"]).all()


def test_dates_in_any_order():
    rates = daily_rates()
    assert backtest(rates[::-1], [], **SHORT).table.equals(backtest(rates, [], **SHORT).table)


def test_a_hole_is_no_transition_and_no_forecast_crosses_it():
    days = pd.date_range("2020-01-01", periods=400)
    moves = np.random.default_rng(0).choice([-1.0, 1.0], 400)
    rates = pd.Series(moves.cumsum() + 500 * (np.arange(400) > 200), days)
    rates = rates.drop(days[105:305])
    with pytest.warns(DataWarning) as caught:
        result = backtest(rates, {"V": VASICEK}, **SHORT)
    assert ["hole" in str(each.message) for each in caught] == [True, True]
    assert "1 of the 14 origins" in str(caught[1].message)
    assert not result.warnings["reason"].str.contains("hole").any()
    first_steps = rows_of(result, "No change").query("step == 1")
    np.testing.assert_allclose(first_steps["upper"] - first_steps["mean"], 1.959964)
    rows = result.forecasts
    assert ((rows["date"] - rows["origin"]).dt.days == rows["step"]).all()
    assert rows_of(result, "V").eval("upper - lower").max() < 20


@pytest.mark.filterwarnings("ignore::rfrate.DataWarning")
def test_the_trend_line_counts_a_hole_as_time():
    months = pd.date_range("2000-01-01", periods=130, freq="MS")
    rates = pd.Series(np.arange(130.0), months).drop(months[20:60])
    assert backtest(rates, [], **SHORT).table.loc["OLS", "rmse"] < 0.05


@pytest.mark.parametrize(
    ("first", "steps"),
    [("2020-03-31", [1, 5]), ("2020-04-01", [1, 4]), (datetime.date(2020, 4, 3), [3, 4])],
)
def test_a_dated_split_keeps_count_of_the_steps(first, steps):
    rates = daily_rates().tz_localize("Europe/Zurich")
    models = {"count": lambda history, size: np.arange(1, size + 1), "V": VASICEK}
    result = backtest(rates, models, train=("2020-02", "2020-03"), test=(first, "2020-04-06"))
    rows = rows_of(result, "count")
    assert list(rows["step"].iloc[[0, -1]]) == list(rows["mean"].iloc[[0, -1]]) == steps
    assert list(rows["actual"]) == list(rates[str(first) : "2020-04-06"])
    assert "Trained on 42 rates" in str(result)
    assert ("also the first test date" in str(result)) == (first == "2020-03-31")
    assert "too few origins" in result.verdict


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"train": ("2020-01", "2020-03"), "test": ("2020-03-30", "2020-05")}, "must follow"),
        ({"train": ("2020-04", "2020-05"), "test": ("2020-01", "2020-02")}, "must follow"),
        ({"train": ("2020-01", "2020-03")}, "both train and test"),
        ({"train": ("soon", "later"), "test": ("2020-04", None)}, "both train and test"),
        ({"train": ("2020-01", "2020-03"), "test": ("2021", "2022")}, "The data run from"),
        ({}, "Try window=100, horizon=20, step=10"),
        ({**SHORT, "window": 2}, "window must be"),
        ({**SHORT, "horizon": 0}, "horizon must be"),
        ({**SHORT, "step": 1.5}, "step must be"),
        ({**SHORT, "level": 95}, "level"),
        ({**SHORT, "n_jobs": 0}, "n_jobs"),
        ({**SHORT, "seed": -1}, "seed"),
    ],
)
def test_settings_that_cannot_work(settings, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        backtest(daily_rates(), [], **settings)


def test_rates_that_cannot_work():
    with pytest.raises(SettingError, match="have none"):
        backtest(range(400), [], train=(0, 5), test=(6, 9))
    with pytest.raises(DataError, match="index 7 is missing"):
        backtest([1.0] * 7 + [np.nan] * 300, [])
    with pytest.raises(DataError, match="column 'note'"):
        backtest(daily_rates().to_frame().assign(note="text"), [], **SHORT)


def test_the_schedule_follows_the_frequency_and_keeps_what_is_given():
    assert backtest_schedule(daily_rates(1000)) == (250, 40, 20)
    assert backtest_schedule(rfrate.load_tbill()) == (40, 4, 3)
    assert backtest_schedule(rfrate.load_tbill(), horizon=8) == (40, 8, 3)
    assert backtest_schedule(daily_rates(1000), window=900, step=3) == (900, 40, 3)


@pytest.mark.parametrize("frequency", ["B", "W", "MS", "QS", "YS"])
def test_the_schedule_fits_a_series_of_any_length(frequency):
    for n in (7, 8, 15, 30, 59, 140, 291, 430):
        dates = pd.date_range("1800-01-01", periods=n, freq=frequency)
        window, horizon, step = backtest_schedule(pd.Series(1.0, dates))
        assert len(range(window, n - horizon + 1, step)) >= (8 if n >= 15 else 1)
