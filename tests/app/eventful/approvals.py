"""Holds what was stored against what was voted on, with none of the application's own comparing or counting."""

from datetime import date, timedelta

import pytest

from indexadmin.governance.kinds import Content
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.models import Close, Composition, Level, RulebookVersion
from indexadmin.market.models import ActionVersion

# Indicative weights may follow prices, which move by at most 2% a day. A backdated share count is three times off.
_DRIFT = 1.4


def check_each_result_is_as_approved():
    applied = {one.pk: one for one in Proposal.objects.filter(state="applied")}
    for proposal in applied.values():
        (_check_the_silence if "unopposed" in proposal.decision.record else _check_the_vote)(proposal)
        content = Content.of(proposal, proposal.decision.revision)
        if proposal.kind == "restatement":
            _check_the_restatement(proposal, content)
        elif isinstance(content, Rebalance) and content.plan:
            _check_the_composition(proposal, content)
    for version in RulebookVersion.objects.all():
        assert version.text == applied[version.proposal_id].decision.revision.content["rulebook"]
    assert set(Composition.objects.values_list("proposal", flat=True)) <= applied.keys()
    assert set(Close.objects.exclude(restates=None).values_list("run__proposal", flat=True)) <= applied.keys()
    for close in Close.objects.filter(status="published", backtested=False):
        for carried_out in (one for one in close.instructions if one.treatment != "hold"):
            decision = Proposal.objects.get(pk=carried_out.proposal).decision
            approved = Content.of(decision.proposal, decision.revision).instructions
            assert decision.approved and _terms(carried_out) in map(_terms, approved), (close, carried_out)


def _terms(instruction):
    return instruction.security, instruction.treatment, instruction.successor, instruction.price


def _check_the_vote(proposal):
    """Whoever was a voter counts, even once they have gone."""
    votes = dict(proposal.decision.revision.votes.values_list("voter", "choice"))
    authors = set(proposal.revisions.values_list("author", flat=True))
    counting = set(proposal.voters.values_list("pk", flat=True)) - authors
    approvals = sum(votes.get(voter) == "approve" for voter in counting)
    needed = len(counting) if proposal.majority == "unanimous" else len(counting) // 2 + 1
    assert approvals >= max(needed, proposal.quorum), proposal


def _check_the_silence(proposal):
    content, last_day = proposal.content, date.fromisoformat(proposal.decision.record["unopposed"]["last_day"])
    assert proposal.kind == "rebalance" and not {"overrides", "removals", "moved"} & content.keys(), proposal
    assert "unless_rejected" in proposal.compositions.earliest("pk").rulebook.text
    assert not any(one.author or one.votes.filter(choice="reject") for one in proposal.revisions.all()), proposal
    assert not any(finding.suspect for finding in proposal.scrutiny.findings), proposal
    assert proposal.revision.made_at.date() + timedelta(2) <= last_day < proposal.decision.decided_at.date()
    assert proposal.decision.decided_at.date() <= proposal.effective_on


def _check_the_restatement(proposal, content):
    levels = Level.objects.filter(close__run__proposal=proposal, close__date__lte=content.until)
    restated = {
        (one.close.date, one.variant): one.level
        for one in levels.filter(close__status="published")
        if not one.close.restates or one.level != one.close.restates.levels.get(variant=one.variant).level
    }
    listed = content.changes if content.measure == "restate" else ()
    assert restated == {(one.date, one.variant): one.corrected for one in listed}, proposal


def _check_the_composition(proposal, content):
    """A member with a corporate action may have left, split or brought in a child since the vote."""
    actions = ActionVersion.objects.filter(state="confirmed").exclude(type__in=["cash_dividend", "special_dividend"])
    eventful = {code for pair in actions.values_list("security", "other") for code in pair}
    weights = proposal.compositions.earliest("pk").target
    seen = {code: weight for code, weight in content.targets.items() if code not in eventful}
    assert weights.keys() - eventful == seen.keys(), proposal
    assert content.change.leaves not in weights
    assert not {one.security for one in content.removals} & weights.keys() - {one.security for one in content.overrides}
    if ratios := [weights[code] / weight for code, weight in seen.items() if weight]:
        spread = max(ratios) / min(ratios)
        assert spread == pytest.approx(1, abs=1e-6) if content.plan.weights else spread < _DRIFT, (proposal, ratios)
