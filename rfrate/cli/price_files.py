"""The files of ``rfrate price``: instruments, and swaption volatilities."""

import csv
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfrate.core.checks import check_choice
from rfrate.data.maturities import maturity_or_none
from rfrate.data.tables.grid import Grid, make_grid
from rfrate.data.tables.sources import load_grids, opened
from rfrate.errors import DataWarning, ReadError, RfRateError, warn
from rfrate.pricing.instruments.bond_options import BondOption, CallableBond
from rfrate.pricing.instruments.bonds import Bond
from rfrate.pricing.instruments.caps import Cap, Floor
from rfrate.pricing.instruments.day_counts import is_date
from rfrate.pricing.instruments.swaps import Swap, Swaption

_MAKERS: dict[str, Callable[..., Any]] = {
    "bond": Bond,
    "swap": Swap,
    "swaption": Swaption,
    "cap": Cap,
    "floor": Floor,
    "bond-option": BondOption,
}
_TRUTHS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_FLAGS = ("payer", "bermudan", "seasoned", "end_of_month")
_TIMES = ("maturity", "start", "expiry", "tenor")
_RATES = ("coupon", "strike", "volatility")
_NUMBERS = ("face", "notional", "frequency", "quantity", "price", "weight")
_NUMBER = re.compile(r"(?i)([-+]?[\d.,]*\d(?:e[-+]?\d{1,2})?)\s*(%|bps?|)")
_DIVISORS = {"": 1, "%": 100, "bp": 1e4, "bps": 1e4}
_WORDS = ("name", "type", "kind", "day_count", "issue", "calls", "puts")


class Holding(NamedTuple):
    """A row of the file of instruments. `market_price` is a bond's clean price, if it is given."""

    place: str
    name: str
    kind: str
    instrument: Any
    quantity: float
    market_price: float | None


def read_instruments(source: str, today: pd.Timestamp | None) -> list[Holding]:
    """Each row's instrument. A bond whose maturity is a date is settled `today`."""
    where, names, rows = _table(source)
    names = ["type" if name == "instrument" else name for name in names]
    known = {*_FLAGS, *_TIMES, *_RATES, *_NUMBERS, *_WORDS}
    if unknown := [name for name in names if name not in known]:
        warn(
            f"{where}: no instrument has {', '.join(map(repr, unknown))}. It is left out.",
            DataWarning,
        )
    holdings = []
    for count, (place, cells) in enumerate(rows, 1):
        with _at(place):
            terms = {n: _value(n, c) for n, c in zip(names, cells, strict=True) if c and n in known}
            kind = re.sub("[ _]", "-", terms.pop("type", "bond").lower())
            name, quantity = terms.pop("name", str(count)), terms.pop("quantity", 1.0)
            price = terms.pop("price", None) if kind == "bond" else None
            instrument = _instrument(check_choice("type", kind, _MAKERS), terms, today)
            holdings.append(Holding(place, name, kind, instrument, quantity, price))
    return holdings


def read_volatilities(source: str) -> pd.DataFrame:
    """Quotes with a row for each, or from a matrix of expiries down the side by tenors across."""
    where, names, rows = _table(source)
    is_matrix = "volatility" not in names
    if is_matrix and not (names[1:] and all(map(maturity_or_none, names[1:]))):
        raise ReadError(
            f"{where} needs the columns expiry, tenor and volatility; or expiries in its first "
            "column, and a tenor at the head of each other."
        )
    quotes, lines = [], []
    for place, cells in rows:
        records = [dict(zip(names, cells, strict=True))]
        if is_matrix:
            pairs = zip(names[1:], cells[1:], strict=True)
            records = [{"expiry": cells[0], "tenor": t, "volatility": v} for t, v in pairs if v]
        with _at(place):
            quotes += [{n: _value(n, c) if c else np.nan for n, c in r.items()} for r in records]
        lines += [place.rpartition(" ")[2]] * len(records)
    return pd.DataFrame(quotes, lines)


def _table(source: str) -> tuple[str, list[str], list[tuple[str, list[str]]]]:
    """The file's name, its columns' names, and each row's place and cells."""
    with opened(source, None) as (file, where, encoding):
        grid, *others = load_grids(file, where, encoding, None)
    if any((each.cells != "").any() for each in others):
        warn(f"Only {grid.where} is read. Keep the table on the first sheet.", DataWarning)
    grid = _trimmed(grid)
    if len(grid.cells) and grid.separator and (grid.cells[0] != "").sum() == 1:
        # The reader looks for the mark between numbers, and these tables are mostly words.
        lines = [grid.separator.join(row).rstrip(grid.separator) for row in grid.cells]
        rows = csv.reader(lines, delimiter=(mark := max(",;\t|", key=lines[0].count)))
        cells = [[cell.strip() for cell in row] for row in rows]
        grid = _trimmed(make_grid(grid.where, cells, grid.row_numbers.tolist(), mark))
    if len(grid.cells) < 2:
        raise ReadError(f"{grid.where} needs a row of column names, and at least one row below.")
    labels, cells = grid.cells[0].tolist(), grid.cells[1:].tolist()
    names = [label if maturity_or_none(label) else _as_name(label) for label in labels]
    signs = [
        "%" * ("%" in label and name in _RATES) for label, name in zip(labels, names, strict=True)
    ]
    cells = [
        [c.rstrip(s) + s if c else c for c, s in zip(row, signs, strict=True)] for row in cells
    ]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ReadError(f"{grid.where} has the column {repeated[0]!r} twice. Keep one.")
    places = (f"{grid.where}, {grid.line(row)}" for row in range(1, len(grid.cells)))
    return grid.where, names, list(zip(places, cells, strict=True))


def _as_name(label: str) -> str:
    return re.sub("[ -]", "_", re.sub(r"\(%\)|%", "", label).strip().lower())


def _trimmed(grid: Grid) -> Grid:
    is_filled = grid.cells != ""
    return grid.take(np.flatnonzero(is_filled.any(axis=1)), np.flatnonzero(is_filled.any(axis=0)))


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except RfRateError as error:
        raise ReadError(f"{place}: {error}") from None


def _value(name: str, cell: str) -> Any:
    if name in _FLAGS:
        return _TRUTHS[check_choice(name, cell.lower(), _TRUTHS)]
    match = _NUMBER.fullmatch(cell)
    if name not in (*_TIMES, *_RATES, *_NUMBERS) or (name in _TIMES and not match):
        return cell.lower() if name in ("kind", "day_count") else cell
    if not match or (match[2] and name not in _RATES):
        raise ReadError(f"{name} is {cell!r}. Give a number.")
    digits = match[1].replace(",", ".")
    if digits.count(".") > 1 or (re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell)):
        raise ReadError(
            f"{name} is {cell!r}, whose marks may be of decimals or thousands. Write as in 1000.5."
        )
    value = float(digits) / _DIVISORS[match[2].lower()]
    return int(value) if name == "frequency" and value.is_integer() else value


def _instrument(kind: str, terms: dict[str, Any], today: pd.Timestamp | None) -> Any:
    maker, rights = _MAKERS[kind], {}
    if kind == "bond":
        rights = {
            name: _schedule(name, terms.pop(name)) for name in ("calls", "puts") if name in terms
        }
        if is_date(terms.get("maturity")):
            if today is None:
                raise ReadError("The curve has no date to settle on. Give the maturity in years.")
            maker, terms = Bond.from_dates, {"settlement": today, **terms}
    terms = {"start": 0.0} | terms if kind == "swap" else terms
    taken = inspect.signature(maker).parameters
    if extra := [name for name in terms if name not in taken]:
        raise ReadError(f"This {kind} has no {extra[0]}. Leave that cell empty.")
    if missing := [
        name for name in taken if taken[name].default is taken[name].empty and name not in terms
    ]:
        raise ReadError(f"A {kind} needs its {' and '.join(missing)}.")
    return CallableBond(maker(**terms), **rights) if rights else maker(**terms)


def _schedule(name: str, cell: str) -> dict[Any, float]:
    pairs = [item.split(":") for item in re.sub(r"\s*:\s*", ":", cell).split()]
    if any(len(pair) != 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
        raise ReadError(f"{name} is {cell!r}. Give a price for each time, as in '3:101 4:100'.")
    return {_value("maturity", when): _value("price", price) for when, price in pairs}
