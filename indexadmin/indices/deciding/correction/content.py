from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from calculations.archive.journal import Instructions
from calculations.figures import counted
from indexadmin.governance.figures import Figures
from indexadmin.governance.kinds import Content

Measure = Literal["restate", "from_today"]
MEASURES: dict[Measure, str] = {
    "restate": "Restate the published levels",
    "from_today": "Correct from today on, and let published levels stand",
}


@dataclass(frozen=True)
class LevelChange:
    index: str
    name: str
    date: date
    variant: str
    published: Decimal | None  # none for a day that was closed or withheld by mistake
    corrected: Decimal | None  # none for a day that a late disruption leaves without a level

    @property
    def figure(self) -> str:
        return "withdrawn" if self.corrected is None else f"{self.corrected:f}"

    @property
    def difference(self) -> Decimal | None:
        return None if self.published is None or self.corrected is None else self.corrected - self.published

    @property
    def basis_points(self) -> float | None:
        """Against a published zero, all of the corrected level is the difference."""
        if self.published is None or self.corrected is None:
            return None
        return float(self.corrected / self.published - 1) * 1e4 if self.published else 1e4


@dataclass(frozen=True)
class Correction(Content):
    kind = matter = "restatement"

    since: date
    until: date
    changes: tuple[LevelChange, ...]
    undone: tuple[int, ...]  # the proposals whose treatments fall away
    moved: Instructions  # as they are once they have followed an amended action
    causes: Mapping[str, str]  # by the batch's number
    measure: Measure
    reason: str
    batches: tuple[int, ...] = ()  # all that it takes in, of which `causes` words some
    left_out: tuple[int, ...] = ()  # those of corrections that the committee has rejected

    @property
    def takes_in(self) -> set[int]:
        """The first release noted only the causes."""
        return set(self.batches or map(int, self.causes))

    @property
    def largest(self) -> float | None:
        """In basis points, of those that have a figure both before and after."""
        return max((abs(points) for one in self.changes if (points := one.basis_points) is not None), default=None)

    @property
    def gaps_in_words(self) -> list[str]:
        """What no difference measures."""
        lost = sum(one.corrected is None for one in self.changes)
        gained = sum(one.published is None for one in self.changes)
        withdrawn = f"{counted(lost, 'level')} would be withdrawn, as the rulebook gives none during a disruption."
        return [withdrawn] * bool(lost) + [f"{counted(gained, 'level')} would be given for the first time."] * bool(
            gained
        )

    def figures(self) -> Figures:
        """Days that close after it was drafted are treated alike, which its page says."""
        listed = (one for one in self.changes if one.date <= self.until)
        levels = {f"{one.index} {one.variant} on {one.date}": one.figure for one in listed}
        return levels | {"Treatments that fall away": ", ".join(f"no. {pk}" for pk in self.undone)}

    @property
    def treatments_in_words(self) -> list[str]:
        moved = {one.proposal: one.day for one in reversed(self.moved)}
        fates = [(pk, f"follows its amended action, on {day}") for pk, day in moved.items()]
        fates += [(pk, "falls away with its action") for pk in self.undone]
        return [f"The treatment decided in proposal no. {pk} {fate}." for pk, fate in fates]

    def summary(self, outcome: str = "") -> list[str]:
        """`outcome` stands for the measure, once that has been carried out."""
        return [
            f"Inputs from {self.since} on were corrected, which changes "
            f"{counted(len(self.changes), 'level')} up to {self.until}.",
            *dict.fromkeys(f"{cause}." for cause in self.causes.values()),
            *self.treatments_in_words,
            outcome or f"{MEASURES[self.measure]}.",
            *filter(None, [self.reason]),
        ]
