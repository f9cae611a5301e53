"""Short ways to read a file that a test spells out."""

import pytest

from calculations.errors import InputError
from calculations.tables import ReadOptions, read_bytes, to_csv


def read(kind, content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_bytes(f"{kind}.csv", content, kind, ReadOptions(**options))


def rows(kind, content, **options):
    """The clean CSV's lines, without the header."""
    return to_csv(read(kind, content, **options)).splitlines()[1:]


def refused(kind, content, **options):
    with pytest.raises(InputError) as caught:
        read(kind, content, **options)
    return caught.value


def places(error):
    return [(problem.row, problem.column) for problem in error.problems]


def notes(table):
    return " ".join(table.notes)


def doubts(table):
    """The messages of the suspect ones."""
    return " ".join(doubt.message for doubt in table.doubts if doubt.suspect)
