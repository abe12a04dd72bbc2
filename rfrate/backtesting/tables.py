"""Pool the records of one or more series into tables of scores."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfrate.backtesting.record import Record
from rfrate.core.arrays import Array


def score_table(records: Sequence[Record]) -> pd.DataFrame:
    """A row for each contender, best first. Those with failures come last: they are not ranked."""
    totals = {name: total.sum(axis=-1) for name, total in _stacked_totals(records).items()}
    table = pd.DataFrame(_scores(totals), pd.Index(records[0].names, name="contender"))
    table.insert(5, "failed", sum((~record.made).sum(axis=1) for record in records))
    return table.iloc[np.lexsort((table["rmse_ratio"], table["failed"] > 0))]


def horizon_table(records: Sequence[Record]) -> pd.DataFrame:
    """A row for each contender and step."""
    steps = _all_steps(records)
    index = pd.MultiIndex.from_product([records[0].names, steps], names=["contender", "step"])
    scores = _scores(_stacked_totals(records))
    return pd.DataFrame({name: score.ravel() for name, score in scores.items()}, index)


def _stacked_totals(records: Sequence[Record]) -> dict[str, Array]:
    """By series, contender and step."""
    steps = _all_steps(records)
    shape = (len(records), len(records[0].names), len(steps))
    stacked: dict[str, Array] = defaultdict(lambda: np.zeros(shape))
    for row, record in enumerate(records):
        for name, total in record.totals().items():
            stacked[name][row][:, steps.searchsorted(record.splits.steps)] = total
    return stacked


def _all_steps(records: Sequence[Record]) -> Array:
    """On a dated split, series with different calendars are scored at different steps."""
    return np.unique(np.concatenate([record.splits.steps for record in records]))


def _scores(totals: dict[str, Array]) -> dict[str, Array]:
    with np.errstate(divide="ignore", invalid="ignore"):  # NaN for one that failed everywhere
        means = {name: x.sum(axis=0) / totals["count"].sum(axis=0) for name, x in totals.items()}
        return {
            "rmse": np.sqrt(means["square"]),
            **{name: means[name] for name in ("mae", "crps", "coverage", "width")},
            "rmse_ratio": np.sqrt(_ratio(totals, "square")),
            "crps_ratio": _ratio(totals, "crps"),
            "coverage_50": means["coverage_50"],
        }


def _ratio(totals: dict[str, Array], loss: str) -> Array:
    """To no change; over several series the geometric mean, so that their scales do not matter."""
    own, base = totals[loss], totals[f"base_{loss}"]
    logs = np.log(np.where(own == base, 1, own / base))
    return np.exp(logs.sum(axis=0) / (totals["count"] > 0).sum(axis=0))
