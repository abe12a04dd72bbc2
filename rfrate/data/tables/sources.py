"""The grids in a path, an open file or standard input."""

import gzip
import io
import os
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import IO, Any, TypeAlias

from rfrate.core.wording import argument
from rfrate.data.tables.decoding import decode
from rfrate.data.tables.delimited import IsHead, split_text
from rfrate.data.tables.grid import Grid
from rfrate.data.tables.limits import MAX_BYTES, check_limit
from rfrate.data.tables.markup import ARCHIVE_ERRORS
from rfrate.data.tables.records import PARQUET, STATA, json_grid, parquet_grid, stata_grid
from rfrate.data.tables.words import shorten, squeeze
from rfrate.data.tables.workbooks import Workbook
from rfrate.errors import DataWarning, ReadError, ReadingUndecided, warn

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"


@contextmanager
def opened(source: Source, encoding: str | None) -> Iterator[tuple[IO[bytes], str, str | None]]:
    """The source as a seekable file of bytes, with its name for messages and its encoding."""
    with ExitStack() as stack:
        file, where = _open(source, stack)
        try:
            if isinstance(source, str | os.PathLike) and source != "-" and file.seekable():
                check_limit(where, os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes")
            else:
                file, is_text = _in_memory(file, where)
                if is_text:
                    _warn_if_given(encoding, f"{where} is open as text")
                    encoding = "utf-8"
        except ReadError:
            raise
        except (OSError, ValueError) as error:  # closed, write-only or in the wrong encoding
            raise ReadError(f"Cannot read {where} ({error}). Open it in mode 'rb'.") from None
        is_packed = file.read(2) == _GZIP
        file.seek(0)
        with _unpacking(where):
            file = _in_memory(gzip.GzipFile(fileobj=file), where)[0] if is_packed else file
        yield file, where, encoding


def load_grids(
    file: IO[bytes],
    where: str,
    encoding: str | None,
    sheet: str | int | None,
    is_head: IsHead | None = None,
) -> list[Grid]:
    """A grid for a text file, or for each chosen sheet of a workbook or file of a zip archive."""
    file.seek(0)
    content = _in_memory(file, where)[0].getvalue()
    with _unpacking(where):
        if content.startswith(_ZIP) and not _is_workbook(content):
            return _archive_grids(content, where, encoding, sheet, is_head)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        _warn_if_given(encoding, f"{where} is a workbook")
        book = Workbook(content, where)
        return _chosen_grids(book.grid, book.names, book.visible, sheet, where)
    if sheet is not None:
        raise ReadingUndecided(
            f"{where} is text and has no sheets.", f"Leave out {argument('sheet')}.", "sheet"
        )
    if content.startswith(PARQUET) and content.endswith(PARQUET):
        _warn_if_given(encoding, f"{where} is a Parquet file")
        return [parquet_grid(content, where)]
    if STATA.match(content):
        _warn_if_given(encoding, f"{where} is a Stata file")
        return [stata_grid(content, where)]
    text = decode(content, encoding, where)
    return [json_grid(text, where) or split_text(text, where, is_head)]


def _open(source: Source, stack: ExitStack) -> tuple[Any, str]:
    if isinstance(source, str) and source == "-":
        return getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    if hasattr(source, "read") and not isinstance(source, os.PathLike):
        name = getattr(source, "name", None)
        return source, name if isinstance(name, str) else "the file"
    if not isinstance(source, str | os.PathLike):
        raise ReadError(
            f"Cannot read rates from a {type(source).__name__}. Give a path, an open file, '-' "
            "for standard input, or a download such as 'fred:DGS3MO'."
        )
    name = os.fspath(source)
    if "\n" in name or "://" in name:
        raise ReadError(
            f"{shorten(name)} is not a path. Download an address to a file first, and wrap "
            "text in io.StringIO."
        )
    try:
        return stack.enter_context(open(os.path.expanduser(name), "rb")), name
    except OSError as error:
        raise ReadError(f"Cannot open {name}: {error.strerror}. Check the path.") from None


def _in_memory(file: Any, where: str) -> tuple[io.BytesIO, bool]:
    """All that `file` holds, and whether that was text, which is now in UTF-8."""
    copy, is_text = io.BytesIO(), False
    # A pipe or a socket may hand over less than was asked for.
    while piece := file.read(1 << 20):
        is_text = isinstance(piece, str)
        copy.write(piece.encode(errors="replace") if is_text else piece)
        check_limit(where, copy.tell(), MAX_BYTES, "bytes")
    copy.seek(0)
    return copy, is_text


@contextmanager
def _unpacking(where: str) -> Iterator[None]:
    try:
        yield
    except ARCHIVE_ERRORS as error:
        raise ReadError(
            f"{where} is damaged or cut short ({error}). Download or save it again."
        ) from None


def _warn_if_given(encoding: str | None, cause: str) -> None:
    if encoding is not None:
        warn(f"{cause}, so {argument('encoding')} has no effect. Leave it out.", DataWarning)


def _is_workbook(content: bytes) -> bool:
    names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    return any(name == "content.xml" or name.startswith("xl/") for name in names)


def _archive_grids(
    content: bytes,
    where: str,
    encoding: str | None,
    sheet: str | int | None,
    is_head: IsHead | None,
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
        return split_text(decode(archive.read(name), encoding, where), where, is_head)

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
            f"{where} has no sheet {sheet!r}. Give {argument('sheet')} one of "
            f"{', '.join(map(repr, names))}, or its number from 1."
        )
    if len(names) == 1:
        return [grid(names[0], where)]
    return [replace(grid(name, f"{where}, sheet {name!r}"), sheet=name) for name in chosen]
