"""What people type stays text wherever it goes."""

import csv
import io
import zipfile
from xml.etree import ElementTree

import icalendar
import pytest
from django.core import mail

from indexadmin.governance.models import Attachment
from tests.app.access.furnishing import TODAY, Api, coming_review, file, furnish, ids_for
from tests.app.access.routes import OWN, body_of, text_of
from tests.app.world import TRIO, World

pytestmark = pytest.mark.slow

MARKUP = '<b x="1">&amp;'
HOSTILE = f"=1+1{MARKUP}\r\nBcc: x@test.invalid\r\nEND:VEVENT"
FILE_NAME = "=1+1<img src=x>;é.html"


def spoil(world):
    furnish(world)
    admin, calculator, review = Api(world, "admin"), Api(world, "calculator1"), coming_review()
    admin.do(f"people/{world.member2.pk}/change/", name=HOSTILE, email=world.member2.email, roles=["member"])
    security = calculator.rows("securities/", code="D")[0]
    listing = {name: security[name] for name in ("exchange", "country", "type")}
    calculator.do_signed(
        f"securities/{security['id']}/change/", listing, name=HOSTILE, valid_from=TODAY, reason=HOSTILE
    )
    calculator.do(f"proposals/{review.pk}/attachments/", file=file(FILE_NAME, "<script>alert(1)</script>"))
    member = Api(world, "member2")
    member.do(f"proposals/{review.pk}/comments/", text=HOSTILE)
    member.do("conflicts/", description=HOSTILE)
    member.do("conflicts/", description="{=1+1}")
    world.vote(review, "member2", comment=HOSTILE)
    world.launch(TRIO.replace('"Trio"', f"'=1+1{MARKUP}'"), "marked")
    admin.do("licences/", licensee=world.licensee.pk, index="marked")
    other = f"committees/{world.outsider.seats.get().committee_id}/"
    admin.do(f"{other}change/", name=HOSTILE, quorum=1, majority="simple")
    Api(world, "outsider").do(f"{other}meetings/", day="2024-01-18", place=HOSTILE)
    world.close("2024-01-16")
    world.publish()


@pytest.fixture
def spoilt(databases):
    with World.from_template(databases, "spoilt", spoil) as world:
        world.at("2024-01-16", 23, 45)
        yield world


def test_pages_show_markup_as_text(spoilt):
    ids, browser = ids_for(spoilt, "calculator2"), spoilt.browser("calculator2")
    addresses = {route.address(ids) for route in OWN if not route.is_api}
    addresses |= {route.address(ids, "marked") for route in OWN if not route.is_api}
    addresses |= {f"/search/?q={MARKUP}", f"/history/?q={MARKUP}", f"/indices/trio/levels/?known={MARKUP}"}
    replies = {address: browser.get(address) for address in addresses}
    pages = {address: one.text for address, one in replies.items() if one["Content-Type"].startswith("text/html")}
    assert [address for address, one in replies.items() if one.status_code >= 500] == []
    assert [address for address, text in pages.items() if "<b x=" in text or "<img src=x" in text] == []
    showing = {"/conflicts/", "/securities/", "/committees/", "/history/", "/indices/marked/", "/notices/"}
    showing |= {coming_review().get_absolute_url(), f"/search/?q={MARKUP}"}
    assert showing <= {address for address, text in pages.items() if "&lt;b x=" in text}


def test_an_attachment_is_only_ever_a_download(spoilt):
    attachment = Attachment.objects.get(name=FILE_NAME)
    for prefix in ("", "/api/v1"):
        reply = spoilt.browser("auditor").get(f"{prefix}/attachments/{attachment.pk}/", headers={"Accept": "text/html"})
        assert reply["Content-Disposition"] == "attachment; filename*=utf-8''%3D1%2B1%3Cimg%20src%3Dx%3E%3B%C3%A9.html"
        assert (reply["Content-Type"], reply["X-Content-Type-Options"]) == ("application/octet-stream", "nosniff")
        assert body_of(reply) == b"<script>alert(1)</script>"


def test_no_csv_cell_is_a_formula(spoilt):
    auditor, api = spoilt.browser("auditor"), Api(spoilt, "auditor")
    addresses = [f"/{name}/?export={name}.csv" for name in ("conflicts", "people", "securities", "indices")]
    addresses += [f"/files/{one['id']}/" for one in api.rows("indices/trio/files/", kind="pro-forma")[:1]]
    assert len(addresses) == 5
    for address in addresses:
        cells = [cell for row in csv.reader(io.StringIO(body_of(auditor.get(address)).decode())) for cell in row]
        assert {cell[:5] for cell in cells if MARKUP in cell} == {"'=1+1"}, address


def test_no_xlsx_cell_is_a_formula(spoilt):
    auditor, close = spoilt.browser("auditor"), spoilt.index.latest
    for address in ("/conflicts/?export=conflicts.xlsx", f"/closes/{close.pk}/workbook.xlsx"):
        book = zipfile.ZipFile(io.BytesIO(body_of(auditor.get(address))))
        parts = [ElementTree.fromstring(book.read(name)) for name in book.namelist() if name.endswith(".xml")]
        assert [one.text for part in parts for one in part.iterfind(".//{*}f") if "1+1" in one.text] == []
        assert any(MARKUP in text for part in parts for text in part.itertext()), address


def test_pdfs_show_markup_as_text(spoilt):
    papers = ("factsheet.pdf", "methodology.pdf")
    for address in (f"/proposals/{coming_review().pk}/minutes.pdf", *(f"/indices/marked/{one}" for one in papers)):
        assert f"=1+1{MARKUP}" in text_of(spoilt.browser("auditor").get(address)), address


def test_a_line_break_ends_no_calendar_entry(spoilt):
    feed = spoilt.browser("outsider").get("/calendar.ics").content
    summaries = [str(event["summary"]) for event in icalendar.Calendar.from_ical(feed).walk("VEVENT")]
    assert f"Meeting: {' '.join(HOSTILE.split())}" in summaries
    assert feed.split(b"\r\n").count(b"END:VEVENT") == len(summaries)


def test_the_feed_holds_markup_as_text(spoilt):
    feed = ElementTree.fromstring(spoilt.browser("licensee").get("/notices/feed.xml").content)
    assert any(MARKUP in one.text for one in feed.iterfind("{*}entry/{*}title"))
    summaries = "".join(one.text for one in feed.iterfind("{*}entry/{*}summary"))
    assert ("<b x=" in summaries, "&lt;b x=" in summaries) == (False, True)


def test_mail_is_plain_text_and_gains_no_header(spoilt):
    Api(spoilt, "outsider").do(f"committees/{spoilt.outsider.seats.get().committee_id}/meetings/", day="2024-01-19")
    messages = [one.message() for one in mail.outbox]
    assert any("1+1" in message["Subject"] for message in messages)
    assert {(one.get_content_type(), one["Bcc"]) for one in messages} == {("text/plain", None)}
    assert {len(one.recipients()) for one in mail.outbox} == {1}
