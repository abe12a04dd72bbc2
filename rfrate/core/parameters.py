"""A model's parameters: how they are declared, and how their values travel."""

import math
from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array, Values
from rfrate.errors import ParameterError


@dataclass(frozen=True)
class Parameter:
    """The declaration of one parameter of a model or a component: its name and its range.

    Parameters
    ----------
    name : str
        How `drift` and `diffusion` reach it, as in ``p.sigma``.
    positive : bool, default False
        Whether it must be above zero.
    lower, upper
        Other limits, which it may touch. By default there are none.

    Examples
    --------
    >>> import rfrate
    >>> gamma = rfrate.Parameter("gamma", lower=0, upper=2)
    >>> bool(gamma.allows(2.5))
    False
    """

    name: str
    positive: bool = False
    _: KW_ONLY
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise ParameterError(f"A parameter's name must be like 'sigma', not {self.name!r}.")
        if self.positive:
            object.__setattr__(self, "lower", max(self.lower, 0.0))
        if not self.lower < self.upper:
            raise ParameterError(f"The lower limit of {self.name} must be below its upper limit.")

    @property
    def middle(self) -> float:
        """A value well inside the range: halfway between its ends, or 1 from its only end."""
        if math.isfinite(self.upper - self.lower):
            return (self.lower + self.upper) / 2
        return self.lower + 1 if math.isfinite(self.lower) else min(self.upper - 1, 0.0)

    def allows(self, value: Values) -> Values:
        """Whether values lie in the parameter's range.

        Parameters
        ----------
        value : float or ndarray
            The values to test.

        Returns
        -------
        bool or ndarray
            An answer for each.
        """
        is_open = self.lower == -math.inf or (self.positive and self.lower == 0)
        above = np.greater(value, self.lower) if is_open else np.greater_equal(value, self.lower)
        return above & (value < math.inf if self.upper == math.inf else value <= self.upper)

    def check(self, value: Any) -> Values:
        """Convert a value to floats, or raise a `ParameterError` if it is out of range.

        Parameters
        ----------
        value : float or array_like
            The value to check.

        Returns
        -------
        float or ndarray
            The value.
        """
        numbers = np.asarray(value)
        if numbers.dtype.kind not in "fiu":
            raise ParameterError(f"{self.name} must be a number, not {value!r}.")
        allowed = self.allows(numbers)
        if not allowed.all():
            limits = f"between {self.lower:g} and {self.upper:g}"
            if self.upper == math.inf and self.lower in (0, -math.inf):
                limits = "above zero" if self.positive else limits if self.lower == 0 else "finite"
            raise ParameterError(f"{self.name} must be {limits}, not {numbers[~allowed][0]:g}.")
        return numbers.astype(float) if numbers.ndim else float(numbers)


@dataclass(frozen=True)
class Logit:
    """A map from a range to the whole line: a logit, a logarithm if it has one end, or none."""

    lower: float
    upper: float

    def of(self, value: Values) -> Values:
        """The coordinate of `value`."""
        if self.lower == -math.inf and self.upper == math.inf:
            return value
        above, below = self.log_gaps(value)
        return above - below

    def value(self, x: Values) -> Values:
        """The inverse of `of`."""
        with np.errstate(over="ignore"):
            if self.upper == math.inf:
                return x if self.lower == -math.inf else self.lower + np.exp(x)
            if self.lower == -math.inf:
                return self.upper - np.exp(-x)
            return self.lower + (self.upper - self.lower) / (1 + np.exp(-x))

    def log_gaps(self, value: Values) -> list[Values]:
        """The logs of the distances to the two ends, or 0 where there is no end."""
        return [
            np.log(np.maximum(sign * (value - end), 1e-300)) if math.isfinite(end) else 0.0
            for sign, end in ((1, self.lower), (-1, self.upper))
        ]


class Params:
    """Parameter values, reached as ``p.alpha``, as ``p["alpha"]`` or by unpacking.

    A model's exogenous series are reached by name in the same way, and unpacking leaves them out.
    A value may be an array, which stands for many parameter sets at once. A model does not check a
    `Params` again, so make one from user input with `RfRate.as_params`.

    Parameters
    ----------
    values : mapping
        The value of each parameter, in order.

    Examples
    --------
    >>> import rfrate
    >>> p = rfrate.Vasicek().as_params({"kappa": 0.5, "theta": 4, "sigma": 1})
    >>> float(p.alpha)
    2.0
    """

    __slots__ = ("__dict__", "_series")  # the series stand apart, so that unpacking skips them

    def __init__(self, values: Mapping[str, Values]) -> None:
        vars(self).update(values)
        self._series: Mapping[str, Values] = {}

    def __getattr__(self, name: str) -> Any:
        if name == "_series":  # in a pickle of an earlier release
            return {}
        if name in self._series:
            return self._series[name]
        raise AttributeError(f"No parameter {name!r}. The model declares {', '.join(vars(self))}.")

    def __getitem__(self, key: str | int) -> Any:
        if not isinstance(key, str):
            return list(self)[key]
        return self._series[key] if key in self._series else vars(self)[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(vars(self).values())

    def __len__(self) -> int:
        return len(vars(self))

    def __repr__(self) -> str:
        return f"Params({vars(self)})"

    def keys(self) -> KeysView[str]:
        """The names of the parameters.

        Returns
        -------
        KeysView
            The names, in order.
        """
        return vars(self).keys()

    def only(self, names: Iterable[str]) -> "Params":
        """Select some of the parameters.

        Parameters
        ----------
        names : iterable
            Those to keep.

        Returns
        -------
        Params
            Their values.
        """
        return Params({name: vars(self)[name] for name in names})._with(self._series)

    def take(self, rows: Any) -> "Params":
        """Select some of many parameter sets.

        Parameters
        ----------
        rows : slice or ndarray
            An index into each array of values.

        Returns
        -------
        Params
            Those sets. A value that all sets share stays as it is.
        """
        return self._mapped(lambda values: values[rows] if np.ndim(values) else values)

    def _mapped(self, change: Callable[[Values], Values]) -> "Params":
        values, series = (
            {name: change(x) for name, x in each.items()} for each in (vars(self), self._series)
        )
        return Params(values)._with(series)

    def _with(self, series: Mapping[str, Values]) -> "Params":
        """The same parameters, beside these values of a model's exogenous series."""
        if not (series or self._series):
            return self
        other = Params(vars(self))
        other._series = series
        return other


class FreeParameters(tuple[Parameter, ...]):
    """What is left to estimate of the `declared` parameters, once some are fixed."""

    declared: tuple[Parameter, ...]

    @classmethod
    def of(cls, declared: Sequence[Parameter], fixed: Mapping[str, float]) -> "FreeParameters":
        """Those of `declared` that `fixed` does not name."""
        free = cls(each for each in declared if each.name not in fixed)
        free.declared = tuple(declared)
        return free


def as_declared(parameters: Sequence[Parameter]) -> Sequence[Parameter]:
    """A model's `parameters`, with any fixed ones among them."""
    return parameters.declared if isinstance(parameters, FreeParameters) else parameters


def declared_names(owner: Any, *, may_be_empty: bool = False) -> list[str]:
    """The names of the `parameters` of a model or a part, if they are properly declared."""
    declared = owner.parameters if isinstance(owner.parameters, tuple | list) else [None]
    names = [each.name for each in declared if isinstance(each, Parameter)]
    if not (names or may_be_empty) or len(set(names)) != len(declared):
        raise ParameterError(
            f"{type(owner).__name__}.parameters must be a tuple of distinct Parameter objects, "
            "such as (Parameter('alpha'), Parameter('sigma', positive=True))."
        )
    return names


def by_name(names: Sequence[str], values: Any) -> dict[str, Any]:
    """Name the values of a mapping, a Series, a table of draws or a sequence in model order."""
    if isinstance(values, pd.Series) and values.index.inferred_type == "integer":
        values = values.to_numpy()
    if isinstance(values, pd.Series):
        return dict(zip(values.index, values.to_numpy().tolist(), strict=True))
    if isinstance(values, Mapping | pd.DataFrame):
        return dict(values.items())
    if isinstance(values, str) or not np.iterable(values) or len(list(values)) != len(names):
        raise ParameterError(
            f"Expected {len(names)} parameters ({', '.join(names)}), as a sequence in that order "
            f"or a mapping by name, not {values!r}."
        )
    return dict(zip(names, values, strict=True))


def check_params(parameters: Sequence[Parameter], values: Mapping[str, Any]) -> Params:
    """Check that `values` names each parameter, and nothing else, with a value in its range."""
    names = [parameter.name for parameter in parameters]
    unknown = [f"unknown parameter {name!r}" for name in values if name not in names]
    missing = [f"{name!r} is missing" for name in names if name not in values]
    if unknown or missing:
        faults = ", ".join(unknown + missing)
        raise ParameterError(f"The model's parameters are {', '.join(names)}: {faults}.")
    return Params({each.name: each.check(values[each.name]) for each in parameters})


def bounds(parameters: Sequence[Parameter]) -> tuple[Array, Array]:
    """The lower and the upper limits, as arrays in model order."""
    return np.array([p.lower for p in parameters]), np.array([p.upper for p in parameters])


def in_range(parameters: Sequence[Parameter], theta: Array) -> Array:
    """Whether each parameter vector, along the last axis of `theta`, is in range."""
    if not parameters:
        return np.ones(theta.shape[:-1], bool)
    return reduce(and_, (each.allows(theta[..., j]) for j, each in enumerate(parameters)))
