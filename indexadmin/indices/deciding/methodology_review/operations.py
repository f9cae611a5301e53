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
    service = staticmethod(drafting.propose)

    findings = ProseField(widget=forms.Textarea({"rows": 8}))
