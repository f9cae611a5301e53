from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from django import forms
from django.db.models import Q, QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from calculations.figures import listed
from indexadmin.core.access import Request, allow
from indexadmin.core.filters import Filters
from indexadmin.core.formats import shown
from indexadmin.core.operations import narrow, offers
from indexadmin.core.pages import list_page, page
from indexadmin.core.tables import Column, Table
from indexadmin.signatures import operations, services
from indexadmin.signatures.kinds import KINDS, Effect, are_required, lines_of, terms_of
from indexadmin.signatures.models import Answer, ChangeRequest

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

STATES = [(state, state.capitalize()) for state in ("awaiting", *Answer.Outcome.values)]
NOT_REQUIRED = (
    "Second signatures are off, as this installation was upgraded from a release without them. Only corporate "
    "actions and overrides need a second person, so one person can move a level. An administrator can turn them on."
)


def in_state(state: str) -> Q:
    return Q(answer=None) if state == "awaiting" else Q(answer__outcome=state)


class RequestFilters(Filters):
    lookups = {"q": "title__icontains", "kind": "kind", "state": ""}

    q = forms.CharField(label="Search")
    kind = forms.ChoiceField()
    state = forms.ChoiceField(label="Status", choices=STATES)

    def condition(self, name: str, value: Any) -> Q:
        return in_state(value) if name == "state" else super().condition(name, value)


def request_table(title: str, requests: QuerySet[ChangeRequest], empty: str = "", per_page: int = 50) -> Table:
    columns = [
        Column("Change", "title", "name", link="get_absolute_url"),
        Column("Reason", "reason", "prose", minor=True),
        Column("Asked by", lambda one: one.author or "A file"),
        Column("Asked", "made_at", "time", minor=True),
        Column("Answered by", lambda one: None if one.is_open else one.answer.person, minor=True),
        Column("Status", "state", "status"),
    ]
    return Table(title, columns, requests.defer("text"), empty, per_page)


def awaiting_table(reader: "User", key: str = "", kinds: Collection[str] = ()) -> Table | None:
    """For the page of what the requests with this key, or of these kinds, would change."""
    awaiting = services.visible_to(reader).open().filter(Q(key=key) if key else Q(kind__in=kinds)).order_by("pk")
    return request_table("Awaiting a second person", awaiting, per_page=15) if awaiting.exists() else None


@allow(services.TAKING_PART)
def signatures(request: Request) -> HttpResponseBase:
    filters = RequestFilters(request.GET)
    narrow(filters, "kind", [("", "Any"), *sorted(((name, one.label) for name, one in KINDS.items()), key=_label)])
    visible = services.visible_to(request.user)
    is_filtered = any(filters.data.get(name) for name in filters.fields)
    tables = {"awaiting": None if is_filtered else awaiting_table(request.user, kinds=KINDS)}
    tables["requests"] = request_table("All requests", filters.apply(visible.order_by("-pk")), "No request matches.")
    return list_page(
        request,
        "Second signatures",
        "signatures",
        prose="" if are_required() else NOT_REQUIRED,
        filters=filters,
        offers=offers(request.user, None, operations.TurnOn),
        **tables,
    )


def _label(choice: tuple[str, str]) -> str:
    return choice[1]


def outlook(reader: "User", request: ChangeRequest) -> tuple[str, Effect]:
    """Why it can't be applied any more or else, while it is open, what would follow from it."""
    if not request.is_open:
        return "", Effect()
    refusal = services.refusal_of(request)
    return refusal, Effect() if refusal else terms_of(request).effect(reader)


@allow(services.TAKING_PART)
def signature(request: Request, pk: int) -> HttpResponseBase:
    me = request.user
    found = get_object_or_404(services.visible_to(me), pk=pk)
    services.note_view(me, found)
    obstacle, effect = outlook(me, found)
    facts: dict[str, object] = {"Request": f"No. {found.pk}"}
    facts |= {"Asked by": found.author or "A file in the watched folder", "Asked": shown(found.made_at, "time")}
    signers = services.signers_of(found) if found.is_open else []
    if found.is_open:
        facts["Who may sign"] = listed([str(one) for one in signers]) if signers else ""
    else:
        facts[f"{found.state.capitalize()} by"] = f"{found.answer.person}, {shown(found.answer.given_at, 'time')}"
        facts["Because"] = found.answer.reason
    columns = [
        Column("What", "what", "name"),
        Column("Before", "before", "name"),
        Column("After", lambda line: "As before" if line.after == line.before else line.after, "name"),
    ]
    can_sign = not obstacle and operations.Sign.refusal(me, found) is None
    context = {
        "title": found.title,
        "status": found.status,
        "section": "signatures",
        "facts": facts | {"Reason": found.reason},
        "obstacle": obstacle,
        "has_no_signer": found.is_open and not signers,
        "cautions": effect.cautions,
        "at_once": operations.Sign.bound(me, found) if can_sign else None,
        "offers": [*offers(me, found, operations.Decline, operations.Withdraw), *terms_of(found).links(me)],
        "lines": Table("The change", columns, lines_of(found)),
    }
    effects = {f"effect{number}": table for number, table in enumerate(effect.tables, 1)}
    return page(request, "signatures/request.html", context | effects)
