"""Run every contender at every origin, in batches that workers can share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rfrate.backtesting.attempts import attempts
from rfrate.backtesting.record import Estimates, Incident, Record
from rfrate.backtesting.scores import FIELDS
from rfrate.backtesting.splits import Splits
from rfrate.backtesting.task import Contender, Task
from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.core.workers import batch_size, shared_out
from rfrate.errors import SimulationError

# The squares of anything larger would overflow when they are pooled.
_LARGEST_FORECAST = 1e100


class _Batch(NamedTuple):
    task: Task
    contenders: Sequence[Contender]
    starts: Array
    origins: Array
    targets: Array


def run(
    contenders: Sequence[Contender], work: Sequence[tuple[Task, Splits]], n_jobs: int
) -> list[Record]:
    """A record for each series in `work`."""
    n_origins = sum(len(splits.origins) for _, splits in work)
    size = batch_size(n_origins, n_jobs)
    names = tuple(each.name for each in contenders)
    unwindowed = tuple(each.name for each in contenders if each.takes_whole_past)
    methods = tuple((each.name, each.method) for each in contenders if each.method)
    records, batches, places = [], [], []
    for task, splits in work:
        scores = np.empty((len(FIELDS), len(names), *splits.targets.shape))
        records.append(Record(task.history.sample, splits, names, unwindowed, scores, [], methods))
        for first in range(0, len(splits.origins), size):
            rows = slice(first, first + size)
            cuts = (splits.starts[rows], splits.origins[rows], splits.targets[rows])
            batches.append(_Batch(task, contenders, *cuts))
            places.append((records[-1], rows))
    results = track(shared_out(_run_batch, batches, n_jobs), len(batches), "Backtest")
    for (scores, incidents, estimates), (record, rows) in zip(results, places, strict=True):
        record.scores[:, :, rows] = scores
        record.incidents.extend(incidents)
        record.estimates.extend(estimates)
    return records


def _run_batch(batch: _Batch) -> tuple[Array, list[Incident], list[Estimates]]:
    task, contenders, starts, origins, targets = batch
    sample = task.history.sample
    scores = np.full((len(FIELDS), len(contenders), *targets.shape), np.nan)
    estimates = []
    with attempts(sample) as log:
        for row, (start, origin) in enumerate(zip(starts.tolist(), origins.tolist(), strict=True)):
            actual = sample.values[targets[row]]
            for column, contender in enumerate(contenders):
                with log.attempt(contender.name, origin):
                    scored = contender.score(task, start, origin, actual)
                    scores[:, column, row] = _finite(scored.scores)
                    if scored.params is not None:
                        estimates.append(Estimates(contender.name, origin, scored.params.to_dict()))
    return scores, log.incidents, estimates


def _finite(scores: Array) -> Array:
    if not np.abs(scores).max() < _LARGEST_FORECAST:
        raise SimulationError("The forecast is infinite or undefined (NaN).")
    return scores
