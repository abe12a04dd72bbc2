"""A real-world set starts where the market is and stays where rates go, or warns."""

import warnings

import numpy as np
import pytest

import rfrate
from rfrate import FitWarning, MaximumLikelihood
from tests.scenario_sets.sources import curve_fit, daily_rates

REAL = {"measure": "real-world", "seed": 1}


@pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")
def test_the_gap_to_todays_curve_fades():
    fit = curve_fit("MultiVasicek", n_factors=2)
    curve = rfrate.YieldCurve({1: 2.0, 5: 5.0, 10: 6.0}, units="percent")
    own, moved = (
        rfrate.scenarios(fit, 50, 1, [1, 30], curve=each, **REAL) for each in (None, curve)
    )
    np.testing.assert_allclose(moved.yields[0, 0], curve.zero_rate([1, 30]))
    np.testing.assert_allclose(moved.yields[:, 25:], own.yields[:, 25:], atol=1e-5)
    fine = rfrate.scenarios(fit, 2, 500, [], n_paths=1, curve=curve, **REAL)
    interest = np.trapezoid(fine.short_rate[0], fine.times) / 100
    assert -np.log(fine.deflators[0, -1]) == pytest.approx(interest, abs=1e-4)


def messages(*arguments, **options):
    with pytest.warns(FitWarning) as caught:
        rfrate.scenarios(*arguments, **REAL, **options)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
def test_sets_from_treasury_bills_say_what_is_wrong_with_them(treasury):
    bills = treasury["3 Mo"].dropna()
    said = messages(rfrate.Vasicek(bills, units="percent", seed=1).fit())
    assert "implied_risk_premium" in said
    assert "a model with a lower limit" in said
    assert "carries a trend on" in messages(
        rfrate.Merton(bills["2022":], units="percent", seed=1).fit()
    )


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
def test_a_written_set_warns_too(tmp_path):
    rising = daily_rates() + np.linspace(0, 9, 750)
    fit = rfrate.Merton(rising, units="percent").fit(MaximumLikelihood())
    with pytest.warns(FitWarning, match="carries a trend on"):
        rfrate.write_scenarios(fit, tmp_path / "set.csv", 30, 1, [], n_paths=50, **REAL)


@pytest.mark.filterwarnings("error")
def test_a_sound_set_draws_no_warning():
    fit = rfrate.CIR(daily_rates(), units="percent").fit(MaximumLikelihood())
    assert rfrate.scenarios(fit, 30, 1, risk_premium=-0.1, **REAL).short_rate.min() > 0


def test_factors_that_start_away_from_the_market_warn_unless_they_are_given_its_curve():
    fit = curve_fit("MultiVasicek", n_factors=1)
    own, market = fit.yield_curve([0.25]).item(), fit.market_curve.zero_rate(0.25)
    said = messages(fit, 1, 1, [0.25, 30])
    assert f"0.25-year yield today is {own:.2f}%, for {market:.2f}%" in said
    with warnings.catch_warnings(action="error"):
        rfrate.scenarios(fit, 1, 1, [0.25], curve=fit.market_curve, **REAL)
        rfrate.scenarios(curve_fit("MultiVasicek", n_factors=3), 1, 1, [0.25], **REAL)


def test_a_view_that_takes_rates_out_of_the_models_range_warns(tmp_path):
    engine = rfrate.CIR().engine({"kappa": 0.2, "theta": 0.04, "sigma": 0.08}, 0.04)
    options = {"years": 30, "steps_per_year": 1, "maturities": [], "n_paths": 200, **REAL}
    with pytest.warns(FitWarning, match="keeps its rate above 0.00%") as caught:
        drawn = rfrate.scenarios(engine, long_run="0.5%", **options)
    assert f"{(drawn.short_rate < 0).mean(axis=0).max():.0%} of the" in str(caught[0].message)
    with pytest.warns(FitWarning, match="long_run= shifts"):
        rfrate.write_scenarios(engine, tmp_path / "set.csv", long_run="0.5%", **options)
    with warnings.catch_warnings(action="error"):
        assert rfrate.scenarios(engine, long_run="0.5%", floor=0, **options).short_rate.min() >= 0
        assert rfrate.scenarios(engine, long_run="5%", **options).short_rate.min() >= 0


def test_a_set_in_decimals_starts_on_a_curve_in_percent():
    engine = rfrate.Vasicek().engine({"kappa": 0.2, "theta": 0.04, "sigma": 0.01}, 0.04)
    curve = rfrate.YieldCurve({1: 2.0, 10: 3.0}, units="percent")
    drawn = rfrate.scenarios(engine, 1, 1, [1, 10], curve=curve, n_paths=2, **REAL)
    assert drawn.yields[0, 0] == pytest.approx([0.02, 0.03])
