"""Whether a decision that was made without a vote is one that the rulebook allowed. The data isn't checked again."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from calculations.archive.journal import Step
from calculations.archive.stepping import part_of
from calculations.evidence.records import ProposalRecord
from calculations.rulebook import parse_rulebook

Record = Mapping[str, Any]
# Days are those of the installation's time zone, which a pack doesn't name.
_EARLIEST_ZONE, _LATEST_ZONE = timedelta(hours=14), timedelta(hours=-12)
_CHOSEN = ("overrides", "removals", "moved", "supplied", "questions")


def faults_of_silence(
    proposal: ProposalRecord, rulebooks: Mapping[int, str], events: Sequence[Record], steps: Sequence[Step]
) -> Iterator[str]:
    """`events` are those that logged its revisions and its decision, and `steps` those taken in its name."""
    decision = json.loads(proposal.decision or "")
    terms, which = decision["unopposed"], f"Proposal {proposal.id} was approved without a vote"
    text = rulebooks.get(terms["rulebook"])
    rule = part_of(parse_rulebook(text), terms["part"]).committee.unless_rejected if text else None
    if rule is None or any((one.rulebook, one.part) != (terms["rulebook"], terms["part"]) for one in steps):
        yield f"{which}, which its rulebook doesn't allow."
        return
    revision = json.loads(max(proposal.revisions, key=lambda one: one.number).text)
    content = revision["content"]
    if revision["kind"] != "rebalance" or not content.get("plan") or any(map(content.get, _CHOSEN)):
        yield f"{which}, but is no review that the rules fully determine."
        return
    if revision.get("written_by") or revision.get("follows") or any(one.author for one in proposal.revisions):
        yield f"{which}, but someone has edited it or it was put again."
    if any(vote.choice == "reject" for vote in proposal.votes):
        yield f"{which}, but a member voted to reject it."
    last_day = date.fromisoformat(terms["last_day"])
    if (date.fromisoformat(revision["effective_on"]) - last_day).days < rule.days_before:
        yield f"{which}, but {last_day} is later than the rulebook's last day to reject it."
    for one in events:
        at = datetime.fromisoformat(one["event"]["at"])
        if one["event"]["action"] == "proposal.decided":
            if (at + _EARLIEST_ZONE).date() <= last_day:
                yield f"{which} before {last_day} had ended."
        elif (last_day - (at + _LATEST_ZONE).date()).days < rule.days_to_see:
            yield f"{which}, but was revised too late for members to see it."
