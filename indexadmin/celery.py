"""The task queue. Messages are only reminders: what is left to do is in the database, and beat looks there."""

import logging
import os
from typing import Any

from celery import Celery, signals
from celery.schedules import crontab
from kombu import Connection

from indexadmin.home import Home

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "indexadmin.settings")

# Each queue has processes of its own. The general one keeps Celery's name, under which messages may be waiting.
QUEUES = CLOSES, GENERAL, BACKTESTS, MAIL, DELIVERIES = "closes", "celery", "backtests", "mail", "deliveries"
SENDERS = 16  # threads of the last, which mostly wait for other people's servers
_ROUTES = {
    "indices.tasks.run_index": CLOSES,
    "indices.tasks.run_together": CLOSES,
    "indices.tasks.queue_due_indices": CLOSES,
    "indices.tasks.calculate_intraday": CLOSES,
    "indices.tasks.calculate_intraday_share": CLOSES,
    "core.tasks.sweep": CLOSES,
    "core.tasks.run_long_job": BACKTESTS,
    "indices.tasks.run_draft": BACKTESTS,
    "indices.tasks.run_parallel": BACKTESTS,
    "indices.tasks.prepare_pages": BACKTESTS,
    "oversight.tasks.verify_one": BACKTESTS,
    "core.tasks.send_mail": MAIL,
    "publication.tasks.queue_dispatches": DELIVERIES,
    "publication.tasks.send_to": DELIVERIES,
}


class _App(Celery):
    def connection_for_read(self, url: str | None = None, **options: Any) -> Connection:
        """Only senders give up on a frozen broker. A worker loses a slot for good with each receipt that fails."""
        return super().connection_for_read(url, **options | {"transport_options": {"socket_timeout": None}})


app = _App("indexadmin", broker=Home.current().broker_url)
app.conf.update(
    task_ignore_result=True,
    task_publish_retry=False,
    task_default_queue=GENERAL,
    task_queues={queue: {"exchange": queue, "routing_key": queue} for queue in QUEUES},
    task_routes={f"indexadmin.{name}": {"queue": queue} for name, queue in _ROUTES.items()},
    worker_prefetch_multiplier=1,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_transport_options={"max_retries": 0, "socket_connect_timeout": 2, "socket_timeout": 2},
    CELERY_DB_REUSE_MAX=10_000,  # connecting anew costs more than most tasks do
)
_SWEEP = float(os.environ.get("INDEXADMIN_SWEEP_SECONDS", 30))
_PERIODIC = {
    "core.tasks.sweep": _SWEEP,
    "market.tasks.import_watched_folder": _SWEEP,
    "governance.tasks.send_reminders": 10 * _SWEEP,
    "desk.tasks.watch_calendars": 10 * _SWEEP,
    "indices.tasks.queue_due_indices": _SWEEP,
    "indices.tasks.calculate_intraday": 15.0,
    "indices.tasks.prepare_pages": 30.0,
    "publication.tasks.queue_publications": _SWEEP,
    "publication.tasks.watch_dispatches": _SWEEP,
    "oversight.tasks.verify_nightly": crontab(minute="7"),
    "demo.tasks.feed": 15.0,
}
app.conf.beat_schedule = {
    # A reminder that has waited longer than its successor is of no use.
    name: {
        "task": f"indexadmin.{name}",
        "schedule": when,
        "options": {"expires": 4 * when if isinstance(when, float) else 3600},
    }
    for name, when in _PERIODIC.items()
}
app.autodiscover_tasks()


@signals.setup_logging.connect
def _keep_djangos_logging(**_: object) -> None:
    """A receiver here stops Celery from replacing the structured log format."""


@signals.celeryd_init.connect
def _log_warnings(**_: object) -> None:
    logging.captureWarnings(True)
