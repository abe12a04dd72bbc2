"""A large, plain text file: its layout from a sample of lines, and its body by pandas' parser.

Plain means one table, a line to a row, with a date in every row or in none. Any other file, and
any with a fault in its layout, is left to the cell-by-cell reader, which names the fault.
"""

import io
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from rfrate.core.arrays import Array
from rfrate.core.threads import thread_count
from rfrate.data.tables import words
from rfrate.data.tables.decoding import decode
from rfrate.data.tables.delimited import INVISIBLE, SPACES, split_text
from rfrate.data.tables.grid import Cells, Grid, spread
from rfrate.data.tables.layout import Table, find_tables
from rfrate.data.tables.limits import check_shape
from rfrate.data.tables.numbers import is_missing, is_number
from rfrate.data.tables.spellings import PERIODS
from rfrate.errors import ReadError

SMALLEST_BYTES = 200_000
_END_BYTES = 20_000  # of the file's start and of its end, which hold the header and the footer
_BLOCK_BYTES = 1 << 22
_MOST_THREADS = 4
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
# The type for text of any width. From pandas 3, "category" may turn its cells into numbers.
_ANY_TEXT = "category" if _PANDAS < (3, 0) else "object"
_LONG_NUMBER = re.compile(r"[\d.,]{16}")
_USUAL_MARKS = {"", ".", "-", "NA", "N/A", "n/a", "#N/A", "ND", "NaN", "nan", "null"}


@dataclass(frozen=True)
class LargeGrid(Grid):
    """A body that is held by column, plain numbers as floats. Its `cells` are only a sample."""

    columns: dict[int, Any] = field(default_factory=dict)

    def text(self, column: int) -> Cells:
        if column not in self._texts:
            values = self.columns[column]
            self._texts[column] = values if isinstance(values, Cells) else _as_text(values)
        return self._texts[column]

    def numbers(self, column: int) -> Array | None:
        return None if isinstance(self.columns[column], Cells) else self.columns[column]


def read_large(
    file: IO[bytes], where: str, encoding: str | None, decimal: str | None
) -> Table | None:
    """The table in a large and plain file, or None."""
    if b"\0" in file.read(1000) or (size := file.seek(0, io.SEEK_END)) < SMALLEST_BYTES:
        return None
    head, lines = _sample(file, size)
    if any(b"\r" in line.removesuffix(b"\r\n") for line in lines):
        return None
    try:
        grid = split_text(decode(b"".join(lines), encoding, where), where)
        tables = find_tables(grid)
    except ReadError:
        return None
    if len(tables) != 1 or grid.separator == SPACES or not _is_verbatim(tables[0].body, grid, head):
        return None
    table = tables[0]
    first, last = table.body.row_numbers[[0, -1]]
    start, stop = sum(map(len, lines[: first - 1])), size - sum(map(len, lines[last:]))
    try:
        columns, rows = _parse(partial(_blocks, file, start, stop, grid), table, decimal, encoding)
    except ValueError:
        return None
    row_numbers = np.arange(first, first + rows, dtype=np.int32)
    body = LargeGrid(where, table.body.cells, row_numbers, grid.column_numbers, columns=columns)
    # The footer's rows were numbered as the sample has them.
    strays = table.strays.row_numbers
    strays = np.where(strays > last, strays - last + row_numbers[-1], strays)
    table = replace(table, body=body, strays=replace(table.strays, row_numbers=strays))
    return table if _is_plain(table) else None


def _sample(file: IO[bytes], size: int) -> tuple[int, list[bytes]]:
    """Lines from the start, from throughout and from the end; and how many are from the start."""
    file.seek(0)
    lines = file.readlines(_END_BYTES) + [file.readline() for _ in range(8)]
    head, end = len(lines), size - max(_END_BYTES, 4 * len(lines[-1]))
    for offset in [*range(file.tell(), end, size // 16), end]:
        if offset >= file.tell():
            file.seek(offset)
            file.readline()
            lines.append(file.readline())
    return head, lines + file.readlines()


def _is_verbatim(body: Grid, grid: Grid, head: int) -> bool:
    """Whether the body is an unbroken run of the sample's lines, as they stand."""
    first, last = body.row_numbers[[0, -1]]
    lines = grid.cells[(first <= grid.row_numbers) & (grid.row_numbers <= last)]
    is_whole = first < head - 3 and last > head + 17 and len(lines) == last - first + 1
    return is_whole and not body.turned and np.array_equal(body.cells, lines)


def _blocks(file: IO[bytes], start: int, stop: int, grid: Grid) -> Iterator[tuple[bytes, int]]:
    """Runs of whole lines, and their counts. Each line must be one row, no wider than `grid`."""
    separator, width = grid.separator.encode(), grid.cells.shape[1]
    not_structure = bytes(set(range(256)) - {*separator, *b'"\r\n\0'})
    total = 0
    file.seek(start)
    # pandas spends some time on each column of each block.
    while block := file.read(
        min(max(_BLOCK_BYTES, _BLOCK_BYTES * width // 400), stop - file.tell())
    ):
        block += b"" if block.endswith(b"\n") else file.readline()
        skeleton = block.translate(None, not_structure)
        has_bare_return = b"\r" in skeleton and skeleton.count(b"\r") != block.count(b"\r\n")
        if b'"' in skeleton:
            skeleton = re.sub(rb'"[^"\n]*"', b"", skeleton.replace(b'""', b""))
        if has_bare_return or any(fault in skeleton for fault in (b'"', b"\0", separator * width)):
            raise ValueError("a line is not a row")
        rows = skeleton.count(b"\n") + (not block.endswith(b"\n"))
        check_shape(grid.where, total := total + rows, width)
        yield block, rows


def _parse(
    blocks: Callable[[], Iterator[tuple[bytes, int]]],
    table: Table,
    decimal: str | None,
    encoding: str | None,
) -> tuple[dict[int, Any], int]:
    """Each column, as floats if its cells are all plain numbers or missing; and their length."""
    options = _dialect(table, decimal) | {"encoding": encoding}
    marks = _USUAL_MARKS.union(filter(is_missing, set(spread(table.body.cells.ravel(), 2000))))
    marks |= {f" {mark}" for mark in marks}

    def read(types: dict[int, str | None], lines: tuple[bytes, int]) -> dict[int, Any]:
        block, rows = lines
        frame = pd.read_csv(
            io.BytesIO(block),
            usecols=[*types],
            dtype={position: kind for position, kind in types.items() if kind},
            na_values={position: marks for position, kind in types.items() if not kind},
            skipinitialspace=b'"' in block,  # it takes pandas off its quickest path
            **options,
        )
        if len(frame) != rows:
            raise ValueError("a line is not a row")
        return {position: values.values for position, values in frame.items()}

    def read_all(types: dict[int, str | None]) -> dict[int, list[Any]]:
        with ThreadPoolExecutor(min(thread_count(), _MOST_THREADS)) as pool:
            parts = list(pool.map(partial(read, types), blocks()))
        return {position: [part[position] for part in parts] for position in types}

    positions = sorted(set(range(table.body.cells.shape[1])) - set(table.side_columns))
    types = {position: _text_type(table, position) for position in positions}
    columns: dict[int, Any] = read_all(types)
    rows = sum(map(len, columns[positions[0]]))
    if odd := [c for c in types if not all(_is_sound(part, types[c]) for part in columns[c])]:
        types |= dict.fromkeys(odd, _ANY_TEXT)
        columns |= read_all({position: types[position] for position in odd})
    for position, kind in types.items():
        if kind == "category":
            columns[position] = union_categoricals(columns[position])
        else:
            columns[position] = np.concatenate(columns[position], dtype=kind or float)
        if kind:
            columns[position] = _as_text(columns[position], position == table.date_column)
    return columns, rows


def _dialect(table: Table, decimal: str | None) -> dict[str, Any]:
    """The options with which pandas splits and converts as the cell-by-cell reader does."""
    cells, separator = table.body.cells, table.body.separator
    has_commas = any("," in cell and is_number(cell) for cell in spread(cells.ravel(), 5000))
    # Before pandas 3.1, the default conversion may be out in the last place beyond 15 digits.
    is_rough = _PANDAS < (3, 1) and _LONG_NUMBER.search(" ".join(cells.flat))
    return ({"float_precision": "round_trip"} if is_rough else {}) | {
        "sep": separator,
        "names": range(cells.shape[1]),
        "decimal": decimal or ("," if has_commas and separator != "," else "."),
        "keep_default_na": False,
        "skip_blank_lines": table.date_column is not None,
        "low_memory": False,
    }


def _text_type(table: Table, position: int) -> str | None:
    """The type in which to hold a column of text; None for one that seems to hold rates."""
    cells, name = table.body.cells[:, position], table.headings[position].name
    is_key = position == table.date_column or words.is_numbered_key(name)
    if not is_key and all(is_number(cell) or is_missing(cell) for cell in cells[[0, -1]]):
        return None
    # Bytes of a fixed width cost far less than an object a cell, into which pandas 2 turns them.
    if _PANDAS < (3, 0):
        return "object" if position == table.date_column else "category"
    width = max(len(cell.encode()) for cell in cells) // 8 * 8 + 8
    return f"S{width}" if width <= 32 else _ANY_TEXT


def _is_sound(values: Any, text_type: str | None) -> bool:
    """Whether no text was cut short; or all came out as numbers, none infinite or like -999."""
    if text_type:
        return values.dtype.kind != "S" or not values[:, None].view(np.uint8)[:, -1].any()
    return values.dtype.kind in "if" and not ((values <= -99) | (values == np.inf)).any()


def _as_text(values: Any, are_dates: bool = False) -> Cells:
    if values.dtype.kind == "S":
        codes, spellings = _factorized_bytes(values)
        if are_dates and spellings.view(np.uint8).max() < 128:
            # There may be as many dates as rows, so they stay out of Python.
            width = max(np.strings.str_len(spellings).max(), 1)
            characters = np.strings.strip(spellings)[:, None].view(np.uint8)[:, :width]
            return Cells(codes, characters.astype(np.uint32).view(f"U{width}").ravel())
        cells = [cell.decode() for cell in spellings]
    else:
        codes, cells = pd.factorize(values, use_na_sentinel=values.dtype != float, size_hint=1024)
        if values.dtype == float:
            cells = ["" if np.isnan(n) else repr(n).removesuffix(".0") for n in cells.tolist()]
    same, spellings = pd.factorize(np.array([INVISIBLE.sub("", c).strip() for c in cells], object))
    return Cells(same.astype(np.min_scalar_type(-len(same) - 1))[codes], spellings)


def _factorized_bytes(values: Array) -> tuple[Array, Array]:
    """As `pandas.factorize`, which takes numbers: so eight bytes at a time, and a run as one."""
    if all((part[1:] > part[:-1]).all() for part in (values[:99], values)):
        return np.arange(len(values), dtype=np.int32), values
    parts = values[:, None].view(np.uint64).T
    starts = np.flatnonzero(np.r_[True, np.any([part[1:] != part[:-1] for part in parts], axis=0)])
    runs = slice(None) if 2 * len(starts) > len(values) else starts
    codes, *others = (pd.factorize(part[runs], size_hint=1024)[0] for part in parts)
    for more in others:
        codes = pd.factorize(codes * (more.max() + 1) + more, size_hint=1024)[0]
    highest = np.maximum.accumulate(codes)
    spellings = values[runs][np.r_[True, highest[1:] > highest[:-1]]]
    if runs is starts:
        return np.repeat(codes.astype(np.int32), np.diff(starts, append=len(values))), spellings
    return codes.astype(np.int32), spellings


def _is_plain(table: Table) -> bool:
    """Whether all rows are dated alike, and no cell stands in a column that seemed unused."""
    body = table.body
    for position in np.flatnonzero((body.cells == "").all(axis=0)).tolist():
        if not table.headings[position].labels and body.text(position).spellings.any():
            return False
    if table.date_column is None:
        return table.term_column is None
    periods, months = table.date_fields["period"], table.date_fields["month"]
    has_labels = PERIODS[periods[0]] == "month" and months.max() > 12
    return bool(periods.min() == periods.max() > 0) and not has_labels
