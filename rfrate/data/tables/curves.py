"""Which of a file's series make a yield curve, and what kind of rates they are."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rfrate.data.maturities import has_unit_first, resembles_maturity
from rfrate.data.tables import words
from rfrate.data.tables.columns import Column
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.selection import choices, listed, matching, maturity_of, select_column
from rfrate.data.tables.terms import check_bare_years
from rfrate.data.units import FACTORS, QUOTES
from rfrate.errors import DataWarning, ReadError, warn

_HOW = "Head the columns like '3 Mo' or '10Y', or with numbers of years"


def select_curve(
    columns: list[Column],
    wanted: Sequence[str] | None,
    series: str | None,
    quotes: str | None,
    where: str,
) -> list[Column]:
    """The series that have a maturity, shortest first, each named by a label that states it."""
    if series is not None:
        columns = _of_series(columns, series, where)
    if wanted is None:
        offered = [column for column in columns if column.is_rate]
    else:
        offered = [select_column(columns, name, where) for name in wanted]
    check_bare_years((column.name for column in offered), where)
    terms = {column: maturity_of(column) for column in offered}
    chosen = [column for column in offered if terms[column][1]]
    # Beside maturities that are written the usual way, M2 is the money supply.
    usual = [c for c in chosen if not has_unit_first(terms[c][0])]
    if wanted is None and any(terms[column][1] != 1 / 365 for column in usual):
        chosen = usual
    for column in offered:
        if not terms[column][1] and (wanted is not None or is_number(column.name)):
            raise ReadError(f"{where}: {words.shorten(column.name)} is not a maturity. {_HOW}.")
    if not chosen:
        raise ReadError(
            f"{where} has no column headed by a maturity such as '3 Mo' or '10Y', nor one of "
            f"maturities headed 'Maturity', so it is no yield curve. It has {listed(offered)}."
        )
    if wanted is None:
        _warn_of_left_out(columns, chosen, where)
    if len({terms[column][1] for column in chosen}) < len(chosen):
        chosen = of_kind(chosen, quotes)
    by_maturity: dict[Any, list[Column]] = {}
    for column in chosen:
        by_maturity.setdefault(terms[column][1], []).append(column)
    curve = [_only(by_maturity[years], where) for years in sorted(by_maturity)]
    return [replace(column, name=terms[column][0]) for column in curve]


def _of_series(columns: list[Column], series: str, where: str) -> list[Column]:
    """The columns that `series` names, or in whose labels it stands as words or a code's stem."""
    phrase = re.compile(rf"(?<![^\W\d_]){re.escape(words.fold(series).strip())}(?![^\W\d_])")
    named = matching(columns, series)
    found = [
        column
        for column in columns
        if any(phrase.search(words.fold(text)) for text in (*column.labels, *column.groups))
    ]
    found = named if sum(bool(maturity_of(column)[1]) for column in named) > 1 else found or named
    if not (found and series.strip()):
        rates = [column for column in columns if column.is_rate]
        raise ReadError(f"{where} has no series {series!r}. Its columns are {listed(rates)}.")
    return found


def of_kind(columns: list[Column], quotes: str | None) -> list[Column]:
    """The columns that are said to hold `quotes`, if any are; else all."""
    return [c for c in columns if quotes and _stated(words.QUOTES, c) == quotes] or columns


def _only(rivals: list[Column], where: str) -> Column:
    rivals = [column for column in rivals if column.is_main] or rivals
    if len(rivals) > 1:
        remedy = "a curve with series= (--series), quotes= (--quotes) or read_curve(columns=)"
        raise ReadError(
            f"{where} has {len(rivals)} columns for the maturity of "
            f"{words.shorten(maturity_of(rivals[0])[0])}. {choices(rivals, remedy)}"
        )
    return rivals[0]


def _warn_of_left_out(columns: list[Column], chosen: list[Column], where: str) -> None:
    """Warn of columns of numbers whose label is missing, like a maturity or like those read."""

    def stem(column: Column) -> str:
        return re.sub(r"(?:\d+[A-Za-z]{0,2})+$", "#", column.name)

    def is_unnamed(column: Column) -> bool:
        return not column.table.headings[column.position].name and column.position > 0

    stems, taken = set(map(stem, chosen)) - {"#"}, set(chosen)
    doubtful = [
        column
        for column in columns
        if column not in taken
        and (resembles_maturity(column.name) or stem(column) in stems or is_unnamed(column))
        and not (words.names_quantity(column.name) or words.names_spread(column.name))
        and (column.is_rate or re.search(r"\d[.,]\d", " ".join(column.spellings)))
    ]
    if doubtful:
        warn(
            f"{where}: left out {listed(doubtful)}, where the label is no clear maturity or the "
            f"cells are no numbers. {_HOW}, or choose among them with read_curve(columns=).",
            DataWarning,
        )


def conventions(columns: list[Column], where: str) -> dict[str, Any]:
    """The `quotes` and `compounding` that the file states for all of `columns`.

    Where it states different quotes, or only some, `column_quotes` has them by label.
    """
    kinds = {column.name: _stated(words.QUOTES, column) for column in columns}
    for kind in sorted(set(filter(None, kinds.values())) - set(QUOTES)):
        warn(
            f"{where} says that it holds {kind}. A curve is built from discount factors, "
            "par yields, zero rates or bill discounts only.",
            DataWarning,
        )
    known = {name: kind for name, kind in kinds.items() if kind in QUOTES}
    if known and len(set(kinds.values())) > 1:
        return {"column_quotes": known}
    compoundings = {_stated(words.COMPOUNDINGS, column) for column in columns}
    found = {"quotes": next(iter(known.values()), None)}
    if len(compoundings) == 1 and found["quotes"] not in ("discount", FACTORS):
        found["compounding"] = compoundings.pop()
    return {name: value for name, value in found.items() if value}


def _stated(meanings: words.Meanings, column: Column) -> str | None:
    """What the column's own labels state, or else its table's title and notes, or its sheet's."""
    table = column.table
    corner = () if table.date_column is None else table.headings[table.date_column].labels
    sources = [column.labels, column.groups, (*corner, *table.notes), [table.body.sheet]]
    if meanings is words.COMPOUNDINGS:
        # A note on several kinds of rates does not say to which its compounding belongs.
        sources = [texts for texts in sources if len(words.meant(words.QUOTES, texts)) < 2]
    return words.stated(meanings, *sources)
