import pytest

from indexadmin.indices import setup
from tests.app.receivers import sftp_server, webhook_server

pytestmark = pytest.mark.slow


def test_an_administrator_sets_up_delivery_and_the_licensee_follows_it(live, either_screen, visit, tmp_path):
    setup.grant_licence(live.admin, live.index, live.licensee)
    admin = visit(live, "admin").menu("The firm").follow("Set the name and disclaimer")
    admin.fill({"Name of the firm": "Larch Indices", "Disclaimer": "No advice is given."}).press("Save")
    live.publish()
    with sftp_server(tmp_path) as sftp, webhook_server() as hook:
        server = {"Host": sftp.fields["host"], "Port": sftp.port, "Host key": sftp.host_key, "User name": "fund"}
        admin.menu("Destinations").follow("Deliver files by SFTP").fill({"Licensee": "Licensee", **server})
        admin.fill({"Folder": "in"}).press("Add the destination")
        admin.go(admin.page.url).sees("Failing", "didn't accept the user fund with our public key")
        live.at("2024-01-06")
        live.publish()
        admin.menu("Inbox").sees("Look into a late delivery").follow("4 files for Licensee")
        sftp.authorized_key = admin.page.locator("#public-key").inner_text()
        admin.follow("Send a test").press("Send a test").sees("Signed in, wrote a file")
        assert b"Larch Indices,No advice is given." in sftp.files["trio_20240105_levels.csv"]

        admin.menu("Destinations").follow("Deliver notices by webhook").fill({"Licensee": "Licensee"})
        admin.fill({"Address": hook.fields["url"], "Signing secret": hook.fields["secret"]})
        admin.press("Add the destination")
        live.action("2024-01-08", "A", "special_dividend", amount=20)
        live.beat()
        live.publish()
    licensee = visit(live, "licensee").menu("Deliveries")
    licensee.row("trio_20240105_levels.csv", "Delivered late")
    licensee.follow("adjustment in force").sees("The server answered 204.").misses("Send again")
    licensee.menu("Notices").follow("Special dividend, in force").sees("Divisors", "44.4444%", "No advice is given.")
    assert licensee.download("Download as PDF").startswith(b"%PDF")
