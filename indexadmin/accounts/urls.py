from allauth.urls import urlpatterns as allauth_routes
from django.urls import URLPattern, URLResolver, include, path

from indexadmin.accounts import views

# Of what django-allauth offers: no signing up, and nobody changes their own address or linked accounts.
_LEFT_OUT = {"account_email", "account_confirm_email", "account_email_verification_sent", "socialaccount_connections"}


def _offered(routes: list[URLPattern | URLResolver]) -> list[URLPattern | URLResolver]:
    return [
        URLResolver(route.pattern, _offered(route.url_patterns)) if isinstance(route, URLResolver) else route
        for route in routes
        if isinstance(route, URLResolver) or (route.name and route.name not in _LEFT_OUT)
    ]


urlpatterns = [
    path("accounts/", include(_offered(allauth_routes))),
    path("account/", views.account, name="account"),
    path("people/", views.people, name="people"),
    path("people/<int:pk>/", views.person, name="person"),
]
