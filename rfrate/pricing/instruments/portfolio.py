"""Long and short holdings of bonds, swaps and options."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd

import rfrate
from rfrate.bases.futures import Resets
from rfrate.bases.source import PriceSource, Source
from rfrate.core.arguments import DateLike
from rfrate.core.arrays import Array
from rfrate.core.checks import check_number
from rfrate.core.overrides import overrides
from rfrate.core.wording import argument
from rfrate.data.horizons import Horizon
from rfrate.data.slips import (
    HIGHEST_USUAL_RATE,
    LOWEST_USUAL_SPREAD,
    warn_of_price_per_100,
    warn_of_spread,
)
from rfrate.data.tables.words import shorten
from rfrate.errors import DataWarning, PricingError, more_like_it, warn
from rfrate.pricing.engines.sources import with_engine
from rfrate.pricing.instruments.base import Instrument, Spread
from rfrate.pricing.instruments.cash_flows import CashFlows
from rfrate.pricing.instruments.day_counts import check_date, is_another_day
from rfrate.pricing.instruments.payments import Payments
from rfrate.pricing.instruments.quoted_bond import QuotedBond
from rfrate.risk.book_report import BookReport
from rfrate.risk.key_rates import BASIS_POINT, key_maturities, key_rate_changes
from rfrate.risk.shocks import basel_shocks

_BOND_COLUMNS = ["maturity", "coupon", "quantity", "price", "value", "duration", "convexity"]
_COLUMNS = ["instrument", *_BOND_COLUMNS[:2], "strike", *_BOND_COLUMNS[2:], "dv01"]
_KIND = re.compile("^(?:Dated|Running)")
# A stated value is near ours within the effect of this shift of rates, plus this share of it.
_NEAR_SHIFT, _NEAR_SHARE = 1e-3, 2e-3


class Portfolio(CashFlows):
    """Instruments, each held in some quantity. A negative quantity is a short position.

    Parameters
    ----------
    holdings : mapping or iterable
        From instrument to quantity; or (instrument, quantity) pairs, among which an instrument by
        itself counts once.
    names : sequence of str, optional
        One for each holding.
    prices : sequence of float or None, optional
        Each bond's clean market price, in the units of its face, or None. Such a bond is valued at
        the spread to the source that gives its price, and keeps that spread in every shock.
    market_values : sequence of float or None, optional
        What another source says that each position is worth, or None. They change no value: one
        that is far from ours draws a warning when the book is valued.
    settlement : date or str, optional
        The day that counts as today. Prices of another week draw a warning.
    places : sequence of str, optional
        Where each holding stands in a file, for messages.
    notes : sequence of str, optional
        What a reader of the book's `report` should know, such as the rows that were left out.

    Examples
    --------
    Books are joined with ``+`` or `sum`, and keep all of these.

    >>> import rfrate
    >>> first = rfrate.Portfolio({rfrate.Bond(10, 0.05): 1000}, prices=[90])
    >>> (first + rfrate.Portfolio([rfrate.Bond(2, 0.04)])).prices
    (90.0, None)
    """

    names: tuple[str, ...] | None = None
    prices: tuple[float | None, ...] | None = None
    market_values: tuple[float | None, ...] | None = None
    notes: tuple[str, ...] = ()
    _places: Sequence[str] | None = None
    _settlement: date | None = None
    _marked: "tuple[PriceSource, Portfolio] | None" = None

    def __init__(
        self,
        holdings: Mapping[Any, float] | Iterable[Any],
        *,
        names: Iterable[str] | None = None,
        prices: Iterable[float | None] | None = None,
        market_values: Iterable[float | None] | None = None,
        settlement: DateLike | None = None,
        places: Iterable[str] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        given: Any = holdings.items() if isinstance(holdings, Mapping) else holdings
        self.holdings = tuple(map(_holding, given if isinstance(given, Iterable) else [given]))
        if not self.holdings:
            raise PricingError("The portfolio is empty. Give it at least one instrument.")
        if names is not None:
            self.names = self._one_each("names", tuple(map(str, names)))
        if prices is not None:
            pairs = zip(self.holdings, self._one_each("prices", tuple(prices)), strict=True)
            self.prices = tuple(_checked_price(each, price) for (each, _), price in pairs)
        if market_values is not None:
            values = (x if x is None else check_number("market value", x) for x in market_values)
            self.market_values = self._one_each("market_values", tuple(values))
        if settlement is not None:
            self._settlement = check_date("settlement", settlement)
        if places is not None:
            self._places = self._one_each("places", tuple(map(str, places)))
        self.notes = (notes,) if isinstance(notes, str) else tuple(notes)

    @property
    def settlement(self) -> date | None:
        """The day that counts as today, if one was given or read."""
        return self._settlement

    @property
    def places(self) -> tuple[str, ...]:
        """Where each holding stands in a file; or else its name, or its number."""
        numbers = (f"Holding {count}" for count in range(1, len(self.holdings) + 1))
        return tuple(self._places or self.names or numbers)

    @property
    def cash_flows(self) -> pd.Series:
        """The net amounts, by the years until they are paid. An option has none, and is refused."""
        self._require_fixed_payments()
        times, amounts = self._netted
        return pd.Series(amounts, pd.Index(times, name="years"), name="amount", copy=True)

    def table(self, source: Source, *, risk_premium: float = 0.0) -> pd.DataFrame:
        """Value each holding, with its measures of risk.

        A swap or an option may be worth nothing, so it has no duration. With one in the table,
        every holding has a `dv01`: its loss if all rates rise by one basis point. With market
        `prices`, there is also each bond's `clean_price` and `spread`.

        Parameters
        ----------
        source : PriceSource or callable
            What gives the prices: a curve, an engine, a fit or a market calibration.
        risk_premium : float, default 0.0
            The market price of risk λ of a one-factor model. Below zero, it raises long yields.

        Returns
        -------
        DataFrame
            A row for each holding: its terms, price, value, duration and convexity.
        """
        table = self._table(self._source(source, risk_premium))
        columns = _COLUMNS if table["strike"].notna().any() else _BOND_COLUMNS
        return table[[*columns, *(["clean_price", "spread"] if self.prices else [])]]

    def report(
        self,
        source: PriceSource,
        shocks: Mapping[str, Any] | None = None,
        *,
        horizon: Horizon | None = None,
        level: float = 0.99,
        engine: PriceSource | None = None,
    ) -> "rfrate.BookReport":
        """The value, key rates, shocks, value at risk and positions, for `rfrate.write_report`.

        Parameters
        ----------
        source : PriceSource
            Today's prices. For a value at risk, a forecast of the whole curve or a fit.
        shocks : mapping, optional
            As for `stress`. By default `basel_shocks()`.
        horizon : int or str, optional
            That of the value at risk. Without it there is none.
        level : float
            The probability of a loss no greater than the value at risk.
        engine : PriceSource, optional
            Revalues options, as for `risk`.

        Returns
        -------
        BookReport
            The figures.
        """
        prices = with_engine(self._source(source, 0.0), engine)
        risk = None if horizon is None else self.risk(source, horizon, level=level, engine=engine)
        keys = key_maturities(prices)
        dv01 = BASIS_POINT * key_rate_changes(self, prices, keys) if risk is None else risk.dv01
        stress = self.stress(prices, basel_shocks() if shocks is None else shocks)
        positions = self._table(prices)
        return BookReport(positions, pd.Series(dv01, name="dv01"), stress, risk, self.notes)

    def __add__(self, other: "Portfolio") -> "Portfolio":
        if not isinstance(other, Portfolio):
            return NotImplemented
        books = self, other
        if len(days := sorted(self._settlements | other._settlements)) > 1:
            raise PricingError(
                f"The books settle on different days, {days[0]} and {days[-1]}. Read or make both "
                "with one settlement."
            )
        if any(overrides(book, Portfolio, "cash_flows") for book in books):
            raise PricingError(
                "A book with cash_flows of its own cannot be joined. Value it apart."
            )

        def joined(column: Callable[[Portfolio], Sequence[Any] | None]) -> list[Any] | None:
            if not any(map(column, books)):
                return None
            return [x for book in books for x in column(book) or [None] * len(book.holdings)]

        names = joined(lambda book: book.names)
        return Portfolio(
            [*self.holdings, *other.holdings],
            names=names and [name or str(count) for count, name in enumerate(names, 1)],
            prices=joined(lambda book: book.prices),
            market_values=joined(lambda book: book.market_values),
            settlement=self.settlement or other.settlement,
            places=[*self.places, *other.places] if self._places or other._places else None,
            notes=dict.fromkeys([*self.notes, *other.notes]),
        )

    def __radd__(self, other: int) -> "Portfolio":
        return (
            self if isinstance(other, int) and other == 0 else NotImplemented
        )  # `sum` starts at 0

    def __repr__(self) -> str:
        return f"Portfolio({list(self.holdings)})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_marked"}

    def _source(self, given: Source, risk_premium: float) -> PriceSource:
        source = super()._source(given, risk_premium)
        if is_another_day(self._settlement, day := source._date):
            warn(
                f"The holdings settle on {self._settlement}, but the prices are of "
                f"{day:%Y-%m-%d}. Use the yields up to the holdings' day, or read the holdings "
                f"with another {argument('settlement')}.",
                DataWarning,
            )
        return source

    def _table(self, source: PriceSource) -> pd.DataFrame:
        source._warn_if_illiquid(self._last_payment)
        book = self._on(source)
        instruments, quantities = [each for each, _ in book.holdings], book._quantities
        derivatives = book._by_unit.derivatives(source, book._spreads)
        own = [at for at, each in enumerate(instruments) if overrides(each, Instrument, "price")]
        for at in sorted({*book._apart, *own}):
            each, spread = instruments[at], book._spreads[at]
            with self._naming(at):
                derivatives[0, at] = each.price(source, spread=spread)
                derivatives[1, at] = each._derivative(source, 1, spread)[1]
                if "strike" not in each._terms():
                    derivatives[2, at] = each._derivative(source, 2, spread)[1]
        table = pd.DataFrame([each._terms() for each in instruments], columns=_COLUMNS[1:4])
        prices, slopes, bends = derivatives
        divisors = np.where(table["strike"].isna() & (prices != 0), prices, np.nan)
        accrued = [x.accrued_interest if isinstance(x, QuotedBond) else np.nan for x in instruments]
        is_priced = [each is not None for each in self.prices or [None]]
        kinds = {cls: _KIND.sub("", cls.__name__) for cls in set(map(type, instruments))}
        table = table.astype(float).assign(
            instrument=[kinds[type(each)] for each in instruments],
            quantity=quantities,
            price=prices,
            clean_price=prices - accrued,
            value=quantities * prices,
            duration=-slopes / divisors + 0.0,
            convexity=bends / divisors,
            dv01=-BASIS_POINT * quantities * slopes + 0.0,
            spread=np.where(is_priced, book._spreads, np.nan),
        )
        return table if self.names is None else table.set_axis(pd.Index(self.names, name="name"))

    def _on(self, source: PriceSource) -> Self:
        """The holdings with their fixings, and with `_spreads` in place of `prices`."""
        if not (self.prices or self._unsettled or self.market_values):
            return self
        if self._marked is None or self._marked[0] is not source:
            book = object.__new__(type(self))
            vars(book).update(
                self.__getstate__(), prices=None, market_values=None, _unsettled=False
            )
            if self._unsettled:
                book.holdings = tuple((each._on(source), size) for each, size in self.holdings)
                vars(book).pop("_by_unit", None)
            for name in ("_netted", "_note_coupons"):  # they depend on the spreads
                vars(book).pop(name, None)
            if self.prices:
                vars(book)["_spreads"] = book._spreads_for(source, self.prices)
            self._marked = source, book
            book._compare(source, self.market_values or ())
        return cast(Self, self._marked[1])

    def _compare(self, source: PriceSource, market_values: Sequence[float | None]) -> None:
        """Warn of each stated value that is not ours, with or without accrued interest."""
        gaps = {}
        for at, stated in enumerate(market_values):
            each, quantity = self.holdings[at]
            if stated is None:
                continue
            try:
                ours, slope, _ = quantity * each._derivative(source, 1, self._spreads[at])
            except PricingError:  # an option on a bare curve, which its valuation refuses
                continue
            accrued = quantity * each.accrued_interest if isinstance(each, QuotedBond) else 0.0
            gap = min(abs(stated - ours), abs(stated - ours + accrued))
            if gap > _NEAR_SHIFT * abs(slope) + _NEAR_SHARE * abs(ours):
                gaps[at] = gap, stated, ours
        if gaps:
            places, (_, stated, ours) = self.places, gaps[worst := max(gaps, key=gaps.__getitem__)]
            others = [places[at].rpartition(", ")[2] for at in gaps if at != worst]
            listed = (
                f" So do {len(others):,} more: {shorten(', '.join(others), 120)}." if others else ""
            )
            warn(
                f"{places[worst]} has a market value or yield that makes it worth {stated:,.2f}, "
                f"where the curve gives {ours:,.2f}.{listed} Check the terms and the curve. To "
                "value bonds at their market values, give their prices, or map that column to "
                f"'clean_value' or 'dirty_value' with {argument('columns')}.",
                DataWarning,
            )

    @property
    def _settlements(self) -> set[date]:
        """The days that the book and its dated holdings take for today."""
        days = [self._settlement, *(each._settles_on for each, _ in self.holdings)]
        return {day for day in days if day is not None}

    def _spreads_for(self, source: PriceSource, prices: Sequence[float | None]) -> Array:
        bonds: list[Any] = [each for each, _ in self.holdings]
        priced = [at for at, price in enumerate(prices) if price is not None]
        full = np.full(len(prices), np.nan)
        full[priced] = [prices[at] + bonds[at].accrued_interest for at in priced]
        spreads = np.where(np.isnan(full), 0.0, self._by_unit.spreads_for(source, full))
        for at in set(priced).intersection(self._apart):
            with self._naming(at), warnings.catch_warnings(action="ignore", category=DataWarning):
                spreads[at] = bonds[at].option_adjusted_spread(source, full[at])
        if (is_lost := ~(np.abs(spreads) < 1)).any():
            with self._naming(at := int(is_lost.argmax())):
                raise PricingError(
                    f"No spread gives a price of {prices[at]:g}. Give the price in the units of "
                    "the face."
                )
        odd = np.flatnonzero((spreads <= LOWEST_USUAL_SPREAD) | (spreads >= HIGHEST_USUAL_RATE))
        for at in odd[:1].tolist():
            warn_of_spread(spreads[at], prices[at] or 0.0, more_like_it(len(odd) - 1))
        return spreads

    @cached_property
    def _unsettled(self) -> bool:
        return any(type(each)._on is not Instrument._on for each, _ in self.holdings)

    @cached_property
    def _spreads(self) -> Array:
        return np.zeros(len(self.holdings))

    @cached_property
    def _quantities(self) -> Array:
        return np.array([quantity for _, quantity in self.holdings])

    @cached_property
    def _apart(self) -> list[int]:
        """The holdings that are priced one by one, and not by their payments alone."""
        kinds = (type(each)._value for each, _ in self.holdings)
        return [at for at, value in enumerate(kinds) if value is not CashFlows._value]

    @cached_property
    def _by_unit(self) -> Payments:
        return Payments.of([each for each, _ in self.holdings])

    @cached_property
    def _netted(self) -> tuple[Array, Array]:
        return self._by_unit.netted(self._quantities, self._spreads, 0.0)

    @cached_property
    def _last_payment(self) -> float:  # type: ignore[override]
        return max(each._last_payment for each, _ in self.holdings)

    @property
    def _resets(self) -> Resets:
        resets = (each._resets for each, _ in self.holdings)
        return Resets.joined(
            (each, quantity * np.exp(-spread * each.payments))
            for each, quantity, spread in zip(resets, self._quantities, self._spreads, strict=True)
        )

    @cached_property
    def _note_coupons(self) -> Resets:  # type: ignore[override]
        return Resets.joined(
            (coupons, quantity * np.exp(-spread * coupons.payments))
            for (each, quantity), spread in zip(self.holdings, self._spreads, strict=True)
            if len((coupons := each._note_coupons).payments)
        )

    @property
    def _optional_parts(self) -> list[tuple[Instrument, float, float]]:
        apart = ((*self.holdings[at], self._spreads[at]) for at in self._apart)
        return [each for each in apart if each[0]._optional_parts]

    def _require_fixed_payments(self) -> None:
        for at in self._apart:
            with self._naming(at):
                self.holdings[at][0]._require_fixed_payments()

    def _flows(self, elapsed: float = 0.0) -> tuple[Array, Array]:
        if overrides(self, Portfolio, "cash_flows"):
            return self._payments
        if elapsed and self._spreads.any():
            return self._by_unit.netted(self._quantities, self._spreads, elapsed)
        return self._netted

    def _value(self, source: PriceSource, spread: Spread) -> float:
        times, amounts = self._together()
        total = (amounts * source.discount(times) * spread(times)).sum() if len(times) else 0.0
        for at in self._apart:
            (each, quantity), held = self.holdings[at], self._spreads[at]
            total += quantity * each._value(source, _widened(spread, held) if held else spread)
        return total

    def _derivative(self, source: PriceSource, order: int, spread: float = 0.0) -> Array:
        (times, amounts), total = self._together(), np.zeros(3)
        if len(times):
            values = amounts * source.discount(times)
            total += values.sum(), values @ (-times) ** order, np.abs(values).sum()
        for at in self._apart:
            each, size = self.holdings[at]
            total += each._derivative(source, order, self._spreads[at]) * [size, size, abs(size)]
        return total

    def _together(self) -> tuple[Array, Array]:
        """The net payments of the holdings that are not priced apart."""
        if not self._apart:
            return self._flows()
        quantities = self._quantities.copy()
        quantities[self._apart] = 0.0
        times, amounts = self._by_unit.netted(quantities, self._spreads, 0.0)
        return times[amounts != 0], amounts[amounts != 0]

    def _one_each(self, name: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(values) != len(self.holdings):
            raise PricingError(
                f"There are {len(values)} {name} for {len(self.holdings)} holdings. Give one each."
            )
        return values

    @contextmanager
    def _naming(self, at: int) -> Iterator[None]:
        """Within it, an error says which holding it is of."""
        try:
            yield
        except PricingError as error:
            if (labels := self._places or self.names) is None:
                raise
            raise PricingError(f"{labels[at]}: {error}") from None


def _widened(spread: Spread, held: float) -> Spread:
    return lambda years: spread(years) * np.exp(-held * years)


def _checked_price(instrument: Instrument, price: float | None) -> float | None:
    if price is None:
        return None
    if not isinstance(instrument, QuotedBond):
        raise PricingError(f"Only a bond takes a market price. Give None for {instrument!r}.")
    warn_of_price_per_100(
        "The price", check_number("price", price, positive=True), instrument._face
    )
    return float(price)


def _holding(item: Any) -> tuple[Instrument, float]:
    match item:
        case Portfolio() | (Portfolio(), _):
            raise PricingError("A portfolio cannot hold another. Join them with +.")
        case Instrument():
            return item, 1.0
        case (Instrument() as instrument, quantity):
            return instrument, check_number("quantity", quantity)
    raise PricingError(
        f"A holding is an instrument, such as a Bond, or a (Bond, quantity) pair, not {item!r}."
    )
