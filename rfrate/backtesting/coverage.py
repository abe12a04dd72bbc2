"""Likelihood-ratio tests of whether breaches are as rare, and as scattered, as they should be."""

import numpy as np

from rfrate.core.arrays import Array


def coverage_tests(breaches: Array, probability: float) -> dict[str, float]:
    """The p-values for a series of breaches that should be independent, each with `probability`.

    Kupiec (1995) tests their number. Christoffersen (1998) tests independence against a Markov
    chain, in which a breach changes the chance of the next, and then both at once.
    """
    from scipy.special import chdtrc, xlogy

    breaches = np.asarray(breaches, dtype=int)
    counts = np.bincount(breaches, minlength=2)
    pairs = np.bincount(2 * breaches[:-1] + breaches[1:], minlength=4).reshape(2, 2)

    def at_best(counts: Array) -> float:
        """The log-likelihood of `counts` under their own frequencies."""
        return float(xlogy(counts, counts / max(counts.sum(), 1)).sum())

    expected = float(counts @ np.log([1 - probability, probability]))
    number = max(2 * (at_best(counts) - expected), 0)
    clustering = max(2 * (at_best(pairs[0]) + at_best(pairs[1]) - at_best(pairs.sum(axis=0))), 0)
    return {
        "kupiec": float(chdtrc(1, number)),
        "independence": float(chdtrc(1, clustering)),
        "christoffersen": float(chdtrc(2, number + clustering)),
    }
