"""The estimates of one history, on another."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg

import rfrate
from rfrate import MaximumLikelihood, Parameter, Vasicek

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")
ML = MaximumLikelihood()
RATES = rfrate.load_tbill()
EARLY, LATE = RATES[:"1990"], RATES["1991":]


class Seasonal(rfrate.RfRate):
    parameters = (Parameter("size"), Parameter("sigma", positive=True))

    def drift(self, r, t, p):
        return p.size * np.sin(t)

    def diffusion(self, r, t, p):
        return p.sigma


def test_it_agrees_with_an_autoregression_in_statsmodels():
    fit, theirs = Vasicek(EARLY, 20_000, seed=1).fit(ML), AutoReg(EARLY.to_numpy(), 1).fit()
    ours, applied = fit.apply(LATE), theirs.apply(LATE.to_numpy())
    assert ours.params.equals(fit.params) and ours.covariance.equals(fit.covariance)
    assert ours.residuals.to_numpy() * theirs.sigma2**0.5 == pytest.approx(applied.resid)
    assert ours.forecast(4).mean.to_numpy() == pytest.approx(applied.forecast(4), abs=0.05)
    best = rfrate.compare([ours])["log_likelihood"].item()
    assert best == pytest.approx(Vasicek(LATE).fit(ML).log_likelihood)


@pytest.mark.parametrize("later", [LATE, RATES["1985":]], ids=["after", "overlapping"])
def test_the_time_the_volatility_and_the_trend_go_on(later, tmp_path):
    parts = {"volatility": rfrate.GARCH(), "trend": rfrate.DampedTrend()}
    fit = Seasonal(EARLY, seed=1, **parts).fit(ML)
    whole = Seasonal(RATES, seed=1, fixed=fit.params, **parts).fit(ML)
    fit.apply(later).save(tmp_path / "fit.json")
    twice = fit.apply(RATES["1989":"1999"]).apply(RATES["2000":])
    for applied in fit.apply(later), rfrate.load(tmp_path / "fit.json", Seasonal), twice:
        for name in "volatility", "trend", "residuals":
            ours = getattr(applied, name)
            pd.testing.assert_series_equal(ours, getattr(whole, name)[ours.index], rtol=1e-3)
        assert applied.forecast(4).paths == pytest.approx(
            whole.forecast(4).paths, rel=1e-3, abs=1e-3
        )


@pytest.mark.parametrize(
    "estimator",
    [rfrate.Bayes(200), rfrate.Gibbs(200), rfrate.ParticleFilter(100), rfrate.MSECalibration()],
    ids=repr,
)
def test_every_kind_of_fit_keeps_its_estimates_and_is_unchanged(estimator, tmp_path):
    fit = rfrate.CIR(EARLY, 100, seed=1).fit(estimator)
    before = fit.log_likelihood
    fit.apply(LATE).save(tmp_path / "fit.json")
    applied = rfrate.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(applied.table, fit.table)
    assert applied.n_transitions == len(LATE) - 1 and fit.log_likelihood == before
    assert "applied to these" in applied.summary()


def test_rates_that_the_estimates_do_not_suit_are_refused():
    decimals = LATE / 100
    decimals.attrs = {"units": "decimal"}
    with pytest.raises(rfrate.DataError, match="units are percent"):
        Vasicek(EARLY).fit(ML).apply(decimals)
    with pytest.raises(rfrate.DataError, match="same frequency"):
        Vasicek(EARLY, volatility=rfrate.GARCH()).fit(ML).apply(LATE[::4])
    with pytest.raises(rfrate.DataError, match="needs rates above"):
        rfrate.CIR(EARLY).fit(ML).apply(LATE - 1)
