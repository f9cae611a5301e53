"""Roles, and the statement on every route of who may use it."""

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec

from django.core.exceptions import PermissionDenied
from django.db.models import TextChoices
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh
from rest_framework.permissions import BasePermission

from indexadmin.core.refusals import ForbiddenError

if TYPE_CHECKING:
    from indexadmin.accounts.models import User


class Role(TextChoices):
    MEMBER = "member", "Committee member"
    CALCULATOR = "calculator", "Calculator"
    AUDITOR = "auditor", "Auditor"
    ADMINISTRATOR = "administrator", "Administrator"
    LICENSEE = "licensee", "Licensee"
    SELECTION_PARTY = "selection_party", "Selection party"


Roles = frozenset[str]
STRANGER = "stranger"
MEMBERS: Roles = frozenset({Role.MEMBER})
CALCULATORS: Roles = frozenset({Role.CALCULATOR})
AUDITORS: Roles = frozenset({Role.AUDITOR})
ADMINISTRATORS: Roles = frozenset({Role.ADMINISTRATOR})
SELECTION_PARTIES: Roles = frozenset({Role.SELECTION_PARTY})
OUTSIDERS = SELECTION_PARTIES | {Role.LICENSEE}
PROPOSERS = MEMBERS | CALCULATORS
DESK = CALCULATORS | AUDITORS  # they see every index
STAFF = PROPOSERS | AUDITORS
SIGNED_IN: Roles = frozenset(Role.values)
ANYONE = SIGNED_IN | {STRANGER}


class Request(HttpRequest):
    """One that has passed `allow` for roles that need signing in."""

    user: "User"


def has_role(user: Any, roles: Roles) -> bool:
    return STRANGER in roles or (user.is_authenticated and user.is_active and not roles.isdisjoint(user.roles))


def only(roles: Roles) -> str:
    *others, last = [f"{role.label.lower()}s".replace("ys", "ies") for role in Role if role in roles] or ["nobody"]
    return f"This is for {', '.join(others)}{' and ' * bool(others)}{last} only."


def require(user: "User", roles: Roles) -> None:
    if not has_role(user, roles):
        raise ForbiddenError(only(roles))


def to_sign_in(request: HttpRequest) -> HttpResponseBase:
    address = reverse("account_login", query={"next": request.get_full_path()})
    # htmx would otherwise put the sign-in page inside the page whose session has ended.
    return HttpResponseClientRefresh() if "HX-Request" in request.headers else HttpResponseRedirect(address)


P = ParamSpec("P")
View = Callable[Concatenate[Request, P], HttpResponseBase]


def allow(roles: Roles) -> Callable[[View[P]], View[P]]:
    def guard(view: View[P]) -> View[P]:
        @wraps(view)
        def guarded(request: Request, /, *args: P.args, **kwargs: P.kwargs) -> HttpResponseBase:
            if has_role(request.user, roles):
                return view(request, *args, **kwargs)
            if request.user.is_anonymous:
                return to_sign_in(request)
            raise PermissionDenied(only(roles))

        guarded.roles = roles  # type: ignore[attr-defined]
        return guarded

    return guard


def stated_roles(view: Any, method: str) -> Roles:
    """An API view that states none lets nobody in."""
    roles: Roles = view.roles_for(method) if hasattr(view, "roles_for") else getattr(view, "roles", frozenset())
    return roles


class HasStatedRole(BasePermission):
    def has_permission(self, request: Any, view: Any) -> bool:
        roles = stated_roles(view, request.method)
        self.message = only(roles)
        return has_role(request.user, roles)
