"""The names and notes above a table."""

import re
from collections import Counter
from dataclasses import dataclass

from rfrate.core.arrays import Array
from rfrate.data.tables import words
from rfrate.data.tables.numbers import is_missing
from rfrate.data.tables.spellings import written_date

PART_SEPARATOR = " / "

Rows = list[list[str]]


@dataclass(frozen=True)
class Heading:
    """What is written about one column.

    Attributes
    ----------
    name : what to call the column; "" if the file does not name it.
    labels : its cell in each header row, and what a legend says of it.
    groups : its labels, with those to its left that may span it as merged cells do.
    """

    name: str
    labels: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()


def read_headings(
    above: Array, date_column: int | None, width: int
) -> tuple[list[Heading], list[str]]:
    """Each column's heading, and the notes on the whole table, from the rows `above` it.

    `width` is the number of columns that the table's body fills.
    """
    rows = [list(row) for row in above]
    near, far, notes = _sort_rows(rows, date_column, width)
    term_notes = [cell for row in notes for cell in row if cell and words.is_term(cell)]
    term_notes += words.TERM_UNIT.findall(" | ".join(cell for row in notes for cell in row))
    if len(near) > 1 and any(words.is_term(row[date_column or 0]) for row in near):
        term_notes.append("years")  # beside other names, a bare number would pass for a code
    near = [_with_term_unit(row, row[date_column or 0], term_notes) for row in near]
    legend = _legend([*far, *notes], near)
    far = [row for row in far if row[0] not in legend]
    header = _naming_rows_first(near, far, date_column)
    spanned = [_spanned(row, date_column) for row in header]
    columns = range(above.shape[1])
    labels = [[row[column] for row in header if row[column]] for column in columns]
    groups = [
        [row[column] for row in spanned if row[column]] if any(map(_is_name, own)) else []
        for column, own in enumerate(labels)
    ]
    headings = [
        Heading(name, (*own, *(more for label in own for more in legend.get(label, ()))), (*wide,))
        for name, own, wide in zip(_names(groups), labels, groups, strict=True)
    ]
    return headings, [cell for row in notes if row[0] not in legend for cell in row if cell]


def _sort_rows(rows: Rows, date_column: int | None, width: int) -> tuple[Rows, Rows, Rows]:
    """The header rows next to the body, those beyond a gap, and the titles and other notes."""
    near: Rows = []
    far: Rows = []
    notes: Rows = []
    past_gap = False
    for row in reversed(rows):
        filled = [column for column, cell in enumerate(row) if cell]
        named = [column for column in filled if column != date_column]
        only_units = len(named) == 1 < width - 1 and words.names_unit(row[named[0]])
        # "Days to maturity" above the first of a row of numbers speaks of them all.
        only_units |= bool(near) and len(named) == 1 < width - 1 and _heads_terms(row[named[0]])
        # "Units, Percent" above many columns speaks of them all, not of the first.
        is_setting = (filled == [0] and width > 1) or (filled == [0, 1] and width > 2)
        if not named or only_units or (near and is_setting and not words.heads_dates(row[0])):
            notes.insert(0, row)
            # A lone "Date" under the names, as data frames write it, is no gap.
            past_gap = past_gap or (bool(near) and len(filled) < 2)
        elif not past_gap:
            near.insert(0, row)
        elif filled[-1] == width - 1 or len(filled) > max(width / 2, 3):
            far.insert(0, row)
        else:
            notes.insert(0, row)
    return near, far, notes


def _heads_terms(cell: str) -> bool:
    return words.is_time_unit(cell) or bool(words.TERM_UNIT.search(cell))


def _with_term_unit(row: list[str], corner: str, term_notes: list[str]) -> list[str]:
    """The row "months:, 1, 2, 3" as "1 months, 2 months, 3 months"."""
    title = " ".join([corner, *term_notes] if words.names_term(corner) else term_notes)
    return [words.with_term_unit(cell, title) for cell in row] if title else row


def _legend(rows: Rows, header: Rows) -> dict[str, list[str]]:
    """Rows of the preamble that start with a column's name and go on to explain it."""
    names = {cell for row in header for cell in row[1:] if cell}
    return {row[0]: [cell for cell in row[1:] if cell] for row in rows if row[0] in names}


def _naming_rows_first(near: Rows, far: Rows, date_column: int | None) -> Rows:
    def rank(row: list[str]) -> int:
        corner = "" if date_column is None else row[date_column]
        if words.names_side_dates(corner) or words.names_unit(corner):
            return 3
        if words.heads_dates(corner):
            return 0
        return 1 if re.search(r"\b(?:id|code|title|ticker|symbol)\b", words.fold(corner)) else 2

    # Above undated numbers, only the last row can be told to be the header.
    ordered = near[::-1] if date_column is None else near
    return sorted([*ordered, *far], key=lambda row: (rank(row), not _is_name(max(row[1:] or row))))


def _spanned(row: list[str], date_column: int | None) -> list[str]:
    """Each label of a header row, carried on over the blank cells to its right."""
    spanned, last = [], ""
    for column, cell in enumerate(row):
        last = "" if column == date_column else cell or last
        spanned.append(last)
    return spanned


def _is_name(label: str) -> bool:
    bare_unit = len(label) < 20 and re.match(
        r"\W*(?:in )?(?:%|(?:per ?cent|prozent)(?![a-z]))", label.lower()
    )
    return not (bare_unit or is_missing(label) or written_date(label))


def _names(groups: Rows) -> list[str]:
    """The first label of each column, joined with a second where others share the first."""
    options = [list(filter(_is_name, labels)) for labels in groups]
    firsts = Counter(option[0] for option in options if option)
    pairs = Counter((option[0], label) for option in options for label in set(option[1:]))
    names = []
    for option in options:
        parts = option[:1]
        if option and firsts[option[0]] > 1:
            telling = [label for label in option[1:] if pairs[option[0], label] == 1]
            parts = [*telling[:1], option[0]]
        names.append(" ".join(PART_SEPARATOR.join(parts).split()))
    return names
