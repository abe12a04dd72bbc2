"""Nelson-Siegel and Svensson curves, for one date and for a table."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import rfrate
from rfrate import DataWarning, HullWhite, PricingError, YieldCurve
from tests.pricing.market import MATURITIES, PAR_YIELDS, largest_gap, par_yields

METHODS = {"nelson_siegel": [5, -2, 3, 1.5], "svensson": [5, -2, 3, -4, 0.8, 7]}
every_method = pytest.mark.parametrize("method", METHODS)


def zero_rates(params, years):
    betas, taus = np.split(np.asarray(params), [len(params) // 2 + 1])
    slopes = [(1 - np.exp(-years / tau)) * tau / years for tau in taus]
    humps = [slope - np.exp(-years / tau) for slope, tau in zip(slopes, taus, strict=True)]
    return betas @ [np.ones_like(years), slopes[0], *humps]


def par_rates(params, maturities=MATURITIES):
    rates = []
    for years in maturities:
        paid = np.arange(years, 1e-9, -0.5)
        discounts = np.exp(-zero_rates(params, paid) * paid / 100)
        rates.append(100 * (1 - discounts[0]) / (np.minimum(paid, 0.5) @ discounts))
    return np.array(rates)


@every_method
@pytest.mark.parametrize("kind", ["zero", "par"])
def test_an_exact_curve_gives_back_its_parameters(method, kind):
    params = METHODS[method]
    quotes = zero_rates(params, MATURITIES) if kind == "zero" else par_rates(params)
    curve = getattr(YieldCurve, method)(pd.Series(quotes, MATURITIES), kind, "percent")
    np.testing.assert_allclose(curve.params, params, atol=1e-3)
    years = np.linspace(0.01, 30, 50)
    assert largest_gap(curve.zero_rate(years), zero_rates(params, years)) < 1e-5


def test_random_svensson_curves_are_met_with_no_start():
    rng = np.random.default_rng(0)
    params = np.c_[rng.normal([4, 0, 0, 0], 3, (200, 4)), np.exp(rng.uniform(-1, 3, (200, 2)))]
    table = pd.DataFrame([zero_rates(each, MATURITIES) for each in params], columns=MATURITIES)
    assert YieldCurve.svensson(table, "zero", "percent").rmse.max() < 5e-4


@every_method
@pytest.mark.parametrize("shape", PAR_YIELDS)
def test_a_general_solver_from_many_starts_finds_no_better_fit(method, shape):
    quotes, n_taus = par_yields(shape), len(METHODS[method]) // 2 - 1
    curve = getattr(YieldCurve, method)(quotes, units="percent")
    np.testing.assert_allclose(curve.errors, quotes - par_rates(curve.params), atol=1e-12)
    limits = np.array([(-np.inf, np.inf)] * (2 + n_taus) + [MATURITIES[[0, -1]]] * n_taus).T
    for taus in ([0.3, 2], [2, 0.3], [1, 12], [12, 1]):
        start = [quotes.mean(), *[0.1] * (1 + n_taus), *taus[:n_taus]]
        found = optimize.least_squares(
            lambda x: par_rates(x) - quotes.to_numpy(), start, bounds=limits, max_nfev=40
        )
        assert curve.rmse < np.sqrt(np.mean(found.fun**2)) + 1e-4


@every_method
def test_a_fitted_curve_serves_wherever_a_spline_does(method):
    curve = getattr(YieldCurve, method)(par_yields("inverted"), units="percent")
    years = np.linspace(0, 40, 40_001)
    integral = integrate.cumulative_trapezoid(curve.forward_rate(years), years, initial=0)
    assert largest_gap(np.exp(-integral / 100), curve.discount(years)) < 1e-7
    area = integrate.cumulative_trapezoid(np.log(curve.discount(years)), years, initial=0)
    assert largest_gap(area, curve.spline.log_discount_area(years)) < 1e-7
    assert curve.forward_rate(100) == curve.forward_rate(30)
    model = HullWhite(curve=curve, units="percent")
    prices = model.bond_price({"beta": 0.1, "sigma": 1}, curve.short_rate, [1, 7.3, 35])
    assert largest_gap(prices, curve.discount([1, 7.3, 35])) < 1e-12
    assert "beta0" in repr(curve)
    dots = curve.plot().lines[-1].get_ydata()
    bootstrapped = YieldCurve.from_quotes(par_yields("inverted"), units="percent")
    np.testing.assert_allclose(dots, bootstrapped.zero_rate(MATURITIES))


@pytest.mark.parametrize("method", ["from_quotes", *METHODS])
def test_a_curve_comes_back_from_its_state_and_is_the_same_in_decimals(method):
    quotes = par_yields("normal").rename(pd.Timestamp("2024-01-02"))
    curve = getattr(YieldCurve, method)(quotes, units="percent")
    again = YieldCurve.from_state(json.loads(json.dumps(curve.state)))
    decimal = getattr(YieldCurve, method)(quotes / 100, units="decimal")
    years = np.linspace(0, 40, 99)
    assert repr(again) == repr(curve)
    assert largest_gap(again.discount(years), curve.discount(years)) < 1e-14
    assert largest_gap(decimal.discount(years), curve.discount(years)) < 1e-7


def test_bill_discounts_are_fitted_and_their_errors_are_discounts():
    days = np.array([28, 56, 91, 119, 182, 364])
    prices = np.exp(-zero_rates([5, -1, 2, 0.3], days / 365) * days / 36500)
    quotes = pd.Series((1 - prices) * 36000 / days, [f"{n // 7} Wk" for n in days])
    curve = YieldCurve.nelson_siegel(quotes, "discount", "percent")
    assert largest_gap(curve.discount(days / 365), prices) < 1e-7
    assert curve.rmse < 1e-5


def test_a_table_gives_each_date_the_curve_that_it_would_get_alone(workspace):
    yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent").iloc[-30:].copy()
    yields.iloc[3, 2:] = yields.iloc[5, [0, -1]] = np.nan
    with pytest.warns(DataWarning, match="1 of 30 rows have fewer than 6 quotes"):
        curves = pickle.loads(pickle.dumps(YieldCurve.svensson(yields)))
    assert list(curves.skipped) == [yields.index[3]]
    assert len(curves) == len(list(curves)) == len(curves.params) == 29
    for day in yields.index[[0, 5, -1]]:
        alone, among = YieldCurve.svensson(yields.loc[day]), curves[f"{day:%Y-%m-%d}"]
        assert (among.date, among.skipped) == (day, alone.skipped)
        assert largest_gap(among.discount(MATURITIES), alone.discount(MATURITIES)) < 1e-6
        assert curves.rmse[day] == pytest.approx(alone.rmse, abs=1e-6)
    assert "Svensson curves of 29 dates" in repr(curves)
    assert len(curves.plot().lines) == 3
    with pytest.raises(PricingError, match="no curve on 1999-01-01"):
        curves["1999-01-01"]


def test_too_few_maturities_are_refused():
    with pytest.raises(PricingError, match="6 parameters, and there are only 5"):
        YieldCurve.svensson(par_yields("normal").iloc[:5], units="percent")


def test_svensson_fits_the_treasurys_curves(treasury):
    yields = treasury.dropna(how="all").iloc[::8]  # the benchmark fits them all
    curves = YieldCurve.svensson(yields, units="percent")
    errors = 100 * curves.rmse
    print(f"{len(curves)} dates: mean RMSE {errors.mean():.2f} bp, largest {errors.max():.1f}")
    assert len(curves) == len(yields)
    assert np.isfinite(curves.to_frame().to_numpy()).all()
    # Svensson's curve includes Nelson and Siegel's, so a worse fit would be a failed search.
    simpler = 100 * YieldCurve.nelson_siegel(yields, units="percent").rmse
    print(f"Nelson-Siegel: mean {simpler.mean():.2f} bp, largest {simpler.max():.1f}")
    assert (errors < simpler + 0.01).all()


def test_the_ecbs_yields_which_come_from_svensson_curves_are_met(shared_data):
    yields = pd.read_csv(shared_data / "euro_aaa_zero_yields.csv", index_col=0).iloc[::10]
    errors = 100 * YieldCurve.svensson(yields, "zero", "percent").rmse
    print(f"mean RMSE {errors.mean():.3f} bp, largest {errors.max():.2f}")
    assert errors.max() < 0.5
