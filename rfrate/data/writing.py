"""Output files that are whole or absent, and whose text no spreadsheet runs."""

import datetime
import importlib.util
import json
import math
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from rfrate.errors import SettingError

TABLE_SUFFIXES = (".csv", ".json")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_destination(path: str | os.PathLike[str], suffixes: tuple[str, ...]) -> Path:
    """Return `path` if a file of one of these kinds can go there. Call it before long work."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise SettingError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise SettingError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if path.is_dir():
        raise SettingError(f"Cannot write {path}: it is a folder. Name a file.")
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise SettingError(
            f"Cannot write {path}: its folder takes no new file ({error.strerror}). Choose another."
        ) from None
    if path.exists() and not os.access(path, os.W_OK):
        raise SettingError(f"Cannot write {path}: it is read-only. Choose another name.")
    return path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch file with the same suffix, which becomes `path` only if the block succeeds.

    A file that is replaced keeps its permissions, and a symbolic link its target.
    """
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        if target.exists():  # private from the start, since the old file may be
            scratch.touch(mode=0o600)
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `table`, with its index, as CSV or as a JSON list of rows, as the suffix says."""
    path = check_destination(path, TABLE_SUFFIXES)
    rows = _with_conventions(table.reset_index(), table.attrs)
    for name in rows.select_dtypes(["datetime", "datetimetz"]):
        rows[name] = rows[name].astype(str)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".json":
            # pandas' own JSON writer rounds to 15 digits at the most.
            records = rows.astype(object).where(rows.notna(), None).to_dict("records")
            scratch.write_text(json.dumps(records, indent=1) + "\n", encoding="utf-8")
        else:
            for name in rows.select_dtypes(exclude=["number", "bool"]):
                rows[name] = rows[name].map(_as_text)
            rows.rename(columns=_as_text).to_csv(scratch, index=False)


def _with_conventions(rows: pd.DataFrame, attrs: dict[Any, Any]) -> pd.DataFrame:
    """A table of yields by date ends in columns that say what they are, unless they are par.

    The reader knows these words, takes other yields for par, and knows a table of zero yields by
    maturity from its header.
    """
    is_usual = attrs.get("quotes", "par") == "par" and "column_quotes" not in attrs
    if "maturity" not in rows or "mean" not in rows:
        return rows
    if is_usual and attrs.get("compounding", "semiannual") == "semiannual":
        return rows
    by_label, usual = attrs.get("column_quotes", {}), attrs.get("quotes", "par")
    compounding = f", {attrs['compounding']} compounding" if "compounding" in attrs else ""
    kinds = (by_label.get(label, usual) for label in rows["maturity"])
    rows["quotes"] = [
        "bank discount" if kind == "discount" else f"{kind} yields{compounding}" for kind in kinds
    ]
    return rows.assign(units=attrs["units"]) if "units" in attrs else rows


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def require_module(path: Path, module: str, extra: str) -> None:
    """Refuse to write `path` if that needs a `module` which is not installed."""
    if not is_installed(module):
        raise SettingError(
            f"A {path.suffix} file needs {module}, of rfrate's extra [{extra}]. Install it with "
            f"pip install {module}, or write another kind of file."
        )


def is_installed(module: str) -> bool:
    """Whether `module` can be imported."""
    return importlib.util.find_spec(module) is not None


def open_workbook(path: Path, **options: Any) -> Any:
    """An XlsxWriter workbook, in which text never becomes a formula or a link."""
    import xlsxwriter

    book = xlsxwriter.Workbook(
        path, {"strings_to_formulas": False, "strings_to_urls": False, **options}
    )
    book.set_properties(
        {"created": datetime.datetime(2000, 1, 1)}
    )  # the same result, the same file
    return book


def add_sheet(book: Any, title: str, table: pd.DataFrame, formats: Mapping[str, str]) -> None:
    """Write `table`, with its index, to a new sheet. `formats` are Python's, by column."""
    sheet, bold = book.add_worksheet(title[:31]), book.add_format({"bold": True})
    heads, styles = [str(table.index.name or ""), *map(str, table.columns)], []
    for column, head in enumerate(heads):
        digits = re.fullmatch(r"\{:,?\.(\d)([f%])\}", formats.get(head, ""))
        shown = digits and f"#,##0.{'0' * int(digits[1])}".rstrip(".") + digits[2].strip("f")
        styles.append(book.add_format({"num_format": shown}) if shown else None)
        sheet.set_column(column, column, 18 if column else 36)
    sheet.freeze_panes(1, 0)
    for row, values in enumerate([heads, *table.itertuples()]):
        for column, value in enumerate(values):
            if isinstance(value, Real) and math.isfinite(value):
                sheet.write_number(row, column, value, styles[column])
            elif not pd.isna(value):  # `write` would take {=...} for a formula
                sheet.write_string(row, column, str(value), None if row else bold)
