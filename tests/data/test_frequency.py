import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from rfrate.data.frequency import future_dates, infer_frequency, infer_spacing

WEEKDAYS = pd.bdate_range("2015-01-01", "2024-12-31")
TRADING_DAYS = WEEKDAYS.difference(USFederalHolidayCalendar().holidays("2015", "2025"))


@pytest.mark.parametrize(
    ("freq", "per_year"),
    [
        ("B", 252),
        ("W-FRI", 52),
        ("MS", 12),
        ("ME", 12),
        ("QS", 4),
        ("QE", 4),
        ("6MS", 2),
        ("YE", 1),
    ],
)
def test_a_regular_calendar_is_recognised_and_continued(freq, per_year):
    dates = pd.date_range("1960-01-01", periods=50, freq=freq)
    assert infer_frequency(dates[:40]).dt == 1 / per_year
    assert list(future_dates(dates[:40], 10)) == list(dates[40:])


@pytest.mark.parametrize("freq", ["D", "14D", pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")])
def test_other_weeks_are_continued_as_they_ran(freq):
    dates = pd.date_range("2020-01-01", periods=50, freq=freq, tz="UTC")
    assert list(future_dates(dates[:40], 10)) == list(dates[40:])


def test_a_series_of_every_calendar_day_has_365_steps_a_year():
    assert infer_frequency(pd.date_range("2020-01-01", periods=90)).dt == 1 / 365


def test_the_last_working_day_of_a_month_is_followed_by_the_next_month():
    dates = pd.date_range("2023-01-01", "2024-03-31", freq="BME")
    assert list(future_dates(dates, 2).month) == [4, 5]


@pytest.mark.parametrize(
    "freq",
    [
        "BMS",
        "BME",
        "BQS",
        "BQE",
        "WOM-3WED",
        pd.offsets.LastWeekOfMonth(weekday=4),
        pd.DateOffset(months=1),
    ],
)
@pytest.mark.parametrize("known", [13, 30, 41])
def test_the_rule_of_a_month_goes_on(freq, known):
    dates = pd.date_range("2015-01-28", periods=60, freq=freq)
    assert list(future_dates(dates[:known], 60 - known)) == list(dates[known:])


@pytest.mark.parametrize(("rule", "freq"), [("first", "BMS"), ("last", "BME")])
def test_holidays_do_not_hide_the_rule_of_a_month(rule, freq):
    days = TRADING_DAYS.to_series()
    dates = pd.DatetimeIndex(days.groupby(days.dt.to_period("M")).agg(rule))
    expected = pd.date_range("2025-01-01", periods=12, freq=freq)
    assert list(future_dates(dates, 12)) == list(expected)


@pytest.mark.parametrize(
    ("zone", "end", "freq"),
    [
        ("America/New_York", "2024-10-25", "W-FRI"),
        ("America/New_York", "2024-03-01", "14D"),
        ("Africa/Cairo", "2024-04-24", "B"),
        ("Africa/Cairo", "2024-04-26", "B"),
        ("America/Havana", "2024-11-01", "D"),
        ("America/Asuncion", "2023-08-01", "MS"),
    ],
)
def test_a_change_of_the_clocks_moves_no_date(zone, end, freq):
    plain = pd.date_range(end=end, periods=40, freq=freq)
    future = future_dates(plain.tz_localize(zone, nonexistent="shift_forward"), 6)
    assert list(future.date) == list(pd.date_range(end, periods=7, freq=freq)[1:].date)
    assert (future.hour > 0).sum() <= 1  # a midnight that does not exist


def last_of_each(period):
    days = TRADING_DAYS.to_series()
    return pd.DatetimeIndex(days.groupby(days.dt.to_period(period)).last())


@pytest.mark.parametrize(
    ("dates", "dt"),
    [
        (TRADING_DAYS, 1 / 252),
        (TRADING_DAYS.delete(range(300, 307)), 1 / 252),
        (TRADING_DAYS.tz_localize("Europe/London").tz_convert("UTC"), 1 / 252),
        (pd.date_range("2014-01-01", "2014-12-31").append(TRADING_DAYS), 1 / 252),
        (last_of_each("W"), 1 / 52),
        (TRADING_DAYS[::5], 1 / 52),
        (last_of_each("M"), 1 / 12),
        (TRADING_DAYS[::21], 1 / 12),
        (last_of_each("Q"), 1 / 4),
        (pd.date_range("2020-01-01", periods=99, freq="SME"), 15 / 365.25),
        (pd.date_range("2020-01-01", periods=99, freq="bh"), 1 / 24 / 365.25),
        (pd.date_range("2020-01-01", periods=99, freq="2B"), 2 / 252),
        (pd.date_range("2020-01-01", periods=99, freq="4B"), 4 / 252),
        (pd.date_range("2020-01-01", periods=99, freq="3D"), 3 / 365.25),
        (pd.date_range("2020-01-01", periods=99, freq="8D"), 8 / 365.25),
    ],
)
def test_weekends_holidays_and_the_lengths_of_months_leave_dates_even(dates, dt):
    spacing = infer_spacing(dates)
    assert spacing.lengths is None
    assert spacing.frequency.dt == pytest.approx(dt)


@pytest.mark.parametrize("size", [3, 5, 10, 22, 60])
def test_every_window_of_trading_days_is_daily(size):
    windows = (TRADING_DAYS[start : start + size] for start in range(500))
    assert {infer_frequency(window).name for window in windows} == {"daily"}


def test_a_weekly_series_returns_to_its_day_after_a_holiday():
    dates = pd.date_range(end="2024-03-22", periods=30, freq="W-FRI")
    future = future_dates(dates.append(pd.DatetimeIndex(["2024-03-28"])), 2)
    assert list(future.strftime("%m-%d")) == ["04-05", "04-12"]


def test_mondays_and_thursdays_go_on():
    dates = pd.bdate_range("2020-01-06", periods=110, freq="C", weekmask="Mon Thu")
    spacing = infer_spacing(dates[:100])
    np.testing.assert_allclose(252 * spacing.lengths[:4], [3, 2, 3, 2])
    assert spacing.frequency.dt == pytest.approx(2.5 / 252)
    assert list(future_dates(dates[:100], 10)) == list(dates[100:])


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("D", 365.25)])
@pytest.mark.parametrize("longest", [2, 8])
def test_random_gaps_are_measured_on_their_own_clock(freq, per_year, longest):
    for seed in range(10):
        gaps = np.random.default_rng(seed).integers(1, longest + 1, 200)
        days = pd.date_range("2010-01-04", periods=2000, freq=freq)
        dates = days[np.r_[0, gaps.cumsum()]]
        spacing = infer_spacing(dates)
        assert spacing.is_step.all()
        np.testing.assert_allclose(spacing.lengths, gaps / per_year)
        ahead = days.get_indexer(future_dates(dates, 3)) - gaps.sum()
        np.testing.assert_allclose(ahead / per_year, spacing.frequency.dt * np.arange(1, 4))
        assert abs(ahead[0] - gaps.mean()) < 2


@pytest.mark.parametrize(("freq", "years"), [("W-FRI", 5 / 252), ("BME", 1 / 12)])
def test_a_series_that_becomes_daily_goes_on_daily(freq, years):
    dates = pd.date_range(end="2014-12-31", periods=30, freq=freq).append(TRADING_DAYS)
    spacing = infer_spacing(dates)
    assert spacing.is_step.all()
    assert spacing.lengths[:29].mean() == pytest.approx(years, rel=0.01)
    assert spacing.frequency.dt == np.median(spacing.lengths) == 1 / 252
    assert list(future_dates(dates, 3)) == list(pd.bdate_range("2025-01-01", periods=3))


@pytest.mark.parametrize(("freq", "per_year"), [("W-WED", 52), ("ME", 12), ("QS", 4)])
def test_a_missing_period_makes_a_double_step(freq, per_year):
    dates = pd.date_range("2000-01-01", periods=43, freq=freq)
    known = dates[:40].delete([5, 37])
    lengths = per_year * infer_spacing(known).lengths
    np.testing.assert_allclose(lengths, np.diff(dates.get_indexer(known)))
    assert list(future_dates(known, 3)) == list(dates[40:])


def test_uneven_hours_run_forward_when_the_clocks_go_back():
    minutes = np.random.default_rng(0).integers(1, 50, 200)
    dates = pd.Timestamp("2024-11-02", tz="America/New_York") + pd.to_timedelta(
        minutes.cumsum(), "min"
    )
    np.testing.assert_allclose(infer_spacing(dates).lengths, minutes[1:] / 1440 / 365.25)


def test_the_published_series_are_even(shared_data):
    tables = {"treasury_par": 252, "euro_aaa_zero": 252, "fama_bliss_zero": 12}
    for name, per_year in tables.items():
        table = pd.read_csv(shared_data / f"{name}_yields.csv", index_col=0, parse_dates=True)
        for size in (40, 250, len(table)):
            for start in range(0, len(table) - size + 1, 37):
                spacing = infer_spacing(table.index[start : start + size])
                assert (spacing.lengths, spacing.frequency.dt) == (None, 1 / per_year)


@pytest.mark.parametrize("step", ["100ms", "1500ms", "250us"])
def test_steps_below_a_second_go_on_evenly(step):
    dates = pd.date_range("2024-03-05 10:00", periods=60, freq=step)
    assert future_dates(dates[:50], 10).equals(dates[50:])
