"""The accurate density, against exact ones and against the forward equation."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, stats

import rfrate
from rfrate import CEV, CIR, MOU, Likelihood, MaximumLikelihood, Parameter, RfRate, Vasicek
from tests.dynamics.known_densities import (
    MODELS,
    Exponential,
    Hyperbolic,
    SquareRoot,
    ThreeHalves,
    exact,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*at its bound:rfrate.FitWarning")
ML = MaximumLikelihood()
BILLS = rfrate.load_tbill()


def assert_near_exact(cls, rates, within=0.5, **options):
    ours, known = (each(rates, **options).fit(ML) for each in (cls, exact(cls)))
    assert (ours.density, known.density) == ("lamperti", "exact")
    assert ours.log_likelihood == pytest.approx(known.log_likelihood, abs=within)
    assert (abs(ours.params - known.params) < 0.2 * known.table["std"]).all()
    assert ours.pit.to_numpy() == pytest.approx(known.pit.to_numpy(), abs=0.01)


def in_decimals(rates):
    decimals = rates / 100
    decimals.attrs = {"units": "decimal"}
    return decimals


@pytest.mark.parametrize("cls", MODELS)
def test_on_the_bills_it_is_the_exact_density(cls):
    assert_near_exact(cls, BILLS)
    assert_near_exact(cls, in_decimals(BILLS))


@pytest.mark.parametrize("cls", MODELS)
def test_on_monthly_and_daily_yields_too(cls, treasury, shared_data):
    assert_near_exact(cls, pd.read_csv(shared_data / "fama_bliss_zero_yields.csv")["1M"], dt=1 / 12)
    assert_near_exact(cls, treasury["1 Yr"]["2005":"2014"].dropna())


@pytest.mark.parametrize(
    ("cls", "truth"),
    [
        (SquareRoot, (10, 2, 2)),
        (ThreeHalves, (2, 0.4, 0.4)),
        (Exponential, (3, 2, 0.8)),
        (Hyperbolic, (3, 2, 0.8)),
    ],
)
def test_on_steps_of_half_a_reversion_time(cls, truth):
    options = {"dt": 0.25, "units": "percent"}
    rates = exact(cls)(n_paths=1, seed=1, **options).simulate(truth, 5, 600)[0]
    assert_near_exact(cls, rates, within=1.5, **options)


def test_a_step_of_two_reversion_times_finds_a_grid_that_is_fine_enough():
    model = Hyperbolic(dt=1, units="percent")
    p, r = model.as_params((3, 2, 0.8)), np.tile([0.5, 1, 2, 5], 50)
    known = exact(Hyperbolic)(dt=1, units="percent").transition(p)
    ends = known.sample(r, 0.0, np.random.default_rng(1))
    gaps = model.transition(p).log_density(r, ends, 0) - known.log_density(r, ends, 0)
    assert np.abs(gaps).sum() < 0.01  # the last digit of a printed log-likelihood


def test_without_a_boundary_the_stated_error_is_the_first_term_left_out():
    class Wavy(RfRate):
        parameters = (Parameter("size"),)

        def drift(self, r, t, p):
            return p.size * np.sin(r)

        def diffusion(self, r, t, p):
            return 1.0

    model, r = Wavy(dt=0.25), np.array([1.0, 1.5, 2.0])
    # In a step's standard deviations, the drift is sin r, and its second derivative −(sin r)/4.
    expected = (np.sin(r) / 4) ** 2 * (1 + np.sin(r) ** 2) / 60
    step = model.transition(model.as_params([2]), "lamperti")
    assert step.error(r, 0 * r) == pytest.approx(expected, rel=0.05)


def test_with_uneven_dates_and_a_shift():
    kept = np.random.default_rng(1).random(len(BILLS)) < 0.7
    assert_near_exact(SquareRoot, BILLS[kept] - 1, within=0.05, shift=1.5)
    days = np.random.default_rng(2).integers(20, 90, len(BILLS)).cumsum()
    scattered = BILLS.set_axis(pd.Timestamp("1970") + pd.to_timedelta(days, "D"))
    assert_near_exact(SquareRoot, scattered, within=0.05, shift=0.5)


@pytest.mark.parametrize("in_logs", [False, True])
def test_with_time_in_the_drift_and_the_diffusion(in_logs):
    """x, which is the rate or its logarithm, has a seasonal drift and a growing volatility."""

    class Seasonal(RfRate):
        parameters = (Parameter("beta"),)
        positive_rates = in_logs

        def drift(self, r, t, p):
            pull = np.sin(2 * np.pi * t) - p.beta * (np.log(r) if in_logs else r)
            return r * (pull + (0.2 + 0.1 * t) ** 2 / 2) if in_logs else pull

        def diffusion(self, r, t, p):
            return (0.2 + 0.1 * t) * (r if in_logs else 1)

    def carried(function, power):
        return integrate.quad(lambda s: function(s) * np.exp(-1.5 * power * (0.35 - s)), 0.1, 0.35)[
            0
        ]

    mean = 0.8 * np.exp(-1.5 / 4) + carried(lambda s: np.sin(2 * np.pi * s), 1)
    law = stats.norm(mean, np.sqrt(carried(lambda s: (0.2 + 0.1 * s) ** 2, 2)))
    model, x = Seasonal(dt=0.25), law.ppf([0.001, 0.3, 0.9])
    given = (np.exp(0.8), np.exp(x), 0.1) if in_logs else (0.8, x, 0.1)
    step = model.transition(model.as_params([1.5]))
    assert step.log_density(*given) == pytest.approx(law.logpdf(x) - in_logs * x, abs=1e-3)
    assert step.cdf(*given) == pytest.approx(law.cdf(x), abs=1e-4)


@pytest.mark.parametrize(
    ("model", "params"), [(MOU(dt=0.25), (1.5, 0.6, 0.5)), (CEV(dt=0.25), (1, 0.4, 0.3, 1.3))]
)
def test_built_in_models_agree_with_the_forward_equation(model, params):
    logs, p = np.linspace(-2, 4.5, 651), model.as_params(params)
    r, h = np.exp(logs), logs[1] - logs[0]
    half = (model.diffusion(r, 0, p) / r) ** 2 / 2
    flow = (model.drift(r, 0, p) / r - half) / (2 * h)
    up, down = half / h**2 + flow, half / h**2 - flow
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    chances = linalg.expm(0.25 * generator)[280]
    near = slice(240, 340, 10)
    found = model.log_density(params, r[280], r[near])
    assert found == pytest.approx(np.log(chances[near] / (h * r[near])), abs=0.01)
    normal = model.transition(p, "shoji-ozaki").log_density(r[280], r[near], 0)
    assert np.abs(normal - found).max() > 0.5


def test_it_samples_what_it_gives_the_density_of():
    model = SquareRoot(dt=0.25)
    p = model.as_params((2, 1, 1))
    draws = model.transition(p).sample(np.full(4000, 1.5), 0.0, np.random.default_rng(1))
    assert stats.kstest(model.known(p, 0.25).cdf(1.5, draws, 0), "uniform").pvalue > 0.01


def test_on_the_zero_boundary_it_says_so_and_stays_finite():
    rates = CIR(n_paths=1, dt=1 / 12, seed=1).simulate((0.25, 0.5, 1), 0.5, 600)[0]
    with pytest.warns(rfrate.FitWarning, match="may be off by .* near zero"):
        fit = SquareRoot(rates, dt=1 / 12).fit(ML)
    assert fit.log_likelihood == pytest.approx(CIR(rates, dt=1 / 12).fit(ML).log_likelihood, abs=1)
    with warnings.catch_warnings(action="error", category=rfrate.FitWarning):
        SquareRoot(BILLS).fit(ML)


@pytest.mark.parametrize("cls", [*MODELS, CEV, MOU])
def test_no_wild_parameters_beat_the_maximum(cls):
    fit = cls(BILLS).fit(ML)
    wild = fit.params.to_numpy() * np.random.default_rng(1).lognormal(0, 3, (150, fit.n_params))
    heights = Likelihood(fit.model)(np.abs(wild))
    assert not np.isnan(heights).any() and heights.max() <= fit.log_likelihood + 1e-6


@pytest.mark.parametrize("density", ["lamperti", "euler", "kessler", "shoji-ozaki"])
@pytest.mark.parametrize("cls", [ThreeHalves, Hyperbolic])
def test_the_sums_at_nodes_are_the_sum_of_the_steps(cls, density):
    rng = np.random.default_rng(1)
    model = cls(3 * np.exp(rng.normal(0, 0.02, 900).cumsum()), dt=1 / 252, units="percent")
    likelihood, rows = Likelihood(model, density), rng.uniform(0.1, 0.5, (5, 3))
    assert likelihood.n_terms < 900
    terms = likelihood.terms(rows).cumsum(axis=1)
    assert likelihood(rows) == pytest.approx(terms[:, -1], abs=1e-5)
    expected = (terms[:, [99, 599]] - terms[:, [9]]).T
    assert likelihood.running(rows, np.array([100, 600]), 10) == pytest.approx(expected, abs=1e-5)


def test_an_equation_ties_with_itself_and_never_beats_one_that_nests_it():
    fits = {cls.__name__: cls(BILLS, seed=1).fit() for cls in (CIR, SquareRoot, CEV)}
    with warnings.catch_warnings(action="error"):
        heights = rfrate.compare(fits)["log_likelihood"]
    assert heights[["CIR", "SquareRoot"]].tolist() == pytest.approx([-214.49] * 2, abs=0.01)
    assert heights["CEV"] > heights["CIR"]


def test_on_rates_near_zero_cev_is_still_above_cir(treasury):
    rates = treasury["1 Yr"]["2010":"2014"].dropna()
    assert CEV(rates).fit(ML).log_likelihood >= CIR(rates).fit(ML).log_likelihood


def test_compare_warns_where_the_densities_could_decide_the_order():
    crude = SquareRoot(BILLS).fit(MaximumLikelihood("shoji-ozaki"))
    with pytest.warns(rfrate.FitWarning, match=r"SquareRoot \(shoji-ozaki\) leads CIR .* 18.75"):
        rfrate.compare([CIR(BILLS).fit(ML), crude])
    with warnings.catch_warnings(action="error"):
        rfrate.compare([Vasicek(BILLS).fit(ML), crude])


def test_the_best_density_follows_the_smoothness_of_the_equation():
    def model(drift):
        members = {"parameters": (Parameter("c"),), "diffusion": lambda *_: 1.0}
        return type("Mine", (RfRate,), members | {"drift": lambda _, r, t, p: drift(r, p.c)})(BILLS)

    assert model(lambda r, c: np.tanh(r - c)).best_density() == "lamperti"
    assert model(lambda r, c: np.maximum(r - c, 0)).best_density() == "shoji-ozaki"
    assert model(lambda r, c: np.sign(r - c)).best_density() == "euler"
    with pytest.raises(rfrate.SettingError, match="mean and variance"):
        CEV(BILLS, volatility=rfrate.GARCH()).fit(MaximumLikelihood("lamperti"))


def test_a_jump_is_found_though_a_parameters_range_lies_below_the_rates():
    class Mine(RfRate):
        parameters = (Parameter("c"), Parameter("share", lower=0, upper=1))

        def drift(self, r, t, p):
            return np.sqrt(p.share * (1 - p.share)) * np.sign(p.c - r)

        def diffusion(self, r, t, p):
            return 1.0

    assert Mine(BILLS + 2).best_density() == "euler"


def test_a_backtests_mean_is_the_equations_where_the_drift_is_seasonal():
    class Seasonal(RfRate):
        parameters = (Parameter("sigma", positive=True),)

        def drift(self, r, t, p):
            return 1 - 0.2 * r + 3 * np.sin(2 * np.pi * t)

        def diffusion(self, r, t, p):
            return p.sigma

    rates = pd.Series(np.sin(np.arange(50)), pd.date_range("2000", periods=50, freq="QS"))
    contender = {"Mine": partial(Seasonal, fixed={"sigma": 0.01})}
    rows = rfrate.backtest(rates, contender, window=42, horizon=8, seed=1).forecasts.query(
        "contender == 'Mine'"
    )
    times = 41 / 4 + np.arange(9) / 4
    drift = lambda t, r: Seasonal.drift(None, r, t, None)  # noqa: E731
    solved = integrate.solve_ivp(
        drift, times[[0, -1]], [rates.iloc[41]], t_eval=times[1:], rtol=1e-9
    )
    assert rows["mean"].to_numpy() == pytest.approx(solved.y[0], abs=0.006)
    assert ((rows["lower_50"] < rows["mean"]) & (rows["mean"] < rows["upper_50"])).all()


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
@pytest.mark.parametrize("cls", [rfrate.MOU, rfrate.CEV])
@pytest.mark.parametrize("last", ["2008-09-26", "2009-03-27", "2013-01-28"])
def test_spikes_near_zero_leave_the_likelihood_smooth_and_with_a_maximum(cls, last, treasury):
    model = cls(treasury["3 Mo"].dropna()[:last].iloc[-250:])
    fit = model.fit(rfrate.MaximumLikelihood())
    rows = np.tile(fit.params, (9, 1))
    rows[:, 2] *= np.linspace(0.9, 1.1, 9)
    heights = rfrate.Likelihood(model)(rows)
    assert fit.converged and heights.argmax() == 4 and (np.diff(heights, 2) < 0).all()
