"""The kind of instrument that a row's type states, or that its name suggests."""

import inspect
import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import rfrate
from rfrate.data.tables.words import fold, squeeze
from rfrate.errors import SettingError

BONDS = ("bond", "zero", "callable", "frn")
_LINKED = (
    r"index.?link|inflation|\binfl\b|\btips?\b|linker|\bi/l\b|\bil[bg]\b|\b(?:uk[tg]i|oat€?e?i|"
    r"dbri|tii|cpi)\b"
)
_BACKED = r"\b[cru]?mbs|\babs\b|\bcmo\b|\bclo\b|\btba\b|(?:mortgage|asset).backed|pass.?thr"
_INVERSE = r"(?:inverse|reverse|capped|floored|collared).(?:float|frn)"
_TO_FLOAT = r"fix\w*.to.float(?!.*swap)"
# Kinds by the words for them in a type. The first that fits counts.
_BY_TYPE = {
    "index-linked": _LINKED,
    "mortgage- or asset-backed": f"{_BACKED}|mortgage|backed|securiti[sz]ed",
    "convertible or perpetual": r"convertible|perpetual|undated|preferred",
    "step-up or amortising": rf"step|amorti[sz]|sink|{_TO_FLOAT}|variable",
    "inverse or capped floater": _INVERSE,
    "equity, fund or derivative": r"equit|\bstocks?\b|\betf\b|\bfunds?\b|futures|\bfx\b|\bcds\b|"
    r"forward(?!.*swap)|credit default|cross.curr|basis swap|total return",
    "swap": r"\bswaps?\b|\birs\b|\bois\b",
    "frn": r"\bfrns?\b|float",
    "cash": r"\bcash\b|money market",
    "zero": r"\b(?:t-?)?bills?\b|strips?\b|\bzero|discount|\bbubill|commercial paper",
    "callable": r"\bcallable(?<!non.callable)|\bputt?able",
    "bond": r"bond|notes?\b|fixed|conventional|gilt|treasur|govern|govt|sovereign|corp|agenc|muni|"
    r"supra|covered|debt|debenture|bullet|nominal|straight|\b(?:bund|bobl|schatz|oat|btp|jgb|mtn|"
    r"ust)\b|anleihe|obligat",
}
# What a name may suggest. A company can be called anything else.
_BY_NAME = {
    "index-linked": _LINKED,
    "mortgage- or asset-backed": _BACKED,
    "step-up or amortising": rf"step.?(?:up|cpn|coupon)|{_TO_FLOAT}",
    "inverse or capped floater": _INVERSE,
    "frn": r"\bfrn\b|\bfloater|\bfloating(?:.rate|.note|\W*$|\W+\d)",
    "zero": r"\b(?:t-?)?bills?\b|\bstrip(?:s|ped)?\b|\bzero\b",
}
# The words of a type that we can value: of its kind, and of issuers, ranks and markets.
_is_known = re.compile(
    r"(?:(?:bond|note|bill|strip|zero|coupon|discount|discounted|fixed|float|floating|floater|rate|"
    r"swap|interest|income|cash|money|market|marketable|based|commercial|paper|callable|putt?able|"
    r"conventional|gilt|treasur(?:y|ie)|government|governmental|govt|sovereign|corp|corporate|"
    r"agenc(?:y|ie)|muni|municipal|supra|supranational|covered|debt|debenture|bullet|nominal|"
    r"straight|plain|vanilla|bund|bobl|schatz|bubill|\w*anleihen?|obligation|securit(?:y|ie)|"
    r"senior|subordinated|secured|unsecured|guaranteed|general|revenue|taxable|exempt|green|social|"
    r"sustainab(?:le|ility)|investment|grade|high|yield|credit|domestic|foreign|global|euro|"
    r"international|emerging|local|state|federal|national|provincial|regional|central|public|quasi|"
    r"related|authorit(?:y|ie)|sponsored|united|bank|financial|industrial|utilit(?:y|ie)|short|"
    r"medium|long|term|year|month|week|principal|issue|instrument|equivalent|management|collateral|"
    r"margin|derivative|other|forward|start|starting|spot|overnight|payer|receiver?|"
    r"sofr|sonia|estr|libor|euribor|annual|semi|quarterly)s?)+|"
    r"[a-z]|frns?|irs|ois|oat|btp|jgb|mtn|ust|us|usa|uk|usd|eur|gbp|ig|hy|em|yr|ir|gov|sr|tax|non|"
    r"pay|rec|and|or|of|to|tbills?|tnotes?|tbonds?"
).fullmatch
# Words that state a fixed coupon, where "Fixed Income" or "Government" leaves that open.
_is_stated = re.compile(r"bond|notes?\b|fixed(?!.?(?:income|interest))|conventional|bullet").search
is_gilt = re.compile(r"(?i)\bukt\b|\bgilts?\b").search


class Kind(NamedTuple):
    """What a row's type states.

    Attributes
    ----------
    name : the kind, such as "frn" or "index-linked".
    is_open : whether it is a bond only for want of a closer word, so that its name may say more.
    unknown : the cells that have a word which we do not know.
    """

    name: str
    is_open: bool = False
    unknown: tuple[str, ...] = ()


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


def is_valued(kind: str) -> bool:
    """Whether we can value a row of this kind."""
    return kind in (*BONDS, "cash") or kind in exported_instruments()


def checked_types(given: Mapping[str, str] | None) -> dict[str, str]:
    """The user's kinds, by the file's words in the form in which they are compared."""
    if not isinstance(given := {} if given is None else given, Mapping):
        raise SettingError(
            "types must map a file's types to kinds, such as {'Pfandbrief': 'bond'}."
        )
    for text, name in given.items():
        if (kind := stated_kind((str(name),))).unknown or not is_valued(kind.name):
            kinds = ", ".join(dict.fromkeys([*BONDS, "cash", *exported_instruments()]))
            raise SettingError(f"types= maps {text!r} to {name!r}. Map it to one of {kinds}.")
    return {squeeze(str(text)): str(name) for text, name in given.items()}


@lru_cache(1024)
def stated_kind(cells: tuple[str, ...]) -> Kind:
    """The kind that a row's filled cells under heads such as "Type" state."""
    texts = {cell: fold(cell).replace("_", " ") for cell in cells}
    keys = [re.sub(r"\W", "", each) for each in texts.values()]
    if exact := [key for key in keys if key in exported_instruments() and key not in _BY_TYPE]:
        return Kind(exact[0])
    if not (text := " / ".join(texts.values())):
        return Kind("bond", is_open=True)
    if (name := _first_fit(_BY_TYPE, text)) is None:
        return Kind("bond", unknown=cells)
    if not is_valued(name):
        return Kind(name)
    unknown = tuple(cell for cell, each in texts.items() if not _are_known(each))
    return Kind(name, name == "bond" and not _is_stated(text), unknown)


def suggested_kind(name: str) -> str | None:
    """The kind of bond that a name or a sector suggests, if it is not a plain one."""
    return _first_fit(_BY_NAME, fold(name))


def _first_fit(patterns: dict[str, str], text: str) -> str | None:
    return next((kind for kind, pattern in patterns.items() if re.search(pattern, text)), None)


def _are_known(text: str) -> bool:
    text = re.sub(r"overnight.index(?:ed)?", "overnight", text)
    return all(len(word) < 40 and _is_known(word) for word in re.findall(r"[^\W\d]+", text))
