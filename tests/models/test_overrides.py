"""Each member that a subclass may override shows in fits, forecasts, backtests and commands."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfrate
from examples.card_style import Momentum
from rfrate import CEV, CIR, MOU, Forecast, Merton, MSECalibration, RfRate, Vasicek, backtest
from rfrate.cli.app import run
from rfrate.dynamics.transitions import LinearGaussian
from tests.cases import BY_NAME

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
RATES = BY_NAME["Vasicek"].rates(70)
SPLIT = {"window": 60, "horizon": 5, "step": 5, "seed": 1, "n_paths": 100}


class Drift(Vasicek):
    def drift(self, r, t, p):
        return p.alpha - p.beta * r + 3.0 * (t > 0.23)


class Diffusion(Vasicek):
    def diffusion(self, r, t, p):
        return p.sigma * (1 + 30 * (t > 0.23)) + 0 * r


class Start(Vasicek):
    def naive_estimates(self):
        return {"alpha": 9.0, "beta": 1.0, "sigma": 3.0}


class Loss(Vasicek):
    def mse(self, params):
        return (params["sigma"] - 1) ** 2

    def search_box(self, start):
        return {"sigma": (0.1, 2.0)}


class Gradient(Vasicek):
    def mse_gradient(self, params):
        return np.array([0, 0, 2 * (params["sigma"] - 1) * self.dt])


class Box(Merton):
    def search_box(self, start):
        return {"sigma": (1.0, 2.0)}


class Mode(Merton):
    default_mode = "M"

    def search_box(self, start):
        return {"sigma": (1.0, 2.0)}

    def mse_gradient(self, params):
        return Merton.mse_gradient(self, params)


class Calibrate(Vasicek):
    def calibrate(self, learning_rate, n_calibrations):
        return {"alpha": 0.05, "beta": 1.0, "sigma": 100 * learning_rate * n_calibrations / 100}


class Future(Vasicek):
    def estimate_future_rates(self, learning_rate=0.01, n_calibrations=100, size=40, mode=None):
        return Forecast(np.linspace(-1, 1, 50)[:, None] + np.zeros(size), self.sample)


class Simulate(Vasicek):
    def simulate(self, params, first_value, size):
        return np.linspace(-1, 1, 50)[:, None] + np.zeros(size)


class OwnTransition(Vasicek):
    def exact_transition(self, p, dt):
        return LinearGaussian.solving(p.alpha, p.beta, 100 * p.sigma, dt)


class OwnDensity(Vasicek):
    def log_density(self, params, r_from, r_to):
        p = self.as_params(params)
        mean, variance = r_from + (p.alpha - p.beta * r_from) * self.dt, 1e4 * p.sigma**2 * self.dt
        return -((r_to - mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2


class Derived:
    def derived(self, p):
        return {"twice": 2 * p.sigma}


class OwnFit(Vasicek):
    def fit(self, estimator=None):
        return super().fit(estimator or rfrate.LeastSquares())


class PricingDrift(Vasicek):
    def pricing_drift(self, r, t, p, risk_premium=0.0):
        return self.drift(r, t, p) + 0.01 * p.beta


class BondPrice(Vasicek):
    def bond_price(self, params, r0, maturity, risk_premium=0.0):
        return super().bond_price(params, r0, maturity) * np.exp(-0.01 * np.asarray(maturity))


class FuturePrices(Vasicek):
    def future_bond_prices(self, params, rates, maturities, risk_premium=0.0, *, after=0.0):
        plain = Vasicek().future_bond_prices(params, rates, maturities, after=after)
        return plain * np.exp(-0.01 * np.asarray(maturities))


BEYOND = [OwnTransition, OwnDensity, Derived, OwnFit, PricingDrift, BondPrice, FuturePrices]
IN_THE_FIT = [Start, Loss, Gradient, Box, Mode, Calibrate]
EVERY = [Drift, Diffusion, *IN_THE_FIT, Future, Simulate]
named = {"ids": lambda cls: cls.__name__}


def is_wild(lower, upper):
    """The rates move by 0.0013 a step, so a parent's five-step band stays within 0.03 to 0.07."""
    return np.min(lower) < 0.02 or np.max(upper) > 0.08


@pytest.mark.parametrize("cls", [Vasicek, Merton], **named)
def test_the_parents_are_tame(cls):
    _, upper, lower = cls(RATES, 100, seed=1).fit(MSECalibration()).forecast(5)
    assert not is_wild(lower, upper)


@pytest.mark.parametrize("cls", IN_THE_FIT, **named)
def test_in_a_fit(cls):
    assert cls(RATES, 100, seed=1).fit(MSECalibration()).params["sigma"] > 0.25


@pytest.mark.parametrize("cls", EVERY, **named)
def test_in_a_forecast(cls):
    model = cls(RATES[:58], 100, seed=1)
    for _, upper, lower in (
        model.estimate_future_rates(size=5),
        model.fit(MSECalibration()).forecast(5),
    ):
        assert is_wild(lower, upper)


@pytest.mark.parametrize("estimator", [None, MSECalibration()], ids=repr)
@pytest.mark.parametrize("cls", EVERY, **named)
def test_in_a_backtest(cls, estimator):
    result = backtest(RATES[:63], {"Mine": (cls, estimator)}, **SPLIT | {"window": 58})
    mine = result.forecasts.query("contender == 'Mine'")
    assert is_wild(mine["lower"], mine["upper"])


@pytest.mark.parametrize("cls", EVERY, **named)
def test_in_the_commands(cls, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RATES[:63].to_csv("rates.csv")
    common = ["rates.csv", "--model", f"{__name__}:{cls.__name__}", "--paths", "100", "--seed", "1"]
    until = ["--until", f"{RATES.index[57]:%Y-%m-%d}", "--horizon", "5"]
    assert run(["forecast", *common, *until, "--out", "ahead.csv"]) == 0
    assert (
        run(["backtest", *common, "--window", "58", "--horizon", "5", "--forecasts", "all.csv"])
        == 0
    )
    for made in (
        pd.read_csv("ahead.csv"),
        pd.read_csv("all.csv").query(f"contender == {cls.__name__!r}"),
    ):
        assert is_wild(made["lower"], made["upper"])
    if cls in IN_THE_FIT:
        assert run(["fit", *common, "--out", "fit.csv"]) == 0
        assert pd.read_csv("fit.csv", index_col=0).loc["sigma", "estimate"] > 0.25
        assert run(["simulate", *common, "--horizon", "5", "--out", "paths.csv"]) == 0
        assert pd.read_csv("paths.csv", index_col=0).iloc[-1].std() > 0.02


def test_the_result_says_how_each_was_fitted():
    ml = rfrate.MaximumLikelihood()
    result = backtest(RATES, [Vasicek, Future, Gradient, (Calibrate, ml)], **SPLIT)
    assert result.methods.to_dict() == {
        "Vasicek": "Bayes()",
        "Future": "MSECalibration(), with its own estimate_future_rates",
        "Gradient": "MSECalibration() in mode G, with its own mse_gradient",
        "Calibrate MaximumLikelihood": "MaximumLikelihood(), not by its own calibrate",
    }
    assert "Vasicek: fitted by Bayes()." in str(result)


def test_the_default_fit_says_that_it_leaves_an_override_out():
    with pytest.warns(rfrate.FitWarning, match=r"does not call the calibrate.*MSECalibration"):
        assert Calibrate(RATES, seed=1).fit().draws is not None
    fit = Future(RATES, seed=1).fit(rfrate.MaximumLikelihood())
    with pytest.warns(rfrate.FitWarning, match="does not call the estimate_future_rates"):
        fit.forecast(2)


@pytest.mark.parametrize("kind", ["paths", "triple", "point"])
def test_an_own_forecast_may_be_paths_the_thesis_triple_or_a_point(kind):
    class Mine(Vasicek):
        def estimate_future_rates(self, size):
            paths = np.full((3, size), 99.0)
            return {"paths": paths, "triple": (paths, paths[0] + 1, paths[0] - 2), "point": 99}[
                kind
            ]

    mine = backtest(RATES, Mine, **SPLIT).forecasts.query("contender == 'Mine'")
    expected = [99, 97, 100] if kind == "triple" else [99, 99, 99]
    assert (mine[["mean", "lower", "upper"]] == expected).all(axis=None)


def test_an_own_forecast_may_fit_the_model_and_is_applied_once():
    class Raised(Vasicek):
        def estimate_future_rates(
            self, learning_rate=0.01, n_calibrations=None, size=40, mode=None
        ):
            return Forecast(self.fit(MSECalibration()).forecast(size).paths + 1, self.sample)

    model, plain = (
        Raised(RATES, 100, seed=1),
        Vasicek(RATES, 100, seed=1).estimate_future_rates(size=3),
    )
    for forecast in model.estimate_future_rates(size=3), model.fit(MSECalibration()).forecast(3):
        np.testing.assert_allclose(forecast.paths, plain.paths + 1)


def test_a_setting_that_an_override_cannot_take_is_refused():
    with pytest.raises(rfrate.SettingError, match=r"Calibrate\.calibrate takes no mode"):
        Calibrate(RATES).fit(MSECalibration("G"))


def test_an_override_outlives_a_later_change_of_the_equation():
    class Both(Diffusion, Calibrate):
        pass

    assert Both(RATES).fit(MSECalibration()).params["sigma"] == 1


@pytest.mark.parametrize("cls", [Merton, Vasicek, CIR, MOU, CEV], **named)
def test_each_of_the_five_has_its_own_members_and_they_agree_with_the_general_ones(cls):
    members = {"drift", "diffusion", "naive_estimates", "mse_gradient", "calibrate"}
    assert members | {"estimate_future_rates"} <= vars(cls).keys()
    model = cls(RATES, 100, seed=1)
    general = RfRate.calibrate(model, mode="G")
    np.testing.assert_allclose(model.calibrate(mode="G"), general)
    expected = model.simulate(general, RATES.iloc[-1], 4)
    np.testing.assert_allclose(model.estimate_future_rates(size=4, mode="G").paths, expected)


@pytest.mark.parametrize("mode", ["G", "M"])
def test_the_thesis_backtest_is_one_call_and_one_command(mode, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RATES[:25].to_csv("rates.csv")
    result = backtest(RATES[:25], mode=mode, window=20, horizon=5, seed=1, n_paths=40)
    assert result.methods.to_dict() == dict.fromkeys(
        ["Merton", "Vasicek", "CIR", "MOU", "CEV"], f"MSECalibration(mode='{mode}')"
    )
    options = f"--mode {mode} --window 20 --horizon 5 --seed 1 --paths 40 --out table.csv"
    assert run(["backtest", "rates.csv", *options.split()]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("table.csv", index_col=0), result.table)


def test_a_mode_that_no_contender_can_take_is_refused():
    with pytest.raises(rfrate.SettingError, match="mode='G' is for models"):
        backtest(RATES, rfrate.forecast, mode="G", **SPLIT)


def test_the_examples_gradient_is_that_of_its_loss():
    model, theta = Momentum(RATES, 50, seed=1), np.array([0.02, 0.05])
    expected = [(model.mse(theta + h) - model.mse(theta - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(model.mse_gradient(theta), expected, rtol=1e-6)


def test_a_forecast_that_ignores_an_own_density_warns():
    from scipy import stats

    def with_density(degrees):
        class Mine(Vasicek):
            def log_density(self, params, r_from, r_to):
                alpha, beta, sigma = params
                mean = r_from + (alpha - beta * r_from) * self.dt
                return stats.t.logpdf(r_to, degrees, mean, sigma * self.dt**0.5)

        return Mine(RATES, seed=1).fit(rfrate.MaximumLikelihood())

    with pytest.warns(rfrate.FitWarning, match="log_density of its own"):
        with_density(3).forecast(5)
    nearly_normal = with_density(1e4)
    with warnings.catch_warnings(action="error"):
        nearly_normal.forecast(5)


def test_what_cannot_call_an_override_says_so():
    class Spread(Vasicek):
        def bond_price(self, params, r0, maturity, risk_premium=0.0):
            return super().bond_price(params, r0, maturity) * np.exp(-0.02 * np.asarray(maturity))

    fit = Future(RATES, 200, seed=1).fit(MSECalibration())
    with pytest.warns(rfrate.FitWarning, match="Risk simulates"):
        rfrate.Bond(0.5, 0.04).risk(fit, 2)
    with pytest.warns(rfrate.FitWarning, match="scenario set simulates"):
        rfrate.scenarios(fit, 1, measure="real-world")
    with pytest.warns(rfrate.RfRateWarning, match="does not reprice its bonds"):
        rfrate.scenarios(Spread().engine([0.02, 0.5, 0.01], 0.04), 5, n_paths=10)


def test_the_manual_lists_just_the_overrides_that_are_tested_here():
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text("utf-8")
    table = page.split("| Override |")[1].split("\n\n")[0]
    listed = re.findall(r"`(\w+)", "".join(re.findall(r"^\|([^|]*)", table, re.M)))
    tested = {name for cls in EVERY + BEYOND for name in vars(cls) if name[0] != "_"}
    assert {*listed, "drift", "diffusion"} == tested


@pytest.mark.parametrize("cls, density", [(OwnTransition, "exact"), (OwnDensity, "euler")])
def test_a_distribution_a_hundred_times_as_wide_needs_a_hundredth_of_sigma(cls, density):
    plain = Vasicek(RATES, seed=1).fit(rfrate.MaximumLikelihood(density))
    own = cls(RATES, seed=1).fit(rfrate.MaximumLikelihood())
    assert 100 * own.params["sigma"] == pytest.approx(plain.params["sigma"], rel=1e-3)
    if cls is OwnTransition:
        np.testing.assert_allclose(own.pit, plain.pit, atol=1e-3)
        np.testing.assert_allclose(own.forecast(3).paths, plain.forecast(3).paths, rtol=1e-3)


def test_an_own_simulation_draws_the_scenarios():
    class Raised(Vasicek):
        def simulate(self, params, first_value, size):
            return super().simulate(params, first_value, size) + 0.05

    fit = Raised(RATES, seed=1).fit(rfrate.MaximumLikelihood())
    drawn = rfrate.scenarios(fit, 1, maturities=[], n_paths=50, measure="real-world", seed=1)
    assert drawn.short_rate[:, -1].mean() == pytest.approx(RATES.mean() + 0.05, abs=0.01)


@pytest.mark.parametrize("parent", [Vasicek, CIR, CEV, rfrate.HullWhite], **named)
@pytest.mark.parametrize("estimator", [rfrate.MaximumLikelihood(), rfrate.Bayes(200)], ids=repr)
def test_a_derived_quantity_is_shown_and_tested(parent, estimator):
    fit = type("Mine", (Derived, parent), {})(RATES, seed=1).fit(estimator)
    assert "twice" in fit.summary()
    np.testing.assert_allclose(fit.test({"twice": 0.05}), fit.test({"sigma": 0.025}), rtol=1e-5)


def test_an_own_fit_serves_backtests_and_commands(tmp_path):
    result = backtest(RATES, {"Own": OwnFit, "Named": (Vasicek, rfrate.LeastSquares())}, **SPLIT)
    pd.testing.assert_frame_equal(result.params["Own"], result.params["Named"])
    RATES.to_csv(source := tmp_path / "rates.csv")
    options = ["--model", f"{__name__}:OwnFit", "--out", str(out := tmp_path / "fit.csv")]
    assert run(["fit", str(source), *options]) == 0
    expected = Vasicek(RATES).fit(rfrate.LeastSquares()).params
    np.testing.assert_allclose(pd.read_csv(out)["estimate"][:3], expected, rtol=1e-6)


def test_own_prices_are_those_of_engines_and_instruments():
    params, plain, bond = [0.02, 0.5, 0.01], Vasicek(), rfrate.Bond(5, 0.0)
    higher = bond.price(plain.engine([0.025, 0.5, 0.01], 0.04))
    assert bond.price(PricingDrift().engine(params, 0.04)) == pytest.approx(higher, rel=1e-6)
    spread = bond.price(plain.engine(params, 0.04), spread=0.01)
    assert bond.price(BondPrice().engine(params, 0.04)) == pytest.approx(spread)
    later = [
        cls().engine(params, 0.04).future_bond_prices([0.03], [5], after=1)
        for cls in (FuturePrices, Vasicek)
    ]
    np.testing.assert_allclose(later[0], later[1] * np.exp(-0.05))
