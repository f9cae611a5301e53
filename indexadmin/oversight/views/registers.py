"""Registers of judgements, corrections and overrides."""

from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Q
from django.http.response import HttpResponseBase
from django.urls import reverse

from indexadmin.accounts.models import User
from indexadmin.audit import commands
from indexadmin.core.access import AUDITORS, STAFF, Request, allow, has_role
from indexadmin.core.pages import list_page
from indexadmin.core.tables import Column, Table
from indexadmin.desk.views.overrides import override_table
from indexadmin.governance.kinds import kind_of
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.correction.content import Correction
from indexadmin.indices.deciding.registry import KINDS
from indexadmin.indices.models import Acceptance, Close, Index
from indexadmin.market.models import PriceOverride


def judgements(person: User) -> Any:
    """Decisions that departed from a rule's own result, or that are a matter of judgement throughout."""
    listed = (
        kind.judgements & Q(kind=kind.content.kind, key__startswith=kind.content.matter)
        for kind in KINDS
        if kind.judgements is not None
    )
    found = Proposal.objects.visible_to(person).filter(reduce(or_, listed), decision__approved=True)
    return found.select_related("decision").order_by("-pk")


def unopposed(person: User) -> Any:
    """Reviews that a rulebook approved without a vote. Quotes within a decision's strings are escaped."""
    found = Proposal.objects.visible_to(person).filter(decision__text__contains='"unopposed":{')
    return found.select_related("decision").order_by("-pk")


def corrections(person: User) -> Any:
    decided = Proposal.objects.visible_to(person).filter(kind=Correction.kind, decision__isnull=False)
    return decided.exclude(index="").select_related("decision").order_by("-pk")


def what_and_why(proposal: Proposal) -> str:
    """Of a rebalance, only where it departs from the rules."""
    if proposal.unopposed:
        return f"Approved {proposal.unopposed}."
    summary = proposal.decision.resolution.summary
    return " ".join(([one for one in summary if one.startswith("Override:")] or summary)[:8])


def _decided_table(title: str, proposals: Any, empty: str) -> Table:
    columns = [
        Column("Decided", "decision.decided_at", "time"),
        Column("Index", "index_name", "name"),
        Column("Decision", "title", "prose", link="get_absolute_url"),
        Column("Kind", lambda one: kind_of(one).label, minor=True),
        Column("What and why", what_and_why, "prose", minor=True),
        Column("Status", "state", "status"),
    ]
    return Table(title, columns, proposals, empty, 20)


def _accepted_table(person: User) -> Table:
    columns = [
        Column("Accepted", "accepted_at", "time"),
        Column("Raised on", "index", "name"),
        Column("Finding", lambda one: one.finding["message"], "prose"),
        Column("By", "accepted_by", minor=True),
        Column("Reason", "reason", "prose"),
    ]
    return Table("Accepted findings", columns, Acceptance.objects.on_the_register(person).order_by("-pk"), "None.", 20)


def _commands_table() -> Table:
    columns = [
        Column("When", "at", "time", link="get_absolute_url"),
        Column("Command", commands.command_of, "code"),
        Column("What it did", "summary", "prose"),
    ]
    note = "Whoever can run commands on the server needs no second person. Each use should have an explanation."
    return Table("Done at the server's command line", columns, commands.uses().order_by("-pk"), "Nothing.", 20, note)


@allow(STAFF)
def registers(request: Request) -> HttpResponseBase:
    me = request.user
    cleared = (
        Close.objects.filter(index__in=Index.objects.worked_on_by(me))
        .exclude(reason="")
        .select_related("index", "published_by")
        .defer("text")
        .order_by("-pk")
    )
    columns = [
        Column("Level", str, "name", link="get_absolute_url"),
        Column("Findings", lambda close: close.findings_in_words or close.flag, "prose", minor=True),
        Column("Published by", "published_by"),
        Column("Reason", "reason", "prose"),
    ]
    return list_page(
        request,
        "Registers",
        "registers",
        offers=[("Conflicts of interest", reverse("conflicts")), ("Complaints", reverse("complaints"))],
        judgements=_decided_table(
            "Judgements and overrides",
            judgements(me),
            "No committee has departed from its rules, or classified a security.",
        ),
        unopposed=_decided_table(
            "Reviews approved without a vote", unopposed(me), "None. Only a rulebook that says so allows it."
        ),
        corrections=_decided_table(
            "Restatements and corrections", corrections(me), "No published level has needed correcting."
        ),
        cleared=Table("Levels published over a check", columns, cleared, "None.", 20),
        accepted=_accepted_table(me),
        overrides=override_table(PriceOverride.objects.filter(state="confirmed")),
        commands=_commands_table() if has_role(me, AUDITORS) else None,
    )
