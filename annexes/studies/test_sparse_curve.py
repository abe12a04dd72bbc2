"""A curve of four maturities still improves the recommended forecast."""

import numpy as np
import pandas as pd

from rfrate import forecast


def test_a_sparse_curve_does_no_harm(shared_data):
    table = pd.read_csv(shared_data / "treasury_par_yields.csv", index_col=0, parse_dates=True)
    rates = table["3 Mo"].dropna()["2016-09":]

    def error(curve):
        ends = range(250, len(rates) - 40, 15)
        means = [forecast(rates[:n], 40, curve=curve, n_paths=2).mean.to_numpy() for n in ends]
        return np.linalg.norm(np.subtract(means, [rates[n : n + 40] for n in ends]))

    assert error(table[["3 Mo", "2 Yr", "5 Yr", "10 Yr"]]) < error(None)
