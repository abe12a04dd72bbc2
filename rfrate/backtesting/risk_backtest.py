"""Hold a value at risk against the losses that followed it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.backtesting.attempts import attempts
from rfrate.backtesting.record import Incident
from rfrate.backtesting.risk_result import RiskBacktest
from rfrate.bases.estimator import Estimator
from rfrate.core.arguments import DateLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_count, check_level
from rfrate.core.makers import Maker
from rfrate.core.progress import track
from rfrate.core.seeds import Seed, random_stream
from rfrate.core.workers import batch_size, shared_out
from rfrate.curves.gaps import impute
from rfrate.curves.quotes import Quotes
from rfrate.curves.yield_table import YieldTable
from rfrate.data.date_index import with_dates
from rfrate.data.horizons import Horizon, steps_in
from rfrate.data.sample import FEWEST_OBSERVATIONS, Sample
from rfrate.errors import DataError, RfRateWarning, SettingError, warn
from rfrate.forecasting.aligned_curve import maturity_columns
from rfrate.forecasting.recommended import forecast
from rfrate.forecasting.whole_curve import quoted_rows
from rfrate.models.base import RfRate
from rfrate.pricing.engines.sources import as_source
from rfrate.pricing.instruments.base import Instrument
from rfrate.risk.revaluation import CurveFutures

# The dates before the first origin, unless the table has fewer than twice as many.
_FIRST_HISTORY = 250


def backtest_risk(
    portfolio: Instrument | Mapping[str, Instrument],
    yields: pd.DataFrame,
    horizon: Horizon = 10,
    *,
    level: float = 0.99,
    model: Callable[..., Any] | None = None,
    estimator: Estimator | None = None,
    window: Horizon | None = None,
    start: DateLike | None = None,
    step: Horizon | None = None,
    n_paths: int = 1000,
    seed: Seed = None,
    units: str | None = None,
    quotes: str | None = None,
    compounding: str | None = None,
    n_jobs: int = 1,
) -> RiskBacktest:
    """Measure a value at risk at many past dates, and count the losses that went beyond it.

    The holdings have the same terms at every origin: a 5-year bond is a new 5-year bond each time.
    Their loss is worked out as their risk is, on the curves that the market then quoted.

    Parameters
    ----------
    portfolio : Instrument or mapping
        A portfolio, a bond or a swap; or several by name, which then share each forecast.
    yields : DataFrame
        Yields by date and maturity, as `read_curve` gives them.
    horizon : int or str, default 10
        The steps over which a loss is measured, or a span such as "10d".
    level : float, default 0.99
        The probability of a loss no greater than the value at risk.
    model : callable, optional
        By default the recommended forecast. Or a model of the whole curve, such as `MultiVasicek`;
        or a function of (table, size) that returns a curve forecast or any fit.
    estimator : Estimator, optional
        How a model class is fitted.
    window : int or str, optional
        How many of the latest dates each forecast sees, or a span. By default the whole past.
    start : date or str, optional
        The first origin. By default the end of the first window, or of 250 dates (half of a shorter
        table).
    step : int or str, optional
        The dates from one origin to the next, or a span. By default `horizon`, so that no losses
        overlap.
    n_paths : int, default 1000
        The number of paths in each forecast.
    seed : int or Generator, optional
        An int repeats the result, and a `numpy.random.Generator` moves on from call to call.
    units, quotes, compounding
        What the table holds, as for `YieldCurve.from_quotes`.
    n_jobs : int, default 1
        The number of worker processes, or -1 for all. The result does not depend on it.

    Returns
    -------
    RiskBacktest
        Each origin's value at risk and loss, with tests of the breaches.

    Examples
    --------
    >>> import rfrate
    >>> yields = rfrate.read_curve("daily-treasury-rates.csv", units="percent")
    >>> record = rfrate.backtest_risk(rfrate.Bond(5, "4%"), yields, start="2024-10", seed=1)
    >>> list(record.to_frame().columns)
    ['value', 'value_at_risk', 'expected_shortfall', 'loss', 'breach']
    """
    portfolios, level = _named(portfolio), check_level(level)
    for each in portfolios.values():
        each._require_fixed_payments()
    market = _Market.of(yields, units=units, quotes=quotes, compounding=compounding)
    today = market.after(len(market.table) - 1, 0).source  # for spreads and fixings alone
    portfolios = {label: each._on(today) for label, each in portfolios.items()}
    horizon = steps_in(horizon, dt := market.sample.known_dt)
    step = horizon if step is None else steps_in(step, dt, "step")
    if window is not None:
        window = check_count("window", steps_in(window, dt, "window"), FEWEST_OBSERVATIONS)
    name, source_at = _source(model, estimator, horizon, check_count("n_paths", n_paths))
    origins = market.origins(horizon, step, window, start)
    seeds = random_stream(seed, "risk backtest").integers(2**32, size=len(market.table)).tolist()

    def at_origin(origin: int) -> Iterator[tuple[Any, ...]]:
        first = max(origin + 1 - window, 0) if window else 0
        source = source_at(market.table[first : origin + 1].to_frame(), seeds[origin])
        observed = market.after(origin, horizon)
        for label, each in portfolios.items():
            risk = each.risk(source, horizon, level=level)
            times, amounts = each._flows()
            value = float(observed.discount(times, 0) @ amounts)
            loss = value - float(observed.values(*each._flows(observed.clock[-1]), each._resets)[0])
            yield (
                label,
                market.table.index[origin],
                value,
                risk.value_at_risk,
                risk.expected_shortfall,
                loss,
            )

    def in_batch(batch: Array) -> tuple[list[Any], list[Incident]]:
        rows = []
        with attempts(market.sample) as log:
            for origin in batch.tolist():
                with log.attempt(name, origin + 1):
                    rows += list(at_origin(origin))
        return rows, log.incidents

    size = batch_size(len(origins), n_jobs)
    batches = np.split(origins, range(size, len(origins), size))
    done = list(track(shared_out(in_batch, batches, n_jobs), len(batches), "Value at risk"))
    rows = [row for each in done for row in each[0]]
    failures: dict[Any, str] = {}
    warned: dict[Any, str] = {}
    for incident in (incident for each in done for incident in each[1]):
        day = market.table.index[incident.origin - 1]
        (failures if incident.failed else warned).setdefault(day, incident.message)
    if not rows:
        raise DataError(f"No origin has a value at risk. {_first(failures)}")
    for verb, found in {"failed, and are left out": failures, "drew a warning": warned}.items():
        if found:
            warn(f"{len(found)} of {len(origins)} origins {verb}. {_first(found)}", RfRateWarning)
    return RiskBacktest(rows, failures, name=name, horizon=horizon, step=step, level=level)


@dataclass(frozen=True)
class _Market:
    """A dated table, with the same yields `filled` for valuing what happened."""

    table: YieldTable
    filled: Array
    sample: Sample

    @classmethod
    def of(cls, yields: Any, **meaning: str | None) -> "_Market":
        yields = with_dates(yields)
        if not (isinstance(yields, pd.DataFrame) and isinstance(yields.index, pd.DatetimeIndex)):
            raise DataError(
                "A backtest of risk needs a table of yields by date and maturity, such as "
                "rfrate.read_curve gives."
            )
        table = quoted_rows(YieldTable.of(maturity_columns(yields), **meaning))
        filled = impute(table.values, table.maturities)
        table.quotes.to_zero(table.maturities, table.values[-1])  # unknown units fail at once
        return cls(table, filled, Sample.of(pd.Series(filled[:, 0], table.index)))

    def origins(self, horizon: int, step: int, window: int | None, start: Any) -> Array:
        """The positions of the origins whose next `horizon` steps cross no hole in the dates."""
        dates, count = pd.DatetimeIndex(self.table.index), len(self.table)
        first = (window or min(_FIRST_HISTORY, count // 2)) - 1
        if start is not None:
            first = int(dates.tz_localize(None).searchsorted(_day(start)))
        origins = np.arange(max(first, FEWEST_OBSERVATIONS - 1), count - horizon, step)
        holes = np.r_[0, np.cumsum(~self.sample.is_step)]
        if not len(origins := origins[holes[origins + horizon] == holes[origins]]):
            raise SettingError(
                f"The table has {count:,} dates, to {dates[-1]:%Y-%m-%d}, which leaves no origin "
                f"with {horizon} steps after it. Start earlier, or shorten the window or horizon."
            )
        return origins

    def after(self, origin: int, horizon: int) -> CurveFutures:
        """What followed `origin`, as one path, at the maturities that were quoted then."""
        rows, quoted = slice(origin, origin + horizon + 1), np.isfinite(self.table.values[origin])
        clock, maturities = self.sample.times[rows], self.table.maturities[quoted]
        curves = self.table.quotes.to_zero(maturities, self.filled[rows][:, quoted])
        zero = Quotes("zero", "continuous", self.table.quotes.units)
        return CurveFutures(
            as_source(partial(zero.discount, maturities, curves[0])),
            lambda terms, step: zero.discount(maturities, curves[step], terms),
            clock[1:] - clock[0],
            1,
        )


def _named(portfolio: Any) -> dict[str, Instrument]:
    named = portfolio if isinstance(portfolio, Mapping) else {"Portfolio": portfolio}
    for each in named.values() or [None]:
        if not isinstance(each, Instrument):
            raise SettingError(
                "portfolio must be a Portfolio, a bond or a swap, or a mapping from names to "
                f"those, not {each!r}. For holdings, write Portfolio({{Bond(5, 0.04): 100}})."
            )
    return {str(name): each for name, each in named.items()}


def _source(
    model: Any, estimator: Estimator | None, horizon: int, n_paths: int
) -> tuple[str, Callable[[pd.DataFrame, int], Any]]:
    """The model's name, and a function from a table and a seed to what `risk` takes."""
    if not callable(model := forecast if model is None else model):
        raise SettingError(
            f"model must be a class such as MultiVasicek, or a function of (table, size), not "
            f"{model!r}."
        )
    if not (maker := Maker(model)).makes(object) and estimator is not None:
        raise SettingError("estimator= is for a model class. Name one as model=, or leave it out.")
    if maker.makes(RfRate):
        raise SettingError(
            f"{maker.name} is fitted to one rate, so say which: model=lambda table, size: "
            f"{maker.name}(table['5 Yr'].dropna()).fit()."
        )

    def source_at(table: pd.DataFrame, seed: int) -> Any:
        options = maker.taken({"seed": seed, "n_paths": n_paths})
        if not maker.makes(object):
            return model(table, horizon, **options)
        built = maker.build(table.dropna(axis=1, how="all"), options, seed)
        return built.fit(estimator).forecast(horizon)

    name = "Recommended" if maker.inner is forecast else maker.name
    return name.replace("<lambda>", "Model"), source_at


def _day(start: Any) -> pd.Timestamp:
    try:
        day = pd.Timestamp(str(start))
    except ValueError:
        day = None
    if day is None or pd.isna(day):
        raise SettingError(f"start must be a date, such as '1994' or '1994-01-03', not {start!r}.")
    return day.tz_localize(None)


def _first(messages: Mapping[pd.Timestamp, str]) -> str:
    day, message = next(iter(messages.items()))
    return f"The first, on {day:%Y-%m-%d}: {message}"
