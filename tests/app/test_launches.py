"""Which of an index's levels are live, and one that is taken over with 5 A, 6 B and 10 D, worth 900."""

import csv
import html
import io
import re
import zipfile
from datetime import date
from urllib.parse import urljoin

import pytest
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection, transaction

from calculations import parse_rulebook
from calculations.archive.inputs import handed_over
from calculations.evidence.packs import verify_pack
from calculations.rulebook.reading import with_keys
from calculations.tables import ReadOptions, read_bytes
from indexadmin.core.api.fields import api_address
from indexadmin.core.backups import restore
from indexadmin.core.refusals import REFUSALS
from indexadmin.home import Home
from indexadmin.indices import setup
from indexadmin.indices.deciding.launch import drafting
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.ledger import backtests
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Close, Index, Trial
from indexadmin.market import imports, sources
from indexadmin.market.known import Known
from indexadmin.market.models import Batch, Security
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Delivery
from tests.app.access.routes import body_of
from tests.app.test_live_cases import run_live
from tests.app.test_overlays import TWICE
from tests.app.test_retractions import retract
from tests.app.test_upgraded_proposals import BACKUP
from tests.app.world import START, TRIO, World
from tests.calculations.test_cases import real

LONG_AGO = date(2001, 1, 2)
GIVEN = [
    ("2001-01-02", "PR", "1000.00"),
    ("2023-11-30", "PR", "440.1234"),
    ("2023-12-29", "GTR", "880.50"),
]


def taken_over_on(day, keys=""):
    return TRIO.replace("start = 2024-01-02", f"start = {LONG_AGO}\ntaken_over = {day}\n{keys}")


def upload(person, kind, *lines, index="trio"):
    sources.keep(io.BytesIO(content := "\n".join(lines).encode()))
    imports.store(person, imports.checked(read_bytes(f"{kind}.csv", content, kind)), ReadOptions(), index)


def give(person, day, index="trio"):
    upload(
        person, "history", "date,variant,level", *map(",".join, GIVEN), f"{day},PR,450", f"{day},GTR,900", index=index
    )
    upload(person, "holdings", "date,security,shares", f"{day},A,5", f"{day},B,6", f"{day},D,10", index=index)


def propose(world, text, start=START, until=None):
    index = setup.create_index(world.calculator1, "trio", world.committee, text)
    job = drafting.start_proposal(world.calculator1, index, start, until)
    world.work()
    job.refresh_from_db()
    assert not job.error, job.error
    return world.proposal("launch")


def shown(world, address, username="auditor"):
    reply = world.browser(username).get(address)
    assert reply.status_code == 200, address
    return reply.content.decode() if not reply.streaming else reply.getvalue()


def from_the_api(world, *columns):
    rows = world.api("auditor").get("/api/v1/indices/trio/levels/").json()["results"]
    return [tuple(row[name] for name in ("date", "variant", *columns)) for row in rows]


def delivered(world):
    world.publish()
    with default_storage.open(Delivery.objects.filter(kind="levels").order_by("date", "version").last().path) as file:
        return next(csv.DictReader(io.StringIO(file.read().decode())))


def zipped(world, address):
    with zipfile.ZipFile(io.BytesIO(shown(world, address, "member1"))) as files:
        return [files.read(name).decode().splitlines() for name in ("levels.csv", "compositions.csv")]


@pytest.fixture
def taken_over(world):
    give(world.calculator2, "2024-01-05")
    return world.launch(taken_over_on("2024-01-05"), start=LONG_AGO)


class TestTakingOver:
    def test_the_former_levels_are_given_and_labelled_and_the_index_goes_on(self, world, taken_over):
        assert [delivered(world)[name] for name in ("level", "status")] == ["450.00", "former calculator"]
        world.close("2024-01-08", A=109)
        assert from_the_api(world, "level", "former", "backtested") == [
            *((*given, True, False) for given in GIVEN),
            ("2024-01-05", "PR", "450.00", True, False),
            ("2024-01-05", "GTR", "900.00", True, False),
            ("2024-01-08", "PR", "472.50", False, False),
            ("2024-01-08", "GTR", "945.00", False, False),
        ]
        assert [delivered(world).get(name) for name in ("status", "basis")] == ["published", None]
        assert verify_everything().differences == []
        verdict = verify_pack(world.pack())
        assert verdict.differences == [] and "and 2 levels replay" in verdict.summary

    def test_every_page_copes_with_the_gaps(self, world, taken_over):
        old, last = (Close.objects.get(date=day) for day in ("2023-12-29", "2024-01-05"))
        for page in ("", "levels/", "published-levels/", "factsheet/", "holdings/", "methodology/"):
            assert "former calculator" in shown(world, f"/indices/trio/{page}").lower(), page
        for address in ("/indices/", f"/closes/{old.pk}/", f"/closes/{last.pk}/"):
            assert "former calculator" in shown(world, address).lower(), address
        assert "440.1234" in shown(world, "/indices/trio/levels/")
        assert "holdings aren&#x27;t known" in shown(world, "/indices/trio/holdings/?date=2023-12-29")
        assert "among the holdings that were taken over" in shown(world, f"/securities/{security('D')}/in/trio/")
        for page in ("pool/", "reviews/", "factsheet.pdf"):
            assert shown(world, f"/indices/trio/{page}")
        api = world.api("auditor")
        assert api.get("/api/v1/indices/trio/factsheet/").json()["former_until"] == "2024-01-05"
        assert [len(api.get(f"/api/v1/closes/{one.pk}/").json()["holdings"]) for one in (old, last)] == [0, 2]

    def test_neither_a_correction_nor_a_later_upload_touches_them(self, world, taken_over):
        world.close("2024-01-08", A=109)
        before = from_the_api(world, "level")
        upload(world.calculator2, "history", "date,variant,level", "2024-01-05,PR,451")
        world.load("prices", "date,security,close", "2024-01-04,A,101", "2024-01-05,A,101", "2024-01-08,A,100")
        world.beat()
        world.approve(world.proposal("restatement"))
        assert from_the_api(world, "level") == [
            *before[:-2],
            ("2024-01-08", "PR", f"{450 * 900 / 905:.2f}"),
            ("2024-01-08", "GTR", f"{900 * 900 / 905:.2f}"),
        ]
        assert verify_everything().differences == []

    @pytest.mark.slow
    @pytest.mark.parametrize(
        ("column", "amounts", "divisor", "level"),
        [
            ("shares", (5, 6, 10), "", "459.47"),
            ("weight", (0.5, 0.25, 0.25), "", "459.00"),
            ("shares", (5, 6, 10), 2, "485.00"),
        ],
    )
    def test_a_wrong_price_of_the_takeover_day_is_not_kept_in_the_divisor(self, world, column, amounts, divisor, level):
        """A closed at 110 and not 100, and then rises by 4; or, held by weight, by 4%."""
        day, then = "2024-01-05", 114.4 if column == "weight" else 114
        upload(world.calculator2, "history", "date,variant,level,divisor", f"{day},PR,450,{divisor}", f"{day},GTR,900,")
        holdings = (f"{day},{code},{one}" for code, one in zip("ABD", amounts, strict=True))
        upload(world.calculator2, "holdings", f"date,security,{column}", *holdings)
        index = world.launch(taken_over_on(day), start=LONG_AGO)
        world.load("prices", "date,security,close", f"{day},A,110")
        world.beat()
        world.approve(world.proposal("restatement"))
        world.publish()
        world.close("2024-01-08", A=then)
        assert from_the_api(world, "level")[::2] == [(day, "PR", "450.00"), ("2024-01-08", "PR", level)]
        for close in index.closes.all():
            assert shown(world, close.get_absolute_url())
        assert verify_everything().differences == verify_pack(world.pack()).differences == []

    def test_a_review_under_way_is_put_to_the_committee_and_can_be_corrected(self, world):
        world.close("2024-01-12")
        give(world.calculator2, "2024-01-12")
        world.launch(taken_over_on("2024-01-12"), start=LONG_AGO, candidates=["A", "B", "C"])
        world.beat()
        review = world.proposal("rebalance")
        assert "Dogwood Air" in shown(world, review.get_absolute_url(), "member1")
        world.approve(review)
        world.publish()
        world.close("2024-01-18", C=22)
        assert from_the_api(world, "level")[-2] == ("2024-01-18", "PR", "459.00")
        world.load("prices", "date,security,close", "2024-01-16,A,101", "2024-01-18,C,21")
        world.beat()
        world.approve(world.proposal("restatement"))
        assert from_the_api(world, "level")[-2] == ("2024-01-18", "PR", "454.50")
        assert verify_everything().differences == verify_pack(world.pack()).differences == []

    @pytest.mark.slow
    def test_a_correction_of_the_takeover_day_agrees_with_a_backtest_across_a_review_under_way(self, world):
        world.close("2024-01-12")
        give(world.calculator2, "2024-01-12")
        index = world.launch(taken_over_on("2024-01-12"), start=LONG_AGO, candidates=["A", "B", "C"])
        world.beat()
        retract(world, Batch.objects.get(kind="holdings").number)  # which counts for nothing after the launch
        world.load("prices", "date,security,close", "2024-01-12,D,10.2")
        world.beat()
        world.approve(world.proposal("restatement"))
        world.approve(world.proposal("rebalance"))
        world.close("2024-01-15", D=10.2)
        world.close("2024-01-16", D=10)
        world.close("2024-01-18", C=22)
        family = Family(Index.objects.get(pk=index.pk))
        again = backtests.run(family, family.rulebook(), None)[0]
        assert world.level("2024-01-18") == f"{backtests.rounded_levels(again)[-1]:.2f}" == f"{459 * 900 / 902:.2f}"
        assert verify_everything().differences == []

    def test_whoever_uploaded_a_table_has_no_vote_and_another_upload_revises_the_launch(self, world):
        give(world.calculator2, "2024-01-03")
        give(world.member2, "2024-01-03", index="another")
        proposal = propose(world, taken_over_on("2024-01-03"), LONG_AGO)
        world.vote(proposal, "member2")
        upload(
            world.member1, "holdings", "date,security,shares", "2024-01-03,A,10", "2024-01-03,B,12", "2024-01-03,D,20"
        )
        world.beat()
        proposal.refresh_from_db()
        assert proposal.revision.number == 2 and Launch.of(proposal).taken_over.last_levels["PR"] == "450.00"
        with pytest.raises(REFUSALS):
            world.vote(proposal, "member1")
        assert "whoever uploaded those has no vote" in shown(world, proposal.get_absolute_url(), "member2")
        assert world.approve(proposal, ("member2", "member3")).state == "applied"
        assert [row[2:] for row in from_the_api(world, "former", "backtested")[4:6]] == [(True, False), (False, True)]

    def test_another_currency_keeps_the_rate_of_the_start_day(self, world):
        world.load(
            "fx",
            "date,base,quote,rate",
            f"{LONG_AGO},USD,EUR,0.5",
            *(f"{day},USD,EUR,1" for day in ("2022-01-03", "2024-01-05", "2024-01-08")),
        )
        give(world.calculator2, "2024-01-05")
        index = world.launch(taken_over_on("2024-01-05", 'currencies = ["EUR"]'), start=LONG_AGO)
        world.close("2024-01-08", A=109)
        assert str(index.baskets.get().latest.levels.get(position=0).level) == "945.00"
        assert verify_everything().differences == []

    def test_an_overlay_on_a_series_needs_only_its_history(self, world):
        world.load("series", "date,series,value", "2024-01-05,World,200", "2024-01-08,World,202")
        world.load("series", "date,series,value", "2024-01-05,overnight,0", "2024-01-08,overnight,0")
        upload(world.calculator2, "history", "date,variant,level", "2024-01-05,PR,450", "2024-01-05,GTR,900")
        world.launch(TWICE.replace(f"start = {START}", f"start = {LONG_AGO}\ntaken_over = 2024-01-05"), start=LONG_AGO)
        world.at("2024-01-08", 23, 30)
        world.beat()
        upload(world.calculator2, "history", "date,variant,level", "2024-01-08,PR,460")
        world.beat()
        assert from_the_api(world, "level", "former")[::2] == [
            ("2024-01-05", "PR", "450.00", True),
            ("2024-01-08", "PR", "459.00", False),
        ]
        assert "Breaks on 1 of 1 day" in shown(world, "/indices/trio/parallel-run/")
        assert "former calculator" in shown(world, Close.objects.get(date="2024-01-05").get_absolute_url())
        assert verify_everything().differences == []

    @pytest.mark.parametrize(
        ("own", "first"),
        [("2024-01-03,PR,450", "2001-01-02"), ("2024-01-03,PR,451", "2024-01-03"), ("2024-01-16,PR,1", "2024-01-16")],
    )
    def test_a_history_of_no_index_serves_only_one_whose_own_goes_on_from_it(self, world, own, first):
        give(world.calculator2, "2024-01-03", index="")
        upload(world.calculator2, "history", "date,variant,level", own)
        assert str(handed_over("history", Known.at().table("history"), "trio")["date"].min()) == first

    @pytest.mark.slow
    def test_a_second_index_does_not_take_over_the_history_of_the_first(self, world):
        give(world.calculator2, "2024-01-05", index="")
        text, warning = taken_over_on("2024-01-05"), "another index&#x27;s history and holdings"
        launch = propose(world, text, LONG_AGO).get_absolute_url()
        pages = (launch, "/indices/trio/parallel-run/", "/indices/duo/parallel-run/")
        assert not any(warning in shown(world, one) for one in pages[:2])
        second = setup.create_index(world.calculator1, "duo", world.committee, text.replace('"Trio"', '"Duo"'))
        assert all(warning in shown(world, one) for one in pages)

        def proposing():
            job = drafting.start_proposal(world.calculator1, second, LONG_AGO, None)
            world.work()
            job.refresh_from_db()
            return job.error

        assert "history.csv was uploaded for no index, and another's launch has taken it" in proposing()
        give(world.calculator2, "2024-01-05", index="duo")
        assert not proposing()
        assert not any(warning in shown(world, one) for one in pages)

    @pytest.mark.slow
    def test_the_dow_goes_on_within_a_basis_point(self, empty):
        """From the end of 2018, in the shadow and then live, through a spin-off and a change of member."""
        case, day, launched, last = real("dow"), date(2018, 12, 31), date(2019, 3, 28), date(2019, 4, 5)
        closes = [row for row in (case / "expected/levels.csv").read_text().split()[1:] if row[:10] <= str(last)]
        members = [row[11:] for row in (case / "data/members.csv").read_text().split() if row[:10] == "2018-06-25"]
        text = with_keys((case / "rulebook.toml").read_text(), {"taken_over": day, "variants": ["PR"]})
        with World().running() as world:
            world.at(launched, 23, 45)
            world.add_people()
            imports.load_folder(case / "data", ReadOptions())
            upload(world.calculator2, "history", "date,variant,level", *closes)
            upload(world.calculator2, "holdings", "date,security,shares", *(f"{day},{code},1" for code in members))
            run_live(world, world.launch(text, start=parse_rulebook(text).start, until=launched), last)
            ours = world.levels()
            off = {row[:10]: abs(float(ours[row[:10]]) / float(row.split(",")[2]) - 1) for row in closes}
            assert max(one for when, one in off.items() if when <= str(day)) == 0 and max(off.values()) <= 1e-4
            world.beat()
            compared = sum(when > str(day) for when in off)
            assert f"No breaks in {compared} days compared, up to {last}" in shown(world, "/indices/trio/parallel-run/")


def security(code):
    return Security.objects.get(code=code).pk


def crawled(world):
    """Each page that an auditor can reach, with its CSV files and its like in the API; bar inputs."""
    browser, waiting, seen = world.browser("auditor"), ["/", "/indices/trio/", "/published/"], set()
    followed = re.compile(r"/(?!static|account|batches|history/\d)[^?]*(\?export=\w+\.csv)?")
    while waiting:
        if (address := waiting.pop()) in seen or (reply := browser.get(address)).status_code != 200:
            continue
        seen.add(address)
        text = body_of(reply).decode(errors="replace")
        yield address, text
        if reply["Content-Type"].startswith("text/html"):
            links = (urljoin(address, html.unescape(link)) for link in re.findall(r'href="([/?][^"#]*)"', text))
            waiting += filter(followed.fullmatch, links)
            waiting += filter(None, [api_address(address)])


class TestLaunchingHonestly:
    @pytest.mark.slow
    @pytest.mark.parametrize(
        ("day", "level", "label"),
        [("2024-01-05", "432.19", "former|taken_over"), ("2024-01-03", "434.59", "back.?test")],
    )
    def test_no_page_or_file_has_such_a_level_without_its_label(self, world, day, level, label):
        world.load("prices", "date,security,close", "2024-01-05,A,101")
        give(world.calculator2, day)
        upload(world.calculator2, "history", "date,variant,level", f"{day},PR,432.19")
        world.launch(taken_over_on(day), start=LONG_AGO)
        world.publish()
        showing = {address: text for address, text in crawled(world) if level in text}
        assert len(showing) > 12
        unlabelled = [address for address, text in showing.items() if not re.search(label, text, re.IGNORECASE)]
        assert not unlabelled, "\n".join(unlabelled)

    def test_days_before_the_approval_are_back_tested_also_once_restated(self, world):
        proposal = propose(world, TRIO.replace("base_level", f"live_from = {START}\nbase_level"), until=START)
        assert (
            "be honoured" in (page := shown(world, proposal.get_absolute_url()))
            and "2024-01-05 at the earliest" in page
        )
        world.approve(proposal)
        world.beat()
        while Index.objects.get().head.status == "held":
            world.clear()
        assert [row[2] for row in from_the_api(world, "backtested")[::2]] == [True, True, True, False]
        world.load("prices", "date,security,close", "2024-01-04,A,102")
        world.beat()
        correction = world.proposal("restatement")
        assert "Back-tested" in shown(world, correction.get_absolute_url())
        world.approve(correction)
        assert "Back-tested, restated" in shown(world, "/indices/trio/levels/")
        world.publish()
        with default_storage.open(Delivery.objects.filter(kind="levels", date="2024-01-04").latest("pk").path) as file:
            row = next(csv.DictReader(io.StringIO(file.read().decode())))
        assert (row["status"], row["basis"]) == ("restated", "back-tested")
        assert list(row)[10:] == ["ric", "audit_sequence", "audit_hash", "basis"]  # the rest are where they always were

    @pytest.mark.slow
    def test_days_that_the_first_release_caught_up_are_labelled_after_the_upgrade(self, empty):
        with connection.cursor() as cursor:
            cursor.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        restore(BACKUP, Home.current())
        connection.close()
        # As if its launch, with a history up to the 5th, had been approved only on the 10th.
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET LOCAL session_replication_role = replica")
            cursor.execute("UPDATE governance_decision SET decided_at = '2024-01-10 12:00+00'")
        call_command("migrate", verbosity=0)
        with World().running() as world:
            assert not Close.objects.filter(date__gt="2024-01-05", backtested=True).exists()
            assert [row[2] for row in from_the_api(world, "backtested")[-6::2]] == [True, True, False]
            assert "Back-tested" in shown(world, Close.objects.get(date="2024-01-09").get_absolute_url())

    def test_the_proposal_names_what_its_history_leaves_out_as_that_changes(self, world):
        proposal = propose(world, TRIO)
        assert "leaves out" not in (page := shown(world, proposal.get_absolute_url())) and "honoured" not in page
        world.action("2024-01-03", "A", "split", confirm=False, ratio="2")
        world.action("2024-01-08", "B", "split", confirm=False, ratio="2")
        assert "1 unconfirmed corporate action of its candidates, on 2024-01-03" in shown(
            world, proposal.get_absolute_url()
        )

    def test_a_launch_and_a_trial_can_be_downloaded_as_they_were_calculated(self, world):
        proposal = propose(world, TRIO)
        assert "/indices/trio/launch/files.zip" in shown(world, proposal.get_absolute_url(), "member1")
        levels, compositions = files = zipped(world, "/indices/trio/launch/files.zip")
        assert (levels[-1], compositions[1]) == (
            "2024-01-05,GTR,1000.00,1000000,back-tested",
            "2024-01-02,2024-01-02,A,0.5",
        )
        world.api("calculator1").post("/api/v1/indices/trio/trials/", {"text": TRIO}, "application/json")
        world.work()
        world.load("prices", "date,security,close", "2024-01-05,A,102")
        assert zipped(world, f"/trials/{Trial.objects.get().pk}/files.zip") == files
