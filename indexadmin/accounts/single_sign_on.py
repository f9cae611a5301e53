"""How django-allauth's OpenID Connect is fitted, and the page on which a person links their account at the provider."""

import time
from dataclasses import asdict
from typing import Any

from allauth.account.decorators import reauthentication_required
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.providers.base import AuthProcess, ProviderException
from django.contrib import messages
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from indexadmin.accounts import identities
from indexadmin.accounts.identities import Claims
from indexadmin.core.access import SIGNED_IN, Request, allow
from indexadmin.core.pages import page
from indexadmin.core.refusals import ConflictError

_OFFERED = "offered_identity"  # in the session
_OFFER_SECONDS = 600


def _claims(answers: dict[str, Any]) -> Claims:
    token = answers.get("id_token", {})
    about = answers.get("userinfo") or token
    if not (token.get("iss") and token.get("sub")) or str(about.get("sub")) != str(token["sub"]):
        raise ProviderException("The provider sent no ID token, or one about someone else.")
    # An address and the word for it are taken from the same answer.
    source = about if about.get("email") else token
    email = str(source.get("email") or "").lower()
    verified = {"true": True, "false": False}.get(str(source.get("email_verified")).lower())
    label = token.get("preferred_username") or email or about.get("name") or token["sub"]
    return Claims(token["iss"], str(token["sub"]), str(label)[:200], email, verified)


class SingleSignOnAdapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        """django-allauth's own links are neither made nor believed: they hold no issuer."""
        claims = _claims(sociallogin.account.extra_data)
        if sociallogin.state.get("process") == AuthProcess.CONNECT:
            # Any site can send a browser this way, so nothing is linked until the person confirms it.
            if request.user.is_authenticated:
                request.session[_OFFERED] = (request.user.pk, time.time(), asdict(claims))
            raise ImmediateHttpResponse(redirect("single-sign-on"))
        sociallogin.user = identities.person_of(claims)
        if sociallogin.user is None:
            raise ImmediateHttpResponse(render(request, "socialaccount/no_account.html", status=403))


def _offered(request: Request) -> Claims | None:
    owner, at, claims = request.session.get(_OFFERED, (None, 0, {}))
    return Claims(**claims) if owner == request.user.pk and time.time() - at < _OFFER_SECONDS else None


@allow(SIGNED_IN)
@reauthentication_required(enabled=_offered)  # type: ignore[untyped-decorator]
def linking(request: Request) -> HttpResponseBase:
    offered = _offered(request)
    if offered and request.method == "POST":
        del request.session[_OFFERED]
        if request.POST.get("subject") == offered.subject:
            try:
                identities.link(request.user, offered)
                messages.success(request, "Linked. You can now sign in that way.")
            except ConflictError as refusal:
                messages.error(request, str(refusal))
        return redirect("single-sign-on")
    context = {"title": "Single sign-on", "section": "account", "linked": request.user.identities.all()}
    return page(request, "accounts/single_sign_on.html", context | {"offered": offered})
