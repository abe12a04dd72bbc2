"""Parameters and transitions that change with the calendar."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.dynamics.transitions import Transition
from rfrate.errors import ParameterError

_NO_KNOTS = np.empty(0)


@dataclass(frozen=True, repr=False)
class Piecewise:
    """A parameter that is constant between dates. Call it with years from today for its values.

    Parameters
    ----------
    ends : tuple
        The years from today at which each value ends, ascending. The last value goes on.
    values : tuple
        One value for each of `ends`.

    Examples
    --------
    >>> import rfrate
    >>> float(rfrate.Piecewise((1, 5), (0.012, 0.009))(2.5))
    0.009
    """

    ends: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, years: Values) -> Values:
        return np.array(self.values)[np.searchsorted(self.ends[:-1], years, side="right")]

    def __rmul__(self, factor: Any) -> "Piecewise":
        if not isinstance(factor, float):
            self._refuse()
        return replace(self, values=tuple(factor * value for value in self.values))

    def to_dict(self) -> dict[float, float]:
        """The parameter as a mapping, which is how a model takes it.

        Returns
        -------
        dict
            The values, by the years at which they end.
        """
        return dict(zip(self.ends, self.values, strict=True))

    def __format__(self, style: str) -> str:
        pairs = (f"{end:.4g}: {value:{style or '.5g'}}" for end, value in self.to_dict().items())
        return "{" + ", ".join(pairs) + "}"

    def __repr__(self) -> str:
        return format(self)

    def _refuse(self, *_: Any) -> NoReturn:
        raise ParameterError(
            f"The parameter {self} changes with time, and this model's code takes it for a number. "
            "Give one number, or in drift and diffusion call it with the years from today, as in "
            "p.sigma(t - self.now)."
        )

    __array_ufunc__ = None  # so that NumPy leaves arithmetic to the methods below
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __truediv__ = __rtruediv__ = _refuse
    __pow__ = __neg__ = __float__ = _refuse


def value_at(parameter: Values, years: Values) -> Values:
    """A parameter's value so many years from today, whether or not it changes."""
    return parameter(years) if isinstance(parameter, Piecewise) else parameter


def knots_of(*parameters: Values) -> Array:
    """The years from today at which any of these changes."""
    knots = [each.ends[:-1] for each in parameters if isinstance(each, Piecewise)]
    return np.unique(np.concatenate(knots)) if knots else _NO_KNOTS


@dataclass(frozen=True)
class Scheduled(Transition):
    """The step from the time `t` follows `law_at(t)`."""

    law_at: Callable[[Values], Transition]

    def moments(self, r: Values, t: Values) -> tuple[Values, Values]:
        return self.law_at(t).moments(r, t)

    def sample(self, r: Array, t: float, rng: np.random.Generator) -> Array:
        return self.law_at(t).sample(r, t, rng)

    def log_density(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.law_at(t).log_density(r, r_next, t)

    def cdf(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.law_at(t).cdf(r, r_next, t)

    def residuals(self, r: Values, r_next: Values, t: Values) -> Values:
        return self.law_at(t).residuals(r, r_next, t)
