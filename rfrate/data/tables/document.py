"""A whole file, from which series are read."""

from collections.abc import Sequence

import pandas as pd

from rfrate.checks import check_choice
from rfrate.data.tables.columns import Column, list_columns
from rfrate.data.tables.grid import Grid
from rfrate.data.tables.layout import find_tables
from rfrate.data.tables.selection import select_column, select_curve
from rfrate.data.tables.series import SeriesReader
from rfrate.data.tables.sources import Source, load_grids
from rfrate.data.tables.words import shorten
from rfrate.errors import ReadError, SettingError


class Document:
    """The series in a source, found in one pass over it. The options are those of `read_rates`."""

    def __init__(
        self,
        source: Source,
        *,
        dayfirst: bool | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
    ) -> None:
        if dayfirst not in (None, True, False):
            raise SettingError(f"dayfirst must be True, False or None, not {dayfirst!r}.")
        if decimal is not None:
            check_choice("decimal mark", decimal, (".", ","))
        self._reader = SeriesReader(dayfirst, decimal)
        grids = load_grids(source, encoding, sheet)
        self._where = grids[0].where
        if len(grids) > 1:
            self._where = self._where.removesuffix(f", sheet {grids[0].sheet!r}")
        self._columns = _columns(grids, self._where)

    def rates(self, column: str | None) -> pd.Series:
        """The series that `column` names, or the only one."""
        wanted = None if column is None else str(column)
        return self._reader.read(select_column(self._columns, wanted, self._where))

    def curve(self, columns: Sequence[str] | None) -> pd.DataFrame:
        """The series that have a maturity, side by side."""
        chosen = select_curve(self._columns, columns, self._where)
        if chosen[0].table.date_column is None:
            raise ReadError(f"{self._where} has no dates. A yield curve needs a column of them.")
        series = [self._reader.read(column) for column in chosen]
        units = {one.attrs["units"] for one in series if "units" in one.attrs}
        if len(units) > 1:
            raise ReadError(f"{self._where} mixes percent and decimals. Convert one of them.")
        curve = pd.concat(series, axis=1, sort=True)
        curve.index.freq = None
        curve.attrs = {
            name: sum(one.attrs[name] for one in series) for name in ("skipped", "repeated")
        }
        if units:
            curve.attrs["units"] = units.pop()
        return curve


def _columns(grids: list[Grid], where: str) -> list[Column]:
    """The series of every sheet that holds data, and not a cover, notes or definitions."""
    columns: list[Column] = []
    faults = []
    for grid in grids:
        try:
            columns += [column for table in find_tables(grid) for column in list_columns(table)]
        except ReadError as fault:
            faults.append((len(grid.cells), fault))
    rates = [column for column in columns if column.is_rate]
    dated = [column for column in rates if column.table.date_column is not None]
    longest = max((len(column.rows) for column in dated or rates), default=0)
    for size, error in faults:
        if not dated or size > longest:
            raise error
    if not rates:
        raise _no_rates(grids, where)
    sheets = {c.table.body.sheet for c in dated or rates if len(c.rows) >= min(longest, 3)}
    return [column for column in columns if column.table.body.sheet in sheets]


def _no_rates(grids: list[Grid], where: str) -> ReadError:
    rows = [(grid, row) for grid in grids for row in (grid.cells != "").any(axis=1).nonzero()[0]]
    if not rows:
        return ReadError(f"{where} is empty. Download or export it again.")
    grid, row = rows[min(len(rows) // 2, len(rows) - 1)]
    text = (grid.separator or " ").join(grid.cells[row]).strip()
    return ReadError(
        f"{where} has no column of numbers: {grid.line(row)} reads {shorten(text)}. "
        "The reader needs rates, with or without a column of dates."
    )
