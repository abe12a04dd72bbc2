"""The mean squared one-step error under a fixed matrix of normal draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.dynamics.sde import SDE
from rfrate.errors import DataError


def check_normals(matrix: Any, n_paths: int, n_observations: int) -> Array:
    """The user's normal draws, as `n_paths` by `n_observations`."""
    draws = np.asarray(matrix, dtype=None if hasattr(matrix, "shape") else object)
    shape = (n_paths, n_observations)
    if draws.shape not in (shape, shape[::-1]):
        raise DataError(
            f"train_random_vars has shape {draws.shape}, but must be n_paths by the number of "
            f"observations, {shape}, or its transpose. Leave it out to have it drawn from seed."
        )
    try:
        draws = draws if draws.shape == shape else draws.T
        return np.asarray_chkfinite(draws.astype(float, order="F"))  # each step's lie together
    except (TypeError, ValueError):
        raise DataError("train_random_vars must hold finite numbers only.") from None


class Loss:
    """The mean over paths and steps of (r + drift·Δt + diffusion·√Δt·ξ − next r)².

    Expanding the square leaves only each step's mean of ξ and of ξ², so the number of paths costs
    nothing after these are taken.
    """

    def __init__(self, model: SDE, normals: Array) -> None:
        self.model = model
        ends = model.sample.steps + 1
        self.mean_shock = np.sqrt(self.dt) * normals.mean(axis=0)[ends]
        self.mean_square = self.dt * np.einsum("ij,ij->j", normals, normals)[ends] / len(normals)
        self.moves = model.steps.r_to - model.steps.r_from

    @property
    def dt(self) -> Values:
        """The length of each transition."""
        return self.model.sample.step_lengths

    def value(self, p: Params) -> Values:
        """The loss; for parameters that are columns, an array of losses."""
        miss, spread = self._coefficients(p)
        return np.mean(
            miss**2 + spread * (2 * miss * self.mean_shock + spread * self.mean_square), -1
        )

    def gradient(
        self, p: Params, drift: Mapping[str, Values], diffusion: Mapping[str, Values]
    ) -> Array:
        """The loss's gradient, from the derivatives of the drift and the diffusion by name."""
        miss, spread = self._coefficients(p)
        by_drift = (miss + spread * self.mean_shock) * self.dt
        by_diffusion = miss * self.mean_shock + spread * self.mean_square
        sums = dict.fromkeys(self.model._all_names, 0.0)
        for weights, derivatives in ((by_drift, drift), (by_diffusion, diffusion)):
            for name, derivative in derivatives.items():
                sums[name] += (weights * derivative).sum()
        return np.array(list(sums.values())) * (2 / len(miss))

    def _coefficients(self, p: Params) -> tuple[Array, Values]:
        r, _, t = self.model.steps
        return self.model.drift(r, t, p) * self.dt - self.moves, self.model.diffusion(r, t, p)
