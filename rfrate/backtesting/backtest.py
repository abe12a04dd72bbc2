"""Forecast the past from the data then known, and score it against what followed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rfrate.backtesting.baselines import NoChange, TrendLine
from rfrate.backtesting.caught_warnings import caught_warnings
from rfrate.backtesting.contenders import contenders_from
from rfrate.backtesting.history import histories_of
from rfrate.backtesting.result import Backtest
from rfrate.backtesting.running import run
from rfrate.backtesting.splits import (
    Schedule,
    chosen_splits,
    dated_split,
    rolling_splits,
    suitable_schedule,
)
from rfrate.backtesting.summary import failure_notes
from rfrate.backtesting.task import Contender, Task
from rfrate.bases.estimator import Estimator
from rfrate.core.arguments import DateLike, RatesLike
from rfrate.core.checks import check_count, check_level
from rfrate.core.memory import require_memory
from rfrate.core.seeds import Seed, random_stream
from rfrate.data.date_index import with_dates
from rfrate.data.horizons import Horizon, steps_in
from rfrate.data.sample import Sample
from rfrate.dynamics.exogenous import Exog, names_in
from rfrate.errors import DataWarning, FitWarning, SettingError, warn
from rfrate.forecasting.aligned_curve import dated_curve

# A model class or a forecasting function; or a model class with its estimator.
Entrant: TypeAlias = Callable[..., Any] | tuple[Callable[..., Any], Estimator]


def backtest(
    rates: RatesLike,
    models: Entrant | Sequence[Entrant] | Mapping[str, Entrant] | None = None,
    *,
    window: Horizon = 250,
    horizon: Horizon = 40,
    step: Horizon = 20,
    seed: Seed = None,
    n_jobs: int = 1,
    train: tuple[DateLike, DateLike] | None = None,
    test: tuple[DateLike, DateLike] | None = None,
    expanding: bool = False,
    curve: pd.DataFrame | None = None,
    level: float = 0.95,
    n_paths: int = 1000,
    mode: str | None = None,
    origins: Iterable[DateLike | int] | None = None,
    exog: Exog | None = None,
) -> Backtest:
    """Score forecasts from many past dates against an OLS trend line and no change.

    The origins are `window`, ``window + step`` and so on, while `horizon` observations follow.
    Where a contender cannot fit a window, the run goes on and the result counts it.

    Parameters
    ----------
    rates : Series, array_like or DataFrame
        The history. A DataFrame has a series in each column.
    models : contender, sequence or mapping, optional
        The contenders, by name if they are in a mapping. By default the recommended forecast and
        the five classical models. A contender is a model class, a `functools.partial` of one, a
        pair (class, estimator), `rfrate.forecast`, or a function of (history, size) that returns a
        `Forecast`, paths or a point forecast. A function is also given those of `seed`, `curve`,
        `level` and `n_paths` that it takes. A class by itself is fitted by ``Bayes()``, unless it
        overrides the calibration or `estimate_future_rates`.
    window : int or str, default 250
        The observations that a contender learns from, or a span such as "2y". `rfrate.forecast`
        gets all earlier ones.
    horizon : int or str, default 40
        The steps to forecast from each origin, or a span.
    step : int or str, default 20
        The observations from one origin to the next, or a span.
    seed : int or Generator, optional
        With the origin, it alone decides the random numbers, which all contenders share.
    n_jobs : int, default 1
        The number of worker processes, or -1 for all. The result does not depend on it.
    train, test : tuple of dates
        The first and the last date of each period, for one split in place of many origins.
    expanding : bool, default False
        Whether every window starts at the first observation.
    curve : DataFrame, optional
        Yields by date and maturity, for each function or model that takes a `curve`. It is given
        only the rows up to its origin. A model of the whole curve is fitted to this table, or else
        to the table of `rates`.
    level : float, default 0.95
        The probability of the band whose coverage and width are scored.
    n_paths : int, default 1000
        The number of paths in each forecast.
    mode : {"G", "M"}, optional
        For the thesis's method: models that come without an estimator are calibrated in this mode,
        and by default the five classical models alone compete.
    origins : sequence, optional
        The dates to forecast from, in place of one every `step`; or positions, for rates without
        dates. Each forecast uses the rates up to and including its own.
    exog : mapping or DataFrame, optional
        Other series, for each model that names them in `exogenous` and each function that takes
        `exog`. It is given only their values up to its origin.

    Returns
    -------
    Backtest
        The scores, the forecasts and the verdict.

    Examples
    --------
    >>> import rfrate
    >>> result = rfrate.backtest(
    ...     rfrate.load_tbill(), [rfrate.Vasicek], window=40, horizon=4, step=8, seed=1
    ... )
    >>> sorted(result.table.index)
    ['No change', 'OLS', 'Vasicek']
    """
    level, n_paths = check_level(level), check_count("n_paths", n_paths)
    entropy = int(random_stream(seed, "backtest").integers(2**63))
    contenders = _with_baselines(contenders_from(models, mode))
    if curve is not None and not any(each.takes_curve for each in contenders):
        remedy = "Enter the recommended forecast, or a model such as HullWhite."
        warn(f"No contender takes the curve. {remedy}", DataWarning)
    if origins is not None:
        if train is not None or test is not None or step != Schedule().step:
            raise SettingError("origins takes the place of step, train and test. Give only one.")
        origins = (
            [origins] if isinstance(origins, str) or not np.iterable(origins) else list(origins)
        )
    read = [] if exog is None else _series_read(exog, contenders)
    work, rates = [], with_dates(rates)
    needs_table = curve is None and any(each.takes_table for each in contenders)
    for history in histories_of(rates):
        sample = history.sample
        schedule = Schedule(*_counts(sample, window, horizon, step))
        if origins is not None:
            splits = chosen_splits(sample, schedule, origins, expanding)
        elif train is None and test is None:
            splits = rolling_splits(sample, schedule, expanding)
        else:
            splits = dated_split(sample, train, test)
        known = None if curve is None else dated_curve(curve, sample)
        table = dated_curve(rates, sample) if needs_table and np.ndim(rates) == 2 else known
        series = {} if exog is None else history.beside(exog, read)
        task = Task(history, known, splits.steps, level, n_paths, entropy, table, series)
        require_memory(n_paths, task.size)
        work.append((task, splits))
    records = run(contenders, work, n_jobs)
    for note in failure_notes(records):
        warn(note, FitWarning)
    return Backtest(tuple(records), level)


def backtest_schedule(
    rates: RatesLike,
    *,
    window: Horizon | None = None,
    horizon: Horizon | None = None,
    step: Horizon | None = None,
) -> Schedule:
    """Choose a window, a horizon and a step that suit the frequency and the length of a history.

    For a long daily series they are the defaults of `backtest`.

    Parameters
    ----------
    rates : Series, array_like or DataFrame
        The history. For a table, the result suits its shortest column.
    window, horizon, step
        As for `backtest`. Any that is given is kept.

    Returns
    -------
    tuple
        The named fields `window`, `horizon` and `step`, in observations.

    Examples
    --------
    >>> import rfrate
    >>> rfrate.backtest_schedule(rfrate.load_tbill())._asdict()
    {'window': 40, 'horizon': 4, 'step': 3}
    """
    with caught_warnings():  # the backtest itself will give them
        shortest = min((history.sample for history in histories_of(rates)), key=len)
    return suitable_schedule(shortest, *_counts(shortest, window, horizon, step))


def _counts(sample: Sample, *spans: Horizon | None) -> list[Any]:
    named = zip(spans, Schedule._fields, strict=True)
    return [None if span is None else steps_in(span, sample.known_dt, name) for span, name in named]


def _series_read(exog: Exog, contenders: Sequence[Contender]) -> list[str]:
    """The names of the series in `exog` that some contender reads. A table may have others too."""
    names = names_in(exog)
    read = {name for each in contenders for name in each.series_among(names)}
    if not read or (isinstance(exog, Mapping) and len(read) < len(names)):
        unread = ", ".join(repr(name) for name in names if name not in read) or "exog"
        raise SettingError(
            f"No contender reads {unread}. Give exog as a mapping or a DataFrame, by the names "
            "that a model has in its exogenous."
        )
    return [name for name in names if name in read]


def _with_baselines(entered: list[Contender]) -> list[Contender]:
    contenders = [*entered, TrendLine(), NoChange()]
    names = [each.name for each in contenders]
    for name in names:
        if names.count(name) > 1:
            raise SettingError(
                f"Two contenders are named {name!r}; 'OLS' and 'No change' always take part. "
                "Give each its own name, as in models={'Mine': ...}."
            )
    return contenders
