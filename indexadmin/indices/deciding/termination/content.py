from dataclasses import dataclass

from indexadmin.governance import proposals
from indexadmin.governance.kinds import Content
from indexadmin.governance.models import Proposal
from indexadmin.indices.models import Index


@dataclass(frozen=True)
class Alternative:
    """An index that users can move to."""

    name: str
    slug: str | None = None  # none for another provider's

    def __str__(self) -> str:
        return f"Users of the index can move to {self.name}."


@dataclass(frozen=True)
class Termination(Content):
    kind = "termination"

    rationale: str
    move_to: Alternative | None = None

    @property
    def explanation(self) -> list[str]:
        return [self.rationale, *([str(self.move_to)] if self.move_to else [])]

    def summary(self) -> list[str]:
        ending = "The index and its baskets end after the close of the effective day. Their records stay."
        return [ending, *self.explanation]


def alternative_to(index: Index) -> Alternative | None:
    """The one that the termination of an ended index, or of its root, named."""
    if index.status != Index.Status.TERMINATED:
        return None
    ended = Termination.proposals().filter(index=index.root.slug, state=Proposal.State.APPLIED).first()
    return proposals.approved_content(ended, Termination).move_to if ended else None
