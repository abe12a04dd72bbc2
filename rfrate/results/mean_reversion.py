"""The speed of mean reversion, with an interval that holds however slow it is.

In the regression of each move on its level, the t statistic of the true κ is far from normal unless
the sample spans many half-lives. Its distribution depends on little but c = κ times the span
(Stock, 1991), and on how far from its mean the rate starts. The interval keeps each κ whose
statistic lies within that distribution, and the estimate is the κ at which it is the median.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import rfrate
from rfrate.core.arrays import Array
from rfrate.dynamics.transitions import growth
from rfrate.errors import SettingError
from rfrate.results.posterior_centre import Coefficients

_PATHS = 6000
_MOST_STEPS = 160  # with more, the distribution hardly changes
_EXPLOSIVE = np.array([-12, -9, -7, -5.5, -4, -3, -2, -1, -0.4, 0])  # values of c
FEW_HALF_LIVES = 30


class _Sums(NamedTuple):
    """Values of c by paths: centred sums of x from 0, of a start's decay d, and of shocks e."""

    c: Array
    xx: Array
    xd: Array
    dd: Array
    xe: Array
    de: Array
    ee: Array
    starts: Array  # standard normal draws, for each path


def why_not_linear(fit: "rfrate.Fit") -> str | None:
    """What keeps the model's drift from being α − βr with both estimated, if anything does."""
    model = fit.model.plain
    if "trend" in fit.model._parts:
        return "has a trend"
    if model.curve is None and not model._shape.is_drift_autonomous:
        return "has a drift that depends on more than the rate"
    if not model._shape.is_drift_linear or model._shape.thresholds:
        return "has a drift that is not linear in the rate"
    coefficients, theta = Coefficients(model), fit._theta[: len(model.names)]
    rows = theta + np.vstack([0 * theta, np.diag(1e-3 * np.abs(theta) + 1e-9)])
    here, *nudged = coefficients.line(coefficients.drift(rows)) * [
        1,
        np.abs(model.steps.r_from).mean(),
    ]
    moves = [
        (each - here) / np.abs(each - here).max()
        for each in nudged
        if np.abs(each - here).max() > 1e-13 * np.abs(here).max()
    ]
    if len(moves) < 2 or np.linalg.matrix_rank(moves, tol=1e-9) < 2:
        return "does not estimate both the level and the speed of its drift"
    return None


def mean_reversion(fit: "rfrate.Fit", level: float) -> pd.Series:
    """The median-unbiased κ, its interval, and the p-value of Dickey and Fuller's test."""
    from statsmodels.tsa.adfvalues import mackinnonp

    if fault := why_not_linear(fit):
        raise SettingError(
            f"mean_reversion is for the drift α − βr, and {fit.model.label} {fault}. Use a model "
            "such as Vasicek or CIR."
        )
    model = fit.model.plain
    r, r_next, t = model.steps
    count, lengths = len(r), model.sample.step_lengths + np.zeros(len(r))
    spans = lengths / (dt := lengths.mean())
    scale = np.abs(model.diffusion(r, t, fit.model._own(fit.model.unpack(fit._theta)))) * np.sqrt(
        spans
    )
    constant, levels, moves = spans / scale, spans * r / scale, (r_next - r) / scale
    levels, moves = (x - constant * (constant @ x) / (constant @ constant) for x in (levels, moves))
    pull = -(levels @ moves) / (levels @ levels)
    errors = moves + pull * levels
    variance = errors @ errors / (count - 2)
    std = np.sqrt(variance / (levels @ levels))
    if fit.model.parts:  # White's, since the spread of the errors varies
        std = np.linalg.norm(levels * errors) / (levels @ levels)

    sums = _simulated(min(count, _MOST_STEPS))
    starts = _starts(sums.c / count, r, r_next, np.sqrt(variance) * scale, sums.starts)
    tails = [(1 - level) / 2, 0.5, (1 + level) / 2]
    quantiles = np.quantile(_statistics(sums, starts, min(count, _MOST_STEPS)), tails, axis=1)
    # A pull b leaves the statistic (b − pull)/std, so each quantile gives the pull that is left.
    pulls = -np.expm1(-sums.c / count)
    left = pulls - std * quantiles
    ends = [
        _crossing(pulls, each, pull, last)
        for each, last in zip(left, (False, False, True), strict=True)
    ]
    with np.errstate(divide="ignore"):
        lower, estimate, upper = -np.log1p(-np.minimum(ends, 1.0)) / dt
    found = {"estimate": estimate, "lower": lower, "upper": upper}
    return pd.Series(found | {"p_value": mackinnonp(-pull / std)}, name="kappa", dtype=float)


def _crossing(pulls: Array, values: Array, wanted: float, last: bool) -> float:
    """The first or the `last` pull at which `values`, which mostly rise, reach `wanted`."""
    if not values.min() < wanted < values.max():
        end = 0 if wanted <= values.min() else -1
        return float(pulls[end] + wanted - values[end])
    rising = np.minimum.accumulate(values[::-1])[::-1] if last else np.maximum.accumulate(values)
    return float(np.interp(wanted, rising, pulls))


def _starts(decays: Array, r: Array, r_next: Array, stds: Array, normals: Array) -> Array:
    """For each decay in a step, draws of the first rate's gap to the mean, over its usual size.

    The gap is standard normal beforehand, and the later steps say where the mean lies.
    """
    starts, weights = np.zeros((len(decays), len(normals))), stds**-2.0
    pulls = -np.expm1(-decays[decays > 0])[:, None]
    means = weights @ r / weights.sum() + weights @ (r_next - r) / weights.sum() / pulls
    spreads = np.sqrt(len(r) / weights.sum() / (pulls * (2 - pulls)))
    precisions = weights.sum() * (pulls * spreads) ** 2
    seen = (r[0] - means) / spreads * precisions / (1 + precisions)
    starts[decays > 0] = seen + normals / np.sqrt(1 + precisions)
    return starts


def _statistics(sums: _Sums, starts: Array, count: int) -> Array:
    """The t statistic of the true value on each simulated path, from these `starts`."""
    decays = np.maximum(sums.c[:, None] / count, 1e-9)
    first = starts / np.sqrt(2 * decays * growth(-2 * decays))
    xx, xe = sums.xx + first * (2 * sums.xd + first * sums.dd), sums.xe + first * sums.de
    return xe / np.sqrt(xx * (sums.ee - xe**2 / xx) / (count - 2))


@cache
def _simulated(count: int) -> _Sums:
    """Autoregressions of `count` steps, on the same shocks for every c."""
    rng = np.random.default_rng(0)
    c = np.r_[_EXPLOSIVE, np.geomspace(0.4, 2 * count, 24)]
    shocks = rng.standard_normal((count, _PATHS))
    centred, lags = shocks - shocks.mean(axis=0), np.subtract.outer(*[np.arange(count)] * 2) - 1
    rows = []
    for kept in np.exp(-c / count):
        weights = np.tril(kept ** lags.clip(0), -1)
        x, d = (weights - weights.mean(axis=0)) @ shocks, kept ** np.arange(count)
        d -= d.mean()
        xx, xe = np.einsum("ij,ij->j", x, x), np.einsum("ij,ij->j", x, shocks)
        rows.append((xx, d @ x, np.full(_PATHS, d @ d), xe, d @ shocks))
    xx, xd, dd, xe, de = np.array(rows).swapaxes(0, 1)
    return _Sums(c, xx, xd, dd, xe, de, (centred**2).sum(axis=0), rng.standard_normal(_PATHS))
