from dataclasses import dataclass

from indexadmin.governance.kinds import Content


@dataclass(frozen=True)
class Termination(Content):
    kind = "termination"

    rationale: str

    def summary(self) -> list[str]:
        ending = "The index and its baskets end after the close of the effective day. Their records stay."
        return [ending, self.rationale]
