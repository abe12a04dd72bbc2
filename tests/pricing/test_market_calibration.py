"""Calibration to swaption volatilities."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import rfrate
from annexes.benchmarks.quantlib_options import peer_calibration, peer_curve
from rfrate import (
    CIR,
    BlackKarasinski,
    DataWarning,
    FitWarning,
    HoLee,
    HullWhite,
    Swap,
    Swaption,
    Vasicek,
    YieldCurve,
    calibrate_to_market,
)
from rfrate.pricing.volatilities import SwaptionMarket
from tests.pricing.market import largest_gap, made_up_curve
from tests.pricing.test_options import TwoMethods

pytestmark = pytest.mark.filterwarnings("error::rfrate.RfRateWarning")
NORMAL, NEGATIVE = made_up_curve("normal"), made_up_curve("negative")
MATRIX, STRIP = list(product([1, 3, 7], [1, 5, 10])), [(year, 7 - year) for year in range(1, 7)]


def table(pairs, volatility):
    return pd.DataFrame(pairs, columns=["expiry", "tenor"]).assign(volatility=volatility)


def quotes_of(engine, kind, pairs=MATRIX):
    swaptions = [Swaption(*pair, Swap(*pair, 0.0).par_rate(engine)) for pair in pairs]
    return table(pairs, [each.implied_volatility(engine, kind) for each in swaptions])


@pytest.mark.parametrize("kind", ["normal", "black"])
def test_volatilities_and_prices_convert_as_quantlibs_do(kind):
    rng = np.random.default_rng(1)
    expiries, forwards, strikes = rng.uniform([0.1, 0.01, 0.01], [20, 0.06, 0.06], (200, 3)).T
    volatilities = rng.uniform(0.5, 3, 200) * (0.007 if kind == "normal" else 0.3)
    formula = ql.bachelierBlackFormula if kind == "normal" else ql.blackFormula
    sides = np.where(strikes > forwards, ql.Option.Call, ql.Option.Put).tolist()
    prices = np.array([*map(formula, sides, strikes, forwards, volatilities * expiries**0.5)])
    market, is_priced = SwaptionMarket(kind, expiries, forwards, strikes, 1.0), prices > 1e-10
    assert largest_gap(market.prices(volatilities), prices) < 1e-15
    assert largest_gap((market.volatilities(prices) / volatilities)[is_priced], 1) < 1e-7


@pytest.mark.parametrize(
    ("model", "params", "kind"),
    [
        (HullWhite(curve=NORMAL), {"beta": 0.002, "sigma": 0.004}, "normal"),
        (HullWhite(curve=NORMAL), {"beta": 2.5, "sigma": 0.05}, "normal"),
        (HullWhite(curve=NEGATIVE), {"beta": 0.1, "sigma": 0.006}, "normal"),
        (HullWhite(curve=NORMAL, units="percent"), {"beta": 0.1, "sigma": 1.1}, "black"),
        (HoLee(curve=NORMAL), {"sigma": 0.007}, "black"),
        (BlackKarasinski(curve=NORMAL), {"beta": 0.1, "sigma": 0.3}, "black"),
        (BlackKarasinski(curve=NEGATIVE, shift=0.02), {"beta": 0.2, "sigma": 0.4}, "normal"),
    ],
)
def test_the_parameters_that_made_the_quotes_are_recovered(model, params, kind):
    market = calibrate_to_market(model, quotes_of(model.engine(params), kind), kind)
    assert list(market.params.index) == list(params)
    assert largest_gap(market.params / list(params.values()), 1) < 1e-4
    assert market.converged


@pytest.mark.parametrize(
    ("model", "params", "fixed"),
    [
        (CIR(units="percent"), {"alpha": 0.8, "beta": 0.2, "sigma": 0.6}, {}),
        (TwoMethods(), {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}, {"theta": 0.05}),
    ],
)
def test_a_model_without_a_curve_is_fitted_to_one_as_well(model, params, fixed):
    r0 = 0.03 / model.unit
    engine = model.engine(params, r0)
    curve = YieldCurve(engine.yield_curve([1, 2, 4]))
    quotes = quotes_of(engine, "normal", [(1, 1), (1, 3)])
    market = calibrate_to_market(model, quotes, fixed=fixed, curve=curve, r0=r0)
    assert market.params.to_dict() == pytest.approx(params, rel=1e-3)


@pytest.mark.parametrize("kind", ["normal", "black"])
def test_it_agrees_with_quantlib_on_quotes_that_no_parameters_fit(kind):
    model = HullWhite(curve=NORMAL)
    quotes = quotes_of(model.engine((0.06, 0.009)), kind)
    quotes["volatility"] *= np.random.default_rng(1).uniform(0.95, 1.05, len(quotes))
    market = calibrate_to_market(model, quotes, kind)
    theirs = peer_calibration(quotes, peer_curve(NORMAL), kind)
    assert largest_gap(market.params / theirs, 1) < 2e-3
    errors = (quotes_of(model.engine(theirs), kind) - quotes)["volatility"]
    assert 0.01 * quotes["volatility"].mean() < market.rmse <= np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize("cls", [HullWhite, BlackKarasinski])
def test_a_bootstrap_fits_a_coterminal_strip(cls):
    quotes = table(STRIP, np.array([98, 101, 99, 96, 92, 91]) / 1e4)
    market = calibrate_to_market(cls(curve=NORMAL), quotes, fixed={"beta": 0.03}, bootstrap=True)
    assert market.params["sigma"].ends == (1, 2, 3, 4, 5, 6)
    again = cls(curve=NORMAL).engine({"beta": 0.03, "sigma": market.params["sigma"].to_dict()})
    assert largest_gap(quotes_of(again, "normal", STRIP)["volatility"], quotes["volatility"]) < 1e-6


def test_a_bootstrap_finds_beta_too_where_an_expiry_has_several_tenors():
    model, sigma = HullWhite(curve=NORMAL), {1: 0.012, 3: 0.01, 7: 0.008}
    quotes = quotes_of(model.engine((0.1, sigma)), "normal")
    beta, found = calibrate_to_market(model, quotes, bootstrap=True).params
    assert (beta, found.to_dict()) == (pytest.approx(0.1), pytest.approx(sigma))


def test_strikes_frequencies_labels_and_weights_are_used():
    engine = HullWhite(curve=NORMAL).engine((0.1, 0.01))
    swaptions = [Swaption(0.5, 2, 0.015, frequency=2), Swaption(5, 9.5, 0.06), Swaption(2, 5, 0.04)]
    quotes = pd.DataFrame(
        {
            "Expiry": ["6M", "5Y", 2],
            "tenor": [2, 9.5, 5],
            "strike": [0.015, 0.06, 0.04],
            "frequency": [2, None, 1],
            "volatility": np.array([each.implied_volatility(engine) for each in swaptions])
            * [1, 1, 1.1],
            "weight": [1, 1, 1e-9],
        },
        index=["a", "b", "c"],
    )
    market = calibrate_to_market(engine.model, quotes)
    assert list(market.params) == pytest.approx([0.1, 0.01], rel=1e-6)
    assert market.table.loc["c", "market"] == pytest.approx(1.1 * market.table.loc["c", "model"])
    assert swaptions[2].price(market) == pytest.approx(swaptions[2].price(engine))


def test_the_result_prints_and_plots_the_model_beside_the_market():
    quotes = table(MATRIX, np.array([125, 107, 94, 108, 101, 88, 96, 88, 84]) / 1e4)
    market = calibrate_to_market(HullWhite(curve=NORMAL), quotes)
    assert "125.00" in repr(market)
    assert "beta = " in market._repr_html_()
    drawn = np.concatenate([line.get_ydata() for line in market.plot().lines])
    both = 1e4 * market.table[["market", "model"]].to_numpy()
    np.testing.assert_allclose(np.sort(drawn), np.sort(both, axis=None))


@pytest.mark.parametrize(
    ("model", "quotes", "options", "loose"),
    [
        (HullWhite(curve=NORMAL), table([(5, 5)], 0.01), {}, ("beta", "sigma")),
        (HullWhite(curve=NORMAL), table(STRIP, 0.01), {"bootstrap": True}, ("beta",)),
        (
            Vasicek(),
            table([(1, 1), (1, 3)], [0.01, 0.009]),
            {"r0": 0.03, "fixed": {"beta": 0.1}},
            ("alpha",),
        ),
    ],
)
def test_a_parameter_that_the_quotes_do_not_identify_is_named(model, quotes, options, loose):
    with pytest.warns(FitWarning, match=f"do not identify {' and '.join(loose)}:"):
        assert calibrate_to_market(model, quotes, **options).unidentified == loose


@pytest.mark.parametrize(
    ("quotes", "options", "category", "message"),
    [
        (table([(1, 1), (1, 9)], [0.008, 0.009]), {}, FitWarning, "beta is at its bound"),
        (table(MATRIX, [0.01] * 4 + [0.03] + [0.009] * 4), {}, FitWarning, "row 4 .* missed most"),
        (
            table([(4, 2), (5, 1)], [0.01, 0.008]),
            {"bootstrap": True, "fixed": {"beta": 0.01}},
            FitWarning,
            "No sigma fits .* 5 years",
        ),
        (
            table(MATRIX[:3], [0.01, 0.009, 0.008]).assign(strikes=0.04),
            {},
            DataWarning,
            "'strikes' plays no part",
        ),
        (
            table(MATRIX[:3], [0.012, 0.009, 0.007]),
            {"volatility": "black"},
            DataWarning,
            "volatility='normal'",
        ),
    ],
)
def test_a_doubtful_calibration_warns(quotes, options, category, message):
    with pytest.warns(category, match=message):
        calibrate_to_market(HullWhite(curve=NORMAL), quotes, **options)


@pytest.mark.parametrize(
    ("quotes", "options", "message"),
    [
        (table(MATRIX, -0.01), {}, "row 0 .* No price has a volatility of -0.01"),
        (table(MATRIX, 85), {}, "0.008 for 80 basis points"),
        (table(MATRIX, 0.3), {}, "volatility='black'"),
        (table(MATRIX, 30), {"volatility": "black"}, "0.25 for 25%"),
        (table(MATRIX, 0.3), {"volatility": "black"}, "unless both are above zero"),
        (table(MATRIX[:2], [0.01, np.nan]), {}, "row 1 .* missing"),
        (table(MATRIX[:2], [0.01, "high"]), {}, "row 1 is 'high'"),
        (table(MATRIX, 0.01).assign(strike=4), {}, "0.04 for 4%"),
        (table([(0, 5)], 0.01), {}, "expiry and the tenor"),
        (table(MATRIX, 0.01).drop(columns="tenor"), {}, "no column 'tenor'"),
        ([0.01], {}, "must be a DataFrame"),
        (table(MATRIX, 0.01), {"volatility": "lognormal"}, "'normal', 'black'"),
        (table(MATRIX, 0.01), {"fixed": {"gamma": 1}}, "some of beta, sigma"),
        (table(MATRIX, 0.01), {"fixed": {"beta": -1}}, "beta must be above zero"),
        (table(MATRIX, 0.01), {"fixed": {"sigma": 0.01}, "bootstrap": True}, "not fixed"),
        (table(MATRIX, 0.01), {"curve": NORMAL}, "has its curve already"),
    ],
)
def test_a_mistake_is_explained(quotes, options, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        calibrate_to_market(HullWhite(curve=NEGATIVE), quotes, **options)


def test_without_a_curve_forwards_that_run_away_are_said():
    import polars

    volatilities = [0.004, 0.0045, 0.005, 0.0052, 0.0055]
    quotes = {"expiry": [1, 2, 3, 4, 5], "tenor": [5, 4, 3, 2, 1], "volatility": volatilities}
    with pytest.warns(rfrate.FitWarning) as caught:
        rfrate.calibrate_to_market(rfrate.Vasicek(), polars.DataFrame(quotes), r0=0.04)
    assert any("level of rates" in str(each.message) for each in caught)


def test_the_summary_of_a_large_matrix_shows_its_first_and_last_ten_rows():
    model, pairs = HullWhite(curve=NORMAL), list(product(range(1, 9), repeat=2))
    quotes = quotes_of(model.engine({"beta": 0.05, "sigma": 0.01}), "normal", pairs)
    lines = calibrate_to_market(model, quotes).summary().split("\n\n")[1].splitlines()
    rows = [line.split()[:2] for line in lines[1:] if ".." not in line]
    assert [tuple(map(int, row)) for row in rows] == pairs[:10] + pairs[-10:]
