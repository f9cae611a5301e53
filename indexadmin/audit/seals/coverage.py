"""What is sealed: every column of every model, bar those listed here."""

from django.apps import apps
from django.db.models import Model

# Their rows are hashed a batch at a time, which millions of prices can afford.
IN_BATCHES = (
    "market_calendaryear",
    "market_closure",
    "market_countryrule",
    "market_disruption",
    "market_formerholding",
    "market_formerlevel",
    "market_fundinground",
    "market_fxrate",
    "market_interestrate",
    "market_investee",
    "market_listedmember",
    "market_overriddenprice",
    "market_price",
    "market_researchvalue",
    "market_retraction",
    "market_securityrecord",
    "market_seriesvalue",
    "market_session",
)
THE_CHAIN = ("audit_event", "audit_seal")
# Tables, and columns as `table.column`, that nothing vouches for.
EXEMPT = {
    "Django's own, of which nothing here reads one": (
        "auth_group",
        "auth_group_permissions",
        "auth_permission",
        "django_content_type",
    ),
    "the schema's version, sessions and sign-in limits, which are no record": (
        "django_migrations",
        "django_session",
        "core_cache",
    ),
    "when work is taken up and how far it is, never what comes of it": (
        "core_heartbeat",
        "core_unsenttask",
        "core_job.progress",
        "indices_index.due_at",
        "indices_index.queued_at",
        "indices_parallelrun.mark",
        "publication_link",
        "publication_outbox",
    ),
    "worked out from the records, and read by no close, daily file or replay": ("core_remembered",),
    "indicative, replaced within seconds, and read by no close": ("market_livequote", "indices_intradaylevel"),
}
_UNSEALED = {*IN_BATCHES, *THE_CHAIN, *(name for names in EXEMPT.values() for name in names)}


def sealed_models() -> list[type[Model]]:
    tables = (one for one in apps.get_models(include_auto_created=True) if not one._meta.proxy)
    return [model for model in tables if model._meta.db_table not in _UNSEALED]


def is_sealed(model: type[Model], column: str) -> bool:
    return f"{model._meta.db_table}.{column}" not in _UNSEALED
