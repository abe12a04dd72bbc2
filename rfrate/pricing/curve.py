"""Today's yield curve."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from rfrate.arrays import Array, Values
from rfrate.checks import check_choice
from rfrate.data.units import DECIMALS_PER_UNIT, resolve_units
from rfrate.errors import DataWarning, PricingError, warn
from rfrate.pricing.interpolation import DiscountSpline, bootstrap
from rfrate.pricing.terms import check_frequency, check_years

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERIODS_PER_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
COMPOUNDINGS = ("continuous", "simple", *_PERIODS_PER_YEAR)


class YieldCurve:
    """Discount factors, zero rates and smooth forward rates at any maturity.

    The logarithm of the discount factor is a cubic spline through the quoted maturities, and the
    forward rate is constant after the last. Maturities are years or labels such as "3 Mo"; one
    gives a float, and several an array. Rates come back in the curve's `units`.

    Parameters
    ----------
    zero_rates : a mapping or a Series from maturity to zero-coupon rate. NaN is "not quoted".
    units : "percent" or "decimal". By default those that the Series records.
    compounding : "continuous", "simple", "annual", "semiannual", "quarterly" or "monthly".

    Attributes
    ----------
    maturities : the quoted maturities in years, ascending.
    skipped : the labels of those that were not quoted.
    date : the day of the quotes, if the Series is named by one, as a row of `read_curve` is.
    """

    def __init__(
        self, zero_rates: Any, *, units: str | None = None, compounding: str = "continuous"
    ) -> None:
        rates = self._read(zero_rates, units)
        periods = _periods_per_year(compounding, self.maturities)
        if periods is not None:
            if (is_ruinous := rates <= -periods).any():
                raise PricingError(
                    f"The curve is impossible: a rate of {rates[is_ruinous][0]:.2%} at "
                    f"{self.maturities[is_ruinous][0]:g} years loses more than everything. "
                    "Check that rate, and the units."
                )
            rates = periods * np.log1p(rates / periods)
        self.spline = DiscountSpline(self.maturities, rates, bool((rates > 0).all()))

    @classmethod
    def from_par_yields(
        cls, par_yields: Any, *, units: str | None = None, frequency: int = 2
    ) -> Self:
        """Bootstrap the curve on which bonds with these coupons are worth par.

        The default is the U.S. Treasury's convention: a coupon every six months, and simple
        interest on a bill of six months or less.

        Parameters
        ----------
        par_yields : a mapping or a Series by maturity, such as a row of `read_curve`.
        units : as for the class.
        frequency : coupons in a year.
        """
        curve = cls.__new__(cls)
        rates = curve._read(par_yields, units)
        curve.spline = bootstrap(curve.maturities, rates, check_frequency(frequency))
        return curve

    @property
    def short_rate(self) -> float:
        """The instantaneous rate today, where the forward rates start."""
        return self.forward_rate(0.0)

    def discount(self, maturity: Any) -> Values:
        """The price today of 1 paid at `maturity`."""
        return np.exp(self.spline.log_discount(check_years("maturity", maturity)))[()]

    def zero_rate(self, maturity: Any, *, compounding: str = "continuous") -> Values:
        """The yield of a zero-coupon bond."""
        return self.forward_rate(0.0, maturity, compounding=compounding)

    def forward_rate(
        self, start: Any, end: Any = None, *, compounding: str = "continuous"
    ) -> Values:
        """The rate agreed today for a loan from `start` to `end`; without `end`, for an instant."""
        first = check_years("maturity", start)
        last = first if end is None else check_years("maturity", end)
        if (first.ndim and last.ndim and first.shape != last.shape) or (last < first).any():
            raise PricingError("A forward rate needs an end at or after each start.")
        is_instant = last - first < 1e-6
        length = np.where(is_instant, 1e-12, last - first)
        average = (self.spline.log_discount(first) - self.spline.log_discount(last)) / length
        rates = np.where(is_instant, self.spline.forward((first + last) / 2), average)
        if (periods := _periods_per_year(compounding, length)) is not None:
            rates = periods * np.expm1(rates / periods)
        return (rates / DECIMALS_PER_UNIT[self.units])[()]

    def par_yield(self, maturity: Any, *, frequency: int = 2) -> Values:
        """The coupon at which a new bond is worth par."""
        years = np.maximum(check_years("maturity", maturity), 1e-12)
        rates = self.spline.par_yields(years.ravel(), check_frequency(frequency))
        return (rates.reshape(years.shape) / DECIMALS_PER_UNIT[self.units])[()]

    def to_frame(self, maturities: Any = None) -> pd.DataFrame:
        """A row for each maturity, by default those quoted: `discount`, `zero` and `forward`."""
        years = self.maturities if maturities is None else check_years("maturity", maturities)
        years = years.ravel()
        columns = {
            "discount": self.discount(years),
            "zero": self.zero_rate(years),
            "forward": self.forward_rate(years),
        }
        return pd.DataFrame(columns, pd.Index(years, name="maturity"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the zero and forward rates, with a dot at each quoted maturity."""
        from rfrate.plots.curves import curve_chart, plotted_maturities

        smooth = self.to_frame(plotted_maturities(self.maturities[-1]))
        return curve_chart(
            {"Zero rate": smooth["zero"], "Forward rate": smooth["forward"]},
            quotes=self.to_frame()["zero"].rename("Quoted maturities"),
            title=f"Yield curve{self._day}",
            units=self.units,
            ax=ax,
        )

    def __repr__(self) -> str:
        skipped = f" ({', '.join(self.skipped)} not quoted)" if self.skipped else ""
        heading = f"Yield curve{self._day}, {self.units}, continuously compounded{skipped}"
        table = self.to_frame().rename(index="{:.3g}".format)
        return f"{heading}\n{table.to_string(float_format='{:.6f}'.format)}"

    @property
    def _day(self) -> str:
        return "" if self.date is None else f" on {self.date:%Y-%m-%d}"

    def _read(self, quotes: Any, units: str | None) -> Array:
        """Note the quotes' units, date and maturities, and return their rates as decimals."""
        units = resolve_units(units, quotes)
        quotes = _as_series(quotes)
        if units is None:
            raise PricingError(
                "The curve's units are unknown. Say whether 4.5 or 0.045 means 4.5%: "
                "units='percent' or units='decimal'."
            )
        self.units = units
        self.date = pd.Timestamp(quotes.name) if isinstance(quotes.name, date) else None
        self.skipped = tuple(map(str, quotes.index[quotes.isna()]))
        quotes = quotes.dropna()
        years = _distinct_maturities(quotes.index)
        self.maturities = np.sort(years)
        self.maturities.flags.writeable = False
        rates = quotes.to_numpy()[years.argsort()] * DECIMALS_PER_UNIT[units]
        if units == "decimal" and np.abs(rates).max() > 1:
            warn(
                f"The curve has a rate of {np.abs(rates).max():.0%}. If it is quoted in percent, "
                "pass units='percent'.",
                DataWarning,
            )
        return rates


def as_curve(curve: Any, units: str | None, day: pd.Timestamp | None) -> YieldCurve:
    """A `YieldCurve` as it is; par yields bootstrapped; of a table, the last row up to `day`.

    `units` serve for yields that record none.
    """
    if isinstance(curve, YieldCurve):
        return curve
    units = resolve_units(None, curve) or units
    if isinstance(curve, pd.DataFrame) and isinstance(curve.index, pd.DatetimeIndex):
        rows = curve.dropna(how="all").sort_index()
        if day is not None:
            rows = rows[rows.index.date <= day.date()]
        if rows.empty:
            until = "" if day is None else f" on or before {day:%Y-%m-%d}, the last observation"
            raise PricingError(f"The table has no curve{until}. Give one that covers that day.")
        curve = rows.iloc[-1]
    return YieldCurve.from_par_yields(curve, units=units)


def _periods_per_year(compounding: str, years: Array) -> Values:
    """How often interest is added over a loan of `years`, or None for continuously."""
    check_choice("compounding", compounding, COMPOUNDINGS)
    return 1 / years if compounding == "simple" else _PERIODS_PER_YEAR.get(compounding)


def _as_series(quotes: Any) -> pd.Series:
    if isinstance(quotes, pd.DataFrame) and len(quotes) == 1:
        quotes = quotes.iloc[0]
    if not isinstance(quotes, Mapping | pd.Series):
        raise PricingError(
            "A curve is a mapping or a Series from maturity to rate, such as {'3 Mo': 5.4} "
            f"or one row of read_curve, not a {type(quotes).__name__}."
        )
    series = quotes if isinstance(quotes, pd.Series) else pd.Series(dict(quotes), dtype=object)
    numbers = pd.to_numeric(series, errors="coerce").astype(float)
    if (is_bad := series.notna() & ~np.isfinite(numbers)).any():
        label, value = next(iter(series[is_bad].items()))
        raise PricingError(f"The curve's rate at {label} is {value!r}. Give a finite number.")
    if numbers.isna().all():
        raise PricingError("The curve has no rates. Give at least one maturity and its rate.")
    return numbers


def _distinct_maturities(labels: pd.Index) -> Array:
    years = check_years("The curve's maturity", labels)
    if years.min() == 0:
        raise PricingError("The curve's maturities must be above zero. Write 'ON' for overnight.")
    order = years.argsort()
    if (is_repeat := np.diff(years[order]) < 1e-9).any():
        first, second = labels[order[is_repeat.argmax() :][:2]]
        raise PricingError(f"The curve has one maturity twice, as {first} and {second}. Keep one.")
    return years
