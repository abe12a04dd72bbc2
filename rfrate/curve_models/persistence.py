"""What the factors leave over, which persists and so belongs in a forecast."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.gaussian.factors import matrix_root
from rfrate.errors import EstimationError

_FEWEST_PAIRS = 10


class ErrorProcess:
    """A first-order autoregression of each maturity's error about its own mean.

    Its shocks are correlated with each other and with the factors', as they were in the sample.
    A maturity with too few errors to regress takes the distribution of the nearest that has enough.

    Parameters
    ----------
    errors : dates by maturities, NaN where there is no quote.
    shocks : the factors' surprise in each step between those dates.
    is_step : which of those are no holes in the dates.
    lengths : their lengths, as multiples of the model's `dt`.
    """

    def __init__(self, errors: Array, shocks: Array, is_step: Array, lengths: Array) -> None:
        self.mean = np.nanmean(errors, axis=0)
        self.persistence = np.zeros(len(self.mean))
        self.exposure = np.zeros((len(self.mean), shocks.shape[1]))
        centred, root = errors - self.mean, np.sqrt(lengths)[:, None]
        shocks, own = shocks / root, np.full(centred[1:].shape, np.nan)
        is_pair = is_step[:, None] & ~np.isnan(centred[1:] + centred[:-1])
        counts = is_pair.sum(axis=0)
        if not counts.any():
            raise EstimationError(
                "No maturity is quoted on two dates in a row, so nothing shows how its error "
                "moves. Give a fuller table."
            )
        known = np.flatnonzero(counts >= min(_FEWEST_PAIRS, counts.max()))
        for column in range(len(counts)):
            source = known[np.abs(known - column).argmin()]
            steps = np.flatnonzero(is_pair[:, source])
            before, after = centred[steps, source], centred[steps + 1, source]
            scale = (before @ before + after @ after) / 2  # Burg's, which keeps it below 1
            correlation = max(before @ after / scale, 0) if scale else 0
            self.persistence[column] = kept = correlation ** (1 / lengths[steps].mean())
            moves = (after - kept ** lengths[steps] * before) / root[steps, 0]
            self.exposure[column] = np.linalg.lstsq(shocks[steps], moves)[0]
            own[steps, column] = moves - shocks[steps] @ self.exposure[column]
        is_known, own = 1.0 - np.isnan(own), np.nan_to_num(own)
        self.root = matrix_root(own.T @ own / np.maximum(is_known.T @ is_known, 1))

        last = len(errors) - 1 - np.isnan(errors[::-1]).argmin(axis=0)
        fading = self.persistence ** (len(errors) - 1 - last)
        self.today = self.mean + fading * centred[last, np.arange(len(last))]

    def step(self, errors: Array, shocks: Array, length: float, rng: np.random.Generator) -> Array:
        """Paths by maturities: the errors `length` steps later, given the factors' `shocks`."""
        own = rng.standard_normal((len(shocks), len(self.mean))) @ (length**0.5 * self.root)
        expected = self.mean + self.persistence**length * (errors - self.mean)
        return expected + shocks @ self.exposure.T + own
