"""Reads data files, as people really have them, into clean and checked tables."""

from calculations.tables.export import to_csv
from calculations.tables.folder import read_folder
from calculations.tables.reader import read_bytes, read_table
from calculations.tables.references import check_references
from calculations.tables.schema import ACTION_TYPES, COLUMNS
from calculations.tables.table import Doubt, LeftOut, ReadOptions, Table
from calculations.tables.terms import check_terms

__all__ = [
    "ACTION_TYPES",
    "COLUMNS",
    "Doubt",
    "LeftOut",
    "ReadOptions",
    "Table",
    "check_references",
    "check_terms",
    "read_bytes",
    "read_folder",
    "read_table",
    "to_csv",
]
