from django import forms

from indexadmin.core.operations import ProseField
from indexadmin.indices.deciding.notice import drafting
from indexadmin.indices.deciding.notice.content import OwnNotice
from indexadmin.indices.deciding.operations import IndexEdit, IndexOperation


class NoticeFields(forms.Form):
    headline = forms.CharField(max_length=200)
    text = ProseField(
        widget=forms.Textarea({"rows": 10}), help_text="Plain text. An empty line starts a new paragraph."
    )


class ProposeNotice(NoticeFields, IndexOperation):
    url_name = "propose-notice"
    route = "indices/<slug:slug>/notice-proposals/"
    title = "Propose a notice"
    intro = (
        "Once the committee approves, it goes out word for word to the licensees, and to everyone if the index is "
        "public. A notice can't be taken back."
    )
    check = staticmethod(drafting.check_may_propose)
    service = staticmethod(drafting.propose)


class RewordNotice(NoticeFields, IndexEdit):
    url_name = "reword-notice"
    route = "proposals/<int:pk>/notice/"
    title = "Reword the notice"
    service = staticmethod(drafting.reword)

    def prepare(self) -> None:
        super().prepare()
        if OwnNotice.is_in(self.subject):
            self.initial |= vars(OwnNotice.of(self.subject))
