"""What a backtest asks of a contender."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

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

    @property
    def size(self) -> int:
        """The number of steps to forecast."""
        return int(self.steps[-1])

    def seed(self, origin: int) -> int:
        """The seed that all contenders share at `origin`, so that chance favours none of them."""
        return int(np.random.SeedSequence(self.entropy, spawn_key=[origin]).generate_state(1)[0])


class Contender(ABC):
    """A named way to forecast. `method` says how it is fitted, if it is a model."""

    name: str
    method: str = ""
    estimator: Estimator | None = None
    takes_curve: bool = False
    takes_table: bool = False
    takes_whole_past: bool = False

    @abstractmethod
    def score(self, task: Task, start: int, origin: int, actual: Array) -> Array:
        """Forecast from the observations `start` to `origin`, and score that against `actual`."""
