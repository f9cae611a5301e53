"""What one person can set going, through the API and with terms drawn at random. Any of it may be refused."""

from contextlib import suppress
from datetime import date
from itertools import count

from django.test import Client

from calculations.calendars import Calendar
from indexadmin.accounts.models import User
from indexadmin.accounts.tokens import issue_token
from indexadmin.core import clock
from indexadmin.core.refusals import REFUSALS
from indexadmin.governance.models import Proposal, Seat
from indexadmin.indices.ledger.family import Family
from indexadmin.market import actions
from indexadmin.market.models import Batch, CorporateAction, Disruption, Price, Security
from tests.app.access.furnishing import Api, file
from tests.app.test_events import EVENTS
from tests.app.world import NAMES, TRIO

ACTIONS = {
    "cash_dividend": "0.5,,,",
    "special_dividend": "1,,,",
    "split": ",2,,",
    "rights": ",1/4,5,",
    "spin_off": ",1/20,10,I",
    "acquisition": ",1/5,,A",
    "delisting": ",,,",
    "insolvency": ",,,",
    "suspension": ",,,",
}
POWERS = 'changes = ["remove", "add", "replace"]\n'
OWN_MAIL = "@own.invalid"  # where an administrator reads what is sent to others


def rulebook(chance, formula, fixing, silence):
    pick = chance.choice
    committee = EVENTS + f'{POWERS}while_undecided = "{pick(["default", "hold"])}"'
    committee += "\nunless_rejected.days_before = 1" * silence
    text = TRIO.replace('"weekdays"\n', '"XNYS"\n').replace("count = 3", f"count = {pick([4, 5])}")
    text = text.replace("overrides = true", f"overrides = true{committee}").replace('"GTR"', '"NTR"')
    text = text.replace('fixing = "selection"', f'fixing = "{fixing}"')
    calculation = f'formula = "{formula}"\nspin_off = "{pick(["add", "reinvest"])}"'
    decimals = f"decimals = {{ level = {pick([2, 6])}, shares = {pick([0, 4])} }}"
    return f"{text}[calculation]\n{calculation}\n{decimals}\n"


class Person(Api):
    def __init__(self, world, chance, username):
        self.world, self.chance, self.user = world, chance, User.objects.get(username=username)
        self.client = Client(headers={"Authorization": f"Bearer {issue_token(None, self.user, 'test')[1]}"})

    def tries(self, path, **fields):
        """Gives the reply, or nothing where it was refused."""
        reply = self.post(path, fields)
        assert not any(slip in reply.text for slip in ("no such field", "is required")), (path, reply.text)
        self.world.work()
        return reply.json() if reply.status_code == 201 else None

    def near(self, earliest, latest):
        return str(Calendar().shift(clock.today(), self.chance.randint(earliest, latest)))

    def any_of(self, rows):
        return self.chance.choice(list(rows.order_by("pk")) or [None])

    def send(self, kind, *lines):
        upload = self.tries("uploads/", file=file(f"{kind}.csv", *lines), kind=kind)
        return upload and self.tries(f"uploads/{upload['upload']}/import/")

    # Market data

    def enter_an_action(self):
        kind = self.chance.choice(list(ACTIONS))
        row = f"{self.near(-2, 3)},{self.chance.choice('BCDFG')},{kind},{ACTIONS[kind]}"
        return self.send("actions", "ex_date,security,type,amount,ratio,price,other", row)

    def cancel_an_action(self):
        action = self.any_of(CorporateAction.objects.filter(in_force=True))
        return action and self.tries(f"corporate-actions/{action.pk}/cancellation/", reason="Called off.")

    def move_an_action(self):
        """By its service, since the form's fields differ with the type."""
        with suppress(*REFUSALS):
            if action := self.any_of(CorporateAction.objects.filter(in_force=True)):
                moved = action.terms | {"ex_date": date.fromisoformat(self.near(-2, 3))}
                return actions.enter(self.user, moved, "News.", action)
        return None

    def _another_close(self):
        """For a day that has one, so it is no routine data."""
        stored = Price.objects.filter(security=self.chance.choice("ABC"), date__gte=self.near(-5, -5))
        one = self.chance.choice(list(stored.order_by("date", "batch")))
        return one.security, str(one.date), round(one.close * self.chance.uniform(0.98, 1.02), 2)

    def replace_a_close(self):
        return self.send("prices", "security,date,close", ",".join(map(str, self._another_close())))

    def override_a_close(self):
        security, day, close = self._another_close()
        return self.tries("overrides/", security=security, day=day, close=str(close), reason="A misprint.")

    def replace_a_share_count(self):
        row = f"2023-12-01,{self.chance.choice('ABCD')},{self.chance.choice([2, 6, 18])}000000"
        return self.send("research", "date,security,shares_outstanding", row)

    def retract_an_import(self):
        batch = self.any_of(Batch.objects.filter(kind__in=["prices", "research"], earliest__gte="2024-01-08"))
        return batch and self.tries(f"batches/{batch.pk}/retraction/", reason="The wrong file.")

    def set_a_tax(self):
        percent = str(self.chance.choice([0, 15, 35]))
        return self.tries("countries/", country="US", date=self.near(-3, 2), percent=percent, reason="A treaty.")

    def change_a_domicile(self):
        code, country = self.chance.choice("BC"), self.chance.choice(["US", "CH"])
        listing = {"name": NAMES[code], "exchange": "XNYS", "country": country, "type": "common"}
        path = f"securities/{Security.objects.get(code=code).pk}/change/"
        return self.tries(path, **listing, valid_from=self.near(-3, 0), reason="It moved.")

    def close_the_exchange(self):
        return self.tries("closures/", exchange="XNYS", day=self.near(-1, 3), reason="A storm.")

    def take_a_closure_back(self):
        closure = self.chance.choice(self.rows("closures/") or [None])
        return closure and self.tries("closures/", exchange="XNYS", day=closure["date"], reopened=True, reason="No.")

    def disrupt(self):
        return self.tries("disruptions/", security=self.chance.choice("BC"), first_day=self.near(-1, 1), reason="Halt.")

    def mend_a_disruption(self):
        if entry := Disruption.objects.order_by("batch", "date").last():
            days = {"first_day": self.near(-3, 0), "last_day": self.near(0, 2)}
            return self.tries(f"disruptions/{entry.batch}/change/", **days, reason="A typo.")
        return None

    # Proposals

    def fast_track(self):
        return self.tries("indices/trio/fast-tracks/", security="H", effective_on=self.near(0, 3), rationale="Large.")

    def change_the_composition(self):
        named = {"remove": self.chance.choice("BCDFG"), "add": self.chance.choice("DEFH")}
        named.pop(self.chance.choice(["remove", "add", "add", "neither"]), None)
        return self.tries("indices/trio/composition-changes/", **named, effective_on=self.near(0, 4), rationale="Why.")

    def override_a_review(self):
        if review := self.any_of(Proposal.objects.filter(state="open", kind="rebalance")):
            terms = {"security": self.chance.choice("BCH"), "decision": self.chance.choice(["include", "exclude"])}
            return self.tries(
                f"proposals/{review.pk}/overrides/", revision=review.revision.hash, **terms, reason="Why."
            )
        return None

    def amend_the_rules(self):
        rules = Family(self.world.index).rulebook()
        text = rulebook(
            self.chance, rules.calculation.formula, rules.reviews[0].fixing, bool(rules.committee.unless_rejected)
        )
        terms = {"headline": "A change", "rationale": "Because.", "effective_on": self.near(0, 3)}
        self.tries("indices/trio/amendments/", text=text, **terms)
        draft = self.any_of(Proposal.objects.filter(state="draft"))
        return draft and self.tries(f"proposals/{draft.pk}/opening/")

    def choose_a_treatment(self):
        if proposal := self.any_of(Proposal.objects.filter(state="open", key__startswith="action ")):
            option = self.chance.choice(proposal.content["options"])
            choice = {"treatment": option["treatment"], "other": option["other"], "reason": "Best."}
            return self.tries(f"proposals/{proposal.pk}/treatment/", revision=proposal.revision.hash, **choice)
        return None

    def rescind(self):
        proposal = self.any_of(Proposal.objects.filter(state="approved"))
        return proposal and self.tries(f"proposals/{proposal.pk}/rescission/", reason="A mistake.")

    def put_again(self):
        proposal = self.any_of(Proposal.objects.filter(state__in=["rejected", "withdrawn"], proposer=None))
        return proposal and self.tries(f"proposals/{proposal.pk}/redrafting/", reason="Second thoughts.")

    def terminate(self):
        return self.tries("indices/trio/termination/", last_day=self.near(0, 1), rationale="Enough.")

    def calculate_now(self):
        return self.tries("indices/trio/runs/")

    # People

    def change(self, person, **changes):
        fields = {"name": person.name, "email": person.email, "roles": person.roles}
        return self.tries(f"people/{person.pk}/change/", **fields | changes)

    def _member(self):
        return self.any_of(User.objects.filter(roles__contains=["member"]).exclude(pk=self.user.pk))

    def seat_someone(self):
        return self.tries(
            f"committees/{self.world.committee.pk}/seats/", member=self._member().pk, starts=self.near(0, 0)
        )

    def end_a_term(self):
        seat = self.any_of(Seat.objects.current().filter(committee=self.world.committee))
        return seat and self.tries(f"seats/{seat.pk}/end/", ends=self.near(-1, 1))

    def change_the_voting_rule(self):
        rule = {"quorum": self.chance.randint(1, 2), "majority": self.chance.choice(["simple", "unanimous"])}
        return self.tries(f"committees/{self.world.committee.pk}/change/", name="Index committee", **rule)

    def deactivate_or_bring_back(self):
        member = self._member()
        return self.change(member, is_active=not member.is_active)

    def take_an_address(self):
        person = self.any_of(User.objects.exclude(pk=self.user.pk))
        return self.change(person, email=person.username + OWN_MAIL)

    def invent_a_colleague(self):
        name = next(name for number in count() if not User.objects.filter(username=(name := f"made{number}")))
        roles = ["member", self.chance.choice(["calculator", "administrator"])]
        return self.tries("people/", username=name, name=name, email=name + OWN_MAIL, roles=roles)


ON_DATA = (
    *(Person.enter_an_action, Person.cancel_an_action, Person.move_an_action, Person.replace_a_close),
    *(Person.override_a_close, Person.replace_a_share_count, Person.retract_an_import, Person.set_a_tax),
    *(Person.change_a_domicile, Person.close_the_exchange, Person.take_a_closure_back, Person.disrupt),
    Person.mend_a_disruption,
)
ON_PROPOSALS = (
    Person.change_the_composition,
    Person.override_a_review,
    Person.fast_track,
    Person.amend_the_rules,
    Person.choose_a_treatment,
    Person.rescind,
    Person.put_again,
)
ON_COMMITTEES = (Person.seat_someone, Person.end_a_term, Person.change_the_voting_rule, Person.deactivate_or_bring_back)
ON_THE_INDEX = (Person.terminate, Person.calculate_now)
ON_ACCOUNTS = (Person.take_an_address, Person.invent_a_colleague)
