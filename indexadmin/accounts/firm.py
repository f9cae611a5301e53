"""The firm's name and disclaimer: the service, its form, its page and its API route."""

from typing import Any

from django import forms
from django.http.response import HttpResponseBase
from rest_framework import serializers

from indexadmin.accounts.models import Firm, User
from indexadmin.audit.log import record
from indexadmin.audit.models import Event
from indexadmin.core import locks
from indexadmin.core.access import ADMINISTRATORS, SIGNED_IN, STAFF, Request, allow, require
from indexadmin.core.api.reads import Detail
from indexadmin.core.operations import Operation, ProseField, offers
from indexadmin.core.pages import list_page
from indexadmin.core.tables import Column, Table
from indexadmin.core.transactions import change


def is_in_files() -> bool:
    """Until someone decides: only where no licensee's program can have come to rely on files without those columns."""
    firm = Firm.current()
    return firm.in_files if firm else not Event.objects.filter(action="files.delivered").exists()


@change()
def set_firm(actor: User, name: str, disclaimer: str = "", in_files: bool | None = None) -> Firm:
    require(actor, ADMINISTRATORS)
    locks.lock("firm")
    before, after = Firm.current(), Firm(name=" ".join(name.split()), disclaimer=disclaimer, set_by=actor)
    after.in_files = is_in_files() if in_files is None else in_files
    if before and before.wording == after.wording:
        return before
    after.save()
    summary = f"Set the name and disclaimer of {after}"
    record("firm.changed", actor, summary, before=before.wording if before else {}, after=after.wording)
    return after


class FirmFields(forms.Form):
    name = forms.CharField(label="Name of the firm", max_length=200, help_text="As its clients know it.")
    disclaimer = ProseField(
        max_length=4000, required=False, widget=forms.Textarea({"rows": 6}), help_text="Plain text, in paragraphs."
    )


class SetFirm(FirmFields, Operation[None]):
    url_name = "set-firm"
    route = "firm/new/"
    allowed = ADMINISTRATORS
    section = "firm"
    title = "Set the name and disclaimer"
    button = "Save"
    intro = "They go on factsheets, and on notices from now on. What has been published stays as it is."
    done = "Saved."
    service = staticmethod(set_firm)

    in_files = forms.BooleanField(
        label="Put them in daily files too",
        required=False,
        help_text="Each file then has five more columns at its end: WKN, Bloomberg ticker, FIGI, the firm and the "
        "disclaimer. Tell licensees first, if their programs already read your files.",
    )

    def prepare(self) -> None:
        self.initial["in_files"] = is_in_files()
        if firm := Firm.current():
            self.initial |= firm.wording


@allow(STAFF | ADMINISTRATORS)
def firm_page(request: Request) -> HttpResponseBase:
    columns = [
        Column("From", "set_at", "time"),
        Column("Name", "name", "name"),
        Column("Disclaimer", "disclaimer", "prose"),
        Column("In daily files", lambda one: "Yes" if one.in_files else "No"),
        Column("Set by", "set_by", "name"),
    ]
    empty = "None yet. An administrator sets the name and disclaimer that factsheets, notices and files carry."
    versions = Table("Every wording", columns, Firm.objects.select_related("set_by").order_by("-pk"), empty, 50)
    firm = Firm.current()
    return list_page(
        request,
        firm.name if firm else "The firm",
        "firm",
        prose=firm and firm.disclaimer,
        offers=offers(request.user, None, SetFirm),
        versions=versions,
    )


class FirmSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(allow_blank=True)
    disclaimer = serializers.CharField(allow_blank=True)


class TheFirm(Detail):
    """Both are empty until an administrator sets them."""

    roles = SIGNED_IN
    serializer_class = FirmSerializer

    def get_object(self) -> Firm:
        return Firm.current() or Firm()
