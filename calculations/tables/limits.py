"""How large a file may be. Twenty years of 3,000 securities' closes are 15 million rows and 450 MB."""

from calculations.tables.findings import RefusalError

MAX_BYTES = 2_000_000_000  # as stored, and again once unpacked
MAX_ROWS = 60_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 300_000_000

# A sheet is held whole in memory, empty cells too, at several times the cost of CSV.
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_WORKBOOK_CELLS = 30_000_000


def check_limit(found: int, limit: int, unit: str) -> None:
    if found > limit:
        raise RefusalError(f"the file is over the limit of {limit:,} {unit}; split it into smaller files")


def check_size(size: int, unit: str = "bytes") -> None:
    check_limit(size, MAX_BYTES, unit)


def check_shape(rows: int, columns: int) -> None:
    check_limit(rows, MAX_ROWS, "rows")
    check_limit(columns, MAX_COLUMNS, "columns")
    check_limit(rows * columns, MAX_CELLS, "cells")
