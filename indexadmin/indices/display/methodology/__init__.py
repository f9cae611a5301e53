"""A rulebook in words, clause by clause."""

from calculations.rulebook import Rulebook
from indexadmin.indices.display.methodology import (
    calculation,
    formulas,
    maintenance,
    powers,
    schedule,
    selection,
    weights,
)
from indexadmin.indices.display.methodology.lines import Line
from indexadmin.indices.display.methodology.phrasing import Phrasing


class Methodology:
    def __init__(self, rulebook: Rulebook, whole: Rulebook | None = None) -> None:
        """`whole` is the index, where the rulebook is one of its baskets'."""
        self._rules = rulebook
        self._say = Phrasing(rulebook, whole or rulebook)

    def sections(self) -> list[tuple[str, list[Line]]]:
        parts = {"The index": calculation.lines, "Schedule": schedule.lines}
        if self._rules.holds_stocks:
            parts |= {
                "Selection": selection.lines,
                "Weights": weights.lines,
                "Between reviews": maintenance.lines,
                "Definitions": selection.definitions,
            }
        parts["Formulas"] = formulas.level
        if self._rules.holds_stocks:
            parts["Corporate actions"] = formulas.actions
        parts |= {"Discretion": powers.lines, "Announcements": powers.announcements}
        return [(title, lines) for title, part in parts.items() if (lines := list(part(self._rules, self._say)))]
