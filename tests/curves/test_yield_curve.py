"""The curve of discount factors, from zero rates and from par yields."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import rfrate
from rfrate import DataWarning, PricingError, YieldCurve
from rfrate.data.maturities import maturity_in_years
from tests.pricing.market import MATURITIES, PAR_YIELDS, largest_gap, made_up_curve, par_yields

every_shape = pytest.mark.parametrize("shape", PAR_YIELDS)


def par_bond_prices(curve, quotes, frequency=2):
    """Per 1 of face, with each schedule written out here: simple interest up to one period."""
    prices = []
    for years, percent in quotes.items():
        period = min(years, 1 / frequency)
        factors = curve.discount(period * np.arange(1, round(years / period) + 1))
        prices.append(percent / 100 * period * factors.sum() + factors[-1])
    return prices


@every_shape
@pytest.mark.parametrize("frequency", [1, 2, 4])
def test_a_bootstrapped_curve_prices_its_par_bonds_at_par(shape, frequency):
    quotes = par_yields(shape)
    curve = YieldCurve.from_par_yields(quotes, units="percent", frequency=frequency)
    assert largest_gap(par_bond_prices(curve, quotes, frequency), 1) < 1e-11
    np.testing.assert_allclose(curve.par_yield(MATURITIES, frequency=frequency), quotes, atol=1e-9)


def test_the_treasurys_curves_price_their_par_bonds_at_par(treasury):
    prices = []
    for _, row in treasury.dropna(how="all").iloc[::150].iterrows():
        curve = YieldCurve.from_par_yields(row, units="percent")
        prices += par_bond_prices(curve, row.dropna().rename(maturity_in_years))
    assert largest_gap(prices, 1) < 1e-11


def test_random_curves_price_their_par_bonds_at_par():
    rng = np.random.default_rng(0)
    for short, long in rng.uniform([-1, 1], [12, 8], (25, 2)):
        smooth = long + (short - long) * np.exp(-MATURITIES / 3)
        quotes = pd.Series(smooth + rng.normal(0, 0.05, len(smooth)), MATURITIES).sample(
            7, random_state=rng
        )
        curve = YieldCurve.from_par_yields(quotes, units="percent")
        assert largest_gap(par_bond_prices(curve, quotes), 1) < 1e-11


@pytest.mark.parametrize(
    ("compounding", "growth"),
    [
        ("continuous", np.exp(0.1)),
        ("simple", 1.1),
        ("annual", 1.05**2),
        ("monthly", (1 + 0.05 / 12) ** 24),
    ],
)
def test_zero_rates_compound_as_stated(compounding, growth):
    curve = YieldCurve({"6 Mo": 4, "2 Yr": 5, 10: 6}, units="percent", compounding=compounding)
    assert curve.discount("2Y") == pytest.approx(1 / growth, rel=1e-14)
    assert curve.zero_rate(2, compounding=compounding) == pytest.approx(5)


@every_shape
def test_forwards_are_continuous_and_add_up_to_the_discount_factors(shape):
    curve, years = made_up_curve(shape), np.linspace(0, 40, 48_001)
    integral = integrate.cumulative_trapezoid(curve.forward_rate(years), years, initial=0)
    assert largest_gap(np.exp(-integral), curve.discount(years)) < 1e-7
    assert largest_gap(*(curve.forward_rate(MATURITIES + h) for h in (-1e-8, 1e-8))) < 1e-8
    assert curve.forward_rate(2, 5) == pytest.approx(np.log(np.divide(*curve.discount([2, 5]))) / 3)
    assert curve.zero_rate(0) == pytest.approx(curve.short_rate)


def test_the_spline_brings_in_no_negative_forward():
    curve = YieldCurve({0.25: 0.02, 0.5: 0.02, 1: 0.03, 2: 1.0, 10: 3.0}, units="percent")
    assert curve.forward_rate(np.linspace(0, 12, 5000)).min() > 0


def test_a_row_of_a_file_brings_its_units_and_date_and_says_what_it_lacks(workspace):
    yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent")
    yields.loc[yields.index[-1], "20 Yr"] = np.nan
    curve = YieldCurve.from_par_yields(yields.iloc[-1])
    assert "on 2024-12-31, percent, continuously compounded (20 Yr not quoted)" in repr(curve)
    assert curve.par_yield("10 Yr") == pytest.approx(yields["10 Yr"].iloc[-1])
    zero, forward, dots = curve.plot().lines
    assert zero.get_ydata()[0] == forward.get_ydata()[0] == pytest.approx(curve.short_rate)
    assert len(dots.get_xdata()) == 11


@pytest.mark.parametrize(
    ("quotes", "units", "message"),
    [
        ({1: 4.0}, None, "units are unknown"),
        ({1: 4.0}, "bp", "Unknown units 'bp'"),
        ({-1: 4.0}, "percent", "-1 is negative"),
        ({0: 4.0}, "percent", "above zero"),
        ({"soon": 4.0}, "percent", "'soon' is not a maturity"),
        ({"12 Mo": 4.0, "1 Yr": 4.1}, "percent", "one maturity twice"),
        ({1: "high"}, "percent", "rate at 1 is 'high'"),
        ({1: np.inf}, "percent", "finite"),
        ({1: np.nan}, "percent", "no rates"),
        ([4.0, 4.1], "percent", "mapping or a Series"),
        ({1: 1.0, 10: 1.0, 11: 40.0}, "percent", "impossible.* at 11 years"),
        ({0.5: -300.0}, "percent", "impossible"),
    ],
)
def test_a_bad_curve_is_refused(quotes, units, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        YieldCurve.from_par_yields(quotes, units=units)


def test_other_mistakes_are_explained():
    with pytest.raises(PricingError, match="loses more than everything"):
        YieldCurve({1: -120}, units="percent", compounding="annual")
    with pytest.warns(DataWarning, match="units='percent'"):
        YieldCurve({1: 4.5}, units="decimal")
    with pytest.raises(PricingError, match="negative"):
        made_up_curve("normal").discount([1, -2])
    with pytest.raises(PricingError, match="end at or after"):
        made_up_curve("normal").forward_rate(5, 2)
