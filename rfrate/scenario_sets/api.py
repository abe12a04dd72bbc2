"""`scenarios` and `write_scenarios`."""

import os
from typing import Any

import pandas as pd

from rfrate.dynamics.seeds import Seed
from rfrate.scenario_sets.formats import file_for
from rfrate.scenario_sets.generator import Generator, Request
from rfrate.scenario_sets.martingale import warn_of_limits
from rfrate.scenario_sets.result import Scenarios, draw_set
from rfrate.scenario_sets.sources import as_source
from rfrate.scenario_sets.writing import check_workers, write_set


def scenarios(
    source: Any,
    years: float = 30,
    steps_per_year: float = 12,
    maturities: Any = None,
    measure: str = "risk-neutral",
    n_paths: int | None = None,
    seed: Seed = None,
    *,
    risk_premium: float | None = None,
    curve: Any = None,
) -> Scenarios:
    """Scenarios of the short rate, the deflator and the yield curve.

    Parameters
    ----------
    source : an engine, a fit of any kind, or a market calibration.
    years : the horizon.
    steps_per_year : any number, whatever the frequency of the data.
    maturities : of the yields, as years or labels such as "3 Mo". By default 1, 2, 5, 10, 20 and
        30 years, or none if the model has no prices.
    measure : "risk-neutral", to value payments, or "real-world", to see what may happen. There,
        each path of a Bayesian fit has its own draw of the parameters.
    n_paths, seed : by default the model's.
    risk_premium : the market price of risk of a one-factor fit. A source whose drift comes from
        market prices needs one for real-world scenarios.
    curve : for a fit of the whole curve, today's curve to shift it to: a `YieldCurve`, or a row or
        a table of `read_curve`.
    """
    source = as_source(source, risk_premium, curve)
    request = Request.of(source, years, steps_per_year, maturities, measure, n_paths, seed)
    return draw_set(Generator.of(source, request))


def write_scenarios(
    source: Any,
    path: str | os.PathLike[str],
    years: float = 30,
    steps_per_year: float = 12,
    maturities: Any = None,
    measure: str = "risk-neutral",
    n_paths: int | None = None,
    seed: Seed = None,
    *,
    risk_premium: float | None = None,
    curve: Any = None,
    workers: Any = 1,
) -> pd.DataFrame | None:
    """Write the table of `scenarios(...).to_frame()` to a file, a batch at a time.

    Memory does not grow with `n_paths`, and the file is whole or absent. The result is the
    martingale test of a risk-neutral set, and otherwise None.

    Parameters
    ----------
    path : its ending, .csv, .parquet or .xlsx, says which kind of file.
    workers : a number of processes, or a Dask `Client`. The file is the same for any.

    The other arguments are those of `scenarios`.
    """
    source, workers = as_source(source, risk_premium, curve), check_workers(workers)
    request = Request.of(source, years, steps_per_year, maturities, measure, n_paths, seed)
    file = file_for(path, request)
    test = write_set(Generator.of(source, request), file, workers)
    return None if test is None else warn_of_limits(test)
