"""The arguments of `scenarios`, and the set that comes back."""

import pickle

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import CIR, Vasicek
from tests.scenario_sets.sources import CURVE, VASICEK, daily_rates, hull_white


@pytest.fixture(scope="module")
def drawn():
    return rfrate.scenarios(hull_white(), 2.5, 12, [10, "3 Mo"], n_paths=40, seed=1)


def test_the_table_holds_the_arrays(drawn):
    assert drawn.short_rate.shape == drawn.deflators.shape == (40, 31)
    assert drawn.yields.shape == (40, 31, 2)
    table = drawn.to_frame()
    assert list(table) == ["year", "short_rate", "deflator", "yield_10y", "yield_3m"]
    wanted = [1.5, drawn.short_rate[6, 18], drawn.deflators[6, 18], *drawn.yields[6, 18]]
    assert table.loc[(7, 18)].tolist() == wanted
    assert drawn.martingale_test().index.unique("year").tolist() == [1, 2, 2.5]


@pytest.mark.parametrize("restored", [False, True])
def test_a_set_is_immutable(drawn, restored):
    drawn = pickle.loads(pickle.dumps(drawn)) if restored else drawn
    with pytest.raises(ValueError, match="read-only"):
        drawn.yields[0] = 0
    with pytest.raises(AttributeError):
        drawn.units = "percent"


@pytest.mark.parametrize("cls", [Vasicek, CIR])
def test_a_scenario_depends_on_the_seed_and_its_number_alone(cls):
    def rates(n_paths, maturities=(), seed=1):
        engine = cls().engine(VASICEK, 0.03)
        return rfrate.scenarios(engine, 1, 4, maturities, n_paths=n_paths, seed=seed).short_rate

    many = rates(2300)
    np.testing.assert_array_equal(rates(1001, [1, 5]), many[:1001])
    assert len(np.unique(many[:, -1])) == 2300
    assert not np.isin(rates(1000, seed=2)[:, -1], many).any()


def test_the_seed_is_the_models_or_else_is_recorded():
    seeded = rfrate.scenarios(Vasicek(n_paths=7, seed=4).engine(VASICEK, 0.03), 1)
    assert (seeded.seed, len(seeded.short_rate)) == (4, 7)
    first, second = (rfrate.scenarios(hull_white(), 1, n_paths=3) for _ in range(2))
    assert first.seed != second.seed
    again = rfrate.scenarios(hull_white(), 1, n_paths=3, seed=first.seed)
    np.testing.assert_array_equal(again.yields, first.yields)


@pytest.mark.parametrize("follows_curve", [True, False])
def test_a_market_calibration_is_risk_neutral_unless_it_is_given_a_premium(follows_curve):
    quotes = pd.DataFrame({"expiry": [1, 5, 2], "tenor": [2, 5, 8]})
    quotes["volatility"] = [0.0095, 0.0075, 0.0079]
    if follows_curve:
        market = rfrate.calibrate_to_market(rfrate.HullWhite(curve=CURVE), quotes)
    else:
        market = rfrate.calibrate_to_market(Vasicek(), quotes, curve=CURVE)
    neutral = rfrate.scenarios(market, 2, 1, [5], seed=1)
    assert neutral.yields[0, 0, 0] == pytest.approx(market.engine().yield_curve([5]).item())
    with pytest.raises(rfrate.SettingError, match="give a risk_premium"):
        rfrate.scenarios(market, measure="real-world")
    real = rfrate.scenarios(market, 2, 1, [5], "real-world", seed=1, risk_premium=-0.1)
    beta, sigma = market.params[["beta", "sigma"]]
    lift = 0.1 * sigma / beta * -np.expm1(-beta * real.times)
    np.testing.assert_allclose(neutral.short_rate, real.short_rate + lift, atol=1e-12)


def test_a_fit_takes_a_risk_premium():
    fit = Vasicek(daily_rates(), units="percent").fit(rfrate.MaximumLikelihood())
    drawn = rfrate.scenarios(fit, 1, 1, [10], n_paths=1, risk_premium=-0.3)
    assert drawn.yields[0, 0, 0] == pytest.approx(fit.yield_curve([10], -0.3).item())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": 0}, "above zero"),
        ({"years": 1.1}, "whole number"),
        ({"steps_per_year": 1e9}, "too many"),
        ({"maturities": [0, 1]}, "short rate"),
        ({"maturities": [1, "12 Mo"]}, "twice"),
        ({"maturities": [-1]}, "negative"),
        ({"measure": "Q"}, "'risk-neutral', 'real-world'"),
        ({"measure": "real-world"}, "without a curve"),
        ({"n_paths": 0}, "n_paths"),
        ({"n_paths": 10**11}, "write_scenarios"),
        ({"seed": -1}, "seed"),
        ({"curve": CURVE}, "several factors"),
        ({"source": Vasicek().engine(VASICEK, 0.03), "risk_premium": -0.1}, "premium"),
        ({"source": Vasicek()}, "engine"),
    ],
)
def test_bad_arguments_are_refused_with_the_remedy(arguments, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        rfrate.scenarios(**{"source": hull_white(), **arguments})


def test_the_fans_show_the_sets_own_medians(drawn):
    def median(*arguments, **options):
        return drawn.plot(*arguments, **options).lines[0].get_xydata().T

    np.testing.assert_allclose(median(), [drawn.times, np.median(drawn.short_rate, axis=0)])
    bill = np.median(drawn.yields[..., 1], axis=0)
    np.testing.assert_allclose(median("yield", maturity=0.25)[1], bill)
    terms, curve = median("curve", year=1)
    assert terms.tolist() == [0, 0.25, 10]
    assert curve[1] == pytest.approx(bill[12])
    np.testing.assert_allclose(median("martingale")[1], drawn.martingale_test()["z"][::3])
    with pytest.raises(rfrate.SettingError, match="nearest is 10"):
        drawn.plot("yield", maturity=7)
    with pytest.raises(rfrate.SettingError, match="year= goes with"):
        drawn.plot(year=1)


def test_a_set_prints_its_settings_and_its_test(drawn):
    assert "HullWhite: 40 risk-neutral scenarios to year 2.5, 12 steps a year" in repr(drawn)
    assert "Martingale test passed" in drawn._repr_html_()


def test_a_premium_of_zero_is_a_premium():
    curve = rfrate.YieldCurve({1: 0.03, 10: 0.04}, units="decimal")
    engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": 0.01})
    real = rfrate.scenarios(engine, 2, measure="real-world", risk_premium=0, n_paths=5, seed=1)
    np.testing.assert_allclose(
        real.deflators, rfrate.scenarios(engine, 2, n_paths=5, seed=1).deflators
    )
