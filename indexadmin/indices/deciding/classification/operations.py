from typing import Any

from django import forms

from calculations.archive.inputs import judgements
from calculations.calendars import months_before
from calculations.market import IN_POOL
from calculations.market.research import field_values
from indexadmin.core import clock
from indexadmin.core.formats import choice
from indexadmin.core.operations import DayField, ProseField
from indexadmin.governance import discussion
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.classification import drafting
from indexadmin.indices.deciding.classification.content import PoolChange
from indexadmin.indices.deciding.operations import IndexEdit, IndexOperation, read_upload
from indexadmin.indices.ledger.family import Family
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
        self._judged = judgements(Family(index).rulebook())
        for name, choices in self._judged.items():
            options = [("", "As it is"), *((one, choice(one).capitalize()) for one in choices)]
            field = (
                forms.ChoiceField(choices=options, required=False)
                if choices
                else forms.CharField(max_length=200, required=False)
            )
            field.label = choice(name).capitalize()
            self.fields[f"judgement_{name}"] = field
        self.order_fields(["security", "candidate", *(f"judgement_{name}" for name in self._judged), "rationale"])

    def pool_changes(self, fields: dict[str, Any]) -> list[PoolChange]:
        values = {IN_POOL: fields["candidate"]} | {name: fields[f"judgement_{name}"] for name in self._judged}
        return [
            PoolChange(fields["security"].code, name, value, fields["rationale"])
            for name, value in values.items()
            if value
        ]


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


class ChangePool(PoolFields, PoolOperation):
    url_name = "change-pool"
    route = "indices/<slug:slug>/pool-changes/"
    title = "Add, remove or classify"
    intro = (
        "Your changes for one effective day go to the committee as one proposal. Only approved ones feed a selection."
    )

    def prepare(self) -> None:
        self.offer_judgements(self.subject)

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
        judged = judgements(Family(self.subject).rulebook())
        columns = (f"{name} ({', '.join(choices)})" if choices else name for name, choices in judged.items())
        self.fields["holds"].help_text = f"Its judgements: {'; '.join(columns) or 'none'}."

    def perform(self, **fields: Any) -> Any:
        judged = fields["holds"] == "judgements"
        frame = read_upload(fields["file"], "research" if judged else "members", fields["effective_on"]).frame
        own = dict(frame.select("security", "rationale").drop_nulls().rows()) if "rationale" in frame.columns else {}
        values = [(code, IN_POOL, "true" if judged else fields["holds"]) for code in frame["security"].unique()]
        if judged:
            values += (
                field_values(frame.drop("rationale", "name", strict=False))
                .drop_nulls("value")
                .select("security", "field", "value")
                .rows()
            )
        return self.propose([PoolChange(*value, own.get(value[0], fields["rationale"])) for value in values], fields)


class AddPoolChange(PoolFields, IndexEdit):
    url_name = "add-pool-change"
    route = "proposals/<int:pk>/pool-changes/"
    title = "Add a change"

    def prepare(self) -> None:
        super().prepare()
        self.offer_judgements(self.index)

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return drafting.add_changes(self.actor, proposal, self.pool_changes(fields))


class DropPoolChange(IndexEdit):
    url_name = "drop-pool-change"
    route = "proposals/<int:pk>/pool-removals/"
    title = "Take back a security's changes"

    security = SecurityField()

    def edit(self, proposal: Proposal, **fields: Any) -> Proposal:
        return drafting.drop_changes(self.actor, proposal, fields["security"].code)
