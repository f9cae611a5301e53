from dataclasses import dataclass
from datetime import date
from typing import Literal

from calculations.archive.journal import Instructions
from indexadmin.governance.figures import Figures
from indexadmin.governance.kinds import Content
from indexadmin.market.models import Security

Measure = Literal["hold", "remove"]
MEASURES: dict[Measure, str] = {
    "hold": "Hold them at a fixed price until the next composition, even if they trade again",
    "remove": "Remove them, and spread their value pro rata",
}


@dataclass(frozen=True)
class Affected:
    security: str
    last_price: float  # in its own currency
    weight: float


@dataclass(frozen=True)
class Remedy(Content):
    kind = "remedy"

    description: str  # of the disruption
    instructions: Instructions
    affected: tuple[Affected, ...]  # those that it names
    priced_on: date
    covers: date  # the disruptions that had begun by this day
    level_change: float  # indicative
    reason: str

    @property
    def measures(self) -> list[str]:
        names, sentences = Security.named(self.securities()), []
        for one in self.instructions:
            name = names[one.security]
            price = "its last price" if one.price is None else f"{name.currency} {one.price:.10g}"
            fate = f"is held at {price} until the next composition" if one.treatment == "hold" else f"leaves at {price}"
            sentences.append(f"{name} {fate}.")
        return [f"{self.description}.", *sentences, "Levels are published again. No other member is changed."]

    def summary(self) -> list[str]:
        return [*self.measures, self.reason]

    def figures(self) -> Figures:
        """A price that is set means something else after a split, which shows in the last price."""
        return {f"The last price of {Security.label(one.security)}": f"{one.last_price:.10g}" for one in self.affected}

    def securities(self) -> set[str]:
        return {one.security for one in self.instructions}
