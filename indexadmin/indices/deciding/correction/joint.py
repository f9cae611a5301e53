"""One vote for all the indices of a committee that the same data has put wrong.

Each index's run drafts that index's own correction. Once all have looked, a correction that is alone opens for votes,
and several become the parts of one joint proposal, which names a revision of each by its hash. So it holds no figure
of any index, and each index is still restated, announced and replayed from a record that tells of no other.

Locks are taken on the joint proposal and then on its parts. A run locks only a part, so closes still run side by side.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import QuerySet

from calculations.evidence.hashing import canonical, digest
from calculations.figures import counted, listed
from indexadmin.accounts.models import User
from indexadmin.core import clock, locks
from indexadmin.core.refusals import REFUSALS, ConflictError
from indexadmin.core.transactions import change
from indexadmin.governance import proposals
from indexadmin.governance.kinds import About, Content, Redraft, Wording
from indexadmin.governance.models import Proposal, Revision
from indexadmin.governance.models.proposals import IN_PROGRESS, UNDECIDED
from indexadmin.indices.deciding import comparing
from indexadmin.indices.deciding.correction import drafting
from indexadmin.indices.deciding.correction.content import MEASURES, Correction, Measure
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index

State = Proposal.State
# How long corrections wait for an index that hasn't looked at the same data. One that comes later joins them.
PATIENCE = timedelta(minutes=10)
_LOCK = "joint corrections"


@dataclass(frozen=True)
class JointCorrection(Content):
    kind = Correction.kind
    matter = "joint "

    since: date
    levels: int
    revisions: Mapping[str, str]  # each part's hash, by its number

    def parts(self) -> Mapping[int, str]:
        return {int(number): revision for number, revision in self.revisions.items()}

    def of_its_parts(self) -> dict[str, object]:
        """The measure is none where they differ in it."""
        named = Revision.objects.filter(proposal__in=self.parts(), hash__in=self.revisions.values())
        parts = [one.content for one in named.order_by("proposal")]
        measures = {one["measure"] for one in parts}
        return {
            **{name: [item for one in parts for item in one[name]] for name in ("changes", "undone", "moved")},
            "until": max(one["until"] for one in parts),
            "causes": {number: cause for one in parts for number, cause in one["causes"].items()},
            "measure": measures.pop() if len(measures) == 1 else None,
            "reason": " ".join(dict.fromkeys(one["reason"] for one in parts if one["reason"])),
        }

    def summary(self) -> list[str]:
        numbers = listed([f"no. {number}" for number in sorted(self.parts())])
        return [
            f"Inputs from {self.since} on were corrected, which changes {counted(self.levels, 'level')}.",
            f"Each index has its own correction, and these are decided together: {numbers}.",
        ]


def _waiting() -> QuerySet[Proposal]:
    """Those that are yet to be put to a committee."""
    return Correction.proposals().filter(state=State.DRAFT, part_of=None)


def _undecided_parts(joint: Proposal) -> QuerySet[Proposal]:
    return joint.parts.filter(state=State.DRAFT).select_related("current").order_by("pk")


def _wording(parts: Sequence[Proposal]) -> Wording[JointCorrection]:
    contents = list(map(Correction.of, parts))
    levels, revisions = sum(len(one.changes) for one in contents), {str(one.pk): one.revision.hash for one in parts}
    content = JointCorrection(min(one.since for one in contents), levels, revisions)
    indices = "1 index" if len(parts) == 1 else f"{len(parts):,} indices"
    title = f"Correction from {content.since}: {counted(levels, 'level')} of {indices} affected"
    return Wording(title, content, written_by=tuple(sorted({name for one in parts for name in one.authors})))


def _takes_in(parts: Sequence[Proposal] | QuerySet[Proposal]) -> set[int]:
    return {batch for one in parts for batch in Correction.of(one).takes_in}


def committees_with_work(root: Index | None = None) -> list[int]:
    """Given an index, only those that its run may have given some."""
    under_way = JointCorrection.proposals().filter(state__in=IN_PROGRESS)
    under_way = under_way.filter(parts__index=root.slug) if root else under_way
    waiting = _waiting().filter(committee=root.committee_id) if root else _waiting()
    return sorted(waiting.values_list("committee", flat=True).union(under_way.values_list("committee", flat=True)))


def convene(root: Index | None = None) -> None:
    """After a run has been committed, so that the last of several to finish sees all the others' work."""
    for committee in committees_with_work(root):
        with change():
            locks.lock(f"{_LOCK} {committee}")
            under_way = JointCorrection.proposals().filter(committee=committee, state__in=IN_PROGRESS)
            joints = list(under_way.select_for_update(no_key=True).order_by("pk"))
            waiting = list(_waiting().filter(committee=committee).select_related("current").order_by("pk"))
            if waiting and _all_have_looked(waiting):
                _put(waiting, [one for one in joints if one.state == State.OPEN])
            for joint in joints:
                _keep_up(proposals.locked(joint))


def _all_have_looked(parts: Sequence[Proposal]) -> bool:
    """Whether the committee's other indices have, at the data behind these. One that is blocked may never."""
    if min(one.revision.made_at for one in parts) + PATIENCE <= clock.now():
        return True
    others = Index.objects.filter(committee=parts[0].committee_id, parent=None, is_blocked=False)
    return (
        not others.exclude(status=Index.Status.DRAFT).filter(seen_batch__lt=max(_takes_in(parts), default=0)).exists()
    )


def _put(waiting: Sequence[Proposal], joints: Sequence[Proposal]) -> Proposal | None:
    """With whatever is open for the same data. Votes on a correction for other data are left alone."""
    batches = _takes_in(waiting)
    joint = next((one for one in joints if batches & _takes_in(_undecided_parts(one))), None)
    alone = Correction.proposals().filter(committee=waiting[0].committee_id, state=State.OPEN)
    chosen = [one.pk for one in (*waiting, *(one for one in alone if batches & Correction.of(one).takes_in))]
    # Any of them may have been decided by the time that it is locked.
    found = Proposal.objects.filter(pk__in=chosen, state__in=UNDECIDED, part_of=None).select_for_update(no_key=True)
    # A recusal is from one proposal, and would be lost.
    parts = [one for one in found.order_by("pk") if not one.recusals.exists()]
    if not parts:
        return None
    if joint is None and len(parts) == 1:
        return proposals.open_for_votes(None, parts[0]) if parts[0].state == State.DRAFT else parts[0]
    if joint is None:
        about = About("", "Several indices", parts[0].committee, parts[0].also_seen_by)
        joint = proposals.draft(None, _wording(parts), about, f"{JointCorrection.matter}{parts[0].pk}")
    proposals.add_parts(joint, parts)
    if joint.state == State.DRAFT:
        return proposals.open_for_votes(None, joint)
    return follow(None, joint, "The same data affects a further index.")


def _keep_up(joint: Proposal) -> None:
    if joint.state == State.OPEN:
        shown = JointCorrection.of(joint).parts()
        now = dict(_undecided_parts(joint).values_list("pk", "current__hash"))
        revised = list(_undecided_parts(joint).exclude(current__hash__in=shown.values()))
        if now != shown and (not revised or _all_have_looked(revised)):
            follow(None, joint, "New data changed what the correction would do.")
    elif not (parts := joint.parts.filter(decision__isnull=False)).filter(state=State.APPROVED).exists():
        applied, lapsed = (parts.filter(state=state).count() for state in (State.APPLIED, State.WITHDRAWN))
        if not applied:
            proposals.withdraw(None, joint, "None of its corrections came out as its voters saw it any more.")
        elif lapsed:
            proposals.mark_applied(joint, f"All but {lapsed} of its corrections, which no longer came out as seen.")
        else:
            proposals.mark_applied(joint, "Each index has been corrected as approved.")


def follow(actor: User | None, joint: Proposal, note: str) -> Proposal:
    """Has it name its parts as they now are."""
    if parts := list(_undecided_parts(joint)):
        return proposals.revise(actor, joint, _wording(parts), note)
    return proposals.withdraw(None, joint, "After further corrections, no level differs any more.")


def inputs_mark(joint: Proposal) -> str:
    return digest(canonical([[one.revision.hash, drafting.inputs_mark(one)] for one in _undecided_parts(joint)]))


def redrafted(joint: Proposal) -> Redraft | None:
    """It is stale as soon as any part is."""
    parts = list(_undecided_parts(joint))
    if {one.pk: one.revision.hash for one in parts} != JointCorrection.of(joint).parts():
        return Redraft(Wording.of(joint), "The correction of one of its indices has changed.")
    stale = (redraft for one in parts if (redraft := proposals.staleness(one)[1]))
    return next((Redraft(Wording.of(joint), redraft.how) for redraft in stale), None)


def choose(actor: User, proposal: Proposal, measure: Measure, reason: str) -> Proposal:
    """For all the indices of a joint proposal, or for one. Gives the proposal that is voted on."""
    joint = proposal if JointCorrection.is_in(proposal) else proposal.part_of
    if joint is None:
        return drafting.choose(actor, proposal, measure, reason)
    proposals.check_may_edit(actor, joint)
    for part in list(_undecided_parts(joint)) if proposal == joint else [proposal]:
        drafting.choose(actor, part, measure, reason)
    which = "" if proposal == joint else f", in proposal no. {proposal.pk} only"
    return follow(actor, joint, f"{MEASURES[measure]}{which}: {reason}")


def _may_be_put_again(actor: User, part: Proposal) -> bool:
    try:
        comparing.check_may_put_again(actor, part)
    except REFUSALS:
        return False
    return True


def check_may_put_again(actor: User, joint: Proposal) -> None:
    proposals.check_may_propose(actor, joint.committee, joint.also_seen_by)
    if not (JointCorrection.is_in(joint) and joint.state == State.REJECTED):
        raise ConflictError("This is for a rejected correction of several indices.")
    if not any(_may_be_put_again(actor, part) for part in joint.parts.all()):
        raise ConflictError("It has been put again already, or nothing of it is left to correct.")


@change()
def put_again(actor: User, joint: Proposal, reason: str) -> Proposal:
    roots = Index.objects.filter(slug__in=joint.parts.values("index")).order_by("pk")
    families = {root.slug: Family.locked(root) for root in roots}
    check_may_put_again(actor, joint)
    note, drafts = f"{actor} had proposal no. {joint.pk} put again: {reason}", []
    for part in (one for one in joint.parts.order_by("pk") if _may_be_put_again(actor, one)):
        drafts.append(proposals.draft_again(part, drafting.again(families[part.index], part), note))
        proposals.log("proposal.put_again", actor, part, f"Put again as no. {drafts[-1].pk}", reason=reason)
    follower = _put(drafts, ())
    assert follower
    proposals.log("proposal.put_again", actor, joint, f"Put again as no. {follower.pk}", reason=reason)
    return follower
