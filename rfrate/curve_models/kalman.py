"""The likelihood of a table of yields and its factors, from statsmodels' Kalman filter."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.gaussian.factors import FactorDynamics

_DIFFUSE_YEARS = (
    1e4  # factors with no long-run distribution start as vague as a random walk this long
)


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
    """One pass of the filter.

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
        seen = centred - carried[data.pattern_of] * np.roll(centred, 1, axis=0)
        self._n_states = designs.shape[-1]
        scaled, basis = seen * weights[data.pattern_of], bases[data.pattern_of]
        collapsed = (scaled[:, None] @ basis)[:, 0]
        left_over = scaled - (basis @ collapsed[..., None])[..., 0]
        self._output = self._filter(collapsed, collapsed_designs)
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
    def _transitions(self) -> Array:
        """For each length of step, the matrix that moves the factors on and keeps the old ones."""
        return self._padded(self.system.matrices, 2) + np.eye(self._n_states, k=-self.k)

    def _padded(self, part: Array, n_axes: int) -> Array:
        """`part`, with zeros for the factors of the date before along its last axes."""
        extra = self._n_states - self.k
        return (
            np.pad(part, [(0, 0)] * (part.ndim - n_axes) + [(0, extra)] * n_axes) if extra else part
        )

    def _filter(self, collapsed: Array, designs: Array) -> Any:
        from statsmodels.tsa.statespace import kalman_filter

        data, system, (n_seen, n_states) = self.data, self.system, designs.shape[1:]
        kalman = kalman_filter.KalmanFilter(n_seen, n_states, self.k, tolerance=0)
        kalman.bind(np.ascontiguousarray(collapsed))
        kalman["obs_cov"], kalman["selection"] = np.eye(n_seen), np.eye(n_states, self.k)
        kalman["design"] = _by_date(designs, data.pattern_of)
        kalman["state_intercept"] = _by_date(self._padded(system.shifts, 1), data.length_of)
        kalman["transition"] = _by_date(self._transitions, data.length_of)
        kalman["state_cov"] = _by_date(system.noises, data.length_of)
        first = self._padded(system.first_mean, 1), self._padded(system.first_covariance, 2)
        kalman.initialize_known(*first)
        return kalman.filter()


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
