"""Colleagues who ask, sign, decline and vote at random, day by day."""

from datetime import date

from calculations.calendars import Calendar
from indexadmin.accounts.models import User
from indexadmin.governance.models import Proposal
from indexadmin.governance.tally import tally
from indexadmin.market.models import Disruption
from indexadmin.signatures.models import ChangeRequest
from indexadmin.signatures.services import signers_of
from tests.app.eventful.acts import ON_COMMITTEES, ON_DATA, ON_PROPOSALS, Person, rulebook

DAYS = Calendar().between(date(2024, 1, 8), date(2024, 1, 26)).tolist()
MORE = {"F": 30, "G": 60, "H": 25, "I": 80}
_ACTS = (*[Person.enter_an_action] * 5, *[Person.change_the_composition] * 3, *ON_DATA, *ON_PROPOSALS, *ON_COMMITTEES)


class Office:
    def __init__(self, world, chance):
        self.world, self.chance = world, chance
        self.votes_on_reviews = 0.7  # the chance on each day
        world.prices |= MORE

    def launch(self, silence=False):
        world, pick = self.world, self.chance.choice
        world.load("securities", "security,currency,exchange,country", *(f"{code},USD,XNYS,US" for code in MORE))
        world.load("research", "date,security,shares_outstanding", *(f"2023-12-01,{code},2000000" for code in MORE))
        world.load("prices", "date,security,close", *(f"2023-12-29,{code},{price}" for code, price in MORE.items()))
        world.load("countries", "country,market,withholding_tax", "US,developed,0.3", "CH,developed,0.35")
        world.launch(rulebook(self.chance, pick(["shares", "divisor"]), pick(["selection", "effective"]), silence))
        self.votes_on_reviews = 0.1 if silence else 0.7

    def person(self, username):
        return Person(self.world, self.chance, str(username))

    def act(self, act):
        act(self.person("admin" if act in ON_COMMITTEES else "calculator1"))
        self.world.beat()

    def answer(self, request):
        """One that can't be signed any more is declined."""
        if signers := signers_of(request):
            signer, path = self.person(self.chance.choice(signers).username), f"signatures/{request.pk}"
            if self.chance.random() < 0.15 or not signer.tries(f"{path}/signature/"):
                signer.tries(f"{path}/refusal/", reason="Not so.")
            self.world.beat()

    def decide(self, proposal, choice):
        """Those who are there vote until it is decided."""
        if tally(proposal).is_stuck:
            self.person("calculator1").tries(f"proposals/{proposal.pk}/reconvening/")
        proposal.refresh_from_db()
        for voter in tally(proposal).waiting:
            vote = {"revision": proposal.revision.hash, "choice": choice}
            if not self.person(voter.username).tries(f"proposals/{proposal.pk}/votes/", **vote):
                break
        self.world.beat()

    def backdate_research(self):
        """Routine data that arrives late, and would alter a review that has been approved."""
        row = (
            f"2023-12-{self.chance.randint(2, 31):02},{self.chance.choice('ABCD')},{self.chance.choice([2, 18])}000000"
        )
        self.person("calculator1").send("research", "date,security,shares_outstanding", row)

    def work_a_day(self, day, acts=_ACTS):
        world, chance = self.world, self.chance
        world.at(day, 9)
        for act in chance.choices(acts, k=chance.randint(1, 3)):
            self.act(act)
        if Disruption.objects.exists() and chance.random() < 0.3:
            self.act(Person.mend_a_disruption)
        for request in ChangeRequest.objects.open().order_by("pk"):
            if chance.random() < 0.85:
                self.answer(request)
        if chance.random() < 0.5:
            self.act(Person.choose_a_treatment)
        for proposal in Proposal.objects.filter(state="open").order_by("pk"):
            if chance.random() < (self.votes_on_reviews if proposal.kind == "rebalance" else 0.7):
                self.decide(proposal, "approve" if chance.random() < 0.8 else "reject")
        if Proposal.objects.filter(kind="rebalance", state="approved") and chance.random() < 0.4:
            self.backdate_research()
        if chance.random() < 0.25:
            self.act(chance.choice([Person.rescind, Person.put_again]))
        self.close(day, chance, 0.8)
        world.publish()

    def close(self, day, market, diligence=1.0):
        """`market` draws the prices and nothing else, so that a held level doesn't change those that follow."""
        world = self.world
        world.close(day, **{code: round(price * market.uniform(0.98, 1.02), 2) for code, price in world.prices.items()})
        while world.index.head.is_pending and self.chance.random() < diligence:
            world.clear()
        world.accept_held_fixings()

    def fill_the_committee(self):
        """So that what is still open can be decided."""
        admin = self.person("admin")
        for member in User.objects.filter(is_active=False):
            admin.change(member, is_active=True)
        for member in User.objects.with_role("member"):
            admin.tries(f"committees/{self.world.committee.pk}/seats/", member=member.pk, starts=admin.near(0, 0))
        for request in ChangeRequest.objects.open().filter(kind="new_seat").order_by("pk"):
            for signer in signers_of(request)[:1]:
                self.person(signer.username).tries(f"signatures/{request.pk}/signature/")
