"""Who may be the second person, and who hears of a request."""

import pytest
from django.core import mail

from indexadmin.audit.models import Event
from indexadmin.governance.models import Committee
from indexadmin.indices import setup
from indexadmin.market import uploads
from indexadmin.market.models import ActionVersion, Batch, Upload
from indexadmin.oversight.inbox import items_for
from indexadmin.signatures.models import ChangeRequest
from tests.app.access.furnishing import Api, file
from tests.app.signatures.asking import DAY, answer, ask, drop, send
from tests.app.world import HEAD, TRIO


def test_only_a_member_of_an_affected_committee_may_sign(live):
    setup.create_index(live.calculator1, "other", Committee.objects.get(name="Other"), TRIO, ())
    ask(live, "disruptions/", security="A", first_day=DAY)
    refused = {who: answer(live, who).status_code for who in ("outsider", "admin", "auditor", "licensee")}
    assert refused == {"outsider": 404, "admin": 404, "auditor": 403, "licensee": 403}
    assert [who for who in ("calculator1", "calculator2", "member1", "outsider") if to_sign(live, who)] == [
        "calculator2",
        "member1",
    ]
    assert len(Api(live, "auditor").rows("signatures/", state="awaiting")) == 1
    assert answer(live, "member1").status_code == 201
    assert Batch.objects.latest("number").source == "an entry by hand, signed by Member1"


def to_sign(world, username):
    return [one.subject for one in items_for(getattr(world, username)) if one.task.startswith("Sign:")]


def test_a_member_confirms_an_action_by_its_own_route(live):
    version = live.action(DAY, "A", "split", confirm=False, ratio="2")
    route = f"action-versions/{version.pk}/confirmation/"
    assert [Api(live, who).post(route).status_code for who in ("outsider", "member1", "member2")] == [403, 201, 409]
    assert ActionVersion.objects.get().reviewed_by == live.member1
    assert ChangeRequest.objects.get().state == "signed"


def test_members_get_the_mail_where_there_is_one_calculator(live):
    def mailed():
        mail.outbox.clear()
        ask(live, "disruptions/", security=next(codes), first_day=DAY)
        return sorted(one.to[0].split("@")[0] for one in mail.outbox if "To sign" in one.subject)

    codes = iter("AB")
    assert mailed() == ["calculator2"]
    type(live.calculator2).objects.filter(username="calculator2").update(is_active=False)
    assert mailed() == ["member1", "member2", "member3"]


def test_whoever_sent_a_file_or_said_how_to_read_it_is_no_second_person(world):
    lines = ("date,security,close,bid", "2024-01-05,A,100,99")
    upload = Api(world, "calculator1").do("uploads/", file=file("p.csv", *lines), kind="prices")["upload"]
    Api(world, "calculator2").do(f"uploads/{upload}/reading/", column_close="bid")
    Api(world, "calculator1").do(f"uploads/{upload}/import/")
    assert [answer(world, who).status_code for who in ("calculator1", "calculator2")] == [403, 403]


@pytest.mark.parametrize(("is_on", "status"), [(True, 403), (False, 201)])
def test_whoever_saved_a_mapping_is_no_second_person_to_the_files_that_it_reads(world, tmp_path, is_on, status):
    if not is_on:
        world.as_upgraded()
    api, lines = Api(world, "calculator1"), ("ex_date,security,type,ratio", f"{DAY},A,split,2:1")
    upload = api.do("uploads/", file=file("a.csv", *lines), kind="actions")["upload"]
    api.do(f"uploads/{upload}/reading/", ratio_order="old:new", save_as="actions")
    drop(world, tmp_path, "actions-1.csv", *lines)
    assert Event.objects.get(summary="Saved the mapping actions").actor == "calculator1"
    assert "calculator2" in api.read(f"signatures/{ChangeRequest.objects.get().pk}/")["signers"]
    assert answer(world, "calculator1").status_code == status


def test_a_list_for_no_index_is_kept_from_other_committees_and_from_mail(world):
    rules = f'{HEAD}[selection]\nsource = "members"\n[weighting]\nscheme = "equal"\n'
    setup.create_index(world.calculator1, "listed", world.committee, rules, ())
    setup.create_index(world.calculator1, "other", Committee.objects.get(name="Other"), TRIO, ())
    send(world, "members", "date,security", f"{DAY},E")
    address = ChangeRequest.objects.get().get_absolute_url()
    assert [world.browser(who).get(address).status_code for who in ("member1", "outsider")] == [200, 404]
    Api(world, "auditor").read(f"signatures/{ChangeRequest.objects.get().pk}/")
    assert [one.actor for one in Event.objects.filter(action="signature.viewed").order_by("pk")] == [
        "member1",
        "auditor",
    ]
    world.sign("member1")
    assert ["Elm Motors" in one.body for one in mail.outbox if "of members" in one.subject] == [False, False]


def test_the_reply_says_that_a_share_count_waits(world):
    world.launch(TRIO.replace("[committee]", "factors = true\n[maintenance]\nshare_changes = 0.05\n[committee]"))
    reply = send(world, "research", "date,security,shares_outstanding", "2024-01-05,A,6000000")
    assert (reply["awaits_second_person"], ChangeRequest.objects.open().count()) == (True, 1)


def test_whoever_sent_a_file_is_no_second_person_to_its_importer(world):
    lines = ("ex_date,security,type,ratio", f"{DAY},A,split,2")
    upload = Api(world, "calculator1").do("uploads/", file=file("a.csv", *lines), kind="actions")["upload"]
    uploads.start_import(world.calculator2, Upload.objects.get())
    world.work()
    assert Api(world, "calculator1").post(f"uploads/{upload}/confirmation/").status_code == 403
