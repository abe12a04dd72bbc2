"""Write a set batch by batch, in this process, on joblib's workers or on a Dask cluster."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.progress import track
from rfrate.core.workers import count_workers, shared_out
from rfrate.data.writing import replacing
from rfrate.scenario_sets.formats import Append, Format
from rfrate.scenario_sets.generator import Generator
from rfrate.scenario_sets.result import as_columns, settings
from rfrate.scenario_sets.sources import Source


def write_set(
    generator: Generator, source: Source, file: Format, n_jobs: Any
) -> pd.DataFrame | None:
    """Write the whole file or none of it. Return a risk-neutral set's martingale test."""
    request, economy, batches = generator.request, generator.economy, generator.request.batches()
    about = settings(request, source, economy.name, economy.units)
    sums, count = np.zeros(()), count_workers(n_jobs)
    job = partial(_encoded, generator, file)
    n_jobs = 1 if len(batches) == 1 and isinstance(n_jobs, int) else n_jobs
    if request.measure == "real-world":
        generator.warn_if_implausible(_drawn(generator, batches[0]))
    with (
        replacing(file.path) as scratch,
        file.opened(scratch, about) as append,
    ):
        # Workers take the batches in rounds, and so cannot outrun the file and fill the memory.
        rounds = [batches[first : first + count] for first in range(0, len(batches), count)]
        for some in track(rounds, len(rounds), "Writing scenarios"):
            sums = _appended(shared_out(job, some, n_jobs), append, sums)
    return generator.test.table(sums) if generator.test and request.is_testable else None


def _appended(results: Any, append: Append, sums: Array) -> Array:
    """Write a round. Its rows go with this call, before the next round is drawn."""
    for rows, more in results:
        append(rows)
        sums = sums + more
    return sums


def _drawn(generator: Generator, batch: range) -> Array:
    block = np.empty((len(generator.request.times), len(generator.request.columns), len(batch)))
    generator.fill(batch, block)
    return block


def _encoded(generator: Generator, file: Format, batch: range) -> tuple[Any, Array]:
    request = generator.request
    block = _drawn(generator, batch)
    values = block.transpose(2, 0, 1)
    sums = np.zeros(())
    if generator.test and request.is_testable:
        sums = generator.test.sums(values[..., 1], values[..., 2:])
    return file.encode(as_columns(request, batch, list(block.transpose(1, 2, 0)))), sums
