"""Swaption volatilities from a file: a row for each, or a matrix of expiries by tenors."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rfrate.core.arrays import Array
from rfrate.core.checks import check_choice
from rfrate.core.wording import argument
from rfrate.data.maturities import maturity_or_none
from rfrate.data.tables import words
from rfrate.data.tables.heads import Heads
from rfrate.data.tables.listing import UNIT_SIZES, Listing
from rfrate.data.tables.numbers import is_number
from rfrate.data.tables.sources import Source
from rfrate.data.units import guessed_volatility_units
from rfrate.errors import DataWarning, ReadError, warn

_UNITS = {"bp": 1e-4, "percent": 0.01, "decimal": 1.0}
_HEADS = {
    "expiry": r"(?:option)?(?:expiry|expiries|expiration|exp)(?:term|tenor)?|option(?:tenor|term|"
    r"maturity)?",
    "tenor": r"(?:swap|underlying)?(?:tenors?|term|length|tail)|swap(?:maturity)?|underlying",
    "volatility": r"(?:atm|market|mid|implied|normal|bachelier|black|lognormal|swaption|n|bp)*"
    r"(?:volatility|volatilities|vols?)|atmf?|quote|value|mid|0(?:bps?)?",
    "strike": "strike",
    "frequency": "frequency",
    "weight": "weight",
}
_NEEDED = (
    "the columns expiry, tenor and volatility; or expiries in its first column, and a tenor at the "
    "head of each other. Name other heads with columns=. Volatilities of caps cannot be used."
)
_BLACK = re.compile(r"(?i)black|log.?normal")
_NORMAL = re.compile(r"(?i)(?<!log)(?<!log.)normal|bachelier")
_LEAST_BP = 2
_CAPS = re.compile(r"(?i)\b(?:cap|floor)(?:let)?s?\b")
# A clause on a smile's strikes, whose unit is not that of the volatilities.
_ON_STRIKES = re.compile(
    r"(?i)(?:strike|offset|spread|moneyness)(?:(?!vol)[^,;])*|(?:bps?|%)\W+(?:strike|offset|from)"
)


def read_volatilities(
    source: Source,
    *,
    units: str | None = None,
    sheet: str | int | None = None,
    volatility: str | None = None,
    columns: dict[str, str | None] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read swaption volatilities, for `calibrate_to_market`.

    The file has a row for each quote, or is a matrix with the expiries down its side. Of a smile,
    the column at the money is read.

    Parameters
    ----------
    source : path or file
        As for `read_rates`.
    units : {"bp", "percent", "decimal"}, optional
        Of the volatilities, if the file does not say. Otherwise numbers above 5 are taken, with a
        warning, as basis points; or as percent if they are Black's.
    sheet : str or int, optional
        A sheet's name, or its number from 1. By default the one that has such a table.
    volatility : {"normal", "black"}, optional
        Their kind, if the file does not say.
    columns : dict, optional
        From a head in the file to the term that it holds, or to None to leave it out.
    decimal, encoding : str, optional
        As for `read_rates`.

    Returns
    -------
    DataFrame
        A row for each quote: `expiry` and `tenor` in years, `volatility` as a decimal, and any
        `strike`, `frequency` and `weight`. `attrs["volatility"]` is the kind, where it is known.
    """
    unit = None if units is None else _UNITS[check_choice("units", units, _UNITS)]
    heads = Heads(_HEADS, columns)

    def is_head(cell: str) -> bool:
        return bool(heads.term(cell) or _is_tenor(cell))

    def has_enough(row: Array) -> bool:
        return _is_long(heads, row) or _is_matrix(row)

    options: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    listing = Listing(source, is_head, has_enough, _NEEDED, **options)
    rows = np.flatnonzero([_has_quote(row) for row in listing.body.cells])
    is_long = _is_long(heads, np.array(listing.heads))
    quotes = _long(listing, heads, rows) if is_long else _matrix(listing, heads, rows)
    texts = [*listing.heads, *listing.notes]
    if any(map(_CAPS.search, texts)) and not any("swaption" in text.lower() for text in texts):
        raise ReadError(f"{listing.where} has volatilities of caps. Give those of swaptions.")
    kinds = {"black": _BLACK.search, "normal": _NORMAL.search}
    stated = words.stated(kinds, listing.heads, listing.notes)  # type: ignore[arg-type]
    kind = stated if volatility is None else check_choice("volatility", volatility, kinds)
    if stated not in (None, kind):
        warn(f"{listing.where} states {stated} volatilities, but {kind} is taken.", DataWarning)
    quotes["volatility"] *= _units(listing, quotes["volatility"], quotes.pop("unit"), unit, kind)
    _check(listing, quotes)
    quotes.attrs = {"volatility": kind} if kind else {}
    return quotes


def _is_long(heads: Heads, row: Array) -> bool:
    return {"expiry", "tenor", "volatility"} <= set(map(heads.term, row))


def _is_matrix(row: Array) -> bool:
    """Whether the row has tenors, beside a corner that is empty or is no maturity."""
    cells = [cell for cell in row if cell]
    has_corner = bool(cells) and maturity_or_none(cells[0]) is None and not is_number(cells[0])
    tenors = cells[has_corner:]
    is_headed = has_corner or (len(tenors) > 1 and not row[0] and not any(map(_is_quote, tenors)))
    is_headed |= len(tenors) > 1 and not row[0] and all(cell.isdigit() for cell in tenors)
    return is_headed and 2 * sum(map(_is_tenor, tenors)) > len(tenors)


def _is_tenor(cell: str) -> bool:
    years = maturity_or_none(cell)
    return years is not None and (not is_number(cell) or years % 0.25 == 0)


def _has_quote(row: Array) -> bool:
    """Whether the row is meant to have one, and is no note."""
    return any(map(_is_quote, row[1:])) or ((row != "").sum() > 1 and any(map(_is_tenor, row[:2])))


def _is_quote(cell: str) -> bool:
    return is_number(cell.lower().rstrip("bps "))


def _long(listing: Listing, heads: Heads, rows: Array) -> pd.DataFrame:
    at = heads.find(listing)
    heads.warn_of_others(listing, at.values(), "a swaption's quote at the money")
    values, units = listing.rates(at["volatility"], rows)
    table = {name: _years(listing, at[name], rows) for name in ("expiry", "tenor")}
    table |= {"volatility": values, "unit": units}
    if "strike" in at:
        is_set = ~listing.body.text(at["strike"]).take(rows).passing(
            re.compile("(?i)atmf?").fullmatch
        )
        strikes, units = listing.rates(at["strike"], rows[is_set])
        table["strike"] = np.full(len(rows), np.nan)
        table["strike"][is_set] = strikes * np.nan_to_num(units, nan=1.0)
    table |= {
        name: listing.numbers(at[name], rows) for name in ("frequency", "weight") if name in at
    }
    return pd.DataFrame(table, pd.Index(listing.body.row_numbers[rows], name="row"))


def _matrix(listing: Listing, heads: Heads, rows: Array) -> pd.DataFrame:
    across = [at for at, head in enumerate(listing.heads) if _is_tenor(head)]
    side = next((at for at in range(across[0])[::-1] if listing.body.cells[:, at].any()), None)
    if side is None:
        raise ReadError(f"{listing.where} needs {_NEEDED}")
    heads.warn_of_others(listing, [side, *across], "a swaption's quote")
    names = ["expiry", "tenor"]
    corner = re.split(r"[\\/|]| x | by ", listing.heads[side])
    if heads.term(corner[0]) == "tenor" and heads.term(corner[-1]) != "tenor":
        names.reverse()
    values, units = np.stack([listing.rates(at, rows) for at in across], axis=-1).reshape(2, -1)
    table = {
        names[0]: np.repeat(_years(listing, side, rows), len(across)),
        names[1]: np.tile([maturity_or_none(listing.heads[at]) or 0 for at in across], len(rows)),
        "volatility": values,
        "unit": units,
    }
    index = pd.Index(np.repeat(listing.body.row_numbers[rows], len(across)), name="row")
    return pd.DataFrame(table, index)[["expiry", "tenor", "volatility", "unit"]][~np.isnan(values)]


def _years(listing: Listing, column: int, rows: Array) -> Array:
    cells, head = listing.body.cells[rows, column], listing.heads[column]
    years = [maturity_or_none(words.with_term_unit(cell, head)) for cell in cells]
    if None in years:
        at = years.index(None)
        raise ReadError(
            f"{listing.place(rows[at], column)}: {words.shorten(cells[at])} is no term. Write one "
            "such as 6M or 10Y, or a number of years."
        )
    return np.array(years, dtype=float)


def _units(
    listing: Listing, values: pd.Series, stated: pd.Series, given: float | None, kind: str | None
) -> Array:
    """The unit of each value, as a decimal."""
    corners = [head for head in listing.heads if not _is_tenor(head)][:1]
    texts = ([_ON_STRIKES.sub("", text) for text in each] for each in (corners, listing.notes))
    usual, bare = UNIT_SIZES.get(words.stated(words.UNITS, *texts)), values[stated.isna()].dropna()
    if kind == "black" and usual == _UNITS["bp"]:  # which can only be those of the strikes
        usual = None
    if bare.empty:
        usual = None
    elif usual == _UNITS["bp"] and bare.max() < _LEAST_BP:
        if given is None:
            raise ReadError(
                f"{listing.where} speaks of basis points, but its volatilities are all below "
                f"{_LEAST_BP}. Say what they are, with {argument('units', 'decimal')}, 'percent' "
                "or 'bp'."
            )
        usual = None
    if given and {*stated.dropna(), usual} - {given, None}:
        raise ReadError(
            f"{listing.where} states other units than {argument('units')} does. Leave that out."
        )
    if not (usual := given or usual) and (name := guessed_volatility_units(bare, kind)):
        usual = _UNITS[name]
        warn(
            f"{listing.where} does not state its units, and is taken to hold {kind or 'normal'} "
            f"volatilities in {name}. To say so, give {argument('units', name)}.",
            DataWarning,
        )
    return stated.fillna(usual or 1.0).to_numpy()


def _check(listing: Listing, quotes: pd.DataFrame) -> None:
    if quotes.empty:
        raise ReadError(f"{listing.where} has no volatilities below its heads. Export it again.")
    is_bad = ~(quotes["volatility"] > 0)
    is_repeat = quotes.drop(columns="volatility").duplicated()
    if (is_faulty := is_bad | is_repeat).any():
        row, (expiry, tenor) = is_faulty.idxmax(), quotes[is_faulty].iloc[0][["expiry", "tenor"]]
        fault = "no volatility above zero" if is_bad[is_faulty].iloc[0] else "a second quote"
        raise ReadError(
            f"{listing.where}, row {row}: the swaption {expiry:.3g} into {tenor:.3g} years has "
            f"{fault}. Keep one volatility for each, of one day."
        )
