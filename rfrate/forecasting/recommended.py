"""The forecast for a user who does not want to choose a model."""

from collections.abc import Sequence
from functools import partial
from typing import overload

import numpy as np
import pandas as pd

from rfrate.core.arguments import RatesLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_count, check_level
from rfrate.core.memory import require_memory
from rfrate.core.seeds import Seed, random_stream
from rfrate.core.wording import argument
from rfrate.curves.yield_table import YieldTable
from rfrate.data.date_index import with_dates
from rfrate.data.horizons import Horizon, steps_ahead
from rfrate.data.sample import Sample
from rfrate.errors import FitWarning, SettingError, warn
from rfrate.forecasting.aligned_curve import (
    align_curve,
    dated_curve,
    maturity_columns,
    with_earlier_dates,
)
from rfrate.forecasting.marginal import Marginal, times_ahead
from rfrate.forecasting.spread import join_into_paths
from rfrate.forecasting.whole_curve import forecast_curve
from rfrate.results.curve_forecast import CurveForecast
from rfrate.results.forecast import Forecast

# Floats for each path that the quantiles' pieces, and one step's draws and ranks, take.
_WORKING_FLOATS = 12


@overload
def forecast(
    rates: pd.Series | Sequence[float] | Array,
    size: Horizon | None = None,
    *,
    horizon: Horizon | None = None,
    curve: pd.DataFrame | None = None,
    level: float = 0.95,
    seed: Seed = None,
    n_paths: int = 1000,
    units: str | None = None,
    quotes: str | None = None,
    compounding: str | None = None,
) -> Forecast: ...
@overload
def forecast(  # type: ignore[overload-cannot-match]  # it can, where pandas has its stubs
    rates: pd.DataFrame,
    size: Horizon | None = None,
    *,
    horizon: Horizon | None = None,
    curve: pd.DataFrame | None = None,
    level: float = 0.95,
    seed: Seed = None,
    n_paths: int = 1000,
    units: str | None = None,
    quotes: str | None = None,
    compounding: str | None = None,
) -> CurveForecast: ...
def forecast(
    rates: RatesLike,
    size: Horizon | None = None,
    *,
    horizon: Horizon | None = None,
    curve: pd.DataFrame | None = None,
    level: float = 0.95,
    seed: Seed = None,
    n_paths: int = 1000,
    units: str | None = None,
    quotes: str | None = None,
    compounding: str | None = None,
) -> Forecast | CurveForecast:
    """Forecast a rate or a whole curve, with no model to choose and bands from its past errors.

    The expected path adds up the moves that simple models propose (Vasicek's reversion, Merton's
    drift and, given a curve, the Hull-White forward path), each weighted by its record::

        E r[t + h] = r[t] + Σ weight[model, h] · move[model, t, h]

    Where none has a record, that is no change. The band is today's volatility times quantiles of
    the past errors, each divided by the volatility of its day. In a table, each maturity has that
    forecast given the curve, and a skewed t copula joins them.

    Parameters
    ----------
    rates : Series, array_like or DataFrame
        The whole history, in any units and at any frequency. Longer is better, and three
        observations will do. A table has yields by date, with labels such as "3 Mo" or "10Y" as
        columns, and NaN where there is no quote. A table of one column is one rate.
    size : int or str, optional
        The number of steps ahead, or a span such as "10d", "2w", "6m" or "1y".
    horizon : int or str, optional
        Another name for `size`. Give one of the two.
    curve : DataFrame, optional
        Such a table, to inform the forecast of one dated rate. Later rows are never used.
    level : float, default 0.95
        The probability inside the band.
    seed : int or Generator, optional
        It decides how values are joined into paths. The mean and the band do not depend on it.
    n_paths : int, default 1000
        The number of simulated paths.
    units : {"percent", "decimal"}, optional
        The units, if `rates` do not record them. A table needs them to price bonds.
    quotes, compounding
        What the table or the `curve` holds, as for `YieldCurve.from_quotes`.

    Returns
    -------
    Forecast or CurveForecast
        The paths with their mean and band: a `CurveForecast` for a table of several maturities.

    Examples
    --------
    >>> import rfrate
    >>> rfrate.forecast(rfrate.load_tbill()[:"2004"], horizon="1y", seed=1).mean.round(1).tolist()
    [2.2, 2.2, 2.3, 2.3]
    """
    n_paths = check_count("n_paths", n_paths)
    level = check_level(level)
    random = random_stream(seed, "recommended forecast")
    rates = with_dates(rates)
    if isinstance(rates, pd.DataFrame) and rates.shape[1] > 1:
        if curve is not None:
            raise SettingError(
                "A table of yields is its own curve. Leave out curve=, or pass one column."
            )
        rates = maturity_columns(rates)
        table = YieldTable.of(rates, quotes=quotes, compounding=compounding, units=units)
        return forecast_curve(
            table, rates.columns, partial(steps_ahead, size, horizon), n_paths, level, random
        )
    if curve is None and (quotes, compounding) != (None, None):
        raise SettingError(
            f"{argument('quotes')} and {argument('compounding')} describe a curve, and this is "
            f"one rate. Pass a table of two or more maturities, add {argument('curve')}, or leave "
            "them out."
        )

    sample = Sample.of(rates, units=units)
    size = steps_ahead(size, horizon, sample.known_dt)
    require_memory(n_paths, size, copies=2, extra=_WORKING_FLOATS * (n_paths + size))
    record, aligned, times = sample, None, times_ahead(sample, size)
    if curve is not None:
        curve = maturity_columns(dated_curve(curve, sample))
        record = with_earlier_dates(sample, curve)
        aligned = align_curve(curve, record, quotes, compounding)
    if law := Marginal.of(record, aligned, times * (sample.dt / record.dt)):
        paths = join_into_paths(law.errors(n_paths), times, random).T
        paths += law.mean
    else:
        warn(
            f"The rate never moves in these {len(sample)} observations, so the forecast is flat "
            "and its band has no width. Give a history long enough to include a change.",
            FitWarning,
        )
        paths = np.full((n_paths, size), sample.values[-1])
    return Forecast(paths, sample, level=level, name="Recommended")
