"""What a fit says of itself: intervals, mixing, tests, plots and rankings."""

import numpy as np
import pytest
from scipy import signal, stats

import rfrate
from rfrate import CEV, CIR, Gibbs, MaximumLikelihood, Merton, Metropolis, ParticleFilter, Vasicek
from rfrate.results.chains import ChainFit
from rfrate.results.posterior import PosteriorFit
from tests.cases import BY_NAME

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
RATES = BY_NAME["CIR"].rates(300)
WALK = Merton(np.random.default_rng(0).normal(size=50).cumsum(), n_paths=20_000, seed=1)


def autoregression(rho, chains=1, size=100_000):
    noise = np.random.default_rng(1).normal(size=(chains, size, 2))
    return 1 + 0.01 * signal.lfilter([1], [1, -rho], noise, axis=1)


def test_the_interval_is_the_shortest_that_holds_95_percent():
    draws = np.random.default_rng(1).exponential(size=(40_000, 2))
    table = PosteriorFit(WALK, draws, estimator=None).table
    np.testing.assert_allclose(table[["lower", "upper"]], [[0, np.log(20)]] * 2, atol=0.05)


def test_mixing_agrees_with_the_theory_of_an_autoregression():
    mixing = ChainFit(WALK, autoregression(0.8), np.ones(2), estimator=None).mixing
    np.testing.assert_allclose(mixing["autocorrelation_time"], 1.8 / 0.2, rtol=0.15)
    np.testing.assert_allclose(mixing["ess"], 100_000 / 9, rtol=0.15)
    assert (mixing["rhat"] < 1.01).all()


@pytest.mark.parametrize(
    "draws",
    [
        autoregression(0, chains=2) + np.array([0, 0.02])[:, None, None],
        autoregression(0.99, size=500),
        np.ones((1, 500, 2)),
    ],
    ids=["apart", "slow", "stuck"],
)
def test_chains_that_have_not_converged_warn(draws):
    with pytest.warns(rfrate.ConvergenceWarning, match="effective sample size .* R-hat"):
        fit = ChainFit(WALK, draws, np.ones(2), estimator=None)
    assert not fit.converged


def test_a_forecast_carries_the_parameters_uncertainty():
    draws = np.column_stack([np.random.default_rng(1).normal(0, 0.3, 4000), np.ones(4000)])
    paths = PosteriorFit(WALK, draws, estimator=None).forecast(20).paths
    assert paths[:, -1].var() == pytest.approx(20 + (20 * 0.3) ** 2, rel=0.05)


def test_the_estimates_are_means_unless_those_fall_off_a_ridge():
    fit = CIR(RATES, seed=1).fit(Gibbs())
    np.testing.assert_allclose(fit.params, fit.draws.mean())
    assert fit.derived.loc["kappa"].equals(fit.table.loc["beta"].iloc[:4].rename("kappa"))
    ridged = CEV(RATES, seed=1).fit(Gibbs())
    np.testing.assert_allclose(ridged.params, ridged.draws.median())
    assert "medians" in ridged.summary()
    assert ridged.log_likelihood > CEV(RATES).fit(MaximumLikelihood("euler")).log_likelihood - 1


def test_several_chains_go_to_arviz():
    arviz = pytest.importorskip("arviz")
    fit = Vasicek(RATES, seed=1).fit(Metropolis(400, 100, chains=3))
    posterior = fit.to_arviz().posterior
    assert posterior["theta"].shape == (3, 400)
    assert len(fit.draws) == 1200
    assert float(arviz.ess(fit.to_arviz())["beta"]) == pytest.approx(fit.table.loc["beta", "ess"])


def test_the_tests_pass_the_right_model_and_fail_a_wrong_one():
    fit = CIR(RATES).fit(MaximumLikelihood())
    table, errors = fit.diagnostics(lags=3), fit.residuals - fit.residuals.mean()
    assert (table["p_value"] > 0.01).all()
    terms = [(errors @ errors.shift(k, fill_value=0)) ** 2 / (299 - k) for k in (1, 2, 3)]
    ljung_box = 299 * 301 * sum(terms) / (errors @ errors) ** 2
    np.testing.assert_allclose(table.iloc[2], [ljung_box, stats.chi2.sf(ljung_box, 3)])
    moves = np.repeat([0.1, 2.0], 300) * autoregression(0.6, size=600)[0, :, 0] - np.repeat(
        [0.1, 2], 300
    )
    assert (Merton(moves.cumsum()).fit(MaximumLikelihood()).diagnostics()["p_value"] < 1e-3).all()


def test_each_plot_draws_its_data():
    chains, cloud = (
        Vasicek(RATES, seed=1).fit(e) for e in (Gibbs(300, chains=2), ParticleFilter())
    )
    np.testing.assert_allclose(chains.plot("qq").lines[1].get_ydata(), np.sort(chains.residuals))
    np.testing.assert_allclose(
        chains.plot("trace")[2, 0].lines[1].get_ydata(), chains.draws.sigma[300:]
    )
    np.testing.assert_allclose(chains.plot("pairs")[1, 0].lines[0].get_xdata(), chains.draws.alpha)
    np.testing.assert_allclose(cloud.plot("path")[1].lines[0].get_ydata(), cloud.path.beta)
    assert max(abs(bar.get_height()) for bar in chains.plot("pacf")[0].patches[1:]) < 0.25
    assert [ax.get_title("left") for ax in cloud.plot()] == [
        "Residuals",
        "QQ plot",
        "PIT distribution",
    ]
    with pytest.raises(rfrate.SettingError, match=r"'trace'\. Choose from .*'path'"):
        cloud.plot("trace")


def test_compare_ranks_fits_of_one_series():
    rates = BY_NAME["MOU"].rates(3000)
    fits = [cls(rates).fit(MaximumLikelihood()) for cls in (Merton, CIR, rfrate.MOU)]
    table = rfrate.compare(fits)
    assert list(table.index) == ["MOU", "CIR", "Merton"]
    assert table.loc["CIR", "delta_bic"] == pytest.approx(fits[1].bic - fits[2].bic)
    assert table["aic_weight"].sum() == pytest.approx(1)
    with pytest.raises(rfrate.DataError, match="different rates"):
        rfrate.compare({"a": fits[0], "b": Merton(100 * rates).fit(MaximumLikelihood())})
    with pytest.raises(rfrate.SettingError, match="list or a mapping"):
        rfrate.compare(fits[0])


def test_a_curves_band_is_about_the_fits_own_curve():
    fit = CEV(RATES, seed=1).fit()
    band = fit.yield_band([2])
    np.testing.assert_allclose(band["yield"], fit.yield_curve([2]))
    assert band.eval("lower < `yield` < upper").all()
