from typing import Any

from indexadmin.core.operations import DayField, ProseField
from indexadmin.indices.deciding.operations import LiveIndexOperation
from indexadmin.indices.deciding.termination import drafting


class ProposeTermination(LiveIndexOperation):
    url_name = "propose-termination"
    route = "indices/<slug:slug>/termination/"
    title = "Propose termination"

    last_day = DayField(help_text="The last day with a level.")
    consultation_until = DayField(required=False)
    rationale = ProseField(help_text="Licensees read this in the notice.")

    def perform(self, **fields: Any) -> Any:
        return drafting.propose(self.actor, self.subject, **fields)
