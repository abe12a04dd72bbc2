"""The no-arbitrage models reprice their curve: by formula, by the equation and by simulation."""

import pickle

import numpy as np
import pytest
from scipy import integrate

from rfrate import (
    BlackKarasinski,
    DataWarning,
    FitWarning,
    HoLee,
    HullWhite,
    MaximumLikelihood,
    PricingError,
    YieldCurve,
    read_curve,
)
from tests.pricing.market import PAR_YIELDS, largest_gap, made_up_curve, without_formulas

PARAMS = {
    HoLee: {"sigma": 0.01},
    HullWhite: {"beta": 0.2, "sigma": 0.015},
    BlackKarasinski: {"beta": 0.2, "sigma": 0.3},
}
TOLERANCE = {HoLee: 1e-10, HullWhite: 1e-10, BlackKarasinski: 1e-6}
YEARS = np.array([0.02, 0.25, 0.9, 2, 4.4, 10, 17, 30, 35])
every_model = pytest.mark.parametrize("cls", PARAMS)
pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


@pytest.fixture(params=[*PAR_YIELDS, "2023-07-03"])
def curve(request):
    if request.param in PAR_YIELDS:
        return made_up_curve(request.param)
    row = request.getfixturevalue("treasury").loc[request.param]
    return YieldCurve.from_par_yields(row / 100, units="decimal")


@pytest.fixture
def yields(workspace):
    return read_curve("daily-treasury-rates.csv", units="percent").iloc[-300:]


def on_curve(cls, curve, **options):
    shift = 0.02 if cls.positive_rates and curve.short_rate < 0 else 0.0
    return cls(curve=curve, shift=shift, seed=1, **options)


@every_model
def test_the_curve_is_repriced(cls, curve):
    """A hair from the curve's own rate, so that the model works its prices out."""
    prices = on_curve(cls, curve).bond_price(PARAMS[cls], curve.short_rate + 1e-13, YEARS)
    assert largest_gap(prices, curve.discount(YEARS)) < TOLERANCE[cls]


@every_model
def test_the_pricing_equation_with_the_fitted_drift_gives_the_same_prices(cls, curve):
    with pytest.warns(FitWarning, match="need not reprice"):
        solved = on_curve(without_formulas(cls), curve)
    years = [0.5, 2, 10]
    prices = solved.bond_price(PARAMS[cls], curve.short_rate, years)
    assert largest_gap(prices, curve.discount(years)) < 1e-6


@every_model
def test_future_prices_solve_the_pricing_equation(cls):
    given, curve = (PARAMS[cls], [0.02, 0.08], [1, 5]), made_up_curve("inverted")
    prices = [
        x(curve=curve).future_bond_prices(*given, after=1.5) for x in (cls, without_formulas(cls))
    ]
    assert largest_gap(*prices) < 1e-6


@every_model
def test_simulated_discount_factors_agree_with_the_curve(cls, curve):
    model, r0 = on_curve(cls, curve, n_paths=4000, dt=1 / 52), curve.short_rate
    paths = np.insert(model.simulate(PARAMS[cls], r0, 520), 0, r0, axis=1)
    weeks = np.array([26, 104, 260, 520])
    factors = np.exp(-integrate.cumulative_trapezoid(paths, dx=1 / 52, initial=0)[:, weeks])
    errors = factors.std(axis=0) / 4000**0.5
    assert largest_gap((factors.mean(axis=0) - curve.discount(weeks / 52)) / errors, 0) < 3


@every_model
def test_euler_steps_follow_the_curve_too(cls):
    curve = made_up_curve("inverted")
    model = on_curve(cls, curve, n_paths=4000, dt=0.25)
    given = (PARAMS[cls], curve.short_rate, 4)
    exact, euler = model.simulate(*given), model.simulate(*given, "euler", seed=2)
    errors = exact.std(axis=0) * (2 / 4000) ** 0.5
    assert largest_gap((exact - euler).mean(axis=0) / errors, 0) < 3.5


@every_model
@pytest.mark.parametrize("column", ["3 Mo", "5 Yr"])
def test_a_fit_to_history_reprices_the_last_curve_with_the_same_estimates(
    cls, column, yields, without_shortcut
):
    fit = cls(yields[column], curve=yields, seed=1).fit(MaximumLikelihood())
    np.testing.assert_allclose(fit.params, cls(yields[column]).fit(MaximumLikelihood()).params)
    discounts = YieldCurve.from_par_yields(yields.iloc[-1]).discount
    copy = pickle.loads(pickle.dumps(fit))
    assert largest_gap(copy.bond_price(YEARS, -0.3), discounts(YEARS)) < TOLERANCE[cls]
    price, error = fit.model.monte_carlo_price(fit.params, yields[column].iloc[-1], 3)
    assert abs(price - discounts(3)) < 3 * error


def test_a_forecast_starts_at_the_last_rate_and_moves_with_the_forwards_of_its_tenor(yields):
    model = HoLee(yields["2 Yr"], 2, curve=yields)
    years = np.arange(253) / 252
    forwards = model.curve.forward_rate(years, years + 2)
    path = model.simulate([1e-12], yields["2 Yr"].iloc[-1], 252)[0]
    np.testing.assert_allclose(
        path - yields["2 Yr"].iloc[-1], (forwards - forwards[0])[1:], atol=1e-9
    )


@every_model
def test_a_bayesian_fit_has_the_curve_in_every_draw(cls, yields):
    fit = cls(yields["3 Mo"], 100, curve=yields, seed=1).fit()
    band, market = fit.yield_band([1, 5]), fit.model.curve.zero_rate([1, 5])
    assert largest_gap(band.to_numpy(), market[:, None]) < 1e-6
    assert np.isfinite(fit.forecast(5).paths).all()


def test_a_table_of_curves_is_read_no_later_than_the_last_observation(yields):
    assert HullWhite(yields["3 Mo"].iloc[:100], curve=yields).curve.date == yields.index[99]
    with pytest.raises(PricingError, match="no curve on or before"):
        HullWhite(yields["3 Mo"].iloc[:100], curve=yields.iloc[200:])


def test_a_curve_that_does_not_suit_is_explained(yields):
    with pytest.raises(PricingError, match=r"shift= above .* or use HullWhite"):
        BlackKarasinski(curve=made_up_curve("negative"))
    with pytest.warns(DataWarning, match="the rates end on"):
        HoLee(yields["3 Mo"].iloc[:100], curve=yields.iloc[-1])
    with pytest.warns(DataWarning, match="forecasts keep that gap"):
        HoLee(yields["3 Mo"] + 3, curve=yields, units="percent")
    with pytest.raises(PricingError, match="dt="):
        HoLee(list(yields["3 Mo"]), curve=yields.iloc[-1], units="percent")
    model = HoLee(curve=made_up_curve("normal"))
    with pytest.raises(PricingError, match="matches that curve already"):
        model.implied_risk_premium([0.01], 0.01, model.curve)
