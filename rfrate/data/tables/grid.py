"""A sheet of text cells that remembers where each came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.data.tables.limits import check_shape


class Cells(NamedTuple):
    """A column of text: its different spellings as they first come, and each row's among them."""

    codes: Array
    spellings: Array

    def take(self, rows: Array) -> "Cells":
        """The column in the given rows."""
        codes, used = pd.factorize(self.codes[rows])
        return Cells(codes, self.spellings[used])

    def passing(self, test: Callable[[str], object]) -> Array:
        """Which rows pass `test`, which sees each spelling once."""
        return np.array([bool(test(cell)) for cell in self.spellings], dtype=bool)[self.codes]

    def at(self, row: int | np.integer) -> str:
        """One row's text."""
        return self.spellings[self.codes[row]]


@dataclass(frozen=True)
class Grid:
    """The rows of a file or sheet, padded to one width.

    Attributes
    ----------
    where : the file, and the sheet if it has several, as messages name it.
    cells : a 2-D array of stripped strings.
    row_numbers, column_numbers : the place in the file of each row and column, from 1.
    separator : what stood between the cells of a text file; "" for a workbook.
    ragged : whether the rows of a text file had different numbers of cells.
    hides_percent : whether cells may be shown in percent without our knowing, as in xls files.
    turned : whether rows and columns were swapped, because the dates ran across the file.
    sheet : the sheet's name, if the file has several.
    """

    where: str
    cells: Array
    row_numbers: Array
    column_numbers: Array
    separator: str = ""
    ragged: bool = False
    hides_percent: bool = False
    turned: bool = False
    sheet: str = ""

    def take(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Grid":
        """The part in the given rows and columns."""
        return replace(
            self,
            cells=self.cells[rows][:, columns],
            row_numbers=self.row_numbers[rows],
            column_numbers=self.column_numbers[columns],
        )

    def turn(self) -> "Grid":
        """The grid with its rows as columns."""
        return replace(
            self,
            cells=self.cells.T,
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            ragged=False,
            turned=True,
        )

    def text(self, column: int) -> Cells:
        """One column, from the first row to the last."""
        if column not in self._texts:
            self._texts[column] = Cells(*pd.factorize(self.cells[:, column]))
        return self._texts[column]

    def numbers(self, column: int) -> Array | None:
        """One column as floats, if it is held so."""
        return None

    @cached_property
    def _texts(self) -> dict[int, Cells]:
        return {}

    def line(self, row: int | np.integer) -> str:
        """What the file calls one of the grid's rows."""
        return f"{'column' if self.turned else 'row'} {self.row_numbers[row]}"

    def place(self, row: int | np.integer) -> str:
        """The file and the row, to open a message."""
        return f"{self.where}, {self.line(row)}"


def make_grid(
    where: str, rows: Sequence[Sequence[str]], row_numbers: Sequence[int], separator: str = ""
) -> Grid:
    """A grid of `rows`, which may be ragged."""
    lengths = {len(row) for row in rows if any(row)}
    width = max(map(len, rows), default=0)
    check_shape(where, len(rows), width)
    padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
    cells = np.array(padded, dtype=object).reshape(len(rows), width)
    columns = np.arange(1, width + 1)
    return Grid(where, cells, np.array(row_numbers), columns, separator, len(lengths) > 1)


def where_true(test: Callable[[str], object], cells: Array) -> Array:
    """Which of a row or column of cells pass `test`, which sees each spelling once."""
    return Cells(*pd.factorize(cells)).passing(test)


def spread(items: Any, size: int = 60) -> Any:
    """At most about `size` of `items`, evenly spaced: enough to tell what kind they are."""
    return items[:: len(items) // size + 1]


def mostly(test: Callable[[str], object], cells: Array) -> bool:
    """Whether at least half of the filled cells pass `test`, judged from a sample."""
    sample = spread(cells[cells != ""])
    return 2 * sum(bool(test(cell)) for cell in sample) >= max(len(sample), 1)
