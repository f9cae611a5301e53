"""What people do when the mail server refuses, or their provider vouches for no address."""

import pytest
import requests
from django.test import override_settings

from indexadmin.core import mail
from tests.app.access.test_sign_on_links import provider  # noqa: F401 - a fixture
from tests.app.mail_server import mail_server

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")]


def test_an_administrator_finds_undelivered_mail_and_sends_it_again(world, either_screen, visit):
    with mail_server() as server:
        for person, answer in ((world.member1, "550 5.1.1 No such mailbox"), (world.member2, "451 4.7.1 Greylisted")):
            server.answers = {"recipient": answer}
            mail.notify([person], "news", "News", "")
            world.work()
        server.answers = {}
        admin = (
            visit(world, "admin")
            .sees("Look into undelivered mail")
            .follow("No such mailbox")
            .sees("No such mailbox", "Greylisted")
        )
        admin.follow("Send all again").press("Send all again").sees("Nothing is delayed.")
        world.work()
        assert server.received == ["member1@test.invalid", "member2@test.invalid"]


@override_settings(OIDC_URL="given")
def test_a_person_links_their_account_at_the_provider(world, provider, visit):  # noqa: F811
    requests.put(f"{provider.url}/users/ann", json={"preferred_username": "ann@acme.invalid"}).raise_for_status()
    member = visit(world, "member1", "/account/").follow("Single sign-on")

    def consent(route):
        """The provider's own page loads files from elsewhere, so it is answered unseen."""
        asked = route.fetch(max_redirects=0).headers["location"]
        back = requests.post(asked, {"sub": "ann"}, allow_redirects=False).headers["Location"]
        route.fulfill(status=302, headers={"Location": back})

    member.page.route(lambda url: "process=connect" in url, consent)
    member.page.get_by_role("link", name="Continue with Acme").click()
    member.sees("Is ann@acme.invalid")
    member.press("Link it").sees("You can sign in as ann@acme.invalid")
