"""For monitoring: whether each part is alive, and what is late."""

from collections.abc import Callable
from datetime import timedelta

from django.conf import settings
from django.db import Error
from django.db.models import Q
from django.http import HttpResponse, JsonResponse
from django.utils.crypto import constant_time_compare
from kombu.exceptions import OperationalError
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from redis import RedisError

from indexadmin.celery import app
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, ANYONE, DESK, Request, allow, has_role
from indexadmin.core.models import Heartbeat, Job, Mail
from indexadmin.desk.views.board import state_counts
from indexadmin.governance.models import Proposal
from indexadmin.indices.tasks import REQUEUE
from indexadmin.publication.pushing.models import Dispatch
from indexadmin.signatures.kinds import are_required
from indexadmin.signatures.models import ChangeRequest
from indexadmin.signatures.operations import TurnOn


def _broker() -> bool:
    with app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0, timeout=2)
    return True


def _works(check: Callable[[], object]) -> bool:
    try:
        return bool(check())
    except (Error, OperationalError, RedisError, OSError):
        return False


@allow(ANYONE)
def health(request: Request) -> JsonResponse:
    parts = {"database": _works(lambda: Heartbeat.objects.count() >= 0), "broker": _works(_broker)}
    parts["worker"] = parts["broker"] and _works(lambda: app.control.ping(timeout=2, limit=1))
    parts["beat"] = _works(
        Heartbeat.objects.filter(process="beat", at__gte=clock.now() - 2 * REQUEUE - timedelta(seconds=5)).exists
    )
    states = {part: "ok" if works else "down" for part, works in parts.items()}
    if _works(lambda: not are_required()):  # nothing is down, so the status stays
        states["second_signatures"] = f"off: an administrator should turn them on at {TurnOn.address(None)}"
    if _works(Dispatch.objects.late().exists):  # a licensee's server is no part of ours
        states["deliveries"] = "late"
    return JsonResponse(states, status=200 if all(parts.values()) else 503)


@allow(ANYONE)
def metrics(request: Request) -> HttpResponse:
    scraper = settings.METRICS_TOKEN and constant_time_compare(
        request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"
    )
    if not (scraper or has_role(request.user, DESK | ADMINISTRATORS)):
        return HttpResponse(
            "Send INDEXADMIN_METRICS_TOKEN as a bearer token.\n",
            "text/plain",
            401,
            headers={"WWW-Authenticate": "Bearer"},
        )
    states = state_counts()
    registry = CollectorRegistry()
    overdue = Proposal.objects.filter(
        Q(lapsed=True) | Q(deadline__lt=clock.today()) | Q(overdue_logged=True), state=Proposal.State.OPEN
    )
    figures = {
        "late_closes": (
            "Indices past their time that are blocked, waiting or not yet run",
            states["blocked"] + states["waiting"] + states["late"],
        ),
        "held_levels": (
            "Levels that a check holds, or that await sign-off",
            states["held"] + states["awaiting sign-off"],
        ),
        "overdue_decisions": ("Proposals still open on or after their effective day", overdue.count()),
        "awaiting_signatures": ("Changes that wait for a second person", ChangeRequest.objects.open().count()),
        "second_signatures_on": ("0 until an upgraded installation turns them on", int(are_required())),
        "waiting_jobs": (
            "Backtests, imports and verifications not yet done",
            Job.objects.filter(state=Job.State.WAITING).count(),
        ),
        "late_deliveries": ("Files and notices that are past their time", Dispatch.objects.late().count()),
        "unsent_mail": ("Messages waiting in the outbox", Mail.objects.waiting().count()),
        "delayed_mail": ("Those of them that have been tried in vain", Mail.objects.waiting().undelivered().count()),
        "set_aside_mail": (
            "Messages that were refused, and await an administrator",
            Mail.objects.unsent().exclude(set_aside_at=None).count(),
        ),
    }
    for name, (description, value) in figures.items():
        Gauge(f"indexadmin_{name}", description, registry=registry).set(value)
    return HttpResponse(generate_latest(registry), CONTENT_TYPE_LATEST)
