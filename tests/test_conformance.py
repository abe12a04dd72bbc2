"""What every model, built in or a user's, must do with every estimator."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import rfrate
from rfrate import (
    LeastSquares,
    MaximumLikelihood,
    MethodOfMoments,
    MSECalibration,
    QuasiMaximumLikelihood,
)
from tests.cases import BY_NAME, CASES, DT, START

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

ESTIMATORS = {
    "ml": MaximumLikelihood(),
    "ml-euler": MaximumLikelihood("euler"),
    "ml-kessler": MaximumLikelihood("kessler"),
    "ml-shoji-ozaki": MaximumLikelihood("shoji-ozaki"),
    "qml": QuasiMaximumLikelihood(),
    "least-squares": LeastSquares(),
    "moments": MethodOfMoments(),
    "mse-g": MSECalibration("G"),
    "mse-m": MSECalibration("M"),
    "bayes": rfrate.Bayes(),
    "gibbs": rfrate.Gibbs(1000),
    "metropolis": rfrate.Metropolis(1000, 100),
    "particle-filter": rfrate.ParticleFilter(200),
}
# Where a seeded fit is compared with itself, the length of its chain plays no part.
BRIEF = ESTIMATORS | {"gibbs": rfrate.Gibbs(200, 20), "metropolis": rfrate.Metropolis(100, 20)}
every_estimator = pytest.mark.parametrize("name", ESTIMATORS)
# One that is fitted in closed form, one that is searched, and a user's own.
three_models = pytest.mark.parametrize(
    "case",
    [BY_NAME[name] for name in ("Vasicek", "CEV", "ThreeHalves")],
    ids=lambda case: case.name,
)


@pytest.fixture(params=CASES, ids=lambda case: case.name)
def case(request):
    return request.param


@pytest.fixture
def estimator(case, name):
    if name == "gibbs" and case.model().linear_form() is None:
        with pytest.raises(rfrate.SettingError, match="Use Metropolis"):
            case.model(case.rates(80)).fit(ESTIMATORS[name])
        pytest.skip("Gibbs refuses another equation")
    return ESTIMATORS[name]


@cache
def short_fit(case, name):
    return case.model(case.rates(80)).fit(BRIEF[name])


def standard_errors_at_the_truth(model, truth):
    """From the Euler step's Fisher information, so that no estimator sets its own tolerance."""
    r, _, t = model.steps

    def coefficients(theta):
        p = model.as_params(theta)
        return np.array([model.drift(r, t, p) + 0 * r, np.log(model.diffusion(r, t, p) + 0 * r)])

    steps = np.diag(1e-5 * np.abs(truth))
    slopes = np.array(
        [(coefficients(truth + h) - coefficients(truth - h)) / (2 * h.sum()) for h in steps]
    )
    of_mean, of_log_std = slopes[:, 0] * DT**0.5 / np.exp(coefficients(truth)[1]), slopes[:, 1]
    return np.sqrt(np.diag(np.linalg.inv(of_mean @ of_mean.T + 2 * of_log_std @ of_log_std.T)))


@every_estimator
def test_recovers_the_truth(case, estimator):
    is_calibration, truth = isinstance(estimator, MSECalibration), np.array(case.truth)
    model = case.model(case.rates(200 if is_calibration else 2000))
    fit = model.fit(estimator)
    table, errors = fit.table, standard_errors_at_the_truth(model, truth)
    assert fit.converged
    assert list(table.index) == [each.name for each in case.cls.parameters]
    assert (table["lower"] <= table["upper"]).all()
    misses = (table["estimate"] - truth).abs()
    if is_calibration:
        # The band sets the diffusion's size, and one path does not pin it closer than this.
        r, _, t = model.steps
        found, true = (model.diffusion(r, t, model.as_params(p)) for p in (fit.params, truth))
        assert 0.4 < np.mean(found / true) < 2.5
        misses["sigma"] = 0
    else:
        assert (table["std"] / errors).between(0.4, 2.5).all(), table
    assert (misses < 4 * errors).all(), table
    assert (misses < 3.5 * table["std"]).all(), table


@every_estimator
@pytest.mark.usefixtures("estimator")
def test_a_fit_is_complete_repeatable_and_can_be_pickled(case, name):
    rates, fit = case.rates(80), short_fit(case, name)
    again = case.model(rates).fit(pickle.loads(pickle.dumps(BRIEF[name])))
    copy = pickle.loads(pickle.dumps(fit))
    for other in (again, copy):
        assert other.params.equals(fit.params)
        np.testing.assert_array_equal(other.forecast(5).paths, fit.forecast(5).paths)
    k = len(case.truth)
    assert fit.aic == pytest.approx(2 * k - 2 * fit.log_likelihood)
    assert fit.bic == pytest.approx(k * np.log(79) - 2 * fit.log_likelihood)
    assert fit.residuals.index.equals(rates.index[1:])
    assert fit.pit.between(0, 1).all()
    assert np.isfinite(fit.table[["estimate", "std", "lower", "upper"]]).all(axis=None)
    assert all(word in fit.summary() for word in (case.name, "dt = 1/252", "sigma", "AIC"))


@every_estimator
@pytest.mark.usefixtures("estimator")
def test_forecast_is_the_same_for_a_dated_decimal_series_and_a_list_in_percent(case, name):
    rates = case.rates(80)
    dated = short_fit(case, name).forecast(10)
    plain = case.model(list(100 * rates)).fit(BRIEF[name]).forecast(10)
    width = (dated.upper - dated.lower).iloc[-1]
    for edge in ("mean", "lower", "upper"):
        np.testing.assert_allclose(
            getattr(plain, edge) / 100, getattr(dated, edge), atol=1e-3 * width
        )


def test_mse_is_the_mean_over_paths_and_steps(case):
    model = case.model(case.rates(40))
    p, r, xi = model.as_params(case.truth), model.train_sample, model.train_random_vars
    t = DT * np.arange(39)
    step = model.drift(r[:-1], t, p) * DT + model.diffusion(r[:-1], t, p) * DT**0.5 * xi[:, 1:]
    assert model.mse(case.truth) == pytest.approx(np.mean((r[:-1] + step - r[1:]) ** 2), rel=1e-12)


@pytest.mark.parametrize("stretch", [0.6, 1.0, 1.7])
def test_mse_gradient_agrees_with_finite_differences(case, stretch):
    model = case.model(case.rates(60))
    theta = stretch * np.array(case.truth)
    steps = np.diag(1e-5 * theta)
    expected = [(model.mse(theta + h) - model.mse(theta - h)) / (2 * h.sum()) for h in steps]
    np.testing.assert_allclose(model.mse_gradient(theta), expected, rtol=1e-5)


@pytest.mark.parametrize("mode", ["G", "M"])
def test_calibration_lowers_the_loss_and_its_band_holds_the_data(case, mode):
    model = case.model(case.rates(80))
    params = model.calibrate(mode=mode)
    assert model.mse(params) < model.mse(model.naive_estimates())
    p, r = model.as_params(params), model.train_sample
    paths = np.full(200, r[0])
    for step in range(1, 80):
        level, t = (np.maximum(paths, 0) if model.positive_rates else paths), (step - 1) * DT
        noise = model.diffusion(level, t, p) * DT**0.5 * model.train_random_vars[:, step]
        paths = paths + model.drift(level, t, p) * DT + noise
        assert np.sort(paths)[5] <= r[step] <= np.sort(paths)[195]


def test_estimate_future_rates_unpacks_as_paths_upper_lower(case):
    rates = case.rates(60)
    paths, upper, lower = case.model(rates).estimate_future_rates(size=7)
    assert paths.shape == (200, 7)
    assert (lower < upper).all()
    assert lower.iloc[0] < rates.iloc[-1] < upper.iloc[0]
    assert upper.index[0] > rates.index[-1]


@pytest.mark.parametrize("scheme", ["euler", "milstein"])
def test_schemes_agree_with_the_default_in_law(case, scheme):
    model = case.model(n_paths=4000, dt=1 / 12)
    default = model.simulate(case.truth, START, 6)[:, -1]
    other = model.simulate(case.truth, START, 6, scheme, seed=2)[:, -1]
    assert stats.ks_2samp(default, other).pvalue > 0.001


def test_density_integrates_to_one_and_matches_the_simulated_step(case):
    model = case.model(n_paths=4000, dt=DT)
    draws = model.simulate(case.truth, START, 1)[:, 0]
    grid = START + draws.std() * np.linspace(-9, 9, 4001)
    density = np.exp(model.log_density(case.truth, START, grid))
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert cdf[-1] == pytest.approx(1, abs=1e-8)
    assert stats.kstest(np.interp(draws, grid, cdf), "uniform").pvalue > 0.001


def test_likelihood_is_at_its_maximum_and_is_the_sum_of_the_densities(case):
    model = case.model(case.rates())
    fit, r = model.fit(MaximumLikelihood()), model.train_sample
    assert fit.log_likelihood == pytest.approx(model.log_density(fit.params, r[:-1], r[1:]).sum())
    for nudge in np.random.default_rng(0).normal(1, 1e-3, (30, len(case.truth))):
        assert (
            model.log_density(fit.params * nudge, r[:-1], r[1:]).sum() < fit.log_likelihood + 1e-6
        )


def test_residuals_and_pits_of_the_right_model_are_normal_and_uniform(case):
    fit = case.model(case.rates(2000)).fit(MaximumLikelihood())
    assert stats.kstest(fit.residuals, "norm").pvalue > 0.01
    assert stats.kstest(fit.pit, "uniform").pvalue > 0.01


def test_a_shift_moves_the_forecast_and_nothing_else(case):
    rates = case.rates(80)
    plain = case.model(rates).fit(MaximumLikelihood()).forecast(5)
    shifted = case.model(rates - 0.06, shift=0.06).fit(MaximumLikelihood()).forecast(5)
    np.testing.assert_allclose(shifted.paths, plain.paths - 0.06, atol=1e-6)


@every_estimator
@three_models
def test_too_little_to_fit_is_a_clear_error(case, estimator):
    with pytest.raises(rfrate.EstimationError, match="does not move"):
        case.model([0.05] * 30).fit(estimator)
    with pytest.raises(rfrate.EstimationError, match="Too few observations"):
        case.model([0.05, 0.051, 0.049]).fit(estimator)


@every_estimator
@three_models
def test_a_policy_rate_with_one_jump_gives_a_sane_forecast(case, estimator):
    forecast = case.model([0.05] * 20 + [0.0525] * 20).fit(estimator).forecast(5)
    assert 0.04 < forecast.lower.min() <= forecast.upper.max() < 0.065


def test_enters_a_backtest(case):
    result = rfrate.backtest(case.rates(200), case.cls, window=120, horizon=5, step=25, seed=1)
    scores = result.table.loc[case.name]
    assert scores["failed"] == 0
    assert scores["rmse"] < 1.5 * result.table.loc["No change", "rmse"]


def test_numpy_global_state_is_untouched(case):
    before = np.random.get_bit_generator().state["state"]
    case.model(case.rates(40), seed=None).estimate_future_rates(size=3)
    after = np.random.get_bit_generator().state["state"]
    assert before["pos"] == after["pos"]
    np.testing.assert_array_equal(before["key"], after["key"])
