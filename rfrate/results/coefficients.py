"""A fit's drift and diffusion against the rate, beside what the data's own moves show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.intervals import NORMAL_REACH
from rfrate.core.arrays import Array

_LEVELS = 120
_MOST_DRAWS = 1000


class Coefficient(NamedTuple):
    """Tables by rate, with `estimate`, `lower` and `upper`: of the model, and of bins of moves."""

    model: pd.DataFrame
    data: pd.DataFrame


def coefficients_of(fit: "rfrate.Fit") -> tuple[Coefficient, Coefficient]:
    """The drift and the diffusion, as they stand at the last observation.

    Where they depend on time or on other series, each move is adjusted to that moment too.
    """
    model, theta = fit.model.plain, fit._theta[: len(fit.model.plain.names)]
    r, r_next, t = model.steps
    p, lengths = model.unpack(theta), model.sample.step_lengths + np.zeros(len(r))
    pace = (r_next - r) / lengths - fit.trend.to_numpy()
    errors = (pace - model.drift(r, t, p)) * np.sqrt(lengths)
    pace = pace - model.drift(r, t, p) + model.drift(r, t[-1], p)
    squares = (errors * model.diffusion(r, t[-1], p) / model.diffusion(r, t, p)) ** 2

    count = int(np.clip(np.sqrt(len(r)) / 1.5, 2, 20))
    edges = np.unique(np.quantile(r, np.linspace(0, 1, count + 1))[1:-1])
    bins = edges.searchsorted(r)
    rates = _binned(r - model.shift, np.ones(len(r)), bins)["estimate"]
    drifts = _binned(pace, lengths, bins).set_axis(rates)
    variances = _binned(squares, np.ones(len(r)), bins).set_axis(rates)
    levels = np.linspace(r.min(), r.max(), _LEVELS)

    def curves(rows: Array) -> Array:
        given = levels, t[-1], model.unpack(rows[..., None, : len(theta)])
        both = model.drift(*given), np.abs(model.diffusion(*given))
        return np.array([each + np.zeros((*rows.shape[:-1], _LEVELS)) for each in both])

    with np.errstate(all="ignore"):
        centre = curves(theta)
        lower, upper = _band(fit, curves, centre)
    drift, diffusion = (
        pd.DataFrame({"estimate": x, "lower": low, "upper": high}, levels - model.shift)
        for x, low, high in zip(centre, lower, upper, strict=True)
    )
    return Coefficient(drift, drifts), Coefficient(diffusion.clip(0), np.sqrt(variances.clip(0)))


def _band(fit: "rfrate.Fit", curves: Callable[[Array], Array], centre: Array) -> Array:
    """The 95% band of `curves`: from the posterior draws, or else by the delta method."""
    if (draws := fit.draws) is not None:
        rows = draws[fit.model.names].to_numpy()[:: -(-len(draws) // _MOST_DRAWS)]
        return np.quantile(curves(rows), [0.025, 0.975], axis=1)
    steps = 1e-6 * (np.abs(fit._theta) + 1e-3 * np.sqrt(np.diag(fit._covariance)))
    is_smooth = [name not in fit.model._shape.thresholds for name in fit.model.names]
    slopes = (curves(fit._theta + np.diag(steps * is_smooth)) - centre[:, None]) / steps[:, None]
    std = np.sqrt(np.einsum("aik,ij,ajk->ak", slopes, fit._covariance, slopes).clip(0))
    return np.array([centre - NORMAL_REACH * std, centre + NORMAL_REACH * std])


def _binned(values: Array, weights: Array, bins: Array) -> pd.DataFrame:
    """The weighted mean of `values` in each bin, with its 95% interval."""
    _, bins = np.unique(bins, return_inverse=True)
    totals = np.bincount(bins, weights)
    means = np.bincount(bins, weights * values) / totals
    reach = (
        NORMAL_REACH * np.sqrt(np.bincount(bins, (weights * (values - means[bins])) ** 2)) / totals
    )
    return pd.DataFrame({"estimate": means, "lower": means - reach, "upper": means + reach})
