"""Seeded random kills while an index is run week by week. `make kill-run` is the long form."""

import os
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from unittest.mock import patch

import pytest
from django.db import connection, connections

from calculations import Market, backtest
from calculations.calendars import Calendar
from calculations.rulebook.reading import parse_rulebook
from indexadmin.core.backups import back_up
from indexadmin.governance.models import Proposal, Vote
from indexadmin.home import Home
from indexadmin.market.models import Batch
from tests.app.processes.harness import CHILD_SETTINGS, Site, eventually, kill, role_of
from tests.app.processes.office import Office
from tests.app.test_live_cases import expected_levels, stored_levels
from tests.app.world import LAUNCHED, PRICES, SHARES, TRIO

pytestmark = pytest.mark.slow

KILLS, WEEKS, SEED = (
    int(os.environ.get(f"KILL_RUN_{name}", usual)) for name, usual in {"KILLS": 7, "WEEKS": 3, "SEED": 1}.items()
)
VICTIMS = ("worker child", "worker", "postgres", "broker", "web", "beat", "supervisor")
HEADER = "date,security,close\n"


def weekly_prices(chance):
    """By Friday. The moves are too small for any check to hold a level."""
    prices, weeks = dict(PRICES), {}
    for week in range(1, WEEKS + 1):
        friday = LAUNCHED + timedelta(weeks=week)
        weeks[friday] = ""
        for day in Calendar("XNYS").between(friday - timedelta(4), friday).tolist():
            prices = {code: round(price * chance.uniform(0.97, 1.031), 4) for code, price in prices.items()}
            weeks[friday] += "".join(f"{day},{code},{price}\n" for code, price in prices.items())
    return weeks


def undisturbed(folder, weeks):
    days = Calendar().between(date(2023, 12, 1), LAUNCHED).tolist()
    earlier = "".join(f"{day},{code},{price}\n" for day in days for code, price in PRICES.items())
    tables = {
        "securities": "security,currency,exchange,country\n" + "".join(f"{code},USD,XNYS,US\n" for code in PRICES),
        "research": "date,security,shares_outstanding\n"
        + "".join(f"2023-12-01,{code},{count:.0f}\n" for code, count in SHARES.items()),
        "prices": HEADER + earlier + "".join(weeks.values()),
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return backtest(parse_rulebook(TRIO), Market.from_folder(folder))


@contextmanager
def looking_into(site):
    connections.close_all()
    with patch.dict(connection.settings_dict, HOST=str(site.home.sockets / "postgres"), NAME="indexadmin"):
        yield
        connections.close_all()


def strike(site, victim):
    """kill -9. The supervisor is started again, as systemd would; all else is left to the supervisor."""
    found = eventually(lambda: site.running(victim), f"a {victim} to kill")
    kill(found)
    if victim == "supervisor":
        site.serve()


def test_random_kills_leave_the_levels_of_an_undisturbed_run(live, tmp_path):
    chance = random.Random(SEED)
    weeks = weekly_prices(chance)
    # Each kind in turn, so that a short run meets them all. A week has three moments at which one can fall.
    victims = [one for _ in range(KILLS) for one in chance.sample(VICTIMS, len(VICTIMS))][:KILLS]
    moments = [(friday, step) for friday in weeks for step in ("import", "close", "vote")]
    plan = dict(zip(sorted(chance.sample(moments, KILLS)), victims, strict=True))
    struck = Counter()

    def maybe_kill(*moment):
        if victim := plan.get(moment):
            time.sleep(chance.uniform(0, 1.5 if moment[1] == "close" else 0.15))
            strike(site, victim)
            struck[victim] += 1

    with Site(**CHILD_SETTINGS) as site, ThreadPoolExecutor() as threads:
        office, votes = Office(site), []
        back_up(tmp_path / "launched.tar", Home.current())
        site.run("restore", tmp_path / "launched.tar")
        site.at(datetime(2024, 1, 6, tzinfo=UTC))
        site.serve()
        for friday, rows in weeks.items():
            job = office.start_import(office.upload("prices", HEADER + rows))
            maybe_kill(friday, "import")
            office.until_done(job)
            site.at(datetime(friday.year, friday.month, friday.day, 23, 5, tzinfo=UTC))
            maybe_kill(friday, "close")
            office.until_published(friday)
            voting = threads.submit(office.approve_what_is_open)
            maybe_kill(friday, "vote")
            votes += voting.result()

        eventually(lambda: office.get("indices/") and site.fetch("/health").status == 200)
        history = undisturbed(tmp_path, weeks)
        with looking_into(site):
            assert stored_levels(live.index) == expected_levels(history)
            assert (
                sorted(Vote.objects.filter(revision__proposal__kind="rebalance").values_list("pk", flat=True)) == votes
            )
            assert Batch.objects.filter(source="prices.csv").count() == WEEKS
            applied = Proposal.objects.filter(kind="rebalance", state="applied").count()
        assert applied == history.compositions["effective_date"].n_unique() - 1 > 0
        assert site.run("verify").stdout.startswith("Verified.")
        assert site.server.terminate() == 0
        assert [role_of(process) for process in site.processes()] == []
    assert struck.total() == KILLS
    print(f"\n{dict(struck)}: {len(history.levels)} levels, {applied} rebalances and {len(votes)} votes as undisturbed")
