"""The filter's likelihood, its score, and the search for its maximum."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.stats import multivariate_normal

import rfrate
from rfrate import DynamicNelsonSiegel, MultiVasicek
from rfrate.curve_models import maximisation
from rfrate.curve_models.starting import starts
from rfrate.dynamics.gaussian.factors import FactorDynamics
from tests.curve_models.simulated import (
    SIEGEL,
    VASICEK,
    ZERO,
    monthly,
    pieces,
    siegel_fit,
    simulate,
    vasicek_fit,
)

MODELS = {
    "vasicek": (lambda table, **how: MultiVasicek(table, 2, **how), VASICEK),
    "siegel": (DynamicNelsonSiegel, SIEGEL),
}
both = pytest.mark.parametrize(("make", "truth"), MODELS.values(), ids=MODELS)


def ragged(truth):
    """Thirty months with a late maturity, holes, an empty date, one of one yield, and one gone."""
    table = monthly(truth, 30)
    table.iloc[:7, 0] = table.iloc[10:13, 4] = table.iloc[15] = table.iloc[20, 1:] = np.nan
    return table.drop(table.index[24]), np.delete(np.arange(30), 24) / 12


def joint_normal_log_density(p, table, times):
    """Of all the yields at once, with no filter."""
    a, b, mean, reversion, covariance, deviations, persistence = pieces(p)
    spread, seen = solve_continuous_lyapunov(reversion, covariance), table.notna().to_numpy()
    spells = np.cumsum(~seen, axis=0)

    def block(s, t):
        if s < t:
            return block(t, s).T
        gap = times[s] - times[t]
        errors = deviations**2 * persistence ** (12 * gap) * (spells[s] == spells[t])
        return b @ expm(-reversion * gap) @ spread @ b.T + np.diag(errors)

    rows, kept = range(len(times)), seen.ravel()
    whole = np.block([[block(s, t) for t in rows] for s in rows])[np.ix_(kept, kept)]
    return multivariate_normal(cov=whole).logpdf((table - a - b @ mean).to_numpy()[seen])


@both
def test_the_likelihood_is_the_joint_normal_density(make, truth):
    table, times = ragged(truth)
    expected = joint_normal_log_density(truth, table, times)
    assert make(table, **ZERO).log_likelihood(truth) == pytest.approx(expected, abs=1e-7)


def test_a_hole_in_the_dates_is_one_long_step():
    kept = np.r_[0:15, 27:42]
    table = monthly(VASICEK, 42).iloc[kept]
    expected = joint_normal_log_density(VASICEK, table, kept / 12)
    assert MultiVasicek(table, 2, **ZERO).log_likelihood(VASICEK) == pytest.approx(expected)


@both
def test_the_score_is_the_slope_of_the_likelihood(make, truth):
    model = make(ragged(truth)[0], **ZERO)
    coordinates, at = starts(model)[0]
    ahead, behind = (
        np.array([model.log_likelihood(coordinates.params(at + s)) for s in h * np.eye(len(at))])
        for h in (1e-6, -1e-6)
    )
    score = maximisation._by_smoother(coordinates, at).gradient
    np.testing.assert_allclose(score, (ahead - behind) / 2e-6, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("speeds", [(0.3, 2.0), (0.3, 4000.0)])
def test_a_step_is_exact_however_fast_the_factor(speeds):
    reversion, covariance = np.array([[speeds[0], 1], [0, speeds[1]]]), np.array([[2, -1], [-1, 3]])
    mean, spread = np.array([1.0, 2.0]), solve_continuous_lyapunov(reversion, covariance)
    shift, matrix, noise = FactorDynamics(reversion @ mean, reversion, covariance).step(0.5)
    np.testing.assert_allclose(matrix, expm(-0.5 * reversion), atol=1e-10)
    np.testing.assert_allclose(shift, mean - matrix @ mean, rtol=1e-9)
    np.testing.assert_allclose(noise, spread - matrix @ spread @ matrix.T, rtol=1e-9)


def test_a_step_of_an_integrated_random_walk():
    walk = FactorDynamics(np.array([0, 1.0]), np.array([[0, -1.0], [0, 0]]), np.diag([0, 1.0]))
    shift, _, noise = walk.step(3)
    np.testing.assert_allclose([*shift, *noise.ravel()], [4.5, 3, 9, 4.5, 4.5, 3])


@both
def test_simulated_parameters_are_recovered(make, truth):
    table = monthly(truth, 600, seed=2)
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.05)
    fit = make(table, **ZERO).fit()
    truth = pd.Series(truth)[fit.params.index]
    assert fit.converged
    assert 0 < fit.log_likelihood - fit.model.log_likelihood(truth) < len(truth)
    shapes = truth.filter(regex="alpha|beta|decay|sigma|error|persistence").index
    np.testing.assert_allclose(fit.params[shapes], truth[shapes], rtol=0.2)
    assert 0.5 < np.sqrt(np.mean(((fit.params - truth) / fit.table["std"]) ** 2)) < 1.6


def test_standard_errors_are_the_inverse_curvature():
    from statsmodels.tools.numdiff import approx_hess3

    truth = {"alpha": 0.5, "beta_1": 0.1, "sigma_1": 1.0, "mean_1": 4.0, "kappa_1_1": 0.5}
    fit = MultiVasicek(monthly(truth | {"error": 0.1, "persistence": 0.5}, 120), 1, **ZERO).fit()
    hessian = approx_hess3(fit.params.to_numpy(), fit.model.log_likelihood)
    np.testing.assert_allclose(fit.table["std"], np.diag(np.linalg.inv(-hessian)) ** 0.5, rtol=0.01)


def test_quasi_likelihood_widens_the_errors_where_the_yields_errors_persist():
    table = monthly(SIEGEL | {"persistence": 0.9})
    model = DynamicNelsonSiegel(table, **ZERO)
    plain, robust = model.fit(), model.fit(rfrate.QuasiMaximumLikelihood())
    pd.testing.assert_series_equal(plain.params, robust.params)
    # The variance of a mean of such errors is (1 + 0.9)/(1 − 0.9) times that of independent ones.
    assert 2 < robust.table["std"]["decay"] / plain.table["std"]["decay"] < 2 * 19**0.5


def test_uneven_steps_keep_their_own_lengths():
    days = pd.bdate_range("2015-01-05", periods=1500)
    kept = np.flatnonzero(days.day_of_week.isin([0, 1]))
    fit = MultiVasicek(simulate(VASICEK, days[kept], kept / 252), 2, n_paths=4000, seed=1, **ZERO)
    fit = fit.fit()
    np.testing.assert_allclose(fit.params[["sigma_1", "sigma_2"]], [0.9, 1.3], rtol=0.1)
    moves = np.diff(fit.forecast(3).paths[..., -1]).var(axis=0)  # to a Tuesday, then to a Monday
    assert moves[1] / moves[0] == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("fitted", [vasicek_fit, siegel_fit])
def test_percent_and_decimals_give_one_fit(fitted):
    fit = fitted()
    arguments = fit.model.arguments
    arguments |= {"yields": arguments["yields"] / 100, "units": "decimal"}
    other = type(fit.model)(**arguments).fit()
    shift = fit.errors.size * np.log(100)
    assert other.log_likelihood - shift == pytest.approx(fit.log_likelihood, abs=1e-5)
    assert other.bond_price(7) == pytest.approx(fit.bond_price(7), abs=1e-7)
    np.testing.assert_allclose(100 * other.forecast(6).paths, fit.forecast(6).paths, atol=1e-4)


def test_a_search_that_is_cut_short_has_not_converged(monkeypatch):
    monkeypatch.setattr(maximisation, "_MOST_STEPS", 1)
    monkeypatch.setattr(maximisation, "_MOST_ROUNDS", 0)
    with pytest.warns(rfrate.ConvergenceWarning):
        fit = MultiVasicek(monthly(VASICEK), 2, **ZERO).fit()
    assert not fit.converged
    assert "not converged" in fit.summary()


def test_yields_without_errors_are_fitted_exactly():
    fit = MultiVasicek(monthly(VASICEK | {"error": 1e-12}, 120), 2, **ZERO).fit()
    assert "error" in fit.on_bound
    np.testing.assert_allclose(fit.params[["beta_1", "beta_2"]], [0.05, 0.7], rtol=1e-3)
