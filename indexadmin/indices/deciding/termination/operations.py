from django import forms

from indexadmin.core.operations import DayField, ProseField, narrow
from indexadmin.core.searches import SearchedField
from indexadmin.indices.deciding.operations import LiveIndexOperation
from indexadmin.indices.deciding.termination import drafting
from indexadmin.indices.models import Index


class ProposeTermination(LiveIndexOperation):
    url_name = "propose-termination"
    route = "indices/<slug:slug>/termination/"
    title = "Propose termination"
    service = staticmethod(drafting.propose)

    last_day = DayField(help_text="The last day with a level. A blocked index may end on its last close.")
    consultation_until = DayField(required=False)
    rationale = ProseField(help_text="Licensees read this in the notice.")
    move_to = SearchedField(
        Index.objects.none(),
        label="Index to move to",
        required=False,
        help_text="It is named in the notice, and on the ended index's pages.",
    )
    move_to_outside = forms.CharField(
        label="Or another provider's index", max_length=200, required=False, help_text="Its name."
    )

    def prepare(self) -> None:
        live = Index.objects.published_to(self.actor).filter(parent=None, status=Index.Status.LIVE)
        narrow(self, "move_to", live.exclude(pk=self.subject.pk).order_by("name"))
