"""Who is in and who is out, each with the rule that decided it. Reasons are worded when they are first asked for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from calculations.arrays import Ints, Mask, positions
from calculations.expressions.explain import Words, always
from calculations.rulebook.base import Rule

# A security, whether it goes on, and the rule with its reason. No reason means that the rule didn't concern it.
Ruling = tuple[int, bool, str]


@dataclass(frozen=True)
class Rulings:
    """One rule's, on distinct securities. `why` words those at some positions, from the values that decided them."""

    columns: Ints
    passed: Mask
    why: Words
    # Of a ranking: the place of the one at a position, and the place that it needs.
    cut: Callable[[int], tuple[int, int] | None] = lambda at: None

    def __iter__(self) -> Iterator[Ruling]:
        return zip(self.columns.tolist(), self.passed.tolist(), self.why(np.arange(len(self.columns))), strict=True)


def turned_down(which: Mask, cited: str, why: Words) -> Iterator[Ruling]:
    if len(columns := positions(which)):
        for column, reason in zip(columns.tolist(), why(columns), strict=True):
            yield column, False, f"{cited}: {reason}"


@dataclass(frozen=True)
class _Unworded:
    columns: Ints
    adds: Mask  # whether a reason goes before the earlier ones, rather than in their place
    why: Words


class Verdicts:
    """Over all securities. One that is in keeps every rule that it passed; one that is out, the rule that it failed."""

    def __init__(self, candidates: Mask, selected: Mask, reasons: dict[int, str], otherwise: str) -> None:
        self.candidates, self.selected = candidates, selected
        self.otherwise = otherwise  # the reason of a selected security that no rule had anything to say about
        # Those that the last rank step left out, best first, where reserves are kept.
        self.runners_up: tuple[int, ...] | None = None
        self.running: list[tuple[Rule, Mask]] = []  # each screen and step, with those that it saw
        self._reasons = reasons
        self._unworded: list[_Unworded] = []

    @classmethod
    def all_in(cls, candidates: Mask, otherwise: str) -> "Verdicts":
        return cls(candidates.copy(), candidates.copy(), {}, otherwise)

    def record(self, rulings: Iterable[Ruling]) -> None:
        if isinstance(rulings, Rulings):
            columns, decided = rulings.columns, rulings.passed
            self._unworded.append(_Unworded(columns, decided & self.selected[columns], rulings.why))
        else:
            last: dict[int, bool] = {}
            said = []
            for column, passed, reason in rulings:
                if reason:
                    said.append((column, passed and last.get(column, self.selected[column]), reason))
                last[column] = passed
            if not last:
                return
            if said:
                about, adds, reasons = zip(*said, strict=True)
                worded = _Unworded(
                    np.array(about), np.array(adds, dtype=bool), lambda at: [reasons[one] for one in at.tolist()]
                )
                self._unworded.append(worded)
            columns, decided = np.array(list(last)), np.array(list(last.values()))
        self.selected[columns] = decided
        self.candidates[columns] = True

    def turn_down(self, which: Mask, reason: str) -> None:
        if len(columns := positions(which & self.selected)):
            self.record(Rulings(columns, np.zeros(len(columns), dtype=bool), always(reason)))

    @property
    def is_unruled(self) -> bool:
        """No rule had anything to say about any security."""
        return not (self._reasons or self._unworded)

    @property
    def reasons(self) -> dict[int, str]:
        """Everyone's. They are kept, so that a committee's can be written over them."""
        if self._unworded:
            self._reasons, self._unworded = self._worded(np.ones_like(self.selected)), []
        return self._reasons

    def reasons_of(self, columns: Ints) -> list[str]:
        """Only these are worded."""
        wanted = np.zeros_like(self.selected)
        wanted[columns] = True
        return list(map(self._worded(wanted).get, columns.tolist(), repeat(self.otherwise)))

    def _worded(self, wanted: Mask) -> dict[int, str]:
        """The latest rule comes first, as it is the one that decided. What a later one replaces is never worded."""
        standing = []
        for one in reversed(self._unworded):
            standing.append((one, positions(wanted[one.columns])))
            wanted[one.columns[~one.adds]] = False
        reasons = self._reasons.copy()
        for one, places in reversed(standing):
            columns, adds = one.columns[places].tolist(), one.adds[places].tolist()
            for column, added, reason in zip(columns, adds, one.why(places), strict=True):
                reasons[column] = f"{reason}. {reasons[column]}" if added and column in reasons else reason
        return reasons
