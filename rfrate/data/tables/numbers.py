"""Numbers and marks for a missing value, as files spell them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.data.tables.grid import Cells
from rfrate.data.tables.words import fold, shorten
from rfrate.errors import ReadError

_MISSING = re.compile(
    r"[-–—−‒.…_*?/ ]*|:(?: [a-z]{1,2})?|n[./ ]{0,2}[ade]\.?|#n/[ad](?: .*)?|#nv|<na>|nan|null|none|"
    r"nil|nc|missing|no data|not available|(?:bank )?holiday|closed|н/д|-999+(?:[.,][09]+)?|"
    r"-99[.,]99"
)
_MINUS = str.maketrans(dict.fromkeys("−–—‒‐‑", "-"))
_NUMBER = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+]?) ?%?"
    r"(?P<digits>\d+[.,]?\d*|[.,]\d+|[1-9]\d{0,2}(?P<group>[., '’])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))[.,]\d+)?)"
    r"(?P<exponent>e[-+]?\d{1,3})? ?%?(?(open)\)%?)"
    r"(?: [bepr]| ?\([bepr]\))?",  # break, estimate, provisional, revised
    re.IGNORECASE | re.ASCII,
)
# Either a decimal mark or a thousands separator.
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+\d.eE]*", re.ASCII)
_LONGEST_NUMBER = 60


def is_missing(cell: str) -> bool:
    """Whether the cell is blank or a mark for a missing value."""
    return bool(_MISSING.fullmatch(fold(cell)))


def is_number(cell: str) -> bool:
    """Whether the cell spells a number, with either decimal mark."""
    return _match(cell) is not None


def has_percent_sign(cell: str) -> bool:
    """Whether the cell holds a percent sign of either width."""
    return "%" in cell or "％" in cell


def is_two_ways(cell: str) -> bool:
    """Whether the cell's one mark may be of decimals or of thousands, as in 1,500."""
    return bool((match := _match(cell)) and _TWO_WAYS.fullmatch(match["digits"]))


def stated_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that are numbers with only one reading."""
    numbers = (match["digits"] for match in map(_match, cells) if match)
    return {_decimal_mark(each) for each in numbers if not _TWO_WAYS.fullmatch(each)} - {""}


def read_numbers(cells: Cells, decimal: str | None, place: Callable[[int], str]) -> Array:
    """A column as floats, NaN where missing. `place` names the cell at an index."""
    spellings = [cell for cell in cells.spellings if not is_missing(cell)]
    values = _plain_values(spellings) if decimal != "," else None
    if values is None:
        values = _spelled_values(
            spellings, decimal, lambda cell: place(int(cells.passing(cell.__eq__).argmax()))
        )
    return np.array([values.get(cell, math.nan) for cell in cells.spellings])[cells.codes]


def _plain_values(spellings: list[str]) -> dict[str, float] | None:
    if not _PLAIN.fullmatch("".join(spellings)):
        return None
    try:
        values = {cell: float(cell) for cell in spellings}
    except ValueError:
        return None
    return values if all(map(math.isfinite, values.values())) else None


def _spelled_values(
    spellings: list[str], decimal: str | None, place: Callable[[str], str]
) -> dict[str, float]:
    matches = {}
    for cell in spellings:
        if (match := _match(cell)) is None or not math.isfinite(
            _value(match, _decimal_mark(match["digits"]))
        ):
            raise ReadError(
                f"{place(cell)}: {shorten(cell)} is neither a number nor a mark for a missing "
                "value. Correct the cell or leave it blank."
            )
        matches[cell] = match
    marks = {_decimal_mark(match["digits"]) for match in matches.values()} - {""}
    values = {}
    for cell, match in matches.items():
        mark = _decimal_mark(match["digits"])
        if _TWO_WAYS.fullmatch(match["digits"]):
            # No rate runs to thousands, so the mark is decimal unless the column says otherwise.
            if decimal is None and len(marks) > 1:
                raise ReadError(
                    f"{place(cell)}: {shorten(cell)} can be read two ways, as the column has both "
                    f"points and commas. Name the decimal mark with {argument('decimal')}."
                )
            mark = decimal or mark
        values[cell] = _value(match, mark)
    _check_percent_signs(values, place)
    return values


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return None  # a raised footnote mark would become one more digit
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUS)
    return _NUMBER.fullmatch(cell)


def _decimal_mark(digits: str) -> str:
    """The last point or comma, unless it is repeated and so groups thousands."""
    marks = [character for character in digits if character in ".,"]
    if not marks:
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _value(match: re.Match[str], mark: str) -> float:
    digits = "".join("." if c == mark else c for c in match["digits"] if c.isdigit() or c == mark)
    value = float(digits + (match["exponent"] or ""))
    return -value if match["open"] or match["sign"] == "-" else value


def _check_percent_signs(values: dict[str, float], place: Callable[[str], str]) -> None:
    """Refuse 4.5% beside 0.045, as a column formatted only in part is saved."""
    signed = [abs(value) for cell, value in values.items() if has_percent_sign(cell)]
    bare = {cell: abs(v) for cell, v in values.items() if v and not has_percent_sign(cell)}
    if signed and bare and not 0.05 < np.median(signed) / np.median(list(bare.values())) < 20:
        cell = next(iter(bare))
        raise ReadError(
            f"{place(cell)}: {shorten(cell)} has no percent sign, and is on another scale than "
            "the cells that have one. Write the whole column one way."
        )
