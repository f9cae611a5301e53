"""The results of verification, and evidence packs."""

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.core.access import DESK, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.operations import offers
from indexadmin.core.pages import list_page
from indexadmin.core.tables import Column, Table
from indexadmin.market import sources
from indexadmin.oversight import operations
from indexadmin.oversight.models import Pack, Verification


@allow(DESK)
def verifications(request: Request) -> HttpResponseBase:
    runs = [
        Column("When", "at", "time"),
        Column("Of", "scope", "prose", link="get_absolute_url"),
        Column("Asked by", lambda one: one.asked_by or "Nightly", minor=True),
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


@allow(DESK)
def verification(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Verification, pk=pk)
    facts = {"When": found.at, "Asked by": found.asked_by or "Nightly"}
    differences = Table("Differences", [Column("Difference", str, "prose")], found.differences)
    result = {"differences": differences} if found.differences else {"prose": found.summary}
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
