"""Today's yield curve."""

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
import pandas as pd

from rfrate.bases.result import Result
from rfrate.bases.source import PriceSource
from rfrate.core.arguments import Maturities, Maturity, YieldsLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice, check_number
from rfrate.core.wording import argument
from rfrate.curves.bootstrap import bootstrap
from rfrate.curves.extrapolation import (
    EXTRAPOLATIONS,
    Extrapolation,
    SmithWilson,
    SmoothedForwards,
    constant_forward_bootstrap,
)
from rfrate.curves.fitted_curves import PARAMETERS, FittedCurves, weighted_table
from rfrate.curves.interpolation import DiscountFunction, DiscountSpline
from rfrate.curves.nelson_siegel import FARTHEST_TAU, INSTANT, NelsonSiegel
from rfrate.curves.quotes import Quotes, periods_per_year
from rfrate.curves.terms import check_frequency, check_term, check_years, coupon_schedule
from rfrate.curves.yield_table import YieldTable, as_table, latest_row
from rfrate.data.slips import HIGHEST_USUAL_RATE
from rfrate.data.units import DECIMALS_PER_UNIT, Rate, as_rate, mark_zero_yields, resolve_units
from rfrate.errors import DataWarning, PricingError, SettingError, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class YieldCurve(PriceSource, Result):
    """One day's yield curve: discount factors, zero rates and forward rates at any maturity.

    The constructor takes zero rates, and `from_quotes` takes yields of any kind. The logarithm of
    the discount factor is a cubic spline through the quoted maturities, unless the curve is from
    `nelson_siegel` or `svensson`. The forward rate is constant after the last, unless the curve is
    from `smith_wilson` or `extrapolate`. Rates come back in the curve's `units`.

    Parameters
    ----------
    zero_rates : mapping or Series
        Zero-coupon rates by maturity, in years or as labels such as "3 Mo". NaN marks a maturity
        that is not quoted.
    units : {"percent", "decimal"}, optional
        The units of the rates. By default those that the Series records.
    compounding : str, optional
        "continuous", "simple", "annual", "semiannual", "quarterly" or "monthly". By default what
        the Series records, or else continuous.

    Attributes
    ----------
    maturities : ndarray
        The quoted maturities in years, ascending.
    skipped : tuple
        The labels of those that were not quoted.
    date : Timestamp or None
        The day of the quotes, if the Series is named by one, as a row of `read_curve` is.
    method : str
        "spline", "Nelson-Siegel", "Svensson", "Smith-Wilson" or "UFR-extrapolated".

    Examples
    --------
    >>> import rfrate
    >>> curve = rfrate.YieldCurve({1: 4.0, 2: 4.5}, units="percent")
    >>> round(float(curve.forward_rate(1, 2)), 6)
    5.0
    """

    method = "spline"
    spline: DiscountFunction
    maturities: Array
    _params: Array | None = None
    _errors: pd.Series | None = None
    _zero_rates: Array | None = None  # the market's, as decimals
    _frequency: int | None = None  # of the coupons, if it is bootstrapped from par yields

    def __init__(
        self, zero_rates: YieldsLike, *, units: str | None = None, compounding: str | None = None
    ) -> None:
        row = _one_row(zero_rates, "zero", compounding, units)
        self._take(row, row.zero_yields[0] * row.quotes.unit)

    @classmethod
    def from_quotes(
        cls,
        yields: YieldsLike,
        quotes: str | None = None,
        units: str | None = None,
        compounding: str | None = None,
    ) -> Self:
        """Make the curve that passes through quoted yields of any kind.

        Parameters
        ----------
        yields : mapping, Series or DataFrame
            The yields by maturity; or a table by date, whose latest row is taken.
        quotes : {"par", "zero", "discount", "discount-factor"}, optional
            What the numbers are. "discount" is the rate of a bill, on its face value and a 360-day
            year. By default what `read_curve` recorded, or else par yields.
        units : {"percent", "decimal"}, optional
            The units of the rates. By default those that the data record.
        compounding : str, optional
            How zero rates are compounded, as for the class; or how often par yields pay. By default
            what `read_curve` recorded, or else continuous and semiannual.

        Returns
        -------
        YieldCurve
            The curve.

        Examples
        --------
        >>> import rfrate
        >>> discounts = {"4 Wk": 5.12, "3 Mo": 5.21}
        >>> bills = rfrate.YieldCurve.from_quotes(discounts, "discount", "percent")
        >>> round(float(bills.zero_rate(91 / 365)), 3)
        5.317
        """
        table = YieldTable.of(yields, quotes=quotes, compounding=compounding, units=units)
        return cls._through(table.latest())

    @classmethod
    def from_par_yields(
        cls, par_yields: YieldsLike, *, units: str | None = None, frequency: int | None = None
    ) -> Self:
        """Bootstrap the curve on which bonds with these coupons are worth par.

        The default is the U.S. Treasury's convention: a coupon every six months, and simple
        interest on a bill of six months or less.

        Parameters
        ----------
        par_yields : mapping or Series
            The yields by maturity, such as a row of `read_curve`.
        units : {"percent", "decimal"}, optional
            The units of the rates. By default those that the data record.
        frequency : int, optional
            The number of coupons in a year. By default what `read_curve` recorded, or else 2.

        Returns
        -------
        YieldCurve
            The curve.
        """
        row = _one_row(par_yields, "par", None, units)
        rates = row.values[0] * row.quotes.unit
        frequency = (row.quotes.frequency or 2) if frequency is None else frequency
        curve = cls.__new__(cls)
        curve._take(row, bootstrap(row.maturities, rates, check_frequency(frequency)))
        curve._frequency = frequency
        return curve

    @classmethod
    def smith_wilson(
        cls,
        yields: YieldsLike,
        quotes: str | None = None,
        units: str | None = None,
        compounding: str | None = None,
        ufr: Rate = 0.036,
        last_liquid: float | str | None = None,
        alpha: float | None = None,
    ) -> Self:
        """The Smith-Wilson curve through the quotes, which tends to an ultimate forward rate.

        Parameters
        ----------
        yields : mapping, Series or DataFrame
            Zero rates or par swap rates, as for `from_quotes`.
        quotes, units, compounding : str, optional
            As for `from_quotes`. Euro swaps pay yearly: give ``compounding="annual"``.
        ufr : float or str
            The ultimate forward rate, compounded yearly: a decimal, or text such as "3.3%". The
            default is the euro's of 2021; supervisors set it each year.
        last_liquid : float or str, optional
            The last liquid point, in years. Later quotes are `skipped`. By default the last quote.
        alpha : float, optional
            The speed of convergence, per year. By default EIOPA's: the least from 0.05 that brings
            the forward rate within 1 bp of the ultimate one, 40 years on and no sooner than 60.

        Returns
        -------
        YieldCurve
            The curve, whose `params` are `ufr`, `alpha` and `last_liquid`.

        Examples
        --------
        >>> import rfrate
        >>> swaps = {1: 2.2, 5: 2.5, 10: 2.8, 20: 3.1}
        >>> curve = rfrate.YieldCurve.smith_wilson(swaps, "par", "percent", "annual", ufr="3.3%")
        >>> round(float(curve.forward_rate(149, 150, compounding="annual")), 2)
        3.3
        """
        row = YieldTable.of(yields, quotes=quotes, compounding=compounding, units=units).latest()
        curve = cls._through(row)
        last = (
            curve.maturities[-1] if last_liquid is None else check_term("last_liquid", last_liquid)
        )
        curve._keep_until(last)
        if last > 1.05 * curve.maturities[-1]:
            warn(
                f"The last liquid point is {last:g} years, but the last quote up to it is of "
                f"{curve.maturities[-1]:g}, so the extrapolation starts there. Add the longer "
                "quotes, or give that maturity as the last liquid point.",
                DataWarning,
            )
        times = maturities = curve.maturities
        flows, prices = np.eye(len(times)), curve.discount(times)
        if curve._frequency:
            times, accruals = coupon_schedule(maturities, curve._frequency)
            coupons = curve.spline.par_yields(maturities, curve._frequency)[:, None] * accruals
            flows, prices = coupons + (times == maturities[:, None]), np.ones(len(maturities))
        alpha = None if alpha is None else check_number("alpha", alpha, positive=True)
        curve._extend(SmithWilson.through(times, flows, prices, _ufr(ufr), float(last), alpha))
        return curve

    def extrapolate(
        self,
        ufr: Rate = 0.033,
        first_smoothing_point: float | str = 20,
        alpha: float = 0.11,
        weights: Mapping[Any, float] | Sequence[float] | None = None,
    ) -> Self:
        """This curve up to a point, and from there one that tends to an ultimate forward rate.

        It is the method that succeeds Smith-Wilson in Solvency II. The quotes are bootstrapped with
        constant forward rates. Over the h years after the point, the mean forward rate is
        ω + (f − ω)(1 − e^(−αh))/(αh), where ω = ln(1 + ufr) and f is the last liquid forward rate.

        Parameters
        ----------
        ufr : float or str
            The ultimate forward rate, compounded yearly: a decimal, or text such as "3.3%".
        first_smoothing_point : float or str
            The years at which the extrapolation starts.
        alpha : float
            The speed of convergence, per year.
        weights : mapping or sequence, optional
            The shares in f, by maturity: at the point, of the one-year forward into it; at later
            quotes, of the forwards from it. By default the first has all.

        Returns
        -------
        YieldCurve
            A new curve, whose `params` also hold f as `last_forward`.
        """
        point = check_term("first_smoothing_point", first_smoothing_point)
        alpha, years = check_number("alpha", alpha, positive=True), self.maturities
        frequency = self._frequency if self.method == "spline" else None
        if frequency:
            logs = constant_forward_bootstrap(
                years, self.spline.par_yields(years, frequency), frequency
            )
        else:
            years = years if self.method == "spline" else np.union1d(years, np.arange(1, years[-1]))
            logs = self.spline.log_discount(years)
        curve = copy.copy(self)
        curve._extend(
            SmoothedForwards.beyond(years, logs, frequency, _ufr(ufr), point, alpha, weights)
        )
        curve._keep_until(point)
        return curve

    @classmethod
    def nelson_siegel(
        cls,
        yields: YieldsLike,
        quotes: str | None = None,
        units: str | None = None,
        compounding: str | None = None,
    ) -> Self | FittedCurves[Self]:
        """Fit Nelson and Siegel's curve of a level, a slope and a hump, by least squares.

        No starting values are needed. A maturity may be zero, or be repeated: `errors` then has the
        mean error of its quotes.

        Parameters
        ----------
        yields : mapping, Series or DataFrame
            One date's yields by maturity, or a table with a row for each date.
        quotes, units, compounding
            As for `from_quotes`.

        Returns
        -------
        YieldCurve or FittedCurves
            For one date, a curve with `params`, `errors` and `rmse`. For a longer table, one for
            each date.
        """
        return cls._fit(
            yields, "Nelson-Siegel", quotes=quotes, compounding=compounding, units=units
        )

    @classmethod
    def svensson(
        cls,
        yields: YieldsLike,
        quotes: str | None = None,
        units: str | None = None,
        compounding: str | None = None,
    ) -> Self | FittedCurves[Self]:
        """Fit Svensson's curve, which adds a second hump to `nelson_siegel`, by least squares.

        Parameters
        ----------
        yields : mapping, Series or DataFrame
            One date's yields by maturity, or a table with a row for each date.
        quotes, units, compounding
            As for `from_quotes`.

        Returns
        -------
        YieldCurve or FittedCurves
            For one date, a curve with `params`, `errors` and `rmse`. For a longer table, one for
            each date.
        """
        return cls._fit(yields, "Svensson", quotes=quotes, compounding=compounding, units=units)

    @property
    def params(self) -> pd.Series | None:
        """A fitted curve's βs, in its units, and τs, in years; or an extrapolation's decimals."""
        if isinstance(self.spline, Extrapolation):
            return pd.Series(self.spline.params)
        if self._params is None:
            return None
        return pd.Series(self._params, PARAMETERS[self.method], copy=True)

    @property
    def alpha(self) -> float | None:
        """An extrapolated curve's speed of convergence, per year; otherwise None."""
        return self.spline.params["alpha"] if isinstance(self.spline, Extrapolation) else None

    @property
    def errors(self) -> pd.Series | None:
        """The quotes less those of a fitted curve. A spline, which meets them all, has none."""
        return None if self._errors is None else self._errors.copy()

    @property
    def rmse(self) -> float:
        """The root mean square of `errors`."""
        return 0.0 if self._errors is None else float((self._errors**2).mean() ** 0.5)

    @property
    def short_rate(self) -> float:
        """The instantaneous rate today, where the forward rates start."""
        return self.forward_rate(0.0)

    @overload
    def discount(self, maturity: Maturity) -> float: ...
    @overload
    def discount(self, maturity: Maturities) -> Array: ...
    def discount(self, maturity: Maturity | Maturities) -> float | Array:
        """The discount factor: the price today of 1 paid at a maturity.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.

        Returns
        -------
        float or ndarray
            A factor for each maturity.
        """
        return np.exp(self.spline.log_discount(check_years("maturity", maturity)))[()]

    @overload
    def zero_rate(self, maturity: Maturity, *, compounding: str = "continuous") -> float: ...
    @overload
    def zero_rate(self, maturity: Maturities, *, compounding: str = "continuous") -> Array: ...
    def zero_rate(
        self, maturity: Maturity | Maturities, *, compounding: str = "continuous"
    ) -> float | Array:
        """The yield of a zero-coupon bond.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.
        compounding : str, default "continuous"
            "continuous", "simple", "annual", "semiannual", "quarterly" or "monthly".

        Returns
        -------
        float or ndarray
            A rate for each maturity, in the curve's units.
        """
        return self.forward_rate(0.0, maturity, compounding=compounding)

    @overload
    def forward_rate(
        self, start: Maturity, end: Maturity | None = None, *, compounding: str = "continuous"
    ) -> float: ...
    @overload
    def forward_rate(
        self,
        start: Maturity | Maturities,
        end: Maturity | Maturities | None = None,
        *,
        compounding: str = "continuous",
    ) -> Array | Any: ...
    def forward_rate(
        self,
        start: Maturity | Maturities,
        end: Maturity | Maturities | None = None,
        *,
        compounding: str = "continuous",
    ) -> float | Array:
        """The rate that can be agreed today for a later loan.

        Parameters
        ----------
        start : float, str or sequence
            The years until the loan starts, a label such as "1 Yr", or several of either.
        end : float, str or sequence, optional
            The same for its end. Without it, the rate is the instantaneous forward rate.
        compounding : str, default "continuous"
            "continuous", "simple", "annual", "semiannual", "quarterly" or "monthly".

        Returns
        -------
        float or ndarray
            A rate for each loan, in the curve's units.
        """
        first = check_years("maturity", start)
        last = first if end is None else check_years("maturity", end)
        if (first.ndim and last.ndim and first.shape != last.shape) or (last < first).any():
            raise PricingError("A forward rate needs an end at or after each start.")
        is_instant = last - first < 1e-6
        length = np.where(is_instant, 1e-12, last - first)
        average = (self.spline.log_discount(first) - self.spline.log_discount(last)) / length
        rates = np.where(is_instant, self.spline.forward((first + last) / 2), average)
        if (periods := periods_per_year(compounding, length)) is not None:
            rates = periods * np.expm1(rates / periods)
        return (rates / DECIMALS_PER_UNIT[self.units])[()]

    @overload
    def par_yield(self, maturity: Maturity, *, frequency: int = 2) -> float: ...
    @overload
    def par_yield(self, maturity: Maturities, *, frequency: int = 2) -> Array: ...
    def par_yield(self, maturity: Maturity | Maturities, *, frequency: int = 2) -> float | Array:
        """The coupon at which a new bond is worth par.

        Parameters
        ----------
        maturity : float, str or sequence
            Years from today, a label such as "3 Mo", or several of either.
        frequency : int, default 2
            The number of payments in a year.

        Returns
        -------
        float or ndarray
            A yield for each maturity, in the curve's units.
        """
        years = np.maximum(check_years("maturity", maturity), 1e-12)
        rates = self.spline.par_yields(years.ravel(), check_frequency(frequency))
        return (rates.reshape(years.shape) / DECIMALS_PER_UNIT[self.units])[()]

    def to_frame(self, maturities: Maturity | Maturities | None = None) -> pd.DataFrame:
        """The curve as a table.

        Parameters
        ----------
        maturities : float, str or sequence, optional
            Years, or labels such as "3 Mo". By default those that are quoted.

        Returns
        -------
        DataFrame
            A row for each maturity: the `discount` factor, and the continuous `zero` and `forward`
            rates.
        """
        years = (
            self._shown_maturities if maturities is None else check_years("maturity", maturities)
        )
        years = years.ravel()
        columns = {
            "discount": self.discount(years),
            "zero": self.zero_rate(years),
            "forward": self.forward_rate(years),
        }
        table = pd.DataFrame(columns, pd.Index(years, name="maturity"))
        return mark_zero_yields(table, self.units)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the zero and forward rates, with a dot at each quoted maturity.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        Axes
            The chart.
        """
        from rfrate.plots.curves import curve_chart, plotted_maturities

        smooth = self.to_frame(plotted_maturities(self._shown_maturities[-1]))
        quoted = self.to_frame(self.maturities)["zero"].rename("Quoted maturities")
        if self._params is not None:
            quoted = pd.Series(self._zero_rates, self.maturities, name="Market's zero rates")
            quoted /= DECIMALS_PER_UNIT[self.units]
        return curve_chart(
            {"Zero rate": smooth["zero"], "Forward rate": smooth["forward"]},
            quotes=quoted,
            title=self._title,
            units=self.units,
            ax=ax,
        )

    @property
    def state(self) -> dict[str, Any]:
        """Plain numbers and text, from which `from_state` makes this curve again."""
        zero_rates = self._zero_rates
        if zero_rates is None:  # a curve from a pickle of 1.0.0
            zero_rates = -self.spline.log_discount(self.maturities) / self.maturities
        state = {
            "method": self.method,
            "units": self.units,
            "date": None if self.date is None else self.date.isoformat(),
            "skipped": list(self.skipped),
            "maturities": self.maturities.tolist(),
            "zero_rates": zero_rates.tolist(),
        }
        state |= {"frequency": self._frequency} if self._frequency else {}
        if isinstance(self.spline, Extrapolation):
            # Under another key, so that a release without extrapolation refuses the curve.
            state |= {"liquid_rates": state.pop("zero_rates"), "extrapolation": self.spline.state}
        if self._params is not None and self._errors is not None:
            state |= {"params": self._params.tolist(), "errors": self._errors.rename(str).to_dict()}
        return state

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        """Make a curve again from its `state`.

        Parameters
        ----------
        state : mapping
            The saved numbers and text.

        Returns
        -------
        YieldCurve
            The curve.
        """
        rates = state["liquid_rates" if "extrapolation" in state else "zero_rates"]
        zero_rates = dict(zip(state["maturities"], rates, strict=True))
        curve = cls._through(YieldTable.of(zero_rates, quotes="zero", units="decimal"))
        curve.units = check_choice("units", state["units"], DECIMALS_PER_UNIT)
        curve.date = None if state["date"] is None else pd.Timestamp(state["date"])
        curve.skipped = tuple(state["skipped"])
        curve._frequency = state.get("frequency")
        if "extrapolation" in state:
            curve._extend(EXTRAPOLATIONS[state["method"]](**state["extrapolation"]))
        if "params" in state:
            curve._smooth(state["method"], np.array(state["params"]), pd.Series(state["errors"]))
        return curve

    def summary(self) -> str:
        """Describe the curve at its quoted maturities.

        Returns
        -------
        str
            Text to print.
        """
        skipped = (
            f" ({', '.join(self.skipped)} {'not quoted' if self.alpha is None else 'not liquid'})"
            if self.skipped
            else ""
        )
        heading = f"{self._title}, {self.units}, continuously compounded{skipped}"
        if isinstance(self.spline, Extrapolation):
            heading += "\n" + ", ".join(f"{name} {x:.6g}" for name, x in self.spline.params.items())
        elif (params := self.params) is not None:
            ends = self.maturities[self.maturities > INSTANT][[0, -1]]
            limits = np.r_[ends, ends * [1 / FARTHEST_TAU, FARTHEST_TAU]]
            values = ", ".join(
                f"{name} {value:.4g}"
                + (
                    " (at its limit)"
                    if "tau" in str(name) and np.isclose(value, limits).any()
                    else ""
                )
                for name, value in params.items()
            )
            heading += f"\n{values}; RMSE {1e4 * DECIMALS_PER_UNIT[self.units] * self.rmse:.2f} bp"
        table = self.to_frame().rename(index="{:.3g}".format)
        return f"{heading}\n{table.to_string(float_format='{:.6f}'.format)}"

    @property
    def _date(self) -> pd.Timestamp | None:
        return self.date

    @property
    def _quoted(self) -> Array:
        return self.maturities

    @property
    def _reach(self) -> float:
        return super()._reach if self.alpha is None else np.inf

    @property
    def _last_liquid(self) -> float:
        return self.spline.knots[-1] if isinstance(self.spline, Extrapolation) else np.inf

    @property
    def _kinks(self) -> Array:
        """The years at which the forward rate is not smooth."""
        return self.spline.kinks if isinstance(self.spline, Extrapolation) else self.maturities

    @property
    def _shown_maturities(self) -> Array:
        far = np.array([] if self.alpha is None else [30.0, 40, 50, 60, 80, 100, 150])
        return np.r_[self.maturities, far[far > self.maturities[-1]]]

    def _keep_until(self, years: float) -> None:
        """Skip the quotes that are not liquid."""
        if not (is_kept := self.maturities < years + 1e-9).any():
            raise SettingError(f"The curve has no quote up to {years:g} years. Give a later point.")
        self.skipped += tuple(f"{each:g}Y" for each in self.maturities[~is_kept])
        self.maturities = self.maturities[is_kept]
        self.maturities.flags.writeable = False
        self._zero_rates = -self.spline.log_discount(self.maturities) / self.maturities

    def _extend(self, extrapolation: Extrapolation) -> None:
        self.method, self.spline = extrapolation.method, extrapolation
        self._params = self._errors = None

    @property
    def _title(self) -> str:
        name = "Yield" if self.method == "spline" else self.method
        return f"{name} curve" + ("" if self.date is None else f" on {self.date:%Y-%m-%d}")

    @classmethod
    def _fit(cls, yields: Any, method: str, **meaning: str | None) -> Self | FittedCurves[Self]:
        table, weights = weighted_table(yields, **meaning)
        curves = FittedCurves.of(table, method, cls._fitted, weights)
        return curves[0] if len(curves) + len(curves.skipped) == 1 else curves

    @classmethod
    def _fitted(cls, row: YieldTable, method: str, params: Array, errors: Array) -> Self:
        curve = cls._through(row)
        curve._smooth(method, params.copy(), pd.Series(errors, row.labels).dropna())
        return curve

    def _smooth(self, method: str, params: Array, errors: pd.Series) -> None:
        """Replace the spline through the market's rates by the fitted curve of `params`."""
        self.method, self._params, self._errors = method, params, errors.rename("error")
        betas, taus = np.split(params, [len(params) // 2 + 1])
        self.spline = NelsonSiegel(betas * DECIMALS_PER_UNIT[self.units], taus, self.maturities[-1])

    @classmethod
    def _through(cls, row: YieldTable) -> Self:
        curve = cls.__new__(cls)
        curve._take(row, row.zero_yields[0] * row.quotes.unit)
        curve._frequency = row.quotes.frequency if row.quotes.kind == "par" else None
        return curve

    def _take(self, row: YieldTable, zero_rates: Array) -> None:
        """Become the curve of `row`, whose continuous `zero_rates` are decimals."""
        assert row.quotes.units is not None
        is_quoted = ~np.isnan(zero_rates)
        self.units = row.quotes.units
        self.date = None if row.dates is None else row.dates[0]
        self.skipped = tuple(map(str, row.labels[~is_quoted]))
        self.maturities = row.maturities[is_quoted]
        self.maturities.flags.writeable = False
        self._zero_rates = zero_rates[is_quoted]
        self.spline = DiscountSpline(self.maturities, self._zero_rates)


def _ufr(given: Rate) -> float:
    if not -0.05 < (ufr := as_rate("ufr", given)) < HIGHEST_USUAL_RATE:
        raise SettingError(f"ufr is {ufr:.0%} a year. Give a decimal such as 0.033, or '3.3%'.")
    return ufr


def as_curve(
    curve: Any,
    units: str | None,
    day: pd.Timestamp | None,
    *,
    quotes: str | None = None,
    compounding: str | None = None,
) -> YieldCurve:
    """A `YieldCurve` as it is; quotes as `from_quotes` reads them, of a table the last up to `day`.

    `units` serve for yields that record none.
    """
    if isinstance(curve, YieldCurve):
        if quotes is not None or compounding is not None:
            raise SettingError(
                f"{argument('quotes')} and {argument('compounding')} describe a table of yields, "
                "and this curve is already a YieldCurve. Leave them out."
            )
        return curve
    is_one_curve = isinstance(curve, pd.Series) and curve.index.nlevels == 1
    curve = as_table(curve)
    units = resolve_units(None, curve) or units
    if not is_one_curve:
        curve = latest_row(curve, day)
    return YieldCurve.from_quotes(curve, quotes, units, compounding)


def _one_row(yields: Any, kind: str, compounding: str | None, units: str | None) -> YieldTable:
    """One curve that the caller says is of `kind`, with a warning if it records another."""
    recorded = Quotes.of(yields := as_table(yields))
    if not recorded.assumed and recorded.kind != kind:
        warn(
            f"These yields are recorded as {recorded}, and are taken here as {kind} yields. Use "
            "YieldCurve.from_quotes to read them as recorded.",
            DataWarning,
        )
    table = YieldTable.of(yields, quotes=kind, compounding=compounding, units=units)
    if len(table) > 1:
        raise PricingError(
            f"A curve is a mapping or a Series from maturity to rate, not a table of {len(table)} "
            "rows. Give one row, or use YieldCurve.from_quotes for the latest."
        )
    return table
