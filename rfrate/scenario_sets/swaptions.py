"""The volatilities that the scenarios imply, beside the model's and the market's."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.errors import DataWarning, PricingError, SettingError, warn
from rfrate.pricing.engines.sources import as_source
from rfrate.pricing.market_calibration.swaption_quotes import SwaptionQuotes
from rfrate.pricing.volatilities import SwaptionMarket
from rfrate.scenario_sets.generator import Generator
from rfrate.scenario_sets.means import means_of, power_sums
from rfrate.scenario_sets.sources import Source

MARKET_TOLERANCE = 0.05  # of the model's mean volatility, as a share of the market's
_QUOTE_TOLERANCE = 0.15  # the same for one quote, beyond which the verdict names it
_MOST_NAMED = 5
_EXPIRIES, _TENORS = (1, 2, 5, 10, 20), (1, 5, 10, 20)
_MODEL_ERROR = 0.01  # of a price
_SAME_DATE = 0.004  # years
_WIDEST_RECEIVER = (
    0.4  # the deviation of a log price, beyond which a few scenarios carry a receiver
)


def swaption_table(
    generator: Generator, source: Source, given: Any, kind: str | None, level: float
) -> pd.DataFrame:
    """What `Scenarios.swaption_test` gives. The scenarios are drawn again, a batch at a time."""
    request = generator.request
    if request.measure != "risk-neutral":
        raise PricingError(
            "Real-world scenarios do not price swaptions. Test a set with "
            f"{argument('measure', 'risk-neutral')}."
        )
    quotes, has_market = _quotes(source, given, kind, request.times)
    market = quotes.market(as_source(source.prices_today))
    prices, steps = source.swaption_prices(quotes, market), _steps(quotes.expiries, request.times)
    sums, both_sides = np.zeros(()), None
    for batch in request.batches():
        deflators = np.empty((len(request.times), len(batch)))
        states = generator.states(batch, deflators)
        swaps, spreads = _deflated_swaps(source, quotes, market, states[steps], deflators[steps])
        if both_sides is None:  # half a straddle is the same at the money, with less noise
            both_sides = np.isclose(market.strikes, market.forwards) & (spreads < _WIDEST_RECEIVER)
        sides = np.where(market.strikes >= market.forwards - 1e-9, 1, -1)
        payoffs = np.where(both_sides, np.abs(swaps) / 2, np.maximum(sides * swaps, 0))
        sums = sums + power_sums(payoffs / prices - 1, request.group)
    _, gaps, errors, _, lower, upper = means_of(sums, level, _MODEL_ERROR)
    model, simulated = market.volatilities(prices), market.volatilities(prices * (1 + gaps))
    vega = (market.prices(1.0001 * model) - prices) / (0.0001 * model)
    quoted = quotes.volatilities if has_market else np.full(len(model), np.nan)
    market_gap = float(model.mean() / quoted.mean() - 1)
    agrees = (lower <= gaps) & (gaps <= upper)
    columns = {
        "market": quoted,
        "model": model,
        "simulated": simulated,
        "std_error": errors * prices / vega,
        "z": gaps / errors,
        "matches_model": agrees,
        "passed": agrees & (not abs(market_gap) > MARKET_TOLERANCE),
    }
    rows = pd.MultiIndex.from_arrays([quotes.expiries, quotes.tenors], names=["expiry", "tenor"])
    table = pd.DataFrame(columns, rows)
    table.attrs = {"level": level, "volatility": quotes.kind, "market_gap": market_gap}
    return table


def verdict(table: pd.DataFrame) -> str:
    """The table of a test in a sentence or two."""
    missed, gap = int((~table["matches_model"]).sum()), table.attrs["market_gap"]
    outcome, named = "passed" if table["passed"].all() else "FAILED", missed_quotes(table)
    if named and outcome == "passed":
        outcome = "passed on average only"
    text = (
        f"Swaption test {outcome}: {missed or 'none'} of {len(table)} volatilities outside the "
        f"joint {100 * table.attrs['level']:g}% band around the model's. {named}"
    ).rstrip()
    if np.isnan(gap):
        return text
    return (
        f"{text}\nOn average the model's volatilities are {abs(gap):.1%} "
        f"{'above' if gap > 0 else 'below'} the market's, where {MARKET_TOLERANCE:.0%} is allowed."
    )


def market_gaps(table: pd.DataFrame) -> pd.Series:
    """How far the model is from each quote, as a share of it, where that is too far; or NaN."""
    gaps = (table["model"] / table["market"] - 1).abs()
    return gaps.where(gaps > _QUOTE_TOLERANCE)


def missed_quotes(table: pd.DataFrame) -> str:
    """A sentence on the quotes that the model is far from, worst first; or nothing."""
    gaps = market_gaps(table)
    worst = table.iloc[np.argsort(-gaps.to_numpy())[: min(gaps.count(), _MOST_NAMED)]]
    if worst.empty:
        return ""
    unit, scale = (" bp", 1e4) if table.attrs["volatility"] == "normal" else ("%", 100)
    rows = [
        f"{expiry:.3g} into {tenor:.3g} years, quoted at {scale * row['market']:.0f}{unit} where "
        f"the set gives {scale * row['simulated']:.0f}{unit}"
        for (expiry, tenor), row in worst.iterrows()
    ]
    if gaps.count() > len(rows):
        rows.append(f"and {gaps.count() - len(rows)} more")
    return f"The model misses the market by over {_QUOTE_TOLERANCE:.0%} at {'; '.join(rows)}."


def _quotes(
    source: Source, given: Any, kind: str | None, times: Array
) -> tuple[SwaptionQuotes, bool]:
    """The swaptions that expire on the set's dates, and whether they have the market's quotes."""
    if given is not None:
        recorded = given.attrs.get("volatility") if isinstance(given, pd.DataFrame) else None
        quotes = SwaptionQuotes.of(given, kind or recorded or "normal")
    elif kind is not None:
        raise SettingError("volatility= says what quotes= holds, which is not given. Leave it out.")
    elif source.market is not None:
        quotes = source.market._quotes
    else:
        expiries = np.unique(times[_steps(np.minimum(_EXPIRIES, times[-1]), times).clip(1)])
        grid = pd.MultiIndex.from_product([expiries, _TENORS], names=["expiry", "tenor"])
        return SwaptionQuotes.of(
            grid.to_frame(index=False).assign(volatility=0.01), "normal"
        ), False
    steps = _steps(quotes.expiries, times)
    is_on = (np.abs(times[steps] - quotes.expiries) < _SAME_DATE) & (steps > 0)
    remedy = (
        "The set needs a date at each expiry: give it more years or more "
        f"{argument('steps_per_year')}"
    )
    if not is_on.any():
        raise SettingError(f"No swaption expires on one of the set's dates. {remedy}.")
    if not is_on.all():
        warn(
            f"{np.sum(~is_on)} of {len(is_on)} swaptions are left out of the test. {remedy}.",
            DataWarning,
        )
    kept = {name: x[is_on] for name, x in vars(quotes).items() if name in _BY_QUOTE}
    return replace(quotes, **kept | {"expiries": times[steps[is_on]]}), True


_BY_QUOTE = ("index", "tenors", "volatilities", "strikes", "frequencies", "weights")


def _steps(expiries: Array, times: Array) -> Array:
    return np.minimum(np.rint(expiries / times[1]).astype(int), len(times) - 1)


def _deflated_swaps(
    source: Source, quotes: SwaptionQuotes, market: SwaptionMarket, states: Array, deflators: Array
) -> tuple[Array, Array]:
    """Scenarios by quotes: a payer's swap at expiry. And the deviation of its last log price."""
    times, accruals = quotes._periods
    swaps, spreads = np.empty(deflators.shape), np.empty(len(deflators))
    for expiry in np.unique(quotes.expiries):
        rows = np.flatnonzero(quotes.expiries == expiry)
        terms, places = np.unique((times[rows] - expiry).round(9), return_inverse=True)
        bonds = deflators[rows[0]] * np.exp(source.log_prices(expiry, terms, states[rows[0]]))
        for row, at in zip(rows, places.reshape(len(rows), -1), strict=True):
            fixed = market.strikes[row] * accruals[row] @ bonds[at] + bonds[at[-1]]
            swaps[row], spreads[row] = deflators[row] - fixed, np.log(bonds[at[-1]]).std()
    return swaps.T, spreads
