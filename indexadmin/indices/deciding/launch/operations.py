from typing import Any

from django import forms
from django.db.models import Min
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.text import slugify

from calculations import parse_rulebook
from calculations.evidence.hashing import digest
from calculations.rulebook import gallery, shipped_names, shipped_text
from calculations.rulebook.reading import LARGEST, decode_rulebook, with_keys
from indexadmin.core import clock
from indexadmin.core.access import PROPOSERS, Request
from indexadmin.core.operations import DayField, Operation, narrow
from indexadmin.core.refusals import RefusalError
from indexadmin.governance.models import Committee
from indexadmin.governance.operations.committees import visible_committees
from indexadmin.indices import setup
from indexadmin.indices.deciding.amendment.operations import TryRulebook
from indexadmin.indices.deciding.classification.drafting import checked_against
from indexadmin.indices.deciding.classification.files import read_candidates
from indexadmin.indices.deciding.launch import drafting
from indexadmin.indices.deciding.operations import IndexOperation, RulebookField, recall
from indexadmin.indices.ledger.classes import Entry
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.sketches import fitted_start
from indexadmin.indices.models import Index
from indexadmin.indices.parallel.sides import last_to_take_over
from indexadmin.market.known import calendars
from indexadmin.market.models import Batch


def _titled(name: str) -> str:
    return name.replace("-", " ").capitalize().replace(" us ", " US ")


class CreateIndex(Operation[None]):
    url_name = "create-index"
    route = "indices/new/"
    allowed = PROPOSERS
    section = "indices"
    title = "Create an index"
    intro = "Nothing is published yet. You can edit the rulebook and backtest it before you propose the launch."

    shipped = forms.ChoiceField(
        label="Start from a shipped rulebook",
        required=False,
        choices=lambda: [
            ("", "None"),
            *((name, gallery.caption(name)) for name in gallery.names()),
            *((name, _titled(name)) for name in shipped_names()),
        ],
        help_text="A starting point opens in the editor, beside what it selects. The last five are whole guidelines.",
    )
    file = forms.FileField(label="Or upload your own", required=False, help_text="A TOML file.")
    name = forms.CharField(max_length=200, required=False, help_text="In place of the rulebook's own.")
    slug = forms.SlugField(
        label="Short name",
        max_length=60,
        required=False,
        help_text="For addresses and files. Made from the rulebook's name if empty.",
    )
    committee = forms.ModelChoiceField(Committee.objects.none(), help_text="An administrator sets committees up.")
    candidates = forms.FileField(
        required=False,
        help_text="A list of securities, or a fund's holdings file, with any columns for the rulebook's judgements "
        "and a rationale. With none, every security is a candidate.",
    )

    def prepare(self) -> None:
        narrow(self, "committee", committees := visible_committees(self.actor))
        if len(committees) == 1:
            self.initial.setdefault("committee", committees[0].pk)

    def perform(self, **fields: Any) -> Index:
        if bool(fields["shipped"]) == bool(file := fields["file"]):
            raise RefusalError("Choose a shipped rulebook or upload one, but not both.")
        text = self._text(file, fields["shipped"], fields["name"])
        rulebook = parse_rulebook(text)
        slug = fields["slug"].lower() or slugify(rulebook.name)[:60] or "index"
        if not fields["candidates"]:
            return setup.create_index(self.actor, slug, fields["committee"], text)
        listed = read_candidates(fields["candidates"], rulebook, clock.today(), "From the file of candidates.")
        if not listed.rationales:
            raise RefusalError("The file of candidates names no security.")
        judged = checked_against(rulebook, listed.judgements)
        classes = [Entry(one.security, one.field, one.value, clock.today(), one.rationale) for one in judged]
        return setup.create_index(self.actor, slug, fields["committee"], text, listed.rationales, classes)

    def _text(self, file: Any, shipped: str, name: str) -> str:
        keys: dict[str, object] = {"name": name} if name else {}
        if file:
            text = decode_rulebook(file.read(4 * LARGEST + 1), file.name).replace("\r\n", "\n")
            parse_rulebook(text, file.name)
        elif shipped in gallery.names():
            text = gallery.text(shipped)
            keys["start"] = fitted_start(parse_rulebook(text), calendars())
        else:
            text = shipped_text(shipped)
        return with_keys(text, keys) if keys else text

    def succeeded(self, request: Request, result: Index) -> HttpResponseBase:
        if self.cleaned_data["shipped"] in gallery.names():
            return redirect(EditDraft.address(result))
        return super().succeeded(request, result)


class ProposeLaunch(IndexOperation):
    url_name = "propose-launch"
    route = "indices/<slug:slug>/launch/"
    title = "Propose the launch"
    intro = (
        "One decision approves the rulebook, the pool and the back-tested history. "
        "After that, each review is put to the committee."
    )
    check = staticmethod(setup.check_is_draft)

    start = DayField(label="Start day", help_text="The day of the base level.")
    taken_over = DayField(label="Taken over after the close of", required=False)
    until = DayField(
        label="Back-tested history up to",
        required=False,
        help_text="Empty for the last close; the start day for no history.",
    )

    def prepare(self) -> None:
        family = Family(self.subject)
        rulebook = family.rulebook()
        self.initial["start"] = rulebook.start
        if rulebook.taken_over:
            self.fields["start"].widget = forms.HiddenInput()
            self.initial["taken_over"] = last_to_take_over(family) or rulebook.taken_over
            self.fields["taken_over"].help_text = (
                "Its levels up to this day stay the former calculator's, so take the last for which you have their "
                f"levels and holdings. Empty for the rulebook's, {rulebook.taken_over}."
            )
            self.fields["until"].help_text = "Empty for the last close; the takeover's day for no back-tested levels."
            return
        del self.fields["taken_over"]
        if first := Batch.objects.filter(kind="prices").aggregate(day=Min("earliest"))["day"]:
            hint = f" The stored prices begin on {first}, and a screen may need months of them."
            self.fields["start"].help_text = f"{self.fields['start'].help_text}{hint}"

    def perform(self, **fields: Any) -> Any:
        return drafting.start_proposal(self.actor, self.subject, retry_url=self.action, **fields)


class EditDraft(IndexOperation):
    url_name = "edit-draft"
    route = "indices/<slug:slug>/draft/"
    title = "Edit the rulebook"
    button = "Save"
    template = "indices/editor.html"
    done = "Saved."
    tabs = ("index", "methodology")
    check = staticmethod(setup.check_is_draft)
    service = staticmethod(setup.save_draft)

    text = RulebookField()
    based_on = forms.CharField(widget=forms.HiddenInput, help_text="The SHA-256 of the text that was edited.")

    def prepare(self) -> None:
        self.initial |= {"text": self.subject.draft_text, "based_on": digest(self.subject.draft_text)}
        recall(self, self.subject)

    def context(self) -> dict[str, Any]:
        return {"try_at": TryRulebook.address(self.subject), "sketch_at": reverse("sketch", args=[self.subject.slug])}
