"""Hold a value at risk against the losses that followed it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.backtesting.caught_warnings import caught_warnings
from rfrate.backtesting.risk_result import RiskBacktest
from rfrate.checks import check_count, check_level
from rfrate.data.date_index import with_dates
from rfrate.data.sample import FEWEST_OBSERVATIONS, Sample
from rfrate.dynamics.seeds import Seed, random_stream
from rfrate.errors import DataError, RfRateError, RfRateWarning, SettingError, warn
from rfrate.estimators.base import Estimator
from rfrate.forecasting.aligned_curve import maturity_columns
from rfrate.forecasting.gaps import impute
from rfrate.forecasting.recommended import forecast
from rfrate.forecasting.whole_curve import quoted_rows
from rfrate.models.any_model import keywords_taken
from rfrate.pricing.payments import Resets
from rfrate.pricing.quotes import Quotes
from rfrate.pricing.revaluation import values_on_curves
from rfrate.pricing.yield_table import YieldTable
from rfrate.progress import track

# The dates before the first origin, unless the table has fewer than twice as many.
_FIRST_HISTORY = 250


def backtest_risk(
    portfolio: Any,
    yields: Any,
    horizon: int = 10,
    *,
    level: float = 0.99,
    model: Callable[..., Any] | None = None,
    estimator: Estimator | None = None,
    window: int | None = None,
    start: Any = None,
    step: int | None = None,
    n_paths: int = 1000,
    seed: Seed = None,
    units: str | None = None,
    quotes: str | None = None,
    compounding: str | None = None,
) -> RiskBacktest:
    """Measure a value at risk at many past dates, and count the losses that went beyond it.

    The holdings have the same terms at every origin: a 5-year bond is a new 5-year bond each time.
    Their loss is worked out as their risk is, on the curves that the market then quoted.

    Parameters
    ----------
    portfolio : a `Portfolio`, bond or swap; or a mapping from names to several, which then share
        each forecast.
    yields : a table by date and maturity, such as `read_curve` gives.
    horizon : the steps over which a loss is measured.
    level : the probability of a loss no greater than the value at risk.
    model : by default the recommended forecast. Or a model of the whole curve, such as
        `MultiVasicek`; or a function of (table, size) that returns a curve forecast or any fit.
    estimator : how a model class is fitted.
    window : how many of the latest dates each forecast sees; by default the whole past.
    start : the date of the first origin; by default the end of the first window, or of 250 dates.
    step : the dates from one origin to the next; by default `horizon`, so that no losses overlap.
    n_paths, seed : for each forecast.
    units, quotes, compounding : what the table holds, as for `YieldCurve.from_quotes`.
    """
    horizon, level = check_count("horizon", horizon), check_level(level)
    step = horizon if step is None else check_count("step", step)
    window = None if window is None else check_count("window", window, FEWEST_OBSERVATIONS)
    portfolios = _named(portfolio)
    flows = {label: (each.cash_flows, each._resets) for label, each in portfolios.items()}
    name, source_at = _source(model, estimator, horizon, check_count("n_paths", n_paths))
    market = _Market.of(yields, units=units, quotes=quotes, compounding=compounding)
    origins = market.origins(horizon, step, window, start)
    seeds = random_stream(seed, "risk backtest").integers(2**32, size=len(market.table)).tolist()

    rows, failures, warned = [], {}, {}
    with caught_warnings() as messages:
        for origin in track(origins.tolist(), len(origins), "Value at risk"):
            day, first = market.table.index[origin], max(origin + 1 - window, 0) if window else 0
            try:
                source = source_at(market.table[first : origin + 1].to_frame(), seeds[origin])
                observed = market.after(origin, horizon)
                risks = [each.risk(source, horizon, level=level) for each in portfolios.values()]
                for label, risk in zip(portfolios, risks, strict=True):
                    value, loss = observed.value_and_loss(*flows[label])
                    figures = value, risk.value_at_risk, risk.expected_shortfall, loss
                    rows.append((label, day, *figures))
            except SettingError:
                raise
            except (RfRateError, np.linalg.LinAlgError) as error:
                failures[day] = str(error)
            if messages:
                warned[day] = messages[0][1]
            messages.clear()
    if not rows:
        raise DataError(f"No origin has a value at risk. {_first(failures)}")
    for verb, found in {"failed, and are left out": failures, "drew a warning": warned}.items():
        if found:
            warn(f"{len(found)} of {len(origins)} origins {verb}. {_first(found)}", RfRateWarning)
    return RiskBacktest(rows, failures, name=name, horizon=horizon, step=step, level=level)


@dataclass(frozen=True)
class _Observed:
    """The zero curves of an origin and of the steps after it, as a forecast of one path."""

    curves: Array
    maturities: Array
    times: Array
    units: str | None

    @property
    def paths(self) -> Array:
        return self.curves[None, 1:]

    def discount(self, maturity: Any, step: int = 0) -> Values:
        quoting = Quotes("zero", "continuous", self.units)
        return quoting.discount(self.maturities, self.curves[step], maturity)

    def value_and_loss(self, flows: pd.Series, resets: Resets) -> tuple[float, float]:
        times, amounts = flows.index.to_numpy(dtype=float), flows.to_numpy(dtype=float)
        value = float(self.discount(times) @ amounts)
        return value, value - float(
            values_on_curves(self, times, amounts, resets, len(self.times))[0]
        )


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

    def after(self, origin: int, horizon: int) -> _Observed:
        """What followed `origin`, at the maturities that were quoted then."""
        rows, quoted = slice(origin, origin + horizon + 1), np.isfinite(self.table.values[origin])
        clock, maturities = self.sample.times[rows], self.table.maturities[quoted]
        curves = self.table.quotes.to_zero(maturities, self.filled[rows][:, quoted])
        return _Observed(curves, maturities, clock[1:] - clock[0], self.table.quotes.units)


def _named(portfolio: Any) -> dict[str, Any]:
    named = portfolio if isinstance(portfolio, Mapping) else {"Portfolio": portfolio}
    for each in named.values() or [None]:
        if not hasattr(each, "cash_flows"):  # an option refuses here, and says why
            raise SettingError(
                "portfolio must be a Portfolio, a bond or a swap, or a mapping from names to "
                f"those, not {each!r}. For holdings, write Portfolio({{Bond(5, 0.04): 100}})."
            )
    return {str(name): each for name, each in named.items()}


def _source(
    model: Any, estimator: Estimator | None, horizon: int, n_paths: int
) -> tuple[str, Callable[[pd.DataFrame, int], Any]]:
    """The model's name, and a function from a table and a seed to what `risk` takes."""
    model = inner = forecast if model is None else model
    fixed: set[str] = set()
    while isinstance(inner, partial):
        fixed, inner = fixed | inner.keywords.keys(), inner.func
    if not callable(model):
        raise SettingError(
            f"model must be a class such as MultiVasicek, or a function of (table, size), not "
            f"{model!r}."
        )
    if estimator is not None and not isinstance(inner, type):
        raise SettingError("estimator= is for a model class. Name one as model=, or leave it out.")
    if hasattr(inner, "future_bond_prices"):
        raise SettingError(
            f"{inner.__name__} is fitted to one rate, so say which: model=lambda table, size: "
            f"{inner.__name__}(table['5 Yr'].dropna()).fit()."
        )
    wanted = keywords_taken(inner, ("seed", "n_paths")) - fixed

    def source_at(table: pd.DataFrame, seed: int) -> Any:
        offered = {"seed": seed, "n_paths": n_paths}
        options = {name: offered[name] for name in wanted}
        if not isinstance(inner, type):
            return model(table, horizon, **options)
        quoted = table.dropna(axis=1, how="all")
        return model(quoted, **options).fit(estimator).forecast(horizon)

    name = getattr(inner, "__name__", type(inner).__name__)
    return {"<lambda>": "Model"}.get(name, "Recommended" if inner is forecast else name), source_at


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
