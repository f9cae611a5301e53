"""A firm of three, as its first form sets it up. Any two can do everything, and none can act alone."""

import pytest
from django.core import mail

from calculations.evidence.hashing import digest
from calculations.evidence.packs import verify_pack
from indexadmin.accounts.models import Firm, User
from indexadmin.accounts.services import add_person
from indexadmin.governance import proposals
from indexadmin.governance.models import Committee
from indexadmin.governance.tally import Standing, Tally
from indexadmin.market.models import CorporateAction
from indexadmin.oversight.verifying import verify_everything
from indexadmin.signatures.models import ChangeRequest
from tests.app.access.furnishing import Api, file
from tests.app.test_launches import LONG_AGO, taken_over_on
from tests.app.world import HEAD, World
from tests.marks import slow_but

PEOPLE = ("member1", "member2", "member3")
FOUNDING = {"name": "Larch Indices", "committee": "Index committee"} | {
    f"{whose}_{field}": value
    for whose, username in (("second", "member2"), ("third", "member3"))
    for field, value in {"name": username.title(), "username": username, "email": f"{username}@test.invalid"}.items()
}
LISTED = f'{HEAD}\n[selection]\nsource = "members"\n\n[weighting]\nscheme = "equal"\n'


class Three(World):
    present = PEOPLE

    def add_people(self):
        add_person(None, "member1", "Member1", "member1@test.invalid", ["administrator"])
        Api(self, "member1").do("firm/founding/", FOUNDING)

    @property
    def calculator1(self):
        """Who clears a level that is held for standing still."""
        return getattr(self, self.present[0])


@pytest.fixture
def three(databases):
    with Three.from_template(databases, "three", Three.open_market) as built:
        yield built


def upload(api, kind, *lines):
    reply = api.do("uploads/", file=file(f"{kind}.csv", *lines), kind=kind)
    return api.do(f"uploads/{reply['upload']}/import/")


def votes(api, proposal):
    """Gives the reply's status, and the state that it leaves."""
    reply = api.post(f"proposals/{proposal.pk}/votes/", revision=proposal.revision.hash, choice="approve")
    api.world.work()
    proposal.refresh_from_db()
    return reply.status_code, proposal.state


def signed_by_the_other(author, other):
    (request,) = ChangeRequest.objects.open()
    assert author.post(f"signatures/{request.pk}/signature/").status_code == 403
    other.do(f"signatures/{request.pk}/signature/")


@pytest.mark.parametrize("away", slow_but("member1", among=PEOPLE))
def test_any_two_do_it_all_while_the_third_is_away(three, away):
    at = PEOPLE.index(away)
    three.present = PEOPLE[at + 1 :] + PEOPLE[:at]
    one, other = (Api(three, username) for username in three.present)

    # A launch.
    upload(one, "members", "date,security", "2024-01-02,A", "2024-01-02,B")
    one.do("indices/", file=file("trio.toml", LISTED), committee=three.committee.pk)
    one.do("indices/trio/launch/", start="2024-01-02")
    launch = three.proposal("launch")
    assert (votes(one, launch), votes(other, launch)) == ((403, "open"), (201, "applied"))

    # A held close.
    three.close("2024-01-08", A=160)
    assert three.index.head.status == "held"
    other.do(f"closes/{three.index.head_id}/publication/", reason="A bid for it.")
    assert three.level("2024-01-08") == "1300.00"

    # An action, which is late, and so a correction that the run drafts.
    other.do("corporate-actions/", type="cash_dividend", security="B", ex_date="2024-01-08", amount="1")
    signed_by_the_other(other, one)
    assert CorporateAction.objects.get().status == "confirmed"
    correction = three.proposal("restatement")
    assert (votes(one, correction), votes(other, correction)) == ((201, "open"), (201, "applied"))
    assert float(three.level("2024-01-08", "GTR")) > 1300

    # A list, and the rebalance that rests on it.
    upload(one, "members", "date,security", "2024-01-09,B", "2024-01-09,C")
    three.beat()
    review = three.proposal("rebalance")
    assert (votes(one, review), votes(other, review)) == ((403, "open"), (201, "approved"))

    # An amendment.
    text = f"{LISTED}\n[calculation]\ndecimals = {{ level = 3 }}"
    other.do("indices/trio/amendments/", text=text, headline="Digits", rationale="Why.", effective_on="2024-01-10")
    amendment = three.proposal("amendment")
    other.do(f"proposals/{amendment.pk}/opening/")
    assert (votes(other, amendment), votes(one, amendment)) == ((403, "open"), (201, "approved"))
    three.close("2024-01-10")
    assert (three.holdings(), three.level("2024-01-10")) == (["B", "C"], "1300.000")

    # The committee's own terms, though every administrator sits on it.
    terms = {"name": "The three", "quorum": 1, "majority": "half", "chair": getattr(three, three.present[0]).pk}
    one.do(f"committees/{three.committee.pk}/change/", terms)
    assert three.committee.chair is None
    signed_by_the_other(one, other)
    assert Committee.objects.get(name="The three").chair.username == three.present[0]

    assert verify_everything().differences == []
    add_person(None, "auditor", "Auditor", "", ["auditor"])
    assert not verify_pack(three.pack()).differences


def test_the_last_who_could_vote_cant_become_an_author(three):
    first, second, third = (Api(three, username) for username in PEOPLE)
    upload(first, "members", "date,security", "2024-01-02,A")
    first.do("indices/", file=file("trio.toml", LISTED), committee=three.committee.pk)

    def edits(api):
        text = three.index.draft_text
        return api.post("indices/trio/draft/", text=f"{text}# More.\n", based_on=digest(text)).status_code

    assert [edits(one) for one in (second, third, first)] == [201, 409, 201]
    first.do("indices/trio/launch/", start="2024-01-02")
    assert votes(third, three.proposal("launch")) == (201, "applied")

    first.do("indices/trio/termination/", last_day="2024-06-28", rationale="No licensee.")
    ending = three.proposal("termination")

    def moves(api, day):
        ending.refresh_from_db()
        fields = {"revision": ending.revision.hash, "effective_on": day, "reason": "Later."}
        return api.post(f"proposals/{ending.pk}/effective-day/", fields).status_code

    assert [moves(second, "2024-07-01"), moves(third, "2024-07-02"), moves(first, "2024-07-03")] == [201, 409, 201]


def test_who_sends_the_whole_history_again_frees_those_who_sent_its_days(three):
    first, *others = (Api(three, username) for username in PEOPLE)
    days = [[f"{day},PR,450", f"{day},GTR,900"] for day in ("2024-01-04", "2024-01-05")]
    for api, rows in zip(others, days, strict=True):
        upload(api, "history", "date,variant,level", *rows)
    upload(first, "holdings", "date,security,shares", "2024-01-05,A,5", "2024-01-05,B,8")
    first.do("indices/", file=file("trio.toml", taken_over_on("2024-01-05")), committee=three.committee.pk)

    def authors():
        first.do("indices/trio/launch/", start=str(LONG_AGO))
        return list(three.proposal("launch").revision.written_by)

    assert authors() == list(PEOPLE)
    proposals.withdraw(three.member1, three.proposal("launch"), "Nobody can vote.")
    upload(first, "history", "date,variant,level", *days[0], *days[1])
    assert authors() == ["member1"]
    assert votes(others[0], three.proposal("launch")) == (201, "applied")


@pytest.mark.parametrize(
    ("positions", "outcome"),
    [
        ("approve waiting waiting", None),
        ("approve approve waiting", True),
        ("approve reject waiting", None),
        ("approve reject reject", False),
        ("approve abstain waiting", None),
        ("approve abstain abstain", False),
        ("approve recused recused", None),
        ("approve deactivated deactivated", None),
        ("author approve waiting", True),
        ("author reject waiting", None),
        ("author author approve", True),
        ("author author author", None),
        ("author approve waiting waiting", None),
        ("approve approve waiting waiting waiting", None),
    ],
)
def test_half_is_never_one_person_alone(positions, outcome):
    assert Tally([Standing(None, one) for one in positions.split()], 1, "half").outcome is outcome


def test_the_first_form_is_all_or_nothing_and_works_once(empty):
    with Three().running() as world:
        add_person(None, "member1", "Member1", "member1@test.invalid", ["administrator"])
        api = Api(world, "member1")
        refused = api.post("firm/founding/", FOUNDING, third_email="member2@test.invalid")
        assert refused.json()["detail"] == "Member3: Someone already has that user name or e-mail address."
        assert (User.objects.get().roles, Firm.current()) == (["administrator"], None)
        steps = api.rows("checklist/")
        assert [one["status"] for one in steps] == ["next"] + ["later"] * (len(steps) - 1)
        assert [one["link"] for one in steps if one["link"]][:2] == ["/firm/founding/"] * 2

        api.do("firm/founding/", FOUNDING)
        assert {one.role_names for one in world.committee.members()} == {"Committee member, Calculator, Administrator"}
        assert {one.to[0] for one in mail.outbox if "invitation" in one.subject} == {
            "member2@test.invalid",
            "member3@test.invalid",
        }
        assert api.post("firm/founding/", FOUNDING).status_code == 409
        assert [one["status"] for one in api.rows("checklist/")][:3] == ["done", "done", "next"]


def test_the_checklist_links_only_to_what_one_may_open_and_ends_with_the_first_level(world):
    for username in ("admin", "member1", "calculator1", "auditor"):
        links = {one["link"] for one in Api(world, username).rows("checklist/")} - {""}
        assert {world.browser(username).get(link).status_code for link in links} == {200}
    left = [one["task"] for one in Api(world, "admin").rows("checklist/") if one["status"] != "done"]
    assert left[:2] == ["Name the firm", "Create the index"]
    world.launch()
    assert Api(world, "admin").rows("checklist/") == []
    assert "Getting started" not in world.browser("admin").get("/").text
