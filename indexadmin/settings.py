"""Settings come from the environment; docs/operations.md lists the variables."""

from ipaddress import ip_network
from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
import environ

from indexadmin.home import Home, SetupError

django_stubs_ext.monkeypatch()
env = environ.Env()
_home = Home.current()
_package = Path(__file__).parent
# A wheel carries templates and static files inside the package; a checkout has them beside it.
_assets = _package if (_package / "templates").exists() else _package.parent

DEMO = _home.is_demo
DEBUG = False
SECRET_KEY = env.str("INDEXADMIN_SECRET_KEY", "") or _home.secret_key()
BASE_URL = env.str("INDEXADMIN_URL", "http://127.0.0.1:8000" if DEMO else "https://localhost").rstrip("/")
ALLOWED_HOSTS = [urlsplit(BASE_URL).hostname, "127.0.0.1", "localhost"]
CSRF_TRUSTED_ORIGINS = [BASE_URL]
CSRF_FAILURE_VIEW = "indexadmin.core.views.stale_form"
WATCHED_FOLDER = env.str("INDEXADMIN_WATCH", "")
METRICS_TOKEN = env.str("INDEXADMIN_METRICS_TOKEN", "")
# A demo's passwords are known, so it delivers to its own machine only.
_networks = "127.0.0.1,::1" if DEMO else env.str("INDEXADMIN_DELIVERY_NETWORKS", "public")
try:
    DELIVERY_NETWORKS = [one if one == "public" else ip_network(one) for one in _networks.replace(",", " ").split()]
except ValueError as error:
    raise SetupError(
        f"INDEXADMIN_DELIVERY_NETWORKS takes `public` and networks such as 10.1.0.0/16: {error}."
    ) from None
REQUIRE_TOTP = env.bool("INDEXADMIN_REQUIRE_TOTP", False)

SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = BASE_URL.startswith("https:")
SECURE_HSTS_SECONDS = 31_536_000
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
SESSION_COOKIE_AGE = 12 * 3600

INSTALLED_APPS = [
    "indexadmin.core",
    "indexadmin.audit",
    "indexadmin.signatures",
    "indexadmin.accounts",
    "indexadmin.market",
    "indexadmin.governance",
    "indexadmin.indices",
    "indexadmin.desk",
    "indexadmin.publication",
    "indexadmin.oversight",
    "indexadmin.demo",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "pgtrigger",
    "rest_framework",
]
MIDDLEWARE = [
    "indexadmin.core.middleware.liveness",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "indexadmin.core.middleware.request_context",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "indexadmin.core.middleware.AppendSlash",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "indexadmin.accounts.middleware.second_factor",
    "indexadmin.accounts.middleware.ProviderOutage",
]
ROOT_URLCONF = "indexadmin.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_assets / "templates", _package / "indices" / "deciding"],  # each kind of decision holds its page
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["indexadmin.core.templatetags.ui"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "indexadmin.oversight.navigation.navigation",
            ],
        },
    }
]
FORM_RENDERER = "indexadmin.core.operations.Renderer"
STATIC_URL = "/static/"
STATICFILES_DIRS = [_assets / "static"]
WHITENOISE_USE_FINDERS = True  # there is no build step, so nothing to collect
WHITENOISE_MAX_AGE = 600
MEDIA_ROOT = _home.files
FILE_UPLOAD_PERMISSIONS = 0o600

DATABASES = {"default": env.db_url_config(_home.database_url) | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
# Sign-in limits are counted here, so that all processes share them and they outlive the broker.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "core_cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}
TIME_ZONE = env.str("INDEXADMIN_TIME_ZONE", "UTC")
USE_I18N = False
LANGUAGE_CODE = "en"
FORMAT_MODULE_PATH = "indexadmin.core.locale"

if _mail := _home.external("EMAIL_URL"):
    vars().update(env.email_url_config(_mail))
else:
    EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    EMAIL_FILE_PATH = _home.logs / "mail"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("INDEXADMIN_FROM_EMAIL", f"indexadmin@{ALLOWED_HOSTS[0]}")

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
LOGOUT_REDIRECT_URL = "/"
ACCOUNT_ADAPTER = "indexadmin.accounts.sign_in.AccountAdapter"
ACCOUNT_EMAIL_VERIFICATION = "none"  # addresses are set by an administrator, never by their owner
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "[indexadmin] "
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True  # a second factor is still asked for
ACCOUNT_PASSWORD_RESET_TOKEN_GENERATOR = "indexadmin.accounts.links.Keys"
ACCOUNT_REAUTHENTICATION_METHODS = ["password", "mfa"]
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_DEFAULT_HTTP_PROTOCOL = urlsplit(BASE_URL).scheme
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "indexadmin"
MFA_ALLOW_UNVERIFIED_EMAIL = True
SOCIALACCOUNT_ADAPTER = "indexadmin.accounts.single_sign_on.SingleSignOnAdapter"
# By a link: browsers hold a form's redirects to the content security policy, and a provider may use many hosts.
SOCIALACCOUNT_LOGIN_ON_GET = True
OIDC_URL = env.str("INDEXADMIN_OIDC_URL", "")
if OIDC_URL:
    _provider = {
        "provider_id": "oidc",
        "name": env.str("INDEXADMIN_OIDC_NAME", "single sign-on"),
        "client_id": env.str("INDEXADMIN_OIDC_CLIENT_ID"),
        "secret": env.str("INDEXADMIN_OIDC_CLIENT_SECRET"),
        "settings": {"server_url": OIDC_URL.rstrip("/")},  # the issuer keeps its slash, but the path after it has one
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [_provider], "OAUTH_PKCE_ENABLED": True}}
if _proxies := env.int("INDEXADMIN_PROXIES", 0):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    ALLAUTH_TRUSTED_PROXY_COUNT = _proxies

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "indexadmin.accounts.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["indexadmin.core.access.HasStatedRole"],
    "DEFAULT_RENDERER_CLASSES": ["indexadmin.core.api.encoding.Renderer"],
    "DEFAULT_PARSER_CLASSES": [
        "indexadmin.core.api.encoding.Parser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "indexadmin.core.api.paging.Cursor",
    "DEFAULT_SCHEMA_CLASS": "indexadmin.core.api.schema.Schema",
    "EXCEPTION_HANDLER": "indexadmin.core.refusals.api_response",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "indexadmin",
    "DESCRIPTION": (
        "Send a token as `Authorization: Bearer …`. Decimals are strings. "
        "OPTIONS on a route that takes a POST gives its fields for that very index, proposal or upload."
    ),
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "POSTPROCESSING_HOOKS": ["indexadmin.core.api.schema.with_errors"],
}

CELERY_BROKER_URL = _home.broker_url
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "indexadmin.core.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "indexadmin": {"level": env.str("INDEXADMIN_LOG_LEVEL", "INFO")},
        "django": {"handlers": []},
        "paramiko": {"level": "CRITICAL"},  # what it says of a failure is on the delivery's record
    },
}
