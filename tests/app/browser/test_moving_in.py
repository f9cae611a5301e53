"""docs/moving-in.md, followed from an empty `serve` to a file on a licensee's SFTP server."""

import email
import email.policy
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime
from urllib.parse import urlsplit

import pytest

from tests.app.browser.visitor import DESKTOP, PHONE, Visitor
from tests.app.processes.harness import ROOT, eventually, serving
from tests.app.receivers import HOST, sftp_server
from tests.app.world import PASSWORD

pytestmark = pytest.mark.slow

GUIDE = (ROOT / "docs/moving-in.md").read_text()
EXAMPLE = ROOT / "docs/examples/moving-in"
INDEX = "/indices/larch-five/"


class Counted(Visitor):
    """Notes every form that the browser really sends, with the button that was pressed for it."""

    def __init__(self, context, name, sent):
        super().__init__(context)
        self.pressed = None
        context.on("request", lambda request: request.method == "POST" and sent.append((name, self.pressed)))

    def press(self, name, status=200):
        self.pressed = name
        return super().press(name, status)

    def set_password(self, link):
        self.go(urlsplit(link).path).fill({"New password": PASSWORD, "New password (again)": PASSWORD})
        return self.press("Set the password").sees("Getting started")

    def next_step(self, task):
        return self.menu("Inbox").follow(task, self.main.locator("[aria-current=step]"))

    def until(self, address, text):
        eventually(lambda: text in self.go(address).main.inner_text(), self.main.inner_text, seconds=180)
        return self


def command(beginning):
    return shlex.split(re.search(f"^{beginning} (.*)", GUIDE, re.MULTILINE)[1])


def invitation(site, address):
    for file in (site.home.logs / "mail").glob("*"):
        for text in file.read_text().split("-" * 79):
            message = email.message_from_string(text.strip(), policy=email.policy.default)
            if message["To"] == address and (link := re.search(r"http\S+/key/\S+", message.get_content())):
                return link[0]
    return None


def test_three_people_move_an_index_in_with_fewer_than_twelve_forms(empty, databases, chromium, tmp_path):
    zipping = [str(tmp_path / one) if one == "data.zip" else one for one in command("python3")]
    subprocess.run([sys.executable, *zipping], cwd=ROOT, check=True)
    saturday, sent = datetime(2024, 3, 9, 12, tzinfo=UTC), []
    with (
        sftp_server(tmp_path / "fund") as fund,
        serving(databases, saturday, INDEXADMIN_DELIVERY_NETWORKS=HOST) as site,
    ):
        ada, ben, cy = (
            Counted(chromium.new_context(base_url=site.address, viewport=screen), name, sent)
            for name, screen in (("Ada", DESKTOP), ("Ben", PHONE), ("Cy", DESKTOP))
        )
        told = dict(one.split("=") for one in command("export"))
        link = site.run("createadmin", *command("indexadmin createadmin"), **told).stdout.split()[-1]
        assert link.startswith("http://127.0.0.1:8000/")  # where a plain `serve` listens
        ada.set_password(link)
        ada.next_step("Name the firm").fill({"Name of the firm": "Larch Indices", "Disclaimer": "Not advice."})
        for whose, name in (("Second", "Ben Beech"), ("Third", "Cy Cypress")):
            username = name.split()[0].lower()
            ada.fill({f"{whose} person's name": name, f"{whose} person's user name": username})
            ada.fill({f"{whose} person's e-mail": f"{username}@example.com"})
        ada.press("Set up the firm").sees("Ben Beech and Cy Cypress. An invitation")
        ben.set_password(eventually(lambda: invitation(site, "ben@example.com")))
        cy.set_password(eventually(lambda: invitation(site, "cy@example.com")))

        ada.next_step("Upload the data folder").field("File").set_input_files(tmp_path / "data.zip")
        ada.press("Check it").sees("2 rows will have no effect until").row("data/history.csv", "2021-12-31")
        ada.press("Import").sees("5 files; 2 changes awaiting a second person").misses("Sign all that waits")
        ben.next_step("Sign what waits").sees("Birch Foods", "Elm Motors").press("Sign all that waits")

        ada.next_step("Create the index").field("Or upload your own").set_input_files(EXAMPLE / "larch-five.toml")
        ada.press("Create an index").tab("Parallel run")
        clean = re.search('"(No breaks in .*?)"', GUIDE)[1]
        ada.until(f"{INDEX}parallel-run/", clean).next_step("Propose the launch").press("Propose the launch")
        assert not ada.main.get_by_role("button", name="Approve").count()
        ben.next_step("Approve the launch").sees("Launch, taken over on 2024-03-08", clean).press("Approve")
        ada.until(f"{INDEX}levels/", "1,262.44").row("2024-03-08", "1,262.44", "Former calculator")
        assert len(sent) < 12

        ada.menu("People").follow("Invite a person")
        ada.fill({"Name": "Fir Fund", "User name": "fir", "E-mail": "fir@example.com", "Licensee": True})
        ada.press("Invite a person").menu("Licences").follow("Grant a licence")
        ada.fill({"Licensee": "Fir Fund", "Index": "Larch Five"}).press("Grant a licence")
        ada.menu("Destinations").follow("Deliver files by SFTP").fill({"Licensee": "Fir Fund"})
        for name, value in fund.fields.items():
            ada.main.locator(f"[name={name}]").fill(str(value))
        ada.press("Add the destination")

        site.at(datetime(2024, 3, 11, 22, tzinfo=UTC))
        ben.menu("Imports").follow("Upload a file").field("File").set_input_files(EXAMPLE / "prices-2024-03-11.csv")
        ben.press("Check it").press("Import").sees("5 new")
        site.at(datetime(2024, 3, 11, 23, 5, tzinfo=UTC))
        level = re.search(r"is published, (\S+) in the example", GUIDE)[1]
        ada.until(f"{INDEX}levels/", "2024-03-11").row("2024-03-11", level, "Published")
        ada.menu("Inbox").misses("Getting started")

        def delivered():
            names = [one.name for one in fund.folder.glob("*2024*03*11*") if not one.name.startswith(".")]
            return any(level.replace(",", "").encode() in (fund.folder / name).read_bytes() for name in names)

        eventually(delivered, lambda: list(fund.files), seconds=180)
        ada.until("/deliveries/", "Delivered")
    assert sent == re.findall(r"^\| \d+ \| (\w+) \| \*\*(.+?)\*\*", GUIDE, re.MULTILINE)
