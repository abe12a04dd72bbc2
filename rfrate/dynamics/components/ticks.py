"""How coarsely a history is quoted."""

import numpy as np

from rfrate.core.arrays import Array

_ROUNDING = 1e-9  # a move this small beside the largest is an error of arithmetic
_MOST_QUANTILE = 0.25


def tick_size(moves: Array) -> float:
    """The width of the moves that are quoted as no change. It is 0 if the rate always changes.

    Where quotes are rounded, that is the least move. A rate with many decimals may also stand
    still, so the tick is read off the moves: those of up to a tick must be at least half as many
    as those of zero. It is never more than the root mean square move, as a policy rate's would be.
    """
    sizes = np.abs(moves)
    changes = sizes[sizes > _ROUNDING * sizes.max(initial=0.0)]
    if len(changes) in (0, len(sizes)):
        return 0.0
    share = min((len(sizes) - len(changes)) / (2 * len(changes)), _MOST_QUANTILE)
    return float(min(np.quantile(changes, share, method="lower"), np.sqrt(np.mean(sizes**2))))
