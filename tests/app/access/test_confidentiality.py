import re

import pytest
from django.core import mail
from django.test import Client
from django.urls import reverse

from indexadmin.audit.models import Event
from indexadmin.governance.models import Meeting
from indexadmin.indices.models import Index, Trial
from indexadmin.market.models import Batch, Upload
from indexadmin.publication.models import Delivery, Notice
from indexadmin.signatures import services
from indexadmin.signatures.models import ChangeRequest
from tests.app.access.furnishing import SECRET, STATEMENT, TODAY, Api, coming_review, file, ids_for
from tests.app.access.routes import API, OWN, body_of, text_of
from tests.app.deciding import amend
from tests.app.world import HEAD, TRIO

pytestmark = pytest.mark.slow


def everything_shown_to(world, username):
    """Each page with each of its exports, each API reply, and each file, event and notice, by address."""
    ids, browser = ids_for(world, username), world.browser(username)
    token = world.api(username) if username else Client()
    waiting = [route.address(ids) for route in OWN if route.takes("GET") and route.name != "api-schema"]
    for query in (SECRET[:-1], "review", "D", "trio"):
        lists = ("search/", "proposals/", "history/", "notices/", f"{API}search/", f"{API}audit-events/")
        waiting += [f"/{path}?q={query}" for path in lists]
    waiting += ["/history/?kind=everything", f"/{API}audit-events/?page_size=5000", "/calendar/?index=trio"]
    waiting += [f"/{API}calendar/?index=trio", "/calendar.ics?index=trio"]
    versioned = ("methodology/", "methodology.pdf", "benchmark-statement/", "benchmark-statement.pdf")
    waiting += [f"/{prefix}indices/trio/{path}?version=2" for path in versioned for prefix in ("", API)]
    waiting += [one.get_absolute_url() for model in (Delivery, Notice) for one in model.objects.all()]
    waiting += [one.get_absolute_url() for one in Event.objects.filter(action__regex="^(meeting|proposal|vote)")]
    shown = {}
    for address in waiting:
        reply = (token if address.startswith(f"/{API}") else browser).get(address)
        assert reply.status_code < 500, address
        if reply.status_code == 200:
            shown[address] = text = text_of(reply)
            exports = set(re.findall(r"export=(\w+\.csv)", text))
            waiting += [f"{address}{'&' if '?' in address else '?'}export={name}" for name in exports]
    return shown


def holding(shown, *words):
    return {address: word for address, text in shown.items() for word in words if word in text}


def test_the_crawl_finds_the_secrets_for_those_who_may_see_them(full):
    review = coming_review()
    shown = everything_shown_to(full, "member2")
    assert {f"/proposals/{review.pk}/", f"/{API}proposals/{review.pk}/"} <= holding(shown, SECRET).keys()
    assert any("export=" in address for address in holding(shown, SECRET))
    assert {"/proposals/", "/search/?q=review", "/calendar/"} <= holding(shown, review.title).keys()


@pytest.mark.parametrize("username", ["outsider", "admin", "licensee", "party", None])
def test_others_see_nothing_of_a_committees_work_even_on_a_public_index(full, username):
    Api(full, "calculator1").do("indices/trio/settings/", is_public=True)
    review = full.approve(coming_review(), ["member2"])
    full.publish()
    review.refresh_from_db()
    assert (review.state, review.announced_at) == ("approved", None)
    shown = everything_shown_to(full, username)
    assert "/indices/trio/factsheet/" in shown
    # An administrator picks among all indices, even drafts, when granting a licence.
    shown.pop("/licences/new/", None)
    newcomer = () if username == "outsider" else ("Dogwood", ",D,")  # any member may look a security up
    assert holding(shown, SECRET, review.title, review.revision.hash, *newcomer) == {}


@pytest.mark.parametrize("username", ["licensee", None])
def test_nor_of_an_amendment_a_statement_or_a_response_that_is_not_published(full, username):
    calculator, member = Api(full, "calculator1"), Api(full, "member1")
    calculator.do("indices/trio/settings/", is_public=True)
    terms = {"headline": "A wider index", "rationale": "For breadth.", "effective_on": "2024-02-01"}
    calculator.do("indices/trio/amendments/", terms, text=f"{TRIO}# Wider\n", consultation_until="2024-01-20")
    consulted = f"proposals/{full.proposal().pk}"
    calculator.do(f"{consulted}/opening/")
    full.publish()
    member.do(f"{consulted}/responses/", respondent=f"{SECRET} Capital", text=f"{SECRET} objects.")
    calculator.do(f"{consulted}/withdrawal/", reason=f"{SECRET} objected.")
    full.publish()
    calculator.do("indices/trio/benchmark-statements/", STATEMENT, market=SECRET)
    text = TRIO.replace('"Size"', f'"{SECRET}"').replace("third wednesday", "fourth friday")
    amend(full, text, "2024-02-01")  # approved, but its notice has not gone out

    shown = everything_shown_to(full, username)
    own = ("methodology/", "methodology.pdf", "schedule/", "consultations/", "benchmark-statement.pdf")
    assert {f"/indices/trio/{path}" for path in own} <= shown.keys()
    assert {"/indices/trio/consultations/", "/indices/trio/methodology.pdf"} <= holding(shown, "A wider index").keys()
    assert "/indices/trio/schedule/" in holding(shown, "2024-02-21")
    assert holding(shown, SECRET, "2024-02-23", "ersion 2", "version=2", '"number":2', "Dogwood") == {}
    assert [address for address in shown if "version=2" in address] == []


def test_a_selection_party_sees_and_hears_nothing_but_its_own_index_and_submissions(full):
    supply = full.proposal("supply")
    Api(full, "member3").do(f"proposals/{supply.pk}/comments/", text=SECRET)
    for member in ("member1", "member2"):
        full.vote(supply, member, "reject", SECRET)
    full.publish()
    shown = everything_shown_to(full, "party")
    shown |= {one.subject: one.body for one in mail.outbox if one.to == [full.party.email]}
    own = f"/submissions/{supply.revision.pk}/"
    assert {own, "/submissions/"} <= holding(shown, "Rejected").keys() and "/indices/trio/factsheet/" in shown
    assert holding(shown, SECRET, "Other trio", "Dogwood", "Member1", "Index committee", "A fund") == {}
    assert (published_routes(full, "party", "trio"), published_routes(full, "party", "other")) == ({200}, {404})
    Api(full, "admin").do(f"appointments/{full.party.appointments.get().pk}/end/")
    assert (published_routes(full, "party", "trio"), full.browser("party").get(own).status_code) == ({404}, 404)


def test_another_committees_objects_are_not_found(full):
    ids, browser, token = ids_for(full, "outsider"), full.browser("outsider"), full.api("outsider")
    theirs = ("proposals/<", "attachments/<", "meetings/<", "reviews/<", "trials/<", "closes/<", "committees/<")
    theirs += ("history/<", "audit-events/<", "indices/<", "files/<", "notices/<", "securities/<int:pk>/in/")
    statuses = {
        (method, route.path): (token if route.is_api else browser).generic(method, route.address(ids)).status_code
        for route in OWN
        for method in ("GET", "POST")
        if route.path.removeprefix(API).startswith(theirs) and route.takes(method) and "member" in route.roles(method)
    }
    assert len(statuses) > 100
    assert {place: status for place, status in statuses.items() if status != 404} == {}
    assert token.options(f"/{API}proposals/{ids['proposals']}/votes/").status_code == 404


def test_a_member_whose_term_has_ended_is_an_outsider(full):
    Api(full, "admin").do(f"seats/{full.member3.seats.get().pk}/end/", ends=TODAY)
    services.sign(full.member1, ChangeRequest.objects.latest("pk"))
    member, address = Api(full, "member3"), f"proposals/{coming_review().pk}/"
    assert member.get(address).status_code == 200
    full.at("2024-01-11")
    assert (member.get(address).status_code, member.rows("proposals/")) == (404, [])


def test_licensees_hear_of_a_composition_once_it_is_announced(full):
    def told():
        licensee = Api(full, "licensee")
        files = [body_of(licensee.get(f"files/{one['id']}/")).decode() for one in licensee.rows("indices/trio/files/")]
        return {
            "mail": any("Dogwood" in one.body for one in mail.outbox if one.to == [full.licensee.email]),
            "notices": "Dogwood" in licensee.get("notices/").text,
            "feed": "Dogwood" in full.browser("licensee").get("/notices/feed.xml").text,
            "files": any("Dogwood" in text for text in files),
        }

    review = full.approve(coming_review(), ["member2"])
    full.publish()
    assert told() == dict.fromkeys(("mail", "notices", "feed", "files"), False)
    full.close("2024-01-16")
    full.publish()
    assert told() == dict.fromkeys(("mail", "notices", "feed", "files"), True)
    assert not [one for one in mail.outbox if one.to[0].startswith(("outsider", "admin")) and "Trio" in one.subject]
    assert not [one for one in mail.outbox if SECRET in one.subject + one.body]
    assert Api(full, "licensee").get(f"proposals/{review.pk}/").status_code == 404


def test_each_view_of_a_coming_composition_is_logged(full):
    review, ids = coming_review(), ids_for(full, "auditor")
    paths = [f"proposals/{review.pk}/", f"reviews/{ids['reviews']}/", f"attachments/{ids['attachments']}/"]
    paths += [f"meetings/{Meeting.objects.earliest('pk').pk}/{end}" for end in ("", "minutes.pdf")]
    addresses = [f"/{prefix}{path}" for path in paths for prefix in ("", API)]
    addresses += [f"/{API}proposals/{review.pk}/{part}/" for part in ("revisions", "votes")]
    browser = full.browser("auditor")
    export = re.search(r"export=\w+\.csv", browser.get(addresses[0]).text)[0]
    views = Event.objects.filter(action="proposal.viewed", actor="auditor", proposal=review.pk)
    unlogged = []
    for address in (*addresses, f"{addresses[0]}?{export}"):
        before = views.count()
        assert browser.get(address).status_code == 200
        unlogged += [address] * (views.count() != before + 1)
    assert unlogged == []


def published_routes(world, username, slug):
    index, client = Index.objects.get(slug=slug), world.browser(username)
    paths = [f"indices/{slug}/{part}" for part in ("factsheet/", "factsheet.pdf", "files/", "published-levels/")]
    paths += [f"indices/{slug}/{part}" for part in ("methodology/", "methodology.pdf", "schedule/", "consultations/")]
    paths += [f"indices/{slug}/benchmark-statement/"]
    paths += [f"files/{index.deliveries.latest('pk').pk}/", f"notices/{index.notices.latest('pk').pk}/"]
    if username:
        paths += [API + path.replace("published-", "") for path in paths]
    return {client.get(f"/{path}").status_code for path in paths}


def test_a_licensee_sees_only_their_indices_and_only_while_licensed(full):
    licensee = Api(full, "licensee")
    assert [one["slug"] for one in licensee.rows("indices/")] == ["trio"]
    assert {one["index"] for one in licensee.rows("notices/")} == {"trio"}
    assert (published_routes(full, "licensee", "trio"), published_routes(full, "licensee", "other")) == ({200}, {404})
    Api(full, "admin").do(f"licences/{full.licensee.licences.get().pk}/end/")
    assert (licensee.rows("indices/"), published_routes(full, "licensee", "trio")) == ([], {404})


def test_no_index_is_public_until_it_is_made_so(full):
    assert published_routes(full, None, "trio") == {404}
    assert "<entry>" not in Client().get("/notices/feed.xml").text
    Api(full, "calculator1").do("indices/trio/settings/", is_public=True)
    assert (published_routes(full, None, "trio"), published_routes(full, None, "other")) == ({200}, {404})


def test_a_level_that_awaits_sign_off_is_not_shown_outside(full):
    Api(full, "calculator1").do("indices/trio/settings/", is_public=True, sign_off=True)
    full.close("2024-01-11", A=103)
    full.publish()
    level = f"{Index.objects.get(slug='trio').head.levels.first().level:f}"
    assert level.startswith("1015")
    for username in ("licensee", None):
        assert holding(everything_shown_to(full, username), level, "1,015") == {}


def test_a_licensee_reads_the_answer_to_a_complaint_but_not_the_findings(full):
    admin, address = Api(full, "admin"), f"complaints/{ids_for(full, 'admin')['complaints']}/"
    admin.do(f"{address}investigation/", findings=SECRET)
    admin.do(f"{address}answer/", text="We are sorry.")
    assert admin.read(address)["findings"] == SECRET
    for reply in (Api(full, "licensee").get(address), full.browser("licensee").get(f"/{address}")):
        assert ("We are sorry." in reply.text, SECRET in reply.text) == (True, False)


def test_seeing_the_coming_members_on_the_pool_tab_is_logged_until_they_are_announced(full):
    browser, review = full.browser("member3"), coming_review()
    views = Event.objects.filter(action="proposal.viewed", actor="member3")
    trial = f"trials/{Trial.objects.get().pk}/"
    for path in (
        "indices/trio/pool/",
        "indices/trio/pool/?export=pool.csv",
        f"{API}indices/trio/pool/",
        trial,
        API + trial,
    ):
        assert browser.get(f"/{path}").status_code == 200
    assert list(views.values_list("proposal", flat=True)) == [review.pk] * 5
    full.approve(review, ["member2"])
    full.close("2024-01-16")
    full.publish()
    browser.get("/indices/trio/pool/")
    assert views.count() == 5


def test_a_coming_list_of_members_is_hidden_from_outsiders_and_each_view_of_it_is_logged(world):
    world.load("members", "date,security,weight", "2024-01-02,A,0.5", "2024-01-02,B,0.3", "2024-01-02,C,0.2")
    world.launch(HEAD + '[selection]\nsource = "members"\n[weighting]\nscheme = "given"\n')
    world.as_upgraded()  # so that the list is stored with no second signature
    coming = file("coming.csv", "date,security,weight", "2024-01-08,A,0.5731", "2024-01-08,E,0.4269")
    calculator = Api(world, "calculator1")
    calculator.do("uploads/", file=coming, kind="members", index="trio")
    calculator.do(f"uploads/{(upload := Upload.objects.get().pk)}/import/")
    world.close("2024-01-08", A=101)
    first, batch = Batch.objects.filter(kind="members").order_by("pk").values_list("pk", flat=True)
    addresses = [reverse(name, args=[batch]) for name in ("batch", "batch-source")]
    addresses += [reverse(name, args=[upload]) for name in ("upload", "upload-source")]
    addresses += [
        f"/{API}{path}" for path in (f"batches/{batch}/rows/", f"batches/{batch}/file/", f"uploads/{upload}/")
    ]
    views, browser = Event.objects.filter(action="proposal.viewed", actor="auditor"), world.browser("auditor")
    assert (browser.get(f"/batches/{first}/").status_code, views.count()) == (200, 0)
    for seen, address in enumerate(addresses, 1):
        assert (b"4269" in body_of(browser.get(address)), views.count()) == (True, seen), address
    for browser in map(world.browser, ("outsider", "admin", "licensee")):
        assert {browser.get(address).status_code for address in addresses} <= {403, 404}
