"""The two forecasts that every contender is measured against."""

import numpy as np

from rfrate.backtesting.scores import score_law
from rfrate.backtesting.task import Contender, Scored, Task
from rfrate.core.arrays import Array


class NoChange(Contender):
    """The last rate, in a normal band whose variance at step h is h times the mean squared move."""

    name = "No change"

    def score(self, task: Task, start: int, origin: int, actual: Array) -> Scored:
        sample = task.history.sample
        rates = sample.values[start:origin]
        moves = np.diff(rates)[sample.is_step[start : origin - 1]]
        variance = np.square(moves).sum() / max(len(moves), 1)
        mean = np.full(len(actual), rates[-1])
        return Scored(score_law(mean, np.sqrt(variance * task.steps), actual, task.level))


class TrendLine(Contender):
    """The least squares line of rate on time, with its textbook prediction band.

    With time t measured from its mean, the band is Student's distribution on n − 2 degrees of
    freedom, of scale s·√(1 + 1/n + t²/Σt²). It takes the residuals as independent, which they are
    not.
    """

    name = "OLS"

    def score(self, task: Task, start: int, origin: int, actual: Array) -> Scored:
        rates = task.history.sample.values[start:origin]
        times = task.history.times[start:origin]
        n, times, moves = len(rates), times - times.mean(), rates - rates[-1]
        spread, centre = np.square(times).sum(), moves.mean()
        slope = (times * moves).sum() / spread
        variance = np.square(moves - centre - slope * times).sum() / (n - 2)
        ahead = times[-1] + task.steps
        scale = np.sqrt(variance * (1 + 1 / n + ahead**2 / spread))
        # With one degree of freedom the distribution has no mean, and so no CRPS.
        mean = rates[-1] + centre + slope * ahead
        return Scored(score_law(mean, scale, actual, task.level, max(n - 2, 2)))


NO_CHANGE, OLS = NoChange.name, TrendLine.name
