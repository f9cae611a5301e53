from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from indexadmin.core.access import OUTSIDERS, SIGNED_IN, Request, allow, has_role
from indexadmin.core.operations import offers
from indexadmin.core.pages import list_page
from indexadmin.core.tables import Column, Table
from indexadmin.oversight import complaints as handling
from indexadmin.oversight import operations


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
    return list_page(
        request,
        "Complaints",
        "complaints",
        offers=offers(request.user, None, operations.ReceiveComplaint),
        complaints=table,
    )


@allow(SIGNED_IN)
def complaint(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(handling.visible_to(request.user), pk=pk)
    inside = not has_role(request.user, OUTSIDERS)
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
    facts = {"Involved, and so can't handle it": ", ".join(map(str, found.involved.all()))} if inside else {}
    actions = offers(request.user, found, operations.Investigate, operations.Answer)
    course = Table("Its course", columns, steps)
    return list_page(request, str(found), "complaints", status=found.status, facts=facts, offers=actions, steps=course)
