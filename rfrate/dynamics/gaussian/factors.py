"""How Gaussian factors move, in continuous time, so that a step may have any length."""

from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array

_TAYLOR_TERMS = 12
_TAYLOR_REACH = 0.1  # the largest norm of K·dt for which so many terms are exact to rounding


class FactorDynamics(NamedTuple):
    """dx = (c − Kx) dt + dW, where dW has covariance C dt. Leading axes hold several at once.

    Attributes
    ----------
    intercept : the vector c.
    reversion : the matrix K, a year. It may be singular.
    covariance : the matrix C, a year.
    """

    intercept: Array
    reversion: Array
    covariance: Array

    @property
    def is_stationary(self) -> bool:
        """Whether every combination of the factors reverts to a mean."""
        return bool((np.linalg.eigvals(self.reversion).real > 0).all())

    def step(self, dt: float) -> tuple[Array, Array, Array]:
        """The exact step over `dt` years, as (d, Φ, Q): normal, with mean d + Φx and covariance Q.

        A Taylor series gives a short step, which is then doubled. Unlike the exponential of a
        block matrix, that does not overflow for a fast factor over a long step.
        """
        norm = np.abs(self.reversion).sum(axis=-1).max() * dt
        doublings = int(np.ceil(np.log2(max(norm / _TAYLOR_REACH, 1))))
        short = dt / 2**doublings
        pull, identity = -self.reversion * short, np.eye(self.reversion.shape[-1])
        average, noise = identity, self.covariance
        for order in range(_TAYLOR_TERMS, 1, -1):
            average = identity + pull @ average / order
            spread = pull @ noise / order
            noise = self.covariance + spread + spread.mT
        shift, matrix = short * average @ self.intercept[..., None], identity + pull @ average
        noise = short * noise
        for _ in range(doublings):
            shift, noise = shift + matrix @ shift, noise + matrix @ noise @ matrix.mT
            matrix = matrix @ matrix
        return shift[..., 0], matrix, noise

    def steps(self, lengths: Array) -> tuple[Array, ...]:
        """The same for each of many `lengths`, along a new first axis."""
        distinct, chosen = np.unique(lengths, return_inverse=True)
        return tuple(np.array(part)[chosen] for part in zip(*map(self.step, distinct), strict=True))

    def stationary(self) -> tuple[Array, Array]:
        """The long-run mean and covariance P, which solves KP + PKᵀ = C."""
        k = self.reversion.shape[-1]
        half = np.einsum("...ij,kl->...ikjl", self.reversion, np.eye(k))
        lyapunov = (half + np.einsum("...ikjl->...kilj", half)).reshape(*half.shape[:-4], k * k, -1)
        flat = np.linalg.solve(lyapunov, self.covariance.reshape(*lyapunov.shape[:-1], 1))
        mean = np.linalg.solve(self.reversion, self.intercept[..., None])[..., 0]
        covariance = flat.reshape(self.covariance.shape)
        return mean, (covariance + covariance.mT) / 2

    def transformed(self, matrix: Array, shift: Array) -> "FactorDynamics":
        """The dynamics of shift + matrix·x."""
        reversion = np.linalg.solve(matrix.T, (matrix @ self.reversion).T).T
        intercept = matrix @ self.intercept + reversion @ shift
        return FactorDynamics(intercept, reversion, matrix @ self.covariance @ matrix.T)


def matrix_root(covariance: Array) -> Array:
    """The symmetric square root, also of a singular matrix. Negative eigenvalues count as zero."""
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 0))[..., None, :] @ axes.mT
