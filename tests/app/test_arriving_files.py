"""The checks on files as they arrive by upload, `load` or the watched folder, and files that are sent again."""

import os

import pytest
from django.core import mail
from django.core.management import call_command
from django.db import transaction

from calculations.errors import InputError
from indexadmin.market import actions, known, watched
from indexadmin.market.models import Batch, CorporateAction, Security, Upload
from tests.app.access.furnishing import Api, file
from tests.app.test_market import PRICES, close_of, imported, previewed

FX = "date,base,quote,rate"
ACTIONS = "ex_date,security,type,amount"
LISTING = "security,name,currency,exchange,country"


def drop(world, folder, name, *lines):
    (folder / name).write_text("\n".join(lines))
    os.utime(folder / name, (0, 0))
    with world.signed():
        watched.import_new_files(folder)
    world.work()


def upload(world, kind, *lines):
    assert not imported(world, previewed(world, kind, *lines))


@pytest.fixture
def with_history(world):
    days = [f"2024-01-0{day}" for day in (2, 3, 4, 5)]
    world.load("fx", FX, *(f"{day},GBP,USD,1.2{at}" for at, day in enumerate(days)))
    world.load("actions", ACTIONS, "2024-01-04,A,cash_dividend,1")
    world.at("2024-01-08", 23)
    return world


FAULTS = [
    ("change of unit", "prices", PRICES, "2024-01-08,A,10100"),
    ("closed day", "prices", PRICES, "2024-01-06,A,103"),
    ("future close", "prices", PRICES, "2042-01-08,A,101"),
    ("inverted FX", "fx", FX, "2024-01-08,GBP,USD,0.81"),
    ("percentage for a fraction", "rates", "date,currency,rate", "2024-01-08,USD,0.53"),
    ("doubled dividend", "actions", ACTIONS, "2024-01-05,A,cash_dividend,1"),
    ("share count", "research", "date,security,shares_outstanding", "2024-01-08,A,5000000000"),
    ("percentage for a fraction", "research", "date,security,free_float", "2024-01-08,A,80"),
    ("unknown exchange", "securities", LISTING, "F,Fir Oil,USD,NYSE,US"),
]


@pytest.mark.parametrize(("fault", "kind", "header", "row"), FAULTS)
def test_an_upload_load_and_the_watched_folder_find_the_same(with_history, tmp_path, fault, kind, header, row):
    lines = (header, row)
    preview = previewed(with_history, kind, *lines).preview
    (finding,) = [one for one in preview["findings"] if one["severity"] == "suspect"]
    assert finding["check"] == fault
    assert finding["message"] in preview["warnings"]
    (tmp_path / f"{kind}.csv").write_text("\n".join(lines))
    with transaction.atomic():
        assert f"Suspect: {finding['message']}" in call_command("load", tmp_path)
        transaction.set_rollback(True)
    drop(with_history, tmp_path, f"{kind}.csv", *lines)
    assert [finding["message"] in one.body for one in mail.outbox if "with doubts" in one.subject] == [True, True]


def test_a_clean_file_is_not_blamed_for_what_is_stored(with_history):
    with_history.load("prices", PRICES, "2024-01-08,A,10100")
    with_history.at("2024-01-09", 23)
    preview = previewed(with_history, "prices", PRICES, "2024-01-08,A,10100", "2024-01-08,B,51").preview
    assert (preview["warnings"], preview["findings"]) == ([], [])


def test_a_folder_is_checked_as_a_whole(with_history, tmp_path):
    (tmp_path / "prices.csv").write_text(f"{PRICES}\n2024-01-08,A,50.5")
    (tmp_path / "actions.csv").write_text("ex_date,security,type,ratio\n2024-01-08,A,split,2")
    assert "Suspect" not in call_command("load", tmp_path)


def test_the_right_file_can_be_sent_again_after_a_wrong_one(live):
    right = (PRICES, "2024-01-08,A,101", "2024-01-08,B,50", "2024-01-08,C,20")
    live.at("2024-01-08", 20)
    for lines in (right, (PRICES, "2024-01-08,A,120"), right):
        upload(live, "prices", *lines)
    assert "already stored" in live.load("prices", *right)
    live.at("2024-01-08", 23, 30)
    live.beat()
    assert live.level("2024-01-08") == "1005.00"


def test_a_vendor_can_put_its_own_file_right_but_not_undo_a_calculators(world, tmp_path):
    first = (PRICES, "2024-01-05,A,101")
    for name, lines in (("a", first), ("b", (PRICES, "2024-01-05,A,110")), ("c", first)):
        drop(world, tmp_path, f"prices-{name}.csv", *lines)
    assert close_of("A", "2024-01-05") == 101
    upload(world, "prices", PRICES, "2024-01-05,A,102")
    batches = Batch.latest()
    drop(world, tmp_path, "prices-d.csv", *first)
    assert (Batch.latest(), close_of("A", "2024-01-05")) == (batches, 102)
    assert "If it is right after all, upload it" in next((tmp_path / "refused").glob("*.txt")).read_text()


def test_a_retracted_file_comes_back_only_by_upload(world, tmp_path):
    lines = (PRICES, "2024-01-05,A,101")
    drop(world, tmp_path, "prices.csv", *lines)
    Api(world, "calculator1").do_signed(f"batches/{Batch.latest()}/retraction/", reason="In doubt.")
    standing = ("prices", "security = 'A' AND date = '2024-01-05'")
    drop(world, tmp_path, "prices-again.csv", *lines)
    assert known.current(*standing)["close"].item() == 100
    upload(world, "prices", *lines)
    assert known.current(*standing)["close"].item() == 101


def test_the_right_actions_can_be_sent_again_but_undo_no_amendment_by_hand(world):
    right = (ACTIONS, "2024-01-09,A,cash_dividend,2")
    for lines in (right, (ACTIONS, "2024-01-09,A,cash_dividend,3"), right):
        world.load("actions", *lines)
    action = CorporateAction.objects.get()
    assert action.amount == 2
    amended = actions.enter(world.calculator1, action.terms | {"amount": 4}, "As announced.", amends=action)
    actions.confirm(world.calculator2, [amended])
    world.load("actions", *right)
    assert CorporateAction.objects.get().amount == 4


def test_only_a_calculator_mends_a_currency_by_file_and_is_warned(world):
    lines = (LISTING, "A,Alder Works,EUR,XNYS,US")
    with pytest.raises(InputError, match="A calculator must upload that"):
        world.load("securities", *lines)
    file = previewed(world, "securities", *lines)
    assert "all the closes of A would be read in EUR instead of USD" in file.preview["warnings"][0]
    assert not imported(world, file)
    assert Security.objects.get(code="A").currency == "EUR"
    assert str(Batch.objects.latest("number").earliest) == "2023-12-01"


def test_the_preview_draws_the_files_close_beside_the_stored_ones(with_history):
    file = previewed(with_history, "prices", PRICES, "2024-01-08,A,10100")
    page = with_history.browser("calculator1").get(file.get_absolute_url()).text
    assert "to 2024-01-08, between 100 and 10,100" in page
    assert page.count("100-fold change of unit") == 1


def test_a_series_without_a_name_is_asked_for_by_the_forms_own_field(world):
    Api(world, "calculator1").post("uploads/", file=file("world.csv", "Date,Value", "2024-01-05,200"), kind="series")
    world.work()
    page = world.browser("calculator1").get(Upload.objects.get().get_absolute_url()).text
    assert "name it with “Series” below" in page and "--series" not in page
