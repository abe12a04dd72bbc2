"""The largest input that the reader takes."""

from rfrate.errors import ReadError

MAX_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 20_000_000
# A workbook spends some forty bytes of XML on a cell.
MAX_WORKBOOK_BYTES = 500_000_000


def check_limit(where: str, count: int, limit: int, what: str) -> None:
    """Refuse a `count` of `what` above `limit`."""
    if count > limit:
        raise ReadError(
            f"{where} is too large: the limit is {limit:,} {what}. "
            "Export fewer series or a shorter span."
        )


def check_shape(where: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check_limit(where, rows, MAX_ROWS, "rows")
    check_limit(where, columns, MAX_COLUMNS, "columns")
    check_limit(where, rows * columns, MAX_CELLS, "cells")
