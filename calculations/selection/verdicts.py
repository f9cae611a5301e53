"""Who is in and who is out, each with the rule that decided it. Reasons are worded when they are first asked for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from calculations.arrays import Ints, Mask
from calculations.rulebook.base import Rule

# A security, whether it goes on, and the rule with its reason. No reason means that the rule didn't concern it.
Ruling = tuple[int, bool, str]


@dataclass(frozen=True)
class Rulings:
    """One rule's, on distinct securities. `why` words the one at a position, from the values that decided it."""

    columns: Ints
    passed: Mask
    why: Callable[[int], str]
    # Of a ranking: the place of the one at a position, and the place that it needs.
    cut: Callable[[int], tuple[int, int] | None] = lambda at: None

    def __iter__(self) -> Iterator[Ruling]:
        return zip(self.columns.tolist(), self.passed.tolist(), map(self.why, range(len(self.columns))), strict=True)


@dataclass(frozen=True)
class _Unworded:
    columns: Ints
    adds: Mask  # whether a reason goes before the earlier ones, rather than in their place
    why: Callable[[int], str]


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
                self._unworded.append(_Unworded(np.array(about), np.array(adds, dtype=bool), reasons.__getitem__))
            columns, decided = np.array(list(last)), np.array(list(last.values()))
        self.selected[columns] = decided
        self.candidates[columns] = True

    def turn_down(self, which: Mask, reason: str) -> None:
        if len(columns := (which & self.selected).nonzero()[0]):
            self.record(Rulings(columns, np.zeros(len(columns), dtype=bool), lambda _: reason))

    @property
    def reasons(self) -> dict[int, str]:
        """The latest rule comes first, as it is the one that decided. What a later one replaces is never worded."""
        if not self._unworded:
            return self._reasons
        replaced = np.zeros_like(self.selected)
        wanted = []
        for one in reversed(self._unworded):
            wanted.append((one, np.flatnonzero(~replaced[one.columns])))
            replaced[one.columns[~one.adds]] = True
        reasons = self._reasons
        for one, places in reversed(wanted):
            columns, adds = one.columns[places].tolist(), one.adds[places].tolist()
            for column, added, reason in zip(columns, adds, map(one.why, places.tolist()), strict=True):
                reasons[column] = f"{reason}. {reasons[column]}" if added and column in reasons else reason
        self._unworded = []
        return reasons

    def reasons_of(self, columns: Ints) -> list[str]:
        reasons = self.reasons
        return [reasons.get(column, self.otherwise) for column in columns.tolist()]
