"""The fields of one date, in whichever way it is spelled."""

import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.tables.words import fold

_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari styczen ocak январь января",
    "february februar fevrier febrero fevereiro febbraio februari luty subat февраль февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec maret март марта",
    "april avril abril aprile kwiecien nisan апрель апреля",
    "may mai mayo maio maggio mei maj mayis маи мая",
    "june juni juin junio junho giugno czerwiec haziran июнь июня",
    "july juli juillet julio julho luglio lipiec temmuz июль июля",
    "august aout agosto augustus augusti agustus agustos sierpien август августа",
    "september septembre septiembre setembro settembre wrzesien eylul сентябрь сентября",
    "october oktober octobre octubre outubro ottobre pazdziernik ekim октябрь октября",
    "november novembre noviembre novembro listopad kasim ноябрь ноября",
    "december dezember decembre diciembre dezembro dicembre desember grudzien aralik декабрь "
    "декабря",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|er|of|del?|"
    r"m|d|г|[年月日년월일]"
)
# The year before each Japanese era's first.
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}

_YEAR = r"(?:1[6-9]|2[01])\d\d"
_ISO = re.compile(rf"({_YEAR})-(\d\d)-(\d\d)")
_COMPACT = re.compile(rf"({_YEAR})(?:\.?(0[1-9]|1[0-2])([0-3]\d)?)?(?:\.0)?")
_CLIPPED_OCTOBER = re.compile(rf"({_YEAR})\.1")
_MONTH_POINT_YEAR = re.compile(r"(0?[1-9]|1[0-2])\.(1[89]\d\d|20\d\d|19[4-9]|20[1-4])")
_CLOCK = re.compile(
    r"(?:t|,? +|(?<=\d{4}):(?=\d\d:))(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?"
    r" ?(?:z|utc|gmt|[ecmp][sd]t|ces?t|uhr)? ?(?:[-+]\d\d:?(?:\d\d)?)?$"
)
_FOOTNOTE = re.compile(r" ?(?:\[\w+\]|\([a-z]\)|\*+| [epr])$")
_PUNCTUATION = re.compile(r"[-–−/., ':_]*")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_SERIAL_ZERO = datetime(1899, 12, 30)
_LONGEST_DATE = 48
_FEW = 200
PERIODS = ("", "day", "half-year", "month", "quarter", "week", "year")


class Fields(NamedTuple):
    """A date as written. The year may have two digits, and the date may not exist.

    Where `open_order` is set, as in 01/02/2024, `day` is merely the first number and `month`
    the second. `period` is what the date stands for: a "day", "month", "quarter" and so on.
    """

    year: int
    month: int = 1
    day: int = 1
    period: str = "day"
    open_order: bool = False
    seconds: int = 0


_RECORD = np.dtype([*zip(Fields._fields, ("i4", "i4", "i4", "i1", "?", "i4"), strict=True)])


def month_number(cell: str) -> int | None:
    """The month that a name or its abbreviation stands for."""
    return _MONTHS.get(fold(cell).rstrip("."))


def any_date(cell: str) -> Fields | None:
    """The fields of a cell that is known to belong to a column of dates."""
    return written_date(cell) or numeric_date(cell)


def date_fields(cells: Array) -> Array:
    """A record of `Fields` for each cell, with the period's place in PERIODS."""
    fields = np.zeros(len(cells), _RECORD)
    rest = np.arange(len(cells))
    if len(cells) > _FEW and (cells.dtype != object or max(map(len, cells)) <= _LONGEST_DATE):
        characters = np.asarray(cells, dtype=str)[:, None].view(np.uint32)
        for _ in range(_FEW):
            if len(rest) <= _FEW or not len(done := _read_alike(cells, characters, rest, fields)):
                break
            rest = np.delete(rest, done)
    fields[rest] = [_record(cell) for cell in cells[rest].tolist()]
    return fields


def _record(cell: str) -> tuple:
    day = any_date(cell) or Fields(2000, period="")
    return *day[:3], PERIODS.index(day.period), *day[4:]


def _read_alike(cells: Array, characters: Array, rest: Array, fields: Array) -> Array:
    """Fill in the days among `rest` that differ from its middle one in digits only. Say which."""
    model = str(cells[rest[len(rest) // 2]])
    base, weights = np.array(_record(model), dtype=np.int32), _digit_weights(model)
    alike = np.full(len(rest), bool(weights))
    for place, character in enumerate(model.ljust(characters.shape[1], "\0")):
        column = characters[:, place] if len(rest) == len(cells) else characters[rest, place]
        alike &= column - ord("0") < 10 if place in weights else column == ord(character)
    done = np.flatnonzero(alike)
    rows, found = rest[done], np.repeat(base[:, None], len(done), axis=1)
    for place, weight in weights.items():
        change = characters[rows, place].view(np.int32) - ord(model[place])
        for field in np.flatnonzero(weight):
            found[field] += int(weight[field]) * change
    for name, values in zip(Fields._fields, found, strict=True):
        fields[name][rows] = values
    year, *_, seconds = found
    return done[(year < 2200) & ((year >= 1600) | (base[0] < 100)) & (seconds < 86_400)]


def _digit_weights(cell: str) -> dict[int, Array]:
    """What a step in each digit of a day adds to its fields, as changing that digit shows.

    There are none where digits do not simply add up: in serial numbers and on a 12-hour clock.
    """
    day = numeric_date(cell) if len(cell) == 8 and cell.isdigit() else written_date(cell)
    if (
        day is None
        or day.period != "day"
        or re.search(r"[ap]m|[ t](?:2[4-9]|[3-9]\d):|^\d{5}\b", fold(cell))
    ):
        return {}
    weights, base = {}, np.array(_record(cell))
    for digit in re.finditer("[0-9]", cell):
        for step in [step for step in (-1, 1) if 0 <= int(digit[0]) + step <= 9]:
            moved = _record(f"{cell[: digit.start()]}{int(digit[0]) + step}{cell[digit.end() :]}")
            if moved[3] == base[3]:
                weights[digit.start()] = (moved - base) * step
                break
    return weights


def written_date(cell: str) -> Fields | None:
    """The fields of a date that could not be taken for a number."""
    if iso := _ISO.fullmatch(cell):
        return Fields(int(iso[1]), int(iso[2]), int(iso[3]))
    if not 4 <= len(cell) <= _LONGEST_DATE or cell.replace(".", "", 1).lstrip("-").isdigit():
        return None
    text, seconds = _split_clock(_FOOTNOTE.sub("", fold(cell)))
    if re.fullmatch(r"[-\d]*[.,]\d*", text) or not _PUNCTUATION.fullmatch(_TOKEN.sub("", text)):
        return None
    tokens = [token for token in _TOKEN.findall(text) if not _FILLER.fullmatch(token)]
    fields = _from_tokens(tokens) if ":" not in text or len(tokens) == 2 else None
    return fields and fields._replace(seconds=seconds)


def numeric_date(cell: str) -> Fields | None:
    """The fields of 2024, 202401, 20240131, a month with a point, a serial or a Unix time."""
    # A spreadsheet takes 1990.10 and 01.2025 for numbers, and drops their zeros.
    if parts := _CLIPPED_OCTOBER.fullmatch(cell):
        return Fields(int(parts[1]), 10, period="month")
    if parts := _MONTH_POINT_YEAR.fullmatch(cell):
        return Fields(int(parts[2].ljust(4, "0")), int(parts[1]), period="month")
    if parts := _COMPACT.fullmatch(cell):
        period = "day" if parts[3] else "month" if parts[2] else "year"
        return Fields(int(parts[1]), int(parts[2] or 1), int(parts[3] or 1), period)
    if re.fullmatch(r"[1-6]\d{4}(?:\.\d+)?", cell):
        moment = _SERIAL_ZERO + timedelta(seconds=round(float(cell) * 86400))
    elif unix := re.fullmatch(r"(1\d{9}|[2-9]\d{8})(?:000)?", cell):
        moment = datetime(1970, 1, 1) + timedelta(seconds=int(unix[1]))
    else:
        return None
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    return Fields(moment.year, moment.month, moment.day, seconds=seconds)


def _split_clock(text: str) -> tuple[str, int]:
    """The date without its time of day, and that time. A time zone is dropped, not applied."""
    clock = _CLOCK.search(text)
    if clock is None:
        return text, 0
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1]) % 24
    return text[: clock.start()], 3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0)


def _shape(token: str) -> str:
    """Y for a year, # for a shorter number, M for a month's name, a lone letter for itself."""
    if token.isascii() and token.isdigit():
        return "#" if len(token) <= 2 else "Y" if re.fullmatch(_YEAR, token) else "?"
    return "M" if token in _MONTHS else token if len(token) == 1 else "?"


def _from_tokens(tokens: list[str]) -> Fields | None:
    if len(tokens) == 1:
        return numeric_date(tokens[0])
    shape = "".join(map(_shape, tokens))
    numbers = [_MONTHS.get(t) or int(t) for t in tokens if _shape(t) in "Y#M"]
    two_digit_year = shape.endswith("#") and len(tokens[-1]) == 2
    if shape in ("Y##", "YM#"):
        return Fields(numbers[0], numbers[1], numbers[2])
    if shape in ("##Y", "#MY") or (shape in ("###", "#M#") and two_digit_year):
        return Fields(numbers[2], numbers[1], numbers[0], open_order="M" not in shape)
    if shape == "M#Y" or (shape == "M##" and two_digit_year):
        return Fields(numbers[2], numbers[0], numbers[1])
    if shape in ("Y#", "YM") or (shape == "#M" and len(tokens[0]) == 2):
        return Fields(numbers[0], numbers[1], period="month")
    if shape in ("#Y", "MY") or (shape == "M#" and two_digit_year):
        return Fields(numbers[1], numbers[0], period="month")
    if shape[1:] == "###" and tokens[0] in _ERAS:
        return Fields(_ERAS[tokens[0]] + numbers[0], numbers[1], numbers[2])
    return _part_of_year(shape, numbers)


def _part_of_year(shape: str, numbers: list[int]) -> Fields | None:
    """2024-Q1, Q1 2024, 1Q24, 2024-H1 or 2024-W05, as the period's first day."""
    if not re.fullmatch(r"Y[qtkhsw]#|Y#q|[qtkhsw]#Y|#[qt]Y|q##|#q#", shape):
        return None
    year, part = numbers if shape[0] == "Y" else numbers[::-1]
    if "w" in shape:
        if not 1 <= part <= date(year, 12, 28).isocalendar().week:
            return None
        monday = date.fromisocalendar(year, part, 1)
        return Fields(monday.year, monday.month, monday.day, "week")
    months, period = (6, "half-year") if "h" in shape or "s" in shape else (3, "quarter")
    return Fields(year, months * (part - 1) + 1, period=period)
