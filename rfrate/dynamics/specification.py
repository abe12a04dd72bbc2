"""What a model is made of: its parameters, its equation, its components and its history."""

import copy
import inspect
import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from functools import cache, cached_property
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfrate.bases.model import BaseModel, assignable
from rfrate.core.arguments import ParamsLike, RatesLike
from rfrate.core.arrays import Array, Values
from rfrate.core.makers import Maker
from rfrate.core.overrides import built_in, cached_names, closed_form, guard_closed_forms
from rfrate.core.parameters import (
    FreeParameters,
    Params,
    as_declared,
    by_name,
    check_params,
    declared_names,
)
from rfrate.core.seeds import Seed
from rfrate.core.wording import argument
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.sample import Sample
from rfrate.data.units import Rate, as_rate, written_rate
from rfrate.dynamics.components.base import Part, check_part, joined_parameters
from rfrate.dynamics.components.shocks import Shocks
from rfrate.dynamics.components.ticks import tick_size
from rfrate.dynamics.components.trend import Trend
from rfrate.dynamics.components.volatility import Volatility
from rfrate.dynamics.exogenous import (
    Exog,
    KnownSeries,
    check_names,
    checked_series,
    declared_series,
    joined_series,
    reading_series,
)
from rfrate.errors import DataError, ParameterError, SettingError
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

    # Shared in the package. Held parameters: _fixed, _all_names, _holding, _unfixed. Values: _own,
    # _vector, _some_values, _named_values. Other series: _known, _with_series. Other data: _copy,
    # _on, _take, _kept_tick.

    names: list[str]
    #: Whether the equation needs rates above zero.
    positive_rates: bool = False
    volatility: Volatility | None = None  #: The model of clustered volatility, if any.
    shocks: Shocks | None = None  #: The distribution of the shocks, if it is not normal.
    trend: Trend | None = None  #: The model of the trend, if any.
    #: By name, the derived quantities that may stand for a parameter, as kappa does for beta.
    aliases: ClassVar[dict[str, str]] = {}
    #: The names of other series, which `exog` gives and the equation reads from `p`.
    exogenous: ClassVar[tuple[str, ...]] = ()

    _fixed: Mapping[str, float] = {}
    _given_series: Mapping[str, pd.Series] = {}
    # Where a fit is applied to later rates: their first one's time, and the history before them.
    _start_time = 0.0
    _before: Sample | None = None
    _kept_tick: float | None = None
    _known: KnownSeries

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for name in ("drift", "diffusion") if declared_series(cls) else ():
            if name in vars(cls) or not declared_series(cls.__mro__[1]):
                setattr(cls, name, reading_series(getattr(cls, name)))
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
        fixed: Mapping[str, Any] | None = None,
        exog: Exog | None = None,
    ) -> None:
        self.names = declared_names(self)
        self._add_parts(volatility=volatility, shocks=shocks, trend=trend)
        super().__init__(train_sample, n_paths, dt, units, seed)
        self.now, self._is_in_years = 0.0, dt is not None
        sample = Sample.of(train_sample, dt=dt, units=units) if self.has_data else None
        self.shift = as_rate("shift", shift, self.units if sample is None else sample.units)
        self._take_series(exog, train_sample)
        if sample is not None:
            self._take(sample)
        if fixed is None and isinstance(declared := type(self).fixed, Mapping):
            fixed = declared if declared.keys() <= {*self.names, *self.aliases} else None
        if fixed is not None:
            self._fix(self._checked_fixed(fixed))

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
        return Steps(
            levels[starts], levels[starts + 1], self._start_time + self.sample.times[starts]
        )

    @cached_property
    def tick(self) -> float:
        """The width to which the training rates are rounded, or 0 if they show none."""
        if self._kept_tick is not None:
            return self._kept_tick
        return tick_size(self.steps.r_to - self.steps.r_from) if self.has_data else 0.0

    @assignable
    def parts(self) -> tuple[Part, ...]:
        """The model's volatility, shocks and trend, if it has them. A plain model has none."""
        return tuple(self._parts.values())

    @assignable
    def fixed(self) -> dict[str, float]:
        """The parameters that are held at a value. `names` and `parameters` have the others."""
        return dict(self._fixed)

    @assignable
    def label(self) -> str:
        """The class and its components, as in "CIR + GARCH + StudentT", with what is fixed."""
        return label_of(type(self).__name__, self._parts.values(), self._fixed)

    @assignable
    def plain(self) -> Self:
        """The same model without its components."""
        return self._without_parts if self._parts else self

    def extended(self, rates: RatesLike, *, exog: Exog | None = None) -> Self:
        """A copy of the model whose training data go on.

        Parameters
        ----------
        rates : Series or array_like
            The later rates.
        exog : mapping or DataFrame, optional
            The exogenous series at those, if the model's own do not reach so far.

        Returns
        -------
        Specification
            The copy.
        """
        longer = self._copy()
        sample = self.sample.followed_by(rates)
        later = pd.Series(sample.values, sample.dates).iloc[len(self.sample) :]
        longer._update_series(exog, later, goes_on=True)
        longer._take(sample)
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
        values = self.resolve_aliases(self._named_values(params))
        for name, held in self._fixed.items():
            if not np.allclose(given := values.get(name, held), held, rtol=1e-9, atol=0):
                raise ParameterError(
                    f"{name} is fixed at {held:g} in this {self.label}, and is given as "
                    f"{np.ravel(given)[0]:g}. Leave it out, or make the model without fixed=."
                )
        free = {name: value for name, value in values.items() if name not in self._fixed}
        return self._completed(vars(check_params(self.parameters, free)))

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
        p = self._completed({name: theta[..., j][()] for j, name in enumerate(self.names)})
        return p if self.names else p._mapped(lambda value: value + np.zeros(theta.shape[:-1]))

    def named(self, theta: ArrayLike) -> pd.Series:
        """Label one parameter vector with the parameters' names.

        Parameters
        ----------
        theta : array_like
            The values, in the order of `names`.

        Returns
        -------
        Series
            The values by name, with any fixed ones.
        """
        theta, names = np.array(theta, dtype=float), self._all_names
        if self._fixed and len(theta) == len(self.names):
            theta = np.array(list(self.unpack(theta)))
        return pd.Series(theta, _index(*names).view(), copy=False)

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
        if self._fixed:
            parts += f", fixed={self._fixed}"
        return f"{type(self).__name__}({data}, n_paths={self.n_paths}, dt={self.dt:.4g}{parts})"

    @property
    def _history(self) -> Sample:
        return self.sample

    @property
    def _observed(self) -> Array:
        return self.sample.values[np.add.outer(self.sample.steps, [0, 1])]

    def _named_values(self, params: Any) -> dict[str, Any]:
        is_complete = isinstance(params, Sized) and len(params) == len(self._all_names)
        return by_name(self._all_names if is_complete else self.names, params)

    @property
    def _all_names(self) -> list[str]:
        """`names`, with those of the fixed parameters in their places."""
        return [each.name for each in as_declared(self.parameters)] if self._fixed else self.names

    def _completed(self, free: Mapping[str, Values]) -> Params:
        if not self._fixed:
            return Params(free)
        held = {name: np.float64(value) for name, value in self._fixed.items()}
        return Params({name: (held if name in held else free)[name] for name in self._all_names})

    def _own(self, p: Params) -> Params:
        """The parameters of the equation, without those of the components."""
        return p.only(self.plain._all_names)

    def _vector(self, params: Any) -> Array:
        """The free parameters, in order."""
        return np.array(list(self.as_params(params).only(self.names)), dtype=float)

    def _checked_fixed(self, fixed: Any) -> dict[str, float]:
        """The values of `fixed=` under the parameters' own names."""
        if not isinstance(fixed, Mapping | pd.Series):
            raise ParameterError(
                f"fixed must be a mapping such as {{'gamma': 0.5}}, not {fixed!r}."
            )
        return self._some_values("fixed", dict(fixed.items()))

    def _some_values(self, setting: str, given: Mapping[str, Any]) -> dict[str, float]:
        """Values for some of the free parameters, each within its range or on an end of it."""
        given = dict(given)
        if not given:
            return {}
        if "kappa" in self.aliases and "theta" not in given and "beta" not in given:
            given = {"beta" if name == "kappa" else name: x for name, x in given.items()}
        if unknown := [name for name in given if name not in (*self.names, *self.aliases)]:
            state = "fixed" if unknown[0] in self._fixed else "no parameter"
            raise ParameterError(
                f"{setting} names {unknown[0]!r}, which is {state} in this {self.label}. Choose "
                f"from {', '.join(self.names)}."
            )
        if "theta" in given.keys() & self.aliases.keys() and "kappa" not in given:
            raise ParameterError(
                f"{setting} can take theta only together with kappa, since {self.label} has it as "
                "alpha/beta. Write the drift as p.kappa * (p.theta - r) in a subclass."
            )
        owned = {self.aliases.get(name, name) for name in given}
        usual = zip(self.names, self.any_parameters().tolist(), strict=True)
        others = {name: value for name, value in usual if name not in owned}
        values, found = self.resolve_aliases(self._named_values(others | given)), {}
        for each in (each for each in self.parameters if each.name in owned):
            closed = replace(each, positive=False)
            if np.ndim(value := closed.check(values[each.name])):
                raise ParameterError(f"{setting} takes one number for {each.name}.")
            found[each.name] = float(value)
        return found

    def _fix(self, fixed: Mapping[str, float]) -> None:
        """Leave `fixed` out of `parameters` and `names`, which is all that estimators see."""
        if fixed:
            self._fixed = {**self._fixed, **fixed}
            self.parameters = FreeParameters.of(as_declared(self.parameters), self._fixed)
            self.names = [each.name for each in self.parameters]
            self._forget()

    @property
    def _unfixed(self) -> Self:
        """The same model with all its parameters free."""
        if not self._fixed:
            return self
        free = self._copy()
        del free._fixed, free.parameters
        if free.parameters != as_declared(self.parameters):
            free.parameters = tuple(as_declared(self.parameters))
        free.names = self._all_names
        return free

    def _holding(self, values: Mapping[str, float]) -> Self:
        """A copy in which these parameters are fixed as well."""
        held = self._copy()
        held._fix({name: float(value) for name, value in values.items()})
        return held

    def _take_series(self, exog: Exog | None, rates: Any) -> None:
        names, name = declared_series(self), type(self).__name__
        if exog is not None and not (names and self.has_data):
            remedy = "Give it with the rates" if names else "Name the series in its exogenous"
            raise SettingError(f"This {name} has no use for exog=. {remedy}, or leave it out.")
        check_names(names, self.names, name)
        if names and self.has_data:
            self._given_series = checked_series(exog, names, rates, name)

    def _update_series(self, exog: Exog | None, rates: Any, *, goes_on: bool = False) -> None:
        """Take the series for other `rates`, with which an undated history perhaps `goes_on`."""
        before = self._given_series
        if exog is None and (not before or self.sample.dates is not None):
            return
        self._take_series(exog, rates)
        self._given_series = joined_series(before, self._given_series, goes_on)

    def _with_series(self, p: Params, t: Values) -> Params:
        """`p` with the series as last known at `t`, unless it brings values of them."""
        if p._series or not declared_series(self):
            return p
        if not self.has_data:  # to try the equation on; a simulation asks for their paths
            return p._with(dict.fromkeys(declared_series(self), 1.0))
        return p._with(self._known.at(t))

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
        arguments: dict[str, Any] = {
            "dt": self.sample.known_dt if self.has_data else self.dt,
            "n_paths": self.n_paths,
        }
        if self._fixed:
            arguments["fixed"] = dict(self._fixed)
        return {
            "rates": _sample_state(self.sample) if self.has_data else None,
            "parameters": self.names,
            "parts": {name: describe(part) for name, part in self._parts.items()},
            **({"curve": self.curve.state} if isinstance(self.curve, YieldCurve) else {}),
            **self._state_of_additions(),
            "arguments": arguments | {"units": self.units, "shift": self.shift, "seed": self.seed},
        }

    def _state_of_additions(self) -> dict[str, Any]:
        """Any exogenous series, and what an applied fit carries over from its own history."""
        state: dict[str, Any] = {}
        if self._given_series:
            is_dated = self.sample.dates is not None
            state["exog"] = {
                name: {"dates": each.index if is_dated else None, "values": each.to_numpy()}
                for name, each in self._given_series.items()
            }
        if "_start_time" in vars(self):
            before = self._before and _sample_state(self._before)
            state["applied"] = {"start_time": self._start_time, "tick": self.tick, "before": before}
        return state

    @classmethod
    def _from_state(cls, maker: Maker, saved: dict[str, Any]) -> Self:
        series, arguments = None, dict(saved["arguments"])
        if rates := saved["rates"]:
            series = pd.Series(rates["values"], rates["dates"], name=rates["name"])
            series.attrs["units"] = arguments["units"]
        if "curve" in saved:
            arguments["curve"] = YieldCurve.from_state(saved["curve"])
        if "exog" in saved:
            pairs = saved["exog"].items()
            arguments["exog"] = {name: pd.Series(x["values"], x["dates"]) for name, x in pairs}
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
        if applied := saved.get("applied"):
            if before := applied["before"]:
                before = Sample.of(pd.Series(before["values"], before["dates"]), dt=model.dt)
            model._follow(model.sample, applied["start_time"], before, applied["tick"])
        return model

    def _on(self, rates: RatesLike, exog: Exog | None) -> Self:
        """A copy for other rates, in which the time and the components' memory go on by date."""
        other, own = self._copy(), self.sample
        sample = own.like(rates)
        if self._parts and abs(math.log(sample.dt / own.dt)) > 0.4:
            raise DataError(
                f"The components of {self.label} were fitted to steps of {own.dt:.4g}, and these "
                f"rates have steps of {sample.dt:.4g}. Give rates of the same frequency."
            )
        other._update_series(exog, rates)
        whole = self._with_history
        start_time, before = whole.sample.leading_to(sample)
        other._follow(sample, whole._start_time + start_time, before, self.tick)
        return other

    def _follow(
        self, sample: Sample, start_time: float, before: Sample | None, tick: float
    ) -> None:
        self._start_time, self._before = start_time, before if self._parts else None
        self._forget()
        self._take(sample)
        self._kept_tick = tick

    @cached_property
    def _with_history(self) -> Self:
        """The model on the history before its rates, and those."""
        if self._before is None:
            return self
        whole, sample = self._copy(), self.sample
        joined = self._before.followed_by(pd.Series(sample.values, sample.dates))
        whole._follow(joined, self._start_time - joined.times[len(self._before)], None, self.tick)
        return whole

    @cached_property
    def _without_parts(self) -> Self:
        plain = self._copy()
        vars(plain).update(
            {name: None for name in self._parts if isinstance(vars(self).get(name), Part)}
        )
        del plain._parts, plain.parameters
        if plain.parameters != self._own_parameters:
            plain.parameters = self._own_parameters
        plain.names, fixed = declared_names(plain), vars(plain).pop("_fixed", {})
        plain._fix({name: value for name, value in fixed.items() if name in plain.names})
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
        other._forget()
        return other

    def _forget(self) -> None:
        for name in cached_names(type(self)) & vars(self).keys():
            delattr(self, name)

    def _take(self, sample: Sample) -> None:
        self._sample, values = sample, sample.values
        self.dt, self.units = sample.dt, sample.units
        self.now = self._start_time + float(sample.times[-1])
        self._is_in_years = sample.known_dt is not None
        if self._given_series:
            self._known = KnownSeries.beside(self._given_series, sample, self._start_time)
        if self.positive_rates and values.min() + self.shift <= 0:
            first = int(np.argmax(values + self.shift <= 0))
            fault = f"the rate at {self.sample.place(first)} is {values[first]:g}"
            raise DataError(self._not_positive(fault, values.min()))

    def _not_positive(self, fault: str, lowest: float) -> str:
        return (
            f"{type(self).__name__} needs rates above {0 - self.shift:g}, but {fault}. Give it a "
            f"{argument('shift')} above {0 - lowest:g}, or use Vasicek, which allows any rate."
        )


def label_of(name: str, parts: Iterable[Part], fixed: Mapping[str, Any]) -> str:
    """A model's label, such as "CEV + GARCH (gamma=0.5)"."""
    label = " + ".join([name, *(type(part).__name__ for part in parts)])
    held = [f"{name}={x:g}" if isinstance(x, Real) else f"{name}={x}" for name, x in fixed.items()]
    return f"{label} ({', '.join(held)})" if held else label


@cache
def _index(*names: str) -> pd.Index:
    return pd.Index(names)  # which takes longer to build than a Series does


def _sample_state(sample: Sample) -> dict[str, Any]:
    return {"name": sample.name, "dates": sample.dates, "values": sample.values}
