"""The results of verification, and evidence packs."""

from functools import partial
from itertools import chain, islice

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.audit.seals.checking import record_named_in
from indexadmin.core.access import AUDITORS, DESK, Request, allow, has_role
from indexadmin.core.downloads import download
from indexadmin.core.operations import offers
from indexadmin.core.pages import list_page
from indexadmin.core.tables import Column, Table
from indexadmin.market import sources
from indexadmin.oversight import operations
from indexadmin.oversight.models import Pack, Verification

_READ_BY_THE_DESK = ("market", "governance", "indices", "publication", "oversight")
_ADVICE = (
    "What is stored doesn't agree with its evidence, so pages may show values that nobody entered or approved. "
    "Ask the machine's operator who has had the database and the stored files. "
    "A backup from before the change has the true values, and a difference ends when they are put back."
)


@allow(DESK)
def verifications(request: Request) -> HttpResponseBase:
    runs = [
        Column("When", "at", "time"),
        Column("Of", "scope", "prose", link="get_absolute_url"),
        Column("Asked by", lambda one: one.asked_by or "Nightly", minor=True),
        Column("All checked since", "checked_since", "date", minor=True),
        Column("Result", "status", "status"),
    ]
    packs = [
        Column("Pack", str, "code", link="get_absolute_url"),
        Column("Made", "made_at", "time"),
        Column("By", "made_by", minor=True),
    ]
    return list_page(
        request,
        "Replay and evidence",
        "verifications",
        offers=offers(request.user, None, operations.Verify, operations.MakePack),
        runs=Table(
            "Verifications",
            runs,
            Verification.objects.select_related("asked_by").order_by("-pk"),
            "None yet. One runs each night.",
            20,
        ),
        packs=Table(
            "Evidence packs",
            packs,
            Pack.objects.select_related("index", "made_by").order_by("-pk"),
            "None has been made.",
            20,
        ),
    )


def _page_about(reader: User, difference: str) -> str | None:
    """That of the record or, as for a level, of what it belongs to."""
    record = record_named_in(difference)
    if isinstance(record, User) and has_role(reader, AUDITORS):
        return record.get_absolute_url()
    if record and record._meta.app_label in _READ_BY_THE_DESK:
        owners = (getattr(record, field.name, None) for field in record._meta.fields if field.is_relation)
        for one in chain([record], islice(owners, 1)):
            if one and hasattr(one, "get_absolute_url"):
                return str(one.get_absolute_url())
    return None


@allow(DESK)
def verification(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Verification, pk=pk)
    facts: dict[str, object] = {"When": found.at, "Asked by": found.asked_by or "Nightly"}
    coverage = {"Covered": found.covered, "All checked since": found.checked_since}
    facts |= {name: value for name, value in coverage.items() if value}
    columns = [Column("Difference", str, "prose", link=partial(_page_about, request.user))]
    differences = {"prose": _ADVICE, "differences": Table("Differences", columns, found.differences)}
    result = differences if found.differences else {"prose": found.summary}
    return list_page(request, str(found), "verifications", status=found.status, facts=facts, **result)


@allow(DESK)
def pack(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Pack, pk=pk)
    facts = {
        "Index": found.index,
        "From": found.since,
        "To": found.until,
        "Made": found.made_at,
        "SHA-256": found.sha256,
    }
    return list_page(
        request,
        "Evidence pack",
        "verifications",
        facts=facts,
        offers=[("Download the zip", reverse("pack-file", args=[pk]))],
        prose=f"On any machine, with no database: indexadmin verify {found}",
    )


@allow(DESK)
def pack_file(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Pack, pk=pk)
    return download(sources.open_source(found.sha256), str(found), "application/zip")
