from allauth.urls import urlpatterns as allauth_routes
from django.urls import URLPattern, URLResolver, include, path

from indexadmin.accounts import firm, single_sign_on, views

# Named one by one, so that a new release of django-allauth opens nothing unseen. Nobody signs up, signs in by a mailed
# code, or changes their own address. Its sign-in view needs the sign-up route to exist, which says that it is closed.
_OFFERED = {
    *("account_login", "account_logout", "account_inactive", "account_signup", "account_reauthenticate"),
    *("account_change_password", "account_set_password", "account_reset_password", "account_reset_password_done"),
    *("account_reset_password_from_key", "account_reset_password_from_key_done"),
    *("mfa_index", "mfa_authenticate", "mfa_reauthenticate", "mfa_activate_totp", "mfa_deactivate_totp"),
    *("mfa_view_recovery_codes", "mfa_generate_recovery_codes", "mfa_download_recovery_codes"),
    *("openid_connect_login", "openid_connect_callback", "socialaccount_login_cancelled", "socialaccount_login_error"),
}


def _offered(routes: list[URLPattern | URLResolver]) -> list[URLPattern | URLResolver]:
    return [
        URLResolver(route.pattern, _offered(route.url_patterns)) if isinstance(route, URLResolver) else route
        for route in routes
        if isinstance(route, URLResolver) or route.name in _OFFERED
    ]


urlpatterns = [
    path("accounts/", include(_offered(allauth_routes))),
    path("account/", views.account, name="account"),
    path("account/sign-on/", single_sign_on.linking, name="single-sign-on"),
    path("firm/", firm.firm_page, name="firm"),
    path("people/", views.people, name="people"),
    path("people/<int:pk>/", views.person, name="person"),
    path("mail/", views.mail, name="mail"),
]
