"""`scenarios` and `write_scenarios`."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rfrate.bases.source import PriceSource
from rfrate.core.arguments import Maturities, Maturity, YieldsLike
from rfrate.core.checks import check_count, check_number
from rfrate.core.seeds import Seed
from rfrate.core.workers import count_workers
from rfrate.curves.yield_curve import YieldCurve
from rfrate.data.horizons import Horizon
from rfrate.data.units import Rate
from rfrate.errors import SettingError
from rfrate.scenario_sets.formats import file_for
from rfrate.scenario_sets.generator import Generator, Request
from rfrate.scenario_sets.martingale import warn_of_limits
from rfrate.scenario_sets.result import Scenarios, draw_set
from rfrate.scenario_sets.sources import as_source
from rfrate.scenario_sets.writing import write_set


def scenarios(
    source: PriceSource,
    years: float | str | None = None,
    steps_per_year: float = 12,
    maturities: Maturity | Maturities | None = None,
    measure: str = "risk-neutral",
    n_paths: int | None = None,
    seed: Seed = None,
    *,
    horizon: Horizon | None = None,
    risk_premium: float | None = None,
    curve: YieldCurve | YieldsLike | None = None,
    sampling: str | None = None,
    floor: Rate | Mapping[Any, Rate] | None = None,
    long_run: Rate | Mapping[Any, Rate] | None = None,
) -> Scenarios:
    """Draw a set of economic scenarios of the short rate, the deflator and the yield curve.

    Parameters
    ----------
    source : PriceSource
        An engine, a fit of any kind, or a market calibration.
    years : float or str, optional
        How far to go. By default 30 years.
    steps_per_year : float, default 12
        The number of dates in a year, whatever the frequency of the data.
    maturities : float, str or sequence, optional
        The maturities of the yields, as years or labels such as "3 Mo". By default 1, 2, 5, 10, 20
        and 30 years, or none if the model has no prices.
    measure : {"risk-neutral", "real-world"}, default "risk-neutral"
        The first values payments, and the second shows what may happen. There, each path of a
        Bayesian fit has a different draw of the parameters.
    n_paths : int, optional
        The number of scenarios. By default the model's `n_paths`.
    seed : int or Generator, optional
        By default the model's. The set records the seed that repeats it.
    horizon : int or str, optional
        In place of `years`: a span such as "30y", or a number of steps.
    risk_premium : float, optional
        The market price of risk of a one-factor fit. A source whose drift comes from market prices
        needs one for real-world scenarios.
    curve : YieldCurve, Series or DataFrame, optional
        Today's curve, on which a real-world set, or any set of a fit of the whole curve, is to
        start.
    sampling : {"random", "sobol", "antithetic"}, optional
        The last two give means with less noise. By default "random".
    floor : float, str or mapping, optional
        For a real-world set, the decimal below which no yield falls; or one for each maturity.
        Above a single floor, longer yields keep a clearance that rises to one point at 20 years.
    long_run : float, str or mapping, optional
        For a real-world set, the decimal medians that the yields tend to, by maturity. The median's
        distance from them halves in five years.

    Returns
    -------
    Scenarios
        The paths, with their tests.

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.1, 5: 4.0, 30: 4.3}, units="percent")
    >>> engine = rfrate.HullWhite(curve=curve).engine({"beta": 0.05, "sigma": "1%"})
    >>> drawn = rfrate.scenarios(engine, horizon="10y", maturities=[1, 10], seed=1)
    >>> drawn.yields.shape, bool(drawn.martingale_test()["passed"].all())
    ((1000, 121, 2), True)
    """
    start = as_source(source, risk_premium, curve)
    request = Request.of(
        start,
        years_in(years, horizon, steps_per_year),
        steps_per_year,
        maturities,
        measure,
        n_paths,
        seed,
        sampling=sampling,
        floor=floor,
        long_run=long_run,
    )
    return draw_set(Generator.of(start, request), start)


def write_scenarios(
    source: PriceSource,
    path: str | os.PathLike[str],
    years: float | str | None = None,
    steps_per_year: float = 12,
    maturities: Maturity | Maturities | None = None,
    measure: str = "risk-neutral",
    n_paths: int | None = None,
    seed: Seed = None,
    *,
    horizon: Horizon | None = None,
    risk_premium: float | None = None,
    curve: YieldCurve | YieldsLike | None = None,
    sampling: str | None = None,
    floor: Rate | Mapping[Any, Rate] | None = None,
    long_run: Rate | Mapping[Any, Rate] | None = None,
    n_jobs: int | Any = None,
    workers: int | Any = None,
) -> pd.DataFrame | None:
    """Draw a scenario set, and write the table of `Scenarios.to_frame` to a file in batches.

    Memory does not grow with `n_paths`.

    Parameters
    ----------
    source, years, steps_per_year, maturities, measure, n_paths, seed
        As for `scenarios`.
    path : str or path
        A name that ends in .csv, .parquet or .xlsx. The file is written whole or not at all.
    horizon, risk_premium, curve, sampling, floor, long_run
        As for `scenarios`.
    n_jobs : int or Client, optional
        The number of worker processes, -1 for all, or a Dask client. The file is the same for any.
    workers : int or Client, optional
        Another name for `n_jobs`.

    Returns
    -------
    DataFrame or None
        The martingale test of a risk-neutral set, and otherwise None.
    """
    if n_jobs is not None and workers is not None:
        raise SettingError("n_jobs and workers are two names for one setting. Give one of them.")
    n_jobs = next(each for each in (n_jobs, workers, 1) if each is not None)
    count_workers(n_jobs)
    start = as_source(source, risk_premium, curve)
    request = Request.of(
        start,
        years_in(years, horizon, steps_per_year),
        steps_per_year,
        maturities,
        measure,
        n_paths,
        seed,
        sampling=sampling,
        floor=floor,
        long_run=long_run,
    )
    file = file_for(path, request)
    test = write_set(Generator.of(start, request), start, file, n_jobs)
    return None if test is None else warn_of_limits(test)


def years_in(years: Any, horizon: Horizon | None, steps_per_year: Any) -> Any:
    """The length of a set, from whichever of `years` and `horizon` is given."""
    if horizon is None:
        return 30 if years is None else years
    if years is not None:
        raise SettingError("years and horizon are two ways to say how far to go. Give one of them.")
    per_year = check_number("steps_per_year", steps_per_year, positive=True)
    return horizon if isinstance(horizon, str) else check_count("horizon", horizon) / per_year
