import pandas as pd
import pytest

from rfrate.data.frequency import future_dates, infer_frequency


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
