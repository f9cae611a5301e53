from datetime import date
from functools import cached_property
from typing import Any

from django import forms

from calculations.calendars import months_before
from calculations.market import IN_POOL
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.operations import DayField, ProseField
from indexadmin.governance import discussion
from indexadmin.governance.models import Proposal
from indexadmin.governance.operations.proposals import Sequel
from indexadmin.indices.deciding.classification import briefing, drafting, files
from indexadmin.indices.deciding.classification.content import PoolChange
from indexadmin.indices.deciding.operations import IndexEdit, IndexOperation
from indexadmin.indices.deciding.rebalance.classes import check_may_mend
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.ledger.classes import questions
from indexadmin.indices.ledger.family import Family, index_of
from indexadmin.indices.models import Index
from indexadmin.market.fields import SecurityField


class PoolFields(forms.Form):
    security = SecurityField()
    candidate = forms.ChoiceField(
        label="Candidacy",
        required=False,
        choices=[("", "As it is"), ("true", "A candidate"), ("false", "Not a candidate")],
    )
    rationale = ProseField()

    def offer_judgements(self, index: Index) -> None:
        self._judged = questions(Family(index).rulebook())
        for name, question in self._judged.items():
            options = [("", "As it is"), *((one, question.in_words(one).capitalize()) for one in question.choices)]
            field = (
                forms.ChoiceField(choices=options, required=False)
                if question.choices
                else forms.CharField(max_length=200, required=False)
            )
            field.label = question.label
            self.fields[f"judgement_{name}"] = field
        self.order_fields(["security", "candidate", *(f"judgement_{name}" for name in self._judged), "rationale"])

    def pool_changes(self, fields: dict[str, Any]) -> list[PoolChange]:
        values = {IN_POOL: fields["candidate"]} | {name: fields[f"judgement_{name}"] for name in self._judged}
        return [
            PoolChange(fields["security"].code, name, value, fields["rationale"])
            for name, value in values.items()
            if value
        ]


class BriefedFields(PoolFields):
    """With what is known of the security beside the form, as soon as one is named."""

    template = "classification/form.html"
    actor: User
    action: Any

    def briefing(self, index: Index, day: date | None = None) -> dict[str, Any]:
        live = {"hx-get": self.action, "hx-trigger": "change", "hx-select": "#known", "hx-target": "#known"}
        self.fields["security"].widget.attrs |= live | {"hx-swap": "outerHTML"}
        try:
            security = self.fields["security"].clean(self["security"].value())
        except forms.ValidationError:
            return {}
        return {"companies": briefing.companies(self.actor, Family(index), [security.code], day)}


class PoolOperation(IndexOperation):
    tabs = ("pool",)
    button = "Add to my draft"
    done = "It is in your draft. Add more, attach evidence, and then open it for votes."
    check = staticmethod(drafting.check_may_propose)

    effective_on = DayField(
        label="Effective from",
        initial=lambda: months_before(clock.today(), -1).replace(day=1),
        help_text="The committee must have decided by then.",
    )
    evidence = forms.FileField(required=False)

    def propose(self, changes: list[PoolChange], fields: dict[str, Any]) -> Any:
        proposal = drafting.propose(self.actor, self.subject, changes, fields["effective_on"])
        for file in filter(None, (fields["evidence"], fields.get("file"))):
            discussion.attach(self.actor, proposal, file, file.name)
        return proposal


class ChangePool(BriefedFields, PoolOperation):
    url_name = "change-pool"
    route = "indices/<slug:slug>/pool-changes/"
    title = "Add, remove or classify"
    intro = (
        "Your changes for one effective day go to the committee as one proposal. Only approved ones feed a selection."
    )

    def prepare(self) -> None:
        self.offer_judgements(self.subject)

    def context(self) -> dict[str, Any]:
        return self.briefing(self.subject)

    def perform(self, **fields: Any) -> Any:
        return self.propose(self.pool_changes(fields), fields)


class ChangePoolByFile(PoolOperation):
    url_name = "change-pool-by-file"
    route = "indices/<slug:slug>/pool-files/"
    title = "Change the pool by file"

    file = forms.FileField(help_text="Securities by id, ticker or ISIN; a fund's holdings file will do.")
    holds = forms.ChoiceField(
        label="The file holds",
        widget=forms.RadioSelect,
        initial="true",
        choices=[
            ("true", "Candidates to add"),
            ("false", "Candidates to remove"),
            ("judgements", "Candidates with a column for each judgement, and optionally a rationale"),
        ],
    )
    rationale = ProseField(help_text="For every row that has none of its own.")
    field_order = ["file", "holds", "rationale"]

    def prepare(self) -> None:
        if columns := files.columns_in_words(Family(self.subject).rulebook()):
            self.fields["holds"].help_text = f"Candidates may have a column for each judgement: {columns}."

    def perform(self, **fields: Any) -> Any:
        holds, rules = fields["holds"], Family(self.subject).rulebook()
        given = (fields["file"], rules, fields["effective_on"], fields["rationale"])
        listed = files.read_candidates(*given, only_judgements=holds == "judgements")
        candidacy = "false" if holds == "false" else "true"
        changes = [PoolChange(code, IN_POOL, candidacy, why) for code, why in listed.rationales.items()]
        return self.propose([*changes, *listed.judgements], fields)


class MendClass(BriefedFields, Sequel):
    url_name = "mend-class"
    route = "proposals/<int:pk>/mends/"
    title = "Mend a class"
    button = "Propose the mend"
    done = "The mend is open for votes. Once it is approved, the rebalance follows."
    check = staticmethod(check_may_mend)

    evidence = forms.FileField(required=False)

    @cached_property
    def selection(self) -> date | None:
        return Rebalance.of(self.subject).review.selection if self.subject.kind == Rebalance.kind else None

    def prepare(self) -> None:
        if self.selection:
            self.offer_judgements(index_of(self.subject))
            self.intro = (
                f"The mend counts from the selection day, {self.selection}. The other members vote on it. "
                "If they approve and it alters the result, the rebalance is drafted again, and you too vote on it."
            )

    def context(self) -> dict[str, Any]:
        return self.briefing(index_of(self.subject), self.selection) if self.selection else {}

    def perform(self, **fields: Any) -> Any:
        proposal = drafting.propose_mend(self.actor, self.subject, self.pool_changes(fields))
        if file := fields["evidence"]:
            discussion.attach(self.actor, proposal, file, file.name)
        return proposal


class AddPoolChange(BriefedFields, IndexEdit):
    url_name = "add-pool-change"
    route = "proposals/<int:pk>/pool-changes/"
    title = "Add a change"

    def prepare(self) -> None:
        super().prepare()
        self.offer_judgements(self.index)

    def context(self) -> dict[str, Any]:
        return self.briefing(self.index)

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return drafting.add_changes(self.actor, proposal, self.pool_changes(fields))


class DropPoolChange(IndexEdit):
    url_name = "drop-pool-change"
    route = "proposals/<int:pk>/pool-removals/"
    title = "Take back a security's changes"

    security = SecurityField()

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return drafting.drop_changes(self.actor, proposal, fields["security"].code)
