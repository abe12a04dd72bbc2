"""Run with an earlier release on the path: pickle one of each of its results, and their figures."""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import rfrate


def curve_figures(fit):
    return [*fit.params, *fit.table["std"], fit.bond_price(5), *fit.forecast(2).upper.iloc[-1]]


def bermudan(source):
    return rfrate.Swaption(1, 4, 0.04, bermudan=True).price(source)


# By the name of a class that release 1.1.0 added.
LATER_READINGS = {
    "CurveFit": curve_figures,
    "DieboldLiFit": curve_figures,
    "Engine": bermudan,
    "MarketCalibration": lambda market: [*market.params, market.rmse, bermudan(market)],
    "Scenarios": lambda drawn: [*drawn.yields.ravel(), *drawn.martingale_test()["z"]],
    "RiskBacktest": lambda record: record.to_frame().to_numpy(float),
    "DatedBond": lambda bond: [*bond.cash_flows, bond.accrued_interest],
}


def figures(thing):
    if (reading := LATER_READINGS.get(type(thing).__name__)) is not None:
        return reading(thing)
    if isinstance(thing, rfrate.Fit) and "volatility" in thing.model.__dict__:
        return [*thing.params, *thing.table["std"], *thing.forecast(2).upper]
    if isinstance(thing, rfrate.Fit):
        found = [*thing.params, *thing.table["std"], thing.bond_price(5), *thing.forecast(2).upper]
        return found + (list(thing.update([4.0, 4.1]).params) if hasattr(thing, "update") else [])
    if isinstance(thing, rfrate.RfRate):
        return np.array(thing.estimate_future_rates(0.01, 100, 2).upper)
    if isinstance(thing, rfrate.Backtest):
        return [*thing.table["crps"], len(thing.summary()) > 0]
    if isinstance(thing, rfrate.Risk):
        return [thing.value_at_risk, len(repr(thing)) > 0]
    if isinstance(thing, rfrate.Portfolio):
        return thing.price(lambda years: np.exp(-0.04 * years))
    return thing.to_frame().to_numpy()


def one_of_each():
    rates, curve = rfrate.load_tbill()[:"2007"], rfrate.YieldCurve({1: 3, 10: 4}, units="percent")
    estimators = [rfrate.Bayes(200), rfrate.LeastSquares(), rfrate.MSECalibration()]
    estimators += [rfrate.Gibbs(200), rfrate.ParticleFilter(100)]
    fits = [rfrate.CIR(rates, 200, seed=1).fit(estimator) for estimator in estimators]
    fits.append(rfrate.HullWhite(rates, 200, curve=curve, seed=1).fit(rfrate.MaximumLikelihood()))
    portfolio = rfrate.Portfolio({rfrate.Bond(5, 0.04): 2})
    result = rfrate.backtest(rates, rfrate.Merton, window=40, horizon=2, step=50, seed=1)
    models = [fits[2].model, rfrate.thesis.rfRateVasicek(rates, 100, seed=1)]
    return [
        *fits,
        *models,
        curve,
        portfolio,
        portfolio.risk(fits[1], 1),
        fits[1].forecast(3),
        result,
    ]


def those_of_1_1():
    rates, curve = rfrate.load_tbill()[:"2007"], rfrate.YieldCurve({1: 3, 10: 4}, units="percent")
    noise, terms = np.random.default_rng(1).normal(size=(60, 5)), np.array([1, 2, 5, 10])
    slopes = (1 + 0.2 * noise[:, :1].cumsum(axis=0)) * terms / 10 + 0.05 * noise[:, 1:]
    yields = pd.DataFrame(rates.to_numpy()[-60:, None] + slopes, rates.index[-60:], terms)
    yields.attrs["units"] = "percent"
    model = rfrate.Vasicek(rates, 50, volatility=rfrate.GARCH(), shocks=rfrate.StudentT(), seed=1)
    quotes = pd.DataFrame({"expiry": [1, 2], "tenor": [2, 8], "volatility": [0.01, 0.009]})
    market = rfrate.calibrate_to_market(rfrate.HullWhite(curve=curve), quotes)
    bond = rfrate.Bond.from_dates("2024-02-29", "2033-11-15", 0.045, issue="2024-01-10")
    return [
        model.fit(rfrate.Bayes(100)),
        model.fit(rfrate.MaximumLikelihood()),
        rfrate.MultiVasicek(yields, 1, n_paths=50, seed=1).fit(),
        rfrate.DynamicNelsonSiegel(yields, 50, seed=1).fit(rfrate.DieboldLi()),
        market,
        market.engine(),
        rfrate.scenarios(market, 2, 2, [5], n_paths=20, seed=1),
        rfrate.forecast(yields, 2, n_paths=50, seed=1),
        rfrate.YieldCurve.nelson_siegel(yields[-3:]),
        rfrate.backtest_risk(bond, yields, 2, step=15, seed=1),
        bond,
    ]


def saved_file(thing, path):
    if not hasattr(thing, "save"):
        return None
    thing.save(path)
    return path.read_bytes()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    things = one_of_each() + (those_of_1_1() if hasattr(rfrate, "scenarios") else [])
    scratch = Path(sys.argv[1]).with_suffix(".json")
    stored = [(figures(each), pickle.dumps(each), saved_file(each, scratch)) for each in things]
    Path(sys.argv[1]).write_bytes(pickle.dumps(stored))
