"""Errors that a user can act on. Anything else that escapes the library is a bug."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class CalculationError(Exception):
    """The inputs don't allow a result; the message says why."""


@dataclass(frozen=True)
class Problem:
    """One fault in an input, with as much of its place as is known."""

    cause: str
    file: str = ""
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        place = [self.file, f"row {self.row}" if self.row else "", f"column {self.column}" if self.column else ""]
        where = ", ".join(filter(None, place))
        return f"{where}: {self.cause}" if where else self.cause


class InputError(CalculationError):
    """Every fault found in a file or rulebook, so that all can be mended in one go."""

    SHOWN = 50

    def __init__(self, problems: Iterable[Problem], total: int | None = None) -> None:
        self.problems = tuple(problems)
        self.total = len(self.problems) if total is None else total
        lines = [str(problem) for problem in self.problems[: self.SHOWN]]
        if self.total > len(lines):
            lines.append(f"and {self.total - len(lines):,} more")
        super().__init__("\n".join(lines))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence ending that offers the nearest known word, or nothing."""
    nearest = get_close_matches(word, list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
