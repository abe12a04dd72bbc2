"""Independent random streams from one seed."""

import zlib
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from rfrate.errors import SettingError

Seed: TypeAlias = int | np.random.Generator | None


def check_seed(seed: Any) -> Seed:
    """Return `seed` if it is None, a whole number from zero up, or a Generator."""
    if seed is None or isinstance(seed, np.random.Generator):
        return seed
    if isinstance(seed, Integral) and int(seed) >= 0:
        return int(seed)
    raise SettingError(
        f"seed must be a whole number from 0 up or a numpy.random.Generator, not {seed!r}."
    )


def random_stream(seed: Seed, purpose: str) -> np.random.Generator:
    """A generator for one purpose, independent of those for other purposes.

    An integer gives the same stream at every call. A Generator is advanced, and so gives a new
    stream at every call, as does None.
    """
    seed = check_seed(seed)
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    entropy = np.random.SeedSequence(seed, spawn_key=[zlib.crc32(purpose.encode())])
    return np.random.Generator(np.random.SFC64(entropy))  # the quickest of NumPy's generators
