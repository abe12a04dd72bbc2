"""A report that is a series of tables and charts, as a page or as a workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from rfrate.data.amounts import in_words, scale_of
from rfrate.data.writing import add_sheet, open_workbook, replacing, require_module
from rfrate.errors import SettingError
from rfrate.report.charts import Chart

_AMOUNTS = ("Value", "Change", "DV01")  # columns that the page shows in millions or billions


@dataclass(frozen=True)
class Section:
    """A table with its charts.

    Attributes
    ----------
    table : its numbers as they are, or None.
    formats : by column, how the page shows them. A table with none is one of text.
    page_rows : the rows that the page shows, if not the whole table.
    """

    title: str
    table: pd.DataFrame | None = None
    formats: Mapping[str, str] = field(default_factory=dict)
    remark: str = ""
    charts: Sequence[Chart] = ()
    page_rows: pd.DataFrame | None = None

    @property
    def is_text(self) -> bool:
        """Whether the table holds words."""
        return not self.formats

    @property
    def shown(self) -> pd.DataFrame | None:
        """The table as text."""
        if (table := self.table if self.page_rows is None else self.page_rows) is None:
            return None
        columns = {}
        for name, values in table.items():
            style = self.formats.get(str(name), "{}")
            is_amount = name in _AMOUNTS and name in self.formats
            word, size = _column_scale(values.abs().max()) if is_amount else ("", 1)
            if word:
                name, values, style = f"{name} ({word}s)", values / size, "{:,.3f}"
            # Headline figures are of all sizes, so each has its own word.
            cell = in_words if name == "Amount" else _cell
            columns[name] = [cell(value, style) for value in values]
        return pd.DataFrame(columns, table.index)


@dataclass(frozen=True)
class Document:
    """A title, the outcome in a sentence, the sections and the notes."""

    title: str
    verdict: str
    sections: Sequence[Section]
    notes: Sequence[str] = ()

    def write(self, path: Path) -> None:
        """Write a workbook if `path` ends in .xlsx, and otherwise a page."""
        if path.suffix.lower() != ".xlsx":
            write_page(path, "sections.html", **vars(self))
            return
        require_module(path, "xlsxwriter", "excel")
        from xlsxwriter.exceptions import FileCreateError

        notes = pd.DataFrame(index=pd.Index([self.verdict, *self.notes], name=self.title))
        try:
            with replacing(path) as scratch, open_workbook(scratch) as book:
                for section in [*self.sections, Section("Notes", notes)]:
                    if section.table is not None:
                        add_sheet(book, section.title, section.table, section.formats)
        except FileCreateError as error:
            raise SettingError(
                f"Cannot write {path}: {error}. Free some space, or choose another folder."
            ) from None


def write_page(path: Path, template: str, **content: Any) -> None:
    """Fill in `template`, with all text escaped, and write it whole or not at all."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader("rfrate.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = pages.get_template(template).render(**content)
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _column_scale(largest: float) -> tuple[str, float]:
    """Millions from a million on. A larger word comes later, so that small rows keep digits."""
    return scale_of(largest / 100 if largest > 1e8 else largest)


def _cell(value: Any, style: str) -> str:
    if pd.isna(value):
        return ""
    text = style.format(value)
    return text.removeprefix("-") if style != "{}" and not text.strip("-0.,%") else text
