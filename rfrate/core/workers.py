"""Work that is shared out among processes: joblib's, or those of a Dask cluster."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from rfrate.core.wording import Wording, current_wording, worded
from rfrate.errors import SettingError, SimulationError

T = TypeVar("T")

_PATIENCE = 30  # seconds in which a lost worker may come back


def count_workers(n_jobs: Any, name: str = "n_jobs") -> int:
    """The workers that `n_jobs` stands for: a number, -1 for all, or a Dask `Client`."""
    if hasattr(n_jobs, "nthreads"):
        if not (threads := sum(n_jobs.nthreads().values())):
            raise SettingError("The Dask cluster has no workers. Start some, or wait for them.")
        return threads
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise SettingError(f"{name} is a number of workers, or -1 for all, not {n_jobs!r}.")
    if n_jobs == 1:
        return 1
    from joblib import effective_n_jobs

    return max(effective_n_jobs(n_jobs), 1)


def shared_out(job: Callable[[Any], T], items: Sequence[Any], n_jobs: Any) -> Iterable[T]:
    """The result of `job` for each of `items`, in order."""
    job = partial(_in_wording, current_wording(), job)
    if not isinstance(n_jobs, Integral):
        return _on_cluster(n_jobs, job, items)
    if n_jobs == 1:
        return map(job, items)
    from joblib import Parallel, delayed

    options = {"n_jobs": n_jobs, "batch_size": 1, "max_nbytes": None}
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:  # a back end that cannot hand results over as they come
        parallel = Parallel(**options)
    return parallel(map(delayed(job), items))


def _in_wording(wording: Wording, job: Callable[[Any], T], item: Any) -> T:
    with worded(wording):
        return job(item)


def batch_size(count: int, n_jobs: Any) -> int:
    """A batch's size: small enough to keep workers evenly busy, and large enough to send."""
    return -(-count // (24 * count_workers(n_jobs)))


def _on_cluster(client: Any, job: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """Dask by itself would wait for ever if its last worker were lost."""
    from distributed import wait

    futures, last_seen = client.map(job, items, pure=False), time.monotonic()
    while not all(future.done() for future in futures):
        with suppress(TimeoutError):
            wait(futures, timeout=1)
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > _PATIENCE:
            raise SimulationError(
                f"The Dask cluster has had no workers for {_PATIENCE} seconds. Start some, and "
                "run this again."
            )
    return client.gather(futures)
