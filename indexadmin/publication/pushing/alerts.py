"""Telling administrators and calculators of deliveries that are late."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Min

from calculations.figures import counted
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import ADMINISTRATORS, CALCULATORS
from indexadmin.core.transactions import change
from indexadmin.publication.pushing.models import Destination, Dispatch, Link

ALERTED = ADMINISTRATORS | CALCULATORS
_AGAIN = timedelta(days=1)


@dataclass(frozen=True)
class Arrears:
    destination: Destination
    count: int
    since: datetime

    @property
    def in_words(self) -> str:
        one = self.destination
        noun = "file" if one.kind == Destination.Kind.SFTP else "notice"
        last = one.dispatches.late().exclude(remark="").last()
        why = f"It is {one.status}." if one.is_held else one.link.fault or (last.remark if last else "Not yet tried.")
        return f"{counted(self.count, noun)} for {one.licensee}, at {one.address}. {why}"


def arrears() -> list[Arrears]:
    late = Dispatch.objects.late().values_list("destination").annotate(Count("pk"), Min("due_at"))
    found = Destination.objects.select_related("licensee", "link").in_bulk([row[0] for row in late])
    return [Arrears(found[pk], count, since) for pk, count, since in late]


@change()
def send_alerts() -> None:
    """Once for each destination that falls behind, and daily while it stays so."""
    now, behind = clock.now(), arrears()
    Link.objects.exclude(alerted_at=None).exclude(pk__in=[one.destination.pk for one in behind]).update(alerted_at=None)
    for one in sorted(behind, key=lambda one: one.destination.pk):
        destination = one.destination
        if Link.objects.filter(pk=destination.pk).exclude(alerted_at__gt=now - _AGAIN).update(alerted_at=now):
            subject = f"Delivery to {destination.licensee} is late"
            record("dispatch.late", None, f"{subject}: {one.in_words}", destination=destination.pk)
            key = f"late {destination.pk} {now.isoformat()}"
            mail.notify(User.objects.with_role(*ALERTED), key, subject, one.in_words, destination.get_absolute_url())
