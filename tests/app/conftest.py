"""Each test gets a database of its own on a real PostgreSQL, copied from a template, and commits for real."""

import atexit
import os
import shutil
import tempfile

for variable in [name for name in os.environ if name.startswith("INDEXADMIN_")]:
    del os.environ[variable]
for variable in ("DATABASE_URL", "CELERY_BROKER_URL", "EMAIL_URL"):
    os.environ.pop(variable, None)
_home = tempfile.mkdtemp(prefix="indexadmin-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ |= {
    "INDEXADMIN_HOME": _home,
    "INDEXADMIN_URL": "http://testserver",
    "INDEXADMIN_DELIVERY_NETWORKS": "",  # nothing, until a test starts a server of its own
    "INDEXADMIN_LOG_LEVEL": "WARNING",
    "DJANGO_SETTINGS_MODULE": "indexadmin.settings",
    "DJANGO_ALLOW_ASYNC_UNSAFE": "1",  # Playwright runs an event loop in the test's thread
}

import django  # noqa: E402
import pytest  # noqa: E402

django.setup()

from django.conf import settings  # noqa: E402
from django.core import mail  # noqa: E402

from indexadmin.embedded.servers import Servers  # noqa: E402
from indexadmin.home import Home  # noqa: E402
from tests.app.databases import Databases  # noqa: E402
from tests.app.world import World  # noqa: E402

settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher", *settings.PASSWORD_HASHERS]
settings.EMAIL_BACKEND = "django.core.mail.backends.locmem.EmailBackend"
settings.WHITENOISE_AUTOREFRESH = True  # or each new client would first list every static file


@pytest.fixture(scope="session")
def databases():
    with Servers(Home.current()):
        yield Databases()


@pytest.fixture
def empty(databases):
    """A migrated database with nothing in it."""
    mail.outbox = []
    with databases.copy_of("empty"):
        yield


@pytest.fixture
def world(databases):
    """People, a committee and a small market up to Friday 2024-01-05, but no index."""
    with World.from_template(databases, "market", World.open_market) as built:
        yield built


@pytest.fixture
def live(databases):
    """The same, with the index `trio` launched: A, B and C, with a level of 1000 up to Friday 2024-01-05."""
    with World.from_template(databases, "live", lambda world: (world.open_market(), world.launch())) as built:
        yield built
