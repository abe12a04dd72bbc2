"""Warn of real-world scenarios that go where the history gives no reason to expect them."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.data.units import DECIMALS_PER_UNIT
from rfrate.errors import FitWarning, warn
from rfrate.scenario_sets.economy import Economy
from rfrate.scenario_sets.views import Views

# As decimals: the least by which a median may leave the history's range, and how far one scenario
# in a hundred may go below zero, or below the history if that is lower.
_LEAST_MARGIN, _DEEPEST = 0.02, 0.02
_RARE = 0.01


def warn_if_implausible(economy: Economy, times: Array, rates: Array, views: Views) -> None:
    """`rates` are dates by the short rate and the yields by scenarios."""
    if economy.history is None or rates.shape[-1] < 20:
        return
    (lowest, highest), unit = economy.history, DECIMALS_PER_UNIT[economy.units]
    tails, medians = np.quantile(rates, [0.01, 0.5], axis=-1, method="higher")
    margin = max((highest - lowest) / 2, _LEAST_MARGIN / unit)
    beyond = np.maximum(medians[:, 0] - highest, lowest - medians[:, 0])
    is_out_of_range = economy.lower_limit is not None and tails.min() < economy.lower_limit
    if beyond.max() > margin and views.long_run is None:
        date = beyond.argmax()
        warn(
            f"The median short rate of {economy.name} reaches {unit * medians[date, 0]:.1%} at "
            f"year {times[date]:.3g}, where the history runs from {unit * lowest:.1%} to "
            f"{unit * highest:.1%}: the set carries a trend on. Give {argument('long_run')}, use "
            "a model that reverts, fitted to a history with several cycles, or ask for fewer "
            "years.",
            FitWarning,
        )
    elif (
        tails.min() < min(lowest, 0) - _DEEPEST / unit
        and views.floor is None
        and not is_out_of_range
    ):
        warn(
            f"Rates of {economy.name} fall to {unit * rates.min():.1%} in these scenarios, and to "
            f"{unit * tails.min():.1%} in one in a hundred, where the history's lowest is "
            f"{unit * lowest:.1%}. Give a {argument('floor')}, use a model with a lower limit, "
            f"such as CIR or BlackKarasinski with a {argument('shift')}, or ask for fewer years.",
            FitWarning,
        )


def warn_if_out_of_range(economy: Economy, times: Array, rates: Array, views: Views) -> None:
    """Warn if views take the same `rates` below the model's lower limit."""
    if economy.lower_limit is None or views.floor is not None:
        return
    shares = (rates < economy.lower_limit).mean(axis=-1)
    if shares.max() >= _RARE:
        date, column = np.unravel_index(shares.argmax(), shares.shape)
        limit = DECIMALS_PER_UNIT[economy.units] * economy.lower_limit
        warn(
            f"{economy.name} keeps its rate above {limit:.2%}, but "
            f"{argument('long_run' if views.long_run else 'curve')} shifts every scenario, and "
            f"{shares.max():.0%} of the {'yields' if column else 'short rates'} of year "
            f"{times[date]:.3g} are below that. Give a {argument('floor')}, or use a model that "
            "allows such rates.",
            FitWarning,
        )
