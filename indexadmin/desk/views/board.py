"""Which indices are calculated, held or published, and what blocks them."""

from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Case, Count, Q, QuerySet, Value, When
from django.http.response import HttpResponseBase

from indexadmin.core import clock
from indexadmin.core.access import DESK, Request, allow
from indexadmin.core.filters import Filters
from indexadmin.core.operations import offers
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table
from indexadmin.desk.operations.overrides import EnterOverride
from indexadmin.desk.operations.reference import DeclareDisruption
from indexadmin.governance.models import Proposal
from indexadmin.governance.models.proposals import IN_PROGRESS
from indexadmin.governance.views.proposals import proposal_table
from indexadmin.indices.models import Index
from indexadmin.indices.reading.views.latest import level_columns, with_latest_level
from indexadmin.indices.running.operations import CalculateNow
from indexadmin.indices.running.remedies import with_remedy

LATE = timedelta(minutes=15)
# The most pressing first.
STATES = ("blocked", "held", "awaiting sign-off", "waiting", "late", "withheld", "published")


def board_rows() -> Any:
    """Live indices, each with the `rank` of its state."""
    late = Q(due_at__lt=clock.now() - LATE) | Q(parent__due_at__lt=clock.now() - LATE)
    conditions = (
        Q(is_blocked=True),
        Q(head__status="held"),
        Q(head__status="calculated"),
        ~Q(obstacle=""),
        late,
        Q(head__status="withheld"),
    )
    rank = Case(
        *(When(condition, then=Value(at)) for at, condition in enumerate(conditions)), default=Value(len(conditions))
    )
    return Index.objects.filter(status=Index.Status.LIVE).annotate(rank=rank)


def held_fixings() -> QuerySet[Proposal]:
    return Proposal.objects.filter(scrutiny__is_held=True, state__in=IN_PROGRESS).order_by("effective_on", "pk")


def state_counts() -> dict[str, int]:
    counts = dict(board_rows().values_list("rank").annotate(Count("pk")).order_by())
    return {state: counts.get(rank, 0) for rank, state in enumerate(STATES)}


def obstacle_of(index: Any) -> str:
    findings = index.head.findings_in_words if index.head.status == "held" else ""
    late = "The run is overdue. Are the worker and beat running?" if STATES[index.rank] == "late" else ""
    obstacle = with_remedy(index.obstacle) if index.is_blocked else index.obstacle
    return str(obstacle or findings or late or index.head.flag)


class BoardFilters(Filters):
    lookups = {"q": "name__icontains", "state": "rank"}

    q = forms.CharField(label="Search")
    state = forms.ChoiceField(choices=[(str(rank), state.capitalize()) for rank, state in enumerate(STATES)])


@allow(DESK)
def board(request: Request) -> HttpResponseBase:
    filters = BoardFilters(request.GET)
    may_run = "calculator" in request.user.roles
    rows: Any = with_latest_level(filters.apply(board_rows()))
    rows = (
        rows.select_related("head", "parent")
        .defer("head__text", "parent__held", "parent__draft_text")
        .order_by("rank", "name")
    )
    columns = [
        Column("Index", "name", "name", link="get_absolute_url"),
        Column("Day", "head.date", "date", link="head.get_absolute_url"),
        Column("State", lambda index: STATES[index.rank], "status"),
        Column("What blocks it", obstacle_of, "prose"),
        *level_columns()[:3],
        Column("Next run", lambda index: index.root.due_at, "time", minor=True),
    ]
    if may_run:
        action = Column(
            "Action",
            lambda index: "Review" if index.head.is_pending else "Calculate now",
            link=lambda index: index.head.get_absolute_url() if index.head.is_pending else CalculateNow.address(index),
        )
        columns.append(action)
    context: dict[str, Any] = {
        "title": "Today's close",
        "section": "close-board",
        "filters": filters,
        "counts": state_counts(),
    }
    context["offers"] = offers(request.user, None, EnterOverride, DeclareDisruption)
    table = Table(
        "Indices and baskets", columns, rows, "No live index matches.", 50, "Level and change are the last published."
    )
    if (fixings := held_fixings()).exists():
        context["fixings"] = proposal_table(
            "Fixings that the checks hold: open each to see why", fixings, "", per_page=10
        )
    corrections = Proposal.objects.filter(kind="restatement", state=Proposal.State.OPEN).order_by("pk")
    if corrections.exists():
        context["corrections"] = proposal_table("Corrections that await a committee", corrections, "", per_page=10)
    return page(request, "desk/board.html", context | {"indices": table})
