"""A real-world set starts where the market is and stays where rates go, or warns."""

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
