"""Which of a file's series the user means."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from rfrate.core.wording import argument
from rfrate.data.maturities import has_unit_first, maturity_or_none
from rfrate.data.tables.columns import Column
from rfrate.data.tables.headers import PART_SEPARATOR
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.spellings import written_date
from rfrate.data.tables.words import fold, shorten, squeeze
from rfrate.errors import ReadError

_MOST_LISTED = 40
_DAILY_CODE = re.compile(r"[A-Z]+\d+D")
_PIECE_BREAK = re.compile(r"[()\[\]<>:/,|]|\s[-–]\s|\s{2,}")
_CLOSING_CODE = re.compile(r"(?:(?:\S+\s+){3}|\s(?=[A-Z]{2,}\d))([A-Z][A-Z\d_.]{3,})$")


def select_column(
    columns: list[Column], wanted: str | None, where: str, option: str = "column"
) -> Column:
    """The one series that `wanted` names, or the only series of rates."""
    rates = [column for column in columns if column.is_rate]
    remedy = f"one with {argument(option)}"
    if wanted is None:
        if len(rates) == 1:
            return rates[0]
        raise ReadError(f"{where} has {len(rates)} columns of rates. {choices(rates, remedy)}")
    found = matching(columns, wanted)
    found = [column for column in found if column.is_rate] or found
    found = [column for column in found if column.is_main] or found
    if len(found) == 1:
        return _named_as_asked(found[0], wanted)
    if found:
        raise ReadError(
            f"{where} has {len(found)} columns that match {wanted!r}. {choices(found, remedy)}"
        )
    raise ReadError(
        f"{where} has no {option} {wanted!r}.{_hint(rates, wanted)} {choices(rates, remedy)}"
    )


def matching(columns: list[Column], wanted: str) -> list[Column]:
    """The columns that answer to `wanted` in the strictest way that any does."""
    return next(filter(None, ([*filter(test, columns)] for test in _tests(wanted))), [])


def _tests(wanted: str) -> list[Callable[[Column], bool]]:
    """The ways to match, strictest first."""
    key = squeeze(wanted)
    parts = {squeeze(part) for part in re.split(r"[/,]", wanted)}
    years = maturity_or_none(wanted) if re.fullmatch(r"[\d.]+[a-z]+", key) else None
    return [
        lambda column: column.name == wanted,
        lambda column: squeeze(column.name) == key,
        lambda column: key in map(squeeze, (*column.labels, *column.groups)),
        lambda column: parts <= set(map(squeeze, (*column.labels, *column.groups))),
        lambda column: bool(key) and parts <= _pieces(column),
        lambda column: years is not None and years == maturity_of(column).years,
        lambda column: bool(key) and key in _titles(column),
        lambda column: key in _numbers(column),
        lambda column: bool(key) and parts <= _pieces(column) | _titles(column),
        # A name that is written down several header rows.
        lambda column: bool(key) and _words(wanted) == _words(" ".join(column.labels)),
    ]


def _words(text: str) -> set[str]:
    return set(fold(text).split())


def _titles(column: Column) -> set[str]:
    """The names of the column's sheet and table."""
    return set(map(squeeze, (column.table.body.sheet, *column.table.notes[:40])))


def _numbers(column: Column) -> tuple[str, ...]:
    """The column's place in the file: "column 3", or just 3 if no header could mean a maturity."""
    number = str(column.table.body.column_numbers[column.position])
    named = column.table.headings[column.position].name
    return (f"column{number}",) if named else (f"column{number}", number)


def _pieces(column: Column) -> set[str]:
    """The labels and their parts: "Overnight rate (SONIA)" answers to either half."""
    pieces = list(column.labels)
    for label in column.labels:
        pieces += _PIECE_BREAK.split(label) + _CLOSING_CODE.findall(label[-200:])
    return set(map(squeeze, pieces))


def _named_as_asked(column: Column, wanted: str) -> Column:
    labels = (column.name, *column.labels, *column.groups)
    label = next((label for label in labels if squeeze(label) == squeeze(wanted)), column.name)
    return replace(column, name=" ".join(label.split()))


def _hint(columns: list[Column], wanted: str) -> str:
    names = {column.name.lower(): column.name for column in columns[:2000]}
    close = [name for name in names if wanted.lower() in name]
    close = close or difflib.get_close_matches(wanted.lower(), names, n=1)
    if len(close) == 1:
        return f" Did you mean {shorten(names[close[0]])}?"
    if not wanted.isascii():
        return f" If the names are garbled, give the file's encoding with {argument('encoding')}."
    return ""


def listed(columns: Sequence[Column]) -> str:
    """The columns' names, each code with what the file says of that column alone."""
    counts = Counter(label for column in columns for label in set(column.labels))

    def explained(column: Column) -> str:
        own = [label for label in column.labels if counts[label] == 1 and " " in label]
        own = [label for label in own if label not in column.name and not written_date(label)]
        is_code = maturity_or_none(column.name) != 1 / 365 and " " not in column.name.replace(
            PART_SEPARATOR, ""
        )
        meaning = f" ({shorten(own[0], 120)[1:-1]})" if own and is_code else ""
        return shorten(column.name, 120) + meaning

    return some_of(list(dict.fromkeys(map(explained, columns))))


def some_of(names: Sequence[str]) -> str:
    """As many of `names` as suit a message."""
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def choices(columns: Sequence[Column], option: str) -> str:
    """The remedy where one of `columns` must be chosen."""
    sheets = dict.fromkeys(column.table.body.sheet for column in columns)
    if len(columns) > _MOST_LISTED:
        columns = sorted(columns, key=lambda column: not column.is_main)
    text = f"Choose {option}: {listed(columns)}."
    if len(sheets) > 1:
        return f"{text} Or choose a sheet with {argument('sheet')}: {', '.join(map(repr, sheets))}."
    if len({column.name for column in columns}) < len(columns):
        return f"{text} Those that share a name go by their place, as in 'column 3'."
    return text


class Term(NamedTuple):
    """A column's maturity in years, if it has one, and the label that states it."""

    label: str
    years: float | None


def maturity_of(column: Column) -> Term:
    """The first label that states a maturity, and its years."""
    # A bare number in another header row is a multiplier or a serial number.
    worded = (label for label in column.labels if not is_number(label))
    labels = sorted((*column.name.split(PART_SEPARATOR), *worded), key=has_unit_first)
    terms = (
        Term(" ".join(label.split()), years)
        for label in labels
        if (years := maturity_or_none(label))
    )
    first = next(terms, Term(column.name, None))
    if _DAILY_CODE.fullmatch(first.label):  # whose D may mean "daily", as its title then shows
        titled = next((term for term in terms if " " in term.label), first)
        return first if titled.years == first.years else titled
    return first
