"""Wald's test, the likelihood ratio and the interval for κ, against statsmodels and by hand."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tsa.stattools import adfuller

import rfrate
from examples.ckls import CKLS
from examples.three_halves import ThreeHalves
from rfrate import CEV, CIR, MOU, MaximumLikelihood, Merton, Vasicek, compare

ML, EULER = MaximumLikelihood(), MaximumLikelihood("euler")
RATES = rfrate.load_tbill()[:"2007"]


def fitted(cls, estimator=ML, **options):
    return cls(RATES, seed=1, **options).fit(estimator)


@pytest.mark.parametrize(
    ("estimator", "kind", "scale"),
    [(EULER, "nonrobust", 195 / 193), (rfrate.QuasiMaximumLikelihood(), "HC0", 1)],
)
def test_walds_test_is_that_of_the_regression(estimator, kind, scale):
    r = RATES.to_numpy()
    regression = sm.OLS(4 * np.diff(r), sm.add_constant(-r[:-1])).fit(cov_type=kind)
    expected = (
        scale * regression.wald_test((np.eye(2), [2, 0.5]), use_f=False, scalar=True).statistic
    )
    test = fitted(Vasicek, estimator).test({"alpha": 2, "beta": 0.5})
    assert test.tolist() == pytest.approx([expected, 2, stats.chi2.sf(expected, 2)], rel=1e-3)


def test_a_derived_quantity_is_tested_by_its_standard_error():
    fit = fitted(CIR)
    estimate, std = fit.derived.loc["theta", ["estimate", "std"]]
    assert fit.test({"theta": 4})["statistic"] == pytest.approx(((estimate - 4) / std) ** 2)
    assert fit.test({"theta": "4%"}).equals(fit.test({"theta": 4}))
    with pytest.raises(rfrate.ParameterError, match="repeat one another"):
        fit.test({"kappa": 1, "beta": 1})


def test_the_likelihood_ratio_of_nested_fits_whatever_their_class_or_estimator():
    fits = {"CEV": fitted(CEV), "Held": fitted(CEV, None, fixed={"gamma": 1}), "MOU": fitted(MOU)}
    with warnings.catch_warnings(action="error"):
        table = compare(fits | {"CIR": fitted(CIR)}, against="CEV")
    lr = 2 * (fits["CEV"].log_likelihood - fits["MOU"].log_likelihood)
    for name in "Held", "MOU":
        expected = [lr, 1, stats.chi2.sf(lr, 1)]
        assert table.loc[name, ["lr", "df", "p_value"]].tolist() == pytest.approx(
            expected, abs=1e-3
        )
    assert table.loc["CIR", "p_value"] < 1e-6 and np.isnan(table.loc["CEV", "p_value"])


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
@pytest.mark.parametrize(
    ("small", "large", "message"),
    [
        (lambda: fitted(ThreeHalves), lambda: fitted(CEV), "no parameters of the larger"),
        (lambda: fitted(CIR), lambda: fitted(Vasicek), "estimates 3 parameters"),
        (lambda: fitted(CIR, EULER), lambda: fitted(CEV), "its density is 'euler'"),
        (lambda: fitted(CIR, shift=1), lambda: fitted(CEV), "no parameters of the larger"),
        (lambda: fitted(Merton, shocks=rfrate.StudentT()), lambda: fitted(CEV), "no StudentT"),
        (
            lambda: fitted(CEV, fixed={"alpha": 1, "beta": 0.2}),
            lambda: fitted(CEV, fixed={"gamma": 1}),
            "holds gamma at 1",
        ),
    ],
)
def test_fits_that_are_not_nested_are_refused(small, large, message):
    with pytest.raises(rfrate.SettingError, match=f"not nested.*{message}"):
        compare({"small": small(), "large": large()}, against="large")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fitted(CEV).test({"gamma": 0}), "end of its range"),
        (lambda: fitted(CKLS).test({"beta": 0}), "does not revert"),
        (lambda: fitted(Vasicek).test({"kappa": 0}), "does not revert"),
        (lambda: compare([fitted(Vasicek), fitted(CEV)], "CEV"), "end of its range"),
        (lambda: compare([fitted(Merton), fitted(Vasicek)], "Vasicek"), "does not revert"),
        (lambda: compare([fitted(CKLS, fixed={"alpha": 0}), fitted(CKLS)], "CKLS"), "not revert"),
        (
            lambda: compare({0: fitted(CIR), "t": fitted(CIR, shocks=rfrate.StudentT())}, "t"),
            "without effect",
        ),
    ],
)
def test_it_says_where_the_chi_square_does_not_hold(call, message):
    with pytest.warns(rfrate.FitWarning, match=f"chi-square .* does not hold.*{message}"):
        call()


def test_a_regular_test_draws_no_warning():
    with warnings.catch_warnings(action="error"):
        assert fitted(Merton).test({"alpha": 0})["p_value"] > 0.9
        assert fitted(Vasicek).test({"alpha": 0})["p_value"] < 0.1
        assert fitted(CKLS).test({"beta": 0.5, "gamma": 1})["df"] == 2


def test_the_unit_root_test_is_dickey_and_fullers_and_no_estimator_changes_it():
    found = fitted(Vasicek).mean_reversion()
    assert found["p_value"] == pytest.approx(adfuller(RATES, 0, autolag=None)[1])
    assert found["lower"] < 0 < found["estimate"] < fitted(Vasicek).params["beta"] < found["upper"]
    assert fitted(Vasicek, None).mean_reversion().tolist() == pytest.approx(found.tolist())
    assert Vasicek(RATES / 100).fit(ML).mean_reversion().tolist() == pytest.approx(found.tolist())
    assert "fit.mean_reversion()" in fitted(Vasicek).summary()


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
@pytest.mark.parametrize("kappa", [0, 1])
def test_the_interval_holds_and_the_estimate_is_as_often_above_as_below(kappa):
    model = Vasicek(n_paths=100, dt=1 / 52, seed=1, fixed={"alpha": 3 * kappa, "beta": kappa})
    found = [Vasicek(x, dt=1 / 52).fit(ML).mean_reversion(0.8) for x in model.simulate([1], 4, 260)]
    estimate, lower, upper, _ = np.transpose(found)
    assert np.mean((lower < kappa) & (kappa < upper)) == pytest.approx(0.8, abs=0.12)
    assert np.mean(estimate > kappa) == pytest.approx(0.5, abs=0.15)


def test_at_each_end_of_the_interval_the_samples_statistic_is_that_quantile_of_simulated_ones():
    def regression(paths):
        before, after = (x - x.mean(axis=0) for x in (paths[:-1], paths[1:]))
        slope = (before * after).sum(axis=0) / (before**2).sum(axis=0)
        variance = ((after - slope * before) ** 2).sum(axis=0) / 258
        return slope, np.sqrt(variance / (before**2).sum(axis=0)), variance

    r = np.r_[3.5, Vasicek(n_paths=1, dt=1 / 52, seed=1).simulate((6, 2, 1), 3.5, 260)[0]]
    found, (slope, std, variance) = Vasicek(r, dt=1 / 52).fit(ML).mean_reversion(0.8), regression(r)
    rng = np.random.default_rng(1)
    for name, share in {"lower": 0.1, "estimate": 0.5, "upper": 0.9}.items():
        kept = np.exp(-found[name] / 52)
        # The long-run mean is drawn given the first rate, which is stationary, and the steps.
        weights = np.array([1 - kept**2, 260 * (1 - kept) ** 2]) / variance
        centre = np.average([r[0], np.mean(r[1:] - kept * r[:-1]) / (1 - kept)], weights=weights)
        gaps = [r[0] - rng.normal(centre, weights.sum() ** -0.5, 8000)]
        for shocks in rng.normal(0, variance**0.5, (260, 8000)):
            gaps.append(kept * gaps[-1] + shocks)
        slopes, stds, _ = regression(np.array(gaps))
        below = (slopes - kept) / stds < (slope - kept) / std
        assert below.mean() == pytest.approx(share, abs=0.025), name


def test_over_many_half_lives_it_is_the_normal_interval():
    rates = Vasicek(n_paths=1, dt=1 / 52, seed=1).simulate((60, 20, 1), 3, 5000)[0]
    fit = Vasicek(rates, dt=1 / 52).fit(ML)
    usual = fit.table.loc["beta"]
    gaps = fit.mean_reversion()[:3] - usual[["estimate", "lower", "upper"]]
    assert gaps.abs().max() < 0.25 * usual["std"]
    assert "mean_reversion" not in fit.summary()


@pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fitted(ThreeHalves), "not linear"),
        (lambda: fitted(Merton), "both the level and the speed"),
        (lambda: fitted(CIR, fixed={"alpha": 1}), "both the level and the speed"),
        (lambda: fitted(Vasicek, trend=rfrate.DampedTrend()), "has a trend"),
    ],
)
def test_another_drift_is_refused(make, message):
    with pytest.raises(rfrate.SettingError, match=message):
        make().mean_reversion()
