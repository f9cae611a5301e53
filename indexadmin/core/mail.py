"""Plain-text e-mail through an outbox."""

import logging
from collections.abc import Iterable
from datetime import timedelta
from typing import TYPE_CHECKING

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction

from indexadmin.core import clock
from indexadmin.core.models import Mail
from indexadmin.core.queue import enqueue
from indexadmin.core.smtp import Blame, Failure, deliver

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

log = logging.getLogger(__name__)
_FIRST_WAIT, _LONGEST_WAIT = timedelta(minutes=1), timedelta(minutes=30)
MOST_ATTEMPTS = 200  # about four days


def notify(people: Iterable["User"], key: str, subject: str, body: str, path: str = "") -> None:
    """Each person gets the message of one key only once."""
    subject = f"[indexadmin] {' '.join(subject.split())}"[:200]
    body = f"{body}\n\n{settings.BASE_URL}{path}\n" if path else body
    messages = [
        Mail(key=f"{key} {person.pk}", to=person.email, subject=subject, body=body)
        for person in people
        if person.email and person.is_active
    ]
    if messages:
        Mail.objects.bulk_create(messages, ignore_conflicts=True)
        enqueue("core.send_mail")


def queue_due() -> None:
    if Mail.objects.due().exists():
        enqueue("core.send_mail")


def send_waiting() -> None:
    while True:
        with transaction.atomic():
            due = Mail.objects.due().select_for_update(skip_locked=True)
            # One that has failed before may be slow to fail again.
            if (mail := due.order_by("attempts", "pk").first()) is None:
                return
            failure = deliver(EmailMessage(mail.subject, mail.body, to=[mail.to]))
            if failure is None:
                # The body may hold a link that sets a password.
                Mail.objects.filter(pk=mail.pk).update(sent_at=clock.now(), body="", fault="")
                continue
            log.warning("Mail %s to %s was not sent. %s", mail.pk, mail.to, failure.fault)
            _note(list(due.defer("subject", "body")) if failure.blame is Blame.SERVER else [mail], failure)


def _note(failed: list[Mail], failure: Failure) -> None:
    now = clock.now()
    for mail in failed:
        mail.retry_at = now + min(_FIRST_WAIT * 2 ** min(mail.attempts, 10), _LONGEST_WAIT)
        mail.attempts += 1
        mail.tried_at, mail.fault = now, failure.fault
        if failure.blame is Blame.MESSAGE or (failure.blame is Blame.MOMENT and mail.attempts >= MOST_ATTEMPTS):
            mail.retry_at, mail.set_aside_at = None, now
    Mail.objects.bulk_update(failed, ["attempts", "tried_at", "fault", "retry_at", "set_aside_at"], 500)
