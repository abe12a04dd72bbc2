"""What a backtest keeps of one series, and the tables that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfrate.backtesting.baselines import NO_CHANGE, OLS
from rfrate.backtesting.scores import FIELDS
from rfrate.backtesting.significance import diebold_mariano
from rfrate.backtesting.splits import Splits
from rfrate.core.arrays import Array
from rfrate.data.sample import Sample
from rfrate.errors import RfRateError


class Incident(NamedTuple):
    """A contender's failure at an origin, or a warning that it gave there."""

    contender: str
    origin: int
    category: type[Exception]
    message: str

    @property
    def failed(self) -> bool:
        """Whether it left no forecast."""
        return issubclass(self.category, RfRateError)


class Estimates(NamedTuple):
    """A model's parameters at an origin, by name."""

    contender: str
    origin: int
    params: dict[str, float]


@dataclass(frozen=True, eq=False)
class Record:
    """The forecasts of one series.

    Attributes
    ----------
    names : of the contenders.
    unwindowed : those of them that learn from the whole past, whatever the window.
    scores : by `FIELDS`, contender, origin and step. A failure leaves NaN there.
    methods : pairs of a model's name and how it was fitted.
    """

    sample: Sample
    splits: Splits
    names: tuple[str, ...]
    unwindowed: tuple[str, ...]
    scores: Array
    incidents: list[Incident]
    methods: tuple[tuple[str, str], ...] = ()
    estimates: list[Estimates] = field(default_factory=list)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"estimates": []} | state)  # earlier releases kept none

    @property
    def name(self) -> str:
        """The name of the series."""
        return self.sample.name or "rates"

    @property
    def made(self) -> Array:
        """By contender and origin, whether there is a forecast."""
        return ~np.isnan(self.scores[0, :, :, 0])

    @property
    def actual(self) -> Array:
        """By origin and step, what happened."""
        return self.sample.values[self.splits.targets]

    def labels(self, positions: Array) -> pd.Index:
        """The dates at `positions`, or the positions themselves where there are no dates."""
        return pd.Index(positions) if self.sample.dates is None else self.sample.dates[positions]

    def restricted(self, names: Sequence[str]) -> "Record":
        """The record of these contenders, at the origins where all of them have a forecast."""
        columns = [self.names.index(name) for name in names]
        rows = self.made[columns].all(axis=0)
        old = self.splits
        splits = Splits(old.starts[rows], old.origins[rows], old.steps, old.targets[rows])
        origins = set(splits.origins.tolist())
        kept = [x for x in self.incidents if x.origin in origins and x.contender in names]
        scores = self.scores[:, columns][:, :, rows]
        methods = tuple(pair for pair in self.methods if pair[0] in names)
        estimates = [x for x in self.estimates if x.origin in origins and x.contender in names]
        return Record(
            self.sample, splits, tuple(names), self.unwindowed, scores, kept, methods, estimates
        )

    def params(self, contender: str) -> pd.DataFrame:
        """A model's estimates, with a row for each origin at which it has a forecast."""
        own = [each for each in self.estimates if each.contender == contender]
        origins = self.labels(np.array([each.origin - 1 for each in own], dtype=int))
        return pd.DataFrame([each.params for each in own], origins.rename("origin"))

    def totals(self) -> dict[str, Array]:
        """By contender and step, each loss summed over the origins at which it has a forecast.

        Those that start with "base" are the losses of no change at the same origins.
        """
        mean, lower, upper, lower_50, upper_50, crps = self.scores
        actual, made, base = self.actual, self.made[:, :, None], self.names.index(NO_CHANGE)
        squares = np.square(mean - actual)
        losses = {
            "count": 1,
            "square": squares,
            "mae": np.abs(mean - actual),
            "crps": crps,
            "coverage": (lower <= actual) & (actual <= upper),
            "width": upper - lower,
            "coverage_50": (lower_50 <= actual) & (actual <= upper_50),
            "base_square": squares[base],
            "base_crps": crps[base],
        }
        made = np.broadcast_to(made, mean.shape)
        return {name: np.where(made, loss, 0).sum(axis=1) for name, loss in losses.items()}

    def forecasts(self) -> pd.DataFrame:
        """A row for each contender, origin and step that has a forecast."""
        contender, row, step = np.nonzero(~np.isnan(self.scores[0]))
        targets = self.splits.targets[row, step]
        return pd.DataFrame(
            {
                "series": self.name,
                "contender": np.array(self.names, dtype=object)[contender],
                "origin": self.labels(self.splits.origins[row] - 1),
                "step": self.splits.steps[step],
                "date": self.labels(targets),
                "actual": self.sample.values[targets],
                **dict(zip(FIELDS, self.scores[:, contender, row, step], strict=True)),
            }
        )

    def incident_table(self, failed: bool) -> pd.DataFrame:
        """A row for each failure, or for each warning."""
        found = [each for each in self.incidents if each.failed == failed]
        return pd.DataFrame(
            {
                "series": self.name,
                "contender": pd.Series([each.contender for each in found], dtype=str),
                "origin": self.labels(np.array([each.origin - 1 for each in found], dtype=int)),
                "reason": pd.Series([each.message for each in found], dtype=str),
            }
        )

    def tests(self) -> pd.DataFrame:
        """The Diebold-Mariano test of each contender against each baseline, for each loss."""
        losses, made, rows = self._mean_losses, self.made, []
        for own, name in enumerate(self.names):
            for baseline in (NO_CHANGE, OLS):
                base = self.names.index(baseline)
                both = made[own] & made[base]
                for score, loss in losses.items() if name != baseline else ():
                    result = diebold_mariano((loss[own] - loss[base])[both], self._overlap)
                    rows.append((self.name, name, baseline, score, both.sum(), *result))
        columns = ["series", "contender", "baseline", "score", "origins", "statistic", "p_value"]
        return pd.DataFrame(rows, columns=columns)

    def against(self, rival: str) -> pd.DataFrame:
        """Each contender beside `rival`, at the origins where both have a forecast."""
        squares, made, rows = self._mean_losses["rmse"], self.made, []
        base = self.names.index(rival)
        for own, both in enumerate(made & made[base]):
            mine, theirs = squares[own, both], squares[base, both]
            with np.errstate(divide="ignore", invalid="ignore"):
                is_alike = both.any() and mine.sum() == theirs.sum()
                ratio = 1.0 if is_alike else np.sqrt(mine.sum() / theirs.sum())
            rows.append((ratio, diebold_mariano(mine - theirs, self._overlap)[1], both.sum()))
        index = pd.Index(self.names, name="contender")
        return pd.DataFrame(rows, index, ["rmse_ratio", "p_value", "origins"])

    @property
    def _mean_losses(self) -> dict[str, Array]:
        """By contender and origin, the mean over the steps of the loss behind each score."""
        squares = np.square(self.scores[0] - self.actual)
        return {"rmse": squares.mean(axis=2), "crps": self.scores[-1].mean(axis=2)}

    @property
    def _overlap(self) -> int:
        """The most origins whose forecasts cover one date."""
        origins = self.splits.origins
        later = origins.searchsorted(origins + len(self.splits.steps))
        return int((later - np.arange(len(origins))).max())
