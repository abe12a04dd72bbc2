"""A table of quoted swaption volatilities, checked, and the same volatilities under a model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rfrate.bases.source import PriceSource
from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice
from rfrate.core.wording import argument
from rfrate.curves.terms import check_frequency, check_years
from rfrate.data.date_index import as_pandas
from rfrate.data.slips import check_decimal, warn_of_strike
from rfrate.data.units import written_rate
from rfrate.errors import DataWarning, PricingError, RfRateError, warn
from rfrate.pricing.engines.options import Options
from rfrate.pricing.volatilities import VOLATILITIES, SwaptionMarket

_REQUIRED = ("expiry", "tenor", "volatility")
_DEFAULTS = {"strike": np.nan, "frequency": 1.0, "weight": 1.0}
# Beyond these a quote is in other units, or of the other kind.
_HIGHEST = {"normal": 0.1, "black": 5.0}
_HIGHEST_USUAL_NORMAL = 0.025
_LOWEST_USUAL = {"normal": 5e-4, "black": 0.025}


@dataclass(frozen=True, eq=False)
class SwaptionQuotes:
    """European swaptions with their volatilities of one `kind`. A NaN strike is at the money."""

    kind: str
    shift: float
    index: pd.Index
    expiries: Array
    tenors: Array
    volatilities: Array
    strikes: Array
    frequencies: Array
    weights: Array

    @classmethod
    def of(cls, quotes: Any, kind: str, shift: float = 0.0) -> "SwaptionQuotes":
        """Check a DataFrame of them."""
        quotes = as_pandas(quotes)
        kind, columns = check_choice("volatility", kind, VOLATILITIES), _columns(quotes)
        years = (check_years(name, columns[name].to_numpy()) for name in _REQUIRED[:2])
        numbers = (
            _numbers(name, columns.get(name), len(quotes)) for name in (_REQUIRED[2], *_DEFAULTS)
        )
        checked = cls(kind, shift, quotes.index, *years, *numbers)
        is_usual = (np.minimum(checked.expiries, checked.tenors) > 1e-3) & (checked.weights == 1)
        is_usual &= (checked.volatilities > 0) & (checked.volatilities < _HIGHEST[kind])
        for row in np.flatnonzero(
            ~is_usual | (checked.frequencies != 1) | ~np.isnan(checked.strikes)
        ):
            try:
                checked._check(int(row))
            except RfRateError as error:
                raise PricingError(f"{checked.name(int(row))}: {error}") from None
        if (highest := checked.volatilities.max()) < _LOWEST_USUAL[kind]:
            remedy = (
                f"pass {argument('volatility', 'normal')}"
                if kind == "black"
                else "check their units"
            )
            warn(
                f"The {kind} volatilities are at most {highest:.3g}, which is unusually low. They "
                f"are decimals, and 0.01 is 1% or 100 basis points: {remedy} if that is not meant.",
                DataWarning,
            )
        return checked

    @cached_property
    def typical(self) -> float:
        """The mean volatility."""
        return float(self.volatilities.mean())

    def name(self, row: int) -> str:
        """How a message refers to a quote."""
        terms = f"{self.expiries[row]:.3g} into {self.tenors[row]:.3g} years"
        return f"The quote at row {self.index[row]} ({terms})"

    def market(self, source: PriceSource) -> SwaptionMarket:
        """The swaptions' forward rates and annuities, by the `discount` of `source`."""
        times, accruals = self._periods
        factors = source.discount(np.hstack([self.expiries[:, None], times]))
        annuities = np.vecdot(accruals, factors[:, 1:])
        forwards = (factors[:, 0] - factors[:, -1]) / annuities
        strikes = np.where(np.isnan(self.strikes), forwards, self.strikes)
        return SwaptionMarket(self.kind, self.expiries, forwards, strikes, annuities, self.shift)

    def check_against(self, market: SwaptionMarket) -> None:
        """Raise or warn where a quote cannot be meant at these forward rates."""
        market.require_quotable(self.name)
        farthest = np.abs(market.strikes - market.forwards).argmax()
        warn_of_strike(market.strikes[farthest], market.forwards[farthest])

    def warn_of_kind(self, rate: float) -> None:
        """Warn of normal volatilities that, beside this decimal `rate`, can only be Black's."""
        if self.kind == "normal" and self.typical > max(_HIGHEST_USUAL_NORMAL, abs(rate) / 2):
            warn(
                f"The normal volatilities average {1e4 * self.typical:.0f} bp a year, where rates "
                f"are near {rate:.2%}. If they are Black's, pass "
                f"{argument('volatility', 'black')}.",
                DataWarning,
            )

    def options(self, market: SwaptionMarket) -> Options:
        """Each swaption from the side that is out of the money: the payer's or the receiver's."""
        market.require_quotable(self.name)
        times, accruals = self._periods
        amounts = market.strikes[:, None] * accruals
        amounts[:, -1] += 1
        is_payer = (market.strikes >= market.forwards)[:, None]
        puts, calls = np.where(is_payer, 1, -np.inf), np.where(is_payer, np.inf, 1)
        return Options(times, amounts, self.expiries[:, None], puts, calls)

    @cached_property
    def _periods(self) -> tuple[Array, Array]:
        """The years of the payments and the periods' lengths, filled out with empty periods."""
        tenors, frequencies = self.tenors[:, None], self.frequencies[:, None]
        counts = np.ceil(tenors * frequencies - 1e-9)
        still_to_come = counts - 1 - np.arange(counts.max())
        elapsed = tenors - np.maximum(still_to_come, 0) / frequencies
        return self.expiries[:, None] + elapsed, np.diff(elapsed, prepend=0)

    def _check(self, row: int) -> None:
        quoted, frequency = self.volatilities[row], self.frequencies[row]
        if min(self.expiries[row], self.tenors[row]) < 1e-6:
            raise PricingError("The expiry and the tenor must both be above zero.")
        if np.isnan(quoted):
            raise PricingError("Its volatility is missing. Give one, or leave the row out.")
        if quoted <= 0:
            raise PricingError(f"No price has a volatility of {quoted:g}. It must be above zero.")
        if quoted > _HIGHEST[self.kind]:
            examples = "0.25 for 25%" if self.kind == "black" else "0.008 for 80 basis points"
            other = (
                f", or pass {argument('volatility', 'black')}" if quoted < _HIGHEST["black"] else ""
            )
            raise PricingError(
                f"No market price has a {self.kind} volatility of {quoted:g}, which is "
                f"{quoted:.0%} a year. Give it as a decimal, such as {examples}{other}."
            )
        if not np.isnan(self.strikes[row]):
            check_decimal("strike", self.strikes[row])
        check_frequency(int(frequency) if frequency.is_integer() else frequency)
        if not 0 < self.weights[row] < np.inf:
            raise PricingError(f"Its weight must be above zero, not {self.weights[row]:g}.")


def _columns(quotes: Any) -> dict[str, pd.Series]:
    wanted = (
        "a DataFrame with a row for each swaption, and the columns expiry, tenor and volatility"
    )
    if not isinstance(quotes, pd.DataFrame) or quotes.empty:
        given = "an empty one" if isinstance(quotes, pd.DataFrame) else f"a {type(quotes).__name__}"
        raise PricingError(f"quotes must be {wanted}, not {given}.")
    columns = {str(name).strip().lower(): column for name, column in quotes.items()}
    if len(columns) < quotes.shape[1]:
        raise PricingError(f"quotes has one column twice, among {list(quotes)}. Keep one.")
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise PricingError(
            f"quotes has no column {missing[0]!r}. Give {wanted}. For a matrix of expiries by "
            "tenors, that is matrix.stack().rename_axis(['expiry', 'tenor'])"
            ".reset_index(name='volatility')."
        )
    if unused := [name for name in columns if name not in (*_REQUIRED, *_DEFAULTS)]:
        warn(
            f"The quotes' column {unused[0]!r} plays no part. Those that do are "
            f"{', '.join([*_REQUIRED, *_DEFAULTS])}.",
            DataWarning,
        )
    return columns


def _numbers(name: str, column: pd.Series | None, size: int) -> Array:
    default = _DEFAULTS.get(name, np.nan)
    if column is None:
        return np.full(size, default)
    if name in ("volatility", "strike") and column.dtype.kind not in "fiu":
        column = column.map(lambda cell: cell if (x := written_rate(cell)) is None else x)
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (is_text := np.isnan(numbers) & column.notna().to_numpy()).any():
        first = is_text.argmax()
        raise PricingError(
            f"The {name} at row {column.index[first]} is {column.iloc[first]!r}. Give a number."
        )
    return np.where(np.isnan(numbers), default, numbers)
