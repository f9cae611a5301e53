"""What licensees get: notices on their days, daily files that agree with each other, and documents."""

import csv
import io
import re
import shutil
import subprocess
import zipfile
from datetime import date
from xml.etree import ElementTree

import pytest
from django.core import mail

from indexadmin.governance import committees
from indexadmin.indices import setup
from indexadmin.market import actions
from indexadmin.publication.models import Delivery, Notice
from tests.app.test_reviews import draft_with_d
from tests.app.world import TRIO


@pytest.fixture
def licensed(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    return live


def file_of(world, kind, day):
    world.publish()
    delivery = Delivery.objects.filter(kind=kind, date=day).order_by("version").last()
    if delivery is None:
        return None
    reply = world.browser("licensee").get(f"/files/{delivery.pk}/")
    return list(csv.DictReader(io.StringIO(reply.getvalue().decode())))


def level_of(rows, variant, price):
    own = [row for row in rows if row["variant"] == variant]
    return sum(float(row["shares"]) * float(row[price]) * float(row["fx"]) for row in own) / float(own[0]["divisor"])


def notices(world, kind):
    world.publish()
    return list(Notice.objects.filter(kind=kind).order_by("pk"))


@pytest.mark.slow
def test_closing_and_opening_files_give_the_closing_level(licensed):
    licensed.approve(draft_with_d(licensed))
    licensed.action("2024-01-18", "A", "split", ratio="7")
    licensed.action("2024-01-18", "B", "cash_dividend", amount=2)
    licensed.action("2024-01-18", "D", "rights", ratio="4/11", price=7)
    licensed.close("2024-01-17", A=107.37)
    levels, closing, opening = (file_of(licensed, kind, "2024-01-17") for kind in ("levels", "closing", "opening"))
    assert {row["variant"]: row["level"] for row in levels} == {"PR": "1036.85", "GTR": "1036.85"}
    assert ({row["security"] for row in closing}, {row["security"] for row in opening}) == (set("ABC"), set("ABD"))
    for variant in ("PR", "GTR"):
        assert level_of(closing, variant, "price") == pytest.approx(1036.85, abs=1e-6)
        assert level_of(opening, variant, "adjusted_price") == pytest.approx(1036.85, abs=1e-3)
    assert [row["type"] for row in file_of(licensed, "actions", "2024-01-17")] == ["split", "cash_dividend", "rights"]


def test_the_opening_file_keeps_to_the_published_level_while_a_correction_is_undecided(licensed):
    licensed.close("2024-01-08", A=102)
    licensed.load("prices", "date,security,close", "2024-01-08,A,104", "2024-01-08,E,41")
    licensed.action("2024-01-09", "B", "split", ratio="2")
    licensed.beat()
    opening = file_of(licensed, "opening", "2024-01-08")
    assert level_of(opening, "PR", "adjusted_price") == pytest.approx(1010)
    assert [float(row["adjusted_price"]) for row in opening[:3]] == [102, 25, 20]
    licensed.approve(licensed.proposal("restatement"))
    assert level_of(file_of(licensed, "opening", "2024-01-08"), "PR", "adjusted_price") == pytest.approx(1020)
    assert "The vendor sent a new close for Alder Works (A) on 2024-01-08." in notices(licensed, "correction")[0].body


def test_a_disruption_that_is_declared_late_flags_the_restated_level(licensed):
    licensed.close("2024-01-08", A=102)
    licensed.disrupt("security", "A", date(2024, 1, 8))
    licensed.beat()
    licensed.approve(licensed.proposal("restatement"))
    level = file_of(licensed, "levels", "2024-01-08")[0]
    assert (level["level"], level["flag"]) == ("1000.00", "Disruption of A; last prices are carried.")
    assert len(notices(licensed, "disruption")) == 1


@pytest.mark.slow
def test_a_review_is_announced_on_its_day_with_a_pro_forma_file_until_it_takes_effect(world):
    world.launch(TRIO + "[operations]\nannounce_days = 3")
    setup.grant_licence(world.admin, world.index, world.licensee)
    review = world.approve(draft_with_d(world))
    world.close("2024-01-11", A=101)
    assert (notices(world, "review"), file_of(world, "pro-forma", "2024-01-11")) == ([], None)
    world.close("2024-01-12", A=100)
    [notice] = notices(world, "review")
    added, removed = (row[:4] for row in notice.table[1:3])
    assert (added, removed) == (["Dogwood Air", "D", "Added", "23.8095%"], ["Cedar Labs", "C", "Removed", ""])
    assert any(message.to == ["licensee@test.invalid"] and "Dogwood Air" in message.body for message in mail.outbox)
    coming = {row["security"]: float(row["shares"]) for row in file_of(world, "pro-forma", "2024-01-12")}
    world.close("2024-01-17")
    assert file_of(world, "pro-forma", "2024-01-17") is None
    assert {row["security"]: float(row["shares"]) for row in file_of(world, "opening", "2024-01-17")} == pytest.approx(
        coming
    )
    assert [one.proposal for one in notices(world, "review")] == [review]


@pytest.mark.slow
def test_files_go_on_where_an_announced_reviews_fixing_day_is_closed(world):
    text = TRIO.replace('"weekdays"\n', '"XNYS"\n')
    world.launch(text.replace('fixing = "selection"', 'fixing = "4 weekdays before effective"'))
    setup.grant_licence(world.admin, world.index, world.licensee)
    world.approve(draft_with_d(world))
    world.close_exchange("XNYS", date(2024, 1, 11))
    world.close("2024-01-12", A=102)
    assert file_of(world, "levels", "2024-01-12")[0]["level"] == "1010.00"


@pytest.mark.slow
def test_an_action_is_announced_ahead_and_so_is_its_cancellation(licensed):
    version = licensed.action("2024-01-12", "A", "cash_dividend", amount=2)
    licensed.action("2024-01-12", "E", "cash_dividend", amount=1)
    licensed.close("2024-01-08")
    assert notices(licensed, "actions") == []
    licensed.close("2024-01-09")
    assert [row[2] for row in notices(licensed, "actions")[0].table[1:]] == ["A"]
    cancelled = actions.enter(licensed.calculator1, version.terms | {"cancelled": True}, "Withdrawn.", version.action)
    actions.confirm(licensed.calculator2, [cancelled])
    licensed.beat()
    assert [notice.table[1][4] == "Cancelled" for notice in notices(licensed, "actions")] == [False, True]


@pytest.mark.slow
def test_the_weekly_notice_comes_once_a_week(world):
    world.launch(TRIO + "[operations]\nweekly_action_notice = true")
    for day in ("2024-01-08", "2024-01-09", "2024-01-15"):
        world.close(day)
        world.publish()
    assert [notice.title[-10:] for notice in notices(world, "actions")] == ["2024-01-08", "2024-01-15"]


@pytest.mark.slow
def test_a_restatement_gives_a_notice_and_second_files_beside_the_first(licensed):
    licensed.close("2024-01-08", A=98)
    licensed.publish()
    licensed.action("2024-01-08", "A", "cash_dividend", amount=2)
    licensed.approve(licensed.proposal("restatement"))
    assert ["Trio", "2024-01-08", "GTR", "990.00", "1000.00"] in notices(licensed, "correction")[0].table
    assert [(row["level"], row["status"]) for row in file_of(licensed, "levels", "2024-01-08")][1] == (
        "1000.00",
        "restated",
    )
    assert Delivery.objects.filter(kind="levels", date="2024-01-08").count() == 2


def test_a_backlog_never_delivers_a_first_figure_after_its_restatement(licensed, monkeypatch):
    monkeypatch.setattr("indexadmin.publication.files._AT_ONCE", 1)
    licensed.close("2024-01-08", A=98)
    licensed.action("2024-01-08", "A", "cash_dividend", amount=2)
    licensed.approve(licensed.proposal("restatement"))
    assert {row["status"] for row in file_of(licensed, "levels", "2024-01-08")} == {"restated"}


def test_a_disruption_is_announced_at_its_start_and_end_in_the_feed(licensed):
    declared = licensed.disrupt("security", "C", date(2024, 1, 8))
    licensed.close("2024-01-08", A=101, C=None)
    licensed.end_disruption(declared, date(2024, 1, 8))
    licensed.close("2024-01-09", A=102, C=20)
    licensed.publish()
    feed = ElementTree.fromstring(licensed.browser("licensee").get("/notices/feed.xml").content)
    titles = " | ".join(title.text for title in feed.iterfind("{*}entry/{*}title"))
    assert "Disruption from 2024-01-08" in titles and "The disruption has ended" in titles


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not on PATH")


@pytest.mark.slow
@needs("soffice")
@pytest.mark.parametrize("formula", ["divisor", "shares"])
def test_libreoffice_recalculates_the_workbook_to_the_published_level(world, tmp_path, formula):
    world.load("fx", "date,base,quote,rate", "2023-12-01,EUR,USD,1.1", "2024-01-08,EUR,USD,1.0937")
    world.launch(TRIO.replace('"USD"', '"EUR"') + f'[calculation]\nformula = "{formula}"')
    world.action("2024-01-08", "B", "cash_dividend", amount=1.37)
    world.close("2024-01-08", A=103.17, B=48.11, C=20.03)
    reply = world.browser("auditor").get(f"/closes/{world.index.latest.pk}/workbook.xlsx")
    # The results that the file carries are struck out, so that only its formulas can give the level.
    with zipfile.ZipFile(io.BytesIO(reply.getvalue())) as given, zipfile.ZipFile(tmp_path / "l.xlsx", "w") as bare:
        for name in given.namelist():
            bare.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", given.read(name)))
    every_sheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,false,false,false,false,-1"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", every_sheet, "l.xlsx"], cwd=tmp_path, check=True)
    for variant in ("PR", "GTR"):
        cells = {row[0]: row[1] for row in csv.reader((tmp_path / f"l-{variant}.csv").read_text().splitlines())}
        assert float(cells["Level"]) == float(world.level("2024-01-08", variant))


@pytest.mark.slow
@needs("pdftotext")
def test_documents_say_what_the_record_does(licensed):
    def text_of(address):
        content = licensed.browser("member1").get(address).getvalue()
        return subprocess.run(["pdftotext", "-", "-"], input=content, capture_output=True, check=True).stdout.decode()

    review = draft_with_d(licensed)
    meeting = committees.call_meeting(licensed.member1, licensed.committee, date(2024, 1, 10), "Room 1", [review])
    licensed.vote(review, "member3", "abstain", "<b>Müller</b> & Łódź")
    licensed.approve(review)
    committees.write_minutes(licensed.member1, meeting, [licensed.member1], "We discussed liquidity.")
    licensed.close("2024-01-11", A=110)
    for address, words in {
        f"/proposals/{review.pk}/minutes.pdf": ("Dogwood Air", "Member2", "<b>Müller</b> & Łódź"),
        f"/meetings/{meeting.pk}/minutes.pdf": ("We discussed liquidity.", "Dogwood Air", "Room 1"),
        "/indices/trio/factsheet.pdf": ("1,050.00", "Alder Works", "ack-tested"),
    }.items():
        text = text_of(address)
        assert [word for word in words if word not in text] == [], text
