"""Posteriors by quadrature, written from the equations and sharing no code with the samplers."""

import numpy as np
import pandas as pd
from scipy import special


def moments(log_density, **axes):
    """Each axis' mean and standard deviation under a density on a grid, and the log of its mass."""
    grids = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True), strict=True))
    heights = log_density(**grids)
    weights = special.softmax(heights)
    rows = {}
    for name, grid in grids.items():
        mean = (weights * grid).sum()
        rows[name] = mean, np.sqrt((weights * (grid - mean) ** 2).sum())
    cell = np.prod([axis[1] - axis[0] for axis in axes.values()])
    return pd.DataFrame(rows, ["mean", "std"]).T, special.logsumexp(heights) + np.log(cell)


def middles(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def regression_log_likelihood(rates, intercept, slope, variance, gamma=0.0):
    """Of r' = intercept + slope·r + √variance·r^γ·ξ, for one γ and arrays of the others."""
    x, y = rates[:-1], rates[1:]
    columns = np.array([np.ones(len(x)), x, y]) / x**gamma
    products, terms = columns @ columns.T, (-intercept, -slope, 1.0)
    squares = sum(products[i, j] * terms[i] * terms[j] for i in range(3) for j in range(3))
    scale = len(x) * np.log(2 * np.pi * variance) + np.log((x**gamma) ** 2).sum()
    return -0.5 * (squares / variance + scale)


def vasicek_log_likelihood(rates, dt, kappa, theta, sigma):
    slope = np.exp(-kappa * dt)
    variance = sigma**2 * (1 - slope**2) / (2 * kappa)
    return regression_log_likelihood(rates, theta * (1 - slope), slope, variance)


def assert_agree(draws, truth, mean_within=0.12, std_within=0.1):
    """Means within a share of the standard deviation, and that within a share of itself."""
    draws = draws[truth.index]
    errors = ((draws.mean() - truth["mean"]) / truth["std"]).abs()
    assert (errors < mean_within).all(), errors
    np.testing.assert_allclose(draws.std(), truth["std"], rtol=std_within)


def with_aliases(fit):
    draws = fit.draws
    return (
        draws
        if "kappa" in draws
        else draws.assign(kappa=draws.beta, theta=draws.alpha / draws.beta)
    )
