"""Volatility and shocks: their laws, and the process that a model with them simulates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import rfrate
from examples.volatility import AsymmetricGARCH, Logistic
from rfrate import CIR, GARCH, Jumps, Merton, Parameter, RfRate, StudentT, Vasicek
from rfrate.core.parameters import Params
from rfrate.dynamics.components.ticks import tick_size
from rfrate.dynamics.likelihood import Likelihood

DT = 1 / 252
BOTH = {"volatility": GARCH(), "shocks": StudentT()}
LAWS = [
    (StudentT(), {"degrees_of_freedom": 4.5}),
    (Jumps(), {"jump_probability": 0.08, "jump_mean": -2.0, "jump_std": 3.0}),
    (Logistic(), {}),
]


def walk(size=200, seed=1):
    return 5 + np.random.default_rng(seed).normal(0, 0.05, size).cumsum()


@pytest.mark.parametrize(("shocks", "values"), LAWS)
def test_shocks_have_mean_0_and_variance_1_and_agree_with_themselves(shocks, values):
    p = Params(values)

    def moment(power, upper=np.inf):
        return integrate.quad(lambda z: z**power * np.exp(shocks.log_density(z, p)), -np.inf, upper)

    assert [moment(n)[0] for n in range(3)] == pytest.approx([1, 0, 1], abs=1e-6)
    assert shocks.cdf(-0.7, p) == pytest.approx(moment(0, -0.7)[0], abs=1e-7)
    draws = shocks.sample(50_000, p, np.random.default_rng(1))
    assert stats.kstest(draws, lambda z: shocks.cdf(z, p)).pvalue > 0.01


def test_the_likelihood_is_that_of_the_textbook_recursion():
    rates, (alpha, beta, sigma, reaction, persistence, nu) = walk(), (2, 0.4, 0.9, 0.2, 0.9, 5)
    decay = np.exp(-beta * DT)
    errors = rates[1:] - alpha / beta - (rates[:-1] - alpha / beta) * decay
    usual, a = sigma**2 * (1 - decay**2) / (2 * beta), reaction * persistence
    variances = [np.average(errors[:75] ** 2, weights=0.94 ** np.arange(75))]
    for error in errors[:-1]:
        variances.append(
            usual * (1 - persistence) + a * error**2 + (persistence - a) * variances[-1]
        )
    law = stats.t(nu, scale=np.sqrt(np.array(variances) * (nu - 2) / nu))

    model, theta = Vasicek(rates, dt=DT, **BOTH), [alpha, beta, sigma, reaction, persistence, nu]
    fit = rfrate.Fit(model, theta, estimator=None, covariance=np.eye(6))
    assert fit.log_likelihood == pytest.approx(law.logpdf(errors).sum(), rel=1e-10)
    np.testing.assert_allclose(fit.pit, law.cdf(errors), rtol=1e-8)
    np.testing.assert_allclose(fit.residuals, errors / law.std(), rtol=1e-8)
    np.testing.assert_allclose(fit.volatility, law.std() / DT**0.5, rtol=1e-8)


def test_an_undefined_row_of_errors_spoils_no_other():
    errors = np.random.default_rng(1).normal(size=(3, 20))
    p = Params({"reaction": 0.1, "persistence": 0.9})
    clean = GARCH().factors(errors, p)
    errors[1, 5] = np.inf
    factors = GARCH().factors(errors, p)
    np.testing.assert_array_equal(factors[[0, 2]], clean[[0, 2]])
    assert np.isnan(factors[1]).all()


def test_an_overridden_update_is_what_the_likelihood_runs():
    def likelihood(volatility, *extra):
        model = Merton(walk(), dt=DT, volatility=volatility)
        return Likelihood(model)(np.array([0, 0.8, 0.3, 0.9, *extra]))

    assert likelihood(AsymmetricGARCH(), 0.0) == pytest.approx(likelihood(GARCH()), rel=1e-12)
    assert abs(likelihood(AsymmetricGARCH(), 0.8) - likelihood(GARCH())) > 0.1


@pytest.mark.parametrize("last_move", [0.001, 0.5])
def test_paths_start_from_todays_volatility_and_revert_to_the_long_run(last_move):
    rates = np.append(walk(), walk()[-1] + last_move)
    model = Merton(rates, 100_000, dt=1, volatility=GARCH(), seed=1)
    moves = np.diff(model.simulate((0, 0.05, 0.1, 0.8), rates[-1], 12), prepend=rates[-1])
    today = 0.05**2
    for move in np.diff(rates):
        today = 0.2 * 0.05**2 + 0.08 * move**2 + 0.72 * today
    expected = 0.05**2 + (today - 0.05**2) * 0.8 ** np.arange(12)
    np.testing.assert_allclose(moves.var(axis=0), expected, rtol=0.025)


def test_a_table_of_draws_allows_for_model_error_after_the_first_step():
    draws = pd.DataFrame([[0, 0.05, 0.01, 0.999]] * 40_000)
    draws.columns = ["alpha", "sigma", "reaction", "persistence"]

    def moves(model_error):
        model = Merton(walk(), len(draws), dt=1, volatility=GARCH(model_error=model_error), seed=1)
        return np.diff(model.simulate(draws, 5.0, 12), prepend=5.0)

    log_ratios = 2 * np.log(moves(2.0) / moves(0))
    assert np.abs(log_ratios[:, 0]).max() < 1e-6
    assert log_ratios[:, -1].std() == pytest.approx(2 * 0.01**0.25, rel=0.03)


def test_shocks_keep_the_plain_models_mean_and_variance():
    model = Vasicek(n_paths=100_000, dt=1 / 12, shocks=Jumps(), seed=1)
    final = model.simulate((0.015, 0.5, 0.02, 0.1, 2.0, 3.0), 0.03, 12)[:, -1]
    assert final.mean() == pytest.approx(0.03, abs=2e-4)
    assert final.std() == pytest.approx(0.015901, rel=0.012)
    assert stats.skew(final) > 0.3


def test_positive_rates_stay_above_zero_on_any_number_of_threads(monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("RFRATE_THREADS", threads)
        model = CIR(n_paths=11_000, dt=1 / 12, seed=1, **BOTH)
        results.append(model.simulate((0.002, 0.2, 0.2, 0.2, 0.95, 3.0), 0.002, 20))
    np.testing.assert_array_equal(*results)
    assert results[0].min() > 0


@pytest.mark.parametrize("parts", [{}, {"shocks": StudentT()}])
def test_steps_follow_uneven_dates(parts):
    days = pd.bdate_range("2020-01-06", periods=500)
    rates = pd.Series(walk(200), days[np.isin(days.day_of_week, (0, 3))])  # to a Thursday
    model = Merton(rates, 50_000, seed=1, **parts)
    params = (0, 1.0, 30.0)[: len(model.names)]
    moves = np.diff(model.simulate(params, 5.0, 4), prepend=5.0)
    np.testing.assert_allclose(moves.var(axis=0) * 252, [2, 3, 2, 3], rtol=0.03)
    fit = rfrate.Fit(model, params, estimator=None, covariance=np.eye(len(params)))
    lengths = np.resize([3, 2], 199) / 252
    np.testing.assert_allclose(fit.residuals, np.diff(rates) / np.sqrt(lengths))


@pytest.mark.parametrize("unit", [1, 0.01])
def test_the_tick_is_read_off_the_moves(unit):
    rng = np.random.default_rng(1)
    assert tick_size(np.diff(unit * walk())) == 0
    assert tick_size(np.diff(unit * walk().round(2))) == pytest.approx(0.01 * unit)
    stale = rng.uniform(-1, 1, 20_000) * (rng.random(20_000) < 0.8)
    assert tick_size(unit * stale) == pytest.approx(0.125 * unit, rel=0.1)
    policy = np.append(np.zeros(99), 0.25)
    assert tick_size(unit * policy) == pytest.approx(0.025 * unit)


@pytest.mark.parametrize(("shocks", "values"), LAWS)
def test_no_density_exceeds_one_over_the_tick(shocks, values):
    model = Merton(walk().round(1), dt=DT, volatility=GARCH(), shocks=shocks)
    terms = Likelihood(model).terms(np.array([0, 1e-9, 0.5, 0.5, *values.values()]))
    assert 0.3 < np.exp(terms.max()) * model.tick < 1.01


def test_the_parts_parameters_follow_the_models_own_and_leave_the_class_alone():
    model = pickle.loads(pickle.dumps(CIR(walk(), **BOTH)))
    assert model.names == [
        "alpha",
        "beta",
        "sigma",
        "reaction",
        "persistence",
        "degrees_of_freedom",
    ]
    assert [each.name for each in model.parameters] == model.names
    assert (model.volatility, model.shocks) == (GARCH(), StudentT())
    assert (CIR().volatility, CIR().shocks, len(CIR.parameters)) == (None, None, 3)
    plain = model.extended([5.0]).plain
    assert (plain.names, plain.parts, len(plain.sample)) == (model.names[:3], (), 201)
    assert plain.linear_form() == CIR().linear_form()


def test_a_drift_may_unpack_its_own_parameters_and_a_class_may_name_its_parts():
    class Mine(RfRate):
        parameters = (Parameter("slope"), Parameter("sigma", positive=True))
        shocks = StudentT()

        def drift(self, r, t, p):
            slope, _ = p
            return slope

        def diffusion(self, r, t, p):
            return p.sigma

    mine, merton = Mine(walk(), seed=1), Merton(walk(), shocks=StudentT(), seed=1)
    np.testing.assert_allclose(*(each.simulate((0.1, 1, 5), 5, 3) for each in (mine, merton)))


def test_a_subclass_may_use_the_same_names_for_its_own_ends():
    class Mine(Vasicek):
        def __init__(self, rates):
            self.shocks, self.label, self.tick = np.zeros(3), "mine", "tock"
            super().__init__(rates, seed=1)

        def volatility(self, r):
            return 0.01

    mine = Mine(walk())
    assert (mine.volatility(1), len(mine.shocks), mine.label, mine.parts) == (0.01, 3, "mine", ())
    np.testing.assert_array_equal(mine.fit().params, Vasicek(walk(), seed=1).fit().params)


class OwnDensity(Vasicek):
    def log_density(self, params, r_from, r_to):
        return super().log_density(params, r_from, r_to)


class Clashing(StudentT):
    parameters = (Parameter("sigma", lower=2.1),)
    typical = {}  # noqa: RUF012


class OffRange(StudentT):
    typical = {"degrees_of_freedom": 1.0}  # noqa: RUF012


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Vasicek(volatility=GARCH), r"GARCH\(\), or another instance"),
        (lambda: Vasicek(shocks=GARCH()), r"shocks must be StudentT\(\) or Jumps\(\)"),
        (lambda: Vasicek(volatility=0.01), "volatility must be"),
        (lambda: GARCH(model_error=-1), "0 or more"),
        (lambda: Vasicek(shocks=Clashing()), "parameter 'sigma'"),
        (lambda: Vasicek(shocks=OffRange()), "strictly between 2.1"),
        (lambda: OwnDensity(shocks=Jumps()), "its own log_density"),
        (lambda: Merton(shocks=StudentT()).simulate((0, 1), 0, 1), "degrees_of_freedom"),
        (lambda: Merton(shocks=StudentT()).simulate((0, 1, 5), 0, 1, substeps=2), "no substeps"),
        (lambda: Merton(shocks=StudentT()).simulate((0, 1, 5), 0, 1, "milstein"), "no Milstein"),
    ],
)
def test_bad_parts_name_their_fault(call, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        call()
