"""The maturity that a column's label stands for."""

import math
import re
import unicodedata
from numbers import Real

from rfrate.errors import DataError

# A larger number in a header is a calendar year, a day count or a series code.
_LONGEST_YEARS = 100

_UNITS_PER_YEAR = {
    365: "d|days?|tage?|jours?|d[ií]as?|日",
    52: "w|wks?|weeks?|wochen?|semaines?|semanas?|週",
    12: "m|mos?|mths?|months?|monate?|mois|mes|m[eê]s(?:es|i)?|mnd|[ヶかカ个個]月",
    1: "y|yrs?|years?|j|jahre?|ans?|a[ñn]os?|ann[oi]|år|jaar|年",
}
_NUMBER_WORDS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
_TERM = re.compile(
    rf"(?<![\d.])(\d+(?:[.,]\d+)?|\b(?:{'|'.join(_NUMBER_WORDS)}))[\s_-]*"
    rf"(?:{'|'.join(f'({unit})' for unit in _UNITS_PER_YEAR.values())})(?![a-z])"
)
_OVERNIGHT = re.compile(r"^(?:on|dff|effr|sofr|fedfunds)$|\bo/n\b|\bovernight\b|[_-]on$")
_YEARS_AND_MONTHS = re.compile(r"(?:sr_)?(\d+)\s*y\s*(\d+)\s*m")
# Series codes that leave the unit out, or put it before the number.
_CODES = (
    (re.compile(r"(?:[dw]?gs|dswp|sveny|svenpy)(\d+)"), 1),
    (re.compile(r"[dw]?tb(\d+)(?:ms)?|gs(\d+)m"), 12),
    (re.compile(r"(?:h15/h15/)?riflgfcy(\d+)_n\.\w+"), 1),
    (re.compile(r"(?:h15/h15/)?rif(?:lgfc|sgfs)m(\d+)_n\.\w+"), 12),
)


def maturity_in_years(label: object) -> float:
    """The years in a label such as "3 Mo", "10Y", "13 Wk", "ON" or "DGS3MO", or in a number.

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
    """As `maturity_in_years`, but None where the label names no maturity, or several."""
    if isinstance(label, Real) and not isinstance(label, bool):
        years = float(label)
    elif isinstance(label, str):
        years = _years_in_text(unicodedata.normalize("NFKC", label).strip().lower())
    else:
        return None
    return years if 0 < years < math.inf else None


def _years_in_text(text: str) -> float:
    """The years that `text` names, or 0."""
    if re.fullmatch(r"\d*[.,]?\d+", text):
        return years if (years := _number(text)) <= _LONGEST_YEARS else 0
    if both := _YEARS_AND_MONTHS.fullmatch(text):
        return int(both[1]) + int(both[2]) / 12
    for code, per_year in _CODES:
        if found := code.fullmatch(text):
            return int(found[found.lastindex or 1]) / per_year
    terms = [
        _number(term[1]) / list(_UNITS_PER_YEAR)[(term.lastindex or 2) - 2]
        for term in _TERM.finditer(text)
    ]
    if not terms:
        return 1 / 365 if _OVERNIGHT.search(text) else 0
    # Two different terms are a spread or a forward rate.
    return terms[0] if len(set(terms)) == 1 and terms[0] <= _LONGEST_YEARS else 0


def _number(text: str) -> float:
    if text in _NUMBER_WORDS:
        return _NUMBER_WORDS.index(text) + 1
    return float(text.replace(",", "."))
