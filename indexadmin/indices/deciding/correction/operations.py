from django import forms

from indexadmin.core.operations import ProseField
from indexadmin.governance import proposals
from indexadmin.governance.operations.proposals import Sequel
from indexadmin.indices.deciding.correction import joint
from indexadmin.indices.deciding.correction.content import MEASURES
from indexadmin.indices.deciding.operations import ChooseMeasure, PutAgain


class ChooseCorrection(ChooseMeasure):
    url_name = "choose-correction"
    route = "proposals/<int:pk>/correction/"
    service = staticmethod(joint.choose)

    measure = forms.ChoiceField(choices=list(MEASURES.items()), widget=forms.RadioSelect)

    def lock(self) -> None:
        if self.subject.index:
            super().lock()
        if self.subject.part_of:
            proposals.locked(self.subject.part_of)


class PutAllAgain(Sequel):
    url_name = "put-all-again"
    route = "proposals/<int:pk>/joint-redrafting/"
    title = PutAgain.title
    intro = "Each index's correction is drafted afresh from today's data, for one new vote. You keep yours."
    done = PutAgain.done
    check = staticmethod(joint.check_may_put_again)
    service = staticmethod(joint.put_again)

    reason = ProseField()
