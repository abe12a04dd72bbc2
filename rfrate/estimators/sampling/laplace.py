"""A proposal distribution: a default prior times a Laplace approximation of the likelihood."""

from dataclasses import dataclass

import numpy as np

from rfrate.bases.intervals import sample_covariance
from rfrate.core.arrays import Array
from rfrate.dynamics.likelihood import Likelihood
from rfrate.estimators.optimisation.newton import Optimum
from rfrate.estimators.optimisation.sensitivity import root_of_inverse
from rfrate.estimators.sampling.laws import Uniform
from rfrate.estimators.sampling.prior import Prior
from rfrate.estimators.sampling.reparameterisation import DRIFT, REVERSION

# A proposal must be wider than its target, and longer in the tails.
_WIDENING = 1.1
_FREEDOM = 10
_HOPELESS = 1e12  # a log-likelihood of this size says nothing of the peak
_OCTAVES = 2.0 ** np.linspace(-18, 0, 55)
_DEVIATIONS = np.linspace(-8, 8, 49)
# Student's t is a mixture of normal distributions. These variances, in its scale squared, stand for
# them.
_VARIANCES = 3.0 ** np.arange(-2, 16)[:, None]


@dataclass(frozen=True)
class LaplaceApproximation:
    """The curve exp(slope·d − ½ d·precision·d), where d is the distance from `origin`."""

    origin: Array
    slope: Array
    precision: Array


def laplace_at_optimum(
    prior: Prior, likelihood: Likelihood, optimum: Optimum
) -> LaplaceApproximation | None:
    """As curved as the Euler likelihood. It slopes where `optimum` is no peak of `likelihood`."""
    features, roles = prior.features, prior.features.sensitivity
    with np.errstate(all="ignore"):
        origin, jacobian = features.coordinates(optimum.theta), features.jacobian(features.names)
    if not np.isfinite(np.linalg.slogdet(np.nan_to_num(jacobian))[1] + origin.sum()):
        return None
    to_features = np.linalg.inv(jacobian).T
    of_mean, of_log_std = to_features @ (roles.of_mean / roles.std), to_features @ roles.of_log_std
    precision, slope = of_mean @ of_mean.T + 2 * of_log_std @ of_log_std.T, np.zeros(len(origin))
    if optimum.on_bound.any() or not optimum.converged:
        steps = np.outer([1, -1], 1e-3 / np.sqrt(np.diag(precision)))
        points = origin + np.vstack([np.diag(side) for side in steps])
        log_values = likelihood(np.vstack([optimum.theta, prior.parameters(points)]))
        with np.errstate(invalid="ignore"):
            ahead, behind = (log_values[1:] - log_values[0]).reshape(2, -1) / steps
        slope = np.nan_to_num(np.where(np.isfinite(ahead), ahead, behind), posinf=0, neginf=0)
    return LaplaceApproximation(origin, slope, precision)


def laplace_by_regression(
    z: Array, log_values: Array, log_weights: Array
) -> LaplaceApproximation | None:
    """The least-squares quadratic through the log-likelihoods of the better half of the points."""
    best = np.argsort(-np.fmax(log_weights, -np.inf))[: len(z) // 2]
    best = best[np.abs(log_values[best]) < _HOPELESS]
    k = z.shape[1]
    if len(best) < 5 * k * k:
        return None
    origin = z[best].mean(axis=0)
    whiten = root_of_inverse(sample_covariance(z[best]))
    d, (i, j) = (z[best] - origin) @ whiten, np.triu_indices(k)
    design = np.column_stack([d, d[:, i] * d[:, j], np.ones(len(d))])
    fitted = np.linalg.lstsq(design, log_values[best])[0]
    hessian = np.zeros((k, k))
    hessian[i, j] = fitted[k:-1]
    curvatures, axes = np.linalg.eigh(-hessian - hessian.T)
    root = whiten @ axes * np.sqrt(np.maximum(np.abs(curvatures), 0.05))
    return LaplaceApproximation(origin, whiten @ fitted[:k], root @ root.T)


class LaplaceProposal:
    """The default `prior` times `laplace`, nearly, drawn a coordinate at a time.

    The first drift coordinate, whose prior has a spike at zero and long tails, comes from a fine
    histogram. The others are Student's t, and the drift has its exact moments in each cell.
    """

    def __init__(self, prior: Prior, laplace: LaplaceApproximation) -> None:
        names = prior.features.names
        self._has_cells = REVERSION in names or DRIFT in names
        precision, slope = laplace.precision / _WIDENING**2, laplace.slope / _WIDENING**2
        for j, law in enumerate(prior.laws):
            if names[j] not in (REVERSION, DRIFT):
                weight = 1 / (_WIDENING * law.scale) ** 2
                precision[j, j] += weight
                slope[j] += weight * (law.centre - laplace.origin[j])
                if isinstance(law, Uniform):
                    _confine(precision, slope, j, law.centre - laplace.origin[j], law.scale)
        root = root_of_inverse(precision[::-1, ::-1])[::-1, ::-1]  # lower triangular
        self._mean, self._root = laplace.origin + root @ (root.T @ slope), root
        self._drift: Array | None = None
        if self._has_cells:
            self._tabulate(prior)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Rows of coordinates."""
        scores = rng.standard_normal((len(self._mean), count))
        scores /= np.sqrt(rng.chisquare(_FREEDOM, count) / _FREEDOM)
        if self._has_cells:
            cells = np.repeat(np.arange(len(self._masses)), rng.multinomial(count, self._masses))
            rng.shuffle(cells)
            first = self._edges[cells] + np.diff(self._edges)[cells] * rng.random(count)
            scores[0] = (first - self._mean[0]) / self._root[0, 0]
            if self._drift is not None:
                mean, std = self._drift[:, cells]
                scores[1] = mean + std * scores[1]
        return (self._root @ scores).T + self._mean

    def log_density(self, z: Array) -> Array:
        """The log-density of rows of coordinates, up to a constant."""
        scores, density = np.linalg.inv(self._root) @ (z - self._mean).T, 0.0
        if self._has_cells:
            cells = np.searchsorted(self._edges[1:-1], z[:, 0])
            scores, density = scores[1:], self._log_densities[cells]
            if self._drift is not None:
                mean, std = self._drift[:, cells]
                scores[0], density = (scores[0] - mean) / std, density - np.log(std)
        squares = (scores * scores).sum(axis=0)
        return density - (_FREEDOM + len(scores)) / 2 * np.log(_FREEDOM + squares)

    def _tabulate(self, prior: Prior) -> None:
        law, mean, std = prior.laws[0], self._mean[0], self._root[0, 0]
        near_zero = (abs(mean) + 20 * std) * _OCTAVES
        edges = np.unique(np.concatenate([-near_zero, [0], near_zero, mean + std * _DEVIATIONS]))
        self._edges = edges = edges[edges >= 0] if law.folded else edges
        middles = (edges[1:] + edges[:-1]) / 2
        scores = (middles - mean) / std
        self._log_densities = law.logpdf(middles) - scores**2 / 2
        if prior.has_reversion_and_drift:
            self._log_densities += self._integrate_drift(prior, middles, scores)
        masses = np.exp(self._log_densities - self._log_densities.max()) * np.diff(edges)
        self._masses = masses / masses.sum()

    def _integrate_drift(self, prior: Prior, reversions: Array, scores: Array) -> Array:
        """Keep the moments of the drift's score at each reversion, and return its log-mass."""
        law, (shared, own) = prior.laws[1], self._root[1, :2]
        expected = self._mean[1] + shared * scores
        before = _VARIANCES * (law.scale * prior.drift_spread(reversions)) ** 2
        total = before + own**2
        mixing = law.freedom * (np.log(_VARIANCES) + 1 / _VARIANCES)
        log_masses = -0.5 * (mixing + expected**2 / total + np.log(total))
        top = log_masses.max(axis=0)
        masses = np.exp(log_masses - top)
        shares, means = masses / masses.sum(axis=0), -expected * own / total
        mean = (shares * means).sum(axis=0)
        variance = (shares * (before / total + (means - mean) ** 2)).sum(axis=0)
        self._drift = np.array([mean, np.sqrt(variance)])
        return top + np.log(masses.sum(axis=0))


def _confine(precision: Array, slope: Array, j: int, centre: float, reach: float) -> None:
    """Give coordinate `j` of a normal distribution about its moments within `reach` of `centre`."""
    root = root_of_inverse(precision)
    mean, std = root[j] @ root.T @ slope, float(np.linalg.norm(root[j]))
    limits = (centre - reach, centre + reach)
    low, high = np.clip(np.clip(mean, *limits) + np.array([-5, 5]) * std, *limits)
    grid = np.linspace(low, high, 200)
    log_values = -0.5 * ((grid - mean) / std) ** 2
    weights = np.exp(log_values - log_values.max())
    inner_mean = np.average(grid, weights=weights)
    inner_variance = np.average((grid - inner_mean) ** 2, weights=weights)
    variance = np.clip(1.5 * inner_variance, (std / 100) ** 2, std**2)
    precision[j, j] += 1 / variance - 1 / std**2
    slope[j] += inner_mean / variance - mean / std**2
