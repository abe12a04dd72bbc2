"""Input that would give a plausible wrong number draws a warning, or is refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import rfrate
from rfrate import Bond, CallableBond, DataWarning, HullWhite, Swaption, YieldCurve
from rfrate.cli.app import run
from tests.scenario_sets.sources import CURVE, hull_white

SHORT = YieldCurve({0.5: 0.043, 1: 0.04, 2: 0.038}, units="decimal")
FILE = "daily-treasury-rates.csv"
QUOTES = pd.DataFrame({"expiry": [1, 2, 5, 5], "tenor": [2, 10, 5, 20], "volatility": 0.01})


def on_short():
    return HullWhite(curve=SHORT).engine([0.05, 0.01])


@pytest.mark.parametrize(
    "call",
    [
        lambda: Bond(30, 0.05).price(SHORT),
        lambda: Bond(30, 0.05).duration(on_short()),
        lambda: rfrate.Portfolio([Bond(1), Bond(30)]).price(SHORT),
        lambda: rfrate.Swap(0, 30, 0.04).par_rate(SHORT),
        lambda: Swaption(1, 9, 0.04).price(on_short()),
        lambda: HullWhite(curve=SHORT).yield_curve([0.05, 0.01], 0.04, [1, 30]),
        lambda: HullWhite(curve=SHORT).cap_price([0.05, 0.01], 0.04, 10, 0.04),
        lambda: rfrate.scenarios(on_short(), 60, 1, [], n_paths=2),
        lambda: rfrate.calibrate_to_market(HullWhite(curve=SHORT), QUOTES, fixed={"beta": 0.05}),
    ],
)
def test_extrapolation_is_said(call):
    with pytest.warns(DataWarning, match="longest maturity quoted today is 2 years"):
        call()


@pytest.mark.filterwarnings("error")
def test_prices_within_the_curve_and_on_their_own_face_draw_no_warning():
    bond = CallableBond(Bond(30, 0.02, face=1000), calls={2: 1000})
    assert 0 < bond.option_adjusted_spread(hull_white(), 0.95 * bond.price(hull_white())) < 0.01
    assert Bond(30, face=1000).yield_to_maturity(240) == pytest.approx(0.048, abs=1e-3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: CallableBond(Bond(30, 0.02, face=1000), calls={2: 100}),
        lambda: CallableBond(Bond(30, face=1000), puts={2: 100}),
        lambda: Bond(30, 0.02, face=1000).option_adjusted_spread(CURVE, 92),
        lambda: Bond(10, 0.04, face=1000).yield_to_maturity(101.25),
    ],
)
@pytest.mark.filterwarnings("ignore:A price of")
def test_a_price_per_100_on_another_face(call):
    with pytest.warns(DataWarning, match="quoted per 100"):
        call()


def test_black_quotes_that_are_left_as_normal():
    quotes = QUOTES.assign(volatility=[0.095, 0.09, 0.085, 0.08])
    with pytest.warns(DataWarning, match="volatility='black'"):
        rfrate.calibrate_to_market(HullWhite(curve=CURVE), quotes, fixed={"beta": 0.05})


def shifted_black_quotes(engine, shift):
    """At the money, Black's price is annuity·rate·(2Φ(σ√T/2) − 1), which inverts by hand."""
    found = []
    for expiry, tenor in zip(QUOTES["expiry"], QUOTES["tenor"], strict=True):
        rate = rfrate.Swap(expiry, tenor, 0.04).par_rate(CURVE)
        annuity = CURVE.discount(expiry + np.arange(1, tenor + 1)).sum()
        share = Swaption(expiry, tenor, rate).price(engine) / annuity / (rate + shift)
        found.append(2 * norm.ppf((1 + share) / 2) / expiry**0.5)
    return QUOTES.assign(volatility=found)


def test_shifted_black_quotes_are_taken():
    quotes = shifted_black_quotes(hull_white(sigma=0.007), 0.02)
    for options, stated in [({"shift": 0.02}, {}), ({}, {"black_shift": 0.02})]:
        market = rfrate.calibrate_to_market(
            HullWhite(curve=CURVE, **options), quotes, "black", **stated
        )
        np.testing.assert_allclose(market.params, [0.05, 0.007], rtol=1e-4)
    option = Swaption(1, 2, rfrate.Swap(1, 2, 0.04).par_rate(CURVE))
    implied = option.implied_volatility(market, "black", black_shift=0.02)
    assert implied == pytest.approx(quotes["volatility"][0], rel=1e-5)
    model = rfrate.BlackKarasinski(curve=CURVE, shift=0.02)
    with pytest.warns(DataWarning, match="taken as unshifted"):
        rfrate.calibrate_to_market(model, quotes[:1], "black", fixed={"beta": 0.05})


def test_a_shock_to_the_curves_file_beside_market_prices(workspace, capsys):
    yields = rfrate.read_curve(FILE, units="percent")
    (yields + 2).to_csv("shocked.csv")
    curve = YieldCurve.from_quotes(yields)
    rows = [f"{years},0.04,{Bond(years, 0.04).price(curve)}" for years in (2, 5, 10)]
    Path("book.csv").write_text("\n".join(["maturity,coupon,price", *rows]))
    assert run(["price", "book.csv", "shocked.csv", "--units", "percent"]) == 0
    assert capsys.readouterr().err.count("which hardly any bond has") == 1
    for command in ("price --params beta=0.05,sigma=0.01", "risk"):
        assert (
            run([*command.split(), "book.csv", FILE, "--units", "percent", "--shift", "0.02"]) == 1
        )
        assert "--shift has no effect" in capsys.readouterr().err


@pytest.mark.parametrize("tau", [0.7, 1.368, 45])
@pytest.mark.parametrize("years", [[2, 3, 5, 7, 10, 20, 30], [0, 1, 2, 2, 5, 10, 10, 30]])
def test_an_exact_nelson_siegel_curve_is_found_wherever_it_is_quoted(years, tau):
    x = np.maximum(years, 1e-12) / tau
    slope = -np.expm1(-x) / x
    yields = pd.Series(4.5 - 3 * slope - 4 * (slope - np.exp(-x)), years)
    curve = YieldCurve.nelson_siegel(yields, "zero", "percent")
    np.testing.assert_allclose(curve.zero_rate(years[1:]), yields.iloc[1:], atol=1e-4)
    if tau == 1.368:
        np.testing.assert_allclose(curve.params, [4.5, -3, -4, tau], atol=1e-3)


def test_repeated_maturities_are_fitted_by_least_squares_on_every_quote():
    years = np.array([0.25, 1, 2, 2, 2, 5, 7, 10, 10, 30])
    yields = pd.Series([3, 3.4, 3.6, 3.9, 3.8, 4.1, 4.0, 4.4, 4.2, 4.5], years)
    *betas, tau = YieldCurve.nelson_siegel(yields, "zero", "percent").params
    slope = -np.expm1(-years / tau) * tau / years
    design = np.column_stack([years**0, slope, slope - np.exp(-years / tau)])
    np.testing.assert_allclose(betas, np.linalg.lstsq(design, yields)[0], atol=1e-5)


def test_an_issue_date_that_may_mean_a_long_first_coupon():
    with pytest.warns(DataWarning, match="short first coupon on 2017-02-28"):
        Bond.from_dates("2017-05-15", "2026-02-28", 0.05, issue="2017-01-17")


def test_a_short_first_period_is_measured_back_from_its_coupon():
    """ICMA's notional period runs from 28 August, although later ones start on the 30th."""
    bond = Bond.from_dates("2025-01-07", "2033-08-30", 0.05, issue="2025-01-07")
    assert bond.cash_flows.iloc[0] == pytest.approx(2.5 * 52 / 184)


def test_a_bond_with_no_day_left_says_so():
    with pytest.raises(rfrate.PricingError, match="no day left"):
        Bond.from_dates("2025-07-30", "2025-07-31", 0.05, "30/360").yield_to_maturity(102.5)


def test_the_help_leaves_out_what_a_command_refuses(capsys):
    assert run(["backtest", "--help"]) == 0
    assert "--load" not in capsys.readouterr().out
    assert run(["fit", "--help"]) == 0
    assert "--load" in capsys.readouterr().out
