"""Work that other threads do ahead of the one that needs it."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

_AHEAD_PER_HELPER = 4


def thread_count() -> int:
    """The threads that a simulation may use: RFRATE_THREADS, or one for each processor."""
    setting = os.environ.get("RFRATE_THREADS", "")
    if setting.isdigit():
        return max(1, int(setting))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def done_ahead(jobs: Iterable[Callable[[], T]], helpers: int) -> Iterator[T]:
    """The jobs' results in order. A caller that would have to wait does a later job itself."""
    if helpers < 1:
        yield from (job() for job in jobs)
        return
    waiting = iter(jobs)
    queue: deque[tuple[Callable[[], T], Future[T]]] = deque()
    with ThreadPoolExecutor(helpers) as pool:
        while True:
            room = 1 + _AHEAD_PER_HELPER * helpers - len(queue)
            queue.extend((job, pool.submit(job)) for job in islice(waiting, room))
            if not queue:
                return
            for position, (job, future) in enumerate(list(queue)):
                if queue[0][1].done():
                    break
                if future.cancel():
                    taken: Future[T] = Future()
                    taken.set_result(job())
                    queue[position] = job, taken
            yield queue.popleft()[1].result()
