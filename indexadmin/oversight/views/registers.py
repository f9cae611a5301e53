"""Registers of judgements, corrections and complaints, and the results of verification."""

from typing import Any

from django.db.models import Q
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.core.access import DESK, SIGNED_IN, STAFF, Request, allow
from indexadmin.core.downloads import download
from indexadmin.core.operations import offers
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.desk.views.actions import override_table
from indexadmin.governance.kinds import kind_of
from indexadmin.governance.models import Proposal
from indexadmin.indices.models import Close, Index
from indexadmin.market import sources
from indexadmin.market.models import PriceOverride
from indexadmin.oversight import complaints as handling
from indexadmin.oversight import operations
from indexadmin.oversight.models import Pack, Verification


def judgements(person: User) -> Any:
    """Decisions that departed from a rule's own result, or that are a matter of judgement throughout."""
    departures = Q(kind="rebalance", key__gt="", current__number__gt=1, current__text__contains='"overrides":[{')
    departures |= Q(kind="extraordinary_event") & ~Q(current__text__contains='"is_default":true')
    found = Proposal.objects.visible_to(person).filter(
        departures | Q(kind__in=("classification", "disruption")), decision__approved=True
    )
    return found.select_related("decision").order_by("-pk")


def _decided_table(title: str, proposals: Any, empty: str) -> Table:
    columns = [
        Column("Decided", "decision.decided_at", "time"),
        Column("Index", "index_name", "name"),
        Column("Decision", "title", "prose", link="get_absolute_url"),
        Column("Kind", lambda one: kind_of(one).label, minor=True),
        Column("What and why", lambda one: " ".join(one.decision.record["summary"][:8]), "prose", minor=True),
        Column("Status", "state", "status"),
    ]
    return Table(title, columns, proposals, empty, 20)


@allow(STAFF)
def registers(request: Request) -> HttpResponseBase:
    me = request.user
    corrections = (
        Proposal.objects.visible_to(me)
        .filter(kind="restatement", decision__isnull=False)
        .select_related("decision")
        .order_by("-pk")
    )
    cleared = (
        Close.objects.filter(index__in=Index.objects.worked_on_by(me))
        .exclude(reason="")
        .select_related("index", "published_by")
        .defer("text")
        .order_by("-pk")
    )
    columns = [
        Column("Level", str, "name", link="get_absolute_url"),
        Column(
            "Findings",
            lambda close: " ".join(finding["message"] for finding in close.findings) or close.flag,
            "prose",
            minor=True,
        ),
        Column("Published by", "published_by"),
        Column("Reason", "reason", "prose"),
    ]
    context = {
        "title": "Registers",
        "section": "registers",
        "offers": [("Conflicts of interest", reverse("conflicts")), ("Complaints", reverse("complaints"))],
        "judgements": _decided_table(
            "Judgements and overrides",
            judgements(me),
            "No committee has departed from its rules, or classified a security.",
        ),
        "corrections": _decided_table(
            "Restatements and corrections", corrections, "No published level has needed correcting."
        ),
        "cleared": Table("Levels published over a check", columns, cleared, "None.", 20),
        "overrides": override_table(PriceOverride.objects.filter(state="confirmed")),
    }
    return page(request, "core/list.html", context)


@allow(SIGNED_IN)
def complaints(request: Request) -> HttpResponseBase:
    columns = [
        Column("Complaint", str, "name", link="get_absolute_url"),
        Column("From", "complainant"),
        Column("Received", "received_at", "time", minor=True),
        Column("Answered", "answered_at", "time", minor=True),
        Column("Status", "status", "status"),
    ]
    table = Table(
        "Complaints", columns, handling.visible_to(request.user).order_by("-pk"), "None has been received.", 50
    )
    context = {
        "title": "Complaints",
        "section": "complaints",
        "offers": offers(request.user, None, operations.ReceiveComplaint),
    }
    return page(request, "core/list.html", context | {"complaints": table})


@allow(SIGNED_IN)
def complaint(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(handling.visible_to(request.user), pk=pk)
    inside = "licensee" not in request.user.roles
    steps = [("Received", found.received_at, found.complainant, found.text)]
    steps += (
        [("Investigated", found.investigated_at, str(found.investigator), found.findings)]
        if found.investigated_at and inside
        else []
    )
    steps += [("Answered", found.answered_at, "", found.answer)] if found.answered_at else []
    columns = [
        Column(label, at, kind)
        for at, (label, kind) in enumerate({"Step": "text", "When": "time", "Who": "text", "What": "name"}.items())
    ]
    context: dict[str, Any] = {
        "title": str(found),
        "section": "complaints",
        "status": found.status,
        "offers": offers(request.user, found, operations.Investigate, operations.Answer),
    }
    context["facts"] = {"Involved, and so can't handle it": ", ".join(map(str, found.involved.all()))} if inside else {}
    return page(request, "core/list.html", context | {"steps": Table("Its course", columns, steps)})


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
    context = {
        "title": "Replay and evidence",
        "section": "verifications",
        "offers": offers(request.user, None, operations.Verify, operations.MakePack),
        "runs": Table(
            "Verifications",
            runs,
            Verification.objects.select_related("asked_by").order_by("-pk"),
            "None yet. One runs each night.",
            20,
        ),
        "packs": Table(
            "Evidence packs",
            packs,
            Pack.objects.select_related("index", "made_by").order_by("-pk"),
            "None has been made.",
            20,
        ),
    }
    return page(request, "core/list.html", context)


@allow(DESK)
def verification(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Verification, pk=pk)
    context: dict[str, Any] = {
        "title": str(found),
        "section": "verifications",
        "status": found.status,
        "facts": {"When": found.at, "Asked by": found.asked_by or "Nightly"},
    }
    if found.differences:
        return page(
            request,
            "core/list.html",
            context | {"differences": Table("Differences", [Column("Difference", str, "prose")], found.differences)},
        )
    return page(request, "core/list.html", context | {"prose": found.summary})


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
    context = {
        "title": "Evidence pack",
        "section": "verifications",
        "facts": facts,
        "offers": [("Download the zip", reverse("pack-file", args=[pk]))],
    }
    return page(
        request, "core/list.html", context | {"prose": f"On any machine, with no database: indexadmin verify {found}"}
    )


@allow(DESK)
def pack_file(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Pack, pk=pk)
    return download(sources.open_source(found.sha256), str(found), "application/zip")
