"""Work that other threads do ahead of the one that needs it."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from threading import Event
from typing import TypeVar

T = TypeVar("T")

AHEAD_PER_HELPER = 4
_PATIENCE = 0.2  # seconds; a wait without an end may sleep through Ctrl-C


def thread_count() -> int:
    """The threads that a simulation may use: RFRATE_THREADS, or one for each processor.

    A joblib worker takes only its share, which joblib states in OMP_NUM_THREADS, or else one.
    """
    if count := _count_in("RFRATE_THREADS"):
        return count
    if _is_joblib_worker():
        return _count_in("OMP_NUM_THREADS") or 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def done_ahead(
    jobs: Iterable[Callable[[], T]], helpers: int, stop: Event | None = None
) -> Iterator[T]:
    """The jobs' results in order. A caller that would have to wait does a later job itself.

    After an error or Ctrl-C no further job starts, and `stop` is set, for long jobs to watch.
    """
    if helpers < 1:
        yield from (job() for job in jobs)
        return
    pool = ThreadPoolExecutor(helpers)
    try:
        yield from _in_order(iter(jobs), pool, 1 + AHEAD_PER_HELPER * helpers)
    finally:
        if stop is not None:
            stop.set()
        pool.shutdown(cancel_futures=True)


def _in_order(
    waiting: Iterator[Callable[[], T]], pool: ThreadPoolExecutor, most: int
) -> Iterator[T]:
    queue: deque[tuple[Callable[[], T], Future[T]]] = deque()
    while True:
        queue.extend((job, pool.submit(job)) for job in islice(waiting, most - len(queue)))
        if not queue:
            return
        for position, (job, future) in enumerate(list(queue)):
            if queue[0][1].done():
                break
            if future.cancel():
                taken: Future[T] = Future()
                taken.set_result(job())
                queue[position] = job, taken
        while not queue[0][1].done():
            wait([queue[0][1]], _PATIENCE)
        yield queue.popleft()[1].result()


def _count_in(variable: str) -> int | None:
    setting = os.environ.get(variable, "")
    return max(1, int(setting)) if setting.isdigit() else None


def _is_joblib_worker() -> bool:
    parallel = sys.modules.get("joblib.parallel")
    return parallel is not None and bool(parallel.get_active_backend()[0].nesting_level)
