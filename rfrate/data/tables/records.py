"""JSON records, or a Parquet or Stata table, as a grid: a header, and a row for each record."""

import io
import json
import re
from typing import Any

import pandas as pd

from rfrate.data.tables.grid import Grid, make_grid
from rfrate.data.tables.limits import check_shape
from rfrate.data.tables.workbooks import as_text
from rfrate.errors import ReadError

PARQUET = b"PAR1"
# From release 117 a tag; before it the release, the byte order and the kind of file.
STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_FEW_CELLS, _SPARSEST = 250_000, 100  # cells for each that is filled
_TITLES = {"units": "Units: {}", "quotes": "{} rates", "compounding": "{} compounding"}
_START = re.compile(r'\s*(?:\[\s*)?\{\s*"')


def json_grid(text: str, where: str) -> Grid | None:
    """The grid of the one list of flat records that `text` is or holds; otherwise None."""
    if not _START.match(text):
        return None
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError):
        return None
    lists = [document] if isinstance(document, list) else list(document.values())
    tables = [each for each in lists if _is_table(each)]
    if len(tables) != 1:
        return None
    keys = list(dict.fromkeys(key for record in tables[0] for key in record))
    cells = len(keys) * len(tables[0])
    if cells > max(_FEW_CELLS, _SPARSEST * sum(map(len, tables[0]))):
        raise ReadError(
            f"{where} is no table: its {len(tables[0]):,} records have {len(keys):,} different "
            "keys. Give every record the same keys, such as 'date' and 'rate'."
        )
    check_shape(where, len(tables[0]), len(keys))
    rows = [keys, *([_cell(record.get(key)) for key in keys] for record in tables[0])]
    return make_grid(where, rows, range(len(rows)))


def parquet_grid(content: bytes, where: str) -> Grid:
    """The grid of a Parquet file, under a title with any units and quotes that it records."""
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise ReadError(
            f"{where} is a Parquet file. Install its reader: pip install pyarrow"
        ) from None
    try:
        facts = parquet.read_metadata(io.BytesIO(content))
        check_shape(where, facts.num_rows, facts.num_columns)
        table = pd.read_parquet(io.BytesIO(content))
    except (ArrowException, OSError) as error:
        raise ReadError(f"{where} is damaged or cut short ({error}). Save it again.") from None
    titles = [
        [form.format(table.attrs[name])] for name, form in _TITLES.items() if name in table.attrs
    ]
    return _frame_grid(table, titles, where)


def stata_grid(content: bytes, where: str) -> Grid:
    """The grid of a Stata file."""
    try:
        table = pd.read_stata(io.BytesIO(content))
    except Exception as error:  # pandas raises whatever the damage happens to cause
        raise ReadError(
            f"{where} is a Stata file that cannot be read ({error}). Save it again, or as CSV."
        ) from None
    check_shape(where, *table.shape)
    return _frame_grid(table, [], where)


def _frame_grid(table: pd.DataFrame, titles: list[list[str]], where: str) -> Grid:
    is_counter = table.index.names == [None] and table.index.dtype.kind in "iu"
    table = table.reset_index(drop=is_counter, allow_duplicates=True)
    narrow = table.select_dtypes("float32")  # whose 4.1 is not the 4.1 of a double
    table[narrow.columns] = narrow.astype(str).astype(float)
    cells = table.astype(object).where(table.notna(), "").map(as_text).to_numpy().tolist()
    rows = [*titles, list(map(str, table.columns)), *cells]
    return make_grid(where, rows, range(-len(titles), len(cells) + 1))


def _is_table(records: Any) -> bool:
    return bool(isinstance(records, list) and records) and all(
        isinstance(record, dict) and not any(isinstance(x, list | dict) for x in record.values())
        for record in records
    )


def _cell(value: str | bool | None) -> str:
    return "" if value is None else str(value).strip()
