"""Whatever people and time do to proposals, in whatever order, only an approved revision is applied, and once."""

from collections import Counter
from contextlib import ExitStack, suppress
from datetime import date, timedelta

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from indexadmin.audit.models import Event
from indexadmin.core.refusals import REFUSALS
from indexadmin.governance import proposals, voting
from indexadmin.governance.models import Proposal, Vote
from indexadmin.indices.deciding.classification import drafting as pools
from indexadmin.indices.deciding.classification.content import PoolChange
from indexadmin.indices.deciding.rebalance import drafting as rebalances
from indexadmin.indices.models import Composition, PoolEntry
from indexadmin.oversight.verifying import verify_everything
from tests.app.test_reviews import draft_with_d
from tests.app.world import World

MEMBERS = st.sampled_from(["member1", "member2", "member3"])
VOTERS = st.sampled_from([("member1", "member2"), ("member3", "member1"), ("member2", "member2"), ()])
PEOPLE = st.sampled_from(["calculator1", "calculator1", "member3", "outsider"])
SECURITIES = st.sampled_from("CDE")
WHICH = st.integers(0, 3)
QUORUM = 2


def under_review(world):
    world.open_market()
    world.launch()
    draft_with_d(world)


def machine(databases, seen):
    class Committee(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.stack, self.today = ExitStack(), date(2024, 1, 10)
            self.world = self.stack.enter_context(World.from_template(databases, "under review", under_review))
            self.world.at(self.today, 23, 45)
            self.world._priced_until = self.today
            # The test's own account of what was accepted: approvers by revision, and authors by proposal.
            self.approvals, self.barred = {}, {}

        def pick(self, which):
            """Mostly one that is open."""
            found = Proposal.objects.exclude(kind="launch").order_by("pk")
            found = list(found.filter(state="open") if which else ()) or list(found)
            return found[which % len(found)]

        @rule(
            person=PEOPLE, security=SECURITIES, tier=st.sampled_from(["in", "out"]), days=st.integers(0, 3), then=VOTERS
        )
        def propose(self, person, security, tier, days, then):
            actor, change = getattr(self.world, person), PoolChange(security, "tier", tier, "A reason.")
            with suppress(*REFUSALS):
                proposal = pools.propose(actor, self.world.index, [change], self.today + timedelta(days))
                self.barred[proposal.pk] = {person}
                if proposal.state == "draft":
                    proposals.open_for_votes(actor, proposal)
                self.all_approve(proposal, then)

        @rule(
            which=WHICH, person=PEOPLE, security=SECURITIES, action=st.sampled_from(["include", "exclude"]), then=VOTERS
        )
        def edit(self, which, person, security, action, then):
            actor, proposal = getattr(self.world, person), self.pick(which)
            before = proposal.revision.hash
            with suppress(*REFUSALS):
                if proposal.kind == "rebalance":
                    edited = rebalances.override(actor, proposal, security, action, "A reason.")
                else:
                    edited = pools.add_changes(actor, proposal, [PoolChange(security, "tier", "out", action)])
                if edited.revision.hash != before:
                    self.barred.setdefault(proposal.pk, set()).add(person)
            self.all_approve(proposal, then)

        @rule(which=WHICH, members=VOTERS)
        def approve(self, which, members):
            self.all_approve(self.pick(which), members)

        def all_approve(self, proposal, members):
            proposal.refresh_from_db()
            for member in members:
                self.cast(proposal, member, proposal.revision.hash, "approve")

        @rule(which=WHICH, member=MEMBERS, choice=st.sampled_from(Vote.Choice.values), on_the_first=st.booleans())
        def vote(self, which, member, choice, on_the_first):
            proposal = self.pick(which)
            revision = proposal.revisions.earliest("number") if on_the_first else proposal.revision
            self.cast(proposal, member, revision.hash, choice)

        def cast(self, proposal, member, revision, choice):
            with suppress(*REFUSALS):
                voting.cast_vote(getattr(self.world, member), proposal, revision, choice)
                if choice == "approve":
                    self.approvals.setdefault(revision, set()).add(member)

        @rule(which=WHICH, member=MEMBERS)
        def recuse(self, which, member):
            with suppress(*REFUSALS):
                proposal = voting.recuse(getattr(self.world, member), self.pick(which), "A holding.").proposal
                self.barred.setdefault(proposal.pk, set()).add(member)

        @rule(which=WHICH, person=PEOPLE)
        def withdraw(self, which, person):
            with suppress(*REFUSALS):
                proposals.withdraw(getattr(self.world, person), self.pick(which), "No longer needed.")

        @rule(security=SECURITIES, millions=st.sampled_from([1, 30]), is_seen=st.booleans())
        def new_data(self, security, millions, is_seen):
            self.world.load("research", "date,security,shares_outstanding", f"2024-01-09,{security},{millions}000000")
            if is_seen:
                self.world.beat()

        @rule(days=st.sampled_from([1, 7]))
        def time_passes(self, days):
            self.today += timedelta(days)
            self.world.close(self.today, A=100 + self.today.day / 10)
            self.world.at(self.today, 23, 45)
            if self.world.index.head.status == "held":
                with suppress(*REFUSALS):
                    self.world.clear()

        @invariant()
        def only_what_was_approved_is_applied_and_once(self):
            for proposal in Proposal.objects.exclude(kind="launch"):
                compositions = list(Composition.objects.filter(proposal=proposal))
                entries = list(PoolEntry.objects.filter(proposal=proposal).values_list("security", "value"))
                applications = Event.objects.filter(action="proposal.applied", proposal=proposal.pk).count()
                assert applications == (proposal.state == "applied")
                if not applications:
                    assert (compositions, entries) == ([], [])
                    continue
                revision = proposal.revisions.latest("number")
                assert len(self.approvals[revision.hash] - self.barred.get(proposal.pk, set())) >= QUORUM
                if proposal.kind == "rebalance":
                    assert [one.details["plan"] for one in compositions] == [*filter(None, [proposal.content["plan"]])]
                else:
                    assert sorted(entries) == sorted(
                        (one["security"], one["value"]) for one in proposal.content["changes"]
                    )

        def teardown(self):
            with self.stack:
                if self.world.index.head.date < date(2024, 1, 18):
                    self.time_passes(8)
                self.only_what_was_approved_is_applied_and_once()
                assert verify_everything().differences == []
                for proposal in Proposal.objects.exclude(kind="launch"):
                    seen[proposal.kind, proposal.state, proposal.revision.number > 1] += 1

    return Committee


@pytest.mark.slow
def test_only_an_approved_revision_is_applied_and_never_twice(databases):
    seen = Counter()
    quick = settings(
        max_examples=20,
        stateful_step_count=14,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(machine(databases, seen), settings=quick)
    # The runs must have reached what they are about.
    applied = {key[::2] for key in seen if key[1] == "applied"}
    assert {kind for kind, _ in applied} == {"rebalance", "classification"} and any(edited for _, edited in applied), (
        seen
    )
