from dataclasses import asdict
from typing import Any

from django import forms

from indexadmin.accounts.models import User
from indexadmin.core.operations import ProseField
from indexadmin.core.refusals import ConflictError
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.indices.deciding.operations import IndexEdit, LiveIndexOperation
from indexadmin.indices.deciding.statement import drafting
from indexadmin.indices.deciding.statement.content import BenchmarkStatement, Texts
from indexadmin.indices.models import Index, Statement

# A firm's procedures are mostly the same for all its indices.
_OF_THE_FIRM = ("input_data", "judgement", "stress", "corrections", "changes")


class TextFields(forms.Form):
    market = ProseField(label="The market", help_text="The market or economic reality that the index measures.")
    rationale = ProseField(help_text="Why this methodology measures it.")
    limitations = ProseField(
        help_text="When the measure may be unreliable, as in illiquid or fragmented markets, or with few inputs."
    )
    category = ProseField(
        label="Kind of benchmark",
        help_text="Its class under the Regulation, and whether it uses regulated data or contributions.",
    )
    input_data = ProseField(help_text="Its sources, their priority, and the least that is needed for a level.")
    judgement = ProseField(
        label="Controls on discretion", help_text="Who may use it, by which criteria, and how it is evaluated later."
    )
    stress = ProseField(label="Periods of stress", help_text="What is done when data is scarce or unreliable.")
    corrections = ProseField(help_text="How errors are dealt with, and when a level is determined again.")
    changes = ProseField(label="Review and approval", help_text="How the methodology is reviewed, changed and ended.")
    pursues_esg = forms.BooleanField(label="It pursues ESG objectives", required=False)
    esg_sources = ProseField(
        label="ESG data and standards",
        required=False,
        help_text="Sources, scales, units and checks, and the treaties that define weapons and social violations.",
    )
    climate = ProseField(
        label="The Paris Agreement", help_text="Whether and how the methodology aligns with cutting carbon emissions."
    )


class ProposeStatement(TextFields, LiveIndexOperation):
    url_name = "propose-statement"
    route = "indices/<slug:slug>/benchmark-statements/"
    tabs = ("benchmark-statement",)
    title = "Propose a statement"
    button = "Put it to the committee"
    intro = (
        "Write what only the firm can say. The rules, the committee's powers and the ESG factors are added to it. "
        "The committee votes on the whole, and you have no vote."
    )

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        super().check(actor, subject)
        if other := BenchmarkStatement.proposals().filter(index=subject.slug, state__in=IN_PROGRESS).first():
            raise ConflictError(f"A statement is {other.state} already, as proposal no. {other.pk}.")

    def prepare(self) -> None:
        seen = Statement.objects.filter(index__in=Index.objects.worked_on_by(self.actor)).order_by("pk")
        if own := seen.filter(index=self.subject).last():
            self.initial |= asdict(drafting.published(own).texts)
        elif other := seen.last():
            texts = drafting.published(other).texts
            self.initial |= {name: getattr(texts, name) for name in _OF_THE_FIRM}
            self.intro += f" The firm's procedures are filled in from the statement of {other.index}."

    def perform(self, **fields: Any) -> Proposal:
        return drafting.propose(self.actor, self.subject, Texts(**fields))


class EditStatement(TextFields, IndexEdit):
    url_name = "edit-statement"
    route = "proposals/<int:pk>/benchmark-statement/"
    title = "Edit the statement"
    button = "Save"

    def prepare(self) -> None:
        super().prepare()
        if BenchmarkStatement.is_in(self.subject):
            self.initial |= asdict(BenchmarkStatement.of(self.subject).texts)

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return drafting.edit(self.actor, proposal, Texts(**fields))
