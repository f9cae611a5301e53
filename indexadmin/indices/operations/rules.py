"""Trying, amending and reviewing a rulebook, and ending its index."""

from typing import Any

from django import forms

from calculations.calendars import months_before
from calculations.rulebook.reading import with_alternative
from indexadmin.accounts.models import User
from indexadmin.core import clock, jobs
from indexadmin.core.operations import DayField, ProseField
from indexadmin.core.refusals import ConflictError
from indexadmin.governance import proposals
from indexadmin.indices import amendments, trials
from indexadmin.indices.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.operations.base import AmendmentFields, IndexOperation, RulebookField, recall


class TryRulebook(IndexOperation):
    url_name = "try-rulebook"
    route = "indices/<slug:slug>/trials/"
    title = "Try a backtest"
    template = "indices/editor.html"
    intro = "It runs on the stored data, and changes nothing."

    text = RulebookField()

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        proposals.check_may_propose(actor, subject.committee, subject.oversight)
        if subject.parent_id:
            raise ConflictError("A basket's rules are part of its index's rulebook.")

    def prepare(self) -> None:
        self.initial["text"] = self.subject.draft_text or Family(self.subject).version_on().text
        recall(self, self.subject)

    def perform(self, **fields: Any) -> Any:
        return jobs.start(
            trials.try_rulebook,
            self.actor,
            f"Backtesting {self.subject}",
            retry_url=self.action,
            index=self.subject.pk,
            **fields,
        )


class LiveIndexOperation(IndexOperation):
    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        amendments.check_may_propose(actor, subject)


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
        amendments.check_none_is_under_way(subject)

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
            self.initial["headline"] = f"Take the alternative reading of {reading.clause}"
        recall(self, self.subject)

    def context(self) -> dict[str, Any]:
        return {"try_at": TryRulebook.address(self.subject)}

    def perform(self, **fields: Any) -> Any:
        return amendments.start(self.actor, self.subject, fields, self.action)


class ProposeReview(LiveIndexOperation):
    url_name = "propose-review"
    route = "indices/<slug:slug>/methodology-reviews/"
    title = "Conclude the yearly review"
    intro = "The committee votes on your findings. Any change that they call for is an amendment of its own."
    button = "Put it to the committee"

    findings = ProseField(widget=forms.Textarea({"rows": 8}))

    def perform(self, **fields: Any) -> Any:
        return amendments.propose_review(self.actor, self.subject, **fields)


class ProposeTermination(LiveIndexOperation):
    url_name = "propose-termination"
    route = "indices/<slug:slug>/termination/"
    title = "Propose termination"

    last_day = DayField(help_text="The last day with a level.")
    consultation_until = DayField(required=False)
    rationale = ProseField(help_text="Licensees read this in the notice.")

    def perform(self, **fields: Any) -> Any:
        return amendments.propose_termination(self.actor, self.subject, **fields)


OPERATIONS = (TryRulebook, ProposeAmendment, ProposeReview, ProposeTermination)
