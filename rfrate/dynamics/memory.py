"""Refuse an array that cannot fit, before any work is spent on it."""

from pathlib import Path

from rfrate.errors import SimulationError

_ALWAYS_FITS = 2**28
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(n_paths: int, size: int) -> None:
    """Raise if `n_paths` by `size` floats would not fit in the memory that is free."""
    needed = 8 * n_paths * size
    if needed > _ALWAYS_FITS and needed > (free := _free_bytes()):
        raise SimulationError(
            f"{n_paths:,} paths of {size:,} steps need {needed / 2**30:,.1f} GiB of memory, and "
            f"{free / 2**30:,.1f} GiB is free. Lower n_paths or the number of steps."
        )


def _free_bytes() -> int:
    import psutil

    limits = (Path(name).read_text().strip() for name in _CONTAINER_LIMITS if Path(name).is_file())
    return min([psutil.virtual_memory().available, *(int(x) for x in limits if x.isdigit())])
