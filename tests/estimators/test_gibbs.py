"""Gibbs against the published tables and against quadrature, at its constraints too."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rfrate
from rfrate import CEV, CIR, MOU, Gibbs, Merton, Vasicek
from rfrate.estimators.sampling.collapsed import truncated_normal
from tests.estimators.posteriors import assert_agree, middles, moments, regression_log_likelihood

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
FOLDER = Path(__file__).parents[2] / "annexes" / "interrate" / "data"
PUBLISHED = {  # the means and deviations of α, β and σ, and the AIC
    "ou": (Vasicek, (0.019335, 0.016755, 0.011873), (0.002065, 0.001990, 0.000379), -3006.927),
    "mou": (MOU, (0.017996, 0.015422, 0.011882), (0.0000163, 0.000533, 0.000380), -3085.350),
    "cir": (CIR, (0.018177, 0.015696, 0.011877), (0.000390, 0.000657, 0.000380), -3044.582),
    "cev": (CEV, (0.018029, 0.015545, 0.011813), (0.000180, 0.000565, 0.000373), -3062.684),
}


def series(name):
    return pd.read_csv(FOLDER / f"interrate_{name}.csv")["r"].to_numpy()


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_tables(name):
    cls, means, stds, aic = PUBLISHED[name]
    fit = cls(series(name), seed=1).fit(Gibbs())
    table = fit.table.iloc[:3]
    assert (np.abs(table["estimate"].to_numpy() - means) < 0.15 * np.array(stds)).all()
    assert fit.table["ess"].min() > 5000
    assert fit.diagnostics()["p_value"].iloc[0] > 0.5
    # CEV's published chain had not mixed in γ, on which α's spread and the AIC depend. The next
    # test holds those two to quadrature.
    rows = slice(1, None) if cls is CEV else slice(None)
    np.testing.assert_allclose(table["std"].iloc[rows], stds[rows], rtol=0.1)
    assert cls is CEV or fit.aic == pytest.approx(aic, abs=0.3)


def test_cev_agrees_with_quadrature_over_gamma():
    rates, gammas, rows = series("cev"), middles(0.3, 1.1, 200), []
    x, n = rates[:-1], len(rates) - 1
    for gamma in gammas:
        design = np.column_stack([np.ones(n), -x]) / x[:, None] ** gamma
        (alpha, beta), (squares,), *_ = np.linalg.lstsq(design, np.diff(rates) / x**gamma)
        gram = design.T @ design
        height = -gamma * np.log(x).sum() - np.log(np.linalg.det(gram) / squares**4) / 2
        second_moment = alpha**2 + np.linalg.inv(gram)[0, 0] * squares / (n - 6)
        sigma = np.sqrt(squares / (n - 5.5))
        rows.append([height - n / 2 * np.log(squares), alpha, beta, sigma, gamma, second_moment])
    heights, *columns = np.transpose(rows)
    alpha, beta, sigma, gamma, second_moment = np.average(
        columns, axis=1, weights=np.exp(heights - heights.max())
    )
    aic = 8 - 2 * regression_log_likelihood(rates, alpha, 1 - beta, sigma**2, gamma)
    fit = CEV(rates, seed=1).fit(Gibbs())
    assert gamma == pytest.approx(0.681, abs=0.001)
    assert fit.params["gamma"] == pytest.approx(gamma, abs=0.003)
    assert fit.table.loc["gamma", "std"] == pytest.approx(0.063, rel=0.03)
    assert fit.table.loc["alpha", "std"] == pytest.approx(
        (second_moment - alpha**2) ** 0.5, rel=0.04
    )
    assert fit.aic == pytest.approx(aic, abs=0.05)


def noisy(path, noise, seed=0):
    return path + np.cumsum(np.random.default_rng(seed).normal(0, noise, len(path)))


PRESSED = {
    "beta, on a rate that takes off": (Vasicek, noisy(1.02 ** np.arange(150), 0.01), True),
    "alpha, on a steady fall": (CIR, noisy(np.linspace(6, 1, 150), 0.005), False),
    "alpha, with noise in proportion": (MOU, noisy(np.linspace(6, 1, 150), 0.005), False),
    "Feller, on wild swings": (CIR, np.exp(noisy(np.zeros(150), 0.4, seed=3)), True),
    "nothing": (CIR, series("cir")[100:200], True),
}


@pytest.mark.parametrize(("cls", "rates", "feller"), PRESSED.values(), ids=PRESSED)
def test_agrees_with_quadrature_where_the_data_press_on_a_constraint(cls, rates, feller):
    fit = cls(rates, seed=1).fit(Gibbs(feller=feller))
    draws, gamma = fit.draws, cls().linear_form().exponent
    is_feller = feller and cls is CIR
    draws["room"] = draws["alpha"] - is_feller * draws["sigma"] ** 2 / 2

    def log_density(room, beta, sigma):
        alpha = room + is_feller * sigma**2 / 2
        return regression_log_likelihood(rates, alpha, 1 - beta, sigma**2, gamma) + np.log(sigma)

    axes = {}
    for name in ("room", "beta", "sigma"):
        low, high = draws[name].mean() + np.array([-7, 9]) * draws[name].std()
        axes[name] = middles(max(low, 0), high, 110)
    assert_agree(draws, moments(log_density, **axes)[0], mean_within=0.04, std_within=0.04)
    assert (draws > 0).all(axis=None)
    assert fit.table["ess"].min() > 8000


def test_the_feller_condition_can_be_lifted():
    draws = CIR(PRESSED["Feller, on wild swings"][1], seed=1).fit(Gibbs(feller=False)).draws
    assert (2 * draws["alpha"] < draws["sigma"] ** 2).mean() > 0.5


def test_mertons_posterior_is_students_t():
    moves = np.random.default_rng(2).normal(0.1, 1, 12)
    draws = Merton(np.append(0, moves.cumsum()), seed=1).fit(Gibbs()).draws
    squares = 12 * moves.var()
    assert (
        stats.kstest(draws["alpha"], "t", (9, moves.mean(), (squares / 108) ** 0.5)).pvalue > 0.01
    )
    assert stats.kstest(draws["sigma"] ** 2, "invgamma", (4.5, 0, squares / 2)).pvalue > 0.01


@pytest.mark.parametrize("lowest", [-5.0, 0.0, 3.0, 40.0, 2000.0])
def test_truncated_draws_are_right_in_any_tail(lowest):
    draws = truncated_normal(np.full(5000, lowest), np.random.default_rng(1))
    survival = np.exp(stats.norm.logsf(draws) - stats.norm.logsf(lowest))
    assert stats.kstest(survival, "uniform").pvalue > 0.01


def test_flat_priors_refuse_a_sample_that_leaves_no_posterior():
    with pytest.raises(rfrate.EstimationError, match=r"under 6 rates.*Bayes"):
        Vasicek([1.0, 1.2, 1.1, 1.4, 1.3]).fit(Gibbs())
