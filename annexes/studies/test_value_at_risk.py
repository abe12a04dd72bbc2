"""The value at risk is breached about as often as it says."""

from functools import partial

import numpy as np
from numpy.testing import assert_allclose

from rfrate import Bond, Portfolio, backtest_risk
from tests.forecasting.made_up import random_curves

FLY = Portfolio({Bond(2, 0.04): 120, Bond(5, 0.04): -100, Bond(10, 0.04): 28})
run = partial(backtest_risk, units="percent", seed=1, level=0.9, n_paths=200)


def test_the_value_at_risk_holds_on_curves_of_a_known_law():
    short = Portfolio([(bond, -size) for bond, size in FLY.holdings])
    holdings = {"bond": Bond(5, 0.04), "long": FLY, "short": short}
    record = run(holdings, random_curves(400)[["2 Yr", "5 Yr", "10 Yr"]], 2, level=0.8, window=200)
    summary = record.summary()
    assert (summary["origins"] == 100).all()
    assert_allclose(summary["rate"], 0.2, atol=3 * np.sqrt(0.2 * 0.8 / 100))


def test_the_value_at_risk_of_a_butterfly_holds_through_the_crisis(treasury):
    short = Portfolio([(bond, -size) for bond, size in FLY.holdings])
    table = treasury.loc["2003":"2010", ["1 Yr", "2 Yr", "5 Yr", "10 Yr"]]
    record = run({"long": FLY, "short": short}, table, level=0.99, n_paths=1000, start="2007")
    assert (record.summary()["kupiec"] > 0.01).all()
