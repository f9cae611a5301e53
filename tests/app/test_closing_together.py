"""Indices that are due together are closed in one transaction, with the results of closing each alone."""

from contextlib import closing
from datetime import date

import psycopg
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from indexadmin.audit.models import Event
from indexadmin.core.transactions import rehearsal
from indexadmin.governance.models import Proposal
from indexadmin.indices import tasks
from indexadmin.indices.ledger.family import lock_name
from indexadmin.indices.models import Close, Index, IntradayLevel, Level, Opening
from indexadmin.indices.running import daily, intraday, together
from indexadmin.market import actions
from indexadmin.market.models import Batch
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Outbox
from indexadmin.publication.tasks import queue_publications
from tests.app.world import HEAD, TRIO, World

DAY = "2024-01-10"
HOURS = "[operations.intraday]\nopens = 09:00:00\ncloses = 17:00:00\n"
SLUGS = {"ab", "bc", "de", "trio"}


def build(world):
    """Three hold the stocks that they are named for. Trio holds A, B and C, and selects on the day to be closed."""
    world.open_market()
    for slug in ("ab", "bc", "de"):
        world.launch(HEAD.replace("Trio", slug) + HOURS, slug, list(slug.upper()))
    world.launch(TRIO)
    world.close("2024-01-08", A=101, B=51, D=10.1)
    world.close("2024-01-09", A=102, B=52, D=10.2)


@pytest.fixture
def four(databases):
    with World.from_template(databases, "four indices", build) as world:
        world.at(DAY)
        yield world


@pytest.fixture
def alone(monkeypatch):
    """The slugs of those that have a run of their own."""
    slugs, run = [], daily.run
    monkeypatch.setattr(daily, "run", lambda index, through=None: (slugs.append(index.slug), run(index, through)))
    return slugs


def deliver(world, **moves):
    closes = {"A": 103, "B": 53, "C": 20.5, "D": 10.3, "E": 41} | moves
    world.at(DAY, 23, 30)
    world.load("prices", "date,security,close", *(f"{DAY},{code},{close}" for code, close in closes.items()))
    world.tasks.clear()


def keys(*slugs):
    return list(Index.objects.filter(slug__in=slugs or SLUGS).order_by("pk").values_list("pk", flat=True))


def statuses():
    return dict(Close.objects.filter(date=DAY).values_list("index__slug", "status"))


def results(after):
    """Index by index, and without the keys of new rows, which a rollback doesn't give back."""
    events = Event.objects.filter(sequence__gt=after).order_by("index", "sequence")
    closes, levels = Close.objects.order_by("index", "pk"), Level.objects.order_by("close__index", "pk")
    return {
        "closes": list(closes.values_list("index", "date", "status", "text", "findings", "flag")),
        "runs": list(closes.values_list("run__batch", "run__pool_mark", "rulebook")),
        "levels": list(levels.values_list("variant", "level", "unrounded", "divisor", "change")),
        "openings": list(Opening.objects.order_by("index").values_list("day", "text", "opens_at")),
        "indices": list(
            Index.objects.order_by("pk").values_list(
                "head__date", "latest__date", "held", "obstacle", "due_at", "seen_batch", "queued_at"
            )
        ),
        "proposals": list(Proposal.objects.order_by("pk").values_list("index", "state", "current__text")),
        "events": [(one.action, one.index, one.details.get("after"), one.details.get("state")) for one in events],
        "news": list(Outbox.objects.order_by("pk").values_list("pk", "done_on")),
    }


def test_a_group_gives_what_closing_one_by_one_gives(four, monkeypatch):
    four.action(DAY, "B", "cash_dividend", amount=1)
    four.action("2024-01-11", "C", "split", ratio="2")
    deliver(four, D=31)
    last = Event.objects.latest("sequence").sequence
    with rehearsal():
        logged = []
        monkeypatch.setattr("indexadmin.audit.log.before_commit", lambda append, event: logged.append(append([event])))
        for index in Index.objects.order_by("pk"):
            daily.run(index)
        monkeypatch.undo()
        expected = results(last)
    together.run(keys())
    assert results(last) == expected
    assert statuses() == {"ab": "published", "bc": "published", "de": "held", "trio": "published"}
    assert len(logged) >= len(SLUGS)
    assert verify_everything().differences == []


@pytest.mark.parametrize(("stage", "closes"), [("THE_NEXT_DAY", False), ("AFTER_THE_DAYS", True)])
def test_one_that_fails_is_rolled_back_and_fails_alone(four, monkeypatch, stage, closes):
    """A close that was stored before the fault stands, with its event. What followed it is done by the next run."""

    def fail(turn):
        if turn.part.slug == "bc":
            Index.objects.filter(slug="bc").update(obstacle="half written")
            connection.cursor().execute("SELECT 1 / 0")

    monkeypatch.setattr(daily, stage, (fail, *getattr(daily, stage)))
    deliver(four)
    with pytest.raises(Exception, match="division by zero"):
        four.beat()
    assert statuses() == dict.fromkeys(SLUGS if closes else SLUGS - {"bc"}, "published")
    assert Event.objects.filter(index="bc", summary__contains=DAY).count() == closes
    assert not Index.objects.exclude(obstacle="").exists()
    monkeypatch.undo()
    four.at(DAY, 23, 40)
    four.beat()
    assert statuses() == dict.fromkeys(SLUGS, "published")
    assert Event.objects.filter(index="bc", summary__contains=DAY).count() == 1
    assert {str(one.day) for one in Opening.objects.all()} == {"2024-01-11"}
    assert verify_everything().differences == []


def test_one_that_is_refused_is_blocked_by_a_run_of_its_own(four, alone):
    four.action(DAY, "E", "cash_dividend", amount=1, currency="CHF")
    alone.clear()
    deliver(four)
    four.beat()
    assert (statuses(), alone) == (dict.fromkeys(SLUGS - {"de"}, "published"), ["de"])
    assert "no FX rate from CHF" in Index.objects.get(is_blocked=True, slug="de").obstacle


@pytest.mark.parametrize("moved_away", [False, True])
def test_an_action_that_is_confirmed_while_a_group_runs_still_holds_its_day(four, monkeypatch, moved_away):
    """It no longer awaits anyone, but is not in the batches that the group reads."""
    version = four.action(DAY, "E", "cash_dividend", confirm=moved_away, amount=1)
    if moved_away:
        version = actions.enter(four.calculator1, version.terms | {"ex_date": date(2024, 1, 12)}, amends=version.action)
    deliver(four)
    with monkeypatch.context() as patched:
        patched.setattr(together, "_read_ahead", lambda _: actions.confirm(four.calculator2, [version]))
        together.run(keys())
    assert statuses() == dict.fromkeys(SLUGS, "published") | {"de": "held"}
    four.work()
    close = Close.objects.standing().get(index__slug="de", date=DAY)
    assert close.run.batch == Batch.latest() and not Proposal.objects.filter(index="de", kind="restatement").exists()


@pytest.mark.parametrize("locked", ["index", "row"])
def test_a_group_goes_on_without_one_that_it_would_have_to_wait_for(four, locked):
    deliver(four)
    (key,) = keys("bc")
    with closing(psycopg.connect(**connection.get_connection_params())) as other:
        if locked == "index":
            other.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [lock_name(key)])
        else:
            other.execute("SELECT FROM indices_index WHERE id = %s FOR NO KEY UPDATE", [key])
        together.run(keys())
        assert statuses() == dict.fromkeys(SLUGS - {"bc"}, "published")
    four.work()
    assert statuses() == dict.fromkeys(SLUGS, "published")


def test_a_group_that_cannot_commit_stores_nothing_and_each_is_run_alone(four, monkeypatch, alone):
    deliver(four)
    with monkeypatch.context() as patched:
        patched.setattr("indexadmin.audit.log.anchor", lambda _: 1 / 0)
        together.run(keys())
    assert statuses() == {}
    four.work()
    assert (statuses(), set(alone)) == (dict.fromkeys(SLUGS, "published"), SLUGS)


def test_the_indices_of_a_group_that_was_killed_are_queued_again_one_by_one(four, alone):
    deliver(four)
    tasks.queue_due_indices()
    four.tasks.clear()
    four.at(DAY, 23, 40)
    four.beat()
    assert (statuses(), set(alone)) == (dict.fromkeys(SLUGS, "published"), SLUGS)


def test_a_slow_group_commits_what_it_has_and_shares_out_the_rest(four, monkeypatch):
    monkeypatch.setattr(together, "PATIENCE_SECONDS", 0)
    deliver(four)
    together.run(keys())
    assert statuses() == {"ab": "published"}
    four.work()
    assert statuses() == dict.fromkeys(SLUGS, "published")
    assert {str(one.day) for one in Opening.objects.all()} == {"2024-01-11"}
    assert Proposal.objects.filter(index="trio", state="open").count() == 1


def test_a_further_index_in_a_group_takes_no_statement_but_its_savepoints_and_the_chain_is_locked_once(four):
    def queries(*slugs):
        with CaptureQueriesContext(connection) as captured, rehearsal():
            together.run(keys(*slugs))
        return [one["sql"] for one in captured if "SAVEPOINT" not in one["sql"]]

    deliver(four)
    queries("ab", "bc", "de")
    one, three = queries("ab"), queries("ab", "bc", "de")
    assert len(three) == len(one)
    with CaptureQueriesContext(connection) as captured:
        together.run(keys())
    assert sum("audit chain" in one["sql"] for one in captured) == 1


def test_files_give_way_to_closes_that_wait_but_not_for_long(four, monkeypatch):
    monkeypatch.setattr(together, "MOST", 2)
    deliver(four)
    Index.objects.filter(pk__in=keys("ab", "bc", "de")).update(queued_at=f"{DAY} 23:30Z", due_at=f"{DAY} 23:29Z")
    queue_publications()
    assert not four.tasks
    four.at(DAY, 23, 35)
    queue_publications()
    assert [list(arguments) for _, arguments in four.tasks] == [keys("trio")]


@pytest.fixture
def woken(monkeypatch):
    slugs = set()
    watched = (lambda turn: slugs.add(turn.part.slug), *daily.BEFORE_THE_DAYS)
    monkeypatch.setattr(daily, "BEFORE_THE_DAYS", watched)
    return slugs


@pytest.mark.parametrize(
    ("kind", "lines", "concerned"),
    [
        ("prices", ["date,security,close", f"{DAY},A,103"], {"ab", "trio"}),
        ("prices", ["date,security,close", f"{DAY},C,21", f"{DAY},E,41"], {"bc", "de", "trio"}),
        ("prices", ["date,security,close", "2024-01-09,D,10.25"], {"de"}),
        ("prices", ["date,security,close", "2023-12-04,D,10.25"], SLUGS),
        ("research", ["date,security,shares_outstanding", f"{DAY},A,6000000"], set()),
        ("series", ["date,series,value", f"{DAY},Fictional rate,1"], set()),
        ("fx", ["date,base,quote,rate", f"{DAY},EUR,USD,1.1"], set()),
        ("fx", ["date,base,quote,rate", "2024-01-09,EUR,USD,1.1", f"{DAY},EUR,USD,1.1"], SLUGS),
        ("rates", ["date,currency,rate", f"{DAY},USD,0.05"], set()),
        ("rates", ["date,currency,rate", "2024-01-09,USD,0.05"], SLUGS),
        ("securities", ["security,currency,exchange,country", "F,USD,XNYS,US"], SLUGS),
    ],
)
def test_a_batch_wakes_those_that_it_concerns_and_all_have_then_seen_it(four, woken, kind, lines, concerned):
    four.load(kind, *lines)
    four.work()
    assert woken == concerned
    assert set(Index.objects.values_list("seen_batch", "queued_at")) == {(Batch.latest(), None)}


def test_an_action_wakes_the_holders_of_both_its_securities_as_does_a_price_of_either(four, woken):
    four.action("2024-01-15", "A", "acquisition", other="E", ratio="2")
    assert woken == {"ab", "de", "trio"}
    woken.clear()
    four.load("prices", "date,security,close", f"{DAY},E,41")
    four.work()
    assert woken == {"ab", "de", "trio"}


def test_the_last_price_of_one_that_has_left_is_still_corrected(four):
    four.action(DAY, "D", "delisting")
    deliver(four)
    four.beat()
    assert Index.objects.get(slug="de").held == ["E"]
    four.load("prices", "date,security,close", "2024-01-09,D,10.5")
    four.work()
    assert four.proposal("restatement").index == "de"


def test_any_batch_wakes_one_with_a_proposal_in_progress_or_a_held_level(four, woken):
    four.load("research", "date,security,shares_outstanding", "2024-01-09,A,9000000")
    deliver(four, D=31)
    four.beat()
    assert four.proposal("rebalance").state == "open"
    woken.clear()
    four.load("series", "date,series,value", f"{DAY},Fictional rate,1")
    four.work()
    assert woken == {"de", "trio"}


def test_an_intraday_round_is_shared_out(four, monkeypatch):
    monkeypatch.setattr(intraday, "SHARE", 1)
    tasks.calculate_intraday()
    assert (IntradayLevel.objects.count(), len(four.tasks)) == (1, 2)
    four.work()
    assert sorted(IntradayLevel.objects.values_list("index", flat=True)) == keys("ab", "bc", "de")


def test_the_disruption_of_one_index_leaves_the_others_of_its_group_their_prices(four):
    four.disrupt("index", "ab", DAY)
    deliver(four)
    together.run(keys())
    ab, bc = (Index.objects.get(slug=slug) for slug in ("ab", "bc"))
    assert ab.head.flag and ab.head.state.levels[0] == Close.objects.on(ab, "2024-01-09").state.levels[0]
    assert not bc.head.flag and bc.head.state.levels[0] > Close.objects.on(bc, "2024-01-09").state.levels[0]
    assert verify_everything().differences == []


@pytest.mark.parametrize(("count", "sizes"), [(60, [25, 25, 10]), (410, [*[50] * 8, 10])])
def test_a_long_queue_has_larger_groups(monkeypatch, count, sizes):
    groups = []
    monkeypatch.setattr(together, "enqueue", lambda task, *keys: groups.append(keys))
    together.queue(range(count))
    assert ([len(one) for one in groups], sum(groups, ())) == (sizes, tuple(range(count)))
