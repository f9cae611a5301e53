"""Proposing changes to a pool."""

from typing import Any

from django import forms

from calculations.archive.inputs import judgements
from calculations.calendars import months_before
from calculations.market import IN_POOL
from calculations.market.research import field_values
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.operations import DayField, ProseField
from indexadmin.governance import discussion
from indexadmin.indices import pools
from indexadmin.indices.family import Family
from indexadmin.indices.models import Index
from indexadmin.indices.operations.base import (
    IndexOperation,
    PoolFields,
    read_upload,
)
from indexadmin.indices.pools import PoolChange


class PoolOperation(IndexOperation):
    button = "Add to my draft"
    done = "It is in your draft. Add more, attach evidence, and then open it for votes."

    effective_on = DayField(
        label="Effective from",
        initial=lambda: months_before(clock.today(), -1).replace(day=1),
        help_text="The committee must have decided by then.",
    )
    evidence = forms.FileField(required=False)

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        pools.check_may_propose(actor, subject)

    def propose(self, changes: list[PoolChange], fields: dict[str, Any]) -> Any:
        proposal = pools.propose(self.actor, self.subject, changes, fields["effective_on"])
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


OPERATIONS = (ChangePool, ChangePoolByFile)
