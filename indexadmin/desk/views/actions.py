from typing import Any

from django import forms
from django.db.models import Q
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.core.access import STAFF, Request, allow
from indexadmin.core.filters import Filters
from indexadmin.core.operations import DayField, offers
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.desk.action_table import action_table
from indexadmin.desk.effects import effect_of
from indexadmin.desk.operations import actions as operations
from indexadmin.desk.operations.share_counts import EnterShareCount
from indexadmin.governance.models import Proposal
from indexadmin.governance.views.proposals import proposal_table
from indexadmin.market import identifiers
from indexadmin.market.models import CorporateAction, Review, Security
from indexadmin.market.models.actions import TYPES
from indexadmin.market.wording import type_name


class ActionFilters(Filters):
    lookups = {"q": "security", "type": "type", "status": "status", "since": "ex_date__gte", "until": "ex_date__lte"}

    q = forms.CharField(label="Security")
    type = forms.ChoiceField(choices=[(name, type_name(name)) for name in TYPES])
    status = forms.ChoiceField(choices=CorporateAction.Status.choices)
    since = DayField(label="From")
    until = DayField(label="To")

    def condition(self, name: str, value: Any) -> Q:
        return (
            Q(security__in=identifiers.search(value).values("code")) if name == "q" else super().condition(name, value)
        )


@allow(STAFF)
def actions(request: Request) -> HttpResponseBase:
    filters = ActionFilters(request.GET)
    everything = CorporateAction.objects.order_by("-ex_date", "-pk")
    buttons = offers(request.user, None, operations.EnterAction, EnterShareCount)
    buttons += [("Import a file", f"{reverse('upload-file')}?kind=actions")] if buttons else []
    tables = {}
    awaiting = everything.filter(status=CorporateAction.Status.AWAITING)
    if not any(filters.data.get(name) for name in filters.fields) and awaiting.exists():
        tables["awaiting"] = action_table("Awaiting confirmation", awaiting.reverse(), "", 15)
    tables["actions"] = action_table("All actions", filters.apply(everything), "No action matches.")
    return list_page(request, "Corporate actions", "actions", filters=filters, offers=buttons, **tables)


@allow(STAFF)
def action(request: Request, pk: int) -> HttpResponseBase:
    me = request.user
    found = get_object_or_404(CorporateAction, pk=pk)
    versions = list(found.versions.select_related("entered_by", "reviewed_by").order_by("pk"))
    awaiting = next((one for one in versions if one.state == Review.State.AWAITING), None)
    columns = [
        Column("Version", lambda one: versions.index(one) + 1),
        Column("Ex-date", "ex_date", "date"),
        Column("Terms", lambda one: "Cancelled" if one.cancelled else one.in_names, "prose"),
        Column("Remark", "reason", "prose", minor=True),
        Column("Entered by", lambda one: one.entered_by or "A file", minor=True),
        Column("Entered", "entered_at", "time", minor=True),
        Column("Second person", "reviewed_by"),
        Column("Batch", "batch", link=lambda one: reverse("batch", args=[one.batch]), minor=True),
        Column("Status", "get_state_display", "status"),
    ]
    barred = operations.ConfirmAction.refusal(me, awaiting) if awaiting else ""
    context = effect_of(
        me, awaiting or found, pk, (awaiting or versions[-1]).entered_at.date(), warn=bool(awaiting)
    ) | {
        "title": f"{found.get_type_display()}: {Security.objects.get(code=found.security)}",
        "section": "actions",
        "action": found,
        "awaiting": awaiting,
        "confirm": operations.ConfirmAction.bound(me, awaiting) if awaiting and barred is None else None,
        "barred": barred,
        "offers": offers(me, awaiting, operations.DeclineAction)
        if awaiting
        else offers(me, found, operations.AmendAction, operations.CancelAction),
        "versions": Table("Versions", columns, versions),
    }
    decisions = (
        Proposal.objects.visible_to(me).filter(security=found.security, key__startswith=f"action {pk} ").order_by("pk")
    )
    return page(
        request,
        "desk/action.html",
        context | {"decisions": proposal_table("Put to committees", decisions, "") if decisions else None},
    )
