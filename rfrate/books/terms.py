"""The cells of a list of holdings, as the values of terms."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from rfrate.core.arrays import Array
from rfrate.data.maturities import maturity_or_none
from rfrate.data.tables import words
from rfrate.data.tables.listing import Listing
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.spellings import written_date
from rfrate.errors import ReadError

RATES = ("coupon", "strike", "margin", "last_fixing")
AMOUNTS = ("par", "face", "notional", "quantity", "market_value")
_TIMES = ("maturity", "start", "expiry", "tenor", "call_date", "put_date")
_DAYS = ("issue", "first_coupon")
_TRUTHS = {"true|yes|y|1": True, "false|no|n|0": False}
_WORDS: dict[str, dict[str, Any]] = {
    "payer": {
        **_TRUTHS,
        r"p|pay(?:er)?(?:fix(?:ed)?)?|rec(?:eive)?float(?:ing)?": True,
        r"r|rcv|rec(?:eiver?)?(?:fix(?:ed)?)?|payfloat(?:ing)?": False,
    },
    "frequency": {
        "1|a|annual(?:ly)?|yearly|1y|12m": 1,
        "2|s|sa|semi(?:annual(?:ly)?)?|halfyearly|6m": 2,
        "4|q|quarterly|3m": 4,
        "12|m|monthly|1m": 12,
        "0|z|zero|atmaturity": None,
    },
    **dict.fromkeys(("bermudan", "seasoned", "end_of_month"), _TRUTHS),
}
_SCALES = {
    r"billion|\bbn\b": 1e9,
    r"million|\b(?:mm|mn|mio|mil)\b|[(\[]\W?m[)\]]": 1e6,
    r"thousand|000": 1e3,
}
# Bare coupons are in percent if one exceeds the first, and under a third are below the second.
_HIGHEST_DECIMAL, _LOWEST_PERCENT = 0.25, 0.1


def read_term(listing: Listing, term: str, column: int, rows: Array) -> list[Any]:
    """The value of `term` in each of `rows`, whose cells in `column` are not empty."""
    cells = listing.body.cells[rows, column]
    if term in RATES:
        return _rates(listing, column, rows)
    if term in _TIMES:
        return _times(listing, column, rows)
    if term in _DAYS:
        return listing.dates(column, rows, is_ahead=term != "issue")
    if term in ("day_count", "kind", "currency"):
        return [cell.lower() for cell in cells]
    if term in (*_WORDS, "calls", "puts"):
        return [
            _at(listing, row, column, _word, term, listing.body.cells[row, column]) for row in rows
        ]
    values = listing.numbers(column, rows, is_amount=term in AMOUNTS)
    head = listing.heads[column].lower()
    scale = next((size for said, size in _SCALES.items() if re.search(said, head)), 1.0)
    values *= scale if term in AMOUNTS else 1.0
    return [int(x) if term == "ex_dividend_days" and x % 1 == 0 else x for x in values.tolist()]


def bare_unit(values: Array) -> float:
    """Whether bare rates are in percent or decimals, as the size of their unit."""
    sizes = np.abs(values[values != 0])
    is_percent = (
        sizes.max(initial=0) > _HIGHEST_DECIMAL and np.mean(sizes < _LOWEST_PERCENT) < 1 / 3
    )
    return 0.01 if is_percent else 1.0


def _rates(listing: Listing, column: int, rows: Array) -> list[Any]:
    values, units = listing.rates(column, rows)
    if (is_bare := np.isnan(units)).any():
        units[is_bare] = bare_unit(values[is_bare])
    # With its unit, a rate is taken at its word, however high.
    pairs = zip(values.tolist(), units.tolist(), strict=True)
    return [x if unit == 1 else f"{x!r}{'%' if unit == 0.01 else 'bp'}" for x, unit in pairs]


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
    if term == "frequency" and key == cell and key.isdigit():
        return int(key)
    examples = {"payer": "pay or receive", "frequency": "2 or semiannual"}.get(term, "yes or no")
    raise ReadError(f"Unknown {term} {cell!r}. Write {examples}.")


def _schedule(term: str, cell: str) -> dict[Any, float]:
    pairs = [item.replace(",", ".").split(":") for item in re.sub(r"\s*:\s*", ":", cell).split()]
    try:
        rights = {float(when) if is_number(when) else when: float(price) for when, price in pairs}
    except ValueError:
        rights = {}
    if len(rights) < len(pairs):
        raise ReadError(f"{term} is {cell!r}. Give a price for each time, as in '3:101 4:100'.")
    return rights


def _at(listing: Listing, row: int, column: int, read: Callable[..., Any], *given: str) -> Any:
    try:
        return read(*given)
    except ReadError as error:
        raise ReadError(f"{listing.place(row, column)}: {error}") from None
