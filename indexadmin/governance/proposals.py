"""A proposal's life: draft → open → approved, rejected or withdrawn; then approved → applied."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date
from typing import Any, TypeVar

from calculations.calendars import Calendar
from calculations.evidence.hashing import canonical
from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, locks, mail
from indexadmin.core.access import CALCULATORS, PROPOSERS, Role, has_role, require
from indexadmin.core.refusals import ConflictError, ForbiddenError
from indexadmin.core.transactions import change
from indexadmin.governance.kinds import About, Content, Redraft, Wording, kind_of
from indexadmin.governance.models import Committee, Proposal, Revision
from indexadmin.governance.models.committees import Majority
from indexadmin.governance.models.proposals import IN_PROGRESS, UNDECIDED, fixing_terms
from indexadmin.governance.silence import last_day_to_reject
from indexadmin.governance.tally import tally

State = Proposal.State
Expected = TypeVar("Expected", bound=Content)


def locked(proposal: Proposal) -> Proposal:
    """The proposal as it is now, and as it stays until the change ends."""
    return Proposal.objects.select_for_update(no_key=True).get(pk=proposal.pk)


def log(action: str, actor: User | None, proposal: Proposal, summary: str, **details: Any) -> None:
    subject = {"index": proposal.index, "security": proposal.security}
    record(action, actor, f"{summary}: {proposal}", proposal=proposal.pk, **subject, **details)


def _tell_its_kind(actor: User | None, proposal: Proposal) -> None:
    """What the system does, it does within a run that sees to the rest."""
    if actor and proposal.state != State.DRAFT:
        kind_of(proposal).moved_on(proposal)


def tell(people: Iterable[User], proposal: Proposal, occasion: str, news: str) -> None:
    """Mail says that there is something to see, never what: a title can give a coming change away."""
    what = f"{kind_of(proposal).label.lower()} no. {proposal.pk} of {proposal.index_name}"
    deadline = f" Votes are due by {proposal.deadline}." if proposal.deadline and proposal.state == State.OPEN else ""
    if last_day := last_day_to_reject(proposal):
        deadline += f" Unless a member votes to reject it by {last_day}, the rulebook may approve it without a vote."
    key = f"{occasion} {proposal.current_id}"
    mail.notify(people, key, f"{news}: {what}", f"{news}: {what}.{deadline}", proposal.get_absolute_url())


def concerned(proposal: Proposal) -> list[User]:
    return [*proposal.committee.members(), *User.objects.with_role(Role.CALCULATOR)]


def check_may_propose(actor: User, *committees: Committee | None) -> None:
    require(actor, PROPOSERS)
    if not (has_role(actor, CALCULATORS) or any(one and one.seats_person(actor) for one in committees)):
        raise ForbiddenError("This is for the members of the index's committee.")


def check_leaves_a_voter(actor: User, committee: Committee, barred: Collection[str]) -> None:
    """Where everyone has every role, all could come to be authors, and nothing would take that back."""
    if committee.majority == Majority.HALF and list(committee.members().exclude(username__in=barred)) == [actor]:
        raise ConflictError(
            "You are the only member who can still vote on this, and an author can't. "
            "Have one of its authors make the change."
        )


def check_may_edit(actor: User, proposal: Proposal) -> None:
    check_may_propose(actor, proposal.committee, proposal.also_seen_by)
    if proposal.state not in UNDECIDED:
        raise ConflictError(f"This proposal has been {proposal.state}, and can't be changed.")
    if proposal.recusals.filter(person=actor).exists():
        raise ForbiddenError("You have recused yourself from this proposal.")


@change()
def draft(
    actor: User | None,
    wording: Wording[Content],
    about: About,
    key: str = "",
    *,
    security: str = "",
    inputs_mark: str = "",
    note: str = "",
) -> Proposal:
    """With no actor, the system drafts it. Only one proposal with a `key` can be in progress."""
    own = {"kind": wording.content.kind, "key": key, "security": security, "inputs_mark": inputs_mark}
    proposal = Proposal(**own, **vars(about), proposer=actor)
    if actor:
        check_may_propose(actor, proposal.committee, proposal.also_seen_by)
    if proposal.key:
        locks.lock(f"matter {proposal.index} {proposal.key}")
        if other := Proposal.objects.filter(index=proposal.index, key=proposal.key, state__in=IN_PROGRESS).first():
            raise ConflictError(
                f"Proposal no. {other.pk} ({other.title}) is about the same matter, and is {other.state}."
            )
    proposal.save()
    _add_revision(actor, proposal, wording, note)
    log("proposal.drafted", actor, proposal, "Drafted", revision=proposal.revision.hash, reason=note)
    return proposal


@change()
def put_again(earlier: Proposal, wording: Wording[Content], note: str) -> Proposal:
    """A new proposal on the matter of one that has ended, open to today's committee. Its authors stay authors."""
    return open_for_votes(None, draft_again(earlier, wording, note))


def draft_again(earlier: Proposal, wording: Wording[Content], note: str) -> Proposal:
    wording = replace(wording, written_by=tuple(sorted({*earlier.authors, *wording.written_by})), follows=earlier.pk)
    return draft(None, wording, about_of(earlier), earlier.key, security=earlier.security, note=note)


def add_parts(joint: Proposal, parts: Iterable[Proposal]) -> None:
    """All are locked. One that was open takes no more votes of its own. Only who sees every part sees the whole."""
    for part in parts:
        part.part_of, part.state = joint, State.DRAFT
        part.save()
        log("proposal.joined", None, part, f"Put to the committee as part of no. {joint.pk}", joint=joint.pk)
        if part.also_seen_by_id != joint.also_seen_by_id:
            joint.also_seen_by = None
            joint.save(update_fields=["also_seen_by"])


@change()
def receive(outsider: User, wording: Wording[Content], about: About) -> Proposal:
    """From someone outside the committee, whose right to submit it the caller has checked. It opens at once."""
    proposal = Proposal.objects.create(kind=wording.content.kind, **vars(about), proposer=outsider)
    _add_revision(outsider, proposal, wording, "")
    log("proposal.drafted", outsider, proposal, "Submitted", revision=proposal.revision.hash, reason="")
    return open_for_votes(None, proposal)


def receive_revision(outsider: User, proposal: Proposal, wording: Wording[Content], note: str) -> None:
    """Likewise, of one that the caller has locked and found open."""
    if _text(proposal, wording) != proposal.revision.text:
        _renew(outsider, proposal, wording, note)
        _tell_its_kind(outsider, proposal)


def about_of(proposal: Proposal) -> About:
    return About(proposal.index, proposal.index_name, proposal.committee, proposal.also_seen_by)


def based_on(proposal: Proposal, revision: str) -> Proposal:
    """Locks it, and refuses an edit that was made without seeing someone else's."""
    proposal = locked(proposal)
    if proposal.revision.hash != revision:
        latest = proposal.revision
        raise ConflictError(
            f"{latest.author or 'The system'} made revision {latest.number} while you were at work. "
            "Nothing was saved. Look at that revision, then send yours again if it still applies."
        )
    return proposal


@change()
def revise(actor: User | None, proposal: Proposal, wording: Wording[Content], note: str) -> Proposal:
    """A change voids the votes so far; saving with no change doesn't."""
    proposal = locked(proposal)
    if actor:
        check_may_edit(actor, proposal)
    if proposal.state in UNDECIDED and _text(proposal, wording) != proposal.revision.text:
        if actor:
            barred = [one.person.username for one in tally(proposal).standings if one.position in ("author", "recused")]
            check_leaves_a_voter(actor, proposal.committee, barred)
        _renew(actor, proposal, wording, note)
        _tell_its_kind(actor, proposal)
    return proposal


def _renew(actor: User | None, proposal: Proposal, wording: Wording[Content], note: str) -> None:
    voided = proposal.revision.votes.count()
    _add_revision(actor, proposal, wording, note)
    summary = f"Made revision {proposal.revision.number}"
    log("proposal.revised", actor, proposal, summary, revision=proposal.revision.hash, reason=note, votes_voided=voided)
    if proposal.state == State.OPEN:
        tell(tally(proposal).waiting, proposal, "vote", "Revised, and your vote is needed")


def _text(proposal: Proposal, wording: Wording[Content]) -> str:
    if earlier := proposal.current:
        written_by = tuple(sorted({*earlier.written_by, *wording.written_by}))
        wording = replace(wording, written_by=written_by, follows=earlier.follows)
    return canonical({"kind": proposal.kind, "index": proposal.index, **wording.to_json()})


def _add_revision(actor: User | None, proposal: Proposal, wording: Wording[Content], note: str) -> None:
    number = proposal.current.number + 1 if proposal.current else 1
    revision = Revision(proposal=proposal, number=number, text=_text(proposal, wording), author=actor, note=note)
    revision.hash = revision.computed_hash()
    revision.save()
    if wording.effective_on != proposal.effective_on:
        proposal.deadline = _deadline(wording.effective_on, actor)
        proposal.lapsed = proposal.overdue_logged = False
    proposal.current, proposal.title = revision, wording.title
    proposal.effective_on, proposal.votes_from = wording.effective_on, wording.votes_from
    proposal.save()


def _deadline(effective_on: date | None, actor: User | None) -> date | None:
    """The next weekday, for what the system could only draft on its day or what is for a blocked index's day."""
    today = clock.today()
    is_late = effective_on and (effective_on < today or (effective_on == today and not actor))
    return Calendar().shift(today, 1) if is_late else effective_on


def check_may_open(actor: User, proposal: Proposal) -> None:
    check_may_edit(actor, proposal)
    if proposal.part_of_id:
        raise ConflictError(f"It is before the committee as part of proposal no. {proposal.part_of_id}.")
    if proposal.state != State.DRAFT:
        raise ConflictError("It is open already.")


@change()
def open_for_votes(actor: User | None, proposal: Proposal) -> Proposal:
    proposal = locked(proposal)
    if actor:
        check_may_open(actor, proposal)
        if proposal.is_too_late:
            raise ConflictError("Its effective day has passed. Set a new one first.")
    proposal.state = State.OPEN
    _fix_voters(actor, proposal)
    tell(tally(proposal).waiting, proposal, "vote", "Your vote is needed")
    _tell_its_kind(actor, proposal)
    return proposal


def _fix_voters(actor: User | None, proposal: Proposal) -> None:
    committee = proposal.committee
    proposal.quorum, proposal.majority = committee.quorum, committee.majority
    with fixing_terms():
        proposal.save()
        proposal.voters.set(voters := list(committee.voters()))
    terms = {"voters": [voter.username for voter in voters], "quorum": committee.quorum, "majority": committee.majority}
    log("proposal.opened", actor, proposal, "Opened for votes", **terms)


def check_may_reconvene(actor: User, proposal: Proposal) -> None:
    check_may_edit(actor, proposal)
    if proposal.state != State.OPEN or not tally(proposal).is_stuck:
        raise ConflictError("Its voters are fixed, unless too few are left to carry it.")


@change()
def reconvene(actor: User, proposal: Proposal) -> Proposal:
    """Where too few voters are left: put it afresh to the committee as it now stands."""
    proposal = locked(proposal)
    check_may_reconvene(actor, proposal)
    _fix_voters(actor, proposal)
    _renew(None, proposal, Wording.of(proposal), f"{actor} put it afresh to the committee as it now stands.")
    return proposal


def check_may_withdraw(actor: User, proposal: Proposal) -> None:
    check_may_edit(actor, proposal)
    if proposal.proposer is None:
        raise ForbiddenError("The rules call for this proposal, so no one person can withdraw it. Vote to reject it.")
    if actor not in (proposal.proposer, proposal.committee.chair):
        raise ForbiddenError("Only its proposer or the chair can withdraw it.")


@change()
def withdraw(actor: User | None, proposal: Proposal, reason: str) -> Proposal:
    """The system may also withdraw an approved one that has been overtaken, or rescinded."""
    proposal = locked(proposal)
    if actor:
        check_may_withdraw(actor, proposal)
    if proposal.state in IN_PROGRESS:
        was_open = proposal.state != State.DRAFT
        proposal.state, proposal.outcome_note = State.WITHDRAWN, reason
        proposal.save()
        log("proposal.withdrawn", actor, proposal, "Withdrawn", reason=reason)
        tell(proposal.committee.members() if was_open else (), proposal, "withdrawn", "Withdrawn")
        _tell_its_kind(actor, proposal)
    return proposal


def approved_content(proposal: Proposal, expected: type[Expected]) -> Expected:
    """The only way to what gets applied: the content of the very revision that the decision approved."""
    decision = proposal.decision
    if not decision.approved or decision.resolution.revision != decision.revision.computed_hash():
        raise ConflictError(f"Proposal no. {proposal.pk} doesn't match an approving decision, and is not applied.")
    return expected.of(proposal, decision.revision)


@change()
def mark_applied(proposal: Proposal, effect: str) -> None:
    proposal = locked(proposal)
    if proposal.state != State.APPROVED:
        raise ConflictError(f"Proposal no. {proposal.pk} is {proposal.state}, so it can't be applied.")
    proposal.state, proposal.outcome_note = State.APPLIED, effect
    proposal.save()
    log("proposal.applied", None, proposal, "Applied", revision=proposal.decision.revision.hash, effect=effect)


@change()
def flag_overdue(proposal: Proposal, *, lapsed: bool = False) -> None:
    proposal = locked(proposal)
    if proposal.state not in UNDECIDED:
        return
    proposal.lapsed |= lapsed
    if proposal.is_overdue and not proposal.overdue_logged:
        proposal.overdue_logged = True
        log("proposal.overdue", None, proposal, "Overdue", effective_on=proposal.effective_on)
        tell(concerned(proposal), proposal, "overdue", "Overdue")
    proposal.save()


def staleness(proposal: Proposal) -> tuple[str, Redraft | None]:
    """Today's mark of its inputs and, where they alter the result, the new wording and how it differs."""
    kind = kind_of(proposal)
    mark = kind.inputs_mark(proposal)
    return mark, kind.redrafted(proposal) if mark != proposal.inputs_mark else None


@change()
def refresh(proposal: Proposal) -> None:
    """A stale proposal gets a new revision, so that nobody approves a result that the data no longer gives."""
    if proposal.state in UNDECIDED and (proposal := locked(proposal)).state in UNDECIDED:
        mark, redraft = staleness(proposal)
        if redraft:
            note = f"New data made revision {proposal.revision.number} stale. {redraft.how}"
            revise(None, proposal, redraft.wording, note)
        Proposal.objects.filter(pk=proposal.pk).update(inputs_mark=mark)
