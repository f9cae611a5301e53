from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from indexadmin.core.middleware import Handler


def second_factor(get_response: Handler) -> Handler:
    """Where TOTP is required, a session can do nothing but set it up until that is done."""

    def middleware(request: HttpRequest) -> HttpResponse:
        must_set_up = (
            settings.REQUIRE_TOTP
            and not request.path.startswith("/accounts/")
            and request.user.is_authenticated
            and not is_mfa_enabled(request.user, ["totp"])
        )
        return redirect("mfa_activate_totp") if must_set_up else get_response(request)

    return middleware
