"""The cells of a list of holdings, as the values of terms."""

import re
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.core.wording import argument
from rfrate.data.maturities import maturity_or_none
from rfrate.data.slips import HIGHEST_USUAL_RATE
from rfrate.data.tables import words
from rfrate.data.tables.listing import Listing, is_figure
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.spellings import written_date
from rfrate.errors import DataWarning, ReadError, RfRateError, warn
from rfrate.pricing.instruments.day_counts import check_date, check_day_count, is_date

RATES = ("coupon", "fixed_rate", "strike", "margin", "last_fixing")
SIZES = ("par", "face", "notional", "quantity")
VALUES = ("market_value", "clean_value", "dirty_value")
UNITS = {1.0: "decimal", 0.01: "%", 1e-4: "bp"}
_TIMES = ("maturity", "start", "expiry", "tenor", "call_date", "put_date")
_DAYS = ("issue", "first_coupon")
_TRUTHS = {"true|yes|y|1": True, "false|no|n|0": False}
_LEGS = {
    r"p|pay(?:er)?(?:fix(?:ed)?)?|rec(?:eive)?float(?:ing)?": True,
    r"r|rcv|rec(?:eiver?)?(?:fix(?:ed)?)?|payfloat(?:ing)?": False,
}
_FREQUENCIES = {
    "1|a|annual(?:ly)?|yearly|p?1y(?:ear)?|p?12m(?:onths?)?": 1,
    "2|s|sa|semi(?:annual(?:ly)?)?|halfyearly|p?6m(?:onths?)?": 2,
    "4|q|quarterly|p?3m(?:onths?)?": 4,
    "12|m|monthly|p?1m(?:onth)?": 12,
    "0|z|zero|atmaturity": 0,
}
_WORDS: dict[str, dict[str, Any]] = {
    "payer": _TRUTHS | _LEGS,
    "side": {**_TRUTHS, **_LEGS, "l|long|b|buy|bought": "long", "s|short|sell|sold": "short"},
    **dict.fromkeys(("frequency", "fixed_frequency", "float_frequency"), _FREQUENCIES),
    **dict.fromkeys(("bermudan", "seasoned", "end_of_month"), _TRUTHS),
}
_EXAMPLES = {"payer": "pay or receive", "side": "long, short, pay or receive"}
_SCALES = {
    r"billions?|(?<![a-z])bn\b|000\W?000\W?000s?": 1e9,
    r"crores?": 1e7,
    r"millions?|(?<![a-z])(?:mm|mn|mln|mio|mil)\b|(?<=[(\[])\W?m(?=[)\]])|000\W?000s?": 1e6,
    r"lakhs?|\blacs?\b": 1e5,
    r"thousands?|1?\W?000s?|\bk\b": 1e3,
}
# Bare rates are in percent if one exceeds the first, and under a third are below the second.
_HIGHEST_DECIMAL, _LOWEST_PERCENT = 0.25, 0.1
USUAL_MARGIN, _HIGHEST_MARGIN = 0.02, 0.1


def read_term(listing: Listing, term: str, column: int, rows: Array, head: str) -> list[Any]:
    """The value of `term` in each of `rows`, whose cells are not empty. `head` may state a unit."""
    cells = listing.body.cells[rows, column]
    if term in (*RATES, "yield"):
        values, units = listing.rates(column, rows, head)
        is_bare = np.isnan(units)
        units[is_bare] = _bare_unit(term, values[is_bare])
        # With its unit, a rate is taken at its word, however high.
        pairs = zip(values.tolist(), units.tolist(), strict=True)
        return [x if unit == 1 else f"{x!r}{UNITS[unit]}" for x, unit in pairs]
    if term in _TIMES:
        return _times(listing, column, rows)
    if term in _DAYS:
        return listing.dates(column, rows, is_ahead=term != "issue")
    if term in ("kind", "currency") or term.endswith("day_count"):
        return [cell.lower() for cell in cells]
    if term in (*_WORDS, "calls", "puts"):
        return [_word_at(listing, row, column, term) for row in rows]
    values = listing.numbers(column, rows, is_amount=term in (*SIZES, *VALUES))
    if term in (*SIZES, *VALUES, "accrued"):
        values *= _scale(head, is_checked=term in SIZES)
    return [int(x) if term == "ex_dividend_days" and x % 1 == 0 else x for x in values.tolist()]


def could_be(term: str, cell: str) -> bool:
    """Whether a filled `cell` could hold `term`."""
    if term in (*_TIMES, *_DAYS, "as_of"):
        return bool(written_date(cell) or is_number(cell) or maturity_or_none(cell))
    try:
        if term in _WORDS:
            return _word(term, cell) is not None
        return bool(check_day_count(cell) if term == "day_count" else is_figure(cell))
    except RfRateError:
        return False


def rate_units(listing: Listing, term: str, column: int, rows: Array) -> tuple[list[str], bool]:
    """The units that a column's bare rates may have, ours first, and whether a second is likely."""
    values, stated = listing.rates(column, rows, head="bare")
    sizes = np.abs(values[np.isnan(stated) & (values != 0)])
    if not len(sizes):
        return [], False
    by_head = listing.rates(column, rows[np.isnan(stated)])[1][0]
    ours = _bare_unit(term, sizes) if np.isnan(by_head) else by_head
    units = [unit for unit in UNITS if unit != 1e-4 or term == "margin"]
    others = [unit for unit in units if unit != ours and unit * sizes.max() < 1]
    if np.isnan(by_head):
        is_likely = sizes.max() > (USUAL_MARGIN if term == "margin" else HIGHEST_USUAL_RATE)
    else:
        is_likely = ours == 0.01 and term != "margin" and np.median(sizes) < _LOWEST_PERCENT
    return [UNITS[unit] for unit in (ours, *others)], bool(is_likely)


def _bare_unit(term: str, values: Array) -> float:
    """Whether bare rates are decimals, in percent or in basis points, as the size of their unit."""
    sizes = np.abs(values[values != 0])
    if (highest := sizes.max(initial=0)) <= _HIGHEST_MARGIN:
        return 1.0
    if term == "margin":
        return 0.01 if 0.01 * highest <= _HIGHEST_MARGIN else 1e-4
    is_high = highest >= 1 or np.median(sizes) > _HIGHEST_DECIMAL
    return 0.01 if is_high and np.mean(sizes < _LOWEST_PERCENT) < 1 / 3 else 1.0


def _scale(head: str, is_checked: bool) -> float:
    """How many units of money `head` says that each of its amounts stands for."""
    text = head.lower()
    said, scale = next((each for each in _SCALES.items() if re.search(each[0], text)), ("^", 1.0))
    aside = " ".join(re.findall(r"[(\[](.*?)[)\]]", re.sub(said, "", text)))
    if is_checked and re.search(r"\d|(?!units|local|base)\b[a-z]{4}", aside):
        warn(
            f"Each 1 under {head!r} is taken as {scale:,.0f}, as its brackets are not understood. "
            f"For another scale, map it with {argument('columns')} to a term such as 'par "
            "(millions)'.",
            DataWarning,
        )
    return scale


def _times(listing: Listing, column: int, rows: Array) -> list[Any]:
    """Dates; and years, from numbers or labels such as 10Y."""
    head, found = listing.heads[column], {}
    for row, cell in zip(rows.tolist(), listing.body.cells[rows, column], strict=True):
        if re.fullmatch(r"\d{0,3}(?:[.,]\d+)?", cell):
            found[row] = float(cell.replace(",", ".")) * (
                maturity_or_none(words.with_term_unit("1", head)) or 1
            )
        elif not (written_date(cell) or is_number(cell)) and (years := maturity_or_none(cell)):
            found[row] = years
    dated = np.array([row for row in rows.tolist() if row not in found], dtype=int)
    days = dict(zip(dated.tolist(), listing.dates(column, dated, is_ahead=True), strict=True))
    return [found[row] if row in found else days[row] for row in rows.tolist()]


def _word(term: str, cell: str) -> Any:
    if term in ("calls", "puts"):
        return _schedule(term, cell)
    key = re.sub(r"[\W_]", "", re.sub(r"[.,]0+$", "", words.fold(cell)))
    for pattern, meaning in _WORDS[term].items():
        if re.fullmatch(pattern, key):
            return meaning
    is_frequency = term.endswith("frequency")
    if is_frequency and key == cell and key.isdigit():
        return int(key)
    examples = "2 or semiannual" if is_frequency else _EXAMPLES.get(term, "yes or no")
    raise ReadError(f"Unknown {term} {cell!r}. Write {examples}.")


def _schedule(term: str, cell: str) -> dict[Any, float]:
    pairs = [item.replace(",", ".").split(":") for item in re.sub(r"\s*:\s*", ":", cell).split()]
    try:
        rights = {_when(when): float(price) for when, price in pairs}
    except ValueError:
        rights = {}
    if len(rights) < len(pairs):
        raise ReadError(f"{term} is {cell!r}. Give a price for each time, as in '3:101 4:100'.")
    return rights


def _when(text: str) -> Any:
    if is_date(text):
        return check_date("The day", text)
    return float(text) if is_number(text) else text


def _word_at(listing: Listing, row: int, column: int, term: str) -> Any:
    try:
        return _word(term, listing.body.cells[row, column])
    except ReadError as error:
        raise ReadError(f"{listing.place(row, column)}: {error}") from None
