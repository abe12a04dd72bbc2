"""A cloud of weighted particles: effective sample size, tempering, resampling and rejuvenation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.estimators.sampling.johnson import JohnsonProposal
from rfrate.estimators.sampling.moves import moved
from rfrate.estimators.sampling.prior import Prior


def normalised(log_weights: Array) -> Array:
    """Weights that sum to 1 along the last axis. NaN counts as no weight, as does none at all."""
    weights = _relative(log_weights)
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1)


def relative_ess(log_weights: Array) -> Array:
    """The effective sample size, 1/Σw², as a share of the particles: 0 if none has weight."""
    weights = _relative(log_weights)
    return (
        weights.sum(axis=-1) ** 2 / np.maximum(np.vecdot(weights, weights), 1) / weights.shape[-1]
    )


def systematic(log_weights: Array, rng: np.random.Generator) -> Array:
    """The particles that survive systematic resampling, with repeats, in order."""
    total, count = _relative(log_weights).cumsum(), len(log_weights)
    passed = (total * (count / total[-1]) + rng.random()).astype(int)
    return np.bincount(passed[:-1], minlength=count)[:count].cumsum()


def tempering_step(log_weights: Array, increment: Array, most: float) -> float:
    """The fraction of `increment`, up to `most`, that leaves a relative ESS of a third."""
    wanted = min(1 / 3, 0.8 * float(relative_ess(log_weights + 1e-300 * increment)))
    if relative_ess(log_weights + most * increment) >= wanted:
        return most
    low, high = math.log(most) - 32, math.log(most)
    for _ in range(7):
        middle = (low + high) / 2
        is_enough = relative_ess(log_weights + math.exp(middle) * increment) >= wanted
        low, high = (middle, high) if is_enough else (low, middle)
    return math.exp(low)


@dataclass(frozen=True)
class Cloud:
    """Particles: their coordinates, parameters and weights, which average 1; and the evidence."""

    z: Array
    theta: Array
    log_weights: Array
    log_evidence: float = 0.0
    defensive: tuple[JohnsonProposal, ...] = ()  # further components of the moves' proposal
    has_mixed: bool = True  # False if the last moves stopped at their limit

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "landmarks" in state:  # its name in 1.0.0
            state["defensive"] = state.pop("landmarks")
        vars(self).update(state)

    @property
    def state(self) -> dict[str, Any]:
        """What a saved filter keeps of each cloud."""
        log_weights = self.log_weights if self.log_weights.any() else None
        found = {"log_evidence": self.log_evidence, "has_mixed": self.has_mixed}
        return {"params": self.theta, "log_weights": log_weights, **found}

    @classmethod
    def from_state(cls, state: dict[str, Any], z: Array, defensive: Any) -> "Cloud":
        """The cloud that has this `state`."""
        theta, log_weights = state["params"], state["log_weights"]
        log_weights = np.zeros(len(theta)) if log_weights is None else log_weights
        return cls(z, theta, log_weights, state["log_evidence"], defensive, state["has_mixed"])

    def reweighted(self, increment: Array) -> "Cloud":
        """The cloud with each particle's weight multiplied by e^increment."""
        log_weights = np.fmax(self.log_weights + increment, -np.inf)
        top = log_weights.max()
        rise = top + math.log(np.exp(log_weights - top).sum() / len(increment))
        return replace(self, log_weights=log_weights - rise, log_evidence=self.log_evidence + rise)

    def rejuvenated(
        self,
        prior: Prior,
        log_likelihood: Callable[[Array], Array],
        n_moves: float,
        rng: np.random.Generator,
    ) -> "Cloud":
        """Resample, then part the copies by moves that keep prior times likelihood."""
        survivors = systematic(self.log_weights, rng)
        z, theta, has_mixed = moved(
            self.z.T.take(survivors, axis=1).T, prior, log_likelihood, n_moves, self.defensive, rng
        )
        return Cloud(z, theta, np.zeros(len(z)), self.log_evidence, self.defensive, has_mixed)


def _relative(log_weights: Array) -> Array:
    """Weights of which the largest is 1, unless all are 0."""
    log_weights = np.fmax(log_weights, -np.inf)
    return np.exp(log_weights - log_weights.max(axis=-1, keepdims=True, initial=-1e300))
