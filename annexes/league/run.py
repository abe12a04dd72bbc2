"""Backtest the main contenders on the Treasury's maturities, and print Markdown tables."""

import argparse
import time
import warnings
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsforecast.models import AutoARIMA, AutoETS

import rfrate
from annexes.markdown import print_table
from examples.toward_target import TowardTarget
from rfrate import GARCH, DampedTrend, MaximumLikelihood, StudentT, Vasicek

WINDOW = 1000
HEAVY_TAILS = {"volatility": GARCH(), "shocks": StudentT()}
BEST_MODEL = "Vasicek + trend + GARCH + t"


def peer(cls, history, size, n_paths):
    """A statsforecast model's normal forecast, as evenly spaced quantiles at each step."""
    found = cls().forecast(history.to_numpy(), size, level=[95])
    stds = (found["hi-95"] - found["mean"]) / ndtri(0.975)
    return found["mean"] + np.outer(ndtri((np.arange(n_paths) + 0.5) / n_paths), stds)


CONTENDERS = {
    "Recommended, with the curve": rfrate.forecast,
    "Recommended": partial(rfrate.forecast, curve=None),
    BEST_MODEL: partial(Vasicek, trend=DampedTrend(), **HEAVY_TAILS),
    "Vasicek + trend": partial(Vasicek, trend=DampedTrend()),
    "Vasicek + GARCH + t": partial(Vasicek, **HEAVY_TAILS),
    "Vasicek": Vasicek,
    "Vasicek, ML": (Vasicek, MaximumLikelihood()),
    "Hull-White": rfrate.HullWhite,
    "AutoARIMA": partial(peer, AutoARIMA),
    "AutoETS": partial(peer, AutoETS),
}


def gap_errors(forecasts, rival, draws=1000):
    """The standard error of each contender's RMSE ratio less the rival's.

    Whole years are resampled, with all their maturities, since those move together.
    """
    squares = (forecasts["mean"] - forecasts["actual"]) ** 2
    keys = [forecasts["origin"].dt.year, forecasts["contender"], forecasts["series"]]
    by_year = squares.groupby(keys).sum().unstack(["contender", "series"], fill_value=0)
    counts = np.random.default_rng(0).multinomial(
        len(by_year), np.full(len(by_year), 1 / len(by_year)), draws
    )
    logs = np.log(pd.DataFrame(counts @ by_year.to_numpy(), columns=by_year.columns)) / 2
    means = logs.T.groupby("contender").mean()
    ratios = np.exp(means - means.loc["No change"])
    return (ratios - ratios.loc[rival]).std(axis=1)


def league(result):
    table = result.table.sort_values("rmse_ratio")
    columns = {
        "RMSE": table["rmse_ratio"].map("{:.3f}".format),
        "± against no change": gap_errors(result.forecasts, "No change").map("{:.3f}".format),
        "± against the trend": gap_errors(result.forecasts, BEST_MODEL).map("{:.3f}".format),
        "CRPS": table["crps_ratio"].map("{:.3f}".format),
        "95% band": table["coverage"].map("{:.1%}".format),
    }
    return pd.DataFrame(columns).loc[table.index]


def toward_next(rates, **options):
    """The RMSE ratio of each bill as a rate that reverts to the next maturity."""
    ratios = {}
    for own, target in pairwise(rates.columns[:4]):
        exog = {"target": rates[target].dropna()}
        result = rfrate.backtest(rates[own].dropna(), [TowardTarget], exog=exog, **options)
        ratios[own] = f"{result.table.loc['TowardTarget', 'rmse_ratio']:.2f}"
    return pd.Series(ratios)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treasury", help="the Treasury's daily par yields")
    parser.add_argument("--step", type=int, default=40, help="the days between origins")
    parser.add_argument("--jobs", type=int, default=1, help="the number of workers")
    arguments = parser.parse_args()

    curve = rfrate.read_curve(arguments.treasury, units="percent")
    rates = curve.loc[:, curve.count() > len(curve) / 2]  # a short record would sway the means
    warnings.simplefilter("ignore", rfrate.RfRateWarning)  # of holes in the dates
    start, options = time.perf_counter(), {"step": arguments.step, "n_jobs": arguments.jobs}
    result = rfrate.backtest(rates, CONTENDERS, window=WINDOW, curve=curve, seed=1, **options)
    origins = result.forecasts[["series", "origin"]].drop_duplicates()
    print(
        f"{len(origins):,} origins, at least {origins['series'].value_counts().min()} for each "
        f"maturity, in {time.perf_counter() - start:.0f} s. {len(result.failures)} failures."
    )
    table = league(result.on_common_origins())
    print_table("The league", table, "Contender")
    ratios = result.by_series["rmse_ratio"].map("{:.2f}".format).unstack("series")
    ratios = ratios.loc[table.index.drop("No change"), result.series]
    ratios.loc["Toward the next maturity"] = toward_next(rates, window=WINDOW, seed=1, **options)
    print_table("RMSE by maturity", ratios.fillna(""), "Contender")


if __name__ == "__main__":
    main()
