"""The grids in a path, an open file or standard input."""

import gzip
import io
import os
import sys
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

from rfrate.data.tables.decoding import decode
from rfrate.data.tables.delimited import split_text
from rfrate.data.tables.grid import Grid
from rfrate.data.tables.limits import MAX_BYTES, check_limit
from rfrate.data.tables.markup import ARCHIVE_ERRORS
from rfrate.data.tables.words import shorten, squeeze
from rfrate.data.tables.workbooks import Workbook
from rfrate.errors import ReadError

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"


def load_grids(source: Source, encoding: str | None, sheet: str | int | None) -> list[Grid]:
    """A grid for a text file, or for each chosen sheet of a workbook or file of a zip archive."""
    content, where = _content(source)
    if isinstance(content, bytes):
        try:
            if content.startswith(_GZIP):
                content = _read_bounded(gzip.GzipFile(fileobj=io.BytesIO(content)), where)
            if content.startswith(_ZIP) and not _is_workbook(content):
                return _archive_grids(content, where, encoding, sheet)
        except ARCHIVE_ERRORS as error:
            raise ReadError(
                f"{where} is damaged or cut short ({error}). Download or save it again."
            ) from None
        if content.startswith((_ZIP, _OLD_EXCEL)):
            book = Workbook(content, where)
            return _chosen_grids(book.grid, book.names, book.visible, sheet, where)
        content = decode(content, encoding, where)
    if sheet is not None:
        raise ReadError(f"{where} is text and has no sheets. Leave out sheet= (--sheet).")
    return [split_text(content, where)]


def _content(source: Source) -> tuple[bytes | str, str]:
    """All that the source holds, and its name for messages."""
    if isinstance(source, str) and source == "-":
        where = "standard input"
        return _read_bounded(getattr(sys.stdin, "buffer", sys.stdin), where), where
    if isinstance(source, str | os.PathLike):
        return _read_path(os.fspath(source)), os.fspath(source)
    if not hasattr(source, "read"):
        raise ReadError(
            f"Cannot read rates from a {type(source).__name__}. Give a path, an open file, '-' "
            "for standard input, or a download such as 'fred:DGS3MO'."
        )
    name = getattr(source, "name", None)
    where = name if isinstance(name, str) else "the file"
    try:
        return _read_bounded(source, where), where
    except ReadError:
        raise
    except (OSError, ValueError) as error:  # closed, write-only or in the wrong encoding
        raise ReadError(f"Cannot read {where} ({error}). Open it in mode 'rb'.") from None


def _read_path(name: str) -> bytes:
    if "\n" in name or "://" in name:
        raise ReadError(
            f"{shorten(name)} is not a path. Download an address to a file first, and wrap "
            "text in io.StringIO."
        )
    try:
        path = Path(os.path.expanduser(name))
        check_limit(name, path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            return _read_bounded(file, name)
    except OSError as error:
        raise ReadError(f"Cannot open {name}: {error.strerror}. Check the path.") from None


def _read_bounded(file: Any, where: str) -> Any:
    # A pipe or a socket may hand over less than was asked for.
    pieces, size = [], 0
    while piece := file.read(1 << 20):
        pieces.append(piece)
        check_limit(where, size := size + len(piece), MAX_BYTES, "bytes")
    return pieces[0][:0].join(pieces) if pieces else b""


def _is_workbook(content: bytes) -> bool:
    names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    return any(name == "content.xml" or name.startswith("xl/") for name in names)


def _archive_grids(
    content: bytes, where: str, encoding: str | None, sheet: str | int | None
) -> list[Grid]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith((".csv", ".tsv", ".txt"))
        and not member.filename.startswith("__MACOSX")
    ]
    if not members:
        raise ReadError(f"{where} is an archive with no CSV or text file. Unpack it first.")
    check_limit(where, sum(member.file_size for member in members), MAX_BYTES, "bytes")

    def grid(name: str, where: str) -> Grid:
        return split_text(decode(archive.read(name), encoding, where), where)

    names = [member.filename for member in members]
    return _chosen_grids(grid, names, names, sheet, where)


def _chosen_grids(
    grid: Callable[[str, str], Grid],
    names: list[str],
    by_default: list[str],
    sheet: str | int | None,
    where: str,
) -> list[Grid]:
    chosen = by_default or names
    if sheet is not None:
        chosen = [name for name in names if squeeze(name) == squeeze(str(sheet))] or [
            name for number, name in enumerate(names, 1) if str(number) == str(sheet)
        ]
    if not chosen:
        raise ReadError(
            f"{where} has no sheet {sheet!r}. Give sheet= (--sheet) one of "
            f"{', '.join(map(repr, names))}, or its number from 1."
        )
    if len(names) == 1:
        return [grid(names[0], where)]
    return [replace(grid(name, f"{where}, sheet {name!r}"), sheet=name) for name in chosen]
