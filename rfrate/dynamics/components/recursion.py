"""The linear recursion by which a volatility or a trend remembers the past."""

import numpy as np

from rfrate.core.arrays import Array, Values

_STRETCH = 20
_FEWEST_FOR_STRETCHES = 20_000  # terms


def accumulated(terms: Array, decay: Values) -> Array:
    """y[t] = terms[t] + decay[t−1]·y[t−1], along the last axis. It overwrites `terms`.

    `scipy.signal.lfilter` would take a call for each value of `decay`, and none that varies.
    """
    is_lost = ~np.isfinite(terms.sum(axis=-1))
    terms[is_lost] = 0.0  # or the NaN would spread to the rows that follow
    is_steady = np.shape(decay)[-1:] in ((), (1,))
    if is_steady and terms.size >= _FEWEST_FOR_STRETCHES:
        solved = _by_stretches(terms, np.broadcast_to(decay, (*terms.shape[:-1], 1)))
    else:
        solved = _as_one_system(terms, decay)
    solved[is_lost] = np.nan
    return solved


def _as_one_system(terms: Array, decay: Values) -> Array:
    """The recursions of all rows are one bidiagonal system, which BLAS solves in a single call."""
    from scipy.linalg.blas import dtbsv

    band = np.empty((*terms.shape, 2))
    band[..., :-1, 1] = -decay
    band[..., -1, 1] = 0.0
    solved = dtbsv(1, band.reshape(-1, 2).T, terms.ravel(), lower=1, diag=1, overwrite_x=1)
    return solved.reshape(terms.shape)


def _by_stretches(terms: Array, decay: Array) -> Array:
    """Twice as fast for many rows: a matrix product within each stretch, and a recursion across."""
    *rows, count = terms.shape
    if count % _STRETCH:
        terms = np.concatenate([terms, np.zeros((*rows, -count % _STRETCH))], axis=-1)
    stretches, lags = terms.reshape(*rows, -1, _STRETCH), np.arange(_STRETCH)
    powers = np.concatenate([np.zeros((*rows, _STRETCH)), decay**lags], axis=-1)
    weights = powers.take(_STRETCH + lags - lags[:, None], axis=-1)
    ends = _as_one_system((stretches @ weights[..., -1:])[..., 0], decay**_STRETCH)
    stretches[..., 1:, 0] += decay * ends[..., :-1]
    return (stretches @ weights).reshape(*rows, -1)[..., :count]
