"""Odd coupons, ex-dividend days, yields to call, running swaps and floaters, beside QuantLib."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import rfrate
from rfrate import Bond, CallableBond, FloatingRateNote, Swap

COUNTS = {
    "act/act": lambda schedule: ql.ActualActual(ql.ActualActual.ISMA, schedule),
    "30/360": lambda _: ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": lambda _: ql.Thirty360(ql.Thirty360.USA),
    "30E/360": lambda _: ql.Thirty360(ql.Thirty360.European),
    "act/360": lambda _: ql.Actual360(),
}
CURVE = rfrate.YieldCurve({0.25: 5.0, 1: 4.6, 3: 4.0, 10: 4.4, 30: 4.8}, units="percent")


def day(text):
    return ql.DateParser.parseISO(text)


def schedule(start, end, frequency, first=None):
    usual = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    first = [day(first)] if first else []
    return ql.Schedule(day(start), day(end), ql.Period(frequency), *usual, *first)


@pytest.fixture(autouse=True)
def _restore_quantlib():
    with ql.SavedSettings():
        yield
    ql.IndexManager.instance().clearHistories()


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize(
    ("today", "issue", "first", "maturity"),
    [
        ("2017-05-15", "2017-01-17", "2017-08-31", "2026-02-28"),
        ("2017-02-01", "2017-01-17", "2017-08-31", "2026-02-28"),
        ("2023-12-04", "2023-10-11", "2024-01-31", "2034-01-31"),
        ("2023-12-04", "2023-11-16", "2024-10-22", "2043-10-22"),
        ("2025-03-31", "2020-08-31", "2021-02-28", "2030-08-31"),
    ],
)
def test_odd_coupons_agree_with_quantlib(today, issue, first, maturity, count):
    ql.Settings.instance().evaluationDate = day(today)
    dates = schedule(issue, maturity, ql.Semiannual, first)
    theirs = ql.FixedRateBond(0, 100, dates, [0.05], COUNTS[count](dates))
    ours = Bond.from_dates(today, maturity, 0.05, count, issue=issue, first_coupon=first)
    amounts = [flow.amount() for flow in theirs.cashflows() if flow.date() > day(today)]
    assert ours.cash_flows.tolist() == pytest.approx([*amounts[:-2], sum(amounts[-2:])], abs=1e-9)
    assert ours.accrued_interest == pytest.approx(theirs.accruedAmount(), abs=1e-9)
    price = ql.BondPrice(98, ql.BondPrice.Clean)
    expected = theirs.bondYield(price, theirs.dayCounter(), ql.Compounded, 2, day(today), 1e-13)
    assert ours.yield_to_maturity(98, clean=True) == pytest.approx(expected, abs=1e-9)


def test_a_first_coupon_that_cannot_be_placed_is_refused():
    with pytest.raises(rfrate.PricingError, match="Give issue="):
        Bond.from_dates("2017-05-15", "2026-02-28", 0.05, first_coupon="2017-08-31")
    with pytest.raises(rfrate.PricingError, match="no whole number of periods"):
        Bond.from_dates("2017-05-15", "2026-02-28", issue="2017-01-17", first_coupon="2017-09-15")


def test_an_ex_dividend_buyer_forgoes_the_coupon():
    cum, ex = (
        Bond.from_dates(today, "2034-09-07", 0.045, ex_dividend_days=6)
        for today in ("2024-08-29", "2024-09-03")
    )
    assert cum.accrued_interest == pytest.approx(2.25 * 175 / 184)
    assert ex.accrued_interest == pytest.approx(-2.25 * 4 / 184)
    assert len(ex.cash_flows) == len(cum.cash_flows) - 1


def test_the_published_figures_of_gilts(shared_data):
    path = shared_data / "books" / "tradeweb_gilts.csv"
    table = pd.read_csv(path).query("Type == 'Conventional'")
    with pytest.warns(rfrate.DataWarning):
        book = rfrate.read_holdings(path, "2023-12-04", skip_unsupported=True)
    bonds = [bond for bond, _ in book.holdings if bond.coupon]
    accrued = np.array([bond.accrued_interest for bond in bonds])
    agrees = np.abs(accrued - table["Accrued Interest"]) < 1e-5
    assert agrees.sum() == 60
    prices = zip(bonds, table["Clean Price"], strict=True)
    yields = np.array([bond.yield_to_maturity(price, clean=True) for bond, price in prices])
    is_long = agrees & [bond.maturity > 1 for bond in bonds] * np.ones(62, bool)
    assert is_long.sum() == 57
    assert np.abs(100 * yields - table["Yield"])[is_long].max() < 1e-4


def test_the_last_period_may_earn_simple_interest():
    bond = Bond.from_dates("2024-08-28", "2024-09-15", 0.0725)
    full = 103.625 / (1 + 0.0795 * 18 / 368)
    assert bond.yield_to_maturity(full, simple_last_period=True) == pytest.approx(0.0795)
    assert bond.yield_to_maturity(full) == pytest.approx(0.08094, abs=5e-6)


def test_yields_to_call_and_to_worst():
    bond = Bond.from_dates("2024-12-31", "2032-06-15", 0.05, "30/360")
    both = CallableBond(bond, calls={"2027-06-15": 102, "2029-09-15": 100})
    dates = schedule("2024-12-15", "2027-06-15", ql.Semiannual)
    called = ql.FixedRateBond(0, 100, dates, [0.05], COUNTS["30/360"](0), ql.Unadjusted, 102)
    terms = called.dayCounter(), ql.Compounded, 2, day("2024-12-31"), 1e-13
    expected = called.bondYield(ql.BondPrice(104, ql.BondPrice.Clean), *terms)
    assert both.yield_to_call(104, clean=True) == pytest.approx(expected, abs=1e-10)
    rate = both.yield_to_call(104, "2029-09-15", clean=True)
    periods = np.r_[1:10, 9.5] - 16 / 180
    by_hand = np.r_[[2.5] * 9, 101.25] @ (1 + rate / 2) ** -periods
    assert by_hand == pytest.approx(104 + bond.accrued_interest)
    assert both.yield_to_worst(104, clean=True) == min(rate, both.yield_to_call(104, clean=True))
    assert both.yield_to_worst(95) == bond.yield_to_maturity(95)


def quantlib_leg(today, dates, frequency, fixing):
    """An index, and a curve with CURVE's discount factors on the dates of the schedule."""
    ql.Settings.instance().evaluationDate = day(today)
    ahead = [date for date in dates if date > day(today)]
    start = max(date for date in dates if date <= day(today))
    years = ((ahead[0] - day(today)) / (ahead[0] - start) + np.arange(len(ahead))) / frequency
    factors = [1.0, *CURVE.discount(years)]
    curve = ql.YieldTermStructureHandle(
        ql.DiscountCurve([day(today), *ahead], factors, ql.Actual360())
    )
    terms = 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, True, ql.Actual360(), curve
    index = ql.IborIndex("index", ql.Period(frequency), *terms)
    index.addFixing(start, fixing)
    return index, curve


@pytest.mark.parametrize("frequency", [1, 4])
@pytest.mark.parametrize("payer", [True, False])
def test_a_running_swap_agrees_with_quantlib(frequency, payer):
    dates, count = schedule("2020-03-20", "2030-03-20", frequency), ql.Actual360()
    index, curve = quantlib_leg("2024-12-31", dates, frequency, 0.052)
    side = ql.Swap.Payer if payer else ql.Swap.Receiver
    theirs = ql.VanillaSwap(side, 1, dates, 0.038, count, dates, index, 0, count)
    theirs.setPricingEngine(ql.DiscountingSwapEngine(curve))
    terms = {"day_count": "act/360", "frequency": frequency}
    ours = Swap.from_dates("2024-12-31", "2030-03-20", 0.038, payer, "5.2%", **terms)
    assert ours.price(CURVE) == pytest.approx(theirs.NPV(), abs=1e-9)
    assert ours.par_rate(CURVE) == pytest.approx(theirs.fairRate(), abs=1e-9)


def test_a_floater_agrees_with_quantlib_and_has_the_duration_of_its_period():
    dates = schedule("2024-10-31", "2027-04-30", 4)
    index, curve = quantlib_leg("2024-12-31", dates, 4, 0.046)
    theirs = ql.FloatingRateBond(
        0, 100, dates, index, ql.Actual360(), ql.Unadjusted, 0, spreads=[0.0015]
    )
    theirs.setPricingEngine(ql.DiscountingBondEngine(curve))
    ours = FloatingRateNote.from_dates(
        "2024-12-31", "2027-04-30", "15bp", 0.046, day_count="act/360"
    )
    assert ours.price(CURVE) == pytest.approx(theirs.NPV(), abs=1e-7)
    assert ours.accrued_interest == pytest.approx(theirs.accruedAmount(), abs=1e-9)
    spread = ours.discount_margin(CURVE, 99.5)
    flows = pd.Series([flow.amount() for flow in theirs.cashflows()][:-1], ours.leg.times)
    flows.iloc[-1] += 100
    assert flows @ (CURVE.discount(flows.index) * np.exp(-spread * flows.index)) == pytest.approx(
        99.5
    )
    with pytest.warns(rfrate.DataWarning, match="taken from today's curve"):
        unfixed = FloatingRateNote.from_dates("2024-12-31", "2027-04-30")
    assert unfixed.clean_price(CURVE) == pytest.approx(100, abs=0.005)
    assert unfixed.duration(CURVE) == pytest.approx(31 / 92 / 4)


def test_a_swap_that_starts_today_is_a_new_one():
    dated = Swap.from_dates("2024-12-31", "2029-12-31", 0.04)
    assert dated.price(CURVE) == pytest.approx(Swap(0, 5, 0.04).price(CURVE), abs=1e-14)


@pytest.mark.parametrize(
    ("start", "fixing"), [("2021-08-03", 0.052), ("2024-11-04", 0.052), ("2027-02-10", None)]
)
@pytest.mark.parametrize(("fixed", "floating"), [(1, 4), (2, 4), (4, 2), (1, 1)])
def test_a_swap_as_it_is_traded_agrees_with_quantlib(start, fixing, fixed, floating):
    today, legs = day("2024-12-31"), [schedule(start, "2030-03-20", n) for n in (fixed, floating)]
    ql.Settings.instance().evaluationDate = today
    clock = COUNTS["act/act"](schedule("2020-03-20", "2030-03-20", fixed))
    days = [today, *sorted({each for leg in legs for each in leg if each > today})]
    factors = CURVE.discount([clock.yearFraction(today, each) for each in days])
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(days, list(factors), ql.Actual360()))
    terms = 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, True, ql.Actual360(), curve
    index = ql.IborIndex("index", ql.Period(floating), *terms)
    if fixing:
        index.addFixing(max(each for each in legs[1] if each <= today), fixing)
    fixed_leg, floating_leg = (legs[0], 0.038, COUNTS["30/360"](0)), (legs[1], index, 0)
    theirs = ql.VanillaSwap(ql.Swap.Payer, 1, *fixed_leg, *floating_leg, ql.Actual360())
    theirs.setPricingEngine(ql.DiscountingSwapEngine(curve))
    terms = {"frequency": fixed, "float_frequency": floating, "float_day_count": "act/360"}
    ours = Swap.from_dates(
        "2024-12-31", "2030-03-20", 0.038, True, fixing, day_count="30/360", start=start, **terms
    )
    assert ours.price(CURVE) == pytest.approx(theirs.NPV(), abs=1e-9)
    assert ours.par_rate(CURVE) == pytest.approx(theirs.fairRate(), abs=1e-9)


def test_a_short_first_period_accrues_from_the_issue():
    note = FloatingRateNote.from_dates(
        "2024-12-31", "2027-04-30", "15bp", 0.046, day_count="act/360", issue="2024-12-11"
    )
    assert note.accrued_interest == pytest.approx(4.75 * 20 / 360)
    assert note.cash_flows.iloc[0] == pytest.approx(100 + 4.75 * 51 / 360)
    ahead = Bond.from_dates("2025-07-11", "2027-07-14", 0.05, issue="2025-07-16")
    assert ahead.accrued_interest == 0
    assert ahead.cash_flows.tolist() == pytest.approx([2.5 * 182 / 184, 2.5, 2.5, 102.5])


def test_terms_that_cannot_be_used_are_refused():
    with pytest.raises(rfrate.PricingError, match="no rate has been fixed yet"):
        Swap.from_dates("2024-12-31", "2030-03-20", 0.04, last_fixing=0.04, start="2026-03-20")
    with pytest.raises(rfrate.PricingError, match="not before the maturity"):
        Swap.from_dates("2024-12-31", "2030-03-20", 0.04, start="2030-03-20")
    for today in "2024-03-17", "2025-03-17":
        with pytest.raises(rfrate.PricingError, match="odd last period"):
            Bond.from_dates(
                today, "2027-10-01", 0.05, issue="2024-01-15", first_coupon="2024-07-15"
            )
