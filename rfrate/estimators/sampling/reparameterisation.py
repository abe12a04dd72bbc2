"""Coordinates in which every model looks alike, whatever its parameters and units.

With S the time that the data span, three features of the equation stand in for as many parameters:

    reversion   −S × the drift's slope in the rate, which is βS for the drift α − βr
    drift       √S × drift / diffusion, at the last observation
    volatility  the logarithm of the diffusion at the mean rate, less that of the first estimate

Where the drift has parameters to spare, each exogenous series adds its effect: √S × the change in
the drift as the series rises by two standard deviations, over the diffusion. The other parameters,
such as γ, are coordinates as they are. A prior stated on these is free of units, and the likelihood
is close to normal in them.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds
from rfrate.dynamics.exogenous import declared_series
from rfrate.dynamics.linear import LinearForm
from rfrate.dynamics.sde import SDE
from rfrate.dynamics.transitions import growth
from rfrate.estimators.optimisation.sensitivity import Sensitivity

# No parameter can have these names, which are not identifiers.
REVERSION, DRIFT, VOLATILITY = "(reversion)", "(drift)", "(volatility)"

_MOST_ITERATIONS = 25
_FAINT_REVERSION, _STAGE = 0.01, 30.0


class Reparameterisation:
    """The map between a model's parameter vectors and its coordinates, near the estimate `centre`.

    Each of `kept`, a parameter or another name for one, is a coordinate in place of a feature.

    Attributes
    ----------
    names : the coordinates, with the reversion first and the drift next, where they are among them.
    is_scale : which parameters multiply the diffusion, and so are best moved in logarithms.
    effects : the names of the features that are the effects of exogenous series.
    """

    effects: Sequence[str] = ()
    _series: Mapping[str, Array] = {}  # their values at each of `_levels`

    def __init__(self, model: SDE, centre: Array, kept: Collection[str] = ()) -> None:
        self.model, self.centre = model, centre
        self.sensitivity = roles = Sensitivity.at(model, centre)
        r_from, r_to, t = model.steps
        mean, (low, high) = r_from.mean(), _usual_range(r_from)
        self._levels, self._time = np.array([mean, r_to[-1], low, high]), t[-1]
        if declared_series(model):
            self._probe_series()
        self._span = len(t) * float(np.mean(model.sample.step_lengths))
        self._usual_noise = float(np.abs(model.diffusion(mean, t[-1], model.unpack(centre))))
        is_factor = np.isclose(roles.of_log_std.mean(axis=1) * centre, 1)
        self.is_scale = (
            roles.in_scale & (centre > 0) & (is_factor | (bounds(model.parameters)[0] >= 0))
        )
        self._errors = 1 / np.sqrt(np.diag(roles.information))
        self._least_steps = (
            np.where(roles.in_drift, 1e-5 * self._errors, 1e-3 * roles.steps) * ~self.is_scale
        )
        pivots = self._pivots(kept)
        self._solved, self._unknowns = list(pivots), list(pivots.values())
        own = [name for j, name in enumerate(model.names) if j not in self._unknowns]
        self.names = sorted(self._solved + own, key=lambda name: (name != REVERSION, name != DRIFT))
        self._form = model.linear_form()

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"(pull)": REVERSION, "(trend)": DRIFT, "(noise)": VOLATILITY}  # as in 1.0.0
        vars(self).update(state)
        self.names = [renamed.get(name, name) for name in self.names]
        self._solved = [renamed.get(name, name) for name in self._solved]

    def coordinates(self, theta: Array) -> Array:
        """The coordinates of each row of `theta`."""
        return self._values(theta, self.names)

    def parameters(self, z: Array) -> Array:
        """The parameters for each row of coordinates. They may be out of range, or NaN."""
        if not self.names:
            return z
        given = dict(zip(self.names, z.T, strict=True))
        if self._form:
            return self._solve_linear(given, self._form)
        return self._solve(given, len(z), self._start)

    def step_spread(self, theta: Array) -> Array:
        """The standard deviation that the diffusion gives a step from the mean rate."""
        reversion, volatility = self._values(theta, [REVERSION, VOLATILITY]).T
        time = self.model.dt * growth(-2 * reversion * self.model.dt / self._span)
        return self._usual_noise * np.exp(volatility) * np.sqrt(time)

    def log_volume(self, theta: Array) -> Array:
        """log |det ∂coordinates/∂parameters| at each row of `theta`."""
        return np.linalg.slogdet(self._slopes(theta, self._solved, self._unknowns)[1])[1]

    def jacobian(self, names: list[str]) -> Array:
        """The derivatives of the coordinates `names` in the parameters, at the centre."""
        return self._slopes(self.centre[None], names, list(range(len(self.centre))))[1][0]

    def reach(self, j: int) -> float:
        """How far parameter `j` must rise from the centre to change the diffusion by a half."""
        rises = self.sensitivity.steps[j] * 2.0 ** np.arange(-10, 150, 0.25)
        p = self.model.unpack((self.centre + np.outer(rises, np.eye(len(self.centre))[j]))[:, None])
        with np.errstate(all="ignore"):
            logs = np.log(np.abs(self.model.diffusion(self._levels, self._time, p)))
            changes = np.fmax.accumulate(np.abs(logs - logs[0]).max(axis=1))
        return float(np.interp(min(math.log(1.5), changes[-1] / 2), changes, rises))

    def _probe_series(self) -> None:
        """Add two probes at the mean rate for each series. Elsewhere all have their last values."""
        known = self.model._known.values
        self._time = self.model.now
        self._levels = np.append(self._levels, np.full(2 * len(known), self._levels[0]))
        self._series = {name: np.full(len(self._levels), x[-1]) for name, x in known.items()}
        for i, (name, values) in enumerate(known.items()):
            self._series[name][4 + 2 * i : 6 + 2 * i] = _usual_range(values)
        self.effects = [f"(effect of {name})" for name in known]

    def _values(self, theta: Array, names: list[str]) -> Array:
        model, shape = self.model, (*theta.shape[:-1], len(self._levels))
        each = model.unpack(theta)
        if thresholds := model._shape.thresholds:  # or a feature would change hands as they move
            theta = np.where(np.isin(model.names, list(thresholds)), self.centre, theta)
        p = model.unpack(theta[..., None, :])
        p = p._with(self._series) if self._series else p
        drift = np.broadcast_to(model.drift(self._levels, self._time, p), shape)
        noise = np.broadcast_to(np.abs(model.diffusion(self._levels, self._time, p)), shape)
        known = {
            REVERSION: (drift[..., 2] - drift[..., 3]) * (self._span / np.ptp(self._levels[2:4])),
            DRIFT: drift[..., 1] / noise[..., 1] * math.sqrt(self._span),
            VOLATILITY: np.log(noise[..., 0] / self._usual_noise),
            **vars(each),
        }
        for i, name in enumerate(self.effects):
            rise = drift[..., 5 + 2 * i] - drift[..., 4 + 2 * i]
            known[name] = rise / noise[..., 0] * math.sqrt(self._span)
        if not known.keys() >= set(names):
            known = model.derived(each) | known
        return np.stack([known[name] for name in names], -1) if names else theta[..., :0]

    def _slopes(self, theta: Array, names: list[str], columns: list[int]) -> tuple[Array, Array]:
        """The coordinates `names` of each row, and their derivatives in some of the parameters."""
        steps = 1e-5 * np.abs(theta) + self._least_steps
        offsets = np.eye(theta.shape[-1])[columns, None] * steps
        values = self._values(
            np.concatenate([theta[None], theta + offsets, theta - offsets]), names
        )
        ahead, behind = np.split(values[1:], 2)
        return values[0], (ahead - behind).transpose(1, 2, 0) / (2 * steps[:, None, columns])

    def _slopes_ahead(self, theta: Array, values: Array, step: float) -> Array:
        """The same from one side, for the solved features, whose `values` are known."""
        steps = step * np.abs(theta) + self._least_steps
        offsets = np.eye(theta.shape[-1])[self._unknowns, None] * steps
        rises = self._values(theta + offsets, self._solved) - values
        return rises.transpose(1, 2, 0) / steps[:, None, self._unknowns]

    def _pivots(self, kept: Collection[str]) -> dict[str, int]:
        """The parameter that each feature stands in for, found by Gaussian elimination."""
        model, roles = self.model, self.sensitivity
        if not model.names:  # only the components' parameters are free
            return {}
        is_kept = np.array([name in kept for name in model.names], bool)
        aliases = [name for name in kept if name not in model.names]
        drift = (
            [REVERSION, DRIFT]
            if aliases or (is_kept & roles.in_drift).any()
            else [DRIFT, REVERSION]
        )
        names = [*aliases, VOLATILITY, *drift, *self.effects]
        with np.errstate(all="ignore"):
            rows = self.jacobian(names)
            sizes = np.abs(rows * self.centre)
            rows = rows * self._errors
            rows = np.nan_to_num(rows / np.abs(rows).max(axis=1, keepdims=True))
        pivots = {}
        for i, name in enumerate(names):
            fits = (roles.in_scale if name == VOLATILITY else roles.in_drift) & ~is_kept
            if len(found := np.flatnonzero(fits & (np.abs(rows[i]) > 1e-8))):
                best = found[sizes[i, found].argmax()] if name == VOLATILITY else found[0]
                pivots[name] = column = int(best)
                rows[i + 1 :] -= np.outer(rows[i + 1 :, column] / rows[i, column], rows[i])
        return pivots

    def _solve_linear(self, given: dict[str, Array], form: LinearForm) -> Array:
        mean, last = self._levels[:2]
        gamma = given.get("gamma", form.exponent)
        if VOLATILITY in given:
            given["sigma"] = self._usual_noise * np.exp(given[VOLATILITY]) / mean**gamma
        if REVERSION in given or "kappa" in given:
            given["beta"] = given[REVERSION] / self._span if REVERSION in given else given["kappa"]
        if DRIFT in given:
            drift = given[DRIFT] * given["sigma"] * (last**gamma / math.sqrt(self._span))
            given["alpha"] = drift + given.get("beta", 0.0) * last
        elif "theta" in given:
            given["alpha"] = given["beta"] * (given["theta"] + self.model.shift)
        return np.array([given[name] for name in self.model.names]).T

    @cached_property
    def _start(self) -> Array:
        """Where Newton's method sets out: the centre, moved in stages to a reversion that shows.

        Without one, θ in κ(θ − r) is so large that a single step from there loses every digit.
        """
        theta = self.centre
        if REVERSION in self._solved:
            given = dict(zip(self.names, self.coordinates(theta[None]).T, strict=True))
            while 0 < abs(given[REVERSION][0]) < _FAINT_REVERSION:
                given[REVERSION] = _STAGE * given[REVERSION]
                if np.isfinite(moved := self._solve(given, 1, theta, step=1e-2)[0]).all():
                    theta = moved
        return theta

    def _solve(
        self, given: dict[str, Array], count: int, first: Array, step: float = 1e-7
    ) -> Array:
        """Newton's method, on all rows at once. A drift is mostly linear, so a few steps do."""
        starts = zip(self.model.names, first, strict=True)
        theta = np.array([given.get(name, np.full(count, start)) for name, start in starts]).T
        if not self._unknowns:
            return theta
        wanted = np.array([given[name] for name in self._solved]).T
        rows, columns = np.arange(count), self._unknowns
        for _ in range(_MOST_ITERATIONS):
            values = self._values(theta[rows], self._solved)
            errors = wanted[rows] - values
            is_open = ~(np.abs(errors) <= 1e-8 * (np.abs(wanted[rows]) + 1e-2)).all(axis=1)
            if not len(rows := rows[is_open]):
                break
            errors, slopes = errors[is_open], self._slopes_ahead(theta[rows], values[is_open], step)
            is_regular = np.isfinite(np.linalg.slogdet(slopes)[1])
            theta[rows[~is_regular]] = np.nan
            if not len(rows := rows[is_regular]):
                break
            steps = np.linalg.solve(slopes[is_regular], errors[is_regular, :, None])[..., 0]
            now = theta[np.ix_(rows, columns)]
            moved = np.where(self.is_scale[columns], now * np.exp(steps / now), now + steps)
            theta[np.ix_(rows, columns)] = moved
        theta[rows] = np.nan
        return theta


def _usual_range(values: Array) -> tuple[float, float]:
    """A standard deviation on each side of the mean, within the `values`."""
    mean, spread = values.mean(), values.std()
    return max(mean - spread, values.min()), min(mean + spread, values.max())
