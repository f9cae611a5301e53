from typing import Any

from celery import Task, signals
from django.db import close_old_connections

from indexadmin.celery import app
from indexadmin.core import clock, jobs, mail, queue
from indexadmin.core.logs import request_id
from indexadmin.core.models import Heartbeat


@app.task
def run_job(pk: int) -> None:
    jobs.run(pk)


@app.task
def run_long_job(pk: int) -> None:
    """The same under another name, by which it goes to another queue."""
    jobs.run(pk)


@app.task
def send_mail() -> None:
    mail.send_waiting()


@app.task
def sweep() -> None:
    """Takes up what a lost message or a killed worker left undone. It only queues, since closes wait behind it."""
    queue.send_unsent()
    jobs.queue_waiting()
    mail.queue_due()


@signals.task_prerun.connect
def _start_task(task_id: str, task: "Task[Any, Any]", **_: Any) -> None:
    request_id.set(task_id[-12:])
    close_old_connections()  # as before a request: a restarted database has dropped them


@signals.after_task_publish.connect(sender=sweep.name)
def _beat_lives(**_: Any) -> None:
    """Only beat sends the sweep."""
    close_old_connections()
    Heartbeat.objects.update_or_create(process="beat", defaults={"at": clock.now()})
