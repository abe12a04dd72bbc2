"""The paths have the model's law, at any step and under either measure."""

import numpy as np
import pytest
from scipy import integrate, stats

import rfrate
from examples.three_halves import ThreeHalves
from rfrate import CIR, HullWhite, Vasicek
from rfrate.core.parameters import Params
from rfrate.dynamics.process import Process
from rfrate.dynamics.transitions import LinearGaussian
from tests.scenario_sets.sources import (
    CURVE,
    VASICEK,
    ZERO_RATES,
    Handwritten,
    daily_rates,
    hull_white,
    standard_errors,
)

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


def whole_step(engine, years, n_steps):
    """The law of the rate and its integral after `years`, joined from a set's steps."""
    times, p = np.linspace(0, years, n_steps + 1), engine.model.as_params(engine.params)
    steps = Process(engine.model, 0.0).gaussian_steps(p, times, engine.kinks)
    whole = steps.joined(np.array([0, n_steps])).take(0)
    return whole.slope[:, 0] * engine.r0 + whole.intercept[:, 0], whole.covariance


@pytest.mark.parametrize("beta", [0.0, 1e-9, 0.3, 400.0, -0.05])
def test_the_joint_law_of_rate_and_integral_is_that_of_quadrature(beta):
    def area(function):
        return integrate.quad(function, 0, 7, epsabs=0, epsrel=1e-12, points=[0.01, 0.1])[0]

    def decay(u):
        return np.exp(-beta * u)

    def loading(u):
        return -np.expm1(-beta * u) / beta if beta else u

    engine = Handwritten().engine({"alpha": 0.01, "beta": beta, "sigma": 0.02}, 0.03)
    mean, covariance = whole_step(engine, 7, 2)
    means = [0.03 * decay(7) + 0.01 * loading(7), 0.03 * loading(7) + 0.01 * area(loading)]
    kernels = (decay, loading)
    products = [[area(lambda u, f=f, g=g: f(u) * g(u)) for f in kernels] for g in kernels]
    np.testing.assert_allclose(mean, means, rtol=1e-9)
    np.testing.assert_allclose(covariance, 0.02**2 * np.array(products), rtol=1e-9)


@pytest.mark.parametrize(("years", "n_steps"), [(0.3, 1), (7, 84), (40, 8)])
def test_hull_whites_law_reprices_the_curve_with_no_error_from_the_step(years, n_steps):
    mean, covariance = whole_step(hull_white(), years, n_steps)
    assert np.exp(covariance[1, 1] / 2 - mean[1]) == pytest.approx(CURVE.discount(years), rel=1e-7)


def test_one_long_step_draws_rate_and_integral_from_their_joint_law():
    engine = Vasicek().engine(VASICEK, 0.03)
    drawn = rfrate.scenarios(engine, 10, 0.1, [], n_paths=40_000, seed=1)
    mean, covariance = whole_step(engine, 10, 120)
    gaps = np.c_[drawn.short_rate[:, 1], -np.log(drawn.deflators[:, 1])] - mean
    assert standard_errors(gaps, 0).max() < 4
    assert standard_errors(gaps[:, :, None] * gaps[:, None], covariance).max() < 4


def test_hull_whites_yields_are_quantlibs():
    ql = pytest.importorskip("QuantLib")
    flat = ql.FlatForward(0, ql.NullCalendar(), 0.04, ql.Actual365Fixed())
    peer = ql.HullWhite(ql.YieldTermStructureHandle(flat), 0.05, 0.01)
    curve = rfrate.YieldCurve({1: 0.04, 30: 0.04}, units="decimal")
    engine = HullWhite(curve=curve).engine({"beta": 0.05, "sigma": 0.01})
    drawn = rfrate.scenarios(engine, 8, 1, ["3 Mo", 10], n_paths=3, seed=1)
    for (path, year, column), ours in np.ndenumerate(drawn.yields):
        term = drawn.maturities[column]
        price = peer.discountBond(float(year), year + term, drawn.short_rate[path, year])
        assert ours == pytest.approx(-np.log(price) / term, abs=1e-9)


def test_a_users_gaussian_model_gets_the_exact_law():
    ours, theirs = (
        rfrate.scenarios(cls().engine(VASICEK, 0.03, -0.2), 5, 2, [1, 10], n_paths=50, seed=1)
        for cls in (Vasicek, Handwritten)
    )
    np.testing.assert_allclose(theirs.deflators, ours.deflators, rtol=1e-10)
    np.testing.assert_allclose(theirs.yields, ours.yields, atol=1e-6)


def test_a_drift_with_a_kink_is_not_taken_for_gaussian():
    class Cushioned(Handwritten):
        def drift(self, r, t, p):
            return super().drift(r, t, p) + 20 * np.maximum(-r, 0)

    engine = Cushioned().engine({**VASICEK, "alpha": 0.0}, 0.0)
    drawn = rfrate.scenarios(engine, 2, 1, [], n_paths=1000, seed=1)
    assert drawn.short_rate[:, -1].mean() > 0.005


def test_the_measures_differ_by_the_risk_premium():
    engine = Vasicek().engine(VASICEK, 0.03, risk_premium=-0.2)
    real, neutral = (
        rfrate.scenarios(engine, 10, 1, [5], measure, 2000, seed=1)
        for measure in ("real-world", "risk-neutral")
    )
    assert standard_errors(real.short_rate[:, -1], 0.04 - 0.01 * np.exp(-3)) < 4
    lift = 0.2 * 0.012 / 0.3 * -np.expm1(-0.3 * real.times)
    np.testing.assert_allclose(neutral.short_rate, real.short_rate + lift, atol=1e-12)
    np.testing.assert_allclose(real.yields[:, 0], engine.yield_curve([5]).item())


@pytest.mark.parametrize("premium", [0.0, -0.1])
def test_cir_without_the_feller_condition_has_its_exact_law(premium):
    engine = CIR().engine({"kappa": 0.1, "theta": 0.1, "sigma": 0.5}, 0.05, premium)
    drawn = rfrate.scenarios(engine, 2, 1, [], n_paths=3000, seed=1)
    beta = 0.1 + 0.5 * premium
    scale = 0.25 * -np.expm1(-2 * beta) / (4 * beta)
    law = stats.ncx2(4 * 0.01 / 0.25, 0.05 * np.exp(-2 * beta) / scale, scale=scale)
    assert stats.kstest(drawn.short_rate[:, -1], law.cdf).pvalue > 0.001


def test_a_scheme_gives_the_three_halves_model_its_law():
    engine = ThreeHalves().engine({"alpha": 0.4, "beta": 8.0, "sigma": 2.0}, 0.03)
    drawn = rfrate.scenarios(engine, 2, 1, [], n_paths=5000, seed=1)
    scale = 4 * -np.expm1(-0.8) / (4 * 0.4)  # 1/r is a square-root process
    law = stats.ncx2(4 * (8 + 4) / 4, np.exp(-0.8) / 0.03 / scale, scale=scale)
    assert stats.kstest(1 / drawn.short_rate[:, -1], law.cdf).pvalue > 0.001


@pytest.mark.parametrize("cls", [HullWhite, rfrate.BlackKarasinski])
def test_percent_and_decimals_give_one_set(cls):
    percent = rfrate.YieldCurve(ZERO_RATES, units="percent")
    sigma = 0.01 if cls is HullWhite else 0.2
    scaled = {"beta": 0.05, "sigma": 100 * sigma if cls is HullWhite else sigma}
    engines = cls(curve=percent, units="percent").engine(scaled), hull_white(cls, sigma=sigma)
    big, small = (rfrate.scenarios(each, 2, 2, [3], n_paths=20, seed=1) for each in engines)
    assert (big.units, small.units) == ("percent", "decimal")
    np.testing.assert_allclose(big.deflators, small.deflators, rtol=1e-8)
    np.testing.assert_allclose(big.short_rate, 100 * small.short_rate, atol=1e-6)
    np.testing.assert_allclose(big.yields, 100 * small.yields, atol=1e-6)


@pytest.mark.parametrize("cls", [Vasicek, CIR])
def test_a_daily_bayesian_fit_steps_by_years_and_carries_its_uncertainty(cls):
    fit = cls(daily_rates(), units="percent", seed=1).fit()
    drawn = rfrate.scenarios(fit, 4, 1, [10], "real-world", 4000)
    r0 = fit.model.sample.values[-1]
    law = fit.model.exact_transition(fit.model.as_params(fit.draws), 4.0)
    means, spreads = law.moments(r0, 0.0)
    squares = (drawn.short_rate[:, -1] - means.mean()) ** 2
    assert standard_errors(squares, means.var() + np.mean(spreads**2)) < 4
    without = fit.model.exact_transition(Params(fit.params.to_dict()), 4.0).moments(r0, 0.0)[1]
    assert squares.mean() > 1.15 * without**2
    np.testing.assert_allclose(drawn.yields[:, 0], fit.yield_curve([10]).item())


def test_a_subclasses_own_transition_moves_the_paths():
    class Calm(Vasicek):
        def exact_transition(self, p, dt):
            return LinearGaussian.solving(p.alpha, p.beta, p.sigma / 2, dt)

    engine = Calm(dt=1 / 12).engine(VASICEK, 0.03)
    drawn = rfrate.scenarios(engine, 1, 52, None, "real-world", 2000, seed=1)
    wanted = 0.006 * np.sqrt(-np.expm1(-0.6) / 0.6)
    assert drawn.short_rate[:, -1].std() == pytest.approx(wanted, rel=0.07)
    with pytest.raises(rfrate.RfRateError, match="measure='real-world'"):
        rfrate.scenarios(engine, 1)


def test_a_subclasses_own_simulate_makes_the_paths():
    class Floored(Vasicek):
        def simulate(self, params, first_value, size):
            return np.maximum(super().simulate(params, first_value, size), 0.03)

    engine = Floored(dt=1 / 52).engine(VASICEK, 0.03)
    drawn = rfrate.scenarios(engine, 1, 12, [], "real-world", 1500, seed=1)
    assert drawn.short_rate.min() == 0.03
    assert len(np.unique(drawn.deflators[:, -1])) > 1100
    integral = np.trapezoid(drawn.short_rate, drawn.times).mean()
    assert -np.log(drawn.deflators[:, -1]).mean() == pytest.approx(integral, abs=1e-4)
    with pytest.raises(rfrate.SettingError, match="steps_per_year=52"):
        rfrate.scenarios(engine, 1, 252, [], "real-world")
    with pytest.raises(rfrate.SettingError, match="own simulate"):
        rfrate.scenarios(Floored(dt=1 / 52).engine(VASICEK, 0.03, -0.1), 1)


def test_a_simulate_that_would_repeat_each_batch_is_refused():
    class Fixed(Vasicek):
        def simulate(self, params, first_value, size):
            return np.random.default_rng(0).normal(first_value, 0.01, (self.n_paths, size))

    with pytest.raises(rfrate.SimulationError, match="ignores the model's seed"):
        rfrate.scenarios(Fixed().engine(VASICEK, 0.03), 5, 1, [], "real-world")


def test_paths_that_leave_the_equations_range_are_refused():
    class Root(Handwritten):
        def diffusion(self, r, t, p):
            return p.sigma * np.sqrt(r)

    engine = Root().engine({**VASICEK, "sigma": 0.6}, 0.01)
    with pytest.raises(rfrate.SimulationError, match="positive_rates"):
        rfrate.scenarios(engine, 2, 1, [], "real-world", seed=1)


def test_a_premium_gives_hull_white_a_real_world():
    engine = HullWhite(curve=CURVE).engine({"beta": 0.05, "sigma": 0.01}, risk_premium=-0.2)
    real, neutral = (
        rfrate.scenarios(engine, 10, 1, [], measure, 5, seed=1)
        for measure in ("real-world", "risk-neutral")
    )
    lift = 0.2 * 0.01 / 0.05 * -np.expm1(-0.05 * real.times)
    np.testing.assert_allclose(neutral.short_rate, real.short_rate + lift, atol=1e-12)


STEPWISE = {"beta": {1.3: 0.3, 30: 0.02}, "sigma": {0.7: 0.004, 2.1: 0.015, 30: 0.008}}


def test_parameters_that_change_within_a_step_keep_the_law_exact():
    def decay(start):
        return np.exp(-0.3 * max(1.3 - start, 0) - 0.02 * (3 - max(start, 1.3)))

    pieces = ((0, 0.7, 0.004), (0.7, 1.3, 0.015), (1.3, 2.1, 0.015), (2.1, 3, 0.008))
    variance = sum(s**2 * integrate.quad(lambda u: decay(u) ** 2, a, b)[0] for a, b, s in pieces)
    mean, covariance = whole_step(hull_white(**STEPWISE), 3, 3)
    assert covariance[0, 0] == pytest.approx(variance, rel=1e-9)
    assert np.exp(covariance[1, 1] / 2 - mean[1]) == pytest.approx(CURVE.discount(3), rel=1e-7)


def test_a_model_with_parts_gives_real_world_paths_of_its_own_process():
    model = Vasicek(dt=1 / 252, shocks=rfrate.StudentT(), n_paths=4000, seed=2)
    engine = model.engine({**VASICEK, model.names[-1]: 3.0}, 0.03)
    daily = rfrate.scenarios(engine, 1 / 12, 252, measure="real-world")
    assert daily.yields.shape == (4000, 22, 0)
    assert stats.kurtosis(np.diff(daily.short_rate), axis=None) > 5
    monthly = rfrate.scenarios(engine, 1 / 12, 12, measure="real-world")
    np.testing.assert_allclose(monthly.short_rate, daily.short_rate[:, ::21])
    np.testing.assert_allclose(monthly.deflators, daily.deflators[:, ::21])
    for options in ({}, {"measure": "real-world", "maturities": [1]}):
        with pytest.raises(rfrate.SettingError, match="measure='real-world' and no maturities"):
            rfrate.scenarios(engine, 1, **options)


def test_simulated_paths_keep_to_the_datas_uneven_steps():
    class Clock(Vasicek):
        def simulate(self, params, first_value, size):
            years = self.sample.future_step_lengths(size).cumsum()
            return np.tile(first_value + years, (self.n_paths, 1))

    rates = daily_rates()
    model = Clock(rates[rates.index.day_of_week < 2], units="percent")
    drawn = rfrate.scenarios(model.engine(VASICEK, 0.0), 3, 12, [], "real-world", 1)
    np.testing.assert_allclose(drawn.short_rate[0], drawn.times, atol=2.01 / 252)
    np.testing.assert_allclose(-100 * np.log(drawn.deflators[0]), drawn.times**2 / 2, atol=1e-4)


def test_a_transition_written_for_one_step_alone_is_taken_at_that_step():
    class Monthly(Vasicek):
        def exact_transition(self, p, dt):
            return super().exact_transition(p, 1 / 12)

    drawn = rfrate.scenarios(Monthly(dt=1 / 12).engine(VASICEK, 0.03), 1, 4, [], seed=1)
    wanted = 0.012 * np.sqrt(-np.expm1(-0.6) / 0.6)
    assert drawn.short_rate[:, -1].std() == pytest.approx(wanted, rel=0.1)
