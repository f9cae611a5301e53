"""Running an index from day to day."""

from typing import Any

from django import forms
from django.urls import reverse

from calculations.tables.codes import FURTHER
from indexadmin.accounts.models import User
from indexadmin.core.access import CALCULATORS
from indexadmin.core.operations import Operation, ProseField
from indexadmin.core.refusals import ConflictError
from indexadmin.indices import setup
from indexadmin.indices.deciding.operations import IndexOperation
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index
from indexadmin.indices.models.indices import IDENTIFIERS
from indexadmin.indices.running import accepting, sign_off
from indexadmin.indices.running.parallel_runs import SetParallelRun
from indexadmin.market.fields import IdentifierField


class ChangeSettings(IndexOperation):
    url_name = "index-settings"
    route = "indices/<slug:slug>/settings/"
    allowed = CALCULATORS
    title = "Settings"
    button = "Save"
    done = "Saved."

    sign_off = forms.BooleanField(
        label="A calculator signs off every level",
        required=False,
        help_text="Otherwise a level that passes the checks is published by itself.",
    )
    is_public = forms.BooleanField(
        label="Public",
        required=False,
        help_text="Anyone can read its levels, factsheet, files and notices without signing in.",
    )

    def prepare(self) -> None:
        index = self.subject
        self._variants = Family(index).rules(index).variants
        self.initial |= {"sign_off": index.sign_off, "is_public": index.is_public}
        if index.parent_id:
            del self.fields["sign_off"], self.fields["is_public"]
        for variant in self._variants:
            for key, label in IDENTIFIERS.items():
                named = f"{variant} {label.lower() if key == 'ticker' else label}"
                self.fields[f"{variant}_{key}"] = IdentifierField(key, label=named, max_length=30)
                self.initial[f"{variant}_{key}"] = index.identifiers.get(variant, {}).get(key)

    def perform(self, **fields: Any) -> Index:
        given = {variant: {key: fields.pop(f"{variant}_{key}") for key in IDENTIFIERS} for variant in self._variants}
        # The further ones are kept only where given, so that the API's replies otherwise stay as they were.
        identifiers = {
            variant: {key: code for key, code in codes.items() if code or key not in FURTHER}
            for variant, codes in given.items()
        }
        return setup.change_settings(self.actor, self.subject, identifiers=identifiers, **fields)


class CalculateNow(IndexOperation):
    url_name = "calculate-now"
    route = "indices/<slug:slug>/runs/"
    allowed = CALCULATORS
    title = "Calculate now"
    intro = (
        "Takes the index up to today without waiting for its rulebook's time. A day whose prices are missing is held."
    )
    done = "The run has been started."

    @classmethod
    def check(cls, actor: User, subject: Index) -> None:
        if subject.status != Index.Status.LIVE:
            raise ConflictError("This index is not live.")

    def perform(self, **fields: Any) -> Index:
        sign_off.calculate_now(self.actor, self.subject)
        return self.subject

    def leads_to(self, result: Any) -> str:
        return reverse("close-board")


class PublishClose(Operation[Close]):
    url_name = "publish-close"
    route = "closes/<int:pk>/publication/"
    allowed = CALCULATORS
    section = "close-board"
    model = Close
    title = "Publish"
    done = "The level is published."
    check = staticmethod(sign_off.check_may_publish)
    service = staticmethod(sign_off.publish)

    reason = ProseField(
        label="Why can it be published?",
        required=False,
        help_text="It goes on the record, and accepts the findings. A level that passes every check needs none.",
    )

    def prepare(self) -> None:
        self.fields["reason"].required = self.subject.status != Close.Status.CALCULATED


OPERATIONS = (ChangeSettings, CalculateNow, PublishClose, SetParallelRun, *accepting.OPERATIONS)
