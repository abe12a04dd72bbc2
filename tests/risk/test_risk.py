"""Value at risk, expected shortfall, and what a posterior does to them and to a curve."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfrate
from rfrate import CEV, CIR, BlackKarasinski, Bond, HoLee, HullWhite, Portfolio, Vasicek
from rfrate.risk.result import Risk
from tests.cases import BY_NAME
from tests.pricing.market import made_up_curve

PARAMS = {"alpha": 0.02, "beta": 0.4, "sigma": 0.015}
PORTFOLIO = Portfolio({Bond(0.4, 0.05): 2, Bond(4, 0.04): 3, Bond(10, 0.03): -1})


def fit_at(cls, params, n_paths=40_000, last=0.03, **options):
    """What risk needs of a fit, at chosen parameters or draws, with weekly steps."""
    model = cls([last] * 3, n_paths, dt=1 / 52, seed=1, **{"units": "decimal", **options})
    is_table = isinstance(params, pd.DataFrame)
    estimates = params.mean() if is_table else pd.Series(params)
    return SimpleNamespace(
        model=model, params=estimates, params_for_paths=lambda: params if is_table else estimates
    )


def scattered(params, count, **spreads):
    """Draws in which the named parameters are lognormal, with the same means."""
    rng, draws = np.random.default_rng(0), pd.DataFrame(params, range(count))
    for name, spread in spreads.items():
        draws[name] *= rng.lognormal(-(spread**2) / 2, spread, count)
    return draws


def test_the_measures_of_a_known_sample():
    risk = Risk(0.0, -np.arange(1.0, 201), 1.0, 0.95)
    assert (risk.value_at_risk, risk.expected_shortfall) == (190, pytest.approx(195.5))
    assert risk.at_level(0.5).expected_shortfall == pytest.approx(150.5)
    assert "Value at risk, 95%" in repr(risk)
    assert [line.get_xdata()[0] for line in risk.plot().lines] == pytest.approx([-190, -195.5])
    with pytest.warns(rfrate.RfRateWarning, match="too few"):
        risk.at_level(0.999)


def test_a_zero_coupon_bond_under_vasicek_has_the_risk_of_its_lognormal_law():
    fit, years = fit_at(Vasicek, PARAMS), 0.25
    mean = 0.05 + (0.03 - 0.05) * np.exp(-0.4 * years)
    spread = 0.015 * np.sqrt(-np.expm1(-0.8 * years) / 0.8) * -np.expm1(-0.4 * 9.75) / 0.4
    value = stats.lognorm(spread, scale=100 * Vasicek().bond_price(PARAMS, mean, 9.75, -0.2))
    today, worst = 100 * Vasicek().bond_price(PARAMS, 0.03, 10, -0.2), value.ppf(0.01)

    risk = Bond(10).risk(fit, 13, level=0.99, risk_premium=-0.2)
    assert risk.price == pytest.approx(today)
    assert risk.value_at_risk == pytest.approx(today - worst, rel=0.025)
    shortfall = today - value.expect(lb=worst / 2, ub=worst, conditional=True)
    assert risk.expected_shortfall == pytest.approx(shortfall, rel=0.025)


@pytest.mark.parametrize(
    ("cls", "params", "options"),
    [
        (CIR, {**PARAMS, "sigma": 0.1}, {"shift": 0.01}),
        (CEV, {**PARAMS, "sigma": 0.2, "gamma": 0.75}, {}),
        (HoLee, {"sigma": 0.01}, {"curve": made_up_curve("normal"), "tenor": 5}),
        (HullWhite, PARAMS, {"curve": made_up_curve("normal"), "tenor": 3}),
        (BlackKarasinski, {**PARAMS, "sigma": 0.3}, {"curve": made_up_curve("normal"), "tenor": 5}),
    ],
)
def test_without_a_premium_the_discounted_value_is_todays_on_average(cls, params, options):
    fit = fit_at(cls, params, 10_000, **options)
    paths = np.insert(fit.model.simulate(fit.params, 0.03, 52), 0, 0.03, axis=1)
    short_rates = paths - fit.model.basis(np.arange(53) / 52)
    risk = PORTFOLIO.risk(fit, 52)
    discounted = risk.values * np.exp(-np.trapezoid(short_rates, dx=1 / 52))
    assert abs(discounted.mean() - risk.price) < 3 * discounted.std() / 100


def test_risk_is_the_same_in_percent():
    percent = {"alpha": 2.0, "beta": 0.4, "sigma": 1.5}
    fits = fit_at(Vasicek, PARAMS, 500), fit_at(Vasicek, percent, 500, 3.0, units="percent")
    np.testing.assert_allclose(*(PORTFOLIO.risk(fit, 30).values for fit in fits))


def test_uncertain_volatility_gives_the_tail_of_a_mixture():
    draws = scattered(PARAMS, 40_000, sigma=0.5)
    mixed, plain = (Bond(10).risk(fit_at(Vasicek, p), 1, level=0.99) for p in (draws, PARAMS))
    scales = plain.profits.std() * draws["sigma"] / PARAMS["sigma"]
    beyond = stats.norm.cdf(-mixed.value_at_risk, plain.profits.mean(), scales).mean()
    assert beyond == pytest.approx(0.01, abs=0.002)
    assert mixed.value_at_risk > 1.25 * plain.value_at_risk


def test_uncertain_mean_reversion_changes_the_response_but_is_no_loss_in_itself():
    draws = scattered(PARAMS, 40_000, beta=0.8)
    risk = Bond(10).risk(fit_at(Vasicek, draws, last=0.001), 1)
    loadings = -np.expm1(-draws["beta"] * 10) / draws["beta"]
    expected = risk.price * np.sqrt((loadings**2).mean()) * 0.015 / 52**0.5
    assert risk.profits.std() == pytest.approx(expected, rel=0.02)


def test_draws_without_a_formula_give_the_risk_of_those_with_one():
    class Solved(Vasicek):
        def drift(self, r, t, p):
            return p.alpha - p.beta * r

        def simulate(self, params, first_value, size):
            return Vasicek(None, self.n_paths, dt=self.dt, seed=1).simulate(
                params, first_value, size
            )

    draws = scattered(PARAMS, 10, beta=0.5, sigma=0.2).loc[np.arange(200) // 20]
    values = [PORTFOLIO.risk(fit_at(cls, draws, 200), 26).values for cls in (Solved, Vasicek)]
    np.testing.assert_allclose(*values, atol=1e-4)


def test_the_band_of_an_uncertain_long_run_mean_is_normal():
    alphas = stats.norm(0.02, 0.004).ppf((np.arange(10_000) + 0.5) / 10_000)
    draws, years = pd.DataFrame({**PARAMS, "alpha": alphas}), np.array([1, 5, 30])
    band = Vasicek().yield_band(draws, 0.03, years, -0.2, level=0.9)
    reach = stats.norm.ppf(0.95) * 0.004 / 0.4 * (1 + np.expm1(-0.4 * years) / (0.4 * years))
    centre = Vasicek().yield_curve(PARAMS, 0.03, years, -0.2)
    expected = pd.DataFrame({"yield": centre, "lower": centre - reach, "upper": centre + reach})
    pd.testing.assert_frame_equal(band, expected, rtol=0, atol=1e-5)


def test_a_solved_band_rests_on_evenly_spaced_draws():
    draws = scattered({**PARAMS, "sigma": 0.1}, 10_000, alpha=0.2, beta=0.2).sort_values("alpha")
    solved = CEV().yield_band(draws.assign(gamma=0.5), 0.03, [0, 2])
    exact = CIR().yield_band(draws.iloc[::50], 0.03, [0, 2])
    np.testing.assert_allclose(solved[["lower", "upper"]], exact[["lower", "upper"]], atol=1e-6)


def test_a_band_needs_draws():
    with pytest.raises(rfrate.PricingError, match=r"Fit with Bayes\(\)"):
        Vasicek().yield_band(None, 0.03, [1, 2])


def test_a_bayesian_fit_has_a_band_around_its_curve_and_a_risk():
    fit = Vasicek(BY_NAME["Vasicek"].rates(), seed=1).fit()
    band = fit.yield_band([1, 5, 10])
    np.testing.assert_allclose(band["yield"], fit.yield_curve([1, 5, 10]))
    assert (np.diff(band[["lower", "yield", "upper"]]) > 0).all()
    risk = PORTFOLIO.risk(fit, 10)
    assert 0 < risk.value_at_risk < risk.expected_shortfall < 0.05 * risk.price
