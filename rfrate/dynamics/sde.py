"""A one-factor stochastic differential equation: the distribution of its steps, and its paths."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

import rfrate
from rfrate.core.arguments import ParamsLike
from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_choice, check_count
from rfrate.core.memory import require_memory
from rfrate.core.overrides import EQUATION, built_in, closed_form, is_user_defined
from rfrate.core.parameters import Params
from rfrate.core.seeds import Seed, random_stream
from rfrate.core.wording import argument
from rfrate.data.frequency import DAILY
from rfrate.data.horizons import Horizon
from rfrate.data.units import Rate, as_rate
from rfrate.dynamics.components.base import Part
from rfrate.dynamics.components.modulated import Memory, ModulatedStep, Noise, ObservedSteps
from rfrate.dynamics.components.shocks import NormalShocks
from rfrate.dynamics.exogenous import Exog, declared_series
from rfrate.dynamics.exogenous_paths import SeriesAhead
from rfrate.dynamics.lamperti import Lamperti
from rfrate.dynamics.linear import LinearForm
from rfrate.dynamics.scaling import in_model_units
from rfrate.dynamics.scheduled import Scheduled
from rfrate.dynamics.schemes import (
    Euler,
    Kessler,
    Milstein,
    PowerEuler,
    ShojiOzaki,
    ceiling,
    substeps_for_time,
    substeps_needed,
)
from rfrate.dynamics.shape import Shape
from rfrate.dynamics.simulation import Simulation
from rfrate.dynamics.specification import Specification
from rfrate.dynamics.specification import Steps as Steps  # where pickles look for it
from rfrate.dynamics.transitions import Transition, UnevenSteps
from rfrate.errors import DataError, ParameterError, SettingError

DENSITIES = ("exact", "lamperti", "euler", "kessler", "shoji-ozaki")
SCHEMES = ("exact", "euler", "milstein")
_APPROXIMATIONS: dict[str, Callable[..., Transition]] = {
    "euler": Euler,
    "milstein": Milstein,
    "kessler": Kessler,
    "shoji-ozaki": ShojiOzaki,
    "lamperti": Lamperti,
}
# By the smoothness of the equation: a derivative across a jump or a kink would be an artefact.
_BEST_APPROXIMATIONS = ("euler", "shoji-ozaki", "lamperti")
_FILTERED_AT_ONCE = 2**16  # parameter sets times observations: few enough to stay in the cache
# Beside a trend, shifts of log h move away from the usual one. A steady rate needed its small shift
# only for want of a trend, and a restless one takes its trend in leaps.
_USUAL_SHIFT, _MOST_STRETCH = 1.35, 1.2
_ARRAYS_PER_PLAN = 16  # the most that choosing the sub-steps holds, if each path has parameters


@built_in
class SDE(Specification):
    """dr = drift(r, t) dt + diffusion(r, t) dW. `RfRate` documents the arguments.

    The equation sees the rate plus `shift`; callers give and get the rate itself. Time is zero at
    the first observation, and simulations and prices start at `now`, the last one.

    With components it is a process in steps of `dt`: see `dynamics.components.modulated`.
    """

    # Shared in the package: _shape, _step_mean, _substeps, _memory_today, _series_ahead.

    @closed_form(*EQUATION)
    def exact_transition(self, p: Params, dt: float) -> Transition | None:
        """The exact distribution of one step, where it is known. A subclass may supply it.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.
        dt : float
            The length of the step, in years.

        Returns
        -------
        Transition or None
            The distribution. With None, an approximation serves.
        """
        return None

    @closed_form(*EQUATION, "exact_transition", "transition", "log_density", "_fixed")
    def linear_form(self) -> LinearForm | None:
        """The model's place in the family dr = (α − βr) dt + σr^γ dW, which is fitted quickly.

        Returns
        -------
        LinearForm or None
            Its exponent and whether it reverts, or None outside the family.
        """
        return None

    def best_density(self) -> str:
        """The name of the most accurate transition density that the model has.

        Returns
        -------
        str
            "exact", or else "lamperti". An equation with a jump has "euler". One with a kink has
            "shoji-ozaki", as do components, which need only a step's mean and variance.
        """
        if self._parts:
            best = self.plain.best_density()
            return "shoji-ozaki" if best == "lamperti" else best
        with np.errstate(all="ignore"):
            law = self._exact(self.unpack(self.any_parameters()), self.dt)
        return _BEST_APPROXIMATIONS[self._shape.smoothness] if law is None else "exact"

    def transition(
        self, p: Params, method: str | None = None, dt: Values | None = None
    ) -> Transition:
        """The distribution of one step.

        With a `volatility` or a `trend`, it is the step that follows the training data.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.
        method : str, optional
            The name of a density or a scheme, such as "euler". By default the best density.
        dt : float or ndarray, optional
            The length of the step, in years. By default the model's.

        Returns
        -------
        Transition
            An object with the step's moments, density, distribution function and sampler.
        """
        dt = self.dt if dt is None else dt
        if self._parts:
            return self._modulated_step(p, method, dt, self._memory_today(p))
        form = self.linear_form() if method == "euler" else None
        if form and form.reverts and form.exponent != 0:
            return PowerEuler(self, p, dt, p.gamma if form.exponent is None else form.exponent)
        if method not in (None, "exact"):
            return _APPROXIMATIONS[check_choice("method", method, _APPROXIMATIONS)](self, p, dt)
        law = self._exact(p, cast(float, dt))
        if law is None and method == "exact":
            raise SettingError(
                f"{type(self).__name__} has no exact transition distribution. "
                "Choose 'euler', or leave the choice to the model."
            )
        return law or _APPROXIMATIONS[_BEST_APPROXIMATIONS[self._shape.smoothness]](self, p, dt)

    def observed_steps(self, p: Params, density: str | None = None) -> ObservedSteps:
        """The distribution of each observed step given the earlier ones, with any components.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.
        density : str, optional
            The name of the transition density behind the likelihood. By default the model's best.

        Returns
        -------
        Transition
            One distribution for each step in the training data.
        """
        if self._before is not None:
            return self._with_history.observed_steps(p, density).last(len(self.steps.t))
        law_for = partial(self.plain.transition, self._own(p), density)
        lengths = self.sample.step_lengths
        # An exact distribution may be a user's, written for one length at a time.
        is_one_by_one = np.ndim(lengths) and density in (None, "exact")
        own = UnevenSteps(law_for, lengths) if is_one_by_one else law_for(lengths)
        return ObservedSteps(own, self.noise(p), lengths, *self.steps)

    def noise(self, p: Params) -> Noise:
        """The model's volatility, shocks and trend, each with its share of the parameters.

        Parameters
        ----------
        p : Params
            The parameters, as ``p.alpha``. Each may be an array.

        Returns
        -------
        Noise
            The components, ready to evaluate.
        """
        parts, shocks = self._parts, self._parts.get("shocks", NormalShocks())
        if "trend" not in parts:
            return Noise(parts.get("volatility"), shocks, p, self.tick)
        years = 1.0 if self._is_in_years else DAILY.dt
        return Noise(parts.get("volatility"), shocks, p, self.tick, parts["trend"], years)

    def log_density(self, params: ParamsLike, r_from: ArrayLike, r_to: ArrayLike) -> Values:
        """The log-density of one step that starts at the time of the last observation.

        Parameters
        ----------
        params : mapping, Series or sequence
            The model's parameters, by name or in order, in the model's units.
        r_from, r_to
            The rate before and after the step, in the model's units.

        Returns
        -------
        float or ndarray
            The log-density of `r_to`.
        """
        start = self.shifted("r_from", r_from)
        end = self._rates("r_to", r_to) + self.shift
        with np.errstate(divide="ignore", invalid="ignore"):
            density = self.transition(self.as_params(params)).log_density(start, end, self.now)
        if not isinstance(params, Params) and np.isnan(density).any():
            raise DataError(
                f"{type(self).__name__} has no density where its diffusion is zero or undefined. "
                f"Check r_from, or give the model a {argument('shift')}."
            )
        return np.asarray(density)[()]

    def simulate(
        self,
        params: ParamsLike,
        first_value: Rate,
        size: Horizon | None = None,
        scheme: str | None = None,
        *,
        horizon: Horizon | None = None,
        substeps: int | None = None,
        seed: Seed = None,
        exog: Exog | None = None,
    ) -> Array:
        """Simulate paths of the rate.

        A `volatility` and a `trend` start where the training data leave them, and without data at
        their long-run values. With a table of parameters, the paths also allow for the
        `model_error` of `GARCH`.

        Parameters
        ----------
        params : mapping, Series or sequence
            One set of parameters, or a DataFrame with a row for each path.
        first_value : float or str
            The rate at the start, in the model's units, or text such as "4%".
        size : int or str, optional
            The number of steps, or a span such as "6m". A step is `dt` long, or as long as uneven
            dates will make it.
        scheme : {"exact", "euler", "milstein"}, optional
            By default exact where the distribution of a step is known, and otherwise Euler's.
        horizon : int or str, optional
            Another name for `size`. Give one of the two.
        substeps : int, optional
            The number of sub-steps within each step. By default as many as the scheme needs.
        seed : int or Generator, optional
            A seed for this call, in place of the model's.
        exog : mapping or DataFrame, optional
            Paths of the model's exogenous series, as for `Fit.forecast`.

        Returns
        -------
        ndarray
            `n_paths` by `size`, without the first value.

        Examples
        --------
        >>> import rfrate
        >>> model = rfrate.Vasicek(n_paths=10_000, dt=1 / 12, seed=1)
        >>> paths = model.simulate({"kappa": 0.5, "theta": 3, "sigma": 1}, first_value=5, size=12)
        >>> round(float(paths[:, -1].mean()), 1)
        4.2
        """
        p = self.as_params(params)
        if any(np.shape(value) not in ((), (self.n_paths,)) for value in p):
            raise ParameterError(
                f"Give one set of parameters, or one for each of the {self.n_paths} paths."
            )
        name = argument("first_value").removesuffix("=")
        start = float(self.shifted(name, as_rate(name, first_value, self.units)))
        if scheme is not None:
            check_choice("scheme", scheme, SCHEMES)
        size = self._steps_in(size, horizon)
        require_memory(self.n_paths, size, extra=_ARRAYS_PER_PLAN * max(map(np.size, p)))
        lengths = self.sample.future_step_lengths(size) if self.has_data else self.dt
        lengths = lengths if np.ndim(lengths) else self.dt
        rng = random_stream(self.seed if seed is None else seed, "simulate")
        series = self._series_ahead(p, np.broadcast_to(lengths, size), exog)
        p = p if series is None else series.p
        if not self._parts:
            if substeps is None:
                substeps = self._substeps(p, start, np.broadcast_to(lengths, size), scheme)
            simulation = self._simulation(p, start, lengths, scheme, substeps)
        elif scheme != "milstein" and substeps in (None, 1):
            simulation = self._modulated_simulation(p, start, lengths, scheme, rng)
        else:
            raise SettingError(
                f"{self.label} takes one shock in each step of dt, so it has no Milstein scheme "
                f"and no substeps. Leave scheme= and {argument('substeps')} out."
            )
        paths = replace(simulation, series=series).run(self.n_paths, size, rng)
        if self.shift:
            paths -= self.shift
        return paths

    @cached_property
    def _shape(self) -> Shape:
        return Shape(cast("rfrate.RfRate", self.plain))

    def _exact(self, p: Params, dt: float) -> Transition | None:
        """`exact_transition`, which is given any exogenous series in `p`."""
        if not declared_series(self):
            return self.exact_transition(p, dt)

        def law_at(t: Values) -> Any:
            return self.exact_transition(self._with_series(p, t), dt)

        return law_at(self.now) and Scheduled(law_at)

    def _step_mean(self, p: Params, r: Values, t: Values, dt: Values) -> Values:
        """About where a plain model's step is expected to end."""
        return (Lamperti if self._shape.smoothness else Euler)(self, p, dt).moments(r, t)[0]

    def _named_values(self, params: Any) -> dict[str, Any]:
        return in_model_units(self, super()._named_values(params))

    def _series_ahead(self, p: Params, lengths: Array, exog: Exog | None) -> SeriesAhead | None:
        if declared_series(self):
            return SeriesAhead(cast("rfrate.RfRate", self), p, lengths, exog)
        if exog is not None:
            raise SettingError(f"{self.label} names no exogenous series. Leave out exog=.")
        return None

    def _substeps(self, p: Params, start: float, lengths: Array, scheme: str | None) -> int:
        """How many steps of `scheme` make one of the `lengths` ahead."""
        if (scheme or self.best_density()) == "exact":
            return 1
        needed = substeps_needed(self, p, start, self.now, float(lengths.max()))
        if self.curve is not None or not self._shape.has_time:
            return needed
        return max(needed, substeps_for_time(self, p.take(slice(1)), start, self.now, lengths))

    def _simulation(
        self, p: Params, start: float, lengths: Values, scheme: str | None, substeps: int | None
    ) -> Simulation:
        if scheme is None:
            scheme = "exact" if self.best_density() == "exact" else "euler"
        longest = float(np.max(lengths))
        substeps = 1 if substeps is None else check_count("substeps", substeps)
        step = longest / substeps
        may_run_away = self.positive_rates and scheme != "exact"
        return Simulation(
            transition_for=lambda block, length: self.transition(p.take(block), scheme, length),
            start=start,
            start_time=self.now,
            dt=lengths,
            substeps=substeps,
            positive=self.positive_rates,
            ceiling=ceiling(self, p, start, self.now, step) if may_run_away else None,
        )

    def _modulated_simulation(
        self, p: Params, start: float, lengths: Values, scheme: str | None, rng: np.random.Generator
    ) -> Simulation:
        noise, memory, shifts = self.noise(p), self._memory_today(p), None
        if noise.volatility is not None and np.ndim(memory.factor):
            spread = noise.volatility.shift_std(noise.of_volatility)
            if noise.trend is not None:
                spread = spread * np.minimum(spread / _USUAL_SHIFT, _MOST_STRETCH)
            shifts = spread * rng.spawn(1)[0].standard_normal(self.n_paths)
        own, longest = self._own(p), float(np.max(lengths))
        return Simulation(
            transition_for=lambda block, length: self._modulated_step(
                p.take(block), scheme, length, memory.take(block)
            ),
            start=start,
            start_time=self.now,
            dt=lengths,
            substeps=1,
            positive=self.positive_rates,
            ceiling=ceiling(self.plain, own, start, self.now, longest)
            if self.positive_rates
            else None,
            shifts=shifts,
        )

    def _modulated_step(
        self, p: Params, method: str | None, dt: Values, memory: Memory
    ) -> ModulatedStep:
        own = self.plain.transition(self._own(p), method, dt)
        return ModulatedStep(own, self.noise(p), memory, dt, self.positive_rates)

    def _memory_today(self, p: Params) -> Memory:
        """What the training data leave to the next step, under each parameter set."""
        if not (self.has_data and {"volatility", "trend"} & self._parts.keys()):
            return Memory()
        table = np.stack(np.broadcast_arrays(*p), axis=-1)
        rows = table.reshape(-1, len(p))[:, np.isin(list(p.keys()), self.names)]
        is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))  # paths share draws in runs
        distinct, at_once = rows[is_new], 1 + _FILTERED_AT_ONCE // len(self.sample)
        found = np.empty((2, len(distinct)))
        with np.errstate(all="ignore"):
            for i in range(0, len(distinct), at_once):
                steps = self.observed_steps(self.unpack(distinct[i : i + at_once, None]))
                found[0, i : i + at_once], found[1, i : i + at_once] = steps.next_memory
        return Memory(*found[:, is_new.cumsum() - 1].reshape(2, *table.shape[:-1]))

    def _add_parts(self, **parts: Part | None) -> None:
        super()._add_parts(**parts)
        if self._parts and is_user_defined(self, "log_density"):
            raise SettingError(
                f"{type(self).__name__} has its own log_density, which {' and '.join(self._parts)} "
                "would replace. Leave that out, or write that distribution as a subclass of Shocks."
            )
