"""Getting market data in: whole or not at all, and never twice."""

import io
import os
import time
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from django.core import mail
from django.db import DataError, transaction

from calculations import InputError
from calculations.tables.limits import MAX_BYTES
from indexadmin.core.refusals import ConflictError, ForbiddenError, RefusalError
from indexadmin.indices.ledger.states import stock_state
from indexadmin.market import actions, identifiers, known, previewing, reference, uploads, watched
from indexadmin.market.cautions import cautions
from indexadmin.market.models import ActionVersion, Batch, CorporateAction, Price, SavedMapping, Security
from indexadmin.market.store import query
from tests.app.world import TRIO

PRICES = "date,security,close"


def close_of(security, day):
    return Price.objects.filter(security=security, date=day).latest("batch").close


def previewed(world, kind, *lines, **options):
    upload = uploads.receive(world.calculator1, io.BytesIO("\n".join(lines).encode()), "vendor.csv", kind, {})
    uploads.start_preview(world.calculator1, upload, options)
    world.work()
    upload.refresh_from_db()
    return upload


def imported(world, upload):
    with world.signed():
        job = uploads.start_import(world.calculator1, upload)
        world.work()
    world.work()
    job.refresh_from_db()
    return job.error


def test_a_correction_is_a_new_batch_and_the_first_figure_stays(world):
    world.load("prices", PRICES, "2024-01-05,A,101", "2024-01-05,B,50", "2024-01-08,A,102")
    assert list(
        Price.objects.filter(security="A", date="2024-01-05").order_by("batch").values_list("close", flat=True)
    ) == [100, 101]
    assert Batch.objects.latest("number").earliest == date(2024, 1, 5)


def test_a_correction_of_closes_alone_keeps_their_volumes(world):
    assert world.load("prices", PRICES, "2024-01-05,A,101", "2024-01-05,B,50").startswith(
        "0 new, 1 changed, 1 unchanged"
    )
    assert Price.objects.get(close=101).volume == 1_000_000


def test_a_preview_counts_rows_and_stores_none(world):
    batches = Batch.latest()
    rows = ("05.01.2024;A;100,00;1000000", "05.01.2024;B;51,50;1000000", "18.01.2024;A;10.200,00;5")
    upload = previewed(world, "prices", "Datum;Ticker;Schlusskurs;Volume", *rows)
    assert upload.preview["counts"] == {"new": 1, "changed": 1, "unchanged": 1}
    assert Batch.latest() == batches
    assert not imported(world, upload)
    assert (close_of("B", "2024-01-05"), close_of("A", "2024-01-18")) == (51.5, 10200)
    with pytest.raises(ConflictError, match="already"):
        uploads.start_import(world.calculator1, type(upload).objects.get(pk=upload.pk))


def test_one_bad_row_keeps_the_good_ones_out_and_all_are_named(world):
    upload = previewed(world, "prices", PRICES, "2024-01-08,A,101", "2024-01-08,B,0", "2024-01-08,C,abc")
    assert [problem["row"] for problem in upload.preview["problems"]] == [3, 4]
    with pytest.raises(InputError, match=r"vendor\.csv"):
        uploads.start_import(world.calculator1, upload)
    assert not Price.objects.filter(date="2024-01-08").exists()


def test_ambiguous_dates_wait_for_an_answer(world):
    lines = (PRICES, "01/03/2024,A,101", "01/04/2024,A,102")
    assert "counts" not in previewed(world, "prices", *lines).preview
    assert not imported(world, previewed(world, "prices", *lines, date_order="dmy"))
    assert close_of("A", "2024-04-01") == 102


def test_an_import_is_of_the_reading_that_was_previewed(world):
    upload = previewed(world, "prices", PRICES, "01/03/2024,A,101", date_order="dmy")
    job = uploads.start_import(world.calculator1, upload)
    uploads.start_preview(world.calculator2, upload, {"date_order": "mdy"})
    world.work()
    job.refresh_from_db()
    assert "changed after you saw its preview" in job.error


def test_uploaded_actions_await_a_second_calculator(world):
    upload = previewed(world, "actions", "ex_date,security,type,amount", "2024-01-09,A,cash_dividend,25")
    assert "25% of the last close" in upload.preview["warnings"][0]
    assert not imported(world, upload)
    assert known.current("actions").is_empty()
    with pytest.raises(ForbiddenError, match="another calculator"):
        actions.confirm(world.calculator1, ActionVersion.objects.all())
    actions.confirm(world.calculator2, ActionVersion.objects.all())
    assert known.current("actions")["amount"].to_list() == [25]


def test_a_vendors_changed_row_amends_the_action(world):
    for amount in ("2", "3", "2.0"):  # the last is the first again, in a new file
        world.load("actions", "ex_date,security,type,amount", f"2024-01-09,A,cash_dividend,{amount}")
    assert list(ActionVersion.objects.filter(security="A").order_by("pk").values_list("amount", flat=True)) == [2, 3]
    assert CorporateAction.objects.get(security="A").amount == 3


def test_the_watched_folder_imports_what_has_settled_and_sets_aside_what_is_bad(world, tmp_path):
    SavedMapping.objects.create(name="Vendor", kind="prices", options={"date_order": "dmy"})
    files = {
        "vendor-0108.csv": f"{PRICES}\n08/01/2024,F,7",
        "securities.csv": "security,name,currency,exchange,country\nF,Fir Mills,USD,XNYS,US",
        "prices-bad.csv": f"{PRICES}\n2024-01-08,A,101\n2024-01-08,Q,1",
        "notes.csv": "x",
        "prices-0109.csv.part": PRICES,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (0, 0))
    (tmp_path / "prices-arriving.csv").write_text(PRICES)
    os.utime(tmp_path / "prices-arriving.csv", (time.time(),) * 2)  # by the process's clock, which may be moved
    watched.import_new_files(tmp_path)
    world.work()
    assert list(Price.objects.filter(date="2024-01-08").values_list("security", "close")) == [("F", 7)]
    assert {file.name for file in tmp_path.glob("*.*")} == {"prices-0109.csv.part", "prices-arriving.csv"}
    assert len(list(tmp_path.glob("imported/*"))) == 2
    assert "row 3" in next(tmp_path.glob("refused/*prices-bad.csv.txt")).read_text()
    assert any("notes.csv was refused" in message.subject for message in mail.outbox)


def test_a_ratio_is_kept_exact(live):
    before = stock_state(live.index.head, after=True).shares[0][0]
    live.action("2024-01-08", "A", "split", ratio="7")
    live.action("2024-01-09", "A", "split", ratio="1/7")
    live.close("2024-01-08", A=100 / 7, B=51)
    assert stock_state(live.index.head).shares[0][0] == before * 7
    live.close("2024-01-09", A=100, B=50)
    assert stock_state(live.index.head).shares[0][0] == before


def test_an_amendment_counts_only_once_confirmed_and_a_cancellation_is_a_version(world):
    first = world.action("2024-01-09", "A", "cash_dividend", amount=2)
    second = actions.enter(world.calculator2, first.terms | {"amount": Decimal(3)}, "A misprint.", first.action)
    assert known.current("actions")["amount"].to_list() == [2]
    with pytest.raises(ConflictError, match="awaits confirmation"):
        actions.enter(world.calculator1, first.terms | {"amount": Decimal(4)}, "Another.", first.action)
    actions.confirm(world.calculator1, [second])
    assert known.current("actions")["amount"].to_list() == [3]
    third = actions.enter(world.calculator1, second.terms | {"cancelled": True}, "Withdrawn.", first.action)
    actions.confirm(world.calculator2, [third])
    action = CorporateAction.objects.get()
    assert (action.status, action.in_force, ActionVersion.objects.count()) == ("cancelled", False, 3)


def test_the_very_same_action_is_refused(world):
    world.action("2024-01-09", "A", "cash_dividend", amount=2, confirm=False)
    with pytest.raises(ConflictError, match="apply twice"):
        world.action("2024-01-09", "A", "cash_dividend", amount=2)


@pytest.mark.parametrize(
    ("terms", "warning"),
    [
        ({"ex_date": date(2024, 1, 10)}, "Likely a duplicate"),
        ({"type": "special_dividend"}, None),
        ({"ex_date": date(2024, 2, 9)}, None),
        ({"security": "B", "ex_date": date(2024, 1, 15)}, "XNYS is closed"),
        ({"security": "B", "amount": Decimal(5)}, None),
        ({"security": "B", "amount": Decimal("5.05")}, "10.1% of the last close"),
        ({"security": "B", "currency": "EUR"}, "quoted in USD"),
    ],
)
def test_cautions(world, terms, warning):
    entered = world.action("2024-01-09", "A", "cash_dividend", amount=2)
    found = list(cautions(ActionVersion(**entered.terms | terms)))
    assert warning in found[0] if warning else found == []


def test_a_reused_ticker_means_each_company_in_its_time(world):
    def change(code, ticker, day):
        with world.signed():
            reference.save_security(world.calculator1, code, {"ticker": ticker}, day)

    with pytest.raises(ConflictError, match="still has that ticker"):
        change("B", "ZA", date(2024, 1, 10))
    change("A", "NEWA", date(2024, 1, 9))
    change("B", "ZA", date(2024, 1, 10))
    world.load("prices", PRICES, "2024-01-08,ZA,101", "2024-01-10,ZA,51", "2024-01-10,NEWA,102")
    stored = Price.objects.filter(date__gt="2024-01-05").order_by("close").values_list("security", "close")
    assert list(stored) == [("B", 51), ("A", 101), ("A", 102)]
    with pytest.raises(InputError, match="ZA"):
        world.load("prices", PRICES, "2024-01-09,ZA,1")
    assert [one.code for one in identifiers.search("ZA")] == ["A", "B"]
    assert identifiers.find("za") == Security.objects.get(code="B")


def test_an_id_is_never_used_again_and_an_isin_is_checked(world):
    with pytest.raises(ConflictError, match="permanent"):
        reference.save_security(world.calculator1, "A", {"name": "Another"})
    with pytest.raises(InputError, match="ISIN"):
        world.load("securities", "security,currency,exchange,country,isin", "F,USD,XNYS,US,XS0000000001")
    with pytest.raises(RefusalError, match="Did you mean A"):
        identifiers.find("Alder")


def test_a_new_withholding_rate_counts_from_its_day(world):
    rule = {"country": "US", "market": "developed"}
    with world.signed():
        reference.set_country(world.calculator1, rule | {"date": date(2000, 1, 1), "withholding_tax": 0.5}, "A treaty.")
    with world.signed():
        reference.set_country(
            world.calculator1, rule | {"date": date(2024, 1, 9), "withholding_tax": 0.0}, "A new treaty."
        )
    world.launch(TRIO.replace('"GTR"', '"NTR"'))
    world.action("2024-01-08", "A", "cash_dividend", amount=4)
    world.action("2024-01-09", "B", "cash_dividend", amount=2)
    world.close("2024-01-08", A=96)
    world.close("2024-01-09", B=48)
    assert [world.level(day, "NTR") for day in ("2024-01-08", "2024-01-09")] == ["989.90"] * 2  # 980 / 0.99


def test_an_unscheduled_closure_is_no_missing_price(live):
    live.close_exchange("XNYS", date(2024, 1, 8))
    live.at("2024-01-08", 23, 30)
    live.beat()
    assert live.level("2024-01-08") == "1000.00"


def test_a_file_over_the_limit_is_refused_before_it_is_kept(world, tmp_path):
    with (tmp_path / "huge.csv").open("w+b") as file, pytest.raises(RefusalError, match="over the limit"):
        file.truncate(MAX_BYTES + 1)
        uploads.receive(world.calculator1, file, "huge.csv", "prices", {})


def preview_of(world, *rows):
    content = io.BytesIO("\n".join((PRICES, *rows)).encode())
    return previewing.preview_of(uploads.receive(world.calculator1, content, "prices.csv", "prices", {})).to_json()


def test_a_preview_warns_of_impossible_days_and_of_a_jump_from_the_stored_closes(world):
    world.at("2024-01-08", 23)
    assert preview_of(world, "2024-01-08,A,101", "2024-01-08,B,50")["warnings"] == []
    closed, unit, early = preview_of(world, "2024-01-08,A,10100", "2024-01-06,B,51", "2024-01-09,C,20")["warnings"]
    assert early.startswith("Cedar Labs (C) has 1 close dated after today, first on 2024-01-09.")
    assert closed.startswith("Birch Foods (B) has a new close, 51, on Saturday 2024-01-06, when XNYS was closed.")
    assert unit.startswith(
        "Alder Works (A) went from 100 to 10100 (+10,000%): a 100-fold change of unit, such as pence"
    )


def test_a_close_is_compared_with_its_own_neighbours_in_the_store(world):
    world.at("2024-01-10", 23)
    world.load("prices", PRICES, "2024-01-08,A,50", "2024-01-09,A,50")
    assert preview_of(world, "2024-01-10,A,50", "2024-01-04,B,50.5")["warnings"] == []
    padded, warning = preview_of(world, "2024-01-10,A,100", "2023-12-01,B,50.5")["warnings"]
    assert padded.startswith("The close of Birch Foods (B), 50 on 2023-12-04, is repeated")  # as it has now moved once
    assert warning.startswith("Alder Works (A) went from 50 to 100")


def test_unknown_securities_are_named_together_with_faulty_rows(world):
    problems = preview_of(world, "2024-01-08,NOPE,10", "2024-01-08,A,-1", "never,ZB,50", "2024-01-08,ZC,20")["problems"]
    assert [(one["row"], one["column"]) for one in problems] == [(2, "security"), (3, "close"), (4, "date")]


def test_rows_are_read_whole_and_a_fault_after_the_first_of_them_is_raised(world):
    counting = "SELECT n, 1 / (%s - n) FROM generate_series(1, 50000) n"
    schema = pl.Schema({"n": pl.Int64, "part": pl.Int64})
    assert query(counting, [60_000], schema)["n"].to_list() == list(range(1, 50_001))
    for last in (2, 40_000):
        with pytest.raises(DataError, match="division by zero"), transaction.atomic():
            query(counting, [last], schema)
    assert len(query(counting, [0], schema)) == 50_000
