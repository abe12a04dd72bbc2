"""The kinds of file that take a scenario set, a batch of rows at a time."""

import itertools
import json
import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import pandas as pd

from rfrate.core.arrays import Array
from rfrate.data.units import mark_zero_yields
from rfrate.data.writing import check_destination, is_installed, open_workbook, require_module
from rfrate.errors import SettingError
from rfrate.scenario_sets.generator import Request

Append: TypeAlias = Callable[[Any], Any]

_WORKSHEET_ROWS, _WORKSHEET_COLUMNS = 1_048_576, 16_384


class Format(ABC):
    """The file `path` for the set of `request`. It refuses at once what it could not write."""

    needs: ClassVar[tuple[str, str] | None] = None  # a module, and the extra that installs it
    bytes_per_value: ClassVar[float] = 21  # as text, with a share of the row's labels

    def __init__(self, path: Path, request: Request) -> None:
        self.path, self.header = path, ["scenario", "step", "year", *request.columns]
        if self.needs:
            require_module(path, *self.needs)
        size = self.bytes_per_value * request.n_paths * len(request.times) * len(request.columns)
        if size > (free := shutil.disk_usage(path.resolve().parent).free):
            raise SettingError(
                f"{request.n_paths:,} scenarios need about {size / 2**30:,.1f} GiB as {path}, and "
                f"its disk has {free / 2**30:,.1f} GiB free. Ask for fewer scenarios, steps or "
                "maturities, or write to another disk."
            )

    def encode(self, columns: dict[str, Array]) -> Any:
        """A batch as the file takes it. This runs on the workers."""
        return columns

    @abstractmethod
    def opened(self, scratch: Path, about: dict[str, Any]) -> AbstractContextManager[Append]:
        """Begin the file at `scratch`, with `about` if it has room, and give what adds a batch."""


class Csv(Format):
    """Text, in which each number has the digits that read back exactly."""

    def encode(self, columns: dict[str, Array]) -> Any:
        if not is_installed("pyarrow"):  # it gives the same numbers, some ten times as fast
            table = pd.DataFrame(columns, copy=False)
            return table.to_csv(index=False, header=False, lineterminator="\n").encode()
        import pyarrow
        from pyarrow import csv

        text = pyarrow.BufferOutputStream()
        csv.write_csv(pyarrow.table(columns), text, csv.WriteOptions(include_header=False))
        return text.getvalue()

    @contextmanager
    def opened(self, scratch: Path, about: dict[str, Any]) -> Iterator[Append]:
        with scratch.open("wb") as file:
            file.write(f"{','.join(self.header)}\n".encode())
            yield file.write


class Parquet(Format):
    """A row group for each batch, and the settings as JSON under the metadata's key "rfrate"."""

    needs = ("pyarrow", "parquet")
    bytes_per_value = 8.5

    @contextmanager
    def opened(self, scratch: Path, about: dict[str, Any]) -> Iterator[Append]:
        import pyarrow
        from pyarrow import parquet

        kinds = {name: "int64" if name in self.header[:2] else "float64" for name in self.header}
        attrs = mark_zero_yields(pd.DataFrame(), about["units"]).attrs  # pandas restores them
        metadata = {"rfrate": json.dumps(about), "PANDAS_ATTRS": json.dumps(attrs)}
        schema = pyarrow.schema(kinds.items(), metadata=metadata)
        # Random numbers neither repeat nor compress, and trying takes most of the time.
        labels = self.header[:3]
        options = {"use_dictionary": labels, "compression": dict.fromkeys(labels, "snappy")}
        with parquet.ParquetWriter(scratch, schema, **options) as file:
            yield lambda columns: file.write_table(pyarrow.table(columns, schema))


class Workbook(Format):
    """A worksheet of the scenarios, and one of the settings."""

    needs = ("xlsxwriter", "excel")

    def __init__(self, path: Path, request: Request) -> None:
        dates = len(request.times)
        if request.n_paths * dates >= _WORKSHEET_ROWS:
            raise SettingError(
                f"{request.n_paths:,} scenarios of {dates:,} dates make "
                f"{request.n_paths * dates:,} rows, and a worksheet holds {_WORKSHEET_ROWS - 1:,}. "
                f"Write .parquet or .csv, take fewer steps, or ask for at most "
                f"{(_WORKSHEET_ROWS - 1) // dates:,} scenarios."
            )
        super().__init__(path, request)
        if len(self.header) > _WORKSHEET_COLUMNS:
            raise SettingError("A worksheet has no room for so many maturities. Write .parquet.")

    @contextmanager
    def opened(self, scratch: Path, about: dict[str, Any]) -> Iterator[Append]:
        def append(columns: dict[str, Array]) -> None:
            for values in zip(*columns.values(), strict=True):
                sheet.write_row(next(rows), 0, map(float, values))

        with tempfile.TemporaryDirectory() as folder:
            book, rows = (
                open_workbook(scratch, constant_memory=True, tmpdir=folder),
                itertools.count(1),
            )
            book.use_zip64()
            sheet, settings = book.add_worksheet("scenarios"), book.add_worksheet("settings")
            with sheet.row_data_fh, settings.row_data_fh:  # closed on a failure too
                settings.set_column(0, 1, 16)
                for row, (name, value) in enumerate(about.items()):
                    settings.write_row(row, 0, [name, as_text(value)])
                sheet.freeze_panes(1, 0)
                sheet.set_column(3, len(self.header) - 1, 12)
                sheet.write_row(0, 0, self.header, book.add_format({"bold": True}))
                yield append
                book.close()


FORMATS: dict[str, type[Format]] = {".csv": Csv, ".parquet": Parquet, ".xlsx": Workbook}


def as_text(value: Any) -> str:
    """A setting as text: JSON, unless it is text already."""
    return value if isinstance(value, str) else json.dumps(value)


def file_for(path: str | os.PathLike[str], request: Request) -> Format:
    """The kind of file that the ending of `path` names."""
    path = check_destination(path, tuple(FORMATS))
    return FORMATS[path.suffix.lower()](path, request)
