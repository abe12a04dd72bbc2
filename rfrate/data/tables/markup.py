"""What a workbook's XML tells before it is opened: its size, percentages and errors.

The workbook library reports no number formats, gives an error such as #DIV/0! as a blank, and
lays out a sheet's whole rectangle in memory before its size can be asked.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from itertools import product
from xml.etree import ElementTree

from rfrate.data.tables.limits import MAX_WORKBOOK_BYTES, check_limit, check_shape
from rfrate.errors import ReadError

# By row and column, from 0: PERCENT for a cell in that format, or the error that it shows.
Cells = dict[tuple[int, int], str]
PERCENT = "%"

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_XLSX_CELL = re.compile(rb"<(?:\w+:)?c (?=[^>]*\br=\"([A-Z]{1,3})(\d{1,9})\")([^>]*)(?<!/)>")
_XLSX_ERROR = re.compile(rb"v>(#[^<]*)<")
_XLSX_STYLE = re.compile(rb'\bs="(\d+)"')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
# What a damaged or encrypted archive raises.
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


def survey_workbook(content: bytes, where: str) -> dict[str, Cells]:
    """Each sheet's percentages and errors. Refuses a sheet beyond the limits."""
    if not content.startswith(b"PK"):
        return {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        size = sum(member.file_size for member in archive.infolist())
        check_limit(where, size, MAX_WORKBOOK_BYTES, "bytes once unpacked")
        if "content.xml" in archive.namelist():
            return _survey_ods(archive, where)
        return _survey_xlsx(archive, where) if "xl/workbook.xml" in archive.namelist() else {}
    except ReadError:
        raise
    except (*ARCHIVE_ERRORS, ElementTree.ParseError, KeyError, ValueError) as error:
        raise ReadError(f"{where} is a damaged workbook ({error}). Save it again.") from None


def _survey_xlsx(archive: zipfile.ZipFile, where: str) -> dict[str, Cells]:
    styles = _percent_styles(archive)
    found: dict[str, Cells] = {}
    for name, path in _xlsx_sheets(archive):
        found[name], height, width = {}, 0, 0
        for cell in _XLSX_CELL.finditer(markup := archive.read(path)):
            row, column = int(cell[2]), _column_number(cell[1])
            if row > height or column > width:
                height, width = max(height, row), max(width, column)
                check_shape(where, height, width)
            if b't="e"' in cell[3]:
                error = _XLSX_ERROR.search(markup, cell.end(), cell.end() + 9000)
                found[name][row - 1, column - 1] = error[1].decode() if error else "#ERROR"
            elif styles and (style := _XLSX_STYLE.search(cell[3])) and int(style[1]) in styles:
                found[name][row - 1, column - 1] = PERCENT
    return found


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))[1:]
        if path in archive.namelist():
            yield sheet.get("name", ""), path


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        custom.get("numFmtId")
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        # A quoted or escaped sign is only shown; a bare one also scales the number.
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", custom.get("formatCode", ""))
    }
    cell_styles = styles.iterfind("{*}cellXfs/{*}xf")
    return {index for index, style in enumerate(cell_styles) if style.get("numFmtId") in formats}


@cache
def _column_number(letters: bytes) -> int:
    return sum(26**power * (code - 64) for power, code in enumerate(reversed(letters)))


def _survey_ods(archive: zipfile.ZipFile, where: str) -> dict[str, Cells]:
    found: dict[str, Cells] = {}
    cells: Cells = {}
    top = width = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table":
            found[element.get(f"{_TABLE}name", "")], cells, top, width = cells, {}, 0, 0
        elif element.tag == f"{_TABLE}table-row":
            bottom, left = top + int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in element:
                right = left + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if kind := cell.get(f"{_OFFICE}value-type"):
                    check_shape(where, bottom, width := max(width, right))
                if kind == "percentage":
                    cells |= dict.fromkeys(product(range(top, bottom), range(left, right)), PERCENT)
                left = right
            top = bottom
            element.clear()
    return found
