"""The cells of a text file, whatever separates them."""

import csv
import re
from collections.abc import Callable, Iterator

from rfrate.data.tables.grid import Grid, make_grid, spread
from rfrate.data.tables.limits import check_shape
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.spellings import written_date
from rfrate.errors import ReadError

IsHead = Callable[[str], object]

HEADER_ROWS = 60  # within which a list has its heads
SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_OTHER_FORMATS = (
    (re.compile(r"\s*<[!?a-zA-Z](?![A-Z]*>,)"), "HTML or XML, perhaps an error page"),
    (re.compile(r'\s*(?:\[\s*)?\{\s*"'), "JSON"),
    (re.compile(r"%PDF"), "a PDF document"),
    (re.compile(r"[^\x00-\x08]*[\x00-\x08]"), "binary data, or text in another encoding"),
)
# Between spaces, a quoted name, a written date, "3 Mo" and "4.5 %" each stay one cell.
_SPACED_CELL = re.compile(
    r'"[^"]*"|(?:\d\d?\.? [^\W\d]{3,9}\.? \d{2,4}(?!\S)|[^\W\d]{3,9} (?:\d\d?, )?\d{4}(?!\S)|'
    r"[\d.]+ (?:mo|yr|wk|month|year|week)s?\b|\S+)"
    r"(?: \d\d?:\d\d\S*(?: [ap]m)?| \(?%\)?| \(\w+\))?",
    re.IGNORECASE,
)
_SAMPLE_CHARACTERS = 5000


def split_text(text: str, where: str, is_head: IsHead | None = None) -> Grid:
    """The grid of a delimited text. In a list, which is mostly words, `is_head` knows its heads."""
    text = INVISIBLE.sub("", text).rstrip("\x00")
    for opening, kind in _OTHER_FORMATS:
        if opening.match(text[:_SAMPLE_CHARACTERS]):
            raise ReadError(f"{where} is {kind}, not a table. Export the rates as CSV or Excel.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_shape(where, text.count("\n"), 1)
    lines = text.split("\n")
    separator = (is_head and _separator_of_heads(lines, is_head)) or _separator(lines)
    rows, numbers, width = [], [], 0
    for number, row in _rows(lines, separator, where):
        rows.append(row)
        numbers.append(number)
        if len(row) > width or number % 1000 == 0:
            width = max(width, len(row))
            check_shape(where, len(lines) - 1, width)
    return make_grid(where, rows, numbers, separator)


def _split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    return [cell.strip() for cell in next(csv.reader([line], **_dialect(separator)), [])]


def _dialect(separator: str) -> dict:
    return {"delimiter": separator, "skipinitialspace": True}


def _separator(lines: list[str]) -> str:
    """The separator that leaves most of the text in cells that are dates or numbers."""
    sample = [line[:_SAMPLE_CHARACTERS] for line in (*spread(lines, 40), *lines[-3:])]
    best = max(_SEPARATORS, key=lambda mark: sum(_legible(line, mark) for line in sample))
    # Under the header "t,r", the line 1,5 is two numbers and not one.
    is_pair = re.fullmatch(r"[^\W\d]\w*,\w+", lines[0]) and not any(best in line for line in sample)
    return "," if is_pair else best


def _separator_of_heads(lines: list[str], is_head: IsHead) -> str | None:
    """The separator that shows the most heads in one of the first lines, if any shows two."""

    def heads(mark: str) -> int:
        rows = (_split_line(line[:_SAMPLE_CHARACTERS], mark) for line in lines[:HEADER_ROWS])
        return max(sum(bool(is_head(cell)) for cell in row) for row in rows)

    best = max(_SEPARATORS[:-1], key=heads)
    return best if heads(best) > 1 else None


def _legible(line: str, separator: str) -> int:
    legible = sum(
        len(cell)
        for cell in _split_line(line, separator)
        # 2019,5 is a year and a rate, not one number.
        if (is_number(cell) and not re.match(r"\d{4,},", cell)) or written_date(cell)
    )
    # Any title or note has a few numbers between spaces.
    is_prose = separator == SPACES and 2 * legible < len("".join(line.split()))
    return 0 if is_prose else legible


def _rows(lines: list[str], separator: str, where: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line."""
    if separator == SPACES:
        yield from enumerate((_split_line(line, separator) for line in lines), 1)
        return
    reader = csv.reader((line + "\n" for line in lines), **_dialect(separator))
    done = 0
    try:
        for row in reader:
            for swallowed in lines[done + 1 : reader.line_num]:
                quoted = re.sub(rf'^([^"]*)"[{separator}].*', r"\1", swallowed[:_SAMPLE_CHARACTERS])
                if _is_data(quoted.replace('"', "").split(separator)):
                    raise csv.Error
            yield done + 1, [cell.strip() for cell in row]
            done = reader.line_num
    except csv.Error:
        raise ReadError(
            f"{where}, row {done + 1}: a quotation mark is never closed, or a cell is far too "
            "long. Correct the row."
        ) from None


def _is_data(cells: list[str]) -> bool:
    numbers = sum(is_number(cell.strip()) for cell in cells)
    return numbers == len(cells) or (numbers > 0 and any(written_date(c.strip()) for c in cells))
