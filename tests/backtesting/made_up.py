"""Made-up rates, and a quick contender."""

import numpy as np
import pandas as pd

from rfrate import MaximumLikelihood, Vasicek

SHORT = {"window": 60, "horizon": 10, "step": 10}
VASICEK = (Vasicek, MaximumLikelihood())


def daily_rates(n=200, seed=0):
    moves = np.random.default_rng(seed).normal(0, 0.01, n)
    rates = pd.Series(3 * np.exp(moves.cumsum()), pd.bdate_range("2020-01-01", periods=n))
    rates.attrs["units"] = "percent"
    return rates.rename("3 Mo")


def curve_for(rates):
    slope = np.random.default_rng(9).normal(0, 0.02, len(rates)).cumsum()
    return pd.DataFrame({"3 Mo": rates, "6 Mo": rates + slope, "1 Yr": rates + 2 * slope})


def rows_of(result, name):
    forecasts = result.forecasts
    return forecasts[forecasts["contender"] == name].reset_index(drop=True)
