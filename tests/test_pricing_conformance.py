"""What every model, built in or a user's, must do in pricing."""

import numpy as np
import pandas as pd
import pytest

from rfrate import Bond, MaximumLikelihood, ParameterError, PricingError, YieldCurve
from tests.cases import CASES, START

pytestmark = [
    pytest.mark.parametrize("case", CASES, ids=lambda case: case.name),
    pytest.mark.filterwarnings("ignore::rfrate.FitWarning"),
]
YEARS = np.array([0.5, 2, 5])


def test_prices_start_at_one_and_fall_with_maturity_rate_and_premium(case):
    model = case.model()
    prices = model.bond_price(case.truth, START, YEARS)
    assert model.bond_price(case.truth, START, 0) == 1
    assert model.bond_price(case.truth, START, "2 Yr") == pytest.approx(prices[1], abs=1e-6)
    assert (np.diff([1, *prices, 0]) < 0).all()
    assert (model.bond_price(case.truth, START + 0.01, YEARS) < prices).all()
    assert (model.bond_price(case.truth, START, YEARS, -0.2) < prices).all()


def test_the_yield_curve_leaves_the_short_rate_at_half_the_drift(case):
    model, r0 = case.model(), 0.03
    curve = model.yield_curve(case.truth, r0, [0, 1e-3])
    drift = model.drift(r0, 0.0, model.as_params(case.truth))
    assert curve[0] == r0
    assert (curve[1e-3] - r0) / 1e-3 == pytest.approx(drift / 2, rel=0.01)


@pytest.mark.parametrize("premium", [0.0, -0.3])
def test_the_price_agrees_with_monte_carlo(case, premium):
    given = (case.truth, START, YEARS[:2], premium)
    price, error = case.model(n_paths=2000).monte_carlo_price(*given)
    assert (np.abs(case.model().bond_price(*given) - price) < 3.5 * error).all()


def test_a_fit_prices_alike_in_percent_in_decimals_and_under_a_shift(case):
    rates = case.rates(400)
    decimal = case.model(rates).fit(MaximumLikelihood()).yield_curve(YEARS, -0.2)
    percent = case.model(100 * rates, units="percent").fit(MaximumLikelihood())
    shifted = case.model(rates - 0.06, shift=0.06, units="decimal").fit(MaximumLikelihood())
    np.testing.assert_allclose(percent.yield_curve(YEARS, -0.2) / 100, decimal, atol=2e-6)
    np.testing.assert_allclose(shifted.yield_curve(YEARS, -0.2) + 0.06, decimal, atol=2e-6)


def test_the_risk_premium_is_recovered_from_the_curve_that_it_made(case):
    model = case.model()
    curve = YieldCurve(100 * model.yield_curve(case.truth, START, YEARS, -0.35), units="percent")
    assert model.implied_risk_premium(case.truth, START, curve) == pytest.approx(-0.35, abs=1e-4)


def test_a_band_spans_the_curves_of_its_draws(case):
    model = case.model()
    draws = pd.DataFrame(np.outer(np.linspace(0.8, 1.2, 5), case.truth), columns=model.names)
    curves = np.sort([model.yield_curve(row, 0.03, YEARS) for row in draws.to_numpy()], axis=0)
    band = model.yield_band(draws, 0.03, YEARS, level=0.5)
    np.testing.assert_allclose(band[["lower", "upper"]].T, curves[[1, 3]], atol=1e-6)


def test_a_bonds_value_at_risk_is_its_loss_at_the_rates_quantile(case):
    fit = case.model(case.rates(400), n_paths=201).fit(MaximumLikelihood())
    high = np.sort(fit.forecast(21).paths[:, -1])[190]
    loss = fit.bond_price(3) - fit.model.bond_price(fit.params, high, 3 - 21 / 252)
    assert Bond(3).risk(fit, 21).value_at_risk == pytest.approx(100 * loss, abs=1e-4)


def test_what_cannot_be_priced_is_explained(case):
    values = list(case.rates(20))
    for model, maturity, message in [
        (case.model(), -1, "maturity -1 is negative"),
        (case.model(), [1, np.nan], "not a number"),
        (case.model(), 2035, "too long"),
        (case.model(values, dt=1 / 252), 1, "units='percent' or units='decimal'"),
        (case.model(values, units="decimal"), 1, "dt="),
    ]:
        with pytest.raises(PricingError, match=message):
            model.bond_price(case.truth, START, maturity)
    with pytest.raises(ParameterError, match="one set of parameters"):
        case.model().bond_price([[value, value] for value in case.truth], START, 1)
