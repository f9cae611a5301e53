"""The `read` command, and the options by which any command is told how to read its files."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calculations.tables import ReadOptions


def day(text: str) -> date:
    try:
        parsed = date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date such as 2024-06-28") from None
    if not 1901 <= parsed.year <= 2150:
        raise ArgumentTypeError(f"{text} is not within the years 1901 to 2150")
    return parsed


def tell(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def add_reading_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("where a file is ambiguous")
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="how to read 01/03/2024")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--encoding", help="such as cp1252")
    group.add_argument("--security", metavar="ID", help="of a file that has no such column")
    group.add_argument("--date", type=day, help="of a holdings file that names none")
    group.add_argument("--base", metavar="CURRENCY", help="of a table with a column for each currency")
    group.add_argument("--sheet", help="of a workbook")


def reading_options(given: Namespace) -> "ReadOptions":
    from calculations.tables import ReadOptions

    chosen = {field.name: getattr(given, field.name, None) for field in fields(ReadOptions)}
    return ReadOptions(**{name: value for name, value in chosen.items() if value is not None})


def read(arguments: list[str]) -> None:
    """Print a file as clean CSV, as an import would read it."""
    from calculations.tables import COLUMNS, price_warnings, read_table, to_csv

    parser = ArgumentParser(prog="indexadmin read", description=read.__doc__)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--as", dest="kind", choices=list(COLUMNS), required=True)
    add_reading_options(parser)
    given = parser.parse_args(arguments)
    table = read_table(given.file, given.kind, reading_options(given))
    tell(*table.notes, *(f"Warning: {one}" for one in (price_warnings(table.frame) if given.kind == "prices" else ())))
    print(to_csv(table), end="")
