"""A prior on a model's parameters: the user's where given, and unit-free defaults elsewhere."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import in_range
from rfrate.dynamics.exogenous import declared_series
from rfrate.dynamics.likelihood import Likelihood
from rfrate.dynamics.sde import SDE
from rfrate.errors import EstimationError, ParameterError
from rfrate.estimators.optimisation.sensitivity import Scores
from rfrate.estimators.sampling.laws import (
    Normal,
    Student,
    Uniform,
    describe_law,
    is_spiked,
    quick_logpdf,
)
from rfrate.estimators.sampling.reparameterisation import (
    DRIFT,
    REVERSION,
    VOLATILITY,
    Reparameterisation,
)

_SHRUNK_REVERSION = Student(0, 0.4)
_SHRUNK_DRIFT = Student(0, math.sqrt(0.5), freedom=4)
_PULL_TO_SERIES = 40.0  # the scale of the reversion where it is measured to so many errors:
_MEASURED = 3.0
_VOLATILITY_SPREAD = 1.0
_MOST_ROUNDS = 200
_STILL_RUN, _STILL_SHARE = 5, 0.25  # of unchanged quotes, in a rate that stands still
_LEAST_WHEN_STILL = 0.01  # of a step's estimated spread

Constraint = Callable[[Array], Array]


class Prior:
    """A distribution for each coordinate of a `Reparameterisation`, within the parameters' range.

    Parameters
    ----------
    model : the model, with its training data.
    centre : a first estimate, which sets the scale of the vague defaults.
    named : the user's distributions, by name.
    shrinks : whether the defaults draw the drift toward zero, or are vague.
    constraint : a further condition on the rows of an array of parameter vectors.
    """

    _least_spread = 0.0

    def __init__(
        self,
        model: SDE,
        centre: Array,
        named: Mapping[str, Any] | None = None,
        *,
        shrinks: bool = False,
        constraint: Constraint | None = None,
    ) -> None:
        self.model, self.named, self.constraint = model, dict(named or {}), constraint
        self.shrinks = shrinks
        self._check_names(centre)
        # A parameter with two limits needs no vaguer distribution than the uniform one between
        # them.
        boxed = [each.name for each in model.parameters if math.isfinite(each.upper - each.lower)]
        self.features = features = Reparameterisation(
            model, centre, self.named or ([] if shrinks else boxed)
        )
        self.laws: list[Any] = [
            self.named.get(name) or self._default(name) for name in features.names
        ]
        self.has_reversion_and_drift = features.names[:2] == [REVERSION, DRIFT]
        # Particles move where a posterior is closest to normal. σ, and any distribution spiked at
        # zero, may span many powers of ten, so they take its logarithm; θ fans out as κ nears zero,
        # so they take the drift at the mean rate, κ(θ − r̄).
        scales = self.named.keys() & compress(model.names, features.is_scale)
        spiked = {name for name, law in self.named.items() if is_spiked(law)} - {"theta"}
        self._logged = [j for j, name in enumerate(features.names) if name in scales | spiked]
        speeds = [j for j, name in enumerate(features.names) if name in ("kappa", REVERSION)]
        has_funnel = "theta" in self.named and speeds
        self._funnel = (features.names.index("theta"), speeds[0]) if has_funnel else None
        self._mean_rate = model.sample.values.mean()
        self._least_spread = _least_spread(features)
        if self.named:
            self.draw(1, np.random.default_rng(0))

    def __setstate__(self, state: dict[str, Any]) -> None:
        former = {"chart": "features", "has_pull_and_trend": "has_reversion_and_drift"}  # in 1.0.0
        vars(self).update({former.get(name, name): value for name, value in state.items()})

    @property
    def may_hide_modes(self) -> bool:
        """Whether the posterior may have a peak that draws from this prior would not find."""
        return bool(self.named or self.model._shape.thresholds)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points from the prior, as coordinates and as parameters."""
        if found := self.keep_allowed(lambda size: self._draw_freely(size, rng), count):
            return found
        if not self.named:
            raise EstimationError(
                f"The default prior does not suit {type(self.model).__name__}: its drift and "
                "diffusion never take the values drawn. Give prior= a distribution for each "
                "parameter."
            )
        raise self._no_mass(rng)

    def keep_allowed(
        self, draw: Callable[[int], Array], count: int, rounds: int = _MOST_ROUNDS
    ) -> tuple[Array, Array] | None:
        """`count` of the coordinates from `draw` that are in range, with their parameters."""
        kept, total, tried = [], 0, 0
        for _ in range(rounds):
            missing = (count - total) * (1.2 * tried / max(total, 1) if tried else 1)
            z = draw(int(np.clip(missing, 500, max(4 * count, 5000))))
            theta = self.parameters(z)
            allowed = self.allows(theta)
            kept.append(np.hstack([z, theta])[allowed])
            total, tried = total + len(kept[-1]), tried + len(z)
            if total >= count:
                z, theta = np.hsplit(np.asfortranarray(np.vstack(kept)[:count]), 2)
                return z, theta
        return None

    def parameters(self, z: Array) -> Array:
        """The parameters for rows of coordinates."""
        with np.errstate(all="ignore"):
            return self.features.parameters(self._untransformed(z))

    def coordinates(self, theta: Array) -> Array:
        """The coordinates for rows of parameters."""
        with np.errstate(all="ignore"):
            return self._transformed(self.features.coordinates(theta))

    def allows(self, theta: Array) -> Array:
        """Whether each row of parameters is in range."""
        allowed = in_range(self.model.parameters, theta) & self._sees_thresholds(theta)
        with np.errstate(all="ignore"):
            if self._least_spread:
                allowed = allowed & (self.features.step_spread(theta) > self._least_spread)
            return allowed & self.constraint(theta) if self.constraint else allowed

    def log_density(self, z: Array) -> Array:
        """The log-density of coordinates that are in range, up to a constant."""
        with np.errstate(all="ignore"):
            values = self._untransformed(z)
            density = self._log_laws(values) + sum(z[:, j] for j in self._logged)
            return density - np.log(np.abs(values[:, self._funnel[1]])) if self._funnel else density

    def log_density_of(self, theta: Array) -> Array:
        """The log-density of rows of parameters, up to a constant. It is −inf out of range."""
        with np.errstate(all="ignore"):
            density = self._log_laws(self.features.coordinates(theta)) + self.features.log_volume(
                theta
            )
        return np.where(self.allows(theta) & np.isfinite(density), density, -np.inf)

    def drift_spread(self, reversion: Array) -> Array:
        """What stretches the drift's prior: for a stationary rate its variance is reversion/2."""
        return np.sqrt(1 + np.abs(reversion) * self.shrinks)

    def _sees_thresholds(self, theta: Array) -> Values:
        """Whether the data lie on both sides of each threshold whose prior is the default."""
        is_seen: Values = True
        for name, column in self.model._shape.thresholds.items():
            if name not in self.named:
                values = theta[..., self.model.names.index(name)]
                is_seen = is_seen & (column.min() < values) & (values < column.max())
        return is_seen

    def _log_laws(self, z: Array) -> Array:
        columns = list(z.T)
        scaling: Values = 0.0
        if self.has_reversion_and_drift and self.shrinks:
            spread = self.drift_spread(columns[0])
            columns[1], scaling = columns[1] / spread, np.log(spread)
        return sum(f(x) for f, x in zip(self._logpdfs, columns, strict=True)) - scaling

    @cached_property
    def _logpdfs(self) -> list[Callable[[Array], Array]]:
        laws = zip(self.features.names, self.laws, strict=True)
        return [quick_logpdf(law) if name in self.named else law.logpdf for name, law in laws]

    def _draw_freely(self, count: int, rng: np.random.Generator) -> Array:
        with np.errstate(all="ignore"):
            drawn = [law.rvs(size=count, random_state=rng) for law in self.laws]
            z = np.reshape(drawn, (-1, count)).T
            if self.has_reversion_and_drift:
                z[:, 1] *= self.drift_spread(z[:, 0])
            return self._transformed(z)

    def _transformed(self, z: Array) -> Array:
        if self._funnel:
            level, speed = self._funnel
            z[:, level] = (z[:, level] - self._mean_rate) * z[:, speed]
        z[:, self._logged] = np.log(z[:, self._logged])
        return z

    def _untransformed(self, z: Array) -> Array:
        z = z.copy(order="F") if self.named else z
        for j in self._logged:
            z[:, j] = np.exp(z[:, j])
        if self._funnel:
            level, speed = self._funnel
            z[:, level] = z[:, level] / z[:, speed] + self._mean_rate
        return z

    def _default(self, name: str) -> Normal | Student | Uniform:
        features, n = self.features, len(self.model.steps.t)
        if name == VOLATILITY:
            return Normal(0, _VOLATILITY_SPREAD)
        if name == REVERSION:
            law = _SHRUNK_REVERSION if self.shrinks else Student(0, n / 3, freedom=4)
            if self.shrinks and self._pulls_to_series():
                law = Student(0, _PULL_TO_SERIES)
            return replace(law, folded=self._must_revert())
        vague = Student(0, math.sqrt(n / 3), freedom=4)
        if name in features.effects:
            return vague
        if name == DRIFT:
            # A user's own distribution for the reversion may lie far from zero, and the drift with
            # it.
            is_free = (
                REVERSION not in features.names
                and np.count_nonzero(features.sensitivity.in_drift) > 1
            )
            return _SHRUNK_DRIFT if self.shrinks and not is_free else vague
        j = self.model.names.index(name)
        lower, upper = self.model.parameters[j].lower, self.model.parameters[j].upper
        if (column := self.model._shape.thresholds.get(name)) is not None:
            lower, upper = max(lower, column.min()), min(upper, column.max())
        if math.isfinite(upper - lower):
            return Uniform((lower + upper) / 2, (upper - lower) / 2)
        roles = features.sensitivity
        if roles.in_diffusion[j] and not roles.in_drift[j]:
            return Student(features.centre[j], features.reach(j))
        if roles.in_drift[j]:
            return Student(features.centre[j], math.sqrt(n) * float(np.linalg.norm(roles.root[j])))
        # Of the density alone. One transition's worth of information is what √n errors amount to.
        information = Scores.at(Likelihood(self.model), features.centre).information
        return Student(features.centre[j], math.sqrt(n / information[j, j]))

    def _pulls_to_series(self) -> bool:
        """Whether the data show a pull toward other series, which is far faster than to a level."""
        if not declared_series(self.model):
            return False
        features = self.features
        slopes = features.jacobian([REVERSION])[0]
        reversion = features.coordinates(features.centre[None])[0, features.names.index(REVERSION)]
        return bool(reversion > _MEASURED * np.linalg.norm(slopes @ features.sensitivity.root))

    def _must_revert(self) -> bool:
        """Whether a negative reversion is out of range, with any drift."""
        if self.model.linear_form():
            return True
        with np.errstate(all="ignore"):
            z = np.repeat(self.features.coordinates(self.features.centre[None]), 3, axis=0)
            z[:, 0] = -0.1
            if DRIFT in self.features.names:
                z[:, 1] = (-10, 0, 10)
            return not in_range(self.model.parameters, self.features.parameters(z)).any()

    def _check_names(self, centre: Array) -> None:
        model = self.model
        if held := [name for name in self.named if model.aliases.get(name, name) in model._fixed]:
            raise ParameterError(f"The prior names {held[0]!r}, which is fixed. Leave it out.")
        derived = model.derived(model.unpack(centre))
        aliases = {alias: own for alias, own in model.aliases.items() if alias in derived}
        if unknown := [name for name in self.named if name not in (*model.names, *aliases)]:
            raise ParameterError(
                f"The prior names {unknown[0]!r}, which {type(model).__name__} does not have. "
                f"Choose from {', '.join([*model.names, *aliases])}."
            )
        if self.named.keys() & aliases.keys() and self.named.keys() & aliases.values():
            raise ParameterError(
                f"Give priors for {' and '.join(sorted(aliases.values()))} or for "
                f"{' and '.join(aliases)}, not a mixture."
            )

    def _no_mass(self, rng: np.random.Generator) -> ParameterError:
        theta = self.parameters(self._draw_freely(1000, rng))
        laws = ", ".join(f"{name} ~ {describe_law(law)}" for name, law in self.named.items())
        # A parameter that was drawn out of range drags along those worked out from it.
        suspects = sorted(enumerate(self.model.parameters), key=lambda x: x[1].name not in laws)
        for j, each in suspects:
            if each.allows(theta[:, j]).mean() < 0.01:
                return ParameterError(
                    f"The prior ({laws}) has next to no mass where {each.name} may lie, from "
                    f"{each.lower:g} to {each.upper:g}. Move or widen it."
                )
        return ParameterError(
            f"The prior ({laws}) has next to no mass where the constraints hold together, such as "
            "the Feller condition. Move or widen it."
        )


def _least_spread(features: Reparameterisation) -> float:
    """A floor under a step's spread, where unchanged quotes would reward its fall without end."""
    model = features.model
    if not (model.tick and model.names):
        return 0.0
    if features.sensitivity.in_density_only.sum() > len(model._shape.thresholds):
        # The model's own distribution explains the other moves. No quote has a probability above 1.
        return min(
            model.tick / math.sqrt(2 * math.pi), float(features.step_spread(features.centre)) / 2
        )
    # Particles see some of the transitions at a time, and those may all be unchanged.
    is_still = model.steps.r_to == model.steps.r_from
    has_run = np.convolve(is_still, np.ones(_STILL_RUN)).max() == _STILL_RUN
    if has_run or is_still.mean() > _STILL_SHARE:
        return _LEAST_WHEN_STILL * float(features.step_spread(features.centre))
    return 0.0
