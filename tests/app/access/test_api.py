import json
import threading
from unittest.mock import patch

import pytest
from django.core.management import call_command
from django.db import connection
from django.test import Client

from indexadmin.accounts.models import Token
from indexadmin.audit.models import Event
from indexadmin.core.api.reads import Listing
from indexadmin.core.models import RememberedReply
from indexadmin.governance.models import Comment, Vote
from indexadmin.market.models import Upload
from tests.app.access.furnishing import SECRET, TODAY, Api, coming_review, file, ids_for
from tests.app.access.routes import OWN
from tests.app.world import TRIO

pytestmark = pytest.mark.slow

JSON = "application/json"


def test_the_promised_routes_have_the_promised_fields(full):
    member, review = Api(full, "member2"), coming_review()
    indices = member.read("indices/")
    assert (list(indices), [one["slug"] for one in indices["results"]]) == (
        ["next", "results"],
        ["draft", "other", "trio"],
    )
    level = member.rows("indices/trio/levels/")[-1]
    assert (level["date"], level["variant"], level["level"]) == (TODAY, "GTR", "1005.00")
    promised = {"id": review.pk, "kind": "rebalance", "state": "open", "revision": review.revision.hash}
    assert any(promised.items() <= one.items() for one in member.rows("proposals/", state="open"))
    assert promised.items() <= member.read(f"proposals/{review.pk}/").items()
    assert [one["amount"] for one in member.rows("corporate-actions/")] == ["2"]
    assert Api(full, "auditor").rows("audit-events/")[-1]["sequence"] == 1


def test_a_vote_answers_by_who_sends_it_and_on_what(full):
    review = coming_review()
    address, vote = f"/api/v1/proposals/{review.pk}/votes/", {"revision": review.revision.hash, "choice": "approve"}
    stranger = Client().post(address, vote, JSON)
    assert (stranger.status_code, stranger["WWW-Authenticate"]) == (401, "Bearer")
    statuses = {
        name: Api(full, name).post(address, vote).status_code
        for name in ("calculator1", "auditor", "admin", "licensee", "outsider")
    }
    assert statuses == {"calculator1": 403, "auditor": 403, "admin": 403, "licensee": 403, "outsider": 404}
    member = Api(full, "member2")
    assert member.post(address, vote, revision="0" * 64).status_code == 409
    assert list(member.post(address, choice="approve").json()) == ["revision"]
    assert list(member.post(address, vote, choice="perhaps").json()) == ["choice"]
    assert Vote.objects.filter(revision=review.revision).count() == 1
    assert member.post(address, vote, comment="Agreed.").status_code == 201
    assert member.read(f"proposals/{review.pk}/")["state"] == "approved"
    assert Api(full, "member3").post(address, vote).status_code == 409


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "nothing/", 404),
        ("POST", "nothing/", 404),
        ("GET", "proposals/first/", 404),
        ("GET", f"proposals/{10**30}/", 404),
        ("DELETE", "indices/", 405),
        ("POST", "proposals/", 405),
        ("GET", "quotes/", 405),
        ("GET", "indices/?q=%00", 400),
        ("GET", "indices/?page_size=0", 400),
        ("GET", "indices/?cursor=made-up", 400),
        ("GET", "proposals/?state=ajar", 400),
    ],
    ids=str,
)
def test_errors_are_json(world, method, path, status):
    reply = world.api("calculator1").generic(method, f"/api/v1/{path}")
    assert (reply.status_code, reply["Content-Type"]) == (status, JSON)


def test_a_server_error_is_json_and_tells_nothing(world):
    client = world.api("auditor")
    client.raise_request_exception = False
    with patch("indexadmin.accounts.api.Me.get_object", side_effect=RuntimeError(SECRET)):
        reply = client.get("/api/v1/me/")
    assert (reply.status_code, list(reply.json()), SECRET in reply.text) == (500, ["detail"], False)


def test_a_post_without_its_last_slash_stays_a_post(world):
    assert world.api("member1").post("/api/v1/conflicts").status_code == 308


@pytest.mark.parametrize(
    "body",
    ["[]", "{", '{"description": {}}', '{"\\ud800": 1}', "[" * 100_000, b"\xff\xfe{"],
    ids=lambda body: ascii(body[:20]),
)
def test_a_malformed_body_is_refused(world, body):
    assert world.api("member1").post("/api/v1/conflicts/", body, JSON).status_code == 400


def test_no_reply_holds_a_float(full):
    ids, auditor = ids_for(full, "auditor"), full.api("auditor")
    floats = []
    for route in OWN:
        if route.is_api and route.takes("GET") and (reply := auditor.get(route.address(ids)))["Content-Type"] == JSON:
            json.loads(reply.content, parse_float=lambda text, route=route: floats.append((route.path, text)))
    assert floats == []


def test_a_number_sent_as_json_keeps_every_digit(live):
    body = '{"type": "cash_dividend", "security": "A", "ex_date": "2024-01-16", "amount": 12345.12345678901234}'
    calculator = Api(live, "calculator1")
    made = calculator.client.post("/api/v1/corporate-actions/", body, JSON).json()
    assert calculator.read(made["url"])["amount"] == "12345.12345678901234"


def test_walking_any_list_gives_each_row_once(full):
    ids, auditor = ids_for(full, "auditor"), Api(full, "auditor")
    lists = [route.address(ids) for route in OWN if route.is_api and issubclass(route.view.cls, Listing)]
    assert "/api/v1/indices/trio/levels/" in lists
    for address in lists:
        auditor.rows(address)  # reading a proposal adds to the log, so do that before comparing
        whole = auditor.rows(address, page_size=5000)
        size = max(1, len(whole) // 4) | 1  # odd, so that a page ends between one day's variants
        assert auditor.rows(address, page_size=size) == whole, address


def test_paging_passes_over_a_thousand_rows_of_one_day(world):
    world.load("research", f"date,security,{','.join(f'f{at}' for at in range(1250))}", "2024-01-03,A" + ",1" * 1250)
    member = Api(world, "member1")
    address = f"securities/{member.rows('securities/', code='A')[0]['id']}/research/"
    fields = [one["field"] for one in member.rows(address, page_size=200, since="2024-01-03")]
    assert len(fields) == len(set(fields)) == 1250


def test_a_new_row_shifts_no_later_page(live):
    auditor = Api(live, "auditor")
    first = auditor.read("audit-events/", page_size=3)
    live.close("2024-01-08")
    assert auditor.read(first["next"])["results"][0]["sequence"] == first["results"][-1]["sequence"] - 1


def test_filters_narrow_lists(full):
    auditor = Api(full, "auditor")

    def column(name, path, **query):
        return [one[name] for one in auditor.rows(path, **query)]

    assert column("date", "indices/trio/levels/", variant="PR", since="2024-01-05", until="2024-01-08") == [
        "2024-01-05",
        "2024-01-08",
    ]
    assert column("date", "indices/trio/levels/", variant="PR", known="2024-01-08")[-1] == "2024-01-08"
    assert column("slug", "indices/", q="OTHER", status="live") == ["other"]
    assert column("kind", "proposals/", index="trio", state="applied") == ["benchmark_statement", "launch"]
    assert column("code", "securities/", q="birch") == ["B"]
    assert column("id", "corporate-actions/", since="2024-01-17") == []
    assert column("action", "audit-events/", kind="votes", proposal=coming_review().pk) == ["vote.cast"]
    assert column("actor", "audit-events/", q=SECRET, action="proposal.commented") == ["member1"]
    assert column("kind", "notices/", index="other", kind="launch") == ["launch"]
    assert column("type", "search/", q="Alder") == ["security"]
    assert column("name", "mappings/") == ["late"]
    assert column("mic", "calendars/") == ["XNYS"]


def test_a_repeated_key_gets_the_first_reply_and_does_nothing(full):
    member, address = Api(full, "member2"), f"proposals/{coming_review().pk}/votes/"
    vote = {"revision": coming_review().revision.hash, "choice": "approve"}
    assert member.post(address, vote, key="k", choice="perhaps").status_code == 400  # which doesn't use the key up
    first, again = (member.post(address, vote, key="k") for _ in range(2))
    assert (first.status_code, again.status_code, again.json()) == (201, 201, first.json())
    assert again["Idempotent-Replayed"] == "true"
    assert "another request" in member.post(address, vote, key="k", choice="reject").json()["detail"]
    assert member.post("conflicts/", key="k", description="Another route.").status_code == 409
    assert Api(full, "member3").post("conflicts/", key="k", description="Another person.").status_code == 201


def test_one_key_sent_several_times_at_once_acts_once(full):
    clients, address = [Api(full, "member2") for _ in range(4)], f"proposals/{coming_review().pk}/comments/"
    barrier, replies = threading.Barrier(len(clients)), []

    def send(client):
        barrier.wait()
        replies.append(client.post(address, key="k", text="Once."))
        connection.close()

    threads = [threading.Thread(target=send, args=[client]) for client in clients]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [(one.status_code, one.json()["id"]) for one in replies] == [(201, Comment.objects.get(text="Once.").pk)] * 4


@pytest.mark.parametrize("rows", [1, 200_000], ids=["in memory", "on disk"])
def test_a_key_covers_a_files_content(world, rows):
    calculator, lines = Api(world, "calculator1"), ["date,security,close", *["2024-01-08,A,100"] * rows]
    first, again = (calculator.post("uploads/", key="k", kind="prices", file=file("a.csv", *lines)) for _ in range(2))
    other = calculator.post("uploads/", key="k", kind="prices", file=file("a.csv", *lines, "2024-01-08,B,50"))
    assert (first.json(), other.status_code) == (again.json(), 409)
    stored = calculator.get(f"uploads/{Upload.objects.get().pk}/file/")
    assert b"".join(stored.streaming_content).decode().splitlines() == lines


def test_a_token_is_kept_only_as_a_hash_and_can_be_revoked(world):
    member = Api(world, "member1")
    made = member.do("tokens/", key="k", label="A script", scope="api")
    client = Client(headers={"Authorization": f"Bearer {made['secret']}"})
    assert client.get("/api/v1/me/").json()["username"] == "member1"
    assert made["secret"] not in str([list(model.objects.values()) for model in (Token, Event, RememberedReply)])
    assert Api(world, "member2").post(f"tokens/{made['id']}/revocation/").status_code == 404
    member.do(f"tokens/{made['id']}/revocation/")
    assert client.get("/api/v1/me/").status_code == 401


def test_a_token_opens_only_its_own_scope(live):
    feeds, api = (Api(live, "member1").do("tokens/", label="A", scope=scope)["secret"] for scope in ("feeds", "api"))
    assert Client(headers={"Authorization": f"Bearer {feeds}"}).get("/api/v1/me/").status_code == 401
    assert [Client().get("/calendar.ics", {"token": one}).status_code for one in (feeds, api)] == [200, 403]


def test_the_command_prints_a_token_and_logs_it(world):
    secret = call_command("token", "auditor")
    assert Client(headers={"Authorization": f"Bearer {secret}"}).get("/api/v1/me/").json()["username"] == "auditor"
    assert Event.objects.latest("sequence").action == "token.issued"


def test_an_optional_field_that_is_left_out_keeps_its_value(live):
    calculator, address = Api(live, "calculator1"), "indices/trio/settings/"
    calculator.do(address, sign_off=True, PR_isin="US0378331005", GTR_ticker="TRIOT")
    calculator.do(address, is_public=True, GTR_ticker=None)
    settings = calculator.read(address)
    assert (settings["sign_off"], settings["is_public"]) == (True, True)
    assert (settings["identifiers"]["PR"]["isin"], settings["identifiers"]["GTR"]["ticker"]) == ("US0378331005", "")
    Api(live, "admin").do(f"people/{live.member1.pk}/change/", name="Ann", email="ann@test.invalid", roles=["member"])
    assert (live.member1.name, live.member1.is_active) == ("Ann", True)


@pytest.mark.parametrize("mistake", [{"is_public": 0}, {"is_public": "no"}, {"NTR_isin": "US0378331005"}], ids=str)
def test_what_a_form_would_misread_is_refused(live, mistake):
    reply = Api(live, "calculator1").post("indices/trio/settings/", mistake)
    assert (reply.status_code, list(reply.json()), live.index.is_public) == (400, list(mistake), False)


def test_options_gives_the_fields_of_that_very_index(live):
    member = live.api("member1")
    fields = member.options("/api/v1/indices/trio/pool-changes/").json()["body"]["properties"]
    assert fields["judgement_tier"]["enum"] == ["in", "out"]
    assert "has been launched" in member.options("/api/v1/indices/trio/draft/").json()["refusal"]


def test_options_answers_on_every_write(full):
    for username in ("member2", "calculator2", "admin"):
        ids, client, role = ids_for(full, username), full.api(username), getattr(full, username).roles[0]
        writes = [route for route in OWN if route.is_api and route.operation]
        statuses = {route.path: client.options(route.address(ids)).status_code for route in writes}
        assert statuses == {route.path: 200 if role in route.roles("POST") else 403 for route in writes}


def test_an_index_is_made_launched_and_run_through_the_api_alone(world):
    first, second, auditor = (Api(world, name) for name in ("calculator1", "calculator2", "auditor"))

    def deliver(kind, *lines):
        upload = first.do("uploads/", kind=kind, file=file(f"{kind}.csv", *lines))["result"]
        assert first.read(upload)["preview"]["counts"]["new"] == len(lines) - 1
        first.do(f"{upload}import/")

    def approve(address):
        for member in (Api(world, "member1"), Api(world, "member2")):
            member.do(f"{address}votes/", revision=member.read(address)["revision"], choice="approve")

    deliver("research", "date,security,shares_outstanding", "2023-12-15,D,5000001")
    committee = next(one["id"] for one in first.rows("committees/") if one["name"] == "Index committee")
    index = first.do("indices/", file=file("trio.toml", TRIO), committee=committee)["url"]
    draft = first.read(f"{index}draft/")
    first.do(f"{index}draft/", draft, text=draft["text"].replace("base_level = 1000", "base_level = 100"))
    assert first.read(first.do(f"{index}trials/", text=TRIO)["result"])["outcome"]
    approve(first.do(f"{index}launch/", start="2024-01-02")["result"])
    assert first.read(index)["status"] == "live"

    action = first.do("corporate-actions/", type="cash_dividend", security="A", ex_date="2024-01-08", amount=2)["url"]
    assert second.read(f"{action}effect/")["theoretical_price"] == "98.0"
    confirmation = f"action-versions/{second.read(action)['versions'][0]['id']}/confirmation/"
    assert first.post(confirmation).status_code == 403
    second.do(confirmation)
    world.at("2024-01-08", 23, 30)
    deliver("prices", "date,security,close", "2024-01-08,A,98", "2024-01-08,B,50", "2024-01-08,C,20")
    first.do(f"{index}runs/")
    assert [one["level"] for one in auditor.rows(f"{index}levels/", date="2024-01-08")] == ["99.00", "100.00"]

    change = first.do(
        f"{index}pool-changes/", security="C", judgement_tier="out", rationale="Sold.", effective_on="2024-01-09"
    )
    first.do(f"{change['url']}opening/")
    approve(change["url"])
    world.at("2024-01-09")
    world.beat()
    assert [one["value"] for one in auditor.rows(f"{index}pool-entries/", security="C")] == ["out"]
    assert auditor.read(auditor.do("verifications/", index="trio")["result"])["differences"] == []
