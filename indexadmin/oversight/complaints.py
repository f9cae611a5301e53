"""Complaints: received, investigated by someone who wasn't involved, and answered."""

from collections.abc import Iterable

from django.db.models import Q, QuerySet

from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import ADMINISTRATORS, DESK, PROPOSERS, Role, has_role, require
from indexadmin.core.refusals import ConflictError, ForbiddenError
from indexadmin.core.transactions import change
from indexadmin.indices.models import Index
from indexadmin.oversight.models import Complaint

HANDLERS = PROPOSERS | ADMINISTRATORS
RECEIVERS = HANDLERS | {Role.LICENSEE}


def visible_to(person: User) -> QuerySet[Complaint]:
    complaints = Complaint.objects.select_related("index", "investigator")
    if has_role(person, DESK | ADMINISTRATORS):
        return complaints
    return complaints.filter(Q(received_by=person) | Q(index__in=Index.objects.worked_on_by(person)))


@change()
def receive(actor: User, index: Index, complainant: str, text: str, involved: Iterable[User] = ()) -> Complaint:
    """The index's committee counts as involved, besides those named."""
    require(actor, RECEIVERS)
    complaint = Complaint.objects.create(index=index, complainant=complainant, text=text, received_by=actor)
    complaint.involved.set(people := {*involved, *index.committee.members()})
    names = sorted(person.username for person in people)
    record(
        "complaint.received",
        actor,
        f"Received: {complaint}, from {complainant}",
        index=index.slug,
        reason=text,
        involved=names,
    )
    mail.notify(
        User.objects.with_role(Role.ADMINISTRATOR),
        f"complaint {complaint.pk}",
        str(complaint),
        "It needs an investigator.",
        complaint.get_absolute_url(),
    )
    return complaint


def check_may_investigate(actor: User, complaint: Complaint) -> None:
    require(actor, HANDLERS)
    if complaint.investigated_at:
        raise ConflictError("It has been investigated already.")
    if complaint.involved.filter(pk=actor.pk).exists():
        raise ForbiddenError("You were involved in what it is about, so someone else must investigate.")


@change()
def investigate(actor: User, complaint: Complaint, findings: str) -> Complaint:
    complaint = Complaint.objects.select_for_update().get(pk=complaint.pk)
    check_may_investigate(actor, complaint)
    complaint.investigator = actor
    complaint.findings = findings
    complaint.investigated_at = clock.now()
    complaint.save()
    record("complaint.investigated", actor, f"Investigated: {complaint}", index=complaint.index.slug, reason=findings)
    return complaint


def check_may_answer(actor: User, complaint: Complaint) -> None:
    require(actor, HANDLERS)
    if complaint.status != "investigated":
        raise ConflictError("A complaint is answered once, after its investigation.")
    if complaint.involved.filter(pk=actor.pk).exists():
        raise ForbiddenError("You were involved in what it is about, so someone else must answer.")


@change()
def answer(actor: User, complaint: Complaint, text: str) -> Complaint:
    complaint = Complaint.objects.select_for_update().get(pk=complaint.pk)
    check_may_answer(actor, complaint)
    complaint.answer = text
    complaint.answered_at = clock.now()
    complaint.save()
    record("complaint.answered", actor, f"Answered: {complaint}", index=complaint.index.slug, reason=text)
    mail.notify(
        [complaint.received_by], f"answer {complaint.pk}", f"Answered: {complaint}", text, complaint.get_absolute_url()
    )
    return complaint
