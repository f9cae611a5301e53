from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from calculations.reviews.between import Change
from indexadmin.governance.figures import Figures
from indexadmin.indices.deciding.rebalance.content import Rebalance, names_of


@dataclass(frozen=True, kw_only=True)
class CompositionChange(Rebalance):
    # Stored under the names of a fast-track entry, which is the change that only adds.
    kind = "extraordinary_event"
    matter = "fast track "
    between_reviews = True

    joins: Annotated[str, Field(alias="fast_track")] = ""
    leaves: str = ""
    rationale: str

    @property
    def change(self) -> Change:
        return Change(self.leaves, self.joins)

    @property
    def weighting(self) -> str:
        if not (self.plan and self.plan.leaves):
            return super().weighting
        leaver, then = names_of([self.leaves]), f"as they stand at the close of {self.review.effective}"
        if self.joins:
            return f"{then}; {names_of([self.joins])} takes that of {leaver}"
        return f"{then}; that of {leaver} is spread pro rata"

    def summary(self) -> list[str]:
        return [*super().summary(), *filter(None, [self.rationale])]

    def figures(self) -> Figures:
        """Weights that are handed on are whatever the market has made them by its close."""
        figures = super().figures()
        if self.plan and self.plan.leaves:
            return {label: figure for label, figure in figures.items() if isinstance(figure, str)}
        return figures
