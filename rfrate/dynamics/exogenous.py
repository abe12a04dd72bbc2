"""Other series that an equation reads, such as a policy rate, as they were last known."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array, Values
from rfrate.core.parameters import Params
from rfrate.data.date_index import with_dates
from rfrate.data.frequency import gaps_in_days, infer_spacing
from rfrate.data.sample import Sample
from rfrate.errors import DataError, DataWarning, ParameterError, SettingError, warn

# By name, each series; or a table with a column for each.
Exog: TypeAlias = Mapping[str, Any] | pd.DataFrame

_FEWEST_FOR_SPACING = 8  # a series of fewer dates is a list of changes, and has no holes
_SAME_TIME = 1e-7  # of a step


def declared_series(model: Any) -> tuple[str, ...]:
    """The names in the `exogenous` of a model or its class. Anything but names is not ours."""
    names = getattr(model, "exogenous", ())  # a mixin has none
    names = (names,) if isinstance(names, str) else names
    if isinstance(names, tuple | list) and all(isinstance(name, str) for name in names):
        return tuple(names)
    return ()


def reading_series(coefficient: Callable[..., Values]) -> Callable[..., Values]:
    """A drift or a diffusion that finds in `p` the series as last known at its time."""

    @functools.wraps(coefficient)
    def reading(self: Any, r: Values, t: Values, p: Params) -> Values:
        return coefficient(self, r, t, self._with_series(p, t))

    return reading


def names_in(exog: Any) -> list[Any]:
    """The names of the series in a mapping or a table."""
    return list(exog) if isinstance(exog, Mapping | pd.DataFrame) else []


def chosen_series(exog: Any, names: Sequence[str], owner: str) -> dict[str, Any]:
    """Those of `names` that `exog` has. A table may have other columns, but a mapping no others."""
    if isinstance(exog, pd.DataFrame):
        table = with_dates(exog)
        return {name: table[name] for name in names if name in table}
    if isinstance(exog, pd.Series) and len(names) == 1:
        return {names[0]: exog}
    if not isinstance(exog, Mapping):
        raise SettingError(
            f"exog must be a mapping by name, such as {{{names[0]!r}: series}}, or a DataFrame, "
            f"not a {type(exog).__name__}."
        )
    if unknown := [name for name in exog if name not in names]:
        raise SettingError(
            f"exog has {unknown[0]!r}, which {owner} does not read. Its exogenous series are "
            f"{', '.join(names)}."
        )
    return dict(exog)


def checked_series(exog: Any, names: Sequence[str], rates: Any, owner: str) -> dict[str, pd.Series]:
    """Each of `names` as finite numbers in order: by date, or by position beside undated rates."""
    given = {} if exog is None else chosen_series(exog, names, owner)
    if missing := [name for name in names if name not in given]:
        raise SettingError(
            f"{owner} reads the series {missing[0]!r}, which is not given. Give it as "
            f"exog={{{missing[0]!r}: series}}, or a DataFrame with that column."
        )
    rates = with_dates(rates)
    is_dated = isinstance(rates, pd.Series | pd.DataFrame) and _has_dates(rates)
    found = {}
    for name in names:
        series = as_numbers(name, given[name])
        if not _has_dates(series):
            if len(series) != len(rates):
                raise DataError(
                    f"The series {name!r} has {len(series):,} values and no dates, beside "
                    f"{len(rates):,} rates. Give one for each rate, or give both their dates."
                )
            series.index = rates.index if is_dated else pd.RangeIndex(len(series))
        elif not is_dated:
            raise DataError(
                f"The series {name!r} has dates and the rates have none, so they cannot be "
                "aligned. Give the rates their dates, or the series as a list."
            )
        found[name] = in_order(name, series)
    return found


def as_numbers(name: str, values: Any) -> pd.Series:
    """A copy of `values` as a Series of floats, with any dates as its index."""
    values = with_dates(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    try:
        series = pd.Series(values, copy=True).astype(float)
    except (TypeError, ValueError):
        raise DataError(f"The series {name!r} must be one column of numbers.") from None
    if np.isinf(series).any():
        raise DataError(f"The series {name!r} has an infinite value. Remove it, or correct it.")
    return series


def in_order(name: str, series: pd.Series) -> pd.Series:
    """`series` by ascending local time. A missing value leaves the one before it in force."""
    if _has_dates(series):
        series = series.tz_localize(None).dropna().sort_index(kind="stable")
        if series.index.has_duplicates:
            day = series.index[series.index.duplicated()][0]
            raise DataError(f"The series {name!r} has {day:%Y-%m-%d} twice. Keep one of the two.")
    elif series.isna().any():
        raise DataError(
            f"The series {name!r} has no value at index {series.isna().argmax()}. Fill it in, as "
            "with Series.ffill()."
        )
    if series.empty:
        raise DataError(f"The series {name!r} has no values.")
    return series


@dataclass(frozen=True, eq=False)
class KnownSeries:
    """By name, the `values` of the series as last known at each of the observations' `times`."""

    times: Array
    values: dict[str, Array]

    @classmethod
    def beside(cls, given: Mapping[str, pd.Series], sample: Sample, start_time: float) -> Self:
        """The series at the observations of `sample`, whose first is at `start_time`."""
        values = {name: last_known(name, series, sample) for name, series in given.items()}
        times = start_time + sample.times
        return cls(times - _SAME_TIME * np.diff(times).min(), values)

    def at(self, t: Values) -> dict[str, Values]:
        """The values that hold at the times `t`. After the last observation, they stay."""
        places = np.maximum(self.times.searchsorted(t, "right") - 1, 0)
        return {name: values[places] for name, values in self.values.items()}


def joined_series(
    before: Mapping[str, pd.Series], later: Mapping[str, pd.Series], goes_on: bool
) -> dict[str, pd.Series]:
    """The `later` series, after what came `before` them: by date, or if the history `goes_on`."""
    joined = dict(later)
    for name, series in later.items():
        if _has_dates(series) and _has_dates(earlier := before[name]):
            joined[name] = pd.concat([earlier[earlier.index < series.index[0]], series])
            joined[name].attrs = series.attrs
        elif goes_on:
            joined[name] = pd.concat([before[name], series], ignore_index=True)
    return joined


def last_known(name: str, series: pd.Series, sample: Sample) -> Array:
    """The value of `series` at each observation, with a warning where that is long out of date."""
    if sample.dates is None or not _has_dates(series):
        if len(series) != len(sample) or _has_dates(series):
            raise DataError(f"The series {name!r} needs a value for each rate. Give it as exog=.")
        return series.to_numpy()
    dates, own = sample.dates.tz_localize(None), series.index
    places = own.searchsorted(dates, "right") - 1
    if places[0] < 0:
        raise DataError(
            f"The series {name!r} starts on {own[0]:%Y-%m-%d}, after the rates, which start on "
            f"{sample.place(0)}. Cut the rates to it, as with rates['{own[0]:%Y-%m-%d}':]."
        )
    if sample.units and series.attrs.get("units") not in (None, sample.units):
        warn(
            f"The series {name!r} is in {series.attrs['units']}, and the rates are in "
            f"{sample.units}. The equation reads it as it is: convert it if they should match.",
            DataWarning,
        )
    known = own[max(places[0] - _FEWEST_FOR_SPACING, 0) : places[-1] + 1]
    if len(known) >= _FEWEST_FOR_SPACING:
        _warn_if_stale(name, known, dates, own[places])
    return series.to_numpy()[places]


def check_names(names: Sequence[str], parameters: Sequence[str], owner: str) -> None:
    """Raise unless `p` can hold each series beside the parameters."""
    for name in names:
        if not name.isidentifier() or name in parameters or names.count(name) > 1:
            raise ParameterError(
                f"{owner}.exogenous has {name!r}. Give each series a name of its own that is no "
                "parameter's, such as 'target'."
            )


def _warn_if_stale(name: str, own: pd.Index, dates: pd.Index, read_from: pd.Index) -> None:
    longest = max(infer_spacing(own).frequency.longest_step, np.quantile(gaps_in_days(own), 0.9))
    if not (is_stale := (dates - read_from) > pd.Timedelta(days=longest)).any():
        return
    since = read_from[is_stale][0]
    if since == own[-1]:
        fault = f"has no value after {since:%Y-%m-%d}, and the rates run to {dates[-1]:%Y-%m-%d}"
    else:
        fault = f"has a hole from {since:%Y-%m-%d} to {own[own > since][0]:%Y-%m-%d}"
    warn(
        f"The series {name!r} {fault}. An old value stands in on {is_stale.sum():,} dates. Fill "
        "the series in, or cut the rates to it.",
        DataWarning,
    )


def _has_dates(series: pd.Series | pd.DataFrame) -> bool:
    return isinstance(series.index, pd.DatetimeIndex)
