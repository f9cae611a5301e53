"""Who is an index's selection party, and what it may submit."""

from calculations.rulebook.administration import Submission
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import ADMINISTRATORS, SELECTION_PARTIES, has_role, require
from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Appointment, Index


@change()
def appoint(actor: User, index: Index, party: User) -> Appointment:
    require(actor, ADMINISTRATORS)
    if not has_role(party, SELECTION_PARTIES):
        raise RefusalError(f"{party} doesn't have the role of selection party.")
    family = Family.locked(index)
    if not any(family.rules(part).committee.selection_party for part in family.parts.values()):
        raise RefusalError(f"The rulebook of {index} has no selection party. That needs an amendment.")
    appointment, is_new = Appointment.objects.get_or_create(index=family.root, party=party, ended_at=None)
    if is_new:
        _tell("party.appointed", actor, appointment, f"Appointed {appointment}")
    return appointment


@change()
def dismiss(actor: User, appointment: Appointment) -> Appointment:
    require(actor, ADMINISTRATORS)
    if Appointment.objects.filter(pk=appointment.pk, ended_at=None).update(ended_at=clock.now()):
        _tell("party.dismissed", actor, appointment, f"Ended the appointment of {appointment}")
    return appointment


def _tell(action: str, actor: User, appointment: Appointment, news: str) -> None:
    """A party sees coming weights, so the committee hears of it too."""
    record(action, actor, news, index=appointment.index.slug, party=appointment.party.username)
    people = [*appointment.index.committee.members(), appointment.party]
    mail.notify(people, f"{action} {appointment.pk}", news, f"{news}. This was done by {actor}.")


def check_may_submit(actor: User, part: Index, what: Submission) -> None:
    if not Index.objects.selected_by(actor).filter(pk=part.root.pk).exists():
        raise ForbiddenError("This is for the index's selection party.")
    if part.status != Index.Status.LIVE:
        raise ConflictError("This is only for a live index.")
    if part.parent_id and what != "weights":
        raise ConflictError(f"A basket has no {what} of its own. Submit it for {part.root}.")
    if what not in Family(part).rules(part).committee.selection_party:
        raise ConflictError(f"The rulebook doesn't let the selection party submit the {what}.")
