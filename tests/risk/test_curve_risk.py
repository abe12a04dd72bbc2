"""Risk on paths of whole curves, key rates, and what one factor cannot measure."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rfrate
from rfrate import Bond, CurveForecast, HoLee, Portfolio, PricingError, Swap, Vasicek, YieldCurve
from tests.forecasting.made_up import random_curves

SLOPE = Portfolio({Bond(2, 0.04): 430, Bond(10, 0.04): -100})
FLY = Portfolio({Bond(2, 0.04): 120, Bond(5, 0.04): -100, Bond(10, 0.04): 28})
CURVE = YieldCurve({1: 3.0, 2: 3.4, 5: 3.7, 10: 4.2}, units="percent")


def flat_curves(rates, today=0.04):
    """Monthly paths of flat zero curves, from `rates` by path and step."""
    history = pd.DataFrame(today, pd.date_range("2024-01-31", periods=3, freq="ME"), [1, 5, 10])
    paths = np.repeat(rates[..., None], 3, axis=2)
    return CurveForecast(paths, history, units="decimal", quotes="zero")


def test_a_zero_coupon_bond_has_the_risk_of_its_lognormal_law():
    rates = stats.norm(0.04, 0.005).ppf((np.arange(10_000) + 0.5) / 10_000)
    risk = Bond(7).risk(flat_curves(np.c_[rates, rates, rates, 0 * rates]), 3, level=0.99)
    today, worst = 100 * np.exp(-0.04 * 7), 100 * np.exp(-6.75 * stats.norm(0.04, 0.005).ppf(0.99))
    assert (risk.price, risk.years) == pytest.approx((today, 0.25))
    assert risk.value_at_risk == pytest.approx(today - worst, rel=1e-3)
    assert_allclose(risk.dv01, np.array([0, 0.6, 0.4]) * 7e-4 * today)


@pytest.mark.parametrize("holding", [Bond(0.3, 0.05), Bond(0.5), FLY, Swap(0, 5, 0.03)])
def test_on_a_curve_that_stands_still_everything_earns_its_rate(holding):
    risk = holding.risk(flat_curves(np.full((100, 6), 0.04)), 6)
    assert_allclose(risk.values, risk.price * np.exp(0.02))


def test_a_payment_is_lent_at_the_rate_of_its_day():
    risk = Bond(1 / 6).risk(flat_curves(np.tile([0.04, 0.1, 0.2, 0.3], (100, 1))), 4)
    assert_allclose(risk.values, 100 * np.exp(0.1 / 6))


def test_each_path_is_priced_on_its_bootstrapped_curve_in_any_units():
    table = random_curves(300)
    future = rfrate.forecast(table, 10, units="percent", seed=1)
    risk, flows = FLY.risk(future, 10), FLY.cash_flows
    curve = YieldCurve.from_quotes(pd.Series(future.paths[3, -1], table.columns), units="percent")
    assert risk.values[3] == pytest.approx(curve.discount(flows.index - 10 / 252) @ flows)
    assert risk.price == pytest.approx(FLY.price(YieldCurve.from_quotes(table, units="percent")))
    decimals = rfrate.forecast(table / 100, 10, units="decimal", seed=1)
    assert_allclose(FLY.risk(decimals, 10).values, risk.values)


def test_a_fit_of_the_whole_curve_serves_through_its_forecast():
    model = rfrate.DynamicNelsonSiegel(random_curves(300), units="percent", seed=1)
    fit = model.fit(rfrate.DieboldLi())
    assert_allclose(FLY.risk(fit, 5).values, FLY.risk(fit.forecast(5), 5).values)


def test_key_rate_durations_split_the_duration():
    assert_allclose(Bond(4).key_rate_durations(CURVE), [0, 4 / 3, 8 / 3, 0], atol=1e-8)
    assert_allclose(Bond(30).key_rate_durations(CURVE, ["10Y", "6M"]), [0, 30], atol=1e-5)
    assert FLY.key_rate_durations(CURVE).sum() == pytest.approx(FLY.duration(CURVE), abs=1e-7)
    with pytest.raises(PricingError, match="price, which is zero"):
        Portfolio(
            [(Bond(2), 1 / Bond(2).price(CURVE)), (Bond(5), -1 / Bond(5).price(CURVE))]
        ).key_rate_durations(CURVE)
    with pytest.raises(PricingError, match="twice"):
        FLY.key_rate_durations(CURVE, [1, "12M"])


def test_payments_far_beyond_the_quotes_draw_a_warning():
    with pytest.warns(rfrate.DataWarning, match="until year 30"):
        Bond(30).risk(flat_curves(np.full((100, 1), 0.04)), 1)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (lambda t: rfrate.forecast(t, 5, units="percent"), {}, "does not reach a horizon of 10"),
        (lambda t: rfrate.forecast(t, 10, units="percent"), {"risk_premium": 1}, "risk_premium"),
        (lambda t: rfrate.forecast(t, 10), {}, "units are unknown"),
        (lambda t: rfrate.forecast(t[["5 Yr"]], 10), {}, "two or more maturities"),
        (lambda t: rfrate.forecast(t.reset_index(drop=True), 10, units="percent"), {}, "no dates"),
        (lambda t: t, {}, "needs a fitted model"),
    ],
)
def test_what_cannot_give_a_risk_says_why(source, options, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        FLY.risk(source(random_curves(50)), 10, **options)


def test_an_option_is_refused_by_name():
    holdings = Portfolio([Bond(5), rfrate.Swaption(1, 4, 0.04)])
    with pytest.raises(PricingError, match="Swaption"):
        holdings.risk(flat_curves(np.full((100, 1), 0.04)), 1)


@pytest.mark.parametrize("part", [{"volatility": rfrate.GARCH()}, {"shocks": rfrate.StudentT()}])
def test_a_process_that_has_no_prices_is_refused(part):
    rates = random_curves(200)["5 Yr"]
    with warnings.catch_warnings(action="ignore"):
        fit = rfrate.Merton(rates, units="percent", **part).fit(rfrate.MaximumLikelihood())
    with pytest.raises(PricingError, match=r"volatility|shocks"):
        Bond(5).risk(fit, 10)


@pytest.mark.filterwarnings("error")
def test_one_factor_warns_of_a_slope_and_a_butterfly_but_not_of_a_bond():
    model = HoLee(random_curves(300)["5 Yr"], curve=CURVE, units="percent", seed=1)
    fit = model.fit(rfrate.MaximumLikelihood())
    for holdings in Bond(5, 0.04), Bond(0.01):
        holdings.risk(fit, 10)
    with pytest.warns(rfrate.DataWarning, match="extrapolated") as caught:
        Portfolio([Bond(2), Bond(30, 0.04)]).risk(fit, 10)
    assert not any("shape" in str(each.message) for each in caught)
    for holdings in SLOPE, FLY:
        with pytest.warns(rfrate.RfRateWarning, match="curve's shape"):
            holdings.risk(fit, 10)


def test_one_factor_warns_where_it_reverts_too_fast_to_move_a_long_yield():
    rates = Vasicek(n_paths=1, dt=1 / 252, seed=1).simulate([0.4, 10, 0.01], 0.04, 2000)[0]
    fit = Vasicek(rates, dt=1 / 252, units="decimal", seed=1).fit(rfrate.MaximumLikelihood())
    with pytest.warns(rfrate.RfRateWarning, match="only 1% of the rate's move"):
        Bond(10).risk(fit, 10)


def test_the_horizon_of_uneven_dates_is_that_of_the_next_ones():
    table = random_curves(501)
    table = table[table.index.day_of_week < 2]  # it ends on a Monday, so Tuesday and Monday follow
    model = HoLee(table["5 Yr"], curve=CURVE, units="percent", seed=1)
    for source in model.fit(rfrate.LeastSquares()), rfrate.forecast(table, 2, units="percent"):
        day, week = (Bond(5).risk(source, horizon) for horizon in (1, 2))
        assert (day.years, week.years) == pytest.approx((1 / 252, 5 / 252))
        assert week.profits.std() / day.profits.std() == pytest.approx(np.sqrt(5), rel=0.2)
