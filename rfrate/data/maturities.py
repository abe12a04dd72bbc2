"""The maturity that a column's label stands for."""

import math
import re
import unicodedata
from functools import lru_cache
from numbers import Real

from rfrate.errors import DataError

# Insurers' curves run to 150 years. A larger number is a calendar year or a series code, and a
# bare one above 100 is more often months.
_LONGEST_YEARS, _LONGEST_BARE = 150, 100

_UNITS_PER_YEAR = {
    365: "d|days?|tage?n?|jours?|d[ií]as?|日",
    52: "w|wks?|weeks?|wochen?|semaines?|semanas?|週",
    12: "m|mos?|mths?|months?|monate?n?|mois|mes|m[eê]s(?:es|i)?|mnd|мес(?:яц(?:а|ев)?)?|"
    "[ヶかカ个個]月",
    1: "y|yrs?|years?|j|jahre?n?|ans?|a[ñn]os?|ann[oi]|år|jaar|года?|лет|年",
}
_UNIT = "|".join(_UNITS_PER_YEAR.values())
_SPELLED = (
    "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen "
    "sixteen seventeen eighteen nineteen"
)
_NUMBER_WORDS = {word: number for number, word in enumerate(_SPELLED.split(), 1)}
_NUMBER_WORDS |= {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50}
_NUMBER_WORD = re.compile(rf"\b(?:(\w+ty)[ -])?({'|'.join(_NUMBER_WORDS)})\b")
_FRACTION = re.compile(r"(?<![\d./])(?:(\d+)[ -]+)?(1/[24]|3/4)(?![\d/])")
_NUMBER = r"(?:\d+(?:[.,]\d+)?|(?<![\w.])\.\d+)"
_TERM = re.compile(
    rf"(?<!\d)(?<!\d\.)({_NUMBER})[\s_.-]*({_UNIT})(?![a-zа-я])"
    rf"(?:(?:[\s_,]*| and )(\d\d?)[\s_-]*({_UNITS_PER_YEAR[12]})(?![a-zа-я]))?(?!\d{{3}})"
)
_UNIT_AND_NUMBER = re.compile(rf"({_UNIT})[\s_-]*(\d+(?:[.,]\d+)?)[\s_]*")
_UNIT_FIRST = re.compile(rf"(?<![^\W_])(?<!\d[\s_-])(?:{_UNIT_AND_NUMBER.pattern}){{1,2}}$")
# What makes a term one end of a range, a bound, a leg of a spread or a part of a longer one.
_JOINED_BEFORE = re.compile(
    r"(?:(?<![a-z\d.])[\d.]{1,3}(?:[-–/_x+]| (?:to|and|or|bis|à|a|[–/x&]) |-to-)|[<>≤≥]=? ?|"
    rf"\d[ _.-]?(?:{_UNIT})?[ _.-]?to[ _.-]?|"
    r"(?<![a-z])(?:over|under|above|below|up ?to|than|über|half)[ _.]?)$"
)
_JOINED_AFTER = re.compile(
    r"(?:(?<=[yr])_|(?<=rs)_)?[1-9]\d?(?!\d)|\+| (?:and|or) (?:a half|over|more|above)| \d?\.5$"
)
_OVERNIGHT = re.compile(r"^(?:on|dff|effr|sofr|fedfunds)$|\bo/n\b|\bovernight\b|[_-]on$")
# Series codes that leave the unit out or put it first, and how many of their units make a year.
_CODES = (
    (re.compile(r"(?:[dw]?gs|d?fii|dswp|sveny|svenpy|tipsy|tipspy|threefy|acmy)(\d+)"), 1),
    (re.compile(r"[dw]?tb(\d+)(?:ms)?|gs(\d+)m"), 12),
    (re.compile(r"(?:h15/h15/)?riflgfcy(\d+)_n\.\w+"), 1),
    (re.compile(r"(?:h15/h15/)?rif(?:lgfc|sgfs)m(\d+)_n\.\w+"), 12),
    (re.compile(r"zc(\d{3,4})yr|fzc[ydf](\d+)d"), 100),
    (re.compile(r"bbsis\..*\.r(\d\d)xx\..*"), 1),
    (re.compile(r"bbsis\..*\.r(\d{3})x\..*"), 10),
)
_RESEMBLES_TERM = re.compile(r"^\W*\d[\d.,/ -]*(?!st|nd|rd|th)[^\W\d]|^[ts]/?n$")


def maturity_in_years(label: object) -> float:
    """The years in a label such as "3 Mo", "10Y", "1Y6M", "ON" or "DGS3MO", or in a number.

    A month is 1/12 of a year, a week 1/52 and a day 1/365. Overnight is one day.
    """
    years = maturity_or_none(label)
    if years is None:
        raise DataError(
            f"{label!r} is not a maturity. Write one such as '3 Mo', '13 Wk', '10Y' or 'ON', "
            "or a number of years above zero."
        )
    return years


def maturity_or_none(label: object) -> float | None:
    """As `maturity_in_years`, but None where the label names no maturity, several, or a range."""
    if isinstance(label, Real) and not isinstance(label, bool):
        years = float(label)
    elif isinstance(label, str):
        years = _years_in_text(_in_figures(label))
    else:
        return None
    return years if 0 < years < math.inf else None


def maturity_label(years: float) -> str:
    """`years` as a label that is read back as such: "10Y", "1.5Y", "1M", "2W" or "91D"."""
    for unit, per_year in (("M", 12), ("W", 52), ("D", 365)):
        if 0 < years < 1 and (count := round(per_year * years, 6)) % 0.5 == 0:
            return f"{count:g}{unit}"
    return f"{years:.4g}Y"


def resembles_maturity(label: str) -> bool:
    """Whether a label may be meant as a maturity, even if none can be read from it."""
    text = _in_figures(label)
    return any(pattern.search(text) for pattern in (_TERM, _UNIT_FIRST, _RESEMBLES_TERM))


def has_unit_first(label: str) -> bool:
    """Whether a label is written like "M3", which may as well be the money supply."""
    return bool(_UNIT_FIRST.search(_in_figures(label)))


def without_maturity(label: str) -> str:
    """What a label shares with the rest of its curve: "AG" of "AG_3 yrs", "SVENY" of "SVENY10"."""
    if maturity_or_none(label) is None:
        return label
    term = rf"(?i)(?:{_NUMBER}[\s_.-]*(?:{_UNIT})(?![a-zа-я]))+"
    parts = re.split(term if re.search(term, label) else _NUMBER, label)
    return " ".join(filter(None, (part.strip(" _.,:/-–") for part in parts)))


def _in_figures(label: str) -> str:
    """The label in lower case, with number words and fractions as decimal numbers."""
    # Without the space, 1½ would unfold to 11/2.
    text = unicodedata.normalize("NFKC", re.sub("(?=[¼½¾])", " ", label[:500]))
    text = text.replace("⁄", "/").strip().lower()
    text = _NUMBER_WORD.sub(
        lambda words: str(sum(_NUMBER_WORDS.get(word, 0) for word in words.groups())), text
    )
    return _FRACTION.sub(lambda n: str(int(n[1] or 0) + int(n[2][0]) / int(n[2][2])), text)


@lru_cache(maxsize=4096)
def _years_in_text(text: str) -> float:
    """The years that `text` names, or 0."""
    if re.fullmatch(r"\d*[.,]?\d+", text):
        return years if (years := _years(text, "y")) <= _LONGEST_BARE else 0
    for code, per_year in _CODES:
        if found := code.fullmatch(text):
            return int(found[found.lastindex or 1]) / per_year
    if re.fullmatch(r"t\d+y\d+m+", text):  # FRED's spreads, such as T10Y3M
        return 0
    if found := _UNIT_FIRST.search(text):
        text = text[: found.start()] + _UNIT_AND_NUMBER.sub(r"\2\1 ", found[0])
    terms = set()
    for term in _TERM.finditer(text):
        if _JOINED_BEFORE.search(text[: term.start()]) or _JOINED_AFTER.match(text, term.end()):
            return 0
        if term[3] and (_years("1", term[2]) != 1 or int(term[3]) > 11):
            return 0
        terms.add(_years(term[1], term[2]) + _years(term[3] or "0", "m"))
    if not terms:
        return 1 / 365 if _OVERNIGHT.search(text) else 0
    # Two different terms are a spread or a forward rate.
    return max(terms) if len(terms) == 1 and max(terms) <= _LONGEST_YEARS else 0


def _years(number: str, unit: str) -> float:
    per_year = next(n for n, names in _UNITS_PER_YEAR.items() if re.fullmatch(names, unit))
    return float(number.replace(",", ".")) / per_year
