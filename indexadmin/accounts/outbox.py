"""What administrators can do about undelivered mail. They can neither read it nor send it anywhere else."""

from django.db.models import Q

from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock
from indexadmin.core.access import ADMINISTRATORS, require
from indexadmin.core.models import Mail, Messages
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import ConflictError
from indexadmin.core.transactions import change


def _sendable() -> Messages:
    """An address that was corrected may be a stranger's. Only the news of that change is meant for it."""
    in_use = Q(to__in=User.objects.filter(is_active=True).values("email"))
    return Mail.objects.undelivered().filter(in_use | Q(key__startswith="address "))


def check_may_send_again(actor: User, mail: Mail) -> None:
    require(actor, ADMINISTRATORS)
    if not Mail.objects.undelivered().filter(pk=mail.pk).exists():
        raise ConflictError("It has been sent or discarded, or is on its way.")
    if not _sendable().filter(pk=mail.pk).exists():
        raise ConflictError(f"No active person has the address {mail.to} any more.")


def check_may_send_all_again(actor: User) -> None:
    require(actor, ADMINISTRATORS)
    if not _sendable().exists():
        raise ConflictError("There is nothing to send again.")


@change()
def send_again(actor: User, mail: Mail) -> Mail:
    check_may_send_again(actor, mail)
    _release(actor, _sendable().filter(pk=mail.pk))
    return mail


@change()
def send_all_again(actor: User) -> int:
    check_may_send_all_again(actor)
    return _release(actor, _sendable())


def _release(actor: User, messages: Messages) -> int:
    # One that is locked is being tried just now, and a request mustn't wait for the mail server.
    found = list(messages.select_for_update(skip_locked=True).defer("subject", "body"))
    keys = [mail.pk for mail in found]
    Mail.objects.filter(pk__in=keys).update(attempts=0, fault="", retry_at=None, set_aside_at=None)
    for mail in found:
        record("mail.sent_again", actor, f"Sent again: {mail}", mail=mail.pk, reason=mail.fault)
    enqueue("core.send_mail")
    return len(found)


def check_may_discard(actor: User, mail: Mail) -> None:
    require(actor, ADMINISTRATORS)
    if not Mail.objects.unsent().exclude(set_aside_at=None).filter(pk=mail.pk).exists():
        raise ConflictError("Only mail that is set aside can be discarded.")


@change()
def discard(actor: User, mail: Mail) -> Mail:
    """Its row stays, so that the same news isn't queued anew."""
    mail = Mail.objects.select_for_update().get(pk=mail.pk)
    check_may_discard(actor, mail)
    Mail.objects.filter(pk=mail.pk).update(discarded_at=clock.now(), body="")
    record("mail.discarded", actor, f"Discarded: {mail}", mail=mail.pk, reason=mail.fault)
    return mail
