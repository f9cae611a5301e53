"""Nobody moves a level alone: each way to try."""

from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection, transaction

from indexadmin.governance.models import Proposal
from indexadmin.market import known
from indexadmin.market.models import Batch, CorporateAction, Security, Upload
from indexadmin.signatures.models import ChangeRequest
from tests.app.access.furnishing import Api
from tests.app.signatures.asking import (
    ALWAYS_TWO,
    CLOSES,
    DAY,
    WAYS,
    answer,
    ask,
    close_the_day,
    drop,
    send,
)
from tests.app.test_arriving_files import FX, LISTING
from tests.app.test_market import PRICES, close_of
from tests.app.world import HEAD, TRIO
from tests.marks import slow_but


@pytest.mark.parametrize("way", [*WAYS, *ALWAYS_TWO])
def test_one_person_stores_nothing_until_another_signs(stocked, way):
    before = Batch.latest()
    reply = (WAYS | ALWAYS_TWO)[way](stocked)
    assert reply["awaits_second_person"] and Batch.latest() == before
    assert answer(stocked, "calculator1").status_code == 403
    assert stocked.browser("calculator2").get(ChangeRequest.objects.open().get().get_absolute_url()).status_code == 200
    assert Batch.latest() == before
    assert answer(stocked, "calculator2").status_code == 201
    assert Batch.latest() == before + 1
    assert answer(stocked, "calculator2").status_code == 409


@pytest.mark.parametrize("way", slow_but("a close", among=[*WAYS, *ALWAYS_TWO]))
def test_an_upgraded_installation_works_as_before(stocked, way):
    stocked.as_upgraded()
    before = Batch.latest()
    reply = (WAYS | ALWAYS_TWO)[way](stocked)
    assert (reply["awaits_second_person"], Batch.latest() - before) == ((True, 0) if way in ALWAYS_TWO else (False, 1))


def test_what_a_day_has_none_of_yet_needs_nobody_else(stocked):
    stocked.at(DAY, 22)
    for kind, *lines in [
        ("prices", *CLOSES),
        ("fx", FX, f"{DAY},EUR,USD,1.1", f"{DAY},GBP,USD,1.28"),
        ("rates", "date,currency,rate", f"{DAY},USD,0.05"),
        ("series", "date,series,value", f"{DAY},World,200"),
        ("research", "date,security,industry", "2023-12-01,A,Mining"),
        ("securities", LISTING, "F,Fir Oil,USD,XNYS,US"),
    ]:
        before = Batch.latest()
        assert not send(stocked, kind, *lines)["awaits_second_person"]
        assert Batch.latest() == before + 1
    assert not ChangeRequest.objects.open().exists()


def test_a_replaced_close_shows_its_effect_and_counts_once_signed(live):
    live.at(DAY, 22)
    live.load("prices", *CLOSES)
    send(live, "prices", PRICES, f"{DAY},A,109")
    request = Api(live, "member1").read(f"signatures/{ChangeRequest.objects.get().pk}/")
    assert request["lines"] == [{"what": f"Alder Works (A), {DAY}", "before": "close 101", "after": "close 109"}]
    assert request["effect"]["tables"][0]["rows"][0][2:] == [DAY, "PR", "1,005.00", "1,045.00"]
    assert close_of("A", DAY) == 101
    assert answer(live, "member1").status_code == 201
    close_the_day(live)
    assert live.level(DAY) == "1045.00"


def test_a_file_of_new_rows_and_replacements_does_not_hold_up_the_close(live):
    live.at(DAY, 22)
    assert send(live, "prices", *CLOSES, "2024-01-05,A,104")["awaits_second_person"]
    close_the_day(live)
    assert (live.level("2024-01-05"), live.level(DAY)) == ("1000.00", "1005.00")
    assert "1 row awaiting a second person" in Upload.objects.get().outcome
    page = live.browser("calculator2").get(ChangeRequest.objects.get().get_absolute_url()).text
    assert "2 published levels from 2024-01-05 would change" in page and "1,020.00" in page
    live.sign()
    assert live.proposal("restatement").state == "open"


@pytest.mark.parametrize(
    ("day", "before"), [("2024-01-12", "Open"), ("2024-01-13", "Closed"), ("2024-01-15", "Closed")]
)
def test_a_signer_sees_whether_the_day_of_a_closure_is_open_at_all(world, day, before):
    request = Api(world, "calculator2").read(ask(world, "closures/", exchange="XNYS", day=day)["url"])
    assert request["lines"][0]["before"] == f"{before}, as the calendar has it"


def test_the_watched_folder_waits_too_and_asks_once(world, tmp_path):
    drop(world, tmp_path, "prices-1.csv", PRICES, "2024-01-05,A,101")
    drop(world, tmp_path, "prices-2.csv", PRICES, "2024-01-05,B,50", "2024-01-05,A,101")
    assert (close_of("A", "2024-01-05"), ChangeRequest.objects.get().author) == (100, None)
    world.sign("calculator1")
    assert close_of("A", "2024-01-05") == 101


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "fields", "shown"),
    [
        ("disruptions/", {"security": "A", "first_day": DAY}, ["PR", "950.00", "975.00, flagged"]),
        ("countries/", {"country": "US", "date": DAY, "percent": "100"}, ["NTR", "966.92", "950.00"]),
        ("closures/", {"exchange": "XNYS", "day": DAY}, ["PR", "950.00", "No level"]),
    ],
)
def test_the_level_is_as_if_nobody_had_asked(world, route, fields, shown):
    world.launch(TRIO.replace('"GTR"', '"NTR"').replace('"weekdays"', '"XNYS"'))
    world.action(DAY, "A", "cash_dividend", amount=5)
    world.at(DAY, 22)
    world.load("prices", PRICES, f"{DAY},A,90", f"{DAY},B,50", f"{DAY},C,20")
    request = Api(world, "calculator2").read(ask(world, route, **fields)["url"])
    assert request["effect"]["tables"][0]["rows"][0][3:] == shown
    close_the_day(world)
    assert (world.level(DAY), world.level(DAY, "NTR")) == ("950.00", "966.92")


def test_no_row_hides_behind_the_first_fifty(world):
    days = known.current("prices", "security = 'A'").sort("date")["date"]
    send(world, "prices", PRICES, *(f"{day},{code},77" for day in days for code in "ABC"), "2024-01-05,E,4321")
    request = Api(world, "calculator2").read(f"signatures/{ChangeRequest.objects.get().pk}/")
    assert request["lines"][-1]["what"] == f"And {3 * len(days) - 49} more"
    assert request["effect"]["tables"][-1]["rows"][-1][1:5] == ["E", "2024-01-05", "40.0", "4321.0"]


@pytest.mark.slow
@pytest.mark.parametrize(("maintenance", "waits"), [('[maintenance]\nlist_changes = "swap"', True), ("", False)])
def test_a_list_waits_unless_the_committee_votes_on_it(world, maintenance, waits):
    world.load("members", "date,security", *(f"2024-01-02,{code}" for code in "AB"))
    world.launch(f'{HEAD}[selection]\nsource = "members"\n[weighting]\nscheme = "equal"\n{maintenance}')
    lines = ("date,security", f"{DAY},A", f"{DAY},E")
    assert send(world, "members", *lines)["awaits_second_person"] == waits
    if waits:
        (line,) = Api(world, "member1").read(f"signatures/{ChangeRequest.objects.get().pk}/")["lines"]
        assert (line["before"], line["after"]) == ("Leaving: Birch Foods", "Joining: Elm Motors")
    world.close("2024-01-09", A=102)
    assert (world.holdings(), Proposal.objects.filter(kind="rebalance").exists()) == (["A", "B"], not waits)


def test_a_member_learns_nothing_of_a_file_without_actions(world):
    send(world, "prices", *CLOSES)
    assert world.browser("member1").get(f"/uploads/{Upload.objects.get().pk}/confirmation/").status_code == 403


def test_what_awaited_confirmation_at_the_upgrade_can_be_signed(world):
    for way in ("an override", "a file of actions"):
        ALWAYS_TWO[way](world)
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica; DELETE FROM signatures_changerequest")
    import_module("indexadmin.market.migrations.0004_second_signatures").ask_for_what_awaits(apps, None)
    assert answer(world, "calculator1").status_code == 403
    world.sign()
    assert (CorporateAction.objects.get().in_force, known.current("overrides")["close"].item()) == (True, 101)


def add_security(world, code, **terms):
    listing = {"name": "Fir Oil", "currency": "USD", "exchange": "XNYS", "country": "US", "type": "common"}
    return Api(world, "calculator1").do("securities/", listing | terms, code=code)


def send_security(world, row):
    return send(world, "securities", f"{LISTING},ticker,listed", row)


@pytest.mark.parametrize(
    "way",
    [
        lambda world: add_security(world, "ZA"),
        lambda world: add_security(world, "F", ticker="ZA.N", exchange="XNAS"),
        lambda world: send_security(world, f"F,Fir Oil,USD,XNYS,US,ZA,{DAY}"),
    ],
    ids=["as its id", "with a suffix", "as a later listing"],
)
def test_a_new_security_that_would_get_a_members_rows_waits(live, way):
    reply = way(live)
    assert (reply["awaits_second_person"], Security.objects.count()) == (True, 5)
    page = live.browser("member1").get(ChangeRequest.objects.get().get_absolute_url())
    assert "Files that mean Alder Works (A) could then be read as" in page.text
    assert (answer(live, "member1").status_code, Security.objects.count()) == (201, 6)


def test_one_that_shares_a_ticker_across_exchanges_or_takes_a_non_members_does_not(live):
    replies = [
        add_security(live, "F", ticker="ZA", exchange="XNAS"),
        send_security(live, f"G,Gum,USD,XNYS,US,ZE,{DAY}"),
    ]
    assert ([one["awaits_second_person"] for one in replies], Security.objects.count()) == ([False, False], 7)
