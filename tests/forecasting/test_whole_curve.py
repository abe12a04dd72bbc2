"""The recommended forecast of a table: its margins, its dependence, its gaps and its memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import rfrate
from rfrate import DataError, DataWarning, FitWarning, SettingError, forecast
from rfrate.core import memory
from rfrate.curves.gaps import impute
from rfrate.forecasting import dependence
from tests.forecasting.made_up import YEARS, random_curves

FLY = {"2 Yr": -1, "5 Yr": 2, "10 Yr": -1}


@pytest.fixture
def table():
    return random_curves(900)


@pytest.mark.filterwarnings("ignore:The dates have a hole")
def test_each_column_has_its_own_forecast_given_the_curve(table):
    table.iloc[:300, 0] = table.iloc[400:500, 3] = table.iloc[-9, 2] = np.nan
    future = forecast(table, 12, seed=1)
    for label in table:
        own = forecast(table[label].dropna(), 12, curve=table, seed=2)
        pd.testing.assert_frame_equal(future[label].to_frame(), own.to_frame(), atol=1e-12)


@pytest.mark.parametrize(
    ("weights", "noise", "is_gaussian"), [({"10 Yr": 1, "2 Yr": -1}, 0, False), (FLY, 0.02, True)]
)
def test_a_spread_has_the_band_of_its_true_law(weights, noise, is_gaussian, monkeypatch):
    # Noise in the quotes does not add up over the steps, as true moves do. Single moves scaled
    # by the root of time would make the noisy butterfly's band nearly three times too wide.
    if is_gaussian:
        monkeypatch.setattr(dependence, "DEGREES_OF_FREEDOM", 1000)
    ratios = []
    for seed in range(3):
        table = random_curves(3000, noise=noise, seed=seed)
        clean = random_curves(3000, seed=seed)[list(weights)] @ pd.Series(weights)
        variance = 16 * clean.diff().var() + 2 * noise**2 * sum(w**2 for w in weights.values())
        for end in range(1500, 3001, 500):
            spread = forecast(table[:end], 16, seed=1).spread(weights)
            ratios.append((spread.upper - spread.lower).iloc[-1] / (2 * 1.96 * np.sqrt(variance)))
    # These data are Gaussian. The t copula gives a tight spread its own tails, which are wider.
    widest = 1.15 if is_gaussian else stats.t(dependence.DEGREES_OF_FREEDOM).ppf(0.975) / 1.96
    assert 0.85 < np.mean(ratios) < widest


def test_the_band_of_a_spread_follows_a_change_of_correlation():
    share = np.where(np.arange(1200) < 1100, 0.1, 0.7)
    before, after = 0.05 * np.sqrt(4 * (2 - 2 * np.sqrt(1 - share[[0, -1]] ** 2)))
    found = []
    for seed in range(8):
        common, own = np.random.default_rng(seed).standard_normal((2, 1200))
        moves = np.c_[common, np.sqrt(1 - share**2) * common + share * own]
        table = pd.DataFrame(0.05 * moves.cumsum(axis=0), columns=["2Y", "10Y"])
        found.append(forecast(table, 4, seed=1).spread("10Y", "2Y").paths[:, -1].std())
    # The damped moves enter by their size, with the weight that the last 100 dates have.
    mix = dependence.COVARIANCE_MIX.items()
    weight = sum(
        part * (1 - 0.5 ** (100 / life)) / (1 - 0.5 ** (1200 / life)) for life, part in mix
    )
    assert np.mean(found) == pytest.approx(before + weight * (after - before), rel=0.15)


def test_a_maturity_with_a_short_record_learns_from_its_neighbours(table):
    table.iloc[:700, 2] = np.nan
    own = forecast(table["2 Yr"].dropna(), 12, curve=table)
    pd.testing.assert_frame_equal(forecast(table, 12)["2 Yr"].to_frame(), own.to_frame())
    assert len(own.history) == 200
    assert not np.allclose(own.mean, forecast(table["2 Yr"].dropna(), 12, curve=table[700:]).mean)


@pytest.mark.filterwarnings("ignore::rfrate.DataWarning")
def test_the_butterflies_of_a_year_ahead_lie_within_their_history(shared_data):
    yields = pd.read_csv(shared_data / "treasury_par_yields.csv", index_col=0, parse_dates=True)
    expected = np.diff(forecast(yields, "12m", n_paths=2).mean, 2)
    lowest, highest = np.nanquantile(np.diff(yields, 2), [0.01, 0.99], axis=0)
    assert ((lowest <= expected) & (expected <= highest)).all()


def test_a_spread_leans_the_way_that_its_large_moves_have():
    random = np.random.default_rng(0)
    moves = random.standard_normal((2000, 1)) + 0.3 * random.standard_normal((2000, 2))
    moves += np.outer(random.random(2000) < 0.02, [-3, 3])
    table = pd.DataFrame(0.05 * moves.cumsum(axis=0), columns=["2Y", "10Y"])
    slope = forecast(table, 1, seed=1, n_paths=4000).spread("10Y", "2Y")
    fall, rise = np.abs(slope.band(0.98) - slope.mean)
    assert rise > 1.3 * fall


def test_paths_move_as_much_in_a_step_as_the_yields_do(table):
    moves = np.diff(forecast(table, 30, seed=1).paths, axis=1)
    assert_allclose(moves.std(axis=(0, 1)), table.diff().std(), rtol=0.3)


def test_units_order_and_spelling_change_nothing(table):
    expected = forecast(table, 5, seed=1, n_paths=200).paths
    order = [3, 0, 5, 1, 4, 2]
    other = (table / 100).iloc[::-1, order].rename(columns=YEARS).reset_index(names="Date")
    assert_allclose(100 * forecast(other, 5, seed=1, n_paths=200).paths, expected[..., order])


def test_one_seed_gives_one_forecast_which_begins_a_longer_one(table):
    short, long, other = (forecast(table, n, seed=s) for n, s in [(5, 1), (20, 1), (5, 2)])
    assert_allclose(short.paths, long.paths[:, :5])
    assert not np.allclose(short.paths, other.paths)
    assert_allclose(short.to_frame(), other.to_frame())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("missing", [slice(None), slice(-5), slice(-1, None), slice(300, -3)])
def test_a_maturity_with_few_recent_quotes_follows_its_neighbours(table, missing):
    whole = forecast(table, 10, seed=1)
    table.iloc[missing, 3] = np.nan
    table.iloc[[7, 500]] = np.nan
    future = forecast(table, 10, seed=1)
    assert future.imputed == (("5 Yr",) if np.isnan(table.iloc[-1, 3]) else ())
    assert_array_equal(future["5 Yr"].index, whole.index)
    assert future["5 Yr"].paths[:, -1].std() == pytest.approx(
        whole["5 Yr"].paths[:, -1].std(), rel=0.2
    )
    assert np.corrcoef(future.paths[:, -1, 3], future.paths[:, -1, 4])[0, 1] > 0.85


def test_a_last_row_that_is_mostly_empty_draws_a_warning(table):
    table.iloc[-1, 1:] = np.nan
    with pytest.warns(DataWarning, match="1 of the 6 quotes"):
        assert len(forecast(table, 2).imputed) == 5


def test_an_imputed_yield_keeps_its_distance_from_its_neighbours():
    level = np.random.default_rng(0).standard_normal((50, 1)).cumsum(axis=0)
    yields = level + np.array([0, 1.7, 2, 2.1])
    gappy = yields.copy()
    gappy[:10, 0] = gappy[20:30, 1] = gappy[45:, 3] = np.nan
    assert_allclose(impute(gappy, np.array([1.0, 2, 5, 30])), yields)


@pytest.mark.parametrize("n", [3, 4, 9])
def test_a_few_dates_will_do(table, n):
    future = forecast(table[:n], 20, seed=1)
    assert (future.lower < future.upper).all(axis=None)
    assert future.spread(FLY).paths[:, -1].std() > 0


def test_a_yield_that_never_moved_stays_put_with_a_warning(table):
    table["3 Mo"] = 0.1
    with pytest.warns(FitWarning, match="never moves at 3 Mo,"):
        future = forecast(table, 3)
    assert (future["3 Mo"].paths == 0.1).all()
    with pytest.warns(FitWarning, match="10 Yr"):
        assert (forecast(table * 0, 3).paths == 0).all()


def test_a_table_of_one_column_is_one_rate(table):
    expected = forecast(table["2 Yr"], 3, seed=1).paths
    for one in table[["2 Yr"]], table["2 Yr"].reset_index():
        assert_array_equal(forecast(one, 3, seed=1).paths, expected)


def test_a_column_that_is_no_maturity_is_left_out(table):
    with pytest.warns(DataWarning, match="'Volume'"):
        assert list(forecast(table.assign(Volume=1.0), 2).columns) == list(table)


@pytest.mark.parametrize(
    ("spoil", "options", "error", "message"),
    [
        (lambda t: t[["2 Yr"]].assign(Volume=1.0), {}, DataError, "two or more maturities"),
        (lambda t: t[["2 Yr"]].assign(**{"5Y": np.nan}), {}, DataError, "only 2 Yr has quotes"),
        (lambda t: t[["2 Yr"]], {"quotes": "zero"}, SettingError, "this is one rate"),
        (lambda t: t[:2], {}, DataError, "Too few"),
        (lambda t: t, {"curve": random_curves(9)}, SettingError, "its own curve"),
        (lambda t: t, {"quotes": "spot"}, SettingError, "quotes"),
        (lambda t: t, {"n_paths": 10**11}, rfrate.SimulationError, "memory"),
    ],
)
def test_a_bad_table_is_explained(table, spoil, options, error, message):
    with pytest.raises(error, match=message):
        forecast(spoil(table), 3, **options)


def peak_memory(work):
    work()  # so that imports are not counted
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("columns", ["2 Yr", ["2 Yr", "5 Yr"], list(YEARS)])
@pytest.mark.parametrize("size", [1, 25])
def test_the_memory_guard_counts_the_true_peak(table, monkeypatch, columns, size):
    def work():
        return forecast(table[columns][:60], size, n_paths=5000).lower

    peak = peak_memory(work)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "_room", lambda: [(0.95 * peak, "")])
    with pytest.raises(rfrate.SimulationError, match="memory"):
        work()
    monkeypatch.setattr(memory, "_room", lambda: [(1.6 * peak, "")])
    work()


def test_the_memory_guard_counts_the_steps_of_a_few_long_paths(table, monkeypatch):
    def work():
        return forecast(table["2 Yr"].to_numpy()[:60], 3000, n_paths=5).lower

    peak = peak_memory(work)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "_room", lambda: [(0.8 * peak, "")])
    with pytest.raises(rfrate.SimulationError, match="memory"):
        work()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("last", ["1993-10-05", "2001-08-02", "2004", "2006-02-10", "2025"])
def test_the_treasurys_late_starts_and_holes_just_work(treasury, last):
    future = forecast(treasury[:last], 10, seed=1, units="percent")
    assert list(future.columns) == list(treasury)
    widths = (future.upper - future.lower).iloc[-1]
    assert widths[["20 Yr", "30 Yr"]].between(0.6 * widths["10 Yr"], 1.3 * widths["10 Yr"]).all()
