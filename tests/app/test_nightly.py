"""The nightly verification: what is new that night, and all that is old within a month."""

import json
from dataclasses import replace
from datetime import date, timedelta
from unittest.mock import patch

import pytest
from django.core import mail
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from calculations.archive.stepping import Stepper
from indexadmin.audit import log
from indexadmin.indices.models import Close
from indexadmin.oversight import nightly, verifying
from indexadmin.oversight.models import Verification
from indexadmin.oversight.nightly import marks
from tests.app.access.furnishing import Api
from tests.app.seals.meddling import tamper, undone
from tests.app.world import World

FIRST = date(2024, 1, 9)
NEW, OLD = "date = '2024-01-09'", "date = '2024-01-03'"


def night(world, day):
    """Gives the runs of the store and of the index."""
    world.at(day, 3)
    world.tasks.append(("indexadmin.oversight.tasks.verify_nightly", ()))
    world.work()
    runs = Verification.objects.filter(asked_by=None, at__date=day)
    return runs.filter(index=None).latest("pk"), runs.filter(index=world.index).latest("pk")


def said(runs):
    return " ".join(one for run in runs for one in run.differences)


def one_clean_night(world):
    world.open_market()
    world.launch()
    world.close("2024-01-08", A=101)
    assert not said(night(world, FIRST))
    world.close("2024-01-09", B=51)


@pytest.fixture
def verified(databases):
    """With one close since its first night."""
    with World.from_template(databases, "one clean night", one_clean_night) as world:
        world.prices |= {"A": 101, "B": 51}
        world._priced_until = FIRST
        yield world


@pytest.fixture
def no_turn():
    """The old has its turn on none of these nights, so only the check of the new can find anything."""
    with patch.object(nightly, "TURNS", 500_000):
        yield


def of_levels(where):
    return f"close_id IN (SELECT id FROM indices_close WHERE {where})"


@pytest.mark.slow
def test_a_change_to_something_new_is_found_that_night(verified, no_turn):
    last = "(SELECT max(sequence) FROM audit_event)"
    for statement, words in {
        f"UPDATE indices_level SET level = 1 WHERE {of_levels(NEW)}": "but replays as",
        f"DELETE FROM indices_level WHERE {of_levels(NEW)}": "logged as published, but gone",
        f"UPDATE indices_close SET flag = 'x' WHERE {NEW}": "was changed in flag",
        f"UPDATE market_price SET close = 3 WHERE security = 'E' AND {NEW}": "price of E 2024-01-09",
        f"UPDATE market_price SET batch = 999 WHERE security = 'E' AND {OLD}": "belongs to no batch",
        f"UPDATE audit_event SET summary = 'x' WHERE sequence = {last}": "was changed after it was logged",
        "UPDATE audit_seal SET key = 'x' WHERE id = (SELECT max(id) FROM audit_seal)": "not those that it logged",
        "INSERT INTO indices_licence (index_id, licensee_id, granted_at) VALUES (1, 1, now())": "added outside",
    }.items():
        with undone():
            tamper(statement)
            verified.at("2024-01-10", 3)
            nightly.run(verified.index if "indices_level" in statement else None)
            assert words in said([Verification.objects.latest("pk")]), statement


@pytest.mark.slow
def test_a_change_to_anything_old_is_found_within_a_month_though_nights_are_missed(verified):
    assert not said(night(verified, date(2024, 1, 10)))
    tamper(f"UPDATE market_price SET close = 3 WHERE security = 'E' AND {OLD}")
    tamper("UPDATE market_price SET batch = 0 WHERE security = 'D' AND date = '2024-01-04'")
    tamper(f"UPDATE indices_level SET level = 1 WHERE {of_levels(OLD)}")
    tamper("UPDATE governance_vote SET choice = 'reject' WHERE id = 1")
    tamper("UPDATE governance_committee SET name = name || 'x'")
    tamper("UPDATE audit_event SET summary = 'x' WHERE sequence = 7")
    tamper("DELETE FROM audit_event WHERE sequence = 10")
    tamper("UPDATE audit_seal SET key = 'x' WHERE \"table\" = 'governance_seat'")
    tamper("UPDATE market_batch SET sha256 = repeat('0', 64) WHERE kind = 'securities'")
    everything = set(verifying.verify_everything().differences)
    last, found = marks.last_clean(None)[0], []
    # A run that finds something has the next check everything, so each share is taken alone here.
    with patch.object(verifying, "_LINKS", 5):
        for nights in (1, 9, 10, 20, 28):
            day = date(2024, 1, 10) + timedelta(nights)
            share = nightly._share(last, day)
            found.append(set(verifying.verify_store(share).differences))
            if share.has_turn(verified.index.pk):
                verified.at(day, 3)
                nightly.run(verified.index)
                found[-1] |= set(Verification.objects.latest("pk").differences)
            last = replace(last, day=day)
    assert set().union(*found) == everything, set().union(*found) ^ everything
    assert len(everything) > 9 and all(one < everything for one in found)


def test_an_event_that_is_put_before_the_first_is_found_that_night(verified, no_turn):
    columns = "at, actor, action, summary, index, security, details_text, request_id, previous_hash, hash"
    tamper(f"INSERT INTO audit_event (sequence, {columns}) SELECT 0, {columns} FROM audit_event WHERE sequence = 1")
    share = nightly._share(marks.last_clean(None)[0], date(2024, 1, 10))
    found = ["Audit event 0 was added outside the application."]
    assert list(verifying._broken_links(share)) == found
    assert list(verifying._broken_links(nightly.EVERYTHING)) == found


@pytest.mark.parametrize("missed", [0, 1, 5, 27, 40])
def test_every_turn_comes_in_any_28_days(missed):
    last, turns = marks.Mark(date(2023, 1, 31), 1, "", FIRST), []
    while last.day < date(2023, 2, 28):
        day = last.day + timedelta(missed + 1)
        turns += nightly._share(last, day).due
        last = replace(last, day=day)
    assert set(turns) == set(range(28)) and (missed or len(turns) == 28)


def work_of(world, day):
    """The days that the index's run replays, its queries and the rows that they give, and the store's queries."""
    world.at(day, 3)
    rows = []

    def count(execute, statement, parameters, many, context):
        execute(statement, parameters, many, context)
        rows.append(max(context["cursor"].rowcount, 0))

    counting = patch.object(Stepper, "close", autospec=True, side_effect=Stepper.close)
    with counting as closed, connection.execute_wrapper(count):
        nightly.run(world.index)
    with CaptureQueriesContext(connection) as queries:
        nightly.run(None)
    assert not said(Verification.objects.all())
    return closed.call_count, len(rows), sum(rows), len(queries)


@pytest.mark.slow
def test_the_work_on_the_new_does_not_grow_with_the_history(verified, no_turn):
    night(verified, date(2024, 1, 10))
    verified.close("2024-01-10", A=102)
    verified.approve(verified.proposal("rebalance"))
    verified.close("2024-01-11", A=103)
    night(verified, date(2024, 1, 12))
    verified.close("2024-01-12", A=104)
    early = work_of(verified, date(2024, 1, 13))
    verified.close("2024-01-18", A=105)
    night(verified, date(2024, 1, 19))
    verified.close("2024-01-19", A=106)
    assert work_of(verified, date(2024, 1, 20)) == early and early[0] == 1


@pytest.mark.slow
def test_a_rebalance_and_a_restatement_replay_from_stored_states(verified, no_turn):
    verified.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    verified.close("2024-01-10", A=102)
    verified.approve(verified.proposal("rebalance"))
    verified.close("2024-01-16", A=103)
    night(verified, date(2024, 1, 17))
    verified.close("2024-01-17", A=104)
    assert "2 new levels replay, and its votes" in night(verified, date(2024, 1, 18))[1].summary
    verified.close("2024-01-18", D=11)
    assert night(verified, date(2024, 1, 19))[1].summary == "trio: 2 new levels replay."
    verified.action("2024-01-16", "A", "cash_dividend", amount=5)
    verified.approve(verified.proposal("restatement"))
    assert "6 new levels replay, and its votes" in night(verified, date(2024, 1, 20))[1].summary


@pytest.mark.slow
def test_levels_that_follow_from_a_forged_state_are_found_though_its_seal_was_made_to_fit(verified, no_turn):
    night(verified, date(2024, 1, 10))
    head = Close.objects.get(date=FIRST)
    state = head.details["state"]
    forged = head.details | {"state": state | {"divisors": [one * 1.001 for one in state["divisors"]]}}
    tamper("UPDATE indices_close SET text = %s WHERE id = %s", json.dumps(forged), head.pk)
    verified.close("2024-01-10", A=102)
    with patch("indexadmin.oversight.nightly.resuming.changed_rows", lambda rows: []):
        assert "level of trio on 2024-01-10" in said(night(verified, date(2024, 1, 11)))


@pytest.mark.slow
def test_a_difference_stays_reported_until_it_is_gone_whoever_found_it(verified, no_turn):
    tamper(f"UPDATE indices_level SET level = level + 1 WHERE {of_levels(OLD)}")
    assert not said(night(verified, date(2024, 1, 10)))
    verifying.keep(verifying.verify_everything(), "everything", verified.auditor)
    for day in (11, 12):
        assert all(run.differences for run in night(verified, date(2024, 1, day)))
    assert "Covered: Every vote and decision, and the levels from the launch. All of it" in mail.outbox[-1].body
    tamper(f"UPDATE indices_level SET level = level - 1 WHERE {of_levels(OLD)}")
    assert not said(night(verified, date(2024, 1, 13)))
    assert all("new since" in run.covered for run in night(verified, date(2024, 1, 14)))


def test_a_record_of_the_last_run_that_was_changed_is_a_difference(verified, no_turn):
    tamper(
        "UPDATE audit_event SET details_text = replace(details_text, '\"closes\":', '\"closes\":9') "
        "WHERE action = 'verification.run' AND index = 'trio'"
    )
    _, index = night(verified, date(2024, 1, 10))
    assert "can't be trusted" in said([index]) and "from the launch" in index.covered


def test_runs_that_are_forged_for_the_coming_nights_put_off_nothing(verified, no_turn):
    for day in (date(2024, 1, 10), date(2024, 1, 11)):
        verified.at(day, 3)
        mark = marks.Mark(day, *log.head(), checked_since=day)
        verifying.keep(verifying.Result([], "", "Forged", day), "the store", None, stopped_at=mark.to_json())
    assert night(verified, date(2024, 1, 10))[0].covered.startswith("The whole audit chain")
    verified.at("2024-01-11", 3)
    assert marks.waiting() == [0, verified.index.pk]


def test_a_run_says_what_it_covered_and_happens_once_a_night(verified, no_turn):
    store, index = night(verified, date(2024, 1, 10))
    assert night(verified, date(2024, 1, 10)) == (store, index)
    assert "new since audit event" in store.covered and "since the run of 2024-01-09" in index.covered
    assert store.checked_since == index.checked_since == FIRST
    page = verified.browser("auditor").get(index.get_absolute_url()).text
    assert index.covered in page and "All checked since" in page
    reply = Api(verified, "auditor").read(f"verifications/{store.pk}/")
    assert (reply["covered"], reply["checked_since"]) == (store.covered, "2024-01-09")


def test_the_command_has_a_progress_bar_on_a_terminal_only(verified, capsys):
    call_command("verify")
    piped = capsys.readouterr()
    with patch("sys.stderr.isatty", lambda: True):
        call_command("verify")
    shown = capsys.readouterr()
    assert (piped.err, shown.out) == ("", piped.out) and "Verifying:  50%" in shown.err
