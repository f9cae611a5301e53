"""An index's reviews, each with its frozen copy of the pool."""

from django.db.models import Case, JSONField, When
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from calculations.rulebook.clauses import marked
from indexadmin.accounts.models import User
from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.governance import discussion
from indexadmin.indices.display import tables
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index, ReviewRecord
from indexadmin.indices.reading.views.common import frame, launched, staff_index


@allow(STAFF)
def reviews(request: Request, slug: str) -> HttpResponseBase:
    index = launched(staff_index(request, slug))
    columns = [
        Column("Review", str, link="get_absolute_url"),
        Column("Effective", "effective", "date"),
        Column(
            "Decision",
            lambda one: one.decision.title if one.decision else marked(one.cause or "Nothing to change"),
            "prose",
            link="decision.get_absolute_url",
        ),
        Column("Status", "decision.status", "status"),
    ]
    cause = Case(When(proposal=None, then=KeyTextTransform("cause", Cast("text", JSONField()))))
    rows = index.reviews.select_related("proposal").annotate(cause=cause).defer("text").order_by("-selection", "-pk")
    context = frame(request, index, Family(index), "reviews")
    rows = rows.filter(selection__lte=context["known"]) if context["known"] else rows
    return page(request, "indices/tables.html", context | {"reviews": Table("Reviews", columns, rows, per_page=50)})


def visible_review(person: User, pk: int) -> ReviewRecord:
    found = get_object_or_404(ReviewRecord, pk=pk, index__in=Index.objects.worked_on_by(person))
    if found.decision:
        discussion.note_view(person, found.decision)
    return found


@allow(STAFF)
def review(request: Request, pk: int) -> HttpResponseBase:
    found = visible_review(request.user, pk)
    account = found.result
    candidates = tables.candidates_table(f"{found}: the pool as it was, and the rules' own result", account)
    candidates.note = " ".join(
        map(marked, (account.cause, *account.questions, *account.warnings, *account.notes))
    ).strip()
    context = frame(request, found.index, Family(found.index), "reviews")
    context["offers"] = [("The decision", found.decision.get_absolute_url())] if found.decision else []
    context |= {"candidates": candidates, "limits": tables.limits_table(account)}
    context |= {"sizes": tables.sizes_table(account), "reserves": tables.reserves_table(account)}
    return page(request, "indices/tables.html", context)
