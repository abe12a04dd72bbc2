"""What lists of holdings call their columns, and their kinds of instrument."""

import inspect
import re
from collections.abc import Iterable
from functools import cache

import rfrate
from rfrate.data.tables.words import fold

# See `Heads`. The first alternative of each is the term's own name.
HEADS = {
    "name": "name;(?:security|gilt|bond|holding|issue|instrument)(?:name|description|des)|"
    "description|security|holdings?|bezeichnung;isin(?:code|number)?|cusip(?:number)?;"
    "id|identifier|(?:trade|deal|security)id|sedol;ticker|issuer(?:name)?",
    "type": "type|instrument;(?:security|instrument|asset|product|bond|sec|coupon|trade|investment)"
    "(?:type|class|category)|product|typ|art",
    "maturity": "maturity;(?:final|effective|stated)?(?:maturity|mat|mty|redemption|end|"
    "termination|due)(?:date|dt|years)?|matures|(?:years|time)tomaturity|(?:end)?falligkeit|echeance|vencimiento",
    "coupon": "coupon;(?:annual|current)?(?:coupon|cpn)(?:rate)?|kupon|cupon|zinssatz|cedola;"
    "(?:interest|int|fixed)rate;rate",
    "par": "par(?:value|amount|amt|held)?|(?:shares|quantity)par(?:value)?|parshares|"
    "sharesorparamount;face(?:value|amount|amt)|nominal(?:value|amount|held)?|nennwert|nominale|principal(?:amount)?;"
    "currentface(?:value)?;(?:total)?amount(?:outstanding|inissue|held)?|outstanding(?:amount|amt)?",
    "face": "face",
    "notional": "notional(?:amount|principal)?",
    "quantity": "quantity;qty|position|units(?:held)?|shares(?:held)?|numberofbonds|anzahl|stuck",
    "price": "price(?:clean)?|clean(?:price|px)?;(?:market|mid|last|close|closing|endofday|eod|"
    "local)(?:price|px)|px(?:last|mid)|kurs|prix|precio;endofday",
    "dirty_price": "(?:dirty|full)(?:price|px)?|price(?:dirty|full)",
    "frequency": "(?:coupon|cpn|payment|pay|interest(?:payment)?|fixed)?(?:frequency|freq)|"
    "(?:coupons|payments)(?:per|a)year",
    "day_count": "(?:daycount|daycnt)(?:convention|basis|des)?|dcc|basis|accrualbasis",
    "issue": "(?:interestaccrual|accrualstart|dated)(?:date)?;(?:first|original)?issue(?:date|dt)?",
    "first_coupon": "first(?:coupon|cpn|interest(?:payment)?|payment)(?:date|dt)?",
    "ex_dividend_days": "exdiv(?:idend)?days",
    "margin": "(?:quoted|float(?:ing)?|reset)?margin;(?:float(?:ing)?|index)?spread",
    "last_fixing": "(?:last|current)?(?:fixing|reset)(?:rate)?|(?:index|floating)rate",
    "payer": "payer;payrec(?:eive)?|payorreceive|pr|payerreceiver|payfixed|direction|side",
    "call_date": "(?:next|first)?call(?:date|dt)",
    "call_price": "(?:next|first)?callprice",
    "put_date": "(?:next|first)?put(?:date|dt)",
    "put_price": "(?:next|first)?putprice",
    "start": "start;(?:start|effective)date",
    "as_of": "asof(?:date)?|(?:closeofbusiness|valuation|price|pricing|report|record|holdings?|"
    "business|position)date|stichtag;date",
    "market_value": "(?:base)?market(?:value|val)(?:base|local)?|mv|mktval(?:ue)?",
    "accrued": "accrued(?:interest|int)?",
    "currency": "(?:market|local|trading)?currency|ccy|wahrung",
    "index_ratio": "index(?:ratio|factor)|inflation(?:compensation|factor|adjustment)",
    **{
        name: name.replace("_", "")
        for name in ("strike", "expiry", "tenor", "kind", "bermudan", "seasoned", "end_of_month")
    },
    "calls": "calls",
    "puts": "puts",
}
# Figures that describe a holding, and so cannot be a term under another name.
is_description = re.compile(
    r"weight|yield|ytm|ytw|duration|convexity|dv01|pv01|oas|zspread|rating|sector|percent(?:age)?(?:of|"
    r"outstanding)|%of|ofnet|offund|change|cost|gain|pnl|value$|fx|exchange|life|bid|ask|buy|sell|"
    r"price|code|number|^no$|^nr$|^row|^unnamed|^index$|country|location|region|desk|account|book|"
    r"portfolio|trader|counterparty|note|comment"
).search

# Kinds of instrument by the words for them. The first that fits counts.
_KINDS = {
    "index-linked": r"index.?link|inflation|\btips\b|linker|\bi/l\b|\bil[bg]\b|\b(?:uk[tg]i|"
    r"oat€?e?i|dbri|tii|cpi)\b",
    "mortgage- or asset-backed": r"\b[cr]?mbs|\babs\b|\bcmo\b|\bclo\b|\btba\b|mortgage|backed|"
    r"securiti[sz]ed|pass.?thr",
    "convertible or perpetual": r"convertible|perpetual|undated|preferred",
    "step-up or amortising": r"step|amorti[sz]|sink|fix\w*.to.float|variable",
    "equity, fund or derivative": r"equit|\bstocks?\b|\betf\b|\bfunds?\b|futures|forward|\bfx\b|"
    r"\bcds\b|credit default|cross.curr|basis swap|total return",
    "frn": r"\bfrns?\b|float",
    "swap": r"\bswaps?\b|\birs\b|\bois\b",
    "cash": r"\bcash\b|money market",
    "zero": r"\b(?:t-?)?bills?\b|strips?\b|\bzero|discount|\bbubill|commercial paper",
    "callable": r"\bcallable|\bputt?able",
    "bond": r"bond|notes?\b|fixed|conventional|gilt|treasur|govern|govt|sovereign|corp|agenc|muni|"
    r"supra|covered|debt|debenture|bullet|nominal|straight|\b(?:bund|bobl|schatz|oat|btp|jgb|mtn|ust)\b|"
    r"anleihe|obligat",
}
VALUED = ("frn", "swap", "cash", "zero", "callable", "bond")
# What a name alone may show: a company can be called anything else.
_SHOWN_BY_NAME = {
    "index-linked": _KINDS["index-linked"],
    "frn": r"\bfrn\b|\bfloat(?:er|ing)\b",
    "zero": r"\b(?:t-?)?bills?\b|\bstrips?\b|\bzero\b",
}
is_gilt = re.compile(r"(?i)\bukt\b|\bgilts?\b").search


@cache
def exported_instruments() -> dict[str, type]:
    """The instruments whose constructors take plain terms, by their names in lower case."""
    classes = (getattr(rfrate, name) for name in rfrate.__all__ if name[0].isupper())
    made_otherwise = rfrate.Portfolio, rfrate.CallableBond, rfrate.FloatingRateNote
    return {
        cls.__name__.lower(): cls
        for cls in classes
        if issubclass(cls, rfrate.Instrument)
        and not (inspect.isabstract(cls) or cls in made_otherwise)
    }


def kind_of(types: Iterable[str], name: str) -> str:
    """A row's kind, from its cells under heads such as "Type", and from its name.

    For a word that is not known, that word in quotation marks.
    """
    texts = [fold(text) for text in types if text]
    exact = [key for text in texts if (key := re.sub(r"\W|_", "", text)) in exported_instruments()]
    if exact and exact[0] != "bond":
        return exact[0]
    text = " / ".join(texts).replace("_", " ")
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), None)
    if kind == "frn" and re.search(_KINDS["swap"], text):
        return "swap"
    if kind == "bond" or not texts:
        shown = (kind for kind, words in _SHOWN_BY_NAME.items() if re.search(words, fold(name)))
        return next(shown, "bond")
    return kind or repr(texts[0])
