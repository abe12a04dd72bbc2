"""The sheets of an Excel or OpenDocument workbook, as text."""

import io
import zipfile
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from rfrate.data.tables.grid import Grid, make_grid
from rfrate.data.tables.limits import check_shape
from rfrate.data.tables.markup import PERCENT, survey_workbook
from rfrate.errors import ReadError


class Workbook:
    """An xlsx, xlsb, xls or ods file."""

    def __init__(self, content: bytes, where: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._marks = survey_workbook(content, where)
        load = CalamineWorkbook.from_filelike
        try:
            self._book = _attempt(where, load, io.BytesIO(content))
        except ReadError:
            if not content.startswith(b"PK"):
                raise
            self._book = _attempt(where, load, _attempt(where, _repacked, content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def grid(self, name: str, where: str) -> Grid:
        """One sheet's cells."""
        sheet = _attempt(where, self._book.get_sheet_by_name, name)
        last_row, last_column = sheet.end or (0, 0)
        check_shape(where, last_row + 1, last_column + 1)
        values = _attempt(where, sheet.to_python, False)
        rows = [[as_text(value) for value in row] for row in values]
        for (row, column), mark in self._marks.get(name, {}).items():
            if 0 <= row < len(rows) and column < len(rows[row]):
                rows[row][column] = _as_percent(values[row][column]) if mark == PERCENT else mark
        grid = make_grid(where, rows, range(1, len(rows) + 1))
        return replace(grid, hides_percent=name not in self._marks)


def _attempt(where: str, step: Any, argument: Any) -> Any:
    try:
        return step(argument)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust library is not an Exception
        raise ReadError(
            f"{where} cannot be opened as a workbook ({error}). It may be damaged or protected by "
            "a password: download or save it again."
        ) from None


def _repacked(content: bytes) -> io.BytesIO:
    """The archive written afresh. Some exporters' headers are too sloppy for the Rust library."""
    fresh = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(fresh, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, old.read(name))
    fresh.seek(0)
    return fresh


def _as_percent(value: Any) -> str:
    if type(value) not in (float, int):
        return as_text(value)
    # In decimal arithmetic, so that 0.0407 becomes exactly 4.07.
    return as_text(float(Decimal(repr(value)).scaleb(2))) + "%"


def as_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # The zero keeps a stored 1.234 from ever passing for a number in thousands.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return value.isoformat() if isinstance(value, date) else str(value).strip()
