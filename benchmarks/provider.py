"""A provider's indices, launched through the ordinary services, with the last close still to be calculated."""

import io
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import polars as pl

from benchmarks import markets
from calculations.calendars import Calendar
from calculations.tables import ReadOptions, read_bytes
from indexadmin.accounts.models import User
from indexadmin.accounts.services import add_person
from indexadmin.core import clock, queue
from indexadmin.core.transactions import change
from indexadmin.governance import committees, voting
from indexadmin.governance.models import Proposal
from indexadmin.indices import setup
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.running import daily
from indexadmin.market import imports, sources

MEMBERS = 100
STOCKS = 1000
YEAR = 252
_PEOPLE = {"admin": "administrator", "calculator": "calculator", "auditor": "auditor"}
_RULEBOOK = """
name = "Fictional index {number}"
currency = "USD"
calendar = "weekdays"
start = {start}
base_level = 1000
variants = ["PR", "NTR", "GTR"]
calculation = {{ formula = "{formula}", decimals = {{ level = 4 }} }}
operations = {{ close_at = 00:00:00, close_next_day = true, intraday = {{ opens = 00:00:00, closes = 23:59:00 }} }}

[[reviews]]
months = [{month}]
effective = "third friday"
"""


@dataclass(frozen=True)
class Provider:
    """Twenty years of fictional data that end on the last day that is due."""

    frames: markets.Frames
    days: list[date]

    @classmethod
    def up_to_now(cls) -> "Provider":
        last = Calendar().shift(Calendar().on_or_before(datetime.now(UTC).date()), -1)
        days = Calendar().between(Calendar().shift(last, 1 - markets.DAYS), last)
        frames = markets.with_dividends(STOCKS)
        moved = dict(zip(frames["fx"]["date"].unique().sort(), days.tolist(), strict=True))
        dated = {kind: frame.with_columns(pl.col(pl.Date).replace_strict(moved)) for kind, frame in frames.items()}
        return cls(dated, days.tolist())

    def deliver(self, first: date, last: date) -> None:
        for kind in ("fx", "prices", "actions"):
            frame = self.frames[kind]
            _store(kind, frame.filter(pl.col("ex_date" if kind == "actions" else "date").is_between(first, last)))

    def launch(self, count: int, days_ago: int = 1) -> None:
        """Their review is too far off to fall within the days that follow."""
        launched = self.days[-1 - days_ago]
        with queue.paused(), clock.pretending(datetime.combine(launched, time(23), UTC)), change():
            for name, role in (_PEOPLE | {f"member{number}": "member" for number in (1, 2, 3)}).items():
                add_person(None, name, name, "", [role])
            people = User.objects.in_bulk(field_name="username")
            committee = committees.save_committee(people["admin"], None, name="Fictional committee", quorum=1)
            for number in (1, 2, 3):
                committees.add_seat(people["admin"], committee, people[f"member{number}"], launched)
            _store("securities", self.frames["securities"])
            self.deliver(self.days[-9 - days_ago], launched)
        random = np.random.default_rng(4)
        month = (self.days[-2] + timedelta(100)).month
        for number in range(count):
            text = _RULEBOOK.format(
                number=number, start=launched, month=month, formula=("divisor", "shares")[number % 2]
            )
            pool = random.choice(self.frames["securities"]["security"].to_numpy(), MEMBERS, replace=False).tolist()
            with queue.paused(), clock.pretending(datetime.combine(launched, time(23), UTC)), change():
                index = setup.create_index(people["calculator"], f"index-{number}", committee, text, pool)
                launch.propose_launch(people["calculator"], lambda share: None, index.pk, text, None)
                proposal = Proposal.objects.get(index=index.slug)
                for member in ("member1", "member2"):
                    voting.cast_vote(people[member], proposal, proposal.revision.hash, "approve")
                daily.run(index)


def _store(kind: str, frame: pl.DataFrame) -> None:
    sources.keep(io.BytesIO(content := frame.write_csv().encode()))
    with queue.paused():
        imports.store(None, read_bytes(f"{kind}.csv", content, kind), ReadOptions())
