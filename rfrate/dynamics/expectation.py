"""The expected path of a rate, without the noise that the mean of its simulated paths has."""

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import Params
from rfrate.dynamics.schemes import Euler
from rfrate.dynamics.sde import SDE
from rfrate.dynamics.transitions import decay_time

# A scheme's step that starts within so many standard deviations of zero may be cut off there.
_CLEARANCE = 4.0


def linear_mean(model: SDE, p: Params, clock: Array) -> Array:
    """r·e^(−βt) + α(1 − e^(−βt))/β at the times `clock`, averaged over the parameter sets."""
    start = model.sample.values[-1] + model.shift
    alpha, beta = np.broadcast_arrays(np.atleast_1d(p.alpha), vars(p).get("beta", 0.0))
    # (1 − e^(−βt))/β obeys a recursion, which spares an exponential for each draw and step.
    lengths, which = np.unique(np.diff(clock, prepend=0.0).round(12), return_inverse=True)
    spans = [decay_time(beta, length) for length in lengths]
    drift, moves = alpha - beta * start, np.empty(len(clock))
    decays = [1 - beta * span for span in spans]
    for step, length in enumerate(which):
        moves[step] = drift @ spans[length]
        drift *= decays[length]
    return start - model.shift + moves.cumsum() / len(alpha)


def controlled_mean(model: SDE, p: Params, clock: Array, paths: Array) -> Array:
    """The mean of `paths`, less that of their innovations, which have an expectation of zero.

    This is a martingale control variate. An innovation is carried on at the slope that a step's
    mean has at today's rate, so no noise is left where that mean is linear in the rate.
    """
    plain, start = model.plain, model.sample.values[-1] + model.shift
    noise, trend_control = model.noise(p), np.zeros(len(paths))
    trend = 0.0 if noise.trend is None else model._memory_today(p).trend
    p, levels, lengths = model._own(p), paths.T + model.shift, np.diff(clock, prepend=0.0)
    series = plain._series_ahead(p, lengths, None)
    means_ahead = series.expected() if series else {}
    expected = {name: values[:1].copy() for name, values in means_ahead.items()}
    p = p._with(expected)  # filled in at each step
    is_cut_at_zero = model.positive_rates and (bool(model.parts) or plain.best_density() != "exact")
    before, control, means = np.full(len(paths), start), np.zeros(len(paths)), []
    nudge = 1e-3 * max(abs(start), np.ptp(model.sample.values))
    laws: dict[float, tuple] = {}
    is_timed = plain._shape.has_time and not model.parts and plain.best_density() != "exact"
    substeps = plain._substeps(p, start, lengths, None) if is_timed and model.curve is None else 0
    for step, (level, begin, end) in enumerate(zip(levels, np.r_[0, clock], clock, strict=False)):
        t, length = model.now + begin, round(end - begin, 12)
        for name, value in expected.items():
            value[0] = means_ahead[name][step]
        if length not in laws:
            law = plain.transition(p, None, end - begin)
            low, high = (law.moments(np.full(len(paths), r), t)[0] for r in (start, start + nudge))
            laws[length] = law, np.clip((high - low) / nudge, 0, 1 + 1 / len(clock))
        law, slope = laws[length]
        mean, std = law.moments(before, t)
        if substeps:
            mean = _mean_in_time(plain, p, before, t, end - begin, substeps)
        is_free = mean > _CLEARANCE * np.abs(std) if is_cut_at_zero else np.isfinite(mean)
        surprise = np.where(is_free, level - mean - trend * length, 0.0) + trend_control * length
        control = slope * control + surprise
        if noise.trend is not None:
            trend = noise.next_trend(trend, level - mean, length)
            # Slopes about zero, so that the control stays linear in the innovations.
            origin = noise.next_trend(0.0, 0.0, length)
            kept = noise.next_trend(nudge, 0.0, length) - origin
            gained = noise.next_trend(0.0, nudge * length, length) - origin
            trend_control = (kept * trend_control + gained * surprise / length) / nudge
        before = level
        means.append(np.mean(level - control))
    return np.array(means) - model.shift


def _mean_in_time(model: SDE, p: Params, r: Array, t: float, dt: float, substeps: int) -> Array:
    """The mean after the paths' own Euler steps, where the drift changes within one of `dt`."""
    scheme, variance = Euler(model, p, dt / substeps), 0.0
    for done in range(substeps):
        now, spread = t + done * scheme.dt, np.sqrt(variance)
        (above, std), (below, _) = scheme.moments(r + spread, now), scheme.moments(r - spread, now)
        r, variance = (above + below) / 2, ((above - below) / 2) ** 2 + std**2
    return r
