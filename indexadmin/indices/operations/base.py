from datetime import date
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.urls import reverse_lazy

from calculations import InputError, parse_rulebook
from calculations.archive.inputs import judgements
from calculations.market import IN_POOL
from calculations.rulebook.reading import LARGEST
from calculations.tables import ReadOptions, Table
from indexadmin.accounts.models import User
from indexadmin.core.access import PROPOSERS
from indexadmin.core.formats import choice
from indexadmin.core.models import Job
from indexadmin.core.operations import DayField, Operation, ProseField
from indexadmin.indices.family import Family
from indexadmin.indices.models import Index, Trial
from indexadmin.indices.pools import PoolChange
from indexadmin.market import imports
from indexadmin.market.fields import SecurityField


class IndexOperation(Operation[Index]):
    allowed = PROPOSERS
    section = "indices"

    @classmethod
    def find(cls, actor: User, **route: Any) -> Index:
        return get_object_or_404(Index.objects.worked_on_by(actor), slug=route["slug"])

    @classmethod
    def route_arguments(cls, subject: Index) -> list[Any]:
        return [subject.slug]


class RulebookField(ProseField):
    """An editor that is checked as one types."""

    def __init__(self, **options: Any) -> None:
        live = {
            "hx-post": reverse_lazy("check-rulebook"),
            "hx-trigger": "load, input changed delay:400ms",
            "hx-target": "#rulebook-check",
        }
        widget = forms.Textarea({"rows": 28, "class": "editor", "spellcheck": "false", "wrap": "off", **live})
        super().__init__(LARGEST, **{"label": "Rulebook", "widget": widget, "strip": False} | options)

    def validate(self, value: str) -> None:
        super().validate(value)
        try:
            if value:
                parse_rulebook(value)
        except InputError as error:
            raise forms.ValidationError([str(problem) for problem in error.problems]) from None


def recall(form: Operation[Any], index: Index) -> None:
    """Bring back what was typed before a backtest, whether it gave a result or failed."""
    trial, job = (str(form.initial.get(name, "")) for name in ("trial", "job"))
    if trial.isdecimal() and (tried := Trial.objects.filter(pk=trial, index=index).first()):
        form.initial["text"] = tried.text
    if job.isdecimal() and (failed := Job.objects.filter(pk=job, asked_by=form.actor).first()):
        form.initial |= failed.arguments.get("terms") or {"text": failed.arguments.get("text")}


class AmendmentFields(forms.Form):
    text = RulebookField()
    headline = forms.CharField(label="Title", max_length=150, help_text="What changes, in a line.")
    rationale = ProseField(help_text="Licensees read this in the notice.")
    consultation_until = DayField(
        required=False, help_text="With a day here, licensees are consulted and votes wait until it has passed."
    )
    effective_on = DayField(label="First day under the new rules")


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


def read_upload(file: Any, kind: str, day: date) -> Table:
    return imports.read_checked(file.name, file.read(), kind, ReadOptions(date=day))
