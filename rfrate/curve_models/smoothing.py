"""The likelihood of a table of yields with its exact score, for the search for its maximum.

Given the yields, the factors of all dates are jointly normal, with a block tridiagonal precision
(Chan and Jeliazkov, 2009). One banded Cholesky factor gives their mean and the likelihood, with no
loop over the dates. The score is the expected score of the yields and factors together.

Small matrices are stacked with the dates on the last axis, where NumPy multiplies them fastest.
"""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.curve_models.kalman import Observations, StateSpace

_BY_STEP = StateSpace._fields[-4:]


class Smoothed:
    """The factors' distribution under `system`, given all of `data`."""

    def __init__(self, data: Observations, system: StateSpace) -> None:
        from scipy.linalg import cho_solve_banded, cholesky_banded

        self.data, self.system, loadings = data, system, system.loadings
        carried = data.continues * system.carried[data.length_before, None]
        variances = system.error_variances * (1 - carried**2)
        self._carried, self._weights = (
            _by_date(each, data.pattern_of) for each in (carried, data.patterns / variances)
        )
        # A date's step is the one that leads to it. The first comes from nothing, with its own
        # distribution.
        step_of = np.append(0, data.length_of[:-1] + 1)
        shifts = np.vstack([system.first_mean, system.shifts])
        matrices = np.concatenate([0 * system.matrices[:1], system.matrices])
        noises = np.concatenate([system.first_covariance[None], system.noises])
        roots = np.linalg.inv(np.linalg.cholesky(noises))
        self._shifts, self._matrices, self._precisions = (
            _by_date(each, step_of) for each in (shifts, matrices, roots.mT @ roots)
        )
        centred = np.subtract(data.yields.T, system.intercepts[:, None], order="C")
        band, pull = self._normal_equations(centred)
        self._factor = cholesky_banded(band, lower=True, check_finite=False)
        solved = cho_solve_banded((self._factor, True), pull.T.ravel(), check_finite=False)
        self._mean = np.ascontiguousarray(solved.reshape(len(step_of), -1).T)

        self._errors = centred - loadings @ self._mean
        news = self._errors - self._carried * _before(self._errors)
        shocks = self._mean - self._shifts - _apply(self._matrices, _before(self._mean))
        self._pulls, self._pushes = self._weights * news, _apply(self._precisions, shocks)
        log_variances = np.sum(data.patterns * np.log(2 * np.pi * variances), axis=1)
        log_roots = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        squares = np.vdot(self._pulls, news) + np.vdot(self._pushes, shocks)
        self.log_likelihood = float(
            log_roots[step_of].sum()
            - np.log(self._factor[0]).sum()
            - (log_variances[data.pattern_of].sum() + squares) / 2
        )

    def scores_along(self, changes: StateSpace) -> Array:
        """Dates by directions: the score, for `changes` to the system along a leading axis."""
        count, length_of = len(changes.intercepts), self.data.length_of
        scores = np.zeros((count, len(length_of)))
        for name, score, change in zip(StateSpace._fields, self._score(), changes, strict=True):
            score = score.reshape(-1, score.shape[-1])
            moved = np.flatnonzero(change.reshape(count, -1).any(axis=1))
            if not len(moved):
                continue
            along = change[moved].reshape(-1, len(score)) @ score
            if name in _BY_STEP and len(self.data.lengths) > 1:
                by_length = along.reshape(len(moved), -1, along.shape[-1])
                along = by_length[:, length_of[:-1], np.arange(along.shape[-1])]
            scores[moved, : along.shape[-1]] += along
        return scores.T

    def _normal_equations(self, centred: Array) -> tuple[Array, Array]:
        """The factors' precision in LAPACK's banded form, and its product with their mean."""
        loadings, weights, carried = self.system.loadings, self._weights, self._carried
        k, lagged = loadings.shape[1], weights * carried
        squares = loadings.T[:, None] * loadings.T
        pulled = _product(self._precisions, self._matrices)
        own = squares @ (weights + _after(lagged * carried)) + self._precisions
        own += _after(_product(self._matrices.swapaxes(0, 1), pulled))
        blocks = np.concatenate([own, -_after(squares @ lagged + pulled), 0 * own])
        band = np.stack([blocks[j : j + 2 * k, j] for j in range(k)], axis=-1).reshape(2 * k, -1)
        seen = weights * (centred - carried * _before(centred))
        pull = loadings.T @ (seen - _after(carried * seen))
        pull += _apply(self._precisions, self._shifts)
        return band, pull - _after(_apply(pulled.swapaxes(0, 1), self._shifts))

    def _covariances(self) -> tuple[Array, Array]:
        """The covariance of each date's factors, and theirs with those of the date before."""
        k, count = self._mean.shape
        blocks = np.zeros((3 * k, k, count))
        for j in range(k):
            blocks[j : j + 2 * k, j] = self._factor[:, j::k]
        inverse = np.zeros((k, k, count))
        for i in range(k):
            inverse[i] = -np.einsum("jt,jkt->kt", blocks[i, :i], inverse[:i])
            inverse[i, i] = 1
            inverse[i] /= blocks[i, i]
        gains = -_product(blocks[k : 2 * k], inverse).swapaxes(0, 1)
        own = _carried_back(gains, _product(inverse.swapaxes(0, 1), inverse))
        return own, _product(own, _before(gains).swapaxes(0, 1))

    def _score(self) -> StateSpace:
        """The derivative by each entry of the system, with a last axis of dates to sum over.

        The last four are by the entries of the step that follows the date.
        """
        now, across = self._covariances()
        before, matrices, precisions = _before(now), self._matrices, self._precisions
        with_before = across - _product(matrices, before)  # the shock's covariance with the past
        with_now = now - _product(matrices, across.swapaxes(0, 1))
        spread = with_now - _product(with_before, matrices.swapaxes(0, 1))
        pushes = self._pushes
        by_noise = _product(_product(precisions, spread), precisions) - precisions
        by_noise = (by_noise + pushes[:, None] * pushes) / 2
        by_matrix = pushes[:, None] * _before(self._mean) + _product(precisions, with_before)
        by_intercept, by_loading, by_variance, by_carried = self._error_score(now, across)
        return StateSpace(
            intercepts=by_intercept,
            loadings=by_loading,
            error_variances=by_variance,
            first_mean=pushes[:, :1],
            first_covariance=by_noise[..., :1],
            shifts=pushes[:, 1:],
            matrices=by_matrix[..., 1:],
            noises=by_noise[..., 1:],
            carried=by_carried[1:],
        )

    def _error_score(self, now: Array, across: Array) -> tuple[Array, Array, Array, Array]:
        """The score by the intercepts, loadings, variances and carried share of the errors."""
        loadings, pulls, weights = self.system.loadings, self._pulls, self._weights
        carried, by_carried = self._carried, np.zeros(pulls.shape[1])
        squares = (loadings[:, :, None] * loadings[:, None]).reshape(len(loadings), -1)
        doubt = squares @ now.reshape(squares.shape[1], -1)
        by_loading = np.empty((*loadings.shape, len(by_carried)))
        for j, (mean, own) in enumerate(zip(self._mean, now, strict=True)):
            exposure = loadings @ own
            if self.data.step is not None:
                both = loadings @ (across[j] + across[:, j])
                exposure += carried * (carried * _before(exposure) - both)
                mean = mean - carried * _before(mean)
            by_loading[:, j] = pulls * mean - weights * exposure
        if self.data.step is None:
            return pulls, by_loading, (pulls**2 + weights * (weights * doubt - 1)) / 2, by_carried
        cross, earlier = squares @ across.reshape(squares.shape[1], -1), carried * _before(doubt)
        doubt += carried * (earlier - 2 * cross)
        by_variance = (pulls**2 + weights * (weights * doubt - 1)) / 2
        by_each = pulls * _before(self._errors) + weights * (cross - earlier)
        by_each -= carried * (2 * self.system.error_variances[:, None]) * by_variance
        by_carried = np.sum(
            by_each, axis=0, where=_by_date(self.data.continues, self.data.pattern_of)
        )
        return pulls * (1 - carried), by_loading, by_variance * (1 - carried**2), by_carried


def _by_date(distinct: Array, chosen: Array) -> Array:
    return np.moveaxis(distinct, 0, -1).take(chosen, axis=-1)


def _product(left: Array, right: Array) -> Array:
    return np.einsum("ijt,jkt->ikt", left, right)


def _apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ijt,jt->it", matrices, vectors)


def _before(values: Array) -> Array:
    """Each date's `values` of the date before, or zero."""
    return np.concatenate([0 * values[..., :1], values[..., :-1]], axis=-1)


def _after(values: Array) -> Array:
    return np.concatenate([values[..., 1:], 0 * values[..., :1]], axis=-1)


def _carried_back(gains: Array, terms: Array) -> Array:
    """S[t] = terms[t] + gains[t]·S[t+1]·gains[t]′, by solving for every second date first."""
    if (count := terms.shape[-1]) == 1:
        return terms

    def step(gain: Array, later: Array) -> Array:
        return _product(_product(gain, later), gain.swapaxes(0, 1))

    if count % 2:
        gains, terms = (np.concatenate([x, 0 * x[..., :1]], axis=-1) for x in (gains, terms))
    even, odd = (np.ascontiguousarray(gains[..., first::2]) for first in (0, 1))
    found = np.empty(terms.shape)
    found[..., ::2] = _carried_back(
        _product(even, odd), terms[..., ::2] + step(even, terms[..., 1::2])
    )
    found[..., 1::2] = terms[..., 1::2] + step(odd, _after(found[..., ::2]))
    return found[..., :count]
