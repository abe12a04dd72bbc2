import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from rfrate import (
    DataError,
    DataWarning,
    FitWarning,
    SettingError,
    SimulationError,
    forecast,
    read_rates,
)
from rfrate.forecasting.history import ewma


def dated(values, freq="B"):
    return pd.Series(values, pd.date_range("1990-01-01", periods=len(values), freq=freq))


def random_walk(n, seed=0, sigma=0.05):
    return 3 + sigma * np.random.default_rng(seed).standard_normal(n).cumsum()


def test_a_random_walk_gets_no_change_and_the_gaussian_band():
    rates = random_walk(6000)
    made = [forecast(rates[:end], 16, seed=1) for end in range(3000, 6000, 100)]
    sigma = 0.05 * np.sqrt(np.arange(1, 17))
    drifts = [np.abs(f.mean - last) for f, last in zip(made, rates[2999::100], strict=False)]
    assert (np.mean(drifts, axis=0) < 0.1 * sigma).all()
    widths = np.mean([f.upper - f.lower for f in made], axis=0)
    assert_allclose(widths, 2 * 1.96 * sigma, rtol=0.1)


def test_a_steady_drift_is_learnt():
    rates = random_walk(2000, sigma=0.01) + 0.01 * np.arange(2000)
    assert forecast(rates, 32).mean[-1] - rates[-1] == pytest.approx(0.32, rel=0.2)


def test_a_spike_reverts_where_spikes_have_reverted():
    rates = 2 + 0.02 * np.random.default_rng(0).standard_normal(1001)
    rates[::50] += 0.5
    assert_allclose(forecast(rates, 20).mean, 2, atol=0.15)


def test_a_step_stays_where_steps_have_stayed():
    jumps = np.zeros(1501)
    jumps[::50] = np.random.default_rng(0).choice([-0.25, 0.25], 31)
    rates = jumps.cumsum()
    assert_allclose(forecast(rates, 20).mean, rates[-1], atol=0.05)


def test_the_band_follows_recent_volatility():
    moves = np.random.default_rng(0).standard_normal(1000)
    calm, stormy = (
        forecast((moves * np.where(np.arange(1000) < 900, 1, factor)).cumsum(), 5)
        for factor in (0.25, 4)
    )
    assert ((stormy.upper - stormy.lower) > 4 * (calm.upper - calm.lower)).all()


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_bands_hold_under_heavy_tails_and_changing_volatility(level):
    random = np.random.default_rng(3)
    volatility = np.exp(lfilter([0.08], [1, -0.99], random.standard_normal(3500)))
    rates = (volatility * random.standard_t(4, 3500)).cumsum()
    inside = []
    for end in range(500, 3495, 10):
        made = forecast(rates[:end], 5, level=level, n_paths=400)
        inside.append((made.lower <= rates[end : end + 5]) & (rates[end : end + 5] <= made.upper))
    assert np.mean(inside) == pytest.approx(level, abs=3 * np.sqrt(level * (1 - level) / 600))


@pytest.mark.parametrize("reverting", [False, True])
def test_paths_move_as_much_in_a_step_as_the_rate_does(reverting):
    rates = lfilter([1], [1, -0.5 if reverting else -1], np.diff(random_walk(3000)))
    moves = np.diff(forecast(rates, 40, seed=1).paths)
    assert_allclose(moves.std(axis=0), np.diff(rates).std(), rtol=0.35)


def test_the_seed_decides_the_paths_but_neither_the_mean_nor_the_band():
    first, again, other = (forecast(random_walk(300), 10, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first.paths, again.paths)
    assert not np.array_equal(first.paths, other.paths)
    assert_allclose(first.to_frame(), other.to_frame(), rtol=1e-12)


def test_a_longer_forecast_begins_with_the_shorter_one():
    short, long = (forecast(random_walk(300), size, seed=1) for size in (10, 100))
    assert_allclose(short.paths, long.paths[:, :10], rtol=1e-12)


@pytest.mark.parametrize("freq", ["B", "W", "ME", "QE"])
def test_dates_label_the_forecast_and_do_not_change_it(freq):
    rates = dated(random_walk(120), freq)
    made = forecast(rates, 6, seed=1)
    assert_array_equal(made.paths, forecast(list(rates), 6, seed=1).paths)
    assert made.to_frame().index[0] == rates.index[-1] + rates.index.freq


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-300, 300), min_size=3, max_size=40).filter(lambda x: len(set(x)) > 1),
    st.integers(1, 70),
    st.sampled_from([0.01, 1e-4, 100]),
    st.sampled_from([0, -5, 20]),
)
def test_any_short_history_gives_one_forecast_in_any_units(points, size, unit, shift):
    rates = np.array(points) / 100
    made = forecast(rates, size, seed=1, n_paths=50)
    assert np.isfinite(made.paths).all()
    assert (made.lower < made.upper).all()
    moved = forecast((rates + shift) * unit, size, seed=1, n_paths=50)
    assert_allclose(moved.to_frame() / unit - shift, made.to_frame(), atol=1e-6)


@pytest.mark.parametrize("n", [3, 5, 12, 40])
def test_the_band_is_wide_enough_on_a_short_history(n):
    inside = []
    for seed in range(150):
        rates = random_walk(n + 8, seed)
        made = forecast(rates[:n], 8, n_paths=400)
        inside.append((made.lower <= rates[n:]) & (rates[n:] <= made.upper))
    assert np.mean(inside) > 0.91


@pytest.mark.parametrize("value", [0.0, -0.5, 4.25])
def test_a_rate_that_never_moved_stays_put_with_a_warning(value):
    with pytest.warns(FitWarning, match="never moves"):
        assert (forecast([value] * 30, 5).paths == value).all()


@pytest.mark.parametrize("position", [1, 150, 299])
def test_one_step_in_a_flat_history_gives_a_modest_band(position):
    rates = np.where(np.arange(300) < position, 0.0, 0.25)
    made = forecast(rates, 40, seed=1)
    assert (made.lower < 0.25).all()
    assert (made.upper > 0.25).all()
    assert np.abs(made.paths - 0.25).max() < 2


def test_the_move_across_a_hole_is_left_out():
    rates = dated(random_walk(400))
    rates = pd.concat([rates[:200], rates[300:]])
    jumped = rates - 5.0 * (np.arange(300) < 200)
    with pytest.warns(DataWarning, match="hole"):
        assert_allclose(forecast(jumped, 5, seed=1).paths, forecast(rates, 5, seed=1).paths)


@pytest.mark.parametrize("n_paths", [1, 2, 7])
def test_the_mean_is_the_same_for_any_number_of_paths(n_paths):
    made = forecast(random_walk(100), 3, n_paths=n_paths)
    assert made.paths.shape == (n_paths, 3)
    assert_allclose(made.mean, forecast(random_walk(100), 3).mean)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"size": 0}, SettingError, "size"),
        ({"level": 95}, SettingError, "level"),
        ({"n_paths": 0.5}, SettingError, "n_paths"),
        ({"seed": -1}, SettingError, "seed"),
        ({"size": 10**10}, SimulationError, "memory"),
        ({"rates": [1, 2]}, DataError, "Too few"),
        ({"rates": [1, np.nan, 2]}, DataError, "index 1"),
    ],
)
def test_bad_arguments_are_named(change, error, message):
    with pytest.raises(error, match=message):
        forecast(**{"rates": [1, 2, 1.5], "size": 3} | change)


def test_a_spike_is_not_carried_on_where_small_moves_have_been():
    moves = lfilter([0.01], [1, -0.4], np.random.default_rng(0).standard_normal(800))
    rates = 2 + moves.cumsum()
    last = rates[-1]
    assert forecast([*rates, last + 0.03], 1).mean[0] > last + 0.03
    assert (forecast([*rates, last + 0.2, last + 3], 20).mean < last + 3).all()


def test_the_repo_spike_of_2019_is_not_carried_on(shared_data, treasury):
    sofr = read_rates(shared_data / "downloads" / "nyfed_sofr.xlsx", "Rate (%)")[:"2019-09-17"]
    assert list(sofr[-2:]) == [2.43, 5.25]
    for curve in None, treasury:
        assert (forecast(sofr, 40, curve=curve).mean < 5.25).all()


def test_a_step_of_three_days_has_a_wider_band_than_one_of_a_day():
    daily = dated(random_walk(12_000))
    rates = daily[daily.index.day_of_week.isin([0, 1])]
    for last, days in (0, [1, 5, 6, 10]), (1, [4, 5, 9, 10]):
        made = [forecast(rates[: end + last + 1], 4) for end in range(2000, 4700, 300)]
        widths = np.mean([each.upper - each.lower for each in made], axis=0)
        assert_allclose(widths, 2 * 1.96 * 0.05 * np.sqrt(days), rtol=0.1)


def test_weekly_dates_that_turn_daily_give_a_daily_drift_and_band():
    daily = dated(random_walk(5000, sigma=0.01) + 0.01 * np.arange(5000))
    made = forecast(pd.concat([daily[:-50:5], daily[-50:]]), 16)
    assert made.mean.iloc[-1] - daily.iloc[-1] == pytest.approx(0.16, rel=0.25)
    assert (made.upper - made.lower).iloc[-1] == pytest.approx(2 * 1.96 * 0.04, rel=0.35)


def test_the_exponentially_weighted_mean_is_that_of_pandas():
    values = random_walk(700)
    for half_life in 3, 500:
        assert_allclose(ewma(values, half_life), pd.Series(values).ewm(halflife=half_life).mean())
