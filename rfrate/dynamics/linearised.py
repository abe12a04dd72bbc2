"""A step's log-density for any smooth equation, from the path that joins the step's two ends.

In Lamperti's variable y, whose diffusion is 1, the distance η from that path obeys

    dη = (−v + kη + qη²/2 + ...) dt + dW

where v is the path's speed less the drift m, and k and q are m′ and m″. The density is that of
η = 0 at the end. Under the linear terms η is normal, as in Shoji and Ozaki's step, but with
coefficients that follow the path and the time. The further terms enter by their means over the
bridge, which leaves an error of the order Δ^(5/2).

Time is counted in steps, so that y is in a step's standard deviations.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.dynamics.schemes import ProbedEquation
from rfrate.dynamics.transitions import LOG_2PI

_NODES, _WEIGHTS = legendre.leggauss(4)
_SHARES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2  # of the step
# From a function's values at the nodes to its integrals from the start to each of them.
_SO_FAR = legendre.legvander(_NODES, 4) @ legendre.legint(
    np.linalg.inv(legendre.legvander(_NODES, 3)), lbnd=-1, scl=0.5
)
_STENCIL = 0.03  # standard deviations
_WIDEST_IN_LOGS = 0.01
_INSTANT = 1e-5  # of the step
_SLIGHT_BEND = 0.03
_STEEPEST = 3.0  # the slope k up to which four nodes integrate its exponential


class Local(NamedTuple):
    """Near a rate, with u that rate or its logarithm: du/dy, m and three derivatives of m in y.

    `nearness` is a step's standard deviation over the distance to a rate of zero, both in y. It is
    negative where the boundary is an infinite rate.
    """

    s: Array
    m: Array
    slope: Array
    bend: Values
    twist: Values
    nearness: Values

    @property
    def bend_beyond_bessel(self) -> Array:
        """The part of m″ that a square-root process with this m and m′ does not have."""
        return self.bend - self.nearness * (self.m * self.nearness - self.slope)

    def trust(self) -> Array:
        """From 1 down to 0, as the equation changes too much within a step from here."""
        trust = fading(np.abs(self.slope), _STEEPEST, 1.5 * _STEEPEST)
        bend, n = np.abs(self.bend), self.nearness
        if max(np.max(bend), np.max(np.abs(n))) < _SLIGHT_BEND:
            return trust
        # Where a square-root process has nearly all of the bend, it is the better guide.
        left_over = np.abs(self.bend_beyond_bessel)
        is_bessel = (1 - fading(bend, _SLIGHT_BEND, 2 * _SLIGHT_BEND)) * fading(
            left_over / bend**2, 0.05, 0.2
        )
        return (
            trust
            * fading(bend, 1.0, 1.5)
            * fading(np.abs(n), 0.7, 1.0)
            * (1 - is_bessel * (n != 0))
        )


class Linearised(NamedTuple):
    """A step's log-density, its end as a standard normal score, and its least `Local.trust`."""

    log_density: Array
    score: Array
    trust: Array


def fading(values: Values, first: float, last: float) -> Array:
    """1 up to `first` and 0 from `last` on, with no kink at either. NaN gives 0."""
    left = np.fmin(np.fmax((last - values) / (last - first), 0), 1)
    return left * left * (3 - 2 * left)


def local(equation: ProbedEquation, p: Params, dt: Values, r: Array, t: Values) -> Local:
    """The derivatives at `r`, by differences on a staggered stencil."""
    is_log, root = equation.positive_rates, np.sqrt(dt)

    def du_dy(rates: Array) -> Array:
        spread = np.abs(equation.diffusion(rates, t, p)) * root + np.zeros(rates.shape)
        return spread / rates if is_log else spread

    centre = du_dy(r)
    h = np.minimum(_STENCIL * centre, _WIDEST_IN_LOGS) if is_log else _STENCIL * centre
    offsets = np.arange(-2, 2.5, 0.5).reshape(-1, *[1] * h.ndim) * h
    rates = r * np.exp(offsets) if is_log else r + offsets
    s, halfway = du_dy(rates[::2]), rates[1::2]
    s_halfway, s_slope = np.sqrt(s[1:] * s[:-1]), np.diff(s, axis=0) / h
    move = equation.drift(halfway, t, p) * dt / s_halfway
    m = move / halfway - (s_halfway + s_slope) / 2 if is_log else move - s_slope / 2
    slope = s[1:-1] * np.diff(m, axis=0) / h
    bend = s_halfway[1:-1] * np.diff(slope, axis=0) / h
    twist = centre * (bend[1] - bend[0]) / h
    nearness = -(s_slope[1] + s_slope[2]) / 2 if is_log else 0.0
    middle = (9 * (m[1] + m[2]) - m[0] - m[3]) / 16
    return Local(centre, middle, slope[1], (bend[0] + bend[1]) / 2, twist, nearness)


def _local_if_linear(equation: ProbedEquation, p: Params, dt: Values, r: Array, t: Values) -> Local:
    """The same where the drift is linear in the rate, and the diffusion is free of it."""
    s = np.abs(equation.diffusion(r, t, p)) * np.sqrt(dt) + np.zeros(r.shape)
    m = equation.drift(r, t, p) * dt / s
    return Local(s, m, equation.drift(r + s, t, p) * dt / s - m, 0.0, 0.0, 0.0)


def linearise(
    equation: ProbedEquation, p: Params, dt: Values, r: Values, r_next: Values, t: Values
) -> Linearised:
    """The steps from `r` at the time `t` to `r_next`, along paths that are straight in u."""
    shape, p = equation._shape, equation._with_series(p, t)
    rank = max(map(np.ndim, (r, r_next, t, dt, *p, *p._series.values())))
    shares, is_log = (
        _SHARES.reshape(-1, *[1] * rank),
        equation.positive_rates and not shape.is_linear,
    )
    speed = np.log(r_next / r) if is_log else r_next - r
    path, times = r * np.exp(shares * speed) if is_log else r + shares * speed, t + shares * dt
    here = (_local_if_linear if shape.is_linear else local)(equation, p, dt, path, times)
    slope, lag = np.broadcast_arrays(here.slope, speed / here.s - here.m)
    if shape.has_time:  # a diffusion that grows with time shrinks every distance in y
        now, soon = (equation.diffusion(path, each, p) for each in (times, times + _INSTANT * dt))
        slope = slope - np.log(soon / now) / _INSTANT

    carried = np.exp(_whole(slope) - _so_far(slope))  # what a shock then comes to at the end
    lag, variances = lag * carried, carried * carried
    mean, variance, correction = -_whole(lag), _whole(variances), np.zeros(())
    if not shape.is_linear:
        bridge = -_so_far(lag + mean / variance * variances) / carried
        squares = bridge * bridge + shares * (1 - shares)
        mean = mean + _whole(carried * here.bend * squares) / 2
        correction = np.clip(_whole(here.bend * bridge + here.twist * squares / 2) / -2, -1, 1)
    spread = np.abs(equation.diffusion(r_next, t + (1 - _INSTANT / 10) * dt, p)) * np.sqrt(dt)
    score = -mean / np.sqrt(variance)
    log_density = correction - (score**2 + np.log(variance) + LOG_2PI) / 2 - np.log(spread)
    trust = np.broadcast_to(here.trust(), slope.shape).min(axis=0)
    return Linearised(log_density, score, trust)


def _whole(values: Array) -> Array:
    """The integral over the step, of values at the nodes."""
    return np.tensordot(_WEIGHTS, values, 1)


def _so_far(values: Array) -> Array:
    return np.tensordot(_SO_FAR, values, 1)
