import logging

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.deprecation import MiddlewareMixin
from requests import RequestException

from indexadmin.core.middleware import Handler
from indexadmin.core.views import error

PROVED = "second_factor_of"  # in the session
log = logging.getLogger(__name__)


def second_factor(get_response: Handler) -> Handler:
    """Where TOTP is required, a session that has shown no code can do nothing but set it up."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if not settings.REQUIRE_TOTP or request.user.is_anonymous:
            return get_response(request)
        if is_mfa_enabled(request.user, ["totp"]):
            if request.session.get(PROVED) != request.user.pk:
                logout(request)  # it began with a password alone, and the authenticator was set up elsewhere
        elif request.path.startswith("/api/"):
            return error(request, 403, "", "Set up two-factor sign-in first.")
        elif not request.path.startswith("/accounts/"):
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware


class ProviderOutage(MiddlewareMixin):
    """django-allauth lets a failure to reach the single sign-on provider through."""

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if not (isinstance(exception, RequestException) and request.path.startswith("/accounts/oidc/")):
            return None
        log.warning("The single sign-on provider doesn't answer: %s", exception)
        return render(request, "socialaccount/authentication_error.html", status=503)
