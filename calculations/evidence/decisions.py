"""Whether a decision follows from its votes, under the terms that were logged when its proposal opened."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calculations.evidence.records import ProposalRecord, RevisionRecord

Record = Mapping[str, Any]
_CHOICES = ("approve", "reject", "abstain")
_AS_THE_WHOLE = ("outcome", "committee", "quorum", "majority", "needed", "voters")


def changed_terms(proposal: ProposalRecord, openings: Sequence[Record]) -> Iterator[str]:
    """The proposal as it stands, against its revision and the logged openings that can be its latest."""
    if (terms := proposal.terms) is None:
        return
    if openings and proposal.state != "draft":
        stored = {"quorum": terms.quorum, "majority": terms.majority, "voters": terms.voters}
        yield from min((list(_unlike(f"Proposal {proposal.id}", stored, one)) for one in openings), key=len)
    for revision in (one for one in proposal.revisions if one.hash == terms.revision):
        yield from _off_its_day(f"Proposal {proposal.id}", terms.effective_on, revision)


def faults_of_decision(proposal: ProposalRecord, opening: Record | None, recused: set[str]) -> Iterator[str]:
    decision = json.loads(proposal.decision or "")
    which = f"The decision on proposal {proposal.id}"
    revision = max(proposal.revisions, key=lambda one: one.number, default=None)
    if revision is None or revision.hash != decision["revision"]:
        yield f"{which} is not about its last revision."
        return
    if opening is None:
        yield f"{which} was made though it never opened for votes."
        return
    said = {voter["username"]: voter["position"] for voter in decision["voters"]}
    yield from _unlike(which, decision | {"voters": said}, opening)
    yield from _off_its_day(which, decision["effective_on"], revision)

    authors = {one.author for one in proposal.revisions} | set(json.loads(revision.text).get("written_by", ()))
    counting = set(opening["voters"]) - authors - recused
    votes = {one.voter: one.choice for one in proposal.votes if one.revision == revision.hash and one.voter in counting}
    for voter, position in said.items():
        if (position in _CHOICES or voter in votes) and position != votes.get(voter):
            truth = "is an author" if voter in authors else "is recused" if voter in recused else "cast no vote"
            truth = f"voted to {votes[voter]}" if voter in votes else truth
            yield f"{which} has {voter} down as {position!r}, who {truth}."

    if "unopposed" in decision:  # it rests on the rulebook instead
        return
    cast = Counter(votes.values())
    # The least that any release has asked for: the first didn't count a voter who had left.
    deciding = cast["approve"] + cast["reject"] + sum(said.get(one) == "waiting" for one in counting - set(votes))
    by_majority = {"two_thirds": -(-2 * deciding // 3), "unanimous": deciding}
    by_majority["half"] = max(-(-deciding // 2), 1 if authors.intersection(opening["voters"]) else 2)
    needed = max(decision["needed"], opening["quorum"], by_majority.get(opening["majority"], deciding // 2 + 1))
    if (decision["outcome"] == "approved") != (cast["approve"] >= needed):
        yield f"{which} is {decision['outcome']}, with {cast['approve']} of the {needed} approvals that it needed."


def faults_of_part(part: ProposalRecord, joint: ProposalRecord | None) -> Iterator[str]:
    """One that was decided by the votes on a joint proposal, whose own decision is checked like any other."""
    decision = json.loads(part.decision or "")
    which = f"The decision on proposal {part.id} rests on that on proposal {decision['part_of']}"
    whole = json.loads(joint.decision) if joint and joint.decision else {}
    voted = next((one for one in joint.revisions if one.hash == whole.get("revision")), None) if joint else None
    if voted is None:
        yield f"{which}, which is missing."
        return
    text, last = json.loads(voted.text), max(part.revisions, key=lambda one: one.number)
    if not decision["revision"] == last.hash == text["content"].get("revisions", {}).get(str(part.id)):
        yield f"{which}, which doesn't name its last revision."
    if unlike := [name for name in _AS_THE_WHOLE if decision[name] != whole[name]]:
        yield f"{which}, but differs from it in its {', '.join(unlike)}."
    authors = {one.author for one in part.revisions if one.author} | set(json.loads(last.text).get("written_by", ()))
    for voter in whole["voters"]:
        if voter["username"] in authors and voter["position"] in _CHOICES:
            yield f"{which}, on which its author {voter['username']} voted."


def _unlike(which: str, stored: Record, opening: Record) -> Iterator[str]:
    for name in ("quorum", "majority", "voters"):
        now, then = (", ".join(sorted(one[name])) if name == "voters" else one[name] for one in (stored, opening))
        if now != then:
            event = opening["event"]["sequence"]
            yield f"{which} has the {name} {now or 'none'}, but audit event {event} logged {then}."


def _off_its_day(which: str, day: str | None, revision: RevisionRecord) -> Iterator[str]:
    if day != (voted := json.loads(revision.text)["effective_on"]):
        yield f"{which} has the effective day {day or 'none'}, but revision {revision.number} has {voted or 'none'}."
