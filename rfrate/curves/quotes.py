"""How yields are quoted, and the one way from quotes to discount factors."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array, Values
from rfrate.core.checks import check_choice
from rfrate.core.wording import argument
from rfrate.curves.bootstrap import bootstrap, par_bonds
from rfrate.curves.interpolation import Maturities, by_quoted_maturities, spline_basis
from rfrate.curves.terms import check_term, check_years
from rfrate.data.units import (
    COMPOUNDINGS,
    FACTORS,
    QUOTES,
    Table,
    decimals_per_unit,
    resolve_units,
)
from rfrate.errors import PricingError, SettingError

_PERIODS_PER_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
_USUAL_COMPOUNDING = {"par": "semiannual", "zero": "continuous", "discount": None, FACTORS: None}

_BILL_YEARS_PER_YEAR = 365 / 360
_LONGEST_BILL = 1.05  # years


@dataclass(frozen=True)
class Quotes:
    """What the numbers in a table of yields mean. Build one with `Quotes.of`.

    The conversions take ascending `maturities` in years, and an array whose last axis runs over
    them. Rates go in and come out in `units`. NaN is "not quoted": it stays NaN, and the curve is
    drawn through the other maturities.

    Attributes
    ----------
    kind : "par", "zero", "discount" (bills, on face value and a 360-day year) or "discount-factor".
    compounding : of zero rates; of par yields, how often the coupon is paid; None for discounts.
    units : "percent", "decimal", or None where nothing states them.
    assumed : whether the yields are par only because nothing says what they are.
    bills : the maturities that are discounts, in a table whose other columns are of `kind`.
    """

    kind: str
    compounding: str | None
    units: str | None
    assumed: bool = False
    bills: Maturities = ()

    @classmethod
    def of(
        cls,
        data: Any = None,
        *,
        quotes: str | None = None,
        compounding: str | None = None,
        units: str | None = None,
    ) -> "Quotes":
        """What the arguments say; or else what the reader recorded in `data.attrs`; or else par."""
        attrs = getattr(data, "attrs", {})
        stated, bills = _recorded_kind(data) if quotes is None else (quotes, ())
        kind = "par" if stated is None else check_choice("quotes", stated, QUOTES)
        if kind == FACTORS:
            if compounding is not None:
                raise SettingError(
                    f"A discount factor is not compounded. Leave out {argument('compounding')}."
                )
            return cls(kind, None, resolve_units(units, data) or "decimal")
        if compounding is None and kind != "discount" and attrs.get("quotes") in (None, kind):
            compounding = attrs.get("compounding")
        elif compounding == "continuous" and stated is None:
            raise SettingError(
                "Continuously compounded yields are seldom par yields, and nothing says what "
                f"these are. Add {argument('quotes', 'zero')}, or {argument('quotes', 'par')}."
            )
        if compounding is None:
            compounding = _USUAL_COMPOUNDING[kind]
        elif kind == "discount":
            raise SettingError(
                f"A bill's discount is not compounded. Leave out {argument('compounding')}."
            )
        elif check_choice("compounding", compounding, COMPOUNDINGS) == "simple" and kind == "par":
            raise SettingError(
                "The compounding of par yields is how often they pay, which cannot be 'simple'. "
                f"For money-market rates add {argument('quotes', 'zero')}."
            )
        return cls(kind, compounding, resolve_units(units, data), stated is None, bills)

    @property
    def unit(self) -> float:
        """One unit of a quote, as a decimal."""
        return decimals_per_unit(self.units)

    @property
    def frequency(self) -> int | None:
        """The coupons in a year of a bond at par, or None if it pays continuously."""
        return _PERIODS_PER_YEAR.get(self.compounding or "")

    @property
    def attrs(self) -> dict[str, str]:
        """The `attrs` of a table that is quoted in this way."""
        facts = {"units": self.units}
        if not self.assumed:
            facts["quotes"] = self.kind
        if not self.assumed or self.compounding != _USUAL_COMPOUNDING[self.kind]:
            facts["compounding"] = self.compounding
        return {name: fact for name, fact in facts.items() if fact}

    def marked(self, table: Table, labels: Any) -> Table:
        """`table`, whose maturities have these `labels`, with `attrs` that say how it is quoted."""
        table.attrs = dict(self.attrs)
        if self.bills:
            kinds = np.where(self.is_bill(self.maturities(labels)), "discount", self.kind)
            table.attrs["column_quotes"] = dict(zip(labels, kinds.tolist(), strict=True))
            table.attrs.pop("quotes", None)
        return table

    def __str__(self) -> str:
        if self.kind == FACTORS:
            return "discount factors"
        if self.kind == "discount":
            return "bill discounts on a 360-day year"
        text = (
            "par yields with {} coupons" if self.kind == "par" else "zero rates with {} compounding"
        )
        return text.format(self.compounding) + (", and bill discounts" if self.bills else "")

    def maturities(self, labels: Any) -> Array:
        """The years to the maturity of each label, in the labels' order.

        A bill that is named in weeks, months or years runs for whole weeks: "3 Mo" is 91 days.
        """
        years = check_years("The curve's maturity", labels)
        if years.min() == 0:
            raise PricingError(
                "The curve's maturities must be above zero. Write 'ON' for overnight."
            )
        order = years.argsort(kind="stable")
        if (is_repeat := np.diff(years[order]) < 1e-9).any():
            first, second = (list(labels)[at] for at in order[is_repeat.argmax() :][:2])
            raise PricingError(
                f"The curve has one maturity twice, as {first} and {second}. Keep one."
            )
        if self.kind != "discount" and not self.bills:
            return years
        as_bills = np.array([_bill_years(*each) for each in zip(labels, years, strict=True)])
        return np.where(self.is_bill(as_bills), as_bills, years)

    def is_bill(self, maturities: Array) -> Array:
        """Which of the maturities are quoted as discounts."""
        return np.isin(maturities, self.bills) | (self.kind == "discount")

    def to_zero(self, maturities: Any, yields: Any, dates: pd.DatetimeIndex | None = None) -> Array:
        """Continuously compounded zero yields. `dates` name the curves in an error."""
        years, rates = self._decimals(maturities, yields)
        if self.kind == "zero" and self.compounding == "continuous" and not self.bills:
            return np.array(yields, dtype=float)

        def place(row: int) -> str:
            if dates is None:
                return f" in row {row}" if rates.size > len(years) else ""
            return f" of {dates[row]:%Y-%m-%d}"

        if self.kind == FACTORS:
            return _zero_yields_of(np.asarray(yields, dtype=float), years) / self.unit
        is_bill, zeros = self.is_bill(years), rates.copy()
        with np.errstate(all="ignore"):
            if (
                self.kind == "zero"
                and (periods := periods_per_year(self.compounding, years)) is not None
            ):
                zeros = periods * np.log1p(rates / periods)
            lives = years[is_bill]
            growth = -np.log1p(-rates[..., is_bill] * lives * _BILL_YEARS_PER_YEAR)
            zeros[..., is_bill] = (np.expm1(growth) if self.kind == "par" else growth) / lives
        if (is_ruinous := ~np.isfinite(zeros) & ~np.isnan(rates)).any():
            row, column = divmod(int(is_ruinous.argmax()), len(years))
            raise PricingError(
                f"The curve{place(row)} is impossible: a rate of {rates[is_ruinous][0]:.2%} at "
                f"{years[column]:g} years loses more than everything. Check that rate, and the "
                "units."
            )
        if self.kind == "par":
            zeros = bootstrap(years, zeros, self.frequency, self.bills, place)
        return zeros / self.unit

    def from_zero(self, maturities: Any, zero_yields: Any) -> Array:
        """Continuously compounded zero yields, quoted in this way."""
        years, zeros = self._decimals(maturities, zero_yields)
        if self.kind == FACTORS:
            return np.exp(-zeros * years)
        rates = zeros.copy()
        if self.kind == "par":
            rates = by_quoted_maturities(
                years, zeros, lambda at, block: par_bonds(at, self.frequency).par_yields(block)
            )
        elif (
            self.kind == "zero"
            and (periods := periods_per_year(self.compounding, years)) is not None
        ):
            rates = periods * np.expm1(zeros / periods)
        is_bill = self.is_bill(years)
        lives = years[is_bill]
        rates[..., is_bill] = -np.expm1(-zeros[..., is_bill] * lives) / lives / _BILL_YEARS_PER_YEAR
        return rates / self.unit

    def discount(self, maturities: Any, yields: Any, times: Any) -> Array:
        """The discount factors at `times`, in years, which take the place of the last axis."""
        years, zeros = self._decimals(maturities, self.to_zero(maturities, yields))
        times = check_years("maturity", times)
        weights: dict[Maturities, Array] = {}

        def discounts(at: Maturities, block: Array) -> Array:
            basis = spline_basis(at)
            if at not in weights:
                weights[at] = basis.weights(times.ravel())
            return np.exp(weights[at] @ basis.coefficients(block))

        factors = by_quoted_maturities(years, zeros, discounts, width=times.size)
        return factors.reshape(zeros.shape[:-1] + times.shape)

    def _decimals(self, maturities: Any, yields: Any) -> tuple[Array, Array]:
        years, rates = np.asarray(maturities, dtype=float), np.asarray(yields, dtype=float)
        if years.shape != rates.shape[-1:] or not (np.diff(years, prepend=0) > 0).all():
            raise PricingError(
                f"Yields of shape {rates.shape} need an ascending maturity above zero for each "
                f"place on their last axis, not {years}."
            )
        if (longest := years[self.is_bill(years)].max(initial=0)) > _LONGEST_BILL:
            raise PricingError(
                f"Bills run for a year at most, so the quote at {longest:g} years is no discount. "
                f"Leave out the longer maturities, or give {argument('quotes', 'par')} or 'zero'."
            )
        return years, rates * self.unit


def periods_per_year(compounding: str | None, years: Values) -> Values:
    """How often interest is added over a loan of `years`, or None for continuously."""
    compounding = check_choice("compounding", compounding, COMPOUNDINGS)
    return 1 / years if compounding == "simple" else _PERIODS_PER_YEAR.get(compounding)


def _zero_yields_of(factors: Array, years: Array) -> Array:
    if (is_bad := (factors <= 0) | (factors > np.exp(0.1 * years + 0.01))).any():
        raise PricingError(
            f"{factors[is_bad][0]:g} is no discount factor, which is the price of 1 paid later. "
            f"Check the column, and {argument('quotes')}."
        )
    return -np.log(factors) / years


def _bill_years(label: Any, years: float) -> float:
    """The life of a bill, in years of 365 days. A number of years or of days stands as it is."""
    text = label.strip() if isinstance(label, str) else "0"
    is_in_days = abs(365 * years - round(365 * years)) < 1e-9 and (years != 1 or "365" in text)
    if is_in_days or re.fullmatch(r"[\d.,]+", text):
        return years
    return 7 * int(52 * years + 1e-9) / 365


def _recorded_kind(data: Any) -> tuple[str | None, Maturities]:
    """The kind that `data.attrs` record; and the maturities of any bills beside other yields."""
    attrs = getattr(data, "attrs", {})
    if "quotes" in attrs or not (by_label := attrs.get("column_quotes")):
        return attrs.get("quotes"), ()
    labels = data.columns if isinstance(data, pd.DataFrame) else data.index
    bills = [label for label in labels if by_label.get(label) == "discount"]
    if len(bills) == len(labels):
        return "discount", ()
    kinds = {by_label.get(label) for label in labels} - {"discount", None}
    if len(kinds) > 1:
        raise PricingError("The table has both par yields and zero rates. Keep one kind.")
    lives = tuple(_bill_years(label, check_term("The curve's maturity", label)) for label in bills)
    return next(iter(kinds), None), lives
