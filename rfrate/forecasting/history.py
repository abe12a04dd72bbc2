"""What the forecast remembers of a series. Memory is counted in observations."""

import numpy as np
import pandas as pd

from rfrate.arrays import Array

# The half-lives of the three memories in the volatility, and the share of each.
VOLATILITY_MIX = {5: 0.40, 60: 0.45, 500: 0.15}
# Of the mean move over the whole history: a rate that has long stood still can move again.
VOLATILITY_FLOOR = 0.03


def fading_mean(values: Array, half_life: float) -> Array:
    """At each date, the mean of the values so far, with weights that halve every `half_life`."""
    return pd.Series(values).ewm(halflife=half_life).mean().to_numpy()


def running_volatility(rates: Array) -> Array:
    """At each date, the typical absolute move of one step.

    Absolute moves, because one policy step or spike would rule a mean of squares for months.
    """
    moves = np.abs(np.diff(rates))
    recent = sum(share * fading_mean(moves, life) for life, share in VOLATILITY_MIX.items())
    volatility = recent + VOLATILITY_FLOOR * moves.mean()
    return np.concatenate([[moves.mean()], volatility])


def doubling_horizons(size: int) -> Array:
    """0, 1, 2, 4, 8, ... up to the first that reaches `size`: the steps that are estimated."""
    return np.concatenate([[0], 2 ** np.arange((size - 1).bit_length() + 1)])
