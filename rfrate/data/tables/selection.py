"""Which of a file's series the user means."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from rfrate.data.maturities import maturity_or_none
from rfrate.data.tables.columns import Column
from rfrate.data.tables.headers import PART_SEPARATOR
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.words import shorten, squeeze
from rfrate.errors import ReadError

_MOST_LISTED = 40
_PIECE_BREAK = re.compile(r"[()\[\]<>:/,|]|\s[-–]\s|\s{2,}")
_CLOSING_CODE = re.compile(r"(?:\S+\s+){3}([A-Z][A-Z\d_.]{4,})$")


def select_column(columns: list[Column], wanted: str | None, where: str) -> Column:
    """The one series that `wanted` names, or the only series of rates."""
    rates = [column for column in columns if column.is_rate]
    if wanted is None:
        if len(rates) == 1:
            return rates[0]
        raise ReadError(f"{where} has {len(rates)} columns of rates. {_choices(rates)}")
    for matches in _tests(wanted):
        found = [column for column in columns if matches(column)]
        found = [column for column in found if column.is_rate] or found
        if len(found) > 1:
            found = [column for column in found if column.is_main] or found
        if len(found) == 1:
            return _named_as_asked(found[0], wanted)
        if found:
            raise ReadError(
                f"{where} has {len(found)} columns that match {wanted!r}. {_choices(found)}"
            )
    raise ReadError(f"{where} has no column {wanted!r}.{_hint(rates, wanted)} {_choices(rates)}")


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
        lambda column: years is not None and years == _maturity(column)[1],
        lambda column: bool(key) and key in _titles(column),
        lambda column: key in _numbers(column),
    ]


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
        return " If the names are garbled, give the file's encoding with encoding= (--encoding)."
    return ""


def _listed(columns: Sequence[Column]) -> str:
    names = list(dict.fromkeys(shorten(column.name, 120) for column in columns))
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def _choices(columns: Sequence[Column], option: str = "one with column= (--column)") -> str:
    sheets = dict.fromkeys(column.table.body.sheet for column in columns)
    if len(columns) > _MOST_LISTED:
        columns = sorted(columns, key=lambda column: not column.is_main)
    text = f"Choose {option}: {_listed(columns)}."
    if len(sheets) > 1:
        return f"{text} Or choose a sheet with sheet= (--sheet): {', '.join(map(repr, sheets))}."
    if len({column.name for column in columns}) < len(columns):
        return f"{text} Those that share a name go by their place, as in 'column 3'."
    return text


def select_curve(columns: list[Column], wanted: Sequence[str] | None, where: str) -> list[Column]:
    """The series that have a maturity, shortest first, each named by a label that states it."""
    rates = [column for column in columns if column.is_rate]
    chosen = rates if wanted is None else [select_column(columns, name, where) for name in wanted]
    by_maturity: dict[float, list[Column]] = {}
    for column in chosen:
        label, years = _maturity(column)
        if years is not None:
            by_maturity.setdefault(years, []).append(replace(column, name=label))
        elif wanted is not None or is_number(column.name):
            raise ReadError(
                f"{where}: {shorten(column.name)} is not a maturity. Head the columns like '3 Mo' "
                "or '10Y', or with numbers of years."
            )
    if not by_maturity:
        raise ReadError(
            f"{where} has no column headed by a maturity such as '3 Mo' or '10Y', so it is no "
            f"yield curve. Its columns are {_listed(rates)}."
        )
    return [_only(by_maturity[years], chosen, where) for years in sorted(by_maturity)]


def _only(rivals: list[Column], chosen: list[Column], where: str) -> Column:
    rivals = [column for column in rivals if column.is_main] or rivals
    if len(rivals) > 1:
        raise ReadError(
            f"{where} has {len(rivals)} columns for the maturity of {shorten(rivals[0].name)}. "
            + _choices(chosen, "one for each maturity with read_curve(columns=)")
        )
    return rivals[0]


def _maturity(column: Column) -> tuple[str, float | None]:
    """The first label that states a maturity, and its years."""
    # A bare number in another header row is a multiplier or a serial number.
    worded = (label for label in column.labels if not is_number(label))
    for label in (*column.name.split(PART_SEPARATOR), *worded):
        if (years := maturity_or_none(label)) is not None:
            return " ".join(label.split()), years
    return column.name, None
