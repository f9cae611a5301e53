"""The demo's past, acted out through the same services that the pages use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from importlib.resources import files
from typing import Any, cast

import tomlkit
from django.contrib.auth.hashers import make_password
from django.core.files.base import ContentFile
from django.db import connection

from calculations.calendars import Calendar, months_before
from calculations.rulebook import shipped_text
from indexadmin.accounts.firm import set_firm
from indexadmin.accounts.models import User
from indexadmin.accounts.services import add_person
from indexadmin.core import clock, queue
from indexadmin.core.access import Role
from indexadmin.core.transactions import change
from indexadmin.demo import feed, market, statements
from indexadmin.demo.companies import Company, classes, companies
from indexadmin.governance import committees, discussion, proposals, voting
from indexadmin.governance.models import Committee, Proposal
from indexadmin.indices import setup
from indexadmin.indices.deciding.amendment import drafting as amendments
from indexadmin.indices.deciding.classification import drafting as pools
from indexadmin.indices.deciding.classification.content import Classification, PoolChange
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.deciding.rebalance import drafting as rebalances
from indexadmin.indices.deciding.rebalance.content import Rebalance
from indexadmin.indices.deciding.supply import appointing
from indexadmin.indices.ledger.classes import Entry
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.ledger.states import stock_state
from indexadmin.indices.models import Index
from indexadmin.indices.running import daily
from indexadmin.market import actions, known
from indexadmin.market.models import Security
from indexadmin.market.models.actions import ActionTerms
from indexadmin.publication import notices

PASSWORD = "demo"
OWN_INDEX = "dividend-leaders"
_CHECKED = "Checked against a second source."
_PEOPLE = {
    **{f"member{number}": Role.MEMBER for number in (1, 2, 3)},
    **{f"calculator{number}": Role.CALCULATOR for number in (1, 2)},
    "auditor": Role.AUDITOR,
    "admin": Role.ADMINISTRATOR,
    "licensee": Role.LICENSEE,
    "party": Role.SELECTION_PARTY,
}


def sign_ins() -> str:
    lines = [f"  {username:<12} {PASSWORD:<9} {role.label}" for username, role in _PEOPLE.items()]
    return "\n".join(["Sign in as one of these fictional people:", f"  {'user name':<12} {'password':<9} role", *lines])


def seed() -> None:
    """All in one transaction, so that a first start that is cut short leaves nothing."""
    with queue.paused():
        if User.objects.exists():
            feed.deliver(clock.today())
            return
        print("Making a fictional market and its indices. This takes about a minute, once.", flush=True)
        with change():
            _Story().act()
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")


def _silent(share: float) -> None:
    """No progress is shown."""


def _first_classes(company: Company) -> list[Entry]:
    judged, rationale = classes(company)
    reasons = {field: "" if field == "segment" else rationale for field in judged}  # a segment speaks for itself
    return [Entry(company.code, field, value, clock.today(), reasons[field]) for field, value in judged.items()]


class _Story:
    def __init__(self) -> None:
        self.today = clock.today()
        self.people: dict[str, User] = {}
        self.indices: dict[str, Index] = {}
        self.market = market.history(months_before(self.today, 37), self.today)

    def act(self) -> None:
        with self._days_ago(44):
            self._set_up()
            self._launch("wearables", OWN_INDEX)
            self._license()
        # By days ago. Live days are what takes the time, so an index is launched no sooner than its story needs.
        scenes: dict[int, tuple[Callable[[], None], ...]] = {
            43: (self._override_a_review, self._classify_with_a_recusal, self._consult),
            29: (self._decide_the_amendments, partial(self._launch, "sharing-economy")),
            15: (self._restate_for_a_late_dividend,),
            8: (partial(self._launch, "internet-of-things", "online-retail-growth"), self._appoint),
        }
        for days in range(43, -1, -1):
            self._close(self.today - timedelta(days))
            with self._days_ago(days) if days else nullcontext():
                for scene in scenes.get(days, ()):
                    scene()
                self._approve_due_reviews()
                if days in scenes:
                    self._issue_notices()
        self._launch("europe-us-quality", until=Calendar("XNYS").shift(self.today, -4))
        self._approve_statements()
        self._catch_up()
        self._leave_work_to_do()

    @contextmanager
    def _days_ago(self, days: int) -> Iterator[None]:
        with clock.pretending(datetime.combine(self.today - timedelta(days), time(23, 30), UTC)):
            yield

    def _set_up(self) -> None:
        password = make_password(PASSWORD)
        for username, role in _PEOPLE.items():
            name = (
                f"Demo {role.label.split()[-1].capitalize()} {username[-1] if username[-1].isdigit() else ''}".strip()
            )
            self.people[username] = person = add_person(None, username, name, f"{username}@demo.invalid", [role])
            User.objects.filter(pk=person.pk).update(password=password)
        admin = self.people["admin"]
        set_firm(admin, "Fictional Indices", "This firm, its indices and all their data are made up.")
        self.committees = []
        for name in ("Thematic index committee", "Strategy index committee", "Oversight committee"):
            committee = committees.save_committee(admin, None, name=name, quorum=2)
            for number in (1, 2, 3):
                committees.add_seat(admin, committee, self.people[f"member{number}"], clock.today())
            self.committees.append(committees.save_committee(admin, committee, name=name, chair=self.people["member1"]))
        feed.deliver(clock.today(), self.market)
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")

    def _launch(self, *slugs: str, until: date | None = None) -> None:
        calculator = self.people["calculator1"]
        start = Calendar("XNYS").on_or_before(months_before(self.today, 24))
        for slug in slugs:
            text = (files(__package__) / f"{slug}.toml").read_text() if slug == OWN_INDEX else shipped_text(slug)
            document = tomlkit.parse(text)
            document["start"] = start
            document.pop("live_from", None)
            theme = "europe-us-quality" if slug == OWN_INDEX else slug
            candidates = [one.code for one in companies() if one.theme == theme][: 48 if slug == OWN_INDEX else None]
            committee: Committee = self.committees[theme == "europe-us-quality"]
            judged = [entry for one in companies() if one.theme == slug for entry in _first_classes(one)]
            self.indices[slug] = index = setup.create_index(
                calculator, slug, committee, tomlkit.dumps(document), candidates, judged
            )
            launch.propose_launch(calculator, _silent, index.pk, index.draft_text, until and str(until))
            self._approve(self._open(slug, "launch"))
            daily.run(index)
            index.refresh_from_db()

    def _appoint(self) -> None:
        appointing.appoint(self.people["admin"], self.indices["online-retail-growth"], self.people["party"])

    def _license(self) -> None:
        setup.change_settings(self.people["calculator1"], self.indices["wearables"], is_public=True)
        for slug in ("wearables", OWN_INDEX):
            setup.grant_licence(self.people["admin"], self.indices[slug], self.people["licensee"])
            tickers = {name: f"DEMO{slug[0].upper()}{name}" for name in Family(self.indices[slug]).rulebook().variants}
            identifiers = {name: {"ticker": ticker, "ric": f".{ticker}"} for name, ticker in tickers.items()}
            setup.change_settings(self.people["calculator1"], self.indices[slug], identifiers=identifiers)

    def _approve_statements(self) -> None:
        statements.deliver_research(self.today - timedelta(45))
        for slug in self.indices:
            self._approve(statements.propose(self.people["calculator1"], Index.objects.get(slug=slug)))

    def _open(self, slug: str, kind: str) -> Proposal:
        return Proposal.objects.filter(index=slug, kind=kind, state="open").order_by("pk").reverse()[0]

    def _approve(
        self, proposal: Proposal, voters: tuple[int, ...] = (1, 2), choice: str = "approve", comment: str = ""
    ) -> None:
        for number in voters:
            proposal.refresh_from_db()
            voting.cast_vote(self.people[f"member{number}"], proposal, proposal.revision.hash, choice, comment)

    def _held(self, slug: str) -> list[str]:
        head = Index.objects.get(slug=slug).head
        assert head
        return list(stock_state(head, after=True).securities)

    def _override_a_review(self) -> None:
        proposal = self._open(OWN_INDEX, "rebalance")
        plan = Rebalance.of(proposal).plan
        assert plan
        reason = "It has announced that it will suspend its dividend, which the research doesn't show yet."
        rebalances.override(self.people["member3"], proposal, plan.securities[3], "exclude", reason)
        self._approve(proposal, comment="Agreed; the announcement is clear.")

    def _propose_classification(self, number: int, judged: dict[str, str], rationale: str, days: int) -> Proposal:
        company = [one for one in companies() if one.theme == "wearables"][number]
        changes = [PoolChange(company.code, field, value, rationale) for field, value in judged.items()]
        calculator = self.people["calculator1"]
        draft = pools.propose(calculator, self.indices["wearables"], changes, clock.today() + timedelta(days))
        statement = ContentFile(f"{company.name}: trading statement (fictional)\n\n{rationale}\n".encode())
        discussion.attach(calculator, draft, statement, "trading-statement.txt")
        return proposals.open_for_votes(calculator, draft)

    def _classify_with_a_recusal(self) -> None:
        rationale = "It has sold its lens factories, so smart glasses will now bring over half of its revenue."
        proposal = self._propose_classification(2, {"pool": "core"}, rationale, 7)
        member = self.people["member2"]
        committees.declare_conflict(
            member, Classification.of(proposal).changes[0].security, "A close relative sits on its board."
        )
        voting.recuse(member, proposal, "I have declared an interest in this company.")
        self._approve(proposal, (1, 3))

    def _propose_amendment(
        self, slug: str, change: tuple[str, str], title: str, rationale: str, consults: bool = False
    ) -> Proposal:
        index = self.indices[slug]
        calculator = self.people["calculator1"]
        family = Family(index)
        day = family.calendar(index).on_or_after(clock.today() + timedelta(28 if consults else 40))
        until = str(clock.today() + timedelta(13)) if consults else None
        terms = {"text": family.version_on().text.replace(*change), "headline": title, "rationale": rationale}
        amendments.draft_amendment(
            calculator, _silent, index.pk, terms | {"effective_on": str(day), "consultation_until": until}, None
        )
        return proposals.open_for_votes(calculator, Proposal.objects.get(index=slug, kind="amendment", state="draft"))

    def _consult(self) -> None:
        self._propose_amendment(
            OWN_INDEX,
            ("members_within = 27", "members_within = 28"),
            "Keep a member down to rank 28",
            "A wider buffer means less trading for funds that track the index.",
            consults=True,
        )
        self._propose_amendment(
            "wearables",
            ("market_cap >= 300m", "market_cap >= 1bn"),
            "Raise the size screen to USD 1bn",
            "Larger members are cheaper to trade.",
            consults=True,
        )

    def _decide_the_amendments(self) -> None:
        for slug, choice, response in (
            (OWN_INDEX, "approve", "It would lower our costs."),
            ("wearables", "reject", "It would drop the small specialists that the theme is about."),
        ):
            proposal = self._open(slug, "amendment")
            discussion.record_response(self.people["calculator1"], proposal, "Make-Believe Funds", response)
            self._approve(proposal, (2, 3), choice, "The funds are right.")

    def _approve_due_reviews(self) -> set[str]:
        """Those that are due soon, bar any that the demo's user can still vote on."""
        horizon = min(clock.today() + timedelta(16), self.today + timedelta(3))
        due = list(Proposal.objects.filter(kind="rebalance", state="open", effective_on__lte=horizon))
        for proposal in due:
            self._approve(proposal, (1, 3) if proposal.pk % 2 else (2, 1))
        return {proposal.index.partition("--")[0] for proposal in due}

    def _close(self, day: date) -> None:
        """Each index at its rulebook's time, so that no level is late."""
        with clock.pretending(min(datetime.combine(day, time(20, 30), UTC), clock.now())):
            feed.deliver(day, self.market)
        ends = min(datetime.combine(day, time.max, UTC), clock.now())
        for index in Index.objects.filter(parent=None, due_at__lte=ends).order_by("due_at", "pk"):
            with clock.pretending(index.due_at or ends):
                daily.run(index)
                if feed.clear_holds(_CHECKED, timedelta(0)):
                    daily.run(index)

    def _catch_up(self) -> None:
        waiting = list(self.indices.values())
        while waiting:
            for index in waiting:
                daily.run(index)
            slugs = self._approve_due_reviews()
            cleared = feed.clear_holds(_CHECKED, timedelta(0))
            waiting = [index for slug, index in self.indices.items() if cleared or slug in slugs]
        self._issue_notices()

    def _issue_notices(self) -> None:
        for index in self.indices.values():
            notices.issue_due(Family(Index.objects.get(pk=index.pk)))

    def _enter(self, code: str, day: date, confirm: bool = True, **terms: Any) -> None:
        ex_date = known.calendars().of_listing(Security.objects.get(code=code).exchange).on_or_after(day)
        version = actions.enter(
            self.people["calculator1"],
            cast("ActionTerms", {"security": code, "ex_date": ex_date, **terms}),
            "From the company's announcement.",
        )
        if confirm:
            actions.confirm(self.people["calculator2"], [version])

    def _restate_for_a_late_dividend(self) -> None:
        code = next(code for code in self._held("sharing-economy") if Security.objects.get(code=code).currency == "USD")
        self._enter(code, clock.today() - timedelta(8), type="special_dividend", amount=Decimal("0.75"))
        # A correction opens once all of its committee's indices have looked at the data.
        siblings = Index.objects.filter(committee=self.indices["sharing-economy"].committee_id, parent=None)
        for index in siblings:
            daily.run(index)
        self._approve(Proposal.objects.get(kind="restatement", state="open"), comment="The vendor missed it; restate.")
        for index in siblings:
            daily.run(index)

    def _leave_work_to_do(self) -> None:
        held = self._held("wearables")
        self._enter(held[5], self.today + timedelta(9), type="acquisition", other=held[9], ratio="2/5")
        code = next(
            code for code in self._held("internet-of-things") if Security.objects.get(code=code).currency == "USD"
        )
        self._enter(
            code, self.today + timedelta(20), confirm=False, type="rights", ratio="4/11", price=Decimal("13.70")
        )
        daily.run(self.indices["wearables"])
        rationale = "It has sold its fitness bands, and now makes only components for other firms' devices."
        self._propose_classification(4, {"pool": "non_core", "segment": "components"}, rationale, 21)
        amendment = self._propose_amendment(
            OWN_INDEX,
            ("max = 0.08", "max = 0.06"),
            "Lower the single-stock cap to 6%",
            "Funds that track the index have asked for less concentration.",
        )
        discussion.comment(
            self.people["calculator2"], amendment, "The backtest shows how little the volatility changes."
        )
        agenda = Proposal.objects.filter(state="open", committee=self.committees[0])
        committees.call_meeting(
            self.people["member1"], self.committees[0], Calendar().shift(self.today, 3), "10:00, by video", agenda
        )
