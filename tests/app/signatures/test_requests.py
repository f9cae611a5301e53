"""A request from its asking to its answer, and the installation's switch."""

import pytest
from django.core import mail
from django.db import DatabaseError, connection, transaction

from indexadmin.core.refusals import ForbiddenError
from indexadmin.market.models import ActionVersion, Batch, CorporateAction, Upload
from indexadmin.oversight.inbox import items_for
from indexadmin.signatures import services as signatures
from indexadmin.signatures.models import Answer, ChangeRequest
from tests.app.access.furnishing import Api
from tests.app.signatures.asking import ALWAYS_TWO, DAY, WAYS, answer, ask, relist, send
from tests.app.test_market import PRICES


def test_the_services_refuse_as_the_routes_do(live):
    ask(live, "closures/", exchange="XNYS", day=DAY)
    request = ChangeRequest.objects.get()
    for person in (live.calculator1, live.outsider, live.admin):
        with pytest.raises(ForbiddenError):
            signatures.sign(person, request)
        with pytest.raises(ForbiddenError):
            signatures.decline(person, request, "No.")
    with pytest.raises(ForbiddenError):
        signatures.withdraw(live.calculator2, request, "No.")
    with pytest.raises(ForbiddenError):
        signatures.turn_on(live.calculator1)


def test_the_database_refuses_ones_own_signature_and_any_edit(world):
    ask(world, "closures/", exchange="XNYS", day=DAY)
    request = ChangeRequest.objects.get()
    with pytest.raises(DatabaseError, match="Nobody signs their own"):
        Answer.objects.create(request=request, outcome="signed", person=world.calculator1)
    with pytest.raises(DatabaseError, match="permanent"):
        ChangeRequest.objects.update(text=request.text.replace("XNYS", "XLON"))


def test_terms_that_were_altered_in_the_database_are_not_applied(world):
    world.action(DAY, "A", "split", confirm=False, ratio="2")
    ActionVersion.objects.update(ratio="3")
    assert "not as it was entered" in answer(world, "calculator2").text
    ask(world, "closures/", exchange="XNYS", day=DAY)
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute("UPDATE signatures_changerequest SET text = replace(text, 'XNYS', 'XLON')")
    assert "not as it was stored" in answer(world, "calculator2").text


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (WAYS["a close"], lambda world: send(world, "prices", PRICES, "2024-01-05,A,102")),
        (WAYS["a tax"], lambda world: ask(world, "countries/", country="US", date=DAY, percent="10")),
        (WAYS["a security's terms"], lambda world: relist(world, name="Ash")),
        (WAYS["a retraction"], WAYS["a close"]),
        (WAYS["its end"], WAYS["its first day"]),
        (WAYS["a closure"], lambda world: ask(world, "sessions/", exchange="XNYS", days=DAY, session="early_close")),
        (ALWAYS_TWO["an override"], lambda world: ask(world, "overrides/", security="A", day="2024-01-05", close=99)),
    ],
)
def test_a_request_that_another_has_overtaken_cannot_be_signed(stocked, first, second):
    first(stocked)
    overtaken = ChangeRequest.objects.latest("pk")
    second(stocked)
    assert answer(stocked, "calculator2").status_code == 201
    assert answer(stocked, "calculator2", request=overtaken).status_code == 409
    assert "can't be signed" in stocked.browser("calculator2").get(overtaken.get_absolute_url()).text
    assert answer(stocked, "calculator2", "refusal", overtaken, reason="Overtaken.").status_code == 201


def test_a_request_is_declined_by_another_or_withdrawn_by_its_author(world):
    before = Batch.latest()
    for right, wrong, route in (
        ("calculator2", "calculator1", "refusal"),
        ("calculator1", "calculator2", "withdrawal"),
    ):
        replies = [ask(world, "closures/", exchange="XNYS", day=DAY) for _ in range(2)]
        assert replies[0]["signature_request"] == replies[1]["signature_request"]
        assert [answer(world, who, route, reason="No.").status_code for who in (wrong, right)] == [403, 201]
        assert answer(world, "calculator2").status_code == 409
    assert [one.state for one in ChangeRequest.objects.order_by("pk")] == ["declined", "withdrawn"]
    assert Batch.latest() == before
    assert "Declined: Close XNYS" in " ".join(one.subject for one in mail.outbox if "calculator1" in one.to[0])


def test_a_files_actions_are_one_line_in_the_inbox_and_answered_one_by_one(world):
    send(world, "actions", "ex_date,security,type,ratio", *(f"{DAY},{code},split,2" for code in "ABC"))
    (item,) = [one for one in items_for(world.calculator2) if one.task.startswith("Sign:")]
    assert item.subject.startswith("3 corporate actions from actions.csv")
    confirmation = f"/uploads/{Upload.objects.get().pk}/confirmation/"
    assert confirmation in world.browser("calculator2").get(item.link).text
    answer(world, "calculator2", "refusal", reason="A rumour.")
    Api(world, "calculator2").do(confirmation[1:])
    assert dict(CorporateAction.objects.values_list("security", "in_force")) == {"A": True, "B": True, "C": False}


def test_only_an_administrator_turns_them_on_and_nobody_off(world):
    def urged():
        return "Turn second signatures on" in world.browser("admin").get("/").text

    assert not urged()
    world.as_upgraded()
    assert urged() and "indexadmin_second_signatures_on 0" in world.browser("admin").get("/metrics").text
    route = "signatures/requirement/"
    assert [Api(world, who).post(route).status_code for who in ("calculator1", "admin", "admin")] == [403, 201, 409]
    assert Api(world, "calculator1").read(route) == {"required": True} and not urged()
    assert WAYS["a tax"](world)["awaits_second_person"]
    for statement in ("DELETE FROM", "TRUNCATE"):
        with pytest.raises(DatabaseError, match="permanent"), connection.cursor() as cursor:
            cursor.execute(f"{statement} signatures_requirement")


def test_the_health_page_urges_them_only_while_they_are_off(world, monkeypatch):
    monkeypatch.setattr("indexadmin.oversight.views.health._broker", lambda: False)
    assert "second_signatures" not in world.browser().get("/health").json()
    world.as_upgraded()
    assert "should turn them on" in world.browser().get("/health").json()["second_signatures"]
