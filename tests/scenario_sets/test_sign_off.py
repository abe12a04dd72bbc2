"""Sampling with less noise, the swaption test, real-world views, and what a report records."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import rfrate
from rfrate import HullWhite, YieldCurve, scenarios
from rfrate.cli.app import run
from rfrate.scenario_sets.swaptions import verdict
from tests.forecasting.made_up import random_curves

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")

CURVE = YieldCurve({1: 3.5, 5: 3.8, 20: 4.2, 60: 4.0}, units="percent")
ENGINE = HullWhite(curve=CURVE).engine({"beta": 0.05, "sigma": 0.01})
TABLE = random_curves(300).set_axis(pd.date_range("2000", periods=300, freq="ME"))
TABLE.attrs["units"] = "percent"
SAMPLINGS = ["sobol", "antithetic"]


def test_sobol_cuts_the_error_fourfold_and_states_it_honestly():
    rows = [
        scenarios(ENGINE, 30, 2, [], n_paths=1024, seed=seed, sampling="sobol")
        .martingale_test()
        .iloc[-1]
        for seed in range(60)
    ]
    rows, beta = pd.DataFrame(rows), 0.05
    variance = (
        1e-4 / beta**2 * (30 + 2 * np.expm1(-30 * beta) / beta - np.expm1(-60 * beta) / 2 / beta)
    )
    error = np.sqrt(((rows["simulated"] - rows["price"]) ** 2).mean())
    assert error < CURVE.discount(30) * np.sqrt(np.expm1(variance) / 1024) / 4
    assert np.sqrt((rows["std_error"] ** 2).mean()) == pytest.approx(error, rel=0.35)
    assert rows["passed"].all()


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_each_scenario_keeps_its_distribution(sampling):
    cir = rfrate.CIR().engine({"kappa": 0.3, "theta": 0.04, "sigma": 0.08}, 0.03)
    last = scenarios(cir, 2, 1, [], n_paths=2048, seed=1, sampling=sampling).short_rate[:, -1]
    scale = 0.08**2 * -np.expm1(-0.6) / 1.2
    exact = stats.ncx2(4 * 0.012 / 0.08**2, 0.03 * np.exp(-0.6) / scale, scale=scale)
    assert stats.kstest(last, exact.cdf).pvalue > 0.01


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_the_martingale_test_still_finds_a_drift(sampling):
    drawn = scenarios(ENGINE, 10, 4, [5], n_paths=1000, seed=1, sampling=sampling)
    assert drawn.martingale_test()["passed"].all()
    drifting = replace(drawn, deflators=drawn.deflators * np.exp(-5e-4 * drawn.times))
    assert not drifting.martingale_test()["passed"].all()


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_one_seed_gives_one_file_on_any_workers(sampling, tmp_path):
    options = {"years": 1, "maturities": [10], "n_paths": 2101, "seed": 1, "sampling": sampling}
    tests = [
        rfrate.write_scenarios(ENGINE, tmp_path / f"{n}.csv", n_jobs=n, **options) for n in (1, 2)
    ]
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "2.csv").read_bytes()
    whole, smaller = scenarios(ENGINE, **options), scenarios(ENGINE, **options | {"n_paths": 5})
    pd.testing.assert_frame_equal(tests[0], whole.martingale_test())
    assert_array_equal(smaller.yields, whole.yields[:5])


def test_sampling_is_refused_where_it_would_do_nothing():
    fit = rfrate.Vasicek(TABLE["3 Mo"], shocks=rfrate.StudentT()).fit(rfrate.MaximumLikelihood())
    with pytest.raises(rfrate.SettingError, match="Leave out sampling="):
        scenarios(fit, 1, measure="real-world", sampling="sobol")


def test_the_swaption_test_passes_on_real_quotes_and_fails_at_a_higher_sigma(shared_data):
    quotes = rfrate.read_volatilities(shared_data / "books" / "vcub_atm.csv", units="bp")
    swaps = rfrate.read_curve(shared_data / "books" / "sofr_swap_bid_ask.csv", series="bid")
    model = HullWhite(curve=YieldCurve.from_quotes(swaps, "par", "percent", "annual"))
    market = rfrate.calibrate_to_market(model, quotes)
    test = scenarios(market, maturities=[], seed=1).swaption_test()
    assert len(test) == 228
    assert test["passed"].all()
    wild = model.engine({"beta": market.params["beta"], "sigma": 1.1 * market.params["sigma"]})
    test = scenarios(wild, maturities=[], seed=1).swaption_test(quotes)
    assert test["matches_model"].all()
    assert not test["passed"].any()


def quotes_off_the_models(factors):
    """Three quotes: the volatilities of ENGINE at the money, times `factors`."""
    rows = [(1, 2), (1, 5), (2, 10)]
    options = [rfrate.Swaption(*row, rfrate.Swap(*row, 0.04).par_rate(CURVE)) for row in rows]
    own = np.array([option.implied_volatility(ENGINE) for option in options])
    return pd.DataFrame(rows, columns=["expiry", "tenor"]).assign(volatility=own * factors)


def test_the_verdict_names_a_quote_that_the_average_hides():
    drawn, quotes = scenarios(ENGINE, 2, 1, [], seed=1), quotes_off_the_models([1.12, 0.7, 1.12])
    named = f"at 1 into 5 years, quoted at {1e4 * quotes['volatility'][1]:.0f} bp where"
    with pytest.warns(rfrate.FitWarning, match=named):
        headline = verdict(drawn.swaption_test(quotes)).splitlines()[0]
    assert "passed on average only" in headline
    assert named in headline
    assert headline.count(" into ") == 1


@pytest.mark.parametrize(("factors", "outcome"), [(1, "passed"), ([1, 0.6, 1], "FAILED")])
def test_no_other_verdict_is_on_average_only(factors, outcome):
    test = scenarios(ENGINE, 2, 1, [], seed=1).swaption_test(quotes_off_the_models(factors))
    assert verdict(test).startswith(f"Swaption test {outcome}: none of 3 ")


def test_the_verdict_says_on_which_side_of_the_market_the_model_lies():
    test = scenarios(ENGINE, 2, 1, [], seed=1).swaption_test(quotes_off_the_models(1 / 1.1))
    assert "10.0% above the market's" in verdict(test)
    assert not test["passed"].any()


def test_a_volatilitys_standard_error_is_that_of_half_a_straddle():
    test = scenarios(ENGINE, 1, 1, [], n_paths=4000, seed=1).swaption_test()
    # The mean of n absolute normal draws has a relative error of √((π/2 − 1)/n).
    expected = test["model"] * np.sqrt((np.pi / 2 - 1) / 4000)
    assert_allclose(test["std_error"], expected, rtol=0.1)


@pytest.mark.parametrize("kind", ["lognormal", "factors"])
def test_simulated_volatilities_are_the_models(kind):
    if kind == "factors":
        source = rfrate.MultiVasicek(TABLE, n_factors=2).fit()
    else:
        source = rfrate.BlackKarasinski(curve=CURVE).engine({"beta": 0.05, "sigma": 0.25})
    test = scenarios(source, 5, 1, [], n_paths=8192, seed=1, sampling="sobol").swaption_test()
    assert test["passed"].all()
    assert (
        abs(test["simulated"] - test["model"]) < 4 * test["std_error"] + 0.01 * test["model"]
    ).all()
    if kind == "lognormal":
        forward = rfrate.Swap(5, 10, 0.04).par_rate(CURVE)
        expected = rfrate.Swaption(5, 10, forward).implied_volatility(source)
        assert test.loc[(5, 10), "model"] == pytest.approx(expected, rel=1e-4)


FITS = {
    "Vasicek": lambda: rfrate.Vasicek(TABLE["3 Mo"], seed=1).fit(),
    "CIR": lambda: rfrate.CIR(TABLE["3 Mo"]).fit(rfrate.MaximumLikelihood()),
    "GARCH": lambda: rfrate.Vasicek(TABLE["3 Mo"], seed=1, volatility=rfrate.GARCH()).fit(),
    "Nelson-Siegel": lambda: rfrate.DynamicNelsonSiegel(TABLE).fit(rfrate.DieboldLi()),
}


@pytest.mark.parametrize("name", FITS)
def test_a_real_world_set_starts_on_the_curve_and_tends_to_its_levels(name):
    options = {"measure": "real-world", "curve": CURVE, "long_run": {1: 0.025, "20Y": "4.5%"}}
    drawn = scenarios(FITS[name](), 50, 1, [1, 20], n_paths=2000, seed=1, floor=0.024, **options)
    assert_allclose(drawn.yields[0, 0], [3.5, 4.2])
    assert drawn.short_rate[0, 0] == pytest.approx(CURVE.short_rate)
    assert np.median(drawn.yields[:, -1], axis=0) == pytest.approx([2.5, 4.5], abs=0.1)
    assert min(drawn.yields.min(), drawn.short_rate.min()) >= 2.4


def test_a_floor_leaves_higher_yields_alone_and_deflators_follow_it():
    engine = rfrate.Vasicek().engine({"kappa": 0.1, "theta": 0.02, "sigma": 0.012}, 0.03)
    free, held = (
        scenarios(engine, 20, measure="real-world", seed=1, floor=x) for x in (None, "-1%")
    )
    assert held.yields.min() >= -0.01 > free.yields.min()
    is_high = free.yields > 0.005
    assert_array_equal(held.yields[is_high], free.yields[is_high])
    assert_allclose(
        -np.log(held.deflators[:, -1]), np.trapezoid(held.short_rate, held.times), atol=0.01
    )
    for options in {"floor": 0.0}, {"long_run": {1: 0.02}}:
        with pytest.raises(rfrate.SettingError, match="risk-neutral set"):
            scenarios(engine, **options)
    with pytest.raises(rfrate.SettingError, match="not above the floor"):
        scenarios(engine, measure="real-world", floor=0.04)


def test_three_factors_meet_the_yardstick(shared_data):
    yields = rfrate.read_curve(shared_data / "treasury_par_yields.csv", units="percent")
    fit = rfrate.MultiVasicek(yields.resample("ME").last()).fit()
    options = {"curve": fit.market_curve, "floor": -0.01, "long_run": {1: 0.025, 20: 0.04}}
    drawn = scenarios(fit, 30, 12, [1, 20], "real-world", 2000, 1, **options)
    short, long = drawn.yields.T
    assert np.quantile(short, 0.995, axis=1).max() < 18
    assert short.min() >= -1
    assert long.min() >= 0
    assert 1.31 < np.median(short[-1]) < 3.35 < np.median(long[-1]) < 4.89
    assert 0.05 < (inverted := (short > long)[241:].mean()) < 0.25
    assert drawn.statistics(yields)["Shares of dates"].iloc[-1, 1] == pytest.approx(inverted)


def test_the_statistics_of_a_history_are_its_own():
    zeros = TABLE.copy()
    zeros.attrs["quotes"] = "zero"
    drawn = scenarios(ENGINE, 5, maturities=[1, 10], n_paths=50, seed=1)
    short, _, shares, volatilities = drawn.statistics(zeros).values()
    assert short.loc["History", "50%"] == pytest.approx(TABLE["1 Yr"].median() / 100)
    assert shares["History"].iloc[-1] == (TABLE["1 Yr"] > TABLE["10 Yr"]).mean()
    moves = TABLE["10 Yr"].diff().shift(-1)[TABLE["10 Yr"].between(3, 8)]
    expected = 100 * moves.std(ddof=0) * 12**0.5
    assert volatilities.loc["10-year yield 3% to 8%", "History"] == pytest.approx(expected)
    assert "History" in drawn.summary(history=zeros)


def test_one_command_gives_a_set_that_its_own_file_can_draw_again(workspace, capsys):
    from pyarrow import parquet

    Path("curve.csv").write_text("Date,1Y,5Y,20Y\n2025-03-31,2.2,2.5,3.1\n")
    Path("quotes.csv").write_text("expiry (bp),2Y,10Y\n1Y,80,70\n5Y,76,66\n")
    usual = ["--horizon", "25y", "--steps-per-year", "1", "--seed", "3", "--sampling", "sobol"]
    first = ["curve.csv", "--units", "percent", "--ufr", "3.3%", "--volatilities", "quotes.csv"]
    files = [
        "--out",
        "set.parquet",
        "--report",
        "set.html",
        "--report",
        "set.xlsx",
        "--save",
        "m.json",
    ]
    assert run(["scenarios", *first, *usual, *files]) == 0, capsys.readouterr()
    assert "Swaption test passed" in Path("set.html").read_text()
    assert run(["scenarios", "--load", "m.json", *usual, "--out", "again.parquet"]) == 0
    written = pd.read_parquet("set.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("again.parquet"), written)
    about = json.loads(parquet.read_schema("set.parquet").metadata[b"rfrate"])
    model = HullWhite(curve=YieldCurve.from_state(about["curve"]), units=about["units"])
    names = "years", "steps_per_year", "maturities", "measure", "n_paths", "seed", "sampling"
    again = scenarios(model.engine(about["parameters"]), **{name: about[name] for name in names})
    assert about["date"] == "2025-03-31"
    assert_allclose(again.deflators.ravel(), written["deflator"])


@pytest.mark.parametrize("model", ["vasicek", "hull-white", "multi-vasicek"])
def test_the_command_starts_any_fit_on_an_extrapolated_curve(workspace, capsys, model):
    TABLE[-60:].to_csv("yields.csv")
    views = ["--measure", "real-world", "--floor", "0", "--long-run", "1:2.5%,20:4%", "--ufr", "3%"]
    own = {"hull-white": ["--risk-premium", "-0.1"], "multi-vasicek": ["--factors", "2"]}
    views += own.get(model, [])
    options = ["--units", "percent", "--horizon", "2y", "--paths", "30", "--maturity", "1,50"]
    files = ["--out", "set.csv", "--report", "set.html"]
    assert run(["scenarios", "yields.csv", "--model", model, *views, *options, *files]) == 0, (
        capsys.readouterr()
    )
    expected = YieldCurve.smith_wilson(TABLE, ufr=0.03).zero_rate(50)
    assert pd.read_csv("set.csv")["yield_50y"][0] == pytest.approx(expected)
    assert "History" in Path("set.html").read_text()


def test_the_verdict_on_a_few_groups_measures_gaps_by_the_band():
    curve = rfrate.YieldCurve({1: 3.0, 30: 3.0}, units="percent")
    engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": 0.01})
    text = rfrate.scenarios(engine, 5, 1, [], n_paths=512, seed=1, sampling="sobol").summary()
    assert "of the way to the band's edge" in text
    assert "rest on 4 independent groups" in text


@pytest.mark.usefixtures("without_charts")
def test_the_report_says_how_to_rebuild_the_curve(tmp_path):
    curve = rfrate.YieldCurve({1: 3.0, 30: 3.0}, units="percent")
    engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": 0.01})
    rfrate.write_report(rfrate.scenarios(engine, 1, 1, [], seed=1), tmp_path / "set.html")
    assert "give its entry to YieldCurve.from_state." in (tmp_path / "set.html").read_text("utf-8")
