from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.fast_track.content import FastTrack
from indexadmin.indices.deciding.kind import Moment
from indexadmin.indices.deciding.rebalance import effect
from indexadmin.indices.ledger.family import Family

moment = Moment.AFTER_THE_CLOSE
journal = effect.journal


def apply(family: Family, proposal: Proposal, content: FastTrack) -> None:
    """Unlike a review, one that has been overtaken is not drafted again."""
    effect.take_effect(family, proposal, content)
