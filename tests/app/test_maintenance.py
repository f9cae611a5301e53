"""A live benchmark: A, B and C in their real shares, 5, 6 and 10 million, so its level is 5·A + 6·B + 10·C."""

import io
import json
import zipfile
from datetime import UTC, datetime

import pytest

from calculations.evidence.packs import verify_pack
from indexadmin.audit.models import Event
from indexadmin.core.refusals import ForbiddenError
from indexadmin.governance.models import Proposal
from indexadmin.indices import setup
from indexadmin.indices.models import Close
from indexadmin.indices.running import intraday, together
from indexadmin.market import retractions
from indexadmin.market.models import Batch, LiveQuote, Security
from indexadmin.oversight.verifying import verify_everything
from indexadmin.signatures import services as signatures
from indexadmin.signatures.models import ChangeRequest
from tests.app.deciding import amend
from tests.app.signatures.asking import answer, ask, drop, send
from tests.app.test_lists_and_reviews import REVIEW
from tests.app.test_publication import file_of, level_of, notices
from tests.app.world import HEAD, MONTHLY, SHARES, World

BENCHMARK = (
    HEAD
    + """
[calculation]
reinvest = "close"
spin_off = "add"

[weighting]
scheme = "market_cap"
factors = true

[operations]
intraday = { opens = 09:00:00, closes = 17:00:00 }

[maintenance]
share_changes = 0.05
drop_children_after = 2
"""
)
LISTED = BENCHMARK + 'list_changes = "swap"\n[selection]\nsource = "members"\n'
RANKED = BENCHMARK + 'reserves = 1\n[[selection.steps]]\nblock = "rank"\nby = "market_cap"\ncount = 3\n'
MON, TUE, WED, THU = (f"2024-01-{day:02}" for day in range(8, 12))


def send_list(world, day, codes):
    batch = world.load("members", "date,security", *(f"{day},{code}" for code in codes))
    world.work()
    return batch


def send_count(world, day, code, count):
    batch = world.load("research", "date,security,shares_outstanding", f"{day},{code},{count:.0f}")
    world.work()
    return batch


def _launch_listed(world):
    world.open_market()
    send_list(world, "2024-01-02", "ABC")
    setup.grant_licence(world.admin, world.launch(LISTED), world.licensee)


@pytest.fixture
def listed(databases):
    with World.from_template(databases, "benchmark", _launch_listed) as built:
        yield built


def page_of(world, day, variant="PR"):
    return world.browser("auditor").get(f"/closes/{Close.objects.on(world.index, day).pk}/?variant={variant}").text


def test_a_count_that_comes_before_the_next_close_is_taken_logged_and_announced_with_no_vote(listed):
    listed.close(MON)
    send_count(listed, MON, "A", 7.5e6)
    (notice,) = notices(listed, "maintenance")
    assert notice.table[1][1:6] == ["A", "Share change", f"After the close of {MON}", "5,000,000", "7,500,000"]
    assert notice.table[0][7:] == ["Weight before", "Weight after", "Ticker", "ISIN"]
    assert float(notice.divisors[0]["after"]) == float(file_of(listed, "opening", MON)[0]["divisor"])
    opening = file_of(listed, "opening", MON)
    assert (opening[0]["shares_outstanding"], opening[0]["capping_factor"]) == ("7500000.0", "1.0")
    assert level_of(opening, "PR", "adjusted_price") == pytest.approx(1000)

    listed.close(TUE, A=110)
    assert listed.level(TUE) == "1060.00"
    assert list(Proposal.objects.values_list("kind", flat=True)) == ["launch"]
    assert len(notices(listed, "maintenance")) == 1
    assert "share change of Alder Works" in Event.objects.get(action="maintenance.applied").summary
    page = page_of(listed, TUE)
    assert f"Changes after the close of {MON}" in page and "Capping factor" in page
    assert "Share change of Alder Works" in page and "A new composition" not in page
    assert verify_everything().differences == []


def test_a_count_that_is_entered_by_hand_holds_the_next_level_until_it_is_answered(listed):
    for count in (6_000_000, 7_500_000):
        ask(listed, "share-counts/", security="A", day=MON, count=count)
    wrong, right = ChangeRequest.objects.order_by("pk")
    listed.close(MON)
    listed.close(TUE, A=110)
    answer(listed, "calculator2", request=right)
    assert [one["check"] for one in listed.index.head.findings] == ["unsigned change"]
    answer(listed, "calculator1", "withdrawal", wrong, reason="Mistyped.")
    assert listed.level(TUE) == "1060.00"


@pytest.mark.parametrize(("count", "check"), [(5e9, "share count"), (10e6, "share change")])
def test_a_doubtful_count_holds_the_level_and_is_not_announced_until_it_is_mended(listed, count, check):
    send_count(listed, MON, "A", count)
    listed.close(MON)
    assert notices(listed, "maintenance") == []
    listed.close(TUE, A=110)
    assert (listed.level(TUE), [one["check"] for one in listed.index.head.findings]) == (None, [check])
    send_count(listed, MON, "A", 7.5e6)
    assert listed.level(TUE) == "1060.00"
    assert len(notices(listed, "maintenance")) == 1


def test_a_swap_is_announced_ahead_and_again_if_it_changes_and_explains_its_joiner(listed):
    send_list(listed, MON, "ABE")
    assert [row[1:3] for row in notices(listed, "maintenance")[0].table[1:]] == [["C", "Leaves"], ["E", "Joins"]]
    send_list(listed, MON, "ABD")
    assert "replaces the earlier notice" in notices(listed, "maintenance")[1].body
    listed.action(TUE, "D", "split", ratio="2")
    listed.close(MON)
    assert "D" in listed.index.held
    assert [row["security"] for row in file_of(listed, "actions", MON)] == ["D"]
    listed.close(TUE, D=5.085, C=1)
    assert listed.level(TUE) == "1001.00"  # 850.85 of 850
    assert listed.index.compositions.count() == 1
    turns = listed.api("auditor").get(f"/api/v1/securities/{Security.objects.get(code='D').pk}/in/trio/").json()
    joined = turns["history"][-1]
    assert (joined["day"], joined["after_the_close"], joined["change"]) == (MON, True, "added")
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_list_that_comes_after_the_next_level_is_a_correction_for_the_committee(listed):
    listed.close(TUE, D=11.7)
    send_list(listed, MON, "ABD")
    assert listed.level(TUE) == "1000.00"
    listed.approve(listed.proposal("restatement"))
    listed.close(WED, C=21)
    assert (listed.level(TUE), listed.level(WED)) == ("1010.00", "1010.00")
    assert verify_everything().differences == []


def _upload_list(world):
    send(world, "members", "date,security", *(f"{MON},{code}" for code in "ABD"))


def _retract_list(world):
    retractions.retract(world.calculator1, Batch.objects.filter(kind="members").latest("number"), "Sent in error.")


@pytest.mark.parametrize(
    ("change", "level"),
    [
        (_upload_list, "1060.00"),
        (lambda world: send(world, "research", "date,security,shares_outstanding", f"{MON},A,7500000"), "1061.20"),
    ],
    ids=["a list", "a share count"],
)
@pytest.mark.parametrize("upgraded", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_what_one_person_sends_holds_the_level_until_a_second_signs_it(listed, change, level, upgraded):
    if upgraded:
        listed.as_upgraded()
    change(listed)
    listed.close(TUE, A=110.2)
    assert (listed.level(TUE), [one["check"] for one in listed.index.head.findings]) == (None, ["unsigned change"])
    assert listed.index.head.state.shares[0].tolist() == [5e6, 6e6, 10e6]
    listed.sign()
    listed.beat()
    assert listed.level(TUE) == level


def test_a_list_that_is_signed_while_a_run_is_under_way_still_holds_the_level(listed, monkeypatch):
    _upload_list(listed)
    listed.close(TUE, A=110.2)
    request = ChangeRequest.objects.open().get()
    with monkeypatch.context() as patched:
        patched.setattr(together, "_read_ahead", lambda _: signatures.sign(listed.calculator2, request))
        together.run([listed.index.pk])
    assert listed.level(TUE) is None
    listed.work()
    assert listed.level(TUE) == "1060.00"


def test_a_list_waits_from_the_watched_folder_too_but_a_vendors_count_does_not(listed, tmp_path):
    listed.as_upgraded()
    drop(listed, tmp_path, "research.csv", "date,security,shares_outstanding", f"{MON},A,7500000")
    drop(listed, tmp_path, "members.csv", "date,security", *(f"{MON},{code}" for code in "ABD"))
    _retract_list(listed)
    assert [str(one) for one in ChangeRequest.objects.open().order_by("pk")] == [
        "3 rows of members from members.csv",
        f"Retract {Batch.objects.get(kind='members')}",
    ]


@pytest.mark.slow
def test_a_list_that_was_stored_before_the_launch_stops_the_index_until_it_is_signed(world):
    world.as_upgraded()
    send_list(world, "2024-01-02", "ABC")
    _upload_list(world)
    setup.grant_licence(world.admin, world.launch(LISTED), world.licensee)
    world.close(TUE, A=110.2)
    assert (world.level(MON), world.level(TUE), notices(world, "maintenance")) == ("1000.00", None, [])
    assert "await a second person" in world.index.obstacle
    request = ChangeRequest.objects.open().get()
    assert "Dogwood Air" in world.browser("calculator2").get(request.get_absolute_url()).text
    with pytest.raises(ForbiddenError):
        world.sign("calculator1")
    world.sign()
    assert world.level(TUE) == "1060.00"


def test_dividends_reinvested_at_the_close_are_in_the_intraday_level_the_files_and_the_explanation(listed):
    listed.action(MON, "A", "cash_dividend", amount=10)
    listed.at(MON, 10)
    intraday.post_quotes(
        listed.calculator1, [LiveQuote(is_fx=False, code="A", value=92, at=datetime(2024, 1, 8, 10, tzinfo=UTC))]
    )
    intraday.calculate_round()
    assert intraday.current(listed.index).levels == {"PR": "960.00", "GTR": "1010.00"}
    assert level_of(file_of(listed, "opening", "2024-01-05"), "GTR", "adjusted_price") == pytest.approx(1000)

    listed.close(MON, A=92)
    closing = file_of(listed, "closing", MON)
    assert level_of(closing, "GTR", "price") + float(closing[-1]["dividends"]) / 1e6 == pytest.approx(1010)
    close = listed.index.head
    holding = listed.api("auditor").get(f"/api/v1/closes/{close.pk}/").json()["holdings"]["GTR"][0]
    assert [float(holding[name]) for name in ("dividend", "contribution")] == pytest.approx([50e6, 10])
    assert float(holding["factors"]["shares_outstanding"]) == 5e6
    workbook = listed.browser("auditor").get(f"/closes/{close.pk}/workbook.xlsx").getvalue()
    assert b"<f>(B3+D3)/B4</f>" in zipfile.ZipFile(io.BytesIO(workbook)).read("xl/worksheets/sheet2.xml")
    page = page_of(listed, MON, "GTR")
    assert "the day's dividends" in page and "leaves out" not in page and "Calculated again" not in page

    listed.close(TUE, A=111.2)
    assert listed.level(TUE, "GTR") == "1111.00"
    assert "The day before&#x27;s dividends" in page_of(listed, TUE, "GTR")


@pytest.mark.slow
def test_a_history_keeps_its_maintenance_where_the_daily_run_would(world):
    for day, codes in {"2024-01-02": "ABC", "2024-01-03": "ABD", "2024-01-05": "ABE"}.items():
        send_list(world, day, codes)
    world.launch(LISTED)
    world.close(MON, E=41)
    swaps = {
        str(close.date): [(str(one.date), one.security) for one in close.adjustments if one.variant == "PR"]
        for close in world.index.closes.all()
        if close.adjustments
    }
    assert swaps == {
        "2024-01-04": [("2024-01-03", "C"), ("2024-01-03", "D")],
        MON: [("2024-01-05", "D"), ("2024-01-05", "E")],
    }
    page = page_of(world, "2024-01-05")
    assert "Dogwood Air" in page and "Calculated again" not in page


@pytest.mark.slow
def test_reserves_and_factors_are_voted_on_and_survive_a_correction(world):
    world.launch(RANKED + '[[weighting.limits]]\nblock = "cap"\nmax = 0.4\n' + MONTHLY)
    world.close(WED)
    proposal = world.proposal("rebalance")
    page = world.browser("member1").get(proposal.get_absolute_url()).text
    assert "Reserves" in page and "0.666667" in page
    world.approve(proposal)
    world.action("2024-01-19", "B", "delisting")
    world.close("2024-01-19", D=11)
    assert world.holdings() == ["A", "C", "D"]
    assert world.level("2024-01-19") == "1008.57"  # 5 more on 583⅓
    compositions = world.api("auditor").get("/api/v1/indices/trio/compositions/").json()["results"]
    assert [(one["reserves"], one["factors"]["B"]["capping_factor"]) for one in compositions] == [(["D"], "1.0")] * 2

    world.load("prices", "date,security,close", f"{TUE},A,101")
    world.work()
    world.approve(world.proposal("restatement"))
    assert world.level(TUE) == "1004.00"
    assert world.level("2024-01-19") == "1008.57"
    assert json.loads(world.index.head.text)["state"]["factors"]["A"] == pytest.approx([5e6, 1, 2 / 3])
    assert verify_pack(world.pack()).differences == []


@pytest.mark.slow
def test_a_joiners_count_goes_through_rights_from_long_before_only_if_they_changed_the_price(world):
    world.load("securities", "security,currency,exchange,country", "F,USD,XNYS,US", "G,USD,XNYS,US")
    world.load("research", "date,security,shares_outstanding", "2022-01-03,F,1000000", "2022-01-03,G,1000000")
    world.load(
        "prices", "date,security,close", *(f"{day},{code},10" for day in ("2022-03-01", "2022-09-01") for code in "FG")
    )
    world.load("prices", "date,security,close", *(f"2024-01-0{day},{code},10" for day in (4, 5) for code in "FG"))
    world.action("2022-03-02", "F", "rights", ratio="1", price=9)
    world.action("2022-03-02", "G", "rights", ratio="1", price=11)
    world.prices |= {"F": 10, "G": 10}
    send_list(world, "2024-01-02", "ABC")
    world.launch(LISTED)
    send_list(world, MON, "ABCFG")
    world.close(TUE, A=101)
    factors = world.index.head.state.factors
    assert (factors["F"].shares_outstanding, factors["G"].shares_outstanding) == (2e6, 1e6)
    assert verify_everything().differences == []


@pytest.mark.slow
@pytest.mark.parametrize("is_approved", [False, True])
def test_other_factors_go_back_to_the_voters_though_the_weights_are_the_same(world, is_approved):
    world.launch(RANKED + MONTHLY.replace('fixing = "selection"', 'fixing = "effective"'))
    world.close(WED)
    proposal = world.proposal("rebalance")
    world.approve(proposal, ("member1", "member2")[: 1 + is_approved])
    counts = (f"{WED},{code},{count * 1.01:.0f}" for code, count in SHARES.items())
    world.load("research", "date,security,shares_outstanding", *counts)
    world.work()
    again = world.proposal("rebalance")
    assert (again.state, again == proposal) == ("open", not is_approved)
    assert "The shares outstanding of Alder Works (A): was 5,000,000, is now 5,050,000" in again.revision.note


@pytest.mark.slow
def test_a_review_that_is_selected_on_the_day_of_a_swap_takes_effect_as_approved(world):
    send_list(world, "2024-01-02", "ABC")
    world.launch(LISTED + MONTHLY + "keep_members = true\n")
    send_list(world, WED, "ABD")
    world.close(WED)
    proposal = world.approve(world.proposal("rebalance"))
    send_list(world, "2024-01-15", "ABE")
    world.close("2024-01-18", E=42.1)
    proposal.refresh_from_db()
    assert (proposal.state, world.holdings(), world.level("2024-01-18")) == ("applied", ["A", "B", "E"], "1002.50")
    assert verify_everything().differences == []


@pytest.mark.slow
def test_a_committee_that_treats_an_exit_is_told_which_reserve_comes_in(world):
    world.launch(RANKED + '[committee]\nevents = ["delisting"]\n')
    world.action(TUE, "B", "delisting")
    proposal = world.proposal("extraordinary_event")
    assert "the first reserve, at present Dogwood Air" in world.browser("member1").get(proposal.get_absolute_url()).text
    world.approve(proposal)
    world.close(TUE, D=11.5)
    assert (world.holdings(), world.level(TUE)) == (["A", "C", "D"], "1010.00")


@pytest.mark.slow
@pytest.mark.parametrize(("day", "state"), [(MON, "withdrawn"), (TUE, "approved")])
def test_fixed_factors_go_back_where_a_corrected_close_gives_them_other_weights(world, day, state):
    world.launch(RANKED + '[[weighting.limits]]\nblock = "cap"\nmax = 0.4\n' + REVIEW)
    world.close(MON)
    proposal = world.approve(world.proposal("rebalance"))
    world.load("prices", "date,security,close", f"{day},B,55")
    send_count(world, MON, "B", 6.1e6)  # which alters nothing that is applied
    proposal.refresh_from_db()
    assert proposal.state == state


@pytest.mark.slow
def test_a_new_reserve_is_at_hand_for_the_open_after_its_composition(world):
    world.launch(RANKED + REVIEW.replace("thursday", "tuesday"))
    send_count(world, MON, "E", 2e6)
    world.close(MON)
    world.approve(world.proposal("rebalance"))
    world.action(WED, "B", "delisting")
    world.close(WED, A=101)
    assert world.holdings() == ["A", "C", "E"]
    assert not Event.objects.filter(action="index.blocked").exists()


@pytest.mark.slow
def test_a_treatment_stands_whose_acquirer_was_swapped_in_on_its_eve(world):
    send_list(world, "2024-01-02", "ABC")
    world.launch(
        LISTED.replace("[weighting]", 'acquirer_grows = true\n[committee]\nevents = ["acquisition"]\n[weighting]')
    )
    send_list(world, MON, "ABCD")
    world.close(MON)
    world.action(TUE, "B", "acquisition", other="D", ratio="5")
    proposal = world.approve(world.proposal("extraordinary_event"))
    world.close(TUE, A=101)
    assert list(Proposal.objects.filter(kind=proposal.kind).values_list("state", flat=True)) == ["applied"]
    assert world.index.head.state.factors["D"].shares_outstanding == pytest.approx(35e6)


@pytest.mark.slow
def test_an_amendment_that_ends_swaps_does_not_put_the_last_one_to_a_vote(listed):
    send_list(listed, MON, "ABD")
    amend(listed, LISTED.replace('list_changes = "swap"\n', ""), WED)
    listed.close(WED, A=101)
    assert (listed.holdings(), Proposal.objects.filter(kind="rebalance").count()) == (["A", "B", "D"], 0)


@pytest.mark.slow
def test_an_indexs_first_list_of_its_own_leaves_the_swaps_before_it(listed):
    send_list(listed, MON, "ABD")
    listed.close(TUE, D=11)
    send(listed, "members", "date,security", *(f"{WED},{code}" for code in "ABE"), index="trio")
    listed.sign()
    listed.close(THU, E=41)
    assert listed.holdings() == ["A", "B", "E"]
    assert verify_everything().differences == []


def test_the_methodology_says_each_key_in_words(listed):
    page = listed.browser("auditor").get("/indices/trio/methodology/").text
    for words in ("capping factor", "by 5% or more", "2 closes of its own", "its floating shares", "after its close"):
        assert words in page
