"""One date's curve, with its maturities down the rows."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.maturities import maturity_in_years, maturity_or_none, resembles_maturity
from rfrate.data.tables import words
from rfrate.data.tables.date_columns import holds_side_dates
from rfrate.data.tables.dates import read_dates
from rfrate.data.tables.grid import Grid, where_true
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.spellings import any_date, written_date
from rfrate.errors import DataWarning, ReadError, warn

_MOST_ROWS = 2000  # every month for 150 years, and a header
_BARE = re.compile(r"\d*[.,]?\d+")
DATE_IN_TEXT = re.compile(r"(?<!\d)(?:\d{1,4}[-/._ ]\w{1,9}?|[A-Z]\w+ \d\d?,)[-/._ ]\d{2,4}(?!\d)")


def find_terms(
    grid: Grid, date_columns: list[int], is_curve: bool, by_date: bool
) -> tuple[int, int, int] | None:
    """The column of maturities, its first row and the one after its last, if the grid has one.

    Tenors that stand beside their end dates count, unless the curve is wanted `by_date`.
    """
    if len(grid.cells) > _MOST_ROWS:
        return None
    running = [
        column
        for column in date_columns
        if len({*filter(any_date, grid.cells[:, column])}) > 1
        and not holds_side_dates(grid, column)
    ]
    if running and by_date:
        return None
    filled = [
        int(c) for c in np.flatnonzero((grid.cells != "").any(axis=0)) if c not in date_columns
    ]
    for column in filled[:4]:
        cells, beside = grid.cells[:, column], np.delete(grid.cells, column, axis=1)
        terms = np.flatnonzero(where_true(_is_term, cells))
        rows = [row for row in terms if any(map(is_number, beside[row]))]
        if len(rows) < 2 or not all(_end_on(cells[rows], grid.cells[rows, c]) for c in running):
            continue
        above = grid.cells[: rows[0]]
        title = next(filter(None, above[::-1, column]), "")
        is_announced = column == filled[0] and (is_curve or any(map(words.names_curve, above.flat)))
        if _are_maturities(cells[rows], title, is_announced):
            return column, int(rows[0]), int(rows[-1]) + 1
    return None


def _end_on(tenors: Array, dates: Array) -> bool:
    """Whether tenors such as 5Y, counted from one year, run to the years of these dates."""
    pairs = [
        (years, day.year)
        for tenor, date in zip(tenors, dates, strict=True)
        if not is_number(tenor) and (years := maturity_or_none(tenor)) and (day := any_date(date))
    ]
    lengths, ends = np.reshape(pairs, (-1, 2)).T
    return len(pairs) > 2 and bool(np.ptp(lengths) > 2 and np.ptp(ends - lengths) < 1.1)


def _is_term(cell: str) -> bool:
    is_term = _BARE.fullmatch(cell) or maturity_or_none(cell) or resembles_maturity(cell)
    return bool(is_term) and len(cell) < 40 and not written_date(cell)


def _are_maturities(cells: Array, title: str, is_announced: bool) -> bool:
    """Labels such as 6M speak for themselves. Rising numbers may be times or rates too."""
    if len(set(cells)) < len(cells):
        return False
    if not all(map(_BARE.fullmatch, cells)):
        return 2 * sum(bool(maturity_or_none(c)) and not is_number(c) for c in cells) > len(cells)
    numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    steps = np.diff(numbers)
    if (steps <= 0).any() or maturity_or_none(title) or (title and words.is_counter(title)):
        return False
    # Even steps under "Years" are as likely a history's times.
    is_clock = words.is_time_unit(title) and np.allclose(steps, steps[0], rtol=0.05)
    is_round = len(numbers) > 2 and numbers[0] > 0 and (numbers % 0.25 == 0).all()
    return bool((words.is_term(title) and not is_clock) or (is_announced and is_round))


def term_rows(
    body: Grid, column: int, title: str, wanted: Sequence[str] | None
) -> tuple[Array, list[str]]:
    """The rows of the `wanted` maturities, or of all, shortest first, and their labels."""
    cells = body.cells[:, column]
    labels = [words.with_term_unit(cell, title) for cell in cells]
    bare = [float(label.replace(",", ".")) for label in labels if _BARE.fullmatch(label)]
    if max(bare, default=0) == 150:  # where insurers' curves end; one in months ends on a year
        labels = [f"{label}Y" if _BARE.fullmatch(label) else label for label in labels]
    check_bare_years(labels, body.where)
    rows: dict[float, int] = {}
    for row, label in enumerate(labels):
        if (years := maturity_or_none(label)) in rows:
            raise ReadError(f"{body.place(row)}: the maturity {label!r} comes twice. Remove one.")
        if years is not None:
            rows[years] = row
        elif any(map(is_number, body.cells[row])) and not _is_today(label, body.cells[row]):
            warn(f"{body.place(row)}: {label!r} is not a maturity and was left out.", DataWarning)
    chosen = {maturity_in_years(label): label for label in wanted} if wanted else rows
    if absent := [chosen[years] for years in chosen if years not in rows]:
        raise ReadError(f"{body.where} has no maturity {absent[0]!r}. Leave it out of columns=.")
    order = np.array([rows[years] for years in sorted(chosen)], dtype=int)
    return order, [labels[row] for row in order]


def _is_today(label: str, cells: Array) -> bool:
    """Whether the row only says that a discount factor starts at 1."""
    figures = [label.upper().rstrip("DWMY "), *filter(is_number, cells)]
    return all(re.fullmatch(r"[01](?:[.,]0*)?|", cell) for cell in figures)


def check_bare_years(labels: Iterable[str], where: str) -> None:
    """A bare number counts years. Refuse or doubt those that look like months or days."""
    bare = {float(label.replace(",", ".")): label for label in labels if _BARE.fullmatch(label)}
    remedy = "Write each maturity with its unit, like '90D', '3 Mo' or '10Y'"
    if (longest := max(bare, default=0)) and maturity_or_none(bare[longest]) is None:
        raise ReadError(f"{where}: {bare[longest]!r} is not a maturity in years. {remedy}.")
    if longest > 12 and all(number % 3 == 0 for number in bare if number > 2) and 12 in bare:
        warn(
            f"{where}: the maturities were read as years, but look like months. {remedy}.",
            DataWarning,
        )


def stated_date(sources: Iterable[Iterable[str]], dayfirst: bool | None) -> Array | None:
    """The date in the first of `sources` that has any, if it has one only, and that is clear."""
    for texts in sources:
        if any(words.names_side_dates(text) and not words.is_term(text) for text in texts):
            continue
        found = {day for text in texts for day in (text, *DATE_IN_TEXT.findall(text))}
        if found := set(filter(written_date, found)):
            try:
                days = np.unique(read_dates(np.array([*found], dtype=object), dayfirst, str).days)
            except ReadError:
                return None
            return days if len(days) == 1 else None
    return None
