"""A history of rates, checked once so that the rest of the library can trust it."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any, Literal

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_number
from rfrate.data.date_index import date_order, with_dates
from rfrate.data.frequency import (
    DAYS_PER_YEAR,
    Spacing,
    future_dates,
    future_lengths,
    gaps_in_days,
    infer_spacing,
)
from rfrate.data.units import resolve_units
from rfrate.errors import DataError, DataWarning, HoleWarning, warn

FEWEST_OBSERVATIONS = 3
# A `dt` within this factor of the dates' own is another convention, as 1/365 is for 1/252.
_CONVENTIONS_RATIO = 1.6


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite rates in time order. Build one with `Sample.of`.

    Attributes
    ----------
    values : the rates, read-only.
    dates : their dates, or None for a plain list.
    known_dt : one step in years, if it was given or follows from the dates. Where those are uneven,
        it is the step at which they go on.
    units : "percent", "decimal", or None where nothing states them.
    name : the series' name, if it has one.
    is_step : for each pair of neighbours, whether it is a transition and not a hole in the dates.
    intervals : for each pair of neighbours, the time between them; None where the dates are even.
    """

    values: Array
    dates: pd.DatetimeIndex | None
    known_dt: float | None
    units: str | None
    name: str | None
    is_step: Array
    intervals: Array | None = None

    @classmethod
    def of(cls, rates: Any, *, dt: float | None = None, units: str | None = None) -> "Sample":
        """Check a list, an array, a Series, or a table of one column beside any dates."""
        dt = None if dt is None else check_number("dt", dt, positive=True)
        rates = _one_column(rates)
        units = resolve_units(units, rates)
        dates = _dates_of(rates)
        values = _finite_numbers(rates, dates)
        if len(values) < FEWEST_OBSERVATIONS:
            raise DataError(
                f"Too few observations: {len(values)}. Give at least {FEWEST_OBSERVATIONS} rates."
            )
        is_step, intervals = np.ones(len(values) - 1, dtype=bool), None
        if dates is not None:
            order = date_order(dates)
            values, dates = values[order], dates[order]
            spacing = infer_spacing(dates)
            is_step, intervals = spacing.is_step, _intervals(spacing, dt)
            dt = dt or spacing.frequency.dt
        values.flags.writeable = False
        name = rates.name if isinstance(rates, pd.Series) else None
        name = None if name is None else str(name)
        sample = cls(values, dates, dt, units, name, is_step, intervals)
        sample._warn_of_holes()
        return sample

    def __len__(self) -> int:
        return len(self.values)

    @property
    def dt(self) -> float:
        """One step: in years where that is known, and otherwise 1."""
        return self.known_dt or 1.0

    @cached_property
    def steps(self) -> Array:
        """The positions at which a transition starts."""
        return np.flatnonzero(self.is_step)

    @property
    def is_even(self) -> bool:
        """Whether every transition takes `dt`."""
        return self.intervals is None

    @property
    def times(self) -> Array:
        """The time of each observation, from zero at the first, in the units of `dt`."""
        if self.intervals is None:
            return np.arange(len(self)) * self.dt
        return np.concatenate([[0.0], self.intervals.cumsum()])

    @property
    def step_lengths(self) -> Values:
        """The length of each transition in `steps`: the float `dt` where they are all alike."""
        return self.dt if self.intervals is None else self.intervals[self.steps]

    def future_step_lengths(self, size: int) -> Values:
        """The lengths of the next `size` steps: the float `dt` where they are all alike.

        They differ where the series keeps to certain weekdays, such as Mondays and Thursdays.
        """
        if self.dates is None or self.intervals is None:
            return self.dt
        if (lengths := future_lengths(self.dates, size)) is None:
            return self.dt
        return lengths * _time_unit(infer_spacing(self.dates), self.dt)

    def lengths_ahead(self, size: int) -> Array:
        """The same, always as an array."""
        return np.broadcast_to(self.future_step_lengths(size), size)

    def index_ahead(self, size: int) -> pd.Index:
        """The next `size` dates, or the steps from 1 where there are no dates."""
        if self.dates is None:
            return pd.RangeIndex(1, size + 1, name="step")
        return future_dates(self.dates, size).rename("date")

    def gaps(self, holes: Literal["one step", "whole steps", "calendar"]) -> Array:
        """The time from each observation to the next. `holes` says what one of those counts for."""
        gaps = np.full(len(self) - 1, self.dt) if self.intervals is None else self.intervals.copy()
        if holes == "one step":
            gaps[~self.is_step] = self.dt
        elif self.is_even and self.dates is not None and not self.is_step.all():
            days = gaps_in_days(self.dates)
            whole = np.round(days / days[self.is_step].mean()) * self.dt
            gaps = np.where(
                self.is_step, gaps, days / DAYS_PER_YEAR if holes == "calendar" else whole
            )
        return gaps

    def followed_by(self, rates: Any) -> "Sample":
        """This history and then `rates`, which take the next dates if they bring none."""
        units = resolve_units(None, rates) or self.units
        if self.units not in (None, units):
            raise DataError(
                f"The history's units are {self.units}, not {units}. Convert the rates."
            )
        rates = _one_column([rates] if isinstance(rates, Number) else rates)
        dates = _dates_of(rates)
        values = np.append(self.values, _finite_numbers(rates, dates))
        if self.dates is None or not len(rates):
            return Sample.of(
                pd.Series(values, self.dates, name=self.name), dt=self.known_dt, units=units
            )
        dates = future_dates(self.dates, len(rates)) if dates is None else dates
        if dates.min() <= self.dates[-1]:
            raise DataError(
                f"The new rates start on {dates.min():%Y-%m-%d}, but the history runs to "
                f"{self.place(-1)}. Give only the rates that came after it."
            )
        joined = pd.Series(values, self.dates.append(dates), name=self.name)
        spacings = infer_spacing(self.dates), infer_spacing(joined.index.unique().sort_values())
        # A step that came from the dates follows them, if they are or become uneven.
        follows_dates = self.known_dt == spacings[0].frequency.dt and any(
            spacing.lengths is not None for spacing in spacings
        )
        return Sample.of(joined, dt=None if follows_dates else self.known_dt, units=units)

    def like(self, rates: Any) -> "Sample":
        """Other `rates` in this history's units, and on its clock unless their dates differ."""
        units = resolve_units(None, rates) or self.units
        if self.units not in (None, units):
            raise DataError(f"The fit's units are {self.units}, not {units}. Convert the rates.")
        dates, dt = _dates_of(_one_column(rates)), self.known_dt
        if dates is not None and self.dates is not None and len(dates) >= FEWEST_OBSERVATIONS:
            own, other = (infer_spacing(x.unique().sort_values()) for x in (self.dates, dates))
            dt = None if dt == own.frequency.dt or own.frequency.dt != other.frequency.dt else dt
        return Sample.of(
            rates, dt=self.dt if dates is not None and self.dates is None else dt, units=units
        )

    def leading_to(self, other: "Sample") -> "tuple[float, Sample | None]":
        """The time on this history's clock at which `other` starts, and the part just before it."""
        if self.dates is None or other.dates is None:
            return 0.0, None
        own, first = self.dates.tz_localize(None), other.dates.tz_localize(None)[0]
        count = int(own.searchsorted(first))
        last = max(count - 1, 0)
        days = (first - own[last]) / pd.Timedelta(days=1)
        spacing = infer_spacing(self.dates)
        is_next = 0 < days <= spacing.frequency.longest_step
        gap = (
            self.dt
            if is_next and self.is_even
            else days / DAYS_PER_YEAR * _time_unit(spacing, self.dt)
        )
        before = None
        if is_next and count >= FEWEST_OBSERVATIONS:
            rates = pd.Series(self.values[:count], self.dates[:count], name=self.name)
            before = Sample.of(rates, dt=self.known_dt if self.is_even else None, units=self.units)
        return float(self.times[last] + gap), before

    def place(self, position: int) -> str:
        """An observation's date or index, for a message."""
        return _place(self.dates, position)

    def describe(self) -> str:
        """The name, the span, the step and the units, for a summary."""
        parts = [self.name, f"{len(self):,} observations"]
        if self.dates is not None:
            parts.append(f"{self.place(0)} to {self.place(-1)}")
        per_year = 1 / self.dt
        is_fraction = per_year > 1.5 and abs(per_year - round(per_year)) < 1e-9
        parts += [f"dt = 1/{per_year:.0f}" if is_fraction else f"dt = {self.dt:g}", self.units]
        if not self.is_even:
            parts.append("uneven steps")
        return ", ".join(filter(None, parts))

    def _warn_of_holes(self) -> None:
        if not self.is_step.all():
            holes = np.flatnonzero(~self.is_step)
            others = f", and {len(holes) - 1} more like it" if len(holes) > 1 else ""
            warn(
                f"The dates have a hole from {self.place(holes[0])} to {self.place(holes[0] + 1)}"
                f"{others}. The move across a hole is no transition, and is left out.",
                HoleWarning,
            )


def _intervals(spacing: Spacing, dt: float | None) -> Array | None:
    """The times between uneven dates, in the units of `dt`. Warn if that contradicts the dates."""
    unit = _time_unit(spacing, dt)
    if unit != 1 and dt != 1 and len(spacing.is_step) > 3:
        usual = spacing.frequency
        warn(
            f"dt={dt:.4g} is not the spacing of the dates, which are {usual.name}: a step of "
            f"{usual.dt:.4g} years. dt only says how long a step is, so speeds and volatilities "
            "come out on the wrong scale. Leave it out; for longer steps, such as monthly ones, "
            "resample the rates, as with rates.resample('ME').last().",
            DataWarning,
        )
    if spacing.lengths is None:
        return None
    intervals = unit * spacing.lengths
    intervals.flags.writeable = False
    return intervals


def _time_unit(spacing: Spacing, dt: float | None) -> float:
    """A year in the units of `dt`: 1, unless `dt` is far from the dates' own steps."""
    usual = [spacing.frequency.dt]
    if spacing.lengths is not None:
        steps = spacing.lengths[spacing.is_step]
        usual += [float(steps.mean()), float(np.median(steps))]
    if dt is None or min(usual) / _CONVENTIONS_RATIO <= dt <= max(usual) * _CONVENTIONS_RATIO:
        return 1.0
    return dt / usual[0]


def _place(dates: pd.DatetimeIndex | None, position: int) -> str:
    return f"index {position}" if dates is None else f"{dates[position]:%Y-%m-%d}"


def _one_column(rates: Any) -> Any:
    rates = with_dates(rates)
    if isinstance(rates, pd.DataFrame):
        if rates.shape[1] != 1:
            columns = ", ".join(map(str, rates.columns))
            raise DataError(f"The table has {rates.shape[1]} columns ({columns}). Pass one.")
        return rates.iloc[:, 0]
    if isinstance(rates, pd.Series):
        return rates
    if isinstance(rates, np.ma.MaskedArray):
        rates = np.ma.filled(rates.astype(float), np.nan)
    array = rates if isinstance(rates, np.ndarray) else np.array(rates, dtype=object)
    if array.ndim == 0:
        raise DataError(
            f"The rates must be a list, an array or a Series of numbers, not a "
            f"{type(rates).__name__}. To read a file, use rfrate.read_rates."
        )
    if array.size != max(array.shape):
        raise DataError(f"The rates have shape {array.shape}. Pass one column of them.")
    return array.ravel()


def _dates_of(rates: Any) -> pd.DatetimeIndex | None:
    if not isinstance(rates, pd.Series):
        return None
    if isinstance(rates.index, pd.DatetimeIndex):
        return rates.index
    if len(rates) and rates.index.inferred_type == "string":
        warn(
            f"The index ({rates.index[0]!r}, ...) is not dates, so the rates are taken in the "
            "order given, a step apart. Convert it with pandas.to_datetime to use the dates.",
            DataWarning,
        )
    return None


def _finite_numbers(rates: Any, dates: pd.DatetimeIndex | None) -> Array:
    cells = np.asarray(rates)
    if cells.dtype.kind not in "fiu" and not set(map(type, cells)) <= {int, float}:
        cells = np.where(pd.isna(cells), np.nan, cells.astype(object))
        for position, cell in enumerate(cells):
            if isinstance(cell, bool | complex) or not isinstance(cell, Number):
                raise DataError(
                    f"The rate at {_place(dates, position)} is {cell!r}, not a number. "
                    "Convert text to numbers first, or read the file with rfrate.read_rates."
                )
    values = cells.astype(float)
    if not np.isfinite(values).all():
        bad = np.flatnonzero(~np.isfinite(values))
        kind = "missing (NaN)" if np.isnan(values[bad[0]]) else "infinite"
        raise DataError(
            f"The rate at {_place(dates, bad[0])} is {kind}; {len(bad)} of {len(values)} are not "
            "finite. Remove them, as with Series.dropna(), or correct them."
        )
    return values
