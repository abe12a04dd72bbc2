import itertools

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import CEV, MOU, Merton, Vasicek
from rfrate.estimators.calibration.band import AdditiveBand, Band
from tests.cases import BY_NAME

RATES = BY_NAME["Vasicek"].rates(60)


def covers(model, alpha, beta, sigma):
    """The stopping rule for a step of 1, written out."""
    r, n = model.train_sample, model.n_paths
    paths = np.full(n, r[0])
    for step in range(1, len(r)):
        paths = paths + alpha - beta * paths + sigma * model.train_random_vars[:, step]
        if not np.sort(paths)[int(0.025 * n)] <= r[step] <= np.sort(paths)[int(0.975 * n)]:
            return False
    return True


def test_merton_starts_from_the_trend_and_the_spread_of_the_levels():
    expected = [np.polyfit(np.arange(60), RATES, 1)[0], RATES.std(ddof=0)]
    np.testing.assert_allclose(Merton(list(RATES)).naive_estimates(), expected)


@pytest.mark.parametrize("n_calibrations", [0, 10, 400])
def test_mode_g_for_merton_is_plain_descent_to_the_last_admissible_step(n_calibrations):
    model = Merton(list(RATES), n_paths=200, seed=1)
    theta = model.naive_estimates().to_numpy()
    for _ in range(n_calibrations):
        proposal = theta - 0.01 * model.mse_gradient(theta)
        if not covers(model, proposal[0], 0, proposal[1]):
            break
        theta = proposal
    np.testing.assert_allclose(model.calibrate(0.01, n_calibrations), theta, rtol=1e-7)


def test_mode_m_is_the_admissible_grid_point_of_least_loss():
    model = Vasicek(list(RATES[:20]), n_paths=40, seed=1)
    found = model.calibrate(mode="M")
    box = model.search_box(model.calibrate(n_calibrations=0, mode="G"))
    axes = [
        np.linspace(*box["alpha"], 20),
        np.linspace(*box["beta"], 20),
        np.geomspace(*box["sigma"], 20),
    ]
    best = next(x for x in sorted(itertools.product(*axes), key=model.mse) if covers(model, *x))
    np.testing.assert_allclose(found, best)


def test_the_quick_band_counts_the_same_misses_as_the_general_one_across_a_hole():
    rates = RATES.set_axis(RATES.index[:30].append(RATES.index[30:] + pd.Timedelta(days=700)))
    with pytest.warns(rfrate.DataWarning, match="hole"):
        model = Vasicek(rates, n_paths=100, seed=1)
    candidates = np.random.default_rng(1).uniform([0, 0.1, 0.002], [0.4, 6, 0.03], (50, 3))
    quick = Band.of(model, model.train_random_vars)
    assert isinstance(quick, AdditiveBand)
    expected = Band(model, model.train_random_vars).misses(candidates, 60)
    np.testing.assert_array_equal(quick.misses(candidates, 60), expected)
    assert len(set(expected)) > 10


def test_a_start_that_does_not_hold_the_data_is_widened():
    rates = np.r_[1.0, 3.0, 1 + 0.01 * np.sin(np.arange(60))]
    model = Merton(rates, seed=1)
    alpha, sigma = model.naive_estimates()
    assert not covers(model, alpha, 0, sigma)
    alpha, sigma = model.calibrate()
    assert covers(model, alpha, 0, sigma)


def test_data_that_no_band_holds_give_a_warning_and_the_nearest_thing():
    rates = np.r_[1e-4, 50.0, 1 + 0.01 * np.sin(np.arange(60))]
    with pytest.warns(rfrate.FitWarning, match="No band of MOU holds"):
        assert np.isfinite(MOU(rates, n_paths=100, seed=1).calibrate()).all()


@pytest.mark.parametrize("mode", ["G", "M"])
def test_gamma_is_held_at_its_naive_estimate(mode):
    model = CEV(BY_NAME["CEV"].rates(80), n_paths=100, seed=1)
    assert model.calibrate(mode=mode)["gamma"] == model.naive_estimates()["gamma"]


def test_the_random_matrix_may_be_transposed():
    normals = np.random.default_rng(1).standard_normal((100, 60))
    first, second = (Merton(RATES, 100, each).calibrate() for each in (normals, normals.T.tolist()))
    np.testing.assert_allclose(first, second)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.zeros((100, 59)), r"shape \(100, 59\).*\(100, 60\)"),
        ([[0.0], [1.0, 2.0]], "shape"),
        (np.full((100, 60), np.nan), "finite"),
        ([["a"] * 60] * 100, "finite"),
    ],
)
def test_a_bad_random_matrix_is_explained(matrix, message):
    with pytest.raises(rfrate.DataError, match=message):
        Merton(RATES, 100, matrix)


def test_an_unknown_mode_is_explained():
    for call in (lambda: Merton(RATES).calibrate(mode="X"), lambda: rfrate.MSECalibration("X")):
        with pytest.raises(rfrate.SettingError, match=r"Unknown mode 'X'\. Choose from 'G', 'M'"):
            call()


@pytest.mark.parametrize("seed", range(5))
def test_vasicek_on_the_thesis_split_covers_with_under_half_the_error_of_ols(treasury, seed):
    train = treasury["1 Mo"]["2019-06-11":"2019-11-01"]
    test = treasury["1 Mo"]["2019-11-01":"2019-12-31"].to_numpy()
    forecast = Vasicek(train, seed=seed).estimate_future_rates(size=40, mode="M")
    ols = np.polyval(np.polyfit(np.arange(101), train, 1), np.arange(101, 141))
    assert ((forecast.lower <= test) & (test <= forecast.upper)).all()
    assert np.mean((forecast.mean - test) ** 2) < 0.5 * np.mean((ols - test) ** 2)
