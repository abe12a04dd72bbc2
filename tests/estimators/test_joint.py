"""A model estimated together with its volatility and shocks."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import rfrate
from examples.three_halves import ThreeHalves
from examples.volatility import AsymmetricGARCH, Logistic
from rfrate import (
    CEV,
    GARCH,
    Bayes,
    Jumps,
    MaximumLikelihood,
    Merton,
    Metropolis,
    QuasiMaximumLikelihood,
    StudentT,
    Vasicek,
)
from rfrate.estimators.joint.prior import JointPrior
from tests.cases import BY_NAME

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

DT = 1 / 252
BOTH = {"volatility": GARCH(), "shocks": StudentT()}
OWN = {Merton: (0.0, 0.01), CEV: (0.15, 3.0, 0.2, 0.75), ThreeHalves: (3.0, 60.0, 1.8)}
ADDED = {GARCH: (0.1, 0.95), StudentT: (5.0,), Jumps: (0.06, 1.0, 4.0)}
COMBINATIONS = [(GARCH,), (StudentT,), (Jumps,), (GARCH, StudentT), (GARCH, Jumps)]


def parts_of(kinds):
    return {"volatility" if kind is GARCH else "shocks": kind() for kind in kinds}


def truth_of(cls, kinds):
    return np.concatenate([OWN[cls], *(ADDED[kind] for kind in kinds)])


@cache
def history(cls, kinds, size=2000, seed=1):
    """Euler steps in a plain loop, which shares no code with the library's parts."""
    rng, plain = np.random.default_rng([seed, len(kinds), len(OWN[cls])]), cls()
    z = rng.standard_normal(size)
    if StudentT in kinds:
        z = rng.standard_t(5, size) * np.sqrt(3 / 5)
    if Jumps in kinds:
        z += (rng.random(size) < 0.06) * rng.normal(1, 4, size)
        z = (z - 0.06) / np.sqrt(1 + 0.06 * 17 - 0.06**2)
    p, rates, h = plain.as_params(OWN[cls]), [0.05], 1.0
    for shock in z:
        r = rates[-1]
        rates.append(
            r + plain.drift(r, 0, p) * DT + plain.diffusion(r, 0, p) * (h * DT) ** 0.5 * shock
        )
        h = 0.05 + 0.095 * h * shock**2 + 0.855 * h if GARCH in kinds else 1.0
    return np.array(rates)


def model_of(cls, kinds, size=2000, seed=1):
    return cls(history(cls, kinds, size, seed), dt=DT, seed=1, **parts_of(kinds))


@pytest.mark.parametrize("estimator", [MaximumLikelihood(), Bayes(500)], ids=repr)
@pytest.mark.parametrize("kinds", COMBINATIONS, ids=lambda x: "+".join(k.__name__ for k in x))
@pytest.mark.parametrize("cls", [CEV, ThreeHalves])
def test_simulated_parameters_are_recovered_and_the_pits_are_uniform(cls, kinds, estimator):
    fit = model_of(cls, kinds).fit(estimator)
    truth, table = truth_of(cls, kinds), fit.table
    errors, relative_std = table["estimate"] - truth, table["std"] / np.abs(truth)
    if cls is CEV:  # σ moves with γ by powers of ten, so its error is normal only in logarithms
        errors["sigma"] = np.log(fit.params["sigma"] / truth[2]) * fit.params["sigma"]
        relative_std = relative_std.drop("sigma")
    assert fit.converged
    assert (np.abs(errors) < 3.5 * table["std"]).all()
    assert (relative_std < 0.75).all()
    assert fit.diagnostics()["p_value"].min() > 0.003


def test_quasi_likelihood_widens_its_errors_where_tails_are_heavier_than_assumed():
    model = Merton(history(Merton, (GARCH, Jumps)), dt=DT, volatility=GARCH())
    plain, robust = (model.fit(x()).table for x in (MaximumLikelihood, QuasiMaximumLikelihood))
    np.testing.assert_allclose(robust["estimate"], plain["estimate"], rtol=1e-3)
    assert robust["std"]["reaction"] > 1.5 * plain["std"]["reaction"]


@cache
def posterior_by_quadrature():
    """Merton with Student's t under the priors below: the mean and deviation of each parameter."""
    moves = np.diff(history(Merton, (StudentT,), 150))
    axes = np.linspace(-0.04, 0.04, 21), np.linspace(0.006, 0.02, 41), np.linspace(3, 13, 21)
    alpha, sigma, nu = np.meshgrid(*((x[1:] + x[:-1]) / 2 for x in axes))
    scale = sigma * np.sqrt(DT * (nu - 2) / nu)
    logs = stats.t.logpdf(moves[:, None, None, None], nu, alpha * DT, scale).sum(axis=0)
    weights = np.exp(logs - logs.max()).ravel()
    points = np.array([alpha.ravel(), sigma.ravel(), nu.ravel()])
    return np.average(points, 1, weights), np.sqrt(
        np.diag(np.cov(points, aweights=weights, ddof=0))
    )


PRIOR = {
    "alpha": stats.uniform(-0.04, 0.08),
    "sigma": stats.uniform(0.006, 0.014),
    "degrees_of_freedom": stats.uniform(3, 10),
}


@pytest.mark.parametrize("estimator", [Bayes(prior=PRIOR), Metropolis(1200, 200, prior=PRIOR)])
def test_a_posterior_under_the_users_prior_is_that_of_quadrature(estimator):
    draws = model_of(Merton, (StudentT,), 150).fit(estimator).draws
    mean, std = posterior_by_quadrature()
    assert (np.abs(draws.mean() - mean) < 0.2 * std).all()
    np.testing.assert_allclose(draws.std(), std, rtol=0.15)


def test_importance_sampling_and_particles_give_one_posterior(monkeypatch):
    model = Vasicek(history(CEV, (GARCH, StudentT), 400), dt=DT, seed=1, **BOTH)
    quick = model.fit(Bayes(8000)).draws
    monkeypatch.setattr("rfrate.estimators.joint.posterior._MOST_BATCHES", 0)
    slow = model.fit(Bayes(1500)).draws
    for level in (0.1, 0.5, 0.9):
        np.testing.assert_allclose((quick <= slow.quantile(level)).mean(), level, atol=0.08)


@pytest.mark.parametrize("estimator", [MaximumLikelihood(), Bayes(500)], ids=repr)
def test_percent_and_decimals_give_one_forecast(estimator):
    rates = history(CEV, (GARCH, StudentT), 400).round(4)
    percent, decimal = (
        CEV(unit * rates, dt=DT, seed=1, **BOTH).fit(estimator).forecast(10).band(0.9) / unit
        for unit in (100, 1)
    )
    np.testing.assert_allclose(percent, decimal, rtol=1e-4)


def test_rounding_leaves_the_estimates_and_the_pits_alone():
    kinds = (GARCH, StudentT)
    rates = history(Merton, kinds).round(4)  # a sixth of a move, as for long yields
    fit = Merton(rates, dt=DT, **BOTH).fit(MaximumLikelihood())
    exact = model_of(Merton, kinds).fit(MaximumLikelihood()).table
    assert (np.abs(fit.params - exact["estimate"]) < 0.5 * exact["std"]).all()
    assert fit.pit.sort_values().diff().max() < 0.01


def test_a_users_own_parts_are_estimated():
    model = Merton(history(Merton, (GARCH,), 300), volatility=AsymmetricGARCH(), shocks=Logistic())
    fit = model.fit(MaximumLikelihood())
    assert fit.converged
    assert abs(fit.params["asymmetry"]) < 3 * fit.table["std"]["asymmetry"]


def test_compare_finds_the_true_parts():
    rates = history(CEV, (GARCH, StudentT))
    fits = [
        CEV(rates, dt=DT, **parts_of(x)).fit(MaximumLikelihood()) for x in [(), *COMBINATIONS[:4]]
    ]
    ranked = rfrate.compare(fits)
    assert (ranked.index[0], ranked.index[-1]) == ("CEV + GARCH + StudentT", "CEV")


@pytest.mark.parametrize(
    "name", ["Gibbs", "LeastSquares", "MethodOfMoments", "ParticleFilter", "MSECalibration"]
)
def test_an_estimator_that_cannot_serve_names_one_that_can(name):
    with pytest.raises(rfrate.SettingError, match=r"Bayes\(\)"):
        model_of(Merton, (GARCH,), 150).fit(getattr(rfrate, name)())


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"persistance": stats.beta(20, 1)}, "Choose from.*persistence"),
        ({"persistence": stats.uniform(2, 1)}, "next to no mass where persistence"),
    ],
)
def test_a_bad_prior_for_a_part_is_named(prior, message):
    with pytest.raises(rfrate.ParameterError, match=message):
        model_of(Merton, (GARCH,), 150).fit(Bayes(prior=prior))


def test_policy_changes_taken_for_outliers_draw_a_warning():
    moves = np.random.default_rng(1).normal(0, 0.002, 600)
    moves[50::60] += 0.5
    with pytest.warns(rfrate.FitWarning, match="for outliers.*Jumps"):
        Merton(moves.cumsum(), dt=DT, shocks=StudentT(), seed=1).fit()
    jumping = Merton(moves.cumsum(), dt=DT, shocks=Jumps(), seed=1).fit()
    assert jumping.params["jump_probability"] == pytest.approx(1 / 60, rel=0.7)


def test_a_backtest_takes_a_model_with_parts():
    rates = pd.Series(history(CEV, (GARCH, StudentT), 400), pd.bdate_range("2020", periods=401))
    models = [Vasicek, partial(Vasicek, **BOTH)]
    table = rfrate.backtest(rates, models, window=300, horizon=10, step=40, seed=1).table
    assert table.loc["Vasicek + GARCH + StudentT", "failed"] == 0
    assert table.loc["Vasicek + GARCH + StudentT", "crps_ratio"] < 1.2


def test_the_volatility_chart_shows_the_volatility():
    fit = model_of(Merton, (GARCH,), 150).fit(MaximumLikelihood())
    np.testing.assert_array_equal(fit.plot("volatility").lines[0].get_ydata(), fit.volatility)


def test_merton_with_garch_and_student_t_is_the_arch_packages(treasury):
    arch = pytest.importorskip("arch")
    rates = 100 * treasury["10 Yr"].dropna()
    theirs = arch.arch_model(rates.diff().dropna(), dist="t").fit(disp="off")
    fit = Merton(rates, **BOTH).fit(MaximumLikelihood())
    assert fit.log_likelihood == pytest.approx(theirs.loglikelihood, abs=0.5)
    _, _, a, b, nu = theirs.params
    np.testing.assert_allclose(fit.params.iloc[2:], [a / (a + b), a + b, nu], rtol=0.02)
    np.testing.assert_allclose(fit.volatility * DT**0.5, theirs.conditional_volatility, rtol=0.02)


@pytest.mark.parametrize("estimator", [MaximumLikelihood(), Bayes()], ids=repr)
@pytest.mark.parametrize("shocks", [StudentT(), Jumps()], ids=repr)
@pytest.mark.parametrize("series", ["SOFR", "bills at zero"])
def test_unchanged_quotes_give_a_sane_fit(series, shocks, estimator, shared_data, treasury):
    rates = treasury["3 Mo"]["2012":"2014"].dropna()
    if series == "SOFR":
        rates = rfrate.read_rates(shared_data / "downloads" / "fred_sofr_old.csv")
    fit = Vasicek(rates, volatility=GARCH(), shocks=shocks, seed=1).fit(estimator)
    plain = Vasicek(rates).fit(MaximumLikelihood())
    assert fit.converged
    assert plain.log_likelihood < fit.log_likelihood < -fit.n_transitions * np.log(0.01)
    assert fit.volatility.min() * DT**0.5 > 0.003  # a third of a tick
    assert 0.05 < np.ptp(fit.forecast(40).band(0.95)[:, -1]) < 3


def test_the_default_prior_is_the_documented_one():
    rates = BY_NAME["Vasicek"].rates(300)
    model = Vasicek(rates, volatility=GARCH(), shocks=StudentT())
    centre = Vasicek(rates).fit(MaximumLikelihood()).params.to_numpy()
    _, theta = JointPrior(model, centre, None, shrinks=True).draw(20_000, np.random.default_rng(1))
    p, span = model.unpack(theta), 299 / 252
    reversion = p.beta * span
    trend = (p.alpha - p.beta * rates.iloc[-1]) * span**0.5 / centre[2]

    def placed(value, centre, low, high):
        return logit((value - low) / (high - low)) - logit((centre - low) / (high - low))

    def mixture(x):
        return 0.9 * stats.halfcauchy.cdf(x, scale=0.4) + 0.1 * stats.halfcauchy.cdf(x, scale=20)

    for draws, law in [
        (reversion, mixture),
        (trend * np.sqrt(2 * (10 + reversion)) / (1 + reversion), stats.t(4).cdf),
        (placed(p.reaction, 0.1, 0, 1), stats.norm(0, 1.5).cdf),
        (placed(p.persistence, 0.98, 0, 0.999), stats.norm(0, 1.5).cdf),
        (placed(p.degrees_of_freedom, 6, 2.1, 500), stats.norm(0, 1.5).cdf),
    ]:
        assert stats.kstest(draws, law).pvalue > 0.001
