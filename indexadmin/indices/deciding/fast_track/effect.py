from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.rebalance import effect
from indexadmin.indices.ledger.family import Family

journal = effect.journal


def apply(family: Family, proposal: Proposal) -> None:
    """Unlike a review, one that has been overtaken is not drafted again."""
    effect.take_effect(family, proposal)
