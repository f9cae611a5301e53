"""Chromium, and the pages served from a thread of this process so that the test's clock and task queue apply."""

import os
import shutil
import threading

import pytest
from django.conf import settings
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application
from playwright.sync_api import sync_playwright

from tests.app.browser.visitor import DESKTOP, PHONE, Visitor

# The shell opens no window of its own for each visitor, which saves a quarter of the time.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No Chromium on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        yield browser
        browser.close()


@pytest.fixture
def screen():
    return {"viewport": DESKTOP}


@pytest.fixture(params=["desktop", "phone"])
def either_screen(request, screen):
    """The phone is dark as well, so that both themes' contrast is checked."""
    if request.param == "phone":
        screen |= {"viewport": PHONE, "color_scheme": "dark"}


@pytest.fixture
def address():
    server = ThreadedWSGIServer(("127.0.0.1", 0), WSGIRequestHandler)
    server.set_app(get_wsgi_application())
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    server.server_close()


@pytest.fixture
def visit(chromium, screen, address):
    """`visit(world, "member1")` is that person, signed in and at the start page."""
    contexts = []

    def open_window(world, username, start="/"):
        contexts.append(context := chromium.new_context(base_url=address, **screen))
        cookie = world.browser(username).cookies[settings.SESSION_COOKIE_NAME]
        context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": address}])
        return Visitor(context, world.work).go(start)

    yield open_window
    for context in contexts:
        context.close()


@pytest.fixture
def approve(visit):
    """Two members approve the latest proposal on its page. Gives the second, who sees the decision."""

    def vote(world, members=("member1", "member2")):
        page = world.proposal().get_absolute_url()
        for member in members:
            voter = visit(world, member, page).press("Approve").sees("Your vote is recorded.")
        return voter.sees("Approved on")

    return vote
