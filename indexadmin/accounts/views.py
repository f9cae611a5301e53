from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from indexadmin.accounts import operations
from indexadmin.accounts.models import User
from indexadmin.core.access import ADMINISTRATORS, AUDITORS, SIGNED_IN, Request, allow
from indexadmin.core.operations import offers
from indexadmin.core.pages import page
from indexadmin.core.tables import Column, Table

PEOPLE_READERS = ADMINISTRATORS | AUDITORS


def _status(person: User) -> str:
    has_joined = person.last_login or person.has_usable_password()
    return "deactivated" if not person.is_active else "active" if has_joined else "invited"


def _tokens(owner: User, may_revoke: bool) -> Table:
    columns = [
        Column("For", "label"),
        Column("Opens", "get_scope_display"),
        Column("Issued", "issued_at", "time"),
        Column("Status", lambda token: "revoked" if token.revoked_at else "active", "status"),
    ]
    if may_revoke:
        columns.append(
            Column("Action", lambda token: "" if token.revoked_at else "Revoke", link=operations.RevokeToken.address)
        )
    return Table("Tokens", columns, owner.tokens.order_by("-pk"), "No tokens. Programs and feed readers need one.", 50)


@allow(PEOPLE_READERS)
def people(request: Request) -> HttpResponseBase:
    columns = [
        Column("Name", "name", link="get_absolute_url"),
        Column("User name", "username", "code"),
        Column("Roles", "role_names"),
        Column("E-mail", "email", minor=True),
        Column("Last sign-in", "last_login", "time", minor=True),
        Column("Status", _status, "status"),
    ]
    context = {"title": "People", "section": "people", "offers": offers(request.user, None, operations.InvitePerson)}
    return page(
        request, "core/list.html", context | {"people": Table("People", columns, User.objects.all(), per_page=100)}
    )


@allow(PEOPLE_READERS)
def person(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(User, pk=pk)
    actions = offers(request.user, found, operations.ChangePerson, operations.InviteAgain, operations.ResetSecondFactor)
    facts = {"User name": found.username, "E-mail": found.email, "Roles": found.role_names}
    context = {"title": found.name, "section": "people", "status": _status(found), "facts": facts, "offers": actions}
    return page(request, "core/list.html", context | {"tokens": _tokens(found, bool(actions))})


@allow(SIGNED_IN)
def account(request: Request) -> HttpResponseBase:
    me = request.user
    actions = [
        *offers(me, None, operations.IssueToken),
        ("Change password", reverse("account_change_password")),
        ("Two-factor sign-in", reverse("mfa_index")),
        ("API reference", reverse("api-docs")),
    ]
    facts = {"User name": me.username, "E-mail": me.email, "Roles": me.role_names}
    context = {"title": me.name, "section": "account", "facts": facts, "offers": actions}
    return page(request, "core/list.html", context | {"tokens": _tokens(me, True)})
