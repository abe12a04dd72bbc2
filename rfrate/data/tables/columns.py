"""The series that a table offers: one a column, or in a long table one for each name in it."""

from dataclasses import dataclass
from functools import reduce
from itertools import filterfalse, islice

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.grid import Grid, mostly
from rfrate.data.tables.headers import PART_SEPARATOR
from rfrate.data.tables.layout import Table
from rfrate.data.tables.numbers import is_missing, is_number
from rfrate.errors import ReadError

# More distinguishing columns than any statistical office uses.
_MOST_KEYS = 100


@dataclass(frozen=True, eq=False)
class Column:
    """One series that could be read.

    Attributes
    ----------
    table, position, rows : where its cells are in the table's body.
    name : what it is called.
    labels : all that the header and, in a long table, its own rows say of it.
    groups : its header labels, with those that may span it from the left.
    is_rate : false for text, volumes, counters and empty columns, which are read only by name.
    is_main : whether it is the value itself, as Close is beside Open, High and Low.
    """

    table: Table
    position: int
    rows: Array
    name: str
    labels: tuple[str, ...]
    groups: tuple[str, ...]
    is_rate: bool
    is_main: bool

    @property
    def spellings(self) -> Array:
        """Its different cells, unless they are all plain numbers that are held as such."""
        if self.table.body.numbers(self.position) is not None:
            return np.array([], dtype=object)
        return self.table.body.text(self.position).take(self.rows).spellings


def list_columns(table: Table) -> list[Column]:
    """Every series in the table."""
    body = table.body
    indexes = (table.date_column, table.term_column, *table.side_columns)
    others = [c for c in range(len(body.column_numbers)) if c not in indexes]
    numeric = [c for c in others if _holds_values(table, c)]
    if not numeric and table.date_column is not None:
        numeric = [c for c in others if _has_number(body, c).any()]
    numeric = [c for c in numeric if words.is_observation(table.headings[c].name)] or numeric
    descriptive = sorted(set(others) - set(numeric))
    if table.date_column is None and table.term_column is None:
        _check_no_unread_dates(table, others)
    rates = {c for c in numeric if _may_be_rate(table, c)} or set(numeric)
    keys = _key_columns(table, descriptive)
    has_number = {c: _has_number(body, c) for c in rates if keys}
    everything = np.arange(len(body.row_numbers), dtype=np.int32)
    columns = []
    for rows in _series_rows(body, keys) if keys else [everything]:
        key = PART_SEPARATOR.join(filter(None, (_key_name(table, rows[0], c) for c in keys)))
        shared = _shared_labels(table, rows, descriptive)
        for position in numeric:
            is_rate = position in rates and (not keys or bool(has_number[position][rows].any()))
            columns.append(_column(table, position, rows, key, shared, is_rate, len(rates) == 1))
    named = [c for c in descriptive if table.headings[c].name]
    return columns + [_column(table, c, everything, "", (), False, False) for c in named]


def _has_number(body: Grid, position: int) -> Array:
    numbers = body.numbers(position)
    return body.text(position).passing(is_number) if numbers is None else ~np.isnan(numbers)


def _column(
    table: Table,
    position: int,
    rows: Array,
    key: str,
    shared: tuple[str, ...],
    is_rate: bool,
    only_rate: bool,
) -> Column:
    heading = table.headings[position]
    own = heading.name or _default_name(table, position, only_rate and is_rate)
    is_main = is_rate and (only_rate or any(map(words.is_main_value, heading.labels)))
    name = own if not key else key if is_rate and only_rate else key + PART_SEPARATOR + own
    labels = (*(heading.labels or (own,)), *shared)
    return Column(table, position, rows, name, labels, heading.groups, is_rate, is_main)


def _default_name(table: Table, position: int, only_rate: bool) -> str:
    kind = "row" if table.body.turned else "column"
    return "rate" if only_rate else f"{kind} {table.body.column_numbers[position]}"


def _holds_values(table: Table, position: int) -> bool:
    if table.body.numbers(position) is not None:
        return bool(_has_number(table.body, position).any())
    spellings = table.body.text(position).spellings
    if words.is_numbered_key(table.headings[position].name) and table.date_column is not None:
        dates = table.body.text(table.date_column)
        if len(spellings) == 1 or len(dates.spellings) < len(dates.codes):
            return False
    # The first few hundred spellings tell a column of numbers from one of text.
    return mostly(is_number, np.array([*islice(filterfalse(is_missing, spellings), 200)], object))


def _may_be_rate(table: Table, position: int) -> bool:
    name, cells = table.headings[position].name, table.body.cells[:, position]
    if words.names_quantity(name) and not ("rate" in name.lower() and len(name.split()) > 3):
        return False
    if words.is_time_unit(name):
        return False
    # A footnote's number is whole; the yield of a Treasury note is not.
    is_aside = (
        words.names_annotation(name) or words.is_date_part(name) or words.is_numbered_key(name)
    )
    if is_aside and all(cell.isdigit() or not is_number(cell) for cell in set(cells)):
        return False
    return not (words.is_counter(name) and _counts_up(table.body, position))


def _counts_up(body: Grid, position: int) -> bool:
    """Whether the cells rise in equal steps from 0 or 1, or by one, as row numbers and times do."""
    numbers, cells = body.numbers(position), body.cells[:, position]
    try:
        numbers = cells[cells != ""].astype(float) if numbers is None else numbers
    except ValueError:
        return False
    if len(numbers) < 2 or not np.isfinite(numbers).all():
        return False
    steps = np.diff(numbers)
    whole = bool((numbers % 1 == 0).all() and (np.abs(steps) == 1).all())
    return whole or bool(numbers[0] == 0 and steps[0] > 0 and np.allclose(steps, steps[0], 0.05))


def _check_no_unread_dates(table: Table, positions: list[int]) -> None:
    """Dates in an unknown spelling must not pass for no dates: the rows may be newest first."""
    for position in positions:
        cells = table.body.cells[:, position]
        named = words.names_calendar_dates(table.headings[position].name) and len(positions) > 1
        coded = mostly(lambda cell: not is_number(cell) and any(map(str.isdigit, cell)), cells)
        if (named or (coded and len(set(cells)) > len(cells) / 2)) and cells.any():
            row = int(np.argmax(cells != ""))
            raise ReadError(
                f"{table.body.place(row)}: {words.shorten(cells[row])} is not a date in any known "
                "spelling. Write the dates like 2024-01-31, or remove their column."
            )


def _key_columns(table: Table, descriptive: list[int]) -> list[int]:
    """The fewest columns that tell apart the series of a long table."""
    if table.term_column is not None:
        return []
    size = len(table.body.row_numbers)
    codes = {
        c: table.body.text(c).codes
        for c in descriptive[:_MOST_KEYS]
        if not words.names_annotation(table.headings[c].name)
    }
    codes = {c: code for c, code in codes.items() if 0 < code.max() <= size / 2}
    keys: list[int] = []
    dates = table.date_column
    identity = np.arange(size) if dates is None else table.body.text(dates).codes
    # A few repeated dates are a fault to report, not a second series.
    repeats = size - int(identity.max()) - 1 > size / 10
    while repeats and len(keys) < len(codes):
        finer = ((c, _combine(identity, codes[c])) for c in codes if c not in keys)
        best, finest = max(finer, key=lambda pair: pair[1].max())
        if finest.max() == identity.max():
            break
        keys.append(best)
        identity = finest
    # Series that never share a date are still different series.
    for c in codes:
        if c not in keys and _names_each_series(table, c):
            series = reduce(_combine, map(codes.__getitem__, keys), np.zeros(size, dtype=np.int8))
            if _combine(series, codes[c]).max() > series.max():
                keys.append(c)
    return sorted(keys)


def _names_each_series(table: Table, position: int) -> bool:
    is_filled = "" not in table.body.text(position).spellings
    names = words.names_undated_series if table.date_column is None else words.names_series
    return names(table.headings[position].name) and is_filled


def _combine(codes: Array, more: Array) -> Array:
    """A code for each different pair of codes."""
    pairs = codes.astype(np.int64)
    pairs *= int(more.max()) + 1
    pairs += more
    if pairs.max() > 4 * len(pairs):
        return pd.factorize(pairs)[0]
    # Ticking the pairs off takes a fraction of a hash table's time and memory.
    seen = np.zeros(pairs.max() + 1, dtype=bool)
    seen[pairs] = True
    return (np.cumsum(seen, dtype=np.int32) - 1)[pairs]


def _series_rows(body: Grid, keys: list[int]) -> list[Array]:
    codes = reduce(_combine, (body.text(position).codes for position in keys))
    order = np.argsort(codes, kind="stable").astype(np.int32)
    return np.split(order, np.cumsum(np.bincount(codes))[:-1])


def _key_name(table: Table, row: int, position: int) -> str:
    """The key's cell; a bare 3 under "Term (months)" is "3 months"."""
    title = table.headings[position].name.lower().replace("year", "")
    return words.with_term_unit(table.body.text(position).at(row), title)


def _shared_labels(table: Table, rows: Array, descriptive: list[int]) -> tuple[str, ...]:
    """The text that is the same in all of a series' rows, such as its name and its unit."""
    labels = []
    for position in descriptive:
        codes = table.body.text(position).codes[rows]
        if (codes == codes[0]).all() and not words.names_annotation(table.headings[position].name):
            labels.append(_key_name(table, rows[0], position))
    return tuple(label for label in labels if not is_missing(label) or label.isalpha())
