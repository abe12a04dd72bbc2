"""The formulas for bonds and options, against QuantLib and against sixty digits."""

from itertools import product

import mpmath
import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

from rfrate import CIR, HoLee, HullWhite, Merton, PricingError, SettingError, Vasicek, YieldCurve
from tests.pricing.market import largest_gap, made_up_curve

TERMS = [0.1, 1.0, 5.0, 10.0, 30.0]
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}
TODAY, DAY_COUNT = ql.Date(1, 1, 2030), ql.Actual360()


def vasiceks():
    grid = product([-0.005, 0.05], [0.05, 0.5, 2.0], [0.02, 0.06], [0.005, 0.02], [0.0, -0.3])
    for r0, kappa, theta, sigma, premium in grid:
        peer = ql.Vasicek(r0, kappa, theta, sigma, -premium)  # its λ has the other sign
        yield Vasicek(), (kappa * theta, kappa, sigma), r0, premium, peer


def cirs():
    for r0, kappa, theta, sigma in product([0.01, 0.05], [0.2, 0.5, 2], [0.03, 0.06], [0.05, 0.1]):
        peer = ql.CoxIngersollRoss(r0, theta, kappa, sigma)
        yield CIR(), (kappa * theta, kappa, sigma), r0, 0.0, peer


def flat(rate):
    """Both libraries' curves. They interpolate differently, so only a flat one is the same."""
    peer = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAY_COUNT))
    return YieldCurve({1: rate, 30: rate}, units="decimal"), peer


def hull_whites():
    for rate, beta, sigma in product([-0.005, 0.02, 0.06], [0.03, 0.3, 1.5], [0.005, 0.02]):
        curve, handle = flat(rate)
        yield HullWhite(curve=curve), (beta, sigma), rate, 0.0, ql.HullWhite(handle, beta, sigma)


def sloped(shape):
    """A curve, and QuantLib's through its discount factors at every quarter."""
    curve = made_up_curve(shape)
    dates = [TODAY + 90 * quarter for quarter in range(125)]
    peer = ql.DiscountCurve(dates, list(curve.discount(np.arange(125) / 4)), DAY_COUNT)
    return curve, ql.YieldTermStructureHandle(peer)


def sloped_hull_whites():
    for shape, beta, sigma in product(["normal", "inverted", "negative"], [0.03, 1], [0.005, 0.02]):
        curve, handle = sloped(shape)
        peer = ql.HullWhite(handle, beta, sigma)
        yield HullWhite(curve=curve), (beta, sigma), curve.short_rate, 0.0, peer


@pytest.mark.parametrize("grid", [vasiceks, cirs, hull_whites])
def test_bonds_agree_with_quantlib(grid):
    ours, theirs = [], []
    for model, params, r0, premium, peer in grid():
        ours.append(model.bond_price(params, r0, TERMS, premium))
        theirs.append([peer.discountBond(0.0, term, r0) for term in TERMS])
    assert largest_gap(ours, theirs) < 1e-10


@pytest.mark.parametrize("grid", [vasiceks, cirs, hull_whites])
def test_future_bonds_agree_with_quantlib(grid):
    ours, theirs, rates = [], [], [0.01, 0.07]
    for model, params, _, premium, peer in grid():
        ours.append(model.future_bond_prices(params, rates, TERMS, premium, after=2))
        theirs.append([[peer.discountBond(2.0, 2 + term, r) for term in TERMS] for r in rates])
    assert largest_gap(ours, theirs) < 1e-10


@pytest.mark.parametrize("grid", [vasiceks, cirs, hull_whites, sloped_hull_whites])
def test_bond_options_agree_with_quantlib(grid):
    ours, theirs = [], []
    for model, params, r0, premium, peer in grid():
        for expiry, maturity in [(0.25, 1.0), (2.0, 5.0), (5.0, 20.0)]:
            near, far = model.bond_price(params, r0, [expiry, maturity], premium)
            for strike, kind in product(far / near * np.array([0.97, 1, 1.01]), KINDS):
                terms = (expiry, maturity, strike)
                ours.append(
                    model.bond_option_price(params, r0, *terms, kind=kind, risk_premium=premium)
                )
                theirs.append(peer.discountBondOption(KINDS[kind], strike, expiry, maturity))
    assert largest_gap(ours, theirs) < 1e-10


@pytest.mark.parametrize("grid", [vasiceks, cirs, sloped_hull_whites])
def test_caps_and_floors_agree_with_quantlib(grid, monkeypatch):
    monkeypatch.setattr(ql.Settings.instance(), "evaluationDate", TODAY)
    handle = sloped("normal")[1]
    index = ql.IborIndex(
        "", ql.Period(90, ql.Days), 0, ql.USDCurrency(), ql.NullCalendar(),
        ql.Unadjusted, False, DAY_COUNT, handle,
    )  # fmt: skip
    leg = ql.IborLeg([1.0], ql.Schedule([TODAY + 90 * n for n in range(1, 21)]), index, DAY_COUNT)
    ours, theirs = [], []
    for (model, params, r0, premium, peer), strike in product(grid(), [0.02, 0.05]):
        for price, contract in [(model.cap_price, ql.Cap), (model.floor_price, ql.Floor)]:
            instrument = contract(leg, [strike])
            instrument.setPricingEngine(ql.AnalyticCapFloorEngine(peer, handle))
            ours.append(price(params, r0, 5, strike, risk_premium=premium))
            theirs.append(instrument.NPV())
    assert largest_gap(ours, theirs) < 1e-10


@pytest.mark.parametrize(
    ("cls", "r0", "kappa", "theta", "sigma", "years", "premium", "price"),
    [
        (Vasicek, 0.05, 1e-8, 0.03, 0.01, 10, 0, 0.616724219765),
        (CIR, 0.03, 0.1, 0.05, 1e-10, 10, 0, 0.688268752814),
        (CIR, 0.03, 30, 0.05, 0.1, 30, 0, 0.223280819901),
        (CIR, 0.05, 0.1, 0.1, 0.5, 10, 0, 0.723687625316),
        (Vasicek, 0.03, 0.15, 0.025, 0.012, 10, 0, 0.765744662775),
        (Vasicek, 0.03, 0.15, 0.025, 0.012, 10, -0.2, 0.708900297134),
    ],
)
def test_prices_that_broke_other_libraries(cls, r0, kappa, theta, sigma, years, premium, price):
    params = {"kappa": kappa, "theta": theta, "sigma": sigma}
    assert largest_gap(cls().bond_price(params, r0, years, premium), price) < 1e-9


def test_cir_in_percent_is_the_same_model():
    percent = CIR(units="percent").bond_price({"kappa": 3.2, "theta": 8.1, "sigma": 2.3}, 5, TERMS)
    decimal = CIR().bond_price({"kappa": 3.2, "theta": 0.081, "sigma": 0.23}, 0.05, TERMS)
    assert largest_gap(percent, decimal) < 1e-14


def textbook_vasicek(alpha, beta, sigma, r, tau):
    b = -mpmath.expm1(-beta * tau) / beta
    long_yield = alpha / beta - sigma**2 / (2 * beta**2)
    return long_yield * (b - tau) - sigma**2 * b**2 / (4 * beta) - b * r


def textbook_cir(alpha, beta, sigma, r, tau):
    gamma = mpmath.sqrt(beta**2 + 2 * sigma**2)
    below = (gamma + beta) * mpmath.expm1(gamma * tau) + 2 * gamma
    a = 2 * alpha / sigma**2 * (mpmath.log(2 * gamma / below) + (gamma + beta) * tau / 2)
    return a - 2 * mpmath.expm1(gamma * tau) / below * r


@pytest.mark.parametrize(("cls", "textbook"), [(Vasicek, textbook_vasicek), (CIR, textbook_cir)])
def test_no_digits_are_lost_at_extreme_parameters(cls, textbook):
    exponents = np.random.default_rng(0).uniform([-6, -10, -10, -3], [-1, 2, -1.3, 1.7], (300, 4))
    ours, exact = [], []
    for *params, tau in 10**exponents:
        ours.append(np.log(cls().bond_price(params, 0.04, tau)))
        with mpmath.workdps(60):
            exact.append(float(textbook(*map(mpmath.mpf, (*params, 0.04, tau)))))
    assert largest_gap(ours, exact) < 1e-11


@pytest.mark.parametrize("premium", [-1.0, -2.0, -5.0])
def test_cir_holds_where_the_premium_undoes_its_mean_reversion(premium):
    with mpmath.workdps(60):
        given = [map(mpmath.mpf, (0.01, 0.2 + premium * 0.1, 0.1, 0.04, tau)) for tau in TERMS]
        exact = [float(textbook_cir(*each)) for each in given]
    assert (
        largest_gap(np.log(CIR().bond_price((0.01, 0.2, 0.1), 0.04, TERMS, premium)), exact) < 1e-11
    )


def test_merton_has_its_textbook_price():
    tau = np.array(TERMS)
    exact = np.exp(-0.03 * tau - (0.001 + 0.2 * 0.01) * tau**2 / 2 + 0.01**2 * tau**3 / 6)
    assert largest_gap(Merton().bond_price((0.001, 0.01), 0.03, tau, -0.2), exact) < 1e-14


def test_a_ho_lee_option_is_its_payoff_integrated_over_a_lognormal_bond():
    curve = made_up_curve("inverted")
    near, far = curve.discount([2, 7])
    spread = 0.01 * 5 * 2**0.5
    bond = stats.lognorm(spread, scale=far / near * np.exp(-(spread**2) / 2))
    expected = near * integrate.quad(bond.sf, 0.8, 3)[0]
    price = HoLee(curve=curve).bond_option_price([0.01], curve.short_rate, 2, 7, 0.8)
    assert price == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("cls", [Vasicek, CIR])
@pytest.mark.parametrize(("sigma", "expiry"), [(1e-10, 2), (0.05, 0), (0.05, 5)])
def test_an_option_without_uncertainty_is_worth_its_exercise(cls, sigma, expiry):
    params = (0.02, 0.5, sigma)
    near, far = cls().bond_price(params, 0.03, [expiry, 5])
    for strike in (0.7, 1.1):
        put = cls().bond_option_price(params, 0.03, expiry, 5, strike, kind="put")
        assert put == pytest.approx(max(strike * near - far, 0), abs=1e-12)


def test_a_short_cir_call_deep_in_the_money_is_worth_its_exercise():
    """QuantLib's χ² series underflows here, and it gives zero."""
    given = ((0.015, 0.5, 0.03), 0.05)
    near, far = CIR().bond_price(*given, [0.25, 1])
    assert CIR().bond_option_price(*given, 0.25, 1, 0.94) == pytest.approx(far - 0.94 * near, 1e-10)


def test_a_cap_less_a_floor_is_a_swap_under_a_shift_and_in_percent():
    model, terms = CIR(units="percent", shift=2.0), {"frequency": 2, "start": 1}
    given = ((1.5, 0.4, 0.6), -0.5)
    bonds = model.bond_price(*given, np.arange(2, 9) / 2)
    swap = bonds[0] - bonds[-1] - 0.01 / 2 * bonds[1:].sum()
    cap, floor = model.cap_price(*given, 4, 1, **terms), model.floor_price(*given, 4, 1, **terms)
    assert min(cap, floor) > 1e-3
    assert cap - floor == pytest.approx(swap, abs=1e-14)


def test_a_shift_leaves_a_normal_models_options_as_they_were():
    params = {"kappa": 0.3, "theta": 0.03, "sigma": 0.01}
    plain, shifted = (Vasicek(shift=x).cap_price(params, 0.02, 5, 0.03) for x in (0, 0.04))
    assert shifted == pytest.approx(plain, abs=1e-14)


@pytest.mark.parametrize(
    ("method", "terms", "options", "error", "message"),
    [
        ("bond_option_price", (5, 2, 0.9), {}, PricingError, "before the option expires"),
        ("bond_option_price", (1, 2, 0), {}, SettingError, "strike must be above zero"),
        ("bond_option_price", (1, 2, 0.9), {"kind": "cal"}, SettingError, "'call', 'put'"),
        ("cap_price", (0.25, 0.03), {}, PricingError, "no period"),
        ("floor_price", (2, -5), {}, PricingError, "Check its units"),
    ],
)
def test_an_impossible_contract_is_refused(method, terms, options, error, message):
    with pytest.raises(error, match=message):
        getattr(Vasicek(), method)((0.02, 0.5, 0.01), 0.03, *terms, **options)
