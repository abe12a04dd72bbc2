"""The main calls as a user would write them. tests/test_types.py checks this file strictly."""

from functools import partial
from typing import assert_type

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

import rfrate

Floats = NDArray[np.float64]


class Reverting(rfrate.RfRate):
    parameters = (rfrate.Parameter("level"), rfrate.Parameter("sigma", positive=True))

    def drift(self, r: Floats, t: Floats, p: rfrate.Params) -> Floats:
        return np.asarray(p.level - r)

    def diffusion(self, r: Floats, t: Floats, p: rfrate.Params) -> Floats:
        return np.asarray(p.sigma)


def fit_and_backtest(rates: pd.Series) -> None:
    fit = rfrate.CIR(rates, seed=1).fit()
    assert_type(fit, rfrate.PosteriorFit)
    assert_type(fit.summary(), str)
    assert_type(fit.forecast(4), rfrate.Forecast)
    assert_type(fit.bond_price("5 Yr"), float)
    assert_type(fit.yield_curve([1, 2, 5, 10]), pd.Series)
    assert_type(Reverting(rates).fit(rfrate.ParticleFilter()).update([1.0]), rfrate.FilterFit)
    assert_type(rfrate.forecast(rates, 12, seed=1).plot(actual=rates), Axes)
    assert_type(rfrate.load("fit.json"), rfrate.Fit | rfrate.CurveFit | rfrate.MarketCalibration)

    trending = partial(Reverting, trend=rfrate.DampedTrend())
    result = rfrate.backtest(rates, {"Plain": Reverting, "With a trend": trending}, seed=1)
    assert_type(result.table, pd.DataFrame)
    rfrate.backtest(rates, [Reverting, (rfrate.CIR, rfrate.MaximumLikelihood()), rfrate.forecast])
    rfrate.Vasicek(rates, seed="one")  # type: ignore[arg-type]


def price_and_stress() -> None:
    yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent")
    curve = rfrate.YieldCurve.from_quotes(yields)
    assert_type(curve.discount(5), float)
    curve.discount([1, "2 Yr"]).sum()
    engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": "1%"})
    assert_type(rfrate.Swaption("1 Yr", 9, "4%", bermudan=True).price(engine), float)

    future = rfrate.forecast(yields, horizon="10d")
    assert_type(future, rfrate.CurveForecast)
    book = rfrate.read_holdings("book.csv", settlement="2025-07-11")
    assert_type(book.risk(future, "10d", level=0.99).value_at_risk, float)
    assert_type(book.stress(curve, rfrate.basel_shocks()), pd.DataFrame)
    rfrate.write_report(rfrate.scenarios(engine, horizon="30y", sampling="sobol"), "set.html")
