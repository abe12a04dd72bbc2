"""The likelihood of a table of yields and its exact score, from statsmodels' Kalman smoother."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.gaussian.factors import FactorDynamics

_DIFFUSE_YEARS = 1e4  # factors with no long-run law start as vague as a random walk this long


class StateSpace(NamedTuple):
    """y = intercepts + loadings·x + e;  x' = shifts + matrices·x + noise;  e' = carried·e + noise.

    The last four have an entry for each distinct length of step.
    """

    intercepts: Array
    loadings: Array
    error_variances: Array
    first_mean: Array
    first_covariance: Array
    shifts: Array
    matrices: Array
    noises: Array
    carried: Array


_BY_STEP = StateSpace._fields[-4:]


class Observations:
    """Yields by date and maturity, NaN where missing, with the years from each date to the next.

    Dates are grouped into patterns, which share the maturities that they quote and the step before.
    With a `step`, errors persist, by a share of their size in each such number of years. An error
    starts afresh after a missing yield.
    """

    def __init__(self, yields: Array, gaps: Array, step: float | None = None) -> None:
        self.is_seen, self.step = ~np.isnan(yields), step
        self.yields = np.where(self.is_seen, yields, 0.0)
        self.lengths, length_of = np.unique(gaps, return_inverse=True)
        self.length_of = np.append(length_of, 0)  # the step after the last date is never taken
        continues = self.is_seen & np.roll(self.is_seen, 1, axis=0) & (step is not None)
        continues[0] = False
        length_before = np.roll(self.length_of, 1) * continues.any(axis=1)
        keys = np.column_stack([self.is_seen, continues, length_before])
        _, first, pattern_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.patterns, self.pattern_of = self.is_seen[first], pattern_of.ravel()
        self.continues, self.length_before = continues[first], length_before[first]

    def state_space(
        self,
        intercepts: Array,
        loadings: Array,
        deviations: Array,
        persistence: Array,
        dynamics: FactorDynamics,
    ) -> StateSpace:
        """The model on these dates, with a stationary start. Leading axes hold several at once."""
        mean, spread = (
            dynamics.stationary()
            if dynamics.is_stationary
            else (np.zeros_like(dynamics.intercept), _DIFFUSE_YEARS * dynamics.covariance)
        )
        steps = dynamics.steps(self.lengths)
        shifts, matrices, noises = (np.moveaxis(part, 0, intercepts.ndim - 1) for part in steps)
        carried = np.asarray(persistence)[..., None] ** (self.lengths / (self.step or 1))
        variances = np.broadcast_to(deviations**2, intercepts.shape)
        return StateSpace(
            intercepts, loadings, variances, mean, spread, shifts, matrices, noises, carried
        )


class Filtered:
    """One pass of the filter and the smoother.

    Where errors persist, the filter sees each yield less the carried share of the one before, and
    its state holds the factors of both dates. Each date's yields are collapsed to one number for
    each state (Jungbacker and Koopman, 2015), so the cost hardly grows with the maturities, and the
    filter sees no missing value.
    """

    def __init__(self, data: Observations, system: StateSpace) -> None:
        self.data, self.system, self.k = data, system, system.loadings.shape[1]
        carried: Array = data.continues * system.carried[data.length_before, None]
        designs = np.broadcast_to(system.loadings, (*carried.shape, self.k))
        if data.step is not None:
            designs = np.concatenate([designs, -carried[..., None] * designs], axis=-1)
        variances = system.error_variances * (1 - carried**2)
        weights = data.patterns / np.sqrt(variances)
        bases, collapsed_designs = np.linalg.qr(weights[..., None] * designs)

        centred = data.yields - system.intercepts
        self._before, self._carried = np.roll(centred, 1, axis=0), carried[data.pattern_of]
        self._seen = centred - self._carried * self._before
        self._designs, self._weights = designs, weights[data.pattern_of]
        scaled, basis = self._seen * self._weights, bases[data.pattern_of]
        collapsed = (scaled[:, None] @ basis)[:, 0]
        left_over = scaled - (basis @ collapsed[..., None])[..., 0]
        self._output = self._smooth(collapsed, collapsed_designs)
        normalisers = np.sum(data.patterns * np.log(2 * np.pi * variances), axis=1)
        self.log_likelihood = float(np.sum(self._output.llf_obs)) - 0.5 * float(
            np.sum(left_over**2)
            + normalisers[data.pattern_of].sum()
            - collapsed.size * np.log(2 * np.pi)
        )

    @property
    def factors(self) -> Array:
        """Dates by factors: their mean, given the yields up to each date."""
        return self._output.filtered_state[: self.k].T

    @cached_property
    def score(self) -> StateSpace:
        """The log-likelihood's derivative by each entry of the system (Koopman and Shephard, 1992).

        Each part has a leading axis of dates, and sums over it to the derivative. The last four
        are by the entries of the step that follows the date.
        """
        data, system, output, k = self.data, self.system, self._output, self.k
        # Durbin and Koopman's r and N: what later yields say of the step that follows a date.
        r = output.scaled_smoothed_estimator.T
        n = np.ascontiguousarray(output.scaled_smoothed_estimator_cov.transpose(2, 0, 1))
        first_r = output.scaled_smoothed_estimator_presample[:k]
        first_n = output.scaled_smoothed_estimator_cov_presample[:k, :k]
        filtered = np.ascontiguousarray(output.filtered_state_cov.transpose(2, 0, 1))
        with_next = self._transitions[data.length_of] @ filtered
        mean = output.filtered_state.T + (r[:, None] @ with_next)[:, 0]
        weighted = n @ with_next
        design = self._designs[data.pattern_of]
        exposure = design @ (filtered - with_next.mT @ weighted)

        precision, carried = self._weights**2, self._carried
        pull = precision * (self._seen - (design @ mean[..., None])[..., 0])
        doubt = np.einsum("tjk,tjk->tj", exposure, design)
        by_variance = (pull**2 - precision + precision**2 * doubt) / 2
        by_design = pull[..., None] * mean[:, None] - precision[..., None] * exposure
        by_loadings, by_carried = by_design[..., :k], np.zeros(len(pull))
        if data.step is not None:
            by_loadings = by_loadings - carried[..., None] * by_design[..., k:]
            by_each = (
                pull * self._before
                - np.einsum("tjk,jk->tj", by_design[..., k:], system.loadings)
                - 2 * carried * system.error_variances * by_variance
            )
            by_carried = np.roll(np.sum(by_each * data.continues[data.pattern_of], axis=1), -1)
        r = r[:, :k]
        return StateSpace(
            intercepts=pull * (1 - carried),
            loadings=by_loadings,
            error_variances=by_variance * (1 - carried**2),
            first_mean=first_r[None],
            first_covariance=(np.outer(first_r, first_r) - first_n)[None] / 2,
            shifts=r,
            matrices=r[..., None] * mean[:, None, :k] - weighted[:, :k, :k],
            noises=(r[..., None] * r[:, None] - n[:, :k, :k]) / 2,
            carried=by_carried,
        )

    def scores_along(self, changes: StateSpace) -> Array:
        """Dates by directions: the score, for `changes` to the system along a leading axis."""
        count, length_of = len(changes.intercepts), self.data.length_of
        scores = np.zeros((len(length_of), count))
        for name, score, change in zip(StateSpace._fields, self.score, changes, strict=True):
            score = score.reshape(len(score), -1)
            if name in _BY_STEP and len(self.data.lengths) > 1:
                for length in range(len(self.data.lengths)):
                    dates = length_of == length
                    scores[dates] += score[dates] @ change[:, length].reshape(count, -1).T
            else:
                scores[: len(score)] += score @ change.reshape(count, -1).T
        return scores

    @cached_property
    def _transitions(self) -> Array:
        """For each length of step, the matrix that moves the factors on and keeps the old ones."""
        return self._padded(self.system.matrices, 2) + np.eye(self._designs.shape[-1], k=-self.k)

    def _padded(self, part: Array, n_axes: int) -> Array:
        """`part`, with zeros for the factors of the date before along its last axes."""
        extra = self._designs.shape[-1] - self.k
        return (
            np.pad(part, [(0, 0)] * (part.ndim - n_axes) + [(0, extra)] * n_axes) if extra else part
        )

    def _smooth(self, collapsed: Array, designs: Array) -> Any:
        from statsmodels.tsa.statespace import kalman_smoother

        data, system, (n_seen, n_states) = self.data, self.system, designs.shape[1:]
        smoother = kalman_smoother.KalmanSmoother(n_seen, n_states, self.k, tolerance=0)
        smoother.bind(np.ascontiguousarray(collapsed))
        smoother["obs_cov"], smoother["selection"] = np.eye(n_seen), np.eye(n_states, self.k)
        smoother["design"] = _by_date(designs, data.pattern_of)
        smoother["state_intercept"] = _by_date(self._padded(system.shifts, 1), data.length_of)
        smoother["transition"] = _by_date(self._transitions, data.length_of)
        smoother["state_cov"] = _by_date(system.noises, data.length_of)
        first = self._padded(system.first_mean, 1), self._padded(system.first_covariance, 2)
        smoother.initialize_known(*first)
        wanted = kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV
        return smoother.smooth(smoother_output=wanted)


class FilterResult(NamedTuple):
    """The log-likelihood, and the factors on each date given the yields up to it."""

    log_likelihood: float
    factors: Array


def run_filter(
    data: Observations,
    intercepts: Array,
    loadings: Array,
    deviations: Array,
    persistence: Array,
    dynamics: FactorDynamics,
) -> FilterResult:
    """Filter a model's own factors, rotated meanwhile so that their loadings are orthonormal."""
    basis, rotation = np.linalg.qr(loadings)
    rotated = dynamics.transformed(rotation, np.zeros(len(rotation)))
    filtered = Filtered(data, data.state_space(intercepts, basis, deviations, persistence, rotated))
    return FilterResult(filtered.log_likelihood, np.linalg.solve(rotation, filtered.factors.T).T)


def _by_date(distinct: Array, chosen: Array) -> Array:
    """Dates on the last axis, as statsmodels has them, unless they are all alike."""
    return distinct[0] if len(distinct) == 1 else np.moveaxis(distinct[chosen], 0, -1)
