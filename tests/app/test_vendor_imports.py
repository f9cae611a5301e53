"""What the reader finds in a vendor's file reaches the store, by every way in."""

import os

from django.core import mail
from django.test import Client

from calculations.tables import ReadOptions
from indexadmin.market import actions, imports, known, watched
from indexadmin.market.models import ActionVersion, Batch, CorporateAction, SavedMapping, Upload
from tests.app.test_market import PRICES, close_of, imported, previewed

WITH_EVENTS = (f"{PRICES},split,dividend", "2024-01-08,A,100,1,0", "2024-01-09,A,50,2,0", "2024-01-09,B,49,1,1.5")
ACTIONS = "ex_date,security,type,ratio,amount,status"


def stored():
    found = CorporateAction.objects.filter(ex_date="2024-01-09").order_by("security", "pk")
    return list(found.values_list("security", "type", "status"))


def test_the_actions_in_uploaded_prices_await_a_second_calculator_and_come_once(world):
    world.load("actions", ACTIONS, "2024-01-09,A,stock_dividend,1,,")
    upload = previewed(world, "prices", *WITH_EVENTS)
    assert "Its splits and dividends: 1 new" in " ".join(upload.preview["notes"])
    assert not imported(world, upload)
    assert stored() == [("A", "stock_dividend", "confirmed"), ("B", "cash_dividend", "awaiting")]
    assert not imported(world, previewed(world, "prices", *WITH_EVENTS, "2024-01-10,A,51,1,0"))
    assert len(stored()) == 2


def test_an_action_that_prices_gave_is_not_added_again_under_another_type(world):
    world.load("prices", *WITH_EVENTS)
    upload = previewed(world, "actions", ACTIONS, "2024-01-09,A,stock_dividend,1,,", "2024-01-09,B,cash_dividend,,1.6,")
    assert upload.preview["counts"] == {"new": 0, "changed": 1, "unchanged": 0}
    assert "row 2 was left out" in upload.preview["warnings"][0]


def test_a_cancelled_status_cancels_the_stored_action_once_confirmed(world):
    world.load("actions", ACTIONS, "2024-01-09,A,cash_dividend,,2,Confirmed")
    upload = previewed(world, "actions", ACTIONS, "2024-01-09,A,cash_dividend,,2,Cancelled")
    assert "→ cancelled" in upload.preview["changes"][0]
    assert not imported(world, upload)
    assert stored() == [("A", "cash_dividend", "awaiting")]
    actions.confirm(world.calculator2, ActionVersion.objects.filter(state="awaiting"))
    assert stored() == [("A", "cash_dividend", "cancelled")]


def test_load_stores_each_file_of_actions_with_its_own_options(world, tmp_path):
    world.load("actions", ACTIONS, "2024-01-09,D,cash_dividend,,2,")
    files = {
        "prices.csv": "\n".join((*WITH_EVENTS, "2024-01-09,KESQ,1,1,0", "2024-01-09,WYRM,1,1,3")),
        "actions.csv": f"{ACTIONS}\n2024-01-09,D,cash_dividend,,2,Withdrawn",
        "splits.csv": "date,security,ratio\n2024-01-09,ZA,1:2",
        "reading.toml": '[splits]\nratio_order = "old:new"',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert "2 rows of 2 unknown securities" in "\n".join(imports.load_folder(tmp_path, ReadOptions()))
    assert stored() == [
        ("A", "split", "confirmed"),
        ("B", "cash_dividend", "confirmed"),
        ("D", "cash_dividend", "cancelled"),
    ]
    assert Batch.objects.get(source="splits.csv").options == {"ratio_order": "old:new"}
    batches = Batch.latest()
    imports.load_folder(tmp_path, ReadOptions())
    assert Batch.latest() == batches


def test_the_watched_folder_takes_a_whole_market_and_mails_its_doubts(world, tmp_path):
    SavedMapping.objects.create(name="bank", kind="rates", options={"percent": True, "currency": "USD"})
    files = {
        "prices.csv": f"{PRICES},split\n2024-01-08,A,100,1\n2024-01-09,A,101,2\n2024-01-09,KESQ,1,\n2024-01-09,WYRM,1,",
        "dividends-0109.csv": "date,security,amount\n2024-01-09,B,1",
        "bank.csv": "date,rate\n2024-01-09,0.5",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (0, 0))
    watched.import_new_files(tmp_path)
    world.work()
    assert (close_of("A", "2024-01-09"), stored()) == (101, [("B", "cash_dividend", "awaiting")])
    assert known.current("rates")["rate"].to_list() == [0.005]
    assert "2 rows left out" in Upload.objects.get(name="prices.csv").outcome
    assert any("already adjusted" in message.body for message in mail.outbox)


def test_the_form_answers_what_the_reader_asks(world):
    upload = previewed(world, "actions", "date,security,ratio", "2024-01-09,A,1:2")
    client = Client()
    client.force_login(world.calculator1)
    page = client.get(upload.get_absolute_url()).text
    assert "“Type of action” below" in page and "--" not in page.partition("Problem")[2].partition("How it is read")[0]
    client.post(f"{upload.get_absolute_url()}reading/", {"type": "split", "ratio_order": "old:new", "table": "1"})
    world.work()
    upload.refresh_from_db()
    assert upload.options == {"type": "split", "ratio_order": "old:new", "table": 1}
    assert upload.preview["sample"][0]["ratio"] == "2"
