"""What a fit forecasts and shows, and what the models refuse."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov

import rfrate
from rfrate import CurveFit, DieboldLi, DynamicNelsonSiegel, MultiVasicek
from tests.curve_models.simulated import (
    LABELS,
    SIEGEL,
    VASICEK,
    ZERO,
    monthly,
    pieces,
    siegel_fit,
    vasicek_fit,
)


def two_steps(table, **how):
    return DynamicNelsonSiegel(table, seed=1, **(ZERO | how)).fit(DieboldLi())


def test_a_forecast_has_the_law_of_the_model_and_its_persistent_errors():
    truth = VASICEK | {"error": 0.1, "persistence": 0.9}
    table = monthly(truth, 1500)
    fit = CurveFit(MultiVasicek(table, 2, n_paths=20_000, seed=1, **ZERO), truth, estimator=None)
    a, b, mean, reversion, covariance, *_ = pieces(truth)
    matrix, spread = expm(-reversion / 2), solve_continuous_lyapunov(reversion, covariance)
    expected = a + b @ (mean + matrix @ (fit.factors.iloc[-1] - mean))
    variance = b @ (spread - matrix @ spread @ matrix.T) @ b.T + 0.01 * (1 - 0.9**12) * np.eye(8)

    future = fit.forecast(6)
    np.testing.assert_allclose(fit.expected_yields(6).iloc[-1], expected)
    carried = expected + 0.9**6 * fit.errors.iloc[-1]
    np.testing.assert_allclose(future.mean.iloc[-1], carried, atol=0.03)
    for weights in (
        [0, 0, 0, 0, 0, 1, 0, 0],
        [0, 0, 0, -1, 0, 0, 0, 1],
        [0, 0, 0, -1, 2, -1, 0, 0],
    ):
        deviation = np.sqrt(weights @ variance @ weights)
        assert (future.paths[:, -1] @ weights).std() == pytest.approx(deviation, rel=0.07)


def test_a_maturity_that_is_always_cheap_stays_so():
    table = monthly(SIEGEL)
    table["7Y"] += 1.0
    fit = two_steps(table)
    assert fit.errors["7Y"].mean() > 0.5
    weights = {"5Y": -0.5, "7Y": 1, "10Y": -0.5}
    assert fit.forecast(3).spread(weights).mean.iloc[0] == pytest.approx(1, abs=0.15)


def test_a_forecast_is_quoted_and_ordered_as_the_table_is():
    zeros = monthly(SIEGEL, 60) + 10
    annual = 100 * np.expm1(zeros / 100)
    ours = two_steps(annual.iloc[::-1, ::-1], compounding="annual")
    future = ours.forecast(4)
    assert list(future.columns) == list(ours.errors) == LABELS[::-1]
    expected = 100 * np.expm1(two_steps(zeros).forecast(4).paths / 100)
    np.testing.assert_allclose(future.paths[..., ::-1], expected, rtol=1e-7)
    np.testing.assert_array_equal(future.history, annual.iloc[:, ::-1])


def test_par_yields_are_bootstrapped_and_missing_ones_imputed():
    table = monthly(SIEGEL, 60)
    table.iloc[-3:, 6] = table.iloc[:20, 0] = table.iloc[30, 2:] = np.nan
    fit = two_steps(table, quotes="par")
    curve = rfrate.YieldCurve.from_par_yields(table.iloc[40], units="percent")
    np.testing.assert_allclose((fit.fitted + fit.errors).iloc[40], curve.zero_rate(LABELS))
    assert fit.errors.isna().equals(table.isna())
    future = fit.forecast(2)
    assert (future.quotes, future.imputed) == ("par", ("7Y",))
    between = future.mean[["5Y", "10Y"]].mean(axis=1)
    np.testing.assert_allclose(future.mean["7Y"], between, atol=0.2)


def test_a_new_maturity_takes_its_neighbours_errors():
    table = monthly(SIEGEL | {"persistence": 0.8})
    table.iloc[:-2, -1] = np.nan
    persistence = two_steps(table).error_table["persistence"]
    assert persistence["10Y"] == persistence["7Y"] == pytest.approx(0.8, abs=0.1)


def test_risk_goes_through_the_forecast():
    fit, holdings = vasicek_fit(), rfrate.Portfolio({rfrate.Bond(5, 0.04): 100})
    direct = holdings.risk(fit.forecast(2), 2).value_at_risk
    assert holdings.risk(fit, 2).value_at_risk == direct > 0


def test_factors_never_see_the_future():
    fit = vasicek_fit()
    early = MultiVasicek(monthly(VASICEK).iloc[:100], 2, **ZERO)
    np.testing.assert_allclose(
        CurveFit(early, fit.params, estimator=None).factors, fit.factors[:100]
    )


@pytest.mark.parametrize("fitted", [vasicek_fit, siegel_fit, lambda: two_steps(monthly(SIEGEL))])
def test_a_fit_is_pickled_and_saved_exactly(fitted, tmp_path):
    fit = fitted()
    fit.save(tmp_path / "fit.json")
    for copy in (pickle.loads(pickle.dumps(fit)), rfrate.load(tmp_path / "fit.json")):
        assert copy.summary() == fit.summary()
        np.testing.assert_array_equal(copy.forecast(5).paths, fit.forecast(5).paths)


def test_a_fit_prints_plots_and_cannot_be_changed():
    fit = siegel_fit()
    assert f"Log-likelihood {fit.log_likelihood:.2f}" in fit._repr_html_()
    assert "decay=0.6" in repr(fit) or "decay=0.59" in repr(fit)
    assert fit.aic == pytest.approx(2 * len(SIEGEL) - 2 * fit.log_likelihood)
    assert fit.plot().shape == (2, 2)
    np.testing.assert_array_equal(fit.plot("factors").lines[1].get_ydata(), fit.factors["slope"])
    with pytest.raises(rfrate.SettingError, match="'loadings'"):
        fit.plot("qq")
    with pytest.raises(AttributeError, match="immutable"):
        fit.converged = False


def test_the_true_number_of_factors_wins_a_comparison():
    fits = {"one": MultiVasicek(monthly(VASICEK), 1, **ZERO).fit(), "two": vasicek_fit()}
    assert list(rfrate.compare(fits).index) == ["two", "one"]


def test_empty_maturities_and_last_rows_are_left_out_aloud():
    table = monthly(SIEGEL, 60)
    table["2Y"] = table.iloc[-1] = np.nan
    with pytest.warns(rfrate.DataWarning) as caught:
        fit = two_steps(table)
    assert ["2Y" in str(caught[0].message), "1 empty row" in str(caught[1].message)] == [True] * 2
    assert fit.errors.shape == (59, 7)


def test_plain_zero_yields_need_no_dates_or_units():
    fit = two_steps(monthly(SIEGEL, 60).reset_index(drop=True), units=None)
    assert list(fit.forecast(2).index) == [1, 2]
    assert "Time is in steps" in fit.summary()
    with pytest.raises(rfrate.PricingError, match="units"):
        fit.bond_price(5)


TABLE = monthly(VASICEK, 40)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: MultiVasicek(TABLE[["5Y"]], 1, **ZERO), "one maturity, 5Y.*Vasicek"),
        (lambda: MultiVasicek(TABLE["5Y"], 1, **ZERO), "one series.*Vasicek"),
        (
            lambda: DynamicNelsonSiegel(TABLE[["1Y", "5Y"]], **ZERO),
            "2 maturities, fewer than the 3",
        ),
        (lambda: MultiVasicek(TABLE, 5, **ZERO), "from 1 to 4"),
        (lambda: MultiVasicek(TABLE, 0, **ZERO), "at least 1"),
        (lambda: MultiVasicek(TABLE.iloc[-1], **ZERO), "needs a history"),
        (lambda: MultiVasicek(TABLE[:9], **ZERO).fit(), "Too few observations"),
        (lambda: MultiVasicek(TABLE * 0 + 1, **ZERO).fit(), "do not move"),
        (lambda: MultiVasicek(TABLE.reset_index(drop=True), **ZERO), "give dt="),
        (lambda: MultiVasicek(TABLE, quotes="zero").fit(), "units"),
        (lambda: MultiVasicek().fit(), "no yields"),
        (lambda: MultiVasicek(quotes="zero"), "Give one"),
        (lambda: MultiVasicek(TABLE, **ZERO).fit(rfrate.MaximumLikelihood), "Pass an instance"),
        (lambda: MultiVasicek(TABLE, **ZERO).fit(rfrate.MaximumLikelihood("euler")), "exact"),
        (lambda: vasicek_fit().forecast(0), "size"),
        (lambda: vasicek_fit().forecast(10**12), "memory"),
    ],
)
def test_bad_input_is_refused(act, message):
    with pytest.raises(rfrate.RfRateError, match=message):
        act()


def test_a_table_of_periods_serves():
    table = monthly(SIEGEL, 60)
    pd.testing.assert_series_equal(two_steps(table.to_period("M")).params, two_steps(table).params)
