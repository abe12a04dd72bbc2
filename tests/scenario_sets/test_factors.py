"""Scenarios from fits of the whole curve."""

import numpy as np
import pytest

import rfrate
from tests.scenario_sets.sources import CURVE, curve_fit, standard_errors

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")


@pytest.fixture
def fit():
    return curve_fit("MultiVasicek", n_factors=3)


def test_three_factors_begin_on_the_fits_curve_and_pass_the_test(fit):
    drawn = rfrate.scenarios(fit, 10, 4, [1, 10], n_paths=5000, seed=1)
    np.testing.assert_allclose(drawn.yields[7, 0], fit.yield_curve([1, 10]))
    assert standard_errors(drawn.deflators[:, 1:], fit.bond_price(drawn.times[1:])).max() < 4
    assert drawn.martingale_test()["passed"].all()


@pytest.mark.parametrize("measure", ["risk-neutral", "real-world"])
def test_a_shifted_set_begins_on_the_given_curve(fit, measure):
    drawn = rfrate.scenarios(fit, 10, 4, [1e-5, 1, 20], measure, 3, seed=1, curve=CURVE)
    np.testing.assert_allclose(drawn.yields[0, 0], 100 * CURVE.zero_rate(drawn.maturities))
    np.testing.assert_allclose(drawn.short_rate, drawn.yields[..., 0], atol=1e-3)


def test_a_shifted_set_reprices_the_curve(fit):
    drawn = rfrate.scenarios(fit, 10, 4, [10], n_paths=5000, seed=1, curve=CURVE)
    assert standard_errors(drawn.deflators[:, 1:], CURVE.discount(drawn.times[1:])).max() < 4
    assert standard_errors(drawn.deflators[:, 4], fit.bond_price(1)) > 20
    assert drawn.martingale_test()["passed"].all()


def test_a_table_for_a_curve_is_quoted_as_the_models_own(fit):
    table = fit.model.arguments["yields"].copy()
    table.attrs = {}
    drawn = rfrate.scenarios(fit, 1, 1, [10], n_paths=1, curve=table)
    assert drawn.yields[0, 0, 0] == pytest.approx(table["10 Yr"].iloc[-1])


def test_nelson_siegel_follows_its_own_forecast_at_a_finer_step_than_its_data():
    fit = curve_fit("DynamicNelsonSiegel")
    drawn = rfrate.scenarios(fit, 1, 52, [1, 10], "real-world", 4000, seed=1)
    factors = fit.model.simulate(fit.params, fit.factors.iloc[-1], 12)[:, -1]
    theirs, ours = factors @ fit.loadings([1, 10])[1].T, drawn.yields[:, -1]
    assert standard_errors(theirs, ours.mean(axis=0)).max() < 4.5
    np.testing.assert_allclose(np.cov(ours.T), np.cov(theirs.T), rtol=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no risk-neutral measure. Use measure='real-world', or fit MultiVasicek"),
        ({"measure": "real-world", "risk_premium": -0.1}, "its own risk premium"),
    ],
)
def test_what_a_fit_cannot_give_is_refused(options, message):
    with pytest.raises(rfrate.SettingError, match=message):
        rfrate.scenarios(curve_fit("DynamicNelsonSiegel"), **options)


def test_a_subclasses_own_paths_are_not_passed_over(fit):
    class Floored(rfrate.MultiVasicek):
        def simulate(self, params, factors, size):
            return np.maximum(super().simulate(params, factors, size), 0)

    own = Floored(**fit.model.arguments).restore(fit.estimator, fit.state)
    with pytest.raises(rfrate.SettingError, match="Floored's own simulate"):
        rfrate.scenarios(own)


def test_factors_that_run_away_draw_a_warning():
    fit = curve_fit("DynamicNelsonSiegel")
    params = fit.state["params"] | {"kappa_level_level": -0.5}
    explosive = fit.model.restore(fit.estimator, fit.state | {"params": params})
    with pytest.warns(rfrate.FitWarning, match="do not revert"):
        rfrate.scenarios(explosive, 10, 1, [], "real-world", 2)
