"""Refuse work that cannot fit in memory or cannot end, before any time is spent on it."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

from rfrate.core.wording import argument
from rfrate.errors import SettingError, SimulationError

_ALWAYS_FITS = 2**26  # bytes: too few to be worth the time that asking the system takes
_MOST_STEPS, _MOST_MOVES = 10**8, 10**12  # of one path and of all: hours of work
_MOST_DRAWS, _FLOATS_PER_DRAW = 10**8, 16
# A container's limit and what it holds, under each version of Linux's control groups.
_CONTAINER_FILES = (
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    (
        "/sys/fs/cgroup/memory/memory.limit_in_bytes",
        "/sys/fs/cgroup/memory/memory.stat",
        "total_rss",
    ),
)


def require_memory(n_paths: int, size: int, copies: float = 1, extra: float = 0) -> None:
    """Raise unless the work's peak fits under the tightest limit in force.

    The peak is `copies` arrays of `n_paths` by `size` floats, and `extra` floats beside them.
    """
    needed = 8 * (copies * n_paths * size + extra)
    if needed <= _ALWAYS_FITS:
        return
    free, limit = min(_room())
    if needed > free:
        raise SimulationError(
            f"{n_paths:,} paths of {size:,} steps need {needed / 2**30:,.2f} GiB of memory, and "
            f"{max(free, 0) / 2**30:,.2f} GiB is free{limit}. Lower {argument('n_paths')} or the "
            "number of steps."
        )


def require_time(n_paths: int, size: int, substeps: int) -> None:
    """Raise unless a simulation can end within hours."""
    if size * substeps > min(_MOST_STEPS, _MOST_MOVES / n_paths):
        raise SimulationError(
            f"{n_paths:,} paths of {size:,} steps, each of {substeps:,} substeps, would take many "
            f"hours. Lower {argument('n_paths')}, the number of steps or {argument('substeps')}."
        )


def require_draws(count: int, names: str) -> None:
    """Raise unless a sampler can make and hold `count` draws, which the settings `names` ask."""
    needed = 8 * _FLOATS_PER_DRAW * count
    if count > _MOST_DRAWS or (needed > _ALWAYS_FITS and needed > min(_room())[0]):
        raise SettingError(
            f"{count:,} draws are too many: they need about {needed / 2**30:,.1f} GiB of memory. "
            f"Lower {names}."
        )


def _room() -> Iterator[tuple[float, str]]:
    """The bytes that are free under each limit, with words that name it."""
    import psutil

    yield psutil.virtual_memory().available, ""
    for limit_file, usage_file, key in _CONTAINER_FILES:
        yield _container_room(Path(limit_file), Path(usage_file), key), " in this container"
    if sys.platform != "win32":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken, flag in (
            (resource.RLIMIT_AS, used.vms, "-v"),
            (resource.RLIMIT_DATA, getattr(used, "data", used.rss), "-d"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken, f" under ulimit {flag}"


def _container_room(limit_file: Path, usage_file: Path, key: str) -> float:
    """The limit less what processes hold. Cached files count as free, since they give way."""
    try:
        usage = dict(line.split() for line in usage_file.read_text().splitlines())
        return int(limit_file.read_text()) - int(usage.get(key, 0))
    except (OSError, ValueError):  # no container, or a limit of "max"
        return math.inf
