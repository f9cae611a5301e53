"""Plain-text e-mail through an outbox."""

import logging
from collections.abc import Iterable
from smtplib import SMTPRecipientsRefused
from typing import TYPE_CHECKING

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction

from indexadmin.core import clock
from indexadmin.core.models import Mail
from indexadmin.core.queue import enqueue

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

log = logging.getLogger(__name__)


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


def send_waiting() -> None:
    while True:
        with transaction.atomic():
            mail = Mail.objects.select_for_update(skip_locked=True).filter(sent_at=None).order_by("pk").first()
            if mail is None:
                return
            try:
                EmailMessage(mail.subject, mail.body, to=[mail.to]).send()
            except SMTPRecipientsRefused:
                log.error("The mail server refuses %s, so %r was not delivered", mail.to, mail.subject)
            except OSError as error:
                log.warning("Mail waits for the server: %s", error)
                return
            mail.sent_at = clock.now()
            mail.body = ""  # it may hold a link that sets a password
            mail.save(update_fields=["sent_at", "body"])
