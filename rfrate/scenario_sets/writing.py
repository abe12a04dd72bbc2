"""Write a set batch by batch, in this process, on joblib's workers or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rfrate
from rfrate.arrays import Array
from rfrate.checks import check_count
from rfrate.data.writing import replacing
from rfrate.errors import SettingError, SimulationError
from rfrate.progress import track
from rfrate.scenario_sets.formats import Append, Format
from rfrate.scenario_sets.generator import Generator
from rfrate.scenario_sets.result import as_columns

_PATIENCE = 30  # seconds in which a lost worker may come back


def write_set(generator: Generator, file: Format, workers: Any) -> pd.DataFrame | None:
    """Write the whole file or none of it. Return a risk-neutral set's martingale test."""
    request, economy, batches = generator.request, generator.economy, generator.request.batches()
    about = {"model": economy.name, "measure": request.measure, "units": economy.units}
    sums = np.zeros(())
    if economy.history is not None:
        generator.warn_if_implausible(_drawn(generator, batches[0]))
    with (
        replacing(file.path) as scratch,
        file.opened(
            scratch, about | {"seed": request.seed, "rfrate": rfrate.__version__}
        ) as append,
        _pool(partial(_encoded, generator, file), workers, len(batches)) as (work, count),
    ):
        # Workers take the batches in rounds, and so cannot outrun the file and fill the memory.
        rounds = [batches[first : first + count] for first in range(0, len(batches), count)]
        for some in track(rounds, len(rounds), "Writing scenarios"):
            sums = _appended(work(some), append, sums)
    return generator.test.table(sums) if generator.test and request.is_testable else None


def check_workers(workers: Any) -> Any:
    """Return `workers` if it is a number of processes, or a Dask client that has workers."""
    if not hasattr(workers, "nthreads"):
        return check_count("workers", workers)
    if not workers.nthreads():
        raise SettingError("The Dask cluster has no workers. Start some, or wait until they join.")
    return workers


@contextmanager
def _pool(job: Callable[[range], Any], workers: Any, most: int) -> Iterator[tuple[Any, int]]:
    """A function that does `job` for each of some batches, and how many it does at once."""
    if not isinstance(workers, int):
        threads = sum(workers.nthreads().values())
        yield partial(_on_cluster, workers, job), threads
    elif (count := min(workers, most)) == 1:
        yield partial(map, job), 1
    else:
        from joblib import Parallel, delayed

        with Parallel(count, backend="loky", batch_size=1, max_nbytes=None) as parallel:
            yield (lambda batches: parallel(map(delayed(job), batches))), count


def _on_cluster(client: Any, job: Callable[[range], Any], batches: list[range]) -> list[Any]:
    """`job` for each batch, on Dask. That would wait for ever if its last worker were lost."""
    from distributed import wait

    futures, last_seen = client.map(job, batches, pure=False), time.monotonic()
    while not all(future.done() for future in futures):
        with suppress(TimeoutError):
            wait(futures, timeout=1)
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _PATIENCE:
            raise SimulationError(
                f"The Dask cluster has had no workers for {_PATIENCE} seconds, so no file is "
                "written. Start some, and run this again."
            )
    return client.gather(futures)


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
