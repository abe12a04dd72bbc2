"""Enter a forecast of your own in a backtest of the built-in series, and write the report."""

import numpy as np

import rfrate
from rfrate import CIR, MaximumLikelihood, Vasicek


def resampled_moves(history, size, seed, n_paths):
    """A random walk whose steps are the window's own moves, up or down alike."""
    moves = np.diff(history)
    steps = np.random.default_rng(seed).choice([*moves, *-moves], (n_paths, size))
    return history.iloc[-1] + steps.cumsum(axis=1)


contenders = {
    "Resampled moves": resampled_moves,
    "Vasicek": Vasicek,
    "CIR ML": (CIR, MaximumLikelihood()),
    "Recommended": rfrate.forecast,
}
result = rfrate.backtest(rfrate.load_tbill(), contenders, window=40, horizon=4, step=4, seed=1)
print(result)
print(result.by_horizon["crps_ratio"].unstack().round(2))
rfrate.write_report(result, "backtest.html")
