"""Coupon bonds and portfolios: price, duration and convexity."""

from functools import partial

import numpy as np
import pytest
import QuantLib as ql

import rfrate
from rfrate import Bond, MaximumLikelihood, Portfolio, Vasicek
from tests.cases import BY_NAME
from tests.pricing.market import MATURITIES, PAR_YIELDS, made_up_curve, par_yields

CURVE = made_up_curve("inverted")
HOLDINGS = {Bond(2, 0.045): 40, Bond(6.75, 0.03, seasoned=True): 50, Bond(30, 0.04): -10}


@pytest.mark.parametrize("shape", PAR_YIELDS)
def test_par_bonds_are_worth_par(shape):
    curve = made_up_curve(shape)
    prices = [
        Bond(years, percent / 100).price(curve) for years, percent in par_yields(shape).items()
    ]
    np.testing.assert_allclose(prices, np.full(len(MATURITIES), 100), atol=1e-9)


@pytest.mark.parametrize("frequency", [1, 2, 4])
def test_a_seasoned_bond_agrees_with_quantlib(frequency):
    today, days = ql.Date(15, 3, 2030), ql.Thirty360(ql.Thirty360.BondBasis)
    schedule = ql.MakeSchedule(ql.Date(15, 1, 2028), ql.Date(15, 1, 2037), ql.Period(frequency))
    peer = ql.FixedRateBond(0, 100, schedule, [0.035], days, ql.Unadjusted)
    rate = ql.InterestRate(0.05, days, ql.Continuous, ql.Annual)
    bond = Bond(6 + 10 / 12, 0.035, frequency=frequency, seasoned=True)
    curve, measure = rfrate.YieldCurve({1: 0.05}, units="decimal"), ql.BondFunctions

    price = bond.price(curve)
    assert bond.accrued_interest == pytest.approx(peer.accruedAmount(today))
    assert price - bond.accrued_interest == pytest.approx(measure.cleanPrice(peer, rate, today))
    assert bond.duration(curve) == pytest.approx(
        measure.duration(peer, rate, ql.Duration.Modified, today)
    )
    assert bond.convexity(curve) == pytest.approx(measure.convexity(peer, rate, today))
    assert bond.yield_to_maturity(price) == pytest.approx(frequency * np.expm1(0.05 / frequency))


def test_duration_and_convexity_are_the_response_to_a_parallel_shift():
    portfolio, h = Portfolio(HOLDINGS), 1e-5
    down, level, up = (
        portfolio.price(lambda t, x=x: CURVE.discount(t) * np.exp(-x * t)) for x in (-h, 0, h)
    )
    assert portfolio.duration(CURVE) == pytest.approx((down - up) / (2 * h) / level, rel=1e-6)
    assert portfolio.convexity(CURVE) == pytest.approx((down + up - 2 * level) / h**2 / level, 1e-5)


def test_a_portfolio_is_the_sum_of_its_holdings():
    portfolio = Portfolio(HOLDINGS)
    table = portfolio.table(CURVE)
    assert portfolio.price(CURVE) == pytest.approx(table["value"].sum())
    assert portfolio.duration(CURVE) == pytest.approx(
        np.average(table["duration"], weights=table["value"])
    )
    assert Portfolio([Bond(3), (Bond(3), 2)]).cash_flows.to_dict() == {3.0: 300.0}


def test_a_fit_discounts_as_its_model_does():
    rates, bond = BY_NAME["Vasicek"].rates(), Bond(2, 0.06, frequency=1)
    fit = Vasicek(rates).fit(MaximumLikelihood())
    expected = fit.bond_price([1, 2], -0.3) @ [6, 106]
    assert bond.price(fit, risk_premium=-0.3) == pytest.approx(expected)
    discount = partial(fit.model.bond_price, fit.params, rates.iloc[-1], risk_premium=-0.3)
    assert bond.price(discount) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Bond(-1), "negative"),
        (lambda: Bond(0), "repaid"),
        (lambda: Bond(5, 4.5), "0.045 for 4.5%"),
        (lambda: Bond(5, frequency=0), "frequency"),
        (lambda: Bond(5).yield_to_maturity(1e60), "No yield"),
        (lambda: Bond(5).price(par_yields("normal")), "from_par_yields"),
        (lambda: Bond(5).price(CURVE, risk_premium=-0.2), "is for a fit"),
        (lambda: Bond(5).price(lambda t: t * np.nan), "finite discount factor"),
        (lambda: Bond(5).risk(CURVE, 10), "needs a fitted model"),
        (lambda: Portfolio([]), "empty"),
        (lambda: Portfolio([(5, 0.04)]), "A holding is"),
        (lambda: Portfolio([Bond(5), (Bond(5), -1)]).duration(CURVE), "which is zero"),
    ],
)
def test_a_mistake_is_explained(mistake, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        mistake()
