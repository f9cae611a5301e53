from typing import Any

from django import forms

from indexadmin.core.operations import ProseField
from indexadmin.indices.deciding.methodology_review import drafting
from indexadmin.indices.deciding.operations import LiveIndexOperation


class ProposeReview(LiveIndexOperation):
    url_name = "propose-review"
    route = "indices/<slug:slug>/methodology-reviews/"
    title = "Conclude the yearly review"
    intro = "The committee votes on your findings. Any change that they call for is an amendment of its own."
    button = "Put it to the committee"

    findings = ProseField(widget=forms.Textarea({"rows": 8}))

    def perform(self, **fields: Any) -> Any:
        return drafting.propose(self.actor, self.subject, **fields)
