"""What a backtest asks of a contender."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfrate.backtesting.history import History
from rfrate.bases.estimator import Estimator
from rfrate.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Task:
    """What all forecasts of one series share. `steps` are those scored, counted from 1.

    `table` is what a model of the whole curve is fitted to: the curve, or else the rates' table.
    """

    history: History
    curve: pd.DataFrame | None
    steps: Array
    level: float
    n_paths: int
    entropy: int
    table: pd.DataFrame | None = None
    exog: Mapping[str, pd.Series] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of steps to forecast."""
        return int(self.steps[-1])

    def seed(self, origin: int) -> int:
        """The seed that all contenders share at `origin`, so that chance favours none of them."""
        return int(np.random.SeedSequence(self.entropy, spawn_key=[origin]).generate_state(1)[0])


class Scored(NamedTuple):
    """A forecast's scores, by `FIELDS` and step; and the estimates behind it, if it has any."""

    scores: Array
    params: pd.Series | None = None


class Contender(ABC):
    """A named way to forecast. `method` says how it is fitted, if it is a model."""

    name: str
    method: str = ""
    estimator: Estimator | None = None
    takes_curve: bool = False
    takes_table: bool = False
    takes_whole_past: bool = False

    def series_among(self, names: Collection[str]) -> Collection[str]:
        """Those of the exogenous series `names` that it reads."""
        return ()

    @abstractmethod
    def score(self, task: Task, start: int, origin: int, actual: Array) -> Scored:
        """Forecast from the observations `start` to `origin`, and score that against `actual`."""
