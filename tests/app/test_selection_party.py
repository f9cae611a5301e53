"""What a selection party submits, and a company that a member puts forward."""

from datetime import date

import pytest
from django.core import mail

from calculations import Market, backtest, load_rulebook
from calculations.rulebook import shipped_text
from calculations.tables import ReadOptions
from indexadmin.accounts.services import add_person
from indexadmin.audit.models import Event
from indexadmin.core.refusals import RefusalError
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.supply import appointing
from indexadmin.indices.models import Index
from indexadmin.market.imports import load_folder
from indexadmin.market.models import Security
from indexadmin.oversight.verifying import verify_everything
from tests.app.access.furnishing import Api, file
from tests.app.access.routes import body_of
from tests.app.deciding import backdate, reject, rescind
from tests.app.test_live_cases import expected_levels, run_live, stored_levels
from tests.app.world import TRIO, WITH_A_PARTY, World
from tests.calculations.test_cases import CASES

pytestmark = pytest.mark.slow
SELECTION = "2024-01-10"


def _build(world):
    world.open_market()
    world.launch(TRIO.replace('"Trio"', '"Other trio"'), "other")
    world.launch(WITH_A_PARTY)
    world.appoint()
    world.work()


@pytest.fixture
def firm(databases):
    with World.from_template(databases, "party", _build) as world:
        yield world


def submit(world, what, *lines, slug="trio", day="2024-01-09"):
    dated = {} if what == "weight" else {"effective_on": day}
    return Api(world, "party").post(
        f"indices/{slug}/{what}-submissions/", dated, file=file("s.csv", *lines), note="Ours."
    )


def review(slug="trio"):
    return Proposal.objects.filter(index=slug, kind="rebalance").latest("pk")


def members(slug="trio"):
    return "".join(review(slug).content["plan"]["securities"])


def statuses(world):
    return [one["status"] for one in Api(world, "party").rows("submissions/")]


def test_an_appointment_needs_the_role_and_the_rule_and_is_logged(firm):
    assert Event.objects.get(action="party.appointed").actor == "admin"
    with pytest.raises(RefusalError, match="has no selection party"):
        appointing.appoint(firm.admin, Index.objects.get(slug="other"), firm.party)
    with pytest.raises(RefusalError, match="doesn't have the role"):
        appointing.appoint(firm.admin, firm.index, firm.licensee)
    with pytest.raises(RefusalError, match="no other role"):
        add_person(None, "both", "Both", "", ["member", "selection_party"])
    assert submit(firm, "pool", "security", "A", slug="other").status_code == 404


@pytest.mark.parametrize(
    ("what", "lines", "selected"),
    [("research", ("security,shares_outstanding", "D,25000000"), "ABD"), ("pool", ("security", "A", "C", "E"), "ACE")],
)
def test_what_is_approved_feeds_its_own_index_and_no_other(firm, what, lines, selected):
    assert submit(firm, what, *lines).status_code == 201
    supply = firm.proposal("supply")
    effect = firm.browser("member1").get(f"{supply.get_absolute_url()}?export=effect.csv")
    assert {"research": b"Dogwood Air", "pool": b"Elm Motors"}[what] in body_of(effect)
    firm.approve(supply)
    firm.close(SELECTION)
    assert (members(), members("other"), statuses(firm)) == (selected, "ABC", ["applied"])
    for slug, count in (("trio", 1), ("other", 0)):
        third_parties = Api(firm, "auditor").read("iosco-report/", index=slug)["principles"][1]
        assert list(third_parties["facts"].values()) == [count, count]  # appointments and submissions
    assert verify_everything().differences == []


def test_what_is_rejected_taken_back_or_rescinded_feeds_nothing(firm):
    lines = ("security,shares_outstanding", "D,25000000")
    submit(firm, "research", *lines)
    reject(firm, firm.proposal())
    Api(firm, "party").do(f"submissions/{submit(firm, 'research', *lines).json()['id']}/withdrawal/")
    submit(firm, "research", *lines)
    firm.approve(rescind(firm, firm.approve(firm.proposal())))
    firm.close(SELECTION)
    assert (members(), statuses(firm)) == ("ABC", ["rescinded", "withdrawn", "rejected"])


def test_faulty_submissions_are_refused_with_their_cause(firm):
    for what, lines, fault in [
        ("research", ("security,tiers", "D,in"), "reads no field 'tiers'"),
        ("research", ("security,tier", "D,maybe"), "must be one of in, out"),
        ("research", ("security,shares_outstanding", "D,many"), "many"),
        ("research", ("date,security,tier", "2024-03-01,D,in"), "after the day from which"),
        ("pool", ("security", "A", "Z"), "Z"),
        ("pool", ("security", *"ABCDE"), "just as it is"),
        ("weight", ("security,weight", "A,1"), "No review is before the committee"),
    ]:
        reply = submit(firm, what, *lines)
        assert reply.status_code in (400, 409) and fault in reply.text, reply.text
    assert "before today" in submit(firm, "pool", "security", "A", day="2024-01-04").text
    firm.action("2024-01-08", "E", "delisting")
    firm.close(SELECTION)
    for lines, fault in [
        (("A,0.5", "B,0.4"), "add up to 90"),
        (("A,0.5", "E,0.5"), "and not E"),
        (("A,1", "B,"), "weight"),
    ]:
        reply = submit(firm, "weight", "security,weight", *lines)
        assert reply.status_code in (400, 409) and fault in reply.text, reply.text
    assert (statuses(firm), review().revision.number) == ([], 1)


@pytest.fixture
def weighted(firm):
    firm.close(SELECTION)
    firm.vote(review(), "member1")
    assert submit(firm, "weight", "ticker,weight", "ZA,40", "ZB,35", "ZD,25").status_code == 201
    firm.work()
    return firm


def test_final_weights_void_the_votes_and_are_applied_as_approved(weighted):
    party = Api(weighted, "party")
    shown = party.read(f"submissions/{review().revision.pk}/")["weights"]
    pairs = {
        one["security"]: [one[name] and round(float(one[name]), 9) for name in ("ruled", "supplied")] for one in shown
    }
    assert pairs == {"A": [0.5, 0.4], "B": [0.3, 0.35], "C": [0.2, None], "D": [None, 0.25]}
    assert Event.objects.filter(action="proposal.viewed", actor="party").count() == 1
    assert review().revision.votes.count() == 0
    backdate(weighted, "C", 15e6)
    weighted.beat()
    assert (review().revision.number, review().content["weights"]["C"]["start"]) == (3, pytest.approx(3 / 11))
    weighted.approve(review())
    weighted.close("2024-01-17")
    weighted.close("2024-01-18", D=11)
    assert (weighted.level("2024-01-18"), statuses(weighted)) == ("1025.00", ["applied"])
    assert [one["id"] for one in Api(weighted, "auditor").rows("judgements/")] == [review().pk]
    assert verify_everything().differences == []


@pytest.mark.parametrize("how", ["set aside", "rejected", "overtaken"])
def test_the_rules_own_weights_come_back(weighted, how):
    calculator, first = Api(weighted, "calculator1"), review()
    if how == "set aside":
        calculator.do(f"proposals/{first.pk}/rules-weights/", revision=first.revision.hash, reason="Unexplained.")
    elif how == "rejected":
        calculator.do(f"proposals/{reject(weighted, first).pk}/redrafting/", reason="By the rules.")
    else:
        weighted.action("2024-01-09", "D", "delisting")
        weighted.beat()
    assert (members(), statuses(weighted)) == ("ABC", ["rejected" if how == "rejected" else "superseded"])


FIR = {"name": "Fir Cloud", "code": "F", "ticker": "ZF", "exchange": "XNYS", "country": "US", "currency": "USD"}
FIR |= {"type": "common", "judgement_tier": "in", "rationale": "A large IPO.", "effective_on": "2024-01-09"}


def nominate(world):
    member = Api(world, "member3")
    member.do("indices/trio/nominations/", FIR)
    member.do(f"proposals/{world.proposal().pk}/opening/")
    return world.proposal()


def test_a_new_company_exists_only_once_approved_and_waits_for_its_data(live):
    for terms, fault in [
        ({"code": "A"}, "is in the securities table"),
        ({"ticker": "ZA", "exchange": "XLON"}, "read as F"),
    ]:
        assert fault in Api(live, "member3").post("indices/trio/nominations/", FIR | terms).text
    live.vote(nominate(live), "member1", "reject")
    proposal = nominate(live)
    assert not Security.objects.filter(code="F")
    assert live.approve(proposal).state == "applied"
    assert {one.to[0][:10] for one in mail.outbox if "needs data" in one.subject} == {"calculator"}
    live.close(SELECTION)
    assert (members(), review().content["candidates"]["F"][0]) == ("ABC", False)
    assert "Fir Cloud" in live.browser("member1").get("/indices/trio/pool/").text
    assert verify_everything().differences == []


def test_a_nomination_gives_way_to_a_calculators_own_entry(live):
    proposal = nominate(live)
    live.load("securities", "security,name,currency,exchange,country", "F,Fir Cloud plc,GBX,XLON,GB")
    live.beat()
    proposal.refresh_from_db()
    assert (proposal.state, Security.objects.get(code="F").currency) == ("withdrawn", "GBX")


def test_a_party_that_supplies_what_the_shipped_rules_read_and_give_changes_no_level(empty):
    slug, start, until = "online-retail-growth", date(2023, 2, 14), date(2023, 2, 27)
    folder = CASES / slug / "data"
    history = backtest(load_rulebook(slug), Market.from_folder(folder), start=start, until=until)
    with World().running() as world:
        world.at(start, 23, 45)
        world.add_people()
        load_folder(folder, ReadOptions())
        world.appoint(index := world.launch(shipped_text(slug), slug, start=start, until=start))
        header, day = "security,online_revenue,segment,ungc_violation", "2023-02-15"
        assert (
            "true or false" in submit(world, "research", header, "S0001,0.75,online_retail,?!", slug=slug, day=day).text
        )
        submit(world, "research", header, "S0001,75%,online_retail,false", slug=slug, day=day)
        assert world.approve(world.proposal("supply")).state == "applied"
        world.at("2023-02-16", 23, 45)
        world.beat()
        while world.index.head.status == "held":
            world.clear()
        plan = review(slug).content["plan"]
        rows = (f"{code},{weight!r}" for code, weight in zip(plan["securities"], plan["weights"], strict=True))
        assert submit(world, "weight", "security,weight", *rows, slug=slug).status_code == 201
        index.launched_on = date(2023, 2, 16)  # where the evenings begin
        run_live(world, index, until)
        levels = [row[:3] for row in stored_levels(index) if row[0] <= until]
        assert (levels, statuses(world)) == ([row[:3] for row in expected_levels(history)], ["applied"] * 2)
