"""One reading of a list of holdings, with all that it has to ask and to remark."""

import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from rfrate.books.figures import CAUSES, Gap, gaps_of
from rfrate.books.kinds import BONDS, is_gilt, is_valued
from rfrate.books.rows import FIGURES, Holding, Terms, Unsupported, holding_of
from rfrate.books.sheet import CONTEXT, Sheet
from rfrate.books.terms import SIZES, VALUES, could_be
from rfrate.books.vocabulary import is_description
from rfrate.core.wording import argument
from rfrate.data.tables import words
from rfrate.data.tables.heads import choice
from rfrate.data.tables.listing import figure_in, is_figure
from rfrate.errors import ReadError, ReadingUndecided, RfRateError, more_like_it
from rfrate.pricing.instruments.quoted_bond import QuotedBond

_GILT_EX_DIVIDEND_DAYS = 6
_DENOMINATIONS = (1, 25, 100, 1000, 5000, 10_000)
_HIGHEST_COUPON = 30
_ROWS_SHOWN = 12
_RATE_IN_NAME = re.compile(r"(?<![\d./,])(\d\d?(?:[.,]\d+|[ -]\d/\d\d?| ?[¼½¾⅛⅜⅝⅞])?) ?%")


class Attempt:
    """The rows of a `Sheet`, read as holdings on `today`. Nothing is raised or warned of yet.

    Attributes
    ----------
    terms, holdings : by row, what it states and what that comes to.
    left : by row, the kind of each that cannot be valued.
    gaps : by row, the file's figures that do not agree with ours.
    questions, remarks : what must be answered before the book is valued, and what is only said.
    """

    def __init__(self, sheet: Sheet, today: date | None) -> None:
        self.sheet, self.listing, self.where = sheet, sheet.listing, sheet.listing.where
        self.left = {
            row: f"Unknown type {kind.unknown[0]!r}" if kind.unknown else kind.name
            for row, kind in sheet.kinds.items()
            if kind.unknown or not is_valued(kind.name)
        }
        self.kinds = {row: kind.name for row, kind in sheet.kinds.items() if row not in self.left}
        self.terms: dict[int, Terms] = {row: {} for row in self.kinds}
        self.holdings: dict[int, Holding] = {}
        self.gaps: dict[int, list[Gap]] = {}
        self.questions, self.remarks = list(sheet.ties), list[str]()
        self._unused: dict[str, list[int]] = {}
        with warnings.catch_warnings(record=True, action="always") as caught:
            sheet.heads.warn_of_others(self.listing, sheet.used, "an instrument")
            self._read_cells()
        self.remarks += [str(each.message) for each in caught]
        self._settle_sizes()
        self._infer_from_names()
        self._make_holdings(today)
        self._ask_for_absent_terms()
        self.remarks += [*self._assumptions(), *self._omissions(), *self._gaps_by_figure()]

    @property
    def misfit(self) -> float:
        """How far the file's figures are from ours, in all."""
        return sum(gap.size for gaps in self.gaps.values() for gap in gaps)

    def rows(self, rows: Iterable[int]) -> str:
        """The file's numbers of `rows`, as a message lists them."""
        numbers = [str(self.listing.body.row_numbers[row]) for row in rows]
        more = f" and {len(numbers) - _ROWS_SHOWN:,} more" if len(numbers) > _ROWS_SHOWN else ""
        return f"{'rows' if numbers[1:] else 'row'} {', '.join(numbers[:_ROWS_SHOWN])}{more}"

    def rows_for(self, term: str) -> list[int]:
        """The rows in which a cell of `term` is read. In others it may mean something else."""
        if term in (*SIZES, *VALUES, "currency", "side"):
            return list(self.kinds)
        if term in ("margin", "last_fixing"):
            return [row for row, kind in self.kinds.items() if kind in ("frn", "swap")]
        if term == "strike":
            return [row for row, kind in self.kinds.items() if kind not in ("cash", "bondoption")]
        return [row for row, kind in self.kinds.items() if kind != "cash"]

    def _read_cells(self) -> None:
        for term in (term for term in self.sheet.at if term not in CONTEXT):
            filled = self.sheet.filled(term, list(self.kinds)).tolist()
            rows = self.sheet.filled(term, self.rows_for(term)).tolist()
            try:
                self._read_column(term, rows)
                for row in sorted(set(filled) - set(rows)):
                    self._read_apart(term, row)
            except ReadError as error:
                is_compared_only = term in FIGURES and "cash" not in map(self.kinds.get, rows)
                (self.remarks if is_compared_only else self.questions).append(str(error))

    def _read_column(self, term: str, rows: list[int]) -> None:
        """A figure that is only compared with ours is no cause for a refusal."""
        if term in FIGURES:
            cells = {row: self.sheet.cell(row, term) for row in rows if self.kinds[row] != "cash"}
            if faulty := {row: None for row, cell in cells.items() if not is_figure(cell)}:
                rows = [row for row in rows if row not in faulty]
                self.remarks.append(
                    f"{self.where}, {self.rows(faulty)}: {self.sheet.head(term)!r} has no number, "
                    "and is not compared with ours. Correct the cell."
                )
        for row, value in zip(rows, self.sheet.read(term, np.array(rows, int)), strict=True):
            self.terms[row][term] = value

    def _read_apart(self, term: str, row: int) -> None:
        """A bond option's strike is a price. Any other such cell plays no part."""
        if (term, self.kinds[row]) == ("strike", "bondoption"):
            (price,), (unit,) = self.listing.rates(self.sheet.at[term], np.array([row]))
            self.terms[row][term] = float(price * np.nan_to_num(unit, nan=1))
        elif term not in FIGURES and self.sheet.cell(row, term).strip("0.,%"):
            self._unused.setdefault(term, []).append(row)

    def _settle_sizes(self) -> None:
        """A quantity beside a par amount repeats it, or counts bonds of that denomination."""
        both = [each for each in self.terms.values() if each.get("quantity") and "par" in each]
        if all(each["quantity"] == each["par"] for each in both):
            for each in both:
                del each["quantity"]
        elif any(each["par"] not in _DENOMINATIONS for each in both):
            count, par = self.sheet.head("quantity"), self.sheet.head("par")
            self.questions.append(
                f"{self.where} has both {count!r} and {par!r}, and they differ. If {par!r} is each "
                f"bond's, give {choice({par: 'face'})}; if it is the whole amount, "
                f"{choice({count: None})}."
            )

    def _infer_from_names(self) -> None:
        """What no column states: a coupon, a gilt's ex-dividend period, a swap's side."""
        sheet, named = self.sheet, []
        has_coupons = sheet.at.keys() & {"coupon", "fixed_rate"}
        for row, terms in self.terms.items():
            kind, name = self.kinds[row], " ".join(sheet.cells(row, "name"))
            rates = set() if has_coupons else set(_RATE_IN_NAME.findall(name))
            if kind in ("bond", "callable") and len(rates) == 1:
                terms["coupon"] = f"{figure_in(rates.pop())}%"
                named.append(row)
            is_dated_bond = kind == "bond" and isinstance(terms.get("maturity"), date)
            if is_dated_bond and name and is_gilt(f"{sheet.head('name')} {name}"):
                terms.setdefault("ex_dividend_days", _GILT_EX_DIVIDEND_DAYS)
            side = re.search(r"(?i)\b(pay|rec)\w*(\W+float)?", " ".join(sheet.cells(row, "type")))
            if kind == "swap" and side and not isinstance(terms.get("side"), bool):
                terms.setdefault("payer", (side[1].lower() == "pay") != bool(side[2]))
        if named:
            self.remarks.append(
                f"{self.where} has no column of coupons, so those of {self.rows(named)} are taken "
                "from their names. To state them, add a column 'coupon'."
            )

    def _make_holdings(self, today: date | None) -> None:
        faults, remarks, has_all_cells = [], [], not self.questions
        with warnings.catch_warnings(record=True, action="always") as caught:
            for row, terms in self.terms.items():
                try:
                    holding = holding_of(self.kinds[row], terms, today)
                    remarks += [(row, str(each.message)) for each in caught]
                    if gaps := list(gaps_of(holding, terms)):
                        self.gaps[row] = gaps
                    self.holdings[row] = holding
                    for term in holding.unused:
                        self._unused.setdefault(term, []).append(row)
                except Unsupported as kind:
                    if has_all_cells or str(kind) == "matured":
                        self.left[row] = str(kind)
                except ReadingUndecided as error:
                    faults.append((row, str(error)))
                except RfRateError as error:
                    if has_all_cells:
                        faults.append((row, str(error)))
                caught.clear()
        self.questions += self._grouped(faults)
        self.remarks += self._grouped(remarks)

    def _grouped(self, texts: list[tuple[int, str]]) -> Iterator[str]:
        """One message for the rows whose texts differ only in their figures."""
        groups: dict[str, dict[int, str]] = {}
        for row, text in texts:
            groups.setdefault(re.sub(r"[-\d.,]+", "", text), {}).setdefault(row, text)
        for (row, text), *others in (group.items() for group in groups.values()):
            more = f"{more_like_it(len(others))[:-1]}: {self.rows(dict(others))}." if others else ""
            yield f"{self.listing.body.place(row)}: {text}{more}"

    def _lacking(self, kinds: Iterable[str], *terms: str) -> list[int]:
        """The rows of these `kinds` that state none of `terms`."""
        rows = (row for row, kind in self.kinds.items() if kind in kinds and row not in self.left)
        return [row for row in rows if self.terms[row].keys().isdisjoint(terms)]

    def _sideless_swaps(self) -> list[int]:
        rows = self._lacking(("swap", "swaption"), "payer")
        return [row for row in rows if not isinstance(self.terms[row].get("side"), bool)]

    def _ask_for_absent_terms(self) -> None:
        """A term without a column takes its default only if no unknown column could hold it."""
        at, sized = self.sheet.at, set(self.kinds.values()) - {"cash"}
        absent = {
            "coupon": ({"coupon", "fixed_rate"}, self._lacking(("bond", "callable"), "coupon")),
            "par": (set(SIZES), self._lacking(sized, *SIZES)),
            "payer": ({"payer"}, self._sideless_swaps()),
        }
        for term, (terms, rows) in absent.items():
            if heads := [] if at.keys() & terms else self._could_hold(term, rows):
                noun = "quantity or par amount" if term == "par" else term
                shown = ", ".join(map(repr, heads))
                unknown = f"columns {shown} are" if heads[1:] else f"column {shown} is"
                self.questions.append(
                    f"{self.listing.body.place(rows[0])} has no {noun}, and the {unknown} unknown. "
                    f"If one holds it, give {choice({'HEAD' if heads[1:] else heads[0]: term})}; "
                    f"if not, {choice(dict.fromkeys(heads))}."
                )
        unsized = [row for row in self._lacking(sized, *VALUES) if row in absent["par"][1]]
        if "par" in at and (unsized := [row for row in unsized if not self.sheet.cell(row, "par")]):
            self.questions.append(
                f"{self.where}, {self.rows(unsized)} has no par amount under "
                f"{self.sheet.head('par')!r}. Give it one, map another column to 'par', or remove "
                "the row."
            )

    def _could_hold(self, term: str, rows: list[int]) -> list[str]:
        """The heads of the unknown columns whose cells in `rows` could all be `term`."""
        heads = []
        for at in self.sheet.heads.others(self.listing, self.sheet.used):
            head, cells = self.listing.heads[at], set(self.listing.body.cells[rows, at]) - {""}
            if (
                not cells
                or self.sheet.heads.term(head)
                or not all(could_be(term, x) for x in cells)
            ):
                continue
            if term == "coupon" and max(abs(figure_in(cell)) for cell in cells) > _HIGHEST_COUPON:
                continue
            if term == "par" and any("%" in cell for cell in cells):
                continue
            if not is_description(words.squeeze(re.sub(r"\(.*", "", head))):
                heads.append(head)
        return heads

    def _assumptions(self) -> Iterator[str]:
        """Where a default or a type has settled what the row leaves in doubt."""
        where, sheet = self.where, self.sheet
        if rows := self._lacking(("bond", "callable"), "coupon", "fixed_rate"):
            yield (
                f"{where}, {self.rows(rows)} {'have' if rows[1:] else 'has'} no coupon, which is "
                "taken as a zero-coupon bond's. If it is one, write 0, or 'bill' as its type."
            )
        if sheet.at.keys() & {"payer", "side"} and (rows := self._sideless_swaps()):
            yield f"{where}, {self.rows(rows)} does not say who pays, and is taken to pay fixed."
        if rows := [row for row in self._lacking(BONDS, *SIZES) if sheet.at.keys() & set(SIZES)]:
            yield f"{where}, {self.rows(rows)}: there is no size, so one bond of 100 is taken."
        for kind in dict.fromkeys(sheet.suggested.values()):
            rows = [row for row, each in sheet.suggested.items() if each == kind]
            yield (
                f"{where}, {self.rows(rows)}: valued as the type states, with a fixed coupon, but "
                f"the name suggests another kind: {kind}. If it is one, write that as its type."
            )
        currencies = {self.terms[row].get("currency") for row in self.holdings} - {None}
        if len(currencies) > 1:
            names = ", ".join(sorted(map(str, currencies))).upper()
            yield f"{where} has holdings in {names}, and all are valued on one curve."
        bonds = [row for row, x in self.holdings.items() if isinstance(x.instrument, QuotedBond)]
        if 0 < len(rows := [x for x in bonds if self.holdings[x].price is None]) < len(bonds) / 2:
            yield (
                f"{where}: {len(rows):,} of {len(bonds):,} bonds have no price and are valued on "
                f"the curve: {self.rows(rows)}."
            )

    def _omissions(self) -> Iterator[str]:
        if rows := self.sheet.totals:
            yield (
                f"{self.where}: left out {self.rows(rows)} as a total, since it adds up the rows "
                "above. If it is a holding, give it another name."
            )
        if rows := self.sheet.called_totals:
            yield (
                f"{self.where}, {self.rows(rows)} is called a total, but does not add up the rows "
                "above, and is valued as a holding. If it is a total, remove it."
            )
        heads = {term: self.sheet.head(term) for term in self.sheet.at}
        cells = (
            f"{heads.get(term, term)!r} in {self.rows(sorted(rows))}"
            for term, rows in self._unused.items()
        )
        if self._unused:
            yield (
                f"{self.where}: left out {'; '.join(cells)}. Such a holding has no use for that "
                "term, or another cell states it. Check the type, or name the column's term with "
                f"{argument('columns')}."
            )

    def _gaps_by_figure(self) -> Iterator[str]:
        for figure, (noun, cause) in CAUSES.items():
            gaps = {row: x for row, each in self.gaps.items() for x in each if x.figure == figure}
            if gaps:
                row, gap = max(gaps.items(), key=lambda item: item[1].size)
                yield (
                    f"{self.where} states {noun} than ours for {len(gaps):,} of "
                    f"{len(self.holdings):,} holdings, in {self.rows(gaps)}. In {self.rows([row])} "
                    f"it has {gap.stated:,.3f} for our {gap.ours:,.3f}. {cause}"
                )
