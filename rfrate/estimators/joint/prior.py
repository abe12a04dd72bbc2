"""The prior of a model with components: the plain model's, and one for each of their parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.parameters import Logit, Parameter, in_range
from rfrate.dynamics.sde import SDE
from rfrate.errors import ParameterError
from rfrate.estimators.joint.coordinates import log_calm_scale, typical_values
from rfrate.estimators.sampling.laws import Normal, Student, describe_law
from rfrate.estimators.sampling.prior import Prior
from rfrate.estimators.sampling.reparameterisation import DRIFT, REVERSION, VOLATILITY

_SPREAD = 1.5  # of a part's parameter about its typical value, as a logit or a logarithm
# These were chosen on Treasury yields before 2012, and on simulated series.
_TIGHTENING, _TIGHTENING_WITH_TREND = 10, 100  # of the drift's variance
_WIDE_SHARE, _WIDE_SCALE = 0.1, 20.0  # of the reversion's distribution


class JointPrior(Prior):
    """A `Prior` on `whole.plain`, whose coordinates are followed by those of the parts.

    A part's coordinate is the logit of its parameter's place in its range, and is normal by
    default. The drift is measured against the diffusion at `centre`, the plain model's estimates,
    because the long-run diffusion of the whole model may be poorly identified. Where the prior
    `shrinks`, it shrinks a drift without reversion three times as hard as the plain prior does: a
    fit that weighs calm days most is too sure of a trend that holds on calm days only. So that this
    does not also hide a fast reversion, a tenth of the reversion's distribution is wider. A `trend`
    leaves the drift less to explain, and shrinks it ten times as hard.
    """

    def __init__(
        self, whole: SDE, centre: Array, named: Mapping[str, Any] | None, *, shrinks: bool
    ) -> None:
        self.whole, self._n_own, own = whole, len(centre), dict(named or {})
        if unknown := [name for name in own if name not in (*whole.names, *whole.aliases)]:
            raise ParameterError(
                f"The prior names {unknown[0]!r}, which {whole.label} does not have. "
                f"Choose from {', '.join([*whole.names, *whole.aliases])}."
            )
        self.is_default, typical = not (own or whole._shape.thresholds), typical_values(whole)
        spreads = {name: std for part in whole.parts for name, std in part.prior_std.items()}
        self._added = [
            _PartPrior(each, value, spreads.get(each.name, _SPREAD), own.pop(each.name, None))
            for each, value in zip(whole.parameters[len(centre) :], typical, strict=True)
        ]
        self._typical_calm = log_calm_scale(whole, typical)
        super().__init__(whole.plain, centre, own, shrinks=shrinks)

    def parameters(self, z: Array) -> Array:
        own, values = self._split(z)
        if {DRIFT, VOLATILITY} <= set(names := self.features.names):
            with np.errstate(all="ignore"):
                own[:, names.index(DRIFT)] /= np.exp(own[:, names.index(VOLATILITY)])
        return np.hstack([super().parameters(own), values])

    def coordinates(self, theta: Array) -> Array:
        own, values = super().coordinates(theta[:, : self._n_own]), theta[:, self._n_own :]
        if {DRIFT, VOLATILITY} <= set(names := self.features.names):
            own[:, names.index(DRIFT)] *= np.exp(own[:, names.index(VOLATILITY)])
        return self._joined(own, values)

    def allows(self, theta: Array) -> Array:
        return in_range(self.whole.parameters, theta) & self._sees_thresholds(theta)

    def log_density(self, z: Array) -> Array:
        return super().log_density(self._split(z)[0]) + self._log_added(z)

    def drift_spread(self, reversion: Array) -> Array:
        plain = super().drift_spread(reversion)
        tightening = _TIGHTENING_WITH_TREND if "trend" in self.whole._parts else _TIGHTENING
        return plain**2 / np.sqrt(plain**2 + tightening - 1) if self.shrinks else plain

    def log_density_of_plain(self, z: Array) -> Array:
        """The plain prior at the first coordinates as they stand, which `LaplaceProposal` takes."""
        return super().log_density(z[:, : self._n_own])

    def log_density_of_noise(self, theta: Array) -> Array:
        """The default log-density of the diffusion's and the parts' coordinates, at `theta`."""
        z, names = self.coordinates(theta), self.features.names
        if VOLATILITY not in names:
            return self._log_added(z)
        position = names.index(VOLATILITY)
        return self._log_added(z) + self.laws[position].logpdf(self._split(z)[0][:, position])

    def _default(self, name: str) -> Any:
        law = super()._default(name)
        return (
            _PartlyWide(**vars(law))
            if name == REVERSION and self.shrinks and law.scale < _WIDE_SCALE
            else law
        )

    def _log_added(self, z: Array) -> Array:
        columns = zip(self._added, z.T[self._n_own :], strict=True)
        return sum((each.log_density(x) for each, x in columns), np.zeros(len(z)))

    def _draw_freely(self, count: int, rng: np.random.Generator) -> Array:
        values = np.reshape([each.draw(count, rng) for each in self._added], (-1, count)).T
        return self._joined(super()._draw_freely(count, rng), values)

    def _split(self, z: Array) -> tuple[Array, Array]:
        """The plain prior's coordinates, and the values of the parts' parameters."""
        own, values = z[:, : self._n_own].copy(), z[:, self._n_own :].copy()
        for j, each in enumerate(self._added):
            values[:, j] = each.logit.value(values[:, j])
        return self._sheared(own, values, -1), values

    def _joined(self, own: Array, values: Array) -> Array:
        added = [each.logit.of(x) for each, x in zip(self._added, values.T, strict=True)]
        return np.column_stack([self._sheared(own, values, 1), *added])

    def _sheared(self, own: Array, values: Array, sign: int) -> Array:
        if VOLATILITY in (names := self.features.names):
            calm = log_calm_scale(self.whole, values) - self._typical_calm
            own[:, names.index(VOLATILITY)] += sign * calm
        return own


@dataclass(frozen=True)
class _PartlyWide(Student):
    """A mixture of two Cauchy distributions about zero: one of this `scale`, and a wider one."""

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        is_wide = random_state.random(size) < _WIDE_SHARE
        return super().rvs(size, random_state) * np.where(is_wide, _WIDE_SCALE / self.scale, 1.0)

    def logpdf(self, x: Array) -> Array:
        narrow, wide = (scale / (scale**2 + x**2) for scale in (self.scale, _WIDE_SCALE))
        return np.log((1 - _WIDE_SHARE) * narrow + _WIDE_SHARE * wide)


class _PartPrior:
    """The prior of one parameter of a part: the user's `law`, or else a normal one on its logit."""

    def __init__(self, parameter: Parameter, typical: float, spread: float, law: Any) -> None:
        self.logit, self._law = Logit(parameter.lower, parameter.upper), law
        self._default = Normal(float(self.logit.of(typical)), spread)
        self._ends = (0, 1) if law is None else law.cdf([parameter.lower, parameter.upper])
        if self._ends[1] - self._ends[0] < 0.01:
            raise ParameterError(
                f"The prior ({parameter.name} ~ {describe_law(law)}) has next to no mass where "
                f"{parameter.name} may lie, from {parameter.lower:g} to {parameter.upper:g}. Move "
                "or widen it."
            )

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        if self._law is None:
            return self.logit.value(self._default.rvs(count, rng))
        return self._law.ppf(rng.uniform(self._ends[0], self._ends[1], count))

    def log_density(self, x: Array) -> Array:
        if self._law is None:
            return self._default.logpdf(x)
        value = self.logit.value(x)
        return self._law.logpdf(value) + sum(self.logit.log_gaps(value))
