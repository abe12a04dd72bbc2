"""Which column of a list holds which term."""

import re
from collections.abc import Iterable, Mapping

from rfrate.data.tables import words
from rfrate.data.tables.listing import Listing
from rfrate.errors import DataWarning, ReadError, SettingError, warn

_ASIDE = re.compile(
    r"\(.*?\)|\[.*?\]|(?<![a-z0-9])(?:in )?(?:pct|percent|bps?|usd|eur|gbp)(?![a-z])"
)


class Heads:
    """The usual heads of each term, and those that the user names.

    Parameters
    ----------
    usual : by term, a pattern of its heads in lower case, without spaces, signs or asides. Of two
        columns, the one that fits the earlier part between semicolons wins.
    given : from a head to its term, or to None for a column to leave out.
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
        for head, name in given.items():
            term = None if name is None else self._ranked(str(name))[0]
            if name is not None and term is None:
                raise SettingError(
                    f"columns= maps {head!r} to {name!r}, which is no term. Map a head of the file "
                    f"to None, or to one of {', '.join(usual)}."
                )
            self._given[words.squeeze(str(head))] = term

    def term(self, head: str) -> str | None:
        """The term under `head`, if it has one."""
        return (
            self._given.get(words.squeeze(head), self._ranked(head)[0]) if len(head) < 80 else None
        )

    def is_given(self, head: str) -> bool:
        """Whether the user has said what `head` holds."""
        return words.squeeze(head) in self._given

    def find(self, listing: Listing, several: Iterable[str] = ()) -> dict[str, int]:
        """By term, its column. Only the terms of `several` may have two that fit equally well."""
        if absent := self._given.keys() - set(map(words.squeeze, listing.heads)):
            raise ReadError(
                f"{listing.where} has no column {min(absent)!r}, which columns= names. Its columns "
                f"are {', '.join(filter(None, listing.heads))}."
            )
        ranks: dict[str, list[tuple[bool, int, int]]] = {}
        for at, head in enumerate(listing.heads):
            if term := self.term(head):
                rank = -1 if self.is_given(head) else self._ranked(head)[1]
                ranks.setdefault(term, []).append((not listing.body.cells[:, at].any(), rank, at))
        for term, (best, *others) in ((term, sorted(each)) for term, each in ranks.items()):
            if others and others[0][:2] == best[:2] and term not in several:
                first, second = (listing.heads[each[2]] for each in (best, others[0]))
                raise ReadError(
                    f"{listing.where} has the {term} twice, as {first!r} and {second!r}. Leave one "
                    f"out: columns={{{second!r}: None}}."
                )
        return {term: min(each)[2] for term, each in ranks.items()}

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
                f"column, name its term with columns= (--map).",
                DataWarning,
            )

    def _ranked(self, head: str) -> tuple[str | None, int]:
        """The term, and the place of its pattern. An aside may tell it, as in "Price (Dirty)"."""
        text = words.fold(head)
        for form in (text, _ASIDE.sub("", text)):
            key = re.sub(r"[\W_]", "", form)
            for rank, (term, pattern) in enumerate(self._usual):
                if pattern.fullmatch(key):
                    return term, rank
        return None, 0
