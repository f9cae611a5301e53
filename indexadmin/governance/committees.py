"""Committees and their seats, declared interests, and meetings."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from calculations.evidence.hashing import digest
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import ADMINISTRATORS, PROPOSERS, Role, require
from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.governance.changes import EndOfTerm, NewSeat, OwnTerms, VotingRule, check_name_is_free, hold_committees
from indexadmin.governance.minutes import Minutes, Undecided
from indexadmin.governance.models import Committee, Conflict, Meeting, Proposal, Seat
from indexadmin.signatures.services import submit


def key_of(committee: Committee) -> str:
    return f"committee {committee.pk}"


@change()
def save_committee(actor: User, committee: Committee | None, **terms: Any) -> Committee:
    """A new quorum or majority may wait for a second person. Open proposals keep those with which they opened."""
    require(actor, ADMINISTRATORS)
    hold_committees()
    if committee and committee.seats_person(actor):
        return _ask_of_own(actor, Committee.objects.get(pk=committee.pk), terms)
    check_name_is_free(terms["name"], committee.pk if committee else None)
    if committee is None:
        committee = Committee.objects.create(**terms)
        record("committee.created", actor, f"Set up {committee}", before=None, after=committee.terms)
        return committee
    committee.refresh_from_db()
    before = committee.terms
    rule = terms.pop("quorum", committee.quorum), terms.pop("majority", committee.majority)
    for name, value in terms.items():
        setattr(committee, name, value)
    committee.save()
    if committee.terms != before:
        record("committee.changed", actor, f"Changed {committee}", before=before, after=committee.terms)
    if rule != (committee.quorum, committee.majority):
        submit(actor, VotingRule(committee.pk, *rule), key=key_of(committee))
        committee.refresh_from_db()
    return committee


def _ask_of_own(actor: User, committee: Committee, terms: dict[str, Any]) -> Committee:
    """In a small firm every administrator has a seat, and there is nobody else to ask."""
    if User.objects.with_role(Role.ADMINISTRATOR).exclude(pk__in=committee.members()).exists():
        raise ForbiddenError("You sit on this committee, so another administrator must change it.")
    now = {name: getattr(committee, name) for name in ("quorum", "majority", "name", "chair")}
    if (new := now | terms) != now:
        chair = new.pop("chair")
        submit(actor, OwnTerms(committee.pk, **new, chair=chair and chair.pk), key=key_of(committee))
    return committee


@change()
def add_seat(actor: User, committee: Committee, member: User, starts: date, ends: date | None = None) -> object:
    """Gives the seat, or the request for it."""
    require(actor, ADMINISTRATORS)
    if actor == member:
        raise ForbiddenError("Another administrator must give you a seat.")
    return submit(actor, NewSeat(committee.pk, member.pk, starts, ends), key=key_of(committee))


@change()
def end_seat(actor: User, seat: Seat, ends: date) -> Seat:
    require(actor, ADMINISTRATORS)
    if seat.status == "ended" or (ends - clock.today()).days < -1:
        raise RefusalError(
            "A term can't be changed for days that have passed. To end it at once, make yesterday its last."
        )
    if seat.member == actor:
        raise ForbiddenError("Another administrator must change your own term.")
    submit(actor, EndOfTerm(seat.pk, ends), key=key_of(seat.committee))
    seat.refresh_from_db()
    return seat


@change()
def declare_conflict(actor: User, security: str, description: str) -> Conflict:
    require(actor, PROPOSERS)
    record("conflict.declared", actor, f"{actor} declared an interest", security=security, reason=description)
    return Conflict.objects.create(person=actor, security=security, description=description)


@change()
def end_conflict(actor: User, conflict: Conflict) -> Conflict:
    if Conflict.objects.filter(pk=conflict.pk, person=actor, ended_at=None).update(ended_at=clock.now()):
        record(
            "conflict.ended",
            actor,
            f"An interest of {actor} ended",
            security=conflict.security,
            reason=conflict.description,
        )
    return conflict


def check_sits_on(actor: User, committee: Committee) -> None:
    if not committee.seats_person(actor):
        raise ForbiddenError("This is for the committee's own members.")


@change()
def call_meeting(actor: User, committee: Committee, day: date, place: str, agenda: Iterable[Proposal]) -> Meeting:
    check_sits_on(actor, committee)
    meeting = Meeting.objects.create(committee=committee, day=day, place=place)
    meeting.agenda.set(items := [proposal for proposal in agenda if proposal.committee == committee])
    record("meeting.called", actor, f"Called: {meeting}", agenda=[proposal.pk for proposal in items])
    mail.notify(
        committee.members(),
        f"meeting {meeting.pk}",
        str(meeting),
        f"{actor} has called it.",
        meeting.get_absolute_url(),
    )
    return meeting


def check_may_minute(actor: User, meeting: Meeting) -> None:
    check_sits_on(actor, meeting.committee)
    if meeting.minutes_text:
        raise ConflictError("The minutes are signed off, and can't be changed.")
    if meeting.day > clock.today():
        raise ConflictError("The meeting is yet to be held.")


@change()
def write_minutes(actor: User, meeting: Meeting, present: Iterable[User], notes: str) -> Meeting:
    meeting = Meeting.objects.select_for_update().get(pk=meeting.pk)
    check_may_minute(actor, meeting)
    items = [
        one.decision.resolution if hasattr(one, "decision") else Undecided(str(one), one.status)
        for item in meeting.agenda.order_by("pk")
        for one in (item, *item.parts.filter(decision__isnull=False).order_by("pk"))
    ]
    names = [person.name for person in present]
    meeting.minutes_text = Minutes(str(meeting.committee.chair or ""), names, notes, items, actor.name).as_text
    meeting.save()
    record(
        "meeting.minuted",
        actor,
        f"Signed off the minutes: {meeting}",
        meeting=meeting.pk,
        minutes=digest(meeting.minutes_text),
    )
    return meeting
