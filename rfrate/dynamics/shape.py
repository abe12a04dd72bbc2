"""What kind of equation a model has, found by trying its drift and its diffusion."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.core.parameters import bounds
from rfrate.dynamics.exogenous import declared_series

_POINTS = np.linspace(0, 1, 65)
_ZOOM = 16  # the stretch that is looked at again has 4 of the 64 intervals
_FAR = 10  # times the size of the rates
_USUAL_RATES = np.array([0.01, 10.0])


class _Untouchable:
    """Stands for the time, and fails under any use."""

    def _fail(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError

    __array__ = __eq__ = __ne__ = __bool__ = __hash__ = _fail


@dataclass(frozen=True, eq=False)
class Shape:
    """The properties of the equation of a plain `model`, over the range of its data."""

    model: "rfrate.RfRate"

    @cached_property
    def has_time(self) -> bool:
        """Whether the drift or the diffusion uses t."""
        if self.model.linear_form() and self.model.curve is None:
            return False
        # Whatever a use of t raises, the answer is yes, and that is always safe.
        with suppress(Exception), np.errstate(all="ignore"):
            self._coefficients(self.rates, _Untouchable(), self._near(self.rates))
            return False
        return True

    @property
    def is_autonomous(self) -> bool:
        """Whether they depend on the rate alone."""
        return not (self.has_time or declared_series(self.model))

    @cached_property
    def is_linear(self) -> bool:
        """Whether the drift is linear in the rate, and the diffusion is free of it."""
        if form := self.model.linear_form():
            return form.exponent == 0
        return bool(np.ptp(self._far_and_wide[1]) == 0) and self.is_drift_linear

    @cached_property
    def is_drift_linear(self) -> bool:
        """Whether the drift is linear in the rate."""
        if self.model.linear_form():
            return True
        return _is_straight(self._far_and_wide[0]) and self.smoothness == 2

    @cached_property
    def has_one_speed(self) -> bool:
        """Whether the drift's slope in the rate is the same at every observation."""
        model, (low, high) = self.model, self.rates
        if not model.has_data:
            return False
        p, t = model.unpack(self._near(self.rates)), model.steps.t
        with np.errstate(all="ignore"):
            rise = model.drift(high, t, p) - model.drift(low, t, p)
        is_steady = bool(np.ptp(rise) <= 1e-12 * np.abs(rise).max())
        return is_steady and np.ndim(rise) > 0 and not self.thresholds

    @cached_property
    def is_drift_autonomous(self) -> bool:
        """Whether the drift at a rate is the same at every observation."""
        model = self.model
        if self.is_autonomous:
            return True
        with np.errstate(all="ignore"):
            p = model.unpack(self._near(self.rates))
            return bool(np.ptp(model.drift(self.rates.mean(), model.steps.t, p)) == 0)

    @cached_property
    def is_linear_in_series(self) -> bool:
        """Whether the drift is linear in the exogenous series, if there are any."""
        model = self.model
        if not declared_series(model):
            return True
        ranges = {name: (x.min(), x.max()) for name, x in model._known.values.items()}
        series = {name: np.linspace(*ends, len(_POINTS)) for name, ends in ranges.items()}
        p = model.unpack(self._near(np.concatenate(list(series.values()))))._with(series)
        with np.errstate(all="ignore"):
            return _is_straight(model.drift(self.rates.mean(), model.now, p) + 0 * _POINTS)

    @cached_property
    def smoothness(self) -> int:
        """0 if one of them jumps at some rate, 1 if it has a kink, and otherwise 2."""
        if self.model.linear_form() or not self.model.has_data:
            return 2
        return _smoothness(partial(self._along_rates, self._near(self.rates)))

    @cached_property
    def thresholds(self) -> dict[str, Array]:
        """The parameters at whose values the equation jumps.

        With each come the rates, the times or the series that it is compared with.
        """
        if self.model.linear_form() or not self.model.has_data:
            return {}
        r, _, t = self.model.steps
        columns = [r] if self.smoothness == 0 else []
        if self.has_time:
            columns.append(t)
        if declared_series(self.model):
            columns += self.model._known.at(t).values()
        found: dict[str, Array] = {}
        for column in columns:
            for j, name in enumerate(self.model.names):
                if name not in found and self._jumps_in(j, column):
                    found[name] = column
        return found

    def _jumps_in(self, j: int, column: Array) -> bool:
        """Whether a step's coefficients jump as the parameter passes its value of `column`."""
        each, (r, _, t) = self.model.parameters[j], self.model.steps
        low, high = max(each.lower, column.min()), min(each.upper, column.max())
        if not low < high:
            return False

        def jumps(place: Any) -> bool:
            theta = np.tile(self._near(column), (4, 1))
            theta[:, j] = column[place] + np.array([-1e-9, 1e-9, -1e-6, 1e-6]) * (high - low)
            both = self._coefficients(np.full(4, r[place]), t[place], theta, t[place])
            below, above, further_below, further_above = both.T
            gap = np.abs(above - below)
            is_large = gap > 1e-5 * np.maximum(np.abs(above), np.abs(below))
            # So is the gap where a coefficient crosses zero, but that one closes on a closer look.
            return bool((is_large & (gap > 0.5 * np.abs(further_above - further_below))).any())

        # Two steps, since a pole may lie at one by chance.
        levels = low + np.array([0.37, 0.63]) * (high - low)
        return all(jumps(np.abs(column - level).argmin()) for level in levels)

    @cached_property
    def rates(self) -> Array:
        """The lowest and the highest, which differ."""
        if not self.model.has_data:
            return _USUAL_RATES
        values = self.model.sample.values
        low, high = values.min(), values.max()
        return np.array([low, high if high > low else low + 1.0]) + self.model.shift

    def _near(self, column: Array) -> Array:
        """Distinct parameters amid `column`, as far as their ranges allow: a threshold shows."""
        lower, upper = bounds(self.model.parameters)
        low, high = np.maximum(lower, column.min()), np.minimum(upper, column.max())
        shares = 0.3 + 0.4 * (np.arange(1, len(lower) + 1) * 0.618034 % 1)
        middles = np.array([each.middle for each in self.model.parameters])
        inside = middles + (shares - 0.5) * np.minimum(upper - lower, 1)
        return np.where(low < high, low + shares * (high - low), inside)

    @cached_property
    def _far_and_wide(self) -> Array:
        """The coefficients at even steps of the rate, as far beyond the data as paths may go."""
        reach = _FAR * np.abs(self.rates).max()
        low = reach / 1e6 if self.model.positive_rates else -reach
        rates = low + (reach - low) * np.linspace(0, 1, 501)
        return self._coefficients(rates, self.model.now / 2, self._near(self.rates))

    def _along_rates(self, theta: Array, shares: Array) -> Array:
        low, high = self.rates
        rates = low * (high / low) ** shares if low > 0 else low + (high - low) * shares
        return self._coefficients(rates, self.model.now / 2, theta)

    def _coefficients(self, r: Array, t: Any, theta: Array, known_at: float | None = None) -> Array:
        """The drift and the diffusion, with any series as they were `known_at` a time, or last."""
        model, both = self.model, np.empty((2, len(r)))
        p = model._with_series(model.unpack(theta), model.now if known_at is None else known_at)
        with np.errstate(all="ignore"):
            both[0], both[1] = model.drift(r, t, p), model.diffusion(r, t, p)
        return both


def _is_straight(values: Array) -> bool:
    return bool(np.abs(np.diff(values, 2)).max() <= 1e-13 * np.abs(values).max())


def _smoothness(along: Callable[[Array], Array]) -> int:
    """That of the rows which `along` gives on [0, 1], from how their sharpest bend shrinks.

    A closer look leaves a jump's second difference as it is. It divides a kink's by the zoom, and a
    smooth function's by its square.
    """
    least = 2
    first = along(_POINTS)
    for row, values in enumerate(first):
        start, width, sizes = 0.0, 1.0, []
        for _ in range(4):
            bends = np.abs(np.diff(values, 2))
            sizes.append(bends.max())
            if not sizes[-1] > 1e-12 * np.abs(values).max():
                break
            if len(sizes) > 1 and sizes[-1] < sizes[-2] / _ZOOM**1.75:
                break
            start += width * min(max(bends.argmax() - 1, 0), 60) / 64
            width /= _ZOOM
            values = along(start + width * _POINTS)[row]
        else:
            least = min(least, 0 if sizes[-1] > sizes[-2] / _ZOOM**0.4 else 1)
    return least
