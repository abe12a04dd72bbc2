"""Made-up yields in the layout of the Treasury's file, for the manual and the commands to read."""

from functools import cache

import numpy as np
import pandas as pd

MONTHS = {"1 Mo": 1, "2 Mo": 2, "3 Mo": 3, "6 Mo": 6}
MONTHS |= {f"{years} Yr": 12 * years for years in (1, 2, 3, 5, 7, 10, 20, 30)}


@cache
def made_up_yields():
    """The text of the file."""
    dates = pd.bdate_range("2019-01-02", "2024-12-31", name="Date")
    shocks = np.random.default_rng(7).standard_normal((len(dates), 2)) * [0.03, 0.035]
    factors = np.zeros_like(shocks)
    for day in range(1, len(dates)):
        factors[day] = 0.997 * factors[day - 1] + shocks[day]
    short, long = 2.8 + factors[:, :1], 3.8 + 0.4 * factors[:, :1] + 0.7 * factors[:, 1:]
    nearness = np.exp(-np.array(list(MONTHS.values())) / 40)
    yields = pd.DataFrame(nearness * short + (1 - nearness) * long, dates, list(MONTHS))
    return yields.round(2).to_csv(lineterminator="\n")
