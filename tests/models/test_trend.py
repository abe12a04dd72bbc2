"""A damped trend on any model, and the outliers that a Bayesian forecast puts back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import rfrate
from rfrate import CIR, GARCH, DampedTrend, MaximumLikelihood, Merton, Parameter, StudentT, Vasicek
from rfrate.cli.app import run
from rfrate.dynamics.components.recursion import accumulated

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

TRUTH = {"alpha": 2.0, "beta": 0.5, "sigma": 0.5, "trend_share": 0.55, "trend_memory": 0.15}
ALL = {"trend": DampedTrend(), "volatility": GARCH(), "shocks": StudentT()}


def by_hand(dates, share=0.55, memory=0.15, seed=0):
    """Vasicek's exact steps with Holt's trend: the rates, and the trend of each step."""
    rng, rates, trends = np.random.default_rng(seed), [4.0], [0.0]
    for dt in (
        np.busday_count(*(x.to_numpy("datetime64[D]") for x in (dates[:-1], dates[1:]))) / 252
    ):
        mean = 4 + (rates[-1] - 4) * np.exp(-0.5 * dt)
        rates.append(mean + trends[-1] * dt + 0.5 * np.sqrt(-np.expm1(-dt)) * rng.normal())
        weight = 1 - 0.5 ** (dt / memory)
        trends.append(trends[-1] + weight * (share * (rates[-1] - mean) / dt - trends[-1]))
    return pd.Series(rates, dates), np.array(trends[:-1])


DAYS = pd.bdate_range("1990-01-01", periods=12_000)
UNEVEN = DAYS[DAYS.day_of_week < 2]


@pytest.mark.parametrize("dates", [DAYS, UNEVEN], ids=["even", "uneven"])
def test_the_parameters_are_recovered_and_the_pits_are_uniform(dates):
    rates, trends = by_hand(dates)
    fit = Vasicek(rates, trend=DampedTrend()).fit(MaximumLikelihood())
    assert (abs(fit.params - pd.Series(TRUTH)) < 3 * fit.table["std"]).all()
    assert (
        2 * fit.table.loc["trend_share", "std"] < TRUTH["trend_share"]
    )  # so a trend is told from none
    assert stats.kstest(fit.pit, "uniform").pvalue > 0.01
    true = rfrate.Fit(fit.model, TRUTH, estimator=fit.estimator, covariance=np.eye(5))
    assert_allclose(true.trend, trends, atol=1e-9)
    plain = Vasicek(rates).fit(MaximumLikelihood())
    assert rfrate.compare([plain, fit]).index[0].startswith("Vasicek + DampedTrend")


def test_a_shock_is_followed_by_the_stated_further_move():
    params = {"alpha": 0, "sigma": 1, "trend_share": 0.6, "trend_memory": 0.05}
    paths = Merton(n_paths=20_000, dt=1 / 12, seed=1, trend=DampedTrend()).simulate(params, 0, 30)
    line = stats.linregress(paths[:, 0], paths[:, -1])
    assert line.slope == pytest.approx(1 + 0.6 / 0.4, abs=3 * line.stderr)


def test_a_simulated_trend_fades_at_the_pace_that_the_likelihood_assumes():
    def moves_beyond_the_mean(share):
        model = Vasicek(n_paths=1, dt=1 / 252, seed=1, trend=DampedTrend())
        gaps = np.r_[0, model.simulate(TRUTH | {"trend_share": share}, 4.0, 300)[0] - 4]
        return gaps[1:] - gaps[:-1] * np.exp(-0.5 / 252)

    moves, shocks = moves_beyond_the_mean(0.55), moves_beyond_the_mean(0)
    kept = 0.5 ** (1 / 252 / 0.15)
    trends = signal.lfilter([0, 0.55 * (1 - kept)], [1, -kept], moves)
    assert_allclose(moves - shocks, trends, atol=1e-12)


@pytest.mark.parametrize("model", [Vasicek, CIR])
def test_the_scored_mean_is_that_of_the_paths_without_their_noise(model):
    rates = by_hand(DAYS[:600])[0]
    fit = model(rates, 40_000, seed=1, trend=DampedTrend()).fit(MaximumLikelihood())
    paths = fit.forecast(40).paths[:, -1]
    means = []
    for fit.model.seed in (2, 3):
        fit.model.n_paths = 50
        means.append(fit._expected_rates(fit.forecast(40))[-1])
    assert means[0] == pytest.approx(paths.mean(), abs=3 * stats.sem(paths))
    assert means[0] == pytest.approx(means[1], abs=1e-9)


def test_bayes_finds_next_to_no_trend_where_there_is_none():
    fit = Vasicek(by_hand(DAYS[:4000], share=0)[0], seed=1, trend=DampedTrend()).fit()
    # Over 40 days, it explains under a hundredth of the variance.
    assert (40 / 252 * fit.trend.std()) ** 2 < 0.01 * 0.5**2 * 40 / 252


def test_units_and_a_missing_calendar_change_nothing():
    rates = by_hand(DAYS[:800])[0]
    fits = [
        Vasicek(each, trend=DampedTrend()).fit(MaximumLikelihood())
        for each in (rates, rates / 100, rates.to_numpy())
    ]
    for fit, scale in zip(fits[1:], (100, 252), strict=True):
        assert_allclose(scale * fit.trend, fits[0].trend, atol=0.01 * fits[0].trend.std())


def test_a_users_trend_needs_only_its_update():
    @dataclass(frozen=True)
    class Mine(rfrate.Trend):
        parameters = (Parameter("share", lower=0, upper=1),)

        def update(self, trend, move, years, p):
            return trend + (1 - 0.5 ** (years / 0.15)) * (p.share * move - trend)

    rates, trends = by_hand(DAYS[:300])
    fit = rfrate.Fit(
        Vasicek(rates, trend=Mine()), [2, 0.5, 0.5, 0.55], estimator=None, covariance=np.eye(4)
    )
    assert_allclose(fit.trend, trends, atol=1e-9)


def test_it_is_saved_drawn_and_given_to_commands_but_prices_nothing(tmp_path, capsys):
    fit = CIR(rfrate.load_tbill(), 100, seed=1, **ALL).fit()
    fit.save(tmp_path / "fit.json")
    assert_allclose(rfrate.load(tmp_path / "fit.json").forecast(4).paths, fit.forecast(4).paths)
    assert fit.plot("trend").has_data()
    assert rfrate.scenarios(fit, 2, 4, measure="real-world").short_rate.shape == (100, 9)
    with pytest.raises(rfrate.PricingError, match="DampedTrend"):
        CIR(rfrate.load_tbill(), trend=DampedTrend()).fit(MaximumLikelihood()).bond_price(1)
    assert run(["fit", "--trend", "damped", "--estimator", "ml"]) == 0
    assert "trend_share" in capsys.readouterr().out


@pytest.mark.parametrize("shape", [(5,), (3, 50), (40, 1013), (2, 15, 1000)])
def test_the_recursion_agrees_with_scipys_filter(shape):
    rng = np.random.default_rng(0)
    terms, decay = rng.normal(size=shape), rng.random((*shape[:-1], 1))
    rows = zip(terms.reshape(-1, shape[-1]), decay.ravel(), strict=True)
    expected = np.reshape([signal.lfilter([1], [1, -each], row) for row, each in rows], shape)
    assert_allclose(accumulated(terms, decay), expected, atol=1e-12)
