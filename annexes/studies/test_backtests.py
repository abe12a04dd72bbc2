"""Backtests of models on real bill rates, and on a rate that moves only with policy."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import rfrate
from rfrate import CEV, CIR, GARCH, DampedTrend, Parameter, StudentT, Vasicek

pytestmark = pytest.mark.filterwarnings("ignore::rfrate.FitWarning")

ALL = {"trend": DampedTrend(), "volatility": GARCH(), "shocks": StudentT()}


def test_a_two_method_subclass_beats_no_change_on_a_real_bill_rate(shared_data):
    class Mine(rfrate.RfRate):
        parameters = (Parameter("a"), Parameter("b", positive=True), Parameter("s", positive=True))

        def drift(self, r, t, p):
            return p.a - p.b * r

        def diffusion(self, r, t, p):
            return p.s

    rates = rfrate.read_rates(shared_data / "treasury_par_yields.csv", "3 Mo")
    models = {"mine": partial(Mine, **ALL), "built in": partial(Vasicek, **ALL)}
    result = rfrate.backtest(rates, models, window=1000, step=300, n_paths=200, seed=1)
    ratios = result.table["rmse_ratio"]
    assert ratios["mine"] == pytest.approx(ratios["built in"], abs=0.02)
    assert ratios["mine"] < 0.98


def test_the_seed_hardly_moves_the_ratios_on_real_rates(shared_data):
    rates = rfrate.read_curve(shared_data / "fama_bliss_zero_yields.csv")["3M"]
    run = partial(rfrate.backtest, rates, [Vasicek, CIR, CEV], window=120, horizon=12, step=12)
    ratios = pd.DataFrame([run(seed=seed).table["rmse_ratio"] for seed in range(6)])
    assert ratios.std().max() < 0.003


def test_a_band_holds_on_a_rate_that_moves_only_with_policy():
    rng, count = np.random.default_rng(0), 2600
    policy = 0.25 * rng.choice([-1, 1], count) * (rng.random(count) < 0.015)
    noise = 1e-4 * rng.standard_normal(count) * (rng.random(count) > 0.39)
    rates = pd.Series(
        (5 + (policy + noise).cumsum()).round(5), pd.bdate_range("1990-01-01", periods=count)
    )
    model = partial(Vasicek, volatility=GARCH(), shocks=StudentT())
    result = rfrate.backtest(rates, {"it": model}, window=500, step=150, seed=1)
    assert result.table.loc["it", "coverage"] >= 0.88
