from typing import Any

from indexadmin.core.operations import DayField, ProseField
from indexadmin.indices.deciding.fast_track import drafting
from indexadmin.indices.deciding.operations import IndexOperation
from indexadmin.market.fields import SecurityField


class ProposeFastTrack(IndexOperation):
    url_name = "propose-fast-track"
    route = "indices/<slug:slug>/fast-tracks/"
    title = "Propose a fast-track entry"
    intro = (
        "For an important IPO, or a company that has moved to an exchange. "
        "It must be in the pool and pass every screen."
    )
    check = staticmethod(drafting.check_may_propose)

    security = SecurityField()
    effective_on = DayField(label="In effect after the close of")
    rationale = ProseField()

    def perform(self, **fields: Any) -> Any:
        return drafting.propose(self.actor, self.subject, **fields | {"security": fields["security"].code})
