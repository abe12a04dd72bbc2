"""The coordinates in which the likelihood is searched, and the point to start from.

A model's own factors can be nearly collinear, as when two speeds are close. The search therefore
follows Joslin, Singleton and Zhu (2011): its factors are fixed portfolios of the model's yields,
whose dynamics hardly depend on the loadings. Every limit is a fold (x² or sin²x), so that a
maximum on a limit is an ordinary smooth one.
"""

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import Params
from rfrate.curve_models.kalman import StateSpace
from rfrate.dynamics.gaussian.factors import FactorDynamics

# No error or shock is smaller than this share of a usual move. On smooth curves the likelihood
# would otherwise rise until some yields were exact, where the filter divides by zero.
NOISE_FLOOR = 1e-3
MOST_PERSISTENCE = 0.9999
_DIFFERENCE = 1e-5
_ON_BOUND = 1e-6


class Coordinates:
    """A vector of angles for the curve's parameters, a root of C, K, the means and the errors.

    Parameters
    ----------
    model : a `CurveModel`.
    shares : where the curve's parameters start, each from 0 to 1 of its range.
    error_scale : the usual size of an error's step, in the table's units.
    """

    def __init__(self, model: "rfrate.CurveModel", shares: Array, error_scale: float) -> None:
        self.model, self.k = model, model.n_factors
        self.floor = NOISE_FLOOR * model.panel.volatility * model.dt**0.5
        self.error_scale = max(error_scale, self.floor)
        loadings = model.loadings(model.maturities, model.curve_params_at(shares))
        self.portfolios = np.linalg.qr(loadings)[0].T / model.panel.volatility
        self.triangle = np.tril_indices(self.k)
        sizes = [len(shares), len(self.triangle[0]), self.k**2, self.k, model.n_error_sizes]
        self.cuts = np.cumsum(sizes)

    def point(
        self, shares: Array, dynamics: FactorDynamics, errors: Array, persistence: float
    ) -> Array:
        """The coordinates of the portfolios' `dynamics`, and of the deviations of errors' steps."""
        root = np.linalg.cholesky(dynamics.covariance + NOISE_FLOOR**2 * np.eye(self.k))
        mean = np.linalg.solve(dynamics.reversion, dynamics.intercept)
        parts = root[self.triangle], dynamics.reversion.ravel(), mean, errors / self.error_scale
        kept = [np.arcsin(persistence**0.5)] if self.model.persistent_errors else []
        return np.concatenate([np.arcsin(np.sqrt(shares)), *parts, kept])

    def params(self, point: Array) -> Array:
        """The model's parameters at `point`, in their order."""
        curve = self.model.curve_params_at(self._shares(point))
        intercepts, _, to_factors = self._cross_section(point)
        shift = -to_factors @ self.portfolios @ intercepts
        dynamics = self._dynamics(point).transformed(to_factors, shift)
        deviations, persistence = self._errors(point)
        errors = np.append(deviations, persistence)[: len(self.model.error_parameters)]
        return self.model.vector_of(curve, dynamics, errors)

    def params_slopes(self, point: Array) -> Array:
        """Parameters by coordinates: the derivatives of `params`."""
        steps = _DIFFERENCE * np.eye(len(point))
        changes = [self.params(point + step) - self.params(point - step) for step in steps]
        return np.transpose(changes) / (2 * _DIFFERENCE)

    def on_bound(self, point: Array) -> list[str]:
        """The names of the curve's parameters and the errors that are at an end of their range."""
        shares, kept = self._shares(point), np.sin(point[self.cuts[-1] :]) ** 2
        errors = self.error_scale * np.abs(point[self.cuts[-2] : self.cuts[-1]])
        at_end = [
            *(shares * (1 - shares) < _ON_BOUND),
            *(errors < self.floor),
            *(kept * (1 - kept) < _ON_BOUND),
        ]
        named = self.model.curve_parameters + self.model.error_parameters
        return [each.name for each, is_at_end in zip(named, at_end, strict=True) if is_at_end]

    def system_with_slopes(self, point: Array) -> tuple[StateSpace, StateSpace] | None:
        """The system, and its derivative by each coordinate. None if the factors do not revert."""
        size = len(point)
        steps = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        points = point + steps
        dynamics = self._dynamics(points)
        if not dynamics.is_stationary:
            return None
        centre = self._seen_through_portfolios(point)
        intercepts, loadings = (np.repeat(part[None], len(points), axis=0) for part in centre)
        # The covariance moves the yields only where they have a convexity term.
        reach = self.cuts[1 if self.model.has_intercepts else 0]
        for row in np.flatnonzero(steps[:, :reach].any(axis=1)):
            intercepts[row], loadings[row] = self._seen_through_portfolios(points[row])
        errors = self._errors(points)
        systems = self.model.observations.state_space(intercepts, loadings, *errors, dynamics)
        slopes = ((each[1 : size + 1] - each[size + 1 :]) / (2 * _DIFFERENCE) for each in systems)
        return StateSpace(*(each[0] for each in systems)), StateSpace(*slopes)

    def _shares(self, point: Array) -> Array:
        return np.sin(point[: self.cuts[0]]) ** 2

    def _errors(self, points: Array) -> tuple[Array, Array]:
        """The errors' long-run deviations, and their persistence: 0 if it has no coordinate."""
        *_, sizes, angle = np.split(points, self.cuts, axis=-1)
        kept = MOST_PERSISTENCE * np.sum(np.sin(angle) ** 2, axis=-1)
        steps = np.hypot(self.floor, self.error_scale * sizes)
        return steps / np.sqrt(1 - kept[..., None] ** 2), kept

    def _dynamics(self, points: Array) -> FactorDynamics:
        _, triangle, reversion, mean, *_ = np.split(points, self.cuts, axis=-1)
        root = np.zeros((*points.shape[:-1], self.k, self.k))
        root[..., *self.triangle] = triangle
        reversion = reversion.reshape(root.shape)
        covariance = root @ root.mT + NOISE_FLOOR**2 * np.eye(self.k)
        return FactorDynamics((reversion @ mean[..., None])[..., 0], reversion, covariance)

    def _cross_section(self, point: Array) -> tuple[Array, Array, Array]:
        """The model's intercepts and loadings, and the matrix from portfolios to its factors."""
        model = self.model
        curve: Params = model.curve_params_at(self._shares(point))
        loadings = model.loadings(model.maturities, curve)
        to_factors = np.linalg.inv(self.portfolios @ loadings)
        covariance = to_factors @ self._dynamics(point).covariance @ to_factors.T
        return model.intercepts(model.maturities, curve, covariance), loadings, to_factors

    def _seen_through_portfolios(self, point: Array) -> tuple[Array, Array]:
        intercepts, loadings, to_factors = self._cross_section(point)
        loadings = loadings @ to_factors
        return intercepts - loadings @ self.portfolios @ intercepts, loadings
