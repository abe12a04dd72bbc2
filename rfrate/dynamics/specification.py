"""What a model is made of: its parameters, its equation, its components and its history."""

import copy
import inspect
from abc import abstractmethod
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfrate.bases.model import BaseModel, assignable
from rfrate.core.arguments import ParamsLike, RatesLike
from rfrate.core.arrays import Array, Values
from rfrate.core.makers import Maker
from rfrate.core.overrides import built_in, closed_form, guard_closed_forms
from rfrate.core.parameters import Params, by_name, check_params, declared_names
from rfrate.core.seeds import Seed
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.sample import Sample
from rfrate.data.units import Rate, as_rate, written_rate
from rfrate.dynamics.components.base import Part, check_part, joined_parameters
from rfrate.dynamics.components.shocks import Shocks
from rfrate.dynamics.components.ticks import tick_size
from rfrate.dynamics.components.trend import Trend
from rfrate.dynamics.components.volatility import Volatility
from rfrate.errors import DataError
from rfrate.saving.document import describe, made_from
from rfrate.saving.models import WrongModel

# By its argument, each kind of component with examples of it, in the order of their parameters.
COMPONENTS: dict[str, tuple[type[Part], str]] = {
    "volatility": (Volatility, "GARCH()"),
    "shocks": (Shocks, "StudentT() or Jumps()"),
    "trend": (Trend, "DampedTrend()"),
}


class Steps(NamedTuple):
    """The observed transitions, shifted, each with the time at which it starts."""

    r_from: Array
    r_to: Array
    t: Array


@built_in
class Specification(BaseModel[Any]):
    """The members of `RfRate` that state a model and check its arguments."""

    names: list[str]
    positive_rates: bool = False
    volatility: Volatility | None = None
    shocks: Shocks | None = None
    trend: Trend | None = None
    aliases: ClassVar[dict[str, str]] = {}  # derived quantities that may stand for a parameter

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        guard_closed_forms(cls)

    def __init__(
        self,
        train_sample: Any = None,
        n_paths: int = 1000,
        *,
        dt: float | None = None,
        units: str | None = None,
        shift: Rate = 0.0,
        seed: Seed = None,
        volatility: Volatility | None = None,
        shocks: Shocks | None = None,
        trend: Trend | None = None,
    ) -> None:
        self.names = declared_names(self)
        self._add_parts(volatility=volatility, shocks=shocks, trend=trend)
        super().__init__(train_sample, n_paths, dt, units, seed)
        self.now, self._is_in_years = 0.0, dt is not None
        sample = Sample.of(train_sample, dt=dt, units=units) if self.has_data else None
        self.shift = as_rate("shift", shift, self.units if sample is None else sample.units)
        if sample is not None:
            self._take(sample)

    @abstractmethod
    def drift(self, r: Values, t: Values, p: Params) -> Values:
        """The expected change of the rate per unit of time. A subclass writes this, for arrays.

        Parameters
        ----------
        r : float or ndarray
            The rate, in the model's units and with any `shift` added.
        t : float or ndarray
            The time since the first observation, in the units of `dt`.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            The drift, in the rate's units per year.
        """

    @abstractmethod
    def diffusion(self, r: Values, t: Values, p: Params) -> Values:
        """The volatility of the rate, which multiplies dW. A subclass writes this, for arrays.

        Parameters
        ----------
        r : float or ndarray
            The rate, in the model's units and with any `shift` added.
        t : float or ndarray
            The time since the first observation, in the units of `dt`.
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        float or ndarray
            The volatility, in the rate's units per √year.
        """

    @closed_form("drift")
    def derived(self, p: Params) -> dict[str, Values]:
        """Quantities that follow from the parameters, such as a half-life, for a fit's summary.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        dict
            Each quantity, by name.
        """
        return {}

    @closed_form("drift")
    def resolve_aliases(self, values: dict[str, Any]) -> dict[str, Any]:
        """Translate other names for the parameters, such as ``kappa``, into the declared ones.

        Parameters
        ----------
        values : dict
            The parameters as they were given.

        Returns
        -------
        dict
            The values under the names in `parameters`.
        """
        return values

    @property
    def sample(self) -> Sample:
        """The training data, checked."""
        if not self.has_data:
            name = type(self).__name__
            raise DataError(f"This {name} has no training data. Give it some: {name}(rates).")
        return self._sample

    @property
    def train_sample(self) -> Array | None:
        """The training rates, or None."""
        return self.sample.values if self.has_data else None

    @cached_property
    def steps(self) -> Steps:
        """The transitions in the training data."""
        levels, starts = self.sample.values + self.shift, self.sample.steps
        return Steps(levels[starts], levels[starts + 1], self.sample.times[starts])

    @cached_property
    def tick(self) -> float:
        """The width to which the training rates are rounded, or 0 if they show none."""
        return tick_size(self.steps.r_to - self.steps.r_from) if self.has_data else 0.0

    @assignable
    def parts(self) -> tuple[Part, ...]:
        """The model's volatility, shocks and trend, if it has them. A plain model has none."""
        return tuple(self._parts.values())

    @assignable
    def label(self) -> str:
        """The class and its components, as in "CIR + GARCH + StudentT"."""
        return " + ".join(type(each).__name__ for each in (self, *self._parts.values()))

    @assignable
    def plain(self) -> Self:
        """The same model without its components."""
        return self._without_parts if self._parts else self

    def extended(self, rates: RatesLike) -> Self:
        """A copy of the model whose training data go on.

        Parameters
        ----------
        rates : Series or array_like
            The later rates.

        Returns
        -------
        Specification
            The copy.
        """
        longer = self._copy()
        longer._take(self.sample.followed_by(rates))
        return longer

    def as_params(self, params: ParamsLike) -> Params:
        """Check parameters in any accepted form, and turn them into the `p` that `drift` takes.

        Parameters
        ----------
        params : mapping, Series or sequence
            The values, by name or in order.

        Returns
        -------
        Params
            The checked values.
        """
        if isinstance(params, Params):
            return params
        values = self._named_values(params)
        return check_params(self.parameters, self.resolve_aliases(values))

    def unpack(self, theta: Array) -> Params:
        """Name the last axis of an array of parameter vectors, without checking the values.

        Parameters
        ----------
        theta : ndarray
            The vectors, in the order of `names`.

        Returns
        -------
        Params
            The values by name.
        """
        return Params({name: theta[..., j][()] for j, name in enumerate(self.names)})

    def named(self, theta: ArrayLike) -> pd.Series:
        """Label one parameter vector with the parameters' names.

        Parameters
        ----------
        theta : array_like
            The values, in the order of `names`.

        Returns
        -------
        Series
            The values by name.
        """
        return pd.Series(np.array(theta, dtype=float), _index(*self.names).view(), copy=False)

    def any_parameters(self) -> Array:
        """A parameter vector that is in range, for asking what the model can do.

        Returns
        -------
        ndarray
            The values, in the order of `names`.
        """
        return np.array([min(max(1.0, each.lower), each.upper) for each in self.parameters])

    def shifted(self, name: str, rates: ArrayLike) -> Array:
        """Add the model's `shift` to rates, and refuse any that the equation cannot take.

        Parameters
        ----------
        name : str
            What an error should call the rates.
        rates : array_like
            The rates, in the model's units.

        Returns
        -------
        ndarray
            The rates as the equation sees them.
        """
        rates = self._rates(name, rates)
        levels = rates + self.shift
        if self.positive_rates and (levels < 0).any():
            raise DataError(self._not_positive(f"{name} is {np.min(rates):g}", np.min(rates)))
        return levels

    def __repr__(self) -> str:
        data = f"{len(self.sample)} observations" if self.has_data else "no data"
        parts = "".join(f", {name}={part!r}" for name, part in self._parts.items())
        return f"{type(self).__name__}({data}, n_paths={self.n_paths}, dt={self.dt:.4g}{parts})"

    @property
    def _history(self) -> Sample:
        return self.sample

    @property
    def _observed(self) -> Array:
        return self.sample.values[np.add.outer(self.sample.steps, [0, 1])]

    def _named_values(self, params: Any) -> dict[str, Any]:
        return by_name(self.names, params)

    def _rates(self, name: str, rates: Any) -> Array:
        """The argument `name` as an array of finite rates in the model's units."""
        if (numbers := np.asarray(rates)).dtype.kind in "UO":
            cells = np.asarray(rates, dtype=object)
            written = [(written_rate(cell, self.units), cell) for cell in cells.flat]
            numbers = np.reshape([cell if x is None else x for x, cell in written], cells.shape)
        if numbers.dtype.kind not in "fiu" or not np.isfinite(numbers).all():
            raise DataError(
                f"{name} must hold finite numbers only. Remove any text, NaN or infinity."
            )
        return numbers

    def _state(self) -> dict[str, Any]:
        arguments = {
            "dt": self.sample.known_dt if self.has_data else self.dt,
            "n_paths": self.n_paths,
        }
        sample = self.sample if self.has_data else None
        return {
            "rates": sample
            and {"name": sample.name, "dates": sample.dates, "values": sample.values},
            "parameters": self.names,
            "parts": {name: describe(part) for name, part in self._parts.items()},
            **({"curve": self.curve.state} if isinstance(self.curve, YieldCurve) else {}),
            "arguments": arguments | {"units": self.units, "shift": self.shift, "seed": self.seed},
        }

    @classmethod
    def _from_state(cls, maker: Maker, saved: dict[str, Any]) -> Self:
        series, arguments = None, dict(saved["arguments"])
        if rates := saved["rates"]:
            series = pd.Series(rates["values"], rates["dates"], name=rates["name"])
            series.attrs["units"] = arguments["units"]
        if "curve" in saved:
            arguments["curve"] = YieldCurve.from_state(saved["curve"])
        parts = {name: made_from(part, Part) for name, part in saved["parts"].items()}
        arguments |= {name: part for name, part in parts.items() if part is not None}
        model = maker.build(series, maker.taken(arguments), arguments["seed"])
        if model.names != saved["parameters"]:
            own = [f"{name}={part['text']}" for name, part in saved["parts"].items()]
            remedy = (
                f"model=partial({', '.join([saved['class'], *own])})" if own else "the same class"
            )
            raise WrongModel(
                f"its parameters are {', '.join(saved['parameters'])}, and those of this "
                f"{type(model).__name__} are {', '.join(model.names)}. Give {remedy}."
            )
        return model

    @cached_property
    def _without_parts(self) -> Self:
        plain = self._copy()
        vars(plain).update(
            {name: None for name in self._parts if isinstance(vars(self).get(name), Part)}
        )
        del plain._parts, plain.parameters
        if plain.parameters != self._own_parameters:
            plain.parameters = self._own_parameters
        plain.names = declared_names(plain)
        return plain

    def _add_parts(self, **parts: Part | None) -> None:
        """Take the parts given, or else those that the class names. Other attributes stay."""
        for name, (kind, examples) in COMPONENTS.items():
            given = parts[name]
            present = inspect.getattr_static(type(self), name)
            if given is not None or isinstance(present, Part):
                part = check_part(name, present if given is None else given, kind, examples)
                self._parts = {**self._parts, name: part}
                if present is None or isinstance(present, Part):
                    vars(self).setdefault(name, part)
        if self._parts:
            # Parameters of its own make it another equation, which the closed forms do not serve.
            self._own_parameters = self.parameters
            self.parameters = joined_parameters(self.parameters, list(self._parts.values()))
            self.names = declared_names(self)

    def _copy(self) -> Self:
        """A copy that has worked nothing out yet."""
        other = copy.copy(self)
        for name in vars(self):
            if isinstance(inspect.getattr_static(type(self), name, None), cached_property):
                delattr(other, name)
        return other

    def _take(self, sample: Sample) -> None:
        self._sample, values = sample, sample.values
        self.dt, self.units = sample.dt, sample.units
        self.now, self._is_in_years = float(sample.times[-1]), sample.known_dt is not None
        if self.positive_rates and values.min() + self.shift <= 0:
            first = int(np.argmax(values + self.shift <= 0))
            fault = f"the rate at {self.sample.place(first)} is {values[first]:g}"
            raise DataError(self._not_positive(fault, values.min()))

    def _not_positive(self, fault: str, lowest: float) -> str:
        return (
            f"{type(self).__name__} needs rates above {0 - self.shift:g}, but {fault}. "
            f"Give it a shift= above {0 - lowest:g}, or use Vasicek, which allows any rate."
        )


@cache
def _index(*names: str) -> pd.Index:
    return pd.Index(names)  # which takes longer to build than a Series does
