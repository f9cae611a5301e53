"""A small administrator to test against, with a clock that the test turns and tasks that run when it says.

The market has five US stocks whose prices stand still until a test moves them, so levels can be checked on paper:

    A 100    B 50    C 20    D 10    E 40

`trio` holds A, B and C as given, 50%, 30% and 20%, from a level of 1000 on Tuesday 2024-01-02.
"""

import io
from collections import deque
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path
from unittest.mock import patch

from django.core import mail
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.test import Client

from calculations.calendars import Calendar
from calculations.tables import ReadOptions, read_bytes
from indexadmin.accounts.models import User
from indexadmin.accounts.services import add_person, issue_token
from indexadmin.celery import app
from indexadmin.core import clock
from indexadmin.governance import committees, voting
from indexadmin.governance.models import Committee, Proposal
from indexadmin.indices import setup
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.deciding.supply import appointing
from indexadmin.indices.ledger.family import index_of
from indexadmin.indices.ledger.states import stock_state
from indexadmin.indices.models import Close, Index, Level, Scrutiny
from indexadmin.indices.running import accepting, sign_off
from indexadmin.market import actions, disruptions, imports, reference, sources
from indexadmin.market.models import Disruption
from indexadmin.oversight.models import Pack
from indexadmin.oversight.packing import make_pack
from indexadmin.signatures import services as signatures
from indexadmin.signatures.models import ChangeRequest

PASSWORD = "correct horse battery"
START, LAUNCHED = date(2024, 1, 2), date(2024, 1, 5)
PRICES = {"A": 100, "B": 50, "C": 20, "D": 10, "E": 40}
NAMES = {"A": "Alder Works", "B": "Birch Foods", "C": "Cedar Labs", "D": "Dogwood Air", "E": "Elm Motors"}
ROLES = {
    **dict.fromkeys(("member1", "member2", "member3", "outsider"), "member"),
    **dict.fromkeys(("calculator1", "calculator2"), "calculator"),
    "auditor": "auditor",
    "admin": "administrator",
    "licensee": "licensee",
    "party": "selection_party",  # is added by `appoint`
}

HEAD = """
name = "Trio"
currency = "USD"
calendar = "weekdays"
start = 2024-01-02
base_level = 1000
variants = ["PR", "GTR"]
"""
# Selected on Wednesday 2024-01-10, and in effect after Wednesday 2024-01-17; then likewise each month.
MONTHLY = """
[[reviews]]
name = "monthly"
months = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
effective = "third wednesday"
selection = "5 weekdays before effective"
fixing = "selection"
"""
# Market caps at the opening prices are 500m, 300m, 200m, 50m and 40m.
TRIO = (
    HEAD
    + """
[fields.tier]
judgement = true
choices = ["in", "out"]
default = "in"

[[selection.screens]]
name = "Tier"
clause = "2.1"
require = "tier == 'in'"

[[selection.steps]]
block = "rank"
name = "Size"
clause = "2.2"
by = "market_cap"
count = 3

[weighting]
scheme = "market_cap"

[committee]
overrides = true
"""
    + MONTHLY
)
WITH_A_PARTY = TRIO.replace("[committee]", '[committee]\nselection_party = ["research", "pool", "weights"]')
SHARES = {"A": 5e6, "B": 6e6, "C": 10e6, "D": 5e6, "E": 1e6}


class _Moment:
    """Stands in for the clock's context variable, so that every thread sees the test's time."""

    def __init__(self):
        self.value = datetime.combine(LAUNCHED, time(23, 30), UTC)
        self._own = ContextVar("own", default=None)
        self.set, self.reset = self._own.set, self._own.reset

    def get(self):
        return self._own.get() or self.value


@cache
def _register_tasks():
    """Once only, since Celery runs all of Django's checks on the way."""
    app.loader.import_default_modules()


class World:
    def __init__(self):
        self.tasks, self.prices, self._moment = deque(), dict(PRICES), _Moment()
        self._priced_until = LAUNCHED

    @classmethod
    @contextmanager
    def from_template(cls, databases, name, build):
        def fill():
            with cls().running() as world:
                build(world)

        databases.template(name, fill)
        with databases.copy_of(name), cls().running() as world:
            yield world

    @contextmanager
    def running(self):
        mail.outbox = []
        _register_tasks()
        queued = patch.object(app, "send_task", lambda name, arguments, **_: self.tasks.append((name, arguments)))
        with patch.object(clock, "_pretended", self._moment), queued:
            yield self

    def __getattr__(self, username):
        if username not in ROLES:
            raise AttributeError(username)
        return User.objects.get(username=username)

    # Time and tasks

    def at(self, day, hour=12, minute=0):
        self._moment.value = datetime.combine(date.fromisoformat(str(day)), time(hour, minute), UTC)

    def work(self):
        """Run what has been queued, as a worker would."""
        while self.tasks:
            name, arguments = self.tasks.popleft()
            app.tasks[name].run(*arguments)

    def beat(self):
        self.work()
        for name in ("core.tasks.sweep", "indices.tasks.queue_due_indices", "governance.tasks.send_reminders"):
            self.tasks.append((f"indexadmin.{name}", ()))
        self.work()

    def publish(self):
        """Notices and files, and their delivery."""
        self.tasks.append(("indexadmin.publication.tasks.queue_publications", ()))
        self.tasks.append(("indexadmin.publication.tasks.watch_dispatches", ()))
        self.work()

    def close(self, day, **moves):
        """Deliver prices up to the day, with these moves on it, and let its evening's run happen.

        A price of None leaves that security unquoted from then on. Levels held only for standing still are cleared.
        """
        day = date.fromisoformat(str(day))
        for session in Calendar().between(self._priced_until + timedelta(1), day).tolist():
            self.prices |= moves if session == day else {}
            self.at(session, 23, 30)
            self._deliver([session])
            self.beat()
            for index in Index.objects.filter(head__status="held").select_related("head"):
                if {finding["check"] for finding in index.head.findings} <= {"stale prices", "repeated level"}:
                    self.clear(index)
        self._priced_until = max(day, self._priced_until)

    def clear(self, index=None):
        sign_off.publish(self.calculator1, Index.objects.get(pk=(index or self.index).pk).head, "Checked.")
        self.beat()

    def accept_held_fixings(self):
        """Gives their findings."""
        found = []
        for one in Scrutiny.objects.filter(is_held=True, proposal__state="approved"):
            found += one.fixing_findings
            accepting.accept(self.calculator1, one.fixing_findings, "Checked.", index_of(one.proposal), one.proposal)
            self.work()
        return found

    # Setting up

    def add_people(self):
        for username, role in ROLES.items():
            if username == "party":
                continue
            person = add_person(None, username, username.capitalize(), f"{username}@test.invalid", [role])
            person.set_password(PASSWORD)
            person.save()
        for name, members in {"Index committee": ("member1", "member2", "member3"), "Other": ("outsider",)}.items():
            committee = committees.save_committee(self.admin, None, name=name, quorum=min(2, len(members)))
            for member in members:
                committees.add_seat(self.admin, committee, getattr(self, member), date(2000, 1, 1))

    def appoint(self, index=None):
        """The selection party."""
        party = add_person(None, "party", "Oakum Research", "party@test.invalid", [ROLES["party"]])
        return appointing.appoint(self.admin, index or self.index, party)

    def open_market(self):
        self.add_people()
        listings = [f"{code},{name},USD,XNYS,US,Z{code}" for code, name in NAMES.items()]
        self.load("securities", "security,name,currency,exchange,country,ticker", *listings)
        counts = [f"2023-12-01,{code},{count:.0f}" for code, count in SHARES.items()]
        self.load("research", "date,security,shares_outstanding", *counts)
        self._deliver(Calendar().between(date(2023, 12, 1), LAUNCHED).tolist())
        self.work()

    def _deliver(self, days):
        quoted = {code: price for code, price in self.prices.items() if price is not None}
        rows = [f"{day},{code},{price},1000000" for day in days for code, price in quoted.items()]
        self.load("prices", "date,security,close,volume", *rows, name=f"prices-{days[-1]}.csv")

    def load(self, kind, *lines, name=None):
        sources.keep(io.BytesIO(content := "\n".join(lines).encode()))
        return imports.store(None, imports.checked(read_bytes(name or f"{kind}.csv", content, kind)), ReadOptions())

    def launch(self, rulebook=TRIO, slug="trio", candidates=(), start=START, until=None):
        index = setup.create_index(self.calculator1, slug, self.committee, rulebook, candidates)
        job = launch.start_proposal(self.calculator1, index, start, until)
        self.work()
        job.refresh_from_db()
        assert not job.error, job.error
        self.approve(self.proposal("launch"))
        index.refresh_from_db()
        assert index.status == "live", index.obstacle
        return index

    # Acting

    def vote(self, proposal, member, choice="approve", comment=""):
        proposal.refresh_from_db()
        return voting.cast_vote(getattr(self, member), proposal, proposal.revision.hash, choice, comment)

    def approve(self, proposal, members=("member1", "member2")):
        for member in members:
            self.vote(proposal, member)
        self.work()
        proposal.refresh_from_db()
        return proposal

    def action(self, ex_date, security, type, confirm=True, **terms):
        terms = {name: Decimal(str(value)) if name in ("amount", "price") else value for name, value in terms.items()}
        terms |= {"ex_date": date.fromisoformat(ex_date), "security": security, "type": type}
        version = actions.enter(self.calculator1, terms)
        if confirm:
            actions.confirm(self.calculator2, [version])
            self.work()
        version.refresh_from_db()
        return version

    def sign(self, username="calculator2"):
        """All that awaits a second person, of which there must be some."""
        awaiting = list(ChangeRequest.objects.open().order_by("pk"))
        assert awaiting
        for request in awaiting:
            signatures.sign(getattr(self, username), request)
        self.work()

    @contextmanager
    def signed(self, username="calculator2"):
        """Whatever is asked for within is then signed, bar corporate actions."""
        before = ChangeRequest.objects.order_by("pk").values_list("pk", flat=True).last() or 0
        yield
        for request in (
            ChangeRequest.objects.open().filter(pk__gt=before).exclude(kind="corporate_action").order_by("pk")
        ):
            signatures.sign(getattr(self, username), request)

    def close_exchange(self, exchange, day, closed=True):
        with self.signed():
            reference.set_closure(self.calculator1, exchange, date.fromisoformat(str(day)), closed, "A storm.")

    def disrupt(self, scope, target, first_day):
        with self.signed():
            disruptions.declare(
                self.calculator1, scope, target, date.fromisoformat(str(first_day)), "Trading is halted."
            )
        return Disruption.objects.latest("batch")

    def end_disruption(self, declared, last_day):
        with self.signed():
            disruptions.end(self.calculator1, declared, date.fromisoformat(str(last_day)), "It trades again.")

    def as_upgraded(self):
        """Second signatures are off, as in an installation from before them. `verify` rightly reports the deletion."""
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET LOCAL session_replication_role = replica; DELETE FROM signatures_requirement")

    def browser(self, username=None):
        client = Client()
        if username:
            client.force_login(getattr(self, username))
        return client

    def api(self, username):
        return Client(headers={"Authorization": f"Bearer {issue_token(None, getattr(self, username), 'test')[1]}"})

    # Looking

    @property
    def committee(self):
        return Committee.objects.get(name="Index committee")

    @property
    def index(self):
        """The one made last."""
        return Index.objects.filter(parent=None).latest("pk")

    def proposal(self, kind=None):
        """The one made last."""
        return Proposal.objects.filter(**({"kind": kind} if kind else {})).latest("pk")

    def levels(self, variant="PR", index=None):
        """Those that stand, by day."""
        standing = Close.objects.standing().filter(index=index or self.index)
        levels = Level.objects.filter(close__in=standing, variant=variant).order_by("close__date")
        return {str(day): f"{level:f}" for day, level in levels.values_list("close__date", "level")}

    def level(self, day, variant="PR"):
        return self.levels(variant).get(day)

    def pack(self, index=None):
        """Makes an evidence pack of all its days, and gives the file."""
        make_pack(self.auditor, lambda share: None, (index or self.index).pk, str(date.min), str(date.max))
        return Path(default_storage.path(sources.path_of(Pack.objects.latest("pk").sha256)))

    def holdings(self):
        """After the latest close and any rebalance at it."""
        return list(stock_state(self.index.head, after=True).securities)
