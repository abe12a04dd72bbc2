"""The distributions of the default priors, and the check of a user's own.

The defaults answer to `rvs` and `logpdf` as a frozen `scipy.stats` distribution does, in a tenth of
the time. Their log-densities leave out the constant, which no sampler needs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.errors import ParameterError


@dataclass(frozen=True)
class Normal:
    """The normal distribution."""

    centre: float
    scale: float

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return random_state.normal(self.centre, self.scale, size)

    def logpdf(self, x: Array) -> Array:
        return -0.5 * ((x - self.centre) / self.scale) ** 2


@dataclass(frozen=True)
class Student:
    """Student's t, which by default is Cauchy's distribution. If `folded`, only its upper half."""

    centre: float
    scale: float
    freedom: int = 1
    folded: bool = False

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        draws = random_state.standard_t(self.freedom, size)
        return self.centre + self.scale * (np.abs(draws) if self.folded else draws)

    def logpdf(self, x: Array) -> Array:
        squares = ((x - self.centre) / self.scale) ** 2
        return -(self.freedom + 1) / 2 * np.log(self.freedom + squares)


@dataclass(frozen=True)
class Uniform:
    """The uniform distribution on a parameter's range, which is `centre` ± `scale`."""

    centre: float
    scale: float

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return self.centre + self.scale * random_state.uniform(-1, 1, size)

    def logpdf(self, x: Array) -> Array:
        return np.zeros(np.shape(x))


def quick_logpdf(law: Any) -> Callable[[Array], Array]:
    """`law.logpdf`, up to a constant. SciPy's would be a third of a sampler's time."""
    from scipy import stats

    family = type(getattr(law, "dist", None))
    if family is type(stats.norm):
        return Normal(law.mean(), law.std()).logpdf
    if family is type(stats.gamma):
        least = law.support()[0]
        scale = law.var() / (law.mean() - least)
        return partial(_gamma_logpdf, least, (law.mean() - least) / scale, scale)
    return law.logpdf


def _gamma_logpdf(least: float, shape: float, scale: float, x: Array) -> Array:
    return np.where(x > least, (shape - 1) * np.log(x - least) - (x - least) / scale, -np.inf)


def check_laws(prior: Any) -> None:
    """Raise unless `prior` is None or maps names to frozen, continuous SciPy distributions."""
    example = "such as {'kappa': scipy.stats.gamma(2, scale=2)}"
    if prior is not None and not isinstance(prior, Mapping):
        raise ParameterError(f"prior must map names to distributions, {example}, not {prior!r}.")
    for name, law in (prior or {}).items():
        if not (hasattr(law, "dist") and hasattr(law, "logpdf")):
            raise ParameterError(
                f"The prior for {name} must be a frozen, continuous distribution, {example}."
            )
        with np.errstate(all="ignore"):
            ends = np.array(law.support())
        if ends.shape != (2,) or np.isnan(ends).any():
            raise ParameterError(
                f"The prior for {name}, {describe_law(law)}, is no distribution. Give it single "
                "numbers in their range, with a scale above zero."
            )


def is_spiked(law: Any) -> bool:
    """Whether a distribution is of positive values, a good share of them tiny beside the rest."""
    with np.errstate(all="ignore"):
        least, low, median = law.ppf([0, 0.05, 0.5])
    return bool(least >= 0 and low <= 1e-3 * median)


def describe_law(law: Any) -> str:
    """A frozen distribution as it would be typed."""
    arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"{law.dist.name}({', '.join(arguments)})"
