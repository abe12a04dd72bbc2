"""A list of JSON records as a grid: the keys make its header, and each record a row."""

import json
import re
from typing import Any

from rfrate.data.tables.grid import Grid, make_grid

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
    rows = [keys, *([_cell(record.get(key)) for key in keys] for record in tables[0])]
    return make_grid(where, rows, range(len(rows)))


def _is_table(records: Any) -> bool:
    return bool(isinstance(records, list) and records) and all(
        isinstance(record, dict) and not any(isinstance(x, list | dict) for x in record.values())
        for record in records
    )


def _cell(value: str | bool | None) -> str:
    return "" if value is None else str(value).strip()
