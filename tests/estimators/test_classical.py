import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize

import rfrate
from rfrate import (
    CEV,
    CIR,
    MOU,
    LeastSquares,
    MaximumLikelihood,
    Merton,
    MethodOfMoments,
    MSECalibration,
    Parameter,
    QuasiMaximumLikelihood,
    RfRate,
    Vasicek,
)
from tests.cases import BY_NAME, DT

CLASSICAL = [MaximumLikelihood(), QuasiMaximumLikelihood(), LeastSquares(), MethodOfMoments()]
every_estimator = pytest.mark.parametrize("estimator", CLASSICAL, ids=repr)
quiet = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


@pytest.mark.parametrize(
    "estimator", [MaximumLikelihood(), LeastSquares(), MethodOfMoments()], ids=repr
)
def test_vasicek_is_the_autoregression_of_statsmodels(estimator):
    r = BY_NAME["Vasicek"].rates().to_numpy()
    ols = sm.OLS(r[1:], sm.add_constant(r[:-1])).fit()
    intercept, slope = ols.params
    kappa = -np.log(slope) / DT
    sigma = np.sqrt(np.mean(ols.resid**2) * 2 * kappa / (1 - slope**2))
    expected = [kappa * intercept / (1 - slope), kappa, sigma]
    np.testing.assert_allclose(Vasicek(r, dt=DT).fit(estimator).params, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("estimator", "cov_type"),
    [(MaximumLikelihood("euler"), "nonrobust"), (QuasiMaximumLikelihood(), "HC0")],
)
def test_cir_errors_are_those_of_weighted_least_squares(estimator, cov_type):
    r = BY_NAME["CIR"].rates().to_numpy()
    design = DT * np.c_[np.ones(299), -r[:-1]]
    wls = sm.WLS(np.diff(r), design, 1 / r[:-1]).fit(cov_type=cov_type)
    table = CIR(r, dt=DT).fit(estimator).table
    freedom = (297 / 299) ** 0.5 if cov_type == "nonrobust" else 1
    np.testing.assert_allclose(table["estimate"][:2], wls.params, rtol=1e-9)
    np.testing.assert_allclose(table["std"][:2], wls.bse * freedom, rtol=1e-4)


@quiet
@every_estimator
@pytest.mark.parametrize("cls", [Merton, Vasicek, CIR, MOU, CEV])
def test_closed_forms_agree_with_the_general_route(cls, estimator):
    class General(cls):
        def linear_form(self):
            return None

    rates = BY_NAME["CEV"].rates(500)
    fast, general = cls(rates).fit(estimator).table, General(rates).fit(estimator).table
    assert ((fast["estimate"] - general["estimate"]).abs() < 0.01 * fast["std"]).all()
    np.testing.assert_allclose(general["std"], fast["std"], rtol=0.01)


@quiet
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("cls", [CIR, CEV])
def test_no_search_improves_on_a_maximum_on_trending_data(cls, seed):
    rng = np.random.default_rng(seed)
    rates = 3 * np.exp(np.cumsum(rng.normal((-1) ** seed * 0.01, 0.02, 120)))
    model = cls(rates)
    fit = model.fit(MaximumLikelihood())

    def loss(logs):
        theta = np.minimum(np.exp(logs), 3)
        return -model.log_density(theta, rates[:-1], rates[1:]).sum()

    start = np.log(np.maximum(fit.params, 1e-3))
    found = optimize.minimize(loss, start, method="Nelder-Mead", options={"maxfev": 500})
    assert fit.converged
    assert fit.log_likelihood > -found.fun - 1e-4


@every_estimator
@pytest.mark.parametrize("scale", [1e-2, 1, 1e2])
def test_a_users_seasonal_model_is_fitted_at_any_scale_without_a_guess(estimator, scale):
    class Seasonal(RfRate):
        parameters = (
            Parameter("kappa", positive=True),
            Parameter("theta"),
            Parameter("swing"),
            Parameter("log_sigma"),
        )

        def drift(self, r, t, p):
            return p.kappa * (p.theta - r) + p.swing * np.sin(2 * np.pi * t)

        def diffusion(self, r, t, p):
            return np.exp(p.log_sigma)

    truth = np.array([2, 4 * scale, 6 * scale, np.log(scale)])
    path = Seasonal(n_paths=1, dt=DT, seed=3).simulate(truth, 4 * scale, 2000)[0]
    table = Seasonal(np.r_[4 * scale, path], dt=DT).fit(estimator).table
    assert ((table["estimate"] - truth).abs() < 3 * table["std"]).all()
    assert table.loc["swing", "std"] < scale


every_point_estimator = pytest.mark.parametrize(
    "estimator", [*CLASSICAL, MSECalibration()], ids=repr
)


@every_point_estimator
def test_negative_autocorrelation_is_said(estimator):
    with pytest.warns(rfrate.FitWarning, match="negative autocorrelation"):
        fit = Vasicek([0.03, 0.01, 0.031, 0.012, 0.029, 0.011], seed=1).fit(estimator)
    assert np.isfinite(fit.table).all(axis=None)
    assert abs(fit.forecast(5).mean - 0.02).max() < 0.02


@every_estimator
def test_without_mean_reversion_beta_is_at_its_bound_and_the_forecast_usable(estimator):
    with pytest.warns(rfrate.FitWarning, match="no mean reversion: beta is at its bound"):
        fit = Vasicek([0.010, 0.011, 0.013, 0.016, 0.021, 0.028], seed=1).fit(estimator)
    assert 0 < fit.params["beta"] < 1e-6
    assert np.isfinite(fit.table).all(axis=None)
    np.testing.assert_allclose(fit.forecast(3).mean, 0.028 + 0.0036 * np.arange(1, 4), atol=4e-4)


@every_point_estimator
def test_a_long_run_mean_far_outside_the_data_is_said(estimator):
    with pytest.warns(rfrate.FitWarning, match="theta is poorly identified"):
        Vasicek([0.04, 0.034, 0.029, 0.023, 0.019, 0.014], seed=1).fit(estimator)


@every_estimator
def test_a_straight_line_leaves_no_noise_to_estimate(estimator):
    with pytest.raises(rfrate.EstimationError, match="no noise"):
        Vasicek(np.linspace(1, 2, 30)).fit(estimator)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(rfrate.FitWarning) as caught:
        Vasicek([0.03, 0.01, 0.031, 0.012, 0.029, 0.011]).fit(MaximumLikelihood())
    assert caught[0].filename == __file__


def test_wrong_settings_are_refused():
    with pytest.raises(rfrate.SettingError, match=r"Unknown density 'ozaki'.*'shoji-ozaki'"):
        MaximumLikelihood("ozaki")
    with pytest.raises(rfrate.SettingError, match=r"such as MaximumLikelihood\(\)"):
        Vasicek([1, 2, 3, 2, 1]).fit(MaximumLikelihood)
    with pytest.raises(rfrate.DataError, match="no training data"):
        Vasicek().fit(MaximumLikelihood())
