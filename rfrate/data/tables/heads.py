"""Which column of a list holds which term."""

import re
from collections.abc import Iterable, Iterator, Mapping

from rfrate.core.wording import argument
from rfrate.data.tables import words
from rfrate.data.tables.listing import Listing
from rfrate.errors import DataWarning, ReadError, SettingError, warn

_ASIDE = re.compile(
    r"\(.*?\)|\[.*?\]|(?<![a-z0-9])(?:in )?(?:pct|percent|bps?|usd|eur|gbp|"
    r"(?:thousand|[mb]illion|000(?:,?000)*)s?|mm|mn|mio|bn)(?![a-z])"
)


class Heads:
    """The usual heads of each term, and those that the user names.

    Parameters
    ----------
    usual : by term, a pattern of its heads in lower case, without spaces, signs or asides. Of two
        columns, the one that fits the earlier part between semicolons wins.
    given : from a head to its term, or to None for a column to leave out. A term may carry the
        column's unit, as in "coupon (%)".
    """

    def __init__(self, usual: Mapping[str, str], given: Mapping[str, str | None] | None) -> None:
        self._usual = [
            (term, re.compile(pattern))
            for term, text in usual.items()
            for pattern in text.split(";")
        ]
        if not isinstance(given := {} if given is None else given, Mapping):
            raise SettingError("columns must map heads to terms, such as {'tmatdt': 'maturity'}.")
        self._given: dict[str, str | None] = {}
        self._units: dict[str, str] = {}
        for head, name in given.items():
            term = None if name is None else self._ranked(str(name))[0]
            if name is not None and term is None:
                raise SettingError(
                    f"columns= maps {head!r} to {name!r}, which is no term. Map a head of the file "
                    f"to None, or to one of {', '.join(usual)}."
                )
            self._given[words.squeeze(str(head))] = term
            if _ASIDE.search(words.fold(str(name))) or "%" in str(name):
                self._units[words.squeeze(str(head))] = str(name)

    def term(self, head: str) -> str | None:
        """The term under `head`, if it has one."""
        return (
            self._given.get(words.squeeze(head), self._ranked(head)[0]) if len(head) < 80 else None
        )

    def is_given(self, head: str) -> bool:
        """Whether the user has said what `head` holds."""
        return words.squeeze(head) in self._given

    def given_unit(self, head: str) -> str | None:
        """The term with its unit, if the user has given `head` one."""
        return self._units.get(words.squeeze(head))

    def find(self, listing: Listing) -> dict[str, int]:
        """By term, its column. Two that fit equally well are refused."""
        found = self.candidates(listing)
        if questions := list(self.ties(listing, found)):
            raise ReadError("\n".join(questions))
        return {term: columns[0] for term, columns in found.items()}

    def candidates(self, listing: Listing) -> dict[str, list[int]]:
        """By term, the columns whose heads fit it, the best first."""
        if absent := self._given.keys() - set(map(words.squeeze, listing.heads)):
            raise ReadError(
                f"{listing.where} has no column {min(absent)!r}, which columns= names. Its columns "
                f"are {', '.join(filter(None, listing.heads))}."
            )
        found: dict[str, list[int]] = {}
        for at in sorted(range(len(listing.heads)), key=lambda at: self._fit(listing, at)):
            if term := self.term(listing.heads[at]):
                found.setdefault(term, []).append(at)
        return found

    def ties(self, listing: Listing, candidates: Mapping[str, list[int]]) -> Iterator[str]:
        """A question for each term whose best columns fit equally well, and differ."""
        for term, columns in candidates.items():
            tied = [
                at for at in columns if self._fit(listing, at) == self._fit(listing, columns[0])
            ]
            if len({tuple(listing.body.cells[:, at]) for at in tied}) < 2:
                continue
            names = [listing.heads[at] for at in tied]
            remedy = "Say which holds it: " + " or ".join(choice({name: term}) for name in names)
            if len(set(map(words.squeeze, names))) < len(names):
                remedy = "Rename or remove one"
            elif self.is_given(names[0]):
                remedy = "Map only one of them to it"
            shown = " and ".join(map(repr, names))
            yield f"{listing.where} has the {term} twice, as {shown}. {remedy}."

    def others(self, listing: Listing, used: Iterable[int]) -> list[int]:
        """The columns with cells that are neither `used` nor left out by the user."""
        filled = {at for at, cells in enumerate(listing.body.cells.T) if cells.any()}
        left = sorted(filled - set(used))
        return [
            at for at in left if not self.is_given(listing.heads[at]) and (at or listing.heads[0])
        ]

    def warn_of_others(self, listing: Listing, used: Iterable[int], subject: str) -> None:
        """Say which columns play no part."""
        if others := self.others(listing, used):
            names = ", ".join(
                words.shorten(listing.heads[at] or f"column {at + 1}") for at in others
            )
            warn(
                f"{listing.where}: left out {names}, as no term of {subject}. To use such a "
                f"column, name its term with {argument('columns')}.",
                DataWarning,
            )

    def _fit(self, listing: Listing, at: int) -> tuple[bool, int]:
        """Lower for a better column: one with cells, named by the user, or with a closer head."""
        head = listing.heads[at]
        rank = -1 if self.is_given(head) else self._ranked(head)[1]
        return not listing.body.cells[:, at].any(), rank

    def _ranked(self, head: str) -> tuple[str | None, int]:
        """The term, and the place of its pattern. An aside may tell it, as in "Price (Dirty)"."""
        text = words.fold(head)
        for form in (text, _ASIDE.sub("", text)):
            key = re.sub(r"[\W_]", "", form)
            for rank, (term, pattern) in enumerate(self._usual):
                if pattern.fullmatch(key):
                    return term, rank
        return None, 0


def choice(mapping: Mapping[str, str | None]) -> str:
    """What to give for the columns of `mapping` to be read as it says."""
    return argument("columns", dict(mapping))
