"""Gathers a file's problems and notes, so that all are reported in one go."""

import datetime as dt
from collections.abc import Callable, Iterable
from typing import Any

import polars as pl

from calculations.errors import InputError, Problem
from calculations.figures import counted
from calculations.tables.table import Doubt, LeftOut

MAX_PROBLEMS = 1_000

Cause = str | Callable[[dict[str, Any]], str]


class RefusalError(Exception):
    """A fault that leaves nothing further to check. The reader adds it to the file's other problems."""

    def __init__(self, cause: str, row: int | None = None, column: str = "") -> None:
        super().__init__(cause)
        self.cause, self.row, self.column = cause, row, column


class Findings:
    """Keeps the first problems and counts the rest."""

    def __init__(self, file: str = "") -> None:
        self.file = file
        self.problems: list[Problem] = []
        self.total = 0
        self.notes: list[str] = []
        self.doubts: list[Doubt] = []
        self.left_out: list[LeftOut] = []
        self.undecoded: RefusalError | None = None  # to raise if text in an unknown code page turns out to matter
        self.header_row: int | None = None
        self.headers: dict[str, str] = {}  # problems name a column as the file does

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def doubt(
        self, check: str, cause: str, security: str = "", date: dt.date | None = None, *, suspect: bool = True
    ) -> None:
        self.doubts.append(Doubt(check, f"{self.file}: {cause}.", security, date, suspect))

    def count_left_out(self, rows: int, reason: str, which: str) -> None:
        self.left_out.append(LeftOut(reason, rows))
        self.note(f"Left out {counted(rows, 'row')} {reason}: {which}.")

    def leave_out(self, frame: pl.DataFrame, unwanted: pl.Expr | pl.Series, reason: str) -> pl.DataFrame:
        """The frame without those rows, which are counted and named."""
        rows = frame.filter(unwanted)
        if rows.is_empty():
            return frame
        named = "security" in rows.columns
        shown = [
            f"{row['security'] or 'no id'} (row {row['row']})" if named else f"row {row['row']}"
            for row in rows.head(20).iter_rows(named=True)
        ]
        rest = f" and {rows.height - len(shown):,} more" if rows.height > len(shown) else ""
        self.count_left_out(rows.height, reason, ", ".join(shown) + rest)
        return frame.remove(unwanted)

    def add(self, cause: str, row: int | None = None, column: str = "") -> None:
        self.total += 1
        if len(self.problems) < MAX_PROBLEMS:
            self.problems.append(Problem(cause, self.file, row, self.headers.get(column, column)))

    def add_rows(self, rows: pl.DataFrame, column: str, cause: Cause) -> None:
        """One problem for each row. In an unpivoted table, `_header` says where in the file the cell was."""
        kept = rows.head(MAX_PROBLEMS - len(self.problems))
        for row in kept.iter_rows(named=True):
            self.add(cause if isinstance(cause, str) else cause(row), row["row"], row.get("_header") or column)
        self.total += rows.height - kept.height

    def add_cells(self, frame: pl.DataFrame, column: str, faulty: pl.Series, cause: str) -> None:
        """One problem for each faulty cell, quoting the cell before the cause."""
        if faulty.any():
            self.add_rows(frame.filter(faulty), column, lambda row: f"{quoted(row[column])} {cause}")

    def absorb(self, error: InputError) -> None:
        self.problems += error.problems[: MAX_PROBLEMS - len(self.problems)]
        self.total += error.total

    def error(self) -> InputError:
        return InputError(sorted(self.problems, key=lambda problem: (problem.file, problem.row or 0)), self.total)

    def raise_any(self) -> None:
        if self.total:
            raise self.error()


def listing(items: Iterable[object], shown: int = 8) -> str:
    """The first few items and a count of the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - shown:,} more" if len(words) > shown else ""
    return ", ".join(words[:shown]) + rest


def quoted(text: object) -> str:
    """A cell as a message shows it."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")
