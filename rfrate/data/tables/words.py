"""What the words in headers and notes mean, in the languages that publishers use."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

# Each thing that a text may state, with the test of whether it does.
Meanings = dict[str, Callable[[str], object]]

_ACCENTS = re.compile("[\u0300-\u036f]")
_CAMEL_CASE = re.compile("(?<=[a-z])(?=[A-Z])")
_LETTER = "[a-zа-я]"
# A long table asks the same of its few headings once for each series.
_remember = lru_cache(maxsize=256)


def fold(text: str) -> str:
    """`text` in lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).casefold()


def squeeze(text: str) -> str:
    """The form in which two names are compared: folded, without spaces or underscores."""
    return "".join(fold(text).replace("_", "").split())


def shorten(text: str, width: int = 70) -> str:
    """`text` in quotes and on one line, cut in the middle to suit a message."""
    text = " ".join(text.split())
    return repr(text if len(text) <= width else f"{text[: width // 2]}…{text[-width // 2 :]}")


def _contains(words: str) -> Callable[[str], bool]:
    pattern = re.compile(rf"(?<!{_LETTER})(?:{words})(?!{_LETTER})")
    return _remember(lambda text: bool(pattern.search(fold(_CAMEL_CASE.sub(" ", text)))))


def _is(words: str) -> Callable[[str], bool]:
    pattern = re.compile(rf"\W*(?:{words})\W*")
    return _remember(lambda text: len(text) < 80 and bool(pattern.fullmatch(squeeze(text))))


_DATE = "dates?|datum|dato|data|fecha|tarih|дата|日付|日期|基準日|날짜|일자"
_PERIOD = "time|timestamp|datetime|dt|period[eo]?|zeit|zeitraum|yyyymm(?:dd)?|年月日?"
_YEAR = "years?|yr|jahr|annee|ann?o|ar|jaar|rok|год|年"
_MONTH = "months?|mon|monat|mois|mese?|manad|maand|месяц|月"
_QUARTER = "quarter|qtr|quartal|trimestre"
_DAY = "days?|tag|jour|dia|giorno|dag|день|日"

names_dates = _contains(f"{_DATE}|{_PERIOD}")
names_calendar_dates = _contains(_DATE)
names_side_dates = _contains(
    r"publi\w*|updated?|releas\w*|revis\w*|modified|created|retrieved|download\w*|realtime|"
    r"exported|extracted|generated|printed|saved|vintage|maturity|expiry|settle\w*|issue"
)
is_year, is_month, is_quarter, is_day = map(_is, (_YEAR, _MONTH, _QUARTER, _DAY))
is_date_part = _is(f"{_YEAR}|{_MONTH}|{_QUARTER}|{_DAY}")
is_plain_date = _is(rf"(?:{_DATE}|{_PERIOD})?(?:\.?\d+)?")
_TERM = (
    "maturity|maturities|tenors?|terms?|ttm|years|months|weeks|days|(?:rest)?laufzeit|maturite|"
    "echeance|plazo|prazo|scadenza|looptijd|срок|期限"
)
names_term = _contains(_TERM)
is_term = _is(rf"(?:(?:time|term|years|months|days)to|residual)?(?:{_TERM})(?:\W.*|in.*|{_TERM})?")
is_time_unit = _is("years|months|weeks|days")
TERM_UNIT = re.compile(
    r"(?i)(?:month|week|day)s[ _-]to[ _-]maturity|"
    r"(?:maturit(?:y|ies)|tenors?|terms?)(?: are)?(?: in | ?[(\[](?:in )?)(?:month|week|day)s"
)
names_spread = _contains("spreads?|slope|changes?|chg|minus")
names_curve = _contains("curves?|spot|zero|par yields?|term structure|ufr|llp")
is_counter = _is(r"|t|n|i|no|nr|row|obs|step|index|time|period|day|unnamed:0")
names_summary = _contains(
    r"totals?|subtotal|sum|summe|average|avg|mean|median|min|max|minimum|maximum|highest|lowest|"
    r"count|moyenne|promedio|media|mittelwert|durchschnitt"
)

# The column that holds the observation itself, where the others describe it.
is_observation = _is("obsvalue(?::.*)?|observationvalue")
is_main_value = _is(
    "(?:obsvalue(?::.*)?|observationvalue|values?|valor|valeur|wert|varde|verdi|rate|yield|taux|"
    r"tasa|taxa|close|price|last|pxlast)(?:\(%\)?)?"
)
# Columns of a long table that tell its series apart, and those that annotate one observation.
names_series = _contains(
    "series?|ticker|symbol|name|key|id|code|type|instrument|tenor|term|maturity|country|area|geo|"
    "location|currency|variable|measure|indicator|benchmark"
)
names_undated_series = _contains("series?|ticker|symbol|country|area|geo|location|currency")
is_numbered_key = _is(r"(?:tenor|term|maturity)(?:\(?(?:in)?(?:years?|months?|days?))?|.*code|id")
names_annotation = _contains(
    r"flags?|status\w*|footnotes?|notes?|comments?|remarks?|revision|method\w*|conf|decimals|mult|"
    "multiplier|weekday"
)
names_quantity = _contains(r"volumen?|vol|turnover|number of|count|transactions|year ?frac\w*")
names_trade_term = _contains("strikes?|notionals?")
names_unit = _contains("units?|einheit|unite|unidad(?:es|e)?|enhet|単位|单位")

_PERCENT = re.compile(
    r"(?<![\d%])(?<!\d )%(?![0-9a-f]{2})|パーセント|百分比|процент|(?<![a-z])(?<!\d )"
    r"(?:per ?cent(?:ages?|ual[ei]?)?|pct|pcpa|pro[zcs]ent|pour ?cent(?:age)?|porcentajes?|"
    r"por ?ci?ento)(?![a-z])"
)
UNITS: Meanings = {
    "percent": lambda text: _PERCENT.search(fold(text)),
    "decimal": _contains(r"(?:^|(?<=[(\[_:])|: |in |as a? ?)(?:decimal|fraction)(?=$|[)\]])"),
    "basis points": _contains("bps?|basis points?|basispunkte"),
}
# With the series codes of the ECB, the Federal Reserve, FRED, the RBA and the Bundesbank.
_CONTINUOUS_ZERO = r"sr_\d+[ym]|(?:sveny|tipsy|threefy|acmy)\d+"
_BUNDESBANK_ZERO = (
    r"bbsis\.\w\.i\.zst|zinsstrukturkurve \(svensson|term structure of .* \(method by svensson"
)
FORWARDS = "forward rates"
QUOTES: Meanings = {
    "zero": _contains(
        r"spot(?![ /-](?:next|start|date|week|lag))|zerocoupon|zc|"
        r"zeros?(?![ -](?:lower|bound|coupon (?:forward|discount factor))|.*price)|"
        r"nullkupon\w*|kassazins\w*|cupon cero|бескупонн\w+|fzcy\d+d|ufr|"
        f"{_CONTINUOUS_ZERO}|{_BUNDESBANK_ZERO}"
    ),
    "par": _contains(
        r"par[ _-](?:yield|rate|curve|swap|coupon|real)s?|(?:^|\d\w*[ _])par$|^par(?=[ _]\d)|cmt|"
        r"(?<!zero.coupon )constant maturit(?:y|ies)|^\d+ weeks coupon equivalent|py_\d+[ym]|"
        r"^(?:[dw]?gs|d?fii|svenpy|tipspy|bc_|(?:h15/h15/)?riflgfc[ym])\d\w*|bbsis\.\w\.i\.zar|"
        "annual coupon payments|jahrl. kuponzahlungen"
    ),
    "discount": _contains(
        r"bank discount|discount (?:basis|yields?)|bills?\W+discount(?! factor)|"
        r"^(?:[dw]?tb|(?:h15/h15/)?rifsgfs[wmy])\d\w*"
    ),
    FORWARDS: _contains(r"forwards?(?![ -]looking)|fwds?|if_\d+[ym]|fzcf\d+d"),
    "discount-factor": _contains(
        r"[a-z]*discount[ _.-]?factors?|disc[ _.]*factors?|^discounts$|dfs?|"
        r"zero[ -]coupon (?:bond )?prices?|diskontfaktor(?:en)?|abzinsungsfaktor(?:en)?|fzcd\d+d"
    ),
}
_COMPOUNDED = r"(?<!semi.)(?:{0})(?:ly)?[ -]compound\w*|compound\w*\W+(?:{0})(?:ly)?"
COMPOUNDINGS: Meanings = {
    "continuous": _contains(f"{_COMPOUNDED.format('continuous')}|{_CONTINUOUS_ZERO}"),
    "simple": _contains(f"{_COMPOUNDED.format('simple')}|simple interest"),
    # An ultimate forward rate marks a curve of EIOPA's, or one made by its rules.
    "annual": _contains(
        f"{_COMPOUNDED.format('annual')}|ufr|rfr_spot|{_BUNDESBANK_ZERO}|"
        r"bbsis\.\w\.i\.zar|(?<!semi.)annual coupons?|jahrl. kuponzahlungen"
    ),
    "semiannual": _contains(f"{_COMPOUNDED.format('semi.?annual')}|semi.?annual coupons?"),
    "quarterly": _contains(_COMPOUNDED.format("quarter")),
    "monthly": _contains(_COMPOUNDED.format("month")),
}


def heads_dates(text: str) -> bool:
    """Whether `text` is what stands above a column of dates, or of a part of them."""
    return names_dates(text) or is_date_part(text)


def with_term_unit(cell: str, title: str) -> str:
    """A bare 3 under "Term (months)", or beside "months:", as "3 months"."""
    unit = re.search(r"(?<![a-z])(?:year|month|week|day)(?=s?(?![a-z]))", fold(title))
    is_bare = re.fullmatch(r"\d*[.,]?\d+", cell)
    return f"{cell} {unit[0]}s" if unit and is_bare else cell


def meant(meanings: Meanings, texts: Sequence[str]) -> list[str]:
    """Those of `meanings` that any of `texts` states."""
    return [meaning for meaning, says in meanings.items() if any(map(says, texts))]


def stated(meanings: Meanings, *sources: Sequence[str]) -> str | None:
    """What the first of `sources` to state any of `meanings` states, if that is only one."""
    found = next(filter(None, (meant(meanings, texts) for texts in sources)), [])
    return found[0] if len(found) == 1 else None
