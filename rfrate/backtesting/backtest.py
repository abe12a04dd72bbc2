"""Forecast the past from the data then known, and score it against what followed."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rfrate.backtesting.baselines import NoChange, TrendLine
from rfrate.backtesting.caught_warnings import caught_warnings
from rfrate.backtesting.contenders import contenders_from
from rfrate.backtesting.history import histories_of
from rfrate.backtesting.result import Backtest
from rfrate.backtesting.running import run
from rfrate.backtesting.splits import Schedule, dated_split, rolling_splits, suitable_schedule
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
) -> Backtest:
    """Score forecasts from many origins against an OLS trend line and no change.

    The origins are `window`, `window + step`, ... while `horizon` observations follow. Where a
    contender cannot fit a window, the run goes on and the result counts it.

    Parameters
    ----------
    rates : a list, an array, a Series, or a DataFrame with a series in each column.
    models : a mapping from names to contenders, or a list of them. By default the recommended
        forecast and the five models. A contender is a model class, a `functools.partial` of one,
        a pair (class, estimator), `rfrate.forecast`, or a function of (history, size) that returns
        a `Forecast`, paths or a point forecast. A function is also given those of `seed`, `curve`,
        `level` and `n_paths` that it takes. A class by itself is fitted by `Bayes()`, unless it
        has a calibration or an `estimate_future_rates` of its own.
    window : the observations that a contender learns from. `rfrate.forecast` gets all earlier ones.
    horizon : the steps to forecast from each origin. These three may be spans, such as "6m".
    step : the observations from one origin to the next.
    seed : with the origin, it alone decides the random numbers, which all contenders share.
    n_jobs : the number of joblib workers, or -1 for all. The result does not depend on it.
    train, test : (start, end) dates, both ends included, for one split in place of many origins.
    expanding : whether every window starts at the first observation.
    curve : yields by date and maturity, for each function or model that takes a `curve`. It is
        given only the rows up to its origin. A model of the whole curve, such as `MultiVasicek`, is
        fitted to it, or else to the table of `rates`.
    level : the probability of the band whose coverage and width are scored.
    n_paths : the number of paths in each forecast.
    mode : "G" or "M", for the thesis's method: models that come without an estimator are
        calibrated in that mode, and by default the five models alone compete.

    Returns
    -------
    Backtest
    """
    level, n_paths = check_level(level), check_count("n_paths", n_paths)
    entropy = int(random_stream(seed, "backtest").integers(2**63))
    contenders = _with_baselines(contenders_from(models, mode))
    if curve is not None and not any(each.takes_curve for each in contenders):
        remedy = "Enter the recommended forecast, or a model such as HullWhite."
        warn(f"No contender takes the curve. {remedy}", DataWarning)
    work, rates = [], with_dates(rates)
    needs_table = curve is None and any(each.takes_table for each in contenders)
    for history in histories_of(rates):
        sample = history.sample
        if train is None and test is None:
            splits = rolling_splits(
                sample, Schedule(*_counts(sample, window, horizon, step)), expanding
            )
        else:
            splits = dated_split(sample, train, test)
        known = None if curve is None else dated_curve(curve, sample)
        table = dated_curve(rates, sample) if needs_table and np.ndim(rates) == 2 else known
        task = Task(history, known, splits.steps, level, n_paths, entropy, table)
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
    """A window, horizon and step that suit the frequency and the length of `rates`.

    Any that is given is kept. For a long daily series they are the defaults of `backtest`, and
    for a table they suit its shortest column.

    Examples
    --------
    >>> backtest(rates, **backtest_schedule(rates)._asdict())
    """
    with caught_warnings():  # the backtest itself will give them
        shortest = min((history.sample for history in histories_of(rates)), key=len)
    return suitable_schedule(shortest, *_counts(shortest, window, horizon, step))


def _counts(sample: Sample, *spans: Horizon | None) -> list[Any]:
    named = zip(spans, Schedule._fields, strict=True)
    return [None if span is None else steps_in(span, sample.known_dt, name) for span, name in named]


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
