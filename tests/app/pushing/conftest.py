import pytest

from tests.app.access.furnishing import Api
from tests.app.receivers import sftp_server, webhook_server


@pytest.fixture
def sftp(tmp_path):
    with sftp_server(tmp_path / "server") as server:
        yield server


@pytest.fixture
def hook():
    with webhook_server() as server:
        yield server


@pytest.fixture
def admin(live):
    """With `trio` licensed, and its first files and notice out."""
    api = Api(live, "admin")
    api.do("licences/", licensee=live.licensee.pk, index="trio")
    live.publish()
    return api
