"""The two ways in: the inbox and the search."""

from django.db.models import Q, QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import redirect

from indexadmin.accounts.models import User
from indexadmin.core.access import ADMINISTRATORS, SELECTION_PARTIES, SIGNED_IN, STAFF, Request, allow, has_role
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.desk.views.securities import security_table
from indexadmin.governance.models import Proposal
from indexadmin.governance.views.proposals import proposal_table
from indexadmin.indices.models import Index
from indexadmin.indices.reading.views.latest import level_columns, with_latest_level
from indexadmin.market import identifiers
from indexadmin.market.models import Security
from indexadmin.oversight.checklist import steps_for
from indexadmin.oversight.inbox import items_for


@allow(SIGNED_IN)
def inbox(request: Request) -> HttpResponseBase:
    me = request.user
    if not has_role(me, STAFF | ADMINISTRATORS):
        return redirect("submissions" if has_role(me, SELECTION_PARTIES) else "published")
    columns = [
        Column("To do", "task"),
        Column("What", "subject", "prose", link="link"),
        Column("Index", "about", "name"),
        Column("Due", "due", "date"),
        Column("Status", "status", "status"),
    ]
    steps = steps_for(me)
    is_led = any(one.status == "next" and one.link for one in steps)
    empty = "Nothing but the steps above." if is_led else "Nothing needs you now."
    tables = {"items": Table("Needs you", columns, items_for(me), empty, 50)}
    if has_role(me, STAFF):
        indices = with_latest_level(Index.objects.worked_on_by(me).filter(parent=None)).order_by("name")
        names = [Column("Index", "name", "name", link="get_absolute_url"), *level_columns()]
        tables["indices"] = Table("Your indices", names, indices, "None yet. Create one on the Indices page.", 8)
        decided = Proposal.objects.listed_for(me).filter(decision__isnull=False).order_by("-decision__id")
        tables["decisions"] = proposal_table("Latest decisions", decided[:6], "None yet.")
    return page(request, "oversight/inbox.html", {"title": "Inbox", "section": "inbox", "steps": steps, **tables})


def matching(person: User, text: str) -> tuple[QuerySet[Security], QuerySet[Index], QuerySet[Proposal]]:
    securities = identifiers.search(text)
    indices = Index.objects.worked_on_by(person).filter(Q(name__icontains=text) | Q(identifiers__icontains=f'"{text}"'))
    proposals = Proposal.objects.listed_for(person).filter(
        Q(title__icontains=text) | Q(security__in=securities.values("code"))
    )
    return securities, indices.order_by("name"), proposals.order_by("-pk")


@allow(STAFF)
def search(request: Request) -> HttpResponseBase:
    me = request.user
    text = request.GET.get("q", "").strip()
    if not text:
        return list_page(
            request, "Search", "", parameters=("q",), prose="Type a name, ticker, ISIN, WKN or FIGI in the box."
        )
    securities, indices, proposals = matching(me, text)
    tables = {
        "securities": security_table(securities, 20),
        "indices": Table(
            "Indices",
            [Column("Index", "name", "name", link="get_absolute_url"), *level_columns()],
            with_latest_level(indices),
            per_page=20,
        ),
        "proposals": proposal_table("Proposals", proposals, "", per_page=20),
    }
    found = {name: table for name, table in tables.items() if table.rows.exists()}  # type: ignore[attr-defined]
    prose = "" if found else "No security, index or proposal matches."
    return list_page(request, f"Search: {text}", "", query=text, parameters=("q",), prose=prose, **found)
