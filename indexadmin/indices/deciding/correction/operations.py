from typing import Any

from django import forms

from indexadmin.core.operations import ProseField
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.correction import drafting
from indexadmin.indices.deciding.correction.content import MEASURES
from indexadmin.indices.deciding.operations import IndexEdit


class ChooseCorrection(IndexEdit):
    url_name = "choose-correction"
    route = "proposals/<int:pk>/correction/"
    title = "Propose the other measure"
    button = "Propose it"

    measure = forms.ChoiceField(choices=list(MEASURES.items()), widget=forms.RadioSelect)
    reason = ProseField()

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return drafting.choose(self.actor, proposal, **fields)
