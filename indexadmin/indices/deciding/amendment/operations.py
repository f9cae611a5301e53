from datetime import timedelta
from typing import Any

from django import forms

from calculations.calendars import months_before
from calculations.rulebook.clauses import as_clause
from calculations.rulebook.reading import with_alternative
from indexadmin.accounts.models import User
from indexadmin.core import clock, jobs
from indexadmin.core.operations import DayField, ProseField
from indexadmin.core.refusals import InapplicableError
from indexadmin.governance import proposals
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.amendment import drafting
from indexadmin.indices.deciding.amendment.content import Amendment
from indexadmin.indices.deciding.operations import IndexEdit, IndexOperation, LiveIndexOperation, RulebookField, recall
from indexadmin.indices.ledger import backtests
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index


class AmendmentFields(forms.Form):
    text = RulebookField()
    headline = forms.CharField(label="Title", max_length=150, help_text="What changes, in a line.")
    rationale = ProseField(help_text="Licensees read this in the notice.")
    consultation_until = DayField(
        required=False, help_text="With a day here, licensees are consulted and votes wait until it has passed."
    )
    effective_on = DayField(label="First day under the new rules")


class ProposeAmendment(AmendmentFields, LiveIndexOperation):
    url_name = "propose-amendment"
    route = "indices/<slug:slug>/amendments/"
    title = "Propose an amendment"
    button = "Backtest and draft it"
    intro = (
        "You will see the new rules against the old before you open the draft for votes. "
        "Earlier days keep the earlier version."
    )
    template = "indices/editor.html"

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        super().check(actor, subject)
        drafting.check_none_is_under_way(subject)

    def prepare(self) -> None:
        family = Family(self.subject)
        if not family.versions:
            return
        version = family.version_on()
        asked = str(self.initial.get("reading", ""))
        self.initial |= {
            "text": version.text,
            "effective_on": family.calendar(self.subject).on_or_after(months_before(clock.today(), -1)),
        }
        readings = dict(enumerate(version.rulebook.readings))
        if asked.isdecimal() and (reading := readings.get(int(asked))) and reading.alternative:
            self.initial |= {
                "text": with_alternative(version.text, reading.alternative),
                "rationale": reading.alternative.text,
            }
            self.initial["headline"] = f"Take the alternative reading of {as_clause(reading.clause)}"
        recall(self, self.subject)

    def context(self) -> dict[str, Any]:
        return {"try_at": TryRulebook.address(self.subject)}

    def perform(self, **fields: Any) -> Any:
        return drafting.start(self.actor, self.subject, drafting.Terms(**fields), self.action)


class TryRulebook(IndexOperation):
    url_name = "try-rulebook"
    route = "indices/<slug:slug>/trials/"
    title = "Try a backtest"
    tabs = ("methodology",)
    template = "indices/editor.html"
    intro = "It runs on the stored data, and changes nothing."

    text = RulebookField()

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        proposals.check_may_propose(actor, subject.committee, subject.oversight)
        if subject.parent_id:
            raise InapplicableError("A basket's rules are part of its index's rulebook.")

    def prepare(self) -> None:
        self.initial["text"] = self.subject.draft_text or Family(self.subject).version_on().text
        recall(self, self.subject)

    def perform(self, **fields: Any) -> Any:
        title, index = f"Backtesting {self.subject}", self.subject.pk
        return jobs.start(backtests.try_rulebook, self.actor, title, retry_url=self.action, index=index, **fields)


class EditAmendment(AmendmentFields, IndexEdit):
    url_name = "edit-amendment"
    route = "proposals/<int:pk>/amendment/"
    title = "Edit the amendment"
    button = "Backtest and save"
    done = ""
    template = "indices/editor.html"

    def prepare(self) -> None:
        super().prepare()
        proposal = self.subject
        if Amendment.is_in(proposal):
            content, until = Amendment.of(proposal), proposal.votes_from and proposal.votes_from - timedelta(1)
            self.initial |= {"text": content.rulebook, "headline": proposal.title, "rationale": content.rationale}
            self.initial |= {"effective_on": proposal.effective_on, "consultation_until": until}
        recall(self, self.index)

    def edit(self, proposal: Proposal, **fields: Any) -> Any:
        return drafting.start(self.actor, self.index, drafting.Terms(**fields), self.action, proposal)
