"""A joint correction as its voters see it: each index's own, in the revision that it names."""

from dataclasses import dataclass

from indexadmin.core.operations import offers
from indexadmin.core.tables import Column, Table
from indexadmin.governance.kinds import Consequences, Kind, Shown
from indexadmin.governance.models import Proposal, Revision
from indexadmin.indices.deciding.correction import holds, joint, showing
from indexadmin.indices.deciding.correction.content import MEASURES, Correction
from indexadmin.indices.deciding.correction.operations import ChooseCorrection, PutAllAgain


@dataclass(frozen=True)
class _Part:
    proposal: Proposal
    revision: Revision
    content: Correction


def _remarks(part: _Part) -> str:
    content = part.content
    left_out = ", ".join(map(str, content.left_out))
    rejected = f"The data of rejected corrections stays out: batch {left_out}." * bool(left_out)
    sentences = (content.reason, *content.gaps_in_words, *content.treatments_in_words, rejected)
    return " ".join(filter(None, (*sentences, part.proposal.outcome_note)))


def _page(shown: Shown[joint.JointCorrection]) -> dict[str, object]:
    named = shown.content.parts()
    revisions = Revision.objects.filter(proposal__in=named, hash__in=named.values()).select_related("proposal")
    parts = [_Part(one.proposal, one, Correction.of(one.proposal, one)) for one in revisions]
    parts.sort(key=lambda one: one.proposal.index_name)
    measures = {one.content.measure for one in parts}
    columns = [
        Column("Index", "proposal.index_name", "name", link="revision.get_absolute_url"),
        Column("From", "content.since", "date", minor=True),
        Column("Levels", lambda one: len(one.content.changes), "count"),
        Column("Largest, in basis points", "content.largest", "number"),
        *[Column("Measure", lambda one: MEASURES[one.content.measure], "prose")] * (len(measures) > 1),
        Column("Remarks", _remarks, "prose"),
        *[Column("Status", "proposal.status", "status")] * (shown.proposal.state != Proposal.State.OPEN),
    ]
    may_choose = shown.is_current and offers(shown.request.user, shown.proposal, ChooseCorrection)
    note = "To propose the other measure for one index only, open its own correction." if may_choose else ""
    causes = {(int(number), cause) for one in parts for number, cause in one.content.causes.items()}
    return {
        "measure": MEASURES[measures.pop()] if len(measures) == 1 else "Correct each index as the table says",
        "causes": sorted(causes),
        "holds": list(holds.outdated([one.proposal.index for one in parts], min(one.content.since for one in parts))),
        "indices": Table("Indices", columns, parts, per_page=50, note=note),
        "changes": showing.changes_table([change for one in parts for change in one.content.changes]),
    }


def _consequences(proposal: Proposal, content: joint.JointCorrection) -> Consequences:
    return Consequences(
        "Every index shown is corrected as proposed, and its licensees are told.",
        "Published levels stand, and every index shown goes on without correcting those days.",
    )


KIND = Kind(
    label=showing.label,
    content=joint.JointCorrection,
    operations=(ChooseCorrection, PutAllAgain),
    page=_page,  # type: ignore[arg-type]
    consequences=_consequences,  # type: ignore[arg-type]
    template="correction/joint.html",
    inputs_mark=joint.inputs_mark,
    redrafted=joint.redrafted,
)
