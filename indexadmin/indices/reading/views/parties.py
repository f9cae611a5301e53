"""Appointments of selection parties, and a party's own pages."""

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.core.access import ADMINISTRATORS, AUDITORS, SELECTION_PARTIES, Request, allow, has_role
from indexadmin.core.operations import offers
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.governance import discussion
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.rebalance.supplied import against_the_rules
from indexadmin.indices.deciding.supply import operations
from indexadmin.indices.deciding.supply.submissions import Submission, parts_for, visible_to
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Appointment, Index
from indexadmin.market.models import Security

_FORMS = {"research": operations.SubmitResearch, "pool": operations.SubmitPool, "weights": operations.SubmitWeights}


@allow(ADMINISTRATORS | AUDITORS)
def appointments(request: Request) -> HttpResponseBase:
    columns = [
        Column("Selection party", "party", "name"),
        Column("Index", "index", "name"),
        Column("Appointed", "made_at", "time", minor=True),
        Column("Ended", "ended_at", "time"),
    ]
    if has_role(request.user, ADMINISTRATORS):
        end = operations.EndAppointment.address
        columns.append(Column("Action", lambda one: "" if one.ended_at else "End it", link=end))
    rows = Appointment.objects.select_related("index", "party").order_by("-pk")
    table = Table("Appointments", columns, rows, "None. A rulebook must provide for a selection party.", 100)
    buttons = offers(request.user, None, operations.AppointParty)
    buttons += [("What they have submitted", reverse("submissions"))] * has_role(request.user, AUDITORS)
    return list_page(request, "Selection parties", "appointments", offers=buttons, appointments=table)


@allow(SELECTION_PARTIES | AUDITORS)
def submissions(request: Request) -> HttpResponseBase:
    me, indices = request.user, []
    for part in parts_for(me).filter(status=Index.Status.LIVE).order_by("name"):
        forms = [_FORMS[what] for what in Family(part).rules(part).committee.selection_party]
        obstacles = [refusal for one in forms if (refusal := one.refusal(me, part))]
        if forms:
            indices.append({"index": part, "offers": offers(me, part, *forms), "obstacles": obstacles})
    columns = [
        Column(
            "What", lambda one: Submission(one).what.capitalize(), link=lambda one: reverse("submission", args=[one.pk])
        ),
        Column("Index", "proposal.index_name", "name"),
        *[Column("From", "author", "name", minor=True)] * has_role(me, AUDITORS),
        Column("Submitted", "made_at", "time", minor=True),
        Column("Status", lambda one: Submission(one).status, "status"),
    ]
    table = Table("Submitted so far", columns, visible_to(me).order_by("-pk"), "Nothing yet.", 20)
    context = {"title": "Submissions", "section": "submissions", "indices": indices, "submitted": table}
    return page(request, "indices/submissions.html", context | {"is_party": has_role(me, SELECTION_PARTIES)})


@allow(SELECTION_PARTIES | AUDITORS)
def submission(request: Request, pk: int) -> HttpResponseBase:
    found = Submission(revision := get_object_or_404(visible_to(request.user), pk=pk))
    discussion.note_view(request.user, found.proposal)
    content, table = found.content, None
    if isinstance(content, Rebalance):
        table = against_the_rules(content, linked=False)
    elif found.research:
        names = Security.named(content.securities())
        security = Column("Security", lambda one: str(names[one.security]), "name")
        columns = [security, Column("Field", "field", "code"), Column("Value", "value")]
        table = Table("Values", columns, found.research, per_page=200)
    facts = {
        "Index": found.proposal.index_name,
        "Submitted": revision.made_at,
        "In effect after the close of" if found.what == "weights" else "Counts from": found.latest.effective_on,
        "Status": found.status.capitalize(),
    }
    gist = content.summary()[0] + "\n\n" if found.what == "pool" else ""
    buttons = offers(request.user, revision, operations.TakeBack)
    title = f"{found.what.capitalize()} from {revision.author}"
    return list_page(
        request,
        title,
        "submissions",
        facts=facts,
        prose=f"{gist}Note to the committee: {found.note}",
        offers=buttons,
        values=table,
    )
