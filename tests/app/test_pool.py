"""The Pool tab, and what a member has to go on in classifying. Market caps are 500m, 300m, 200m, 50m and 40m."""

import csv
import io
from datetime import date
from unittest.mock import patch

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from calculations.evidence.packs import verify_pack
from indexadmin.indices.deciding.launch import drafting as launch
from indexadmin.indices.ledger import surveys
from indexadmin.indices.models import Index
from indexadmin.market.models import Security
from tests.app.test_reviews import classify
from tests.app.world import HEAD, TRIO

POOL = "/indices/trio/pool/"
BUFFERED = (
    HEAD
    + """
[fields.barred]
label = "barred to foreigners"
judgement = true
default = false

[fields.purity]
judgement = true
default = 1.0

[[selection.screens]]
name = "Size"
clause = "4"
require = "market_cap >= 210m"
members = "market_cap >= 280m"
"""
)


def pool(world, query=""):
    return {one["security"]: one for one in world.api("member1").get(f"/api/v1{POOL}{query}").json()["candidates"]}


def upload(text):
    return SimpleUploadedFile("candidates.csv", text.encode())


def test_the_nearest_to_its_own_threshold_comes_first_in_the_page_the_download_and_the_api(world):
    world.launch(BUFFERED)
    found = pool(world, "?sort=nearness")
    assert list(pool(world)) == list("ABCDE") and list(found) == ["C", "B", "D", "A", "E"]
    assert [float(found[code]["screens"][0]["threshold"]) for code in "BC"] == [280e6, 210e6]
    page = world.browser("member1").get(POOL).text
    assert page.index("Cedar Labs") < page.index("Birch Foods") < page.index("Alder Works")
    assert "market cap USD 200m, needs 210m<b>Near miss, 4.8% off</b>" in page
    download = world.browser("member1").get(f"{POOL}?export=pool.csv").getvalue().decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(download)))
    assert [row["Id"] for row in rows] == list(found)
    assert rows[0]["Size, clause 4"] == "fails: market cap USD 200m, needs 210m"
    assert (float(rows[0]["Size: figure"]), rows[0]["Barred to foreigners"]) == (200e6, "no")


def test_the_pool_is_worked_out_once_for_each_state_of_the_data(live):
    member = live.browser("member1")
    with patch.object(surveys, "_surveyed", wraps=surveys._surveyed) as surveyed:
        for query in ("", "?show=near", "?q=elm", "?export=pool.csv"):
            assert member.get(POOL + query).status_code == 200
        assert surveyed.call_count == 1
        live.load("research", "date,security,shares_outstanding", "2024-01-04,E,9000000")
        assert pool(live)["E"]["selected"] and surveyed.call_count == 2


def test_an_approved_candidate_appears_at_once_and_a_proposed_one_as_pending(world):
    world.launch(candidates="ABC")
    world.at("2024-01-08")
    proposal = classify(world, date(2024, 1, 8), ("D", "in_pool", "true"), ("B", "tier", "out"))
    assert (pool(world)["D"]["in_pool"], pool(world)["D"]["pending"][0]["state"]) == (False, "open")
    world.approve(proposal)
    world.approve(classify(world, date(2024, 2, 1), ("E", "in_pool", "true"), ("A", "tier", "out")))
    found = pool(world)
    assert sorted(code for code, one in found.items() if one["selected"]) == ["A", "C", "D"]
    assert found["B"]["classes"] == [
        {"field": "tier", "value": "out", "rationale": "Because.", "since": "2024-01-08", "proposal": proposal.pk}
    ]
    assert [one["what"] for one in found["E"]["pending"]] == ["becomes a candidate from 2024-02-01"]
    assert found["E"]["screens"][0]["passes"] and found["A"]["judgements"] == {"tier": ""}
    assert sorted(pool(world, "?date=2024-01-05")) == ["A", "B", "C"]
    page = world.browser("member1").get(f"{POOL}?judged=tier:out").text
    assert "1 candidate on" in page and "Birch Foods" in page


def test_a_company_that_is_put_forward_is_in_view_before_and_after_the_vote(live):
    form = {"name": "Fir Optics", "code": "F", "exchange": "XNYS", "currency": "USD", "country": "US", "type": "common"}
    member = live.browser("member3")
    member.post("/indices/trio/nominations/", form | {"rationale": "New.", "effective_on": "2024-01-09"})
    member.post(f"{live.proposal('nomination').get_absolute_url()}opening/")
    assert "Also proposed for the pool" in member.get(POOL).text
    live.approve(live.proposal("nomination"))
    assert pool(live)["F"]["pending"][0]["state"] == "approved" and "Fir Optics" in member.get(POOL).text


def test_a_classification_shows_the_company_its_past_and_the_effect_on_the_weights(live):
    live.approve(classify(live, date(2024, 1, 8), ("B", "tier", "in")))
    proposal = classify(live, date(2024, 1, 9), ("B", "tier", "out"))
    reply = live.browser("member1").get(proposal.get_absolute_url())
    assert "monthly review that selects on 2024-01-10" in reply.text and "USD 300m" in reply.text
    assert "Tier: <b>in</b> from 2024-01-08" in reply.text
    briefing = live.api("member1").get(f"/api/v1/proposals/{proposal.pk}/briefing/").json()
    moves = briefing["forecasts"][0]["moves"]
    assert [one["security"] for one in moves] == ["B", "A", "C", "D"]
    assert [float(one["without"] or 0) for one in moves] == pytest.approx([0.3, 0.5, 0.2, 0])
    assert [float(one["weight"] or 0) for one in moves] == pytest.approx([0, 500 / 750, 200 / 750, 50 / 750])
    assert briefing["companies"][0]["earlier"][0]["rationale"] == "Because."


def test_a_briefing_leaves_out_the_esg_figures_that_no_rule_reads(live):
    live.load("research", "date,security,ghg_intensity,order_book", "2024-01-02,B,38,7")
    text = live.browser("member1").get("/indices/trio/pool-changes/?security=B").text
    assert "Order book" in text and "intensity" not in text


def test_a_file_of_candidates_keeps_its_judgements(world):
    world.launch(BUFFERED, candidates="AB")
    file = upload("security,Barred to foreigners,purity,colour,rationale\nC,yes,0.5,red,A quota.\nD,,,blue,\n")
    form = {"file": file, "holds": "true", "rationale": "New.", "effective_on": "2024-01-09"}
    assert world.browser("member1").post("/indices/trio/pool-files/", form).status_code == 302
    assert [tuple(one.values()) for one in world.proposal().content["changes"] if one["field"] != "in_pool"] == [
        ("", "barred", "A quota.", "C", "true"),
        ("", "purity", "A quota.", "C", "0.5"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("security,barred\nC,perhaps\n", "barred must be one of true, false"),
        ("security,purity\nC,high\n", "purity must be a number"),
        ("security,barrred\nC,yes\n", "did you mean"),
    ],
)
def test_a_wrong_judgement_in_a_new_index_s_candidates_is_refused(world, text, cause):
    form = {"file": SimpleUploadedFile("trio.toml", BUFFERED.encode()), "committee": world.committee.pk}
    assert cause in world.browser("member1").post("/indices/new/", form | {"candidates": upload(text)}).text
    assert not Index.objects.exists()


@pytest.mark.slow
def test_a_new_index_is_launched_with_the_judgements_of_its_candidates(world):
    candidates = upload("security,tier,rationale\nA,in,\nB,out,Not in the theme.\nC,in,\nD,in,\n")
    form = {"file": SimpleUploadedFile("trio.toml", TRIO.encode()), "committee": world.committee.pk}
    calculator = world.browser("calculator1")
    calculator.post("/indices/new/", form | {"candidates": candidates})
    assert pool(world)["B"]["classes"][0]["rationale"] == "Not in the theme."
    launch.start_proposal(world.calculator1, world.index, date(2024, 1, 2), None)
    world.work()
    assert world.approve(world.proposal("launch")).content["classifications"]["B"] == {"tier": "out"}
    assert world.holdings() == ["A", "C", "D"]
    assert verify_pack(world.pack()).differences == []


@pytest.mark.slow
def test_a_stock_is_out_since_it_left_and_not_since_the_last_review(live):
    live.approve(classify(live, date(2024, 1, 8), ("B", "tier", "out")))
    for selection, after in (("2024-01-10", "2024-01-18"), ("2024-02-14", "2024-02-22")):
        live.close(selection)
        live.approve(live.proposal("rebalance"))
        live.close(after)
    pages = {
        code: live.browser("member1").get(f"/securities/{Security.objects.get(code=code).pk}/in/trio/").text
        for code in "ABE"
    }
    assert "Out since the close of 2024-01-17." in pages["B"] and "last review, of 2024-02-21" in pages["B"]
    assert "In since 2024-01-02." in pages["A"] and "had not been a member" in pages["E"]
