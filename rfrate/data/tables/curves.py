"""Which of a file's series make a yield curve, and what kind of rates they are."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rfrate.core.wording import argument
from rfrate.data.maturities import (
    has_unit_first,
    maturity_or_none,
    resembles_maturity,
    without_maturity,
)
from rfrate.data.tables import words
from rfrate.data.tables.columns import Column
from rfrate.data.tables.headers import PART_SEPARATOR
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.selection import listed, matching, maturity_of, select_column, some_of
from rfrate.data.tables.terms import check_bare_years
from rfrate.data.units import FACTORS, QUOTES
from rfrate.errors import DataWarning, ReadError, warn

_OVERNIGHT = 1 / 365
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
        columns = _of_series(columns, series, quotes, where)
    if wanted is None:
        offered = [column for column in columns if column.is_rate]
    else:
        offered = [select_column(columns, name, where) for name in wanted]
    _check_maturities(offered, where, is_named=wanted is not None)
    chosen = _with_maturities(offered) if wanted is None else offered
    if not chosen:
        raise ReadError(
            f"{where} has no column headed by a maturity such as '3 Mo' or '10Y', nor one of "
            f"maturities headed 'Maturity', so it is no yield curve. It has {listed(offered)}."
        )
    if wanted is None:
        _warn_of_left_out(columns, chosen, where)
    if len({maturity_of(column).years for column in chosen}) < len(chosen):
        chosen = of_kind(chosen, quotes)
    if rivals := _rivals(chosen):
        raise ReadError(
            f"{where} has {len(rivals)} columns for the maturity of "
            f"{words.shorten(maturity_of(rivals[0]).label)}. {_remedy(chosen, rivals)}"
        )
    return [replace(only, name=maturity_of(only).label) for (only,) in _by_maturity(chosen)]


def of_kind(columns: list[Column], quotes: str | None) -> list[Column]:
    """The columns that are said to hold `quotes`, if any are; else all."""
    return [c for c in columns if quotes and _stated(words.QUOTES, c) == quotes] or columns


def _check_maturities(columns: list[Column], where: str, *, is_named: bool) -> None:
    """A column that the user has named, or that is headed by a number, must be of a maturity."""
    check_bare_years((column.name for column in columns), where)
    for column in columns:
        if (is_named or is_number(column.name)) and not maturity_of(column).years:
            raise ReadError(f"{where}: {words.shorten(column.name)} is not a maturity. {_HOW}.")


def _with_maturities(columns: list[Column]) -> list[Column]:
    """The columns of rates that state a maturity. Beside usual ones, M2 is the money supply."""
    terms = {c: term for c in columns if c.is_rate and (term := maturity_of(c)).years}
    usual = [column for column, term in terms.items() if not has_unit_first(term.label)]
    return usual if any(terms[column].years != _OVERNIGHT for column in usual) else list(terms)


def _by_maturity(columns: list[Column]) -> list[list[Column]]:
    """The columns of each maturity, shortest first. Close stands for Open, High and Low."""
    groups: dict[Any, list[Column]] = {}
    for column in columns:
        groups.setdefault(maturity_of(column).years, []).append(column)
    return [[c for c in groups[years] if c.is_main] or groups[years] for years in sorted(groups)]


def _rivals(columns: list[Column]) -> list[Column]:
    """The columns of the first maturity that has several; none if they make one curve."""
    return next((group for group in _by_maturity(columns) if len(group) > 1), [])


def _of_series(columns: list[Column], series: str, quotes: str | None, where: str) -> list[Column]:
    """The columns that `series` names, or in whose labels it stands as words or a code's stem."""
    phrase = re.compile(rf"(?<![^\W\d_]){re.escape(words.fold(series).strip())}(?![^\W\d_])")
    found = matching(columns, series)
    if sum(bool(maturity_of(column).years) for column in found) < 2:
        texts = {column: map(words.fold, (*column.labels, *column.groups)) for column in columns}
        found = [column for column in columns if any(map(phrase.search, texts[column]))] or found
    # The name that a refusal offers gives its whole curve, whatever else has those words.
    for name, curve in _named_curves(_with_maturities(columns)).items():
        if words.squeeze(name) == words.squeeze(series):
            is_whole = set(curve) <= set(found)
            is_one = not _rivals(of_kind(_with_maturities(found), quotes))
            return found if is_whole and is_one else curve
    if not (found and series.strip()):
        rates = [column for column in columns if column.is_rate]
        raise ReadError(f"{where} has no series {series!r}. Its columns are {listed(rates)}.")
    return found


def _named_curves(columns: list[Column]) -> dict[str, list[Column]]:
    """Each name that is shared by one column each of several maturities."""
    named: dict[str, list[Column]] = {}
    for column in columns:
        sheet, parts = column.table.body.sheet, column.name.split(PART_SEPARATOR)
        stem = PART_SEPARATOR.join(filter(None, map(without_maturity, parts)))
        stems = [without_maturity(label) for label in column.labels if maturity_or_none(label)]
        for name in dict.fromkeys((sheet, stem, *stems, sheet and sheet + PART_SEPARATOR + stem)):
            named.setdefault(name, []).append(column)
    return {
        name: curve
        for name, curve in named.items()
        if name and len(_by_maturity(curve)) > 1 and not _rivals(curve)
    }


def _remedy(columns: list[Column], rivals: list[Column]) -> str:
    """The ways to choose among several curves. Each of them gives one whole curve of yields."""
    kinds = {column: _stated(words.QUOTES, column) for column in columns}
    names, taken = [], {column for column in columns if kinds[column] == words.FORWARDS}
    for name, curve in sorted(_named_curves(columns).items(), key=lambda pair: -len(pair[1])):
        if taken.isdisjoint(curve):
            names.append(name)
            taken.update(curve)
    usable = [k for k in QUOTES if k in kinds.values() and not _rivals(of_kind(columns, k))]
    ways = []
    if names:
        ways.append(f"a curve with {argument('series')}: {some_of([*map(repr, names)])}")
    if usable:
        ways.append(f"a kind with {argument('quotes')}: {some_of([*map(repr, usable)])}")
    if not ways or not taken.issuperset(rivals):
        ways.append(f"a column for each maturity with read_curve(columns=), of {listed(columns)}")
    return f"Choose {'. Or choose '.join(ways)}."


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
