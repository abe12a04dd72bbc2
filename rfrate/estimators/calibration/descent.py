"""Gradient descent on the calibration loss, in standardised units."""

from collections.abc import Callable, Collection

import numpy as np

from rfrate.core.arrays import Array
from rfrate.dynamics.sde import SDE
from rfrate.estimators.optimisation.newton import Box
from rfrate.estimators.optimisation.sensitivity import Sensitivity, root_of_inverse


class Descent:
    """Steps from `start` against `gradient`, within the parameters' range.

    They are taken in coordinates where a unit of each parameter moves the one-step prediction by
    one unit, independently of the others, so one learning rate suits any data. The diffusion's
    shape stays as it starts, and so do the parameters named in `held`.
    """

    def __init__(
        self, model: SDE, start: Array, gradient: Callable[[Array], Array], held: Collection[str]
    ) -> None:
        roles = Sensitivity.at(model, start)
        self.start, self.gradient = start, gradient
        is_held = np.array([name in held for name in model.names])
        self.free = free = (roles.in_drift | roles.in_scale) & ~is_held
        self.typical_move = np.std(model.steps.r_to - model.steps.r_from)
        effects = np.hstack([roles.of_mean, roles.of_log_std * roles.std])[free]
        self.root = root_of_inverse(effects @ effects.T / len(roles.std))
        self.probes = roles.std.mean() / np.abs(effects).max(axis=1)
        limits = Box.of(model, roles)
        self.box = Box(limits.lower[free], limits.upper[free])

    def path(self, point: Array, rate: float, n_steps: int) -> Array:
        """`point`, and the parameters after each step from there, as rows.

        Most equations are linear in their parameters, and then so is the gradient: a few calls
        give it everywhere. That is tried first, and checked along the path that it leads to.
        """
        origin = point[self.free]
        first = self._slope(origin)
        nearby = np.array([self._slope(x) for x in origin + np.diag(self.probes)])
        bend = (nearby - first) / self.probes[:, None]

        def linear_slope(x: Array) -> Array:
            return first + (x - origin) @ bend

        points = None
        if np.isfinite(bend).all():
            points = origin + self._unbounded_moves(first, bend, rate, n_steps)
            if self.box.touched(points[1:]).any():
                points = self._follow(origin, linear_slope, rate, n_steps)
        if points is None or not all(
            np.abs((self._slope(x) - linear_slope(x)) @ self.root).max()
            <= 1e-9 * np.abs(first @ self.root).max()
            for x in points[[n_steps // 2, -1]]
        ):
            points = self._follow(origin, self._slope, rate, n_steps)
        path = np.tile(self.start, (n_steps + 1, 1))
        path[:, self.free] = points
        return path

    def is_stationary(self, before: Array, after: Array, rate: float) -> bool:
        """Whether a step between these two shows a minimum of the loss."""
        distance = np.linalg.norm(np.linalg.solve(self.root, (after - before)[self.free]))
        return bool(distance <= 1e-6 * rate * self.typical_move)

    def _slope(self, x: Array) -> Array:
        theta = self.start.copy()
        theta[self.free] = x
        return self.gradient(theta)[self.free]

    def _unbounded_moves(self, first: Array, bend: Array, rate: float, n_steps: int) -> Array:
        """The distance gone after each step against a linear gradient, found by doubling."""
        stride = rate * self.root @ self.root.T
        carry, moves = np.eye(len(first)) - bend @ stride, np.array([0 * first, -first @ stride])
        while len(moves) <= n_steps:
            moves, carry = np.concatenate([moves, moves[-1] + moves[1:] @ carry]), carry @ carry
        return moves[: n_steps + 1]

    def _follow(
        self, origin: Array, slope: Callable[[Array], Array], rate: float, n_steps: int
    ) -> Array:
        stride, points = rate * self.root @ self.root.T, [origin]
        for _ in range(n_steps):
            points.append(self.box.nearest(points[-1] - stride @ slope(points[-1]), self.root))
        return np.array(points)
