"""A whole file, from which series are read."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from rfrate.core.checks import check_choice
from rfrate.core.wording import argument
from rfrate.data.date_index import as_date
from rfrate.data.tables import words
from rfrate.data.tables.columns import Column, list_columns
from rfrate.data.tables.curves import conventions, of_kind, select_curve
from rfrate.data.tables.grid import Grid
from rfrate.data.tables.large import read_large
from rfrate.data.tables.layout import Table, find_tables
from rfrate.data.tables.selection import matching, maturity_of, select_column
from rfrate.data.tables.series import SeriesReader, Span
from rfrate.data.tables.sources import Source, load_grids, opened
from rfrate.data.tables.written import written_conventions, written_series
from rfrate.errors import CurveNotHistory, ReadError, SettingError


class Document:
    """The series in a source, found in one pass over it.

    The options are those of `read_rates`. Values outside `span` are not counted as skipped.
    `is_curve` lets a first column of rising numbers pass for maturities without a heading.
    `by_date` reads a curve by its maturity dates, even where it has tenors too.
    """

    def __init__(
        self,
        source: Source,
        *,
        dayfirst: bool | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        span: Span = (None, None),
        is_curve: bool = False,
        by_date: bool = False,
    ) -> None:
        if dayfirst not in (None, True, False):
            raise SettingError(f"dayfirst must be True, False or None, not {dayfirst!r}.")
        if decimal is not None:
            check_choice("decimal mark", decimal, (".", ","))
        self._reader = SeriesReader(dayfirst, decimal, span)
        with opened(source, encoding) as (file, self._where, encoding):
            table = read_large(file, self._where, encoding, decimal) if sheet is None else None
            grids = [table.body] if table else load_grids(file, self._where, encoding, sheet)
        if len(grids) == 1:
            self._where = grids[0].where
        find = partial(find_tables, is_curve=is_curve, by_date=by_date)
        found = _columns(grids, find if table is None else lambda _: [table], self._where)
        self._columns, self._curves = found

    def rates(self, column: str | None) -> pd.Series:
        """The series that `column` names, or the only one."""
        wanted = None if column is None else str(column)
        is_curve = wanted and matching(self._curves, wanted) and not matching(self._columns, wanted)
        if is_curve or not self._columns:
            raise CurveNotHistory(
                f"{self._where} has maturities down its rows: it is one date's yield curve, not a "
                f"history of rates. Read it with {argument('read_curve()')}, and "
                f"{argument('series')} if it has several."
            )
        rates = self._reader.read(select_column(self._columns, wanted, self._where))
        if _runs_into_the_future(rates.index):
            raise CurveNotHistory(
                f"{self._where} runs to {rates.index[-1]:%Y-%m-%d}, so it is no history of rates. "
                f"If it is one curve by maturity date, read it with {argument('read_curve()')} "
                f"and {argument('as_of')}."
            )
        return rates

    def curve(
        self,
        columns: Sequence[str] | None,
        series: str | None = None,
        quotes: str | None = None,
        as_of: Any = None,
    ) -> pd.DataFrame:
        """The yields by date and maturity. `series` and `quotes` choose among several curves."""
        series = series or written_series(self._curves or self._columns)
        history = [c for c in self._columns if c.is_rate and maturity_of(c).years]
        curves = self._curves if series and matching(self._curves, series) else self._likely_curves
        if curves and (not history or (series and matching(curves, series))):
            chosen = [select_column(of_kind(curves, quotes), series, self._where, "series")]
            curve = self._reader.read_terms(chosen[0], columns)
            curve.attrs |= written_conventions(self._curves, chosen[0], self._reader.by_maturity)
        elif not history and (as_of is not None or self._is_by_maturity_date()):
            chosen = [select_column(of_kind(self._columns, quotes), series, self._where, "series")]
            curve = self._by_maturity_date(self._reader.read(chosen[0]), as_of, columns)
        else:
            chosen = select_curve(self._columns, columns, series, quotes, self._where)
            if chosen[0].table.date_column is None and len(chosen[0].rows) > 1:
                raise ReadError(
                    f"{self._where} has no dates. A yield curve needs a column of them."
                )
            curve = self._reader.read_together(chosen)
        curve.attrs |= conventions(chosen, self._where)
        if as_of is not None:
            day = pd.DatetimeIndex([_day(as_of)], name="date")
            if isinstance(curve.index, pd.DatetimeIndex) and list(curve.index) != list(day):
                raise ReadError(
                    f"{self._where} has dates of its own. Leave out {argument('as_of')}."
                )
            curve.index = day
        return curve

    @property
    def _likely_curves(self) -> list[Column]:
        """The columns beside maturities. Those of a list of trades count only if they are all."""
        curves = [
            column
            for column in self._curves
            if not any(words.names_trade_term(each.name) for each in column.table.headings)
        ]
        return curves if curves or self._columns else self._curves

    def _is_by_maturity_date(self) -> bool:
        dated = [
            each for each in self._columns if each.is_rate and each.table.date_column is not None
        ]
        return bool(dated) and _runs_into_the_future(self._reader.read(dated[0]).index)

    def _by_maturity_date(self, quotes: pd.Series, as_of: Any, wanted: Any) -> pd.DataFrame:
        """One curve, whose maturities are labelled by their days, of which a year has 365."""
        if as_of is None or wanted is not None or not isinstance(quotes.index, pd.DatetimeIndex):
            raise ReadError(
                f"{self._where} has no column of maturities such as '3 Mo'. If it lists one curve "
                f"by maturity date, give the curve's own day with {argument('as_of')}, and no "
                "columns=."
            )
        days = (quotes.index.normalize() - _day(as_of)).days
        if days[0] < 0 or days[-1] == 0:
            raise ReadError(
                f"{self._where} has the maturity {quotes.index[0]:%Y-%m-%d}, which is not after "
                f"as_of, {_day(as_of):%Y-%m-%d}. Check that day."
            )
        curve = pd.DataFrame([quotes[days > 0].to_numpy()], columns=[f"{n}D" for n in days if n])
        curve.attrs = dict(quotes.attrs)
        return curve


def _day(as_of: Any) -> pd.Timestamp:
    if (day := as_date(as_of)) is None:
        raise SettingError(f"as_of must be a date, such as '2024-12-31', not {as_of!r}.")
    return day.tz_localize(None).normalize()


def _runs_into_the_future(dates: pd.Index) -> bool:
    """Whether the dates end years from now, and are too sparse for a simulated history."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return False
    is_sparse = (dates[-1] - dates[-2]).days >= 28
    return is_sparse and dates[-1] > pd.Timestamp.today() + pd.DateOffset(years=2)


def _columns(
    grids: list[Grid], find: Callable[[Grid], list[Table]], where: str
) -> tuple[list[Column], list[Column]]:
    """The histories and the one-date curves of every sheet that is no cover or page of notes."""
    columns: list[Column] = []
    faults = []
    for grid in grids:
        try:
            columns += [column for table in find(grid) for column in list_columns(table)]
        except ReadError as fault:
            faults.append((len(grid.cells), fault))
    rates = [column for column in columns if column.is_rate]
    curves = [column for column in rates if column.table.term_column is not None]
    dated = [column for column in rates if column.table.date_column is not None]
    longest = max((len(column.rows) for column in dated or rates), default=0)
    for size, error in faults:
        if not (dated or curves) or size > longest:
            raise error
    if not rates:
        raise _no_rates(grids, where)
    sheets = {c.table.body.sheet for c in dated or rates if len(c.rows) >= min(longest, 3)}
    sheets -= {column.table.body.sheet for column in curves}
    return [column for column in columns if column.table.body.sheet in sheets], curves


def _no_rates(grids: list[Grid], where: str) -> ReadError:
    rows = [(grid, row) for grid in grids for row in (grid.cells != "").any(axis=1).nonzero()[0]]
    if not rows:
        return ReadError(f"{where} is empty. Download or export it again.")
    grid, row = rows[min(len(rows) // 2, len(rows) - 1)]
    text = (grid.separator or " ").join(grid.cells[row]).strip()
    return ReadError(
        f"{where} has no column of numbers: {grid.line(row)} reads {words.shorten(text)}. "
        "The reader needs rates, with or without a column of dates."
    )
